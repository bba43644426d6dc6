"""The methods in order of their Toffoli gates at the study's error, measured or guaranteed, and their figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from scatter.methods.catalogue import METHODS, Tuning
from scatter.methods.tuning.trial import CONVERGED
from scatter.reports.figure_style import figure, legend_below, literal, method_style
from scatter.reports.rows import column, distinct, where
from scatter.reports.study.fits import Fit, power_law
from scatter.reports.words import method_label
from scatter.storage.records.study import MeasuredCost, StudySummary

#: The columns of a measured run by which methods are ranked, with what each is called.
MEASURES = {"error": "with the phase", "error_without_phase": "without the phase"}
# qDRIFT's infidelity falls as 1 / steps.
_SAMPLING_SLOPE = 0.5
# Costs over this many times the least leave the figure, or the close contests would be lost in it.
_DRAWN_RANGE = 2e5


@dataclass(frozen=True)
class Place:
    """A `method`'s `toffolis`. They are `extrapolated` if no runs were made on one side of the error."""

    method: str
    toffolis: float
    extrapolated: bool = False
    fit: Fit | None = None


@dataclass(frozen=True)
class Ranking:
    """On one `collision`: the places, cheapest first, under each of `MEASURES` and when the error is `guaranteed`."""

    collision: str
    measured: dict[str, list[Place]]
    guaranteed: list[Place]

    @property
    def columns(self) -> list[dict[str, Place]]:
        """The three rankings, each by its methods' names."""
        return [{place.method: place for place in places} for places in (*self.measured.values(), self.guaranteed)]

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(name for places in self.columns for name in places))


def rankings(summary: StudySummary) -> list[Ranking]:
    """One for each collision that was ranked."""
    runs, bounds = summary["tables"].get("measured", []), summary["tables"].get("guaranteed", [])
    error, found = summary["error"], []
    for collision in distinct([*bounds, *runs], "collision"):
        own, measured = where(runs, collision=collision), {}
        for key in MEASURES:
            places = (_place(_runs(own, method, key), key, error) for method in distinct(own, "method"))
            measured[key] = sorted(filter(None, places), key=lambda place: place.toffolis)
        rows = sorted(where(bounds, collision=collision, error=error), key=lambda row: row["toffolis"])
        found.append(Ranking(collision, measured, [Place(row["method"], row["toffolis"]) for row in rows]))
    return found


def _runs(rows: Sequence[MeasuredCost], method: str, key: str) -> list[MeasuredCost]:
    """The method's runs that bear on the error `key`. Of the Dyson series', those that no other beats in both ways."""
    runs = [row for row in where(rows, method=method) if row["tuned_for"] in (None, key)]
    if METHODS[method].tuning is not Tuning.OWN:
        return runs
    runs = [runs[index] for index in np.lexsort((column(runs, key), column(runs, "toffolis")))]
    errors = column(runs, key)
    return [row for index, row in enumerate(runs) if errors[index] < errors[:index].min(initial=np.inf)]


def _place(runs: Sequence[MeasuredCost], key: str, error: float) -> Place | None:
    if not runs:
        return None
    name, errors = runs[0]["method"], column(runs, key)
    if METHODS[name].tuning is Tuning.OWN:
        # The series' cost climbs by whole orders and bits, so it is read off, not fitted.
        best = next((row for row, own in zip(runs, errors, strict=True) if own <= error), None)
        return None if best is None else Place(name, best["toffolis"], best["fitted"])
    slope = _SAMPLING_SLOPE if METHODS[name].tuning is Tuning.PREDICTION else None
    fit = power_law(column(runs, "toffolis"), errors, error, slope)
    return None if fit is None else Place(name, fit.cost, fit.extrapolated, fit)


def draw_rankings(summary: StudySummary, path: Path) -> None:
    """A row of panels for each collision: the two measured errors, and then the guaranteed one."""
    tables, error, ranked = summary["tables"], summary["error"], rankings(summary)
    with figure(path, (10, 1 + 3.4 * len(ranked)), (len(ranked), 3), pdf=True, sharey="row") as (drawn, axes):
        for ranking, panels in zip(ranked, axes.reshape(-1, 3), strict=True):
            name, runs = literal(ranking.collision), where(tables.get("measured", []), collision=ranking.collision)
            for panel, (key, words) in zip(panels, MEASURES.items(), strict=False):
                fits = {place.method: place.fit for place in ranking.measured[key]}
                for method in distinct(runs, "method"):
                    _draw_runs(panel, _runs(runs, method, key), key, fits.get(method))
                panel.set(title=f"{name}: measured", xlabel=f"state error, {words}")
            for place in ranking.guaranteed:
                rows = where(tables["guaranteed"], collision=ranking.collision, method=place.method)
                style = method_style(place.method)
                panels[2].plot(
                    column(rows, "error"), column(rows, "toffolis"), label=method_label(place.method), **style
                )
            panels[2].set(title=f"{name}: guaranteed", xlabel="diamond-norm error")
            panels[0].set_ylabel("Toffoli gates")
            for panel in panels:
                panel.axvline(error, color="black", linewidth=0.4, zorder=0)
                panel.set(xscale="log", yscale="log", xlim=(max(CONVERGED, 2 * error), error / 30))
            lowest, highest = panels[0].get_ylim()
            least = min(panel.dataLim.y0 for panel in panels)
            panels[0].set_ylim(max(lowest, least / 2), min(highest, _DRAWN_RANGE * least))
        legend_below(drawn, 4)


def _draw_runs(panel: Axes, runs: Sequence[MeasuredCost], key: str, fit: Fit | None) -> None:
    """The runs as points, hollow if they rest on a fit themselves, and the curve that the ranking reads."""
    if not (runs := [row for row, own in zip(runs, column(runs, key), strict=True) if 0 < own < CONVERGED]):
        return
    method, errors, toffolis = runs[0]["method"], column(runs, key), column(runs, "toffolis")
    style, hollow = method_style(method), column(runs, "fitted") > 0
    line: dict[str, Any] = style | {"marker": ""}
    points: dict[str, Any] = style | {"linestyle": ""}
    panel.plot([], [], label=method_label(method), **style)
    panel.plot(errors[~hollow], toffolis[~hollow], **points)
    panel.plot(errors[hollow], toffolis[hollow], markerfacecolor="white", **points)
    if fit is not None:
        ends = np.array([min(*fit.fitted, fit.target), max(*fit.fitted, fit.target)])
        panel.plot(ends, fit(ends), **line)
    elif METHODS[method].tuning is Tuning.OWN:
        panel.plot(errors, toffolis, drawstyle="steps-pre", zorder=1, **line)
