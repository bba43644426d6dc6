"""The electron density in the plane of the collision, at a few times around the closest approach."""

import numpy as np

from scatter.collision.collision import Collision
from scatter.electronic.density import density, one_body_matrix, orbital_values
from scatter.storage.records.run import Arrays

#: The first and last snapshots have the fragments this much farther apart than at their closest, in bohr.
_REACH = 8.0
#: Each snapshot's share of the way from the closest approach to there. The outcome shows on the way out.
_STAGES = (-1.0, -0.4, 0.0, 0.3, 0.6, 1.0)
#: The plane extends this far beyond the nuclei, in bohr.
_MARGIN = 5.0
#: The points along the plane's longer side.
_POINTS = 120


def snapshots(collision: Collision, times: np.ndarray, states: np.ndarray) -> Arrays:
    """Return the arrays of the group `density`, from the `states` (times, determinants) along the trajectory."""
    trajectory, system = collision.trajectory, collision.states.system
    system = system.with_regularisation if collision.path.regularised else system
    # On a straight line this is the distance flown since the closest approach.
    closest = trajectory.closest_approach
    flown = np.sign(times - trajectory.closest_time) * np.sqrt(np.abs(trajectory.distance(times) ** 2 - closest**2))
    farthest = min(np.sqrt((closest + _REACH) ** 2 - closest**2), np.abs(flown).max())
    chosen = np.sort([np.abs(flown - stage * farthest).argmin() for stage in _STAGES])
    positions = trajectory(times[chosen])[0]
    low, high = positions.min(axis=(0, 1)) - _MARGIN, positions.max(axis=(0, 1)) + _MARGIN
    spacing = (high - low)[[0, 2]].max() / _POINTS
    x, z = (np.arange(low[axis], high[axis] + spacing, spacing) for axis in (0, 2))
    points = np.stack(np.broadcast_arrays(x[:, None], 0.0, z), axis=-1).reshape(-1, 3)
    velocity, values = trajectory.start.relative(trajectory.start.velocities), []
    for index, places in zip(chosen, positions, strict=True):
        orbitals = orbital_values(system, places, velocity, trajectory.rotations(times[index]), points)
        values.append(density(one_body_matrix(collision.states.sector, states[index]), orbitals))
    return {
        "density/times": times[chosen],
        "density/x": x,
        "density/z": z,
        "density/values": np.reshape(values, (len(chosen), len(x), len(z))).astype(np.float32),
        "density/positions": positions,
    }
