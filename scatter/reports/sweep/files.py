"""The files of a finished sweep."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from scatter.recipes.species import spin_name
from scatter.reports import pages, rates
from scatter.reports.rows import write_table
from scatter.reports.sweep.report import SECTIONS, sweep_report
from scatter.reports.sweep.tables import level_rows
from scatter.storage.files import file_name, write_json
from scatter.storage.records.sweep import SweepSummary

LADDER = "ladder.csv"


def _table_name(observable: str, total_spin: str = "") -> str:
    """Name an observable's table: for one of several spins, or else for the whole sweep."""
    return f"{observable}_{file_name(total_spin)}.csv" if total_spin else f"{observable}.csv"


def names(observables: Collection[str], total_spins: Sequence[int]) -> tuple[str, ...]:
    """List all that a sweep over these values of 2S writes in its folder, and what is made from it there later."""
    spins = ["", *(spin_name(spin) for spin in total_spins if len(total_spins) > 1)]
    tables = [_table_name(name, spin) for spin in spins for name in observables]
    later = *rates.FILES, "export"
    return "summary.json", *tables, "points.csv", LADDER, "checkpoints", *pages.file_names(SECTIONS), *later


def write_sweep(
    summary: SweepSummary,
    columns: Mapping[str, Sequence[str]],
    folder: Path,
    recipe: Mapping[str, Any],
    formats: Sequence[str],
) -> None:
    """Write the summary, each observable's table with its `columns`, the figures in these `formats` and the report."""
    write_json(folder / "summary.json", summary)
    parts: list[Mapping[str, Any]] = [summary, *summary.get("spins", [])]
    for part, (name, own) in product(parts, columns.items()):
        write_table(folder / _table_name(name, part.get("total_spin", "")), part[name], own)
    write_table(folder / "points.csv", summary["points"])
    if "ladder" in summary:
        write_table(folder / LADDER, level_rows(summary))
    pages.write_report(sweep_report(summary, recipe), folder, formats)
