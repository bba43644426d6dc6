"""Cross sections: one pair over energies, impact parameters, orientations and total spins."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from scatter.collision import validity
from scatter.errors import ComputationError, InputError
from scatter.jobs import limits
from scatter.jobs.frame_choice import with_frame
from scatter.jobs.runner import Runner
from scatter.jobs.sweep import checks, folder
from scatter.jobs.sweep.compute import Computation, Pending
from scatter.jobs.sweep.observables import observables_of
from scatter.jobs.sweep.plan import check_sweep, level_work
from scatter.jobs.sweep.price import cross_section_price
from scatter.jobs.sweep.published import check_agreement, under_leading_names, users_points
from scatter.jobs.sweep.results import EnergyResult
from scatter.jobs.sweep.summary import failure_rows, summary_of
from scatter.jobs.workers import workers as start_workers
from scatter.models.electrons import usual_point
from scatter.models.series import SweepModels
from scatter.numerics.progress import Reporter
from scatter.recipes.recipe import RecipeLike, as_recipe
from scatter.reports import pages
from scatter.reports.sweep import files
from scatter.reports.sweep.report import Sweep
from scatter.storage import folders
from scatter.storage.records.sweep import Published, SweepSummary


def sweep(
    recipe: RecipeLike,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
    published: Sequence[str | Path] | str | Path = (),
    figures: str | Sequence[str] = "png",
) -> Sweep:
    """Compute cross sections at the recipe's `sweep.energies`, resuming from what the folder already holds.

    If both fragments have open shells and the recipe states no total spin, each spin is swept, and the cross
    sections are their mean with the weights 2S + 1. With `basis = "auto"`, or with no basis named where 6-31G cannot
    describe the transfer, each energy goes through a convergence series of bases and gets a `basis_error_cm2`.
    An energy that the folder holds goes on in its stored models, and keeps its settings if they were finer.

    Args:
        recipe: A `Recipe`, or what `load_recipe` takes: a shipped recipe's name, a TOML file or nested dictionaries.
        out: The folder to write in. By default it is a free one under `results`.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the points.
        overwrite: Whether to replace the results of a different job in that folder, and to forget the energies,
            models and settings of this one.
        progress: Called with the name of each stage and the fraction of it that is done.
        published: CSV or CollisionDB files with points of your own, to be drawn and compared with ours.
        figures: The figures' formats: any of "png", "pdf" and "svg", or "none".

    Returns:
        The sweep, with any energies that an earlier one had finished in that folder.

    Raises:
        InputError: The recipe cannot be swept, or the folder is in use or holds other results.
        ComputationError: A point failed. The other energies have been written, and finished points are kept.
    """
    formats = pages.figure_formats(figures)
    recipe = with_frame(as_recipe(recipe), sweeping=True)
    check_sweep(recipe)
    known = users_points(recipe, [published] if isinstance(published, str | Path) else published)
    name = f"{recipe.name} sweep"
    models, asked, job = folder.begun(SweepModels(recipe)) if overwrite else folder.continued(recipe, name, out)
    speed, first = next(iter(asked.items()))
    if refusal := limits.points_refusal(recipe, usual_point(first.models[0].applied_to(models.recipe), speed)):
        raise InputError(refusal)
    with folders.claimed(job, name, out, overwrite) as claim:
        stored = {} if overwrite else folder.stored_energies(claim.folder, job, asked)
        with start_workers(workers, scheduler) as pool:
            summary = _finish(models, asked, stored, Runner(claim, pool), known, progress)
        columns = {name: each.all_columns("ladder" in summary) for name, each in observables_of(recipe).items()}
        with claim.publishing() as draft:
            files.write_sweep(summary, columns, draft, claim.job.recipe, formats)
    if failures := summary["failures"]:
        failed = failures[0]
        raise ComputationError(
            f"{len(failures)} point(s) failed, so their energies have no new cross section; the rest are in "
            f"{claim.folder}. At {failed['energy_kev_per_u']:g} keV/u and b = {failed['impact_parameter']:g} bohr: "
            f"{failed['reason']}"
        )
    return Sweep(dict(summary), claim.folder)


def _finish(
    models: SweepModels,
    asked: folder.Energies,
    stored: folder.Energies,
    runner: Runner,
    known: list[Published],
    progress: Reporter | None,
) -> SweepSummary:
    """Compute the `asked` energies and those that the folder has finished, and return the summary of them all."""
    recipe, claim = models.recipe, runner.claim
    finished = {speed: each for speed, each in stored.items() if each.finished}
    wanted = finished | asked | {speed: stored[speed].asked_again(recipe) for speed in asked if speed in stored}
    # Until new tables are written, a finished energy's record must go on describing the old ones.
    records = wanted | finished

    def begin(group: Sequence[Pending]) -> None:
        for energy, level in group:
            records[energy.speed] = records[energy.speed].begun_in(
                [*(e.level.model for e in energy.levels), level.model]
            )
        claim.update(folder.with_energies(claim.job, recipe, records))
        work = level_work(recipe, level, energy.speed, 1, 1)
        runner.workers.fit(partial(limits.fitting_workers, work))

    computation = Computation(models, runner, progress, begin)
    energies = [EnergyResult(wanted[speed], speed) for speed in sorted(wanted)]
    with validity.collected(repeat=False) as of_series:
        computation.finish(energies)
        # An energy that fails in finer settings, or in a larger basis, keeps the results that it had.
        failed = [each for each in energies if each.last.failures and each.speed in finished]
        earlier = {each.speed: EnergyResult(finished[each.speed], each.speed) for each in failed}
        computation.finish(list(earlier.values()), beyond_stored=False)
    energies = [earlier.get(each.speed, each) for each in energies]
    summary = summary_of(recipe, energies, runner.computed, runner.resumed)
    summary["failures"] += [row for each in failed for row in failure_rows(each, len(recipe.total_spins) > 1)]
    with validity.collected() as summary["warnings"]:
        checks.check_models(models, energies)
        for message in of_series:
            validity.warn(message)
        checks.check_settings(models, energies)
        runner.warn_of_outdated("points")
        checks.check_results(energies)
        known = under_leading_names(known, recipe, summary)
        for points in (summary["published"], known):
            check_agreement([*summary["cross_sections"], *summary["process_cross_sections"]], points)
    summary["published"] += known
    summary["price"] = cross_section_price(energies, claim.folder, runner.workers)
    claim.update(folder.with_energies(claim.job, recipe, {each.speed: each.record() for each in energies}))
    return summary
