import numpy as np
import openfermion
import pytest
from pyscf import ao2mo, fci, scf

from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.sector import sector
from scatter.encoding.jordan_wigner import determinant_places, pauli_map
from scatter.encoding.operators import qubit_operator
from scatter.hamiltonians.norms.profile import sum_profile
from scatter.jobs.prepare import prepare
from tests.collisions import pyscf_molecule, recipe, shipped, states_of


def plain_jordan_wigner(layout, vector):
    """OpenFermion on the whole tensor."""
    h, coupling = layout.one_body(vector)
    one = np.kron(h - 1j * coupling, np.eye(layout.qubits // layout.norb))
    two = np.zeros(4 * (layout.qubits,))
    if layout.two_body:
        eri = ao2mo.restore(1, vector[layout.eri].copy(), layout.norb).transpose(0, 2, 3, 1)
        two = openfermion.chem.molecular_data.spinorb_from_spatial(h, eri)[1] / 2
    return openfermion.jordan_wigner(openfermion.InteractionOperator(vector[0], one, two))


@pytest.mark.parametrize("layout", [Layout(1, True), Layout(2, True), Layout(5, True), Layout(7, False)])
def test_the_map_is_openfermions_transform(layout):
    vector = np.random.default_rng(layout.norb).normal(size=layout.size)
    transform = pauli_map(layout)
    terms = [
        tuple((q, letter) for q, letter in enumerate(label) if letter != "I") for label in transform.strings.labels()
    ]
    ours = dict(zip(terms, transform.matrix @ vector, strict=True)) | {(): transform.identity @ vector}
    assert ours == pytest.approx(plain_jordan_wigner(layout, vector).terms, abs=1e-12)


@pytest.mark.parametrize(
    ("layout", "nelec"), [(Layout(4, True), (2, 1)), (Layout(4, True), (2, 2)), (Layout(5, False), (1, 0))]
)
def test_determinants_sit_among_the_qubit_states_with_their_signs(layout, nelec):
    vector, space = np.random.default_rng(0).normal(size=layout.size), sector(layout, nelec)
    full = openfermion.get_sparse_operator(plain_jordan_wigner(layout, vector)).toarray()
    indices, signs = determinant_places(space)
    assert full[np.ix_(indices, indices)] * np.outer(signs, signs) == pytest.approx(space.dense(vector), abs=1e-12)


def test_the_pauli_operators_spectrum_is_pyscfs_fci():
    # So slow that D is nothing: the spectrum is that of fixed nuclei.
    given = recipe("He+", "H", speed="1e-9 a.u.", impact_parameter="1 bohr", separation="6 bohr", total_spin=0)
    collision = prepare(given.changed({"simulation.integral_tolerance": "1e-11 Eh"}))
    indices = determinant_places(collision.states.sector)[0]
    for time in collision.trajectory.duration * np.array([0.07, 0.31, 0.5, 0.62]):
        molecule = pyscf_molecule(collision.states.system, collision.trajectory(time)[0], "6-31g")
        expected = fci.FCI(scf.RHF(molecule).run(), singlet=False).kernel(nroots=16)[0]
        matrix = openfermion.get_sparse_operator(qubit_operator(collision.hamiltonian(), time)).toarray()
        assert np.linalg.eigvalsh(matrix[np.ix_(indices, indices)]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("basis", "length", "terms", "norm"), [("sto-3g", 0.735, 14, 1.894493), ("6-31g", 0.7462, 184, 11.451870)]
)
def test_one_molecules_norm_is_the_published_one(basis, length, terms, norm, tmp_path):
    (tmp_path / "h2.xyz").write_text(f"H 0 0 0\nH 0 0 {length}\n")
    part = states_of("H+", str(tmp_path / "h2.xyz"), basis).system.parts[0]
    positions = part.fragments[0].coordinates[None]
    coefficients = np.abs(pauli_map(part.layout).matrix @ part.integrals(positions, 0 * positions)[0])
    assert (coefficients > 1e-10).sum() == terms
    assert coefficients.sum() == pytest.approx(norm, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "frame", "l1", "linf"),
    [
        ("helium", "lab", 652847, 762511),
        ("helium", "interaction", 28566, 138869),
        ("helium", "coulomb", 2640.4, 58569),
        ("alpha-helium", "lab", 2165.6, 3405.0),
        ("alpha-helium", "interaction", 236.28, 1723.7),
        ("alpha-helium", "coulomb", 118.19, 1447.1),
    ],
)
def test_norms_match_a_separate_implementation(name, frame, l1, linf):
    profile = sum_profile(shipped(name).hamiltonian(frame).coefficients)
    assert (profile.l1, profile.linf) == pytest.approx((l1, linf), rel=1e-4)


@pytest.mark.parametrize("name", ["helium", "proton-hydrogen"])
def test_interpolated_integrals_match_fresh_ones(name):
    collision = shipped(name)
    times = np.random.default_rng(4).uniform(0.3, 0.8, 200) * collision.trajectory.duration
    fresh = collision.states.system.integrals(*collision.trajectory.seen_by_electrons(times))
    assert np.ptp(fresh, axis=0).max() > 0.1
    assert np.abs(collision.path.integrals(times) - fresh).max() < 1e-8


def test_every_frame_is_the_same_hamiltonian_with_a_boost_that_turns():
    collision = prepare(
        recipe(
            "He",
            "H2",
            "6-31g",
            {"target.orientation": "x"},
            trajectory="lennard-jones",
            speed="1500 m/s",
            impact_parameter="3 bohr",
        )
    )
    times = np.linspace(0, collision.trajectory.duration, 50)
    lab, coulomb = collision.hamiltonian("lab"), collision.hamiltonian("coulomb")
    for frame in ("interaction", "coulomb", "diagonal"):
        whole = collision.hamiltonian(frame).without_frame()
        assert np.abs(whole.coefficients(times) - lab.coefficients(times)).max() < 1e-11
    assert np.abs(np.diff(coulomb.frame.static, axis=0)).max() > 1e-5
    # What is left at both ends is multipoles, far below the boost.
    ends = collision.path.integrals(times[[0, -1]]) - collision.path.static
    assert np.abs(ends[:, collision.path.layout.coupling]).max() < 1e-8
