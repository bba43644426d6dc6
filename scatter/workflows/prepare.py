"""From a recipe to a trajectory, its integrals and their Pauli coefficients."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from scatter.electronic.integrals.fcidump import write_fcidump
from scatter.electronic.integrals.system import System
from scatter.electronic.states.pair import PairStates
from scatter.encoding.frames import Encoding, encode
from scatter.encoding.jordan_wigner import qubit_state
from scatter.encoding.operators import check_time
from scatter.encoding.path import PathIntegrals, path_integrals
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.numerics.progress import Progress
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.trajectories import prescribed
from scatter.trajectories.ehrenfest.dynamics import ehrenfest
from scatter.trajectories.trajectory import Nuclei, Trajectory
from scatter.workflows import limits, validity
from scatter.workflows.evolution import evolve
from scatter.workflows.partners import Partners, partners
from scatter.workflows.threads import threads_for

#: Told the name of a stage and the fraction of it that is done.
Reporter = Callable[[str, float], None]
RecipeLike = Recipe | str | Path | Mapping[str, Any]


def as_recipe(source: RecipeLike) -> Recipe:
    return source if isinstance(source, Recipe) else load_recipe(source)


def stage(reporter: Reporter | None, name: str) -> Progress | None:
    """Announce a stage, and return what tells of its progress."""
    if reporter is None:
        return None
    reporter(name, 0.0)
    return partial(reporter, name)


@dataclass(frozen=True, eq=False)
class Collision:
    """One collision, ready to simulate: its nuclei's `trajectory` and the integrals along it."""

    recipe: Recipe
    states: PairStates
    trajectory: Trajectory
    path: PathIntegrals

    @cached_property
    def encoding(self) -> Encoding:
        return encode(self.path)

    def hamiltonian(self, frame: str = "coulomb") -> PauliHamiltonian:
        """The qubit Hamiltonian in the lab, interaction or coulomb frame."""
        return self.encoding.hamiltonian(frame)

    @cached_property
    def initial_state(self) -> np.ndarray:
        """Over the determinants of the electrons' sector."""
        return self.states.initial_state(*self.trajectory.seen_by_electrons(0.0))

    def qubit_state(self) -> np.ndarray:
        """The initial state over all 2**qubits basis states."""
        validity.check_states(self.states)
        return qubit_state(self.states.sector, self.initial_state)

    def write_fcidump(self, path: str | Path, time: float) -> None:
        """Write the real part of H(time) as FCIDUMP, with a warning if that drops the coupling -iD."""
        vector = self.path.integrals(check_time(time, self.trajectory.duration))
        write_fcidump(Path(path), self.path.layout, vector, self.states.sector.nelec)

    def evolve(self, times: np.ndarray, error: float, progress: Progress | None = None) -> np.ndarray:
        """The exact states over determinants at the ascending `times`."""
        return evolve(self.states.sector, self.path.integrals, self.initial_state, times, error, progress)


def starting_nuclei(recipe: Recipe, system: System) -> Nuclei:
    """The target at rest at the origin, and the projectile at (b, 0, -separation) moving along +z."""
    masses = []
    for fragment in system.fragments:
        bare = np.array(fragment.species.nuclear_masses)
        # Ehrenfest's electrons carry their own momentum. On other paths they ride with the nuclei.
        masses.append(bare if recipe.collision.trajectory == "ehrenfest" else bare * fragment.species.mass / bare.sum())
    positions = np.vstack([fragment.coordinates for fragment in system.fragments])
    velocities = np.zeros_like(positions)
    positions[system.atoms(1)] += recipe.collision.impact_parameter, 0.0, -recipe.collision.separation
    velocities[system.atoms(1), 2] = recipe.speed
    return Nuclei(np.concatenate(masses), system.atoms(1).start, positions, velocities)


def trajectory_of(recipe: Recipe, both: Partners, reporter: Reporter | None = None) -> Trajectory:
    start, duration = starting_nuclei(recipe, both.system), recipe.collision.duration
    match recipe.collision.trajectory:
        case "straight":
            return prescribed.straight_line(start, duration)
        case "lennard-jones":
            return prescribed.lennard_jones(start, *recipe.lennard_jones_parameters(), duration)
        case "file":
            return prescribed.from_frames(start.masses, start.split, *recipe.path)
    # The table has no forces out of the plane, which a tilted state would feel.
    table = None if any(recipe.target.orientation + recipe.projectile.orientation) else both.table
    return ehrenfest(both.states, start, duration, table, stage(reporter, "Ehrenfest trajectory"))


def collide(recipe: Recipe, both: Partners, reporter: Reporter | None = None, tabulated: bool = False) -> Collision:
    """With `tabulated`, two atoms' integrals come from their table, which pays off over many paths."""
    trajectory = trajectory_of(recipe, both, reporter)
    tolerance, table = recipe.simulation.integral_tolerance, both.table if tabulated else None
    path = path_integrals(both.system, trajectory, tolerance, table, stage(reporter, "integrals"))
    return Collision(recipe, both.states, trajectory, path)


def prepare(recipe: RecipeLike) -> Collision:
    """The trajectory and the Hamiltonians of a recipe, with nothing simulated."""
    recipe = as_recipe(recipe)
    with threads_for(1):
        both = partners(recipe)
        limits.check_job(recipe.changed({"simulation.methods": "none"}), both.states)
        collision = collide(recipe, both)
    validity.check_energy(recipe)
    validity.check_path(both.system, collision.trajectory)
    return collision
