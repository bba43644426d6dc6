"""Ehrenfest dynamics: nuclei that feel the correlated electrons, in the mid-velocity frame.

    i dψ/dt = (H - i Σ_a v_a d_a) ψ
    M_a dv_a/dt = -⟨∂_a H + [d_a, H]⟩ + i Σ_b v_b ⟨∂_a d_b - ∂_b d_a + [d_a, d_b]⟩

These conserve kinetic energy + ⟨H⟩, and the momentum Σ_a (M_a v_a + i⟨d_a⟩).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from scatter.electronic.integrals.two_atoms.distance_table import DistanceTable
from scatter.electronic.states.pair import PairStates
from scatter.numerics.curve import NODES, TO_SERIES, Curve, interval_times
from scatter.numerics.progress import Progress
from scatter.trajectories.ehrenfest import multistep
from scatter.trajectories.ehrenfest.mean_field import NuclearStep
from scatter.trajectories.orientation import with_rotations
from scatter.trajectories.prescribed import passing_time
from scatter.trajectories.trajectory import PATIENCE, Launch, Nuclei, Trajectory

#: Below this relative speed (22 eV/u) the nuclei's steps span so many electronic periods that two atoms
#: gain nothing from their table.
SLOW = 0.03


class _Record(NamedTuple):
    time: float
    kinetic: float
    electronic: float
    momentum: np.ndarray


def launch_ehrenfest(launch: Launch) -> Trajectory:
    recipe, states = launch.recipe, launch.states
    # The table has no forces out of the plane, which a tilted state would feel.
    upright = not any(recipe.target.orientation + recipe.projectile.orientation)
    table = launch.table if upright and states.sector.small else None
    return ehrenfest(states, launch.start, recipe.collision.duration, table, launch.progress)


def ehrenfest(
    states: PairStates,
    start: Nuclei,
    duration: float | None = None,
    table: DistanceTable | None = None,
    progress: Progress | None = None,
) -> Trajectory:
    """The path from `start`, for `duration` or until the fragments are back at their first distance.

    Two atoms in the plane y = 0 may take their operators from a `table`.
    """
    positions, velocities = start.positions, start.velocities - start.mid_velocity
    state = states.initial_state(positions, velocities)
    expected = duration or passing_time(start)
    end = duration or PATIENCE * expected
    steps: Iterator[NuclearStep]
    if table is not None and start.speed >= SLOW:
        # Every job imports this module, and only these need to prepare that one's kernels.
        from scatter.trajectories.ehrenfest import diatomic

        steps = diatomic.steps(states.sector, start.masses, positions, velocities, state, end, table)
    else:
        steps = multistep.steps(states, start.masses, positions, velocities, state, end)

    edges, motions, records = [0.0], [], []
    for step in steps:
        records.append(_Record(step.time, step.kinetic, step.electronic, step.momentum))
        if step.motion is None:
            continue
        stop, motion = step.time, step.motion
        if not duration and _beyond(motion[-1], start) > 0 > _beyond(motion[0], start) and edges[-1] > 0:
            stop, motion = _until_return(Curve(np.array([edges[-1], stop]), (TO_SERIES @ motion)[None]), start)
        motions.append(motion)
        edges.append(stop)
        if progress:
            progress(min(stop / expected, 1.0))
        if stop < step.time:
            break

    times, kinetic, electronic, momenta = (np.array(column) for column in zip(*records, strict=True))
    energy = kinetic + electronic
    trajectory = Trajectory(
        "ehrenfest",
        start,
        _in_lab(np.array(edges), np.array(motions), start.mid_velocity),
        energy_drift=float(np.abs(energy - energy[0]).max()),
        momentum_drift=float(np.linalg.norm(momenta - momenta[0], axis=1).max()),
        potential=(times, electronic - electronic[0]),
    )
    return with_rotations(trajectory, states.system)


def _beyond(motion: np.ndarray, start: Nuclei) -> float:
    """How much further apart than at the start the fragments are."""
    return float(np.linalg.norm(start.relative(motion.reshape(2, -1, 3)[0])) - start.distance)


def _until_return(interval: Curve, start: Nuclei) -> tuple[float, np.ndarray]:
    """When in this step the fragments pass their first distance, and the motion up to then."""
    first, last = interval.edges
    stop = float(brentq(lambda time: _beyond(interval(time), start), first, last))
    return stop, interval(first + (stop - first) * (NODES + 1) / 2)


def _in_lab(edges: np.ndarray, motions: np.ndarray, velocity: np.ndarray) -> Curve:
    """The curve through motions (intervals, nodes, values) seen from a frame of that `velocity`."""
    times = interval_times(edges[:-1], edges[1:], NODES)
    shifts = np.stack([times, np.ones_like(times)], axis=2)[..., None, None] * velocity
    return Curve(edges, TO_SERIES @ (motions.reshape(*times.shape, 2, -1, 3) + shifts).reshape(motions.shape))
