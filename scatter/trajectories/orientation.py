"""How the axes that carry each molecule's orbitals rotate along a path: see `electronic.integrals.body`."""

from dataclasses import replace

import numpy as np

from scatter.electronic.integrals.body import CROSS
from scatter.electronic.integrals.system import System
from scatter.errors import ComputationError
from scatter.numerics.curve import NODES, TO_INTEGRALS, TO_SERIES, Curve, interval_times, polynomials
from scatter.trajectories.trajectory import Trajectory

#: The error of a rotation matrix on one interval; the iterations that may reach it; and how often an interval is
#: halved.
_TOLERANCE = 1e-11
_ITERATIONS = 16
_HALVINGS = 20


def unrotated(system: System) -> np.ndarray:
    """Return the rotations (fragments, 3, 3) of fragments that lie as in their own coordinates."""
    return np.tile(np.eye(3), (len(system.fragments), 1, 1))


def with_rotations(trajectory: Trajectory, system: System) -> Trajectory:
    """Add to a trajectory the rotation of each molecule's orbitals, from the best fit to its first positions."""
    if trajectory.rigid or not system.bodies:
        return trajectory
    first = unrotated(system)
    for index, body in system.bodies.items():
        first[index] = body.fitted_rotation(trajectory.start.positions[system.atoms(index)])
    return replace(trajectory, orientation=rotations_along(system, trajectory.motion, first))


def rotations_along(system: System, motion: Curve, first: np.ndarray) -> Curve:
    """Integrate the flat rotations from `first`, along a `motion` of flat positions and velocities."""
    edges, values = [motion.edges[0]], []
    for interval, end in enumerate(motion.edges[1:]):
        stops = [end]
        while stops:
            start, stop = edges[-1], stops[-1]
            local = (
                2 * (interval_times(np.array([start]), np.array([stop]), NODES)[0] - end) / motion.widths[interval] + 1
            )
            nodes = polynomials(local, motion.series.shape[1]) @ motion.series[interval]
            rotations = _across(system, nodes.reshape(len(NODES), 2, -1, 3), stop - start, first)
            if rotations is not None:
                edges.append(stops.pop())
                values.append(rotations.reshape(len(NODES), -1))
                first = rotations[-1]
            elif len(stops) < _HALVINGS:
                stops.append((start + stop) / 2)
            else:
                raise ComputationError(
                    f"A molecule's turning cannot be followed at t = {start:.4g} a.u. Smooth the path there, or keep "
                    "all the molecule's orbitals."
                )
    return Curve(np.array(edges), TO_SERIES @ np.array(values))


def _across(system: System, motion: np.ndarray, duration: float, first: np.ndarray) -> np.ndarray | None:
    """Find the rotations at one interval's nodes by Picard's iteration of dQ/dt = ω × Q. Return None if it fails."""
    rotations = np.tile(first, (len(NODES), 1, 1, 1))
    for index, body in system.bodies.items():
        positions, velocities = motion[:, :, system.atoms(index)].swapaxes(0, 1)
        for _ in range(_ITERATIONS):
            previous = rotations[:, index].copy()
            spins = body.spins(positions, previous, velocities[:, None])
            rates = -(spins @ CROSS.reshape(3, 9)).reshape(-1, 3, 3) @ previous
            rotations[:, index] = first[index] + (TO_INTEGRALS @ rates.reshape(-1, 9)).reshape(-1, 3, 3) * duration / 2
            if np.abs(rotations[:, index] - previous).max() < _TOLERANCE:
                break
        else:
            return None
    return rotations if np.abs(np.tensordot(TO_SERIES[-1], rotations, 1)).max() < _TOLERANCE else None
