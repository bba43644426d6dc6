"""Gate counts of the circuits' building blocks. docs/methods.md derives each one."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scatter.costs.measurement import FrameSizes, Sizes
from scatter.errors import InputError

# Beyond this a generic unitary's gate count, times any number of calls, overflows a float.
_MAX_GENERIC_QUBITS = 400
_CNOTS_PER_TOFFOLI, _T_PER_TOFFOLI = 6, 7


@dataclass(frozen=True)
class Gates:
    """Single-qubit `rotations` by any angle, `cnots` (or other two-qubit Cliffords) and `toffolis`."""

    rotations: float = 0.0
    cnots: float = 0.0
    toffolis: float = 0.0

    def __add__(self, other: Gates) -> Gates:
        return Gates(self.rotations + other.rotations, self.cnots + other.cnots, self.toffolis + other.toffolis)

    def __rmul__(self, count: float) -> Gates:
        return Gates(count * self.rotations, count * self.cnots, count * self.toffolis)

    @property
    def two_qubit(self) -> float:
        """The CNOTs, with those of the Toffoli gates."""
        return self.cnots + _CNOTS_PER_TOFFOLI * self.toffolis

    def t_gates(self, per_rotation: int) -> float:
        """The T gates of the Toffoli gates, and of the rotations at `per_rotation` each."""
        return per_rotation * self.rotations + _T_PER_TOFFOLI * self.toffolis


CONTROLLED_ROTATION = Gates(rotations=2, cnots=2)
CONTROLLED_SWAP = Gates(cnots=2, toffolis=1)


def bits(ratio: float) -> int:
    """How many bits resolve one part in `ratio`; at least one."""
    return math.ceil(math.log2(max(ratio, 2.0)))


def t_per_rotation(rotations: float, error: float) -> int:
    """T gates for each of `rotations` that share a diamond-norm `error`.

    Each may err by δ = error / (2 × rotations) in the spectral norm, which takes 10 + 4 log2(1/δ)
    (Selinger, arXiv:1212.6253).
    """
    return 10 + math.ceil(4 * math.log2(2 * max(rotations, 1.0) / error))


def register_unitary(qubits: int, quadratic: bool) -> Gates:
    """Any unitary on a register by Shannon decomposition, or a free-fermion one by Givens rotations."""
    if quadratic:
        return qubits * (qubits - 1) / 2 * Gates(rotations=3, cnots=2) + Gates(rotations=qubits)
    if qubits > _MAX_GENERIC_QUBITS:
        raise InputError(f"A generic unitary on {qubits} qubits takes too many gates to count. Use the lab frame.")
    return Gates(rotations=1.5 * (4.0**qubits - 2.0**qubits), cnots=0.75 * 4.0**qubits - 1.5 * 2.0**qubits)


def frame_call(frame: FrameSizes) -> Gates:
    """H0's evolution between two times that are known when the circuit is compiled."""
    diagonal = Gates(rotations=frame.diagonal_strings, cnots=frame.diagonal_cnots)
    return sum((register_unitary(qubits, frame.quadratic) for qubits in frame.registers), diagonal)


def controlled_frame_call(frame: FrameSizes, time_bits: int) -> Gates:
    """H0's evolution for a time held in a register: into the eigenbasis, a phase for each bit, and back."""
    gates = Gates(cnots=frame.diagonal_cnots) + frame.diagonal_strings * time_bits * CONTROLLED_ROTATION
    for qubits in frame.registers:
        phases = qubits * CONTROLLED_ROTATION if frame.quadratic else 2.0 ** (qubits + 1) * Gates(1, 1)
        gates = gates + 2 * register_unitary(qubits, frame.quadratic) + time_bits * phases
    return gates


def index_bits(sizes: Sizes) -> int:
    """The register that names a string, or none."""
    return bits(sizes.strings + 1)


def block_encoding(sizes: Sizes, model: str, angle_bits: int) -> Gates:
    """PREPARE, SELECT and PREPARE†, for angles that the coefficient oracle has written to a register."""
    select = Gates(cnots=sizes.strings + sizes.letters, toffolis=2 * sizes.strings)
    if model == "lcu":
        return select + 2 * index_bits(sizes) * angle_bits * CONTROLLED_ROTATION
    return select + (4 * index_bits(sizes) + angle_bits) * CONTROLLED_ROTATION


def comparators(order: int) -> int:
    """In the odd-even transposition network that sorts `order` times."""
    return order * (order - 1) // 2


def time_ordering(order: int, point_bits: int) -> Gates:
    """Prepare the order in unary, draw that many times and sort them; then undo it all."""
    compare = Gates(cnots=4 * point_bits + 1, toffolis=2 * point_bits)
    sort = comparators(order) * (compare + (point_bits + 1) * CONTROLLED_SWAP)
    return 2 * (order * CONTROLLED_ROTATION + sort) + Gates(rotations=1)


def reflection(qubits: int) -> Gates:
    """The reflection about |0⟩, by a ladder of Toffoli gates and its inverse."""
    return Gates(cnots=1, toffolis=2 * max(qubits - 2, 0))
