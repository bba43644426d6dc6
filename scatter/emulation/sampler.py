"""Draws qDRIFT's times and terms from weights that are linear between the points of a grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from scatter.emulation.rotation_stream import Rotations
from scatter.errors import InputError
from scatter.hamiltonians.norms.profile import Profile
from scatter.numerics.compiler import kernel

#: How many weights a sampler aims to hold, at eight bytes each.
MAX_ENTRIES = 4_000_000
#: Beyond this, a double no longer resolves a position within one step.
MAX_STEPS = 10**13

# From the top, an alias entry packs a threshold, the alias's column, the alias's sign and its own sign.
_COLUMN_BITS, _SIGN_BITS = 24, 2
_THRESHOLD_BITS = 63 - _COLUMN_BITS - _SIGN_BITS
_OWN_SIGN, _ALIAS_SIGN = 1, 2
_BATCH = 512
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# The reciprocal of a smaller weight could overflow.
_LEAST_WEIGHT = 1e-290

# A cell on which the rate is linear. Each pair holds the values at its two ends: the rescaled time in steps, the time,
# the rate in steps per cell, and the left and the right table's share of λ in that unit. `table` is the index of the
# left table.
_CELL = np.dtype([*((name, float, 2) for name in ("readings", "times", "rates", "left", "right")), ("table", np.int64)])


@dataclass(frozen=True, eq=False)
class Sampler:
    """Step k draws a time in the k-th of `steps` segments of equal ∫ rate, with density ∝ rate.

    Between two points the weights are a mixture of the two points' tables, so the step draws one of
    those in proportion to its share of λ(t) = Σ_l |weights|, and a term from it. The angle is
    ± (λ(t) / rate(t)) `l1` / `steps`. On average this gives exactly the signed, interpolated weights.

    Attributes:
        l1: ∫ rate dt.
        cells: The stretches on which the rate and the weights are linear.
        tables: An alias table for each point, shape (points, columns).
        terms: The term of each column.
        natural: Whether the rate is λ itself, so that all angles are equal.
    """

    steps: int
    l1: float
    cells: np.ndarray
    tables: np.ndarray
    terms: np.ndarray
    natural: bool

    def with_steps(self, steps: int) -> Sampler:
        """Return a sampler with the same tables, whose rescaled time is cut into that many `steps`."""
        if steps > MAX_STEPS:
            raise InputError(
                f"{steps:.3g} qDRIFT steps cannot be run (the limit is {MAX_STEPS:.0e}). Allow a larger error, "
                "or give the number of steps."
            )
        cells = self.cells.copy()
        for name in "readings", "rates", "left", "right":
            cells[name] *= steps / self.steps
        return replace(self, steps=steps, cells=cells)

    def schedule(self, seed: int, shot: int, chunk: int) -> Iterator[Rotations]:
        """One shot's rotations. Step k depends on (seed, shot, k) alone, whatever the `chunk` size."""
        key, ends = _key(seed, shot), np.ascontiguousarray(self.cells["readings"][:-1, 1])
        source = self.cells, self.tables, self.terms, self.natural, self.l1 / self.steps
        for first in range(0, self.steps if self.l1 > 0 else 0, chunk):
            count = min(chunk, self.steps - first)
            drawn = Rotations(np.empty(count), np.empty(count, dtype=np.int64), np.empty(count))
            _draw(*source, key, first, np.searchsorted(ends, first), *drawn)
            yield drawn


def build_sampler(times: np.ndarray, weights: np.ndarray, terms: np.ndarray, rate: Profile | None) -> Sampler:
    """A sampler of one step for signed `weights` (points, terms) at `times`. The array is reused for the tables.

    The `rate` of the rescaled time is λ if None, and is otherwise raised to λ wherever it falls short.
    """
    totals = np.zeros(len(times))
    if weights.size:
        _alias_tables(weights, weights.view(np.int64), totals)
    knots = np.unique(times if rate is None else np.clip(np.append(times, rate.times), times[0], times[-1]))
    ends = np.stack([knots[:-1], knots[1:]], axis=1)
    points, fractions = _locate(times, ends)
    left, right = totals[points, None] * (1 - fractions), totals[points + 1, None] * fractions
    rates = left + right
    if rate is not None:
        own, fractions = _locate(rate.times, ends)
        rates = np.maximum(rates, rate.values[own, None] * (1 - fractions) + rate.values[own + 1, None] * fractions)
    widths = np.diff(ends)
    elapsed = np.append(0.0, np.cumsum(rates.mean(axis=1) * widths[:, 0]))
    l1 = float(elapsed[-1])
    scale = 1 / l1 if l1 > 0 else 0.0
    # A drawn time stays short of its cell's end, where the Hamiltonian may jump.
    ends[:, 1] = np.nextafter(ends[:, 1], -np.inf)
    cells = np.empty(len(ends), _CELL)
    cells["readings"] = np.stack([elapsed[:-1], elapsed[1:]], axis=1) * scale
    cells["times"], cells["table"] = ends, points
    cells["rates"], cells["left"], cells["right"] = (share * widths * scale for share in (rates, left, right))
    return Sampler(1, l1, cells[np.diff(elapsed) > 0], weights.view(np.int64), terms, rate is None)


def spare_uniforms(seed: int, shot: int, steps: np.ndarray) -> np.ndarray:
    """One more number in [0, 1) for each of these `steps` of a shot, independent of those that drew it."""
    return _uniforms(_key(seed, shot), -steps)


@lru_cache
def _key(seed: int, shot: int) -> np.uint64:
    return np.uint64(np.random.SeedSequence(seed, spawn_key=(shot,)).generate_state(1, np.uint64)[0])


