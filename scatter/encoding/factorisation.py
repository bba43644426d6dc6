"""The double factorisation of H - iD at one time, shifted by the number of electrons.

The matrix (pq|rs) over pairs is Σ_l s_l L_l ⊗ L_l, with signs s_l and real symmetric L_l. On the states of one number
of electrons any multiple of the identity may be taken from each L_l, and from the one-body matrix T. What is left is

    H = constant + Σ_k t_k (n_k - 1) + ½ Σ_l s_l [Σ_k f_lk (n_lk - 1)]²,

where t and f_l are the eigenvalues of T and L_l less their medians, and n counts the electrons in an eigenvector. T is
complex, since it holds -iD. Its block encoding has the norm λ = Σ|t_k| + ¼ Σ_l (Σ_k |f_lk|)² (von Burg et al.,
arXiv:2007.14460). With one electron there is one spin and no L: n - ½ replaces n - 1, and λ is halved.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from scatter.electronic.integrals.layout import Layout, pair_index


@dataclass(frozen=True, eq=False)
class Factorisation:
    """The double factorisation of H, in hartree, with the symbols of this module's formula.

    Attributes:
        constant: The multiple of the identity, which is only a phase.
        one_body: T less its median eigenvalue, which leaves the eigenvalues `energies`.
        signs: The signs s_l.
        matrices: Each L_l less its median eigenvalue: shape (factors, orbitals, orbitals).
        weights: The eigenvalues f_lk of those matrices, ascending in k.
        spins: The number of spins, which is 2, or 1 for one electron.
    """

    constant: float
    one_body: np.ndarray
    energies: np.ndarray
    signs: np.ndarray
    matrices: np.ndarray
    weights: np.ndarray
    spins: int

    def norm(self, kept: np.ndarray | bool = True) -> float:
        """Return the block encoding's norm λ, with only the `kept` weights."""
        squares = np.abs(self.weights * kept).sum(axis=1) ** 2
        return float(self.spins / 2 * np.abs(self.energies).sum() + squares.sum() / 4)

    def kept(self, error: float) -> np.ndarray:
        """Which `weights` remain, if dropping the others may change H by `error` in the spectral norm.

        A bracket's norm is at most S = Σ_k |f_k|, so dropping f_k changes half its square by at most S |f_k|.
        """
        order, errors = self._dropping
        kept = np.empty(len(order), dtype=bool)
        kept[order] = errors > error
        return kept.reshape(self.weights.shape)

    @cached_property
    def _dropping(self) -> tuple[np.ndarray, np.ndarray]:
        """The order in which weights are dropped, and the error so far."""
        sizes = np.abs(self.weights)
        errors = (sizes * sizes.sum(axis=1, keepdims=True)).ravel()
        order = np.argsort(errors)
        return order, np.cumsum(errors[order])


def factorise(layout: Layout, integrals: np.ndarray, electrons: int | None) -> Factorisation:
    """Factorise the packed `integrals` of one time, for that many `electrons`. With None nothing is shifted."""
    norb, spins = layout.norb, layout.qubits // layout.norb
    (h, coupling), (signs, matrices) = layout.one_body(integrals), _first_factors(layout, integrals)
    weights = np.linalg.eigvalsh(matrices)
    # Of two middle eigenvalues either is as good as their mean, and it leaves one vector fewer.
    middles = weights[:, norb // 2] * (electrons is not None)
    weights = weights - middles[:, None]
    # Σ (pq|rs) δ_qr E_ps, which orders the operators.
    ordering = np.tensordot(signs[:, None, None] * matrices, matrices, ((0, 1), (0, 1)))
    matrices -= middles[:, None, None] * np.eye(norb)
    # Σ L_pq E_pq is the bracket plus this number, so its square has a one-body part and a constant too.
    offsets = weights.sum(axis=1) + middles * (electrons or 0)
    one_body = h - 1j * coupling - ordering / 2 + np.tensordot(signs * offsets, matrices, 1)
    constant = integrals[0] + signs @ (offsets * (offsets / 2 - weights.sum(axis=1)))
    energies = np.linalg.eigvalsh(one_body)
    middle = energies[norb // 2] * (electrons is not None)
    constant += middle * (electrons or 0) + spins / 2 * (energies - middle).sum()
    return Factorisation(
        float(constant), one_body - middle * np.eye(norb), energies - middle, signs, matrices, weights, spins
    )


def _first_factors(layout: Layout, integrals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signs s_l and the matrices L_l, from the eigenvectors of (pq|rs)."""
    if not layout.two_body:
        return np.zeros(0), np.zeros((0, layout.norb, layout.norb))
    # A pair of distinct orbitals stands for two.
    scales = np.where(layout.pairs[0] == layout.pairs[1], 1.0, np.sqrt(2))
    lower = np.zeros((layout.npair, layout.npair))
    lower[np.tri(layout.npair, dtype=bool)] = integrals[layout.eri]
    values, vectors = scipy.linalg.eigh(lower * scales * scales[:, None], driver="evd", overwrite_a=True)
    packed = vectors.T * np.sqrt(np.abs(values))[:, None] / scales
    return np.sign(values), packed[:, pair_index(*np.indices((layout.norb, layout.norb)))]
