"""Which stored sweep a command continues, and the energies that its folder holds."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import isclose
from pathlib import Path

import numpy as np

from scatter.collision.model import Model
from scatter.errors import InputError
from scatter.jobs.fingerprints import left_open, physics
from scatter.jobs.sweep.observables import observables_of
from scatter.jobs.sweep.plan import asked_energies, settled_recipe
from scatter.jobs.sweep.results import rounded_energy
from scatter.models import bases
from scatter.models.budgets import RULES_VERSION
from scatter.models.energies import EnergyRecord
from scatter.models.series import SweepModels
from scatter.recipes.document import FRAGMENTS
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.recipes.symmetry import EXACT, snapped
from scatter.recipes.units import speed_from_energy
from scatter.reports.rows import where
from scatter.reports.sweep import files as sweep_files
from scatter.storage import folders
from scatter.storage.files import DamagedFile, as_json, checked, damaged, fingerprint, from_json, read_json
from scatter.storage.folders import Job, JobKind
from scatter.storage.records.sweep import SweepSummary

Energies = dict[float, EnergyRecord]


def begun_energies(models: SweepModels) -> Energies:
    """Return the recipe's energies by their speeds, each with the first model that the rules give it."""
    energies = asked_energies(models).items()
    return {speed: each.begun_in([next(models.levels(speed, each)).model]) for speed, each in energies}


def new_job(models: SweepModels, energies: Energies) -> Job:
    """Return the job of a sweep that is begun with these `energies`."""
    recipe = models.recipe
    request, settled = _request(recipe), settled_recipe(recipe, [*energies.values()])
    files = sweep_files.names(observables_of(recipe), recipe.total_spins)
    job = Job(JobKind.SWEEP, physics(settled) if settled else request, {}, files, request, models.version)
    return with_energies(job, recipe, energies)


def with_energies(job: Job, recipe: Recipe, energies: Energies) -> Job:
    """Return the job with these `energies`, and with a recipe that repeats them."""
    records = [energies[speed] for speed in sorted(energies)]
    settled = settled_recipe(recipe, records)
    document = (settled or recipe).resolved()
    document["sweep"]["energies"] = [each.energy for each in records]
    if settled is None:
        # The energies have different models, so whatever was left open stays open.
        for table, key in left_open(recipe):
            document[table].pop(key, None)
    return replace(job, recipe=document, energies=tuple(map(as_json, records)))


def begun(models: SweepModels) -> tuple[SweepModels, Energies, Job]:
    """Return the rules, the energies and the job of a sweep in a new folder."""
    energies = begun_energies(models)
    return models, energies, new_job(models, energies)


def continued(recipe: Recipe, name: str, out: str | Path | None) -> tuple[SweepModels, Energies, Job]:
    """Return the rules, the energies and the job with which a recipe is swept, given what its folder may hold.

    A stored sweep goes on, under the version of the rules with which it began, if the same was asked of it or if it has
    the model that those rules give this recipe.
    """

    earlier = folders.earlier_jobs(JobKind.SWEEP, name, out)
    for stored in earlier if out else ():
        recipe = _with_stored_geometry(recipe, stored)

    @cache
    def attempt(basis: str | None, version: int) -> tuple[SweepModels, Energies, Job]:
        return begun(SweepModels(recipe.changed({"basis": basis}) if basis else recipe, version))

    for stored in sorted(earlier, key=lambda each: each.request != _request(recipe)):
        version = min(stored.rules_version, RULES_VERSION)
        # A named basis comes first, since a sweep that names none would also compare the two kinds of electrons.
        named = _unnamed_bases(recipe, stored, bool(out)) if stored.request != _request(recipe) else []
        for basis in (*named, None):
            with suppress(InputError):
                models, energies, job = attempt(basis, version)
                if stored.request == job.request or stored.fingerprint == job.fingerprint:
                    return models, energies, replace(job, fingerprint=stored.fingerprint, files=_files(job, stored))
    return attempt(None, RULES_VERSION)


