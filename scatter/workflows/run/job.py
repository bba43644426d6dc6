"""One collision, from its recipe to its summary, arrays and figures."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from scatter.electronic.states.spectrum import multiplicity
from scatter.encoding.jordan_wigner import qubit_state
from scatter.recipes.recipe import Recipe
from scatter.recipes.units import kev_per_u
from scatter.storage import folders, run_file
from scatter.storage.files import FORMAT_VERSION, fingerprint, staged
from scatter.storage.run_file import Run
from scatter.workflows import limits, validity
from scatter.workflows.outcome import exact_outcome, path_record
from scatter.workflows.partners import partners
from scatter.workflows.prepare import Collision, RecipeLike, Reporter, as_recipe, collide, stage
from scatter.workflows.run import figures as run_figures
from scatter.workflows.run.pricing import add_norms_and_costs, integral_arrays
from scatter.workflows.threads import threads_for
from scatter.workflows.trials import Trial


def run(
    recipe: RecipeLike,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    progress: Reporter | None = None,
) -> Run:
    """Compute a collision, and write its summary, arrays and figures in `out` (by default under `results`).

    A folder that holds other results is replaced only with `overwrite`. `progress` is told the name
    of each stage and the fraction of it that is done.
    """
    recipe = as_recipe(recipe)
    resolved = recipe.resolved()
    job = folders.Job("run", fingerprint(resolved), resolved, (*run_file.FILES, *run_figures.FILES, "export"))
    folder = folders.choose(job, recipe.name, out, overwrite)
    result = compute(recipe, progress)
    stage(progress, "figures")
    with staged(folder) as draft:
        run_file.save_run(result, draft)
        run_figures.draw_run(result, draft)
        written = tuple(path.name for path in draft.iterdir())
    folders.claim(folder, job, keep=written)
    return replace(result, folder=folder)


def compute(recipe: Recipe, reporter: Reporter | None = None) -> Run:
    """The whole run, with nothing written."""
    settings = recipe.simulation
    with validity.collected() as warnings:
        validity.check_energy(recipe)
        with threads_for(1):
            both = partners(recipe)
            limits.check_job(recipe, both.states)
            collision = collide(recipe, both, reporter)
            validity.check_path(collision.states.system, collision.trajectory)
            summary, arrays = _description(collision), integral_arrays(collision)
            summary["trajectory"], path_arrays = path_record(collision)
            arrays |= path_arrays
            add_norms_and_costs(collision, summary, arrays, reporter)
        summary["outcome"], summary["simulations"] = None, []
        if settings.methods:
            validity.check_states(both.states)
            with threads_for(both.states.sector.dimension):
                summary["outcome"], found = exact_outcome(collision, reporter)
            arrays = found | arrays
        if set(settings.methods) - {"exact"}:
            exact = qubit_state(both.states.sector, arrays["states/final"])
            trial = Trial(collision.hamiltonian(settings.frame), collision.qubit_state(), exact)
            with threads_for(1):
                summary["simulations"] = [
                    trial.attempt(name, settings, stage(reporter, name))[0]
                    for name in settings.methods
                    if name != "exact"
                ]
    return Run(summary | {"warnings": warnings}, arrays, recipe.resolved())


def _description(collision: Collision) -> dict[str, Any]:
    recipe, states, path = collision.recipe, collision.states, collision.path
    summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "name": recipe.name}
    for role, given, fragment in zip(
        ("target", "projectile"), (recipe.target, recipe.projectile), states.system.fragments, strict=True
    ):
        summary[role] = {
            "species": given.species.name,
            "understood_as": given.species.describe(),
            "basis": given.basis.name,
            "orbitals": fragment.norb,
            "frozen_core": fragment.ncore,
        }
    return summary | {
        "total_spin": multiplicity(states.spin),
        "speed": collision.trajectory.start.speed,
        "energy_kev_per_u": kev_per_u(collision.trajectory.start.speed),
        "qubits": path.layout.qubits,
        "nelec": list(states.sector.nelec),
        "determinants": states.sector.dimension,
        "integrals": {
            "nodes": len(path.integrals.nodes()),
            "tolerance": recipe.simulation.integral_tolerance,
            "largest_error": float(path.errors.max()),
            "integrated_error": float(path.errors @ path.integrals.widths),
        },
    }
