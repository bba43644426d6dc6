"""H as a sum of products of an α and a β operator, cut into the tiles that the kernels apply."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse

from scatter.electronic.determinants.strings import (
    Elements,
    excitations,
    joined,
    same_spin_coupling,
    same_spin_energy,
)
from scatter.electronic.determinants.symmetry import SortedStrings, Symmetry
from scatter.electronic.determinants.tiles import ELEMENT, ROW_BYTES, TILE, WIDTH
from scatter.electronic.integrals.layout import Layout, pair_index

ALPHA, BETA = 0, 1


@dataclass(frozen=True, eq=False)
class Products:
    """The arguments of `apply_tiles`, whose values are `value_map` times the packed integrals."""

    tiles: np.ndarray
    starts: np.ndarray
    elements: np.ndarray
    value_map: scipy.sparse.csr_array


class _Factor(NamedTuple):
    """Where a sparse matrix F has its rows and its values."""

    first_row: int
    first_value: int


def products(layout: Layout, spins: tuple[SortedStrings, SortedStrings], symmetry: Symmetry) -> Products:
    """H = (H_α - iD_α) ⊗ 1 + 1 ⊗ (H_β - iD_β) + Σ_pq E^α_pq ⊗ Σ_rs (pq|rs) E^β_rs, within one block."""
    builder = _Builder(layout, spins, symmetry)
    factors: dict[int, list[_Factor]] = {}
    for spin, own in enumerate(spins):
        if own.count not in factors:
            parts = same_spin_energy(layout, own.count), same_spin_coupling(layout, own.count)
            factors[own.count] = [builder.same_spin_factor(own, part) for part in parts]
        everyone = np.arange(len(spins[1 - spin].parity))
        for factor, imaginary in zip(factors[own.count], (False, True), strict=True):
            builder.add_product(spin, factor, everyone, everyone, np.ones(len(everyone)), imaginary)
    if spins[ALPHA].count and spins[BETA].count:
        single = excitations(layout.norb, spins[ALPHA].count)
        pairs = pair_index(single.p, single.q)
        for pair, factor in enumerate(builder.opposite_spin_factors()):
            chosen = np.flatnonzero(pairs == pair)
            builder.add_product(BETA, factor, single.target[chosen], single.source[chosen], single.sign[chosen])
    return builder.finish()


class _Builder:
    """Builds a block's tiles. The amplitudes are one matrix (α, β) for each class of α strings, one after another."""

    def __init__(self, layout: Layout, spins: tuple[SortedStrings, SortedStrings], symmetry: Symmetry) -> None:
        self.layout, self.spins, self.symmetry = layout, spins, symmetry
        alpha, beta = (np.diff(each.starts) for each in spins)
        self.widths = beta[np.arange(len(beta)) ^ symmetry.parity]
        self.offsets = np.cumsum([0, *(alpha * self.widths)])
        self.tiles = [np.zeros(0, dtype=TILE)]
        self.lengths: list[np.ndarray] = []
        self.elements: list[np.ndarray] = []
        self.maps: list[scipy.sparse.csr_array] = []

    def finish(self) -> Products:
        starts = np.cumsum(np.concatenate([[0], *self.lengths])).astype(np.uint64)
        value_map = scipy.sparse.vstack(self.maps, format="csr")
        return Products(np.concatenate(self.tiles), starts, np.concatenate(self.elements), value_map)

    def _add_rows(self, count: int, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> int:
        """Store `count` rows with the given elements, and return the index of the first."""
        order = np.lexsort((columns, rows))
        elements = np.empty(len(rows), dtype=ELEMENT)
        elements["column"], elements["value"] = columns[order] * ROW_BYTES, values[order]
        self.elements.append(elements)
        self.lengths.append(np.bincount(rows, minlength=count))
        return sum(map(len, self.lengths[:-1]))

    def _add_values(self, count: int, values: np.ndarray, integrals: np.ndarray, weights: np.ndarray) -> int:
        """Store `count` values as sums of weighted integrals, and return the index of the first."""
        places = values.astype(np.int32), integrals.astype(np.int32)
        self.maps.append(scipy.sparse.csr_array((weights, places), (count, self.layout.size)))
        return sum(each.shape[0] for each in self.maps[:-1])

    def same_spin_factor(self, own: SortedStrings, matrix: Elements) -> _Factor:
        """Store a one-spin `matrix` that conserves the strings' parity. Each element has a value of its own."""
        kept = own.parity[matrix.target] == own.parity[matrix.source]
        target, source, integral, weight = (array[kept] for array in matrix)
        size = len(own.parity)
        places, value = np.unique(own.position[target] * size + own.rank[source], return_inverse=True)
        first_row = self._add_rows(size, *np.divmod(places, size), np.arange(len(places)))
        return _Factor(first_row, self._add_values(len(places), value, integral, weight))

    def opposite_spin_factors(self) -> Iterator[_Factor]:
        """Store and yield F = Σ_rs (pq|rs) E^β_rs for each pair p ≥ q.

        Pairs of one parity share their rows. The values of each are (pq|rs), then -(pq|rs), then F's diagonal.
        """
        layout, beta, parities = self.layout, self.spins[BETA], np.array(self.symmetry.parities)
        single, size = excitations(layout.norb, beta.count), len(beta.parity)
        pair_parity = parities[layout.pairs[0]] ^ parities[layout.pairs[1]]
        excited, moves = pair_index(single.p, single.q), single.p != single.q
        for_pair: dict[int, _Factor] = {}
        for parity in np.unique(pair_parity):
            pairs = np.flatnonzero(pair_parity == parity)
            chosen = moves & (pair_parity[excited] == parity)
            target, source = single.target[chosen], single.source[chosen]
            value = np.searchsorted(pairs, excited[chosen]) + len(pairs) * (single.sign[chosen] < 0)
            # Each part lists (pq, value, rs, weight).
            pq, count = np.arange(len(pairs))[:, None], 2 * len(pairs)
            parts: list[tuple] = [(pq, pq.T, pairs, 1.0), (pq, len(pairs) + pq.T, pairs, -1.0)]
            if parity == 0:
                everyone = np.arange(size)
                target, source = np.append(target, everyone), np.append(source, everyone)
                value = np.append(value, count + everyone)
                parts.append((pq, count + single.target[~moves], excited[~moves], 1.0))
                count += size
            first_row = self._add_rows(size, beta.position[target], beta.rank[source], value)
            pq, value, rs, weight = joined(*parts)
            integral = layout.eri.start + pair_index(pairs[pq], rs)
            first_value = self._add_values(len(pairs) * count, pq * count + value, integral, weight)
            for_pair |= {
                pair: _Factor(first_row, first_value + index * count) for index, pair in enumerate(pairs.tolist())
            }
        return (for_pair[pair] for pair in range(layout.npair))

    def _strides(self, spin: int, lane_class: int) -> tuple[int, int, int]:
        """Return a class's first amplitude, and the strides to the other spin's next string and to `spin`'s next."""
        if spin == BETA:
            return self.offsets[lane_class], self.widths[lane_class], 1
        alpha_class = lane_class ^ self.symmetry.parity
        return self.offsets[alpha_class], 1, self.widths[alpha_class]

    def add_product(
        self,
        spin: int,
        factor: _Factor,
        targets: np.ndarray,
        sources: np.ndarray,
        signs: np.ndarray,
        imaginary: bool = False,
    ) -> None:
        """Add A ⊗ F, or -i times it. F acts on `spin`, and A takes the other's `sources` to `signs` × `targets`."""
        own, other = self.spins[spin], self.spins[1 - spin]
        for lane_class in np.unique(other.parity[targets]):
            chosen = np.flatnonzero(other.parity[targets] == lane_class)
            chosen = chosen[np.argsort(targets[chosen])]
            source_class, own_class = other.parity[sources[chosen[0]]], lane_class ^ self.symmetry.parity
            firsts = np.arange(0, len(chosen), WIDTH)
            lanes = chosen[np.minimum(firsts[:, None] + np.arange(WIDTH), len(chosen) - 1)]
            ranks = other.rank[targets[lanes]]

            low, high = np.zeros(len(firsts), dtype=int), np.full(len(firsts), len(own.members[own_class]))
            if self.symmetry.exchange:
                # Only the amplitudes whose β string does not come after their α string are computed.
                lane_positions = other.position[targets[lanes]] - own.starts[own_class]
                if spin == BETA:
                    high = np.minimum(high, lane_positions[:, -1] + 1)
                else:
                    low = np.maximum(low, lane_positions[:, 0])

            tiles = np.zeros(len(firsts), dtype=TILE)
            tiles["lanes"], tiles["sign"] = np.minimum(WIDTH, len(chosen) - firsts), signs[lanes]
            tiles["first_row"] = factor.first_row + own.starts[own_class] + low
            tiles["first_value"] = factor.first_value
            offset, across, along = self._strides(spin, lane_class)
            tiles["target"] = offset + ranks * across + low[:, None] * along
            tiles["targets"], tiles["target_stride"] = high - low, along
            offset, across, along = self._strides(spin, source_class)
            tiles["source"] = offset + other.rank[sources[lanes]] * across + imaginary * self.offsets[-1]
            tiles["sources"], tiles["source_stride"] = len(own.members[source_class ^ self.symmetry.parity]), along
            self.tiles.append(tiles[(tiles["targets"] > 0) & (tiles["sources"] > 0)])
