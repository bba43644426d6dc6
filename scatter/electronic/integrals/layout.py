"""How the integrals of one geometry are packed into one real vector."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


def pair_index(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The place of (p, q) in a packed symmetric matrix, in PySCF's order."""
    high, low = np.maximum(p, q), np.minimum(p, q)
    return high * (high + 1) // 2 + low


@dataclass(frozen=True)
class Layout:
    """H = constant + Σ (h - iD)_pq E_pq + ½ Σ (pq|rs) (E_pq E_rs - δ_qr E_ps) over `norb` real orbitals.

    The vector holds the constant, h for p ≥ q, the antisymmetric D for p > q, and (pq|rs) with
    eightfold symmetry. A system with one electron has no `two_body` part, and only one spin.
    """

    norb: int
    two_body: bool

    @property
    def qubits(self) -> int:
        return self.norb * (2 if self.two_body else 1)

    @property
    def npair(self) -> int:
        return self.norb * (self.norb + 1) // 2

    @cached_property
    def h(self) -> slice:
        return slice(1, 1 + self.npair)

    @cached_property
    def coupling(self) -> slice:
        return slice(1 + self.npair, 1 + self.norb**2)

    @cached_property
    def eri(self) -> slice:
        return slice(1 + self.norb**2, self.size)

    @property
    def size(self) -> int:
        return 1 + self.norb**2 + self.two_body * self.npair * (self.npair + 1) // 2

    @cached_property
    def pairs(self) -> tuple[np.ndarray, ...]:
        """(p, q) of each packed h."""
        return np.tril_indices(self.norb)

    @cached_property
    def strict_pairs(self) -> tuple[np.ndarray, ...]:
        """(p, q) of each packed D."""
        return np.tril_indices(self.norb, -1)

    @cached_property
    def quartets(self) -> tuple[np.ndarray, ...]:
        """(p, q, r, s) of each packed two-electron integral."""
        left, right = np.tril_indices(self.npair)
        p, q = self.pairs
        return p[left], q[left], p[right], q[right]

    def eri_index(self, p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
        return self.eri.start + pair_index(pair_index(p, q), pair_index(r, s))

    def coupling_index(self, p: np.ndarray, q: np.ndarray) -> np.ndarray:
        """The place of ±D_pq, for p ≠ q."""
        return self.coupling.start + pair_index(p, q) - np.maximum(p, q)

    def pack(self, constant: float | np.ndarray, h: np.ndarray, eri: np.ndarray | None) -> np.ndarray:
        """Pack h (..., n, n) and eri (..., n, n, n, n) into vectors, with D = 0."""
        vector = np.zeros((*h.shape[:-2], self.size))
        vector[..., 0] = constant
        vector[..., self.h] = h[..., self.pairs[0], self.pairs[1]]
        if self.two_body and eri is not None:
            p, q, r, s = self.quartets
            vector[..., self.eri] = eri[..., p, q, r, s]
        return vector

    def pack_coupling(self, matrices: np.ndarray) -> np.ndarray:
        """The packed part of antisymmetric matrices (..., n, n)."""
        return matrices[..., self.strict_pairs[0], self.strict_pairs[1]]

    def one_body(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrices h and D of vectors (..., size)."""
        p, q = np.indices((self.norb, self.norb))
        coupling = vector[..., np.where(p == q, 0, self.coupling_index(p, q))] * np.sign(p - q)
        return vector[..., 1 + pair_index(p, q)], coupling

    def places(self, part: Layout, first: int) -> np.ndarray:
        """Locate among these integrals those of the layout `part`, whose orbitals start at the index `first`."""
        pairs = pair_index(*(index + first for index in part.pairs))
        places = [[0], 1 + pairs, self.coupling_index(*(index + first for index in part.strict_pairs))]
        if self.two_body:
            places.append(self.eri.start + pair_index(*(pairs[index] for index in np.tril_indices(part.npair))))
        return np.concatenate(places)
