"""Qiskit's and QuTiP's own solvers reproduce a collision, and their operators keep their matrices here."""

import pickle
import sys

import numpy as np
import pytest
import qutip
from qiskit.quantum_info import SparsePauliOp
from scipy.integrate import solve_ivp

import scatter
from scatter import InputError, LinearCombination, PauliHamiltonian
from scatter.encoding.jordan_wigner import qubit_state
from tests.collisions import final_state, recipe
from tests.hamiltonians.test_input import dense


@pytest.fixture(scope="module")
def molecule():
    line = {"energy": "20 keV/u", "impact_parameter": "1.5 bohr", "separation": "6 bohr"}
    collision = scatter.prepare(recipe("He2+", "H2", "sto-3g", {"target.orientation": "10, 50, 0 deg"}, **line))
    start, final = collision.qubit_state(), qubit_state(collision.states.sector, final_state(collision))
    assert abs(np.vdot(start, final)) < 0.97
    return collision, start, final


@pytest.mark.parametrize(("frame", "restricted"), [("coulomb", True), ("diagonal", False)])
def test_qutip_reproduces_a_collision_with_its_phase(molecule, frame, restricted):
    collision, start, final = molecule
    hamiltonian = collision.hamiltonian(frame)
    evolution = pickle.loads(pickle.dumps(scatter.to_qutip(hamiltonian, start if restricted else None)))
    ket, options = qutip.Qobj(start, dims=[6 * [2], 6 * [1]]), {"atol": 1e-10, "rtol": 1e-10, "nsteps": 10**6}
    theirs = qutip.sesolve(evolution, ket, [0, hamiltonian.duration], options=options).final_state
    assert np.linalg.norm(theirs.full().ravel() - final) < 1e-6


def test_qiskits_operators_reproduce_a_collision_with_its_phase(molecule):
    collision, start, final = molecule
    hamiltonian = collision.hamiltonian()

    def slope(time, state):
        return -1j * scatter.to_qiskit(hamiltonian, time).to_matrix() @ state

    theirs = solve_ivp(slope, (0, hamiltonian.duration), start, "DOP853", rtol=1e-6, atol=1e-6).y[:, -1]
    assert np.linalg.norm(theirs - final) < 1e-4
    with pytest.raises(InputError, match="to_qasm"):
        scatter.to_qiskit(hamiltonian, scatter.QDrift(steps=1))


def test_qiskits_operators_keep_their_matrices():
    raising = SparsePauliOp.from_sparse_list([("X", [0], 0.5), ("YZ", [0, 1], 0.5j)], 3)
    terms = [(raising, lambda t: np.exp(1j * t)), (raising.adjoint(), lambda t: np.exp(-1j * t))]
    terms.append((SparsePauliOp(["ZII", "III", "ZII"], [1, 2, 3]), np.cos))
    expected = sum(function(0.8) * operator.to_matrix() for operator, function in terms)
    assert np.abs(dense(PauliHamiltonian.from_qiskit(terms, 2.0), 0.8) - expected).max() < 1e-10
    for bad, message in [(terms[:1], "not Hermitian"), ([(np.eye(2), 1.0)], "SparsePauliOp"), (raising, "pairs")]:
        with pytest.raises(InputError, match=message):
            PauliHamiltonian.from_qiskit(bad, 2.0)


LOWERING = qutip.tensor(qutip.sigmam(), qutip.sigmaz())
STATIC = qutip.tensor(qutip.sigmay(), qutip.qeye(2)) + 2
DRIVEN = [STATIC, [LOWERING, lambda t, w: np.exp(1j * w * t)], [LOWERING.dag(), lambda t, w: np.exp(-1j * w * t)]]


@pytest.mark.parametrize(
    "evolution",
    [
        qutip.QobjEvo(DRIVEN, args={"w": 3.0}),
        qutip.QobjEvo(lambda t: STATIC * np.cos(t) + LOWERING + LOWERING.dag()),
        qutip.QobjEvo([STATIC, np.array([0.0, 1.0, 0.5, 2.0])], tlist=np.linspace(0, 2, 4)),
    ],
)
def test_qutips_operators_keep_their_matrices(evolution):
    hamiltonian = PauliHamiltonian.from_qutip(evolution, 2.0)
    assert np.abs(dense(hamiltonian, 0.8) - evolution(0.8).full()).max() < 1e-9
    assert set(hamiltonian.strings.labels()) <= {"YI", "XZ", "YZ"}


def test_an_oscillator_goes_from_qutip_and_back():
    evolution = qutip.QobjEvo([qutip.num(5), [qutip.position(5), lambda t: np.sin(t)]])
    back = scatter.to_qutip(LinearCombination.from_qutip(evolution, 2.0))
    assert np.abs((back(0.8) - evolution(0.8)).full()).max() < 1e-10
    with pytest.raises(InputError, match=r"LinearCombination\.from_qutip"):
        PauliHamiltonian.from_qutip(evolution, 2.0)
    with pytest.raises(InputError, match="not a Hamiltonian"):
        LinearCombination.from_qutip(qutip.liouvillian(evolution), 2.0)


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qutip", None)
    with pytest.raises(ImportError, match="pip install qutip"):
        scatter.to_qutip(PauliHamiltonian.from_functions({"X": 1.0}, 1.0))
