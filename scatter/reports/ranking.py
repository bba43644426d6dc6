"""Methods in order of their Toffoli gates at one measured error. `scatter.rank` and the study both read this."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, takewhile
from math import ceil, inf, isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np

from scatter.methods.catalogue import METHODS, Tuning
from scatter.methods.tuning.trial import CONVERGED
from scatter.reports import figure_style
from scatter.reports.rows import column, distinct, where
from scatter.reports.study.fits import Fit, power_law
from scatter.reports.words import method_label, three_digits
from scatter.storage.records.study import MeasuredCost

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The columns of a measured run by which methods are ranked, with what each is called.
MEASURES = {"error": "with the phase", "error_without_phase": "without the phase"}
#: Methods that are tuned in these ways vary two settings, and their cost climbs by whole orders and bits. So it is read
#: from their cheapest run that meets the error, and not from a fit.
_READ_OFF = (Tuning.OWN, Tuning.PIECES)
# qDRIFT's infidelity falls as 1 / steps.
_SAMPLING_SLOPE = 0.5
# A figure shows errors down to this many times below the one at which the methods are ranked.
_DRAWN_BELOW = 30


@dataclass(frozen=True)
class Place:
    """A `method`'s `toffolis`, which are NaN if it has no price, and its `steps`.

    They are `extrapolated` if no runs were made on one side of the error.
    """

    method: str
    toffolis: float
    extrapolated: bool = False
    fit: Fit | None = None
    steps: int | None = None


def places(rows: Sequence[MeasuredCost], measure: str, error: float) -> list[Place]:
    """Place each method whose runs show what an `error` takes in one of `MEASURES`. The cheapest comes first."""
    found = (_place(_runs(rows, method, measure), measure, error) for method in distinct(rows, "method"))
    return sorted(filter(None, found), key=lambda place: inf if isnan(place.toffolis) else place.toffolis)


def _tuning(method: str) -> Tuning:
    return METHODS[method].tuning if method in METHODS else Tuning.DOUBLING


def _runs(rows: Sequence[MeasuredCost], method: str, measure: str) -> list[MeasuredCost]:
    """List the method's runs that bear on a `measure`. Those to be read off are not beaten in both cost and error."""
    runs = [row for row in where(rows, method=method) if row["tuned_for"] in (None, measure)]
    if _tuning(method) not in _READ_OFF:
        return runs
    runs = [runs[index] for index in np.lexsort((column(runs, measure), column(runs, "toffolis")))]
    errors = column(runs, measure)
    return [row for index, row in enumerate(runs) if errors[index] < errors[:index].min(initial=np.inf)]


def _place(runs: Sequence[MeasuredCost], measure: str, error: float) -> Place | None:
    if not runs:
        return None
    name, errors = runs[0]["method"], column(runs, measure)
    # The first run from which all are within the error, since an earlier one that is may have been lucky.
    within = list(takewhile(lambda index: errors[index] <= error, reversed(range(len(runs)))))
    enough = runs[within[-1]] if within else None
    if _tuning(name) not in _READ_OFF and not (enough and enough.get("steps") == 1):
        slope = _SAMPLING_SLOPE if _tuning(name) is Tuning.PREDICTION else None
        fit, by_steps = (power_law(column(runs, cost), errors, error, slope) for cost in ("toffolis", "steps"))
        steps = ceil(by_steps.cost) if by_steps else None
        if fit:
            # A whole number of steps reaches a slightly smaller error, and it is those steps that are priced.
            reached = error * (by_steps.cost / steps) ** by_steps.slope if by_steps and steps else error
            return Place(name, float(fit(np.array(reached))), fit.extrapolated, fit, steps)
        if by_steps and isnan(runs[0]["toffolis"]):
            return Place(name, nan, by_steps.extrapolated, steps=steps)
    return Place(name, enough["toffolis"], enough["fitted"], steps=enough.get("steps")) if enough else None


def draw_measured(
    panel: Axes, rows: Sequence[MeasuredCost], measure: str, error: float, label: Callable[[str], str] = method_label
) -> None:
    """Draw each priced method's runs as points, and the curve from which its place is read."""
    fits, methods = {place.method: place.fit for place in places(rows, measure, error)}, distinct(rows, "method")
    # Users' methods take the colours that ours leave free, and markers of their own.
    taken = {METHODS[method].colour for method in methods if method in METHODS}
    free = [colour for colour in figure_style.PALETTE if colour not in taken] or [figure_style.ink()]
    users = zip(cycle(free), cycle("*PXh"))
    for method in methods:
        style = figure_style.method_style(method)
        if method not in METHODS:
            colour, marker = next(users)
            style |= {"color": colour, "marker": marker, "linestyle": "-", "markersize": 5}
        # Matplotlib leaves out of a legend any label that begins with an underscore.
        name = figure_style.literal(label(method)).lstrip("_")
        _draw_runs(panel, _runs(rows, method, measure), measure, fits.get(method), style, name)
    panel.set_xlabel(f"state error, {MEASURES[measure]}")


