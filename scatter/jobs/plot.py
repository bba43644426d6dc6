"""Drawing a folder's figures again from its stored numbers.

What is read is checked before anything is drawn, so that a fault in a drawing is never taken for a damaged file.
Each kind of job imports its own drawing, which keeps the command quick.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from scatter.errors import InputError
from scatter.storage.files import checked, damaged, read_json, staged
from scatter.storage.folders import JobKind, read_job, visiting

#: Draws in the folder that it is given.
Drawing = Callable[[Path], None]


def plot(folder: Path) -> list[Path]:
    """Redraw the figures of a run, sweep or study, and return their paths."""
    with visiting(folder):
        kind = JobKind.RUN if (folder / "result.h5").is_file() else read_job(folder).kind
        source = folder / ("result.h5" if kind is JobKind.RUN else "summary.json")
        if not source.is_file():
            raise InputError(f"The {kind} in {folder} is unfinished. Repeat its command to finish it.")
        draw = {JobKind.RUN: _run, JobKind.SWEEP: _sweep, JobKind.STUDY: _study}[kind](source)
        with staged(folder) as draft:
            draw(draft)
            return [folder / file.name for file in sorted(draft.iterdir())]


def _run(source: Path) -> Drawing:
    from scatter.reports.figure_style import FRAME_NAMES
    from scatter.reports.run_figures import draw_run, needed_arrays
    from scatter.storage.records.run import RunSummary
    from scatter.storage.run_file import load_run

    run = load_run(source.parent)
    summary, frame = checked(run.summary, RunSummary, source), run.recipe.get("simulation", {}).get("frame")
    missing = [name for name in needed_arrays(summary) if name not in run.arrays]
    if frame not in FRAME_NAMES.keys() & summary["norms"].keys():
        missing.append("frame")
    if missing:
        raise damaged(source, f"it has no {missing[0]}")
    return partial(draw_run, summary, run.arrays, frame)


def _sweep(source: Path) -> Drawing:
    from scatter.reports.sweep_figures import draw_sweep
    from scatter.storage.records.sweep import SweepSummary

    return partial(draw_sweep, checked(read_json(source), SweepSummary, source))


def _study(source: Path) -> Drawing:
    from scatter.reports.study.report import write_study
    from scatter.storage.records.study import StudySummary

    return partial(write_study, checked(read_json(source), StudySummary, source))
