"""Fitting a curve to a function, on panels that are split until each meets a tolerance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from scatter.errors import ComputationError
from scatter.numerics.curve import DEGREE, NODES, TO_SERIES, Curve, panel_times, polynomials

# Halfway between nodes, where interpolation errs most; not symmetric, so no symmetry can hide an error.
_CHECKS = -np.cos(np.pi * np.array([1.5, 4.5, 7.5]) / DEGREE)
_POINTS = np.concatenate([NODES, _CHECKS])
_AT_CHECKS = chebyshev.chebvander(_CHECKS, DEGREE)
MAX_PANELS = 50_000


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted curve, and on each panel its largest error against values that the fit did not use."""

    curve: Curve
    errors: np.ndarray


def fit(
    function: Callable[[np.ndarray], np.ndarray],
    edges: Sequence[float] | np.ndarray,
    tolerance: float,
    *,
    short: float = 0.0,
    jumps: Sequence[float] = (),
    probes: tuple[np.ndarray, np.ndarray] | None = None,
    max_panels: int = MAX_PANELS,
) -> Fit:
    """Split the panels between `edges` until each matches fresh values of `function` to `tolerance`.

    `function` takes times (n,) to values (n, components). A panel narrower than `short` may err by
    tolerance × short / width, since a state feels the error's integral; this also ends the
    splitting at round-off noise and at undeclared jumps. The function is sampled just inside a
    panel at the edges listed in `jumps`. `probes` are further ascending times, with their values,
    that the curve must match: they reveal a pulse that falls between the nodes.
    """
    starts, stops = np.array(edges[:-1], dtype=float), np.array(edges[1:], dtype=float)
    resolution = 64 * np.spacing(max(abs(starts[0]), abs(stops[-1])))
    done: list[tuple[float, np.ndarray, float]] = []
    while len(starts):
        times = panel_times(starts, stops, _POINTS)
        if len(jumps):
            times[np.isin(starts, jumps), 0] += resolution / 16
            times[np.isin(stops, jumps), DEGREE] -= resolution / 16
        values = function(times.ravel()).reshape(*times.shape, -1)
        series = TO_SERIES @ values[:, : DEGREE + 1]
        errors = np.abs(_AT_CHECKS @ series - values[:, DEGREE + 1 :]).max(axis=(1, 2))
        if probes is not None:
            errors = np.maximum(errors, _probe_errors(starts, stops, series, *probes))
        excess = errors / (tolerance * np.maximum(1.0, short / (stops - starts)))
        good = (excess <= 1) | (stops - starts < 4 * resolution)
        done += zip(starts[good], series[good], errors[good], strict=True)
        starts, stops = _split(starts[~good], stops[~good], excess[~good])
        if len(done) + len(starts) > max_panels:
            raise ComputationError(
                f"A function needs more than {max_panels * DEGREE:,} nodes to be interpolated to "
                f"{tolerance:.0e}: it is noisy, or oscillates too often. Raise the tolerance or shorten "
                "the duration."
            )
    done.sort(key=lambda panel: panel[0])
    first, pieces, checked = zip(*done, strict=True)
    return Fit(Curve(np.append(first, edges[-1]), np.array(pieces)), np.array(checked))


def _split(starts: np.ndarray, stops: np.ndarray, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halve each panel, or cut it in three if two halves would still fail."""
    parts = np.where(excess > 2.0 ** (DEGREE + 1), 3, 2)
    owner = np.repeat(np.arange(len(starts)), parts)
    index = np.arange(len(owner)) - np.repeat(np.cumsum(parts) - parts, parts)
    low, high = index / parts[owner], (index + 1) / parts[owner]
    return starts[owner] * (1 - low) + stops[owner] * low, starts[owner] * (1 - high) + stops[owner] * high


def _probe_errors(
    starts: np.ndarray, stops: np.ndarray, series: np.ndarray, times: np.ndarray, values: np.ndarray
) -> np.ndarray:
    errors = np.zeros(len(starts))
    lows, highs = np.searchsorted(times, starts, side="right"), np.searchsorted(times, stops, side="left")
    for panel in np.flatnonzero(highs > lows):
        inside = slice(lows[panel], highs[panel])
        x = (2 * times[inside] - starts[panel] - stops[panel]) / (stops[panel] - starts[panel])
        errors[panel] = np.abs(polynomials(x, DEGREE + 1) @ series[panel] - values[inside]).max()
    return errors
