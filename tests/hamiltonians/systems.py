"""Test systems, each with an answer that shares no code with scatter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from scatter import PauliHamiltonian
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.strings import PauliStrings
from scatter.numerics.curve import interpolate

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
UP = np.array([1.0, 0.0])


@cache
def matrix(label):
    return reduce(np.kron, [PAULI[letter] for letter in label]).astype(complex)


def random_state(dimension, seed=0):
    vector = np.random.default_rng(seed).normal(size=(dimension, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def random_hermitian(dimension, seed):
    square = np.random.default_rng(seed).normal(size=(dimension, dimension, 2)) @ [1, 1j]
    return (square + square.conj().T) / (2 * np.sqrt(dimension))


def evolution(function, edges):
    """The unitary of the matrix `function` across `edges`, at which it may jump."""
    size = len(function(edges[0]))
    unitary = np.eye(size, dtype=complex)
    for start, stop in pairwise(edges):

        def slope(time, flat, last=stop - 1e-13):
            return (-1j * function(min(time, last)) @ flat.reshape(size, size)).ravel()

        solution = solve_ivp(slope, (start, stop), unitary.ravel(), "DOP853", rtol=1e-13, atol=1e-14)
        unitary = solution.y[:, -1].reshape(size, size)
    return unitary


def assert_moved(state, final):
    assert abs(np.vdot(state, final)) ** 2 < 0.9


@dataclass
class System:
    """A Hamiltonian, and its whole matrix as a plain function that is smooth between `edges`."""

    hamiltonian: object
    function: Callable
    edges: tuple

    @cached_property
    def unitary(self):
        return evolution(self.function, self.edges)

    def problem(self):
        """A state, and where it ends: somewhere else."""
        state = random_state(len(self.unitary))
        assert_moved(state, self.unitary @ state)
        return state, self.unitary @ state


def from_functions(functions, duration, breakpoints=(), **options):
    return System(
        PauliHamiltonian.from_functions(functions, duration, breakpoints=breakpoints, **options),
        lambda time: sum(function(time) * matrix(label) for label, function in functions.items()),
        (0.0, *breakpoints, duration),
    )


@cache
def random_system(seed, qubits=3, strings=6, duration=2.0):
    """Random strings, the identity among them, with coefficients that cross zero."""
    rng = np.random.default_rng(seed)
    labels = ["I" * qubits] + ["".join(rng.choice(list("IXYZ"), qubits)) for _ in range(strings)]
    functions = {
        label: lambda time, a=a, b=b, c=c: a * np.cos(2 * b * time + 3 * c)
        for label, (a, b, c) in zip(labels, rng.normal(size=(len(labels), 3)), strict=True)
    }
    return from_functions(functions, duration)


def rotating_field(splitting=1.3, drive=0.9, frequency=1.0, duration=3.0):
    """H = (splitting Z + drive (cos ωt X + sin ωt Y)) / 2, and its unitary."""
    hamiltonian = PauliHamiltonian.from_functions(
        {
            "Z": splitting / 2,
            "X": lambda time: drive / 2 * np.cos(frequency * time),
            "Y": lambda time: drive / 2 * np.sin(frequency * time),
        },
        duration,
    )
    turning = (splitting - frequency) * matrix("Z") + drive * matrix("X")
    return hamiltonian, expm(-0.5j * frequency * duration * matrix("Z")) @ expm(-0.5j * duration * turning)


def rosen_zener(peak=0.8, detuning=0.3):
    """H = (peak sech(t - 30) X + detuning Z) / 2, and the probability that the spin flips."""
    functions = {"X": lambda time: peak / 2 / np.cosh(time - 30), "Z": detuning / 2}
    flip = (np.sin(np.pi * peak / 2) / np.cosh(np.pi * detuning / 2)) ** 2
    return PauliHamiltonian.from_functions(functions, 60.0), flip


def gaussian(width, centre=3.7, area=1.0):
    return lambda time: area * np.exp(-(((time - centre) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


@cache
def framed(scale=1.0, strength=1.0):
    """Three qubits in a frame with two static pieces and a diagonal part that varies."""
    labels = ["XXI", "YYI", "ZII", "IIZ", "ZIZ", "IZZ", "XIX", "IYI", "ZXY"]
    static = scale * np.array([[0.7, 0.7, 1.1, 2.0, 0, 0, 0, 0, 0], [-0.4, -0.4, 0.5, 1.2, 0, 0, 0, 0, 0]])
    diagonal = np.array([0, 0, 0, 0, 1.0, 1.0, 0, 0, 0])

    def coupling(times):
        pulse = strength * np.exp(-((times - 1.5) ** 2))
        zero = 0 * pulse
        return np.stack([0.2 * pulse, *5 * [zero], pulse, pulse * np.sin(2 * times), -0.6 * pulse], axis=-1)

    def function(time):
        values = static[int(time >= 1.25)] + diagonal / (1 + time) + coupling(np.asarray(time))
        return np.tensordot(values, [matrix(label) for label in labels], 1) + np.cos(time) * np.eye(8)

    edges = np.linspace(0, 3, 13)
    frame = Frame((2, 1), np.array([1.25]), static, diagonal, interpolate(lambda times: 1 / (1 + times), edges))
    hamiltonian = PauliHamiltonian(
        PauliStrings.from_labels(labels), interpolate(coupling, edges), interpolate(np.cos, edges), frame
    )
    return System(hamiltonian, function, (0.0, 1.25, 3.0))
