"""A comparison: finished runs are read from their folders, and the others are computed by the resumable runner."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from scatter.collision import validity
from scatter.errors import ComputationError, InputError
from scatter.jobs.fingerprints import left_open, whole_recipe
from scatter.jobs.plan import plan_run
from scatter.jobs.run.job import compute
from scatter.jobs.runner import Redo, Runner, Task
from scatter.jobs.workers import Failure
from scatter.jobs.workers import workers as start_workers
from scatter.models.budgets import RULES_VERSION
from scatter.numerics.progress import Reporter
from scatter.recipes.recipe import Recipe
from scatter.reports import pages
from scatter.reports.comparison import report
from scatter.reports.comparison.rows import compared_run, run_warnings
from scatter.reports.run.report import checked_run
from scatter.storage import folders
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import FORMAT_VERSION, fingerprint
from scatter.storage.records.comparison import ComparedRun, Comparison

_NAME = "comparison"


@dataclass(frozen=True, eq=False)
class RunTask(Task[ComparedRun]):
    """The run of one `recipe` in a comparison."""

    result_type = ComparedRun
    recipe: Recipe

    @property
    def key(self) -> str:
        return _request(self.recipe)

    def compute(self) -> ComparedRun:
        # The run's summary carries its warnings.
        with validity.collected(repeat=False):
            return compared_run(compute(plan_run(self.recipe)))

    def revised(self, stored: ComparedRun, revision: int) -> Redo[ComparedRun]:
        return Redo(self, ["some of the model's values"])


def _request(recipe: Recipe) -> str:
    """Fingerprint what a recipe asks for, with which keys of its model are left to be chosen."""
    return fingerprint([whole_recipe(recipe), left_open(recipe)])


def compare(
    sources: Sequence[Path | Recipe],
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
    figures: str | Sequence[str] = "png",
) -> tuple[Comparison, Path]:
    """Compare runs, each given as its folder or as a recipe, and return the comparison and its own folder.

    The other arguments are those of `sweep`. A comparison goes on in the folder of an earlier one whose runs it
    includes. If a run fails, the others are written before the error is raised.
    """
    formats, stored = pages.figure_formats(figures), {each: _read(each) for each in sources if isinstance(each, Path)}
    named = dict(_named(sources, stored))
    job = _job(list(named), out, overwrite)
    with folders.claimed(job, _NAME, out, overwrite) as claim:
        store, found = Checkpoints(claim.folder / "checkpoints", job.fingerprint), {}
        tasks = {key: RunTask(store, each) for key, each in named.items() if isinstance(each, Recipe)}
        with start_workers(workers, scheduler) as pool, validity.collected(repeat=False) as warnings:
            runner = Runner(claim, pool)
            for task, result in runner.results(tasks.values()):
                found[task.key] = result
                if progress:
                    progress("runs", len(found) / len(tasks))
            runner.warn_of_outdated("runs")
        results = {key: found.get(key, each) for key, each in named.items()}
        runs = [each for each in results.values() if isinstance(each, ComparedRun)]
        failures = {_label(tasks[key].recipe): each for key, each in results.items() if isinstance(each, Failure)}
        missing = [f"{label} could not be run: {failure.reason}" for label, failure in failures.items()]
        if not runs:
            raise (InputError if all(each.of_input for each in failures.values()) else ComputationError)(missing[0])
        warnings = [*missing, *warnings, *run_warnings(runs)]
        comparison = Comparison(FORMAT_VERSION, runs, runner.computed, runner.resumed, warnings)
        with claim.publishing() as draft:
            report.write_comparison(comparison, draft, formats)
    if missing:
        raise ComputationError(
            f"{len(missing)} of {len(named)} runs failed; the rest are in {claim.folder}. {missing[0]}"
        )
    return comparison, claim.folder


def _read(folder: Path) -> ComparedRun:
    with folders.visiting(folder):
        return compared_run(checked_run(folder))


def _named(
    sources: Sequence[Path | Recipe], stored: dict[Path, ComparedRun]
) -> Iterator[tuple[str, ComparedRun | Recipe]]:
    """Yield each source under a fingerprint. A recipe that a named folder has already run is left out."""
    finished = {fingerprint(each.recipe) for each in stored.values()}
    for source in sources:
        if isinstance(source, Path):
            yield fingerprint(stored[source].recipe), stored[source]
        elif fingerprint(source.resolved()) not in finished:
            # These raise now for a missing speed or spin, which would fail only after the other runs.
            _ = source.speed, source.total_spin
            yield _request(source), source


def _job(keys: list[str], out: str | Path | None, overwrite: bool) -> folders.Job:
    """Return the job of the runs with these `keys`. It continues any earlier one that they include."""
    earlier = [] if overwrite else folders.earlier_jobs(folders.JobKind.COMPARISON, _NAME, out)
    included = (each.fingerprint for each in earlier if set(each.recipe.get("runs", [None])) <= set(keys))
    mark = next(included, fingerprint(sorted(keys)))
    return folders.Job(folders.JobKind.COMPARISON, mark, {"runs": keys}, report.FILES, None, RULES_VERSION)


def _label(recipe: Recipe) -> str:
    return f"{recipe.name} in {recipe.target.basis.name}"
