"""Fitting any number of functions of time on the same intervals, after a scan for their pulses and their noise."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from scatter.errors import AccuracyWarning, ComputationError
from scatter.hamiltonians.resampling import resampled
from scatter.numerics.curve import Curve
from scatter.numerics.fitting import MAX_INTERVALS, fit

#: A function from times (n,) to values (n,) or (n, components).
Sampler = Callable[[np.ndarray], np.ndarray]

# Functions are fitted in batches of about this many components, since their scans would not all fit in memory.
_BATCH = 64
# How many times the scan closes in on its tallest value.
_ZOOMS = 6
# The integrated error of a fit may be the first of these, plus the second as a share of the function's area. Its values
# may also err by the third as a share of the peak, which allows for round-off.
_ABSOLUTE, _OF_AREA, _OF_PEAK = 1e-12, 1e-11, 5e-13
# An interval narrower than this share of the duration may err more, since a state feels the error's integral.
_SHORT = 1e-3
# An interval is a sliver if it is under this share of the duration, and misses its tolerance by this factor.
_SLIVER, _SLIVER_MISS = 1e-11, 1e3
# The integrated error that slivers may make without a warning, as a share of the area, or of 1 if that is larger.
_UNRESOLVED = 1e-7
# The ninth difference of ten evenly spaced values, scaled so that it returns independent noise at its own size.
_DIFFERENCE = np.array([(-1) ** k * comb(9, k) for k in range(10)]) / np.sqrt(comb(18, 9))
# This many of the largest differences are passed over, since each jump or corner makes one.
_OUTLIERS = 5
# As shares of the peak: noise that a fit can follow, the most that single precision explains, and the most allowed.
_FAINT, _SINGLE_PRECISION, _LOUD = 1e-9, 1e-5, 1e-3
# Noise is told from a fast oscillation by whether this many intervals fit a short stretch of it.
_TRIAL_INTERVALS = 100
# A fit through noisy values misses other values by up to this many times the noise.
_NOISE_MARGIN = 5.0


@dataclass(frozen=True, eq=False)
class Scan:
    """A real vector `function` that has this `name` in messages, with its `values` at the `times` of a scan.

    Its `weight` is the size of the operator that it multiplies, and so turns its values into energies.
    """

    name: str
    function: Sampler
    times: np.ndarray
    values: np.ndarray
    weight: float = 1.0

    @cached_property
    def noise(self) -> float:
        """The size of the function's noise, as from single precision, or zero if it has too little to matter."""
        blocks, peak = len(self.times) // len(_DIFFERENCE), np.abs(self.values).max()
        times, values = (
            array[: blocks * len(_DIFFERENCE)].reshape(blocks, len(_DIFFERENCE), -1)
            for array in (self.times, self.values)
        )
        gaps = np.diff(times[..., 0])
        evenly_spaced = np.abs(gaps - gaps[:, :1]) @ np.ones(gaps.shape[1]) < 1e-6 * gaps[:, 0]
        sizes = np.abs(_DIFFERENCE @ values).max(axis=1) * evenly_spaced
        block = np.argpartition(-sizes, _OUTLIERS)[_OUTLIERS]
        if not _FAINT * peak < sizes[block] < _LOUD * peak or self._is_smooth_near(times[block, 0, 0], peak):
            return 0.0
        if sizes[block] > _SINGLE_PRECISION * peak:
            _warn(
                f"{self.name} has noise of about {sizes[block] / peak:.0e} of its peak, and is fitted only that well. "
                "Compute it in double precision."
            )
        return float(sizes[block])

    def _is_smooth_near(self, time: float, peak: float) -> bool:
        short = _SHORT * self.times[-1]
        stretch = [time, min(time + short, self.times[-1])]
        try:
            fit(
                lambda times: self.function(times) / peak,
                stretch,
                _OF_AREA,
                short=short,
                max_intervals=_TRIAL_INTERVALS,
            )
        except ComputationError:
            return False
        return True


