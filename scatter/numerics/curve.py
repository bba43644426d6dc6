"""Piecewise Chebyshev series, which represent every function of time on its interpolation intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, reduce
from math import acos

import numpy as np
from numpy.polynomial import chebyshev

#: The degree of the polynomial on each interpolation interval.
DEGREE = 10
#: Chebyshev-Lobatto points of an interval. They include its ends, so a fitted curve is continuous.
NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
#: Takes the values at `NODES` to Chebyshev coefficients.
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
#: Takes the values at `NODES` to their integral from -1 up to each node.
TO_INTEGRALS = chebyshev.chebvander(NODES, DEGREE + 1) @ chebyshev.chebint(TO_SERIES, lbnd=-1)
#: From these sizes on, values are found one interval at a time and series are read in blocks, to avoid a large copy.
_MANY_VALUES, _MANY_TERMS = 20_000, 1_000_000


def polynomials(x: np.ndarray, terms: int) -> np.ndarray:
    """T_k(x) for k < `terms` and x in [-1, 1], along a new last axis."""
    return np.cos(np.arccos(np.clip(x, -1.0, 1.0))[..., None] * np.arange(terms))


def derivative_peaks(terms: int, order: int) -> np.ndarray:
    """Return the largest |T_k'| = k², or for `order` 2 the largest |T_k''| = k²(k² - 1)/3, for each k < `terms`."""
    squares = np.arange(terms) ** 2
    return squares if order == 1 else squares * (squares - 1) / 3


