import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf
from scipy.spatial.transform import Rotation

from scatter.electronic.integrals.derivatives import operators_at
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.distance_table import DistanceTable
from scatter.electronic.states import sector as sectors
from scatter.errors import AccuracyWarning, ComputationError, InputError, TooClose
from scatter.jobs.prepare import prepare
from tests.collisions import final_counts, placed, pyscf_molecule, recipe, states_of

CASES = {
    "one electron": ("He2+", "H", "cc-pvdz", None),
    "molecule": ("He+", "H2", "6-31g", {"target.orientation": "20, 50, 0 deg"}),
    "frozen core": ("Li+", "He", "6-31g", {"projectile.frozen_core": 1, "projectile.active_orbitals": 4}),
}


def still(system, positions):
    return system.integrals(positions[None], np.zeros((1, *positions.shape)))[0]


def orbital_overlap(system, first, second):
    """⟨φ(first)|φ(second)⟩ among the active orbitals, with no derivative integral."""
    zero = np.zeros((1, 1, *first.shape))
    left, right = (system.moving_basis(x[None], zero).orbitals[0, 0, :, system.ncore :] for x in (first, second))
    molecules = [system.mol.copy() for _ in range(2)]
    for molecule, positions in zip(molecules, (first, second), strict=True):
        molecule._env[molecule._atm[:, 1, None] + np.arange(3)] = positions
    return left.T @ gto.intor_cross("int1e_ovlp", *molecules) @ right


@pytest.mark.parametrize("case", CASES)
def test_coupling_is_the_orbitals_rate_of_change(case):
    system = states_of(*CASES[case]).system
    positions = placed(system, [0.7, 0.4, 2.1])
    velocities = np.random.default_rng(1).normal(size=positions.shape)
    coupling = system.layout.one_body(system.integrals(positions[None], velocities[None])[0])[1]
    ahead, behind = (orbital_overlap(system, positions, positions + step * velocities) for step in (1e-5, -1e-5))
    assert np.abs(coupling).max() > 0.05
    assert coupling == pytest.approx((ahead - behind) / 2e-5, abs=1e-7)


@pytest.mark.parametrize("case", CASES)
def test_forces_match_finite_differences(case):
    states = states_of(*CASES[case])
    system, sector, layout = states.system, states.sector, states.system.layout
    positions = placed(system, [0.7, 0.4, 2.1])
    found = operators_at(system, positions)
    steps = 1e-4 * np.eye(positions.size).reshape(-1, *positions.shape)
    moved = [[operators_at(system, positions + sign * step) for sign in (1, -1)] for step in steps]

    def many_body(packed):
        vector = np.zeros(layout.size)
        vector[layout.coupling] = packed
        return 1j * sector.dense(vector)

    h, d = sector.dense(found.energy), [many_body(each) for each in found.couplings]
    assert found.energy == pytest.approx(still(system, positions), abs=1e-12)
    assert np.abs(found.curvature).max() > 1e-2
    for a, (ahead, behind) in enumerate(moved):
        expected = sector.dense(ahead.energy - behind.energy) / 2e-4 + d[a] @ h - h @ d[a]
        assert np.abs(sector.dense(found.gradients[a]) - expected).max() < 1e-6
        for b in range(a):
            curl = (
                ahead.couplings[b] - behind.couplings[b] - moved[b][0].couplings[a] + moved[b][1].couplings[a]
            ) / 2e-4
            expected = many_body(curl) + d[a] @ d[b] - d[b] @ d[a]
            assert np.abs(many_body(found.curvature[a, b]) - expected).max() < 1e-6


