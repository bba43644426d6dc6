"""The tables of a sweep."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from scatter.methods.catalogue import PAPERS_METHODS
from scatter.reports.document import Column, Rows, Table
from scatter.reports.rows import column, distinct, where
from scatter.reports.words import FRAME_NAMES, energy_name, is_independent, plus_minus, three_digits
from scatter.storage.records.quality import grade_of, graded, uncertainty_of
from scatter.storage.records.sweep import SweepSummary

#: Tables and figures show cross sections in this many cm².
UNIT = 1e-16
#: Energies within this share of each other are the same. An isotope's differs a little at the same typed energy.
_SAME_ENERGY = 0.01
_SIGMA = "σ (10⁻¹⁶ cm²)"


def scaled(key: str, unit: float = UNIT, digits: int = 3) -> Column:
    """Make a column that shows each row's `key` in a `unit`."""
    return lambda row: None if row.get(key) is None else three_digits(row[key] / unit, digits)


def uncertain(key: str, error_key: str, unit: float = UNIT) -> Column:
    """Make a column that shows each row's `key` with its uncertainty, in a `unit`."""
    return lambda row: plus_minus(row[key] / unit, row[error_key] / unit)


def typed_energy(summary: SweepSummary, kev_per_u: float) -> str:
    """Name one of a sweep's energies as it was typed, which the releases did not store."""
    rows = where(summary.get("energies", []), energy_kev_per_u=kev_per_u)
    return rows[0]["energy"] if rows else energy_name(kev_per_u)


def independent_energies(summary: SweepSummary) -> list[float]:
    """List the energies, in keV/u, at which a sweep's electrons are independent."""
    return [row["energy_kev_per_u"] for row in summary.get("energies", []) if is_independent(row["model"])]


def graded_rows(rows: Rows) -> Rows:
    """Return rows of cross sections that all have an uncertainty and a grade, which the releases did not store."""
    return [row if "quality" in row else _with_grade(row) for row in rows]


def _with_grade(row: Mapping[str, Any]) -> dict[str, Any]:
    uncertainty = uncertainty_of(row)
    return {**row, "uncertainty_cm2": uncertainty, **graded(row["sigma_cm2"], uncertainty, [grade_of(row)])}


def with_published(summary: SweepSummary, rows: Rows) -> Rows:
    """Add to each row the first `source` that covers it, with its `published_cm2`, and the range of all that do."""
    return [{**row, **_first_and_range(list(_sources(summary, row)))} for row in rows]


def _first_and_range(sources: Rows) -> dict[str, Any]:
    values = [each["published_cm2"] for each in sources]
    return {**sources[0], "published_low_cm2": min(values), "published_high_cm2": max(values)} if sources else {}


def _published_range(row: Mapping[str, Any]) -> str | None:
    ends = (three_digits(row[key] / UNIT) for key in ("published_low_cm2", "published_high_cm2") if key in row)
    return " to ".join(dict.fromkeys(ends)) or None


def published_at(known: Rows, channel: str, energy: float) -> Iterator[dict[str, Any]]:
    """Yield each `source` that covers an `energy` in keV/u, with its `published_cm2`.

    A source is interpolated along straight lines on logarithmic axes, and says nothing beyond its own energies.
    """
    for source in distinct(where(known, channel=channel), "source"):
        points = sorted(where(known, channel=channel, source=source), key=lambda each: each["energy_kev_per_u"])
        logs = np.log(column(points, "energy_kev_per_u")), np.log(column(points, "sigma_cm2"))
        if logs[0][0] - _SAME_ENERGY <= np.log(energy) <= logs[0][-1] + _SAME_ENERGY:
            yield {"published_cm2": float(np.exp(np.interp(np.log(energy), *logs))), "source": source}


