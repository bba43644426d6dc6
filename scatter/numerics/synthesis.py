"""Unitaries as rotations and two-qubit Clifford gates. The first of a list of qubits is an index's highest bit.

Shannon's decomposition is that of Shende, Bullock and Markov (arXiv:quant-ph/0406176), and the free fermions' that
of Kivlichan et al. (arXiv:1711.04789). Their gates are what `scatter.costs.gates.register_unitary` prices.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cossin, hadamard, schur


class Gate(NamedTuple):
    """One of OpenQASM's "h", "ry", "rz", "cx" and "cz", or "phase": the factor exp(i angle), on no qubit."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0


def shannon(unitary: np.ndarray, qubits: Sequence[int]) -> Iterator[Gate]:
    """The gates of any `unitary` on `qubits`, in the order in which they act."""
    if len(qubits) == 1:
        yield from _euler(unitary, qubits[0])
        return
    half = len(unitary) // 2
    (upper, lower), angles, (first, second) = cossin(unitary.astype(complex), half, half, separate=True)
    yield from _block_diagonal(first, second, qubits)
    # The multiplexor ends with a CZ on the first two qubits, which the block that follows absorbs.
    yield from list(_multiplexed("ry", "cz", 2 * angles, qubits))[:-1]
    yield from _block_diagonal(upper, lower * np.repeat([1, -1], half // 2), qubits)


def diagonal(angles: np.ndarray, qubits: Sequence[int]) -> Iterator[Gate]:
    """The gates of the diagonal unitary exp(i `angles`)."""
    for first in range(len(qubits)):
        upper, lower = np.split(angles, 2)
        yield from _multiplexed("rz", "cx", lower - upper, qubits[first:])
        angles = (upper + lower) / 2
    yield Gate("phase", (), float(angles[0]))


def free_fermions(orbitals: np.ndarray, qubits: Sequence[int]) -> Iterator[Gate]:
    """The gates that take a†_j to Σ_i orbitals[i, j] a†_i, for Jordan-Wigner modes on `qubits`, and keep the vacuum.

    Givens rotations between neighbours reduce `orbitals` to a diagonal, and the circuit undoes them.
    """
    rest, undone = orbitals.astype(complex), []
    for column in range(len(qubits) - 1):
        for row in range(len(qubits) - 1, column, -1):
            above, entry = rest[row - 1 : row + 1, column]
            if entry == 0:
                continue
            phase, angle = float(np.angle(entry) - np.angle(above)), float(np.arctan2(abs(entry), abs(above)))
            cos, sin = np.cos(angle), np.sin(angle)
            rest[row] *= np.exp(-1j * phase)
            rest[row - 1 : row + 1] = np.array([[cos, sin], [-sin, cos]]) @ rest[row - 1 : row + 1]
            undone.append([*_givens(angle, qubits[row - 1], qubits[row]), *_mode_phase(phase, qubits[row])])
    for qubit, phase in zip(qubits, np.angle(rest.diagonal()), strict=True):
        yield from _mode_phase(phase, qubit)
    for gates in reversed(undone):
        yield from gates


def _givens(angle: float, first: int, second: int) -> list[Gate]:
    """Return the gates of exp(-i angle (XY - YX) / 2), which rotates the first mode towards the second."""
    into = [Gate("h", (first,)), Gate("cx", (first, second))]
    return [*into, Gate("ry", (first,), angle), Gate("ry", (second,), angle), *reversed(into)]


def _mode_phase(angle: float, qubit: int) -> list[Gate]:
    """Return the gates of exp(i angle n), where n is the occupation of the mode on `qubit`."""
    return [Gate("rz", (qubit,), angle), Gate("phase", (), angle / 2)]


def _euler(unitary: np.ndarray, qubit: int) -> Iterator[Gate]:
    phase = float(np.angle(unitary[0, 0] * unitary[1, 1] - unitary[0, 1] * unitary[1, 0])) / 2
    sine, cosine = unitary[1] * np.exp(-1j * phase)
    yield Gate("rz", (qubit,), float(np.angle(cosine) - np.angle(sine)))
    yield Gate("ry", (qubit,), float(2 * np.arctan2(abs(sine), abs(cosine))))
    yield Gate("rz", (qubit,), float(np.angle(cosine) + np.angle(sine)))
    yield Gate("phase", (), phase)


def _block_diagonal(upper: np.ndarray, lower: np.ndarray, qubits: Sequence[int]) -> Iterator[Gate]:
    """Yield the gates of upper ⊕ lower = (1 ⊗ V)(D ⊕ D†)(1 ⊗ W), where upper lower† = V D² V†."""
    # Schur's vectors stay orthonormal where eigenvalues coincide.
    squares, vectors = schur(upper @ lower.conj().T, output="complex")
    angles = np.angle(squares.diagonal())
    yield from shannon(np.exp(0.5j * angles)[:, None] * (vectors.conj().T @ lower), qubits[1:])
    yield from _multiplexed("rz", "cx", -angles, qubits)
    yield from shannon(vectors, qubits[1:])


def _multiplexed(rotation: str, flip: str, angles: np.ndarray, qubits: Sequence[int]) -> Iterator[Gate]:
    """Rotate the first qubit by angles[j] where the others hold j. Each `flip` reverses the sense of what follows."""
    count = len(angles)
    weights = hadamard(count) @ angles / count
    gray = [index ^ (index >> 1) for index in range(count)]
    for code, following in zip(gray, [*gray[1:], 0], strict=True):
        yield Gate(rotation, (qubits[0],), float(weights[code]))
        if code != following:
            yield Gate(flip, (qubits[-(code ^ following).bit_length()], qubits[0]))
