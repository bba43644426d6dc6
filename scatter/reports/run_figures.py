"""The figures of one run."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from scatter.methods.catalogue import METHODS, PAPERS_METHODS
from scatter.palette import BLACK, BLUE, GREY, RED
from scatter.reports.figure_style import (
    FRAME_COLOURS,
    FRAME_NAMES,
    PALETTE,
    eventful_span,
    figure,
    legend_below,
    literal,
    three_digits,
    time_axis,
)
from scatter.storage.records.run import Arrays, RunSummary, cheapest_rows
from scatter.storage.records.shared import Norms

FILES = tuple(f"{name}.png" for name in ("trajectory", "norms", "coefficients", "populations", "costs"))
#: Up to this many qubits a Pauli string is spelt out, identities and all.
_SPELT_OUT = 12
#: A figure's time axis may leave out where its curves have moved by less than this share of their size.
_UNSEEN = 0.01


def needed_arrays(summary: RunSummary) -> list[str]:
    """What `draw_run` reads. It needs neither `integrals` nor `pauli`, which a large pair's run may lack."""
    groups = {
        "trajectory": ("times", "positions", "distance", "on_projectile"),
        "largest": ("times", "strings", "coefficients"),
        "costs": ("errors",),
        **{f"norms/{frame}": ("times", "values") for frame in summary["norms"]},
        **{f"costs/{method.name}": ("queries", "total_gates") for method in PAPERS_METHODS},
    }
    if summary["outcome"]:
        groups["populations"] = ("times", "electrons_on_projectile", "channel_times", "labels", "channels")
        groups["potential"] = ("times", "values", "kind")
    return [f"{group}/{name}" for group, names in groups.items() for name in names]


def draw_run(summary: RunSummary, arrays: Arrays, frame: str, folder: Path) -> None:
    """Write each figure in `folder`. The coefficients and the costs are those of the run's `frame`."""
    title = summary["name"]
    _trajectory(arrays, folder / "trajectory", title)
    _norms(summary, arrays, folder / "norms")
    _coefficients(arrays, frame, folder / "coefficients", title)
    if summary["outcome"]:
        _populations(arrays, folder / "populations", title)
    _costs(summary, arrays, frame, folder / "costs")


def _norms(summary: RunSummary, arrays: Arrays, path: Path) -> None:
    frames = [frame for frame in FRAME_NAMES if frame in summary["norms"]]
    peaks = [arrays[f"norms/{frame}/values"].max() for frame in frames]
    # One scale shows what a frame takes away, unless it would flatten what is left.
    shared = bool(min(peaks) > max(peaks) / 10)
    with figure(path, (3 * len(frames), 3.2), (1, len(frames)), summary["name"], sharey=shared) as (_, axes):
        for panel, frame in zip(axes, frames, strict=True):
            times, values = arrays[f"norms/{frame}/times"], arrays[f"norms/{frame}/values"]
            norm_panel(panel, frame, times, values, summary["norms"][frame])
            panel.set_ylim(0, 1.05 * (max(peaks) if shared else values.max()) or 1.0)
        axes[0].set_ylabel(r"$\lambda(t) = \sum_l |\alpha_l(t)|$ (Eh)")


def norm_panel(panel: Axes, frame: str, times: np.ndarray, values: np.ndarray, norms: Norms) -> None:
    """λ(t), its L1 area, and the L∞ rectangle around it."""
    colour, peak, l1, linf = FRAME_COLOURS[frame], values.max(), norms["l1"], norms["linf"]
    panel.fill_between(times[[0, -1]], peak, color=colour, alpha=0.1, linewidth=0)
    panel.plot(times[[0, 0, -1, -1]], [0, peak, peak, 0], color=colour, linestyle="--", linewidth=0.9)
    panel.fill_between(times, values, color=colour, alpha=0.55, linewidth=0)
    panel.plot(times, values, color=colour)
    gain = f", gain {linf / l1:.3g}" if l1 > 0 else ""
    sizes = [three_digits(value) for value in (l1, linf)]
    panel.set_title(f"{FRAME_NAMES[frame]} frame{gain}\nL1 (dark) {sizes[0]}; L∞ (dashed) {sizes[1]}")
    time_axis(panel)


