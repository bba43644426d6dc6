"""The one way to solve i dψ/dt = H(t) ψ exactly: in an adiabatic subspace while one exists, and then by steps."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np

from scatter import readable
from scatter.errors import ComputationError
from scatter.numerics import operations
from scatter.numerics.curve import Curve, LazyCurve
from scatter.numerics.progress import Progress
from scatter.propagation.matrix_free import Applied, propagate_matrix_free
from scatter.propagation.slow import SlowPart
from scatter.propagation.solvers import Dimensions, Solver, cheapest_solver

#: Stepping is long from this much work on. It is then announced, and worth avoiding.
LONG_STEPPING = 10 * operations.PER_SECOND
#: Stepping that takes over from the adiabatic subspace is refused beyond a day's work.
_MOST_STEPPING = 86_400 * operations.PER_SECOND


@dataclass(frozen=True, eq=False)
class Evolution:
    """The `states`, with shape (times, dimension), each within about `error` of the exact one."""

    states: np.ndarray
    error: float


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """H(t) on a space that it does not leave, in each form that a solver takes. `curve` has its coefficients."""

    curve: Curve

    @abstractmethod
    def dimensions(self) -> Dimensions:
        """Return the sizes that decide the work of each solver."""

    @abstractmethod
    def operators(self) -> AbstractContextManager[Callable[[np.ndarray], Applied]]:
        """Provide the function that turns the curve's value at one time into H at that time."""

    @abstractmethod
    def density(self, state: np.ndarray) -> np.ndarray:
        """Return the vector whose product with the curve's value is the energy of the `state`."""

    @abstractmethod
    def on_matrices(
        self, solver: Solver, state: np.ndarray, times: np.ndarray, error: float, progress: Progress | None
    ) -> np.ndarray:
        """Evolve the `state` to the `times` on dense matrices, as suits the `solver`."""

    @abstractmethod
    def adiabatically(
        self, state: np.ndarray, times: np.ndarray, error: float, negligible: float, progress: Progress | None
    ) -> SlowPart | None:
        """Follow the `state` with `slow.follow_slowly`, or return None if H changes too fast for that to be tried."""


def solve(
    problem: Problem,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    negligible: float = 0.0,
    progress: Progress | None = None,
) -> Evolution:
    """Evolve a state by the solver that takes the least work.

    Args:
        problem: H(t).
        state: The state at the start.
        times: When states are wanted, ascending.
        error: The distance by which each state may be off.
        negligible: The largest switch-on transient that may be left out, since only steps can follow one.
        progress: Told the fraction that is done.

    Returns:
        The states, and their error with any transient that was left out.
    """
    slow = problem.adiabatically(state, times, error, negligible, progress)
    if slow is None:
        return Evolution(_by_steps(problem, state, times, error, progress), error)
    if len(slow.states) == len(times):
        return Evolution(np.array(slow.states), max(slow.transient + slow.error, error))
    if slow.transient + slow.error > error / 2:
        slow = SlowPart(0, [], state, 0.0, 0.0)  # Steps are needed anyway, so no accuracy is given up.
    rest = replace(problem, curve=_from_interval(problem.curve, slow.intervals))
    _announce_steps(rest, error)
    later = _by_steps(rest, slow.last, times[len(slow.states) :], error / 2, progress)
    return Evolution(np.array([*slow.states, *later]), error)


def _by_steps(
    problem: Problem, state: np.ndarray, times: np.ndarray, error: float, progress: Progress | None
) -> np.ndarray:
    solver = cheapest_solver(problem.dimensions(), error).solver
    if solver is not Solver.MATRIX_FREE:
        return problem.on_matrices(solver, state, times, error, progress)
    with problem.operators() as operator:
        return propagate_matrix_free(operator, problem.curve, problem.density(state), state, times, error, progress)


def _from_interval(curve: Curve, first: int) -> Curve:
    if not first:
        return curve
    return LazyCurve(curve.edges[first:], curve.components, lambda index: curve.interval(first + index).series[0])


def _announce_steps(rest: Problem, error: float) -> None:
    """Say that the `rest` of the evolution needs steps if they are long, or refuse them if they would take days."""
    work = cheapest_solver(rest.dimensions(), error).work
    message = (
        f"From t = {rest.curve.edges[0]:,.0f} a.u. the state does not follow H adiabatically: levels come close, or "
        "an ion's field is too strong at the start. Stepping through the rest takes about "
        f"{readable.duration(work / operations.PER_SECOND)}."
    )
    if work > _MOST_STEPPING:
        raise ComputationError(f"{message} Raise --separation or --impact-parameter, or give fewer --qubits.")
    if work > LONG_STEPPING:
        logging.getLogger(__name__).info(message)
