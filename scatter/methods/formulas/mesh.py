"""Where a formula's steps fall, in memory that does not grow with their number."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.hamiltonians.norms.profile import Profile
from scatter.methods.formulas.schemes import SCHEMES
from scatter.numerics.curve import Curve

#: Times, or values, that differ by less than this fraction of their range are the same.
RESOLUTION = 1e-9


@dataclass(frozen=True, eq=False)
class Mesh:
    """The steps of a formula. The cell between each two `edges` has its `counts` of steps, equal in ∫ `rate` dt.

    With no `rate` the steps of a cell have equal lengths. Only the frame acts in a cell with no steps. The counts are
    whole numbers held as floats, since a bound may ask for more than an integer array holds.
    """

    edges: np.ndarray
    counts: np.ndarray
    rate: Profile | None = None

    @property
    def steps(self) -> int:
        return int(self.counts.sum())

    def intervals(self, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """The times at which the steps in range(first, last) start, and those at which they stop."""
        steps = np.arange(first, last)
        cells = np.searchsorted(self._ends, steps, side="right")
        counts = self.counts[cells]
        before = steps - (self._ends[cells] - counts)
        return self._time(cells, before / counts), self._time(cells, (before + 1) / counts)

    def stages(self, order: int, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the times and lengths of the stages of those steps: shape (steps, stages). Even ones go forward."""
        starts, stops = self.intervals(first, last)
        scheme, widths = SCHEMES[order], (stops - starts)[:, None]
        return starts[:, None] + widths * scheme.times, widths * scheme.lengths

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.cumsum(self.counts)

    def _time(self, cells: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        starts, stops = self.edges[cells], self.edges[cells + 1]
        if self.rate is None:
            return starts * (1 - fractions) + stops * fractions
        readings = self.rate.clock(starts) * (1 - fractions) + self.rate.clock(stops) * fractions
        return np.select([fractions == 0, fractions == 1], [starts, stops], self.rate.inverse_clock(readings))


def mesh_at_rate(rate: Profile, breaks: np.ndarray, steps: int) -> Mesh:
    """Place `steps` steps of nearly equal ∫ `rate` dt. If there are enough, none crosses one of the times `breaks`."""
    edges = np.union1d(rate.times[[0, -1]], breaks)
    if steps < len(edges) - 1:
        edges = edges[[0, -1]]
    readings, cells = rate.clock(edges), len(edges) - 1
    return Mesh(edges, 1 + np.diff(np.rint(readings / readings[-1] * (steps - cells))), rate)


def jumps(curve: Curve) -> np.ndarray:
    """The edges where a curve jumps, or where a fit narrowed in on a jump that nobody declared."""
    alternating = (-1.0) ** np.arange(curve.series.shape[1])
    gaps = np.abs(curve.series[:-1].sum(axis=1) - alternating @ curve.series[1:]).max(axis=1, initial=0.0)
    narrow = np.flatnonzero(curve.widths < RESOLUTION * curve.edges[-1])
    runs = np.split(narrow, np.flatnonzero(np.diff(narrow) > 1) + 1)
    narrowest = [curve.edges[run[np.argmin(curve.widths[run])]] for run in runs if len(run)]
    return np.union1d(curve.edges[1:-1][gaps > RESOLUTION * curve.peaks().max(initial=0.0)], narrowest)
