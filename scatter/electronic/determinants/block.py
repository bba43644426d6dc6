"""The determinants of one symmetry, and H applied among them without its matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from scatter.electronic.determinants.matrix import matrix_in
from scatter.electronic.determinants.products import Products, products
from scatter.electronic.determinants.strings import occupations
from scatter.electronic.determinants.symmetry import SortedStrings, Symmetry
from scatter.electronic.determinants.tiles import apply_tiles, expectations
from scatter.electronic.integrals.layout import Layout, pair_index
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.numerics.parallel import Crew


@dataclass(frozen=True, eq=False)
class Block:
    """The determinants of a sector that have one `symmetry`. A block's state is `state[places]` of the sector's."""

    layout: Layout
    nelec: tuple[int, int]
    symmetry: Symmetry

    @cached_property
    def _spins(self) -> tuple[SortedStrings, SortedStrings]:
        return SortedStrings(self.symmetry.parities, self.nelec[0]), SortedStrings(
            self.symmetry.parities, self.nelec[1]
        )

    @cached_property
    def places(self) -> np.ndarray:
        """The block's determinants among the sector's."""
        alpha, beta = self._spins
        pieces = [
            np.add.outer(members * len(beta.parity), beta.members[parity ^ self.symmetry.parity]).ravel()
            for parity, members in enumerate(alpha.members)
        ]
        return np.concatenate(pieces)

    @cached_property
    def products(self) -> Products:
        return products(self.layout, self._spins, self.symmetry)

    @cached_property
    def mirror(self) -> tuple[np.ndarray, np.ndarray]:
        """Return (which, factor): under spin exchange, each amplitude is a factor times one that the tiles compute."""
        position, exchange = self._spins[0].position, self.symmetry.exchange
        alpha, beta = np.divmod(self.places, len(position))
        order = np.argsort(self.places)
        swapped = order[np.searchsorted(self.places, beta * len(position) + alpha, sorter=order)]
        computed = position[beta] <= position[alpha]
        factors = np.where(alpha == beta, (1 + exchange) / 2, np.where(computed, 1.0, exchange))
        return np.where(computed, np.arange(len(alpha)), swapped), factors

    @cached_property
    def basis(self) -> scipy.sparse.csc_array:
        """Orthonormal columns over the block's determinants that span its states."""
        size = len(self.places)
        computed, factors = self.mirror if self.symmetry.exchange else (np.arange(size), np.ones(size))
        rows = np.flatnonzero(factors)
        _, columns, members = np.unique(computed[rows], return_inverse=True, return_counts=True)
        return scipy.sparse.csc_array(
            (factors[rows] / np.sqrt(members[columns]), (rows, columns)), (size, len(members))
        )

    @cached_property
    def projection(self) -> scipy.sparse.csr_array:
        """The transpose of the `basis`, which takes a state to its amplitudes on those columns."""
        return self.basis.T

    @cached_property
    def matrix(self) -> SparseHamiltonian:
        """The map from integrals to the entries of H - iD in the `basis`."""
        basis, determinants = self.basis, len(self._spins[0].parity) * len(self._spins[1].parity)
        in_sector = basis.data, self.places[basis.indices], basis.indptr
        return matrix_in(self.layout, self.nelec, scipy.sparse.csc_array(in_sector, (determinants, basis.shape[1])))

    def operator(self, vector: np.ndarray, crew: Crew | None = None) -> Operator:
        """H - iD with the packed integrals `vector`. Those that break the block's symmetry are not read."""
        return Operator(self, vector, self.products.value_map @ vector, crew)

    def diagonal(self, vector: np.ndarray) -> np.ndarray:
        """Each determinant's own energy, with the constant."""
        layout = self.layout
        p, q = np.indices((layout.norb, layout.norb))
        coulomb = exchange = np.zeros(p.shape)
        if layout.two_body:
            coulomb, exchange = vector[layout.eri_index(p, p, q, q)], vector[layout.eri_index(p, q, p, q)]
        same_spin = np.diag(vector[layout.h][pair_index(p, q).diagonal()]) + (coulomb - exchange) / 2
        alpha, beta = (occupations(layout.norb, count) for count in self.nelec)
        alone = [(filled @ same_spin * filled).sum(axis=1) for filled in (alpha, beta)]
        energies = np.add.outer(*alone) + alpha @ coulomb @ beta.T
        if self.symmetry.exchange:
            energies = (energies + energies.T) / 2
        return vector[0] + energies.ravel()[self.places]

    def density(self, state: np.ndarray) -> np.ndarray:
        """Return ρ such that ρ · vector = ⟨ψ|H - iD|ψ⟩, in a block with no exchange symmetry."""
        found = self.products
        by_value = np.zeros(found.value_map.shape[0])
        expectations(found.tiles, found.starts, found.elements, np.ascontiguousarray(state, dtype=complex), by_value)
        return self._transposed_map @ by_value

    @cached_property
    def _transposed_map(self) -> scipy.sparse.csc_array:
        return self.products.value_map.T


@dataclass(frozen=True, eq=False)
class Operator:
    """H - iD at one geometry. Calling it on a state over the block's determinants gives the complex product."""

    block: Block
    vector: np.ndarray
    values: np.ndarray
    crew: Crew | None

    @cached_property
    def diagonal(self) -> np.ndarray:
        """Each determinant's own energy, with the constant."""
        return self.block.diagonal(self.vector)

    def __call__(self, state: np.ndarray) -> np.ndarray:
        found, crew = self.block.products, self.crew
        if state.shape != self.block.places.shape:
            raise ValueError(f"A state of shape {state.shape} is not over {len(self.block.places):,} determinants.")
        given = found.starts, found.elements, self.values, np.ascontiguousarray(state, dtype=complex)
        if crew is None:
            out = apply_tiles(found.tiles, *given)
        else:
            own, *others = (found.tiles[first :: crew.threads].copy() for first in range(crew.threads))
            shares = [crew.submit(apply_tiles, tiles, *given) for tiles in others]
            out = apply_tiles(own, *given)
            for share in shares:
                out += share.result()
        if self.block.symmetry.exchange:
            computed, factors = self.block.mirror
            out = out.take(computed) * factors
        return out