def mark_error(panel: Axes, error: float) -> None:
    """Give a panel of costs against errors its logarithmic axes, and a line at the `error` of the ranking."""
    panel.axvline(error, color=figure_style.ink(), linewidth=0.4, zorder=0)
    panel.set(xscale="log", yscale="log", xlim=(max(CONVERGED, 2 * error), error / _DRAWN_BELOW))


def _draw_runs(
    panel: Axes, runs: Sequence[MeasuredCost], measure: str, fit: Fit | None, style: Mapping[str, Any], label: str
) -> None:
    """Draw one method. A point is hollow if its error rests on a fit itself."""
    shown = [row for row, own in zip(runs, column(runs, measure), strict=True) if 0 < own < CONVERGED]
    if not (shown := [row for row in shown if row["toffolis"] > 0]):
        return
    method, errors, toffolis = shown[0]["method"], column(shown, measure), column(shown, "toffolis")
    hollow = column(shown, "fitted") > 0
    line: dict[str, Any] = {**style, "marker": ""}
    points: dict[str, Any] = {**style, "linestyle": ""}
    panel.plot([], [], label=label, **style)
    panel.plot(errors[~hollow], toffolis[~hollow], **points)
    panel.plot(errors[hollow], toffolis[hollow], markerfacecolor="white", **points)
    if fit is not None:
        ends = np.array([min(*fit.fitted, fit.target), max(*fit.fitted, fit.target)])
        panel.plot(ends, fit(ends), **line)
    elif _tuning(method) in _READ_OFF:
        panel.plot(errors, toffolis, drawstyle="steps-pre", zorder=1, **line)


class Ranking:
    """What `rank` returns. Printed, it is its table."""

    def __init__(
        self, subject: str, methods: Sequence[str], runs: Sequence[MeasuredCost], measure: str, error: float
    ) -> None:
        self._subject = subject
        self._methods, self._runs, self._measure, self._error = methods, runs, measure, error

    def table(self) -> list[dict[str, Any]]:
        """List each `method`'s `steps` and `toffolis`, cheapest first, and whether they are `extrapolated`.

        A method that has no price has None for its Toffolis. One that came nowhere near the error has None for both.
        """
        found = {place.method: place for place in places(self._runs, self._measure, self._error)}
        found |= {name: Place(name, nan) for name in self._methods if name not in found}
        return [
            {"method": name, "steps": each.steps, "toffolis": _whole(each.toffolis), "extrapolated": each.extrapolated}
            for name, each in found.items()
        ]

    def runs(self) -> list[dict[str, Any]]:
        """List every run that was made: its `method`, `steps`, `error` and `toffolis`."""
        runs: list[Any] = [row for name in self._methods for row in _runs(self._runs, name, self._measure)]
        return [
            {
                "method": row["method"],
                "steps": row["steps"],
                "error": row[self._measure],
                "toffolis": _whole(row["toffolis"]),
            }
            for row in runs
        ]

    def figure(self) -> Figure:
        """Draw the runs' Toffoli gates against their errors, as a Matplotlib figure."""
        with figure_style.styled():
            drawn, (panel,) = figure_style.new_figure(self._subject, (5.5, 4.2))
            draw_measured(panel, self._runs, self._measure, self._error, label=str)
            mark_error(panel, self._error)
            panel.set_ylabel("Toffoli gates")
            figure_style.legend_below(drawn, 3)
            return figure_style.finished(drawn)

    def __repr__(self) -> str:
        return f"<Ranking of {', '.join(row['method'] for row in self.table())} at an error of {self._error:g}>"

    def __str__(self) -> str:
        width = max(len(name) for name in ("method", *self._methods))
        lines = [f"{self._subject}, at a state error of {self._error:g}, {MEASURES[self._measure]}:"]
        lines.append(f"{'method':<{width}}{'steps':>10}{'Toffolis':>12}")
        for row in self.table():
            steps, toffolis = ("-" if row[key] is None else three_digits(row[key]) for key in ("steps", "toffolis"))
            note = "extrapolated" if row["extrapolated"] else "did not reach the error" if row["steps"] is None else ""
            lines.append(f"{row['method']:<{width}}{steps:>10}{toffolis:>12}  {note}".rstrip())
        return "\n".join(lines)


def _whole(count: float) -> int | None:
    return None if isnan(count) else ceil(count)
