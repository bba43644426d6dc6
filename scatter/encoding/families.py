"""The magnitudes and weights of the Jordan-Wigner strings, in closed form and with no letters.

In Majorana operators each product of two or four is one Pauli string, and H has three kinds of them:

| strings | magnitude |
|---|---|
| one electron hops from q to p, or stays | ½ t_pq or ½ D_pq, with t_pq = h_pq + Σ_r (pq|rr) - ½ Σ_r (pr|rq) |
| two electrons of opposite spins | ¼ (pq|rs) |
| two electrons of one spin, p ≠ r and q ≠ s | ¼ [(pq|rs) - (ps|rq)] |

Up to eight strings share a magnitude at all times. They are a *family*, and a norm needs each family only once.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np
import scipy.sparse

from scatter.electronic.integrals.layout import Layout, pair_index
from scatter.hamiltonians.strings import LETTERS, PauliStrings
from scatter.numerics.compiler import kernel

#: A family's coefficients are ±(amplitudes[first] - amplitudes[second]) × SCALE. It has `strings` strings, with
#: `letters` letters in all and at most `heaviest` in one. Families whose strings flip the same qubits, up to an
#: exchange of the spins, are listed together. The last of them has the number of those sets of qubits as `flips`.
FAMILY = np.dtype(
    [("first", "i4"), ("second", "i4"), ("letters", "i2"), ("heaviest", "i2"), ("strings", "i2"), ("flips", "i2")]
)
SCALE = 0.25
# The place of the constant, which is no string's coefficient, holds a zero among the amplitudes.
_NOTHING = 0


@dataclass(frozen=True, eq=False)
class Families:
    """Every string of a `layout` but the identity, as a `table` of `FAMILY` records.

    `field` (pairs, integrals) takes packed integrals to t_pq.
    """

    layout: Layout
    table: np.ndarray
    field: scipy.sparse.csr_array

    def amplitudes(self, integrals: np.ndarray) -> np.ndarray:
        """Packed integrals (..., terms, size) as (..., size, terms), with 2t for h, 2D for D and 0 for the constant."""
        amplitudes = integrals.swapaxes(-1, -2).copy()
        for block in amplitudes.reshape(-1, *amplitudes.shape[-2:]):
            block[self.layout.h] = self.field @ block
        amplitudes[..., : self.layout.eri.start, :] *= 0.5 / SCALE
        amplitudes[..., _NOTHING, :] = 0.0
        return amplitudes

    def magnitudes(self, amplitudes: np.ndarray) -> np.ndarray:
        """Each family's |coefficient| for one vector of amplitudes, or for each column of several."""
        return SCALE * np.abs(amplitudes[self.table["first"]] - amplitudes[self.table["second"]])


def family_count(layout: Layout) -> int:
    """Count the families: one for each integral but the constant, and one for each two pairs of distinct orbitals."""
    return layout.size - 1 + layout.two_body * comb(comb(layout.norb, 2) + 1, 2)


@lru_cache(maxsize=2)
def families(layout: Layout) -> Families:
    """The families in OpenFermion's conventions, where the spins are interleaved."""
    table = np.zeros(family_count(layout), FAMILY)
    _list_families(table, layout.norb, layout.two_body)
    rows = np.arange(layout.npair)[:, None]
    columns, weights = [layout.h.start + rows], [np.ones(1)]
    if layout.two_body:
        p, q, r = layout.pairs[0][:, None], layout.pairs[1][:, None], np.arange(layout.norb)
        columns += [layout.eri_index(p, q, r, r), layout.eri_index(p, r, r, q)]
        weights += [np.ones(layout.norb), np.full(layout.norb, -0.5)]
    values, row, column = map(np.ravel, np.broadcast_arrays(np.hstack(weights), rows, np.hstack(columns)))
    return Families(layout, table, scipy.sparse.csr_array((values, (row, column)), (layout.npair, layout.size)))


def one_electron_strings(layout: Layout) -> tuple[PauliStrings, np.ndarray, np.ndarray]:
    """One string of each family of t and D, the place of its amplitude, and the factor that gives its coefficient."""
    spins, qubits = layout.qubits // layout.norb, np.arange(layout.qubits)
    (p, q), (row, column) = layout.pairs, layout.strict_pairs
    high, low = (spins * np.concatenate(ends)[:, None] + spins - 1 for ends in ((p, row), (q, column)))
    x, y, z = map(LETTERS.index, "XYZ")
    ends = np.where((qubits == high) & (np.arange(len(high))[:, None] >= layout.npair), y, x)
    letters = np.where((qubits == low) ^ (qubits == high), ends, z * ((qubits >= low) & (qubits <= high)))
    places = np.concatenate([layout.h.start + pair_index(p, q), layout.coupling_index(row, column)])
    signs = np.concatenate([np.where(p == q, -1.0, 1.0), -np.ones(len(row))])
    return PauliStrings(letters.astype(np.uint8)), places, SCALE * signs


