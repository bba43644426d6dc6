"""The figures of a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from scatter.electronic.states.channels import Kind, Process
from scatter.recipes.species import spin_name
from scatter.reports.document import Rows
from scatter.reports.figure_style import (
    LINE_STYLES,
    curve_styles,
    ink,
    legend_below,
    legend_beside,
    literal,
    logarithmic_axes,
    new_figure,
    plain_ticks,
)
from scatter.reports.rows import column, distinct, where
from scatter.reports.sweep.findings import sweep_name
from scatter.reports.sweep.tables import PROCESSES, UNIT, graded_rows, main_table, typed_energy
from scatter.reports.words import FRAME_NAMES, channel_label
from scatter.storage.records.quality import Quality
from scatter.storage.records.sweep import PointRow, SweepSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_IMPACT, _SIGMA = "impact parameter b (bohr)", "cross section (10⁻¹⁶ cm²)"
#: The distribution over n is shown down to this share of its peak.
_SHOWN_SHARE = 1e-5
_MOST_CHANNELS, _MOST_ENERGIES = 4, 7
#: Published values are shown up to this factor beyond the sweep's energies.
_BEYOND = 3.0
#: A legend has room for this many characters of a source's name.
_LONGEST_SOURCE = 40
_SPIN_MARKERS, _PUBLISHED_MARKERS = "+12", "sD^p<>h"
_GRADES: dict[str, dict[str, Any]] = {
    Quality.GOOD: {"marker": "o", "markersize": 5, "markeredgecolor": "white", "markeredgewidth": 0.6},
    Quality.ROUGH: {"marker": "o", "markersize": 5, "markerfacecolor": "white"},
    Quality.UNRELIABLE: {"marker": "x", "markersize": 6, "markeredgewidth": 1.3},
}


class _Curve(NamedTuple):
    """The `points` of one energy and one total spin, and Matplotlib's settings for their line."""

    points: list[PointRow]
    style: dict[str, Any]


