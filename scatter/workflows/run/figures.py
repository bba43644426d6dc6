"""The figures of one run."""

from pathlib import Path
from typing import Any

import numpy as np

from scatter.storage.run_file import Run
from scatter.workflows.figure_style import (
    BLUE,
    FRAME_COLOURS,
    FRAME_NAMES,
    METHOD_COLOURS,
    METHOD_NAMES,
    RED,
    figure,
    legend_below,
    literal,
)

FILES = tuple(f"{name}.png" for name in ("trajectory", "norms", "coefficients", "populations", "costs"))
_TIME = "time (a.u.)"


def draw_run(run: Run, folder: Path) -> None:
    title = run.summary["name"]
    _trajectory(run.arrays, folder / "trajectory", title)
    with figure(folder / "norms", (9, 3.2), (1, 3), title, sharey=True) as (_, axes):
        for panel, frame in zip(axes, FRAME_COLOURS, strict=True):
            norm_panel(
                panel,
                frame,
                run.arrays[f"norms/{frame}/times"],
                run.arrays[f"norms/{frame}/values"],
                run.summary["norms"][frame],
            )
        axes[0].set_ylabel(r"$\lambda(t) = \sum_l |\alpha_l(t)|$ (Eh)")
        axes[0].set_ylim(bottom=0)
    _coefficients(run, folder / "coefficients", title)
    if "populations/times" in run.arrays:
        _populations(run.arrays, folder / "populations", title)
    _costs(run, folder / "costs", title)


def norm_panel(panel: Any, frame: str, times: np.ndarray, values: np.ndarray, norms: dict[str, Any]) -> None:
    """λ(t), its L1 area, and the L∞ rectangle around it."""
    colour, peak, l1, linf = FRAME_COLOURS[frame], values.max(), norms["l1"], norms["linf"]
    panel.fill_between(times[[0, -1]], peak, color=colour, alpha=0.1, linewidth=0)
    panel.plot(times[[0, 0, -1, -1]], [0, peak, peak, 0], color=colour, linestyle="--", linewidth=0.9)
    panel.fill_between(times, values, color=colour, alpha=0.55, linewidth=0)
    panel.plot(times, values, color=colour)
    gain = f", gain {linf / l1:.3g}" if l1 > 0 else ""
    sizes = [f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" for value in (l1, linf)]
    panel.set(title=f"{FRAME_NAMES[frame]} frame{gain}\nL1 (dark) {sizes[0]}; L∞ (dashed) {sizes[1]}", xlabel=_TIME)


def _trajectory(arrays: dict[str, np.ndarray], path: Path, title: str) -> None:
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


def _coefficients(run: Run, path: Path, title: str) -> None:
    frame = FRAME_NAMES[run.recipe["simulation"]["frame"]]
    labels = run.arrays["largest/strings"]
    with figure(path, (7.5, 3.6), title=f"{title}: the largest Pauli coefficients, {frame} frame") as (
        drawn,
        axes,
    ):
        for index, label in enumerate(labels):
            if len(label) > 20:
                letters = [f"{letter}{qubit}" for qubit, letter in enumerate(label) if letter != "I"]
                label = " ".join(letters if len(letters) <= 5 else [*letters[:2], "…", *letters[-2:]])
            values = run.arrays["largest/coefficients"][:, index]
            axes[0].plot(run.arrays["largest/times"], values, "-" if index % 2 == 0 else "--", label=label)
        axes[0].set(xlabel=_TIME, ylabel=r"$\alpha_l(t)$ (Eh)")
        if len(labels):
            drawn.legend(loc="outside right center", prop={"family": "monospace", "size": 8})


def _populations(arrays: dict[str, np.ndarray], path: Path, title: str) -> None:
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


def _costs(run: Run, path: Path, title: str) -> None:
    frame, errors = run.recipe["simulation"]["frame"], run.arrays["costs/errors"]
    with figure(path, (8, 3.6), (1, 2), f"{title}: cost bounds, {FRAME_NAMES[frame]} frame") as (drawn, axes):
        for panel, column, name in zip(
            axes,
            ("queries", "total_gates"),
            ("queries (bound)", "total gates (bound)"),
            strict=True,
        ):
            for method, colour in METHOD_COLOURS.items():
                style = "-" if "L1" in METHOD_NAMES[method] else "--"
                values = np.maximum(run.arrays[f"costs/{method}/{column}"], 1)
                panel.loglog(errors, values, style, color=colour, label=METHOD_NAMES[method])
            panel.set(xlabel="diamond-norm error", ylabel=name)
            panel.invert_xaxis()
        legend_below(drawn, 4)
