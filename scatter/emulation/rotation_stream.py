"""A run as a stream of chunks, so that memory does not grow with the number of steps.

qDRIFT and the product formulas write schedules; the emulators and the circuit export read them.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from scatter.numerics import operations
from scatter.numerics.compiler import kernel
from scatter.numerics.curve import Curve

MAX_CHUNK = 16_384
# A curve is evaluated at this many times together, and this many degrees in each pass over them.
_BATCH, _UNROLLED = 256, 4


class Rotations(NamedTuple):
    """exp(-i angles[k] G) for k = 0, 1, …, each applied when the frame has reached times[k].

    G is the Pauli string terms[k], or in the other models the matrix term terms[k] at times[k].
    """

    times: np.ndarray
    terms: np.ndarray
    angles: np.ndarray


class Stretch(NamedTuple):
    """Rotations within one static `piece` of a frame.

    Each rotation follows the frame's evolution for one of the `durations`, and a column of `phases`: the change in each
    component of a curve.
    """

    rotations: Rotations
    piece: int
    durations: np.ndarray
    phases: np.ndarray


def chunk_size(rotation_work: float) -> int:
    """Choose a number of rotations that hides the interpreter's overhead, and still reports progress often."""
    return int(np.clip(operations.CHUNK / rotation_work, 1, MAX_CHUNK))


def stretches(schedule: Iterable[Rotations], switches: np.ndarray, phase: Curve) -> Iterator[Stretch]:
    """Cut a schedule where it crosses a frame's `switches`, in either direction.

    A rotation by zero carries the frame to each switch, and last of all to the end of the curve `phase`.
    """
    intervals, terms, components = phase.series.shape
    series = np.zeros((components, intervals, ceil(terms / _UNROLLED) * _UNROLLED))
    series[..., :terms] = phase.series.transpose(2, 0, 1)
    edges = np.ascontiguousarray(phase.edges, dtype=float)
    now, last_phases = edges[0], np.zeros(components)
    piece = int(np.searchsorted(switches, edges[0], side="right"))
    limits = -np.inf, *switches, np.inf

    def stretch(rotations: Rotations) -> Stretch:
        nonlocal now
        times = rotations.times
        phases = _changes(edges, series, edges[1:-1].searchsorted(times[0]), times, last_phases)
        durations, now = _differences(times, now, np.empty(len(times))), times[-1]
        return Stretch(rotations, piece, durations, phases)

    for chunk in chain(schedule, [_pause(edges[-1])]):
        if limits[piece] <= chunk.times.min() and chunk.times.max() < limits[piece + 1]:
            yield stretch(chunk)
            continue
        pieces = np.searchsorted(switches, chunk.times, side="right")
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(pieces)) + 1), len(pieces)]):
            while piece != pieces[first]:
                forward = pieces[first] > piece
                yield stretch(_pause(switches[piece if forward else piece - 1]))
                piece += 1 if forward else -1
            yield stretch(Rotations(*(array[first:last] for array in chunk)))


def _pause(time: float) -> Rotations:
    return Rotations(np.array([time], dtype=float), np.zeros(1, dtype=np.int64), np.zeros(1))


@kernel
def _differences(values: np.ndarray, before: float, steps: np.ndarray) -> np.ndarray:
    """Fill in the steps from `before` through `values`. Their rounding errors telescope."""
    steps[0] = values[0] - before
    for k in range(len(values) - 1):
        steps[k + 1] = values[k + 1] - values[k]
    return steps


@kernel
def _changes(edges: np.ndarray, series: np.ndarray, interval: int, times: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return the changes (components, times) of several curves since their `last` values, and update those."""
    changes, values = np.empty((len(series), len(times))), np.empty(len(times))
    for component in range(len(series)):
        _evaluate(edges, series[component], interval, times, values)
        _differences(values, last[component], changes[component])
        last[component] = values[-1]
    return changes


@kernel
def _evaluate(edges: np.ndarray, series: np.ndarray, interval: int, times: np.ndarray, values: np.ndarray) -> None:
    """Write a scalar curve's `values` at nearly sorted `times`, the first of which is in or near `interval`.

    The number of terms in `series` is a multiple of four.
    """
    last = 0
    terms, x, before = series.shape[1], np.empty(_BATCH), np.empty(_BATCH)
    while last < len(times):
        first = last
        while interval > 0 and times[first] < edges[interval]:
            interval -= 1
        while interval < len(series) - 1 and times[first] > edges[interval + 1]:
            interval += 1
        start, stop = edges[interval], edges[interval + 1]
        last += 1
        while last < min(len(times), first + len(x)) and start <= times[last] <= stop:
            last += 1
        # Clenshaw's recurrence in 2x, four degrees at a time, with the times innermost so that it vectorises.
        run, now = times[first:last], values[first:last]
        for k in range(len(run)):
            x[k], now[k], before[k] = 4 * ((run[k] - start) / (stop - start)) - 2, 0.0, 0.0
        for degree in range(terms - 1, 0, -_UNROLLED):
            a, b, c, d = (
                series[interval, degree],
                series[interval, degree - 1],
                series[interval, degree - 2],
                series[interval, degree - 3],
            )
            for k in range(len(run)):
                one = x[k] * now[k] - before[k] + a
                two = x[k] * one - now[k] + b
                before[k] = x[k] * two - one + c
                now[k] = x[k] * before[k] - two + d
        for k in range(len(run)):
            now[k] -= x[k] / 2 * before[k]
