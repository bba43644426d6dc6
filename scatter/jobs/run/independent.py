"""One collision of independent electrons, as a run's summary and arrays."""

import numpy as np
from scipy.spatial.transform import Rotation

from scatter.collision import independent, validity
from scatter.collision.model import Model
from scatter.electronic.states.channels import FinalChannel
from scatter.electronic.states.spectrum import multiplicity
from scatter.independent.outcome import Outcome
from scatter.jobs.plan import Plan
from scatter.numerics.machine import threads_for
from scatter.recipes.readers.shells import LETTERS
from scatter.recipes.recipe import Recipe
from scatter.recipes.units import kev_per_u
from scatter.storage.files import FORMAT_VERSION, as_json
from scatter.storage.records import run as records

#: The least probability that a summary lists.
_LISTED = 1e-8
#: The times at which the trajectory is stored.
_TIMES = 401


def summary_of(plan: Plan) -> records.RunSummary:
    """Compute the run of a `plan`. It has no qubits, so it has no norms, costs or simulations."""
    recipe = plan.recipe
    with validity.collected() as warnings, threads_for(1):
        plan.warn()
        for doubt in (*validity.energy_doubts(recipe), *independent.doubts(recipe)):
            validity.warn(doubt.message)
        outcome = independent.outcome_of(recipe)
    fragments, duration = independent.fragment_records(recipe), 2 * recipe.collision.separation / recipe.speed
    electrons, spin = recipe.target.species.electrons + recipe.projectile.species.electrons, recipe.total_spin
    return {
        "format_version": FORMAT_VERSION,
        "name": recipe.name,
        "target": fragments["target"],
        "projectile": fragments["projectile"],
        "model": as_json(Model.of(recipe)),
        "total_spin": multiplicity(spin),
        "speed": recipe.speed,
        "energy_kev_per_u": kev_per_u(recipe.speed),
        "qubits": 0,
        "nelec": [(electrons + spin) // 2, (electrons - spin) // 2],
        "determinants": 1,
        "trajectory": {
            "kind": recipe.collision.trajectory,
            "duration": duration,
            "closest_approach": recipe.collision.impact_parameter,
            "closest_time": duration / 2,
            "deflection_deg": 0.0,
            "energy_lost": 0.0,
            "energy_drift": 0.0,
            "momentum_drift": 0.0,
            "separated": True,
        },
        "norms": {},
        "costs": {},
        "outcome": _record(recipe, outcome),
        "simulations": [],
        "warnings": warnings,
    }


def arrays_of(recipe: Recipe) -> records.Arrays:
    """Return the nuclei's straight line, with the target's nuclei first."""
    collision, given = recipe.collision, (recipe.target, recipe.projectile)
    nuclei = [Rotation.from_euler("ZYZ", each.orientation).apply(np.array(each.species.coordinates)) for each in given]
    moves = np.repeat([False, True], list(map(len, nuclei)))
    z = np.linspace(-collision.separation, collision.separation, _TIMES)
    apart = np.column_stack([np.full(_TIMES, collision.impact_parameter), np.zeros(_TIMES), z])
    positions = np.vstack(nuclei) + moves[:, None] * apart[:, None]
    return {
        "trajectory/times": (z - z[0]) / recipe.speed,
        "trajectory/positions": positions,
        "trajectory/velocities": np.zeros_like(positions) + np.outer(moves, [0.0, 0.0, recipe.speed]),
        "trajectory/distance": np.linalg.norm(apart, axis=1),
        "trajectory/symbols": np.array([symbol for each in given for symbol in each.species.symbols]),
        "trajectory/on_projectile": moves,
    }


def _record(recipe: Recipe, outcome: Outcome) -> records.Outcome:
    own = recipe.projectile.species.electrons
    counts = np.zeros(own + recipe.target.species.electrons + 1)
    for ending, probability in outcome.endings.items():
        counts[own + ending.gained] += probability
    listed = sorted(((each, p) for each, p in outcome.channels.items() if p > _LISTED), key=lambda item: -item[1])
    return {
        "initial": independent.initial_label(recipe),
        "electrons_on_projectile": counts.tolist(),
        "totals": {str(each): probability for each, probability in listed if each.is_total},
        "states": [_state(recipe, each, p) for each, p in listed if each.subshell and _is_finest(each)],
        "state_error": independent.CLOSE_STATE_ERROR,
        "processes": outcome.processes,
    }


def _is_finest(channel: FinalChannel) -> bool:
    """Whether a subshell is not the sum of others, as a whole shell is."""
    return bool(channel.subshell and (channel.subshell.n is None or channel.subshell.l is not None))


def _state(recipe: Recipe, channel: FinalChannel, probability: float) -> records.FinalState:
    """Name both fragments' ions, and the subshell of the electron that has moved."""
    place, moved = channel.subshell, channel.kind.electrons
    assert place is not None
    label = (
        "other n"
        if place.l is None
        else f"{place.n}{LETTERS[place.l]}"
        if place.l < len(LETTERS)
        else f"n={place.n}, l={place.l}"
    )
    names = {}
    for role in ("projectile", "target"):
        species, is_meant = getattr(recipe, role).species, role == place.fragment
        names[role] = species.ion_name(species.charge + (-moved if is_meant else moved)) + f"({label})" * is_meant
    return {
        "projectile": names["projectile"],
        "target": names["target"],
        "channel": str(channel.kind),
        "probability": probability,
    }
