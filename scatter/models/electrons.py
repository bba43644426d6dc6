"""The choice between correlated and independent electrons, and what jobs ask of a model of either kind."""

from contextlib import suppress

from scatter.collision import independent, validity
from scatter.errors import InputError
from scatter.models import bases, budgets, workload
from scatter.models.budgets import Work
from scatter.models.independent import IndependentWorkload, levels, usual_collision
from scatter.models.workload import Workload
from scatter.recipes.recipe import AUTO, Recipe
from scatter.recipes.units import kev_per_u

AnyWorkload = Workload | IndependentWorkload

NO_QUANTUM_COMPUTER = (
    "Independent electrons need no quantum computer: each moves alone in one potential, which a classical computer "
    "follows quickly. So there are no qubits, norms or gate counts, and no table of final states."
)


def is_left_open(recipe: Recipe, sweeping: bool) -> bool:
    """Whether the rules may choose the electrons: on request, or in a sweep that names nothing of a model."""
    asked = recipe.electrons == AUTO or (recipe.electrons is None and sweeping and bases.names_no_basis(recipe))
    return asked and not independent.obstacle(recipe)


def why_independent(recipe: Recipe, speed: float, correlated_is_affordable: bool) -> str | None:
    """Say why independent electrons suit a collision at that `speed` better than correlated ones, if they do."""
    energy, species = round(kev_per_u(speed), 6), (recipe.target.species, recipe.projectile.species)
    if energy < validity.SLOWEST_STRAIGHT_KEV_PER_U:
        return None
    if not recipe.can_travel and energy > validity.FASTEST_KEV_PER_U:
        reason = (
            f"correlated ones have no translation factors, and hold only up to {validity.FASTEST_KEV_PER_U:g} keV/u"
        )
    elif recipe.can_travel and any(each.excitation for each in species):
        reason = "for one electron they are exact, and average over an excited level's members at once"
    elif not correlated_is_affordable:
        reason = "correlated ones would take too long in any basis that holds this transfer"
    else:
        return None
    # Anions, and shells above the highest, stay with the correlated model and its warnings.
    with suppress(InputError):
        first = next(levels(recipe, speed)).applied_to(recipe)
        if usual_collision(first, speed).run().charge < budgets.REACH:
            return reason
    return None


def are_comparable(recipe: Recipe, speed: float) -> bool:
    """Whether both kinds of electrons are a guide to the charge transfer at that `speed`, and differ in earnest."""
    species = recipe.target.species, recipe.projectile.species
    transfers = not recipe.can_travel and any(each.charge > 0 for each in species)
    return transfers and independent.GUIDE_KEV_PER_U <= round(kev_per_u(speed), 6) < independent.SLOWEST_KEV_PER_U


def usual_point(recipe: Recipe, speed: float) -> AnyWorkload:
    """Return the collision that stands for a sweep's points at that `speed`, in the model that a recipe names."""
    return usual_collision(recipe, speed) if recipe.is_independent else workload.usual_point(recipe, speed)


def energy_work(recipe: Recipe, speed: float, orientations: int, energies: int = 1) -> Work:
    """Count the work of a sweep's points at one `speed`, in a sweep over that many `energies`."""
    if recipe.is_independent:
        return usual_collision(recipe, speed).sweep(orientations)
    return workload.energy_work(recipe, speed, orientations, energies)


def described(recipe: Recipe, speed: float) -> str:
    """Describe the model of one level of a convergence series."""
    return usual_collision(recipe, speed).described() if recipe.is_independent else bases.described(recipe)
