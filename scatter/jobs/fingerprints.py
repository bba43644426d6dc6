"""The fingerprints by which a folder and its checkpoints are known to belong to a job.

Stored results carry them, so what enters one must never change for a recipe that a release could read.
"""

from dataclasses import fields
from typing import Any

from scatter.collision.model import FragmentModel
from scatter.recipes.basis import marked_by_name
from scatter.recipes.document import FRAGMENTS
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import SPEED_KEYS
from scatter.storage.files import fingerprint


def whole_recipe(recipe: Recipe) -> dict[str, Any]:
    """Return the resolved recipe as it enters a fingerprint: without a `pseudostates` key that its name implies."""
    document = recipe.resolved()
    for basis in (document[role]["basis"] for role in FRAGMENTS):
        if isinstance(basis, dict) and basis.get("pseudostates") == marked_by_name(basis["name"]):
            del basis["pseudostates"]
    return document


def physics(recipe: Recipe) -> str:
    """Fingerprint all that decides the result of a sweep's point, besides the point itself."""
    document = whole_recipe(recipe)
    varied = (*SPEED_KEYS, "impact_parameter")
    document["collision"] = {key: value for key, value in document["collision"].items() if key not in varied}
    return fingerprint({key: value for key, value in document.items() if key not in ("name", "description", "sweep")})


def left_open(recipe: Recipe) -> list[tuple[str, str]]:
    """List the tables and keys of the model that the user has not named. The rules may change these, and no others."""
    keys = {role: [each.name for each in fields(FragmentModel)] for role in FRAGMENTS}
    keys |= {"collision": ["separation"], "simulation": ["integral_tolerance"]}
    return [(table, key) for table in keys for key in keys[table] if key not in getattr(recipe, table).model_fields_set]
