"""Checks of what users give to a method, and of what it gives back."""

import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scatter.errors import AccuracyWarning, InputError
from scatter.hamiltonians.models import Hamiltonian, check_hamiltonian

#: Below this, round-off in the emulation would exceed the error that was asked for.
MIN_ERROR = 1e-12
# A miss that does not show in three digits is not worth a warning.
_NOTICEABLE = 1.001


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return `value` as a plain int. Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


def check_error(value: object, least: float = MIN_ERROR) -> float:
    """Return `value` as a plain float. Refuse anything but an error between `least` and 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= 1:
        raise InputError(f"error is {value!r}. Give a number between {least:g} and 1, such as 1e-3.")
    return float(value)


def check_steps_or_error(method: Any, name: str, example: str) -> None:
    """Refuse a frozen `method` unless it has exactly one of `steps` and `error`, and make that a plain number."""
    if (method.steps is None) == (method.error is None):
        raise InputError(f"{name} needs exactly one of steps and error, as in {example}.")
    if method.steps is not None:
        object.__setattr__(method, "steps", check_count("steps", method.steps))
    else:
        object.__setattr__(method, "error", check_error(method.error))


def check_model(model: object, choices: tuple[str, ...]) -> None:
    """Refuse a `model` that is neither None nor one of `choices`."""
    if model is not None and model not in choices:
        raise InputError(f"model is {model!r}. Choose from {', '.join(choices)}, or leave it out.")


def check_rescaled(rescaled: object) -> None:
    """Refuse a `rescaled` that is not a bool."""
    if not isinstance(rescaled, bool):
        raise InputError(f"rescaled is {rescaled!r}. Give True or False.")


def check_state(hamiltonian: Hamiltonian, state: ArrayLike) -> np.ndarray:
    """A complex copy of `state`, if it is a unit vector of the Hamiltonian's dimension."""
    check_hamiltonian(hamiltonian)
    vector = _amplitudes(state)
    if vector.shape != (hamiltonian.dimension,):
        raise InputError(f"The state has shape {vector.shape}. Give a vector of {hamiltonian.dimension} amplitudes.")
    return _normalised(vector)


def check_states(states: ArrayLike, dimension: int) -> np.ndarray:
    """Return one unit vector, or one row for each shot, as a complex array of shape (shots, `dimension`)."""
    rows = _amplitudes(states)
    if rows.ndim not in (1, 2) or rows.shape[-1] != dimension or not rows.size:
        raise InputError(
            f"The state has shape {rows.shape}. Give a vector of {dimension} amplitudes, or one row for each shot."
        )
    return np.array([_normalised(row) for row in np.atleast_2d(rows)])


def _amplitudes(state: Any) -> np.ndarray:
    """Copy an array, a `Statevector` of Qiskit's or a ket of QuTiP's."""
    try:
        return np.array(state.full().ravel() if getattr(state, "isket", False) else state, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError("The state is not an array of numbers. Give a vector of amplitudes.") from error


def _normalised(vector: np.ndarray) -> np.ndarray:
    if not np.isfinite(vector).all():
        raise InputError("The state holds NaN or infinity. Give finite amplitudes.")
    length = np.linalg.norm(vector)
    if abs(length - 1) > 1e-6:
        raise InputError(f"The state has norm {length:.8g}, not 1. Divide it by its norm.")
    return vector / length


def warn_if_missed(name: str, asked: float, reached: float) -> None:
    """Warn the caller of `simulate` if the method of that `name` can vouch only for an error above the one `asked`."""
    if reached > _NOTICEABLE * asked:
        warnings.warn(
            f"{name} was asked for an error of {asked:.3g}, but with round-off and the couplings too small to follow "
            f"it can vouch only for {reached:.3g}. Ask for a larger error, or shorten the duration.",
            AccuracyWarning,
            stacklevel=4,
        )
