"""The collision on which an experiment runs its algorithms, with the exact state that measures them."""

from functools import lru_cache

from scatter.jobs.ranking import collision_trial
from scatter.jobs.study.experiments.experiment import prepared
from scatter.methods.tuning.trial import Trial
from scatter.recipes.recipe import Recipe


@lru_cache(maxsize=2)
def trial_of(recipe: Recipe) -> Trial:
    """Return the trial in the recipe's frame. A worker keeps it for all its experiments."""
    return collision_trial(prepared(recipe), recipe.simulation.frame)
