"""The frames' H0 as integrals: the two fragments alone, and their charges' Coulomb energy."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scatter.electronic.integrals.layout import Layout, pair_index
from scatter.electronic.integrals.system import System
from scatter.trajectories.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class FrameParts:
    """H0(t) = static[piece] in the interaction frame. The Coulomb frame adds `coulomb` / R(t).

    Both are packed as `layout` says. `norb` counts each fragment's orbitals, and the piece changes at
    the times `switches`.
    """

    layout: Layout
    norb: tuple[int, ...]
    switches: np.ndarray
    static: np.ndarray
    coulomb: np.ndarray

    @property
    def registers(self) -> tuple[int, ...]:
        """Each fragment's qubits."""
        return tuple(norb * self.layout.qubits // self.layout.norb for norb in self.norb)

    def piece(self, times: np.ndarray) -> np.ndarray:
        """Which row of `static` holds at each time."""
        return np.searchsorted(self.switches, times, side="right")


def frame_parts(system: System, trajectory: Trajectory) -> FrameParts:
    """Return the frames' H0. On a curved path, the fragments take their last velocities at the closest approach."""
    curved = not trajectory.straight and trajectory.closest_time in trajectory.landmarks()[1:-1]
    times = [0.0, trajectory.duration] if curved else [0.0]
    return FrameParts(
        layout=system.layout,
        norb=tuple(fragment.norb for fragment in system.fragments),
        switches=np.array([trajectory.closest_time] if curved else []),
        static=np.array([_isolated(system, trajectory, time) for time in times]),
        coulomb=_coulomb(system),
    )


def _isolated(system: System, trajectory: Trajectory, time: float) -> np.ndarray:
    """Return H_A + H_B at the initial geometry, moving with the velocities of their centres of mass at `time`."""
    velocities = trajectory.start.shares @ trajectory.seen_by_fragments(time)[1]
    total = np.zeros(system.layout.size)
    for index, velocity in enumerate(velocities):
        positions = trajectory.seen_by_fragments(0.0)[0][system.atoms(index)]
        places, vectors = _alone(system, index, (positions - positions[0]).tobytes())
        total[places] += np.append(1.0, velocity) @ vectors
    return total


@lru_cache(maxsize=16)
def _alone(system: System, index: int, geometry: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Return where a fragment's integrals lie among the pair's, and its H at rest and D for unit x, y, z velocities."""
    part, positions = system.parts[index], np.frombuffer(geometry).reshape(1, -1, 3)
    vectors = np.zeros((4, part.layout.size))
    directions = np.broadcast_to(np.eye(3)[:, None], (1, 3, *positions.shape[1:]))
    (vectors[0],), (vectors[1:, part.layout.coupling],) = part.static(positions, directions)
    first = sum(fragment.norb for fragment in system.fragments[:index])
    return system.layout.places(part.layout, first), vectors


def _coulomb(system: System) -> np.ndarray:
    """Return the packed integrals of (Z_A - N_A)(Z_B - N_B). With one electron N_A N_B vanishes, and is left out."""
    layout, (target, projectile) = system.layout, system.fragments
    orbitals = np.arange(layout.norb)
    vector = np.zeros(layout.size)
    vector[0] = target.core_charge * projectile.core_charge
    vector[1 + pair_index(orbitals, orbitals)] = -np.where(
        orbitals < target.norb, projectile.core_charge, target.core_charge
    )
    if layout.two_body:
        p, q = orbitals[: target.norb, None], orbitals[target.norb :]
        vector[layout.eri_index(p, p, q, q)] = 1.0
    return vector
