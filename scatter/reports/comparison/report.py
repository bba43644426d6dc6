"""A comparison's report and its files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from scatter.electronic.states.channels import Kind, Process
from scatter.reports import pages
from scatter.reports.comparison import figures
from scatter.reports.comparison.rows import labels
from scatter.reports.document import Chart, Column, Finding, Report, Rows, Section, Table
from scatter.reports.methods import ALGORITHMS, FRAMES, TOFFOLIS
from scatter.reports.rows import write_table
from scatter.reports.words import FRAME_NAMES, counted, percent, three_digits
from scatter.storage.files import as_json, write_json
from scatter.storage.records.comparison import Comparison

_TABLE = "comparison.csv"
_MODEL = (
    "Each collision was computed with scatter by semiclassical close coupling. The nuclei moved classically, and the "
    "electrons were expanded in the orbitals of the separate fragments. The recipes below state each one's basis, "
    "active orbitals and trajectory. The error of the bases was not estimated."
)


def _rows(comparison: Comparison) -> Rows:
    return [{"label": label, **run.row} for run, label in zip(comparison.runs, labels(comparison.runs), strict=True)]


def _gain(frame: str) -> Column:
    return lambda row: row[f"linf_{frame}"] / row[f"l1_{frame}"] if row[f"l1_{frame}"] else None


def _chance(*processes: Process) -> Column:
    """Make the column of the probability of these `processes`, whatever the number of electrons that they move."""

    def cell(row: Mapping[str, Any]) -> str | None:
        totals = {key.removeprefix("probability_"): row[key] for key in row if key.startswith("probability_")}
        own = [chance for channel, chance in totals.items() if Kind.parse(channel).process in processes]
        return percent(sum(own)) if own else None

    return cell


SECTIONS = (
    Section(
        "What a quantum computer would take",
        "Toffoli gates are the slow operations of an error-corrected quantum computer, so their number measures its "
        "running time. Each count is that of the cheapest method, for one evolution with a guaranteed error. The "
        "logical qubits are the Hamiltonian's, one for each spin orbital, and the algorithm's own.",
        Table(
            "costs",
            _rows,
            {
                "collision": "label",
                "qubits": "qubits",
                "Toffolis": "toffolis",
                "logical qubits": "logical_qubits",
                "cheapest method": "method",
                "frame": lambda row: FRAME_NAMES.get(row["frame"]),
                "gain by adapting": "gain_adapting",
            },
        ),
        Chart("sizes", figures.sizes),
        brief=True,
    ),
    Section(
        "Outcomes",
        "The probability of each kind of ending, for this one trajectory of each pair. In capture the projectile takes "
        "electrons from the target, and in loss it gives them. Unbound states stand for ionisation.",
        Table(
            "outcomes",
            lambda comparison: [row for row in _rows(comparison) if any(key.startswith("probability") for key in row)],
            {
                "collision": "label",
                "no change": _chance(Process.ELASTIC),
                "capture": _chance(Process.CAPTURE),
                "loss": _chance(Process.LOSS),
                "excitation": _chance(Process.EXCITATION),
                "unbound": _chance(Process.UNBOUND, Process.IONISATION),
                "not resolved": _chance(Process.UNRESOLVED),
                "warnings": "warnings",
            },
        ),
        brief=True,
    ),
    Section("The size of the Hamiltonian", FRAMES, chart=Chart("profiles", figures.profiles)),
    Section(
        "L1 against L∞",
        "The farther a collision lies below the solid line, the more an L1 method can gain on it. The table has "
        "L∞ / L1 in each frame. That ratio grows with the empty part of a trajectory, so compare the durations too.",
        Table(
            "gains",
            _rows,
            {"collision": "label", "duration (a.u.)": "duration"}
            | {name: _gain(frame) for frame, name in FRAME_NAMES.items()},
        ),
        Chart("gains", figures.gains),
    ),
)
#: Every file that a comparison may write.
FILES = ("summary.json", _TABLE, "checkpoints", *pages.file_names(SECTIONS))


def _span(values: Mapping[str, float], digits: int = 3) -> str:
    """Say from what to what some `values` run, with the labels of the two runs that have those."""
    ends = dict.fromkeys(pick(values, key=values.__getitem__) for pick in (min, max))
    stated = [f"{three_digits(values[label], digits)} ({label})" for label in ends]
    return stated[0] if len(stated) == 1 else f"from {stated[0]} to {stated[1]}"


def _findings(comparison: Comparison) -> Iterator[Finding]:
    rows = _rows(comparison)
    if toffolis := {row["label"]: row["toffolis"] for row in rows if row["toffolis"]}:
        yield Finding("Quantum cost", f"The Toffoli gates of one evolution number {_span(toffolis)}.")
    if gains := {row["label"]: row["linf_coulomb"] / row["l1_coulomb"] for row in rows if row["l1_coulomb"]}:
        yield Finding(
            "Norm",
            "In the Coulomb frame, the Hamiltonian's peak size times the duration (L∞) exceeds its size integrated "
            f"over time (L1) by a factor of {_span(gains, 2).removeprefix('from ')}.",
        )
    warned = sum(bool(run.warnings) for run in comparison.runs)
    yield Finding(
        "Trust",
        "Each result holds for its own basis (the set of orbitals), whose error a run does not measure."
        + f" Read the warnings of {counted(warned, 'run')} before quoting an outcome." * bool(warned),
    )


def comparison_report(comparison: Comparison) -> Report:
    """Gather all that is said of a comparison."""
    recipes = {f"run{index}.toml": run.recipe for index, run in enumerate(comparison.runs, start=1)}
    libraries = dict.fromkeys(name for run in comparison.runs for name in run.versions)
    return Report(
        title=figures.comparison_name(comparison),
        findings=list(_findings(comparison)),
        warnings=comparison.warnings,
        sections=SECTIONS,
        source=comparison,
        methods=[_MODEL, f"{ALGORITHMS} {TOFFOLIS}"],
        command=f"scatter compare {' '.join(recipes)}",
        recipes=recipes,
        versions={
            name: " and ".join(sorted({run.versions[name] for run in comparison.runs if name in run.versions}))
            for name in libraries
        },
    )


def write_comparison(comparison: Comparison, folder: Path, formats: Sequence[str]) -> None:
    """Write the summary, the table, the figures in these `formats` and the report."""
    write_json(folder / "summary.json", as_json(comparison), indent=None)
    write_table(folder / _TABLE, [run.row for run in comparison.runs])
    pages.write_report(comparison_report(comparison), folder, formats)
