"""A frame's static part, diagonalised register by register."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from scatter.emulation.taper import extend
from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.strings import PauliStrings

MAX_REGISTER_QUBITS = 12
# An entry is dropped if it is the round-off of strings that cancel, or if it is both tiny beside the
# others and too weak to move an amplitude by `_LEAK` over the whole duration.
_ROUND_OFF, _TINY, _LEAK = 1e-15, 1e-12, 1e-10
# The diagonal part forbids some entries, so there a larger remainder is still noise in the input.
_FORBIDDEN = 1e-10


@dataclass(frozen=True, eq=False)
class Register:
    """The bits `shift` to `shift + qubits` of a basis state, and H0 on them for each piece of a frame.

    `matrices[piece]` is Hermitian. Its connected blocks are diagonalised one by one, so that the
    eigenvectors commute with the frame's diagonal part. `leak` bounds ∫ ‖the tiny entries left out‖ dt.
    """

    qubits: int
    shift: int
    matrices: tuple[scipy.sparse.csr_array, ...]
    leak: float

    def values(self, states: np.ndarray) -> np.ndarray:
        """Return the register's value in each of the basis `states`."""
        return (states >> self.shift) & ((1 << self.qubits) - 1)

    @cached_property
    def flips(self) -> list[int]:
        """A basis for the bit flips of all pieces, as masks of the whole state."""
        entries = [matrix.tocoo() for matrix in self.matrices]
        masks = np.unique(np.concatenate([entry.row ^ entry.col for entry in entries])).astype(np.int64)
        return extend([], masks << self.shift)

    def is_real(self) -> bool:
        return not any(matrix.data.imag.any() for matrix in self.matrices)

    def roots(self, piece: int) -> np.ndarray:
        """For each value of the register, the lowest value in its block."""
        labels = connected_components(abs(self.matrices[piece]), directed=False)[1]
        return np.unique(labels, return_index=True)[1][labels]

    def diagonalise(self, piece: int) -> tuple[np.ndarray, scipy.sparse.csr_array]:
        """The energies E and the unitary W of matrices[piece] = W diag(E) W†."""
        matrix, roots = self.matrices[piece], self.roots(piece)
        matrix = matrix.real if self.is_real() else matrix
        energies, alone = matrix.diagonal().real, np.bincount(roots)[roots] == 1
        rows, columns, entries = [np.flatnonzero(alone)], [np.flatnonzero(alone)], [np.ones(alone.sum())]
        for root in np.unique(roots[~alone]):
            block = np.flatnonzero(roots == root)
            energies[block], vectors = np.linalg.eigh(matrix[block][:, block].toarray())
            # One Newton step towards a unitary, because a run applies it up to 1e9 times.
            vectors = vectors + vectors @ (np.eye(len(block)) - vectors.conj().T @ vectors) / 2
            rows.append(np.repeat(block, len(block)))
            columns.append(np.tile(block, len(block)))
            entries.append(vectors.ravel())
        places = np.concatenate(rows), np.concatenate(columns)
        return energies, scipy.sparse.csr_array((np.concatenate(entries), places), matrix.shape, dtype=complex)


