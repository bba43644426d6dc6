"""What L1 scaling gains on one collision: a plan of experiments, resumed from checkpoints, and its report."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from scatter import readable
from scatter.collision import validity
from scatter.collision.collision import trajectory_of
from scatter.collision.model import Model
from scatter.collision.partners import partners
from scatter.errors import ComputationError, InputError
from scatter.jobs import estimates, limits
from scatter.jobs.fingerprints import left_open, whole_recipe
from scatter.jobs.frame_choice import with_frame
from scatter.jobs.plan import plan_run
from scatter.jobs.runner import Runner
from scatter.jobs.study.experiments.experiment import Experiment
from scatter.jobs.study.plan import FULL, QUICK, plan
from scatter.jobs.study.task import ExperimentResult, ExperimentTask
from scatter.jobs.study.viscosity import helium_viscosities
from scatter.jobs.workers import Failure
from scatter.jobs.workers import workers as start_workers
from scatter.models.budgets import RULES_VERSION
from scatter.models.series import STORED_MODEL
from scatter.numerics.progress import Reporter
from scatter.recipes.recipe import Recipe, RecipeLike, as_recipe, load_recipe
from scatter.reports.study import report
from scatter.storage import folders
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import FORMAT_VERSION, fingerprint, write_json
from scatter.storage.records.study import NotComputed, PotentialPoint, StudySummary, Tables
from scatter.storage.run_file import versions

#: The keys of `simulation` that no experiment reads.
_RUN_SETTINGS = ("methods", "errors", "shots", "time_budget")


@dataclass(frozen=True, repr=False)
class Study:
    """The results of a study, as `study` returns them.

    Attributes:
        summary: What summary.json holds. Its "tables" have every number, and "not_computed" what is missing.
        folder: Where its report.html, figures, tables and checkpoints are.
    """

    summary: dict[str, Any]
    folder: Path

    def __repr__(self) -> str:
        return f"<Study: {self.summary['name']}; in {self.folder}>"

    def _repr_html_(self) -> str:
        return report.notebook_html(cast(StudySummary, self.summary))


def study(
    recipe: RecipeLike,
    out: str | Path | None = None,
    *,
    quick: bool = False,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
) -> Study:
    """Measure what L1 scaling gains on one collision, resuming from what the folder already holds.

    Args:
        recipe: A `Recipe`, or what `load_recipe` takes: a shipped recipe's name, a TOML file or nested dictionaries.
        out: The folder to write in. By default it is a free one under `results`.
        quick: Whether to make a smaller study, with short runs and coarse scans.
        workers: The number of local processes. By default there is one for each core.
        overwrite: Whether to replace the results of a different job in that folder.
        progress: Called with the name of each stage and the fraction of it that is done.

    Returns:
        The study. An experiment that was refused or failed is listed in its summary, and stops no other.

    Raises:
        InputError: The recipe cannot be run, or the folder is in use or holds other results.
        ComputationError: The collision's own norms failed, or the writing did. Finished experiments are kept.
    """
    given = with_frame(as_recipe(recipe))
    name, request = f"{given.name} {'quick ' * quick}study", _request(given, quick)
    # A study's norms need no state, so it keeps every orbital unless it is given a number of qubits.
    chosen = plan_run(given) if given.qubits is not None or given.has_automatic_basis else None
    recipe = chosen.recipe if chosen else given
    for earlier in [] if overwrite else folders.earlier_jobs(folders.JobKind.STUDY, name, out):
        with suppress(InputError):
            stored = load_recipe(earlier.recipe)
            if earlier.request == request or _request(stored, quick, named=False) == _request(
                recipe, quick, named=False
            ):
                recipe = stored
    files, mark = (*report.FILES, "summary.json", "checkpoints"), fingerprint([whole_recipe(recipe), quick])
    job = folders.Job(folders.JobKind.STUDY, mark, recipe.resolved(), files, request, RULES_VERSION)
    with folders.claimed(job, name, out, overwrite) as claim:
        with validity.collected() as warnings:
            if chosen and Model.of(chosen.recipe) == Model.of(recipe):
                chosen.warn()
            elif chosen:
                validity.warn(STORED_MODEL)
            validity.check_energy(recipe)
            both = partners(recipe)
            limits.check_methods(recipe, "none")
            if not recipe.collision.kind.follows_electrons:
                trajectory_of(recipe, both)
            experiments = plan(recipe, both, QUICK if quick else FULL)
            with start_workers(workers) as pool:
                runner = Runner(claim, pool)
                results = _results(recipe, experiments, runner, progress)
            runner.warn_of_outdated("experiments")
        summary = _summary(recipe, quick, list(zip(experiments, results, strict=True)), warnings)
        with claim.publishing() as draft:
            write_json(draft / "summary.json", summary, indent=None)
            report.write_study(summary, draft)
    return Study(dict(summary), claim.folder)


def _request(recipe: Recipe, quick: bool, named: bool = True) -> str:
    """Fingerprint what a study depends on, with or without which keys of the model were `named`."""
    document = whole_recipe(recipe)
    document["simulation"] = {key: value for key, value in document["simulation"].items() if key not in _RUN_SETTINGS}
    return fingerprint([document, quick, named and left_open(recipe)])


def _results(
    recipe: Recipe, experiments: Sequence[Experiment], runner: Runner, progress: Reporter | None
) -> list[ExperimentResult | Failure]:
    """Return the results in order. The first experiment runs alone: if that fails, so would all the rest."""
    store, found = Checkpoints(runner.claim.folder / "checkpoints", runner.claim.job.fingerprint), {}
    tasks = [ExperimentTask(store, recipe, each, essential=each is experiments[0]) for each in experiments]
    missing = {task: task.experiment for task in tasks if store.load(task.key) is None}
    _announce(recipe, list(missing.values()), runner.workers.width)
    for group in (tasks[:1], tasks[1:]):
        for task, result in runner.results(group):
            if task is tasks[0] and isinstance(result, Failure):
                raise (InputError if result.of_input else ComputationError)(result.reason)
            found[task] = result
            if progress and task in missing:
                progress("experiments", len(found) / len(tasks))
    return [found[task] for task in tasks]


def _announce(recipe: Recipe, missing: Sequence[Experiment], workers: float) -> None:
    """Log how long the work takes, if that is long. Cheap collisions stay well within their budgets."""
    logger = logging.getLogger(__name__)
    if missing and logger.isEnabledFor(logging.INFO):
        with validity.collected(repeat=False):
            seconds = estimates.study_seconds([experiment.work(recipe) for experiment in missing], workers)
        if seconds > estimates.LONG:
            logger.info(f"{len(missing)} experiment(s) to make: up to about {readable.duration(seconds)}.")


def _summary(
    recipe: Recipe, quick: bool, results: Sequence[tuple[Experiment, ExperimentResult | Failure]], warnings: list[str]
) -> StudySummary:
    tables: dict[str, list[object]] = defaultdict(list)
    missing, warnings = [], list(warnings)
    for experiment, result in results:
        if isinstance(result, Failure) or result.refused:
            reason = result.reason if isinstance(result, Failure) else result.refused
            missing.append(NotComputed(experiment=experiment.title, reason=reason or ""))
            continue
        for name, rows in result.tables.items():
            tables[name] += rows
        for text in () if experiment.is_about_another_pair else result.warnings:
            if not any(text in earlier for earlier in warnings):
                warnings.append(f"{text} ({experiment.title})")
    if "potential" in tables:
        tables["viscosity"] += helium_viscosities(cast(list[PotentialPoint], tables["potential"]))
    return {
        "format_version": FORMAT_VERSION,
        "name": recipe.name,
        "quick": quick,
        "pair": [
            f"{each.species.name} ({each.species.describe()}; {each.basis.name})"
            for each in (recipe.projectile, recipe.target)
        ],
        "trajectory": recipe.collision.trajectory,
        "frame": recipe.simulation.frame,
        "error": recipe.simulation.error,
        "recipe": recipe.resolved(),
        "versions": versions(),
        "tables": cast(Tables, dict(tables)),
        "not_computed": missing,
        "warnings": warnings,
    }
