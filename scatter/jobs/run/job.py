"""One collision, from its recipe to its summary, arrays and figures."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scatter.collision import validity
from scatter.collision.algorithms import attempt, simulation_record, trial_on
from scatter.collision.collision import Collision, collide
from scatter.collision.independent import doubts as independent_doubts
from scatter.collision.model import Model
from scatter.collision.outcome import exact_outcome, path_record
from scatter.collision.partners import partners
from scatter.electronic.states.spectrum import multiplicity
from scatter.errors import InputError
from scatter.jobs import limits
from scatter.jobs.fingerprints import whole_recipe
from scatter.jobs.plan import Plan, plan_run
from scatter.jobs.run import drawing, independent
from scatter.jobs.run.pricing import integral_arrays, price
from scatter.methods.catalogue import EXACT
from scatter.models.budgets import RULES_VERSION
from scatter.numerics.machine import threads_for
from scatter.numerics.progress import Reporter, stage
from scatter.recipes.recipe import RecipeLike, as_recipe
from scatter.recipes.units import kev_per_u
from scatter.reports import pages
from scatter.reports.run.findings import UNMEASURED_BASIS
from scatter.reports.run.report import FILES, Run, run_report
from scatter.storage import folders, run_file
from scatter.storage.files import FORMAT_VERSION, as_json, fingerprint
from scatter.storage.records.quality import graded
from scatter.storage.records.run import Outcome, Problem, RunSummary, Simulation
from scatter.storage.records.shared import fragment_records

_NOT_DRAWN = ("integrals/", "states/", "pauli/coefficients")


def run(
    recipe: RecipeLike,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    progress: Reporter | None = None,
    figures: str | Sequence[str] = "png",
    save: bool = True,
) -> Run:
    """Compute one collision, and write its report, summary, arrays and figures.

    Args:
        recipe: A `Recipe`, or what `load_recipe` takes: a shipped recipe's name, a TOML file or nested dictionaries.
        out: The folder to write in. By default it is a free one under `results`.
        overwrite: Whether to replace the results of a different job in that folder.
        progress: Called with the name of each stage and the fraction of it that is done.
        figures: The figures' formats: any of "png", "pdf" and "svg", or "none".
        save: Whether to write a folder. Without one, the run still gives its figures and tables.

    Returns:
        The run, as `load_run` reads it back.

    Raises:
        InputError: The recipe cannot be run, or the folder is in use or holds other results.
        ComputationError: The computation or the writing failed. Earlier results are unchanged.
    """
    formats = pages.figure_formats(figures)
    if out is not None and not save:
        raise InputError("A run with save=False writes no folder. Leave out either `out` or `save`.")
    plan = plan_run(as_recipe(recipe))
    if not save:
        return compute(plan, progress)
    recipe, resolved = plan.recipe, plan.recipe.resolved()
    files = (*run_file.FILES, *FILES, "export")
    job = folders.Job(folders.JobKind.RUN, fingerprint(whole_recipe(recipe)), resolved, files, None, RULES_VERSION)
    with folders.claimed(job, recipe.name, out, overwrite) as claim:
        result = compute(plan, progress)
        stage(progress, "figures")
        with claim.publishing() as draft:
            run_file.save_run(result, draft)
            fault = _write_report(result, draft, formats)
    if fault:
        raise fault
    return replace(result, folder=claim.folder)


def _write_report(result: Run, folder: Path, formats: Sequence[str]) -> Exception | None:
    """Write a run's report. A fault of the report's own is returned, so that the computed results are still stored."""
    # These can be large, and are not worth sending to the processes that draw.
    drawn = {name: array for name, array in result.arrays.items() if not name.startswith(_NOT_DRAWN)}
    try:
        pages.write_report(run_report(replace(result, arrays=drawn)), folder, formats, drawing.shared)
    except OSError:
        raise
    except Exception as fault:
        return fault
    return None


def compute(plan: Plan, reporter: Reporter | None = None) -> Run:
    """Compute the whole run, and write nothing."""
    recipe = plan.recipe
    limits.check_workload(plan.workload)
    plan.announce()
    doubts = list(validity.energy_doubts(recipe))
    if recipe.is_independent:
        return Run(
            _graded(independent.summary_of(plan), [*doubts, *independent_doubts(recipe)]),
            independent.arrays_of(recipe),
            recipe.resolved(),
            versions=run_file.versions(),
        )
    outcome: Outcome | None = None
    simulations: list[Simulation] = []
    with validity.collected() as warnings:
        plan.warn()
        validity.check_energy(recipe)
        with threads_for(1):
            both = partners(recipe)
            collision = collide(recipe, both, reporter)
            validity.check_path(collision.states.system, collision.trajectory)
            path, arrays = path_record(collision)
            priced = price(collision, reporter)
            arrays |= integral_arrays(collision) | priced.arrays
        if recipe.simulation.methods:
            for doubt in validity.state_doubts(recipe, both.states):
                validity.warn(doubt.message)
                doubts.append(doubt)
            with threads_for(both.states.sector.dimension):
                outcome, evolution = exact_outcome(collision, reporter)
            # Where both have a potential, the trajectory's own is the one to keep.
            arrays = evolution | arrays
        if priced.frame != recipe.simulation.frame:
            recipe = recipe.changed({"simulation.frame": priced.frame})
        if outcome is not None:
            simulations = _simulations(
                collision, priced.frame, arrays["states/final"], outcome["state_error"], reporter
            )
    summary: RunSummary = {
        **_problem(collision),
        "trajectory": path,
        "norms": priced.norms,
        "costs": priced.costs,
        "cheapest": priced.cheapest,
        "gains": priced.gains,
        "answer": priced.answer,
        "frame_notice": priced.frame_notice,
        "outcome": outcome,
        "simulations": simulations,
        "warnings": warnings,
    }
    return Run(_graded(summary, doubts), arrays, recipe.resolved(), versions=run_file.versions())


def _graded(summary: RunSummary, doubts: Iterable[validity.Doubt]) -> dict[str, Any]:
    """Return a summary whose outcome has a `quality` and a `reason`, from the `doubts` about its model."""
    if summary["outcome"] is None:
        return dict(summary)
    grades = [UNMEASURED_BASIS, *(doubt.grade for doubt in doubts)]
    return {**summary, "outcome": {**summary["outcome"], **graded(1.0, 0.0, grades)}}


def _simulations(
    collision: Collision, frame: str, final: np.ndarray, error: float, reporter: Reporter | None
) -> list[Simulation]:
    """Run each of the recipe's quantum algorithms in a `frame`, against the exact `final` state of that `error`."""
    settings = collision.recipe.simulation
    names = [name for name in settings.methods if name != EXACT.name]
    if not names:
        return []
    trial = trial_on(collision, frame, final, error)
    with threads_for(1):
        found = {name: attempt(trial, name, settings, progress=stage(reporter, name)) for name in names}
    return [simulation_record(name, frame, each, collision) for name, each in found.items()]


def _problem(collision: Collision) -> Problem:
    recipe, states, path = collision.recipe, collision.states, collision.path
    fragments = fragment_records(recipe, states.system.fragments)
    return {
        "format_version": FORMAT_VERSION,
        "name": recipe.name,
        "target": fragments["target"],
        "projectile": fragments["projectile"],
        "model": as_json(Model.of(recipe)),
        "total_spin": multiplicity(states.spin),
        "speed": collision.trajectory.start.speed,
        "energy_kev_per_u": kev_per_u(collision.trajectory.start.speed),
        "qubits": path.layout.qubits,
        "nelec": list(states.sector.nelec),
        "determinants": states.sector.dimension,
        "integrals": {
            "nodes": len(path.integrals.nodes()),
            "tolerance": min(path.tolerance, recipe.simulation.integral_tolerance),
            "largest_error": float(path.errors.max()),
            "integrated_error": float(path.errors @ path.integrals.widths),
        },
    }
