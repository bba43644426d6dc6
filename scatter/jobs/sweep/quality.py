"""What is known against a sweep's results besides their own errors: the limits of the model, and published values."""

from collections.abc import Iterator
from functools import lru_cache

from scatter.collision import independent, validity
from scatter.collision.collision import with_motion
from scatter.collision.partners import partners
from scatter.collision.validity import Doubt
from scatter.electronic.states.channels import FinalChannel, Process
from scatter.jobs.sweep.published import AGREEMENT, disagreement, published
from scatter.jobs.sweep.results import EnergyResult
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import Sweep
from scatter.recipes.units import convert
from scatter.storage.records.quality import Grade, Quality

#: A cross section is unreliable once it is this factor from every published value.
_UNRELIABLE_FACTOR = 2.0
_NO_PROCESS = {
    Process.UNBOUND: Grade(Quality.UNRELIABLE, "it mixes ionisation with the bound levels that the basis lacks"),
    Process.UNRESOLVED: Grade(Quality.UNRELIABLE, "its final states were not computed"),
}


def at_speed(recipe: Recipe, speed: float) -> Recipe:
    """Return the recipe of a collision at that `speed`, for the doubts that hold at any impact parameter."""
    return with_motion(recipe, speed, 1.0, (recipe.target.orientation, recipe.projectile.orientation))


def model_doubts(recipe: Recipe) -> tuple[Doubt, ...]:
    """Return the doubts about the initial states and the bases of a recipe that names its model, for every spin."""
    if recipe.is_independent:
        return ()
    return _model_doubts(recipe.model_copy(update={"sweep": Sweep()}), recipe.sweep.orientations > 1)


@lru_cache(maxsize=32)
def _model_doubts(recipe: Recipe, averaged: bool) -> tuple[Doubt, ...]:
    stated = (recipe.changed({"collision.total_spin": spin}) for spin in recipe.total_spins)
    return tuple(doubt for each in stated for doubt in validity.state_doubts(each, partners(each).states, averaged))


def trajectory_grades(recipe: Recipe, speed: float) -> list[Grade]:
    return [doubt.grade for doubt in validity.energy_doubts(at_speed(recipe, speed))]


def model_grades(energy: EnergyResult, process: Process, electrons: int = 1) -> list[Grade]:
    """List the grades that the limits of an energy's model give a `process` that moves so many `electrons`."""
    recipe = energy.last.recipe
    doubts = [*model_doubts(recipe), *validity.ionisation_doubts(recipe, [energy.energy_kev_per_u])]
    grades = [*trajectory_grades(recipe, energy.speed), *(each.grade for each in doubts if process in each.processes)]
    if recipe.is_independent:
        grades += independent.grades(at_speed(recipe, energy.speed), process, electrons)
    if not recipe.collision.translation_factors:
        # docs/explanation/validation.md finds the error bars of this model too narrow.
        grades.append(Grade(Quality.ROUGH, "the orbitals have no translation factors, and that error is not measured"))
    if any(result.warnings for result in energy.last.points):
        grades.append(Grade(Quality.ROUGH, "some of its collisions drew a warning"))
    return grades


def channel_grades(energy: EnergyResult, total: FinalChannel) -> Iterator[Grade]:
    """Yield the grades that hold for the `total` of a kind of channel, and for all its parts."""
    yield from model_grades(energy, total.kind.process, total.kind.electrons)
    if grade := _NO_PROCESS.get(total.kind.process):
        yield grade
    yield from basis_grades(energy)
    sigma = convert(energy.last.cross_sections[total].value, "cm2")
    yield from published_grades(energy, str(total), sigma)


def basis_grades(energy: EnergyResult) -> Iterator[Grade]:
    if not energy.has_basis_errors:
        yield Grade(Quality.ROUGH, "the error of the basis was not measured")
    elif energy.sample:
        yield Grade(Quality.ROUGH, "the error of the basis was only sampled")


def published_grades(energy: EnergyResult, channel: str, sigma: float) -> Iterator[Grade]:
    """Grade a cross section, in cm², that is far from all the values that ship for its channel."""
    if found := disagreement(published(energy.last.recipe), channel, energy.energy_kev_per_u, sigma):
        source, ratio = found
        if (factor := max(ratio, 1 / ratio)) > AGREEMENT:
            quality = Quality.UNRELIABLE if factor > _UNRELIABLE_FACTOR else Quality.ROUGH
            yield Grade(quality, f"the total is {ratio:.2g} times that of {source}")
