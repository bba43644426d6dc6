"""Dormand and Prince's eighth-order method, compiled for a dense Chebyshev series of matrices."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import DOP853

from scatter.errors import ComputationError
from scatter.numerics.compiler import kernel

_STAGES = 12
_LARGE = 64
_TABLEAU = np.vstack([DOP853.A, DOP853.B, DOP853.E5[:_STAGES], DOP853.E3[:_STAGES]])
_FRACTIONS = np.array(DOP853.C)


def advance(series: np.ndarray, edges: np.ndarray, state: np.ndarray, times: np.ndarray, rate: float) -> np.ndarray:
    """The states at the ascending `times`, then at the last edge: shape (len(times) + 1, dimension).

    `series` (panels, terms, dimension, dimension) is Re H + Im H on the panels between `edges`. A step
    of length h may err by rate × h, and the errors of a unitary evolution at worst add.
    """
    if len(state) < _LARGE:
        return _stepped(series, edges, state, times, rate)
    # Summing a large series is bound by memory. On a part of a panel it has fewer terms that matter.
    states: list[np.ndarray] = []
    for whole, start, stop in zip(series, edges[:-1], edges[1:], strict=True):
        flat = whole.reshape(len(whole), -1)
        sizes = np.linalg.norm(flat, axis=1)
        cuts = np.linspace(start, stop, min(int((stop - start) / 2) + 2, 33))
        for span, matrix in zip(pairwise(cuts), _restrictions(len(cuts) - 1, len(whole)), strict=True):
            terms = max(1, np.count_nonzero(np.cumsum((np.abs(matrix) @ sizes)[::-1]) > rate / 2))
            part = (matrix[:terms] @ flat).reshape(1, terms, *whole.shape[1:])
            due = times[len(states) : np.searchsorted(times, span[1], side="right")]
            *reached, state = _stepped(part, np.array(span), state, due, rate / 2)
            states += reached
    return np.array([*states, state])


@cache
def _restrictions(parts: int, terms: int) -> np.ndarray:
    """The matrices that take a Chebyshev series to its series on each of `parts` equal parts of its panel."""
    x = chebyshev.chebpts1(terms)
    inner = (2 * np.arange(parts)[:, None] + 1 + x) / parts - 1
    return np.linalg.solve(chebyshev.chebvander(x, terms - 1), chebyshev.chebvander(inner, terms - 1))


def _stepped(series: np.ndarray, edges: np.ndarray, state: np.ndarray, times: np.ndarray, rate: float) -> np.ndarray:
    packed = np.ascontiguousarray(series).reshape(*series.shape[:2], -1)
    stops = np.append(times, edges[-1])
    parts = np.empty((len(stops), 2 * len(state)))
    start = np.concatenate([state.real, state.imag])
    if not _integrate(packed, np.array(edges), start, stops, rate, _TABLEAU, _FRACTIONS, parts):
        raise ComputationError("The exact propagator's step fell to round-off. Raise its error tolerance.")
    return parts[:, : len(state)] + 1j * parts[:, len(state) :]


@kernel
def _slope(series: np.ndarray, x: float, shift: float, y: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    """out = -i (H(x) - shift) y, with real parts first. With M = Re H + Im H, 2H = (1+i) M + (1-i) Mᵀ."""
    size = len(y) // 2
    previous, current = x, 1.0
    for entry in range(size * size):
        matrix[entry] = series[0, entry]
    for term in range(1, len(series)):
        previous, current = current, 2 * x * current - previous
        row = series[term]
        for entry in range(size * size):
            matrix[entry] += current * row[entry]
    real, imaginary, out_real, out_imaginary = y[:size], y[size:], out[:size], out[size:]
    for i in range(size):
        out_real[i] = -shift * imaginary[i]
        out_imaginary[i] = shift * real[i]
    for i in range(size):
        row = matrix[i * size : (i + 1) * size]
        plus, minus = (real[i] + imaginary[i]) / 2, (imaginary[i] - real[i]) / 2
        with_real = with_imaginary = 0.0
        for j in range(size):
            with_real += row[j] * real[j]
            with_imaginary += row[j] * imaginary[j]
        for j in range(size):
            out_real[j] += row[j] * minus
            out_imaginary[j] -= row[j] * plus
        out_real[i] += (with_real + with_imaginary) / 2
        out_imaginary[i] += (with_imaginary - with_real) / 2


@kernel
def _combine(base: np.ndarray, step: float, weights: np.ndarray, slopes: np.ndarray, out: np.ndarray) -> float:
    """out = base + step Σ_s weights[s] slopes[s]; returns ‖out‖²."""
    for i in range(len(out)):
        out[i] = base[i]
    for stage in range(_STAGES):
        if weights[stage] != 0.0:
            weight, slope = step * weights[stage], slopes[stage]
            for i in range(len(out)):
                out[i] += weight * slope[i]
    square = 0.0
    for i in range(len(out)):
        square += out[i] * out[i]
    return square


@kernel
def _integrate(
    series: np.ndarray,
    edges: np.ndarray,
    y: np.ndarray,
    stops: np.ndarray,
    rate: float,
    tableau: np.ndarray,
    fractions: np.ndarray,
    out: np.ndarray,
) -> bool:
    size = len(y) // 2
    matrix, slopes = np.zeros(size * size), np.zeros((_STAGES, 2 * size))
    trial, zero = np.zeros(2 * size), np.zeros(2 * size)
    now, panel, wanted = edges[0], 0, edges[1] - edges[0]
    for stop in range(len(stops)):
        while now < stops[stop]:
            while now >= edges[panel + 1]:
                panel += 1
            limit = min(stops[stop], edges[panel + 1])
            step = min(wanted, limit - now)
            scale = 2 / (edges[panel + 1] - edges[panel])
            # The state's own energy is taken out as an exact phase, which leaves a slower equation.
            shift = 0.0
            for stage in range(_STAGES):
                square = _combine(y, step, tableau[stage], slopes, trial)
                x = (now - edges[panel] + fractions[stage] * step) * scale - 1
                _slope(series[panel], x, shift, trial, matrix, slopes[stage])
                if stage == 0:
                    for i in range(size):
                        shift += (y[size + i] * slopes[0, i] - y[i] * slopes[0, size + i]) / square
                    for i in range(size):
                        slopes[0, i] -= shift * y[size + i]
                        slopes[0, size + i] += shift * y[i]
            fifth = _combine(zero, step, tableau[_STAGES + 1], slopes, trial)
            third = _combine(zero, step, tableau[_STAGES + 2], slopes, trial)
            excess = fifth / np.sqrt(fifth + 0.01 * third + 1e-300) / (rate * step + 1e-15)
            if excess <= 1:
                _combine(y, step, tableau[_STAGES], slopes, trial)
                cos, sin = np.cos(shift * step), np.sin(shift * step)
                for i in range(size):
                    y[i] = cos * trial[i] + sin * trial[size + i]
                    y[size + i] = cos * trial[size + i] - sin * trial[i]
                now = limit if step == limit - now else now + step
                if step == wanted:
                    wanted *= min(4.0, 0.85 * (excess + 1e-12) ** (-1 / 7))
            else:
                wanted = step * (max(0.2, 0.85 * excess ** (-1 / 7)) if excess < 1e300 else 0.2)
                if now + wanted == now:
                    return False
        for i in range(2 * size):
            out[stop, i] = y[i]
    return True
