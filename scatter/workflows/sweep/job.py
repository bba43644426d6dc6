"""Cross sections: one pair over energies, impact parameters and orientations."""

from dataclasses import dataclass, field, replace
from functools import partial
from math import acos, pi
from pathlib import Path
from typing import Any

import numpy as np

from scatter.electronic.states.pair import PairStates
from scatter.errors import ComputationError, InputError
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.recipes.schema import SPEED_KEYS
from scatter.recipes.units import speed_from_energy
from scatter.storage import folders
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import (
    FORMAT_VERSION,
    DamagedFile,
    fingerprint,
    read_json,
    staged,
    write_csv,
    write_json,
    write_records,
)
from scatter.workflows import limits, validity
from scatter.workflows.partners import partners
from scatter.workflows.prepare import RecipeLike, Reporter, as_recipe
from scatter.workflows.sweep import figures as sweep_figures
from scatter.workflows.sweep.cross_sections import Line, Tally, rounded_energy
from scatter.workflows.sweep.quadrature import Quadrature
from scatter.workflows.sweep.worker_task import Angles, Point, at_point, compute_point
from scatter.workflows.workers import Mapper
from scatter.workflows.workers import workers as start_workers

COLUMNS = ("energy_kev_per_u", "channel", "sigma_cm2", "error_cm2")
_FILES = ("summary.json", "cross_sections.csv", "state_cross_sections.csv", "points.csv", "checkpoints")
# Integrals over the impact parameter that are in memory at once.
_BATCH = 16
_FEWEST_POINTS = 20
_AZIMUTHS = 8


@dataclass(frozen=True)
class Sweep:
    """A finished sweep's `summary`, as in its summary.json, and the `folder` that holds its files."""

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
    """Compute cross sections at the recipe's `sweep.energies`, resuming from what `out` already holds.

    Points run on `workers` local processes (by default one a core), or on the Dask `scheduler`. If any
    fails, the other energies are written and `ComputationError` is raised.
    """
    recipe = as_recipe(recipe)
    job = folders.Job("sweep", _physics(recipe), recipe.resolved(), _FILES + sweep_figures.FILES)
    folder = folders.choose(job, f"{recipe.name} sweep", out, overwrite)
    if recipe.sweep_speeds and not overwrite:
        recipe = recipe.changed({"sweep.energies": [*recipe.sweep.energies, *_finished_energies(recipe, folder)]})
        job = replace(job, recipe=recipe.resolved())
    speeds = recipe.sweep_speeds
    with validity.collected() as warnings:
        initial, turns = _checked(recipe)
        tally = Tally(recipe, len(turns))
        with start_workers(workers, scheduler) as mapper:
            folders.claim(folder, job)
            lines = [(speed, index) for speed in speeds for index in range(len(turns))]
            driver = _Driver(recipe, mapper, Checkpoints(folder / "checkpoints", job.fingerprint), progress, len(lines))
            for first in range(0, len(lines), _BATCH):
                batch = [
                    Line(
                        speed,
                        index,
                        turns[index],
                        Quadrature.at_speed(speed, recipe.sweep.tolerance, recipe.collision.separation),
                    )
                    for speed, index in lines[first : first + _BATCH]
                ]
                driver.integrate(batch)
                for line in batch:
                    tally.add(line)
        summary = {"format_version": FORMAT_VERSION, "name": recipe.name, "initial": initial, **tally.summary()}
    summary |= {"computed": driver.computed, "resumed": driver.resumed, "warnings": warnings}
    with staged(folder) as draft:
        write_json(draft / "summary.json", summary)
        for name in ("cross_sections", "state_cross_sections"):
            write_csv(draft / f"{name}.csv", COLUMNS, ([row[key] for key in COLUMNS] for row in summary[name]))
        write_records(draft / "points.csv", summary["points"])
        sweep_figures.draw_sweep(summary, draft)
    if failures := summary["failures"]:
        raise ComputationError(
            f"{len(failures)} point(s) failed, so their energies have no cross section; the rest are in {folder}. At "
            f"{failures[0]['energy_kev_per_u']:g} keV/u and b = {failures[0]['impact_parameter']:g} bohr: "
            f"{failures[0]['reason']}"
        )
    return Sweep(summary, folder)


