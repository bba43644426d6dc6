"""Computing one point of a sweep. This is all that a sweep's worker runs."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import ceil, log2
from typing import TypeVar

import numpy as np

from scatter.collision import independent, validity
from scatter.collision.algorithms import attempt, trial_on
from scatter.collision.axial import AXIAL_ERROR, axial_state, axial_table, suits_axial
from scatter.collision.collision import Angles, Collision, Encounter, collide, trajectory_of, with_motion
from scatter.collision.outcome import check_norm, final_channels, tolerant_evolution, totals
from scatter.collision.partners import Partners, fragment_of, partners
from scatter.collision.thresholds import is_elastic, open_part
from scatter.costs.pricing import papers_rows
from scatter.electronic.integrals.system import pair
from scatter.electronic.integrals.two_atoms.axial import AxialTable
from scatter.electronic.states.channels import FinalChannel, Process
from scatter.electronic.states.subshells import subshells
from scatter.encoding.jordan_wigner import determinant_places
from scatter.encoding.path import PathIntegrals, is_large
from scatter.encoding.sizes import collision_sizes
from scatter.errors import ComputationError, TooClose
from scatter.jobs.corrections import Values, corrected_since
from scatter.jobs.runner import Redo, Task
from scatter.jobs.sweep.orientations import components
from scatter.jobs.sweep.points import PROCESSES, STATE_ERROR, STOPPING, Point, PointResult, Probabilities
from scatter.methods.catalogue import EXACT
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import FragmentTable
from scatter.storage.files import fingerprint
from scatter.storage.records.shared import Norms

#: The relative error of a point's norms, which is far below what a bound on gates can resolve.
_NORM_TOLERANCE = 3e-3
#: How far a trajectory is moved outward, in bohr, until the nuclei clear each other.
_SHIFTS = (0.0, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2)
#: The least probability that is stored.
_STORED = 1e-12

Key = TypeVar("Key")

#: Gives an observable's numbers at one point, from the collision and its exact final state over determinants.
Measure = Callable[[Encounter, np.ndarray], Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class PointTask(Task[PointResult]):
    """A `point` of the sweep of a `recipe` that names its model and its total spin.

    It takes the `measures` of the observables, by name. If an earlier result is `kept`, only its norms and gates are
    found again.
    """

    result_type = PointResult
    recipe: Recipe
    point: Point
    measures: Mapping[str, Measure] = field(default_factory=dict)
    kept: PointResult | None = None

    @property
    def key(self) -> str:
        return self.point.key

    @property
    def group(self) -> Hashable:
        """Name the tasks that share integrals: on a straight line, the points that differ in speed alone."""
        geometry = self.checkpoints, self.point.orientations, self.point.impact_parameter
        return geometry if self.recipe.collision.kind.straight else self

    def compute(self) -> PointResult:
        if self.recipe.is_independent:
            return self._independent_result()
        with validity.collected(repeat=False) as warnings:
            result = self._axial_result() or self._general_result()
        return result if self.kept else replace(result, warnings=tuple(warnings), has_subshells=True)

    def revised(self, stored: PointResult, revision: int) -> Redo[PointResult] | None:
        recipe = with_motion(
            self.recipe, self.point.speed, 1.0, (self.recipe.target.orientation, self.recipe.projectile.orientation)
        )
        if corrections := corrected_since(
            revision, Values.of_method(recipe.simulation.methods[0]) | Values.CHANNELS, recipe
        ):
            return Redo(self, corrections)
        return Redo(replace(self, kept=stored)) if corrected_since(revision, Values.GATES, recipe) else None

    def _independent_result(self) -> PointResult:
        found = independent.outcome_of(at_point(self.recipe, self.point))
        inelastic = (each for each in found.channels.items() if each[0].kind.process is not Process.ELASTIC)
        return PointResult(
            {channel: probability for channel, probability in inelastic if probability > _STORED},
            state_error=independent.STATE_ERROR,
            has_subshells=True,
            measured={PROCESSES: found.processes, STOPPING: found.stopping},
        )

    def _general_result(self) -> PointResult:
        collision, shift = _clear_path(self.recipe, self.point)
        starts = (collision.states.starting_in(each) for each in components(self.recipe, collision.states))
        result = self.kept or _mean([self._outcome(replace(collision, states=each)) for each in starts])
        norms, gates = _norms_and_gates(collision)
        return replace(result, shift=shift, norms=norms, total_gates=gates)

    def _axial_result(self) -> PointResult | None:
        """Return the probabilities alone, if the point suits the quick solver for two electrons."""
        own, both = at_point(self.recipe, self.point), _partners(self.recipe, self.point.orientations)
        if not suits_axial(own, both.system) or not (table := _axial_table(own.target, own.projectile, own.total_spin)):
            return None
        encounter = Encounter(own, both.states, trajectory_of(own, both))
        validity.check_path(both.system, encounter.trajectory)
        final = axial_state(table, both.states.sector, encounter.trajectory, encounter.initial_state)
        check_norm(final, STATE_ERROR)
        return self._exact_result(encounter, final, AXIAL_ERROR)

    def _exact_result(self, encounter: Encounter, final: np.ndarray, error: float) -> PointResult:
        final = open_part(encounter, final)
        measured = {name: dict(measure(encounter, final)) for name, measure in self.measures.items()}
        return PointResult(_probabilities(encounter, [final]), state_error=max(error, STATE_ERROR), measured=measured)

    def _outcome(self, collision: Collision) -> PointResult:
        """Evolve the electrons exactly, and with the recipe's quantum algorithm if it has one."""
        if not collision.trajectory.separated:
            raise ComputationError("The fragments did not separate, so there is no outcome. Lengthen the duration.")
        validity.check_path(collision.states.system, collision.trajectory)
        settings, speed = collision.recipe.simulation, self.point.speed
        if settings.methods[0] == EXACT.name and is_elastic(self.recipe, collision.states, speed):
            # The electrons can only end as they began, so there is nothing to evolve.
            return replace(self._exact_result(collision, collision.initial_state, STATE_ERROR), exact={})
        evolution = tolerant_evolution(collision, np.array([collision.trajectory.duration]), STATE_ERROR, None)
        final = evolution.states[0]
        check_norm(final, evolution.error)
        result = self._exact_result(collision, final, evolution.error)
        if settings.methods[0] == EXACT.name:
            return result
        # Each point draws its own samples, whichever worker runs it.
        seed = int(fingerprint([settings.seed, self.key])[:12], 16)
        found = attempt(
            trial_on(collision, settings.frame, final, evolution.error), settings.methods[0], settings, seed
        )
        if found.measurement is None:
            raise ComputationError(found.note)
        indices, signs = determinant_places(collision.states.sector)
        shots = [open_part(collision, signs * state[indices]) for state in found.measurement.result.states]
        return replace(result, simulated=_probabilities(collision, shots))


