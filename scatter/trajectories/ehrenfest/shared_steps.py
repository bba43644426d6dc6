"""Fast Ehrenfest collisions: one adaptive Runge-Kutta integration of nuclei and electrons.

Excited electrons shake the nuclei at their own frequencies, so here the two share their steps.
"""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import DOP853

from scatter.electronic.integrals.distance_table import DistanceTable
from scatter.electronic.states.pair import PairStates
from scatter.errors import ComputationError
from scatter.numerics.curve import NODES
from scatter.trajectories.ehrenfest.diatomic import TabulatedField
from scatter.trajectories.ehrenfest.mean_field import FreshField, Step

TOLERANCE = 1e-10


def steps(
    states: PairStates,
    masses: np.ndarray,
    positions: np.ndarray,
    velocities: np.ndarray,
    state: np.ndarray,
    end: float,
    table: DistanceTable | None,
) -> Iterator[Step]:
    field = FreshField(states, masses) if table is None else TabulatedField(states.sector, masses, table)
    inertia, count = np.repeat(masses, 3), positions.size

    def report(time: float, y: np.ndarray) -> Step:
        """For the point of the latest slope."""
        return Step(
            time, None, float(inertia @ y[count : 2 * count] ** 2 / 2), field.measured[0], field.measured[1:].copy()
        )

    y = np.concatenate([positions.ravel(), velocities.ravel(), field.entering(state, positions).view(float)])
    speed = np.abs(velocities).max()
    field.slope(0.0, y)
    yield report(0.0, y)
    # A velocity matters through the kinetic energy, and SciPy takes a mean over all components.
    scale = np.concatenate([np.ones(count), 1 / (1 + inertia * speed), np.ones(2 * len(state))])
    atol = TOLERANCE * scale * np.sqrt(32 / len(y))
    solver = DOP853(
        field.slope, 0.0, y, end, rtol=1e-13, atol=atol, max_step=0.5 / max(speed, 1e-3), first_step=min(1e-2, end)
    )
    while solver.status == "running":
        if solver.step() is not None:
            raise ComputationError(
                f"The Ehrenfest step fell to round-off at t = {solver.t:.4g} a.u. Raise the impact parameter, or "
                "choose a smaller basis."
            )
        reached = report(solver.t, solver.y)
        times = solver.t_old + (solver.t - solver.t_old) * (NODES + 1) / 2
        yield reached._replace(motion=solver.dense_output()(times)[: 2 * count].T)
