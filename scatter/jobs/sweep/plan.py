"""The plan of a sweep: each energy's series of models, and what they take."""

from collections.abc import Sequence

from scatter import readable
from scatter.errors import InputError
from scatter.jobs.estimates import estimate, note_on
from scatter.jobs.plan import Plan
from scatter.jobs.sweep.results import rounded_energy
from scatter.models import bases
from scatter.models.budgets import NO_POINTS, Work
from scatter.models.energies import EnergyRecord
from scatter.models.series import SeriesLevel, SweepModels
from scatter.models.workload import energy_work, usual_point
from scatter.recipes.recipe import Recipe
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.recipes.units import speed_from_energy


def check_sweep(recipe: Recipe) -> None:
    """Refuse a recipe that cannot be swept."""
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
    return energy_work(level.model.applied_to(recipe), speed, count, energies)


def settled_recipe(recipe: Recipe, energies: Sequence[EnergyRecord]) -> Recipe | None:
    """Return the recipe that names what all the begun `energies` share: one model, or automatic bases."""
    if all(each.automatic for each in energies):
        return recipe if recipe.has_automatic_basis else recipe.changed({"basis": "auto"})
    if not any(each.automatic for each in energies) and len({each.models[0] for each in energies}) == 1:
        return energies[0].models[0].applied_to(recipe)
    return None


def plan_sweep(recipe: Recipe, workers: int) -> Plan:
    """Plan a sweep for that many `workers`. The plan has its largest collision, and the time of every level."""
    check_sweep(recipe)
    models, total, notes, tops, begun = SweepModels(recipe), NO_POINTS, [], [], []
    energies = asked_energies(models)
    for speed, energy in energies.items():
        levels = list(models.levels(speed, energy))
        whole, sharing = [each for each in levels if each.affordable], 1 if energy.automatic else len(energies)
        computed = (each for each in levels if each.affordable or each.sampled)
        work = sum((level_work(recipe, each, speed, energy.orientations, sharing) for each in computed), NO_POINTS)
        total, top = total + work, whole[-1].model.applied_to(recipe)
        tops.append(usual_point(top, speed))
        begun.append(energy.begun_in([whole[0].model]))
        notes += [models.basis_at(speed)[1], note_on(whole[-1].choice)]
        if energy.automatic:
            notes.append(
                f"At {rounded_energy(speed):.3g} keV/u the convergence series has up to {len(whole)} level(s), in "
                f"about {readable.duration(estimate(work, workers).seconds)}. The last has {bases.described(top)}."
                + f" Its error comes from {levels[-1].sampled} orientation(s) of the next."
                * bool(levels[-1].sampled)
            )
    largest = max(tops, key=lambda workload: workload.size.determinants)
    choice = "\n".join(dict.fromkeys(filter(None, notes))) or None
    return Plan(settled_recipe(recipe, begun) or recipe, largest, estimate(total, max(workers, 1)), choice)
