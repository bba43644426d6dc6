"""The compiled loop that reduces intervals of integrals to norms of their Pauli coefficients, in every frame."""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from scatter.encoding.families import SCALE
from scatter.numerics.compiler import kernel
from scatter.numerics.curve import DEGREE

#: A coefficient that never exceeds this, in hartree, is a zero of symmetry seen through round-off.
ROUND_OFF = 1e-12
#: The rows of the result: Σ|α|, max|α|, the largest Σ|α| of strings that flip the same qubits, and Σ letters × |α|.
SUM, LARGEST, LARGEST_GROUP, LETTERS = range(4)
_RESULTS = 4
_TERMS = DEGREE + 1


@kernel
def family_sums(
    table: np.ndarray,
    active: np.ndarray,
    amplitudes: np.ndarray,
    parts: np.ndarray,
    strengths: np.ndarray,
    x: np.ndarray,
    bounds: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Norms (frames, 4, points) of the coefficients of the families in `table`, and what they leave out.

    `amplitudes` (intervals, size, terms) is the series of frame 0. Each later frame subtracts one more column of
    `parts` (size, frames - 1), times its series in `strengths` (intervals, frames - 1, terms). Interval p has the
    points from `bounds[p]` to `bounds[p + 1]`, at the local coordinates `x`. With no `x`, its points are the terms of
    the series.

    A family is marked in `active` (families, frames) once it reaches `ROUND_OFF`, and is skipped until then. The
    second result (frames, intervals) bounds the Σ|α| of those skipped.
    """
    frames, intervals = active.shape[1], len(amplitudes)
    norms, skipped = np.zeros((frames, _RESULTS, bounds[-1])), np.zeros((frames, intervals))
    for interval in range(intervals):
        start, stop = bounds[interval], bounds[interval + 1]
        weights = _polynomials(x[start:stop]) if len(x) else np.eye(_TERMS)
        sums, rest = _interval_sums(table, amplitudes[interval], parts, strengths[interval], weights, active)
        for frame in range(frames):
            for slot in range(2 * frame + 2):
                if slot % 2 == 0 or slot == 2 * frame + 1:
                    skipped[frame, interval] += rest[slot]
                    for row in range(_RESULTS):
                        for point in range(stop - start):
                            old, new = norms[frame, row, start + point], sums[slot, row, point]
                            norms[frame, row, start + point] = old + new if row in (SUM, LETTERS) else max(old, new)
    return norms, skipped


@kernel
def _polynomials(x: np.ndarray) -> np.ndarray:
    """T_k(x): shape (terms, points)."""
    values = np.ones((_TERMS, len(x)))
    for k in range(1, _TERMS):
        for point in range(len(x)):
            values[k, point] = x[point] if k == 1 else 2 * x[point] * values[k - 1, point] - values[k - 2, point]
    return values


@kernel
def _interval_sums(
    table: np.ndarray,
    amplitudes: np.ndarray,
    parts: np.ndarray,
    strengths: np.ndarray,
    weights: np.ndarray,
    active: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The norms on one interval, at the points to which `weights` (terms, points) takes a series.

    Most groups of families are the same in several frames, and are evaluated once. So slot 2f of the results
    holds those that are the same from frame f on, and slot 2f + 1 those of frame f alone.
    """
    frames, points = active.shape[1], weights.shape[1]
    sums, skipped = np.zeros((2 * frames, _RESULTS, points)), np.zeros(2 * frames)
    series, sizes, group = np.empty(_TERMS), np.empty(points), np.zeros(points)
    stop = 0
    while stop < len(table):
        start, last_change = stop, 0
        while stop == start or table[stop - 1].flips == 0:
            for part in range(last_change, frames - 1):
                if parts[table[stop].first, part] != parts[table[stop].second, part]:
                    last_change = part + 1
            stop += 1
        for frame in range(last_change + 1):
            slot, any_active = 2 * frame + (frame < last_change), False
            for row in range(start, stop):
                first, second = table[row].first, table[row].second
                strings, letters = float(table[row].strings), float(table[row].letters)
                for k in range(_TERMS):
                    series[k] = SCALE * (amplitudes[first, k] - amplitudes[second, k])
                for part in range(frame):
                    for k in range(_TERMS):
                        series[k] -= SCALE * (parts[first, part] - parts[second, part]) * strengths[part, k]
                # A tuple stays in registers.
                terms, peak, above = to_fixed_tuple(series, _TERMS), 0.0, False
                for k in range(_TERMS):
                    peak += abs(terms[k])
                    above |= abs(terms[k]) >= ROUND_OFF
                if not above and not active[row, frame]:
                    skipped[slot] += strings * peak
                    continue
                any_active = True
                for marked in range(frame, frame + 1 if frame < last_change else frames):
                    active[row, marked] = True
                for point in range(points):
                    value = 0.0
                    for k in range(_TERMS):
                        value += terms[k] * weights[k, point]
                    sizes[point] = abs(value)
                for point in range(points):
                    group[point] += strings * sizes[point]
                    sums[slot, LETTERS, point] += letters * sizes[point]
                    sums[slot, LARGEST, point] = max(sums[slot, LARGEST, point], sizes[point])
            if any_active:
                share = 1.0 / table[stop - 1].flips
                for point in range(points):
                    sums[slot, SUM, point] += group[point]
                    sums[slot, LARGEST_GROUP, point] = max(sums[slot, LARGEST_GROUP, point], share * group[point])
                    group[point] = 0.0
    return sums, skipped
