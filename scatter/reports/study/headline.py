"""A study's main findings: a few sentences, and a table of the winning methods."""

from collections.abc import Iterator, Mapping
from typing import Any

from scatter.costs.comparison import MAX_ILLUSTRATION_QUBITS
from scatter.reports import methods
from scatter.reports.document import Finding, Report, Rows, Section, Table
from scatter.reports.ranking import MEASURES
from scatter.reports.rows import where
from scatter.reports.study.findings import Findings
from scatter.reports.words import FRAME_NAMES, method_label, three_digits
from scatter.storage.records.study import StudySummary

#: Costs within this factor are closer than a fit, or the details of a circuit, can tell apart.
_LEVEL = 1.15


def _findings(summary: StudySummary, found: Findings) -> Iterator[Finding]:
    gains, error = found.gains, three_digits(summary["error"])
    lab, coulomb = (three_digits(gains[frame]["gain"]) for frame in ("lab", "coulomb"))
    yield Finding(
        "Norm",
        f"The L1 norm is {lab} times below the L∞ norm for the Hamiltonian as it stands (the lab frame). It is "
        f"{coulomb} times below once the separate fragments and their 1/R energy are taken out (the Coulomb frame).",
    )
    yield Finding(
        "Time far apart",
        "Some of that gain comes from the time in which the fragments are far apart. Against an L∞ method that skips "
        f"as much of it as the error allows, the Coulomb frame gains {three_digits(gains['coulomb']['window_gain'])}.",
    )
    qubits = gains["lab"]["qubits"]
    best: Mapping[str, Any] = found.cheapest(error=summary["error"])
    yield Finding(
        "Quantum cost",
        f"The cheapest guarantee of an error of {error} takes {three_digits(best[found.cost_key])} {found.unit}, by "
        f"{method_label(best['method'])} in the {FRAME_NAMES[best['frame']]} frame."
        + f" At {qubits} qubits an ordinary computer is quicker."
        * (qubits <= MAX_ILLUSTRATION_QUBITS),
    )
    for ratios in where(summary["tables"].get("comparison", []), error=summary["error"]):
        yield Finding("Adapting", f"{methods.gains(ratios)} Both gains grow with the time spent far apart.")
    for constants in summary["tables"].get("predictions", []):
        if constants["qdrift"]:
            yield Finding(
                "Sampling",
                f"Continuous qDRIFT is predicted to need {three_digits(constants['uniform'] / constants['qdrift'])} "
                f"times fewer steps than uniform sampling in the {FRAME_NAMES[summary['frame']]} frame. Their bounds "
                f"suggest {three_digits(gains[summary['frame']]['gain'] ** 2)}.",
            )


def _winners(found: Findings) -> Rows:
    """List the first two places of each ranking."""
    rows = []
    for ranking in found.rankings:
        contests = {f"measured, {MEASURES[key]}": places for key, places in ranking.measured.items()}
        for error, places in (contests | {"guaranteed": ranking.guaranteed}).items():
            if places:
                rows.append({"collision": ranking.collision, "error": error, "first": places[0], "others": places[1:]})
    return rows


def _runner_up(row: Mapping[str, Any]) -> str | None:
    if not row["others"]:
        return None
    second, ratio = row["others"][0], row["others"][0].toffolis / row["first"].toffolis
    gap = "about level" if ratio < _LEVEL else f"{three_digits(ratio, 2)} times more"
    return f"{second.method}, {gap}{' *' * second.extrapolated}"


def headline(summary: StudySummary) -> Report:
    """Gather the findings that open a study's report, and that the terminal prints."""
    found = Findings(summary)
    columns: dict[str, Any] = {
        "collision": "collision",
        "error": "error",
        "fewest Toffolis": lambda row: three_digits(row["first"].toffolis) + " *" * row["first"].extrapolated,
        "by": lambda row: row["first"].method,
        "next": _runner_up,
    }
    note = (
        f"These rankings are in the {FRAME_NAMES[summary['frame']]} frame, at an error of "
        f"{three_digits(summary['error'])}{', among the few methods that a quick study runs' * summary['quick']}. "
        "A star marks an extrapolation."
    )
    winners = Section("The cheapest methods", "", Table("winners", _winners, columns, note), brief=True)
    title = f"What L1-norm scaling gains: {summary['name']}"
    return Report(title, list(_findings(summary, found)), summary["warnings"], [winners], found)
