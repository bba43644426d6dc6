"""The exact evolution under a Hamiltonian that is given as a sparse matrix."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np

from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.numerics import operations
from scatter.numerics.progress import Progress
from scatter.propagation.dispatch import LONG_STEPPING, Problem, solve
from scatter.propagation.matrices import propagate_dense, reachable_basis
from scatter.propagation.matrix_free import Applied
from scatter.propagation.slow import SlowPart, SlowProblem, follow_slowly
from scatter.propagation.slow_subspace import Operators
from scatter.propagation.solvers import DEVIATIONS, Dimensions, Solver, cheapest_solver

#: An adiabatic subspace is sought only if the fastest phase gains this many radians in an average interval.
_SLOW_RADIANS = 1000.0
#: Other levels are expected to lie this share of the spectrum's range away. It affects the speed, and not the error.
_GAP_SHARE = 0.01


def propagate(
    hamiltonian: SparseHamiltonian,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    progress: Progress | None = None,
) -> np.ndarray:
    """Solve i dψ/dt = H(t) ψ.

    Args:
        hamiltonian: H(t).
        state: The state at the start.
        times: When states are wanted, ascending.
        error: The distance by which each state may be off.
        progress: Told the fraction that is done.

    Returns:
        The states, with shape (len(times), dimension).
    """
    return solve(_SparseProblem(hamiltonian.coefficients, hamiltonian), state, times, error, progress=progress).states


def propagation_work(hamiltonian: SparseHamiltonian, error: float) -> float:
    """Count the operations of `propagate`, before any gain from symmetry or from an adiabatic subspace."""
    sizes = _SparseProblem(hamiltonian.coefficients, hamiltonian).dimensions()
    return operations.EXACT_SET_UP + cheapest_solver(sizes, error).work


class _SparseOperator:
    def __init__(self, hamiltonian: SparseHamiltonian, coefficients: np.ndarray) -> None:
        self.matrix = hamiltonian.compressed(coefficients)

    @property
    def diagonal(self) -> np.ndarray:
        return self.matrix.diagonal().real

    def __call__(self, state: np.ndarray) -> np.ndarray:
        return self.matrix @ state


@dataclass(frozen=True, eq=False)
class _SparseProblem(Problem):
    matrix: SparseHamiltonian

    def dimensions(self) -> Dimensions:
        curve, matrix, size = self.curve, self.matrix, self.matrix.dimension
        # One matrix stands for all times: each component at the integral of its magnitude, with its usual sign.
        means = curve.series[:, 0]
        entries = matrix.entry_map @ np.copysign(curve.widths @ np.abs(means), curve.widths @ means)
        on_diagonal = matrix.rows == matrix.columns
        diagonal = np.bincount(matrix.rows, entries.real * on_diagonal, size)
        beside = np.sqrt(np.bincount(matrix.rows, np.abs(entries) ** 2 * ~on_diagonal, size).max())
        products = matrix.entry_map.nnz + 2 * len(matrix.rows)
        work = operations.SPARSE_MATRIX + operations.SPARSE_PRODUCT * products
        work += operations.SERIES_COMPONENT * curve.components
        radians = np.ptp(diagonal) + DEVIATIONS * beside
        return Dimensions(size, size, work, 0.0, radians, len(curve.widths), operations.dense_interval(size))

    def operators(self) -> AbstractContextManager[Callable[[np.ndarray], Applied]]:
        return nullcontext(partial(_SparseOperator, self.matrix))

    def density(self, state: np.ndarray) -> np.ndarray:
        shares = state.conj()[self.matrix.rows] * state[self.matrix.columns] / np.vdot(state, state)
        return (self.matrix.entry_map.T @ shares).real

    def on_matrices(
        self, solver: Solver, state: np.ndarray, times: np.ndarray, error: float, progress: Progress | None
    ) -> np.ndarray:
        basis = reachable_basis(self.matrix.with_coefficients(self.curve), state, error)
        return propagate_dense(self.matrix, self.curve, basis, state, times, error, progress)

    def adiabatically(
        self, state: np.ndarray, times: np.ndarray, error: float, negligible: float, progress: Progress | None
    ) -> SlowPart | None:
        """Follow the level in which the state starts, if steps would be long. The residual bounds the error."""
        sizes = self.dimensions()
        if sizes.radians < _SLOW_RADIANS * sizes.intervals or cheapest_solver(sizes, error).work < LONG_STEPPING:
            return None
        gap, start = _GAP_SHARE * sizes.radians / self.matrix.duration, state[None] / np.linalg.norm(state)
        operators = partial(Operators.applying, partial(_SparseOperator, self.matrix))
        slow = follow_slowly(SlowProblem(self.curve, operators, start, gap), state, times, error, negligible, progress)
        return slow if slow.intervals else None
