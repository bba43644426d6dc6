"""The independent experiments of a study. Each returns rows for one or more of its tables."""

from dataclasses import asdict
from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np

from scatter import shipped
from scatter.costs.measurement import measure
from scatter.costs.pricing import table
from scatter.costs.window import shortest_window, window_gain, windowed
from scatter.electronic.states.dimer_potential import interaction_energy
from scatter.encoding.jordan_wigner import qubit_state
from scatter.errors import InputError
from scatter.hamiltonians.norms.clock import Profile, sum_profile
from scatter.methods.settings import Dyson, Exact, ProductFormula, QDrift
from scatter.methods.simulate import simulate
from scatter.recipes.recipe import FRAMES, Recipe, load_recipe
from scatter.recipes.units import convert, kev_per_u
from scatter.trajectories.prescribed import lennard_jones_potential
from scatter.workflows import limits
from scatter.workflows.partners import partners
from scatter.workflows.prepare import Collision, prepare, trajectory_of
from scatter.workflows.trials import Trial

Tables = dict[str, list[dict[str, Any]]]
REFERENCE_ERROR = 1e-9
MAX_SCANNED_QUBITS = 60
_COST_ERRORS = [10.0**-power for power in range(1, 9)]
_CLOCK_TICKS = 40
_PAPER_TEXT = {
    "lennard_jones.well_depth": "10 K",
    "lennard_jones.r_m": "2.6 angstrom",
    "collision.speed": "1350 m/s",
}


@lru_cache(maxsize=1)
def _collision(recipe: Recipe) -> Collision:
    return prepare(recipe)


@lru_cache(maxsize=1)
def _trial(recipe: Recipe) -> Trial:
    collision = _collision(recipe)
    limits.check_job(recipe.changed({"simulation.methods": "qdrift"}), collision.states)
    final = collision.evolve(np.array([collision.trajectory.duration]), REFERENCE_ERROR)[0]
    exact = qubit_state(collision.states.sector, final)
    return Trial(collision.hamiltonian(recipe.simulation.frame), collision.qubit_state(), exact)


def _rows(**columns: Any) -> list[dict[str, Any]]:
    """Rows from columns, among which single values are repeated."""
    arrays = np.broadcast_arrays(*columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*(array.tolist() for array in arrays), strict=True)]


def _gains(profile: Profile, error: float) -> dict[str, float]:
    """Of a diamond-norm `error`, the window may take half: that is a quarter of it in the spectral norm."""
    fair = window_gain(profile, shortest_window(profile, error / 4))
    return {
        "l1": profile.l1,
        "linf": profile.linf,
        "gain": profile.linf / profile.l1 if profile.l1 else 1.0,
        "window_gain": fair,
    }


def paper_figure(_: Recipe) -> Tables:
    """Figure 1's points, the path that fits them, and the path that the paper's text describes."""
    points = shipped.table("helium_figure")
    seconds, metres, joules = (
        np.array([float(row[key]) for row in points]) for key in ("time_s", "distance_m", "potential_j")
    )
    kelvin = joules * convert(1.0, "K") / convert(1.0, "J")
    rows = _rows(curve="published", time_ps=seconds * 1e12, distance_angstrom=metres * 1e10, potential_kelvin=kelvin)
    agreement = []
    for name, changes in (("fitted", {}), ("text", _PAPER_TEXT)):
        recipe = load_recipe("helium", changes)
        path = trajectory_of(recipe, partners(recipe))
        times = np.linspace(0, path.duration, 1001)
        distances = path.distance(times)
        potential = convert(lennard_jones_potential(distances, *recipe.lennard_jones_parameters()), "K")
        rows += _rows(
            curve=name,
            time_ps=convert(times, "ps"),
            distance_angstrom=convert(distances, "angstrom"),
            potential_kelvin=potential,
        )
        misses = convert(path.distance(seconds / convert(1.0, "s")), "angstrom") - metres * 1e10
        agreement.append({"curve": name, "points": len(points), "largest_miss_angstrom": float(np.abs(misses).max())})
    return {"paper_figure": rows, "paper_agreement": agreement}


