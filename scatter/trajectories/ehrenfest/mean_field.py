"""What the electrons and the nuclei do to each other at one instant."""

from typing import NamedTuple

import numpy as np

from scatter.electronic.integrals.derivatives import Operators, operators_at
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.pair import PairStates


class Step(NamedTuple):
    """The end of one nuclear step, and `motion` (nodes, positions and velocities) within it.

    The first report of an integration is the start itself, and has no motion.
    """

    time: float
    motion: np.ndarray | None
    kinetic: float
    electronic: float
    momentum: np.ndarray


def generator(layout: Layout, operators: Operators, velocities: np.ndarray) -> np.ndarray:
    """The packed H - i Σ_a v_a d_a."""
    vector = operators.energy.copy()
    vector[layout.coupling] = velocities @ operators.couplings
    return vector


def force_operators(layout: Layout, operators: Operators, velocities: np.ndarray) -> np.ndarray:
    """The packed operators whose expectations are M_a dv_a/dt. A packed antisymmetric A stands for -iA."""
    vectors = -operators.gradients
    vectors[:, layout.coupling] = -(velocities @ operators.curvature)
    return vectors


def momenta(layout: Layout, operators: Operators, nuclear: np.ndarray, density: np.ndarray) -> np.ndarray:
    """M_a v_a + i⟨d_a⟩, given the nuclei's own M_a v_a."""
    return nuclear - operators.couplings @ density[layout.coupling]


class FreshField:
    """Ehrenfest's equations for y = (positions, velocities, ψ as pairs of reals), from fresh integrals.

    `measured` holds ⟨H⟩ and the total momentum at the latest `slope`.
    """

    def __init__(self, states: PairStates, masses: np.ndarray) -> None:
        self.states, self.inertia, self.measured = states, np.repeat(masses, 3), np.zeros(4)

    def entering(self, state: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """The state in the orbitals that `slope` uses."""
        return state

    def slope(self, _: float, y: np.ndarray) -> np.ndarray:
        sector, layout, count = self.states.sector, self.states.system.layout, len(self.inertia)
        found = operators_at(self.states.system, y[:count].reshape(-1, 3))
        velocities, psi = y[count : 2 * count], y[2 * count :].view(complex)
        vector, density = generator(layout, found, velocities), sector.density(psi)
        density /= density[0]
        total = momenta(layout, found, self.inertia * velocities, density).reshape(-1, 3).sum(axis=0)
        self.measured[:] = found.energy @ density, *total
        # Taking out the state's own energy changes only its phase, and allows longer steps.
        vector[0] -= vector @ density
        acceleration = force_operators(layout, found, velocities) @ density / self.inertia
        return np.concatenate([velocities, acceleration, (-1j * sector.apply(vector, psi)).view(float)])
