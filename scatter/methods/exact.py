"""The exact method behind `simulate`: any Hamiltonian, on the basis states that it can reach."""

from dataclasses import dataclass

import numpy as np

from scatter.hamiltonians.models import Hamiltonian, as_matrix, identity_phase
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.methods.checks import check_error
from scatter.methods.method import Method, Result
from scatter.numerics.progress import Progress
from scatter.propagation.propagate import MAX_DENSE, propagate


@dataclass(frozen=True)
class Exact(Method):
    """The reference solution. `error` is the target for the distance from the true state."""

    error: float = 1e-8

    def __post_init__(self) -> None:
        object.__setattr__(self, "error", check_error(self.error))

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """The final state. Its error is controlled by estimates, so the result carries no bound."""
        states, matrix = _whole(hamiltonian, state)
        final = np.zeros((1, len(state)), dtype=complex)
        final[:, states] = propagate(matrix, state[states], np.array([matrix.duration]), self.error, progress)
        return Result(final * identity_phase(hamiltonian), 0, details={"basis_states": len(states)})

    def seconds(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """The cheaper of Runge-Kutta and Magnus steps on each panel, before any gain from symmetry."""
        _, matrix = _whole(hamiltonian, state)
        curve, size = matrix.coefficients, matrix.dimension
        radians = np.zeros(len(curve.series))
        for panel, series in enumerate(curve.series):
            mean = matrix.compressed(series[0])
            spread = np.ptp(mean.diagonal().real) + (abs(mean).sum(axis=1) - np.abs(mean.diagonal())).max()
            radians[panel] = 1 + spread * curve.widths[panel]
        steps = radians * (1e-8 / self.error) ** (1 / 8)
        if size > MAX_DENSE:
            return float(0.01 + np.sum(steps + 4) * (2e-3 + 5e-8 * matrix.entry_map.nnz))
        magnus = 10 * (1e-8 / self.error) ** (1 / 4) * 1e-6 * (400 + size**2 + 5e-3 * size**3)
        stepping = np.minimum(1e-6 * steps * (1 + 0.02 * size**2), magnus).sum()
        return float(0.01 + stepping + 1e-7 * len(radians) * size**2 * (2 + size / 50))


def _whole(hamiltonian: Hamiltonian, state: np.ndarray) -> tuple[np.ndarray, SparseHamiltonian]:
    if isinstance(hamiltonian, PauliHamiltonian):
        hamiltonian = hamiltonian.without_frame()
    return as_matrix(hamiltonian, np.flatnonzero(state))
