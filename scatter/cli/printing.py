"""What the commands print. Results go to standard output; progress and warnings to standard error."""

import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from scatter import readable
from scatter.methods.catalogue import PAPERS_METHODS, simulated_names
from scatter.recipes.recipe import Recipe, load_recipe, shipped_recipes
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.reports.rows import where
from scatter.storage.records.run import AnswerRecord, Outcome, PathRecord, RunSummary, Simulation, cheapest_rows
from scatter.storage.records.study import StudySummary
from scatter.storage.records.sweep import SweepSummary

if TYPE_CHECKING:
    from scatter.jobs.plan import Plan


def _console() -> Console:
    # Markup is off, since names are the user's text. A pipe gets unwrapped lines.
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200)


def _table(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(
            *("-" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        )
    _console().print(table)
    print()


def _understood(recipe: Recipe, sweeping: bool = False) -> Iterator[str]:
    for role, fragment in (("Projectile", recipe.projectile), ("Target", recipe.target)):
        basis = fragment.basis.name + " if that will do" * (sweeping and "basis" not in fragment.model_fields_set)
        travels = ", travelling" * bool(recipe.collision.translation_factors)
        yield f"{role}: {fragment.species.name} ({fragment.species.describe()}), {basis}{travels}"


@contextmanager
def progress(recipe: Recipe, sweeping: bool = False) -> Iterator[Callable[[str, float], None]]:
    """Say how the species were understood, then what the job logs, and show a bar for its stage on a terminal."""
    print(*_understood(recipe, sweeping), sep="\n", file=sys.stderr)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bars:
        task = bars.add_task("orbitals", total=1.0)
        logger, handler = logging.getLogger("scatter"), logging.StreamHandler(sys.stderr)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield lambda stage, fraction: bars.update(task, description=stage, completed=min(fraction, 0.999))
        except KeyboardInterrupt:
            print(
                "Interrupted. Earlier results are whole, and the same command resumes a sweep or study.",
                file=sys.stderr,
            )
            raise
        finally:
            logger.removeHandler(handler)


def finish(summary: Mapping[str, Any], folder: Path | None, show: Callable[[Any], None], as_json: bool) -> None:
    """Print a job's summary, as JSON or by `show`, and then its warnings and its folder."""
    if as_json:
        print(json.dumps(summary, indent=1))
    else:
        print()
        show(summary)
    sys.stdout.flush()
    for message in summary["warnings"]:
        print(f"Warning: {message}", file=sys.stderr)
    print(f"Results are in {folder}", file=sys.stderr if as_json else sys.stdout)


def show_run(summary: RunSummary) -> None:
    if "cheapest" in summary:
        _show_cheapest(summary)
    print(
        f"{summary['name']}: {summary['energy_kev_per_u']:.4g} keV/u, {summary['total_spin']}, {summary['qubits']} "
        f"qubits, {summary['determinants']:,} determinants"
    )
    _show_path(summary["trajectory"])
    _show_norms(summary)
    if "cheapest" in summary:
        _show_methods(summary)
        _show_answer(summary["answer"])
    if summary["outcome"]:
        _show_outcome(summary["outcome"])
    if summary["simulations"]:
        _show_simulations(summary["simulations"], summary["warnings"])


def _show_path(path: PathRecord) -> None:
    print(
        f"{path['kind']} path of {path['duration']:,.6g} a.u.: closest approach {path['closest_approach']:.4g} bohr, "
        f"deflection {path['deflection_deg']:.4g} deg"
    )
    if TRAJECTORIES[path["kind"]].follows_electrons:
        print(
            f"energy lost {path['energy_lost']:.4g} Eh; drift of energy {path['energy_drift']:.1e} Eh, of momentum "
            f"{path['momentum_drift']:.1e} a.u."
        )
    for role, gained in (("projectile", path.get("projectile")), ("target", path.get("target"))):
        if gained:
            vibration, rotation = gained["vibrational_energy"], gained["rotational_energy"]
            print(f"{role}: vibration {vibration:.4g} Eh, rotation {rotation:.4g} Eh")
    print()


def _show_norms(summary: RunSummary) -> None:
    rows, best = [], dict(cheapest_rows(summary, by_frame=True))
    for frame, norms in summary["norms"].items():
        gain = norms["linf"] / norms["l1"] if norms["l1"] else None
        cost = [best[frame]["method"], f"{best[frame]['toffolis']:.3g}"] if frame in best else [None, None]
        rows.append([frame, f"{norms['terms']:,}", f"{norms['l1']:.6g}", f"{norms['linf']:.6g}", gain, *cost])
    _table(["frame", "terms", "L1", "Linf", "gain", "cheapest method", "Toffolis (bound)"], rows)


def _show_cheapest(summary: RunSummary) -> None:
    best = summary["cheapest"]
    print(
        f"Cheapest: {best['method']} ({best['model']}) in the {best['frame']} frame, {best['toffolis']:.3g} Toffolis "
        f"on {best['logical_qubits']:,} logical qubits, for an error bound of {summary['costs']['diamond_error']:g}."
    )
    print(*filter(None, [summary.get("frame_notice")]), "", sep="\n")


def _show_methods(summary: RunSummary) -> None:
    from scatter.costs.cost import PARTS

    rows = []
    for frame, row in cheapest_rows(summary):
        total, parts = row["toffolis"] or 0, row["parts"] or {}
        shares = (f"{parts[part] / total:.0%}" if parts.get(part) else None for part in PARTS)
        rows.append([row["method"], row["model"], frame, f"{total:.3g}", f"{row['logical_qubits']:,}", *shares])
    _table(["method", "model", "best frame", "Toffolis", "qubits", *PARTS], rows)


def _show_answer(answer: AnswerRecord) -> None:
    print(f"A probability to +- {answer['precision']:g} by the cheapest method, on a surface code:")
    rows = []
    for name, each in (("sampling", answer["sampling"]), ("amplitude estimation", answer["amplitude_estimation"])):
        if each is not None:
            machine = each["machine"]
            sizes = (machine["physical_error"], machine["physical_qubits"], machine["hours"]) if machine else ()
            needs = [f"{size:.2g}" for size in sizes] or ["-"] * 3
            rows.append([name, readable.count(each["evolutions"]), f"{each['toffolis']:.3g}", *needs])
    _table(["by", "evolutions", "Toffolis", "physical error", "physical qubits", "hours"], rows)
    print(f"Left out: {answer['left_out']}.\n")


def _show_outcome(outcome: Outcome) -> None:
    print(f"From {outcome['initial']}:")
    rows = (
        [f"{state['projectile']} + {state['target']}", state["channel"], f"{state['probability']:.6f}"]
        for state in outcome["states"][:6]
        if state["probability"] > 1e-6
    )
    _table(["final states (projectile + target)", "channel", "probability"], rows)


def _show_simulations(simulations: Sequence[Simulation], warnings: Sequence[str]) -> None:
    rows = (
        [
            each["method"],
            each["frame"],
            each.get("requested_error"),
            each["steps"] and f"{each['steps']:,}",
            _infidelity(each),
            each.get("predicted_infidelity"),
            each.get("infidelity_bound"),
        ]
        for each in simulations
    )
    _table(["method", "frame", "error asked", "steps", "infidelity (run)", "(predicted)", "(bound)"], rows)
    for each in simulations:
        if "note" in each and not any(each["note"] in message for message in warnings):
            print(f"{each['method']}: {each['note']}")


def _infidelity(record: Simulation) -> str:
    if record["infidelity"] is None:
        return "not run"
    if "infidelity_floor" in record:
        return f"< {record['infidelity_floor']:.0e}"
    spread = f" +- {record['infidelity_standard_error']:.1g}" if "infidelity_standard_error" in record else ""
    return f"{record['infidelity']:.3g}{spread}"


def show_sweep(summary: SweepSummary) -> None:
    spins = summary.get("spins", [])
    shares = " + ".join(f"{Fraction(spin['weight']).limit_denominator(1000)} {spin['total_spin']}" for spin in spins)
    print(
        f"From {summary['initial']}, averaged over the total spin as {shares}:"
        if spins
        else f"From {summary['initial']}:"
    )
    rows, error_columns = [], {"error_cm2": "numerical error only"}
    if "ladder" in summary:
        error_columns = {"error_cm2": "numerical error", "basis_error_cm2": "basis error"}
    for row in summary["cross_sections"]:
        same = {"energy_kev_per_u": row["energy_kev_per_u"], "channel": row["channel"]}
        alone = [sum((each["sigma_cm2"] for each in where(spin["cross_sections"], **same)), 0.0) for spin in spins]
        known = [f"{each['sigma_cm2']:.3g} ({each['source']})" for each in where(summary["published"], **same)]
        errors = (f"{row[key]:.1e}" if key in row else None for key in error_columns)  # type: ignore[literal-required]
        rows.append([*same.values(), row["sigma_cm2"], *errors, *alone, known[0] if known else None])
    by_spin = [f"{spin['total_spin']} alone" for spin in spins]
    _table(["keV/u", "channel", "sigma (cm2)", *error_columns.values(), *by_spin, "published"], rows)
    names = [method.name for method in PAPERS_METHODS]
    if priced := [row for row in summary["total_gates"] if any(name in row for name in names)]:
        frame, error = summary["frame"], summary["diamond_error"]
        print(f"Gates to run every point once, {frame} frame, diamond error {error:g} (bound):")
        _table(["keV/u", *names], ([row["energy_kev_per_u"], *map(row.get, names)] for row in priced))
    print(f"{summary['computed']:,} points computed, {summary['resumed']:,} resumed; method {summary['method']}.")


def show_study(summary: StudySummary) -> None:
    from scatter.reports.study.report import headline

    print(headline(summary), "The report is report.html.", sep="\n\n")


def show_plan(plan: "Plan", as_json: bool) -> None:
    record = plan.record()
    if as_json:
        print(json.dumps(record, indent=1))
        return
    print(*_understood(plan.recipe), "", sep="\n")
    _table(
        ["", "basis functions", "frozen orbitals", "active orbitals", "active electrons"],
        [["projectile", *record["projectile"].values()], ["target", *record["target"].values()]],
    )
    _table(["stage", "time"], ([name, readable.duration(seconds)] for name, seconds in record["stages"].items()))
    print(f"{plan.size}: {plan.estimate}. The time is good to a factor of 3 on two idle cores.")
    for text in filter(None, (record["choice"], record["refusal"] and f"It would be refused. {record['refusal']}")):
        print(f"\n{text}")


def show_catalogue() -> None:
    recipes = {name: load_recipe(path) for name, path in shipped_recipes().items()}
    _table(
        ["recipe", "pair", "trajectory", "description"],
        (
            [
                name,
                f"{each.projectile.species.name} on {each.target.species.name}",
                each.collision.trajectory,
                each.description,
            ]
            for name, each in recipes.items()
        ),
    )
    print(f"Methods: {', '.join(simulated_names())}")
