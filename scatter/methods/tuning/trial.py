"""Running a method on a Hamiltonian whose exact final state is known, and measuring its error."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.catalogue import QDRIFT, UNIFORM
from scatter.methods.checks import check_state
from scatter.methods.method import Method, Result
from scatter.methods.prediction import infidelity_constants
from scatter.methods.simulate import simulate
from scatter.numerics.progress import Progress

#: A state error above this has not begun to converge.
CONVERGED = 0.45


def state_errors(states: np.ndarray, exact: np.ndarray) -> tuple[float, float]:
    """Return ‖ψ - ψ_exact‖ and the norm of the part of ψ orthogonal to ψ_exact, as root mean squares over shots."""
    states = np.atleast_2d(states)
    misses = states - exact, states - np.outer(states @ exact.conj(), exact)
    with_phase, without_phase = (float(np.linalg.norm(miss) / np.sqrt(len(states))) for miss in misses)
    return with_phase, without_phase


def given(**entries: object) -> dict[str, Any]:
    """Return the entries whose value is not None."""
    return {key: value for key, value in entries.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Measurement:
    """A method's `result`, and how far it is from the exact state.

    Attributes:
        infidelity: 1 - |⟨ψ_exact|ψ⟩|², as a mean over the shots.
        error: The mean infidelity if the method is random, and otherwise ‖ψ - ψ_exact‖.
        infidelity_standard_error: The standard error of that mean, if the method is random.
        success_probability: The chance that all measurements of ancillas succeed, if the method makes any.
        infidelity_floor: The square of the exact state's own error, if the infidelity is below it. The infidelity
            is then known only to be about this or less.
    """

    result: Result
    infidelity: float
    error: float
    infidelity_standard_error: float | None = None
    success_probability: float | None = None
    infidelity_floor: float | None = None

    @property
    def infidelity_bound(self) -> float | None:
        """The mean infidelity is at most half the diamond-norm distance."""
        return None if self.result.bound is None else min(1.0, self.result.bound / 2)

    def as_json(self) -> dict[str, Any]:
        """Return the measurement's keys in a run's summary."""
        return given(
            label="run",
            steps=int(self.result.steps),
            infidelity=self.infidelity,
            shots=None if self.infidelity_standard_error is None else len(self.result.states),
            error=self.error,
            infidelity_standard_error=self.infidelity_standard_error,
            diamond_bound=self.result.bound,
            infidelity_bound=self.infidelity_bound,
            success_probability=self.success_probability,
            infidelity_floor=self.infidelity_floor,
            details=self.result.details,
        )


@dataclass(frozen=True, eq=False)
class Trial:
    """A Hamiltonian with its initial and exact final states, against which methods are measured.

    `exact_error` is how far the exact state may itself be from the true one.
    """

    hamiltonian: PauliHamiltonian
    initial: np.ndarray
    exact: np.ndarray
    exact_error: float = field(default=0.0, kw_only=True)

    @cached_property
    def constants(self) -> dict[str, float]:
        """C in qDRIFT's predicted mean infidelity C / steps, by the method's name in rescaled and in plain time."""
        continuous, uniform = infidelity_constants(self.hamiltonian, self.initial)
        return {QDRIFT.name: continuous, UNIFORM.name: uniform}

    def work(self, method: Method) -> float:
        """Count the operations of running the `method`."""
        return float(method.work(self.hamiltonian, check_state(self.hamiltonian, self.initial)))

    def compare(self, method: Method, progress: Progress | None = None) -> Measurement:
        """Run `method`, and compare its states with the exact one."""
        result = simulate(self.hamiltonian, self.initial, method, progress)
        # The part orthogonal to the exact state keeps its digits where 1 - |overlap|² would not.
        infidelities = np.array(
            [np.linalg.norm(state - np.vdot(self.exact, state) * self.exact) ** 2 for state in result.states]
        )
        mean = float(infidelities.mean())
        success = float(result.success_probability) if method.post_selected else None
        floor = self.exact_error**2 if mean < self.exact_error**2 else None
        if method.random:
            standard_error = float(infidelities.std(ddof=1) / np.sqrt(len(infidelities)))
            return Measurement(result, mean, mean, standard_error, success, floor)
        return Measurement(result, mean, float(np.linalg.norm(result.states[0] - self.exact)), None, success, floor)
