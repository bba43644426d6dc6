"""Synthesised gates, multiplied out by Qiskit, against the matrices that they came from."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy.stats import unitary_group

from scatter.costs.gates import register_unitary
from scatter.numerics import synthesis


def product(gates, qubits):
    circuit = QuantumCircuit(qubits)
    for name, own, angle in gates:
        if name == "phase":
            circuit.global_phase += angle
        else:
            getattr(circuit, name)(*[angle][: name.startswith("r")], *own)
    return Operator(circuit.reverse_bits()).data


def counts(gates):
    names = Counter(gate.name for gate in gates)
    return names["ry"] + names["rz"], names["cx"] + names["cz"]


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_shannon_gives_any_unitary_within_its_price(qubits):
    size, price = 2**qubits, register_unitary(qubits, quadratic=False)
    degenerate = np.kron(unitary_group.rvs(2, random_state=1), np.eye(size // 2))
    for unitary in unitary_group.rvs(size, random_state=0), degenerate, -np.eye(size), np.eye(size)[::-1]:
        gates = list(synthesis.shannon(unitary, range(qubits)))
        assert np.abs(product(gates, qubits) - unitary).max() < 1e-12
        assert counts(gates) == (price.rotations, price.cnots - (4 ** (qubits - 1) - 1) // 3)


def test_a_diagonal():
    angles = np.random.default_rng(0).normal(size=8) * 10
    assert np.abs(product(synthesis.diagonal(angles, range(3)), 3) - np.diag(np.exp(1j * angles))).max() < 1e-13


def test_free_fermions_turn_each_determinant_by_the_minors_at_their_price():
    orbitals, price = unitary_group.rvs(4, random_state=0), register_unitary(4, quadratic=True)
    gates, expected = list(synthesis.free_fermions(orbitals, range(4))), np.zeros((16, 16), dtype=complex)
    for count in range(5):
        for rows in combinations(range(4), count):
            for columns in combinations(range(4), count):
                place = tuple(sum(8 >> mode for mode in modes) for modes in (rows, columns))
                expected[place] = np.linalg.det(orbitals[np.ix_(rows, columns)])
    assert np.abs(product(gates, 4) - expected).max() < 1e-13
    assert counts(gates) == (price.rotations, price.cnots)
