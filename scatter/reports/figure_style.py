"""One look for every figure: its style, its layout, and one colour for each frame and each method.

Matplotlib is imported only once something is drawn. Its mathematical text and its constrained layout would take most
of a small run's time, so a job's own figures use Unicode and `fit_margins`.
"""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scatter.methods.catalogue import METHODS
from scatter.palette import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from scatter.reports.words import RAISED, three_digits

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

PALETTE = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY)
FRAME_COLOURS = {"lab": GREY, "interaction": ORANGE, "coulomb": BLUE, "diagonal": GREEN}
MARKERS = "osD^v<>p"
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
#: A figure zooms on events that take less than this share of the trajectory.
_BRIEF = 1 / 3
#: The size of text in points for which the figures' own sizes are given. Larger text enlarges a figure with it.
_TEXT_SIZE = 9
#: The characters of a title that fit in an inch.
_TITLE_CHARACTERS = 12.5
#: A logarithmic axis that spans less than this factor has plain numbers at its ticks, and not powers of ten.
_NARROW = 300
#: Plain numbers are too long for ticks outside this range.
_PLAIN = 1e-4, 1e5
#: Each of these holds unless the user's own style sets it.
_STYLE: dict[str, Any] = {
    "font.size": _TEXT_SIZE,
    "figure.titlesize": "medium",
    "figure.titleweight": "bold",
    "axes.titlesize": "medium",
    # Otherwise Matplotlib measures each panel to find a place for its title.
    "axes.titley": 1.0,
    "axes.formatter.limits": [-5, 5],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "figure.dpi": 160,
    "pdf.fonttype": 42,
    "svg.hashsalt": "scatter",
}
#: Without dates and versions, the same numbers give the same file.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, wherever the user's own leaves Matplotlib's default."""
    import matplotlib
    from matplotlib.rcsetup import cycler

    current: Any = matplotlib.rcParams
    default: Any = matplotlib.rcParamsDefault
    ours = _STYLE | {"axes.prop_cycle": cycler(color=PALETTE)}
    style: Any = {key: value for key, value in ours.items() if current[key] == default[key]}
    # LaTeX would run a user's text and fail on Greek letters, which many fonts lack too.
    style |= {"text.usetex": False, "text.parse_math": True}
    # Each figure chooses its own layout.
    style |= {"figure.autolayout": False, "figure.constrained_layout.use": False}
    if current["font.family"] != default["font.family"] or current["font.sans-serif"] != default["font.sans-serif"]:
        style["font.family"] = [*current["font.family"], "DejaVu Sans"]
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def literal(text: str) -> str:
    """Mark a user's text, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def ink() -> str:
    """Return the colour of the style's text, for a curve that needs no colour of its own."""
    import matplotlib

    return matplotlib.rcParams["text.color"]


def curve_styles() -> Iterator[dict[str, Any]]:
    """Yield a colour and a line style for each curve of a panel, so that the curves differ even in grey print."""
    import matplotlib

    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", [ink()])
    return ({"color": colour, "linestyle": line} for colour, line in zip(cycle(colours), cycle(LINE_STYLES)))


def method_style(name: str) -> dict[str, Any]:
    """Return a method's colour, a line that is solid in rescaled time, and a marker that tells it from its like."""
    if name not in METHODS:
        return {"color": GREY, "linestyle": ":", "marker": "x", "markersize": 3.5}
    own = METHODS[name]
    alike = [each.name for each in METHODS.values() if each.colour == own.colour]
    return {
        "color": ink() if own.colour == BLACK else own.colour,
        "linestyle": "-" if own.rescaled else "--",
        "marker": MARKERS[alike.index(name) % len(MARKERS)],
        "markersize": 3.5,
    }


def _points(key: str) -> float:
    """Return the size in points of the text that a key of Matplotlib's settings is for."""
    import matplotlib
    from matplotlib.font_manager import FontProperties

    settings: Any = matplotlib.rcParams
    return FontProperties(size=settings[key]).get_size_in_points()


