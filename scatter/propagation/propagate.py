"""The reference solution of i dψ/dt = H(t) ψ, with error control."""

from itertools import groupby

import numpy as np

from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.subspace import invariant_basis, mixtures
from scatter.numerics.progress import Progress
from scatter.propagation import magnus, runge_kutta
from scatter.propagation.matrix_free import propagate_matrix_free

MAX_DENSE = 1000
_BLOCK_ENTRIES = 2_000_000


def propagate(
    hamiltonian: SparseHamiltonian,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    progress: Progress | None = None,
) -> np.ndarray:
    """The states at the ascending `times`, each within about `error`: shape (len(times), dimension)."""
    curve = hamiltonian.coefficients
    if hamiltonian.dimension > MAX_DENSE:
        return propagate_matrix_free(
            lambda values, vector: hamiltonian.compressed(values) @ vector,
            curve,
            state,
            times,
            error,
            progress,
        )
    basis = None
    if hamiltonian.dimension > 12:
        found = invariant_basis(hamiltonian.dense(mixtures(curve, 3)), state, hamiltonian.duration)
        # Spin and reflection symmetries have real bases, which are four times cheaper to transform to.
        projector = found @ found.conj().T
        if found.shape[1] < len(found) and np.abs(projector.imag).max() < 1e-10:
            basis = np.linalg.eigh(projector.real)[1][:, -found.shape[1] :].copy()
    return propagate_dense(hamiltonian, basis, state, times, error, progress)


def propagate_dense(
    hamiltonian: SparseHamiltonian,
    basis: np.ndarray | None,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    progress: Progress | None = None,
) -> np.ndarray:
    """As `propagate`, within the invariant subspace of the real columns of `basis`, if one is given.

    Steps never cross a panel's edge, so none can miss a pulse that the curve resolves. Each panel
    goes to the cheaper of two methods: Runge-Kutta steps resolve every period, and Magnus steps cost
    a diagonalisation each.
    """
    curve = hamiltonian.coefficients
    edges, count = curve.edges, len(curve.series)
    if basis is not None:
        state = basis.T @ state
    size = len(state)
    owners = np.searchsorted(edges[1:-1], times, side="left")
    block = max(1, _BLOCK_ENTRIES // (curve.series.shape[1] * hamiltonian.dimension**2))
    states = []
    for first in range(0, count, block):
        series = hamiltonian.packed(curve.series[first : first + block])
        if basis is not None:
            series = basis.T @ series @ basis
        widths = curve.widths[first : first + block]
        # Three standard deviations of the spectrum stand for its width, in any basis.
        means = np.trace(series[:, 0], axis1=1, axis2=2) / size
        radians = (
            3 * widths * np.linalg.norm(series[:, 0] - means[:, None, None] * np.eye(size), axis=(1, 2)) / size**0.5
        )
        # How many Magnus steps take as long as the Runge-Kutta steps of each panel, from rough timings.
        budgets = radians * (0.3 + 5e-3 * size**2) / (400 + size**2 + 5e-3 * size**3)
        stiff = budgets > 8
        # Consecutive Runge-Kutta panels share one call; each Magnus panel has its own.
        for _, run in groupby(range(len(series)), key=np.where(stiff, np.arange(len(series)), -1).__getitem__):
            local = list(run)
            head = local[0]
            low, high = first + head, first + local[-1] + 1
            wanted, span = times[(owners >= low) & (owners < high)], edges[low : high + 1]
            reached = None
            if stiff[head]:
                reached = magnus.advance(series[head], span, state, wanted, error / (2 * count), budgets[head])
            if reached is None:
                rate = error / (2 * (edges[-1] - edges[0]))
                reached = runge_kutta.advance(series[head : local[-1] + 1], span, state, wanted, rate)
            states.append(reached[:-1])
            state = reached[-1]
            if progress:
                progress(high / count)
    found = np.concatenate(states)
    return found if basis is None else found @ basis.T
