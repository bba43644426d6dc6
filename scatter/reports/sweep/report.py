"""A sweep's report, and the `Sweep` that Python gets. A further figure or table takes one row in `SECTIONS`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from scatter.reports.document import Chart, Report, Section
from scatter.reports.methods import PROCESSES
from scatter.reports.result import Reported
from scatter.reports.sweep import figures, tables, transport
from scatter.reports.sweep.findings import findings, method_paragraphs, sweep_name
from scatter.storage.records.sweep import SweepSummary

_AREA = (
    "A cross section is the area that the target presents for one kind of outcome: its probability, summed over all "
    "the distances (impact parameters) at which the projectile can pass. The energy is the projectile's, and keV/u is "
    "for each unit of its mass. Published values are interpolated to our energies, and a range spans the "
    "sources."
)
#: One of these two leads the report, and the other follows it.
_TOTALS = (
    Section(
        "Total cross sections",
        "Each collision ends in just one of these channels, or else leaves the electrons as they were. A basis with "
        "no continuum has unbound in the place of ionisation, and a channel that it cannot describe has no row.",
        tables.CROSS_SECTIONS,
        Chart("cross_sections", figures.cross_sections),
        folded=True,
    ),
    Section("What experiments count", PROCESSES, tables.PROCESSES, Chart("processes", figures.processes), folded=True),
)
SECTIONS = (
    *_TOTALS,
    transport.TRANSPORT,
    transport.GAS,
    transport.STOPPING,
    Section(
        "Against published values",
        "Every source that covers one of the sweep's energies, with any that --published added.",
        tables.SOURCES,
        folded=True,
    ),
    Section(
        "The parts of the uncertainty",
        "The numerical error is that of the integration over impact parameters and orientations. The error of the "
        "basis is measured only where the sweep compares automatic bases (--basis auto).",
        tables.ERRORS,
        folded=True,
    ),
    Section(
        "Each total spin",
        "Both fragments have unpaired electrons, so their spins can add in several ways. The other tables hold the "
        "mean that unpolarised beams measure.",
        tables.SPINS,
        folded=True,
    ),
    Section(
        "Cross sections by n and l",
        "The shell n and the angular momentum l in which the active electron ends. They decide which light it emits.",
        tables.SHELLS,
        Chart("shells", figures.shells),
        folded=True,
    ),
    Section("Cross sections by final state", "Each pair of bound final states.", tables.STATES, folded=True),
    Section(
        "Convergence with the basis",
        "Each energy was computed in a series of growing bases. The changes along it give the error of the basis.",
        tables.LEVELS,
        folded=True,
    ),
    Section(
        "Where the cross sections come from",
        "The probability P(b) against the impact parameter b, weighted by b. The area under a curve, times 2π, is the "
        "cross section.",
        chart=Chart("probabilities", figures.probabilities),
    ),
    Section(
        "What a quantum computer would take",
        "A quantum computer would find a cross section by evolving many collisions and measuring each one's outcome. "
        "This is the price of one cross section, estimated from three representative collisions. Toffoli gates are the "
        "slow operations of an error-corrected quantum computer, so their number measures its running time.",
        tables.PRICE,
    ),
    Section(
        "What L1 scaling gains",
        "A quantum algorithm's work grows with the size of the Hamiltonian. An L∞ method pays for its peak throughout "
        "the trajectory, and an L1 method for its integral over time. The figure has their ratio in each frame "
        "(picture), and the table the gates that would evolve each of an energy's trajectories once. "
        "A run prices one collision with every method.",
        tables.GATES,
        Chart("gain", figures.gains),
        folded=True,
    ),
)


def _ordered(summary: SweepSummary) -> list[Section]:
    """List the sections with that of the sweep's main table first, open, and printed in the terminal."""
    first = next(each for each in _TOTALS if each.table is tables.main_table(summary))
    leading = replace(first, explanation=f"{_AREA} {first.explanation}", brief=True, folded=False)
    return [leading, *(each for each in SECTIONS if each is not first)]


def sweep_report(summary: SweepSummary, recipe: Mapping[str, Any] | None = None) -> Report:
    """Gather all that is said of a sweep. Its methods and its repetition need the resolved `recipe`."""
    return Report(
        title=f"Cross sections of {sweep_name(summary)}",
        findings=list(findings(summary)),
        warnings=summary["warnings"],
        sections=_ordered(summary),
        source=summary,
        methods=list(method_paragraphs(summary, recipe)) if recipe else (),
        command="scatter sweep recipe.toml",
        recipes={"recipe.toml": recipe} if recipe else {},
        versions=summary.get("versions", {}),
    )


@dataclass(frozen=True, repr=False)
class Sweep(Reported):
    """The cross sections of one pair, as `sweep` returns them.

    Its figures and its tables have the names of their files, such as "cross_sections" and "state_cross_sections".

    Attributes:
        summary: What summary.json holds: the "cross_sections" in cm², the "points" behind them, and "warnings".
        folder: Where its report.html, tables, figures and checkpoints are.
    """

    summary: dict[str, Any]
    folder: Path

    def _report(self) -> Report:
        return sweep_report(cast(SweepSummary, self.summary))

    def _tables(self) -> dict[str, Any]:
        stored = {name: rows for name, rows in self.summary.items() if isinstance(rows, list) and name != "warnings"}
        return stored | super()._tables()
