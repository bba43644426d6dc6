"""A user's functions of time: checked, scanned for pulses and fitted as Chebyshev curves."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from scatter.errors import AccuracyWarning, InputError
from scatter.hamiltonians.norms.curve_norm import CurveNorm
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.scanning import Sampler, Scan, fit_scans, scan_times
from scatter.numerics.curve import DEGREE, Curve

#: A number, or a function of one time or of an array of times.
Coefficient = complex | Callable[[Any], Any]
Bound = float | Callable[[Any], Any] | Profile

#: Scalar functions are scanned on this many intervals, so no wider pulse can be missed.
SCAN = 20_000
#: An anti-Hermitian part below this fraction of the whole is round-off.
HERMITIAN = 1e-10
# Up to this fraction it may be the round-off of single precision, and is dropped with a warning.
_NEARLY_HERMITIAN = 1e-5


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


def of_time_alone(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """Return a function of the time alone. One that is written f(t, args), as for QuTiP, gets an empty dictionary."""
    with suppress(TypeError, ValueError):
        signature = inspect.signature(function)
        try:
            signature.bind(0.0)
        except TypeError:
            signature.bind(0.0, {})
            return lambda time: function(time, {})
    return function


def call(function: Callable[[Any], Any], time: float, name: str) -> Any:
    """Return function(time). If it fails, raise an error that names the time."""
    try:
        return function(time)
    except (ArithmeticError, ValueError, IndexError, KeyError, TypeError) as error:
        remedy = (
            "Make it a function of the time alone, and bind any other arguments with functools.partial or in a QobjEvo"
            if isinstance(error, KeyError | TypeError)
            else "Define it from 0 to the duration"
        )
        raise InputError(f"{name} fails at time {time:.9g} ({type(error).__name__}: {error}). {remedy}.") from error


def sampler(coefficient: Coefficient, name: str, duration: float) -> Sampler:
    """Wrap a `coefficient` as a function from times (n,) to finite complex values (n,)."""
    if not callable(coefficient) and np.ndim(coefficient):
        raise InputError(f"{name} is not one number. Give a number or a function, or use from_samples.")
    function = of_time_alone(coefficient) if callable(coefficient) else lambda t: np.full(np.shape(t), coefficient)
    vectorised = not callable(coefficient) or _is_vectorised(function, duration)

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
            # A function may round an array and a number differently, most of all in single precision.
            tolerance = 1e-6 if together.dtype in (np.float32, np.complex64) else 1e-12
            return bool(np.allclose(together, [function(time) for time in times.tolist()], tolerance, 0))
        return True
    return False


def warn_if_zero(name: str, intervals: int) -> None:
    warnings.warn(
        f"{name} was zero at every time tried. If it is a pulse narrower than duration / {intervals:,}, "
        "list its centre in breakpoints. If it is meant to be zero, leave it out.",
        AccuracyWarning,
        stacklevel=4,
    )


def fit_coefficients(
    coefficients: Sequence[Coefficient],
    names: Sequence[str],
    duration: float,
    breakpoints: Sequence[float],
    weights: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The edges and the complex series (intervals, terms, coefficients) of scalar functions.

    `weights` are the sizes of the operators that they multiply, if those are not single strings.
    """
    edges = first_edges(duration, breakpoints)
    times = scan_times(edges, SCAN)
    # A function that many strings share is fitted once.
    sharing: dict[int, list[int]] = {}
    constants = np.zeros(len(coefficients), dtype=complex)
    for index, coefficient in enumerate(coefficients):
        if callable(coefficient):
            sharing.setdefault(id(coefficient), []).append(index)
        else:
            constants[index] = sampler(coefficient, names[index], duration)(edges[:1])[0]
    is_complex: list[bool] = []

    def scans() -> Iterator[Scan]:
        for indices in sharing.values():
            first, weight = indices[0], 1.0 if weights is None else float(weights[indices].max())
            function = sampler(coefficients[first], names[first], duration)
            values = function(times)
            if not values.any():
                warn_if_zero(names[first], SCAN)
            is_complex.append(bool(values.imag.any()))
            yield scan_of(names[first], function, times, values, is_complex[-1], weight)

    curve = fit_scans(scans(), edges) if sharing else Curve(edges, np.zeros((len(edges) - 1, DEGREE + 1, 0)))
    series = np.zeros((*curve.series.shape[:2], len(coefficients)), dtype=complex)
    series[:, 0], column = constants, 0
    for indices, has_imaginary_part in zip(sharing.values(), is_complex, strict=True):
        parts = np.array([1, 1j] if has_imaginary_part else [1])
        series[..., indices] = (curve.series[..., column : column + len(parts)] @ parts)[..., None]
        column += len(parts)
    return curve.edges, series


def scan_of(
    name: str, function: Sampler, times: np.ndarray, values: np.ndarray, imaginary: bool, weight: float
) -> Scan:
    """Return the scan of a complex scalar function's real part, and if asked of its `imaginary` part too."""

    def parts(found: np.ndarray) -> np.ndarray:
        return np.stack([found.real, found.imag] if imaginary else [found.real], axis=1)

    return Scan(name, lambda points: parts(function(points)), times, parts(values), weight or 1.0)


def check_hermitian(defect: float, scale: float, fault: str) -> None:
    """Refuse an anti-Hermitian part of size `defect` with the message `fault`, unless it is round-off of `scale`."""
    if defect > _NEARLY_HERMITIAN * scale:
        raise InputError(fault)
    if defect > HERMITIAN * scale:
        warnings.warn(
            f"H is Hermitian only to {defect / scale:.0e} of its size, as in single precision. The rest is left out.",
            AccuracyWarning,
            stacklevel=4,
        )


def real_part(series: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Return the real part of an array whose last axis runs over `names`. Refuse a significant imaginary part."""
    flat = series.reshape(-1, len(names))
    imaginary = np.abs(flat.imag).max(axis=0)
    check_hermitian(
        imaginary.max(),
        np.abs(flat).max(),
        f"{names[int(np.argmax(imaginary))]} is complex, so H is not Hermitian. Make it real, or add the term's "
        "Hermitian conjugate.",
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
