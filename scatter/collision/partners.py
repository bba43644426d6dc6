"""The two fragments in a recipe's model, solved once for all their collisions."""

from __future__ import annotations

from dataclasses import dataclass

from scatter.collision.model import Model
from scatter.electronic.integrals.system import System, pair
from scatter.electronic.integrals.two_atoms.distance_table import DistanceTable, has_distance_table
from scatter.electronic.orbitals.fragment import ActiveSpace, Fragment, solve_fragment
from scatter.electronic.orbitals.isolated import Isolated, isolated
from scatter.electronic.states.pair import PairStates
from scatter.electronic.states.sector import SMALL_SECTOR
from scatter.encoding.estimates import integrals_work, table_work
from scatter.encoding.path import is_large
from scatter.errors import InputError
from scatter.recipes import schema
from scatter.recipes.recipe import Recipe

#: One collision uses a table only if that takes this many times less work, since a table is made on one core and a
#: run wants a finer one than a sweep.
_TABLE_GAIN = 5


@dataclass(frozen=True, eq=False)
class Partners:
    """What every collision of one pair in one `model` shares, at any speed and impact parameter."""

    model: Model
    states: PairStates
    table: DistanceTable | None

    @property
    def system(self) -> System:
        return self.states.system


def partners(recipe: Recipe) -> Partners:
    """Solve the two fragments of a recipe that names its model."""
    model, system = Model.of(recipe), system_of(recipe)
    system.check_round_off(model.integral_tolerance)
    initial = tuple((each.state, each.component) for each in (recipe.target, recipe.projectile))
    divided = [each.basis.pseudostates for each in (model.target, model.projectile)]
    states = PairStates(system, recipe.total_spin, initial, divided=divided)
    tabulated = is_tabulated(recipe, system, states.sector.dimension)
    return Partners(model, states, DistanceTable(system, model.integral_tolerance / 2) if tabulated else None)


def system_of(recipe: Recipe) -> System:
    """Return the orbitals of both fragments, rotated into place."""
    if recipe.is_independent:
        raise InputError(
            "Independent electrons have no qubit Hamiltonian, since they need no quantum computer. They are for "
            "`scatter run` and `scatter sweep`. Use --electrons correlated here."
        )
    return pair(*fragments_of(recipe), bool(recipe.collision.translation_factors))


def fragments_of(recipe: Recipe) -> tuple[Fragment, Fragment]:
    """Return the target and the projectile, rotated into place."""
    return fragment_of(recipe.target, recipe.projectile), fragment_of(recipe.projectile, recipe.target)


def fragment_of(given: schema.FragmentTable, other: schema.FragmentTable) -> Fragment:
    """Solve one fragment as the recipe has it, and rotate it into place. `other` is its partner."""
    space = ActiveSpace(given.frozen_core, given.active_orbitals, given.natural_orbitals)
    source = source_of(other if given.orbitals == "partner" else given)
    return solve_fragment(given.species, given.basis, space, source).rotated(given.orientation)


def source_of(given: schema.FragmentTable) -> Isolated:
    """Return the mean field from which a fragment's own orbitals are cut."""
    own = isolated(given.species, given.basis)
    return own.averaged if given.orbitals == "averaged" else own


def is_tabulated(recipe: Recipe, system: System, determinants: int) -> bool:
    """Whether the integrals are tabulated against the distance. Many orbitals' (pq|rs) are too slow to rotate."""
    few = determinants <= SMALL_SECTOR or not is_large(system.layout)
    return few and has_distance_table(system) and not recipe.collision.kind.recorded


def lone_table_work(recipe: Recipe, system: System, determinants: int) -> float | None:
    """Count the work of one collision's integrals by way of a table, if that pays, as it can with pseudostates."""
    model, upright = Model.of(recipe), not any(recipe.target.orientation + recipe.projectile.orientation)
    if not (model.has_pseudostates and upright and is_tabulated(recipe, system, determinants)):
        return None
    work = sum(table_work(system, gridded=True))
    return (
        work if _TABLE_GAIN * work < integrals_work(system, recipe.collision.kind, model.integral_tolerance) else None
    )
