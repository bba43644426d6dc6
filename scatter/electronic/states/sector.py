"""The determinants with a fixed number of electrons of each spin, and operators among them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from math import comb

import numpy as np
import scipy.sparse
from scipy import special

from scatter.electronic.integrals.layout import Layout, pair_index
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.numerics.curve import Curve
from scatter.propagation.propagate import MAX_DENSE


def addresses(occupied: np.ndarray) -> np.ndarray:
    """The index of each string of ascending orbitals (..., electrons), in PySCF's order."""
    return np.rint(special.comb(occupied, np.arange(1, occupied.shape[-1] + 1)).sum(axis=-1)).astype(np.int64)


@lru_cache(maxsize=256)
def strings(norb: int, count: int) -> np.ndarray:
    """The occupied orbitals of each string of one spin: shape (strings, count)."""
    occupied = np.array(list(combinations(range(norb), count)), dtype=np.int64).reshape(comb(norb, count), count)
    return occupied[np.argsort(addresses(occupied))]


@lru_cache(maxsize=256)
def _links(norb: int, count: int) -> np.ndarray:
    """(p, q, I, sign) with E_pq|J⟩ = sign |I⟩ for one spin: shape (4, strings J, links)."""
    if count == 0:
        return np.zeros((4, 1, 0), dtype=np.int64)
    if count == 1:
        q, p = np.indices((norb, norb))
        return np.array([p, q, p, np.ones_like(p)])
    from pyscf.fci import cistring

    return np.moveaxis(cistring.gen_linkstr_index(range(norb), count), 2, 0).astype(np.int64)


