"""What every experiment is, and the pieces that they share."""

from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from functools import lru_cache
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from scatter.collision.collision import Collision
from scatter.costs.measurement import Sizes
from scatter.errors import ComputationError, InputError
from scatter.jobs import limits
from scatter.jobs.corrections import Values
from scatter.jobs.prepare import prepare
from scatter.models.workload import workload_of
from scatter.recipes.recipe import Recipe
from scatter.storage.files import fingerprint
from scatter.storage.records.study import Tables

Row = TypeVar("Row")
# A collision is fitted again for an error of which its own fit would take more than this share.
_MOST_FOR_THE_FIT = 0.1


@dataclass(frozen=True)
class Experiment(ABC):
    """One step of a study. Its `kind` and its fields, in their order, name its checkpoint: do not change them."""

    kind: ClassVar[str]
    #: What its tables hold, which decides the corrections that outdate them.
    values: ClassVar[Values] = Values.MODEL

    @property
    def key(self) -> str:
        return fingerprint([self.kind, *astuple(self)])

    @property
    def title(self) -> str:
        """What a warning or the list of missing experiments calls it."""
        return " ".join(
            [self.kind, *(str(each) for each in astuple(self)[:2] if each != "" and not isinstance(each, tuple))]
        )

    @property
    def is_about_another_pair(self) -> bool:
        """Whether the experiment is about another pair, so that its warnings say nothing of the study's own."""
        return False

    def subject(self, recipe: Recipe) -> Recipe:
        """Return the collision that the experiment works on, in a study of `recipe`."""
        return recipe

    def work(self, recipe: Recipe) -> float:
        """Count its operations: those of its collision's norms, unless it has a budget of its own."""
        try:
            workload = workload_of(self.subject(recipe).changed({"simulation.methods": "none"}))
        except (InputError, ComputationError):
            return 0.0
        return 0.0 if limits.refusal(workload) else sum(workload.run().stages.values())

    @abstractmethod
    def run(self, recipe: Recipe) -> Tables:
        """Return the experiment's rows, in a study of `recipe`."""


@lru_cache(maxsize=2)
def prepared(recipe: Recipe) -> Collision:
    """Prepare a collision once for all the experiments of a worker."""
    return prepare(recipe)


def sizes_at(recipe: Recipe, error: float) -> dict[str, Sizes]:
    """Return a collision's sizes in each frame, with a fit of the integrals that is tight enough for `error`."""
    collision = prepared(recipe)
    if 2 * collision.fit_error > _MOST_FOR_THE_FIT * error:
        collision = prepare(recipe.changed({"simulation.error": error, "simulation.methods": "none"}))
    return {frame: collision.sizes(frame) for frame in collision.norms.frames}


def rows(row: type[Row], /, **columns: Any) -> list[Row]:
    """Make rows from columns, among which single values are repeated."""
    arrays = [array.tolist() for array in np.broadcast_arrays(*columns.values())]
    return [cast(Row, dict(zip(columns, values, strict=True))) for values in zip(*arrays, strict=True)]
