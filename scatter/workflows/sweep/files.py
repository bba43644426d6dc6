"""The files of a finished sweep."""

from collections.abc import Sequence
from pathlib import Path

from scatter.recipes.species import spin_name
from scatter.storage.files import file_name, write_csv, write_json, write_records
from scatter.workflows.sweep import figures
from scatter.workflows.sweep.records import CrossSection, SweepSummary, Tables

COLUMNS = tuple(CrossSection.__annotations__)


def _table_names(total_spin: str = "") -> tuple[str, str]:
    """Of the totals and of the states: for one of several spins, or else for the whole sweep."""
    suffix = f"_{file_name(total_spin)}" if total_spin else ""
    return f"cross_sections{suffix}.csv", f"state_cross_sections{suffix}.csv"


def names(total_spins: Sequence[int]) -> tuple[str, ...]:
    """All that a sweep over these values of 2S writes in its folder."""
    by_spin = [name for spin in total_spins if len(total_spins) > 1 for name in _table_names(spin_name(spin))]
    return "summary.json", *_table_names(), *by_spin, "points.csv", "checkpoints", *figures.FILES


def write_sweep(summary: SweepSummary, folder: Path) -> None:
    write_json(folder / "summary.json", summary)
    _write_tables(summary, folder)
    for spin in summary.get("spins", []):
        _write_tables(spin, folder, spin["total_spin"])
    write_records(folder / "points.csv", summary["points"])
    figures.draw_sweep(summary, folder)


def _write_tables(tables: Tables, folder: Path, total_spin: str = "") -> None:
    both = tables["cross_sections"], tables["state_cross_sections"]
    for name, rows in zip(_table_names(total_spin), both, strict=True):
        write_csv(folder / name, COLUMNS, (list(row.values()) for row in rows))