@cache
def _calculus(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that differentiate a series, and integrate it from -1."""
    derivative = np.zeros((terms, terms))
    derivative[: max(terms - 1, 1)] = chebyshev.chebder(np.eye(terms))
    return derivative, chebyshev.chebint(np.eye(terms), lbnd=-1)


@dataclass(frozen=True, eq=False)
class Curve:
    """A real vector function: Σ_k series[p, k] T_k(x) on interval p, where x runs from -1 to 1.

    `edges` has shape (intervals + 1,) and `series` (intervals, terms, components). The curve may jump at
    an edge, and there takes the value of the later interval.
    """

    edges: np.ndarray
    series: np.ndarray

    @property
    def widths(self) -> np.ndarray:
        return self.edges[1:] - self.edges[:-1]

    @property
    def components(self) -> int:
        return self.series.shape[2]

    def __call__(self, times: float | np.ndarray) -> np.ndarray:
        """The values, with shape `np.shape(times) + (components,)`."""
        if isinstance(times, float):
            interval = self.edges[1:-1].searchsorted(times, side="right")
            start, stop = self.edges[interval], self.edges[interval + 1]
            angle = acos(min(max((2 * times - start - stop) / (stop - start), -1.0), 1.0))
            return np.cos(angle * np.arange(self.series.shape[1])) @ self.series[interval]
        flat = np.ravel(times)
        intervals = np.searchsorted(self.edges[1:-1], flat, side="right")
        start, stop = self.edges[intervals], self.edges[intervals + 1]
        values = self.on_intervals(intervals, (2 * flat - start - stop) / (stop - start))
        return values.reshape(*np.shape(times), self.components)

    def on_intervals(self, intervals: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The values at the local coordinates `x` of the given intervals: shape (len(x), components)."""
        weights = polynomials(x, self.series.shape[1])
        if len(x) * self.components < _MANY_VALUES:
            return (weights[:, None, :] @ self.series[intervals])[:, 0]
        values = np.empty((len(x), self.components))
        order = np.argsort(intervals, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(intervals[order])) + 1):
            values[rows] = weights[rows] @ self.series[intervals[rows[0]]]
        return values

    def interval(self, index: int) -> Curve:
        """Return one interval, counted from 0, as a curve of its own."""
        return Curve(self.edges[index : index + 2], self.series[index : index + 1])

    def intervals(self, first: int, stop: int) -> Curve:
        """Return the intervals in range(first, stop) as a curve of their own."""
        return Curve(self.edges[first : stop + 1], self.series[first:stop])

    def nodes(self) -> np.ndarray:
        """The times at which a fit sampled its function, ascending and without repeats."""
        return np.append(interval_times(self.edges[:-1], self.edges[1:], NODES[:-1]), self.edges[-1])

    def per_interval(self, measure: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Apply `measure` to the magnitudes (intervals, terms, components) of the series, and join its results."""
        return np.concatenate([measure(np.abs(block.series)) for block in self._blocks()])

    def _blocks(self) -> Iterator[Curve]:
        """Yield runs of intervals that are small enough to copy."""
        step = max(1, _MANY_TERMS // max(self.series[0].size, 1))
        return (self.intervals(first, first + step) for first in range(0, len(self.series), step))

    def peaks(self) -> np.ndarray:
        """An upper bound on each component's magnitude over the whole curve."""
        return reduce(np.maximum, (np.abs(block.series).sum(axis=1).max(axis=0) for block in self._blocks()))

    def areas(self) -> np.ndarray:
        """An upper bound on ∫ |component| dt, for each component."""
        parts = ((block.widths[:, None] * np.abs(block.series).sum(axis=1)).sum(axis=0) for block in self._blocks())
        return reduce(np.add, parts)

    def select(self, components: slice | np.ndarray) -> Curve:
        return Curve(self.edges, self.series[:, :, components])

    def derivative(self) -> Curve:
        matrix = _calculus(self.series.shape[1])[0]
        return Curve(self.edges, matrix @ self.series * (2 / self.widths)[:, None, None])

    def integral(self) -> Curve:
        """Return the curve's integral from its first edge."""
        series = _calculus(self.series.shape[1])[1] @ self.series * (self.widths / 2)[:, None, None]
        series[1:, 0] += np.cumsum(series.sum(axis=1), axis=0)[:-1]
        return Curve(self.edges, series)

    def curvatures(self) -> np.ndarray:
        """Bound Σ_components |d²/dx²| on each interval."""
        return self.per_interval(lambda sizes: sizes.sum(axis=2)) @ derivative_peaks(self.series.shape[1], 2)


class LazyCurve(Curve):
    """A curve too large to hold, whose intervals `make(index)` gives when asked: shape (terms, components).

    It remembers one interval, so ask for times in order. `series`, and whatever needs it, makes every interval.
    """

    def __init__(self, edges: np.ndarray, components: int, make: Callable[[int], np.ndarray]) -> None:
        object.__setattr__(self, "edges", edges)
        self._components, self._make = components, make
        self._last: dict[int, np.ndarray] = {}

    def __repr__(self) -> str:
        return f"LazyCurve({len(self.widths)} intervals, {self.components} components)"

    @property
    def components(self) -> int:
        return self._components

    @property
    def series(self) -> np.ndarray:
        whole = np.empty((len(self.widths), DEGREE + 1, self.components))
        for index in range(len(whole)):
            whole[index] = self._make(index)
        return whole

    def interval(self, index: int) -> Curve:
        series = self._last.get(index)
        if series is None:
            self._last.clear()
            series = self._last[index] = self._make(index)
        return Curve(self.edges[index : index + 2], series[None])

    def __call__(self, times: float | np.ndarray) -> np.ndarray:
        if isinstance(times, float):
            return self.interval(int(self.edges[1:-1].searchsorted(times, side="right")))(times)
        return super().__call__(times)

    def on_intervals(self, intervals: np.ndarray, x: np.ndarray) -> np.ndarray:
        values = np.empty((len(x), self.components))
        for index in np.unique(intervals).tolist():
            values[intervals == index] = polynomials(x[intervals == index], DEGREE + 1) @ self.interval(index).series[0]
        return values

    def _blocks(self) -> Iterator[Curve]:
        return map(self.interval, range(len(self.widths)))


def reverse(series: np.ndarray) -> np.ndarray:
    """Return the series (..., terms, components) of a function run backwards across its interval."""
    return series * (-1.0) ** np.arange(series.shape[-2])[:, None]


def interval_times(starts: np.ndarray, stops: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The times of the local coordinates `x` in each interval: shape (intervals, len(x))."""
    return starts[:, None] * (1 - x) / 2 + stops[:, None] * (1 + x) / 2


def interpolate(function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray) -> Curve:
    """The curve through `function` at the nodes of fixed intervals; exact for a spline with those knots."""
    times = interval_times(edges[:-1], edges[1:], NODES)
    return Curve(edges, TO_SERIES @ function(times.ravel()).reshape(*times.shape, -1))
