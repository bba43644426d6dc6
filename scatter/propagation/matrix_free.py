"""Evolution by an operator that is applied, and never held as a matrix."""

from collections.abc import Callable
from math import acos
from typing import Protocol

import numpy as np

from scatter.numerics.curve import Curve
from scatter.numerics.progress import Progress
from scatter.propagation.adams import TRIAL, Adams, conclude, correct, predict

_STEPS_BETWEEN_REPORTS = 16


class Applied(Protocol):
    """A Hermitian operator with a real `diagonal`. A call returns its product with a state, as a new complex array."""

    @property
    def diagonal(self) -> np.ndarray: ...

    def __call__(self, state: np.ndarray) -> np.ndarray: ...


def propagate_matrix_free(
    operator: Callable[[np.ndarray], Applied],
    curve: Curve,
    density: np.ndarray,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    progress: Progress | None = None,
) -> np.ndarray:
    """Solve i dψ/dt = H(t) ψ by Adams steps, holding one interval of the curve at a time.

    Args:
        operator: Takes the curve's value at a time to H at that time.
        curve: H's coefficients.
        density: A vector whose product with the curve is about the state's energy. It affects only the speed.
        state: The state at the curve's first edge.
        times: When states are wanted, ascending and within the curve.
        error: The distance by which each state may be off.
        progress: Told the fraction of the intervals that is done.

    Returns:
        The states, with shape (len(times), len(state)).
    """
    edges, count = np.array(curve.edges), len(curve.widths)
    times, first = np.clip(times, edges[0], edges[-1]), curve(float(edges[0]))
    adams = Adams(operator(first).diagonal - first @ density, state, error / (edges[-1] - edges[0]))
    arrays, control, trial, out = adams.arrays, adams.control[0], adams.vectors[TRIAL], adams.enter(times)
    references = []
    for interval in range(count):
        series = curve.interval(interval).series[0]
        references.append(series @ density)
        orders = np.arange(len(series))
        while control["interval"] == interval:
            x = predict(*arrays, edges)
            polynomials = np.cos(acos(x) * orders)
            hamiltonian, reference = operator(polynomials @ series), polynomials @ references[-1]
            correct(*arrays, hamiltonian(trial), reference)
            conclude(*arrays, hamiltonian(trial), reference, edges, times, out)
            if progress and control["steps"] % _STEPS_BETWEEN_REPORTS == 0:
                progress((interval + (1 + x) / 2) / count)
    if progress:
        progress(1.0)
    return adams.leave(Curve(edges, np.array(references)[..., None]), times, out)
