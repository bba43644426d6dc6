"""The polynomial that quantum signal processing applies in place of exp(-iτx), for x = H/λ in [-1, 1].

It is the Jacobi-Anger series J_0(τ) + 2 Σ (-i)^k J_k(τ) T_k(x), cut at an odd degree d. If the terms that are dropped
add up to at most a `tail` δ, dividing by 1 + δ keeps the polynomial below 1 in magnitude, as a circuit needs.
"""

import math

import numpy as np

#: The polynomial errs by up to 2δ, which is 4δ in the diamond norm, and its circuit fails with a probability of 4δ.
DIAMOND_ERROR_PER_TAIL = 8
#: A polynomial of odd degree d takes d steps of the walk in either direction, and two controlled steps.
EXTRA_STEPS = 2
_NEWTON_STEPS = 4


def first_dropped(weights: np.ndarray, tail: float) -> np.ndarray:
    """Return a real K for each τ in `weights`, such that 2 Σ |J_k(τ)| over k ≥ K is at most `tail`.

    By Kapteyn's inequality |J_k(τ)| ≤ exp(-f(k)) for k ≥ τ, with f = k arcosh(k/τ) - √(k² - τ²). This f is convex, so
    the later terms fall at least as fast as a geometric series, and Newton's steps approach a level of f from above.
    """
    weights, level = np.maximum(weights, 1e-100), math.log(2 / tail)
    # f exceeds the level this far beyond τ, which bounds its slope from below, and so the geometric series' sum.
    reach = level + 2 * np.cbrt(weights * level**2)
    raised, least = level + np.log1p(reach / level), weights * (1 + 1e-12)
    first = least + reach
    for _ in range(_NEWTON_STEPS):
        first = (raised + np.sqrt((first - weights) * (first + weights))) / np.arccosh(first / weights)
        first = np.maximum(first, least)
    return first


def degrees(weights: np.ndarray, tail: float) -> np.ndarray:
    """Return the least odd degree d with d + 1 ≥ K, at which the series errs by at most `tail`, for each τ."""
    return 2 * np.ceil(first_dropped(weights, tail) / 2) - 1


def mean_degrees(mean_weights: np.ndarray, tail: float) -> np.ndarray:
    """Bound the mean of `degrees` over random weights with these means. K is concave in τ, and a degree is < K + 1."""
    return first_dropped(mean_weights, tail) + 1
