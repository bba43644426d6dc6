"""The figures of a study. Each is drawn from its tables, if they were computed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from scatter.methods.catalogue import DYSON, PLAIN_DYSON, QDRIFT, UNIFORM
from scatter.methods.tuning.trial import CONVERGED
from scatter.palette import BLUE, GREY, ORANGE, RED
from scatter.reports.figure_style import (
    FRAME_COLOURS,
    PALETTE,
    eventful_span,
    figure,
    legend_below,
    method_style,
    plain_ticks,
    time_axis,
)
from scatter.reports.rows import column, distinct, where
from scatter.reports.run.figures import norm_panel
from scatter.reports.study.findings import CLOCKS, cost_key, formula_runs
from scatter.reports.study.rankings import draw_rankings
from scatter.reports.words import FRAME_NAMES, method_label, path_name
from scatter.storage.records.study import StudySummary

# About how fast helium's repulsive wall falls, in inverse bohr, and the distance at which its panel ends.
_WALL_DECAY, _WALL_END = 1.8, 4.5
# The norms' figure shows the times at which the Coulomb frame's is over this share of its peak.
_VISIBLE = 0.01


def _title(summary: StudySummary) -> str:
    """State the study's collision. Each entry of its `pair` begins with the species."""
    pair = " on ".join(each.rpartition(" (")[0] for each in summary["pair"])
    return ", ".join(dict.fromkeys([summary["name"], pair, f"{path_name(summary['trajectory'])} path"]))


def _paper(summary: StudySummary, path: Path) -> None:
    tables = summary["tables"]
    styles: dict[str, dict[str, Any]] = {
        "published": {
            "marker": "o",
            "linestyle": "",
            "color": "black",
            "markerfacecolor": "none",
            "label": "Berry et al., Figure 1",
        },
        "fitted": {"color": BLUE, "label": "ours, with the fitted parameters"},
        "text": {"color": RED, "linestyle": "--", "label": "ours, with the text's parameters (from 2 nm)"},
    }
    with figure(path, (8, 3.4), (1, 2), pdf=True) as (drawn, axes):
        for curve, style in styles.items():
            rows = where(tables["paper_figure"], curve=curve)
            for panel, key in zip(axes, ("distance_angstrom", "potential_kelvin"), strict=True):
                panel.plot(column(rows, "time_ps"), column(rows, key), **style)
        axes[0].set(xlabel="time (ps)", ylabel="distance (Å)", ylim=(0, None))
        axes[1].set(xlabel="time (ps)", ylabel="potential / $k_B$ (K)", xlim=(1.1, 1.55))
        legend_below(drawn, 3)


def _paths(summary: StudySummary, path: Path) -> None:
    tables = summary["tables"]
    with figure(path, (8, 3.4), (1, 2), _title(summary), pdf=True) as (drawn, axes):
        for kind, colour, style in zip(distinct(tables["paths"], "trajectory"), PALETTE, ("-", "--"), strict=False):
            rows = where(tables["paths"], trajectory=kind)
            axes[0].plot(column(rows, "time"), column(rows, "distance"), style, color=colour, label=path_name(kind))
            potential = column(rows, "potential")
            axes[1].plot(column(rows, "time"), np.where(np.isnan(potential), 0.0, potential), style, color=colour)
        times, distances = (column(tables["paths"], key) for key in ("time", "distance"))
        near = times[distances < distances.min() + 4]
        axes[0].set(ylabel="distance (bohr)", ylim=(distances.min() - 0.3, distances.min() + 4))
        axes[1].set(ylabel="potential that drives the nuclei (Eh)")
        for panel in axes:
            time_axis(panel, (near.min(), near.max()))
        legend_below(drawn, 2)


def _potential(summary: StudySummary, path: Path) -> None:
    rows = summary["tables"]["potential"]
    with figure(path, (9, 3.6), (1, 3), pdf=True) as (drawn, axes):
        colours = iter(PALETTE)
        for basis in distinct(rows, "basis"):
            points = where(rows, basis=basis)
            style: dict[str, Any] = {
                "published": {
                    "marker": "o",
                    "linestyle": "",
                    "color": "black",
                    "markerfacecolor": "none",
                    "zorder": 3,
                    "label": "Przybytek et al. 2017",
                },
                "Lennard-Jones": {"color": GREY, "linestyle": ":", "label": basis},
            }.get(basis) or {"color": next(colours), "label": f"FCI, {basis}"}
            distance, plain, corrected = (column(points, key) for key in ("distance", "kelvin", "counterpoise_kelvin"))
            corrected = np.where(np.isnan(corrected), plain, corrected)
            if basis not in ("published", "Lennard-Jones"):
                fine = np.linspace(distance.min(), distance.max(), 400)
                distance, plain, corrected = fine, *(_smooth(distance, each, fine) for each in (plain, corrected))
            axes[0].semilogy(distance[distance <= _WALL_END], plain[distance <= _WALL_END], **style)
            axes[1].plot(distance, plain, **style)
            axes[2].plot(distance, corrected, **style)
        for panel, title in zip(axes, ("the wall", "the well", "the well, counterpoise corrected"), strict=True):
            panel.set(xlabel="distance (bohr)", ylabel="He-He potential / $k_B$ (K)", title=title)
        for panel in axes[1:]:
            panel.set(xlim=(4.6, 9.2), ylim=(-15, 12))
            panel.axhline(0, color=GREY, linewidth=0.5)
        legend_below(drawn, 6)


