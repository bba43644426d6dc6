"""Gate counts of the circuits' primitives. docs/derivations/primitives.md gives each one's source.

Counts of Toffoli gates and rotations are those of the constructions. Counts of CNOTs are estimates that take half of
a table's bits to be set.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, lru_cache

#: A Toffoli gate is made of 4 T gates, and a catalysed factory turns its state into 2.
T_IN_A_TOFFOLI, T_FOR_A_TOFFOLI = 4, 2
CNOTS_IN_A_TOFFOLI = 6
# The mean T count of mixed-fallback synthesis is this slope × log2(1 / diamond error), plus this constant.
_T_SLOPE, _T_CONSTANT = 0.53, 5.3


# These are shared by caches and never changed. They are not frozen, since that makes one three times slower to build.
@dataclass(slots=True)
class Gates:
    """The gates and the work qubits of one piece of a circuit.

    Attributes:
        rotations: Single-qubit rotations by known angles, which are synthesised.
        cnots: Two-qubit Clifford gates, other than those within Toffoli gates.
        toffolis: Toffoli gates. One that measurement uncomputes counts once.
        roundings: Angles that are rounded to the bits of the phase-gradient register.
        work: Qubits that it borrows and returns. Pieces that follow each other share them.
    """

    rotations: float = 0.0
    cnots: float = 0.0
    toffolis: float = 0.0
    roundings: float = 0.0
    work: float = 0.0

    def __add__(self, other: Gates) -> Gates:
        return Gates(
            self.rotations + other.rotations,
            self.cnots + other.cnots,
            self.toffolis + other.toffolis,
            self.roundings + other.roundings,
            max(self.work, other.work),
        )

    def __rmul__(self, count: float) -> Gates:
        work = self.work if count else 0.0
        return Gates(count * self.rotations, count * self.cnots, count * self.toffolis, count * self.roundings, work)

    def holding(self, qubits: float) -> Gates:
        """Return these gates with so many more work `qubits` in use."""
        return Gates(self.rotations, self.cnots, self.toffolis, self.roundings, self.work + qubits)

    @property
    def two_qubit(self) -> float:
        """The CNOTs, with those of the Toffoli gates."""
        return self.cnots + CNOTS_IN_A_TOFFOLI * self.toffolis

    def t_gates(self, per_rotation: int) -> float:
        """The T gates of the Toffoli gates, and of the rotations at `per_rotation` each."""
        return per_rotation * self.rotations + T_IN_A_TOFFOLI * self.toffolis

    def in_toffolis(self, per_rotation: int) -> float:
        """The Toffoli gates, and those whose states would supply the rotations' T gates."""
        return self.toffolis + per_rotation * self.rotations / T_FOR_A_TOFFOLI


CONTROLLED_ROTATION = Gates(rotations=2, cnots=2)


def bits(ratio: float) -> int:
    """How many bits resolve one part in `ratio`; at least one."""
    return math.ceil(math.log2(max(ratio, 2.0)))


def t_per_rotation(rotations: float, error: float) -> int:
    """The mean T gates for each of `rotations` that share a diamond-norm `error`, by mixed fallback."""
    return math.ceil(_T_SLOPE * (math.log2(max(rotations, 1.0)) - math.log2(error)) + _T_CONSTANT)


def unary_iteration(entries: float) -> Gates:
    """Raise one flag after another, each for one value of an index, under a control."""
    return Gates(cnots=entries, toffolis=max(entries - 1, 0), work=bits(entries))


@lru_cache(maxsize=1024)
def lookup(entries: float, width: float, tables: float = 1.0, room: float = math.inf) -> Gates:
    """Read a word of `width` bits from one of several `tables` of `entries` words (QROAM).

    Reading k words at once takes tables × ⌈entries / k⌉ - 2 + width × (k - 1) Toffoli gates. The spare words are
    measured at once, so they count as work, and the word itself does not. They take at most `room` qubits.
    """
    copies = block_size(entries, width, tables, room)
    rows = tables * math.ceil(entries / copies)
    toffolis = _decoder(rows) + width * (copies - 1)
    cnots = tables * entries * width / 2 + 2 * width * (copies - 1)
    return Gates(cnots=cnots, toffolis=toffolis, work=width * (copies - 1) + bits(rows))


