"""The published cross sections that ship, and how a sweep's compare with them."""

from collections.abc import Sequence

import numpy as np

from scatter import readable, shipped
from scatter.collision import validity
from scatter.reports.rows import column, distinct, where
from scatter.storage.records.sweep import CrossSection, Published

#: A sweep that is further than this factor from the data is warned of.
_AGREEMENT = 1.3


def published(projectile: str, target: str) -> list[Published]:
    """List the total cross sections that ship for a pair."""
    return [
        Published(
            channel=row["channel"],
            source=row["source"],
            energy_kev_per_u=float(row["energy_kev_per_u"]),
            sigma_cm2=float(row["sigma_cm2"]),
        )
        for row in shipped.table("cross_sections")
        if (row["projectile"], row["target"]) == (projectile, target) and not row["n"]
    ]


def check_agreement(totals: Sequence[CrossSection], known: Sequence[Published]) -> None:
    """Warn of each channel that differs from its first source in `known`."""
    for channel in distinct(known, "channel"):
        source = where(known, channel=channel)[0]["source"]
        rows, ours = where(known, channel=channel, source=source), where(totals, channel=channel)
        logs = np.log(column(rows, "energy_kev_per_u")), np.log(column(rows, "sigma_cm2"))
        # Between the published points, a straight line on logarithmic axes. Beyond them, nothing.
        expected = np.exp(np.interp(np.log(column(ours, "energy_kev_per_u")), *logs, left=np.nan, right=np.nan))
        misses = [
            f"{readable.rough(ratio)} times at {row['energy_kev_per_u']:g} keV/u"
            for row, ratio in zip(ours, column(ours, "sigma_cm2") / expected, strict=True)
            if ratio < 1 / _AGREEMENT or ratio > _AGREEMENT
        ]
        if misses:
            has_basis_errors = all("basis_error_cm2" in row for row in ours)
            validity.warn(
                f"{channel} differs from {source}: it is {', '.join(misses[:5])}. error_cm2 is numerical, and leaves "
                f"out the {'error of' if has_basis_errors else 'errors of the basis and'} the model."
            )
