"""A Hamiltonian as Hermitian matrix terms on a few basis states, in flat arrays for compiled kernels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.norms.curve_norm import CurveNorm
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.subspace import mixtures
from scatter.numerics import operations
from scatter.numerics.curve import Curve

MAX_DIAGONALISED = 4096


@dataclass(frozen=True, eq=False)
class FrameMatrices:
    """H0(t) = W (energies[p] + levels(t)) W† with W = vectors[p], on the static piece p.

    `energies` has shape (pieces, n) and `vectors` (pieces, n, n), with eigenvectors as columns. These
    mix only basis states with equal `levels`, which therefore holds the diagonal part's eigenvalues
    in both bases. Piece p runs from `switches[p - 1]` to `switches[p]`. `phases` is ∫_0^t levels.
    Both curves have n components, on the intervals of the Hamiltonian's coefficients.
    `leak` bounds ∫ ‖what this leaves out of H0‖ dt: the entries between unequal `levels`.
    """

    switches: np.ndarray
    energies: np.ndarray
    vectors: np.ndarray
    levels: Curve
    phases: Curve
    leak: float = 0.0

    def static(self) -> np.ndarray:
        """The static part's matrices: shape (pieces, n, n)."""
        return (self.vectors * self.energies[:, None, :]) @ self.vectors.conj().swapaxes(1, 2)

    def level_spreads(self) -> np.ndarray:
        """For each interval, an upper bound on the widest gap between `levels`."""
        return np.asarray(np.ptp(self.levels.series, axis=2).sum(axis=1))

    def evolve(self, vectors: np.ndarray, start: float, stop: float) -> np.ndarray:
        """H0's evolution from `start` to `stop`, which may be earlier, on `vectors` (..., n)."""
        inside = self.switches[(self.switches > min(start, stop)) & (self.switches < max(start, stop))]
        times = np.array([start, *(inside if start <= stop else inside[::-1]), stop])
        for length, middle in zip(np.diff(times), (times[1:] + times[:-1]) / 2, strict=True):
            piece = np.searchsorted(self.switches, middle, side="right")
            basis = self.vectors[piece]
            vectors = (vectors @ basis.conj() * np.exp(-1j * length * self.energies[piece])) @ basis.T
        return vectors * np.exp(-1j * (self.phases(stop) - self.phases(start)))


def frame_matrices(frame: Frame, matrix: SparseHamiltonian) -> FrameMatrices:
    """Diagonalise `frame` on the states of `matrix`, whose `entry_map` holds each string's elements."""
    size = matrix.dimension
    if size > MAX_DIAGONALISED:
        raise InputError(
            f"The frame would have to be diagonalised on {size:,} basis states (the limit is "
            f"{MAX_DIAGONALISED:,}). Use the lab frame, or fewer qubits."
        )
    on_diagonal = np.flatnonzero(matrix.rows == matrix.columns)
    signs = np.zeros((size, len(frame.diagonal_strings)))
    signs[matrix.rows[on_diagonal]] = matrix.entry_map[on_diagonal][:, frame.diagonal_strings].toarray().real
    levels = Curve(frame.strength.edges, frame.diagonal_coefficients().series @ signs.T)
    diagonal = mixtures(levels, 1)[0]
    order = np.argsort(diagonal, kind="stable")
    gaps = np.diff(diagonal[order]) > 1e-10 * np.abs(diagonal).max()
    blocks = np.split(order, np.flatnonzero(gaps) + 1)
    energies = np.zeros((len(frame.static), size))
    vectors = np.zeros((len(frame.static), size, size), dtype=complex)
    lengths, leak = np.diff([0.0, *frame.switches, matrix.duration]), 0.0
    for piece, coefficients in enumerate(frame.static):
        static = matrix.dense(coefficients)
        scale = np.abs(static).max()
        for block in blocks:
            square = np.ix_(block, block)
            energies[piece, block], vectors[piece][square] = np.linalg.eigh(static[square])
            static[square] = 0
        if np.abs(static).max() > 1e-9 * scale:
            raise InputError(
                "The frame's diagonal part does not commute with its static part. Move the strings that "
                "break this out of the frame and into the coefficients."
            )
        leak += lengths[piece] * np.abs(static).sum(axis=1).max()
    return FrameMatrices(np.asarray(frame.switches, float), energies, vectors, levels, levels.integral(), float(leak))


