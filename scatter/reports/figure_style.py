"""One look for every figure: its style, and one colour for each frame. Each method's is in the table of methods."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from scatter.palette import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from scatter.recipes.trajectories import TRAJECTORIES

PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
FRAME_COLOURS = {"lab": GREY, "interaction": ORANGE, "coulomb": BLUE, "diagonal": GREEN}
FRAME_NAMES = {"lab": "lab", "interaction": "interaction", "coulomb": "Coulomb", "diagonal": "diagonal"}
#: A figure zooms on events that take less than this share of the flight.
_BRIEF = 1 / 3
MARKERS = "osD^v<>p"
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "savefig.dpi": 160,
    "pdf.fonttype": 42,
}


def path_name(kind: str) -> str:
    """Return what figures call a kind of trajectory."""
    return TRAJECTORIES[kind].label if kind in TRAJECTORIES else kind


def three_digits(value: float) -> str:
    """As 0.0485, 28,600 or 1.38e11."""
    rounded = f"{value:.3g}"
    return f"{float(rounded):,.0f}" if 1e3 <= abs(float(rounded)) < 1e6 else re.sub(r"e\+?(-?)0*", r"e\1", rounded)


def literal(text: str) -> str:
    """Users' text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


@contextmanager
def figure(
    path: Path,
    size: tuple[float, float],
    grid: tuple[int, int] = (1, 1),
    title: str = "",
    pdf: bool = False,
    **shared: Any,
) -> Iterator[tuple[Figure, np.ndarray]]:
    """A figure and its axes, as a flat array; saved as `path`.png, and as PDF if asked, at the block's end."""
    with matplotlib.rc_context(_STYLE):
        drawn = Figure(figsize=size, layout="constrained")
        if title:
            drawn.suptitle(literal(title), fontsize=10)
        yield drawn, drawn.subplots(*grid, squeeze=False, **shared).ravel()
        drawn.savefig(path.with_suffix(".png"), metadata={"Software": None})
        if pdf:
            drawn.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})


def legend_below(drawn: Figure, columns: int) -> None:
    """One legend for all panels, under them and so clear of the data."""
    entries = {
        label: handle for axes in drawn.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        drawn.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def plain_ticks(axis: Axis) -> None:
    """1, 2, 5, 10 on a logarithmic axis that spans few decades."""
    low, high = axis.get_view_interval()
    if 0 < low < high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def time_axis(panel: Axes, span: tuple[float, float] | None = None) -> None:
    """Few enough ticks that a thermal collision's long times stay apart, over the `span` if there is one."""
    panel.set_xlabel("time (a.u.), near the collision" if span else "time (a.u.)")
    if span:
        panel.set_xlim(span)
    if panel.get_xlim()[1] >= 1e4:
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))


def eventful_span(times: np.ndarray, values: np.ndarray, least: float) -> tuple[float, float] | None:
    """When any of the curves (times, curves) is over `least` from both its ends; None unless that is brief."""
    moved = np.minimum(np.abs(values - values[0]), np.abs(values - values[-1])).max(axis=1, initial=0.0)
    eventful = times[moved > least]
    if len(eventful) < 2 or np.ptp(eventful) > _BRIEF * np.ptp(times):
        return None
    margin = np.ptp(eventful) / 4
    return max(times[0], eventful[0] - margin), min(times[-1], eventful[-1] + margin)
