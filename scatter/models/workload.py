"""The work and the memory of a collision, and of a sweep's points at one energy, counted before any is done."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, comb

import numpy as np

from scatter.collision.axial import axial_effort, suits_axial
from scatter.collision.collision import with_motion
from scatter.collision.exact import (
    SLOW_SPEED,
    TRANSIENT_SHARE,
    adiabatic_effort,
    negligible_transient,
    stepping_effort,
    switch_on_transient,
)
from scatter.collision.model import Model
from scatter.collision.partners import is_tabulated, lone_table_work, system_of
from scatter.electronic.determinants.effort import BlockSize
from scatter.electronic.integrals.effort import node_work
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.distance_table import has_distance_table
from scatter.electronic.orbitals.fragment import Fragment
from scatter.electronic.states.sector import SMALL_SECTOR
from scatter.encoding.estimates import (
    TABLE_SHARE,
    integrals_work,
    norms_work,
    path_bytes,
    reductions_work,
    shared_fits,
    table_work,
)
from scatter.methods.catalogue import EXACT
from scatter.models.budgets import NO_POINTS, WORKERS, Work
from scatter.numerics import operations
from scatter.recipes.recipe import Recipe
from scatter.trajectories.ehrenfest.effort import ehrenfest_work

#: The names of the stages.
TRAJECTORY, INTEGRALS, COSTS = "Ehrenfest trajectory", "integrals", "norms and costs"
EVOLUTION, ALGORITHMS, FINAL_STATES = "exact evolution", "quantum algorithms", "final states"

#: The speed of 1 keV/u, at which an integral over impact parameters takes about `_POINTS` points.
USUAL_SPEED = 0.2
#: Slower collisions oscillate more with the impact parameter and take more points, up to the second count.
_POINTS, _MOST_POINTS = 45, 200
#: The impact parameter, in bohr, of the collision that stands for a sweep's points.
USUAL_IMPACT = 2.0
#: The Euler angles of both fragments in that collision. They are arbitrary, so that no symmetry is left by chance.
_USUAL_ORIENTATION = (0.7, 1.0, 0.3)
#: The memory of the libraries and the figures.
_OVERHEAD_BYTES = 4e8
#: The tolerance of a run's state and of a sweep's, and how many states a run keeps.
_RUN_ERROR, _POINT_ERROR, _OUTPUTS = 1e-7, 1e-5, 61
#: The share of the work that is left when the axis of a head-on collision gives a second mirror plane.
_AXIAL = 0.4
#: The adiabatic solver is tried at higher speeds, but can be counted on only below this one.
_SURELY_SLOW = SLOW_SPEED / 4
#: Neutral fragments that pass this far apart, in bohr, seldom bring two levels together.
_GRAZING = 3.0


@dataclass(frozen=True, eq=False)
class Workload:
    """One collision of the `recipe`, with the fragments of `system` coupled to the total `spin` (2S)."""

    recipe: Recipe
    system: System
    spin: int

    @property
    def qubits(self) -> int:
        return self.system.layout.qubits

    @cached_property
    def size(self) -> BlockSize:
        electrons = sum(sum(fragment.nelec) for fragment in self.system.fragments)
        nelec = (electrons + self.spin) // 2, (electrons - self.spin) // 2
        return BlockSize(self.system.layout.norb, nelec, all(map(_has_mirror, self.system.fragments)))

    @cached_property
    def duration(self) -> float:
        collision = self.recipe.collision
        if collision.path is not None:
            return float(self.recipe.path[0][-1])
        return collision.duration or 2 * collision.separation / self.recipe.speed

    @property
    def head_on(self) -> bool:
        """Whether every nucleus stays on the beam's axis."""
        collision = self.recipe.collision
        on_axis = all(np.abs(each.coordinates[:, :2]).max() < 1e-9 for each in self.system.fragments)
        return on_axis and not collision.impact_parameter and collision.path is None

    @property
    def reachable(self) -> float:
        """The fewest determinants that symmetry is expected to leave the evolution."""
        return self.size.determinants * (0.5 if self.size.mirror else 1.0) * (0.25 if self.head_on else 1.0)

    @property
    def evolves(self) -> bool:
        """Whether the collision needs a wavefunction at all."""
        return bool(self.recipe.simulation.methods) or self.recipe.collision.kind.follows_electrons

    @property
    def algorithms(self) -> list[str]:
        return [name for name in self.recipe.simulation.methods if name != EXACT.name]

    @property
    def adiabatic(self) -> bool:
        """Whether the electrons are expected to stay in their adiabatic subspace."""
        collision = self.recipe.collision
        neutral = not any(each.species.charge for each in self.system.fragments)
        apart = not collision.kind.straight or collision.impact_parameter >= _GRAZING
        return self.recipe.speed < _SURELY_SLOW and (collision.kind.thermal or (neutral and apart))

    @property
    def is_spherical(self) -> bool:
        """Whether a sweep needs no average over orientations."""
        return all(len(each.coordinates) == 1 and _components(each) == 1 for each in self.system.fragments)

    def run(self) -> Work:
        """Count the work of a whole run."""
        stages, held = self._collision(_RUN_ERROR, _OUTPUTS, sweeping=False)
        threaded = {EVOLUTION} if self.size.product_work > operations.THREADED_PRODUCT else set()
        if self._lone_table:
            stages[INTEGRALS] = self._lone_table
        else:
            threaded.add(INTEGRALS)
        if self.recipe.simulation.methods:
            whole_product = 2 * BlockSize(self.size.norb, self.size.nelec).product_work
            stages[FINAL_STATES] = self._spectra() + _OUTPUTS * whole_product
        return Work(stages, held + _OVERHEAD_BYTES, frozenset(threaded))

    def points(self, count: int, orientations: int, energies: int) -> Work:
        """Count the work of `count` points at each of the `orientations`, in a sweep over that many `energies`."""
        recipe, system = self.recipe, self.system
        if suits_axial(recipe, system):
            table, each_point, held = axial_effort(system, recipe.speed, self.duration)
            stages = {
                INTEGRALS: WORKERS * table,
                EVOLUTION: count * each_point,
                FINAL_STATES: WORKERS * self._spectra(),
            }
            return Work(stages, held + _OVERHEAD_BYTES, divisible=True)
        stages, held = self._collision(_POINT_ERROR, 1, sweeping=True)
        if recipe.collision.kind.straight and not system.travelling:
            stages[INTEGRALS] *= shared_fits(energies)
        if has_distance_table(system) and self.size.determinants <= SMALL_SECTOR:
            stages[INTEGRALS] *= TABLE_SHARE
        stages = {name: work * count * orientations for name, work in stages.items()}
        if Model.of(recipe).has_pseudostates and is_tabulated(recipe, system, self.size.determinants):
            table, each_point = table_work(system, gridded=orientations == 1)
            stages[INTEGRALS] = orientations * (WORKERS * table + count * each_point)
        return Work(stages | {FINAL_STATES: orientations * self._spectra()}, held + _OVERHEAD_BYTES, divisible=True)

    def fragment_sectors(self) -> list[int]:
        """List the determinants of each fragment at the charges that the collision is expected to leave it with."""
        reach = 0 if self.adiabatic else 2
        return [
            comb(each.norb, (count + 1) // 2) * comb(each.norb, count // 2)
            for each in self.system.fragments
            for count in range(max(sum(each.nelec) - reach, 0), sum(each.nelec) + reach + 1)
            if count <= sum(self.size.nelec)
        ]

    @cached_property
    def _lone_table(self) -> float | None:
        return lone_table_work(self.recipe, self.system, self.size.determinants)

    def _collision(self, error: float, outputs: int, sweeping: bool) -> tuple[dict[str, float], float]:
        """Count the stages and the bytes that a run and a sweep's point have in common."""
        settings, stages = self.recipe.simulation, {}
        system, kind = self.system, self.recipe.collision.kind
        if kind.follows_electrons:
            motion = self.recipe.speed, self.duration
            stages[TRAJECTORY] = ehrenfest_work(system, self.size, *motion, node_work(system), sweeping)
        stages[INTEGRALS] = integrals_work(system, kind, settings.integral_tolerance)
        stages[COSTS] = norms_work(system.layout, kind, coarse=sweeping)
        stages[COSTS] += operations.POINT_COSTS if sweeping else operations.RUN_COSTS + reductions_work(system, kind)
        held = path_bytes(system, kind, hold=bool(settings.methods), gridded=bool(self._lone_table))
        if settings.methods:
            stages[EVOLUTION], vectors = self._evolution(error, outputs)
            held += vectors
        if self.algorithms:
            stages[ALGORITHMS] = len(self.algorithms) * self._algorithm()
            held += 16 * 2.0**self.qubits * (settings.shots + 8)
        return stages, held

    def _evolution(self, error: float, outputs: int) -> tuple[float, float]:
        steps = stepping_effort(self.system, self.size, self.duration, self.recipe.speed, error, outputs)
        share = _AXIAL if self.head_on else 1.0
        if not (self.adiabatic or self._slowly_resonant(steps.work, error)):
            return share * steps.work, steps.bytes
        work, held = adiabatic_effort(self.size, int(np.prod([_components(each) for each in self.system.fragments])))
        return share * min(work, steps.work), share * held + 16 * outputs * self.size.determinants

    def _slowly_resonant(self, stepping: float, error: float) -> bool:
        """Whether an ion and its own atom stay in their adiabatic subspace, and their transient can be left out."""
        recipe, (first, second) = self.recipe, (each.species for each in self.system.fragments)
        resonant = first.symbols == second.symbols and {first.charge, second.charge} == {0, 1}
        if not resonant or recipe.speed >= _SURELY_SLOW or recipe.collision.impact_parameter < _GRAZING:
            return False
        negligible = negligible_transient(stepping, TRANSIENT_SHARE * recipe.simulation.least_error)
        return switch_on_transient(self.system, recipe.speed * self.duration / 2) <= max(negligible, error)

    def _algorithm(self) -> float:
        """Count one algorithm's work. Unless its steps are given, it is expected to use half its time budget."""
        settings = self.recipe.simulation
        if settings.steps is None:
            return settings.time_budget * operations.PER_SECOND / 2
        return settings.steps * settings.shots * operations.sampled_step(self.qubits, settings.frame != "lab")

    def _spectra(self) -> float:
        """Count the work of finding the fragments' own states, at rest and in motion."""
        return sum(
            operations.dense_spectrum(size) if size <= SMALL_SECTOR else operations.lowest_states(size)
            for size in self.fragment_sectors()
        )


@lru_cache(maxsize=64)
def workload_of(recipe: Recipe) -> Workload:
    """Return the recipe's collision with its lowest total spin, which has the most determinants."""
    return Workload(recipe, system_of(recipe), recipe.total_spins[0])


def usual_point(recipe: Recipe, speed: float) -> Workload:
    """Return the collision that stands for a sweep's points at that `speed`."""
    simulation = recipe.simulation.model_copy(update={"methods": recipe.simulation.methods[:1]})
    moving = with_motion(recipe, speed, USUAL_IMPACT, (_USUAL_ORIENTATION, _USUAL_ORIENTATION))
    return workload_of(moving.model_copy(update={"simulation": simulation}))


def expected_points(speed: float) -> int:
    """Estimate the points of one integral over impact parameters."""
    return ceil(np.clip(_POINTS * USUAL_SPEED / speed, _POINTS, _MOST_POINTS))


def energy_work(recipe: Recipe, speed: float, orientations: int, energies: int = 1) -> Work:
    """Count the work of a sweep's points at one `speed`, for every total spin, in a sweep over that many `energies`."""
    usual, count = usual_point(recipe, speed), expected_points(speed)
    # Each component of a named excited level is evolved apart.
    for excitation in filter(None, (each.species.excitation for each in usual.system.fragments)):
        count *= sum(2 * momentum + 1 for momentum in excitation.momenta)
    spins = (Workload(usual.recipe, usual.system, spin) for spin in recipe.total_spins)
    return sum((each.points(count, 1 if usual.is_spherical else orientations, energies) for each in spins), NO_POINTS)


def _has_mirror(fragment: Fragment) -> bool:
    """Whether the plane of the collision, y = 0, reflects a fragment's nuclei onto each other."""
    distances = np.linalg.norm(fragment.coordinates[:, None] - fragment.coordinates * [1, -1, 1], axis=2)
    return bool(distances.min(axis=1).max() < 1e-9)


def _components(fragment: Fragment) -> int:
    """Estimate how many degenerate states of a fragment's initial level share one block of symmetry."""
    return 2 if fragment.species.spin and sum(fragment.nelec) > fragment.species.spin else 1