def path(recipe: Recipe, kind: str) -> Tables:
    recipe = recipe.changed({"collision.trajectory": kind})
    found = trajectory_of(recipe, partners(recipe))
    times = np.union1d(np.linspace(0, found.duration, 600), found.landmarks())
    potential = np.interp(times, *found.potential) if found.potential else None
    ends = {
        "trajectory": kind,
        "closest_approach": found.closest_approach,
        "energy_drift": found.energy_drift,
    }
    return {
        "paths": _rows(trajectory=kind, time=times, distance=found.distance(times), potential=potential),
        "path_ends": [ends],
    }


def helium_potential(_: Recipe, basis: str, distances: list[float]) -> Tables:
    """In a basis, or the published and Lennard-Jones curves for the basis "published"."""
    if basis == "published":
        points = shipped.table("helium_potential")
        model = lennard_jones_potential(np.array(distances), *load_recipe("helium").lennard_jones_parameters())
        rows = [
            {
                "basis": basis,
                "distance": float(row["distance_bohr"]),
                "kelvin": float(row["potential_kelvin"]),
            }
            for row in points
        ]
        return {"potential": rows + _rows(basis="Lennard-Jones", distance=distances, kelvin=convert(model, "K"))}
    plain, corrected = convert(np.array([interaction_energy("He", basis, distance) for distance in distances]), "K").T
    return {"potential": _rows(basis=basis, distance=distances, kelvin=plain, counterpoise_kelvin=corrected)}


def norms(recipe: Recipe) -> Tables:
    collision, tables = _collision(recipe), Tables(norms=[], gains=[], clock=[], costs=[])
    times = np.union1d(np.linspace(0, collision.trajectory.duration, 1200), collision.path.integrals.nodes())
    for frame in FRAMES:
        hamiltonian = collision.hamiltonian(frame)
        profile, sizes = sum_profile(hamiltonian.coefficients), measure(hamiltonian)
        tables["norms"] += _rows(frame=frame, time=times, norm=profile(times))
        sized = {"frame": frame, "qubits": hamiltonian.qubits, "terms": int(hamiltonian.active().sum())}
        tables["gains"].append(sized | _gains(profile, recipe.simulation.error))
        tables["clock"] += _rows(
            frame=frame,
            time=profile.inverse_clock((np.arange(_CLOCK_TICKS) + 0.5) / _CLOCK_TICKS * profile.l1),
        )
        for error in sorted({*_COST_ERRORS, recipe.simulation.error}, reverse=True):
            tables["costs"] += [{"frame": frame} | asdict(cost) for cost in table(sizes, error)]
    return tables


def predictions(recipe: Recipe) -> Tables:
    trial = _trial(recipe)
    stayed = float(abs(np.vdot(trial.exact, trial.initial)) ** 2)
    idle = simulate(windowed(trial.hamiltonian, (0.0, 0.0)), trial.initial, Exact(1e-6)).states[0]
    found = {"overlap_with_start": stayed, "error_without_v": float(np.linalg.norm(idle - trial.exact))}
    return {"predictions": [trial.constants | found | {"reference_error": REFERENCE_ERROR}]}


def sampling(recipe: Recipe, name: str, infidelity: float, shots: int, budget: float, required: bool) -> Tables:
    """The run predicted to reach `infidelity`. Over the `budget` it is left out, or if `required` cut short."""
    trial, seed = _trial(recipe), recipe.simulation.seed
    steps = max(1, ceil(trial.constants[name] / infidelity))
    affordable = max(1, int(budget / trial.seconds(QDrift(1, shots, rescaled=name == "qdrift"))))
    if steps > affordable and not required:
        return {}
    steps = min(steps, affordable)
    record = trial.measure(QDrift(steps, shots, seed + steps, rescaled=name == "qdrift"))[0]
    kept = {
        key: record[key] for key in ("steps", "shots", "infidelity", "infidelity_standard_error", "infidelity_bound")
    }
    return {"sampling": [{"method": name, **kept, "predicted_infidelity": trial.constants[name] / steps}]}


def dyson(recipe: Recipe, name: str, error: float, budget: float) -> Tables:
    trial, method = _trial(recipe), Dyson(error, rescaled=name == "dyson")
    if (seconds := trial.seconds(method)) > budget:
        raise InputError(f"It takes about {seconds:.2g} s, over this study's {budget:g} s a run.")
    record = trial.measure(method)[0]
    kept = {key: record[key] for key in ("steps", "error", "diamond_bound", "success_probability")}
    return {"dyson": [{"method": name, "requested_error": error, "queries": record["details"]["queries"], **kept}]}


