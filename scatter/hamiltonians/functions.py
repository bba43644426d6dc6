"""A user's functions of time: checked, scanned for pulses and fitted as Chebyshev curves."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from scatter.errors import AccuracyWarning, InputError
from scatter.hamiltonians.norms.curve_norm import CurveNorm
from scatter.hamiltonians.norms.profile import Profile
from scatter.numerics.curve import Curve
from scatter.numerics.fitting import fit

#: A number, or a function of one time or of an array of times.
Coefficient = complex | Callable[[Any], Any]
Bound = float | Callable[[Any], Any] | Profile
Sampler = Callable[[np.ndarray], np.ndarray]

#: Scalar functions are scanned on this many intervals, so no wider pulse can be missed.
SCAN = 20_000
#: An anti-Hermitian part below this fraction of the whole is round-off.
HERMITIAN = 1e-10
# How many times the scan closes in on its tallest value.
_ZOOMS = 6
# The integrated error of a fit may be the first of these, plus the second as a share of the function's area. Its values
# may also err by the third as a share of the peak, which allows for round-off.
_ABSOLUTE, _OF_AREA, _OF_PEAK = 1e-12, 1e-11, 5e-13
# An interval is a sliver if it is under this share of the duration, and misses its tolerance by this factor.
_SLIVER, _SLIVER_MISS = 1e-11, 1e3
# The integrated error that slivers may make without a warning, as a share of the area, or of 1 if that is larger.
_UNRESOLVED = 1e-7


def first_edges(duration: float, breakpoints: Sequence[float]) -> np.ndarray:
    """Check the duration and the breakpoints, and return them with 0 as the ascending edges of a first fit."""
    if isinstance(duration, bool) or not isinstance(duration, Real) or not 0 < float(duration) < np.inf:
        raise InputError(f"duration is {duration!r}. Give a positive, finite number.")
    try:
        points = np.asarray(breakpoints, dtype=float).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"breakpoints is {breakpoints!r}. Give a list of times.") from error
    outside = points[~((points >= 0) & (points <= duration))]
    if len(outside):
        raise InputError(f"The breakpoint {outside[0]:g} is not between 0 and {duration:g}. Remove it.")
    edges = np.union1d(points, [0.0, duration])
    # Times that differ by round-off, such as 0.3 and 3 × 0.1, are one breakpoint.
    edges = edges[np.append(True, np.diff(edges) > 8 * np.spacing(float(duration)))]
    edges[-1] = duration
    return edges


def scan_times(edges: np.ndarray, intervals: int) -> np.ndarray:
    """Return evenly spaced times for a scan, with further times that close in on each edge from both sides."""
    spacing = edges[-1] / intervals
    offsets = spacing * 3.0 ** -np.arange(1, 18)
    near = edges[:, None] + np.concatenate([-offsets, offsets])
    times = np.union1d(spacing * (np.arange(intervals) + 0.5), near)
    return times[(times > 0) & (times < edges[-1])]


def call(function: Callable[[Any], Any], time: float, name: str) -> Any:
    """Return function(time). If its arithmetic fails, raise an error that names the time."""
    try:
        return function(time)
    except (ArithmeticError, ValueError) as error:
        raise InputError(
            f"{name} fails at time {time:.9g} ({type(error).__name__}: {error}). Define it from 0 to the duration."
        ) from error


def sampler(coefficient: Coefficient, name: str, duration: float) -> Sampler:
    """Wrap a `coefficient` as a function from times (n,) to finite complex values (n,)."""
    if not callable(coefficient) and np.ndim(coefficient):
        raise InputError(f"{name} is not one number. Give a number or a function, or use from_samples.")
    function = coefficient if callable(coefficient) else lambda times: np.full(np.shape(times), coefficient)
    vectorised = _is_vectorised(function, duration)

    def values(times: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                if vectorised:
                    found = np.asarray(function(times.copy()))
                else:
                    found = np.array([call(function, time, name) for time in times.tolist()])
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{name} is not one number at each time. Make it so.") from error
        if found.shape != times.shape or found.dtype.kind not in "biufc":
            raise InputError(f"{name} is not one number at each time. Give a number or a function of time.")
        if not np.isfinite(found).all():
            bad = np.argmin(np.isfinite(found))
            raise InputError(f"{name} is {found[bad]} at time {times[bad]:.9g}. Keep it finite.")
        return found.astype(complex)

    return values


def _is_vectorised(function: Callable[[Any], Any], duration: float) -> bool:
    """Return whether a function gives the same values for an array of times as for its elements one by one."""
    times = duration * np.array([0.113, 0.297, 0.503, 0.719, 0.907])
    # Whatever goes wrong here is raised again, with its time, when the function is called on scalars.
    with np.errstate(all="ignore"), suppress(Exception):
        together = np.asarray(function(times.copy()))
        if together.shape != times.shape:
            return False
        with suppress(Exception):
            return bool(np.allclose(together, [function(time) for time in times.tolist()], 1e-12, 0))
        return True
    return False


def warn_if_zero(name: str, intervals: int) -> None:
    warnings.warn(
        f"{name} was zero at every time tried. If it is a pulse narrower than duration / {intervals:,}, "
        "list its centre in breakpoints. If it is meant to be zero, leave it out.",
        AccuracyWarning,
        stacklevel=4,
    )


def fit_scanned(function: Sampler, edges: np.ndarray, times: np.ndarray, values: np.ndarray) -> Curve:
    """Fit the real vector `function` so that it also matches the `values` of a scan at `times`.

    Each component's integrated error is about 1e-11 of its own L1 norm.
    """
    duration = edges[-1]
    # The scan may have seen only the foot of the tallest pulse, and its height sets the round-off.
    heights = np.abs(values).max(axis=1)
    for _ in range(_ZOOMS):
        top = int(np.argmax(heights))
        closer = np.linspace(times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)], 12)[1:-1]
        places, found = np.searchsorted(times, closer), function(closer)
        times, values = np.insert(times, places, closer), np.insert(values, places, found, axis=0)
        heights = np.insert(heights, places, np.abs(found).max(axis=1))
    areas = np.trapezoid(np.abs(values), times, axis=0)
    scales = (_ABSOLUTE + _OF_AREA * areas) / duration + _OF_PEAK * heights.max()
    inside = np.abs(times - edges[np.searchsorted((edges[1:] + edges[:-1]) / 2, times)]) > 1e-14 * duration
    fitted = fit(
        lambda points: function(points) / scales,
        edges,
        1.0,
        short=duration / 1000,
        jumps=list(edges[1:-1]),
        probes=(times[inside], values[inside] / scales),
    )
    series, widths = fitted.curve.series * scales, fitted.curve.widths
    # An undeclared jump ends in a sliver of an interval, whose overshoot would inflate every L∞ norm.
    slivers = (widths < _SLIVER * duration) & (fitted.errors > _SLIVER_MISS)
    series[slivers, 1:] = 0
    missed = fitted.errors * scales.max() * widths
    if missed[slivers].sum() > _UNRESOLVED * max(1.0, areas.max()):
        worst = fitted.curve.edges[np.argmax(missed)]
        warnings.warn(
            f"A function changes too fast to be resolved near time {worst:.9g}. "
            "Smooth it there, or shorten the duration.",
            AccuracyWarning,
            stacklevel=4,
        )
    return Curve(fitted.curve.edges, series)


def fit_coefficients(
    coefficients: Sequence[Coefficient], names: Sequence[str], duration: float, breakpoints: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The edges and the complex series (intervals, terms, coefficients) of scalar functions."""
    edges = first_edges(duration, breakpoints)
    samplers = [sampler(*pair, duration) for pair in zip(coefficients, names, strict=True)]
    varying = [index for index, coefficient in enumerate(coefficients) if callable(coefficient)]

    def parts(times: np.ndarray) -> np.ndarray:
        """Return the real and imaginary parts of the varying coefficients, in alternate columns."""
        columns = [samplers[index](times) for index in varying] or [np.zeros(len(times), dtype=complex)]
        return np.stack(columns, axis=1).view(float)

    times = scan_times(edges, SCAN)
    curve = fit_scanned(parts, edges, times, parts(times))
    series = np.zeros((*curve.series.shape[:2], len(samplers)), dtype=complex)
    series[:, :, varying] = np.ascontiguousarray(curve.series).view(complex)[:, :, : len(varying)]
    for index, name in enumerate(names):
        if not callable(coefficients[index]):
            series[:, 0, index] = samplers[index](edges[:1])[0]
        elif not series[:, :, index].any():
            warn_if_zero(name, SCAN)
    return curve.edges, series


