"""The model: everything besides the species and their motion that decides a collision's numbers."""

from dataclasses import dataclass, fields
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from scatter.recipes.basis import Basis, load_basis
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import CORRELATED, INDEPENDENT, FragmentTable, Table

#: The remedy for a model that is too large.
SHRINK = "Give --qubits auto or a number of qubits, or choose a smaller basis or active space"


@dataclass(frozen=True)
class FragmentModel:
    """The orbitals of the target or of the projectile. The fields are the recipe's keys of the same names.

    The `basis` also says whether its levels are pseudostates, each counted as partly bound and partly ionised.
    """

    basis: Annotated[Basis, PlainValidator(load_basis), PlainSerializer(Basis.resolved)]
    frozen_core: int
    active_orbitals: int | tuple[int, ...] | None
    natural_orbitals: int | tuple[int, ...] | None
    orbitals: str | None

    @classmethod
    def of(cls, fragment: FragmentTable) -> "FragmentModel":
        return cls(**{each.name: getattr(fragment, each.name) for each in fields(cls)})


@dataclass(frozen=True)
class Model:
    """A model of a collision's electrons. `scatter.models` chooses it, and nothing below that package changes it.

    Attributes:
        target: The target's basis, frozen core and active orbitals.
        projectile: The projectile's.
        translation_factors: Whether each orbital carries the plane wave of its nucleus' momentum.
        separation: The distance along the beam at which the collision starts, in bohr.
        integral_tolerance: How closely the integrals are interpolated along the trajectory, in Eh.
        electrons: Whether they are correlated, or independent.
        basis_level: Which basis independent electrons have, counted from 1. Their fragments' bases are `auto`.
    """

    target: FragmentModel
    projectile: FragmentModel
    translation_factors: bool
    separation: float
    integral_tolerance: float
    electrons: str = CORRELATED
    basis_level: int | None = None

    @classmethod
    def of(cls, recipe: Recipe) -> "Model":
        """Read the model that a recipe names. A budget of qubits is ignored."""
        assert recipe.basis_level or not recipe.has_automatic_basis, "The recipe's basis is still to be chosen."
        return cls(
            FragmentModel.of(recipe.target),
            FragmentModel.of(recipe.projectile),
            bool(recipe.collision.translation_factors),
            recipe.collision.separation,
            recipe.simulation.integral_tolerance,
            INDEPENDENT if recipe.is_independent else CORRELATED,
            recipe.basis_level,
        )

    @property
    def has_pseudostates(self) -> bool:
        """Whether a basis has pseudostates. Such a basis is large, and its own error dwarfs that of its integrals."""
        return self.target.basis.pseudostates or self.projectile.basis.pseudostates

    def applied_to(self, recipe: Recipe) -> Recipe:
        """Return the recipe with this model named in it, so that it repeats the result with nothing chosen."""
        collision: dict[str, object] = {"separation": self.separation}
        if self.translation_factors != bool(recipe.collision.translation_factors):
            collision["translation_factors"] = self.translation_factors
        tables = {
            "target": _with(recipe.target, vars(self.target)),
            "projectile": _with(recipe.projectile, vars(self.projectile)),
            "collision": _with(recipe.collision, collision),
            "simulation": _with(recipe.simulation, {"integral_tolerance": self.integral_tolerance}),
        }
        # Correlated electrons are what a named basis has by default, so they are not written out.
        electrons = INDEPENDENT if self.electrons == INDEPENDENT else None
        named = {"qubits": None, "electrons": electrons, "basis_level": self.basis_level}
        return recipe.model_copy(update=tables | named)


def _with(table: Table, values: dict[str, object]) -> Table:
    return table.model_copy(update={key: value for key, value in values.items() if value != getattr(table, key)})