def new_figure(
    title: str, size: tuple[float, float], grid: tuple[int, int] = (1, 1), **shared: Any
) -> tuple[Figure, np.ndarray]:
    """Make a figure of that `size` in inches, and return it with its `grid` of panels as a flat array."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    scale = max(1.0, _points("font.size") / _TEXT_SIZE, _points("axes.labelsize") / _TEXT_SIZE)
    drawn = Figure(figsize=(scale * size[0], scale * size[1]))
    FigureCanvasAgg(drawn)
    if title:
        characters = _TITLE_CHARACTERS * drawn.get_figwidth() * _TEXT_SIZE / _points("figure.titlesize")
        drawn.suptitle(literal(textwrap.fill(title, int(characters), max_lines=3, break_on_hyphens=False)))
    return drawn, drawn.subplots(*grid, squeeze=False, **shared).ravel()


def fit_margins(drawn: Figure) -> None:
    """Make room around a grid of panels for their labels, their titles, and a legend below or beside them."""
    width, height = drawn.bbox.size
    pixels = drawn.dpi / 72
    pad, line = 6 * pixels, 1.25 * pixels

    def above(title: str, key: str) -> float:
        return (title.count("\n") + 1) * line * _points(key) + pad if title else 0.0

    def before(panel: Axes) -> float:
        labels = panel.yaxis.get_tightbbox()
        return pad + (panel.bbox.x0 - labels.x0 if labels else 0.0)

    rows, columns = drawn.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    lefts = np.reshape([before(panel) for panel in drawn.axes], (rows, columns)).max(axis=0)
    titles = max(above(panel.get_title(), "axes.titlesize") for panel in drawn.axes)
    below = line * (_points("xtick.labelsize") + _points("axes.labelsize")) + 2 * pad
    top, bottom, right = above(drawn.get_suptitle(), "figure.titlesize") + titles + pad, below + pad, 3 * pad
    for legend in drawn.legends:
        box = legend.get_window_extent()
        if box.x0 < width / 2 and box.y1 < height / 2:
            bottom += box.y1
        else:
            right = width - box.x0 + pad
    for panel in drawn.axes:
        for inset in panel.child_axes:
            right = max(right, inset.get_tightbbox().x1 - panel.bbox.x1 + pad)  # type: ignore[union-attr]
    across = lefts[1:].max(initial=0.0) + pad
    down = titles + (below if drawn.axes[0].get_xlabel() else pad)
    panel_width = (width - lefts[0] - right - (columns - 1) * across) / columns
    panel_height = (height - top - bottom - (rows - 1) * down) / rows
    edges = lefts[0] / width, bottom / height, 1 - right / width, 1 - top / height
    drawn.subplots_adjust(*edges, wspace=across / panel_width, hspace=down / panel_height)


def finished(drawn: Figure) -> Figure:
    """Make a figure ready to be handed to a user, who may change it or show it. Call this within `styled`."""
    # This layout follows later changes, and drawing once gives the ticks their style.
    drawn.set_layout_engine("compressed")
    drawn.draw_without_rendering()
    # A notebook shows Matplotlib's figures by itself only once pyplot has been used.
    drawn._repr_png_ = partial(as_png, drawn)  # type: ignore[attr-defined]
    return drawn


def as_png(drawn: Figure) -> bytes:
    """Render a figure as PNG. Light compression takes a third of the time."""
    stream = io.BytesIO()
    drawn.savefig(stream, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 2})
    return stream.getvalue()


def save(drawn: Figure, path: Path, formats: Sequence[str]) -> bytes:
    """Write a figure at `path` with the suffix of each of the `formats`, and return it as PNG."""
    image = as_png(drawn)
    for suffix in formats:
        if suffix == "png":
            path.with_suffix(".png").write_bytes(image)
        else:
            drawn.savefig(path.with_suffix(f".{suffix}"), metadata=_METADATA[suffix])
    return image


@contextmanager
def figure(
    path: Path,
    size: tuple[float, float],
    grid: tuple[int, int] = (1, 1),
    title: str = "",
    pdf: bool = False,
    **shared: Any,
) -> Iterator[tuple[Figure, np.ndarray]]:
    """Give a figure of any layout and its panels. It is saved as `path`.png, and as PDF if asked, at the end."""
    with styled():
        drawn, axes = new_figure(title, size, grid, **shared)
        drawn.set_layout_engine("constrained")
        yield drawn, axes
        save(drawn, path, ["png", *["pdf"] * pdf])


def _legend_entries(drawn: Figure) -> dict[str, Any]:
    pairs = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in drawn.axes)
    return {label: handle for own in pairs for handle, label in own}


def legend_below(drawn: Figure, columns: int) -> None:
    """Add one legend for all panels, under them and so clear of the data. It has fewer `columns` if it must."""
    entries = _legend_entries(drawn)
    for count in range(min(columns, len(entries)), 0, -1):
        legend = drawn.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=count)
        if count == 1 or legend.get_window_extent().width < drawn.bbox.width:
            return
        legend.remove()


def legend_beside(drawn: Figure, **options: Any) -> None:
    """Add one legend for all panels, to their right."""
    if entries := _legend_entries(drawn):
        drawn.legend(list(entries.values()), list(entries), loc="outside right center", **options)


def logarithmic_axes(panel: Axes) -> None:
    """Make both axes of a panel logarithmic, once its data are drawn."""
    panel.set(xscale="log", yscale="log")
    if (only := panel.dataLim.x0) == panel.dataLim.x1:
        panel.set_xlim(only / 2, only * 2)
    plain_ticks(panel.xaxis)
    plain_ticks(panel.yaxis)


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis whose limits are set: 1, 2, 5, 10 if it spans few decades, and else powers of ten."""
    from matplotlib.ticker import LogLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    if high < _NARROW * low:
        plain = low > _PLAIN[0] and high < _PLAIN[1]
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)))
        axis.set_major_formatter(lambda value, _: three_digits(value) if plain else _exponential(value))
    else:
        axis.set_major_locator(LogLocator(numticks=8))
        axis.set_major_formatter(lambda value, _: _exponential(value))
    axis.set_minor_locator(NullLocator())


def _exponential(value: float) -> str:
    """Write a tick's value as 10⁷ or 2×10⁷."""
    factor, power = f"{value:.1e}".split("e")
    return f"{float(factor):g}×10".removeprefix("1×") + str(int(power)).translate(RAISED)


def time_axis(panel: Axes, span: tuple[float, float] | None = None) -> None:
    """Label a panel's time, over the `span` if there is one, with so few ticks that long times stay apart."""
    panel.set_xlabel("time (a.u.), near the collision" if span else "time (a.u.)")
    if span:
        panel.set_xlim(span)
    long = panel.get_xlim()[1] >= 1e4
    panel.locator_params(axis="x", nbins=3 if long else 5)
    if long:
        panel.xaxis.set_major_formatter("{x:,.7g}")


def eventful_span(times: np.ndarray, values: np.ndarray, least: float) -> tuple[float, float] | None:
    """Find when any of the curves (times, curves) is over `least` from both its ends, or None unless that is brief."""
    moved = np.minimum(np.abs(values - values[0]), np.abs(values - values[-1])).max(axis=1, initial=0.0)
    eventful = times[moved > least]
    if len(eventful) < 2 or np.ptp(eventful) > _BRIEF * np.ptp(times):
        return None
    margin = np.ptp(eventful) / 4
    return max(times[0], eventful[0] - margin), min(times[-1], eventful[-1] + margin)
