"""The sparse model: a matrix whose entries sit at fixed places."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from scatter.hamiltonians.functions import Bound, bound_profile
from scatter.hamiltonians.matrices import MatrixTerm, fit_matrices
from scatter.hamiltonians.norms.profile import Profile
from scatter.numerics.curve import Curve

#: From this dimension on, matrices are packed one at a time. A product with many vectors needs two transpositions.
_SLOW_TO_TRANSPOSE = 100


class Unframed:
    """The part of the `Hamiltonian` protocol for matrices, which have no frame and no separate identity."""

    @property
    def frame(self) -> None:
        return None

    def identity_phase(self) -> complex:
        return 1.0 + 0j

    def outflow(self, states: np.ndarray) -> float:
        """Return zero, since restricting a matrix drops no coupling."""
        return 0.0

    def without_frame(self) -> Self:
        return self

    def interaction(self) -> Self:
        return self


@dataclass(frozen=True, eq=False, repr=False)
class SparseHamiltonian(Unframed):
    """A Hermitian matrix that depends on time, with its entries at fixed places, and with ħ = 1.

    Build one with `from_function`.

    Attributes:
        dimension: The length of a state vector.
        bound: A `Profile` that the algorithms and costs use in place of the norm, or None.
    """

    dimension: int
    # H(t)[rows[e], columns[e]] = Σ_m entry_map[e, m] coefficients_m(t), where `entry_map` is complex. The entries are
    # sorted by row, and no place is listed twice.
    rows: np.ndarray
    columns: np.ndarray
    entry_map: scipy.sparse.csr_array
    coefficients: Curve
    bound: Profile | None = None

    @classmethod
    def from_function(
        cls,
        function: MatrixTerm,
        duration: float,
        *,
        breakpoints: Sequence[float] = (),
        bound: Bound | None = None,
    ) -> SparseHamiltonian:
        """Build a Hamiltonian from a function that returns its matrix.

        Args:
            function: A function from a time to a Hermitian NumPy or SciPy sparse matrix of any size.
            duration: The time at which the evolution ends.
            breakpoints: The times of jumps, and of any pulse narrower than duration / 4,000.
            bound: A Λ(t) ≥ ‖H(t)‖_max to use in place of that norm: a number, a function or a `Profile`.

        Returns:
            The Hamiltonian, with each entry fitted by Chebyshev series.
        """
        dimension, (entries,), curve = fit_matrices([function], ["The matrix"], duration, breakpoints)
        return cls(dimension, *entries, curve, bound_profile(bound, duration, breakpoints))

    def __repr__(self) -> str:
        return (
            f"<SparseHamiltonian: dimension {self.dimension:,}, {len(self.rows):,} entries, duration {self.duration:g}>"
        )

    @property
    def model(self) -> str:
        return "sparse"

    @property
    def duration(self) -> float:
        """The time at which the evolution ends."""
        return float(self.coefficients.edges[-1])

    def restrict(self, support: np.ndarray, allowance: float = np.inf) -> tuple[np.ndarray, SparseHamiltonian]:
        """The basis states that the entries connect to those in `support`, and the matrix among them."""
        links = np.ones(len(self.rows)), (self.rows, self.columns)
        labels = connected_components(scipy.sparse.csr_array(links, 2 * (self.dimension,)), directed=False)[1]
        states = np.flatnonzero(np.isin(labels, labels[support]))
        return states, self.within(states)

    def summands(self, states: np.ndarray, matrix: SparseHamiltonian) -> list[SparseHamiltonian]:
        """Return the matrix as its own only term."""
        return [matrix]

    def radians(self) -> float:
        """Estimate ∫ ‖H‖ dt by the largest sum over a row of the integrals of its entries' magnitudes."""
        return float(np.bincount(self.rows, abs(self.entry_map) @ self.coefficients.areas(), minlength=1).max())

    def within(self, states: np.ndarray) -> SparseHamiltonian:
        """Return the diagonal block on `states`, which no entry may connect to other states."""
        kept = np.flatnonzero(np.isin(self.rows, states))
        rows, columns = np.searchsorted(states, (self.rows[kept], self.columns[kept]))
        return SparseHamiltonian(len(states), rows, columns, self.entry_map[kept], self.coefficients)

    def select(self, entries: np.ndarray) -> SparseHamiltonian:
        """The matrix of the `entries` with these ascending indices."""
        rows, columns, entry_map = self.rows[entries], self.columns[entries], self.entry_map[entries]
        return SparseHamiltonian(self.dimension, rows, columns, entry_map, self.coefficients)

    def split(self, labels: np.ndarray) -> list[SparseHamiltonian]:
        """Split the matrix into one for each distinct value in `labels`, which has a label for each entry."""
        order = np.argsort(labels, kind="stable")
        return [self.select(own) for own in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)]

    def dense(self, coefficients: np.ndarray) -> np.ndarray:
        """The matrices of coefficient vectors (..., m): shape (..., dimension, dimension)."""
        flat = coefficients.reshape(-1, coefficients.shape[-1])
        matrices = np.zeros((len(flat), self.dimension**2), dtype=complex)
        matrices[:, self.rows * self.dimension + self.columns] = (self.entry_map @ flat.T).T
        return matrices.reshape(*coefficients.shape[:-1], self.dimension, self.dimension)

    def packed(self, coefficients: np.ndarray) -> np.ndarray:
        """Return M = Re H + Im H. One part is symmetric and the other antisymmetric, so 2H = (1+i) M + (1-i) Mᵀ."""
        flat, size = coefficients.reshape(-1, coefficients.shape[-1]), self.dimension
        matrices = (self._packing @ flat.T).T if size < _SLOW_TO_TRANSPOSE else [self._packing @ each for each in flat]
        return np.ascontiguousarray(matrices).reshape(*coefficients.shape[:-1], size, size)

    @cached_property
    def _packing(self) -> scipy.sparse.csr_array:
        """The linear map from coefficients to the flat M."""
        entries = self.entry_map.tocoo()
        places = (self.rows * self.dimension + self.columns)[entries.row], entries.col
        shape = self.dimension**2, entries.shape[1]
        return scipy.sparse.csr_array((entries.data.real + entries.data.imag, places), shape)

    def compressed(self, coefficients: np.ndarray) -> scipy.sparse.csr_array:
        """Return the CSR matrix of one vector of coefficients."""
        starts = np.searchsorted(self.rows, np.arange(self.dimension + 1))
        return scipy.sparse.csr_array((self.entry_map @ coefficients, self.columns, starts), 2 * (self.dimension,))

    def with_coefficients(self, coefficients: Curve) -> SparseHamiltonian:
        """Return this matrix with other `coefficients`. The `bound` does not cover them, and is dropped."""
        return replace(self, coefficients=coefficients, bound=None)
