"""The models that a recipe leaves open, and the recipe of each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from scatter.collision.partners import source_of
from scatter.electronic.orbitals.fragment import ActiveSpace
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.selection import Options, Spaces, options_of, select
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import FragmentTable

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
        """Return the best spaces that `fits` accepts. Beside an ion any valence electron may move, so all stay."""
        ionic = any(getattr(self.recipe, role).species.charge for role in ROLES)
        return select(self.options, fits, trade=not ionic)

    def recipe_with(self, spaces: Spaces) -> Recipe:
        """Return the recipe that names these `spaces`, and leaves nothing to choose."""
        found: dict[str, FragmentTable] = {}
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
    free = [role for role in ROLES if getattr(recipe, role).active_orbitals is None]
    alone = {role: _options(recipe, (role,)) for role in free}
    if len(free) == 2 and recipe.target.is_like(recipe.projectile):
        lender, borrower = sorted(free, key=lambda role: _filling(getattr(recipe, role)), reverse=True)
        if _can_share(getattr(recipe, lender), getattr(recipe, borrower), alone[lender], alone[borrower]):
            return Menu(recipe, [_options(recipe, (lender, borrower))], [(lender, borrower)])
    return Menu(recipe, list(alone.values()), [(role,) for role in free])


def _options(recipe: Recipe, roles: tuple[str, ...]) -> Options:
    """Return the options among the first role's orbitals, which must serve the fragments in all `roles`."""
    served: list[FragmentTable] = [getattr(recipe, role) for role in roles]
    own, other = served[0], recipe.target if roles[0] == "projectile" else recipe.projectile
    source = source_of(other if own.orbitals == "partner" else own) if own.orbitals else source_of(own).averaged
    pairs = min((each.species.electrons - each.species.spin) // 2 for each in served)
    found = options_of(source, isolated(other.species, other.basis), pairs)
    # An excited state is counted among the levels of all valence and empty orbitals. Fewer would count other levels.
    if any(each.state or each.species.excitation for each in served):
        found = replace(found, cores=found.cores[:1], complete=True)
    if named := _named_cores(*served):
        found = replace(found, cores=(min(named),), top=max(found.top, min(named) + 1))
    return found


def _filling(given: FragmentTable) -> tuple[int, int]:
    return given.species.electrons, given.species.spin


def _named_cores(*fragments: FragmentTable) -> set[int]:
    return {each.frozen_core for each in fragments if "frozen_core" in each.model_fields_set}


def _can_share(lender: FragmentTable, borrower: FragmentTable, lent: Options, needed: Options) -> bool:
    """Whether the lender's orbitals hold all that its like partner needs, and the recipe lets them serve both."""
    species, cores = borrower.species, _named_cores(lender, borrower)
    # An ion that lacks two electrons or more may receive one in a shell above the lender's.
    top = needed.top if lender.species.electrons - species.electrons > 1 else (species.electrons + species.spin) // 2
    core_fits = len(cores) < 2 and all(2 * core <= species.electrons - species.spin for core in cores)
    return top <= lent.top and core_fits and lender.orbitals == borrower.orbitals


def _counted(space: ActiveSpace) -> ActiveSpace:
    """Give the natural orbitals as a count, if they are the first ones."""
    chosen = space.natural_orbitals
    if isinstance(chosen, tuple) and chosen == tuple(range(len(chosen))):
        return replace(space, natural_orbitals=len(chosen))
    return space
