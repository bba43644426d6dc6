"""What one of a sweep's cross sections would cost on a quantum computer."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from scatter.collision.cross_section_price import Sizing, price_cross_section
from scatter.costs.measurement import Sizes
from scatter.errors import ComputationError, InputError
from scatter.jobs.fingerprints import physics
from scatter.jobs.sweep.compute import by_spin
from scatter.jobs.sweep.results import EnergyResult
from scatter.jobs.workers import Failure, Workers
from scatter.recipes.recipe import Recipe
from scatter.storage import checkpoints
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import fingerprint

#: The impact parameters that are sampled hold this share of the cross section.
_SAMPLED_SHARE = 0.99


def cross_section_price(energies: Sequence[EnergyResult], folder: Path, workers: Workers) -> dict[str, object] | None:
    """Price the largest cross section at the highest energy whose points have gates, and keep that in the `folder`."""
    priced = [
        each for each in energies if each.last.cross_sections and all(own.total_gates for own in each.last.points)
    ]
    if not priced:
        return None
    energy = priced[-1]
    found, integral = energy.last.cross_sections, energy.last.integrals[0]
    channel = max((each for each in found if each.is_total), key=lambda each: found[each].value)
    radius, left = 0.0, _SAMPLED_SHARE * integral.cross_sections.get(channel, found[channel]).value
    for b, area in sorted(integral.quadrature.weights().items()):
        if left > 0 and b:
            radius, left = b, left - area * integral.results[b].probabilities.get(channel, 0.0)
    recipe = by_spin(energy.last.recipe)[integral.spin]
    arguments = energy.speed, integral.orientations, radius, found[channel].value
    store, key = (
        Checkpoints(folder / "checkpoints" / "price", physics(recipe)),
        fingerprint([*arguments[:3], f"{arguments[3]:.6g}"]),
    )
    if (stored := store.load(key)) and stored.revision == checkpoints.MODEL_REVISION:
        return stored.record
    try:
        price = price_cross_section(recipe, *arguments, spread=partial(_sized_by, workers))
    except (InputError, ComputationError):
        return None  # A line that passes through a nucleus has no price, and the cross sections stand without one.
    store.save(key, record := {"energy_kev_per_u": energy.energy_kev_per_u, "channel": str(channel), **asdict(price)})
    return record


def _sized_by(workers: Workers, sizing: Sizing, recipes: Sequence[Recipe]) -> list[dict[str, Sizes]]:
    """Return the sizes of each recipe's collision, in their order."""
    found = {}
    for recipe, sizes in workers.map(sizing, recipes):
        if isinstance(sizes, Failure):
            raise ComputationError(sizes.reason)
        found[recipe] = sizes
    return [found[recipe] for recipe in recipes]
