"""The figures of a sweep."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from scatter.electronic.states.channels import Kind, Process
from scatter.recipes.species import spin_name
from scatter.reports.figure_style import FRAME_NAMES, MARKERS, PALETTE, figure, legend_below, plain_ticks
from scatter.reports.rows import column, distinct, where
from scatter.storage.records.sweep import CrossSection, PointRow, Published, ShellCrossSection, SweepSummary

FILES = ("probabilities.png", "cross_sections.png", "shells.png", "gain.png")
_IMPACT, _SIGMA = "impact parameter (bohr)", "cross section (10$^{-16}$ cm²)"
#: The distribution over n is shown down to this share of its peak.
_SHOWN_SHARE = 1e-5
_MOST_CHANNELS, _MOST_ENERGIES = 4, 7
_SPIN_STYLES = ("--", ":", "-.")
_SPIN_MARKERS = "x^v"


class _Curve(NamedTuple):
    """The `points` of one energy and one total spin, and how they are drawn."""

    points: list[PointRow]
    label: str
    colour: np.ndarray
    style: str


def draw_sweep(summary: SweepSummary, folder: Path) -> None:
    channels, curves = _main_channels(summary), _curves(summary)
    _cross_sections(summary, channels, folder / "cross_sections")
    _shells(summary, folder / "shells")
    title = summary["name"] + " (first orientation)" * (summary["orientations"] > 1)
    _probabilities(curves, channels[:2] or [Process.EXCITATION], folder / "probabilities", title)
    if priced := [curve for curve in curves if "l1_lab" in curve.points[0]]:
        _gains(priced, folder / "gain", title)


def _main_channels(summary: SweepSummary) -> list[str]:
    """The bound channels by size and then the others, of those that are published or are not tiny."""
    rows, known = summary["cross_sections"], distinct(summary["published"], "channel")
    largest = {name: column(where(rows, channel=name), "sigma_cm2").max() for name in distinct(rows, "channel")}
    last = Process.UNBOUND, Process.UNRESOLVED
    ranked = sorted(largest, key=lambda name: (Kind.parse(name).process in last, -largest[name]))
    return [name for name in ranked if name in known or largest[name] > 1e-3 * max(largest.values())][:_MOST_CHANNELS]


def _curves(summary: SweepSummary) -> list[_Curve]:
    """A few of the energies, spread evenly, each with all its spins."""
    points = where(summary["points"], orientation=0)
    energies = sorted(distinct(points, "energy_kev_per_u"))
    spins = distinct(points, "total_spin") if "spins" in summary else [None]
    shown = min(len(energies), max(2, _MOST_ENERGIES // max(len(spins), 1)))
    chosen = np.linspace(0, len(energies) - 1, shown).round().astype(int)
    return [
        _Curve(
            where(points, energy_kev_per_u=energies[index], total_spin=spin),
            f"{energies[index]:.3g} keV/u" + ("" if spin is None else f", {spin_name(spin)}"),
            colour,
            "-" if spin is None else style,
        )
        for index, colour in zip(chosen, colormaps["viridis"](np.linspace(0, 0.85, shown)), strict=True)
        for spin, style in zip(spins, cycle(_SPIN_STYLES))
    ]


def _cross_sections(summary: SweepSummary, channels: Sequence[str], path: Path) -> None:
    spins = summary.get("spins", [])
    with figure(path, (6, 4.4), title=summary["name"] + ", averaged over spins" * bool(spins)) as (drawn, axes):
        for channel, colour in zip(channels, PALETTE, strict=False):
            rows = where(summary["cross_sections"], channel=channel)
            cross_section_line(axes[0], rows, colour, f"{channel}: computed at the ticks")
            published_points(axes[0], where(summary["published"], channel=channel), colour, f"{channel}: ")
        for spin, line, marker in zip(spins, cycle(_SPIN_STYLES), cycle(_SPIN_MARKERS)):
            style = {"linestyle": line, "linewidth": 0.8, "marker": marker}
            for channel, colour in zip(channels, PALETTE, strict=False):
                rows = where(spin["cross_sections"], channel=channel)
                axes[0].plot(column(rows, "energy_kev_per_u"), column(rows, "sigma_cm2") * 1e16, color=colour, **style)
            axes[0].plot([], [], color="black", label=f"{spin['total_spin']} alone", **style)
        cross_section_axes(axes[0], logarithmic=bool(channels))
        legend_below(drawn, 2)


def _shells(summary: SweepSummary, path: Path) -> None:
    """The distribution over n of the largest channels that have one."""
    rows = [row for row in summary.get("shell_cross_sections", []) if row["l"] is None]
    parts = {key: where(rows, channel=key[0], fragment=key[1]) for key in {(r["channel"], r["fragment"]) for r in rows}}
    largest = {key: column(own, "sigma_cm2").max() for key, own in parts.items() if any(row["n"] for row in own)}
    shown = sorted(sorted(largest, key=lambda key: (-largest[key], key))[:2])
    if not shown:
        return
    energies = sorted(distinct(rows, "energy_kev_per_u"))
    chosen = np.linspace(0, len(energies) - 1, min(len(energies), _MOST_ENERGIES)).round().astype(int)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(chosen)))
    with figure(path, (2.5 + 3 * len(shown), 3.8), (1, len(shown)), summary["name"]) as (drawn, axes):
        for panel, (channel, fragment) in zip(axes, shown, strict=True):
            own = parts[channel, fragment]
            shells = sorted(n for n in distinct(own, "n") if n)
            for index, colour in zip(chosen, colours, strict=True):
                _distribution(panel, where(own, energy_kev_per_u=energies[index]), shells[-1] + 1, colour)
            higher = any(row["n"] is None for row in own)
            panel.set_xticks([*shells, *[shells[-1] + 1] * higher], [*map(str, shells), *["other"] * higher])
            panel.set(xlabel=f"shell n of the {fragment}", ylabel=_SIGMA, title=channel, yscale="log")
            panel.set_xlim(shells[0] - 0.5, shells[-1] + higher + 0.5)
            panel.set_ylim(bottom=max(panel.get_ylim()[0], _SHOWN_SHARE * largest[channel, fragment] * 1e16))
            plain_ticks(panel.yaxis)
        legend_below(drawn, 4)


def _distribution(panel: Axes, rows: Sequence[ShellCrossSection], higher: int, colour: np.ndarray) -> None:
    """One energy's shells as a line with its errors, and what lies above them as a point at n = `higher`."""
    n, sigma, error = column(rows, "n"), column(rows, "sigma_cm2") * 1e16, whole_errors(rows) * 1e16
    named = np.isfinite(n)
    if named.any():
        label = f"{rows[0]['energy_kev_per_u']:.3g} keV/u"
        panel.errorbar(n[named], sigma[named], error[named], marker="o", color=colour, elinewidth=0.8, label=label)
    if not named.all():
        panel.errorbar([higher], sigma[~named], error[~named], marker="s", color=colour, elinewidth=0.8)


