"""The integrals along a trajectory, with those of the frames' H0."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scatter.electronic.integrals.distance_table import DistanceTable
from scatter.electronic.integrals.layout import Layout, pair_index
from scatter.electronic.integrals.system import System
from scatter.errors import TooClose
from scatter.numerics.curve import DEGREE, Curve
from scatter.numerics.fitting import MAX_PANELS, fit
from scatter.numerics.progress import Progress
from scatter.trajectories.trajectory import Trajectory

_MAX_STORED = 250_000_000


@dataclass(frozen=True, eq=False)
class PathIntegrals:
    """H(t) - iD(t) as `integrals`, and H0(t) = static[piece] + `inverse_distance`(t) × `coulomb`.

    All are packed as `layout` says. `norb` counts each fragment's orbitals, and the piece changes at
    the times `switches`. `errors` holds each panel's largest difference from fresh integrals.
    """

    layout: Layout
    norb: tuple[int, ...]
    integrals: Curve
    inverse_distance: Curve
    switches: np.ndarray
    static: np.ndarray
    coulomb: np.ndarray
    errors: np.ndarray


def path_integrals(
    system: System,
    trajectory: Trajectory,
    tolerance: float,
    table: DistanceTable | None = None,
    progress: Progress | None = None,
) -> PathIntegrals:
    """Interpolate every integral to `tolerance`, in hartree, on adaptively placed nodes.

    Panels that the nuclei cross in under half a bohr may err in proportion more: see `fit`.
    """
    centres = np.zeros(len(system.charges))
    for index, sign in enumerate((-1, 1)):
        charges = system.charges[system.atoms(index)]
        centres[system.atoms(index)] = sign * charges / charges.sum()
    evaluated = 0

    def sample(times: np.ndarray) -> np.ndarray:
        nonlocal evaluated
        positions, velocities = trajectory.seen_by_electrons(times)
        distances = np.linalg.norm(centres @ positions, axis=1)
        if distances.min() < 1e-6:
            raise TooClose(
                "The fragments' centres of nuclear charge pass through each other, where the Coulomb frame's 1/R "
                "is infinite. Give an impact parameter, such as --impact-parameter '0.1 bohr'."
            )
        values = np.column_stack([(table or system).integrals(positions, velocities), 1 / distances])
        evaluated += len(times)
        if progress:
            progress(evaluated / (evaluated + 300))
        return values

    edges = trajectory.landmarks()
    speed = max(trajectory.start.speed, trajectory.start.distance / trajectory.duration)
    most = min(MAX_PANELS, _MAX_STORED // ((DEGREE + 1) * system.layout.size))
    fitted = fit(sample, edges, tolerance, short=0.5 / speed, max_panels=most)
    turns = trajectory.kind != "straight" and trajectory.closest_time in edges[1:-1]
    boosts = [0.0, trajectory.duration] if turns else [0.0]
    return PathIntegrals(
        layout=system.layout,
        norb=tuple(fragment.norb for fragment in system.fragments),
        integrals=fitted.curve.select(slice(-1)),
        inverse_distance=fitted.curve.select(slice(-1, None)),
        switches=np.array([trajectory.closest_time] if turns else []),
        static=np.array([_isolated(system, trajectory, time) for time in boosts]),
        coulomb=_coulomb(system),
        errors=fitted.errors,
    )


def _isolated(system: System, trajectory: Trajectory, time: float) -> np.ndarray:
    """H_A + H_B at the initial geometry, boosted by the centres of mass' velocities at `time`."""
    boosts = trajectory.start.shares @ trajectory.seen_by_electrons(time)[1]
    total = np.zeros(system.layout.size)
    for index, boost in enumerate(boosts):
        positions = trajectory.start.positions[system.atoms(index)]
        total += np.append(1.0, boost) @ _alone(system, index, (positions - positions[0]).tobytes())
    return total


@lru_cache(maxsize=8)
def _alone(system: System, index: int, geometry: bytes) -> np.ndarray:
    """One fragment's H at rest, and its boosts by unit velocities along x, y and z: shape (4, size)."""
    part, positions = system.parts[index], np.frombuffer(geometry).reshape(1, -1, 3)
    vectors = np.zeros((4, part.layout.size))
    directions = np.broadcast_to(np.eye(3)[:, None], (1, 3, *positions.shape[1:]))
    (vectors[0],), (vectors[1:, part.layout.coupling],) = part.static(positions, directions)
    first = sum(fragment.norb for fragment in system.fragments[:index])
    return np.array([system.layout.embed(part.layout, vector, first) for vector in vectors])


def _coulomb(system: System) -> np.ndarray:
    """(Z_A - N_A)(Z_B - N_B). With one electron N_A N_B vanishes, and is left out."""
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
