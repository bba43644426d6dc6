"""What the terminal shows before a job: how its species were understood, its plan, and the recipes that ship."""

from collections.abc import Iterator

from scatter import readable
from scatter.methods.catalogue import simulated_names
from scatter.recipes.recipe import Recipe, load_recipe, shipped_recipes
from scatter.reports.terminal import aligned, printable, wrapped
from scatter.storage.records.plan import PlanRecord

_SIZES = {
    "basis functions": "basis_functions",
    "frozen orbitals": "frozen_core",
    "active orbitals": "orbitals",
    "active electrons": "electrons",
}


def understood(recipe: Recipe, sweeping: bool = False) -> Iterator[str]:
    """Yield a line for each species, which says how it was understood."""
    for role, fragment in (("Projectile", recipe.projectile), ("Target", recipe.target)):
        left_open = sweeping and "basis" not in fragment.model_fields_set
        basis = "basis to be chosen" if left_open else f"basis {fragment.basis.name}"
        basis = "independent electrons" if recipe.is_independent else basis
        travels = ", with translation factors" * bool(recipe.collision.translation_factors)
        yield printable(f"{role}: {fragment.species.name} ({fragment.species.describe()}), {basis}{travels}")


def plan_lines(record: PlanRecord, total: str, width: int) -> Iterator[str]:
    """Yield a plan's sizes and times, its `total` in words, and what is said of its model."""
    fragments = dict(record["projectile"]), dict(record["target"])
    sizes = {heading: [each[key] for each in fragments] for heading, key in _SIZES.items()}
    yield from aligned({"": ["projectile", "target"], **sizes})
    yield ""
    yield from aligned({"stage": list(record["stages"]), "time": [*map(readable.duration, record["stages"].values())]})
    yield ""
    yield f"{total}. The time is good to a factor of 3 on two idle cores."
    for text in filter(None, (record["choice"], record["refusal"] and f"It would be refused. {record['refusal']}")):
        yield from ("", *(wrapped(line, width) for line in text.splitlines()))


def catalogue_lines(width: int) -> Iterator[str]:
    """Yield the table of shipped recipes, and the names of the methods."""
    recipes = {name: load_recipe(path) for name, path in shipped_recipes().items()}
    yield from aligned(
        {
            "recipe": list(recipes),
            "pair": [f"{each.projectile.species.name} on {each.target.species.name}" for each in recipes.values()],
            "trajectory": [each.collision.trajectory for each in recipes.values()],
            "description": [each.description for each in recipes.values()],
        }
    )
    yield from ("", wrapped(", ".join(simulated_names()), width, "Methods: "))
