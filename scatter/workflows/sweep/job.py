"""Cross sections: one pair over energies, impact parameters, orientations and total spins."""

from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from scatter.electronic.states.pair import PairStates
from scatter.errors import ComputationError
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.recipes.schema import SPEED_KEYS
from scatter.recipes.species import spin_name
from scatter.recipes.units import speed_from_energy
from scatter.storage import folders
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import FORMAT_VERSION, DamagedFile, checked, file_name, fingerprint, read_json
from scatter.workflows import validity
from scatter.workflows.corrections import Corrections, recomputed
from scatter.workflows.partners import partners
from scatter.workflows.planning.plan import Plan, plan_sweep
from scatter.workflows.prepare import RecipeLike, Reporter, as_recipe
from scatter.workflows.records import fragment_record
from scatter.workflows.sweep import files
from scatter.workflows.sweep.cross_sections import Tally, rounded_energy
from scatter.workflows.sweep.driver import Driver, SpinSweep, too_many
from scatter.workflows.sweep.line import Line
from scatter.workflows.sweep.orientations import orientations
from scatter.workflows.sweep.points import Point
from scatter.workflows.sweep.quadrature import Quadrature
from scatter.workflows.sweep.records import SweepSummary
from scatter.workflows.sweep.worker_task import at_point
from scatter.workflows.workers import local_cores
from scatter.workflows.workers import workers as start_workers

#: Integrals over the impact parameter that are in memory at once.
_BATCH = 16
#: What an integral takes if it needs no refinement.
_FEWEST_POINTS = 20


@dataclass(frozen=True)
class Sweep:
    """A finished sweep. docs/formats.md describes each key and file.

    Attributes:
        summary: What summary.json holds: the "cross_sections" in cm², the "points" behind them, and "warnings".
        folder: Where its tables, figures and checkpoints are.
    """

    summary: dict[str, Any]
    folder: Path


def sweep(
    recipe: RecipeLike,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
) -> Sweep:
    """Compute cross sections at the recipe's `sweep.energies`, resuming from what the folder already holds.

    If both fragments have open shells and the recipe states no total spin, each spin is swept, and the cross
    sections are their mean with the weights 2S + 1.

    Args:
        recipe: A `Recipe`, or what `load_recipe` takes: a shipped recipe's name, a TOML file or nested dictionaries.
        out: The folder to write in. By default it is a free one under `results`.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the points.
        overwrite: Whether to replace the results of a different job in that folder, and to drop other energies.
        progress: Called with the name of each stage and the fraction of it that is done.

    Returns:
        The sweep, with any energies that an earlier one had finished in that folder.

    Raises:
        InputError: The recipe cannot be swept, or the folder is in use or holds other results.
        ComputationError: A point failed. The other energies have been written, and finished points are kept.
    """
    plan = plan_sweep(as_recipe(recipe), workers or local_cores())
    recipe = plan.recipe
    job = folders.Job(folders.JobKind.SWEEP, _physics(recipe), recipe.resolved(), files.names(recipe.total_spins))
    with folders.claimed(job, f"{recipe.name} sweep", out, overwrite) as claim:
        if not overwrite:
            energies = [*recipe.sweep.energies, *_finished_energies(recipe, claim.folder)]
            recipe = recipe.changed({"sweep.energies": energies})
            claim.job = replace(job, recipe=recipe.resolved())
        summary = _compute(replace(plan, recipe=recipe), claim, workers, scheduler, progress)
        with claim.publishing() as draft:
            files.write_sweep(summary, draft)
    if failures := summary["failures"]:
        first = failures[0]
        raise ComputationError(
            f"{len(failures)} point(s) failed, so their energies have no cross section; the rest are in "
            f"{claim.folder}. At {first['energy_kev_per_u']:g} keV/u and b = {first['impact_parameter']:g} bohr: "
            f"{first['reason']}"
        )
    return Sweep(dict(summary), claim.folder)


