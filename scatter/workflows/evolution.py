"""The exact evolution of a collision's electrons, by the solver that suits it."""

import numpy as np

from scatter.electronic.states.sector import Sector
from scatter.numerics.curve import Curve
from scatter.numerics.progress import Progress
from scatter.propagation.matrix_free import propagate_matrix_free
from scatter.propagation.propagate import propagate


def evolve(
    sector: Sector, integrals: Curve, state: np.ndarray, times: np.ndarray, error: float, progress: Progress | None
) -> np.ndarray:
    """The states over determinants at the ascending `times`, each within about `error`."""
    if sector.small:
        return propagate(sector.hamiltonian(integrals), state, times, error, progress)
    return propagate_matrix_free(sector.apply, integrals, state, times, error, progress)
