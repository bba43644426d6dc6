"""Refusals of jobs that would not fit on this machine. They are made before any long work, and change no result."""

from scatter import readable
from scatter.errors import InputError
from scatter.models import reach
from scatter.models.budgets import Work
from scatter.models.electrons import AnyWorkload
from scatter.models.workload import Workload, workload_of
from scatter.numerics import machine
from scatter.recipes.recipe import Recipe

#: The points of an integral over impact parameters that needs no refinement.
FEWEST_POINTS = 20


def refusal(workload: AnyWorkload) -> str | None:
    """Say why one collision cannot be computed on this machine, with the remedy, or return None if it can."""
    usable = machine.USABLE_MEMORY * machine.memory()
    if isinstance(workload, Workload):
        return reach.obstacle(workload, usable)
    if (needed := workload.run().bytes) > usable:
        return (
            f"These independent electrons would take about {readable.memory(needed)}, and this machine allows "
            f"{readable.memory(usable)}. Choose a smaller pair, or a lower basis_level."
        )
    return None


def check_workload(workload: AnyWorkload) -> None:
    """Refuse a collision that does not fit in memory, or would take days."""
    if found := refusal(workload):
        raise InputError(found)


def fitting_workers(work: Work, workers: int) -> int:
    """Return as many of the `workers` as fit in this machine's memory together, and at least one."""
    return max(1, min(workers, int(machine.USABLE_MEMORY * machine.memory(all_processes=True) // work.bytes)))


def points_refusal(recipe: Recipe, workload: AnyWorkload) -> str | None:
    """Say why a sweep has too many points, if it is sure to. `workload` is one of its collisions."""
    orientations = 1 if workload.is_spherical else recipe.sweep.orientations
    points = FEWEST_POINTS * orientations * len(recipe.total_spins) * len(recipe.sweep_speeds)
    if points <= recipe.sweep.max_points:
        return None
    return (
        f"This sweep needs at least {points:,} points, more than sweep.max_points = {recipe.sweep.max_points:,}. Raise "
        "that limit, or ask for fewer energies or orientations."
    )


def check_methods(recipe: Recipe, methods: str) -> None:
    """Refuse the recipe's collision if it is too large for those `methods`, such as "none" or "qdrift"."""
    check_workload(workload_of(recipe.changed({"simulation.methods": methods})))
