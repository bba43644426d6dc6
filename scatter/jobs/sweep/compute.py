"""Computing a sweep's energies, one level of their series at a time. A named basis is a series of one."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

from scatter.collision import validity
from scatter.collision.collision import Angles
from scatter.collision.model import Model
from scatter.collision.partners import partners
from scatter.collision.thresholds import is_elastic
from scatter.errors import InputError
from scatter.jobs import limits
from scatter.jobs.estimates import estimate, note_on
from scatter.jobs.fingerprints import physics
from scatter.jobs.plan import Plan
from scatter.jobs.runner import Runner, Task
from scatter.jobs.sweep.integral import ImpactIntegral
from scatter.jobs.sweep.observables import measures
from scatter.jobs.sweep.orientations import orientations
from scatter.jobs.sweep.plan import level_work
from scatter.jobs.sweep.point_task import PointTask
from scatter.jobs.sweep.points import Point, PointResult
from scatter.jobs.sweep.quadrature import Quadrature
from scatter.jobs.sweep.results import EnergyResult, LevelResult
from scatter.models.budgets import NO_POINTS
from scatter.models.electrons import described, usual_point
from scatter.models.series import SeriesLevel, SweepModels
from scatter.numerics.machine import local_cores
from scatter.numerics.progress import Reporter
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import Sweep
from scatter.recipes.species import spin_name
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import file_name

#: The points of a typical integral, by which progress is shown.
_TYPICAL_POINTS = 50
#: A first level that is expected to take more seconds than this says how to shorten it.
_LONG_FIRST_LEVEL = 600.0

#: An energy, and the level of its series that is to be computed.
Pending = tuple[EnergyResult, SeriesLevel]


def by_spin(recipe: Recipe) -> dict[int, Recipe]:
    """Return the recipe of each total spin (2S). Each of several is computed just as a sweep that states it."""
    if len(recipe.total_spins) == 1:
        return {recipe.total_spin: recipe}
    return {spin: recipe.changed({"collision.total_spin": spin}) for spin in recipe.total_spins}


@dataclass
class Computation:
    """The points of the sweep whose rules are `models`. `begin` is told of each model that an energy starts on."""

    models: SweepModels
    runner: Runner
    reporter: Reporter | None
    begin: Callable[[Sequence[Pending]], None]

    def finish(self, energies: Sequence[EnergyResult], beyond_stored: bool = True) -> None:
        """Take each energy up its series, until its totals meet the tolerance or the next level is over its limit."""
        series = {energy: self.models.levels(energy.speed, energy.settings) for energy in energies}
        if not beyond_stored:
            series = {e: islice(rest, e.settings.finished + bool(e.settings.sampled)) for e, rest in series.items()}
        while pending := [(energy, level) for energy, rest in series.items() if (level := next(rest, None))]:
            groups: dict[tuple[Model, bool], list[Pending]] = defaultdict(list)
            for energy, level in pending:
                energy.next = None if level.affordable else level
                if level.affordable or level.sampled:
                    groups[level.model, energy.settings.automatic].append((energy, level))
            goes_on = [energy for group in groups.values() for energy in self._level(group)]
            series = {energy: series[energy] for energy in goes_on}
        for energy in energies:
            if not energy.last.failures and (beyond_stored or energy.settings.compared):
                self._compare(energy)

    def _compare(self, energy: EnergyResult) -> None:
        """Compute an energy with the other kind of electrons too, where the rules ask for that."""
        if level := self.models.comparison(energy.speed, energy.settings, energy.last.level.model):
            recipe = level.model.applied_to(self.models.recipe).model_copy(update={"sweep": Sweep()})
            result, folder = self._begun(recipe, energy, level), self.runner.claim.folder / "checkpoints"
            stage = f"{_energies([(energy, level)])}, {level.model.electrons} electrons for comparison"
            self._integrate(recipe, folder / f"basis-{physics(recipe)[:8]}", result.integrals, stage)
            energy.compared = None if result.failures else result

    def _level(self, group: Sequence[Pending]) -> Iterator[EnergyResult]:
        """Compute the energies that share a model, and yield those whose series goes on."""
        # They get one recipe, by which the workers keep its tables.
        recipe = group[0][1].model.applied_to(self.models.recipe).model_copy(update={"sweep": Sweep()})
        self._announce(recipe, group)
        self.begin(group)
        results = [self._begun(recipe, energy, level) for energy, level in group]
        folder, first = self.runner.claim.folder / "checkpoints", group[0][0]
        if automatic := first.settings.automatic:
            folder /= f"basis-{physics(recipe)[:8]}"
        stage = f"{_energies(group)}, basis level {len(first.levels) + 1}" if automatic else "points"
        self._integrate(recipe, folder, [each for result in results for each in result.integrals], stage)
        for (energy, _), result in zip(group, results, strict=True):
            if _take(energy, result):
                yield energy

    def _announce(self, recipe: Recipe, group: Sequence[Pending]) -> None:
        """Refuse a level that does not fit on this machine, and say how long any other takes."""
        (first, level), log = group[0], logging.getLogger(__name__).info
        if all(len(energy.levels) < energy.settings.finished for energy, _ in group):
            return
        workload = usual_point(recipe, first.speed)
        if refusal := limits.refusal(workload):
            shorter = " A shorter --time-limit ends the convergence series before this basis." * bool(first.levels)
            raise InputError(refusal + shorter)
        each = (level_work(recipe, own, e.speed, e.settings.orientations, len(group)) for e, own in group)
        expected = estimate(sum(each, NO_POINTS), int(min(self.runner.workers.width, local_cores())))
        if not first.settings.automatic:
            Plan(recipe, workload, expected, note_on(level.choice)).announce()
            return
        sampled = f" at {level.sampled} orientation(s), for the basis error" * (not level.affordable)
        model = described(recipe, first.speed)
        log(f"{_energies(group)}, basis level {len(first.levels) + 1}{sampled}: {model}; {expected}.")
        if expected.seconds > _LONG_FIRST_LEVEL * len(group) and not first.levels:
            log(
                "That is the smallest basis that holds this transfer. Fewer --orientations or a looser --tolerance "
                "take less time, and an interrupted sweep resumes."
            )

    def _begun(self, recipe: Recipe, energy: EnergyResult, level: SeriesLevel) -> LevelResult:
        """Return a level's result with all its integrals, which have no points yet."""
        own = {key: getattr(energy.settings, key) for key in ("tolerance", "orientations", "time_limit")}
        sweep = self.models.recipe.sweep.model_copy(update=own | {"energies": (energy.settings.energy,)})
        recipe, spins = recipe.model_copy(update={"sweep": sweep}), recipe.total_spins
        states = None if recipe.is_independent else partners(by_spin(recipe)[spins[0]]).states
        angles = orientations(recipe, states)
        indices = range(len(angles)) if level.affordable else _sampled(level.sampled, angles)

        def quadrature() -> Quadrature:
            if states is None:
                return Quadrature.of_independent_electrons(sweep.tolerance, level.model.separation, len(angles))
            inelastic = not is_elastic(recipe, states, energy.speed)
            return Quadrature.at_speed(energy.speed, sweep.tolerance, level.model.separation, inelastic)

        integrals = [
            ImpactIntegral(energy.speed, spin, index, angles[index], quadrature())
            for spin, index in product(spins, indices)
        ]
        return LevelResult(level, recipe, integrals)

    def _integrate(self, recipe: Recipe, folder: Path, integrals: Sequence[ImpactIntegral], stage: str) -> None:
        """Refine the integrals until each has converged or failed."""
        spins, taken, count, done = by_spin(recipe), measures(recipe), 0, 0
        stores = {
            spin: Checkpoints(folder / file_name(spin_name(spin)) if len(spins) > 1 else folder, physics(each))
            for spin, each in spins.items()
        }
        # An orientation's points follow each other, since a worker keeps the tables of only a few.
        integrals = sorted(integrals, key=lambda each: (each.spin, each.index))
        while wanted := [(each, point) for each in integrals for point in each.wanted()]:
            if (count := count + len(wanted)) > self.models.recipe.sweep.max_points:
                raise _too_many(self.models.recipe.sweep)
            tasks: dict[Task[PointResult], tuple[ImpactIntegral, Point]] = {
                PointTask(stores[each.spin], spins[each.spin], point, taken): (each, point) for each, point in wanted
            }
            for task, result in self.runner.results(tasks):
                integral, point = tasks[task]
                integral.take(point.impact_parameter, result)
                done += len(integral.results) < _TYPICAL_POINTS
                if self.reporter:
                    self.reporter(stage, min(done / _TYPICAL_POINTS / len(integrals), 1.0))
            for integral in dict.fromkeys(each for each, _ in wanted):
                if not integral.failures:
                    integral.quadrature.refine()


