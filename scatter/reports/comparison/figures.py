"""The figures of a comparison. Each run has one colour, line and marker in all of them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from scatter.palette import GREY
from scatter.reports.comparison.rows import labels, settings
from scatter.reports.figure_style import curve_styles, legend_below, literal, logarithmic_axes, new_figure, plain_ticks
from scatter.reports.words import FRAME_NAMES, counted
from scatter.storage.records.comparison import ComparedRun, Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The Hamiltonian as it stands, and with the most taken out of it.
_FRAMES = ("lab", "coulomb")
#: These are seven, so that a run has the marker and the colour of another only after 56 runs.
_MARKERS = "osD^v<>"
#: The height of a row of the legend, in inches.
_LEGEND_ROW = 0.17
#: The norms' axis spans at most this factor.
_NORM_RANGE = 1e6


def comparison_name(comparison: Comparison) -> str:
    """State the number of runs, and the settings that they share."""
    shared = ", ".join(settings(comparison.runs, shared=True)[0])
    return f"Comparison of {counted(len(comparison.runs), 'collision')}" + f": {shared}" * bool(shared)


def _styled(comparison: Comparison) -> Iterator[tuple[ComparedRun, dict[str, Any]]]:
    """Yield each run that has norms, with its style."""
    for run, label, style, marker in zip(comparison.runs, labels(comparison.runs), curve_styles(), cycle(_MARKERS)):
        if run.profiles:
            yield run, style | {"marker": marker, "markersize": 5, "label": literal(label)}


def _two_panels(comparison: Comparison) -> tuple[Figure, np.ndarray]:
    return new_figure(comparison_name(comparison), (8.5, 3.8 + _LEGEND_ROW * len(comparison.runs) / 2), (1, 2))


def profiles(comparison: Comparison) -> Figure | None:
    """Draw each run's λ(t) against the share of its own duration."""
    if not (runs := list(_styled(comparison))):
        return None
    drawn, axes = _two_panels(comparison)
    for panel, frame in zip(axes, _FRAMES, strict=True):
        for run, style in runs:
            times, values = map(np.array, run.profiles[frame])
            panel.plot(times / times[-1], values, markevery=[int(values.argmax())], **style)
        panel.set(xlabel="time / duration", ylabel="λ(t), the Pauli 1-norm (Eh)", yscale="log")
        panel.set_title(f"{FRAME_NAMES[frame]} frame")
        peak = panel.dataLim.y1
        panel.set_ylim(max(panel.dataLim.y0 / 1.5, peak / _NORM_RANGE), 1.5 * peak)
        plain_ticks(panel.yaxis)
    legend_below(drawn, 3)
    return drawn


def gains(comparison: Comparison) -> Figure | None:
    """Draw each run's L1 norm against its L∞ norm."""
    if not (runs := list(_styled(comparison))):
        return None
    drawn, axes = _two_panels(comparison)
    for panel, frame in zip(axes, _FRAMES, strict=True):
        for run, style in runs:
            panel.plot(run.row[f"linf_{frame}"], run.row[f"l1_{frame}"], **style | {"linestyle": ""})
        ends = np.array([panel.dataLim.y0 / 2, 2 * panel.dataLim.x1])
        for factor, line, label in ((1, "-", "L1 = L∞"), (10, ":", "L1 = L∞ / 10")):
            panel.plot(ends, ends / factor, line, color=GREY, linewidth=0.7, zorder=0, label=label)
        panel.set(xlabel="L∞ norm", ylabel="L1 norm", title=f"{FRAME_NAMES[frame]} frame", xlim=ends, ylim=ends)
        logarithmic_axes(panel)
    legend_below(drawn, 3)
    return drawn


def sizes(comparison: Comparison) -> Figure | None:
    """Draw the cheapest method's Toffolis and logical qubits against the qubits of the Hamiltonian."""
    if not (runs := [(run, style) for run, style in _styled(comparison) if run.row["toffolis"]]):
        return None
    drawn, axes = _two_panels(comparison)
    for panel, key, name in zip(axes, ("toffolis", "logical_qubits"), ("Toffoli gates", "logical qubits"), strict=True):
        for run, style in runs:
            panel.plot(run.row["qubits"], run.row[key], **style | {"linestyle": ""})
        box = panel.dataLim
        panel.set(xlim=(box.x0 / 1.3, box.x1 * 1.3), ylim=(max(box.y0, 1) / 1.5, box.y1 * 1.5))
        panel.set(xlabel="qubits of the Hamiltonian", ylabel=name)
        logarithmic_axes(panel)
    legend_below(drawn, 3)
    return drawn
