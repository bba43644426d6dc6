"""What L1 scaling gains on one collision: a plan of experiments, resumed from checkpoints, and its report."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from scatter.errors import ComputationError, InputError
from scatter.recipes.recipe import Recipe, load_recipe, shipped_recipes
from scatter.storage import folders
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import FORMAT_VERSION, fingerprint, staged, write_json
from scatter.storage.run_file import versions
from scatter.workflows import limits, validity
from scatter.workflows.partners import Partners, partners
from scatter.workflows.prepare import RecipeLike, Reporter, as_recipe, trajectory_of
from scatter.workflows.study import experiments, report
from scatter.workflows.workers import workers as start_workers

#: An experiment's name in `experiments`, and its arguments after the recipe.
Step = tuple[Any, ...]


@dataclass(frozen=True)
class Study:
    """A finished study's `summary`, whose "tables" hold every number, and the `folder` with its report."""

    summary: dict[str, Any]
    folder: Path


def study(
    recipe: RecipeLike,
    out: str | Path | None = None,
    *,
    quick: bool = False,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
) -> Study:
    """Run the study, resuming from what `out` already holds, and write its figures, tables and report.html."""
    recipe = as_recipe(recipe)
    job = folders.Job(
        "study",
        fingerprint([recipe.resolved(), quick]),
        recipe.resolved(),
        (*report.FILES, "summary.json", "checkpoints"),
    )
    folder = folders.choose(job, f"{recipe.name} {'quick ' * quick}study", out, overwrite)
    with validity.collected() as warnings:
        validity.check_energy(recipe)
        both = partners(recipe)
        limits.check_job(recipe.changed({"simulation.methods": "none"}), both.states)
        if recipe.collision.trajectory != "ehrenfest":
            trajectory_of(recipe, both)
    steps, checkpoints = plan(recipe, both, quick), Checkpoints(folder / "checkpoints", job.fingerprint)
    with start_workers(workers) as mapper:
        folders.claim(folder, job)
        records = {fingerprint(step): checkpoints.load(fingerprint(step)) for step in steps}
        # The norms come first and alone: if they fail, so would all the rest.
        for group in (steps[:1], steps[1:]):
            for step, record in mapper(
                partial(_attempt, recipe), [step for step in group if records[fingerprint(step)] is None]
            ):
                if step == steps[0] and "tables" not in record:
                    raise (
                        InputError(record["refused"]) if "refused" in record else ComputationError(record["failure"])
                    )
                records[fingerprint(step)] = record
                if "failure" not in record:
                    checkpoints.save(fingerprint(step), record)
                if progress:
                    progress("experiments", sum(each is not None for each in records.values()) / len(steps))
    tables: experiments.Tables = defaultdict(list)
    missing = []
    for step in steps:
        record = records[fingerprint(step)] or {}
        for name, rows in record.get("tables", {}).items():
            tables[name] += rows
        name = " ".join(str(part) for part in step[:3] if not isinstance(part, list))
        if step[0] != "other_pair":
            warnings += [
                f"{text} ({name})" for text in record.get("warnings", []) if not any(text in old for old in warnings)
            ]
        if "tables" not in record:
            missing.append({"experiment": name, "reason": record.get("refused") or record["failure"]})
    summary = {
        "format_version": FORMAT_VERSION,
        "name": recipe.name,
        "quick": quick,
        "pair": [
            f"{each.species.name} ({each.species.describe()}; {each.basis.name})"
            for each in (recipe.projectile, recipe.target)
        ],
        "trajectory": recipe.collision.trajectory,
        "frame": recipe.simulation.frame,
        "error": recipe.simulation.error,
        "recipe": recipe.resolved(),
        "versions": versions(),
        "tables": dict(tables),
        "not_computed": missing,
        "warnings": warnings,
    }
    with staged(folder) as draft:
        write_json(draft / "summary.json", summary, indent=None)
        report.write_study(summary, draft)
    return Study(summary, folder)


def _attempt(recipe: Recipe, step: Step) -> dict[str, Any]:
    """A refusal is final, and is stored. A failure is tried again on resuming."""
    try:
        with validity.collected(repeat=False) as warnings:
            tables = getattr(experiments, step[0])(recipe, *step[1:])
    except InputError as error:
        return {"refused": str(error)}
    except (ComputationError, MemoryError) as error:
        return {"failure": str(error) or "Memory ran out."}
    return {"tables": tables, "warnings": warnings}


