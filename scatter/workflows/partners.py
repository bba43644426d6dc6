"""The two fragments of a recipe, solved once for all their collisions."""

from __future__ import annotations

from dataclasses import dataclass

from scatter.electronic.integrals.distance_table import DistanceTable, has_distance_table
from scatter.electronic.integrals.system import System, pair
from scatter.electronic.orbitals.fragment import solve_fragment
from scatter.electronic.states.pair import PairStates
from scatter.recipes.recipe import Recipe
from scatter.workflows import limits


@dataclass(frozen=True, eq=False)
class Partners:
    """What every collision of one pair shares, at any speed and impact parameter."""

    states: PairStates
    table: DistanceTable | None

    @property
    def system(self) -> System:
        return self.states.system


def partners(recipe: Recipe) -> Partners:
    """Solve the two fragments."""
    given = recipe.target, recipe.projectile
    system = pair(
        *(
            solve_fragment(each.species, each.basis, each.frozen_core, each.active_orbitals).rotated(each.orientation)
            for each in given
        )
    )
    limits.check_qubits(system.layout)
    states = PairStates(system, recipe.total_spin, tuple((each.state, each.component) for each in given))
    tabulated = has_distance_table(system) and states.sector.small and recipe.collision.trajectory != "file"
    return Partners(states, DistanceTable(system, recipe.simulation.integral_tolerance / 2) if tabulated else None)
