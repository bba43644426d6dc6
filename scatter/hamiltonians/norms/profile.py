"""A norm as a function of time, with its L1 and L∞ norms and the rescaled time that it defines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.numerics.curve import Curve

#: A norm is sampled at about this many times at most.
MAX_POINTS = 20_000
#: However costly a norm is, it is sampled at about this many times in each interval, which exceeds the curve's degree.
LEAST_POINTS_PER_INTERVAL = 16
#: Between its samples a norm may rise by this share of its peak, even on an interval too short to matter in L1.
MAX_SLACK = 1e-3
#: A curve is evaluated in blocks of about this many numbers, to bound the memory.
BLOCK_ENTRIES = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """A norm as a piecewise linear function of time, Λ(t) ≥ 0. Call it with times to get its values.

    Args:
        times: The times of its corners, in ascending order. A repeated time marks a possible jump.
        values: The norm at each of those times.
        slack: If the profile samples a norm, a bound on how far that norm rises above it next to each time.
    """

    times: np.ndarray
    values: np.ndarray
    slack: np.ndarray | float = 0.0

    def __repr__(self) -> str:
        return f"<Profile: l1 {self.l1:.6g}, linf {self.linf:.6g}, times {self.times[0]:g} to {self.times[-1]:g}>"

    @cached_property
    def elapsed(self) -> np.ndarray:
        """The rescaled time ∫_0^t Λ at each of `times`."""
        return np.append(0.0, np.cumsum(np.diff(self.times) * (self.values[1:] + self.values[:-1]) / 2))

    @property
    def l1(self) -> float:
        """The L1 norm, ∫ Λ dt."""
        return float(self.elapsed[-1])

    @property
    def linf(self) -> float:
        """The L∞ norm, duration × max Λ."""
        return float((self.times[-1] - self.times[0]) * self.values.max())

    def __call__(self, times: float | np.ndarray) -> np.ndarray:
        """Return Λ at `times`."""
        return np.interp(times, self.times, self.values)

    def scaled(self, factor: float) -> Profile:
        """Return the profile of `factor` × Λ."""
        return Profile(self.times, factor * self.values, factor * self.slack)

    def upper(self) -> Profile:
        """Return a profile that the sampled norm never exceeds, even between the samples."""
        return Profile(self.times, self.values + self.slack)

    def on_cells(self, edges: np.ndarray) -> np.ndarray:
        """The values just inside both ends of the cells between `edges`: shape (cells, 2).

        `edges` ascend strictly and include all of `times`, so Λ is linear on each cell.
        """
        cell = np.searchsorted(self.times[1:-1], edges[:-1], side="right")[:, None]
        ends = np.stack([edges[:-1], edges[1:]], axis=1)
        fraction = (ends - self.times[cell]) / (self.times[cell + 1] - self.times[cell])
        return self.values[cell] * (1 - fraction) + self.values[cell + 1] * fraction

    def flattened(self) -> Profile:
        """Return the constant profile max Λ, which does not distort time. Its L1 norm is the L∞ norm of Λ."""
        return Profile(self.times[[0, -1]], np.full(2, self.values.max()))

    def divide(self, steps: int) -> np.ndarray:
        """Return the `steps` + 1 times, from the first to the last, between which Λ has equal integrals."""
        if self.l1 == 0:
            return np.linspace(self.times[0], self.times[-1], steps + 1)
        inner = self.inverse_clock(self.l1 * np.arange(1, steps) / steps)
        return np.concatenate([self.times[:1], inner, self.times[-1:]])

    def clock(self, times: float | np.ndarray) -> np.ndarray:
        """Return the rescaled time at each of the `times`, which is the integral of Λ up to that time."""
        cell = np.searchsorted(self.times[1:-1], times, side="right")
        return self.elapsed[cell] + (times - self.times[cell]) * (self.values[cell] + self(times)) / 2

    def inverse_clock(self, readings: float | np.ndarray) -> np.ndarray:
        """Return the first time at which the rescaled time reaches each of the `readings`."""
        cell = np.searchsorted(self.elapsed[1:-1], readings, side="left")
        width, first = self.times[cell + 1] - self.times[cell], self.values[cell]
        rest = np.maximum(readings - self.elapsed[cell], 0.0)
        slope = (self.values[cell + 1] - first) / np.where(width > 0, width, 1.0)
        # This root of the quadratic stays accurate as the slope tends to zero.
        speed = first + np.sqrt(np.maximum(first**2 + 2 * slope * rest, 0.0))
        return self.times[cell] + np.minimum(2 * rest / np.where(speed > 0, speed, 1.0), width)


@dataclass(frozen=True, eq=False)
class Grid:
    """Points on which a curve is nearly linear: their `times`, `intervals` and local coordinates `x`.

    Each interval's ends are both present. `slack` bounds, at each point, Σ_components |curve - chord|
    in the cells of its interval, and `error` bounds the integral of that sum.
    """

    times: np.ndarray
    intervals: np.ndarray
    x: np.ndarray
    slack: np.ndarray
    error: float


def linear_grid(curve: Curve, error: float, max_points: int, max_slack: float = np.inf, kinks: bool = False) -> Grid:
    """The fewest points, even within each interval, whose chords stay within `error` of `curve` in L1.

    With m cells an interval errs by at most width × curvature / (3 m²). If that takes more than
    `max_points`, the grid is coarser and its own `error` says by how much. An interval too narrow to
    matter in L1 still gets the cells that hold its slack to `max_slack`. With `kinks` the grid also
    serves a norm of the curve, which has a corner where even a straight component crosses zero.
    """
    curvatures = curve.curvatures()
    # A corner between slopes ±c errs by at most width × c / (2 m²).
    corners = np.abs(curve.series[:, 1:2]).sum(axis=(1, 2)) / 2 if kinks else 0.0
    shares = np.cbrt(curve.widths * (curvatures / 3 + corners))
    total = shares.sum()
    scale = min(np.sqrt(total / error), max_points / total) if total > 0 else 0.0
    needed = np.maximum(shares * scale, np.sqrt(curvatures / (2 * max_slack)))
    cells = np.maximum(np.ceil(needed), 1).astype(np.int64)
    intervals = np.repeat(np.arange(len(cells)), cells + 1)
    fraction = (np.arange(len(intervals)) - (np.cumsum(cells + 1) - cells - 1)[intervals]) / cells[intervals]
    times = np.maximum.accumulate(curve.edges[intervals] * (1 - fraction) + curve.edges[intervals + 1] * fraction)
    slack = curvatures / (2 * cells**2)
    return Grid(times, intervals, 2 * fraction - 1, slack[intervals], float(curve.widths @ slack * 2 / 3))


def sample(curve: Curve, grid: Grid, reduce: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply `reduce` to the curve's values (points, components) on the grid, in blocks of bounded size."""
    block = max(1, BLOCK_ENTRIES // max(curve.components, 1))
    return np.concatenate(
        [
            reduce(curve.on_intervals(grid.intervals[start : start + block], grid.x[start : start + block]))
            for start in range(0, len(grid.x), block)
        ]
    )


def rough_l1(curve: Curve) -> float:
    """Estimate ∫ Σ_components |curve| dt without evaluating the curve. Straight lines are never overestimated."""
    heights = curve.per_interval(lambda sizes: np.maximum(sizes[:, 0], sizes.max(axis=1) / 2).sum(axis=1))
    return float(curve.widths @ heights)


def sum_profile(curve: Curve, tolerance: float = 1e-5) -> Profile:
    """λ(t) = Σ_l |α_l(t)| for the components α_l of `curve`, with its integral good to `tolerance`."""
    rough = rough_l1(curve)
    grid = linear_grid(curve, tolerance * rough + np.finfo(float).tiny, MAX_POINTS, kinks=True)
    return Profile(grid.times, sample(curve, grid, lambda values: np.abs(values).sum(axis=1)))
