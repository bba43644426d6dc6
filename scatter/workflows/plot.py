"""Drawing a folder's figures again from its stored numbers."""

from pathlib import Path

from scatter.errors import InputError
from scatter.storage.files import damaged, read_json, staged
from scatter.storage.folders import read_job


def plot(folder: Path) -> list[Path]:
    """Redraw the figures of a run, sweep or study, and return their paths."""
    kind = "run" if (folder / "result.h5").is_file() else read_job(folder).kind
    source = folder / ("result.h5" if kind == "run" else "summary.json")
    if not source.is_file():
        raise InputError(f"The {kind} in {folder} is unfinished. Repeat its command to finish it.")
    with staged(folder) as draft:
        try:
            if kind == "run":
                from scatter.storage.run_file import load_run
                from scatter.workflows.run.figures import draw_run

                draw_run(load_run(folder), draft)
            elif kind == "sweep":
                from scatter.workflows.sweep.figures import draw_sweep

                draw_sweep(read_json(source), draft)
            else:
                from scatter.workflows.study.report import write_study

                write_study(read_json(source), draft)
        except (KeyError, IndexError, TypeError):
            raise damaged(source) from None
        return [folder / file.name for file in sorted(draft.iterdir())]