def _mean(results: Sequence[PointResult]) -> PointResult:
    """Average the results of the components of a degenerate initial level."""

    def mean(tables: Sequence[Mapping[Key, float]]) -> dict[Key, float]:
        return {key: sum(each.get(key, 0.0) for each in tables) / len(tables) for table in tables for key in table}

    simulated = [each.simulated for each in results if each.simulated is not None]
    return PointResult(
        mean([each.exact for each in results]),
        mean(simulated) if simulated else None,
        state_error=max(each.state_error for each in results),
        measured={name: mean([each.measured[name] for each in results]) for name in results[0].measured},
    )


def at_point(recipe: Recipe, point: Point, shift: float = 0.0) -> Recipe:
    """Return the recipe of one point, with its impact parameter moved outward by `shift`."""
    return with_motion(recipe, point.speed, point.impact_parameter + shift, point.orientations)


@lru_cache(maxsize=16)
def _partners(recipe: Recipe, orientations: tuple[Angles, Angles]) -> Partners:
    return partners(with_motion(recipe, 1.0, 1.0, orientations))


@lru_cache(maxsize=8)
def _axial_table(target: FragmentTable, projectile: FragmentTable, spin: int) -> AxialTable | None:
    """Make the one table that serves every energy with these bases."""
    return axial_table(pair(fragment_of(target, projectile), fragment_of(projectile, target)), spin)


def _clear_path(recipe: Recipe, point: Point) -> tuple[Collision, float]:
    """Return the collision, moved outward by the least shift that lets the nuclei clear each other, and that shift."""
    for shift in _SHIFTS[:-1]:
        with suppress(TooClose):
            return _collision(recipe, point, shift), shift
    return _collision(recipe, point, _SHIFTS[-1]), _SHIFTS[-1]


def _collision(recipe: Recipe, point: Point, shift: float) -> Collision:
    """Compute a point's trajectory and integrals.

    On a whole straight line without translation factors, points that differ in speed alone share one fit. It is made
    at a fixed, higher speed, where D errs more. So no result depends on which other points there are.
    """
    own, both = at_point(recipe, point, shift), _partners(recipe, point.orientations)
    whole_line = recipe.collision.kind.straight and not recipe.collision.duration
    if not whole_line or both.system.travelling or is_large(both.system.layout):
        return collide(own, both, tabulated=True)
    trajectory = trajectory_of(own, both)
    shared = _shared_path(recipe, replace(point, speed=2.0 ** max(0, ceil(log2(point.speed)))), shift)
    return Collision(own, both.states, trajectory, shared.with_duration(trajectory.duration))


@lru_cache(maxsize=2)
def _shared_path(recipe: Recipe, point: Point, shift: float) -> PathIntegrals:
    return collide(at_point(recipe, point, shift), _partners(recipe, point.orientations), tabulated=True).path


def _norms_and_gates(collision: Collision) -> tuple[dict[str, Norms], dict[str, float]]:
    """Return the norms in each frame, and each method's gates in the recipe's frame."""
    settings, found = collision.recipe.simulation, collision.path.norms(_NORM_TOLERANCE)
    norms = {name: Norms(l1=frame.profile.l1, linf=frame.profile.linf) for name, frame in found.frames.items()}
    sizes = collision_sizes(
        found, settings.frame, collision.path.layout, collision.states.sector.nelec, ("lcu",), with_whole=False
    )
    costs = papers_rows(sizes, settings.error)
    return norms, {cost.method: float(cost.total_gates or 0) for cost in costs}


def _probabilities(collision: Encounter, states: Sequence[np.ndarray]) -> Probabilities:
    """Average each inelastic channel, pair of bound states and subshell over the shots' final `states`."""
    motion = collision.trajectory.seen_by_fragments(collision.trajectory.duration)
    mean: Probabilities = defaultdict(float)
    for state in states:
        channels = final_channels(collision, state)
        found = {FinalChannel(kind): value for kind, value in totals(channels).items()}
        found |= {
            FinalChannel(channel.kind, channel.label): value
            for channel, value in channels.items()
            if channel.process not in (Process.UNBOUND, Process.IONISATION)
        }
        for subshell, value in subshells(collision.states, state, *motion).items():
            found[FinalChannel(subshell.kind, subshell=subshell)] = value
        for final, value in found.items():
            if value > _STORED and final.kind.process is not Process.ELASTIC:
                mean[final] += value / len(states)
    return dict(mean)
