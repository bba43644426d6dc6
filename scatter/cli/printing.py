"""What the commands print. Results go to standard output; progress and warnings to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from scatter.recipes.recipe import METHODS, Recipe, load_recipe, shipped_recipes

Summary = dict[str, Any]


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


@contextmanager
def progress(recipe: Recipe) -> Iterator[Callable[[str, float], None]]:
    """Say how the species were understood, then show a bar for the current stage on a terminal."""
    for role, fragment in (("Projectile", recipe.projectile), ("Target", recipe.target)):
        print(
            f"{role}: {fragment.species.name} ({fragment.species.describe()}), {fragment.basis.name}",
            file=sys.stderr,
        )
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bars:
        task = bars.add_task("orbitals", total=1.0)
        try:
            yield lambda stage, fraction: bars.update(task, description=stage, completed=min(fraction, 0.999))
        except KeyboardInterrupt:
            print(
                "Interrupted. Earlier results are whole, and the same command resumes a sweep or study.",
                file=sys.stderr,
            )
            raise


def finish(summary: Summary, folder: Path | None, show: Callable[[Summary], None], as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary, indent=1))
    else:
        print()
        show(summary)
    sys.stdout.flush()
    for message in summary["warnings"]:
        print(f"Warning: {message}", file=sys.stderr)
    print(f"Results are in {folder}", file=sys.stderr if as_json else sys.stdout)


def show_run(summary: Summary) -> None:
    path = summary["trajectory"]
    print(
        f"{summary['name']}: {summary['energy_kev_per_u']:.4g} keV/u, {summary['total_spin']}, {summary['qubits']} "
        f"qubits, {summary['determinants']:,} determinants\n{path['kind']} path of {path['duration']:,.6g} a.u.: "
        f"closest approach {path['closest_approach']:.4g} bohr, deflection {path['deflection_deg']:.4g} deg"
    )
    if path["kind"] == "ehrenfest":
        print(
            f"energy lost {path['energy_lost']:.4g} Eh; drift of energy {path['energy_drift']:.1e} Eh, of momentum "
            f"{path['momentum_drift']:.1e} a.u."
        )
    for role in sorted({"target", "projectile"} & path.keys()):
        print(
            f"{role}: vibration {path[role]['vibrational_energy']:.4g} Eh, rotation "
            f"{path[role]['rotational_energy']:.4g} Eh"
        )
    print()
    rows = []
    for frame, norms in summary["norms"].items():
        gates = {
            cost["method"]: float(cost["total_gates"]) for cost in summary["costs"][frame] if cost["model"] == "lcu"
        }
        gain = norms["linf"] / norms["l1"] if norms["l1"] else None
        rows.append(
            [
                frame,
                norms["terms"],
                f"{norms['l1']:.6g}",
                f"{norms['linf']:.6g}",
                gain,
                gates["qdrift"],
                gates["dyson"],
            ]
        )
    _table(["frame", "terms", "L1", "Linf", "gain", "qDRIFT gates (bound)", "Dyson gates (bound)"], rows)
    if summary["outcome"]:
        print(f"From {summary['outcome']['initial']}:")
        states = [state for state in summary["outcome"]["states"][:6] if state["probability"] > 1e-6]
        _table(
            ["final states (projectile + target)", "channel", "probability"],
            (
                [
                    f"{state['projectile']} + {state['target']}",
                    state["channel"],
                    f"{state['probability']:.6f}",
                ]
                for state in states
            ),
        )
    if summary["simulations"]:
        _table(
            ["method", "frame", "steps", "infidelity (run)", "(predicted)", "(bound)"],
            (
                [
                    each["method"],
                    each["frame"],
                    each["steps"] and f"{each['steps']:,}",
                    _infidelity(each),
                    each.get("predicted_infidelity"),
                    each.get("infidelity_bound"),
                ]
                for each in summary["simulations"]
            ),
        )
    for each in summary["simulations"]:
        if "note" in each:
            print(f"{each['method']}: {each['note']}")


def _infidelity(record: Summary) -> str:
    if record["infidelity"] is None:
        return "not run"
    spread = f" +- {record['infidelity_standard_error']:.1g}" if "infidelity_standard_error" in record else ""
    return f"{record['infidelity']:.3g}{spread}"


def show_sweep(summary: Summary) -> None:
    print(f"From {summary['initial']}:")
    known = {(row["energy_kev_per_u"], row["channel"]): row for row in reversed(summary["published"])}
    rows = []
    for row in summary["cross_sections"]:
        match = known.get((row["energy_kev_per_u"], row["channel"]))
        reference = match and f"{match['sigma_cm2']:.3g} ({match['source']})"
        rows.append([row["energy_kev_per_u"], row["channel"], row["sigma_cm2"], f"{row['error_cm2']:.1e}", reference])
    _table(["keV/u", "channel", "sigma (cm2)", "numerical error only", "published"], rows)
    methods = ("qdrift", "uniform", "dyson", "dyson-plain")
    print(
        f"Gates to run every point once, {summary['frame']} frame, diamond error {summary['diamond_error']:g} (bound):"
    )
    _table(
        ["keV/u", *methods],
        ([row["energy_kev_per_u"], *(row[name] for name in methods)] for row in summary["total_gates"]),
    )
    print(f"{summary['computed']:,} points computed, {summary['resumed']:,} resumed; method {summary['method']}.")


def show_study(summary: Summary) -> None:
    from scatter.workflows.study.findings import headline

    print(*headline(summary), "The report is report.html.", sep="\n\n")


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
    print(f"Methods: {', '.join(METHODS)}")
