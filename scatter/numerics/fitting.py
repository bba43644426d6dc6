"""Fitting a curve to a function, on intervals that are split until each meets a tolerance."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from scatter.errors import ComputationError
from scatter.numerics.curve import DEGREE, NODES, TO_SERIES, Curve, interval_times, polynomials

# A fit is checked halfway between nodes, where it errs most. The points are not symmetric, so no symmetry hides an
# error.
_CHECKS = -np.cos(np.pi * np.array([1.5, 4.5, 7.5]) / DEGREE)
_POINTS = np.concatenate([NODES, _CHECKS])
_AT_CHECKS = chebyshev.chebvander(_CHECKS, DEGREE)
MAX_INTERVALS = 50_000


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """A fitted curve, and on each interval its largest error against values that the fit did not use."""

    curve: Curve
    errors: np.ndarray


@dataclass(frozen=True, eq=False)
class FittedInterval:
    """One interval of a fit: its `series` (terms, components) from `start` to `stop`, and its largest `error`."""

    start: float
    stop: float
    series: np.ndarray
    error: float


def fit(
    function: Callable[[np.ndarray], np.ndarray],
    edges: Sequence[float] | np.ndarray,
    tolerance: float,
    *,
    short: float = 0.0,
    jumps: Sequence[float] = (),
    probes: tuple[np.ndarray, np.ndarray] | None = None,
    max_intervals: int = MAX_INTERVALS,
) -> FittedCurve:
    """Split the intervals between `edges` until each matches fresh values of `function` to `tolerance`.

    `function` takes times (n,) to values (n, components). An interval narrower than `short` may err by
    tolerance × short / width, since a state feels the error's integral; this also ends the
    splitting at round-off noise and at undeclared jumps. The function is sampled just inside a
    interval at the edges listed in `jumps`. `probes` are further ascending times, with their values,
    that the curve must match: they reveal a pulse that falls between the nodes.
    """
    found = fitted_intervals(
        function, edges, tolerance, short=short, jumps=jumps, probes=probes, max_intervals=max_intervals
    )
    done = sorted(found, key=lambda interval: interval.start)
    curve = Curve(
        np.append([interval.start for interval in done], edges[-1]), np.array([interval.series for interval in done])
    )
    return FittedCurve(curve, np.array([interval.error for interval in done]))


def fitted_intervals(
    function: Callable[[np.ndarray], np.ndarray],
    edges: Sequence[float] | np.ndarray,
    tolerance: float,
    *,
    short: float = 0.0,
    jumps: Sequence[float] = (),
    probes: tuple[np.ndarray, np.ndarray] | None = None,
    max_intervals: int = MAX_INTERVALS,
    at_once: int = MAX_INTERVALS,
) -> Iterator[FittedInterval]:
    """Yield each interval of `fit` as soon as it is accepted, so that the caller need not hold them all.

    `function` is asked for the times of `at_once` intervals in a call. With 1, the intervals come in order of time.
    """
    waiting = np.array([edges[:-1], edges[1:]], dtype=float)
    resolution = 64 * np.spacing(max(abs(edges[0]), abs(edges[-1])))
    accepted = 0
    while waiting.size:
        starts, stops = waiting[:, :at_once]
        times = interval_times(starts, stops, _POINTS)
        if len(jumps):
            times[np.isin(starts, jumps), 0] += resolution / 16
            times[np.isin(stops, jumps), DEGREE] -= resolution / 16
        series, errors = _checked_series(function(times.ravel()).reshape(*times.shape, -1))
        if probes is not None:
            errors = np.maximum(errors, _probe_errors(starts, stops, series, *probes))
        excess = errors / (tolerance * np.maximum(1.0, short / (stops - starts)))
        good = (excess <= 1) | (stops - starts < 4 * resolution)
        waiting = np.hstack([_split(starts[~good], stops[~good], excess[~good]), waiting[:, at_once:]])
        accepted += good.sum()
        if accepted + waiting.shape[1] > max_intervals:
            raise ComputationError(
                f"A function needs more than {max_intervals * DEGREE:,} nodes to be interpolated to "
                f"{tolerance:.0e}: it is noisy, or oscillates too often. Raise the tolerance or shorten "
                "the duration."
            )
        for index in np.flatnonzero(good):
            yield FittedInterval(starts[index], stops[index], series[index], errors[index])
        del series  # One batch of series may fill the memory.


def _checked_series(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each interval's series through its values at the nodes, and its largest error at the other points."""
    series = TO_SERIES @ values[:, : DEGREE + 1]
    misses = _AT_CHECKS @ series
    misses -= values[:, DEGREE + 1 :]
    return series, np.abs(misses, out=misses).max(axis=(1, 2))


def _split(starts: np.ndarray, stops: np.ndarray, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halve each interval, or cut it in three if two halves would still fail."""
    parts = np.where(excess > 2.0 ** (DEGREE + 1), 3, 2)
    owner = np.repeat(np.arange(len(starts)), parts)
    index = np.arange(len(owner)) - np.repeat(np.cumsum(parts) - parts, parts)
    low, high = index / parts[owner], (index + 1) / parts[owner]
    return starts[owner] * (1 - low) + stops[owner] * low, starts[owner] * (1 - high) + stops[owner] * high


def _probe_errors(
    starts: np.ndarray, stops: np.ndarray, series: np.ndarray, times: np.ndarray, values: np.ndarray
) -> np.ndarray:
    errors = np.zeros(len(starts))
    lows, highs = np.searchsorted(times, starts, side="right"), np.searchsorted(times, stops, side="left")
    for interval in np.flatnonzero(highs > lows):
        inside = slice(lows[interval], highs[interval])
        x = (2 * times[inside] - starts[interval] - stops[interval]) / (stops[interval] - starts[interval])
        errors[interval] = np.abs(polynomials(x, DEGREE + 1) @ series[interval] - values[inside]).max()
    return errors
