"""Travelling orbitals: their integrals against quadratures, and whole collisions against other implementations."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from pyscf import dft
from scipy.integrate import quad

import scatter
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.travelling.boys import boys_values
from scatter.electronic.integrals.travelling.molecules import MolecularPair
from scatter.encoding.jordan_wigner import qubit_state
from scatter.errors import AccuracyWarning, InputError
from scatter.jobs.prepare import prepare
from scatter.models.bases import level_recipe
from tests.collisions import final_counts, final_state, placed, recipe, states_of


def even_tempered(ratio=3, **series):
    shells = {letter: {"count": count, "smallest": smallest} for letter, (count, smallest) in series.items()}
    return {"even_tempered": {"ratio": ratio, **shells}}


HYDROGEN, HELIUM = even_tempered(s=(5, 0.04), p=(3, 0.06)), even_tempered(s=(6, 0.04), p=(4, 0.06))


def collision(projectile, target, basis, energy, impact, extra=None, travelling=True):
    motion = {"energy": f"{energy} keV/u", "impact_parameter": f"{impact} bohr", "separation": "40 bohr"}
    return prepare(recipe(projectile, target, basis, extra, translation_factors=travelling, **motion))


def system_of(projectile, target, basis, extra=None):
    return states_of(projectile, target, basis, extra, translation_factors=True).system


def hamiltonian(system, positions, velocity):
    velocities = np.zeros_like(positions)
    velocities[system.atoms(1)] = velocity
    h, coupling = system.layout.one_body(system.integrals(positions[None], velocities[None])[0])
    return h - 1j * coupling


@pytest.mark.parametrize("z", [0, 0.4 - 0.5j, 39.9, 40.1, -39.9, -40.1, 39.9j, -40.1j, -120 + 3j, 30 + 45j, 300 - 80j])
def test_the_boys_function_is_its_integral(z):
    damping = max(np.real(z), 0.0)
    for n, found in enumerate(boys_values(np.array([z], dtype=complex), damping, 12)[0]):
        integral = quad(
            lambda t, n: (1 - t * t) ** n * np.exp(z * (1 - t * t) - damping),
            0,
            1,
            (n,),
            complex_func=True,
            epsabs=1e-14,
            epsrel=1e-12,
            limit=200,
        )[0]
        assert found == pytest.approx(integral, abs=2e-14)


def test_a_molecules_hamiltonian_is_its_definition_on_a_grid():
    """⟨φ|H - i d/dt|φ⟩, with the plane waves, their phases in t and Löwdin's root all differenced numerically."""
    system = system_of(
        "He2+", "H2+", even_tempered(s=(2, 0.3), p=(1, 0.5), d=(1, 0.6)), {"target.orientation": "20, 50, 0 deg"}
    )
    positions, velocity = placed(system, [1.1, 0.4, -1.5]), np.array([0.3, -0.2, 1.1])
    sides = np.array([-0.5, -0.5, 0.5])[:, None]
    waves, middle = (system.owners - 0.5)[:, None] * velocity, (positions[:2].mean(axis=0) + positions[2]) / 2
    grid = dft.Grids(system.mol.set_geom_(positions, unit="bohr", inplace=False))
    grid.atom_grid, grid.prune = (50, 434), None
    points, weights = grid.build().coords, grid.weights

    def orbitals(time, derivatives=0):
        mol = system.mol.set_geom_(positions + time * sides * velocity, unit="bohr", inplace=False)
        plane = np.exp(1j * (points - middle) @ waves.T - 0.5j * time * (waves**2).sum(axis=1))
        values = dft.numint.eval_ao(mol, points, deriv=1)[: 1 + 3 * derivatives] @ system.riding * plane
        values[1:] += 1j * waves.T[: 3 * derivatives, None] * values[0]
        return values @ np.linalg.inv(scipy.linalg.sqrtm(values[0].conj().T * weights @ values[0]))

    value, *slopes = orbitals(0.0, derivatives=1)
    potential = -(system.charges / np.linalg.norm(points[:, None] - positions, axis=2)).sum(axis=1)
    change = (orbitals(1e-4)[0] - orbitals(-1e-4)[0]) / 2e-4
    expected = value.conj().T * weights @ (potential[:, None] * value - 1j * change)
    expected += sum(slope.conj().T * weights @ slope for slope in slopes) / 2
    assert np.abs(expected.imag).max() > 0.1
    assert hamiltonian(system, positions, velocity) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("orientation", ["z", "10, 40, 70 deg"])
@pytest.mark.parametrize("offset", [(0.3, 0, 0.2), (2, 0, -3), (1, 0, 30)])
def test_the_atoms_kernel_agrees_with_cartesian_gaussians(offset, orientation, monkeypatch):
    high = even_tempered(s=(4, 0.05), p=(2, 0.2), d=(2, 0.1), f=(1, 0.3), g=(1, 0.2), h=(1, 0.4), i=(1, 0.3))
    system = system_of("C6+", "H", "aug-cc-pvdz", {"projectile.basis": high, "target.orientation": orientation})
    positions, velocity = placed(system, offset), np.array([0.4, 0.0, 2.5])
    with monkeypatch.context() as patch:
        patch.delattr(MolecularPair, "blocks")
        found = hamiltonian(system, positions, velocity)
    monkeypatch.setattr("scatter.electronic.integrals.travelling.pair.levels_of", lambda _: None)
    assert found == pytest.approx(hamiltonian(replace(system), positions, velocity), abs=1e-8)


