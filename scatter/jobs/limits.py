"""Refusals of jobs that would not fit on this machine. They are made before any long work, and change no result."""

from scatter.errors import InputError
from scatter.models import reach
from scatter.models.workload import Workload, workload_of
from scatter.numerics import machine
from scatter.recipes.recipe import Recipe


def refusal(workload: Workload) -> str | None:
    """Say why one collision cannot be computed on this machine, with the remedy, or return None if it can."""
    return reach.obstacle(workload, machine.USABLE_MEMORY * machine.memory())


def check_workload(workload: Workload) -> None:
    """Refuse a collision that does not fit in memory, or would take days."""
    if found := refusal(workload):
        raise InputError(found)


def check_methods(recipe: Recipe, methods: str) -> None:
    """Refuse the recipe's collision if it is too large for those `methods`, such as "none" or "qdrift"."""
    check_workload(workload_of(recipe.changed({"simulation.methods": methods})))
