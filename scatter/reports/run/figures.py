"""The figures of one run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from scatter.methods.catalogue import METHODS, PAPERS_METHODS
from scatter.palette import BLUE, ORANGE, RED
from scatter.reports.figure_style import (
    FRAME_COLOURS,
    LINE_STYLES,
    curve_styles,
    eventful_span,
    ink,
    legend_below,
    legend_beside,
    literal,
    logarithmic_axes,
    method_style,
    new_figure,
    plain_ticks,
    time_axis,
)
from scatter.reports.run.findings import collision_name
from scatter.reports.words import FRAME_NAMES, counted, method_label, three_digits
from scatter.storage.records.run import RunSummary
from scatter.storage.records.shared import Norms
from scatter.storage.run_file import StoredRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Up to this many qubits a Pauli string is spelt out, identities and all.
_SPELT_OUT = 12
#: A figure's time axis may leave out where its curves have moved by less than this share of their size.
_UNSEEN = 0.01
#: The density's colours span this many powers of ten, which shows a capture of about 0.1%.
_DENSITY_DECADES = 4
#: The most pairs of final states whose populations are drawn.
_MOST_CHANNELS = 5
#: A population has settled once it stays within this many powers of ten of its last value.
_SETTLED = 0.1
#: The Toffolis' axis spans at most this factor.
_COST_RANGE = 1e7


def needed_arrays(summary: RunSummary) -> list[str]:
    """List the arrays that the figures read, and that every release has stored."""
    groups: dict[str, tuple[str, ...]] = {"trajectory": ("times", "positions", "distance", "on_projectile")}
    if summary["norms"]:
        groups |= {"largest": ("times", "strings", "coefficients"), "costs": ("errors",)}
        groups |= {f"norms/{frame}": ("times", "values") for frame in summary["norms"]}
        groups |= {f"costs/{method.name}": ("total_gates",) for method in PAPERS_METHODS}
        if summary["outcome"]:
            groups["populations"] = ("times", "electrons_on_projectile", "channel_times", "labels", "channels")
            groups["potential"] = ("times", "values", "kind")
    return [f"{group}/{name}" for group, names in groups.items() for name in names]


def density(run: StoredRun) -> Figure | None:
    """Draw the electron density in the collision plane, with a panel for each stored time."""
    if "density/values" not in run.arrays:
        return None
    times, x, z, values, nuclei = (run.arrays[f"density/{name}"] for name in ("times", "x", "z", "values", "positions"))
    highest = np.ceil(np.log10(np.quantile(values, 0.999)))
    lowest, moves = highest - _DENSITY_DECADES, run.arrays["trajectory/on_projectile"]
    rows, height = -(-len(times) // 3), 2.3 * np.ptp(x) / np.ptp(z)
    drawn, axes = new_figure(collision_name(run), (8.5, 1.2 + rows * (height + 0.3)), (rows, 3))
    edges = [end + side * (axis[1] - axis[0]) / 2 for axis in (z, x) for end, side in ((axis[0], -1), (axis[-1], 1))]
    for index, (panel, time, own, places) in enumerate(zip(axes, times, values, nuclei, strict=False)):
        logarithm = np.log10(np.maximum(own, 10**lowest))
        image = panel.imshow(
            logarithm, "magma_r", origin="lower", extent=edges, vmin=lowest, vmax=highest, interpolation="bilinear"
        )
        for chosen, marker, label in ((~moves, "o", "target's nuclei"), (moves, "^", "projectile's nuclei")):
            panel.plot(*places[chosen][:, [2, 0]].T, marker, color="white", mec="black", mew=0.7, ms=4.5, label=label)
        panel.set_title(f"t = {three_digits(time, 4)} a.u.")
        panel.locator_params(nbins=4)
        panel.set(xlabel="z (bohr)") if index >= len(axes) - 3 else panel.set(xticks=[])
        panel.set(ylabel="x (bohr)") if index % 3 == 0 else panel.set(yticks=[])
    ticks = np.arange(lowest, highest + 1)
    scale = drawn.colorbar(image, axes[-1].inset_axes((1.05, 0, 0.05, 1.1 * rows - 0.1)), label="electrons / bohr³")
    scale.set_ticks(list(ticks), labels=[three_digits(10**each) for each in ticks])
    legend_below(drawn, 2)
    return drawn


def norms(run: StoredRun) -> Figure | None:
    """Draw λ(t) in each frame."""
    frames = [frame for frame in FRAME_NAMES if frame in run.summary["norms"]]
    if not frames:
        return None
    peaks = [run.arrays[f"norms/{frame}/values"].max() for frame in frames]
    # One scale shows what a frame takes away, unless it would flatten what is left.
    shared = bool(min(peaks) > max(peaks) / 10)
    drawn, axes = new_figure(collision_name(run), (0.6 + 2.2 * len(frames), 3.1), (1, len(frames)), sharey=shared)
    for panel, frame in zip(axes, frames, strict=True):
        times, values = run.arrays[f"norms/{frame}/times"], run.arrays[f"norms/{frame}/values"]
        norm_panel(panel, frame, times, values, run.summary["norms"][frame])
        panel.set_ylim(0, 1.05 * (max(peaks) if shared else values.max()) or 1.0)
        panel.locator_params(axis="y", nbins=5)
    axes[0].set_ylabel("λ(t), the Pauli 1-norm (Eh)")
    return drawn


def norm_panel(panel: Axes, frame: str, times: np.ndarray, values: np.ndarray, sizes: Norms) -> None:
    """Draw λ(t), its L1 area, and the L∞ rectangle around it."""
    colour, peak, l1, linf = FRAME_COLOURS[frame], values.max(), sizes["l1"], sizes["linf"]
    panel.fill_between(times[[0, -1]], peak, color=colour, alpha=0.1, linewidth=0)
    panel.plot(times[[0, 0, -1, -1]], [0, peak, peak, 0], color=colour, linestyle="--", linewidth=0.9)
    panel.fill_between(times, values, color=colour, alpha=0.55, linewidth=0)
    panel.plot(times, values, color=colour)
    gain = f"\nL∞ / L1 = {three_digits(linf / l1)}" if l1 > 0 else ""
    panel.set_title(f"{FRAME_NAMES[frame]} frame{gain}")
    time_axis(panel)


def trajectory(run: StoredRun) -> Figure:
    """Draw the nuclei's paths, their distance, and the energy along the way."""
    arrays = run.arrays
    has_potential = "potential/times" in arrays
    drawn, axes = new_figure(collision_name(run), (6 + 3 * has_potential, 3.2), (1, 2 + has_potential))
    _nuclei_panel(axes[0], arrays["trajectory/positions"], arrays["trajectory/on_projectile"])
    axes[1].plot(arrays["trajectory/times"], arrays["trajectory/distance"], color=ink())
    axes[1].set(ylabel="distance (bohr)", title="centres of mass", ylim=(0, None))
    time_axis(axes[1])
    if has_potential:
        times, values = arrays["potential/times"], arrays["potential/values"]
        axes[2].plot(times, values, color=ink())
        axes[2].set(ylabel="energy (Eh)", title=str(arrays["potential/kind"][0]))
        time_axis(axes[2], eventful_span(times, values[:, None], 5 * _UNSEEN * np.ptp(values)))
    for panel in axes:
        panel.locator_params(axis="y", nbins=5)
    legend_below(drawn, 2)
    return drawn


