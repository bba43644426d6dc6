"""The one entry point that joins a Hamiltonian, a state and a method."""

from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from math import inf
from numbers import Real

from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian
from scatter.hamiltonians.time_unit import in_moderate_units
from scatter.methods.checks import check_count, check_state, check_states
from scatter.methods.method import Method, Result, is_ours

#: The keys of a result's `details` that `rank` prices, and how like one of them a key must be to count as misspelt.
_PRICED, _MISSPELT = ("toffolis", "rotations", "frame_calls"), 0.85


def simulate(
    hamiltonian: Hamiltonian,
    state: ArrayLike,
    method: Method,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Evolve a state from time 0 to the Hamiltonian's duration.

    Args:
        hamiltonian: H(t), in any model.
        state: A unit vector of the Hamiltonian's dimension. Qubit 0 is the highest bit of its index.
        method: The algorithm and its settings, such as `QDrift(steps=1000)`.
        progress: If given, it is told the fraction that is done.

    Returns:
        The final states, with the steps taken and the method's bound on its error.
    """
    method, initial = _checked(method), check_state(hamiltonian, state)
    if is_ours(method):
        return method.run(in_moderate_units(hamiltonian), initial, progress)
    return _checked_result(method.run(hamiltonian, initial, progress), type(method).__name__, len(initial))


def _checked(method: object) -> Method:
    if not isinstance(method, Method):
        raise InputError(
            f"{method!r} is not a method. Give one with its settings, such as Exact() or QDrift(steps=1000)."
        )
    return method


def _checked_result(result: object, name: str, dimension: int) -> Result:
    """Check what a user's `run` returned, and give its states one row for each shot."""
    if not isinstance(result, Result):
        raise InputError(f"{name}.run returned a {type(result).__name__}. Return scatter.Result(states, steps).")
    try:
        for key in result.details.keys() - set(_PRICED):
            if meant := get_close_matches(str(key).lower(), _PRICED, n=1, cutoff=_MISSPELT):
                raise InputError(f"Its details hold {key!r}, which would not be priced. Write {meant[0]!r}.")
        for key in _PRICED:
            if not isinstance(count := result.details.get(key, 0), Real) or not 0 <= float(count) < inf:
                raise InputError(f"Its count of {key} is {count!r}. Give a finite number that is not negative.")
        if not 0 < result.success_probability <= 1 + 1e-9:
            raise InputError(f"success_probability is {result.success_probability!r}. Give one above 0 and up to 1.")
        return replace(
            result, states=check_states(result.states, dimension), steps=check_count("steps", result.steps, 0)
        )
    except InputError as error:
        raise InputError(f"{name}.run returned a faulty result. {error}") from None
