"""The figures of the validation: a map of the agreement, each pair's cross sections, and a few for the README."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from benchmarks.pages import FIGURES, shrink
from benchmarks.validation_cases import CORRELATED, INDEPENDENT, STOPPING, Case, Quantity
from benchmarks.validation_values import Value
from scatter.palette import BLACK, BLUE, ORANGE, RED, SKY
from scatter.reports.figure_style import LINE_STYLES, MARKERS, PALETTE, figure, logarithmic_axes, plain_ticks
from scatter.reports.sweep.figures import cross_section_axes

_UNIT, _COLUMNS = 1e-16, 3
#: The share of a panel's height that is added above its data.
_LEGEND_ROOM = 0.3
#: The map's classes: the largest factor between ours and the published range, the label, the marker and the colour.
_AGREEMENT = (
    (1.15, "within 15%", "o", BLUE),
    (1.3, "within 30%", "s", SKY),
    (2.0, "within a factor of 2", "^", ORANGE),
    (np.inf, "further off", "X", RED),
)
#: The README's two panels, each with its channels and its pairs.
_SELECTION = {
    "Electron capture": (("capture_1", "single_capture"), ("O⁸⁺ + H", "He²⁺ + H", "H⁺ + H", "H⁺ + H₂O", "H⁺ + He")),
    "Ionisation": (
        ("ionisation", "electron_production", "target_ionisation"),
        ("He²⁺ + H₂O", "H⁺ + Ar", "H⁺ + H", "H⁺ + H₂O", "H⁺ + He"),
    ),
}


def _curves(found: Sequence[Value]) -> dict[tuple[Case, Quantity], list[Value]]:
    curves: dict[tuple[Case, Quantity], list[Value]] = {}
    for value in found:
        curves.setdefault((value.case, value.quantity), []).append(value)
    return curves


def _plot(panel: Axes, own: Sequence[Value], index: int, label: str) -> None:
    """Draw our values as a line with error bars, and the published ones as open marks of the same colour."""
    colour, marker, line = PALETTE[index], MARKERS[index], LINE_STYLES[index % len(LINE_STYLES)]
    # A subshell's line breaks at the energies at which it was not compared.
    ours = dict.fromkeys(own[0].case.energies if own[0].quantity.n else (), (np.nan, np.nan))
    ours |= {each.energy: (each.sigma / _UNIT, each.error / _UNIT) for each in own}
    energies, (sigmas, errors) = list(ours), np.transpose(list(ours.values()))
    # A bar that reaches zero runs off the logarithmic axis.
    panel.errorbar(energies, sigmas, errors, color=colour, linestyle=line, capsize=2, linewidth=1.2)
    theirs = [(each.energy, sigma / _UNIT) for each in own for sigma in each.published.values()]
    panel.plot(*np.transpose(theirs), marker, color=colour, mfc="none", mew=0.8, ms=5)
    panel.plot([], [], color=colour, linestyle=line, marker=marker, mfc="none", label=label)


def _finish(panel: Axes, title: str, columns: int) -> None:
    cross_section_axes(panel)
    bottom, top = panel.get_ylim()
    panel.set_ylim(top=top * (top / bottom) ** _LEGEND_ROOM)
    plain_ticks(panel.yaxis)
    panel.set_title(title)
    panel.legend(fontsize=7, loc="upper center", ncols=columns)


def _pairs(found: Sequence[Value], electrons: str) -> None:
    """Give each pair a panel for its totals, another for the shells that have an aim, and one for the stopping."""
    panels: dict[tuple[str, str], list[list[Value]]] = {}
    for (case, quantity), own in _curves(found).items():
        if case.electrons == electrons and (not quantity.n or any(value.aim for value in own)):
            is_stopping = quantity.channel == STOPPING
            panels.setdefault((STOPPING, "") if is_stopping else (case.title, "n" * bool(quantity.n)), []).append(own)
    rows = ceil(len(panels) / _COLUMNS)
    with figure(FIGURES / f"validation_{electrons}", (10, 2.7 * rows), (rows, _COLUMNS)) as (_, axes):
        for panel, ((title, _), curves) in zip(axes, panels.items(), strict=False):
            for index, own in enumerate(curves):
                _plot(panel, own, index, own[0].case.title if title == STOPPING else str(own[0].quantity))
            _finish(panel, title.replace(STOPPING, "Stopping") + " †" * curves[0][0].case.unseen, 2)
            if title == STOPPING:
                panel.set_ylabel("stopping (10⁻¹⁶ eV cm²)")
        for panel in axes[len(panels) :]:
            panel.remove()


def _map(found: Sequence[Value]) -> None:
    with figure(FIGURES / "validation_map", (10, 6.8), (1, 2)) as (drawn, axes):
        for panel, electrons in zip(axes, (CORRELATED, INDEPENDENT), strict=True):
            totals = _curves([each for each in found if each.case.electrons == electrons and not each.quantity.n])
            for row, own in enumerate(totals.values()):
                for value in own:
                    off = abs(value.ratio - 1) + 1 if 0.7 <= value.ratio < 1 else max(value.ratio, 1 / value.ratio)
                    _, _, marker, colour = next(each for each in _AGREEMENT if off <= each[0])
                    panel.plot(value.energy, row, marker, color=colour, ms=7)
            panel.set(xscale="log", xlim=(0.7, 700), ylim=(len(totals) - 0.5, -0.5), xlabel="energy (keV/u)")
            panel.set_xticks([1, 3, 10, 30, 100, 300], ["1", "3", "10", "30", "100", "300"])
            panel.set_yticks(range(len(totals)), [f"{case.title}, {name}{' †' * case.unseen}" for case, name in totals])
            panel.set_title(f"{electrons.capitalize()} electrons")
            panel.grid(color="0.92")
        keys = [Line2D([], [], marker=marker, color=colour, ls="", ms=7) for _, _, marker, colour in _AGREEMENT]
        drawn.legend(keys, [each[1] for each in _AGREEMENT], loc="outside lower center", ncols=4)


def _selection(found: Sequence[Value]) -> None:
    titles = list(dict.fromkeys(title for _, own in _SELECTION.values() for title in own))
    with figure(FIGURES / "cross_sections", (9, 4), (1, 2)) as (drawn, axes):
        for panel, (heading, (channels, pairs)) in zip(axes, _SELECTION.items(), strict=True):
            for title in pairs:
                wanted = (each for each in found if each.case.title == title and not each.quantity.n)
                own = sorted((each for each in wanted if each.quantity.channel in channels), key=lambda v: v.energy)
                if own:
                    _plot(panel, own, titles.index(title), title)
            _finish(panel, heading, 3)
            logarithmic_axes(panel)
        keys = Line2D([], [], color=BLACK), Line2D([], [], color=BLACK, marker="o", mfc="none", ls="")
        drawn.legend(keys, ["scatter", "published"], loc="outside lower center", ncols=2)


def draw(found: Sequence[Value]) -> None:
    _map(found)
    _selection(found)
    for electrons in CORRELATED, INDEPENDENT:
        _pairs(found, electrons)
    for name in "validation_map", "cross_sections", f"validation_{CORRELATED}", f"validation_{INDEPENDENT}":
        shrink(FIGURES / f"{name}.png")