def plan(recipe: Recipe, both: Partners, quick: bool) -> list[Step]:
    """The experiments, the longest early. Budgets are in estimated seconds, so the plan is the same everywhere."""
    steps: list[Step] = [("norms",)]
    shots, budget = (4, 5.0) if quick else (8, 420.0)
    targets = (0.3, 0.1, 0.03) if quick else (1.0, 0.5, 0.25, 0.1, 0.05, 0.01)
    steps += [
        ("sampling", name, target, shots, budget, target == targets[0])
        for name in ("uniform", "qdrift")
        for target in reversed(targets)
    ]
    steps += [
        ("dyson", name, error, 8.0 if quick else 150.0)
        for name in ("dyson-plain", "dyson")
        for error in ((1e-2,) if quick else (1e-1, 1e-3, 1e-5, 1e-7))
    ]
    steps += [("product", order, rescaled, 2.0 if quick else 60.0) for order in (1, 2, 4) for rescaled in (False, True)]
    steps += [("predictions",), ("measured_window", 4 if quick else 9)]

    kind, kinds = recipe.collision.trajectory, [recipe.collision.trajectory]
    # A second path is drawn only for two atoms, whose forces are cheap.
    if both.table is not None and both.states.sector.dimension <= 100:
        kinds.append("lennard-jones" if kind == "ehrenfest" else "ehrenfest")
    steps += [("path", each) for each in kinds]
    if (recipe.projectile.species.name, recipe.target.species.name) == ("He", "He"):
        distances = (
            [3.0, 4.0, 5.0, 5.6, 7.0, 9.0] if quick else [2.0, 3.0, 4.0, 4.5, 5.0, 5.3, 5.6, 6.0, 6.5, 7.0, 8.0, 9.0]
        )
        bases = ["6-31g", "cc-pvdz"] + ["aug-cc-pvdz", "cc-pvtz"] * (not quick)
        steps += [
            ("paper_figure",),
            ("helium_potential", "published", [2 + index / 20 for index in range(141)]),
        ]
        steps += [("helium_potential", basis, distances) for basis in bases]
    # Thermal Ehrenfest paths are affordable only for inert atoms in a small basis. Others fall into each other's well.
    inert = not any(each.species.charge or each.species.spin for each in (recipe.projectile, recipe.target))
    thermal = inert and len(kinds) > 1 and both.system.mol.nao <= 10
    steps += _scans(recipe, "ehrenfest" if thermal else "straight", quick)
    for name in shipped_recipes():
        other = load_recipe(name)
        if other != recipe and not (quick and other.collision.trajectory == "ehrenfest"):
            steps.append(("other_pair", name))
    return steps


def _scans(recipe: Recipe, kind: str, quick: bool) -> list[Step]:
    """One setting at a time. `kind` is the trajectory of the energy scan."""
    bases = ["sto-3g", "6-31g"]
    # On an Ehrenfest path each basis would need its own wavefunction.
    if recipe.collision.trajectory != "ehrenfest":
        bases += ["cc-pvdz"] if quick else ["cc-pvdz", "cc-pvtz"]
    steps: list[Step] = [("scan", "basis", basis, {"basis": basis}) for basis in bases]
    if recipe.collision.trajectory == "file":
        return steps
    impact = max(recipe.collision.impact_parameter, 1.0)
    energies = [1e-5, 1e-3, 1.0] if quick else [1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0]
    for energy in energies if kind == "ehrenfest" else [0.25, 1.0, 10.0]:
        changes = {
            "collision.energy": f"{energy} keV/u",
            "collision.trajectory": kind,
            "collision.impact_parameter": f"{impact} bohr",
        }
        steps.append(("scan", "energy", energy, changes))
    for variable, values in (
        ("impact_parameter", (1.0, 4.0, 8.0) if quick else (0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0)),
        ("separation", (15.0, 40.0, 400.0) if quick else (12.0, 18.0, 25.0, 40.0, 100.0, 400.0)),
    ):
        # Ehrenfest's equations are integrated along the empty flight too.
        short = [value for value in values if value <= 40 or recipe.collision.trajectory != "ehrenfest"]
        steps += [("scan", variable, value, {f"collision.{variable}": f"{value} bohr"}) for value in short]
    return steps
