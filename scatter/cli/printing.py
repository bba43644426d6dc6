"""Where the commands print. Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import json
import logging
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scatter.reports import plans, terminal
from scatter.reports.pages import PAGE

if TYPE_CHECKING:
    from scatter.jobs.plan import Plan
    from scatter.numerics.progress import Reporter
    from scatter.reports.document import Report

#: A narrower terminal folds the lines itself.
_LEAST_WIDTH = 60


def width() -> int:
    """Return the width to which prose is wrapped."""
    return max(_LEAST_WIDTH, min(shutil.get_terminal_size((terminal.WIDTH, 0)).columns, terminal.WIDTH))


@contextmanager
def progress(opening: Iterable[str]) -> Iterator[Reporter | None]:
    """Print the `opening` lines and then what the job logs, and show a bar for its stage on a terminal."""
    for line in opening:
        print(line, file=sys.stderr)
    with _bar() as reporter:
        logger, handler = logging.getLogger("scatter"), logging.StreamHandler(sys.stderr)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield reporter
        except KeyboardInterrupt:
            print(
                "Interrupted. Earlier results are whole, and the same command resumes a sweep, study or comparison.",
                file=sys.stderr,
            )
            raise
        finally:
            logger.removeHandler(handler)


@contextmanager
def _bar() -> Iterator[Reporter | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task("orbitals", total=1.0)
        yield lambda stage, fraction: bars.update(task, description=stage, completed=min(fraction, 0.999))


def warn(messages: Iterable[str]) -> None:
    """Print warnings. In a log each stays on one line, where a search finds it whole."""
    sys.stdout.flush()
    for message in map(terminal.printable, messages):
        line = terminal.wrapped(message, width(), "Warning: ") if sys.stderr.isatty() else f"Warning: {message}"
        print(line, file=sys.stderr)


def finish(summary: Mapping[str, Any], folder: Path | None, report: Report, details: bool, as_json: bool) -> None:
    """Print a job's summary as JSON or else its `report` as text, and then its warnings and where its page is."""
    print(json.dumps(summary, indent=1) if as_json else f"{terminal.as_text(report, details, width())}\n")
    warn(report.warnings)
    if folder:
        print(f"Report: {folder / PAGE}", file=sys.stderr if as_json else sys.stdout)


def show_plan(plan: Plan, as_json: bool) -> None:
    """Print a plan as JSON, or as text with the warnings that it foresees."""
    record = plan.record()
    if as_json:
        print(json.dumps(record, indent=1))
        return
    lines = plans.plan_lines(record, f"{plan.size}: {plan.estimate}", width())
    print(*plans.understood(plan.recipe), "", *lines, sep="\n")
    warn(message for message in record["warnings"] if message != record["choice"])
