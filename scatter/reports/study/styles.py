"""How the study's figures tell apart more methods than there are colours."""

from typing import Any

from scatter.methods.catalogue import METHODS, WINDOW_DYSON
from scatter.palette import GREY

_MARKERS = {"product1": "v", "product2": "s", "product4": "D", WINDOW_DYSON.name: "x"}


def method_style(name: str) -> dict[str, Any]:
    """Return Matplotlib's settings for a method: a solid line in rescaled time, and a dashed one in plain time."""
    colour, rescaled = (METHODS[name].colour, METHODS[name].rescaled) if name in METHODS else (GREY, False)
    marker = next((marker for start, marker in _MARKERS.items() if name.startswith(start)), "o")
    return {"color": colour, "linestyle": "-" if rescaled else "--", "marker": marker, "markersize": 3.5}
