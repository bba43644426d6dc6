"""The Hamiltonian among travelling orbitals, once they are made orthonormal."""

from typing import NamedTuple

import numpy as np

from scatter.electronic.integrals.orthogonal import check_independent


class PairMatrices(NamedTuple):
    """S = ⟨χ|χ⟩ and M = ⟨χ|H - i d/dt|χ⟩ for the target's orbitals A and the projectile's B, at a stack of geometries.

    Attributes:
        target: M_AA.
        projectile: M_BB.
        overlap: S_AB.
        forward: M_AB.
        backward: The adjoint of M_BA.
    """

    target: np.ndarray
    projectile: np.ndarray
    overlap: np.ndarray
    forward: np.ndarray
    backward: np.ndarray


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(1, 2)


def orthonormal_hamiltonian(blocks: PairMatrices, regularisation: float, floor: float) -> np.ndarray:
    """⟨φ|H - i d/dt|φ⟩ for φ = χ S^(-1/2): Hermitian matrices (geometries, orbitals, orbitals), the target's first.

    No derivative is needed, since dS/dt = i (M - M†). Among the eigenvectors of S, with r the roots of its
    eigenvalues, the result is (M_pq / r_p + M*_qp / r_q) / (r_p + r_q). The `regularisation` and the `floor` on those
    eigenvalues are `System`'s.
    """
    count, split, other = blocks.overlap.shape
    kept, size = 1 - regularisation, split + other
    matrix = np.empty((count, size, size), dtype=complex)
    matrix[:, :split, :split], matrix[:, :split, split:] = blocks.target, kept * blocks.forward
    matrix[:, split:, :split], matrix[:, split:, split:] = kept * _adjoint(blocks.backward), blocks.projectile
    if not split or not other:
        return matrix
    values, vectors = _overlap_axes(kept * blocks.overlap)
    check_independent(values, floor)
    roots, back = np.sqrt(values)[:, :, None], _adjoint(vectors)
    half = back @ matrix @ vectors
    half *= 1 / (roots * (roots + roots.swapaxes(1, 2)))
    half = vectors @ half @ back
    half += _adjoint(half)
    return half


def _overlap_axes(overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and eigenvectors of S. Each singular value σ of S_AB gives 1 ± σ, and the rest are 1."""
    count, split, other = overlap.shape
    left, singular, right = np.linalg.svd(overlap)
    right, paired = _adjoint(right), singular.shape[1]
    values = np.ones((count, split + other))
    vectors = np.zeros((count, split + other, split + other), dtype=complex)
    vectors[:, :split, :split], vectors[:, split:, split:] = left, right
    for columns, sign in ((slice(paired), 1), (slice(split, split + paired), -1)):
        values[:, columns] += sign * singular
        vectors[:, :split, columns] = left[:, :, :paired] * np.sqrt(0.5)
        vectors[:, split:, columns] = right[:, :, :paired] * (sign * np.sqrt(0.5))
    return values, vectors
