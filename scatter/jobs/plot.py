"""Making a folder's figures and report again from its stored numbers.

What is read is checked before anything is drawn, so that a fault in a drawing is never taken for a damaged file.
Each kind of job imports its own drawing, which keeps the command quick.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from scatter.errors import InputError
from scatter.reports import pages
from scatter.storage.files import checked, damaged, from_json, read_json, staged, write_json
from scatter.storage.folders import JOB_VERSION, MARKER, JobKind, job_in, read_job, visiting

#: Writes the report in the folder that it is given, and the figures in the formats.
Drawing = Callable[[Path, Sequence[str]], None]


def plot(folder: Path, figures: str | Iterable[str] = "png") -> list[Path]:
    """Write a folder's report and its figures again, in these formats, and return the paths of all but the report."""
    formats = pages.figure_formats(figures)
    with visiting(folder):
        kind = JobKind.RUN if (folder / "result.h5").is_file() else read_job(folder).kind
        source = folder / ("result.h5" if kind is JobKind.RUN else "summary.json")
        if not source.is_file():
            raise InputError(f"The {kind} in {folder} is unfinished. Repeat its command to finish it.")
        read = {JobKind.RUN: _run, JobKind.SWEEP: _sweep, JobKind.STUDY: _study, JobKind.COMPARISON: _comparison}
        draw = read[kind](source)
        with staged(folder) as draft:
            draw(draft, formats)
            written = sorted(file.name for file in draft.iterdir())
            _list_files(folder, draft, written)
    return [folder / name for name in written if name != pages.PAGE]


def _list_files(folder: Path, draft: Path, names: Sequence[str]) -> None:
    """Add files that a release did not write to its job's, so that they go when another job replaces it."""
    if (job := job_in(folder)) and (added := [name for name in names if name not in job.files]):
        write_json(draft / MARKER, read_json(folder / MARKER, JOB_VERSION) | {"files": [*job.files, *added]})


def _run(source: Path) -> Drawing:
    from scatter.reports.run.report import checked_run, run_report

    return partial(pages.write_report, run_report(checked_run(source.parent)))


def _sweep(source: Path) -> Drawing:
    from scatter.reports.sweep.report import sweep_report
    from scatter.storage.records.sweep import SweepSummary

    summary = checked(read_json(source), SweepSummary, source)
    return partial(pages.write_report, sweep_report(summary, read_job(source.parent).recipe))


def _study(source: Path) -> Drawing:
    from scatter.reports.study.report import write_study
    from scatter.storage.records.study import StudySummary

    summary = checked(read_json(source), StudySummary, source)

    def draw(folder: Path, formats: Sequence[str]) -> None:
        if not formats or "svg" in formats:
            raise InputError("A study's figures are always written as PNG and PDF. Leave out --figures.")
        write_study(summary, folder)

    return draw


def _comparison(source: Path) -> Drawing:
    from pydantic import ValidationError

    from scatter.reports.comparison.report import comparison_report
    from scatter.storage.records.comparison import Comparison

    try:
        comparison = from_json(Comparison, read_json(source))
    except ValidationError:
        raise damaged(source) from None
    return partial(pages.write_report, comparison_report(comparison))
