"""A modified Magnus method, whose steps may span thousands of the state's own periods."""

import numpy as np
from numpy.polynomial import legendre
from scipy.special import spherical_jn

from scatter.numerics.curve import polynomials

_ORDERS = np.arange(4)
_POINTS, _WEIGHTS = legendre.leggauss(4)
_TO_LEGENDRE = (_ORDERS[:, None] + 0.5) * legendre.legvander(_POINTS, 3).T * _WEIGHTS
_FACTORS = (-2j * 1j ** _ORDERS[1:])[:, None, None]
#: The error that round-off leaves in a state, for each radian of phase.
_ROUND_OFF = 1e-14
#: A new step is this share of the longest that looks allowed, and within these factors of the last.
_SAFETY, _MAX_SHRINKING, _MAX_GROWTH = 0.8, 0.2, 3.0
#: Below this angle, in radians, the closed form of the second Magnus term loses its digits, and a series is used.
_SMALL_ANGLE = 1e-2


def advance(
    series: np.ndarray, edges: np.ndarray, state: np.ndarray, times: np.ndarray, error: float, budget: float
) -> np.ndarray | None:
    """The states at the ascending `times`, then at the end of one interval: (len(times) + 1, dimension).

    `series` (terms, dimension, dimension) is Re H + Im H between the two `edges`. Each step is compared
    with two half steps, and the differences add up to at most `error`. Returns None as soon as the
    interval looks like needing more than `budget` steps.
    """
    half = (edges[1] - edges[0]) / 2
    series = ((1 + 1j) * series + (1 - 1j) * series.swapaxes(1, 2)) / 2
    states, now, wanted = [], -1.0, 1.0
    for stop in np.append((times - edges[0]) / half - 1, 1.0):
        while now < stop:
            step = min(wanted, stop - now)
            centres = now + step * np.array([0.5, 0.25, 0.75])
            whole, first, second = _propagators(series, centres, step * np.array([0.5, 0.25, 0.25]), half)
            fine = second @ (first @ state)
            allowed = error * step / 2 + _ROUND_OFF * (1 + step * half * np.abs(series[0]).max())
            excess = np.linalg.norm(whole @ state - fine) / allowed
            if excess <= 1:
                state, now = fine, stop if step == stop - now else now + step
            if step == wanted or excess > 1:
                wanted = step * min(_MAX_GROWTH, max(_MAX_SHRINKING, _SAFETY * (excess + 1e-9) ** (-1 / 3)))
            if not 1 - now <= budget * wanted:
                return None
        states.append(state)
    return np.array(states)


def _propagators(series: np.ndarray, centres: np.ndarray, radii: np.ndarray, half: float) -> np.ndarray:
    """Return the unitary of each step, which spans centre ± radius in the interval's local coordinate.

    Within a step H = Σ_k H_k P_k(u). In the eigenbasis of its mean H_0, the first Magnus term of
    the rest is exact: ∫ P_k(u) e^{ixu} du = 2 i^k j_k(x). The second term's diagonal, the only part
    that accumulates in slow motion, is added in closed form.
    """
    weights = _TO_LEGENDRE @ polynomials(centres[:, None] + radii[:, None] * _POINTS, len(series))
    parts = np.tensordot(weights * (radii * half)[:, None, None], series, 1)
    angles, vectors = np.linalg.eigh(parts[:, 0])
    adjoint = vectors.conj().swapaxes(1, 2)
    rest = adjoint[:, None] @ parts[:, 1:] @ vectors[:, None]
    x = angles[:, :, None] - angles[:, None, :]
    bessel = spherical_jn(_ORDERS[1:, None, None], x[:, None])
    exponent = (_FACTORS * bessel * rest).sum(axis=1)

    small = np.abs(x) < _SMALL_ANGLE
    safe = np.where(small, 1.0, x)
    double = np.where(small, -4 * x / 15, (2 / 3 - 2 * bessel[:, 0] * (np.sin(x) + np.cos(x) / safe)) / safe)
    diagonal = np.arange(len(series[0]))
    exponent[:, diagonal, diagonal] -= 1j * (np.abs(rest[:, 0]) ** 2 * double).sum(axis=2)

    rest_angles, axes = np.linalg.eigh(1j * exponent)
    middle = (axes * np.exp(-1j * rest_angles)[:, None, :]) @ axes.conj().swapaxes(1, 2)
    phases = np.exp(-1j * angles)
    return (vectors * phases[:, None, :]) @ middle @ (phases[:, :, None] * adjoint)