@pytest.mark.parametrize(
    ("projectile", "basis", "energy", "impact", "expected"),
    [
        ("H+", HYDROGEN, 25, 1, (0.70454, 0.54589, 0.15980)),
        ("H+", HYDROGEN, 100, 1, (0.13264, 0.01876, 0.65411)),
        ("He2+", HELIUM, 25, 2, (0.68939, 0.01198, 0.26902)),
        ("He2+", HELIUM, 5, 3, (0.13701, 0.00000, 0.82126)),
    ],
)
def test_probabilities_are_those_of_a_separate_implementation(projectile, basis, energy, impact, expected):
    """On the projectile, in its 1s, and left in the target's 1s, as a separate, plain implementation computed them."""
    found = collision(projectile, "H", HYDROGEN, energy, impact, {"projectile.basis": basis})
    shares, split = np.abs(final_state(found)) ** 2, found.states.system.fragments[0].norb
    assert shares.sum() == pytest.approx(1, abs=1e-8)
    assert (shares[split:].sum(), shares[split], shares[0]) == pytest.approx(expected, abs=1e-4)


def test_slow_collisions_agree_with_the_boosted_model_in_a_large_basis():
    basis, loose = even_tempered(2.6, s=(7, 0.05), p=(4, 0.1), d=(2, 0.2)), {"simulation.integral_tolerance": "1e-5 Eh"}
    travelling, boosted = (final_counts(collision("H+", "H", basis, 1, 2, loose, on))[1] for on in (True, False))
    assert 0.5 < travelling < 0.9 and travelling == pytest.approx(boosted, abs=1e-3)


@pytest.mark.parametrize("pair", [("He2+", "H"), ("H+", "H2+")])
def test_it_does_not_matter_which_fragment_moves(pair):
    """A molecule that lies across the plane of the collision is the same from either side."""
    first, second = (
        collision(*order, "6-31g", 50, 1.5, {f"{role}.orientation": "y"})
        for order, role in ((pair, "target"), (pair[::-1], "projectile"))
    )
    captured = final_counts(first)[1]
    assert captured > 0.01 and captured == pytest.approx(final_counts(second)[0], abs=1e-6)


def test_the_frames_hold_the_fragments_at_rest_and_a_simulator_follows():
    found = collision("He2+", "H", "6-31g", 50, 1.5)
    lab, coulomb = (np.abs(found.hamiltonian(frame).coefficients(0.0)).sum() for frame in ("lab", "coulomb"))
    assert lab > 1 and coulomb < 1e-8
    start, exact = found.qubit_state(), qubit_state(found.states.sector, final_state(found))
    result = scatter.simulate(found.hamiltonian("coulomb"), start, scatter.ProductFormula(order=4, steps=400))
    assert abs(np.vdot(start, exact)) < 0.95 and abs(np.vdot(result.states[0], exact)) == pytest.approx(1, abs=1e-6)


def test_nearly_degenerate_levels_keep_the_symmetry_of_the_way_out():
    """The levels of a good basis' shell are so close that one eigensolver for all would mix them."""
    motion = {"energy": "5 keV/u", "impact_parameter": "5 bohr"}
    rung = level_recipe(recipe("C6+", "H", "auto", {"simulation.integral_tolerance": "1e-4 Eh"}, **motion), 0.45, 0)
    found = prepare(rung)
    assert found.path.mirror is not None
    time = 0.53 * found.trajectory.duration
    fresh = found.states.system.integrals(*found.trajectory.seen_by_electrons(np.array([time])))[0]
    assert found.path.integrals(time) == pytest.approx(fresh, abs=1e-4)


def test_regularising_a_nearly_dependent_basis_keeps_its_norm_and_its_result(monkeypatch):
    dense = even_tempered(1.8, s=(10, 0.02), p=(8, 0.02))
    with pytest.warns(AccuracyWarning, match="fitted to 1e-05 Eh only"):
        soft = collision("H+", "H", dense, 0.25, 0.1)
    monkeypatch.setattr(System, "floor", 0.0)
    plain = collision("H+", "H", dense, 0.25, 0.1, {"simulation.integral_tolerance": "1e-5 Eh"})
    assert soft.path.regularised and not plain.path.regularised
    final = final_state(soft)
    assert np.linalg.norm(final) == pytest.approx(1, abs=1e-7) and 0.01 < abs(final[0]) < 0.99
    assert np.abs(final) ** 2 == pytest.approx(np.abs(final_state(plain)) ** 2, abs=1e-4)


@pytest.mark.parametrize(
    ("pair", "keys", "message"),
    [
        (("H+", "He"), {}, "one electron in all, and H\\+ on He has 2"),
        (("H+", "H"), {"trajectory": "ehrenfest"}, "constant velocities"),
        (("H+", "H"), {"translation_factors": "maybe"}, "true"),
    ],
)
def test_other_collisions_are_refused(pair, keys, message):
    with pytest.raises(InputError, match=message):
        recipe(*pair, **{"translation_factors": True} | keys)
