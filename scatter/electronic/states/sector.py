"""The determinants with a fixed number of electrons of each spin, and operators among them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import product
from math import comb

import numpy as np
import scipy.sparse

from scatter.electronic.determinants.block import Block, Operator
from scatter.electronic.determinants.strings import excitations
from scatter.electronic.determinants.symmetry import Symmetry, reflections, split
from scatter.electronic.integrals.layout import Layout
from scatter.hamiltonians.sparse import SparseHamiltonian

#: A sector of up to so many determinants is small: its matrix can be diagonalised whole.
SMALL_SECTOR = 1600


@dataclass(frozen=True)
class Sector:
    """States are flat vectors over (α string, β string), as PySCF's FCI has them.

    Any sector applies operators without their matrices. A small one can also give the matrices' entries, as a
    linear map of the integrals.
    """

    layout: Layout
    nelec: tuple[int, int]
    _blocks: dict[Symmetry, Block] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def shape(self) -> tuple[int, int]:
        return comb(self.layout.norb, self.nelec[0]), comb(self.layout.norb, self.nelec[1])

    @cached_property
    def dimension(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def small(self) -> bool:
        return self.dimension <= SMALL_SECTOR

    @property
    def matrix(self) -> SparseHamiltonian:
        """The map from integrals to a small sector's entries."""
        return self.whole.matrix

    def dense(self, vectors: np.ndarray) -> np.ndarray:
        """The matrices of packed integrals (..., size) in a small sector."""
        return self.matrix.dense(vectors)

    def block(self, symmetry: Symmetry) -> Block:
        """The determinants of one symmetry, with whatever tables they have already built."""
        return self._blocks.setdefault(symmetry, Block(self.layout, self.nelec, symmetry))

    @cached_property
    def whole(self) -> Block:
        """The block of no symmetry, which holds every determinant in the sector's order."""
        return self.block(Symmetry(self.layout.norb * (0,)))

    def parts(self, state: np.ndarray, present: np.ndarray, negligible: float) -> list[tuple[Block, np.ndarray]]:
        """Split a state among the blocks that a Hamiltonian never mixes.

        Args:
            state: Amplitudes over the sector's determinants.
            present: Whether each packed integral is ever more than round-off.
            negligible: A part whose norm is no more than this is left out.

        Returns:
            Each block, with the state's part over the block's `places`. Two blocks may share their places.
        """
        found = split(state, self.nelec, reflections(self.layout, present), negligible)
        return [(block, part[block.places]) for symmetry, part in found.items() for block in [self.block(symmetry)]]

    def operator(self, vector: np.ndarray) -> Operator:
        """H - iD with the packed integrals `vector`, ready to be applied to many states."""
        return self.whole.operator(vector)

    def apply(self, vector: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The operator with the packed integrals `vector`, applied to a state."""
        return self.operator(vector)(state)

    def density(self, state: np.ndarray) -> np.ndarray:
        """ρ such that ρ · vector is the expectation of the operator with the packed integrals `vector`."""
        return self.whole.density(state)

    @cached_property
    def spin_squared(self) -> scipy.sparse.csr_array:
        """S² = S_z (S_z + 1) + N_β - Σ_pq E^α_pq E^β_qp."""
        projection = (self.nelec[0] - self.nelec[1]) / 2
        everyone = np.arange(self.dimension)
        rows, columns = [everyone], [everyone]
        values = [np.full(self.dimension, projection * (projection + 1) + self.nelec[1])]
        alpha, beta = (excitations(self.layout.norb, count) for count in self.nelec)
        # With one spin alone there is nothing to exchange.
        for p, q in product(range(self.layout.norb if min(self.nelec) else 0), repeat=2):
            up, down = (alpha.p == p) & (alpha.q == q), (beta.p == q) & (beta.q == p)
            rows.append(np.add.outer(alpha.target[up] * self.shape[1], beta.target[down]).ravel())
            columns.append(np.add.outer(alpha.source[up] * self.shape[1], beta.source[down]).ravel())
            values.append(-np.outer(alpha.sign[up], beta.sign[down]).ravel())
        places = np.concatenate(rows), np.concatenate(columns)
        return scipy.sparse.csr_array((np.concatenate(values), places), 2 * (self.dimension,))

    @cached_property
    def spin_bases(self) -> dict[int, np.ndarray]:
        """For each 2S, orthonormal columns that span the states of that total spin in a small sector."""
        values, vectors = np.linalg.eigh(self.spin_squared.toarray())
        spins = np.rint(np.sqrt(1 + 4 * values) - 1).astype(int)
        return {int(spin): vectors[:, spins == spin] for spin in np.unique(spins)}


@lru_cache(maxsize=128)
def sector(layout: Layout, nelec: tuple[int, int]) -> Sector:
    """A sector, with whatever tables it has already built."""
    return Sector(layout, nelec)
