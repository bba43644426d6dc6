"""A finished sweep, as the commands that start from its folder read it."""

from pathlib import Path

from scatter.errors import InputError
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.storage.files import checked, read_json
from scatter.storage.folders import JobKind, read_job
from scatter.storage.records.sweep import SweepSummary


def stored_sweep(folder: Path) -> tuple[Recipe, SweepSummary]:
    """Return the recipe and the summary of the sweep in a folder."""
    job, path = read_job(folder), folder / "summary.json"
    if job.kind is not JobKind.SWEEP:
        raise InputError(
            f"{folder} holds a {job.kind}, which has no cross sections. Name a folder that `scatter sweep` wrote."
        )
    if not path.is_file():
        raise InputError(f"The sweep in {folder} is unfinished. Repeat its command to finish it.")
    return load_recipe(job.recipe), checked(read_json(path), SweepSummary, path)