def graded_line(panel: Axes, x: np.ndarray, values: np.ndarray, errors: np.ndarray, rows: Rows, **style: Any) -> None:
    """Draw our `values` for a logarithmic axis, as a line with error bars and with each row's quality as its marker.

    An error bar that reaches zero runs to the bottom of the panel, and ends there in an arrow.
    """
    colour = style["color"]
    panel.plot(x, values, **style)
    to_zero = errors >= values
    panel.vlines(x, np.where(to_zero, values, values - errors), values + errors, color=colour, linewidth=0.8)
    for place, value in zip(x[to_zero], values[to_zero], strict=True):
        arrow = {"arrowstyle": "->", "color": colour, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
        drawn = panel.annotate("", (place, 0), (place, value), panel.get_xaxis_transform(), "data", arrow)
        # A value may lie below the panel.
        drawn.arrow_patch.set_clip_box(panel.bbox)  # type: ignore[union-attr]
        drawn.set_in_layout(False)
    qualities = np.array([row["quality"] for row in rows])
    for quality, marker in _GRADES.items():
        if (chosen := qualities == quality).any():
            panel.plot(x[chosen], values[chosen], linestyle="", color=colour, zorder=3, **marker)


def explain_grades(panel: Axes, rows: Rows) -> None:
    """Give the legend an entry for each quality among the `rows` that were drawn."""
    for quality, marker in _GRADES.items():
        if where(rows, quality=quality):
            panel.plot([], [], linestyle="", color=ink(), label=f"ours, {quality}", **marker)
    if panel.texts:
        panel.plot([], [], "v", color=ink(), markerfacecolor="none", label="error bar reaches zero")


def _cross_section_line(panel: Axes, x: np.ndarray, rows: Rows, **style: Any) -> None:
    graded_line(panel, x, column(rows, "sigma_cm2") / UNIT, column(rows, "uncertainty_cm2") / UNIT, rows, **style)


def cross_section_axes(panel: Axes) -> None:
    """Label a panel of cross sections against the energy."""
    panel.set(xlabel="energy (keV/u)", ylabel=_SIGMA)
    logarithmic_axes(panel)


def _main_channels(summary: SweepSummary) -> list[str]:
    """List the bound channels by size and then the others, of those that are published or are not tiny."""
    rows, known = summary["cross_sections"], distinct(summary["published"], "channel")
    largest = {name: column(where(rows, channel=name), "sigma_cm2").max() for name in distinct(rows, "channel")}
    last = Process.UNBOUND, Process.UNRESOLVED
    ranked = sorted(largest, key=lambda name: (Kind.parse(name).process in last, -largest[name]))
    return [name for name in ranked if name in known or largest[name] > 1e-3 * max(largest.values())][:_MOST_CHANNELS]


def _curves(summary: SweepSummary) -> list[_Curve]:
    """Choose a few of the energies, spread evenly, each with all its spins."""
    points = where(summary["points"], orientation=0)
    energies = sorted(distinct(points, "energy_kev_per_u"))
    spins = distinct(points, "total_spin") if "spins" in summary else [None]
    curves = []
    for energy, style in spread_energies(energies, max(2, _MOST_ENERGIES // max(len(spins), 1))):
        for spin, line in zip(spins, cycle(LINE_STYLES)):
            label = typed_energy(summary, energy) + ("" if spin is None else f", {spin_name(spin)}")
            own = style if spin is None else style | {"linestyle": line}
            curves.append(_Curve(where(points, energy_kev_per_u=energy, total_spin=spin), own | {"label": label}))
    return [curve for curve in curves if curve.points]


def spread_energies(energies: Sequence[float], most: int = _MOST_ENERGIES) -> list[tuple[float, dict[str, Any]]]:
    """Choose a few `energies`, spread evenly, each with a colour in their order and a style of line."""
    from matplotlib import colormaps

    count = min(len(energies), most)
    chosen = np.linspace(0, len(energies) - 1, count).round().astype(int)
    colours = colormaps["viridis"](np.linspace(0, 0.85, count))
    return [
        (energies[index], {"color": colour, "linestyle": line})
        for index, colour, line in zip(chosen, colours, cycle(LINE_STYLES))
    ]


def cross_sections(summary: SweepSummary) -> Figure | None:
    """Draw the main channels' cross sections against the energy, with each spin's and the published ones."""
    return _against_energy(summary, "cross_sections", _main_channels(summary))


def processes(summary: SweepSummary) -> Figure | None:
    """Draw the processes that experiments count, if they lead the report or any has published values."""
    rows, known = summary.get("process_cross_sections", []), distinct(summary["published"], "channel")
    names = distinct(rows, "channel")
    if main_table(summary) is not PROCESSES and not set(names) & set(known):
        return None
    # Of processes with the same values, such as single and net capture by a proton, one is enough.
    by_values: dict[bytes, str] = {}
    for name in sorted(names, key=lambda name: name not in known):
        by_values.setdefault(column(where(rows, channel=name), "sigma_cm2").astype(np.float32).tobytes(), name)
    return _against_energy(summary, "process_cross_sections", list(by_values.values()))


def _against_energy(summary: SweepSummary, table: str, channels: Sequence[str]) -> Figure | None:
    if not channels:
        return None
    parts: list[Mapping[str, Any]] = [summary, *summary.get("spins", [])]
    whole, *spins = parts
    rows = [row for row in graded_rows(whole[table]) if row["channel"] in channels]
    drawn, (panel,) = new_figure(sweep_name(summary), (8.2, 4.4))
    for channel, style in zip(channels, curve_styles(), strict=False):
        own = where(rows, channel=channel)
        _cross_section_line(panel, column(own, "energy_kev_per_u"), own, label=channel_label(channel), **style)
        for spin, marker in zip(spins, cycle(_SPIN_MARKERS)):
            own = where(spin.get(table, []), channel=channel)
            x, y = column(own, "energy_kev_per_u"), column(own, "sigma_cm2") / UNIT
            panel.plot(x, y, linewidth=0.5, marker=marker, markersize=6, **style)
        known = where(summary["published"], channel=channel)
        published_points(panel, known, style["color"], rows, channel_label(channel))
    for spin, marker in zip(spins, cycle(_SPIN_MARKERS)):
        panel.plot([], [], color=ink(), linewidth=0.5, marker=marker, markersize=6, label=f"{spin['total_spin']} alone")
    explain_grades(panel, rows)
    cross_section_axes(panel)
    legend_beside(drawn)
    return drawn


def published_points(panel: Axes, known: Rows, colour: str, ours: Rows, name: str, unit: float = UNIT) -> None:
    """Draw the `known` cross sections that are near the energies of `ours`, with a marker for each source."""
    energies = column(ours, "energy_kev_per_u")
    near = [row for row in known if energies.min() / _BEYOND <= row["energy_kev_per_u"] <= energies.max() * _BEYOND]
    for source, marker in zip(distinct(near, "source"), cycle(_PUBLISHED_MARKERS)):
        points = where(near, source=source)
        energy, sigma = column(points, "energy_kev_per_u"), column(points, "sigma_cm2") / unit
        if np.isfinite(errors := column(points, "uncertainty_cm2") / unit).any():
            panel.vlines(energy, sigma - errors, sigma + errors, color=colour, alpha=0.55, linewidth=0.8)
        panel.plot(
            energy,
            sigma,
            marker,
            color=colour,
            alpha=0.55,
            mew=0,
            ms=5,
            label=literal(f"{source[:_LONGEST_SOURCE]}, {name}"),
        )


def shells(summary: SweepSummary) -> Figure | None:
    """Draw the distribution over n of the largest channels that have one."""
    rows = [row for row in graded_rows(summary.get("shell_cross_sections", [])) if row["l"] is None]
    parts = {key: where(rows, channel=key[0], fragment=key[1]) for key in {(r["channel"], r["fragment"]) for r in rows}}
    largest = {key: column(own, "sigma_cm2").max() for key, own in parts.items() if len(distinct(own, "n")) > 1}
    shown = sorted(sorted(largest, key=lambda key: (-largest[key], key))[:2])
    if not shown:
        return None
    energies = sorted(distinct(rows, "energy_kev_per_u"))
    drawn, axes = new_figure(sweep_name(summary), (2.5 + 3 * len(shown), 3.8), (1, len(shown)))
    for panel, (channel, fragment) in zip(axes, shown, strict=True):
        own = parts[channel, fragment]
        numbers = sorted(n for n in distinct(own, "n") if n)
        for energy, style in spread_energies(energies):
            higher = where(own, energy_kev_per_u=energy, n=None)
            if named := [row for row in where(own, energy_kev_per_u=energy) if row["n"]]:
                _cross_section_line(panel, column(named, "n"), named, label=typed_energy(summary, energy), **style)
            _cross_section_line(panel, np.full(len(higher), numbers[-1] + 1), higher, **style)
        has_higher = bool(where(own, n=None))
        panel.set_xticks([*numbers, *[numbers[-1] + 1] * has_higher], [*map(str, numbers), *["other"] * has_higher])
        panel.set(xlabel=f"shell n of the {fragment}", ylabel=_SIGMA, title=channel_label(channel), yscale="log")
        panel.set_xlim(numbers[0] - 0.5, numbers[-1] + has_higher + 0.5)
        panel.set_ylim(bottom=max(panel.get_ylim()[0], _SHOWN_SHARE * largest[channel, fragment] / UNIT))
        plain_ticks(panel.yaxis)
    explain_grades(axes[-1], [row for key in shown for row in parts[key]])
    legend_below(drawn, 7)
    return drawn


def _points_title(summary: SweepSummary) -> str:
    return sweep_name(summary) + ", first orientation" * (summary["orientations"] > 1)


def probabilities(summary: SweepSummary) -> Figure | None:
    """Draw b P(b) for the two main channels, at a few energies."""
    channels, curves = _main_channels(summary)[:2], _curves(summary)
    if not channels:
        return None
    drawn, axes = new_figure(_points_title(summary), (2.5 + 3 * len(channels), 3.8), (1, len(channels)))
    for panel, channel in zip(axes, channels, strict=True):
        for points, style in curves:
            # An energy whose basis lacks the channel has no curve, which would otherwise read as zero.
            if not any(f"probability_{channel}" in row for row in points):
                continue
            impact = np.append(0.0, column(points, "impact_parameter"))
            probability = np.append(0.0, np.nan_to_num(column(points, f"probability_{channel}")))
            panel.plot(impact, impact * probability, marker=".", markersize=2.5, **style)
        panel.set(xlabel=_IMPACT, ylabel="b P(b) (bohr)", title=channel_label(channel))
        panel.locator_params(nbins=6)
    legend_below(drawn, 4)
    return drawn


def gains(summary: SweepSummary) -> Figure | None:
    """Draw L∞ / L1 against the impact parameter in each frame, at a few of the energies that have norms."""
    if not (curves := [curve for curve in _curves(summary) if "l1_lab" in curve.points[0]]):
        return None
    # A stored sweep may lack a frame.
    absent = {frame for frame in FRAME_NAMES for points, _ in curves for row in points if f"l1_{frame}" not in row}
    frames = {frame: name for frame, name in FRAME_NAMES.items() if frame not in absent}
    drawn, axes = new_figure(_points_title(summary), (0.6 + 2.2 * len(frames), 3.6), (1, len(frames)), sharey=True)
    for panel, (frame, name) in zip(axes, frames.items(), strict=True):
        for points, style in curves:
            l1, linf = column(points, f"l1_{frame}"), column(points, f"linf_{frame}")
            panel.plot(column(points, "impact_parameter"), linf / np.where(l1 > 0, l1, np.nan), **style)
        panel.set(xlabel=_IMPACT, title=f"{name} frame")
        panel.locator_params(axis="x", nbins=4)
    axes[0].set(ylabel="L∞ norm / L1 norm", yscale="log")
    plain_ticks(axes[0].yaxis)
    legend_below(drawn, 5)
    return drawn
