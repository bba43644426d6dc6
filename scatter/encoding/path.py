"""The integrals along a trajectory, with those of the frames' H0."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import isclose

import numpy as np

from scatter.electronic.integrals.layout import Layout
from scatter.electronic.integrals.mirror import mirror_signs
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.distance_table import DistanceTable
from scatter.encoding.fit_error import FitError
from scatter.encoding.isolated import FrameParts, frame_parts
from scatter.encoding.norms import NormTally, PathNorms
from scatter.errors import NearlyDependent, TooClose
from scatter.numerics.curve import DEGREE, Curve, LazyCurve, interpolate, reverse
from scatter.numerics.fitting import MAX_INTERVALS, FittedInterval, fitted_intervals
from scatter.numerics.parallel import thread_map
from scatter.numerics.progress import Progress
from scatter.trajectories.trajectory import Trajectory

#: A pair with more integrals than this, which is more than 28 orbitals, counts as large.
MAX_PLAIN_SIZE = 90_000
#: The most numbers that are held of one curve.
MAX_HELD = 250_000_000
#: How closely a large pair's norms are bounded.
LARGE_NORM_TOLERANCE = 1e-4
# A large pair's integral that stays below this on an interval, in hartree, is a zero of symmetry or of distance.
_ZERO = 1e-13
# About how many numbers are worked on together.
_BLOCK = 400_000
_MAX_LARGE_INTERVALS = 1000
#: From this many basis functions on, a node's work is in its two-electron integrals, and threads can share it.
_DEAR_FUNCTIONS = 14
# About how far apart two fragments' basis functions overlap, in bohr.
_REACH = 16.0
#: From this tolerance on, in hartree, most of a path's first intervals pass.
LOOSE_TOLERANCE = 1e-5
#: Progress is shown as half done after this many nodes, since their number is not known in advance.
_TYPICAL_NODES = 300
#: Centres of charge that come this near, in bohr, are taken to meet.
_COINCIDENT = 1e-6


@dataclass(frozen=True, eq=False)
class PathIntegrals(FrameParts):
    """H(t) - iD(t) as packed `integrals`, and 1/R(t) as `inverse_distance`, with the parts of H0.

    `errors` holds each interval's largest difference from fresh integrals. If the way out is the way in reversed,
    `mirror` holds the signs that the integrals then take. A large pair's `integrals` are a `LazyCurve`, and
    its `streamed_norms` were taken as they went by. `regularised` is as in `System`. A large pair's
    `streamed_fit_error` is that of `fit_error.py`, and `tolerance` is what the fit was asked for.
    """

    integrals: Curve
    inverse_distance: Curve
    errors: np.ndarray
    mirror: np.ndarray | None = None
    streamed_norms: PathNorms | None = None
    regularised: bool = False
    streamed_fit_error: float | None = None
    tolerance: float = 0.0

    def norms(self, tolerance: float) -> PathNorms:
        """The norms in every frame to a relative `tolerance`, or for a large pair to `LARGE_NORM_TOLERANCE`."""
        if self.streamed_norms is not None:
            return self.streamed_norms
        edges, series = self.integrals.edges, self.integrals.series
        tally = NormTally(self, float(edges[-1]), tolerance, self.mirror)
        firsts = np.arange(0, len(series), max(1, 10 * _BLOCK // series[0].size))
        firsts = np.union1d(firsts, np.searchsorted(edges, self.switches))
        for first, last in zip(firsts, [*firsts[1:], len(series)], strict=True):
            tally.add(self.integrals.intervals(first, last), self.inverse_distance.intervals(first, last))
        return tally.finish()

    def with_duration(self, duration: float) -> PathIntegrals:
        """Return this path at another speed. D is proportional to the speed, and the rest depends on position alone."""
        old, coupling = self.integrals.edges, self.layout.coupling
        edges, switches = old / old[-1] * duration, self.switches / old[-1] * duration
        series, static, faster = self.integrals.series.copy(), self.static.copy(), old[-1] / duration
        series[..., coupling] *= faster
        static[:, coupling] *= faster
        return replace(
            self,
            switches=switches,
            static=static,
            integrals=Curve(edges, series),
            inverse_distance=Curve(edges, self.inverse_distance.series),
            errors=self.errors * max(faster, 1.0),
            streamed_norms=None,
        )


def is_large(layout: Layout) -> bool:
    """Whether a pair has too many integrals for one array to hold their whole curve."""
    return layout.size > MAX_PLAIN_SIZE


def path_integrals(
    system: System,
    trajectory: Trajectory,
    tolerance: float,
    table: DistanceTable | None = None,
    progress: Progress | None = None,
    *,
    threads: int = 1,
    hold: bool = True,
) -> PathIntegrals:
    """Interpolate every integral to `tolerance`, in hartree, on adaptively placed nodes.

    Intervals that the nuclei cross in under half a bohr may err in proportion more: see `fit`. A large pair's intervals
    are computed again whenever they are needed, unless `hold` is set and they fit in `MAX_HELD`. Where the basis is
    nearly dependent the pair is regularised, and the tolerance is no less than its round-off.
    """
    parts = frame_parts(system, trajectory)
    try:
        # This fails before most of the work, if at all.
        positions, velocities = trajectory.seen_by_electrons(np.array([trajectory.closest_time]))
        system.check_independent(positions, velocities, trajectory.rotations(np.array([trajectory.closest_time])))
        return _fitted_path(_Sampler(system, trajectory, table, threads, progress), parts, tolerance, hold)
    except NearlyDependent:
        system = system.with_regularisation
        sampler = _Sampler(system, trajectory, table and table.with_regularisation, threads, progress)
        return _fitted_path(sampler, parts, max(tolerance, system.round_off), hold)


def _fitted_path(sampler: _Sampler, parts: FrameParts, tolerance: float, hold: bool) -> PathIntegrals:
    system, trajectory = sampler.system, sampler.trajectory
    mirror = mirror_signs(system) if _is_even(trajectory) else None
    found, norms, misses = _path_intervals(sampler, tolerance, mirror), None, None
    if not is_large(system.layout):
        done = sorted(found, key=lambda interval: interval.start)
        edges = _edges(done)
        integrals = Curve(edges, np.array([interval.series[:, :-1] for interval in done]))
    else:
        tally = NormTally(parts, trajectory.duration, LARGE_NORM_TOLERANCE, mirror, sampler.threads)
        shelf = _Shelf(MAX_HELD if hold else 0)
        again = replace(sampler, progress=None)
        misses = FitError(system.layout, replace(again, table=None), trajectory.duration, mirror is not None)
        done = sorted(_streamed(found, tally, misses, shelf), key=lambda interval: interval.start)
        edges, norms = _edges(done), tally.finish()
        integrals = LazyCurve(edges, system.layout.size, partial(_interval_series, edges, shelf, again))
    return PathIntegrals(
        **vars(parts),
        integrals=integrals,
        inverse_distance=Curve(edges, np.array([interval.series[:, -1:] for interval in done])),
        errors=np.array([interval.error for interval in done]),
        mirror=mirror,
        streamed_norms=norms,
        regularised=system.regularised,
        streamed_fit_error=None if misses is None else misses.total,
        tolerance=tolerance,
    )


@dataclass
class _Sampler:
    """Evaluates the integrals, followed by 1/R, at any times on a trajectory."""

    system: System
    trajectory: Trajectory
    table: DistanceTable | None
    threads: int
    progress: Progress | None
    evaluated: int = 0

    @property
    def dear(self) -> bool:
        """Whether a node's time goes into its two-electron integrals, and not into Python."""
        return self.table is None and self.system.needs_eri and self.system.mol.nao >= _DEAR_FUNCTIONS

    def __call__(self, times: np.ndarray) -> np.ndarray:
        # Neighbouring intervals share an end.
        distinct, places = np.unique(times, return_inverse=True)
        return self._at(times) if len(distinct) == len(times) else self._at(distinct)[places]

    def _at(self, times: np.ndarray) -> np.ndarray:
        system = self.system
        positions, velocities = self.trajectory.seen_by_electrons(times)
        values = np.empty((len(times), system.layout.size + 1))
        values[:, -1] = 1 / _charge_distances(system, positions)

        def fill(rows: slice) -> None:
            motion = positions[rows], velocities[rows]
            rotations = self.trajectory.rotations(times[rows])
            values[rows, :-1] = self.table.integrals(*motion) if self.table else system.integrals(*motion, rotations)

        threads = self.threads if self.dear else 1
        step = max(1, min(_BLOCK // system.layout.size, -(-len(times) // threads)))
        thread_map(fill, [slice(first, first + step) for first in range(0, len(times), step)], threads)
        self.evaluated += len(times)
        if self.progress:
            self.progress(self.evaluated / (self.evaluated + _TYPICAL_NODES))
        return values


def _charge_distances(system: System, positions: np.ndarray) -> np.ndarray:
    """R, between the fragments' centres of nuclear charge."""
    centres = np.zeros(len(system.charges))
    for index, sign in enumerate((-1, 1)):
        charges = system.charges[system.atoms(index)]
        centres[system.atoms(index)] = sign * charges / charges.sum()
    distances = np.linalg.norm(centres @ positions, axis=1)
    if distances.min() < _COINCIDENT:
        raise TooClose(
            "The fragments' centres of nuclear charge pass through each other, where the Coulomb frame's 1/R "
            "is infinite. Give an impact parameter, such as --impact-parameter '0.1 bohr'."
        )
    return distances


def _is_even(trajectory: Trajectory) -> bool:
    """Whether the path is a straight line along z, with the closest approach at its middle."""
    along_z = trajectory.straight and not trajectory.start.velocities[:, :2].any()
    return along_z and isclose(2 * trajectory.closest_time, trajectory.duration, rel_tol=1e-13)


def _path_intervals(sampler: _Sampler, tolerance: float, mirror: np.ndarray | None) -> Iterator[FittedInterval]:
    """The path's intervals, in no order. Where the way out mirrors the way in, only the way in is computed."""
    trajectory, size = sampler.trajectory, sampler.system.layout.size
    edges, middle = trajectory.landmarks(), trajectory.closest_time
    most = min(MAX_INTERVALS, MAX_HELD // ((DEGREE + 1) * size))
    if is_large(sampler.system.layout):
        most = _MAX_LARGE_INTERVALS
    speed = max(trajectory.start.speed, trajectory.start.distance / trajectory.duration)
    if sampler.dear and trajectory.straight and tolerance < LOOSE_TOLERANCE:
        # Where the fragments overlap, nearly every first interval would fail, and its nodes be wasted.
        halves = (edges[:-1] + edges[1:]) / 2
        edges = np.union1d(edges, halves[speed * np.abs(halves - middle) < _REACH])
    fitted = partial(
        fitted_intervals, sampler, tolerance=tolerance, short=0.5 / speed, at_once=max(1, _BLOCK // (2 * size))
    )
    if mirror is None:
        yield from fitted(edges, max_intervals=most)
        return
    duration, signs = trajectory.duration, np.append(mirror, 1)
    for interval in fitted([*edges[edges < middle], duration / 2], max_intervals=most // 2):
        yield interval
        yield FittedInterval(
            duration - interval.stop, duration - interval.start, reverse(interval.series) * signs, interval.error
        )


def _edges(done: list[FittedInterval]) -> np.ndarray:
    return np.array([*(interval.start for interval in done), done[-1].stop])


class _Shelf:
    """Keeps intervals without their zeros, by their first time, while there is `room` for that many numbers."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._held: dict[float, tuple[np.ndarray, np.ndarray]] = {}

    def put(self, start: float, series: np.ndarray) -> None:
        if self._room > 0:
            present = np.maximum(series.max(axis=0), -series.min(axis=0)) >= _ZERO
            self._room -= len(series) * int(present.sum())
            if self._room >= 0:
                self._held[start] = present, np.compress(present, series, axis=1)

    def get(self, start: float) -> np.ndarray | None:
        if start not in self._held:
            return None
        present, values = self._held[start]
        series = np.zeros((len(values), len(present)))
        for row, own in zip(series, values, strict=True):
            row[present] = own
        return series


def _streamed(
    found: Iterable[FittedInterval], tally: NormTally, misses: FitError, shelf: _Shelf
) -> Iterator[FittedInterval]:
    """Give each interval's integrals to the tallies of norms and misses and to the shelf, and pass on its 1/R alone."""
    for interval in found:
        whole = Curve(np.array([interval.start, interval.stop]), interval.series[None])
        tally.add(whole.select(slice(-1)), whole.select(slice(-1, None)))
        misses.add(whole)
        shelf.put(interval.start, interval.series[:, :-1])
        yield FittedInterval(interval.start, interval.stop, interval.series[:, -1:].copy(), interval.error)
        del interval, whole  # The next interval needs their memory.


def _interval_series(edges: np.ndarray, shelf: _Shelf, sampler: _Sampler, index: int) -> np.ndarray:
    held = shelf.get(edges[index])
    return interpolate(sampler, edges[index : index + 2]).series[0, :, :-1] if held is None else held