@kernel
def _list_families(table: np.ndarray, norb: int, two_body: bool) -> None:
    """Fill the table: the strings that flip no qubit, then two qubits, then four."""
    spins, coupling, eri = 1 + two_body, 1 + norb * (norb + 1) // 2, 1 + norb**2
    row = 0
    for p in range(norb):
        row = _add(table, row, 1 + _pair(p, p), _NOTHING, spins, 1, 1)
        for q in range((p + 1) * two_body):
            row = _add_opposite(table, row, eri, p, p, q, q)
            if q < p:
                row = _add_parallel(table, row, eri, p, p, q, q)
    table[row - 1].flips = 1
    for p in range(norb):
        for q in range(p):
            weight = spins * (p - q) + 1
            row = _add(table, row, 1 + _pair(p, q), _NOTHING, 2 * spins, weight, weight)
            row = _add(table, row, coupling + _pair(p, q) - p, _NOTHING, 2 * spins, weight, weight)
            for r in range(norb * two_body):
                row = _add_opposite(table, row, eri, p, q, r, r)
                if r != p and r != q:
                    row = _add_parallel(table, row, eri, p, q, r, r)
            table[row - 1].flips = spins
    for p in range(norb * two_body):
        for q in range(p):
            for r in range(p + 1):
                for s in range(q + 1 if r == p else r):
                    row = _add_opposite(table, row, eri, p, q, r, s)
                    table[row - 1].flips = 1 if (p, q) == (r, s) else 2
                    if r < q:
                        row = _add_parallel(table, row, eri, p, q, r, s)
                        row = _add_parallel(table, row, eri, p, r, q, s)
                        row = _add_parallel(table, row, eri, p, q, s, r)
                        table[row - 1].flips = 2


@kernel
def _add_opposite(table: np.ndarray, row: int, eri: int, p: int, q: int, r: int, s: int) -> int:
    """Write the family of (pq|rs) for opposite spins. Either pair may take either spin, and a hop has two strings."""
    strings = (1 + (p != q)) * (1 + (r != s)) * (1 + ((p, q) != (r, s)))
    one, other = _weight(2 * p, 2 * q, 2 * r + 1, 2 * s + 1), _weight(2 * p + 1, 2 * q + 1, 2 * r, 2 * s)
    return _add(table, row, eri + _pair(_pair(p, q), _pair(r, s)), _NOTHING, strings, one, other)


@kernel
def _add_parallel(table: np.ndarray, row: int, eri: int, p: int, q: int, r: int, s: int) -> int:
    """Write the family of (pq|rs) - (ps|rq), for either spin, and with {p, r} and {q, s} exchanged."""
    direct, exchange = _pair(_pair(p, q), _pair(r, s)), _pair(_pair(p, s), _pair(r, q))
    strings, weight = 2 * (1 + (_pair(p, r) != _pair(q, s))), _weight(2 * p, 2 * q, 2 * r, 2 * s)
    return _add(table, row, eri + direct, eri + exchange, strings, weight, weight)


@kernel
def _add(table: np.ndarray, row: int, first: int, second: int, strings: int, weight: int, other_weight: int) -> int:
    """Write a family whose strings have two weights in equal numbers, and return the next row."""
    family = table[row]
    family.first, family.second, family.strings = first, second, strings
    family.letters, family.heaviest = strings * (weight + other_weight) // 2, max(weight, other_weight)
    return row + 1


@kernel
def _weight(a: int, b: int, c: int, d: int) -> int:
    """The letters of four Majorana operators on these qubits. Sorted, they span two runs of qubits."""
    a, b, c, d = min(a, b), max(a, b), min(c, d), max(c, d)
    lowest, highest = min(a, c), max(b, d)
    second, third = min(max(a, c), min(b, d)), max(max(a, c), min(b, d))
    # Where the runs meet, their letters cancel.
    return (second - lowest + 1) + (highest - third + 1) - 2 * (second == third)


@kernel
def _pair(p: int, q: int) -> int:
    return max(p, q) * (max(p, q) + 1) // 2 + min(p, q)
