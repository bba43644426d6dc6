"""The forces and the Hamiltonian that couple the electrons and the nuclei at one instant."""

from typing import NamedTuple

import numpy as np

from scatter.electronic.integrals.derivatives import ForceOperators
from scatter.electronic.integrals.layout import Layout
from scatter.errors import ComputationError


class NuclearStep(NamedTuple):
    """The end of one nuclear step, and `motion` (nodes, positions and velocities) within it.

    The first report of an integration is the start itself, and has no motion.
    """

    time: float
    motion: np.ndarray | None
    kinetic: float
    electronic: float
    momentum: np.ndarray


def drivers(layout: Layout, operators: ForceOperators, velocities: np.ndarray) -> np.ndarray:
    """The packed H - i Σ_a v_a d_a, and then the operators whose expectations are M_a dv_a/dt: (1 + a, size)."""
    vectors = np.vstack([operators.energy, -operators.gradients])
    # A packed antisymmetric A stands for -iA.
    vectors[0, layout.coupling] = velocities @ operators.couplings
    vectors[1:, layout.coupling] = -(velocities @ operators.curvature)
    return vectors


def total_momentum(layout: Layout, operators: ForceOperators, nuclear: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Σ (M_a v_a + i⟨d_a⟩) along each axis, given the nuclei's own M_a v_a."""
    return (nuclear - operators.couplings @ density[layout.coupling]).reshape(-1, 3).sum(axis=0)


def stalled(time: float) -> ComputationError:
    return ComputationError(
        f"The Ehrenfest step fell to round-off at t = {time:.4g} a.u. Raise the impact parameter, or choose a smaller "
        "basis."
    )