def scan_times(edges: np.ndarray, intervals: int) -> np.ndarray:
    """Return evenly spaced times for a scan, with further times that close in on each edge from both sides."""
    spacing = edges[-1] / intervals
    offsets = spacing * 3.0 ** -np.arange(1, 18)
    near = edges[:, None] + np.concatenate([-offsets, offsets])
    times = np.union1d(spacing * (np.arange(intervals) + 0.5), near)
    return times[(times > 0) & (times < edges[-1])]


def fit_scans(scans: Iterable[Scan], breakpoints: np.ndarray) -> Curve:
    """Fit functions that may jump at the `breakpoints`, which include both ends, and list their components in turn.

    Each component's integrated error is about 1e-11 of its own L1 norm, or as small as its noise allows.
    """
    edges, curves = breakpoints, []
    for batch in _batches(scans):
        curves.append(_fit_batch(batch, breakpoints, edges))
        edges = curves[-1].edges
    return Curve(edges, np.concatenate([resampled(curve, edges).series for curve in curves], axis=2))


def _batches(scans: Iterable[Scan]) -> Iterator[list[Scan]]:
    batch: list[Scan] = []
    for scan in scans:
        batch.append(scan)
        if sum(each.values.shape[1] for each in batch) >= _BATCH:
            yield batch
            batch = []
    if batch:
        yield batch


def _fit_batch(batch: list[Scan], breakpoints: np.ndarray, edges: np.ndarray) -> Curve:
    """Split the intervals between `edges` until the functions are fitted, and also match their scans."""

    def function(points: np.ndarray) -> np.ndarray:
        return np.hstack([scan.weight * scan.function(points) for scan in batch])

    duration = breakpoints[-1]
    times, values = _zoomed(function, batch[0].times, np.hstack([scan.weight * scan.values for scan in batch]))
    components = [scan.values.shape[1] for scan in batch]
    weights, noise = np.repeat([[scan.weight, scan.weight * scan.noise] for scan in batch], components, axis=0).T
    sizes = np.abs(values)
    areas = np.gradient(times) @ sizes
    strict = (_ABSOLUTE + _OF_AREA * areas) / duration + _OF_PEAK * sizes.max()
    scales = strict + _NOISE_MARGIN * noise
    nearest = breakpoints[np.searchsorted((breakpoints[1:] + breakpoints[:-1]) / 2, times)]
    inside = np.abs(times - nearest) > 1e-14 * duration
    try:
        fitted = fit(
            lambda points: function(points) / scales,
            edges,
            1.0,
            short=_SHORT * duration,
            jumps=list(breakpoints[1:-1]),
            probes=(times[inside], values[inside] / scales),
        )
    except ComputationError:
        raise ComputationError(
            f"{batch[0].name if len(batch) == 1 else 'A function'} cannot be fitted on {MAX_INTERVALS:,} intervals: it "
            "is noisy, or oscillates too often. Smooth it, or shorten the duration."
        ) from None
    series, widths = fitted.curve.series * (scales / weights), fitted.curve.widths
    # An undeclared jump ends in a sliver of an interval, whose overshoot would inflate every L∞ norm.
    slivers = (widths < _SLIVER * duration) & (fitted.errors > _SLIVER_MISS)
    series[slivers, 1:] = 0
    missed = fitted.errors * strict.max() * widths
    if missed[slivers].sum() > _UNRESOLVED * max(1.0, areas.max()):
        worst = fitted.curve.edges[np.argmax(missed)]
        _warn(
            f"A function changes too fast to be resolved near time {worst:.9g}. Smooth it there, or shorten the "
            "duration."
        )
    return Curve(fitted.curve.edges, series)


def _zoomed(function: Sampler, times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add times that close in on the tallest pulse. The scan may have seen only its foot, and it sets the round-off."""
    heights, all_times, all_values = np.abs(values).max(axis=1), [times], [values]
    for _ in range(_ZOOMS):
        top = int(np.argmax(heights))
        closer = np.linspace(times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)], 12)[1:-1]
        places, found = np.searchsorted(times, closer), function(closer)
        times, heights = np.insert(times, places, closer), np.insert(heights, places, np.abs(found).max(axis=1))
        all_times.append(closer)
        all_values.append(found)
    return times, np.concatenate(all_values)[np.argsort(np.concatenate(all_times), kind="stable")]


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=2)
