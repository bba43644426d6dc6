"""A curve on finer intervals."""

import numpy as np

from scatter.numerics.curve import NODES, TO_SERIES, Curve, interval_times


def resampled(curve: Curve, edges: np.ndarray) -> Curve:
    """Return the same polynomials between new `edges`, each of whose intervals lies within one of the curve's."""
    if np.array_equal(edges, curve.edges):
        return curve
    owners = np.searchsorted(curve.edges[1:-1], edges[:-1], side="right")
    starts, stops = (2 * (ends - curve.edges[owners]) / curve.widths[owners] - 1 for ends in (edges[:-1], edges[1:]))
    values = curve.on_intervals(np.repeat(owners, len(NODES)), interval_times(starts, stops, NODES).ravel())
    return Curve(edges, TO_SERIES @ values.reshape(len(owners), len(NODES), -1))