def _nuclei_panel(panel: Axes, positions: np.ndarray, on_projectile: np.ndarray) -> None:
    """Show the nuclei from the side. That is along y, unless molecules that meet head on lie across it."""
    spread_x, spread_y = np.ptp(positions[..., :2], axis=(0, 1))
    across = int(spread_y > 10 * spread_x)
    for atom, moves in enumerate(on_projectile):
        colour, style, role = (RED, "--D", "projectile") if moves else (BLUE, "-o", "target")
        label = f"{role} (marked at the start)"
        panel.plot(positions[:, atom, 2], positions[:, atom, across], style, markevery=[0], color=colour, label=label)
    panel.set(xlabel="z (bohr)", ylabel=f"{'xy'[across]} (bohr)", title="nuclei in the lab")
    low, high = panel.get_ylim()
    panel.set_ylim(min(low, -1), max(high, 1))


def coefficients(run: StoredRun) -> Figure | None:
    """Draw the largest Pauli coefficients in the run's frame."""
    if not run.summary["norms"]:
        return None
    labels, times, values = (run.arrays[f"largest/{name}"] for name in ("strings", "times", "coefficients"))
    # Where the strings were too many to store, only those that move one electron were searched.
    which = "Pauli" if "pauli/strings" in run.arrays else "one-electron Pauli"
    drawn, (panel,) = new_figure(collision_name(run), (7.5, 3.6))
    for label, curve, style in zip(labels, values.T, curve_styles(), strict=False):
        panel.plot(times, curve, label=_short_string(label), **style)
    frame = FRAME_NAMES[run.recipe["simulation"]["frame"]]
    panel.set(ylabel="coefficient (Eh)", title=f"the largest {which} coefficients, {frame} frame")
    time_axis(panel, eventful_span(times, values, _UNSEEN * np.abs(values).max(initial=0.0)))
    legend_beside(drawn, prop={"family": "monospace", "size": "small"})
    return drawn


