"""What a quantum computer would take to find a cross section, from three representative collisions."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import roots_jacobi

from scatter.collision import validity
from scatter.collision.collision import Angles, collide, with_motion
from scatter.collision.partners import partners
from scatter.costs.comparison import Comparison
from scatter.costs.measurement import Sizes
from scatter.costs.pricing import guaranteed_error, price_answer
from scatter.encoding.sizes import collision_sizes, fragment_sizes
from scatter.recipes.recipe import Recipe

# Gauss's points for a mean over a disc, whose radius runs from -1 to 1. The first is at a fifth of the radius.
_POINTS, _WEIGHTS = roots_jacobi(3, 0, 1)
# The norms are bounded to this relative error, which is far below what the mean over three collisions resolves.
_NORM_TOLERANCE = 3e-3
# On every pair of docs/explanation/costs.md the cheapest method is in one of these frames.
_FRAMES = ("lab", "coulomb")

#: Finds the sizes of a collision, by frame.
Sizing = Callable[[Recipe], dict[str, Sizes]]


@dataclass(frozen=True)
class CrossSectionPrice:
    """The `toffolis` in all of sampling a cross section to a `relative_precision`, by the cheapest `method`.

    Attributes:
        frame: The frame in which that method is cheapest.
        evolutions: The number of collisions that are sampled, one at a time.
        logical_qubits: The most that one of them takes.
        error: The diamond-norm error that each is guaranteed to meet.
    """

    method: str
    frame: str
    relative_precision: float
    evolutions: int
    toffolis: float
    logical_qubits: int
    error: float


def price_cross_section(
    recipe: Recipe,
    speed: float,
    orientations: tuple[Angles, Angles],
    radius: float,
    cross_section: float,
    relative_precision: float = 0.1,
    spread: Callable[[Sizing, Sequence[Recipe]], Iterable[dict[str, Sizes]]] = map,
) -> CrossSectionPrice:
    """Price a cross section σ = π b_max² p, where p is a probability's mean over a disc of impact parameters.

    Each evolution takes a fresh impact parameter, so p(1 - p)/δ² of them give p with a standard error of δ. Their mean
    price is that of three collisions, with the Pauli strings unshifted, and with the states prepared and read.

    Args:
        recipe: The sweep's recipe, with its model named.
        speed: The collision's speed, in atomic units.
        orientations: The target's and the projectile's.
        radius: b_max, beyond which the channel's probability is negligible, in bohr.
        cross_section: σ, in bohr².
        relative_precision: δ / p.
        spread: Does what `map` does, and may share the three collisions among workers.
    """
    probability = min(cross_section / (math.pi * radius**2), 1.0)
    precision = relative_precision * probability
    radii = (radius * (1 + _POINTS) / 2).tolist()
    recipes = [with_motion(recipe, speed, each, orientations) for each in radii]
    collisions = list(spread(partial(_sizes, error=precision), recipes))
    evolutions, found = max(math.ceil(probability * (1 - probability) / precision**2), 1), []
    # One method serves the whole disc. Each collision's cheapest is a candidate.
    candidates = (Comparison.at(sizes, precision).best() for sizes in collisions)
    for frame, row in {(each.frame, each.row.method): each for each in candidates}.values():
        estimates = [price_answer(sizes[frame], row, precision).sampling for sizes in collisions]
        mean = float(np.average([each.toffolis / each.evolutions for each in estimates], weights=_WEIGHTS))
        qubits = max(each.logical_qubits for each in estimates)
        error = max(guaranteed_error(sizes[frame], precision) for sizes in collisions)
        price = CrossSectionPrice(row.method, frame, relative_precision, evolutions, evolutions * mean, qubits, error)
        found.append(price)
    return min(found, key=lambda price: price.toffolis)


def _sizes(recipe: Recipe, error: float) -> dict[str, Sizes]:
    recipe = recipe.model_copy(update={"simulation": recipe.simulation.model_copy(update={"error": error})})
    with validity.collected(repeat=False):
        collision = collide(recipe, partners(recipe))
    norms, states, found = collision.path.norms(_NORM_TOLERANCE), collision.states, {}
    for frame in _FRAMES:
        sizes = collision_sizes(norms, frame, collision.path.layout, states.sector.nelec, ("lcu",))
        found[frame] = replace(sizes.changed(fit_error=collision.fit_error), fragments=fragment_sizes(states))
    return found
