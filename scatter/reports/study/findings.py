"""What a study's tables show. The words are in templates/findings.jinja."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import inf

import numpy as np

from scatter.methods.catalogue import QDRIFT, UNIFORM
from scatter.methods.formulas.schemes import SCHEMES
from scatter.reports.rows import column, distinct, where
from scatter.reports.study.fits import Fit, power_law
from scatter.reports.study.rankings import rankings
from scatter.storage.records.study import (
    DysonRun,
    FrameCost,
    FrameGains,
    PotentialPoint,
    SampledRun,
    ScanPoint,
    StudySummary,
)

#: Costs within this factor of each other are about the same.
_CLEAR_RATIO = 1.5
_SUZUKI_SWEEPS = {1: 1, 2: 2, 4: 10}
CLOCKS = ("plain", "rescaled", "adaptive")


@dataclass(frozen=True)
class Clocks:
    """The sweeps through the strings that a product formula takes to the study's error, on each clock with a fit."""

    order: int
    fits: dict[str, Fit]

    @property
    def fewest(self) -> list[str]:
        """The clock that takes the fewest, and any that take about the same. None, unless two can be compared."""
        least = min((fit.cost for fit in self.fits.values()), default=0.0)
        return [clock for clock, fit in self.fits.items() if fit.cost < _CLEAR_RATIO * least and len(self.fits) > 1]


def formula_runs(summary: StudySummary, order: int, clock: str) -> tuple[np.ndarray, np.ndarray]:
    """The sweeps and the state errors of a product formula's runs on the study's own collision."""
    tables = summary["tables"]
    if clock == "adaptive":
        runs = where(tables.get("measured", []), collision=summary["name"], method=f"product{order}-adaptive")
        return column(runs, "steps") * len(SCHEMES[order]), column(runs, "error")
    rows = where(tables.get("product", []), order=order, clock=clock)
    return column(rows, "steps") * _SUZUKI_SWEEPS[order], column(rows, "error")


def cost_key(summary: StudySummary) -> str:
    """The column by which costs are compared. A study that was stored without Toffoli counts has only its gates."""
    return "toffolis" if any(row.get("toffolis") for row in summary["tables"]["costs"]) else "total_gates"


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
        self._summary, self.tables, self.cost_key = summary, summary["tables"], cost_key(summary)
        self.unit = "Toffoli gates" if self.cost_key == "toffolis" else "two-qubit and T gates"
        self.rankings = rankings(summary)
        self.gains: dict[str, FrameGains] = {row["frame"]: row for row in self.tables["gains"]}

    def cheapest(self, **values: object) -> FrameCost:
        """The row with the fewest gates, of those that have these `values`."""
        rows = where(self.tables["costs"], **values)
        return rows[int(np.argmin(np.nan_to_num(column(rows, self.cost_key), nan=inf)))]

    def cheapest_by_frame(self) -> list[FrameCost]:
        return [self.cheapest(frame=frame, error=self._summary["error"]) for frame in self.gains]

    def winners(self) -> list[Winner]:
        best = [self.cheapest(error=error) for error in distinct(self.tables["costs"], "error")]
        found = []
        for (method, frame), rows in groupby(best, lambda row: (row["method"], row["frame"])):
            errors = column(rows, "error")
            found.append(Winner(method, frame, errors.max(), errors.min()))
        return found

    def viscosities(self) -> tuple[list[str], list[list[object]]]:
        """Return the headings and the rows of the table of helium's viscosity, in μPa s."""
        rows = self.tables["viscosity"]
        headings = ["potential", *(f"{each:g} K" for each in distinct(rows, "temperature_k"))]
        own = {name: where(rows, potential=name) for name in distinct(rows, "potential")}
        return headings, [[name, *(1e6 * row["viscosity_pa_s"] for row in each)] for name, each in own.items()]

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
        found, error = [], self._summary["error"]
        for order in distinct(self.tables["product"], "order"):
            fits = {clock: power_law(*formula_runs(self._summary, order, clock), error) for clock in CLOCKS}
            found.append(Clocks(order, {clock: fit for clock, fit in fits.items() if fit}))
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
