"""The nuclei's path, whatever drove it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from scatter.electronic.integrals.two_atoms.distance_table import DistanceTable
from scatter.electronic.states.pair import PairStates
from scatter.numerics.curve import Curve
from scatter.numerics.progress import Progress
from scatter.recipes.recipe import Recipe
from scatter.recipes.trajectories import TRAJECTORIES

#: A pair that has not parted after this many times the duration of a straight line counts as bound.
PATIENCE = 4


@dataclass(frozen=True, eq=False)
class Nuclei:
    """Masses (atoms,) and lab-frame positions and velocities (atoms, 3). The first `split` are the target's."""

    masses: np.ndarray
    split: int
    positions: np.ndarray
    velocities: np.ndarray

    @cached_property
    def shares(self) -> np.ndarray:
        """Rows that average over the target's and the projectile's nuclei by mass: shape (2, atoms)."""
        owned = (np.arange(len(self.masses)) >= self.split) == np.array([[False], [True]])
        return owned * self.masses / (owned @ self.masses)[:, None]

    def relative(self, vectors: np.ndarray) -> np.ndarray:
        """The projectile's centre of mass less the target's, for positions or velocities (..., atoms, 3)."""
        return (self.shares[1] - self.shares[0]) @ vectors

    @cached_property
    def mid_velocity(self) -> np.ndarray:
        """The velocity of the frame in which the fragments start at -v/2 and +v/2."""
        return self.shares.mean(axis=0) @ self.velocities

    @cached_property
    def distance(self) -> float:
        return float(np.linalg.norm(self.relative(self.positions)))

    @cached_property
    def speed(self) -> float:
        return float(np.linalg.norm(self.relative(self.velocities)))

    @property
    def reduced_mass(self) -> float:
        target = self.masses[: self.split].sum()
        return float(target * (1 - target / self.masses.sum()))


