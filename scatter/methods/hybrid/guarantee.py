"""The hybrid's rigorous bound, and the cheapest steps and angle that it guarantees.

Averaged over its draws, a sample of angle θ is within 4θ² of exp(-iθ Σ_l p_l P_l) in the diamond norm: the two
channels agree to first order, and Taylor's remainder of each is at most (2θ)² / 2. With those exponentials in the
samples' place the method is the product formula, with the small strings as one term. The formula's bound holds for
any grouping of the strings, so the whole distance is at most twice that bound, plus 4 Σ θ².
"""

from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np
from numpy.polynomial import chebyshev

from scatter.methods.formulas.bound import SmoothCells, Smoothness, guarantee
from scatter.methods.formulas.mesh import Mesh
from scatter.methods.hybrid.split import ORDER, STAGES
from scatter.methods.hybrid.tally import bounding_tally
from scatter.numerics.curve import Curve, interval_times

#: The samples' squared angles count this many times in the diamond norm.
SAMPLING = 4
# The shares of the error that the formula is offered. The samples get the rest.
_FORMULA_SHARES = (1.0, 0.9, 0.8, 0.65, 0.5, 0.35, 0.25, 0.15, 0.1, 0.05, 0.02)
_BLOCK = 2**16


@dataclass(frozen=True, eq=False)
class HybridGuarantee:
    """A guaranteed hybrid circuit: on this `mesh` and with this `angle`, a shot takes at most so many `rotations`.

    The formula errs by at most `formula_error` in the spectral norm, and the averaged channel by at most `error` in
    the diamond norm.
    """

    mesh: Mesh
    angle: float
    rotations: int
    formula_error: float
    error: float

    @property
    def steps(self) -> int:
        return self.mesh.steps

    @property
    def stages(self) -> int:
        """The number of stages, each of which takes one call of the frame."""
        return STAGES * self.steps


def hybrid_guarantee(
    smooth: Smoothness, error: float, strings: int, frame_cost: float, coefficients: Curve | None = None
) -> HybridGuarantee:
    """About the cheapest steps and angle for which the bound is within `error`, in the diamond norm.

    Args:
        smooth: The Hamiltonian's norms, as the product formulas take them.
        error: What the formula and the samples may cost together.
        strings: The number of Pauli strings that are not zero throughout.
        frame_cost: One call of the frame, in rotations.
        coefficients: The coefficients of those strings, if they are at hand. Without them the strings count as equal,
            which is the worst case for both the rotations and the samples.

    Returns:
        The choice with the least rotations + `frame_cost` × stages.
    """

    @cache
    def magnitudes(cells: SmoothCells) -> tuple[np.ndarray, np.ndarray]:
        if coefficients is not None:
            return _ranges(coefficients, cells.edges)
        equal = cells.sizes[0][:, None] / max(strings, 1)
        return np.zeros_like(equal), equal

    def with_share(share: float) -> HybridGuarantee:
        formula = guarantee(smooth, ORDER, share * error / 2)
        mesh, stages = formula.mesh, STAGES * formula.mesh.counts
        least, most = magnitudes(next(cells for cells in smooth.cuts if cells.edges is mesh.edges))
        lengths = np.where(stages > 0, np.diff(mesh.edges) / np.maximum(stages, 1), 0.0)[:, None]
        options = bounding_tally(stages, least * lengths, most * lengths, copies=strings if coefficients is None else 1)
        best = options.cheapest((error - 2 * formula.error) / SAMPLING)
        whole = 2 * formula.error + SAMPLING * float(options.noise[best])
        return HybridGuarantee(mesh, float(options.angles[best]), ceil(options.rotations[best]), formula.error, whole)

    return min(map(with_share, _FORMULA_SHARES), key=lambda found: found.rotations + frame_cost * found.stages)


def formula_error_on(mesh: Mesh, cells: SmoothCells, jumps: np.ndarray) -> float:
    """A bound in the spectral norm on the formula's error for any `mesh` that leaves no time out.

    A step within one of the `cells` has the formula's own bound. One that crosses an edge, where V may have one of
    the `jumps`, is treated as first order: holding V for a step of length h errs by at most h times its variation in
    the frame's picture, and each stage errs by at most half the square of its weight.
    """
    edges, polynomial, total = cells.edges, cells.errors[ORDER], 0.0
    exponents = ORDER + 1 + np.arange(len(polynomial))[:, None]
    for block in range(0, mesh.steps, _BLOCK):
        starts, stops = mesh.intervals(block, min(block + _BLOCK, mesh.steps))
        firsts, lasts = edges[1:-1].searchsorted(starts, "right"), edges[1:-1].searchsorted(stops, "left")
        inside = lasts <= firsts
        own, lengths = firsts[inside], (stops - starts)[inside]
        # However long a step is, neither it nor the true evolution moves the state by more than its weight.
        total += np.minimum(
            (polynomial[:, own] * lengths**exponents).sum(axis=0), 2 * cells.sizes[0, own] * lengths
        ).sum()
        for start, stop, first, last in zip(*(each[~inside] for each in (starts, stops, firsts, lasts)), strict=True):
            norms, speeds = cells.sizes[:2, first : last + 1]
            variation = speeds @ np.diff(np.clip(edges[first : last + 2], start, stop)) + jumps[first:last].sum()
            length, norm = stop - start, norms.max()
            total += min(length * variation + STAGES * (length * norm / STAGES) ** 2 / 2, 2 * length * norm)
    return float(total)


def _ranges(curve: Curve, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper bounds on each component's magnitude between `edges`, which include the curve's own."""
    terms = curve.series.shape[1]
    nodes = chebyshev.chebpts1(terms)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, terms - 1))
    least, most = np.empty((2, len(edges) - 1, curve.components))
    for cell, times in enumerate(interval_times(edges[:-1], edges[1:], nodes)):
        series = np.abs(to_series @ curve(times))
        swing = series[1:].sum(axis=0)
        least[cell], most[cell] = np.maximum(series[0] - swing, 0.0), series[0] + swing
    return least, most
