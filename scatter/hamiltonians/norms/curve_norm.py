"""A norm of a curve's values: its profile in time, a rigorous upper bound, and how fast the curve changes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.errors import InputError
from scatter.hamiltonians.norms.profile import (
    BLOCK_ENTRIES,
    LEAST_POINTS_PER_INTERVAL,
    MAX_POINTS,
    MAX_SLACK,
    Grid,
    Profile,
    linear_grid,
    rough_l1,
    sample,
)
from scatter.numerics import operations
from scatter.numerics.curve import Curve

#: The relative error to which the integral of a norm is found by default.
TOLERANCE = 1e-5
_TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class Roughness:
    """How fast a curve v(t) changes in some norm.

    Attributes:
        edges: The edges of the curve's interpolation intervals.
        sizes: The norm of each Chebyshev coefficient, shape (intervals, terms).
        jumps: The norm of the curve's jump at each inner edge.
    """

    edges: np.ndarray
    sizes: np.ndarray
    jumps: np.ndarray

    def variation(self, ceiling: Profile) -> float:
        """An upper bound on the total variation of curve / Λ, for a positive Λ(t) ≥ the norm.

        ‖(v/Λ)'‖ ≤ ‖v'‖/Λ + |(ln Λ)'|, with |T_k'| ≤ k², and likewise across each jump.
        """
        edges = np.union1d(ceiling.times, self.edges)
        low, high = np.sort(ceiling.on_cells(edges), axis=1).T
        growth = np.maximum(high / low - 1, 1e-16)
        reciprocals = np.diff(edges) * np.log1p(growth) / (growth * low)
        speeds = self.sizes @ np.arange(self.sizes.shape[1]) ** 2 * 2 / np.diff(self.edges)
        smooth = speeds[np.searchsorted(self.edges[1:-1], edges[:-1], side="right")] @ reciprocals
        jumps = np.minimum(self.jumps / ceiling(self.edges[1:-1]), 2.0).sum()
        return float(smooth + jumps + np.abs(np.diff(np.log(ceiling.values))).sum())


@dataclass(frozen=True, eq=False)
class CurveNorm:
    """A `norm` of the values (points, components) of a `curve`, which takes `work` operations at each point.

    The norm must obey the triangle inequality, on which every bound here rests.
    """

    curve: Curve
    norm: Callable[[np.ndarray], np.ndarray]
    work: float
    tolerance: float = TOLERANCE

    @property
    def affordable_points(self) -> float:
        """The number of times at which a profile may evaluate the curve and its norm."""
        return operations.NORM_PROFILE / (self.work + operations.CURVE_COMPONENT * self.curve.components)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The norm of each Chebyshev coefficient: shape (intervals, terms)."""
        series = self.curve.series
        flat = (series[intervals].reshape(-1, series.shape[2]) for intervals in self._blocks())
        return np.concatenate([self.norm(block) for block in flat]).reshape(series.shape[:2])

    @cached_property
    def profile(self) -> Profile:
        """The norm as a function of time.

        A norm is convex, so along a chord of the curve it lies below its own chord. The distance
        between the curve and its chords is therefore all the `slack` that an upper bound needs.
        """
        heights = self.sizes.sum(axis=1)
        least = LEAST_POINTS_PER_INTERVAL * len(heights)
        points = int(np.clip(self.affordable_points, least, least + MAX_POINTS))
        sizes = Curve(self.curve.edges, self.sizes[:, :, None])
        error = self.tolerance * rough_l1(sizes) + _TINY
        max_slack = max(MAX_SLACK, self.tolerance) * heights.max() + _TINY
        grid = linear_grid(sizes, error, points, max_slack, kinks=True)
        return Profile(grid.times, sample(self.curve, grid, self.norm), grid.slack)

    def ceiling(self, bound: Profile | None, name: str) -> Profile:
        """A Λ(t) that the norm never exceeds: its own profile, or a user's `bound` once that is checked.

        Where a bound comes within the slack of the norm, it is raised clear. `name` describes the norm.
        """
        upper = self.profile.upper()
        if bound is None:
            return upper
        start, stop = upper.times[[0, -1]]
        if not np.allclose(bound.times[[0, -1]], (start, stop), rtol=1e-12, atol=0):
            raise InputError(
                f"The bound covers times {bound.times[0]:g} to {bound.times[-1]:g}. Give it from {start:g} to {stop:g}."
            )
        edges = np.union1d(upper.times, np.clip(bound.times, start, stop))
        given, needed = bound.on_cells(edges), upper.on_cells(edges)
        # The two fits may place an undeclared jump a few units of round-off apart.
        shortfall = np.where(np.diff(edges)[:, None] > 1e-11 * (stop - start), needed - given, 0.0).ravel()
        # The upper profile overshoots at corners, so a bound is refused only if it lies below the norm itself.
        suspects = np.argsort(-shortfall)[: int(np.clip(operations.NORM_PROFILE / (1 + self.work) / 4, 16, 5000))]
        cells, ends = np.divmod(suspects[shortfall[suspects] > 0], 2)
        if len(cells):
            intervals = np.searchsorted(self.curve.edges[1:-1], edges[cells], side="right")
            x = 2 * (edges[cells + ends] - self.curve.edges[intervals]) / self.curve.widths[intervals] - 1
            norms = sample(self.curve, Grid(edges[cells + ends], intervals, x, np.zeros(len(x)), 0.0), self.norm)
            worst = np.argmax(norms - given[cells, ends])
            if norms[worst] - given[cells, ends][worst] > 1e-8 * needed.max():
                raise InputError(
                    f"The bound is {given[cells, ends][worst]:.6g} at time {edges[cells + ends][worst]:.6g}, "
                    f"below {name} ({norms[worst]:.6g}). Raise the bound, or leave it out."
                )
        return Profile(np.repeat(edges, 2)[1:-1], np.maximum(given, needed).ravel())

    @cached_property
    def roughness(self) -> Roughness:
        """The norms of the curve's Chebyshev coefficients and jumps, which bound its variation."""
        earlier, later = self.curve.series[:-1], self.curve.series[1:]
        signs = (-1.0) ** np.arange(later.shape[1])
        jumps = [self.norm(signs @ later[intervals] - earlier[intervals].sum(axis=1)) for intervals in self._blocks()]
        return Roughness(self.curve.edges, self.sizes, np.concatenate(jumps))

    def _blocks(self) -> list[slice]:
        """Divide the intervals into runs that are small enough to copy."""
        step = max(1, BLOCK_ENTRIES // self.curve.series[0].size)
        return [slice(first, first + step) for first in range(0, len(self.curve.series), step)]