def real_part(series: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Return the real part of an array whose last axis runs over `names`. Refuse a significant imaginary part."""
    flat = series.reshape(-1, len(names))
    imaginary = np.abs(flat.imag).max(axis=0)
    if imaginary.max() > HERMITIAN * np.abs(flat).max():
        raise InputError(
            f"{names[int(np.argmax(imaginary))]} is complex, so H is not Hermitian. Make it real, or add "
            "the term's Hermitian conjugate."
        )
    return np.ascontiguousarray(series.real)


def bound_profile(bound: Bound | None, duration: float, breakpoints: Sequence[float]) -> Profile | None:
    """A user's Λ(t) as a profile that is nowhere below it."""
    if bound is None:
        return None
    if isinstance(bound, Profile):
        profile, lowest = bound, bound.values.min()
        if not (np.isfinite(bound.values).all() and np.all(np.diff(bound.times) >= 0)):
            raise InputError("The bound is not a profile. Give finite values at ascending times.")
    else:
        edges, series = fit_coefficients([bound], ["The bound"], duration, breakpoints)
        if series.imag.any():
            raise InputError("The bound is complex. Give its absolute value.")
        curve = Curve(edges, series.real)
        profile = CurveNorm(curve, lambda values: np.abs(values[:, 0]), 1).profile.upper()
        lowest = curve(profile.times).min()
    if lowest < -1e-8 * profile.values.max():
        raise InputError(f"The bound falls to {lowest:.6g}. Give a Λ(t) that is never negative.")
    return profile