def split_frame(strings: PauliStrings, frame: Frame, duration: float) -> list[Register]:
    """The frame's static part on each of its registers."""
    if max(frame.registers, default=0) > MAX_REGISTER_QUBITS:
        raise InputError(
            f"The frame has a register of {max(frame.registers)} qubits, and its evolution can be applied on "
            f"at most {MAX_REGISTER_QUBITS}. Use the lab frame (`without_frame()`), or smaller registers."
        )
    x, z, _ = strings.masks
    if x[frame.diagonal != 0].any():
        raise InputError("The frame's diagonal strings may hold only I and Z. Move the others out of it.")
    if frame.registers and frame.strength.components != 1:
        raise InputError("In a frame with registers the diagonal strings share one strength. Give it one component.")
    registers, shift, unclaimed = [], strings.qubits, frame.static.any(axis=0)
    for qubits in frame.registers:
        shift -= qubits
        outside = ((1 << strings.qubits) - 1) ^ (((1 << qubits) - 1) << shift)
        inside = unclaimed & ((x | z) & outside == 0)
        unclaimed = unclaimed & ~inside
        states = np.arange(1 << qubits) << shift
        levels = np.stack([diagonal_part(strings, frame, states | rest) for rest in (0, outside)])
        matrices, dropped = zip(
            *(_matrix(strings, row * inside, states, levels, duration) for row in frame.static), strict=True
        )
        registers.append(Register(qubits, shift, matrices, duration * max(dropped)))
    if unclaimed.any():
        raise InputError(
            f"The frame's string {strings.labels()[np.argmax(unclaimed)]} acts on more than one register. "
            "Merge those registers, or move the string out of the frame."
        )
    return registers


def register_leak(registers: list[Register]) -> float:
    """Bound the error that a state suffers because the frame's tiny entries are left out."""
    return sum(register.leak for register in registers)


def _matrix(
    strings: PauliStrings, weights: np.ndarray, states: np.ndarray, levels: np.ndarray, duration: float
) -> tuple[scipy.sparse.csr_array, float]:
    """Return Σ_l weights[l] P_l on a register's `states` without its tiny entries, and a bound on their norm.

    The frame's diagonal part takes the `levels` on those states.
    """
    which, values = np.flatnonzero(weights), np.arange(len(states))
    flips, scale = np.searchsorted(states, strings.masks[0][which]), np.abs(weights).sum()
    threshold = max(_ROUND_OFF * scale, min(_TINY * scale, _LEAK / duration))
    rows, columns, entries = [values[:0]], [values[:0]], [np.zeros(0, dtype=complex)]
    dropped = 0.0
    for flip in np.unique(flips):
        members = which[flips == flip]
        column = strings.amplitudes(members, states) @ weights[members]
        if flip:
            whole, parts = column.copy(), column.view(float)
            parts[np.abs(parts) <= threshold] = 0
            forbidden = np.abs(levels[:, values ^ flip] - levels).max(axis=0) > _TINY * np.abs(levels).max()
            column[forbidden & (np.abs(column) < _FORBIDDEN * scale)] = 0
            dropped += float(np.abs(whole - column).max())
        kept = np.flatnonzero(column)
        rows.append(kept ^ flip)
        columns.append(kept)
        entries.append(column[kept])
    places = np.concatenate(rows), np.concatenate(columns)
    return scipy.sparse.csr_array((np.concatenate(entries), places), 2 * (len(values),)), dropped


def diagonal_part(strings: PauliStrings, frame: Frame, states: np.ndarray) -> np.ndarray:
    """Σ_l diagonal[l] P_l on the given basis states."""
    total, which = np.zeros(len(states)), frame.diagonal != 0
    for z, weight in zip(strings.masks[1][which], frame.diagonal[which], strict=True):
        total += np.where(np.bitwise_count(states & z) & 1, -weight, weight)
    return total


def check_commutation(strings: PauliStrings, frame: Frame, registers: list[Register], states: np.ndarray) -> None:
    """Refuse a diagonal part that, on these basis states, varies within a block of some register."""
    diagonal, tolerance = diagonal_part(strings, frame, states), _TINY * np.abs(frame.diagonal).sum()
    for register in registers if frame.diagonal.any() else []:
        values = register.values(states)
        for piece in range(len(frame.static)):
            moved = states ^ ((values ^ register.roots(piece)[values]) << register.shift)
            if np.abs(diagonal_part(strings, frame, moved) - diagonal).max() > tolerance:
                raise InputError(
                    "The frame's diagonal part does not commute with its static part, so its evolution does "
                    "not factorise. Move the diagonal part out of the frame."
                )
