"""Evolution under a slowly changing H(t), from one slow subspace to the next."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scatter.numerics.curve import Curve, polynomials
from scatter.numerics.progress import Progress
from scatter.propagation import magnus
from scatter.propagation.slow_subspace import Operators, SlowSubspace, along_time, slow_subspace


@dataclass(frozen=True, eq=False)
class SlowProblem:
    """A slowly changing H(t), and the states that lie near the initial one in energy.

    `operators` makes H from values (times, components) of the `curve`. The `neighbours` (states, dimension) are
    orthonormal, and roughly span every level within `gap` of the initial state.
    """

    curve: Curve
    operators: Callable[[np.ndarray], Operators]
    neighbours: np.ndarray
    gap: float


@dataclass(frozen=True, eq=False)
class SlowPart:
    """The initial state's slow part, followed through the first `intervals` of the curve to within `error`.

    `states` holds that part at the requested times so far, and `last` at the end of those intervals. `transient` is the
    norm of the switch-on transient, which is left out. It arises when a distant partner's field is switched on at once,
    and oscillates from then on.
    """

    intervals: int
    states: list[np.ndarray]
    last: np.ndarray
    transient: float
    error: float


def follow_slowly(
    problem: SlowProblem,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    negligible: float = 0.0,
    progress: Progress | None = None,
) -> SlowPart:
    """Follow the slow part of `state` as far as it stays slow, and give it at the ascending `times` on the way.

    A transient up to `negligible`, or to a quarter of `error`, is left out, and the rest is then followed to a fraction
    of its size only. With a larger one nothing is followed. Where `error` cannot be met, up to `negligible` is
    accepted.
    """
    curve, count = problem.curve, len(problem.curve.widths)
    owners = np.searchsorted(curve.edges[1:-1], times, side="left")
    part, span = SlowPart(0, [], state.astype(complex), 0.0, 0.0), problem.neighbours.astype(complex)
    for interval, (start, width) in enumerate(zip(curve.edges, curve.widths, strict=False)):
        share = error / (2 * count)
        found = slow_subspace(curve.interval(interval), problem.operators, span, problem.gap, share)
        gathered = part.error + found.residual + found.truncation + share / 4
        if not gathered <= max(error, negligible):
            break
        x = np.append(2 * (times[owners == interval] - start) / width - 1, 1.0)
        (*reached, last), span, outside = _within(found, width, part.last, x, share / 4)
        transient, jump = (part.transient, outside) if interval else (outside, 0.0)
        if transient > max(negligible, error / 4) or gathered + jump > max(error, negligible):
            break
        part, error = (
            SlowPart(interval + 1, part.states + reached, last, transient, gathered + jump),
            max(error, transient / 4),
        )
        if progress:
            progress(part.intervals / count)
    return part


def _within(
    subspace: SlowSubspace, width: float, state: np.ndarray, x: np.ndarray, error: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the state's part in the subspace at each `x`, the last eigenstates there, and the norm of the rest.

    The amplitudes are followed in the orthonormal rows S^(-1/2) X, with S = X X†, where their generator is Hermitian.
    """
    vectors, grid = subspace.vectors, subspace.grid
    values, axes = np.linalg.eigh(vectors @ vectors.conj().swapaxes(1, 2))
    root, inverse = (axes * values[:, None, :] ** power @ axes.conj().swapaxes(1, 2) for power in (0.5, -0.5))
    root_change = along_time(grid.derivative * (2 / width), root)
    generators = (inverse @ (subspace.generators @ root + 1j * root_change)).swapaxes(1, 2)
    generators = (generators + generators.conj().swapaxes(1, 2)) / 2
    first, last = inverse[0] @ vectors[0], inverse[-1] @ vectors[-1]
    amplitudes = first.conj() @ state

    series, size = along_time(grid.to_series, generators), len(amplitudes)
    mean = np.trace(series, axis1=1, axis2=2).real / size
    phases = Curve(np.array([-1.0, 1.0]), mean[None, :, None]).integral()(x) * (width / 2)
    moved = np.broadcast_to(amplitudes, (len(x), size))
    if size > 1:
        split = series.real + series.imag - mean[:, None, None] * np.eye(size)
        times = (x[:-1] + 1) * width / 2
        stepped = magnus.advance(split, np.array([0.0, width]), amplitudes, times, error, np.inf)
        assert stepped is not None  # Its steps are not limited.
        moved = stepped
        last = np.linalg.eigh(generators[-1])[1].T @ last
    at_x = polynomials(x, len(grid.x)) @ grid.to_series
    weights = (moved * np.exp(-1j * phases))[:, None, :] @ along_time(at_x, inverse)
    mixtures = (at_x[:, :, None] * weights).reshape(len(x), -1)
    return mixtures @ vectors.reshape(-1, len(state)), last, float(np.linalg.norm(state - amplitudes @ first))
