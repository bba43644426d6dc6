"""The one entry point that joins a Hamiltonian, a state and a method."""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, check_hamiltonian
from scatter.methods.result import Result
from scatter.methods.settings import Averaging, Dyson, Exact, Method, ProductFormula, QDrift

# Imported on first use, since each brings its own compiled kernels.
_MODULES = {
    Exact: "exact",
    QDrift: "qdrift",
    Dyson: "dyson",
    Averaging: "averaging",
    ProductFormula: "product",
}


def simulate(
    hamiltonian: Hamiltonian,
    state: ArrayLike,
    method: Method,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Evolve the normalised `state` from time 0 to the Hamiltonian's duration.

    `progress`, if given, is told the fraction that is done.
    """
    return _module(method).run(hamiltonian, check_state(hamiltonian, state), method, progress)


def estimated_seconds(hamiltonian: Hamiltonian, state: ArrayLike, method: Method) -> float:
    """About how long `simulate` takes on one core, compilation aside.

    This counts operations and reads no clock, so a budget based on it picks the same runs everywhere.
    """
    module, vector = _module(method), check_state(hamiltonian, state)
    if isinstance(method, QDrift):
        steps = method.steps or module.step_count(hamiltonian, vector, method)
        return float(method.shots * steps * module.seconds_per_step(hamiltonian, vector, method))
    if isinstance(method, ProductFormula):
        return float(method.steps * module.seconds_per_step(hamiltonian, vector, method))
    return float(module.seconds(hamiltonian, vector, method))


def check_state(hamiltonian: Hamiltonian, state: ArrayLike) -> np.ndarray:
    """A complex copy of `state`, if it is a unit vector of the Hamiltonian's dimension."""
    check_hamiltonian(hamiltonian)
    try:
        vector = np.array(state, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError("The state is not an array of numbers. Give a vector of amplitudes.") from error
    if vector.shape != (hamiltonian.dimension,):
        raise InputError(f"The state has shape {vector.shape}. Give a vector of {hamiltonian.dimension} amplitudes.")
    if not np.isfinite(vector).all():
        raise InputError("The state holds NaN or infinity. Give finite amplitudes.")
    length = np.linalg.norm(vector)
    if abs(length - 1) > 1e-6:
        raise InputError(f"The state has norm {length:.8g}, not 1. Divide it by its norm.")
    return vector / length


def _module(method: Method) -> ModuleType:
    if type(method) not in _MODULES:
        raise InputError(
            f"{method!r} is not a method. Give Exact(), QDrift(steps=...), Dyson(), Averaging(steps) "
            "or ProductFormula(order, steps)."
        )
    return import_module(f"scatter.methods.{_MODULES[type(method)]}")
