"""The exact method behind `simulate`: any Hamiltonian, on the basis states that it can reach."""

from dataclasses import dataclass

import numpy as np

from scatter.hamiltonians.models import Hamiltonian, round_off
from scatter.methods.checks import check_error, warn_if_missed
from scatter.methods.method import Method, Result
from scatter.numerics.progress import Progress
from scatter.propagation.propagate import propagate, propagation_work

# The share of the error that leaving out tiny couplings may take.
_DROPPED_SHARE = 0.1


@dataclass(frozen=True)
class Exact(Method):
    """The reference solution, found by a classical solver.

    The solver estimates its error, so the result has no `bound`.

    Args:
        error: The target for the distance between the computed and the true final state.
    """

    error: float = 1e-8

    def __post_init__(self) -> None:
        object.__setattr__(self, "error", check_error(self.error))

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """The final state. Its error is controlled by estimates, so the result carries no bound."""
        whole = hamiltonian.without_frame()
        states, matrix = whole.restrict(np.flatnonzero(state), _DROPPED_SHARE * self.error)
        warn_if_missed("Exact", self.error, whole.outflow(states) + round_off(hamiltonian))
        final = np.zeros((1, len(state)), dtype=complex)
        final[:, states] = propagate(matrix, state[states], np.array([matrix.duration]), self.error, progress)
        return Result(final * hamiltonian.identity_phase(), 0, details={"basis_states": len(states)})

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of the exact solver, before any gain from symmetry."""
        _, matrix = hamiltonian.without_frame().restrict(np.flatnonzero(state), _DROPPED_SHARE * self.error)
        return propagation_work(matrix, self.error)