def _trajectory(arrays: Arrays, path: Path, title: str) -> None:
    has_potential = "potential/times" in arrays
    with figure(path, (6 + 3 * has_potential, 3.2), (1, 2 + has_potential), title) as (drawn, axes):
        _nuclei_panel(axes[0], arrays["trajectory/positions"], arrays["trajectory/on_projectile"])
        axes[1].plot(arrays["trajectory/times"], arrays["trajectory/distance"], color="black")
        axes[1].set(ylabel="distance (bohr)", title="centres of mass", ylim=(0, None))
        time_axis(axes[1])
        if has_potential:
            times, values = arrays["potential/times"], arrays["potential/values"]
            axes[2].plot(times, values, color="black")
            axes[2].set(ylabel="energy (Eh)", title=str(arrays["potential/kind"][0]))
            time_axis(axes[2], eventful_span(times, values[:, None], 5 * _UNSEEN * np.ptp(values)))
        legend_below(drawn, 2)


def _nuclei_panel(panel: Axes, positions: np.ndarray, on_projectile: np.ndarray) -> None:
    """Seen from the side. The impact parameter lies along x, but molecules that meet head on may lie across it."""
    spread_x, spread_y = np.ptp(positions[..., :2], axis=(0, 1))
    across = int(spread_y > 10 * spread_x)
    for atom, moves in enumerate(on_projectile):
        colour, label = (RED, "projectile (dot: start)") if moves else (BLUE, "target (dot: start)")
        panel.plot(positions[:, atom, 2], positions[:, atom, across], "-o", markevery=[0], color=colour, label=label)
    panel.set(xlabel="z (bohr)", ylabel=f"{'xy'[across]} (bohr)", title="nuclei in the lab")
    low, high = panel.get_ylim()
    panel.set_ylim(min(low, -1), max(high, 1))


def _coefficients(arrays: Arrays, frame: str, path: Path, title: str) -> None:
    labels, times, values = (arrays[f"largest/{name}"] for name in ("strings", "times", "coefficients"))
    # Where the strings were too many to store, only those that move one electron were searched.
    which = "Pauli" if "pauli/strings" in arrays else "one-electron Pauli"
    title = f"{title}: the largest {which} coefficients, {FRAME_NAMES[frame]} frame"
    with figure(path, (7.5, 3.6), title=title) as (drawn, axes):
        for index, label in enumerate(labels):
            axes[0].plot(times, values[:, index], "-" if index % 2 == 0 else "--", label=_short_string(label))
        axes[0].set_ylabel(r"$\alpha_l(t)$ (Eh)")
        time_axis(axes[0], eventful_span(times, values, _UNSEEN * np.abs(values).max(initial=0.0)))
        if len(labels):
            drawn.legend(loc="outside right center", prop={"family": "monospace", "size": 8})


def _short_string(label: str) -> str:
    if len(label) <= _SPELT_OUT:
        return label
    letters = [f"{letter}{qubit}" for qubit, letter in enumerate(label) if letter != "I"]
    return " ".join(letters if len(letters) <= 5 else [*letters[:2], "…", *letters[-2:]])