def _sources(summary: SweepSummary, row: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    return published_at(summary["published"], row["channel"], row["energy_kev_per_u"])


#: The first column of a table whose rows are those of single energies.
ENERGY: dict[str, Column] = {"energy": lambda row: row.get("energy") or energy_name(row["energy_kev_per_u"])}
_VALUES = {_SIGMA: uncertain("sigma_cm2", "uncertainty_cm2"), "quality": "quality"}


def _stored(name: str) -> Callable[[Mapping[str, Any]], Rows]:
    return lambda summary: graded_rows(summary.get(name, []))


def _compared(name: str) -> Table:
    return Table(
        name,
        lambda summary: with_published(summary, _stored(name)(summary)),
        {**ENERGY, "channel": "channel", **_VALUES, "published": _published_range},
        remark="reason",
    )


CROSS_SECTIONS, PROCESSES = _compared("cross_sections"), _compared("process_cross_sections")
SOURCES = Table(
    "comparison",
    lambda summary: [
        {**row, **source}
        for row in graded_rows([*summary["cross_sections"], *summary.get("process_cross_sections", [])])
        for source in _sources(summary, row)
    ],
    {
        **ENERGY,
        "channel": "channel",
        **_VALUES,
        "published": scaled("published_cm2"),
        "ours / published": lambda row: row["sigma_cm2"] / row["published_cm2"],
        "source": "source",
    },
)
ERRORS = Table(
    "errors",
    _stored("cross_sections"),
    {
        **ENERGY,
        "channel": "channel",
        _SIGMA: scaled("sigma_cm2"),
        "numerical error": scaled("error_cm2", digits=2),
        "error of the basis": scaled("basis_error_cm2", digits=2),
    },
)
STATES = Table(
    "state_cross_sections",
    _stored("state_cross_sections"),
    {**ENERGY, "channel: projectile + target": "channel", **_VALUES},
    "An energy in a label is the state's height above that ion's ground state, in this basis.",
    remark="reason",
)
SHELLS = Table(
    "shell_cross_sections",
    _stored("shell_cross_sections"),
    {
        **ENERGY,
        "channel": "channel",
        "of the": "fragment",
        "n": lambda row: row["n"] or "other",
        "l": lambda row: "all" if row["l"] is None else row["l"],
        **_VALUES,
    },
    remark="reason",
)
SPINS = Table(
    "spins",
    lambda summary: [
        {"total_spin": spin["total_spin"], **row}
        for spin in summary.get("spins", [])
        for row in graded_rows(spin["cross_sections"])
    ],
    {"total spin": "total_spin", **ENERGY, "channel": "channel", **_VALUES},
    remark="reason",
)


def level_rows(summary: SweepSummary) -> Rows:
    """List the total cross sections in each basis of each energy's convergence series."""
    return [
        {
            "energy_kev_per_u": level["energy_kev_per_u"],
            "rung": level["rung"],
            "projectile_basis": level["projectile"]["basis"],
            "target_basis": level["target"]["basis"],
            "qubits": level["qubits"],
            **row,
        }
        for level in summary.get("ladder", [])
        for row in level["cross_sections"]
    ]


LEVELS = Table(
    "ladder",
    level_rows,
    {
        **ENERGY,
        "level": "rung",
        "projectile's basis": "projectile_basis",
        "target's basis": "target_basis",
        "channel": "channel",
        _SIGMA: scaled("sigma_cm2"),
    },
)
PRICE = Table(
    "price",
    lambda summary: [summary["price"]] if summary.get("price") else [],
    {
        **ENERGY,
        "channel": "channel",
        "precision": lambda row: f"{row['relative_precision']:.0%}",
        "evolutions": "evolutions",
        "Toffolis in all": "toffolis",
        "logical qubits": "logical_qubits",
        "method": "method",
        "frame": lambda row: FRAME_NAMES[row["frame"]],
    },
)
GATES = Table(
    "total_gates",
    lambda summary: [row for row in summary["total_gates"] if any(each.name in row for each in PAPERS_METHODS)],
    {**ENERGY, **{f"{method.name}, gates": method.name for method in PAPERS_METHODS}},
    "These are two-qubit and T gates, and not Toffolis. They are for the paper's methods, in the sweep's frame.",
)


def main_table(summary: SweepSummary) -> Table:
    """Return the table that leads a sweep's report. Independent electrons are at their best in the processes."""
    return PROCESSES if independent_energies(summary) and summary.get("process_cross_sections") else CROSS_SECTIONS
