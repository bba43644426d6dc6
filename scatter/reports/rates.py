"""The table and the figure of a sweep's rate coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scatter.reports import pages
from scatter.reports.document import Chart, Report, Rows, Section, Table
from scatter.reports.figure_style import curve_styles, legend_beside, logarithmic_axes, new_figure
from scatter.reports.rows import column, distinct, where, write_table
from scatter.reports.sweep.figures import explain_grades, graded_line
from scatter.reports.words import channel_label, plus_minus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("rates.csv", "rates.png")
#: The figure leaves out a channel whose rates are all below this share of the largest.
_SHOWN_SHARE = 1e-4


def _totals(rows: Rows) -> Rows:
    """List the rates of whole channels, without those by n and l."""
    return where(rows, fragment=None)


def _rate(row: Mapping[str, Any]) -> str:
    if row["rate_cm3_per_s"] is None:
        return "not given"
    return plus_minus(row["rate_cm3_per_s"], row["uncertainty_cm3_per_s"])


def _draw(title: str, rows: Rows) -> Figure | None:
    given = [row for row in _totals(rows) if row["rate_cm3_per_s"]]
    if not given:
        return None
    drawn, (panel,) = new_figure(title, (7.5, 4.2))
    least, styles = _SHOWN_SHARE * column(given, "rate_cm3_per_s").max(), curve_styles()
    for channel in distinct(given, "channel"):
        own = where(given, channel=channel)
        x, rates, errors = (column(own, key) for key in ("temperature_ev", "rate_cm3_per_s", "uncertainty_cm3_per_s"))
        if rates.max() > least:
            graded_line(panel, x, rates, errors, own, label=channel_label(channel), **next(styles))
    panel.set(xlabel="temperature (eV)", ylabel="rate coefficient (cm³/s)")
    logarithmic_axes(panel)
    explain_grades(panel, given)
    legend_beside(drawn)
    return drawn


def rates_report(rows: Rows, title: str) -> Report:
    """Gather the table and the figure of the `rows` of rates.csv."""
    columns: dict[str, Any] = {
        "temperature (eV)": "temperature_ev",
        "channel": "channel",
        "rate (cm³/s)": _rate,
        "quality": "quality",
    }
    table, chart = Table("rates", _totals, columns, remark="reason"), Chart("rates", partial(_draw, title))
    return Report(title, [], [], [Section("Rate coefficients", "", table, chart, brief=True)], rows)


def write_rates(rows: Rows, title: str, folder: Path) -> None:
    """Write rates.csv and rates.png."""
    write_table(folder / "rates.csv", rows)
    pages.draw_figures(rates_report(rows, title), folder, ["png"])
