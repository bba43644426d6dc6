"""Adams steps for a Chebyshev series of dense matrices, in one compiled loop.

A Hermitian H is held as the real M = Re H + Im H, so that 2H = (1+i) M + (1-i) Mᵀ.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from scatter.numerics.compiler import kernel
from scatter.numerics.curve import Curve
from scatter.propagation.adams import TRIAL, Adams, conclude, correct, predict

#: From this dimension on, memory limits the speed of summing the series. An interval is then cut into parts, on each of
#: which fewer terms matter.
_LARGE = 100
#: A part spans about this many radians of the fastest phase.
_RADIANS_IN_A_PART = 20
_MAX_PARTS = 32
#: The share of the error that a part's dropped terms may take.
_TRUNCATION = 0.1
#: So many entries of a sum stay in the first level of the cache.
_CACHED_ENTRIES = 2048


class DenseSteps:
    """Carries `state` across one run of intervals after another. A step of length h may err by `rate` × h.

    The diagonal of the packed `matrix`, which should be typical of H, has its phases taken out exactly.
    """

    def __init__(self, matrix: np.ndarray, state: np.ndarray, rate: float) -> None:
        # The reference energy is the first state's own, which is linear in M.
        self._density = ((1 + 1j) * np.outer(state.conj(), state)).real.ravel() / (np.vdot(state, state).real or 1)
        self._adams = Adams(matrix.diagonal() - matrix.ravel() @ self._density, state, rate * (1 - _TRUNCATION))
        self._negligible = rate * _TRUNCATION

    @property
    def state(self) -> np.ndarray:
        return self._adams.state

    def advance(self, series: np.ndarray, edges: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The states at the ascending `times`, for M's `series` (intervals, terms, dimension, dimension) on `edges`."""
        size, flat = series.shape[-1], np.ascontiguousarray(series).reshape(*series.shape[:2], -1)
        if size < _LARGE:
            return self._across(flat, np.array(edges), times)
        states: list[np.ndarray] = []
        for whole, (start, stop) in zip(flat, pairwise(edges), strict=True):
            sizes = np.sqrt([term @ term for term in whole])
            radians = (stop - start) * np.ptp(whole[0, :: size + 1])
            cuts = np.linspace(start, stop, min(int(radians / _RADIANS_IN_A_PART) + 1, _MAX_PARTS) + 1)
            for span, matrix in zip(pairwise(cuts), _restrictions(len(cuts) - 1, len(whole)), strict=True):
                terms = max(1, np.count_nonzero(np.cumsum((np.abs(matrix) @ sizes)[::-1]) > self._negligible))
                due = times[len(states) : np.searchsorted(times, span[1], side="right")]
                states.extend(self._across((matrix[:terms] @ whole)[None], np.array(span), due))
        return np.array(states).reshape(-1, size)

    def _across(self, series: np.ndarray, edges: np.ndarray, times: np.ndarray) -> np.ndarray:
        references, out = series @ self._density, self._adams.enter(times)
        _integrate(*self._adams.arrays, series, references, edges, np.array(times), out)
        return self._adams.leave(Curve(edges, references[..., None]), times, out)


@cache
def _restrictions(parts: int, terms: int) -> np.ndarray:
    """The matrices that take a Chebyshev series to its series on each of `parts` equal parts of its interval."""
    x = chebyshev.chebpts1(terms)
    inner = (2 * np.arange(parts)[:, None] + 1 + x) / parts - 1
    return np.linalg.solve(chebyshev.chebvander(x, terms - 1), chebyshev.chebvander(inner, terms - 1))


@kernel
def sum_series(series: np.ndarray, references: np.ndarray, x: float, matrix: np.ndarray) -> float:
    """Put M(x) in `matrix`, and return the reference energy at x. Terms are taken in pairs, to halve the stores."""
    odd, reference = len(series) % 2, 0.0
    for start in range(0, len(matrix), _CACHED_ENTRIES):
        part, row = matrix[start : start + _CACHED_ENTRIES], series[0, start:]
        for entry in range(len(part)):
            part[entry] = odd * row[entry]
        lower, upper = (x, 2 * x * x - 1) if odd else (1.0, x)
        reference = odd * references[0]
        for term in range(odd, len(series), 2):
            reference += lower * references[term] + upper * references[term + 1]
            row, following = series[term, start:], series[term + 1, start:]
            for entry in range(len(part)):
                part[entry] += lower * row[entry] + upper * following[entry]
            lower = 2 * x * upper - lower
            upper = 2 * x * lower - upper
    return reference


@kernel
def _multiply(matrix: np.ndarray, state: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """out = H state, reading M once, two rows at a time. `work` has four rows as long as the state."""
    size = len(state)
    real, imaginary, out_real, out_imaginary = work[0], work[1], work[2], work[3]
    for i in range(size):
        real[i], imaginary[i] = state[i].real / 2, state[i].imag / 2
        out_real[i] = out_imaginary[i] = 0.0
    for i in range(0, size, 2):
        # A last row with no partner is taken twice, and added once.
        k = min(i + 1, size - 1)
        row_i, row_k = matrix[i * size : (i + 1) * size], matrix[k * size : (k + 1) * size]
        plus_i, minus_i = imaginary[i] + real[i], imaginary[i] - real[i]
        plus_k, minus_k = (k - i) * (imaginary[k] + real[k]), (k - i) * (imaginary[k] - real[k])
        real_i = imaginary_i = real_k = imaginary_k = 0.0
        for j in range(size):
            real_i += row_i[j] * real[j]
            imaginary_i += row_i[j] * imaginary[j]
            real_k += row_k[j] * real[j]
            imaginary_k += row_k[j] * imaginary[j]
            out_real[j] += row_i[j] * plus_i + row_k[j] * plus_k
            out_imaginary[j] += row_i[j] * minus_i + row_k[j] * minus_k
        out[i] = complex(real_i - imaginary_i, real_i + imaginary_i)
        out[k] = complex(real_k - imaginary_k, real_k + imaginary_k)
    for i in range(size):
        out[i] += complex(out_real[i], out_imaginary[i])


@kernel
def _integrate(
    controls: np.ndarray,
    vectors: np.ndarray,
    levels: np.ndarray,
    level_of: np.ndarray,
    weights: np.ndarray,
    series: np.ndarray,
    references: np.ndarray,
    edges: np.ndarray,
    times: np.ndarray,
    out: np.ndarray,
) -> None:
    size = vectors.shape[1]
    matrix, work, product = np.zeros(size * size), np.zeros((4, size)), np.zeros(size, dtype=np.complex128)
    while controls[0].interval < len(series):
        interval = controls[0].interval
        x = predict(controls, vectors, levels, level_of, weights, edges)
        reference = sum_series(series[interval], references[interval], x, matrix)
        _multiply(matrix, vectors[TRIAL], work, product)
        correct(controls, vectors, levels, level_of, weights, product, reference)
        _multiply(matrix, vectors[TRIAL], work, product)
        conclude(controls, vectors, levels, level_of, weights, product, reference, edges, times, out)
