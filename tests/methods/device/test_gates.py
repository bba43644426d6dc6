import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import expm

from scatter.hamiltonians.strings import PauliStrings
from scatter.methods.device.gates import RotationList, preparation, qasm
from tests.hamiltonians.systems import matrix


def in_qiskit(rotations, qubits):
    circuit = qasm2.loads(qasm(list(rotations.gates()), qubits, "A test."))
    assert circuit.count_ops().get("cx", 0) == rotations.cnots()
    return circuit.remove_final_measurements(inplace=False)


@pytest.mark.parametrize("seed", range(3))
def test_the_gates_make_the_rotations_in_fewer_cnots_than_one_ladder_each(seed):
    rng = np.random.default_rng(seed)
    rotations = RotationList(rng.choice([0, 4, 6, 11, 15], 30), rng.integers(1, 16, 30), rng.normal(size=30))
    rotations = rotations.select(rotations.sharing_order())
    strings, expected = PauliStrings.from_masks(rotations.x, rotations.z, 4), np.eye(16)
    for label, angle in zip(strings.labels(), rotations.angles, strict=True):
        expected = expm(-1j * angle * matrix(label)) @ expected
    assert Operator(in_qiskit(rotations, 4)).equiv(Operator(expected))
    assert rotations.cnots() < 0.7 * np.sum(2 * (strings.weights - 1))


@pytest.mark.parametrize("seed", range(3))
def test_any_state_is_prepared(seed):
    state = np.random.default_rng(seed).normal(size=16).view(complex)
    state = state[np.arange(8) ^ np.argmax(np.abs(state))] / np.linalg.norm(state)
    assert abs(np.vdot(state, Statevector(in_qiskit(preparation(state, 1e-6), 3)).data)) == pytest.approx(1, abs=1e-9)
