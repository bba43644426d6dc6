"""The figures of a sweep."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from scatter.workflows.figure_style import FRAME_NAMES, MARKERS, PALETTE, figure, legend_below

FILES = ("probabilities.png", "cross_sections.png", "gain.png")
_IMPACT = "impact parameter (bohr)"


def draw_sweep(summary: dict[str, Any], folder: Path) -> None:
    rows, title = summary["cross_sections"], summary["name"]
    largest: dict[str, float] = {}
    for row in rows:
        largest[row["channel"]] = max(largest.get(row["channel"], 0.0), row["sigma_cm2"])
    ranked = sorted(largest, key=lambda name: (name in ("unbound", "unresolved"), -largest[name]))
    known = {row["channel"] for row in summary["published"]}
    channels = [name for name in ranked if name in known or largest[name] > 1e-3 * max(largest.values())][:4]

    with figure(folder / "cross_sections", (6, 4.4), title=title) as (drawn, axes):
        for channel, colour in zip(channels, PALETTE, strict=False):
            cross_section_line(
                axes[0], [row for row in rows if row["channel"] == channel], colour, f"{channel}: computed at the ticks"
            )
            published_points(
                axes[0],
                [row for row in summary["published"] if row["channel"] == channel],
                colour,
                f"{channel}: ",
            )
        cross_section_axes(axes[0])
        legend_below(drawn, 2)

    energies = sorted({point["energy_kev_per_u"] for point in summary["points"]})
    energies = (
        [energies[index] for index in sorted({round(x) for x in np.linspace(0, len(energies) - 1, 7)})]
        if energies
        else []
    )
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(energies)))
    lines = [
        [point for point in summary["points"] if (point["energy_kev_per_u"], point["orientation"]) == (energy, 0)]
        for energy in energies
    ]
    title += " (first orientation)" * (summary["orientations"] > 1)
    shown = channels[:2] or ["excitation"]
    with figure(folder / "probabilities", (3 + 3 * len(shown), 3.8), (1, len(shown)), title) as (drawn, axes):
        for panel, channel in zip(axes, shown, strict=True):
            for energy, colour, points in zip(energies, colours, lines, strict=True):
                impact = np.array([0.0, *(point["impact_parameter"] for point in points)])
                probability = [0.0, *(point.get(f"probability_{channel}", 0.0) for point in points)]
                panel.plot(impact, impact * probability, color=colour, label=f"{energy:.3g} keV/u")
            panel.set(xlabel=_IMPACT, ylabel="b P(b) (bohr)", title=channel)
        legend_below(drawn, 4)

    with figure(folder / "gain", (9, 3.6), (1, 3), title, sharey=True) as (drawn, axes):
        for panel, (frame, name) in zip(axes, FRAME_NAMES.items(), strict=True):
            for energy, colour, points in zip(energies, colours, lines, strict=True):
                gains = [point[f"linf_{frame}"] / (point[f"l1_{frame}"] or np.nan) for point in points]
                panel.plot(
                    [point["impact_parameter"] for point in points],
                    gains,
                    color=colour,
                    label=f"{energy:.3g} keV/u",
                )
            panel.set(xlabel=_IMPACT, title=f"{name} frame", yscale="log")
        plain_ticks(axes[0].yaxis)
        axes[0].set_ylabel("gain: L∞ norm / L1 norm")
        legend_below(drawn, 7)


def cross_section_line(panel: Any, rows: list[dict[str, Any]], colour: str, label: str, style: str = "-") -> None:
    energy, sigma, error = (
        np.array([row[key] for row in rows]) for key in ("energy_kev_per_u", "sigma_cm2", "error_cm2")
    )
    panel.plot(
        energy,
        sigma * 1e16,
        style,
        color=colour,
        label=label,
        marker="|",
        markersize=6,
    )
    panel.fill_between(
        energy,
        np.maximum(sigma - error, sigma / 10) * 1e16,
        (sigma + error) * 1e16,
        color=colour,
        alpha=0.2,
        linewidth=0,
    )


def published_points(panel: Any, rows: list[dict[str, Any]], colour: str, prefix: str = "") -> None:
    for source, marker in zip(dict.fromkeys(row["source"] for row in rows), MARKERS, strict=False):
        points = [(row["energy_kev_per_u"], row["sigma_cm2"] * 1e16) for row in rows if row["source"] == source]
        panel.plot(
            *np.transpose(points),
            marker,
            color=colour,
            markerfacecolor="none",
            markersize=5,
            label=prefix + source,
        )


def cross_section_axes(panel: Any) -> None:
    panel.set(xlabel="energy (keV/u)", ylabel="cross section (10$^{-16}$ cm²)")
    if panel.lines:
        panel.set(xscale="log", yscale="log")
        for axis in (panel.xaxis, panel.yaxis):
            plain_ticks(axis)


def plain_ticks(axis: Any) -> None:
    """1, 2, 5, 10 on a logarithmic axis that spans few decades."""
    low, high = axis.get_view_interval()
    if 0 < low < high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