def _populations(arrays: Arrays, path: Path, title: str) -> None:
    times, counts = arrays["populations/times"], arrays["populations/electrons_on_projectile"]
    channel_times, channels = arrays["populations/channel_times"], arrays["populations/channels"]
    # Those that matter at the end, then those that are only passed through.
    order = np.argsort(-np.maximum(channels[-1], 1e-3 * channels.max(axis=0)), kind="stable")[:6]
    floor = np.clip(channels[:, order].max(axis=0).min() / 100, 1e-12, 1e-4)
    span = eventful_span(channel_times, np.log10(np.maximum(channels[:, order], floor)), least=0.3)
    with figure(path, (9, 4.4), (1, 2), title) as (_, axes):
        for count in np.flatnonzero(counts.max(axis=0) > 1e-6):
            style = ("-", "--", ":", "-.")[count % 4]
            axes[0].plot(
                times, np.maximum(counts[:, count], 1e-20), style, color="black", label=f"{count} on the projectile"
            )
        axes[0].set(ylabel="probability", title="electrons", ylim=(-0.02, 1.02))
        if np.ptp(counts, axis=0).max() < 0.1:
            # A slow or distant collision hardly moves the electrons, and a linear scale would show nothing.
            axes[0].set(ylim=(floor, 2), yscale="log")
        for index in order:
            label = literal(str(arrays["populations/labels"][index]))
            axes[1].semilogy(channel_times, np.maximum(channels[:, index], 1e-20), label=label)
        axes[1].set(ylabel="probability", title="projectile + target states", ylim=(floor, 2))
        for panel in axes:
            time_axis(panel, span)
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))


def _costs(summary: RunSummary, arrays: Arrays, frame: str, path: Path) -> None:
    """The Toffolis at the run's error, if the summary has them; and below, the paper's methods at every error."""
    counted, title = "cheapest" in summary, f"{summary['name']}: cost bounds"
    size, heights = ((9, 8), (3, 2)) if counted else ((8, 3.6), (1,))
    with figure(path, size, (len(heights), 2), title, height_ratios=heights) as (_, axes):
        if counted:
            _toffolis(summary, *axes[:2])
        for panel, column in zip(axes[-2:], ("queries", "total_gates"), strict=True):
            for method in PAPERS_METHODS:
                style = "-" if method.rescaled else "--"
                values = np.maximum(arrays[f"costs/{method.name}/{column}"], 1)
                panel.loglog(arrays["costs/errors"], values, style, color=method.colour, label=method.label)
            panel.set(xlabel="diamond-norm error", ylabel=column.replace("_", " "), title=f"{FRAME_NAMES[frame]} frame")
            panel.invert_xaxis()
        axes[-1].legend(loc="upper center", bbox_to_anchor=(0.45, -0.2), ncols=2)


def _toffolis(summary: RunSummary, counts: Axes, shares: Axes) -> None:
    """Each method's cheapest row in any frame, and how its Toffolis divide among the circuit's parts."""
    # Importing the costs loads the compiler, which the figures of a released run do not need.
    from scatter.costs.cost import PARTS

    best = cheapest_rows(summary)
    places, totals = np.arange(len(best)), np.array([max(row["toffolis"] or 0, 1) for _, row in best], dtype=float)
    bars = counts.barh(places, totals, color=[BLACK if row["scaling"] == "L1" else GREY for _, row in best])
    notes = [
        f"{three_digits(total)}, {three_digits(row['logical_qubits'] or 0)} qubits"
        for total, (_, row) in zip(totals, best, strict=True)
    ]
    counts.bar_label(bars, notes, padding=3, fontsize=7.5)
    low, high, error = totals.min() / 10, totals.max(), summary["costs"]["diamond_error"]
    counts.set(xscale="log", xlabel=f"Toffolis, at an error of {error:g}", xlim=(low, high * (high / low) ** 0.7))
    names = [f"{METHODS[row['method']].label}\n{FRAME_NAMES[frame]} frame, {row['model']}" for frame, row in best]
    counts.set_yticks(places, names, fontsize=7.5)
    left = np.zeros(len(best))
    for part, colour in zip(PARTS, PALETTE, strict=False):
        widths = 100 * np.array([float((row["parts"] or {}).get(part, 0)) for _, row in best]) / totals
        shares.barh(places, widths, left=left, color=colour, label=part)
        left += widths
    shares.set(xlabel="share of the Toffolis (%)", xlim=(0, 100), yticks=[])
    shares.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(PARTS), columnspacing=0.8, handlelength=1)
    for panel in (counts, shares):
        panel.set_ylim(len(best) - 0.4, -0.6)