def _probabilities(curves: Sequence[_Curve], channels: Sequence[str], path: Path, title: str) -> None:
    with figure(path, (3 + 3 * len(channels), 3.8), (1, len(channels)), title) as (drawn, axes):
        for panel, channel in zip(axes, channels, strict=True):
            for points, label, colour, style in curves:
                impact = np.append(0.0, column(points, "impact_parameter"))
                probability = np.append(0.0, np.nan_to_num(column(points, f"probability_{channel}")))
                panel.plot(impact, impact * probability, style, color=colour, label=label)
            panel.set(xlabel=_IMPACT, ylabel="b P(b) (bohr)", title=channel)
        legend_below(drawn, 4)


def _gains(curves: Sequence[_Curve], path: Path, title: str) -> None:
    # A stored sweep may lack a frame.
    absent = {frame for frame in FRAME_NAMES for points, *_ in curves for row in points if f"l1_{frame}" not in row}
    frames = {frame: name for frame, name in FRAME_NAMES.items() if frame not in absent}
    with figure(path, (3 * len(frames), 3.6), (1, len(frames)), title, sharey=True) as (drawn, axes):
        for panel, (frame, name) in zip(axes, frames.items(), strict=True):
            for points, label, colour, style in curves:
                l1, linf = column(points, f"l1_{frame}"), column(points, f"linf_{frame}")
                gains = linf / np.where(l1 > 0, l1, np.nan)
                panel.plot(column(points, "impact_parameter"), gains, style, color=colour, label=label)
            panel.set(xlabel=_IMPACT, title=f"{name} frame", yscale="log")
        plain_ticks(axes[0].yaxis)
        axes[0].set_ylabel("gain: L∞ norm / L1 norm")
        legend_below(drawn, 5)


def whole_errors(rows: Sequence[Mapping[str, object]]) -> np.ndarray:
    """The numerical error of each row, plus that of the basis where it is known."""
    return column(rows, "error_cm2") + np.nan_to_num(column(rows, "basis_error_cm2"))


def cross_section_line(panel: Axes, rows: Sequence[CrossSection], colour: str, label: str, style: str = "-") -> None:
    """Our values, in a band of their errors. A single energy gets an error bar."""
    energy = column(rows, "energy_kev_per_u")
    sigma, error = column(rows, "sigma_cm2") * 1e16, whole_errors(rows) * 1e16
    panel.plot(energy, sigma, style, color=colour, label=label, marker="|" if len(rows) > 1 else "_", markersize=6)
    low, high = np.maximum(sigma - error, sigma / 10), sigma + error
    if len(rows) > 1:
        panel.fill_between(energy, low, high, color=colour, alpha=0.2, linewidth=0)
    else:
        panel.vlines(energy, low, high, color=colour)


def published_points(panel: Axes, rows: Sequence[Published], colour: str, prefix: str = "") -> None:
    for source, marker in zip(distinct(rows, "source"), MARKERS, strict=False):
        points = where(rows, source=source)
        energy, sigma = column(points, "energy_kev_per_u"), column(points, "sigma_cm2") * 1e16
        panel.plot(energy, sigma, marker, color=colour, markerfacecolor="none", markersize=5, label=prefix + source)


def cross_section_axes(panel: Axes, logarithmic: bool = True) -> None:
    panel.set(xlabel="energy (keV/u)", ylabel=_SIGMA)
    if logarithmic:
        panel.set(xscale="log", yscale="log")
        if (energy := panel.dataLim.x0) == panel.dataLim.x1:
            panel.set_xlim(energy / 2, energy * 2)
        for axis in (panel.xaxis, panel.yaxis):
            plain_ticks(axis)
