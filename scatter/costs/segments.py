"""How finely the Dyson series' segments must be tabulated: knots for the coefficients and the frame, and time's bits.

A long trajectory has too many segments to list, so they are taken in groups. Each interpolation interval of H is cut
into cells. A group is either one segment that crosses from one cell to another, or all the whole segments between two
such crossings.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.costs.measurement import DerivativeBounds
from scatter.hamiltonians.norms.profile import Profile
from scatter.methods.window import extremes

# An interpolation interval is cut into this many cells, unless that would make more cells than the second number.
_CELLS_PER_INTERVAL, _MAX_CELLS = 8, 2000
# With this many segments to an interpolation interval, ending one at each edge costs little, and saves on the frame.
_MANY_SEGMENTS = 20


@dataclass(frozen=True, eq=False)
class Segments:
    """Groups of segments, and what each would err by in the spectral norm with no subdivision.

    The edges of H's interpolation intervals are always knots, so they cut a segment that crosses them into spans.

    Attributes:
        counts: The segments in each group.
        phases: Each group's error from the chords of the frame's phase. It falls as the square of the stretches.
        points: Each group's error from holding V_I at its segments' middles. It falls as the number of points.
        spans: The times between the groups, and the edges of the interpolation intervals.
        owners: The group of each span.
        chords: Each span's error from V's chords. It falls as the square of the intervals.
    """

    counts: np.ndarray
    phases: np.ndarray
    points: np.ndarray
    spans: np.ndarray
    owners: np.ndarray
    chords: np.ndarray

    @cached_property
    def uneven(self) -> np.ndarray:
        """Which groups have several spans, and so intervals of several lengths."""
        return np.bincount(self.owners) > 1

    def mean(self, values: np.ndarray) -> float:
        """Average each group's `values` over all segments."""
        return float(values @ self.counts / self.counts.sum())

    def intervals(self, error: float) -> np.ndarray:
        """Into how many equal intervals each span of a segment must be cut, for V's chords to meet `error`."""
        return _fewest(self.chords, self.counts[self.owners], error)

    def in_a_segment(self, values: np.ndarray) -> np.ndarray:
        """Each group's sum of its spans' `values`."""
        return np.bincount(self.owners, values)

    def stretches(self, error: float) -> np.ndarray:
        """Count each group's stretches of linear phase. A time's leading bits name one, which may double the count."""
        fewest = _fewest(self.phases, self.counts, error)
        return np.where(fewest > 1, 2 * fewest, 1.0)

    def time_bits(self, error: float, intervals: np.ndarray) -> np.ndarray:
        """The bits of a time in each group: those that name one of its `intervals`, and enough more to meet `error`."""
        points = self.points * self.counts.sum() / (self.counts * error)
        # One uneven interval may fill its segment, and the frame's time is then rounded once more.
        in_an_interval = np.where(self.uneven, 2 * points, points / intervals)
        return np.ceil(np.log2(intervals)) + np.ceil(np.log2(np.maximum(in_an_interval, 2.0)))


def _fewest(errors: np.ndarray, counts: np.ndarray, allowed: float) -> np.ndarray:
    """Return the counts n with the least Σ counts × n for which Σ errors / n² is `allowed`."""
    shape = np.cbrt(errors / counts)
    return np.maximum(np.ceil(shape * np.sqrt(shape @ counts / allowed)), 1.0)


def segments(bounds: DerivativeBounds, ceiling: Profile, rate: Profile, count: int, frame_peak: float) -> Segments:
    """Group `count` segments of equal ∫ `rate` dt, for a V with these derivative `bounds` and this `ceiling`."""
    weight, fit_edges, (start, stop) = rate.l1 / count, bounds.roughness.edges, rate.times[[0, -1]]
    parts = _CELLS_PER_INTERVAL if _CELLS_PER_INTERVAL * len(fit_edges) <= _MAX_CELLS else 1
    cells = np.interp(np.arange(0, len(fit_edges) - 1, 1 / parts), np.arange(len(fit_edges)), fit_edges)
    crossings = rate.clock(np.clip(cells, start, stop)) / weight
    marks = np.unique(np.concatenate([np.floor(crossings), np.ceil(crossings)]))
    inner = rate.inverse_clock(marks[(marks > 0) & (marks < count)] * weight)
    edges = np.unique(np.clip(np.append(inner, [start, stop]), start, stop))
    spans = np.union1d(edges, np.clip(fit_edges, start, stop))
    if count >= _MANY_SEGMENTS * len(fit_edges):
        edges = spans

    def longest(ends: np.ndarray) -> np.ndarray:
        """Bound a segment's length by that of its group, and by the time that its weight takes at the lowest rate."""
        widths = np.diff(ends)
        return widths / np.maximum(widths * extremes(rate, ends, np.minimum) / weight, 1.0)

    def integral(heights: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(ends, fit_edges, np.append(0.0, np.cumsum(heights * np.diff(fit_edges))))).clip(0)

    lengths, weights = longest(edges), np.diff(ceiling.clock(edges)).clip(0)
    owners = np.searchsorted(edges, spans[:-1], side="right") - 1
    # Each span lies within one interpolation interval.
    span_speeds = bounds.frame_speeds[np.searchsorted(fit_edges[1:-1], spans[:-1], side="right")]
    frame_speed = np.maximum.reduceat(span_speeds, np.searchsorted(spans, edges[:-1]))
    return Segments(
        counts=np.maximum(np.round(np.diff(rate.clock(edges)) / weight), 1.0),
        phases=lengths**2 * weights * frame_speed / 4,
        points=lengths * (integral(bounds.speeds, edges) + 2 * frame_peak * weights) / 2,
        spans=spans,
        owners=owners,
        chords=(lengths if edges is spans else longest(spans)) ** 2 * integral(bounds.curvatures, spans) / 8,
    )
