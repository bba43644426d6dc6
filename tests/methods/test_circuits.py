"""Exported circuits, run in Cirq and in Qiskit, give our state."""

from dataclasses import replace

import cirq
import numpy as np
import pytest
import qiskit.qasm2
from qiskit.quantum_info import Statevector

from scatter import Dyson, Hybrid, InputError, LinearCombination, ProductFormula, QDrift, simulate
from scatter.costs import measure, price_steps
from scatter.methods import product, qdrift
from scatter.methods.circuits import to_cirq, to_qasm
from tests.emulation import plain_rotations as plain

LAB = plain.waves(["XYZI", "IZII", "YIXI", "ZZYI"], 0, offset=0.6)
FREE = plain.free_fermions()
CASES = {
    "qdrift in a frame of free fermions": (FREE, QDrift(3)),
    "qdrift in a frame of single qubits": (plain.framed((1, 1, 1), 1), QDrift(3)),
    "qdrift, with an idle qubit": (LAB, QDrift(30, seed=3)),
    "uniform sampling": (LAB, QDrift(error=1.0, rescaled=False)),
    "hybrid": (LAB, Hybrid(3, 0.1, seed=2)),
    "hybrid in a frame": (plain.framed((2, 1), 2), Hybrid(2, seed=1)),
    "product formula": (LAB, ProductFormula(4, 2, rescaled=True)),
    "qdrift in a complex frame": (plain.framed((3, 2), 1), QDrift(4, seed=3)),
    "qdrift in a frame like helium's": (plain.framed((4, 1), 1, real=True, switches=()), QDrift(1)),
    "product formula that crosses a switch three times": (plain.framed((2, 1), 2), ProductFormula(4, 1)),
}


@pytest.mark.parametrize(("hamiltonian", "method"), CASES.values(), ids=CASES)
def test_cirq_and_qiskit_give_our_state(hamiltonian, method):
    state = plain.random_state(hamiltonian.dimension, 0)
    ours = simulate(hamiltonian, state, method).states[0]
    plain.assert_moved(state, ours)
    circuit = to_cirq(hamiltonian, method)
    assert np.linalg.norm(circuit.final_state_vector(initial_state=state.copy(), dtype=complex) - ours) < 1e-9
    loaded = qiskit.qasm2.loads(to_qasm(hamiltonian, method))
    theirs = Statevector(state).evolve(loaded.reverse_bits()).data
    assert np.linalg.norm(theirs * np.exp(1j * np.angle(np.vdot(theirs, ours))) - ours) < 1e-9


@pytest.mark.parametrize(
    "hamiltonian",
    [
        plain.waves(["XYZ", "ZZY"], 0),
        plain.framed((1, 1), 1, couplings=["XY", "ZX"], switches=(0.25, 0.75)),
        plain.framed((1, 1), 1, couplings=["XY", "YZ"]),
        FREE,
    ],
    ids=["no frame", "two switches", "single qubits", "free fermions"],
)
def test_the_exported_gates_are_those_that_are_priced(hamiltonian):
    """The sampled strings have equal weights, so that their ladders do not vary from shot to shot."""
    # Larger registers are exported by Shannon's decomposition, and priced with table lookups, which cost less.
    price = price_steps(measure(hamiltonian), 3, 0.01)
    names = qiskit.qasm2.loads(to_qasm(hamiltonian, QDrift(3))).count_ops()
    assert names["cx"] + names.get("cz", 0) == price.two_qubit_gates
    assert 0 < names["rz"] + names.get("ry", 0) <= price.rotations


def test_an_identity_among_the_strings_turns_the_global_phase():
    hamiltonian = plain.waves(["II", "XY"], 0, offset=1.0)
    state, method = plain.random_state(4, 0), ProductFormula(1, 2)
    found = to_cirq(hamiltonian, method).final_state_vector(initial_state=state.copy(), dtype=complex)
    assert np.linalg.norm(found - plain.apply_schedule(hamiltonian, state, method.circuit(hamiltonian))) < 1e-9


def test_a_frame_that_is_wrongly_marked_as_quadratic_is_refused():
    hamiltonian = plain.framed((3, 1), 0)
    with pytest.raises(InputError, match="free fermions"):
        to_qasm(replace(hamiltonian, frame=replace(hamiltonian.frame, quadratic=True)), QDrift(1))


@pytest.mark.parametrize(
    "case", ["product formula", "hybrid", "qdrift in a frame of free fermions", "qdrift in a complex frame"]
)
def test_the_gate_limit_rests_on_a_fair_estimate(case):
    gates = len(list(to_cirq(*CASES[case]).all_operations()))
    assert isinstance(to_cirq(*CASES[case], max_gates=2 * gates), cirq.Circuit)
    with pytest.raises(InputError, match="gates"):
        to_cirq(*CASES[case], max_gates=int(0.8 * gates))


@pytest.mark.parametrize(
    ("hamiltonian", "method", "message"),
    [
        (LAB, QDrift(10**12), r"Take at most [\d,]+ steps"),
        (LAB, QDrift(error=1e-9), "Take at most"),
        (LAB, ProductFormula(2, 10**9), "Take at most"),
        (LAB, QDrift(5, model="whole"), "lcu model"),
        (LAB, Hybrid(10**9), "Take at most"),
        (LAB, Hybrid(error=1e-10), "Take at most"),
        (LAB, Dyson(), "no circuit"),
        (plain.framed((7, 1), 0), QDrift(1), "register of 7 qubits"),
        (LinearCombination.from_functions([np.eye(2)], 1.0), QDrift(1), "PauliHamiltonian"),
    ],
)
def test_refusals_come_before_the_work(hamiltonian, method, message, monkeypatch):
    monkeypatch.delattr(qdrift, "pauli_draws")
    monkeypatch.delattr(product, "_boundaries")
    with pytest.raises(InputError, match=message):
        to_qasm(hamiltonian, method)
