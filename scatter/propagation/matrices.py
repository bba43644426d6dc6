"""Evolution on dense matrices, in the smallest subspace that the state's symmetries allow."""

from itertools import groupby

import numpy as np

from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.subspace import invariant_basis, mixtures
from scatter.numerics import operations
from scatter.numerics.curve import Curve
from scatter.numerics.progress import Progress
from scatter.propagation import magnus
from scatter.propagation.dense import DenseSteps
from scatter.propagation.solvers import ADAMS_STEPS_PER_RADIAN, DEVIATIONS, dense_step_work

#: Up to this dimension, looking for symmetries takes longer than they save.
_TOO_SMALL_TO_REDUCE = 12
#: How many matrix entries are built at a time.
_BATCH_ENTRIES = 2_000_000
#: Magnus steps are tried on an interval if its Adams steps would take as much work as this many of them.
_LEAST_MAGNUS_STEPS = 8
#: Using a symmetry that is not quite exact may take this share of the error, and never more than this amplitude.
_LEAK_SHARE, _MAX_LEAK = 0.1, 1e-8
#: A projector counts as real if its imaginary part is no larger than this.
_REAL = 1e-10


def reachable_basis(hamiltonian: SparseHamiltonian, state: np.ndarray, error: float) -> np.ndarray | None:
    """Find real columns that span a smaller subspace which `state` never leaves, if there is one.

    Spin and reflection symmetries have real bases, which are four times cheaper to transform to than complex ones.
    The columns diagonalise the first interval's mean, since Adams steps are exact for the diagonal.
    """
    if hamiltonian.dimension <= _TOO_SMALL_TO_REDUCE:
        return None
    curve = hamiltonian.coefficients
    matrices, leak = hamiltonian.dense(mixtures(curve, 3)), min(_LEAK_SHARE * error, _MAX_LEAK)
    found = invariant_basis(matrices, state, hamiltonian.duration, leak=leak)
    projector = found @ found.conj().T
    if found.shape[1] == len(found) or np.abs(projector.imag).max() > _REAL:
        return None
    basis = np.linalg.eigh(projector.real)[1][:, -found.shape[1] :]
    return basis @ np.linalg.eigh(basis.T @ hamiltonian.dense(curve.series[0, 0]).real @ basis)[1]


def propagate_dense(
    matrix: SparseHamiltonian,
    curve: Curve,
    basis: np.ndarray | None,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    progress: Progress | None = None,
) -> np.ndarray:
    """Solve i dψ/dt = H(t) ψ on dense matrices, within the invariant subspace of the columns of `basis` if given.

    H(t) is the `matrix` with the coefficients in `curve`. Each interval goes to the cheaper of two methods: Adams steps
    resolve every period, and Magnus steps cost a diagonalisation each. Half of the error is shared among the intervals
    equally, for Magnus steps, and half in proportion to their widths, for Adams steps.
    """
    edges, count = curve.edges, len(curve.widths)
    if basis is not None:
        state = basis.T @ state
    times = np.clip(times, edges[0], edges[-1])
    owners = np.searchsorted(edges[1:-1], times, side="left")
    batch = max(1, _BATCH_ENTRIES // (curve.interval(0).series.shape[1] * max(matrix.dimension**2, curve.components)))
    states, adams = [], None
    for first in range(0, count, batch):
        intervals = range(first, min(first + batch, count))
        series = matrix.packed(np.concatenate([curve.interval(interval).series for interval in intervals]))
        if basis is not None:
            series = basis.T @ series @ basis
        budgets = _magnus_budgets(series[:, 0], curve.widths[first : first + batch])
        stiff = budgets > _LEAST_MAGNUS_STEPS
        # Consecutive Adams intervals share one call; each Magnus interval has its own.
        for _, run in groupby(range(len(series)), key=np.where(stiff, np.arange(len(series)), -1).__getitem__):
            local = list(run)
            head = local[0]
            low, high = first + head, first + local[-1] + 1
            wanted, span = times[(owners >= low) & (owners < high)], edges[low : high + 1]
            reached = None
            if stiff[head]:
                reached = magnus.advance(series[head], span, state, wanted, error / (2 * count), budgets[head])
            if reached is None:
                adams = adams or DenseSteps(series[head, 0], state, error / (2 * (edges[-1] - edges[0])))
                states.append(adams.advance(series[head : local[-1] + 1], span, wanted))
                state = adams.state
            else:
                states.append(reached[:-1])
                state, adams = reached[-1], None
            if progress:
                progress(high / count)
    found = np.concatenate(states)
    return found if basis is None else found @ basis.T


def _magnus_budgets(means: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Count the Magnus steps that take as much work as each interval's Adams steps, from its mean packed matrix."""
    size = means.shape[1]
    centres = np.trace(means, axis1=1, axis2=2) / size
    deviations = np.linalg.norm(means - centres[:, None, None] * np.eye(size), axis=(1, 2)) / size**0.5
    steps = ADAMS_STEPS_PER_RADIAN * DEVIATIONS * deviations * widths
    return steps * dense_step_work(size) / operations.magnus_step(size)
