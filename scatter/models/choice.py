"""The model of a run or of one basis in a sweep, and what the user is told of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

from scatter import readable
from scatter.collision.model import Model
from scatter.collision.partners import fragment_of, source_of
from scatter.electronic.orbitals.natural import correlation_kept
from scatter.models import bases, budgets, electrons, independent, reach
from scatter.models.active_space import Sizing, next_size, with_all_orbitals, within_qubits, within_target
from scatter.models.budgets import Work
from scatter.models.independent import IndependentWorkload
from scatter.models.menu import menu_of
from scatter.models.workload import USUAL_IMPACT, Workload, workload_of
from scatter.recipes.recipe import AUTO, Recipe

#: A collision is large once its duration × (determinants × orbital pairs² + the overhead) passes the first of these,
#: or its qubits pass the last. One that is not large keeps its orbitals, however much work it takes.
_LARGE_WORK, _WORK_OVERHEAD, _LARGE_QUBITS = 1.08e13, 1.5e6, 100
#: So few determinants are never large, however long the collision lasts.
_NEVER_LARGE = 1000


@dataclass(frozen=True)
class Choice:
    """A `model`, and if the rules chose it, a `note` on what it is and what it leaves out.

    An active space has a `next_size`: the qubits and the work of the smallest larger one.
    """

    model: Model
    note: str | None = None
    next_size: tuple[int, Work] | None = None


def choose_for_run(recipe: Recipe) -> Choice:
    """Choose whatever the recipe of one collision leaves open."""
    if recipe.is_independent or (electrons.is_left_open(recipe, sweeping=False) and _why_independent(recipe)):
        return _independent(recipe)
    notes = []
    if recipe.has_automatic_basis:
        recipe = _with_basis(recipe)
        notes.append(
            f"The automatic basis is {bases.described(recipe)}. No stated error of a run includes the error of the "
            "basis, which a sweep measures."
        )
    choice = choose_orbitals(recipe, Sizing(), is_too_large(recipe, Sizing(), Sizing()), _run_work)
    return replace(choice, note=" ".join(filter(None, [*notes, choice.note])) or None)


def _why_independent(recipe: Recipe) -> str | None:
    return electrons.why_independent(recipe, recipe.speed, correlated_is_affordable=True)


def _independent(recipe: Recipe) -> Choice:
    """Take the second basis of independent electrons if that is quick, and otherwise the first."""
    models = list(islice(independent.levels(recipe, recipe.speed), 2))
    quick = IndependentWorkload(models[-1].applied_to(recipe)).run().charge < budgets.SECOND_BASIS
    model = models[-1 if quick else 0]
    reason = "" if recipe.is_independent else f" They were chosen because {_why_independent(recipe)}."
    return Choice(
        model,
        f"This run has {IndependentWorkload(model.applied_to(recipe)).described()}.{reason} "
        f"{electrons.NO_QUANTUM_COMPUTER} A sweep measures the error of the basis.",
    )


def _run_work(recipe: Recipe) -> Work:
    """Count a run in a chosen model, which is moved off the axis unless it names its impact parameter."""
    if recipe.collision.kind.straight and "impact_parameter" not in recipe.collision.model_fields_set:
        recipe = recipe.changed({"collision.impact_parameter": f"{USUAL_IMPACT} bohr"})
    return workload_of(recipe).run()


def _with_basis(recipe: Recipe) -> Recipe:
    """Take the second automatic basis if that is quick and nothing is to be emulated, and otherwise the first."""
    first = bases.level_recipe(recipe, recipe.speed, 0)
    if recipe.qubits is not None or workload_of(first).algorithms:
        return first
    workload = workload_of(second := bases.level_recipe(recipe, recipe.speed, 1))
    return second if not reach.obstacle(workload) and workload.run().charge < budgets.SECOND_BASIS else first


def is_too_large(recipe: Recipe, own: Sizing, sizing: Sizing) -> bool:
    """Whether a recipe that asks for every orbital must do with fewer. `own` gives its collision at the true speed."""
    if recipe.qubits is not None or not (workload := own.workload(recipe)).evolves:
        return False
    patience = budgets.PATIENCE if bases.is_usual(recipe) else budgets.PATIENCE_WITH_BASIS
    too_large = reach.obstacle(workload) or (_is_large(workload) and sizing.work(recipe).charge > patience)
    return bool(too_large and menu_of(recipe).options)


def is_too_long(recipe: Recipe, sizing: Sizing) -> bool:
    """Whether a sweep that names no model must do with fewer orbitals, though each of its collisions is affordable."""
    if recipe.qubits is not None or not bases.names_no_basis(recipe):
        return False
    many = sizing.workload(recipe).size.determinants > _NEVER_LARGE
    return bool(many and sizing.work(recipe).charge > budgets.PATIENCE and menu_of(recipe).options)


def _is_large(workload: Workload) -> bool:
    layout, determinants = workload.system.layout, workload.size.determinants
    effort = workload.duration * (determinants * layout.npair**2 + _WORK_OVERHEAD) * (determinants > _NEVER_LARGE)
    return effort > _LARGE_WORK or (layout.two_body and layout.qubits > _LARGE_QUBITS)


def choose_orbitals(recipe: Recipe, sizing: Sizing, too_large: bool, job: Callable[[Recipe], Work]) -> Choice:
    """Choose an active space in the recipe's bases if it asks for one, or is `too_large` without.

    `job` counts the user's whole job in another model, which `sizing` may only stand for.
    """
    whole = with_all_orbitals(recipe)
    if isinstance(recipe.qubits, int):
        chosen, reason = within_qubits(recipe, recipe.qubits, sizing), f"For --qubits {recipe.qubits}"
    elif recipe.qubits == AUTO:
        chosen, reason = within_target(recipe, sizing), "For --qubits auto"
    elif too_large:
        workload = sizing.workload(whole)
        size = f"{workload.qubits} qubits and {readable.count(workload.size.determinants)} determinants"
        chosen, reason = within_target(recipe, sizing), f"With every orbital this job has {size}, too many, so"
    else:
        return Choice(Model.of(whole))
    if sizing.qubits(chosen) == sizing.qubits(whole):
        return Choice(Model.of(whole))
    note = (
        f"{reason} a model of {sizing.qubits(chosen)} qubits was chosen: {_kept(chosen)}. Results depend on this "
        "choice, and no stated error includes it."
    )
    larger = next_size(recipe, chosen, sizing)
    return Choice(Model.of(chosen), note, (sizing.qubits(larger), job(larger)) if larger else None)


def _kept(chosen: Recipe) -> str:
    """Say how much of each fragment an active space keeps."""
    parts = []
    for given, other in ((chosen.projectile, chosen.target), (chosen.target, chosen.projectile)):
        fragment = fragment_of(given.model_copy(update={"orientation": (0.0, 0.0, 0.0)}), other)
        part = (
            f"{given.species.name} keeps {fragment.norb} of its {fragment.mol.nao} orbitals active, with "
            f"{sum(fragment.nelec)} of its {given.species.electrons} electrons"
        )
        if given.orbitals != "partner":
            source = source_of(given)
            kept, whole = correlation_kept(source.mol, source.field, fragment.orbitals[:, fragment.ncore :])
            part += f" and {abs(kept / whole):.0%} of its MP2 correlation energy" if whole < -1e-9 else ""
        parts.append(part)
    return "; ".join(dict.fromkeys(parts))
