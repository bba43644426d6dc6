"""The models of independent electrons, and the work that each takes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from scatter.collision import independent
from scatter.collision.collision import with_motion
from scatter.collision.model import Model
from scatter.independent.evolution import effort
from scatter.independent.rule import LEVELS
from scatter.models.budgets import Work
from scatter.models.workload import EVOLUTION, INTEGRALS, USUAL_IMPACT
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import INDEPENDENT

#: An integral over impact parameters takes about so many points at this speed and above, and up to twice as many when
#: it is slower.
_POINTS, _FAST = 32, 0.4
#: One orientation of a molecule takes this share of them. Above this speed its range grows, as the speed's root.
_SHARE_OF_A_MOLECULE, _FAR_REACHING = 0.7, 1.6
#: The work of a fragment's mean field and orbitals, for each of its nuclei.
_NUCLEUS = 4e8
#: The memory of the libraries, and of a batch of integrals.
_OVERHEAD_BYTES = 7e8
#: The bytes that each entry of h takes, over the nodes of an interval and the steps of a piece.
_ENTRY_BYTES = 1500


@dataclass(frozen=True, eq=False)
class IndependentWorkload:
    """One collision of a `recipe` that names a model of independent electrons."""

    recipe: Recipe

    @property
    def is_spherical(self) -> bool:
        """Whether a sweep needs no average over orientations. An atom's open shells are averaged in one collision."""
        return len(self.recipe.target.species.symbols) == len(self.recipe.projectile.species.symbols) == 1

    @cached_property
    def _collision(self) -> Work:
        line = independent.line_of(self.recipe)
        efforts = np.array([effort(each.side, each.other, line) for each in independent.donors_of(self.recipe)])
        integrals, steps, entries = efforts.sum(axis=0).tolist()
        return Work({INTEGRALS: integrals, EVOLUTION: steps}, _OVERHEAD_BYTES + _ENTRY_BYTES * entries)

    def run(self) -> Work:
        """Count the work of a whole run."""
        return self._repeated(1, 1, divisible=False)

    def sweep(self, orientations: int) -> Work:
        """Count the work of a sweep's points at this speed. Every total spin has the same orbitals."""
        points = _POINTS * np.clip(_FAST / self.recipe.speed, 1, 2)
        if self.is_spherical:
            return self._repeated(ceil(points), 1, divisible=True)
        points *= _SHARE_OF_A_MOLECULE * max(self.recipe.speed / _FAR_REACHING, 1.0) ** 0.5
        return self._repeated(ceil(points), orientations, divisible=True)

    def _repeated(self, points: int, orientations: int, divisible: bool) -> Work:
        nuclei = len(self.recipe.target.species.symbols) + len(self.recipe.projectile.species.symbols)
        stages = {name: work * points * orientations for name, work in self._collision.stages.items()}
        return Work({"orbitals": _NUCLEUS * nuclei * orientations} | stages, self._collision.bytes, divisible=divisible)

    def described(self) -> str:
        """Describe the electrons that take part, and their orbitals."""
        recipe, electrons = self.recipe, sum(independent.active_electrons(self.recipe))
        target, projectile = independent.orbital_counts(recipe)
        return (
            f"{electrons} independent electron{'s' * (electrons > 1)} in {projectile} orbitals on "
            f"{recipe.projectile.species.name} and {target} on {recipe.target.species.name}, from "
            f"{recipe.collision.separation:g} bohr"
        )


def usual_collision(recipe: Recipe, speed: float) -> IndependentWorkload:
    """Return the collision that stands for a sweep's points at that `speed`."""
    angles = recipe.target.orientation, recipe.projectile.orientation
    return IndependentWorkload(with_motion(recipe, speed, USUAL_IMPACT, angles))


def levels(recipe: Recipe, speed: float) -> Iterator[Model]:
    """Yield the models of a convergence series at that `speed`. A named level or distance is kept."""
    independent.check_recipe(recipe)
    for level in [recipe.basis_level] if recipe.basis_level else range(1, LEVELS + 1):
        own = recipe.changed({"electrons": INDEPENDENT, "basis": "auto", "basis_level": level})
        changes: dict[str, object] = {"collision.translation_factors": True}
        if "separation" not in recipe.collision.model_fields_set:
            changes["collision.separation"] = f"{independent.rule_of(own, speed).separation} bohr"
        yield Model.of(own.changed(changes))