def _compute(
    plan: Plan, claim: folders.Claim, workers: int | None, scheduler: str | None, progress: Reporter | None
) -> SweepSummary:
    recipe, settings = plan.recipe, plan.recipe.sweep
    plan.announce()
    with validity.collected() as warnings:
        plan.warn()
        spins = _spins(recipe, claim.folder / "checkpoints")
        # Each spin is checked. They share their fragments, so any one's states describe those.
        states, *_ = (_checked(part.recipe) for part in spins.values())
        turns = orientations(recipe, states)
        places = list(product(recipe.sweep_speeds, spins, range(len(turns))))
        if _FEWEST_POINTS * len(places) > settings.max_points:
            raise too_many(recipe)
        tally, corrections = Tally(recipe, len(turns)), Corrections.of(recipe, states.system.fragments)
        with start_workers(workers, scheduler) as pool:
            driver = Driver(recipe, spins, corrections, claim, pool, progress, len(places))
            for first in range(0, len(places), _BATCH):
                batch = [
                    Line(speed, spin, index, turns[index], _quadrature(recipe, speed))
                    for speed, spin, index in places[first : first + _BATCH]
                ]
                driver.integrate(batch)
                for line in batch:
                    tally.add(line)
        if driver.outdated:
            validity.warn(recomputed("points", driver.outdated))
        findings = tally.findings()
    target, projectile = states.system.fragments
    return {
        "format_version": FORMAT_VERSION,
        "name": recipe.name,
        "initial": f"{states.initial_label(1)} + {states.initial_label(0)}",
        "projectile": fragment_record(recipe.projectile, projectile),
        "target": fragment_record(recipe.target, target),
        "trajectory": recipe.collision.trajectory,
        "method": recipe.simulation.methods[0],
        "frame": recipe.simulation.frame,
        "diamond_error": recipe.simulation.error,
        "tolerance": settings.tolerance,
        "orientations": len(turns),
        **findings,
        "computed": driver.computed,
        "resumed": driver.resumed,
        "warnings": warnings,
    }


def _quadrature(recipe: Recipe, speed: float) -> Quadrature:
    return Quadrature.at_speed(speed, recipe.sweep.tolerance, recipe.collision.separation)


def _spins(recipe: Recipe, folder: Path) -> dict[int, SpinSweep]:
    """By 2S. Each of several spins is computed and sealed just as a sweep that states it, in a folder of its own."""
    if len(recipe.total_spins) == 1:
        return {recipe.total_spin: SpinSweep(recipe, Checkpoints(folder, _physics(recipe)))}
    stated = {spin: recipe.changed({"collision.total_spin": spin}) for spin in recipe.total_spins}
    return {
        spin: SpinSweep(each, Checkpoints(folder / file_name(spin_name(spin)), _physics(each)))
        for spin, each in stated.items()
    }


def _finished_energies(recipe: Recipe, folder: Path) -> list[str]:
    """Those whose cross sections the folder holds, as they were typed. New energies must not push them out."""
    path = folder / "summary.json"
    if not path.is_file():
        return []
    try:
        done = {row["energy_kev_per_u"] for row in checked(read_json(path), SweepSummary, path)["total_gates"]}
    except DamagedFile:
        return []
    typed = load_recipe(folders.read_job(folder).recipe).sweep.energies
    return [text for text in typed if rounded_energy(speed_from_energy(text, recipe.projectile.species.mass)) in done]


def _physics(recipe: Recipe) -> str:
    """A fingerprint of all that decides a point's result, besides the point itself."""
    document = {key: value for key, value in recipe.resolved().items() if key not in ("name", "description", "sweep")}
    varied = (*SPEED_KEYS, "impact_parameter")
    document["collision"] = {key: value for key, value in document["collision"].items() if key not in varied}
    return fingerprint(document)


def _checked(recipe: Recipe) -> PairStates:
    """The pair's states, once all that can be warned of in advance has been."""
    speeds, own = recipe.sweep_speeds, (recipe.target.orientation, recipe.projectile.orientation)
    states = partners(recipe).states
    validity.check_states(states, averaged=recipe.sweep.orientations > 1)
    for speed in speeds:
        validity.check_energy(at_point(recipe, Point(speed, own, 1.0)))
    return states