def _smooth(distances: np.ndarray, potential: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """A spline through the computed points. The wall's decay is taken out of it, or it would ring in the well."""
    return CubicSpline(distances, potential * np.exp(_WALL_DECAY * distances))(fine) * np.exp(-_WALL_DECAY * fine)


def _norms(summary: StudySummary, path: Path) -> None:
    tables = summary["tables"]
    driven = where(tables.get("paths", []), trajectory=summary["trajectory"])
    potential = np.abs(column(driven, "potential"))
    frames, pulse = distinct(tables["gains"], "frame"), where(tables["norms"], frame="coulomb")
    heights = column(pulse, "norm")
    span = eventful_span(column(pulse, "time"), heights[:, None], _VISIBLE * heights.max())
    with figure(path, (3 * len(frames), 3.6), (1, len(frames)), _title(summary), pdf=True) as (drawn, axes):
        for panel, frame in zip(axes, frames, strict=True):
            rows, gains = where(tables["norms"], frame=frame), where(tables["gains"], frame=frame)[0]
            values = column(rows, "norm")
            norm_panel(panel, frame, column(rows, "time"), values, gains)
            time_axis(panel, span)
            if len(potential) and potential.max() > 0:
                scaled = potential * values.max() / potential.max()
                panel.plot(
                    column(driven, "time"),
                    scaled,
                    color=RED,
                    linewidth=0.9,
                    label="|classical potential|, scaled to the peak",
                )
            ticks = column(where(tables["clock"], frame=frame), "time")
            panel.plot(
                ticks,
                np.full(len(ticks), -0.05 * values.max()),
                "|",
                color="black",
                markersize=6,
                markeredgewidth=0.6,
                label="equal steps in rescaled time",
            )
        axes[0].set_ylabel("λ(t), the Pauli 1-norm (Eh)")
        legend_below(drawn, 2)


def _costs(summary: StudySummary, path: Path) -> None:
    key = cost_key(summary)
    priced = [row for row in summary["tables"]["costs"] if row.get(key)]
    frames = distinct(summary["tables"]["costs"], "frame")
    with figure(path, (2.7 * len(frames), 4.2), (1, len(frames)), _title(summary), pdf=True, sharey=True) as (
        drawn,
        axes,
    ):
        for panel, frame in zip(axes, frames, strict=True):
            for method in distinct(where(priced, frame=frame), "method"):
                rows = where(priced, frame=frame, method=method)
                errors = distinct(rows, "error")
                least = [column(where(rows, error=error), key).min() for error in errors]
                panel.loglog(errors, least, label=method_label(method), **method_style(method))
            panel.set(xlabel="diamond-norm error", title=f"{FRAME_NAMES[frame]} frame")
            panel.invert_xaxis()
        axes[0].set_ylabel(f"{'Toffoli' if key == 'toffolis' else 'two-qubit and T'} gates (bound)")
        legend_below(drawn, 4)


def _errors(summary: StudySummary, path: Path) -> None:
    tables = summary["tables"]
    gains, constants = where(tables["gains"], frame=summary["frame"])[0], tables["predictions"][0]
    with figure(path, (9, 4), (1, 2), _title(summary), pdf=True) as (drawn, axes):
        for method, constant, norm in (
            (QDRIFT, constants["qdrift"], gains["l1"]),
            (UNIFORM, constants["uniform"], gains["linf"]),
        ):
            rows, colour = where(tables.get("sampling", []), method=method.name), method.colour
            steps = max(constant, 1) * np.geomspace(0.3, 300, 60)
            axes[0].loglog(steps, -np.expm1(-constant / steps), color=colour, label=method.label)
            steps = np.geomspace(steps[0], max(steps[-1], 100 * norm**2), 100)
            axes[0].loglog(steps, np.minimum(1, 2 * norm**2 / steps), ":", color=colour)
            axes[0].errorbar(
                column(rows, "steps"),
                column(rows, "infidelity"),
                column(rows, "infidelity_standard_error"),
                fmt="o",
                color=colour,
            )
        axes[0].set(xlabel="steps", ylabel="mean infidelity", title="sampling")
        for method in (PLAIN_DYSON, DYSON):
            if runs := where(tables.get("dyson", []), method=method.name):
                queries, colour = column(runs, "queries"), method.colour
                axes[1].loglog(queries, np.maximum(column(runs, "error"), 1e-16), "o", color=colour)
                axes[1].loglog(queries, column(runs, "diamond_bound") / 2, ":_", color=colour)
                axes[1].plot([], [], color=colour, label=method.label)
        axes[1].axhline(
            10 * constants["reference_error"],
            color=GREY,
            linewidth=0.7,
            linestyle="--",
            label="limit of resolution",
        )
        axes[1].set(xlabel="queries", ylabel=r"$\|\psi - \psi_\mathrm{exact}\|$", title="Dyson series", yscale="log")
        axes[1].tick_params(axis="x", which="minor", labelbottom=False)
        for style, label in (("o", "measured"), ("-", "predicted"), (":", "bound")):
            axes[1].plot([], [], style, color="black", label=label)
        legend_below(drawn, 4)


def _scans(summary: StudySummary, path: Path) -> None:
    tables = summary["tables"]
    labels = {
        "energy": "energy (keV/u)",
        "impact_parameter": "impact parameter (bohr)",
        "basis": "basis (qubits)",
        "separation": "starting distance (bohr)",
    }
    variables = [name for name in labels if where(tables["scans"], variable=name)]
    with figure(path, (10, 3.6), (1, len(variables)), _title(summary), pdf=True, sharey=True) as (drawn, axes):
        for panel, variable in zip(axes, variables, strict=True):
            for frame in distinct(tables["scans"], "frame"):
                colour = FRAME_COLOURS[frame]
                rows = where(tables["scans"], variable=variable, frame=frame)
                x = [f"{row['value']}\n({row['qubits']})" if variable == "basis" else row["value"] for row in rows]
                panel.plot(x, column(rows, "gain"), ".-", color=colour, label=f"{FRAME_NAMES[frame]} frame")
                if frame == "coulomb":
                    panel.plot(
                        x,
                        column(rows, "window_gain"),
                        ".--",
                        color=colour,
                        label="Coulomb frame, against L∞ on the shortest window",
                    )
            panel.set(xlabel=labels[variable], yscale="log", title=f"{path_name(rows[0]['trajectory'])} paths")
            if variable in ("energy", "separation"):
                panel.set_xscale("log")
                plain_ticks(panel.xaxis)
            if variable == "basis":
                panel.tick_params(axis="x", labelsize=7)
        axes[0].set_ylabel("gain: L∞ norm / L1 norm")
        plain_ticks(axes[0].yaxis)
        legend_below(drawn, 4)


def _product(summary: StudySummary, path: Path) -> None:
    tables = summary["tables"]
    orders = distinct(tables["product"], "order")
    with figure(path, (9, 3.4), (1, len(orders)), _title(summary), pdf=True, sharey=True) as (drawn, axes):
        for panel, order in zip(axes, orders, strict=True):
            converged = []
            for clock, style, colour in zip(CLOCKS, (".--", ".-", ".-"), ("black", BLUE, ORANGE), strict=True):
                sweeps, errors = formula_runs(summary, order, clock)
                converged += sweeps[errors < CONVERGED].tolist()
                if len(sweeps):
                    panel.loglog(sweeps, errors, style, color=colour, label=f"{clock} steps")
            if converged:
                panel.set_xlim(min(converged) / 10, 1.5 * max(panel.dataLim.x1, *converged))
            panel.axhline(summary["error"], color="black", linewidth=0.4)
            panel.set(xlabel="stages (passes through the strings)", title=f"order {order}")
        axes[0].set_ylabel(r"$\|\psi - \psi_\mathrm{exact}\|$")
        legend_below(drawn, 3)


@dataclass(frozen=True)
class StudyFigure:
    """A figure's `name`, the `table` without which it is left out, and what draws it at a path."""

    name: str
    table: str
    draw: Callable[[StudySummary, Path], None]


FIGURES = (
    StudyFigure("paper_figure", "paper_figure", _paper),
    StudyFigure("paths", "paths", _paths),
    StudyFigure("potential", "potential", _potential),
    StudyFigure("norms", "norms", _norms),
    StudyFigure("costs", "costs", _costs),
    StudyFigure("rankings", "guaranteed", draw_rankings),
    StudyFigure("errors", "predictions", _errors),
    StudyFigure("scans", "scans", _scans),
    StudyFigure("product", "product", _product),
)
