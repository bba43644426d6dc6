"""What every database's writer takes: the pair, and the rows that are fit to be exported."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import scatter
from scatter.errors import InputError
from scatter.recipes.species import Species
from scatter.reports.rows import where
from scatter.storage.records.quality import Quality, grade_of

Row = Mapping[str, Any]
#: The letters of l, as spectroscopists write them.
LETTERS = "spdfghiklmnoqrtuv"
CAPTURE = "capture_1"
#: A part that is left out may be written as zero if it is less than this share of the total.
_SIZEABLE = 0.05


@dataclass(frozen=True)
class Partner:
    """The projectile or the target. An `excited` one has its outer electron's `n` and `l`, where they are known."""

    species: Species
    excited: bool = False
    n: int | None = None
    l: int | None = None  # noqa: E741


@dataclass(frozen=True)
class Tables:
    """A sweep's `totals`, `processes` and `shells` that are to be exported, and the rows that are `left_out`."""

    projectile: Partner
    target: Partner
    totals: Sequence[Row]
    processes: Sequence[Row]
    shells: Sequence[Row]
    left_out: Sequence[Row]
    trajectory: str

    @property
    def method(self) -> str:
        return f"Semiclassical close coupling on {self.trajectory} trajectories, by scatter {scatter.__version__}."

    def captured(self) -> dict[float, dict[tuple[int, int | None] | None, Row]]:
        """Return single capture's rows by energy, under (n, l), (n, None) for a whole shell, or None for the total.

        These formats have no way to mark a missing value, and readers take it for zero. So the shells end at
        the highest that every energy has, and an energy is left out if it lacks a sizeable part of a lower one.
        """
        totals = {row["energy_kev_per_u"]: row for row in where(self.totals, channel=CAPTURE)}
        shells = [row for row in where(self.shells, channel=CAPTURE, fragment="projectile") if row["n"]]
        highest = {
            energy: max((row["n"] for row in where(shells, energy_kev_per_u=energy)), default=0) for energy in totals
        }
        last = min(filter(None, highest.values()), default=0)
        lacking = {
            row["energy_kev_per_u"]
            for row in where(self.left_out, channel=CAPTURE, fragment="projectile")
            if row["n"] and row["n"] <= last and row["energy_kev_per_u"] in totals
            if row["sigma_cm2"] > _SIZEABLE * totals[row["energy_kev_per_u"]]["sigma_cm2"]
        }
        found: dict[float, dict[tuple[int, int | None] | None, Row]] = {
            energy: {None: totals[energy]} for energy in sorted(totals) if highest[energy] and energy not in lacking
        }
        for row in shells:
            if row["n"] <= last and row["energy_kev_per_u"] in found:
                found[row["energy_kev_per_u"]][row["n"], row["l"]] = row
        if not any(len(rows) > 1 for rows in found.values()):
            raise InputError(
                "This format holds single capture by n and l, and the sweep has no such row that can be exported. It "
                "needs an atomic projectile that ends with one active electron, and a basis with whole shells, as "
                "--basis auto has. Use --format collisiondb for totals, or --unreliable for rows of that quality."
            )
        return found


def quality_notes(rows: Sequence[Row]) -> list[str]:
    """Say at which energies these rows are not good, and why."""
    energies = defaultdict(list)
    for row in rows:
        if (grade := grade_of(row)).quality is not Quality.GOOD:
            energies[grade].append(f"{row['energy_kev_per_u']:g}")
    return [f"At {', '.join(each)} keV/u it is {quality}: {reason}." for (quality, reason), each in energies.items()]