@dataclass(frozen=True, eq=False)
class Terms:
    """V(t) = Σ_l H_l(t) on the ascending basis `states`; H(t) is this, the `frame` and a phase.

    Term l owns the entries e in range(starts[l], starts[l + 1]), sorted by row, with both triangles
    listed: H_l(t)[rows[e], columns[e]] = Σ_m entry_map[e, m] coefficients_m(t). Rows and columns
    index `states`. `entry_map` is a complex CSR matrix, so a kernel takes its `indptr`, `indices`
    and `data`. If `one_sparse`, each term has at most one entry in a row: it is a direct sum of
    1 × 1 and 2 × 2 blocks. There are no terms if V is zero. `phase` is exp(-i ∫ c dt), from the
    identity's coefficient c. `leak` bounds ∫ ‖the tiny couplings that are left out‖ dt.
    """

    model: str
    states: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    entry_map: scipy.sparse.csr_array
    coefficients: Curve
    one_sparse: bool
    frame: FrameMatrices | None
    phase: complex
    bound: Profile | None
    leak: float

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def dimension(self) -> int:
        return len(self.states)

    @property
    def duration(self) -> float:
        return float(self.coefficients.edges[-1])

    def term(self, index: int) -> SparseHamiltonian:
        own = slice(self.starts[index], self.starts[index + 1])
        return SparseHamiltonian(
            self.dimension, self.rows[own], self.columns[own], self.entry_map[own], self.coefficients
        )

    def norms(self, values: np.ndarray) -> np.ndarray:
        """Each term's spectral norm, for coefficient vectors (points, components): (points, terms)."""
        norms = np.zeros((len(values), len(self)))
        if not len(self):
            return norms
        block = max(1, 1_000_000 // max(len(self.rows), 0 if self.one_sparse else self.dimension**2))
        for first in range(0, len(values), block):
            rows = slice(first, first + block)
            entries = (self.entry_map @ values[rows].T).T
            if self.one_sparse:
                norms[rows] = np.maximum.reduceat(np.abs(entries), self.starts[:-1], axis=1)
                continue
            for term, size, own, places in self._blocks:
                matrices = np.zeros((len(entries), size * size), dtype=complex)
                matrices[:, places] = entries[:, own]
                largest = np.abs(np.linalg.eigvalsh(matrices.reshape(-1, size, size))).max(axis=1)
                norms[rows, term] = np.maximum(norms[rows, term], largest)
        return norms

    def curve_norm(self, largest: bool = False) -> CurveNorm:
        """The sum of the terms' spectral norms, or the `largest` of them, as a norm of the coefficients."""
        work = operations.sparse_entries(self.entry_map.nnz, len(self.rows))
        if not self.one_sparse:
            work += sum(operations.eigenvalues(size) for _, size, _, _ in self._blocks)
        if largest:
            return CurveNorm(self.coefficients, lambda values: self.norms(values).max(axis=1, initial=0.0), work)
        return CurveNorm(self.coefficients, lambda values: self.norms(values).sum(axis=1), work)

    def profile(self) -> Profile:
        """Return Σ_l ‖H_l(t)‖ as a function of time."""
        return self.curve_norm().profile

    def rate(self) -> Profile:
        """A Λ(t) ≥ Σ_l ‖H_l(t)‖ at all times: that sum, or what the Hamiltonian's `bound` implies.

        In the sparse model the bound is on ‖H‖_max, so each term may take all of it.
        """
        if self.bound is not None and self.model == "sparse":
            return self.curve_norm(largest=True).ceiling(self.bound, "the max norm").scaled(len(self))
        return self.curve_norm().ceiling(self.bound, f"the norm of the {self.model} model")

    def embed(self, vectors: np.ndarray, dimension: int) -> np.ndarray:
        """`vectors` (..., n) on `states` as vectors of the whole space, times the identity's phase."""
        whole = np.zeros((*vectors.shape[:-1], dimension), dtype=complex)
        whole[..., self.states] = vectors * self.phase
        return whole

    @cached_property
    def _blocks(self) -> list[tuple[int, int, np.ndarray, np.ndarray]]:
        """Each term's diagonal blocks: (term, size, entries, their places in the flattened block)."""
        blocks = []
        for term in range(len(self)):
            own = np.arange(self.starts[term], self.starts[term + 1])
            rows, columns = self.rows[own], self.columns[own]
            pattern = scipy.sparse.csr_array((np.ones(len(own)), (rows, columns)), 2 * (self.dimension,))
            labels = connected_components(pattern, directed=False)[1][rows]
            order = np.argsort(labels, kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
                states = np.union1d(rows[members], columns[members])
                if len(states) > MAX_DIAGONALISED:
                    raise InputError(
                        f"A spectral norm would need the eigenvalues of a matrix of size {len(states):,} "
                        f"(the limit is {MAX_DIAGONALISED:,}). Use the lcu or the sparse model."
                    )
                row, column = np.searchsorted(states, (rows[members], columns[members]))
                blocks.append((term, len(states), own[members], row * len(states) + column))
        return blocks
