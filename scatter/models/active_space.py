"""Choosing frozen cores and active orbitals: within a budget of qubits, or within the target of work."""

from __future__ import annotations

from dataclasses import dataclass

from scatter.collision.exact import SLOW_SPEED
from scatter.electronic.orbitals.selection import Spaces, reduced_spaces, valence_spaces
from scatter.electronic.states.sector import SMALL_SECTOR
from scatter.emulation.interaction_picture import MAX_STATES
from scatter.errors import InputError
from scatter.models import budgets, reach
from scatter.models.budgets import Work
from scatter.models.menu import menu_of
from scatter.models.workload import USUAL_SPEED, Workload, energy_work, usual_point, workload_of
from scatter.recipes.recipe import Recipe

#: Emulated algorithms are practical up to here, within their usual time budget.
_PRACTICAL_QUBITS = 12
#: The rules charge a sweep for the default number of orientations, however many it has.
ORIENTATIONS = 8


@dataclass(frozen=True)
class Sizing:
    """The job by which a model is measured: the recipe's one collision, or a sweep's points at one `speed`."""

    speed: float | None = None

    @classmethod
    def of_energy(cls, speed: float) -> Sizing:
        """Size a sweep's energy at the usual speed unless it is slow, so that a curve is computed in one model."""
        return cls(speed if speed < SLOW_SPEED else USUAL_SPEED)

    def workload(self, recipe: Recipe) -> Workload:
        return workload_of(recipe) if self.speed is None else usual_point(recipe, self.speed)

    def work(self, recipe: Recipe) -> Work:
        return workload_of(recipe).run() if self.speed is None else energy_work(recipe, self.speed, ORIENTATIONS)

    def qubits(self, recipe: Recipe) -> int:
        return self.workload(recipe).qubits


def with_all_orbitals(recipe: Recipe) -> Recipe:
    """Return the recipe without its budget of qubits."""
    return recipe.model_copy(update={"qubits": None})


def within_qubits(recipe: Recipe, budget: int, sizing: Sizing) -> Recipe:
    """Return the recipe with the best orbitals on at most `budget` qubits, which must hold the valence shells."""
    whole = with_all_orbitals(recipe)
    if sizing.qubits(whole) <= budget:
        return whole
    menu = menu_of(recipe)
    least = sizing.qubits(menu.recipe_with(valence_spaces(menu.options)))
    spaces = menu.select(lambda trial: sizing.qubits(menu.recipe_with(trial)) <= budget)
    if budget < least or spaces is None:
        named = "" if sum(map(len, menu.roles)) == 2 else ", with the orbitals that the recipe names,"
        raise InputError(
            f"{budget} qubits cannot hold the valence shells of {recipe.projectile.species.name} and "
            f"{recipe.target.species.name}. The least that can{named} is --qubits {least}."
        )
    return menu.recipe_with(spaces)


def within_target(recipe: Recipe, sizing: Sizing) -> Recipe:
    """Return the recipe with the best orbitals that are quick and suit its methods, or else with the fewest."""
    whole = with_all_orbitals(recipe)
    if not sizing.workload(whole).evolves or _comfortable(whole, sizing, budgets.TARGET, _PRACTICAL_QUBITS):
        return whole
    menu = menu_of(recipe)
    reduced = list(reduced_spaces(menu.options))
    most = max(budgets.VALENCE, budgets.GROWTH * sizing.work(menu.recipe_with(reduced[-1])).charge)
    start = next((spaces for spaces in reduced if _possible(menu.recipe_with(spaces), sizing, most)), None)
    if start is None:
        return menu.recipe_with(reduced[-1])
    least = menu.recipe_with(start)
    budget = max(budgets.TARGET, budgets.GROWTH * sizing.work(least).charge)
    qubits = max(_PRACTICAL_QUBITS, sizing.qubits(least))

    def fits(spaces: Spaces) -> bool:
        return spaces == start or _comfortable(menu.recipe_with(spaces), sizing, budget, qubits)

    return menu.recipe_with(menu.select(fits) or start)


def _possible(recipe: Recipe, sizing: Sizing, budget: float) -> bool:
    """Whether the recipe's algorithms can be emulated without counting on any symmetry, and it fits the `budget`."""
    workload = sizing.workload(recipe)
    if workload.algorithms and (workload.size.determinants > MAX_STATES or reach.emulation_obstacle(workload)):
        return False
    work = sizing.work(recipe)
    return work.charge <= budget and work.charged_bytes <= budgets.TARGET_BYTES


def _comfortable(recipe: Recipe, sizing: Sizing, budget: float, qubits: int) -> bool:
    """Whether the recipe is also small, and every state in which a fast collision can end will be computed."""
    workload = sizing.workload(recipe)
    if workload.qubits > (qubits if workload.algorithms else reach.most_qubits(workload.system.layout)):
        return False
    resolved = workload.adiabatic or max(workload.fragment_sectors()) <= SMALL_SECTOR
    return resolved and _possible(recipe, sizing, budget)


def next_size(recipe: Recipe, chosen: Recipe, sizing: Sizing) -> Recipe | None:
    """Return the smallest model that `--qubits` gives for `recipe` beyond the `chosen` one, if there is any."""
    menu = menu_of(recipe)
    least = sizing.qubits(menu.recipe_with(valence_spaces(menu.options)))
    for budget in range(max(sizing.qubits(chosen) + 1, least), sizing.qubits(with_all_orbitals(recipe)) + 1):
        larger = within_qubits(recipe, budget, sizing)
        if sizing.qubits(larger) == budget:
            return larger
    return None