def _take(energy: EnergyResult, result: LevelResult) -> bool:
    """Add a level's result to its energy, and return whether the series goes on.

    A larger basis in which a point fails ends the series at the basis before. But that would make the numbers depend on
    the machine if the machine was at fault, or replace better ones if the level was finished earlier. Then the energy
    fails, as it does in its first level.
    """
    failures, needed = result.failures, len(energy.levels) < max(energy.settings.finished, 1)
    if failures and not needed and not any(each.of_machine for each in failures):
        validity.warn(
            f"At {energy.energy_kev_per_u:g} keV/u the convergence series ends early, since a larger basis failed: "
            f"{failures[0].reason}"
        )
        return False
    if not failures and not result.level.affordable:
        energy.sample = result if result.integrals else None
        return False
    energy.levels.append(result)
    energy.converged = len(energy.levels) > 1 and not failures and not energy.shortfall()
    return not failures and (not energy.converged or len(energy.levels) < energy.settings.finished)


def _sampled(count: int, angles: Sequence[tuple[Angles, Angles]]) -> list[int]:
    """Pick up to `count` orientations, but never all. Their tilts rise evenly, so these are oblique to the beam."""
    return [(2 * index + 1) * len(angles) // 4 for index in range(min(count, len(angles) - 1))]


def _energies(group: Sequence[Pending]) -> str:
    return f"{validity.listed([f'{energy.energy_kev_per_u:g}' for energy, _ in group])} keV/u"


def _too_many(sweep: Sweep) -> InputError:
    return InputError(
        f"This sweep needs more than sweep.max_points = {sweep.max_points:,} points. Raise that limit, or ask for "
        "fewer energies or orientations, or a looser --tolerance. Finished points are kept."
    )