def product(recipe: Recipe, order: int, rescaled: bool, budget: float) -> Tables:
    """Errors as the steps double, until the budget is spent or the reference's own error is near."""
    trial, steps = _trial(recipe), 2
    rows: list[dict[str, Any]] = []
    while not rows or (
        rows[-1]["error"] > 1e3 * REFERENCE_ERROR and 2 * trial.seconds(ProductFormula(order, steps, rescaled)) < budget
    ):
        error = trial.measure(ProductFormula(order, steps, rescaled))[0]["error"]
        rows.append({"order": order, "clock": "rescaled" if rescaled else "plain", "steps": steps, "error": error})
        # Nothing is learnt while the state is simply wrong.
        steps *= 8 if error > 1 and steps < 1000 else 2
    return {"product": rows}


def measured_window(recipe: Recipe, rounds: int) -> Tables:
    """The shortest window found by bisection in which the exact state, phase included, keeps to the error."""
    trial, allowed = _trial(recipe), recipe.simulation.error / 4
    profile = sum_profile(trial.hamiltonian.coefficients)
    safe, unsafe, error = min(allowed, profile.l1), profile.l1, None
    for _ in range(rounds):
        dropped = float(np.sqrt(safe * unsafe))
        cut = windowed(trial.hamiltonian, shortest_window(profile, dropped))
        miss = float(np.linalg.norm(simulate(cut, trial.initial, Exact(allowed / 100)).states[0] - trial.exact))
        safe, unsafe, error = (dropped, unsafe, miss) if miss <= allowed else (safe, dropped, error)
    start, stop = shortest_window(profile, safe)
    return {
        "window": [
            {
                "start": start,
                "stop": stop,
                "state_error": error,
                "window_gain": window_gain(profile, (start, stop)),
            }
        ]
    }


def _small_enough(recipe: Recipe) -> Collision:
    if (qubits := partners(recipe).system.layout.qubits) > MAX_SCANNED_QUBITS:
        raise InputError(f"It has {qubits} qubits, and a study goes up to {MAX_SCANNED_QUBITS}.")
    return prepare(recipe)


def scan(recipe: Recipe, variable: str, value: float | str, changes: dict[str, str]) -> Tables:
    """The gains with some settings changed. Where the path changes, it is the whole flight in and out."""
    document = recipe.resolved()
    if variable != "basis":
        document["collision"].pop("duration", None)
    collision = _small_enough(load_recipe(document, changes))
    about = {
        "variable": variable,
        "value": value,
        "trajectory": collision.trajectory.kind,
        "qubits": collision.path.layout.qubits,
    }
    about["impact_parameter"] = collision.recipe.collision.impact_parameter
    profiles = {frame: sum_profile(collision.hamiltonian(frame).coefficients, 1e-4) for frame in FRAMES}
    return {
        "scans": [
            about | {"frame": frame} | _gains(profile, recipe.simulation.error) for frame, profile in profiles.items()
        ]
    }


def other_pair(recipe: Recipe, name: str) -> Tables:
    other = load_recipe(name)
    collision, error = _small_enough(other), recipe.simulation.error
    row: dict[str, Any] = {
        "recipe": name,
        "pair": f"{other.projectile.species.name} on {other.target.species.name}",
        "energy_kev_per_u": kev_per_u(other.speed),
        "qubits": collision.path.layout.qubits,
    }
    prices = []
    for frame in FRAMES:
        hamiltonian = collision.hamiltonian(frame)
        gains = _gains(sum_profile(hamiltonian.coefficients), error)
        row[f"gain_{frame}"] = gains["gain"]
        prices += [
            (cost.total_gates, f"{cost.method}, {frame}")
            for cost in table(measure(hamiltonian), error)
            if cost.total_gates
        ]
    gates, method = min(prices)
    return {
        "pairs": [
            row
            | {
                "l1_coulomb": gains["l1"],
                "window_gain_coulomb": gains["window_gain"],
                "cheapest": method,
                "total_gates": gates,
            }
        ]
    }