@dataclass(frozen=True)
class Sector:
    """States are flat vectors over (α string, β string), as PySCF's FCI has them.

    A small sector holds its matrices' entries as a linear map of the integrals. A large one has no
    matrix, and applies operators through PySCF.
    """

    layout: Layout
    nelec: tuple[int, int]

    @property
    def shape(self) -> tuple[int, int]:
        return comb(self.layout.norb, self.nelec[0]), comb(self.layout.norb, self.nelec[1])

    @cached_property
    def dimension(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def small(self) -> bool:
        return self.dimension <= MAX_DENSE

    @cached_property
    def _spin_links(self) -> list[np.ndarray]:
        return [_links(self.layout.norb, count) for count in self.nelec]

    @cached_property
    def matrix(self) -> SparseHamiltonian:
        """The map from integrals to a small sector's entries."""
        layout, (alpha, beta), (rows, columns) = self.layout, self._spin_links, self.shape
        alpha, beta = np.repeat(alpha, columns, axis=1), np.tile(beta, (1, rows, 1))
        source = np.arange(self.dimension)[:, None]
        alpha[2] = alpha[2] * columns + source % columns
        beta[2] += source - source % columns
        p, q, target, sign = np.concatenate([alpha, beta], axis=2)
        # Each part lists (row, column, integral, weight).
        parts: list[tuple] = [
            (source, source, 0, 1.0),
            (target, source, 1 + pair_index(p, q), sign),
            (target, source, np.where(p == q, 0, layout.coupling_index(p, q)), -1j * sign * np.sign(p - q)),
        ]
        if sum(self.nelec) > 1:
            between = np.arange(layout.norb)[:, None, None]
            parts.append((target, source, layout.eri_index(p, between, between, q), -0.5 * sign))
            integral = layout.eri_index(p[target], q[target], p[..., None], q[..., None])
            parts.append((target[target], source[..., None], integral, 0.5 * sign[target] * sign[..., None]))
        flat = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
        row, column, integral, weight = (np.concatenate(arrays) for arrays in zip(*flat, strict=True))
        places, entry = np.unique(row * self.dimension + column, return_inverse=True)
        entry_map = scipy.sparse.csr_array((weight, (entry, integral)), (len(places), layout.size))
        entry_map.eliminate_zeros()
        nothing = Curve(np.array([0.0, 1.0]), np.zeros((1, 1, layout.size)))
        return SparseHamiltonian(self.dimension, *np.divmod(places, self.dimension), entry_map, nothing)

    @cached_property
    def _row_starts(self) -> np.ndarray:
        return np.searchsorted(self.matrix.rows, np.arange(self.dimension))

    @cached_property
    def _transposed_map(self) -> scipy.sparse.csr_array:
        return self.matrix.entry_map.T.tocsr()

    def hamiltonian(self, integrals: Curve) -> SparseHamiltonian:
        """H(t) in a small sector."""
        return self.matrix.with_coefficients(integrals)

    def dense(self, vectors: np.ndarray) -> np.ndarray:
        """The matrices of packed integrals (..., size) in a small sector."""
        return self.matrix.dense(vectors)

    def apply(self, vector: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The operator with the packed integrals `vector`, applied to a state."""
        if self.small:
            matrix = self.matrix
            return np.add.reduceat((matrix.entry_map @ vector) * state[matrix.columns], self._row_starts)
        from pyscf.fci import direct_spin1

        norb, amplitudes = self.layout.norb, state.reshape(self.shape)
        h, coupling = self.layout.one_body(vector)
        eri = direct_spin1.absorb_h1e(h, vector[self.layout.eri].copy(), norb, self.nelec, 0.5)
        out = vector[0] * amplitudes.astype(complex)
        for unit, part in ((1, amplitudes.real), (1j, amplitudes.imag)):
            if part.any():
                out += unit * np.asarray(direct_spin1.contract_2e(eri, part.copy(), norb, self.nelec, self._tril))
        if coupling.any():
            alpha, beta = (self._one_spin(links, coupling) for links in self._spin_links)
            out -= 1j * (alpha @ amplitudes + (beta @ amplitudes.T).T)
        return out.ravel()

    @cached_property
    def _tril(self) -> tuple[np.ndarray, ...]:
        from pyscf.fci import cistring

        return tuple(cistring.gen_linkstr_index_trilidx(range(self.layout.norb), count) for count in self.nelec)

    @staticmethod
    def _one_spin(links: np.ndarray, matrix: np.ndarray) -> scipy.sparse.csc_array:
        p, q, target, sign = links
        starts = np.arange(len(p) + 1) * p.shape[1]
        return scipy.sparse.csc_array(((matrix[p, q] * sign).ravel(), target.ravel(), starts), 2 * (len(p),))

    def density(self, state: np.ndarray) -> np.ndarray:
        """ρ such that ρ · vector is the expectation of the operator with the packed integrals `vector`."""
        if self.small:
            return (self._transposed_map @ (state.conj()[self.matrix.rows] * state[self.matrix.columns])).real
        from pyscf.fci import direct_spin1

        layout, amplitudes = self.layout, state.reshape(self.shape)
        one = np.zeros(2 * (layout.norb,), dtype=complex)
        for (p, q, target, sign), rows in zip(self._spin_links, (amplitudes, amplitudes.T), strict=True):
            np.add.at(one, (p, q), sign * (rows.conj() @ rows.T)[target, np.arange(len(rows))[:, None]])
        two = np.add(
            *(
                direct_spin1.make_rdm12(part.copy(), layout.norb, self.nelec)[1]
                for part in (amplitudes.real, amplitudes.imag)
            )
        )
        density = np.bincount(layout.eri_index(*np.indices(two.shape)).ravel(), two.ravel() / 2, layout.size)
        density[0] = np.vdot(state, state).real
        density[layout.h] = np.bincount(pair_index(*np.indices(one.shape)).ravel(), one.real.ravel())
        density[layout.coupling] = 2 * one.imag[layout.strict_pairs]
        return density

    @cached_property
    def spin_squared(self) -> scipy.sparse.csr_array:
        """S² = S_z (S_z + 1) + N_β - Σ_pq E^α_pq E^β_qp."""
        projection = (self.nelec[0] - self.nelec[1]) / 2
        everyone = np.arange(self.dimension)
        rows, columns = [everyone], [everyone]
        values = [np.full(self.dimension, projection * (projection + 1) + self.nelec[1])]
        alpha, beta = self._spin_links
        for p, q in np.ndindex(2 * (self.layout.norb * bool(min(self.nelec)),)):
            up, down = (
                np.nonzero((alpha[0] == p) & (alpha[1] == q)),
                np.nonzero((beta[0] == q) & (beta[1] == p)),
            )
            rows.append(np.add.outer(alpha[2][up] * self.shape[1], beta[2][down]).ravel())
            columns.append(np.add.outer(up[0] * self.shape[1], down[0]).ravel())
            values.append(-np.outer(alpha[3][up], beta[3][down]).ravel())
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
