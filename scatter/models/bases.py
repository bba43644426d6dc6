"""The recipe that `basis = "auto"` stands for at each basis level, and where a sweep takes it unasked."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, comb, inf, sqrt

from scatter.collision import validity
from scatter.collision.exact import SLOW_SPEED
from scatter.collision.partners import fragment_of, fragments_of
from scatter.electronic.orbitals.automatic import BasisLevel, clear_distance, is_light, speed_band
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.selection import Spaces, reduced_spaces, valence_spaces
from scatter.errors import InputError
from scatter.methods.catalogue import EXACT
from scatter.models.menu import ROLES, Menu, menu_of
from scatter.recipes.basis import AUTOMATIC
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import FragmentTable
from scatter.recipes.units import kev_per_u

#: An ion of charge q starts this many bohr times √q away, or more, so that its field sets in gently.
_FIELD_DISTANCE = 30.0
#: The determinants that the first level's natural orbitals may fill, and their growth from each level to the next.
_DETERMINANTS, _GROWTH = 256, 2.5
#: Deep valence shells are frozen until the first level has no more determinants than this.
_MOST_DETERMINANTS = 5000
#: Each level may add this many natural orbitals. One active electron can afford them all.
_NATURAL = 8
#: Far below the error of the basis itself, without translation factors and with them.
_INTEGRAL_TOLERANCE = {False: "1e-4 Eh", True: "1e-5 Eh"}


def level_recipe(recipe: Recipe, speed: float, index: int) -> Recipe:
    """Return the recipe with the bases of one level at that `speed`, and the settings that go with them.

    Whatever the recipe names is kept. If that is a number of qubits, the orbitals are still to be chosen.
    """
    collision, chosen = recipe.collision, [role for role in ROLES if getattr(recipe, role).basis == AUTOMATIC]
    for role in chosen:
        _check_open(recipe, role)
    travelling = recipe.can_travel if collision.translation_factors is None else collision.translation_factors
    level = BasisLevel((recipe.target.species, recipe.projectile.species), speed_band(speed), index, travelling)
    changes: dict[str, object] = {f"{role}.basis": level.basis(ROLES.index(role)) for role in chosen}
    if "integral_tolerance" not in recipe.simulation.model_fields_set:
        changes["simulation.integral_tolerance"] = _INTEGRAL_TOLERANCE[travelling]
    found = recipe.changed(changes | {"collision.translation_factors": travelling or None})
    if recipe.qubits is None:
        found = _with_orbitals(found, chosen, level, level_recipe(recipe, speed, 0) if index else None)
    if collision.path is None and collision.duration is None and "separation" not in collision.model_fields_set:
        fragments = fragments_of(found)
        least = max(collision.separation, *(_FIELD_DISTANCE * sqrt(abs(each.species.charge)) for each in fragments))
        found = found.changed({"collision.separation": f"{ceil(clear_distance(*fragments, least))} bohr"})
    return found


def _check_open(recipe: Recipe, role: str) -> None:
    given = getattr(recipe, role)
    if given.state or given.active_orbitals is not None:
        key = "state" if given.state else "active_orbitals"
        raise InputError(
            f"{role}.{key} counts the levels of one basis, and their order changes from one automatic basis to the "
            f"next. Name {role}.basis, or remove {role}.{key}."
        )


def _with_orbitals(recipe: Recipe, chosen: list[str], level: BasisLevel, first: Recipe | None) -> Recipe:
    """Add frozen cores and active orbitals to the `chosen` fragments. All levels have the cores of the `first`."""
    species = [getattr(recipe, role).species for role in ROLES]
    electrons = sum(each.electrons for each in species)
    if electrons == 1 or (all(map(is_light, species)) and electrons == 2):
        return recipe
    if first:
        recipe = recipe.changed({f"{role}.frozen_core": getattr(first, role).frozen_core for role in chosen})
    menu, least = _least(_menu_for(recipe, chosen))
    smallest, index = menu.recipe_with(least), level.index
    ceiling = level.ceiling(_deepest_binding(smallest))
    menu = replace(menu, options=[replace(each, ceiling=ceiling) for each in menu.options])
    if first is None:
        # Two electrons get an orbital more, so that they can avoid each other.
        determinants = max(_DETERMINANTS, _determinants(smallest, int(_active_electrons(smallest) == 2)))
    else:
        grown = round(max(_DETERMINANTS, _determinants(first)) * _GROWTH**index)
        determinants = max(grown, _determinants(first, more_orbitals=index), _determinants(smallest))
    orbitals = _orbitals(smallest) + _NATURAL * (index + 1) if _active_electrons(smallest) > 1 else inf

    def fits(spaces: Spaces) -> bool:
        trial = menu.recipe_with(spaces)
        return _orbitals(trial) <= orbitals and _determinants(trial) <= determinants

    return menu.recipe_with(menu.select(fits) or least)


def _deepest_binding(recipe: Recipe) -> float:
    """Return the binding energy of the most tightly bound active electron, in Eh."""
    given = recipe.target, recipe.projectile
    fragments = [fragment_of(own, other) for own, other in (given, given[::-1]) if own.active_electrons]
    return max((-each.energies[each.ncore] for each in fragments), default=inf)


def _least(menu: Menu) -> tuple[Menu, Spaces]:
    """Return the menu with its cores settled, and the active spaces from which a level starts."""
    reduced = list(reduced_spaces(menu.options))
    spaces = next(
        (each for each in reduced if _determinants(menu.recipe_with(each)) <= _MOST_DETERMINANTS), reduced[-1]
    )
    # With one or two active electrons a light atom can keep its pseudostates, which carry its motion.
    few = _active_electrons(menu.recipe_with(spaces)) <= 2
    options = [
        replace(each, cores=(space.frozen_core,), complete=each.complete or (few and is_light(each.source.species)))
        for each, space in zip(menu.options, spaces, strict=True)
    ]
    return replace(menu, options=options), valence_spaces(options)


def _menu_for(recipe: Recipe, chosen: list[str]) -> Menu:
    """Return the menu of the `chosen` fragments alone. A fragment whose basis is named keeps its orbitals."""
    menu = menu_of(recipe)
    kept = [index for index, roles in enumerate(menu.roles) if set(roles) <= set(chosen)]
    return Menu(recipe, [menu.options[index] for index in kept], [menu.roles[index] for index in kept])


def _orbitals(recipe: Recipe) -> int:
    def count(chosen: int | tuple[int, ...] | None, otherwise: int) -> int:
        return otherwise if chosen is None else chosen if isinstance(chosen, int) else len(chosen)

    return sum(
        count(each.active_orbitals, isolated(each.species, each.basis).mol.nao - each.frozen_core)
        + count(each.natural_orbitals, 0)
        for each in (recipe.target, recipe.projectile)
    )


def _active_electrons(recipe: Recipe) -> int:
    return recipe.target.active_electrons + recipe.projectile.active_electrons


def _determinants(recipe: Recipe, more_orbitals: int = 0) -> int:
    electrons, spin = _active_electrons(recipe), recipe.total_spins[0]
    orbitals = _orbitals(recipe) + more_orbitals
    return comb(orbitals, (electrons + spin) // 2) * comb(orbitals, (electrons - spin) // 2)


def described(recipe: Recipe) -> str:
    """Describe the bases of a level, and the settings that go with them."""
    parts = []
    for given in (recipe.projectile, recipe.target):
        part = f"{given.basis.name.removeprefix('auto ')} on {given.species.name}"
        if given.frozen_core:
            part += f" ({2 * given.frozen_core} of its electrons frozen)"
        parts.append(part)
    text = f"{' and '.join(parts)}, with {_orbitals(recipe)} active orbitals"
    text += " and translation factors" * bool(recipe.collision.translation_factors)
    return text + f", from {recipe.collision.separation:g} bohr" * (recipe.collision.path is None)


def is_usual(recipe: Recipe) -> bool:
    """Whether both fragments have the default basis, 6-31G."""
    return recipe.target.basis == recipe.projectile.basis == FragmentTable.model_fields["basis"].default


def names_no_basis(recipe: Recipe) -> bool:
    return not any("basis" in each.model_fields_set for each in (recipe.target, recipe.projectile))


def may_leave_usual(recipe: Recipe, speed: float) -> bool:
    """Whether a sweep leaves its basis to the rules, and is fast enough at that `speed` to excite the electrons."""
    given, kind = (recipe.target, recipe.projectile), recipe.collision.kind
    if not names_no_basis(recipe) or any(each.state or each.active_orbitals for each in given):
        return False
    if isinstance(recipe.qubits, int) or recipe.simulation.methods[:1] != (EXACT.name,):
        return False
    return not (kind.thermal or kind.recorded or speed < SLOW_SPEED)


def why_not_usual(recipe: Recipe, speed: float) -> str | None:
    """Say why 6-31G cannot describe the charge transfer of a sweep at that `speed`, if it cannot."""
    for each in (recipe.target, recipe.projectile):
        if each.species.has_excited_electron:
            return f"has no diffuse functions for the excited electron of {each.species.name}"
    can_travel = recipe.can_travel and recipe.collision.translation_factors is not False
    if can_travel and round(kev_per_u(speed), 6) > validity.FASTEST_KEV_PER_U:
        return f"has neither the excited shells nor the continuum for more than {validity.FASTEST_KEV_PER_U:g} keV/u"
    return next(validity.transfer_faults(recipe, fragments_of(recipe)), None)
