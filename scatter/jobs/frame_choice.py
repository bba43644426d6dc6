"""The frame with the fewest Toffolis, for the jobs that must know it before they start."""

import logging
import warnings

from scatter.errors import AccuracyWarning
from scatter.jobs.plan import plan_run
from scatter.jobs.prepare import prepare
from scatter.jobs.run.pricing import price_frames
from scatter.models.workload import USUAL_IMPACT
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import AUTOMATIC_FRAME


def with_frame(recipe: Recipe, sweeping: bool = False) -> Recipe:
    """Put the cheapest frame in place of "auto". If `sweeping`, that is judged at the lowest energy."""
    if recipe.simulation.frame != AUTOMATIC_FRAME:
        return recipe
    sample = recipe
    if sweeping:
        changes: dict[str, object] = {"collision.total_spin": recipe.total_spins[0]}
        if recipe.sweep_speeds:
            changes["collision.speed"] = f"{recipe.sweep_speeds[0]!r} au"
        sample = recipe.changed(changes | {"collision.impact_parameter": f"{USUAL_IMPACT} bohr"})
    # The job itself warns of what bears on its own collisions.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        frame = price_frames(prepare(plan_run(sample).recipe)).best().frame
    logging.getLogger("scatter").info("The %s frame takes the fewest Toffolis, and is used.", frame)
    return recipe.changed({"simulation.frame": frame})
