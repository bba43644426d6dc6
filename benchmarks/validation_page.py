"""The tables of docs/explanation/validation.md and its figure, from the values that have been computed."""

import re
from collections.abc import Sequence
from math import ceil, floor, log10

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from benchmarks.pages import ROOT, rewrite, table
from benchmarks.validation_values import PAIRS, Aim, Pair, Quantity, Value, published, values
from scatter import readable
from scatter.reports.figure_style import MARKERS, PALETTE, figure
from scatter.reports.sweep.figures import cross_section_axes

_UNIT = 1e-16
_COLUMNS = 3
#: The share of a panel's height that is added above its data.
_LEGEND_ROOM = 0.15
_RAISED = str.maketrans("0123456789+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺")


def title(pair: Pair) -> str:
    return re.sub(r"\d*\+(?= \+)", lambda charge: charge[0].translate(_RAISED), pair.name)


def aim_of(value: Value) -> Aim | None:
    own = (aim for aim in value.pair.aims if aim.quantity == value.quantity)
    return next((aim for aim in own if aim.lowest <= value.energy <= aim.highest), None)


def distance(value: Value) -> float:
    """From the range of the published values, as a share of its nearer end. It is 0 within the range."""
    return value.sigma / float(np.clip(value.sigma, min(value.published.values()), max(value.published.values()))) - 1


def covered(value: Value) -> list[bool]:
    return [abs(value.sigma - theirs) <= value.error for theirs in value.published.values()]


def _with_error(value: Value) -> str:
    decimals = max(0, 1 - floor(log10(float(f"{value.error / _UNIT:.2g}"))))
    return f"{value.sigma / _UNIT:.{decimals}f} ± {value.error / _UNIT:.{decimals}f}"


def _away(value: Value) -> str:
    share = distance(value)
    if share > 1:
        return f"{readable.rough(1 + share)} times"
    return f"{share:+.0%}".replace("-0%", "0%").replace("+0%", "0%") if share else "within"


def _row(value: Value) -> list[str]:
    sources = (
        f"{theirs / _UNIT:.3g} {source.split(' (')[0] if 'table' not in source else source}{' ✓' * inside}"
        for (source, theirs), inside in zip(value.published.items(), covered(value), strict=True)
    )
    verdict = ""
    if aim := aim_of(value):
        verdict = f"{aim.share:.0%}: {'met' if abs(distance(value)) <= aim.share else '**missed**'}"
    earlier = ", ".join(f"{each / _UNIT:.3g}" for each in value.earlier)
    rungs = str(value.rungs) + f" ({earlier})" * bool(earlier)
    return [
        str(value.quantity),
        f"{value.energy:g}",
        _with_error(value),
        rungs,
        "; ".join(sources),
        _away(value),
        verdict,
    ]


def _counts(found: Sequence[Value]) -> list[str]:
    inside = [each for value in found for each in covered(value)]
    met = [abs(distance(value)) <= aim.share for value in found if (aim := aim_of(value))]
    reached = [any(covered(value)) or not distance(value) for value in found]
    return [f"{sum(each)} of {len(each)}" if each else "" for each in (met, inside, reached)]


def _overview(found: dict[Pair, list[Value]]) -> str:
    rows = []
    for pair, own in found.items():
        energies = ", ".join(f"{energy:g}" for energy in sorted({value.energy for value in own}))
        rows.append([title(pair), energies or "not computed", *_counts(own)])
    rows.append(["**all**", "", *_counts([value for own in found.values() for value in own])])
    return table(["pair", "keV/u", "aims met", "the bar covers a source", "it reaches their range"], rows)


def _comparison(pair: Pair, own: Sequence[Value]) -> str:
    order = list(published(pair))
    rows = [_row(value) for value in sorted(own, key=lambda value: (order.index(value.quantity), value.energy))]
    header = ["", "keV/u", "ours", "basis levels (earlier values)", "published", "from their range", "aim"]
    return f"### {title(pair)}\n\n{table(header, rows)}"


def _panel(panel: Axes, pair: Pair, quantities: Sequence[Quantity], own: Sequence[Value], sources: list[str]) -> None:
    known = published(pair)
    for quantity, colour in zip(quantities, PALETTE, strict=False):
        for row in known[quantity]:
            if min(pair.energies) <= (energy := float(row["energy_kev_per_u"])) <= max(pair.energies):
                sources += [row["source"]] * (row["source"] not in sources)
                marker = _marker(sources.index(row["source"]))
                panel.plot(energy, float(row["sigma_cm2"]) / _UNIT, marker, color=colour, mfc="none", mew=0.8, ms=5)
        ours = {value.energy: (value.sigma, value.error) for value in own if value.quantity == quantity}
        # The line breaks at an energy that has no value.
        energies = pair.energies
        sigmas, errors = np.transpose([ours.get(energy, (np.nan, np.nan)) for energy in energies]) / _UNIT
        # A bar that reaches zero runs off the logarithmic axis.
        panel.errorbar(energies, sigmas, errors, color=colour, marker=".", capsize=2, linewidth=1, label=str(quantity))
    cross_section_axes(panel)
    panel.set_title(title(pair))
    bottom, top = panel.get_ylim()
    panel.set_ylim(top=top * (top / bottom) ** _LEGEND_ROOM)
    panel.legend(fontsize=7, loc="upper center", ncols=2)


def _marker(index: int) -> str:
    return (MARKERS + "h*x+")[index]


def _draw(found: dict[Pair, list[Value]]) -> None:
    """A panel for each pair's totals, and one for its shells if any has an aim."""
    panels = []
    for pair, own in found.items():
        quantities = list(dict.fromkeys(value.quantity for value in own))
        shells = [each for each in quantities if each.n and each in (aim.quantity for aim in pair.aims)]
        panels += [(pair, group) for group in ([each for each in quantities if not each.n], shells) if group]
    rows, sources = ceil(len(panels) / _COLUMNS), []
    with figure(ROOT / "figures" / "validation", (10, 3 * rows + 0.8), (rows, _COLUMNS)) as (drawn, axes):
        for panel, (pair, quantities) in zip(axes, panels, strict=False):
            _panel(panel, pair, quantities, found[pair], sources)
        for panel in axes[len(panels) :]:
            panel.remove()
        keys = [Line2D([], [], color="black", marker=_marker(i), mfc="none", ls="", ms=5) for i in range(len(sources))]
        drawn.legend(keys, sources, loc="outside lower center", ncols=4)


def write() -> None:
    found = {pair: values(pair) for pair in PAIRS}
    rewrite("explanation/validation.md", "overview", _overview(found))
    rewrite(
        "explanation/validation.md",
        "cross sections",
        "\n\n".join(_comparison(*each) for each in found.items() if each[1]),
    )
    if any(found.values()):
        _draw(found)
