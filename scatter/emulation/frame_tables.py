"""A frame's eigenbasis, laid out for the kernels on one tapered state."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse

from scatter.emulation.kernels.diagonal import phase_diagonal
from scatter.emulation.kernels.frames import COMPLEX, PASS, PHASES, REAL, frame_pass, mix_sparse
from scatter.emulation.kernels.simd import AMPLITUDES, BYTES, aligned, aligned_copy
from scatter.emulation.registers import Register
from scatter.emulation.taper import AMPLITUDE_BITS, Taper
from scatter.numerics.parallel import Crew

MAX_TABLE_BYTES = 2**27


class _Pass(NamedTuple):
    """The fields of a `PASS`."""

    table: int
    stride: int
    width: int
    parts: int
    span: int


@dataclass(frozen=True, eq=False)
class PieceTables:
    """The arguments of `rotate_framed` for one static piece. `passes` points into `tables`."""

    passes: np.ndarray
    rates: np.ndarray
    peaks: np.ndarray
    tables: list[np.ndarray]

    def evolve(self, buffers: np.ndarray, duration: float, phases: np.ndarray, crew: Crew) -> None:
        """Evolve the state in `buffers[0]`, using `buffers[1]`."""
        (source, target), reach = buffers, self.peaks @ np.abs([duration, phases[0]])
        for row, width in enumerate(self.passes["width"]):
            crew.run(frame_pass, source, target, self.passes, row, self.rates, duration, phases[0], reach)
            if width != PHASES:
                source, target = target, source


@dataclass(frozen=True, eq=False)
class PieceMatrices:
    """A frame's evolution on one static piece by sparse matrices, for registers whose tables would be too large."""

    energies: np.ndarray
    diagonal: np.ndarray
    into: list[tuple[np.ndarray, ...]]
    back: list[tuple[np.ndarray, ...]]

    def evolve(self, buffers: np.ndarray, duration: float, phases: np.ndarray, crew: Crew) -> None:
        """Evolve the state in `buffers[0]`, using `buffers[1]`."""
        source, target = buffers
        for factor in self.into:
            crew.run(mix_sparse, source, target, *factor)
            source, target = target, source
        source *= np.exp(-1j * (duration * self.energies + phases[0] * self.diagonal))
        for factor in self.back:
            crew.run(mix_sparse, source, target, *factor)
            source, target = target, source


@dataclass(frozen=True, eq=False)
class DiagonalPiece:
    """A frame of Z-only strings, as their `masks` and `signs` on the tapered state."""

    masks: np.ndarray
    signs: np.ndarray

    def evolve(self, buffers: np.ndarray, duration: float, phases: np.ndarray, crew: Crew) -> None:
        """Apply each string's phase to the state in `buffers[0]`."""
        crew.run(phase_diagonal, buffers[0], self.signs * phases, self.masks)


def fits_tables(taper: Taper, registers: list[Register]) -> bool:
    """Whether the tables of all pieces stay within `MAX_TABLE_BYTES`."""
    bits = [len(register.flips) for register in registers]
    contexts = taper.size >> (AMPLITUDE_BITS + sum(bits))
    entries = sum(
        4**own * (REAL if register.is_real() else COMPLEX) * len(register.matrices)
        for own, register in zip(bits, registers, strict=True)
    )
    return 2 * contexts * entries * BYTES <= MAX_TABLE_BYTES


def piece_tables(taper: Taper, registers: list[Register], diagonal: np.ndarray, piece: int) -> PieceTables:
    """Tables for a taper whose groups are the registers' flips.

    A register's value depends on its own bits, the lanes, and the bits above all groups. So one matrix
    of vectors serves each run of the state in which those highest bits, the context, are fixed.
    """
    energies, unitaries = _diagonalise(taper, registers, piece)
    span = 1 << sum(len(register.flips) for register in registers)
    contexts = np.arange(0, taper.size, span * AMPLITUDES)
    into: list[_Pass] = []
    back: list[_Pass] = []
    tables, stride = [], 1
    for register, unitary in zip(registers, unitaries, strict=True):
        width, parts = 1 << len(register.flips), REAL if register.is_real() else COMPLEX
        if width == 1:
            continue
        places = contexts[:, None, None] + AMPLITUDES * stride * np.arange(width)[:, None]
        values = register.values(taper.states[places + np.arange(AMPLITUDES)])
        rows, columns = np.broadcast_arrays(values[:, :, None], values[:, None])
        entries = unitary[rows.ravel(), columns.ravel()].reshape(rows.shape)
        for passes, matrix in (into, entries.conj().swapaxes(1, 2)), (back, entries):
            table = aligned((len(contexts), parts, width, width, AMPLITUDES, 2))
            table[:, 0] = matrix.real[..., None]
            if parts == COMPLEX:
                table[:, 1] = matrix.imag[..., None] * [-1, 1]
            tables.append(table)
            passes.append(_Pass(table.ctypes.data, stride * BYTES, width, parts, span * BYTES))
        stride *= width
    rates = np.stack([energies, diagonal])
    middle = _Pass(table=0, stride=BYTES, width=PHASES, parts=0, span=0)
    passes_in_order = np.array([*into, middle, *back[::-1]], dtype=PASS)
    # The kernel phases two vectors at once. Their E, alternating, lies at the first one's place, and D comes next.
    paired = rates.reshape(2, -1, 2, AMPLITUDES).transpose(1, 0, 3, 2)
    return PieceTables(passes_in_order, aligned_copy(paired.ravel()), np.abs(rates).max(axis=1), tables)


def piece_matrices(taper: Taper, registers: list[Register], diagonal: np.ndarray, piece: int) -> PieceMatrices:
    """The arguments of `mix_sparse` for each register's factor of W† and of W."""
    energies, unitaries = _diagonalise(taper, registers, piece)
    into: list[tuple[np.ndarray, ...]] = []
    back: list[tuple[np.ndarray, ...]] = []
    for register, unitary in zip(registers, unitaries, strict=True):
        values = register.values(taper.states)
        for factors, matrix in (into, unitary.conj().T.tocsr()), (back, unitary):
            starts = matrix.indptr.astype(np.int64)
            rows = np.repeat(np.arange(matrix.shape[0]), np.diff(starts))
            factors.append((values, starts, taper.coordinates((rows ^ matrix.indices) << register.shift), matrix.data))
    return PieceMatrices(energies, diagonal, into, back)


def _diagonalise(
    taper: Taper, registers: list[Register], piece: int
) -> tuple[np.ndarray, list[scipy.sparse.csr_array]]:
    """The energy of each amplitude in the eigenbasis, and each register's eigenvectors."""
    energies, unitaries = np.zeros(taper.size), []
    for register in registers:
        own, unitary = register.diagonalise(piece)
        energies += own[register.values(taper.states)]
        unitaries.append(unitary)
    return energies, unitaries
