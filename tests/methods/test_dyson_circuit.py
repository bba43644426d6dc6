"""The Dyson-series circuit, gate by gate with its ancillas, against the emulated operator."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from scatter import Dyson, Exact, PauliHamiltonian, simulate
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.norms.kinds import rates
from scatter.numerics.curve import interpolate
from tests.hamiltonians.systems import UP, assert_moved, matrix

# The axes of the state. Each of the two slots has a unary qubit, a time and a string's index.
PAD, SORTED, ON_1, TIME_1, ON_2, TIME_2, INDEX_1, INDEX_2, SYSTEM = range(9)


def prepare(probabilities):
    """A reflection that takes |0⟩ to Σ √p |j⟩."""
    axis = np.sqrt(probabilities) - np.eye(len(probabilities))[0]
    return np.eye(len(axis)) - 2 * np.outer(axis, axis) / (axis @ axis)


def sorter(points):
    """Compare the two times into an ancilla, and swap the slots if it is set."""
    shape = (2, 2, points, 2, points)
    gate = np.zeros(shape + shape)
    for ancilla, on_1, time_1, on_2, time_2 in product(*map(range, shape)):
        swap = ancilla ^ (time_1 > time_2)
        slots = (on_2, time_2, on_1, time_1) if swap else (on_1, time_1, on_2, time_2)
        gate[(swap, *slots, ancilla, on_1, time_1, on_2, time_2)] = 1
    return gate.reshape(8 * points**2, -1)


def slot(alphas, rate, frame):
    """-i PREPARE† SELECT PREPARE in the frame. The rate's excess is shared by +I and -I, which cancel."""
    idle = max(1 - np.abs(alphas).sum() / rate, 0) / 2
    loader = np.kron(prepare([*np.abs(alphas) / rate, idle, idle]), frame)
    select = block_diag(np.sign(alphas[0]) * matrix("X"), np.sign(alphas[1]) * matrix("Z"), np.eye(2), -np.eye(2))
    return -1j * loader.conj().T @ select @ loader


def segment(weight, slots):
    """The gates of the linear combination, whose block on the ancillas' |0⟩ is Ũ / 2."""
    points, orders = len(slots), np.array([1, 0, weight, weight**2 / 2])
    uniform = prepare(np.full(points, 1 / points))
    opening = [
        (prepare(orders / orders.sum()), (ON_1, ON_2)),
        (uniform, (TIME_1,)),
        (uniform, (TIME_2,)),
        (sorter(points), (SORTED, ON_1, TIME_1, ON_2, TIME_2)),
    ]
    controlled = block_diag(np.eye(8 * points), *slots)
    middle = [
        (prepare([orders.sum() ** 2 / 4, 1 - orders.sum() ** 2 / 4]), (PAD,)),
        (controlled, (ON_1, TIME_1, INDEX_1, SYSTEM)),
        (controlled, (ON_2, TIME_2, INDEX_2, SYSTEM)),
    ]
    return opening + middle + inverse(opening)


def inverse(gates):
    return [(gate.conj().T, axes) for gate, axes in reversed(gates)]


def apply(gates, state):
    for gate, axes in gates:
        assert np.allclose(gate @ gate.conj().T, np.eye(len(gate)))
        front = np.moveaxis(state, axes, range(len(axes)))
        state = np.moveaxis((gate @ front.reshape(len(gate), -1)).reshape(front.shape), range(len(axes)), axes)
    return state


@pytest.mark.parametrize("rescaled", [True, False])
@pytest.mark.parametrize("splitting", [0.0, 0.4])
def test_the_circuit_gives_the_emulated_state_and_success_probability(splitting, rescaled):
    functions = {"X": lambda time: 0.5 + 0.4 * time, "Z": lambda time: 0.3 - 0.7 * time, "Y": 0.0}
    hamiltonian = PauliHamiltonian.from_functions(functions, 1.0)
    if splitting:
        still = interpolate(np.zeros_like, hamiltonian.coefficients.edges)
        frame = Frame((1,), np.zeros(0), np.array([[0, 0, splitting]]), np.zeros(3), still)
        hamiltonian = replace(hamiltonian, frame=frame)
    exact = simulate(hamiltonian, UP, Exact()).states[0]
    assert_moved(UP, exact)
    result = simulate(hamiltonian, UP, Dyson(0.35, rescaled=rescaled))
    points, rate = (
        result.details["points"],
        getattr(rates(hamiltonian, "lcu"), "rescaled" if rescaled else "plain").profile,
    )
    assert (result.steps, result.details["order"], result.details["time_points"]) == (2, 2, "summed")
    assert 2 <= points <= 8

    system, zero, weight = UP, (0,) * SYSTEM, rate.l1 / 2
    for index in range(2):
        times = rate.inverse_clock(weight * (index + (np.arange(points) + 0.5) / points))
        slots = [
            slot([functions["X"](t), functions["Z"](t)], rate(t), expm(-1j * splitting * t * matrix("Y")))
            for t in times
        ]
        gates = segment(weight, slots)
        state = np.zeros((2, 2, 2, points, 2, points, 4, 4, 2), dtype=complex)
        state[zero] = system
        for sweep in (gates, inverse(gates)):
            state = apply(sweep, state)
            state[zero] *= -1
        system = -apply(gates, state)[zero]
    system = expm(-1j * splitting * matrix("Y")) @ system

    assert np.linalg.norm(system - exact) > 1e-3
    assert np.linalg.norm(system) ** 2 == pytest.approx(result.success_probability, abs=1e-12)
    assert np.linalg.norm(system / np.linalg.norm(system) - result.states[0]) < 1e-12