@dataclass(frozen=True, eq=False)
class Launch:
    """All that a kind of trajectory may need to make its `Trajectory`.

    Attributes:
        recipe: The collision that was asked for.
        states: The two fragments and their electrons.
        table: The integrals of two atoms against their distance, if the pair has such a table.
        progress: Told the fraction that is done, by a trajectory that takes long.
    """

    recipe: Recipe
    states: PairStates
    table: DistanceTable | None
    progress: Progress | None

    @cached_property
    def start(self) -> Nuclei:
        """The target at rest at the origin, and the projectile at (b, 0, -separation) moving along +z."""
        system, collision, masses = self.states.system, self.recipe.collision, []
        for fragment in system.fragments:
            bare = np.array(fragment.species.nuclear_masses)
            # Electrons that drive the nuclei carry their own momentum. Otherwise their mass is added to the nuclei's.
            masses.append(bare if collision.kind.follows_electrons else bare * fragment.species.mass / bare.sum())
        positions = np.vstack([fragment.coordinates for fragment in system.fragments])
        velocities = np.zeros_like(positions)
        positions[system.atoms(1)] += collision.impact_parameter, 0.0, -collision.separation
        velocities[system.atoms(1), 2] = self.recipe.speed
        return Nuclei(np.concatenate(masses), system.atoms(1).start, positions, velocities)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The nuclei's path from `start`. `motion` holds their lab-frame positions and then their velocities.

    The drifts are the largest changes of what the dynamics should conserve. `potential` is the energy that drove the
    path, as a function of time, if any did. `orientation` holds the flat `rotations`, if any orbitals rotate.
    """

    kind: str
    start: Nuclei
    motion: Curve
    energy_drift: float = 0.0
    momentum_drift: float = 0.0
    potential: tuple[np.ndarray, np.ndarray] | None = None
    orientation: Curve | None = None

    @property
    def duration(self) -> float:
        return float(self.motion.edges[-1])

    @property
    def rigid(self) -> bool:
        """Whether each fragment keeps its shape and orientation."""
        return TRAJECTORIES[self.kind].rigid or len(self.start.masses) == 2

    @property
    def straight(self) -> bool:
        """Whether every nucleus keeps its velocity."""
        return TRAJECTORIES[self.kind].straight

    def __call__(self, times: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions and velocities in the lab, each of shape `np.shape(times) + (atoms, 3)`."""
        values = self.motion(times).reshape(*np.shape(times), 2, -1, 3)
        return values[..., 0, :, :], values[..., 1, :, :]

    def seen_by_electrons(self, times: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions, and velocities in the mid-velocity frame."""
        positions, velocities = self(times)
        return positions, velocities - self.start.mid_velocity

    def rotations(self, times: float | np.ndarray) -> np.ndarray | None:
        """Return the rotations (..., 2, 3, 3) of the target's and the projectile's orbitals, or None if none rotate."""
        return None if self.orientation is None else self.orientation(times).reshape(*np.shape(times), 2, 3, 3)

    def seen_by_fragments(self, times: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the vectors of `seen_by_electrons`, each along the body-fixed axes of its own fragment.

        In these axes a fragment alone needs no rotation to have the same integrals as it has on the path.
        """
        positions, velocities = self.seen_by_electrons(times)
        rotations = self.rotations(times)
        if rotations is None:
            return positions, velocities
        own = rotations[..., (np.arange(len(self.start.masses)) >= self.start.split).astype(int), :, :]
        return np.einsum("...i,...ij->...j", positions, own), np.einsum("...i,...ij->...j", velocities, own)

    def distance(self, times: float | np.ndarray) -> np.ndarray:
        """The distance between the centres of mass."""
        return np.linalg.norm(self.start.relative(self(times)[0]), axis=-1)

    def _radial(self, time: float) -> float:
        return float(np.dot(*(self.start.relative(vectors) for vectors in self(time))))

    @cached_property
    def closest_time(self) -> float:
        if self.straight:
            return float(np.clip(-self._radial(0.0) / self.start.speed**2, 0.0, self.duration))
        times = self.motion.nodes()
        best = int(np.argmin(self.distance(times)))
        before, after = times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)]
        if self._radial(before) < 0 < self._radial(after):
            return float(brentq(self._radial, before, after, xtol=1e-13 * self.duration))
        return float(times[best])

    @cached_property
    def closest_approach(self) -> float:
        return float(self.distance(self.closest_time))

    @property
    def deflection(self) -> float:
        """The angle in radians between the first and last relative velocities."""
        first, last = self.start.relative(self(np.array([0.0, self.duration]))[1])
        return float(np.arctan2(np.linalg.norm(np.cross(first, last)), first @ last))

    @property
    def energy_lost(self) -> float:
        """The kinetic energy that has left the fragments' relative motion."""
        last = self.start.relative(self(self.duration)[1])
        return float(self.start.reduced_mass * (self.start.speed**2 - last @ last) / 2)

    @cached_property
    def separated(self) -> bool:
        """Whether the fragments end moving apart, at least half as far from each other as they began."""
        return self._radial(self.duration) > 0 and float(self.distance(self.duration)) > self.start.distance / 2

    def internal_kinetic_energies(self, atoms: slice) -> tuple[float, float]:
        """The final kinetic energy of some nuclei about their centre of mass: (vibration, rotation)."""
        masses = self.start.masses[atoms]
        positions, velocities = (
            vectors[atoms] - masses @ vectors[atoms] / masses.sum() for vectors in self(self.duration)
        )
        spin = masses @ np.cross(positions, velocities)
        moments = positions.T * masses @ positions
        rotation = spin @ np.linalg.pinv(np.trace(moments) * np.eye(3) - moments, rcond=1e-10) @ spin / 2
        return float(masses @ (velocities**2).sum(axis=1) / 2 - rotation), float(rotation)

    def landmarks(self) -> np.ndarray:
        """Times that crowd geometrically toward the closest approach, so that no fit can step over it."""
        speed = max(self.start.speed, self.start.distance / self.duration)
        offsets = max(self.closest_approach, 1.0) * 2.0 ** np.arange(40) / speed
        times = self.closest_time + np.concatenate([-offsets[::-1], [0.0], offsets])
        margin = 1e-6 * self.duration
        return np.concatenate([[0.0], times[(times > margin) & (times < self.duration - margin)], [self.duration]])
