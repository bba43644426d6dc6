"""One look for every figure: Okabe and Ito's colours, one for each frame and each method."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

ORANGE, SKY, GREEN, BLUE, RED, PURPLE, GREY = (
    "#E69F00",
    "#56B4E9",
    "#009E73",
    "#0072B2",
    "#D55E00",
    "#CC79A7",
    "#666666",
)
PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "black", GREY)
FRAME_COLOURS = {"lab": GREY, "interaction": ORANGE, "coulomb": BLUE}
FRAME_NAMES = {"lab": "lab", "interaction": "interaction", "coulomb": "Coulomb"}
METHOD_COLOURS = {"qdrift": GREEN, "uniform": RED, "dyson": PURPLE, "dyson-plain": SKY}
METHOD_NAMES = {
    "qdrift": "continuous qDRIFT (L1)",
    "uniform": "uniform sampling (L∞)",
    "dyson": "rescaled Dyson (L1)",
    "dyson-plain": "plain Dyson (L∞)",
}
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
