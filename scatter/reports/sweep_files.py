"""The files of a finished sweep."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from scatter.recipes.species import spin_name
from scatter.reports import sweep_figures as figures
from scatter.storage.files import file_name, write_csv, write_json, write_records
from scatter.storage.records.sweep import SweepSummary

LADDER = "ladder.csv"


def _table_name(observable: str, total_spin: str = "") -> str:
    """Name an observable's table: for one of several spins, or else for the whole sweep."""
    return f"{observable}_{file_name(total_spin)}.csv" if total_spin else f"{observable}.csv"


def names(observables: Collection[str], total_spins: Sequence[int]) -> tuple[str, ...]:
    """List all that a sweep over these values of 2S writes in its folder."""
    spins = ["", *(spin_name(spin) for spin in total_spins if len(total_spins) > 1)]
    tables = [_table_name(name, spin) for spin in spins for name in observables]
    return "summary.json", *tables, "points.csv", LADDER, "checkpoints", *figures.FILES


def write_sweep(summary: SweepSummary, columns: Mapping[str, Sequence[str]], folder: Path) -> None:
    """Write the summary, the figures, and each observable's table with its `columns`."""
    write_json(folder / "summary.json", summary)
    parts: list[Mapping[str, Any]] = [summary, *summary.get("spins", [])]
    for part, (name, own) in product(parts, columns.items()):
        keys, path = own, folder / _table_name(name, part.get("total_spin", ""))
        write_csv(path, keys, ([row.get(key) for key in keys] for row in part[name]))
    write_records(folder / "points.csv", summary["points"])
    if "ladder" in summary:
        _write_ladder(summary, folder)
    figures.draw_sweep(summary, folder)


def _write_ladder(summary: SweepSummary, folder: Path) -> None:
    rows = [
        {
            "energy_kev_per_u": level["energy_kev_per_u"],
            "rung": level["rung"],
            "projectile_basis": level["projectile"]["basis"],
            "target_basis": level["target"]["basis"],
            "qubits": level["qubits"],
            **row,
        }
        for level in summary["ladder"]
        for row in level["cross_sections"]
    ]
    write_records(folder / LADDER, rows)
