"""Running a recipe's quantum algorithms on a collision, against its exact final state."""

from dataclasses import asdict, replace
from typing import cast

import numpy as np

from scatter.collision.collision import Collision
from scatter.costs.measured import SYNTHESIS_SHARE, price_result
from scatter.encoding.jordan_wigner import determinant_places, qubit_state
from scatter.methods.catalogue import METHODS
from scatter.methods.tuning.search import Attempt
from scatter.methods.tuning.trial import Trial, given
from scatter.methods.tuning.tune import aim
from scatter.numerics.progress import Progress
from scatter.recipes import schema
from scatter.storage.records.run import Simulation


def trial_on(collision: Collision, frame: str, final: np.ndarray, error: float) -> Trial:
    """Put a collision on qubits in a `frame`, with its exact `final` state over determinants, good to `error`."""
    initial, exact = (qubit_state(collision.states.sector, state) for state in (collision.initial_state, final))
    return Trial(collision.hamiltonian(frame), initial, exact, exact_error=error)


def attempt(
    trial: Trial, name: str, settings: schema.Simulation, seed: int | None = None, progress: Progress | None = None
) -> Attempt:
    """Run the method of that `name` as a recipe's `settings` ask, with another `seed` if one is given."""
    request = replace(settings.request_of(name), seed=settings.seed if seed is None else seed)
    return aim(trial, METHODS[name], request, settings.time_budget, settings.steps is not None, progress)


def simulation_record(name: str, frame: str, found: Attempt, collision: Collision) -> Simulation:
    """Return a method's entry in a run's summary, with the price of the steps that it ran and its own outcome."""
    measured = (
        found.measurement.as_json() if found.measurement else {"label": "bound", "steps": None, "infidelity": None}
    )
    others = given(
        steps_for_error=found.steps_for_error and asdict(found.steps_for_error),
        note=found.note,
        predicted_infidelity=found.predicted_infidelity,
        requested_error=found.requested_error,
    )
    own = _price_and_outcome(name, frame, found, collision)
    return cast(Simulation, {"method": name, "frame": frame, **measured, **others, **own})


def _price_and_outcome(name: str, frame: str, found: Attempt, collision: Collision) -> dict[str, object]:
    if found.measurement is None:
        return {"toffolis": None}
    result, synthesis = found.measurement.result, SYNTHESIS_SHARE * collision.recipe.simulation.error_of(name)
    cost = price_result(collision.sizes(frame), METHODS[name], result, synthesis)
    # Single rotations may leave a shot with the wrong number of electrons, and that part has no outcome.
    indices, signs = determinant_places(collision.states.sector)
    counts = collision.states.electrons_on_projectile(signs * result.states[:, indices])
    return {"toffolis": cost and cost.toffolis, "electrons_on_projectile": counts.mean(axis=0).tolist()}