def _locate(times: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell of `times` that holds each interval of `ends`, and where its two ends lie in that cell."""
    cells = np.searchsorted(times[1:-1], ends[:, 0], side="right")
    widths = times[cells + 1] - times[cells]
    return cells, np.clip((ends - times[cells, None]) / np.where(widths > 0, widths, 1.0)[:, None], 0, 1)


@kernel
def _alias_tables(weights: np.ndarray, tables: np.ndarray, totals: np.ndarray) -> None:
    """Vose's alias table for each row of |weights|. `tables` may share their memory."""
    count = weights.shape[1]
    heights, negative = np.empty(count), np.empty(count, dtype=np.int64)
    shorter, taller = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    for point in range(len(weights)):
        total = 0.0
        for column in range(count):
            heights[column], negative[column] = abs(weights[point, column]), weights[point, column] < 0
            total += heights[column]
        totals[point] = total if total > _LEAST_WEIGHT else 0.0
        scale = count / total if total > _LEAST_WEIGHT else 0.0
        short = tall = 0
        for column in range(count):
            heights[column] *= scale
            tables[point, column] = (column << _SIGN_BITS) + (_ALIAS_SIGN + _OWN_SIGN) * negative[column]
            shorter[short], taller[tall] = column, column
            short, tall = short + (heights[column] < 1), tall + (heights[column] >= 1)
        while short and tall:
            column, alias = shorter[short - 1], taller[tall - 1]
            threshold = min(np.int64(heights[column] * 2.0**_THRESHOLD_BITS + 0.5), 2**_THRESHOLD_BITS - 1)
            signs = _ALIAS_SIGN * negative[alias] + _OWN_SIGN * negative[column]
            tables[point, column] = (((threshold << _COLUMN_BITS) + alias) << _SIGN_BITS) + signs
            heights[alias] = max(heights[alias] - (1 - heights[column]), 0.0)
            if heights[alias] < 1:
                shorter[short - 1], tall = alias, tall - 1
            else:
                short -= 1


@kernel
def _random(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator seeded with `key`."""
    bits = key + np.uint64(counter) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _uniform(key: np.uint64, counter: int) -> float:
    """The highest 53 bits of `_random`, as a number in [0, 1)."""
    return np.int64(_random(key, counter) >> np.uint64(11)) * 2.0**-53


@kernel
def _uniforms(key: np.uint64, counters: np.ndarray) -> np.ndarray:
    values = np.empty(len(counters))
    for k in range(len(counters)):
        values[k] = _uniform(key, counters[k])
    return values


@kernel
def _place(
    cell: np.void,
    angle: float,
    natural: bool,
    readings: np.ndarray,
    sides: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
) -> None:
    """Convert `readings` of the rescaled time within one cell into times, and find the table and angle of each."""
    origin, start, stop, table = cell["readings"][0], cell["times"][0], cell["times"][1], cell["table"]
    initial, left, right = cell["rates"][0], cell["left"][0], cell["right"][0]
    growth, left_slope, right_slope = cell["rates"][1] - initial, cell["left"][1] - left, cell["right"][1] - right
    for k in range(len(readings)):
        rest = max(readings[k] - origin, 0.0)
        rate = np.sqrt(max(initial * initial + 2 * growth * rest, _LEAST_WEIGHT))
        fraction = min(2 * rest / (initial + rate), 1.0)
        readings[k] = min(start + fraction * (stop - start), stop)
        later = right + fraction * right_slope
        total = later + left + fraction * left_slope
        rows[k] = table + (sides[k] * total < later)
        angles[k] = angle if natural else angle * min(total / rate, 1.0)


@kernel
def _draw(
    cells: np.ndarray,
    tables: np.ndarray,
    names: np.ndarray,
    natural: bool,
    angle: float,
    key: np.uint64,
    first: int,
    cell: int,
    times: np.ndarray,
    terms: np.ndarray,
    angles: np.ndarray,
) -> None:
    """Draw the steps from `first` on, none of which lies before `cell`. The passes are separate so as to vectorise."""
    columns, sides, spots = tables.shape[1], np.empty(_BATCH), np.empty(_BATCH)
    for done in range(0, len(times), _BATCH):
        own = slice(done, done + _BATCH)
        readings, chosen, own_angles = times[own], terms[own], angles[own]
        for k in range(len(readings)):
            step = first + done + k
            bits = _random(key, 2 * step + 1)
            readings[k] = step + (np.int64(bits >> np.uint64(32)) + 0.5) * 2.0**-32
            sides[k] = (np.int64(bits & np.uint64(2**32 - 1)) + 0.5) * 2.0**-32
            spots[k] = _uniform(key, 2 * step + 2) * columns
        stop = 0
        while stop < len(readings):
            while cell < len(cells) - 1 and readings[stop] > cells[cell]["readings"][1]:
                cell += 1
            # Every later step that ends within this cell was drawn in it too.
            start, stop = stop, min(max(int(cells[cell]["readings"][1]) - first - done, stop + 1), len(readings))
            run = slice(start, stop)
            _place(cells[cell], angle, natural, readings[run], sides[run], chosen[run], own_angles[run])
        for k in range(len(readings)):
            column = np.uint64(min(np.int64(spots[k]), columns - 1))
            entry = tables[np.uint64(chosen[k]), column]
            aliased = (spots[k] - np.int64(column)) * 2.0**_THRESHOLD_BITS >= entry >> (_COLUMN_BITS + _SIGN_BITS)
            chosen[k] = names[np.uint64((entry >> _SIGN_BITS) & (2**_COLUMN_BITS - 1)) if aliased else column]
            own_angles[k] *= 1 - 2 * ((entry >> aliased) & 1)
