"""The models that a recipe leaves open, and the recipe of each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from scatter.electronic.orbitals.fragment import ActiveSpace
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.selection import Options, Spaces, options_of, select
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import Fragment
from scatter.workflows.partners import source_of

ROLES = ("target", "projectile")


@dataclass(frozen=True, eq=False)
class Menu:
    """Each of `options` serves the fragments in its entry of `roles`, of which the first lends its orbitals.

    A fragment whose active orbitals the recipe names is in none. Like fragments share one, so that an electron finds
    the same levels on both, and a resonant transfer stays resonant.
    """

    recipe: Recipe
    options: list[Options]
    roles: list[tuple[str, ...]]

    def select(self, fits: Callable[[Spaces], bool]) -> Spaces | None:
        """The best spaces that `fits` accepts. Beside an ion every valence electron may move, so none is traded."""
        ionic = any(getattr(self.recipe, role).species.charge for role in ROLES)
        return select(self.options, fits, trade=not ionic)

    def recipe_with(self, spaces: Spaces) -> Recipe:
        """The recipe that names these `spaces`, and leaves nothing to choose."""
        found: dict[str, Fragment] = {}
        for options, roles, space in zip(self.options, self.roles, spaces, strict=True):
            lender = getattr(self.recipe, roles[0])
            for role in roles:
                given = getattr(self.recipe, role)
                if (given.species.charge, given.species.spin) != (lender.species.charge, lender.species.spin):
                    orbitals: str | None = "partner"
                else:
                    orbitals = None if options.source is isolated(lender.species, lender.basis) else "averaged"
                keys = vars(_counted(space)) | {"orbitals": given.orbitals or orbitals}
                found[role] = given.model_copy(update={key: value for key, value in keys.items() if value is not None})
        return self.recipe.model_copy(update={**found, "qubits": None})


def menu_of(recipe: Recipe) -> Menu:
    given: dict[str, Fragment] = {role: getattr(recipe, role) for role in ROLES}
    free = [role for role in ROLES if given[role].active_orbitals is None]
    groups: list[tuple[str, ...]] = [(role,) for role in free]
    if len(free) == 2 and recipe.target.is_like(recipe.projectile) and len({*map(_named, given.values())}) == 1:
        groups = [tuple(sorted(free, key=lambda role: -given[role].species.electrons))]
    options = []
    for roles in groups:
        own, other = given[roles[0]], given[ROLES[roles[0] == ROLES[0]]]
        source = source_of(other if own.orbitals == "partner" else own) if own.orbitals else source_of(own).averaged
        pairs = min((given[role].species.electrons - given[role].species.spin) // 2 for role in roles)
        found = options_of(source, isolated(other.species, other.basis), pairs)
        # An excited state is counted among the levels of the whole basis, and a smaller one would count others.
        found = replace(found, complete=any(given[role].state for role in roles))
        if "frozen_core" in own.model_fields_set:
            found = replace(found, cores=(own.frozen_core,), top=max(found.top, own.frozen_core + 1))
        options.append(found)
    return Menu(recipe, options, groups)


def _named(given: Fragment) -> tuple[object, ...]:
    return "frozen_core" in given.model_fields_set, given.frozen_core, given.orbitals


def _counted(space: ActiveSpace) -> ActiveSpace:
    """With a count for natural orbitals that are the first ones."""
    chosen = space.natural_orbitals
    if isinstance(chosen, tuple) and chosen == tuple(range(len(chosen))):
        return replace(space, natural_orbitals=len(chosen))
    return space
