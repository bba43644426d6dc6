"""A collision that is ready to simulate, for programs that run their own algorithms."""

from __future__ import annotations

from scatter.collision import validity
from scatter.collision.collision import Collision, collide
from scatter.collision.partners import partners
from scatter.jobs import limits
from scatter.jobs.plan import plan_run
from scatter.numerics.machine import threads_for
from scatter.recipes.recipe import RecipeLike, as_recipe


def prepare(recipe: RecipeLike) -> Collision:
    """Compute the trajectory and the Hamiltonians of a recipe, with nothing simulated or written.

    Args:
        recipe: A `Recipe`, a shipped recipe's name, a TOML file, or nested dictionaries of the same keys. Every
            orbital is kept, unless it names an active space or a number of `qubits`.

    Returns:
        The collision, whose `hamiltonian` and `qubit_state` the simulators take.
    """
    recipe = as_recipe(recipe)
    with threads_for(1):
        if recipe.qubits is not None or recipe.has_automatic_basis:
            plan = plan_run(recipe)
            plan.warn()
            recipe = plan.recipe
        both = partners(recipe)
        limits.check_methods(recipe, "none")
        collision = collide(recipe, both, hold=True)
    validity.check_energy(recipe)
    validity.check_path(both.system, collision.trajectory)
    return collision
