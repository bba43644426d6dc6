"""Paths that the electrons do not affect: a straight line, Lennard-Jones, or frames from a file."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline

from scatter.errors import ComputationError, TooClose
from scatter.numerics.curve import Curve, interpolate
from scatter.recipes.recipe import Recipe
from scatter.trajectories.orientation import with_rotations
from scatter.trajectories.trajectory import PATIENCE, Launch, Nuclei, Trajectory

#: Two nuclei that come this near, in bohr, are taken to meet.
_TOUCHING = 1e-6


def launch_straight(launch: Launch) -> Trajectory:
    return straight_line(launch.start, launch.recipe.collision.duration)


def launch_lennard_jones(launch: Launch) -> Trajectory:
    return lennard_jones(launch.start, *launch.recipe.lennard_jones_parameters(), launch.recipe.collision.duration)


def launch_recorded(launch: Launch) -> Trajectory:
    return with_rotations(
        from_frames(launch.start.masses, launch.start.split, *launch.recipe.path), launch.states.system
    )


def passing_time(start: Nuclei) -> float:
    """Return 2 × separation / speed, the time that a straight line takes to return to its first distance."""
    return float(-2 * start.relative(start.positions) @ start.relative(start.velocities) / start.speed**2)


def straight_line(start: Nuclei, duration: float | None = None) -> Trajectory:
    duration = duration or passing_time(start)
    velocity = start.relative(start.velocities)
    apart = start.positions[start.split :, None] - start.positions[: start.split]
    when = np.clip(-apart @ velocity / start.speed**2, 0.0, duration)
    if np.linalg.norm(apart + when[..., None] * velocity, axis=2).min() < _TOUCHING:
        raise TooClose(
            "This straight line takes one nucleus through the other. Give an impact parameter, such as "
            "--impact-parameter '1 bohr', or choose a trajectory that turns: ehrenfest or lennard-jones."
        )
    half = start.velocities * duration / 2
    series = np.array([[start.positions + half, start.velocities], [half, np.zeros_like(half)]])
    return Trajectory("straight", start, Curve(np.array([0.0, duration]), series.reshape(1, 2, -1)))


def recipes_lennard_jones(recipe: Recipe) -> Callable[[np.ndarray], np.ndarray]:
    """Return the Lennard-Jones potential of a recipe's pair, as a function of their distance."""
    well_depth, sigma = recipe.lennard_jones_parameters()
    return partial(lennard_jones_potential, well_depth=well_depth, sigma=sigma)


def lennard_jones_potential(distance: float | np.ndarray, well_depth: float, sigma: float) -> np.ndarray:
    """V = 4ε [(σ/R)¹² - (σ/R)⁶]."""
    power = np.power(sigma / distance, 6)
    return 4 * well_depth * power * (power - 1)


def lennard_jones(start: Nuclei, well_depth: float, sigma: float, duration: float | None = None) -> Trajectory:
    """Rigid fragments whose centres of mass feel the Lennard-Jones potential."""
    mass = start.reduced_mass

    def slope(_: float, y: np.ndarray) -> np.ndarray:
        square = y[:3] @ y[:3]
        power = (sigma**2 / square) ** 3
        return np.concatenate([y[3:], 24 * well_depth * power * (2 * power - 1) / (square * mass) * y[:3]])

    def returned(time: float, y: np.ndarray) -> float:
        return float(np.linalg.norm(y[:3]) - start.distance) if time else -1.0

    returned.terminal, returned.direction = True, 1  # type: ignore[attr-defined]
    first = np.concatenate([start.relative(start.positions), start.relative(start.velocities)])
    solution = solve_ivp(
        slope,
        (0.0, duration or PATIENCE * passing_time(start)),
        first,
        method="DOP853",
        rtol=1e-12,
        atol=1e-13 * np.repeat([1.0, start.speed], 3),
        # Far away the force is too weak to limit the step, which would then jump the encounter.
        max_step=sigma / (2 * start.speed),
        events=None if duration else returned,
        dense_output=True,
    )
    if not solution.success:
        raise ComputationError(
            f"The Lennard-Jones path could not be integrated ({solution.message}) Check its parameters."
        )

    lever = np.where(np.arange(len(start.masses)) < start.split, -1.0, 1.0)
    lever *= mass * start.shares.sum(axis=0) / start.masses

    def motion(times: np.ndarray) -> np.ndarray:
        free = np.array([start.positions, start.velocities]) + np.multiply.outer(
            times, np.array([start.velocities, np.zeros_like(start.velocities)])
        )
        change = solution.sol(times).T - first
        change[:, :3] -= times[:, None] * first[3:]
        return free + lever[:, None] * change.reshape(-1, 2, 1, 3)

    curve = interpolate(motion, solution.t)
    times = curve.nodes()
    path = solution.sol(times)
    potential = lennard_jones_potential(np.linalg.norm(path[:3], axis=0), well_depth, sigma)
    energy = mass * (path[3:] ** 2).sum(axis=0) / 2 + potential
    return Trajectory("lennard-jones", start, curve, float(np.abs(energy - energy[0]).max()), 0.0, (times, potential))


def from_frames(masses: np.ndarray, split: int, times: np.ndarray, positions: np.ndarray) -> Trajectory:
    """A quintic spline through positions (frames, atoms, 3). Velocities are its derivative."""
    times = times - times[0]
    spline = make_interp_spline(times, positions, k=5)
    curve = interpolate(lambda t: np.stack([spline(t), spline(t, 1)], axis=1), times)
    return Trajectory("file", Nuclei(masses, split, positions[0], spline(0.0, 1)), curve)