def orientations(recipe: Recipe, states: PairStates) -> list[tuple[Angles, Angles]]:
    """The Euler angles to average over, for fragments that are not spherical.

    They cover all rotations evenly, by strata in one tilt and irrational steps in the rest. A fixed orientation
    still turns about the beam, since the impact parameter may point anywhere.
    """
    given, count = (recipe.target, recipe.projectile), recipe.sweep.orientations
    fragments = states.system.fragments
    polarised = [states.components(index) > 1 or not fragments[index].turns_freely for index in (0, 1)]
    turning = [len(each.coordinates) > 1 or lopsided for each, lopsided in zip(fragments, polarised, strict=True)]
    if count == 1 or not any(turning):
        off_axis = any(polarised) or any(np.abs(each.coordinates[:, :2]).max() > 1e-9 for each in fragments)
        (a, *first), (b, *second) = (each.orientation for each in given)
        azimuths = [2 * pi * index / _AZIMUTHS for index in range(_AZIMUTHS if off_axis else 1)]
        return [((a + turn, first[0], first[1]), (b + turn, second[0], second[1])) for turn in azimuths]
    found = []
    for index in range(count):
        even = [
            (index + 0.5) / count,
            *(((index + 0.5) * step) % 1 for step in ((5**0.5 - 1) / 2, 2**0.5, 3**0.5, 7**0.5, 11**0.5)),
        ]
        turns = [(2 * pi * turn, acos(1 - 2 * tilt), 2 * pi * spin) for tilt, turn, spin in (even[:3], even[3:])]
        target, projectile = (
            turns.pop(0) if free else each.orientation for each, free in zip(given, turning, strict=True)
        )
        found.append((target, projectile))
    return found


def _finished_energies(recipe: Recipe, folder: Path) -> list[str]:
    """Those whose cross sections the folder holds, as they were typed. New energies must not push them out."""
    if not (folder / "summary.json").is_file():
        return []
    try:
        done = {row["energy_kev_per_u"] for row in read_json(folder / "summary.json")["total_gates"]}
    except (DamagedFile, KeyError):
        return []
    typed = load_recipe(folders.read_job(folder).recipe).sweep.energies
    return [text for text in typed if rounded_energy(speed_from_energy(text, recipe.projectile.species.mass)) in done]


def _physics(recipe: Recipe) -> str:
    """A fingerprint of all that decides a point's result, besides the point itself."""
    document = {key: value for key, value in recipe.resolved().items() if key not in ("name", "description", "sweep")}
    varied = (*SPEED_KEYS, "impact_parameter")
    document["collision"] = {key: value for key, value in document["collision"].items() if key not in varied}
    return fingerprint(document)


def _checked(recipe: Recipe) -> tuple[str, list[tuple[Angles, Angles]]]:
    """The initial states and the orientations, once all that can be refused or warned of in advance has been."""
    speeds, methods = recipe.sweep_speeds, recipe.simulation.methods
    if not speeds:
        raise InputError("A sweep needs energies. Give --energies '0.25,1,5 keV/u', or sweep.energies in the recipe.")
    if recipe.collision.trajectory == "file" or not methods:
        raise InputError(
            "A sweep needs a trajectory that it can vary (straight, lennard-jones or ehrenfest) and a method that "
            "gives an outcome, such as --methods exact."
        )
    own = recipe.target.orientation, recipe.projectile.orientation
    slowest = at_point(recipe, Point(speeds[0], own, 1.0)).changed({"simulation.methods": methods[0]})
    states = partners(slowest).states
    limits.check_job(slowest, states)
    turns = orientations(recipe, states)
    if _FEWEST_POINTS * len(speeds) * len(turns) > recipe.sweep.max_points:
        raise _too_many(recipe)
    validity.check_states(states, averaged=recipe.sweep.orientations > 1)
    for speed in speeds:
        validity.check_energy(at_point(recipe, Point(speed, own, 1.0)))
    return f"{states.initial_label(1)} + {states.initial_label(0)}", turns


def _too_many(recipe: Recipe) -> InputError:
    return InputError(
        f"This sweep needs more than sweep.max_points = {recipe.sweep.max_points:,} points. Raise that limit, or ask "
        "for fewer energies or orientations, or a looser --tolerance. Finished points are kept."
    )


@dataclass
class _Driver:
    """Gets each point that the integrals want: from its checkpoint, or else from a worker."""

    recipe: Recipe
    mapper: Mapper
    checkpoints: Checkpoints
    reporter: Reporter | None
    lines: int
    computed: int = 0
    resumed: int = 0
    finished: int = field(default=0, init=False)

    def integrate(self, batch: list[Line]) -> None:
        while wanted := {
            Point(line.speed, line.orientations, b): line
            for line in batch
            if not line.failures
            for b in line.quadrature.wanted()
        }:
            if self.computed + self.resumed + len(wanted) > self.recipe.sweep.max_points:
                raise _too_many(self.recipe)
            missing = []
            for point, line in wanted.items():
                if (record := self.checkpoints.load(point.key)) is None:
                    missing.append(point)
                else:
                    line.take(point.impact_parameter, record)
                    self.resumed += 1
            for point, record in self.mapper(partial(compute_point, self.recipe), missing):
                if "failure" not in record:
                    self.checkpoints.save(point.key, record)
                wanted[point].take(point.impact_parameter, record)
                self.computed += 1
                if self.reporter:
                    # The number of points is not known in advance: a typical integral takes 50.
                    done = sum(min(len(line.records) / 50, 0.95) for line in batch)
                    self.reporter("points", (self.finished + done) / self.lines)
            for line in batch:
                if not line.failures:
                    line.quadrature.refine()
        self.finished += len(batch)
