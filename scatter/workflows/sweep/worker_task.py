"""One point of a sweep. This is all that a worker runs; it touches no file."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from scatter.costs.measurement import sizes_in
from scatter.costs.pricing import table
from scatter.encoding.jordan_wigner import determinant_places, qubit_state
from scatter.errors import ComputationError, InputError, TooClose
from scatter.hamiltonians.norms.clock import sum_profile
from scatter.recipes.recipe import FRAMES, Recipe
from scatter.recipes.schema import SPEED_KEYS
from scatter.storage.files import fingerprint
from scatter.workflows import validity
from scatter.workflows.outcome import check_norm, final_channels, totals
from scatter.workflows.partners import Partners, partners
from scatter.workflows.prepare import Collision, collide
from scatter.workflows.trials import Trial

STATE_ERROR = 1e-5
_NORM_TOLERANCE = 3e-3
_SHIFTS = (0.0, 1 / 32, 1 / 16, 1 / 8, 1 / 4)
_STORED = 1e-12
Angles = tuple[float, float, float]


@dataclass(frozen=True)
class Point:
    """The `orientations` are the target's and the projectile's."""

    speed: float
    orientations: tuple[Angles, Angles]
    impact_parameter: float

    @property
    def key(self) -> str:
        return fingerprint([self.speed, self.orientations, self.impact_parameter])


def at_point(recipe: Recipe, point: Point, shift: float = 0.0) -> Recipe:
    """The point's own recipe. Its values were checked with the sweep's, and are not read again."""
    motion = dict.fromkeys(SPEED_KEYS) | {"speed": point.speed, "impact_parameter": point.impact_parameter + shift}
    tables: dict[str, Any] = {"collision": recipe.collision.model_copy(update=motion)}
    for role, angles in zip(("target", "projectile"), point.orientations, strict=True):
        tables[role] = getattr(recipe, role).model_copy(update={"orientation": angles})
    return recipe.model_copy(update=tables)


@lru_cache(maxsize=16)
def _partners(recipe: Recipe, orientations: tuple[Angles, Angles]) -> Partners:
    return partners(at_point(recipe, Point(1.0, orientations, 1.0)))


def compute_point(recipe: Recipe, point: Point) -> dict[str, Any]:
    """The point's record, or {"failure": why}."""
    try:
        with validity.collected(repeat=False) as warnings:
            record = _record(recipe, point)
    except (InputError, ComputationError, MemoryError, np.linalg.LinAlgError) as error:
        return {"failure": str(error) or type(error).__name__}
    return record | {"warnings": warnings}


def _clear_path(recipe: Recipe, point: Point) -> tuple[Collision, float]:
    """The collision, moved outward by the least shift that lets the nuclei clear each other."""
    both = _partners(recipe, point.orientations)
    for shift in _SHIFTS[:-1]:
        with suppress(TooClose):
            return collide(at_point(recipe, point, shift), both, tabulated=True), shift
    return collide(at_point(recipe, point, _SHIFTS[-1]), both, tabulated=True), _SHIFTS[-1]


def _record(recipe: Recipe, point: Point) -> dict[str, Any]:
    collision, shift = _clear_path(recipe, point)
    if not collision.trajectory.separated:
        raise ComputationError("The fragments did not separate, so there is no outcome. Lengthen the duration.")
    validity.check_path(collision.states.system, collision.trajectory)
    final = collision.evolve(np.array([collision.trajectory.duration]), STATE_ERROR)[0]
    check_norm(final, STATE_ERROR)
    settings = recipe.simulation
    record: dict[str, Any] = {"shift": shift, "exact": _probabilities(collision, final[None]), "norms": {}}
    for frame in FRAMES:
        hamiltonian = collision.hamiltonian(frame)
        profile = sum_profile(hamiltonian.coefficients, _NORM_TOLERANCE)
        record["norms"][frame] = {"l1": profile.l1, "linf": profile.linf}
        if frame != settings.frame:
            continue
        costs = table(sizes_in(hamiltonian, ("lcu",), _NORM_TOLERANCE), settings.error)
        record["total_gates"] = {cost.method: float(cost.total_gates or 0) for cost in costs}
        if settings.methods[0] != "exact":
            # Each point draws its own samples, whichever worker runs it.
            own = settings.model_copy(update={"seed": int(fingerprint([settings.seed, point.key])[:12], 16)})
            trial = Trial(
                hamiltonian, *(qubit_state(collision.states.sector, each) for each in (collision.initial_state, final))
            )
            measured, result = trial.attempt(settings.methods[0], own)
            if result is None:
                raise ComputationError(measured["note"])
            indices, signs = determinant_places(collision.states.sector)
            record["simulated"] = _probabilities(collision, signs * result.states[:, indices])
    return record


def _probabilities(collision: Collision, states: np.ndarray) -> dict[str, float]:
    """The mean over shots, by kind of channel and by "kind: final states". Elastic scattering is left out."""
    mean: dict[str, float] = defaultdict(float)
    for state in states:
        channels = final_channels(collision, state)
        resolved = {
            f"{channel.kind}: {channel.label}": value
            for channel, value in channels.items()
            if channel.kind != "unbound"
        }
        for name, value in (totals(channels) | resolved).items():
            if value > _STORED and not name.startswith("elastic"):
                mean[name] += value / len(states)
    return dict(mean)
