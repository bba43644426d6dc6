"""What a sweep stores of each energy, so that it resumes in the same models and with the same settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scatter.collision.model import Model
from scatter.recipes.recipe import Recipe


@dataclass(frozen=True)
class EnergyRecord:
    """One energy of a sweep's folder.

    Attributes:
        energy: The energy as it was typed.
        tolerance: The recipe's `sweep.tolerance` for this energy.
        orientations: Its `sweep.orientations`.
        time_limit: Its `sweep.time_limit`, in seconds.
        automatic: Whether its models are a convergence series of automatic bases.
        models: The models in which it has been begun.
        finished: How many of those the folder's tables were made from.
        sampled: At how many orientations the next model was tried for them.
        compared: The model of the other kind of electrons with which they were compared, if any.
    """

    energy: str
    tolerance: float
    orientations: int
    time_limit: float | None
    automatic: bool
    models: tuple[Model, ...] = ()
    finished: int = 0
    sampled: int = 0
    compared: Model | None = None

    @classmethod
    def asked(cls, energy: str, recipe: Recipe, automatic: bool) -> "EnergyRecord":
        """Return an energy that has not been begun, with the recipe's settings."""
        return cls(energy, recipe.sweep.tolerance, recipe.sweep.orientations, recipe.sweep.time_limit, automatic)

    def asked_again(self, recipe: Recipe) -> "EnergyRecord":
        """Return this energy with the recipe's settings, except where it was finished with finer ones."""
        tolerance, orientations = recipe.sweep.tolerance, recipe.sweep.orientations
        if self.finished:
            tolerance = min(tolerance, self.tolerance)
            # One orientation is the fixed one that the recipe names, and not a poorer average.
            orientations = max(orientations, self.orientations) if orientations > 1 else 1
        return replace(self, tolerance=tolerance, orientations=orientations, time_limit=recipe.sweep.time_limit)

    def begun_in(self, models: Sequence[Model]) -> "EnergyRecord":
        """Return this energy with the first `models` of its series, unless it has stored as many already."""
        return replace(self, models=tuple(models)) if len(models) > len(self.models) else self