def test_frozen_core_energy_is_casci_in_the_same_orbitals():
    extra = {
        "projectile.frozen_core": 1,
        "projectile.active_orbitals": 5,
        "target.frozen_core": 1,
        "target.active_orbitals": 4,
    }
    states = states_of("Li", "Be+", extra=extra, total_spin=0)
    system, positions = states.system, placed(states.system, [1.0, 0.0, 3.0])
    orbitals = system.moving_basis(positions[None], np.zeros((1, 1, 2, 3))).orbitals[0, 0]
    molecule = pyscf_molecule(system, positions, "6-31g")
    assert orbitals.T @ molecule.intor("int1e_ovlp") @ orbitals == pytest.approx(np.eye(11), abs=1e-12)
    expected = mcscf.CASCI(scf.RHF(molecule), 9, 2).kernel(orbitals)[0]
    assert np.linalg.eigvalsh(states.sector.dense(still(system, positions)))[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("pair", [("H+", "H2O", "sto-3g"), ("H2O", "He", "sto-3g")])
@pytest.mark.parametrize("distance", [2.0, 25.0])
def test_integrals_put_together_from_a_fragments_own_are_the_whole(pair, distance):
    system = states_of(*pair).system
    positions = placed(system, [3.0, 1.0, distance])
    eri, whole = (
        system.atomic.eri(positions, system.atomic.integral("int1e_ovlp", positions)),
        system.atomic.integral("int2e", positions, "s8"),
    )
    assert eri == pytest.approx(whole, abs=1e-12)


@pytest.mark.parametrize("pair", [("He2+", "H", "cc-pvdz", None), ("H+", "He", "cc-pvdz", None), CASES["frozen core"]])
def test_the_axis_table_gives_fresh_integrals(pair):
    system = states_of(*pair).system
    positions, velocities = np.random.default_rng(2).normal(size=(2, 6, 2, 3)) * [1, 0, 1]
    positions *= 2.5 / np.linalg.norm(positions[:, 1] - positions[:, 0], axis=1)[:, None, None]
    tabulated = DistanceTable(system, 1e-9).integrals(positions, velocities)
    assert tabulated == pytest.approx(system.integrals(positions, velocities), abs=1e-8)


def test_a_large_sector_acts_as_its_matrix_would(monkeypatch):
    states = states_of(*CASES["molecule"])
    small, rng = states.sector, np.random.default_rng(3)
    vector, state = rng.normal(size=small.layout.size), rng.normal(size=(small.dimension, 2)) @ [1, 1j]
    applied, density = small.dense(vector) @ state, small.density(state)
    assert small.apply(vector, state) == pytest.approx(applied)
    assert density @ vector == pytest.approx(np.vdot(state, applied).real)
    monkeypatch.setattr(sectors, "SMALL_SECTOR", 0)
    large = sectors.Sector(small.layout, small.nelec)
    assert large.apply(vector, state) == pytest.approx(applied)
    assert large.density(state) == pytest.approx(density)
    expected = fci.spin_op.contract_ss(state.real.reshape(large.shape).copy(), large.layout.norb, large.nelec)
    assert large.spin_squared @ state.real == pytest.approx(np.ravel(expected))


def test_orbitals_turn_with_a_molecule():
    upright = states_of("H+", "H2", "cc-pvdz").system.parts[0]
    rotated = states_of("H+", "H2", "cc-pvdz", {"target.orientation": "30, 60, 10 deg"}).system.parts[0]
    axis = Rotation.from_euler("ZYZ", [30, 60, 10], degrees=True).apply(upright.fragments[0].coordinates)
    assert rotated.fragments[0].coordinates == pytest.approx(axis)
    assert still(rotated, axis) == pytest.approx(still(upright, upright.fragments[0].coordinates), abs=1e-10)


def test_atomic_shells_lie_along_the_axes():
    p_shell = states_of("H+", "He", "cc-pvdz").system.fragments[0].orbitals[2:, 2:]
    assert p_shell == pytest.approx(np.eye(3), abs=1e-10)


def test_a_dependent_basis_is_refused_by_name():
    system = states_of("He2+", "He").system
    with pytest.raises(TooClose, match="linearly dependent"):
        still(system, placed(system, [0, 0, 1e-4]))


def test_a_regularised_pair_on_one_spot_has_the_united_atoms_energy(monkeypatch):
    """There each function is held twice over, and the twins' sums and differences are two copies of one basis."""
    from pyscf import fci, gto, scf

    monkeypatch.setattr(System, "regularisation", property(lambda system: 1e-3 * system.regularised))
    states = states_of("He2+", "He", "cc-pvdz")
    soft = states.system.with_regularisation
    vector = still(soft, placed(soft, [0, 0, 1e-6]))
    vector[0] = 0.0
    united = gto.M(atom="Be", charge=2, basis={"Be": gto.basis.load("cc-pvdz", "He")}, verbose=0)
    expected = fci.FCI(scf.RHF(united).run()).kernel()[0]
    assert np.linalg.eigvalsh(states.sector.dense(vector))[0] == pytest.approx(expected, abs=1e-7)


def test_a_collision_in_a_dependent_basis_is_regularised_and_says_so():
    with pytest.warns(AccuracyWarning, match="nearly linearly dependent"):
        close = prepare(recipe("He2+", "He", energy="5 keV/u", impact_parameter="0.003 bohr"))
    clear = prepare(recipe("He2+", "He", energy="5 keV/u", impact_parameter="0.01 bohr"))
    assert close.path.regularised and not clear.path.regularised
    assert final_counts(close) == pytest.approx(final_counts(clear), abs=0.01)


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        (("H+", "H", "cc-pvzz"), "no basis named"),
        (("H+", "Xe", "def2-svp"), "core potential"),
        (("H+", "He", "cc-pvdz", {"target.active_orbitals": 3}), "degenerate shell"),
        (("H+", "He", "6-31g", {"target.active_orbitals": 5}), "has 2 orbitals"),
        (("H+", "Be", "6-31g", {"target.active_orbitals": [0, 2, 3]}), "occupied"),
        (("H+", "He-", "sto-3g"), "too few"),
    ],
)
def test_impossible_orbitals_are_refused(pair, message):
    with pytest.raises(InputError, match=message):
        states_of(*pair)


def test_an_scf_that_does_not_converge_ends_clearly(monkeypatch):
    monkeypatch.setattr(scf.hf.SCF, "run", lambda self, *_: self)
    with pytest.raises(ComputationError, match="SCF of He did not converge"):
        # Solutions are remembered, so this needs a basis of its own.
        states_of("H+", "He", "4-31g")
