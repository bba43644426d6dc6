"""The exact method behind `simulate`: any Hamiltonian, on the basis states that it can reach."""

from dataclasses import dataclass

import numpy as np

from scatter.hamiltonians.models import Hamiltonian, round_off
from scatter.methods.checks import check_error, warn_if_missed
from scatter.methods.method import Method, Result
from scatter.numerics import timings
from scatter.numerics.progress import Progress
from scatter.propagation.propagate import MAX_DENSE, propagate

_DEFAULT_ERROR = 1e-8
# The share of the error that leaving out tiny couplings may take.
_DROPPED_SHARE = 0.1
_RUNGE_KUTTA_ORDER, _MAGNUS_ORDER = 8, 4
# The steps on a panel: Magnus's whatever its phase, and the fewest without a matrix.
_MAGNUS_STEPS, _LEAST_MATRIX_FREE_STEPS = 10, 4


@dataclass(frozen=True)
class Exact(Method):
    """The reference solution. `error` is the target for the distance from the true state."""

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

    def seconds(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """The cheaper of Runge-Kutta and Magnus steps on each panel, before any gain from symmetry."""
        _, matrix = hamiltonian.without_frame().restrict(np.flatnonzero(state), _DROPPED_SHARE * self.error)
        curve, size = matrix.coefficients, matrix.dimension
        radians = np.zeros(len(curve.series))
        for panel, series in enumerate(curve.series):
            mean = matrix.compressed(series[0])
            spread = np.ptp(mean.diagonal().real) + (abs(mean).sum(axis=1) - np.abs(mean.diagonal())).max()
            radians[panel] = 1 + spread * curve.widths[panel]
        # The counts of steps are those at the default error, scaled by each solver's order.
        steps = radians * (_DEFAULT_ERROR / self.error) ** (1 / _RUNGE_KUTTA_ORDER)
        if size > MAX_DENSE:
            steps += _LEAST_MATRIX_FREE_STEPS
            return float(timings.EXACT_SET_UP + steps.sum() * timings.matrix_free_step(matrix.entry_map.nnz))
        magnus = _MAGNUS_STEPS * (_DEFAULT_ERROR / self.error) ** (1 / _MAGNUS_ORDER) * timings.magnus_step(size)
        stepping = np.minimum(steps * timings.runge_kutta_step(size), magnus).sum()
        return float(timings.EXACT_SET_UP + stepping + len(radians) * timings.dense_panel(size))
