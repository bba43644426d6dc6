"""The plan of a sweep: each energy's series of models, and what they take."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from scatter import readable
from scatter.collision import independent, validity
from scatter.collision.partners import partners
from scatter.collision.thresholds import OPENS_ALL, centre_of_mass_energy, is_elastic
from scatter.errors import InputError
from scatter.jobs import limits
from scatter.jobs.estimates import estimate, note_on
from scatter.jobs.plan import Plan
from scatter.jobs.sweep.quality import at_speed, model_doubts
from scatter.jobs.sweep.results import rounded_energy
from scatter.methods.catalogue import EXACT
from scatter.models.budgets import NO_POINTS, Work
from scatter.models.electrons import described, energy_work, usual_point
from scatter.models.energies import EnergyRecord
from scatter.models.series import SeriesLevel, SweepModels
from scatter.models.workload import EVOLUTION, Workload, expected_points
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import INDEPENDENT
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.recipes.units import speed_from_energy


def check_sweep(recipe: Recipe) -> None:
    """Refuse a recipe that cannot be swept."""
    if recipe.is_independent:
        independent.check_recipe(recipe)
    if not recipe.sweep_speeds:
        raise InputError("A sweep needs energies. Give --energies '0.25,1,5 keV/u', or sweep.energies in the recipe.")
    if recipe.collision.kind.recorded or not recipe.simulation.methods:
        kinds = ", ".join(name for name, kind in TRAJECTORIES.items() if not kind.recorded)
        raise InputError(
            f"A sweep needs a trajectory that it can vary ({kinds}) and a method that gives an outcome, such as "
            "--methods exact."
        )


def asked_energies(models: SweepModels) -> dict[float, EnergyRecord]:
    """Return the recipe's energies by their speeds, as they would be begun in a new folder."""
    recipe = models.recipe
    typed = {speed_from_energy(text, recipe.projectile.species.mass): text for text in reversed(recipe.sweep.energies)}
    return {speed: EnergyRecord.asked(typed[speed], recipe, models.basis_at(speed)[0]) for speed in recipe.sweep_speeds}


def level_work(recipe: Recipe, level: SeriesLevel, speed: float, orientations: int, energies: int) -> Work:
    """Count the work of one level at one energy, where that many `energies` share its model."""
    count = orientations if level.affordable else min(level.sampled, orientations)
    work = energy_work(own := level.model.applied_to(recipe), speed, count, energies)
    if own.simulation.methods[0] != EXACT.name or not is_closed(own, speed):
        return work
    # Such an energy has few points, and its electrons are not evolved.
    share = limits.FEWEST_POINTS / expected_points(speed)
    return replace(work, stages={name: share * each for name, each in work.stages.items() if name != EVOLUTION})


def is_closed(recipe: Recipe, speed: float) -> bool:
    """Whether every inelastic channel is closed at that `speed`, in the model that a recipe names."""
    if recipe.is_independent or centre_of_mass_energy(recipe, speed) >= OPENS_ALL:
        return False
    return is_elastic(recipe, partners(recipe.changed({"collision.total_spin": recipe.total_spins[0]})).states, speed)


def choice_note(recipe: Recipe, level: SeriesLevel, speed: float) -> str | None:
    """Return the note on a level's chosen orbitals, unless no result depends on them."""
    prescribed = not recipe.collision.kind.follows_electrons
    return None if prescribed and is_closed(level.model.applied_to(recipe), speed) else note_on(level.choice)


def distinct_notes(notes: Iterable[str | None]) -> list[str]:
    """Keep one of the notes that end in the same remedy. They tell of the same choice, and one reason is enough."""
    found: dict[str, str] = {}
    for note in filter(None, notes):
        found.setdefault(note.rpartition(". ")[2], note)
    return list(found.values())