def _with_stored_geometry(recipe: Recipe, stored: Job) -> Recipe:
    """Return the recipe with the geometries of a release's sweep, which did not move a file onto its symmetry."""
    with suppress(InputError):
        for role, theirs in ((role, getattr(load_recipe(stored.recipe), role).species) for role in FRAGMENTS):
            ours = getattr(recipe, role).species
            if stored.rules_version == 1 and ours == replace(theirs, coordinates=ours.coordinates):
                restored = snapped(theirs.nuclear_charges, np.array(theirs.coordinates))
                if np.ptp(restored - ours.coordinates, axis=0).max() < EXACT:
                    recipe = recipe.model_copy(
                        update={role: getattr(recipe, role).model_copy(update={"species": theirs})}
                    )
    return recipe


def _request(recipe: Recipe) -> str:
    return fingerprint([physics(recipe), left_open(recipe)])


def _unnamed_bases(recipe: Recipe, stored: Job, is_named: bool) -> list[str]:
    """List the bases in which a `stored` sweep goes on, though the recipe names none and the rules might differ.

    A folder that the user names goes on in 6-31G or in automatic bases. Under `results` a named basis must not outlast
    its command, so only the releases' own choices go on: the first knew only 6-31G, and the second gave all energies
    automatic bases if the fastest needed them.
    """
    if not bases.names_no_basis(recipe):
        return []
    if is_named:
        return ["auto", "6-31g"]
    if sweep_files.LADDER not in stored.files:
        return ["6-31g"]
    return ["auto"] * (stored.rules_version == 1 and SweepModels(recipe, 1).basis_at(recipe.sweep_speeds[-1])[0])


def _files(job: Job, stored: Job) -> tuple[str, ...]:
    """List the job's files. A folder of the first release stays known by listing no convergence series."""
    return tuple(name for name in job.files if name != sweep_files.LADDER or name in stored.files)


def stored_energies(folder: Path, job: Job, speeds: Mapping[float, object]) -> Energies:
    """Return the energies of the sweep that `job` continues in a `folder`, under the nearest of these `speeds`."""
    stored = folders.job_in(folder)
    if stored is None or not job.continues(stored):
        return {}
    try:
        recipe = load_recipe(stored.recipe)
        if stored.energies is None:
            records = _energies_of_version_1(recipe, folder / "summary.json")
        else:
            records = [from_json(EnergyRecord, each) for each in stored.energies]
    except ValueError:
        raise damaged(folder / folders.MARKER) from None
    found = {}
    for record in records:
        speed = speed_from_energy(record.energy, recipe.projectile.species.mass)
        found[next((each for each in speeds if isclose(each, speed, rel_tol=1e-12)), speed)] = record
    return found


def _energies_of_version_1(recipe: Recipe, path: Path) -> list[EnergyRecord]:
    """Migrate a folder whose job.json lists no energies. Its summary says which were finished, and in which models."""
    if not path.is_file():
        return []
    try:
        summary = checked(read_json(path), SweepSummary, path)
    except DamagedFile:
        return []
    records = []
    for text in recipe.sweep.energies:
        place = {"energy_kev_per_u": rounded_energy(speed_from_energy(text, recipe.projectile.species.mass))}
        if not where(summary["total_gates"], **place):
            continue
        levels = [load_recipe(each["recipe"]) for each in where(summary.get("ladder", []), **place)] or [recipe]
        if levels[0].has_automatic_basis:
            continue
        has_errors = any("basis_error_cm2" in row for row in where(summary["cross_sections"], **place))
        record = EnergyRecord.asked(text, recipe, recipe.has_automatic_basis).begun_in(list(map(Model.of, levels)))
        sampled = int(has_errors and len(levels) == 1)
        records.append(replace(record, tolerance=summary["tolerance"], finished=len(levels), sampled=sampled))
    return records
