"""The angles of quantum signal processing that give one piece's polynomial.

Let z be an eigenvalue of the walk, f(z) the polynomial as a Laurent series of odd degree d, and D = diag(z, 1/z) a step
in the direction that the signal qubit chooses. The angles are those of rotations R_k with

    R_d D … R_1 D R_0 = N,    ⟨+| diag(1/z, 1) N diag(1, z) |+⟩ = f(z),

as in Berry, Motlagh, Pantaleoni and Wiebe (arXiv:2401.10321). The first column of N is (z h_even, h_odd), the even and
odd parts of h = f + ig, where |g|² = 1 - |f|² and g(-z) is the conjugate of g(z). Peeling the rotations off N loses
many digits (Haah, arXiv:1806.10236), so that is done in multiple precision, and the result is checked.
"""

from typing import Any

import mpmath
import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import jv

from scatter.errors import ComputationError
from scatter.methods.qubitization.walk import NEGLIGIBLE

# The first attempt has this many digits and one more for each degree, and each later attempt has twice as many.
_DIGITS, _ATTEMPTS = 40, 3
# Newton's method doubles a root's correct digits in each step, so this many steps are never needed unless it is lost.
_MOST_NEWTON_STEPS = 40
# The rotations, in double precision, must give the polynomial to within this for each degree.
_TOLERANCE = 1e-13


def laurent_series(weight: float, degree: int, tail: float) -> np.ndarray:
    """Return the coefficients of z^-d to z^d in the polynomial for exp(-iτx), at τ = `weight` and x = (z + 1/z)/2."""
    orders = np.abs(np.arange(-degree, degree + 1))
    return np.array([1, -1j, -1, 1j])[orders % 4] * jv(orders, weight) / (1 + tail)


def signal_angles(weight: float, degree: int, tail: float) -> tuple[float, np.ndarray]:
    """Return an angle χ, and a row (θ, φ) for each R_k = Rz(φ) Ry(θ). R_0 begins with one more rotation, Rz(χ)."""
    series = laurent_series(weight, degree, tail)
    series[np.abs(series) < NEGLIGIBLE] = 0.0
    points = np.exp(1j * np.pi * (np.arange(2 * degree + 1) + 0.5) / (2 * degree + 1))
    wanted = np.polyval(series, points) / points**degree
    for attempt in range(_ATTEMPTS):
        with mpmath.workdps((_DIGITS + degree) * 2**attempt):
            first, angles = _peel(_completed(series))
        if np.abs(response(first, angles, points) - wanted).max() <= _TOLERANCE * degree:
            return first, angles
    raise ComputationError(f"The angles of a polynomial of degree {degree} were not found. Ask for more pieces.")


def response(first: float, angles: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the amplitude that these angles give to the eigenvalues `points` of the walk."""
    upper, lower = np.exp(-0.5j * first) * np.ones_like(points), np.exp(0.5j * first) * points
    for index, (theta, phi) in enumerate(angles):
        if index:
            upper, lower = upper * points, lower / points
        cos, sin, phase = np.cos(theta / 2), np.sin(theta / 2), np.exp(0.5j * phi)
        upper, lower = (cos * upper - sin * lower) / phase, (sin * upper + cos * lower) * phase
    return (upper / points + lower) / 2


def _completed(series: np.ndarray) -> np.ndarray:
    """Return the coefficients of h = f + ig in multiple precision, for those of f in `series`."""
    unused = int(np.flatnonzero(series)[0])
    f = np.array([mpmath.mpc(each) for each in series[unused : len(series) - unused]])
    # 1 - |f|² is a Laurent series in z², and a Chebyshev series in (z² + 1/z²)/2.
    deficit = -np.array([each.real for each in np.convolve(f, np.conj(f))[::2]])
    deficit[len(f) // 2] += 1
    terms = deficit[len(f) // 2 :] * np.where(np.arange(len(f) // 2 + 1), 2, 1)
    g = np.array([mpmath.mpc(1)])
    for guess in chebyshev.chebroots(terms.astype(float)):
        x = _polished(terms, mpmath.mpc(guess))
        r = 1 / mpmath.sqrt(max(x + mpmath.sqrt(x * x - 1), x - mpmath.sqrt(x * x - 1), key=abs))
        # On the unit circle this factor has the magnitude of z² - r², and z → -z conjugates it.
        g = np.convolve(g, [-r, 1 - abs(r) ** 2, mpmath.conj(r)])
    g = g * mpmath.sqrt(abs(deficit.sum())) / abs(g.sum())
    zeros = [mpmath.mpc(0)] * unused
    return np.array([*zeros, *(f + 1j * g), *zeros])


def _polished(terms: np.ndarray, root: Any) -> Any:
    """Improve a `root` of a Chebyshev series to the working precision, by Newton's method."""
    for _ in range(_MOST_NEWTON_STEPS):
        # Clenshaw's recurrence gives the value and the derivative together.
        twice, value, later, slope, later_slope = 2 * root, 0, 0, 0, 0
        for term in terms[:0:-1]:
            slope, later_slope = 2 * value + twice * slope - later_slope, slope
            value, later = term + twice * value - later, value
        step = (terms[0] + root * value - later) / (value + root * slope - later_slope)
        root -= step
        if abs(step) ** 2 <= mpmath.eps * abs(root) ** 2:
            break
    return root


def _peel(h: np.ndarray) -> tuple[float, np.ndarray]:
    """Take the rotations off N's first column from the left. Each leaves a column of one degree less."""
    upper, lower, angles = np.append(mpmath.mpc(0), h[1::2]), h[::2], []
    while True:
        # The rotation's first column lies along the highest coefficients, and is orthogonal to the lowest ones.
        ends = (upper[-1], lower[-1]), (mpmath.conj(lower[0]), -mpmath.conj(upper[0]))
        a, b = ends[0] if len(upper) == 1 else max(ends, key=lambda pair: abs(pair[0]) + abs(pair[1]))
        half, phi = mpmath.atan2(abs(b), abs(a)), mpmath.arg(b) - mpmath.arg(a)
        angles.append((2 * half, phi))
        if len(upper) == 1:
            return -float(mpmath.arg(a) + mpmath.arg(b)), np.array(angles[::-1], dtype=float)
        cos, sin, phase = mpmath.cos(half), mpmath.sin(half), mpmath.expj(phi / 2)
        upper, lower = upper * phase, lower / phase
        upper, lower = (upper * cos + lower * sin)[1:], (lower * cos - upper * sin)[:-1]
