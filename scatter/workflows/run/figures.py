"""The figures of one run."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from scatter.methods.catalogue import PRICED
from scatter.palette import BLUE, RED
from scatter.workflows.figure_style import (
    FRAME_COLOURS,
    FRAME_NAMES,
    figure,
    legend_below,
    literal,
)
from scatter.workflows.records import Norms
from scatter.workflows.run.records import Arrays, RunSummary

FILES = tuple(f"{name}.png" for name in ("trajectory", "norms", "coefficients", "populations", "costs"))
_TIME = "time (a.u.)"


def needed_arrays(summary: RunSummary) -> list[str]:
    """What `draw_run` reads. A large pair's run has no `integrals` or `pauli` group, and it reads neither."""
    groups = {
        "trajectory": ("times", "positions", "distance", "on_projectile"),
        "largest": ("times", "strings", "coefficients"),
        "costs": ("errors",),
        **{f"norms/{frame}": ("times", "values") for frame in summary["norms"]},
        **{f"costs/{method.name}": ("queries", "total_gates") for method in PRICED},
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
    _costs(arrays, frame, folder / "costs", title)


def _norms(summary: RunSummary, arrays: Arrays, path: Path) -> None:
    frames = [frame for frame in FRAME_NAMES if frame in summary["norms"]]
    with figure(path, (3 * len(frames), 3.2), (1, len(frames)), summary["name"], sharey=True) as (_, axes):
        for panel, frame in zip(axes, frames, strict=True):
            times, values = arrays[f"norms/{frame}/times"], arrays[f"norms/{frame}/values"]
            norm_panel(panel, frame, times, values, summary["norms"][frame])
        axes[0].set_ylabel(r"$\lambda(t) = \sum_l |\alpha_l(t)|$ (Eh)")
        axes[0].set_ylim(bottom=0)


def norm_panel(panel: Axes, frame: str, times: np.ndarray, values: np.ndarray, norms: Norms) -> None:
    """λ(t), its L1 area, and the L∞ rectangle around it."""
    colour, peak, l1, linf = FRAME_COLOURS[frame], values.max(), norms["l1"], norms["linf"]
    panel.fill_between(times[[0, -1]], peak, color=colour, alpha=0.1, linewidth=0)
    panel.plot(times[[0, 0, -1, -1]], [0, peak, peak, 0], color=colour, linestyle="--", linewidth=0.9)
    panel.fill_between(times, values, color=colour, alpha=0.55, linewidth=0)
    panel.plot(times, values, color=colour)
    gain = f", gain {linf / l1:.3g}" if l1 > 0 else ""
    sizes = [f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" for value in (l1, linf)]
    panel.set(title=f"{FRAME_NAMES[frame]} frame{gain}\nL1 (dark) {sizes[0]}; L∞ (dashed) {sizes[1]}", xlabel=_TIME)


def _trajectory(arrays: Arrays, path: Path, title: str) -> None:
    times, positions = arrays["trajectory/times"], arrays["trajectory/positions"]
    has_potential = "potential/times" in arrays
    with figure(path, (6 + 3 * has_potential, 3.2), (1, 2 + has_potential), title) as (drawn, axes):
        for atom, on_projectile in enumerate(arrays["trajectory/on_projectile"]):
            colour, name = (RED, "projectile") if on_projectile else (BLUE, "target")
            label = f"{name} (dot: start)"
            axes[0].plot(positions[:, atom, 2], positions[:, atom, 0], "-o", markevery=[0], color=colour, label=label)
        axes[0].set(xlabel="z (bohr)", ylabel="x (bohr)", title="nuclei in the lab")
        low, high = axes[0].get_ylim()
        axes[0].set_ylim(min(low, -1), max(high, 1))
        axes[1].plot(times, arrays["trajectory/distance"], color="black")
        axes[1].set(xlabel=_TIME, ylabel="distance (bohr)", title="centres of mass", ylim=(0, None))
        if has_potential:
            axes[2].plot(arrays["potential/times"], arrays["potential/values"], color="black")
            axes[2].set(xlabel=_TIME, ylabel="energy (Eh)", title=str(arrays["potential/kind"][0]))
        legend_below(drawn, 2)


def _coefficients(arrays: Arrays, frame: str, path: Path, title: str) -> None:
    labels = arrays["largest/strings"]
    with figure(path, (7.5, 3.6), title=f"{title}: the largest Pauli coefficients, {FRAME_NAMES[frame]} frame") as (
        drawn,
        axes,
    ):
        for index, label in enumerate(labels):
            if len(label) > 20:
                letters = [f"{letter}{qubit}" for qubit, letter in enumerate(label) if letter != "I"]
                label = " ".join(letters if len(letters) <= 5 else [*letters[:2], "…", *letters[-2:]])
            values = arrays["largest/coefficients"][:, index]
            axes[0].plot(arrays["largest/times"], values, "-" if index % 2 == 0 else "--", label=label)
        axes[0].set(xlabel=_TIME, ylabel=r"$\alpha_l(t)$ (Eh)")
        if len(labels):
            drawn.legend(loc="outside right center", prop={"family": "monospace", "size": 8})


def _populations(arrays: Arrays, path: Path, title: str) -> None:
    times, counts = arrays["populations/times"], arrays["populations/electrons_on_projectile"]
    with figure(path, (9, 4.4), (1, 2), title) as (_, axes):
        for count in np.flatnonzero(counts.max(axis=0) > 1e-6):
            style = ("-", "--", ":", "-.")[count % 4]
            axes[0].plot(times, counts[:, count], style, color="black", label=f"{count} on the projectile")
        axes[0].set(xlabel=_TIME, ylabel="probability", title="electrons", ylim=(-0.02, 1.02))
        channels = arrays["populations/channels"]
        # Those that matter at the end, then those that are only passed through.
        order = np.argsort(-np.maximum(channels[-1], 1e-3 * channels.max(axis=0)), kind="stable")[:6]
        for index in order:
            label = literal(str(arrays["populations/labels"][index]))
            axes[1].semilogy(arrays["populations/channel_times"], np.maximum(channels[:, index], 1e-20), label=label)
        floor = np.clip(channels[:, order].max(axis=0).min() / 100, 1e-12, 1e-4)
        axes[1].set(xlabel=_TIME, ylabel="probability", title="projectile + target states", ylim=(floor, 2))
        for panel in axes:
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))


def _costs(arrays: Arrays, frame: str, path: Path, title: str) -> None:
    errors = arrays["costs/errors"]
    with figure(path, (8, 3.6), (1, 2), f"{title}: cost bounds, {FRAME_NAMES[frame]} frame") as (drawn, axes):
        for panel, column, name in zip(
            axes,
            ("queries", "total_gates"),
            ("queries (bound)", "total gates (bound)"),
            strict=True,
        ):
            for method in PRICED:
                style = "-" if method.rescaled else "--"
                values = np.maximum(arrays[f"costs/{method.name}/{column}"], 1)
                panel.loglog(errors, values, style, color=method.colour, label=method.label)
            panel.set(xlabel="diamond-norm error", ylabel=name)
            panel.invert_xaxis()
        legend_below(drawn, 4)
