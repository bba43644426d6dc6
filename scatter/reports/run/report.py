"""A run's report, and the `Run` that Python gets."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from scatter.reports import pages
from scatter.reports.document import Chart, Report, Section
from scatter.reports.methods import FRAMES, PROCESSES
from scatter.reports.result import Reported
from scatter.reports.run import figures, tables
from scatter.reports.run.findings import collision_name, findings, method_paragraphs
from scatter.reports.words import FRAME_NAMES
from scatter.storage.files import checked, damaged
from scatter.storage.records.run import RunSummary
from scatter.storage.run_file import StoredRun, read_run, summary_of

SECTIONS = (
    Section(
        "The electrons in motion",
        "The density of the active electrons in the plane of the collision, on a logarithmic scale. The projectile "
        "comes from the left, along z, and the target starts at rest at the origin. Nuclei outside the plane are "
        "projected on it.",
        chart=Chart("density", figures.density),
    ),
    Section(
        "Outcome",
        "The probability of each kind of ending, or channel, for this one trajectory. A cross section sums such "
        "probabilities over all impact parameters, as a sweep does. Any curves follow the electrons along "
        "the way, and have a physical meaning only while the fragments are apart.",
        tables.OUTCOME,
        Chart("populations", figures.populations),
    ),
    Section("What experiments count", PROCESSES, tables.PROCESSES),
    Section("Final states", "The probability of each pair of final states.", tables.STATES, folded=True),
    Section(
        "What a quantum computer would take",
        "Toffoli gates are the slow operations of an error-corrected quantum computer, so their number measures its "
        "running time. Each count is for one evolution through the collision, with a proof that its error (in the "
        "diamond norm, the worst case over all states) is within the stated one. For a random method that holds for "
        "the mean over its runs. Each method has the frame and the encoding of the Hamiltonian that suit it best.",
        tables.COSTS,
        Chart("costs", figures.costs),
    ),
    Section(
        "Where the Toffolis go",
        "Each method's Toffolis, divided among applying the Hamiltonian's terms, loading their coefficients, keeping "
        "the time, evolving the part that the frame takes out, and the algorithm's own control.",
        tables.PARTS,
        folded=True,
    ),
    Section(
        "Quantum algorithms that were emulated",
        "Each was run on a noiseless emulator, and its final state compared with the exact one. Its steps, frame and "
        "encoding are the run's, so its Toffolis differ from those of the cheapest guarantee above.",
        tables.SIMULATIONS,
        brief=True,
    ),
    Section(
        "Their predicted and guaranteed errors",
        "The infidelity that each emulated method reached, beside the limit that is proven for any state, and a "
        "prediction where the method has one.",
        tables.GUARANTEES,
        folded=True,
    ),
    Section(
        "The size of the Hamiltonian",
        f"{FRAMES} In the figure, L∞ is the dashed box and L1 the dark area. Mind that a panel with numbers of its own "
        "has a scale of its own.",
        tables.NORMS,
        Chart("norms", figures.norms),
    ),
    Section(
        "Qubits against Toffolis",
        "A circuit can load the Hamiltonian's coefficients many at a time, which takes more qubits and fewer gates.",
        chart=Chart("trade", figures.trade),
        folded=True,
    ),
    Section(
        "The price of measuring a probability",
        "One evolution gives one random outcome, so a probability takes many. These are the totals for the cheapest "
        "method, on a machine that corrects its errors with the surface code.",
        tables.ANSWER,
        folded=True,
    ),
    Section(
        "The nuclei",
        "The nuclei move classically, and their motion is what makes the electrons' Hamiltonian change in time.",
        tables.TRAJECTORY,
        Chart("trajectory", figures.trajectory),
        folded=True,
    ),
    Section(
        "The largest terms of the Hamiltonian",
        "On qubits, the Hamiltonian is a sum of products of the Pauli matrices X, Y and Z, with coefficients that "
        "change in time. Each qubit says whether one orbital is occupied.",
        chart=Chart("coefficients", figures.coefficients),
        folded=True,
    ),
)
#: Every file that a run's report may write.
FILES = pages.file_names(SECTIONS)


def run_report(run: StoredRun) -> Report:
    """Gather all that is said of a run."""
    summary = summary_of(run)
    return Report(
        title=collision_name(run) + f", {summary['qubits']} qubits" * bool(summary["norms"]),
        findings=list(findings(run)),
        warnings=summary["warnings"],
        sections=SECTIONS,
        source=run,
        methods=list(method_paragraphs(run)),
        command="scatter run recipe.toml",
        recipes={"recipe.toml": run.recipe},
        versions=run.versions,
    )


def checked_run(folder: Path) -> StoredRun:
    """Read a stored run, and refuse it as damaged if it lacks anything that its report needs."""
    run, source = read_run(folder), folder / "result.h5"
    summary, frame = checked(run.summary, RunSummary, source), run.recipe.get("simulation", {}).get("frame")
    missing = [name for name in figures.needed_arrays(summary) if name not in run.arrays]
    if summary["norms"] and frame not in FRAME_NAMES.keys() & summary["norms"].keys():
        missing.append("frame")
    if missing:
        raise damaged(source, f"it has no {missing[0]}")
    return run


@dataclass(frozen=True, eq=False, repr=False)
class Run(StoredRun, Reported):
    """The results of one collision, as `run` and `load_run` return them.

    Its figures are "density", "populations", "costs", "norms", "trade", "trajectory" and "coefficients". Its tables
    are "outcome", "processes", "states", "costs", "parts", "simulations", "bounds", "norms", "answer" and "trajectory".

    Attributes:
        summary: What summary.json holds: the trajectory, norms, costs, outcome, simulations and warnings.
        arrays: The arrays by their paths in result.h5, such as "norms/coulomb/values", in atomic units.
        recipe: The resolved recipe, from which `load_recipe` makes the same collision again.
        folder: Where its files are, or None if it was not saved.
        versions: The versions of scatter and its libraries that computed it.
    """

    def _report(self) -> Report:
        return run_report(self)


def load_run(folder: str | Path) -> Run:
    """Read a stored run, of this release or an earlier one.

    Args:
        folder: A folder that `run` wrote.

    Returns:
        The run, with all its arrays in memory.

    Raises:
        InputError: The folder holds no run, or its file is unreadable, damaged or from a newer release.
    """
    return Run(**vars(read_run(folder)))