def _short_string(label: str) -> str:
    if len(label) <= _SPELT_OUT:
        return label
    letters = [f"{letter}{qubit}" for qubit, letter in enumerate(label) if letter != "I"]
    return " ".join(letters if len(letters) <= 5 else [*letters[:2], "…", *letters[-2:]])


def populations(run: StoredRun) -> Figure | None:
    """Draw the number of electrons on the projectile, and the main pairs of states, against time."""
    if "populations/channels" not in run.arrays:
        return None
    times, counts, channel_times, channels, labels = (
        run.arrays[f"populations/{name}"]
        for name in ("times", "electrons_on_projectile", "channel_times", "channels", "labels")
    )
    # Those that matter at the end come first, then those that are only passed through.
    order = np.argsort(-np.maximum(channels[-1], 1e-3 * channels.max(axis=0)), kind="stable")[:_MOST_CHANNELS]
    floor = np.clip(channels[:, order].max(axis=0).min() / 100, 1e-12, 1e-4)
    span = eventful_span(channel_times, np.log10(np.maximum(channels[:, order], floor)), least=_SETTLED)
    drawn, axes = new_figure(collision_name(run), (8.5, 4.2), (1, 2))
    likeliest = np.argsort(-counts.max(axis=0))[: len(LINE_STYLES)]
    for count, line in zip(sorted(likeliest[counts.max(axis=0)[likeliest] > 1e-6]), LINE_STYLES, strict=False):
        label = f"{counted(count, 'electron')} on the projectile"
        axes[0].plot(times, np.maximum(counts[:, count], 1e-20), linestyle=line, color=ink(), label=label)
    axes[0].set(ylabel="probability", title="electrons on the projectile", ylim=(-0.02, 1.02))
    for index, style in zip(order, curve_styles(), strict=False):
        axes[1].plot(channel_times, np.maximum(channels[:, index], 1e-20), label=literal(str(labels[index])), **style)
    axes[1].set(ylabel="probability", title="states of projectile + target")
    # A slow or distant collision hardly moves the electrons, and a linear scale would show nothing.
    for panel in axes if np.ptp(counts, axis=0).max() < 0.1 else axes[1:]:
        panel.set(ylim=(floor, 2), yscale="log")
        plain_ticks(panel.yaxis)
    for panel in axes:
        time_axis(panel, span)
    legend_below(drawn, 3)
    return drawn


def costs(run: StoredRun) -> Figure | None:
    """Draw each method's Toffolis against the error, with a star on the cheapest at the run's own error."""
    if not run.summary["norms"]:
        return None
    drawn, (panel,) = new_figure(collision_name(run), (8.5, 4.4))
    curves = _by_method(run, "costs/{}/toffolis")
    # The releases stored no Toffolis against the error, and only the paper's methods.
    for name, gates in (curves or _by_method(run, "costs/{}/total_gates")).items():
        panel.plot(run.arrays["costs/errors"], np.maximum(gates, 1), label=method_label(name), **method_style(name))
    if curves:
        best, error = run.summary["cheapest"], run.summary["costs"]["diamond_error"]
        label = f"cheapest at an error of {three_digits(error)}:\n{method_label(best['method'])}"
        panel.plot(error, max(best["toffolis"], 1), "*", color=ORANGE, mec=ink(), mew=0.6, ms=13, label=label)
        panel.set(ylabel="Toffoli gates")
    else:
        panel.set(ylabel=f"two-qubit and T gates, {FRAME_NAMES[run.recipe['simulation']['frame']]} frame")
    panel.set(xlabel="guaranteed error (diamond norm), smaller to the right", xscale="log", yscale="log")
    if curves:
        # Sampling methods would stretch the axis until the close contest among the others is lost.
        panel.set_ylim(panel.dataLim.y0 / 2, min(2 * panel.dataLim.y1, _COST_RANGE * panel.dataLim.y0))
    panel.invert_xaxis()
    plain_ticks(panel.xaxis)
    plain_ticks(panel.yaxis)
    legend_beside(drawn)
    return drawn


def trade(run: StoredRun) -> Figure | None:
    """Draw the Toffolis against the logical qubits, for the methods that can trade one for the other."""
    if not (curves := _by_method(run, "trade/{}/toffolis")):
        return None
    drawn, (panel,) = new_figure(collision_name(run), (6.5, 3.8))
    for name, gates in curves.items():
        panel.plot(run.arrays[f"trade/{name}/logical_qubits"], gates, label=method_label(name), **method_style(name))
    panel.set(xlabel="logical qubits", ylabel="Toffoli gates")
    logarithmic_axes(panel)
    legend_below(drawn, 2)
    return drawn


def _by_method(run: StoredRun, path: str) -> dict[str, np.ndarray]:
    """Return the array of each method that has one, at the `path` with the method's name in its braces."""
    return {name: run.arrays[path.format(name)] for name in METHODS if path.format(name) in run.arrays}
