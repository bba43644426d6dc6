"""What a study's tables show. The words are in templates/findings.jinja."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby
from math import inf

import numpy as np

from scatter.methods.catalogue import QDRIFT, UNIFORM
from scatter.workflows.rows import column, distinct, where
from scatter.workflows.study.records import (
    DysonRun,
    FrameCost,
    FrameGains,
    PotentialPoint,
    SampledRun,
    ScanPoint,
    StudySummary,
)

#: A ratio of errors within this factor of 1 is no difference.
_CLEAR_RATIO = 1.5
#: A state error above this has not begun to converge.
_UNCONVERGED = 0.3


class Verdict(StrEnum):
    """What the rescaled clock does for a product formula."""

    HELPS = "helps"
    HURTS = "hurts"
    SAME = "little difference"
    UNKNOWN = "neither has converged"


@dataclass(frozen=True)
class Clocks:
    """A product formula's state errors on both clocks, at the most `steps` that both reached."""

    order: int
    steps: int
    plain: float
    rescaled: float

    @property
    def verdict(self) -> Verdict:
        if min(self.plain, self.rescaled) > _UNCONVERGED:
            return Verdict.UNKNOWN
        if self.plain > _CLEAR_RATIO * self.rescaled:
            return Verdict.HELPS
        return Verdict.HURTS if self.rescaled > _CLEAR_RATIO * self.plain else Verdict.SAME


@dataclass(frozen=True)
class Winner:
    """The `method` and `frame` that are cheapest at errors from the `largest` to the `smallest`."""

    method: str
    frame: str
    largest: float
    smallest: float


@dataclass(frozen=True)
class Measured:
    """A `value` with its standard `error`."""

    value: float
    error: float


class Findings:
    """The numbers that a report quotes, chosen and derived from a study's tables."""

    def __init__(self, summary: StudySummary) -> None:
        self.tables = summary["tables"]
        self.gains: dict[str, FrameGains] = {row["frame"]: row for row in self.tables["gains"]}

    def cheapest(self, **values: object) -> FrameCost:
        """The row with the fewest gates, of those that have these `values`."""
        rows = where(self.tables["costs"], **values)
        return min(rows, key=lambda row: inf if row["total_gates"] is None else row["total_gates"])

    def winners(self) -> list[Winner]:
        best = [self.cheapest(error=error) for error in distinct(self.tables["costs"], "error")]
        found = []
        for (method, frame), rows in groupby(best, lambda row: (row["method"], row["frame"])):
            errors = column(rows, "error")
            found.append(Winner(method, frame, errors.max(), errors.min()))
        return found

    def at_the_well(self) -> list[PotentialPoint]:
        """The lowest published point of helium's potential, and then each basis' value at its distance."""
        rows = self.tables["potential"]
        well = min(where(rows, basis="published"), key=lambda row: row["kelvin"], default=None)
        if well is None:
            return []
        return [well, *(row for row in where(rows, distance=well["distance"]) if "counterpoise_kelvin" in row)]

    def longest_samplings(self) -> list[SampledRun]:
        runs = (where(self.tables.get("sampling", []), method=method.name) for method in (QDRIFT, UNIFORM))
        return [max(rows, key=lambda row: row["steps"]) for rows in runs if rows]

    def sampling_ratio(self) -> Measured | None:
        """How many times the steps of continuous qDRIFT uniform sampling takes, for equal infidelity."""
        rows = self.tables.get("sampling", [])
        continuous, uniform = (_fitted_constant(where(rows, method=method.name)) for method in (QDRIFT, UNIFORM))
        if continuous is None or uniform is None:
            return None
        ratio = uniform.value / continuous.value
        return Measured(ratio, ratio * np.hypot(uniform.error / uniform.value, continuous.error / continuous.value))

    def dyson_runs(self) -> list[DysonRun]:
        return sorted(self.tables.get("dyson", []), key=lambda row: (row["method"], -row["requested_error"]))

    def scan_ends(self) -> list[tuple[ScanPoint, ScanPoint]]:
        """The first and last point of each scan, in the Coulomb frame."""
        rows = where(self.tables["scans"], frame="coulomb")
        scans = (where(rows, variable=variable) for variable in distinct(rows, "variable"))
        return [(scan[0], scan[-1]) for scan in scans if len(scan) > 1]

    def some_window_drops_nothing(self) -> bool:
        return any(row["window_gain"] > 0.95 * row["gain"] for row in where(self.tables["scans"], frame="coulomb"))

    def clocks(self) -> list[Clocks]:
        rows, found = self.tables["product"], []
        for order in distinct(rows, "order"):
            plain, rescaled = (
                {row["steps"]: row["error"] for row in where(rows, order=order, clock=clock)}
                for clock in ("plain", "rescaled")
            )
            if steps := max(plain.keys() & rescaled.keys(), default=0):
                found.append(Clocks(order, steps, plain[steps], rescaled[steps]))
        return found


def saturated(infidelity: float) -> float:
    """A predicted C / steps as 1 - exp(-C / steps), which cannot pass 1."""
    return float(-np.expm1(-infidelity))


def _fitted_constant(rows: Sequence[SampledRun]) -> Measured | None:
    """C in infidelity = 1 - exp(-C / steps), from the runs that have not saturated."""
    usable = [row for row in rows if 0 < row["infidelity"] < 0.8 and row["predicted_infidelity"] < 1.5]
    if not usable:
        return None
    steps, infidelities, spreads = (column(usable, key) for key in ("steps", "infidelity", "infidelity_standard_error"))
    total, spread = -steps @ np.log1p(-infidelities), np.linalg.norm(steps * spreads / (1 - infidelities))
    return Measured(float(total) / len(usable), float(spread) / len(usable))