@lru_cache(maxsize=1024)
def unlookup(entries: float, tables: float = 1.0, room: float = math.inf) -> Gates:
    """Erase a word by measuring it, and mend the phases with tables × ⌈entries / k⌉ + k - 4 Toffoli gates."""
    copies = block_size(entries, 1, tables, room)
    rows = tables * math.ceil(entries / copies)
    return Gates(cnots=tables * entries / 2, toffolis=_decoder(rows) + _decoder(copies), work=copies + bits(rows))


def _decoder(entries: float) -> float:
    """The Toffoli gates of a unary iteration with no control."""
    return max(entries - 2, 0)


def block_size(entries: float, width: float, tables: float = 1.0, room: float = math.inf) -> float:
    """Return the power of two k for which a lookup is cheapest, among those whose spare words fit in `room` qubits."""
    fewer = 2.0 ** max(math.floor(math.log2(min(math.sqrt(tables * entries / width), entries, 1 + room / width))), 0)
    if width * (2 * fewer - 1) > room:
        return fewer
    saved = tables * (math.ceil(entries / fewer) - math.ceil(entries / (2 * fewer)))
    return 2 * fewer if saved > width * fewer else fewer


def addition(width: float) -> Gates:
    """Add one register to another, modulo 2^`width`."""
    return Gates(cnots=6 * width, toffolis=width - 1, work=width - 1)


def comparison(width: float) -> Gates:
    """Flag which of two registers is the larger."""
    return Gates(cnots=6 * width, toffolis=width, work=width)


def controlled_swap(width: float) -> Gates:
    return Gates(cnots=2 * width, toffolis=width)


def phase_addition(width: int) -> Gates:
    """Rotate by an angle held in a register, in either sense, by adding it to a phase-gradient state."""
    return Gates(cnots=8 * width, toffolis=max(width - 2, 0), roundings=1, work=width)


def uniform(entries: int) -> Gates:
    """A uniform superposition of `entries` values: Hadamard gates, and exact amplification for the odd factor."""
    odd = entries // (entries & -entries)
    if odd == 1:
        return Gates()
    return Gates(rotations=2, cnots=12 * bits(odd), toffolis=3 * bits(odd) - 1, work=bits(odd) + 1)


def alias_sampling(entries: int, label: int, keep: int, extra: int, tables: float, room: float) -> Gates:
    """Draw one of `entries` labels with the weights of one of several `tables`, and later undo the draw.

    A uniform index reads a threshold of `keep` bits, another entry's label of `label` bits, and the `extra` bits of its
    own label that the index does not give. A uniform number, compared with the threshold, chooses between the labels.
    The comparison keeps its carries, so measurements undo it.
    """
    word = keep + label + extra
    choice = comparison(keep) + 2 * (uniform(entries) + controlled_swap(label))
    return (choice + lookup(entries, word, tables, room) + unlookup(entries, tables, room)).holding(word + 1)


def reflection(qubits: float) -> Gates:
    """The reflection about |0⟩, by a chain of AND gates."""
    return Gates(cnots=1, toffolis=max(qubits - 2, 0), work=max(qubits - 2, 0))


@cache
def comparators(count: int) -> int:
    """Count the comparators in Batcher's merge-exchange network, which sorts `count` items."""
    total, top = 0, 1 << max((count - 1).bit_length() - 1, 0)
    stride = top
    while stride:
        reach, side, distance = top, 0, stride
        while distance:
            total += sum(index & stride == side for index in range(count - distance))
            distance, reach, side = reach - stride, reach // 2, stride
        stride //= 2
    return total


def register_unitary(qubits: int, quadratic: bool) -> Gates:
    """Any unitary on a register by Shannon decomposition, or a free-fermion one by Givens rotations."""
    if quadratic:
        return qubits * (qubits - 1) / 2 * Gates(rotations=3, cnots=2) + Gates(rotations=qubits)
    return Gates(rotations=1.5 * (4.0**qubits - 2.0**qubits), cnots=0.75 * 4.0**qubits - 1.5 * 2.0**qubits)
