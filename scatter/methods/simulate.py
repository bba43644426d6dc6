"""The one entry point that joins a Hamiltonian, a state and a method."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian
from scatter.methods.checks import check_state
from scatter.methods.method import Method, Result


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
    return _checked(method).run(hamiltonian, check_state(hamiltonian, state), progress)


def _checked(method: object) -> Method:
    if not isinstance(method, Method):
        raise InputError(
            f"{method!r} is not a method. Give one with its settings, such as Exact() or QDrift(steps=1000)."
        )
    return method
