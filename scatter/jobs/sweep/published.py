"""The published cross sections that ship, and how a sweep's compare with them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from scatter import readable, shipped
from scatter.collision import validity
from scatter.errors import InputError
from scatter.recipes.readers.points import read_points
from scatter.recipes.readers.text import shown
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import FragmentTable
from scatter.reports.databases.collisiondb import is_same_pair
from scatter.reports.rows import distinct, where
from scatter.reports.sweep.tables import PROCESSES, main_table, published_at
from scatter.storage.records.sweep import CrossSection, ProcessCrossSection, Published, SweepSummary

#: A sweep that is further than this factor from the data is warned of.
AGREEMENT = 1.3


def published(recipe: Recipe) -> list[Published]:
    """List the total cross sections that ship for a pair in its initial states. Isotopes share their element's."""
    return list(_published(_identity(recipe.projectile), _identity(recipe.target)))


def _identity(fragment: FragmentTable) -> tuple[object, ...]:
    """Return what a fragment must share with a published one: its nuclei's charges, its own charge and its state."""
    species = fragment.species
    return tuple(sorted(species.symbols)), species.charge, species.spin, species.excitation, fragment.state


@cache
def _published(projectile: tuple[object, ...], target: tuple[object, ...]) -> tuple[Published, ...]:
    rows = [row for row in shipped.table("cross_sections") if not row["n"]]
    names = {row[role] for row in rows for role in ("projectile", "target")}
    identities = {name: _identity(FragmentTable.model_validate({"species": name})) for name in names}
    return tuple(
        Published(
            channel=row["channel"],
            source=row["source"],
            energy_kev_per_u=float(row["energy_kev_per_u"]),
            sigma_cm2=float(row["sigma_cm2"]),
        )
        for row in rows
        if (identities[row["projectile"]], identities[row["target"]]) == (projectile, target)
    )


def users_points(recipe: Recipe, paths: Sequence[str | Path]) -> list[Published]:
    """Read the user's own points. A file that names its reaction must be of the recipe's elements and charges."""
    pair, points = (recipe.projectile.species, recipe.target.species), []
    for path in paths:
        for point in read_points(Path(path).expanduser(), pair[0].mass, pair[1].mass):
            if point.pair and not is_same_pair(point.pair, *pair):
                raise InputError(
                    f"{path} is for {shown(point.pair)}, and this sweep is of {pair[0].name} on {pair[1].name}. Choose "
                    "a file of the same pair, with the projectile first."
                )
            row = Published(
                channel=point.channel,
                source=point.source,
                energy_kev_per_u=point.energy_kev_per_u,
                sigma_cm2=point.sigma_cm2,
            )
            points.append(row | {"uncertainty_cm2": point.uncertainty_cm2} if point.uncertainty_cm2 else row)
    return points


def under_leading_names(points: Sequence[Published], recipe: Recipe, summary: SweepSummary) -> list[Published]:
    """Name the capture of a pair's only electron as the report's first table does, since both names mean the same."""
    if recipe.projectile.species.electrons + recipe.target.species.electrons > 1:
        return list(points)
    names = ("single_capture", "capture_1")
    leading = names[main_table(summary) is not PROCESSES]
    return [each | {"channel": leading} if each["channel"] in names else each for each in points]


def disagreement(known: Sequence[Published], channel: str, energy: float, sigma: float) -> tuple[str, float] | None:
    """Return the source nearest to a cross section at an `energy` in keV/u, and the ratio of ours to theirs."""
    sources = published_at(known, channel, energy)
    ratios = [(each["source"], float(np.divide(sigma, each["published_cm2"]))) for each in sources if sigma > 0]
    return min(ratios, key=lambda each: abs(np.log(each[1])), default=None)


def check_agreement(totals: Sequence[CrossSection | ProcessCrossSection], known: Sequence[Published]) -> None:
    """Warn of each channel that differs from all its sources in `known`."""
    for channel in distinct(known, "channel"):
        ours, misses = where(totals, channel=channel), defaultdict(list)
        for row in ours:
            source, ratio = disagreement(known, channel, row["energy_kev_per_u"], row["sigma_cm2"]) or ("", 1.0)
            if max(ratio, 1 / ratio) > AGREEMENT:
                misses[source].append(f"{readable.rough(ratio)} times at {row['energy_kev_per_u']:g} keV/u")
        left_out = "error of" if all("basis_error_cm2" in row for row in ours) else "errors of the basis and"
        for source, each in misses.items():
            validity.warn(
                f"{channel} differs from {source}: it is {validity.listed(each)}. The stated uncertainty leaves out "
                f"the {left_out} the model."
            )
