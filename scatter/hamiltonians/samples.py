"""Coefficients that are known only at given times."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.functions import real_part
from scatter.numerics.curve import DEGREE, Curve, interpolate

# This many coefficients are interpolated at a time, so that the temporary arrays stay small.
_BATCH = 256


def spline(samples: Mapping[str, ArrayLike], times: ArrayLike, interpolation: str) -> Curve:
    """The "cubic" or "linear" spline through each label's samples. It starts afresh at a repeated time."""
    from scipy.interpolate import make_interp_spline

    if interpolation not in ("cubic", "linear"):
        raise InputError(f"interpolation is {interpolation!r}. Choose cubic or linear.")
    knots = _numbers(times, "The list of times")
    if knots.ndim != 1 or len(knots) < 2 or knots.imag.any() or knots[0] != 0 or min(np.diff(knots.real)) < 0:
        raise InputError("The times must start at 0 and ascend, and there must be at least two.")
    knots = knots.real
    names = [f"The coefficient of {label}" for label in samples]
    columns = [_numbers(values, name) for values, name in zip(samples.values(), names, strict=True)]
    for column, name in zip(columns, names, strict=True):
        if column.shape not in ((), knots.shape):
            raise InputError(f"{name} has shape {column.shape}. Give one value for each of {len(knots)} times.")
    values = real_part(np.stack([np.broadcast_to(column, knots.shape) for column in columns], axis=1), names)

    edges, first = np.unique(knots), 0
    series = np.zeros((len(edges) - 1, DEGREE + 1, len(names)))
    for run in np.split(np.arange(len(knots)), np.flatnonzero(np.diff(knots) == 0) + 1):
        if len(run) < 2:
            raise InputError(
                f"The time {knots[run[0]]:g} is repeated too often. List it twice for a jump, and "
                "only once at either end."
            )
        degree = min(3 if interpolation == "cubic" else 1, len(run) - 1)
        for start in range(0, len(names), _BATCH):
            batch = slice(start, start + _BATCH)
            piece = interpolate(make_interp_spline(knots[run], values[run, batch], degree), knots[run])
            series[first : first + len(run) - 1, : degree + 1, batch] = piece.series[:, : degree + 1]
        first += len(run) - 1
    return Curve(edges, series)


def _numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(values, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers. Give the coefficients, then the times.") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite values.")
    return array