def settled_recipe(recipe: Recipe, energies: Sequence[EnergyRecord]) -> Recipe | None:
    """Return the recipe that names what all the begun `energies` share: one model, or automatic bases."""
    if INDEPENDENT in (electrons := {each.models[0].electrons for each in energies}):
        return recipe.changed({"electrons": INDEPENDENT, "basis": "auto"}) if len(electrons) == 1 else None
    if all(each.automatic for each in energies):
        return recipe if recipe.has_automatic_basis else recipe.changed({"basis": "auto"})
    if not any(each.automatic for each in energies) and len({each.models[0] for each in energies}) == 1:
        return energies[0].models[0].applied_to(recipe)
    return None


def plan_sweep(recipe: Recipe, workers: int) -> Plan:
    """Plan a sweep for that many `workers`. The plan has its largest collision, and the time of every level."""
    check_sweep(recipe)
    models, total = SweepModels(recipe), NO_POINTS
    energies = asked_energies(models)
    notes: list[str | None] = [*distinct_notes(models.basis_at(speed)[1] for speed in energies)]
    series = {speed: list(models.levels(speed, energy)) for speed, energy in energies.items()}
    tops = {speed: [each for each in levels if each.affordable][-1] for speed, levels in series.items()}
    for speed, energy in energies.items():
        levels, sharing = series[speed], 1 if energy.automatic else len(energies)
        computed = (each for each in levels if each.affordable or each.sampled)
        work = sum((level_work(recipe, each, speed, energy.orientations, sharing) for each in computed), NO_POINTS)
        if other := models.comparison(speed, energy, tops[speed].model):
            work += level_work(recipe, other, speed, energy.orientations, 1)
        total += work
        notes.append(choice_note(recipe, tops[speed], speed))
        if energy.automatic:
            seconds = estimate(work, limits.fitting_workers(work, workers)).seconds
            notes.append(
                f"At {rounded_energy(speed):.4g} keV/u the convergence series has up to "
                f"{levels.index(tops[speed]) + 1} level(s), in about {readable.duration(seconds)}. The last has "
                f"{described(tops[speed].model.applied_to(recipe), speed)}."
                + f" Its error comes from {levels[-1].sampled} orientation(s) of the next."
                * bool(levels[-1].sampled)
            )
    if (fitting := limits.fitting_workers(total, workers)) < workers:
        notes.append(f"Only {fitting} of the {workers} workers fit in this machine's memory together.")
    points = [usual_point(level.model.applied_to(recipe), speed) for speed, level in tops.items()]
    begun = [energy.begun_in([series[speed][0].model]) for speed, energy in energies.items()]
    return Plan(
        settled_recipe(recipe, begun) or recipe,
        max(points, key=lambda each: each.size.determinants if isinstance(each, Workload) else 0),
        estimate(total, fitting),
        "\n".join(dict.fromkeys(filter(None, notes))) or None,
        partial(_foreseen, recipe, energies, series),
        limits.points_refusal(recipe, points[0]),
    )


def _foreseen(
    recipe: Recipe, energies: Mapping[float, EnergyRecord], series: Mapping[float, Sequence[SeriesLevel]]
) -> Iterator[str]:
    """Yield the warnings of a sweep that need none of its points."""
    for speed, levels in series.items():
        top = [each for each in levels if each.affordable][-1].model.applied_to(recipe)
        own, energy = at_speed(top, speed), rounded_energy(speed)
        doubts = [*model_doubts(top), *validity.energy_doubts(own)]
        if top.is_independent:
            doubts += [*independent.doubts(own), *validity.ionisation_doubts(top, [energy])]
        else:
            states = partners(top.changed({"collision.total_spin": top.total_spins[0]})).states
            doubts += validity.ionisation_doubts(top, [energy] * states.has_continuum)
            if is_elastic(top, states, speed):
                yield f"At {energies[speed].energy} every inelastic channel is closed, and has no cross section."
        yield from (each.message for each in doubts)
        if energies[speed].automatic and not any(each.affordable or each.sampled for each in levels[1:]):
            yield f"At {energy:g} keV/u only the smallest basis is within reach, so there will be no basis_error_cm2."
