"""The collision on which an experiment runs its algorithms, with the exact state that measures them."""

from functools import lru_cache

import numpy as np

from scatter.collision.algorithms import trial_on
from scatter.jobs import limits
from scatter.jobs.study.experiments.experiment import prepared
from scatter.methods.catalogue import QDRIFT
from scatter.methods.tuning.trial import Trial
from scatter.recipes.recipe import Recipe

#: The error to which the exact state is evolved.
REFERENCE_ERROR = 1e-9


@lru_cache(maxsize=2)
def trial_of(recipe: Recipe) -> Trial:
    """Return the trial in the recipe's frame. A worker keeps it for all its experiments."""
    collision = prepared(recipe)
    limits.check_methods(recipe, QDRIFT.name)
    final = collision.evolve(np.array([collision.trajectory.duration]), REFERENCE_ERROR)[0]
    return trial_on(collision, recipe.simulation.frame, final, REFERENCE_ERROR)
