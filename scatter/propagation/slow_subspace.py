"""The adiabatic subspace of a slowly changing H(t), over one interpolation interval.

The subspace is spanned by the rows of a smooth X(t) that solves Bloch's equation, H X - i dX/dt = h X, for a small
matrix h(t). Any ψ = a X with i da/dt = a h then solves Schrödinger's equation. X is a polynomial however many periods
the interval spans, so the work does not grow with the duration. It holds the instantaneous eigenstates and all their
corrections for motion.

The residual of Bloch's equation bounds the error, ‖ψ - exact‖ ≤ ∫ ‖residual‖ dt, with no assumption about gaps. Where
another level comes near, the residual stays large.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from scatter.numerics.curve import Curve, polynomials
from scatter.propagation.matrix_free import Applied

#: X responds to products of H's terms, so its degree exceeds H's by the first number, or if need be by up to the
#: second.
_EXTRA_TERMS, _MOST_EXTRA_TERMS = 4, 20
_MAX_ITERATIONS = 100
#: The iteration is given up if this many rounds do not halve the residual.
_PATIENCE = 12
#: How many earlier corrections Anderson's extrapolation combines.
_HISTORY = 10
#: A residual cannot be computed to better than this fraction of the largest diagonal element.
_ROUND_OFF = 8e-15


class Operators(NamedTuple):
    """H at several times. `apply` acts on vectors (times, states, dimension), and `diagonal` is (dimension,)."""

    apply: Callable[[np.ndarray], np.ndarray]
    diagonal: np.ndarray

    @classmethod
    def applying(cls, operator: Callable[[np.ndarray], Applied], values: np.ndarray) -> "Operators":
        """Make H at each row of `values`, from the `operator` that gives H for one value of its coefficients."""
        at_nodes = [operator(vector) for vector in values]

        def apply(vectors: np.ndarray) -> np.ndarray:
            return np.array([[each(row) for row in rows] for each, rows in zip(at_nodes, vectors, strict=True)])

        return cls(apply, at_nodes[len(values) // 2].diagonal)


class Nodes(NamedTuple):
    """Chebyshev-Lobatto points `x`, and the matrices from values there to their series and to their slopes d/dx."""

    x: np.ndarray
    to_series: np.ndarray
    derivative: np.ndarray


@cache
def nodes(degree: int) -> Nodes:
    x = chebyshev.chebpts2(degree + 1)
    to_series = np.linalg.inv(chebyshev.chebvander(x, degree))
    return Nodes(x, to_series, chebyshev.chebvander(x, degree - 1) @ chebyshev.chebder(to_series))


def along_time(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A real matrix applied to the first axis of complex `values`."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
    return (matrix @ flat).view(complex).reshape(len(matrix), *values.shape[1:])


@dataclass(frozen=True, eq=False)
class SlowSubspace:
    """X as `vectors` (nodes, states, dimension) and h as `generators` (nodes, states, states), at the `grid`.

    The error of following the subspace across its interval is the `residual` at the nodes, plus the `truncation`, which
    is the part of H X between the nodes that a polynomial cannot represent.
    """

    grid: Nodes
    vectors: np.ndarray
    generators: np.ndarray
    residual: float
    truncation: float


def slow_subspace(
    piece: Curve, operators: Callable[[np.ndarray], Operators], start: np.ndarray, least_gap: float, error: float
) -> SlowSubspace:
    """Find the subspace near the orthonormal rows `start` on one interval, to within `error` if possible.

    `operators` gives H for values of the curve. Levels outside the subspace are taken to lie `least_gap` away or more.
    """
    width = float(piece.widths[0])
    significant = np.flatnonzero(np.abs(piece.series[0]).max(axis=1) > error / width)
    first = int(significant.max(initial=0)) + _EXTRA_TERMS
    guess = start[None]
    for grid in map(nodes, range(first, first + _MOST_EXTRA_TERMS, _EXTRA_TERMS)):
        at_nodes = operators(polynomials(grid.x, piece.series.shape[1]) @ piece.series[0])
        vectors = along_time(polynomials(grid.x, len(guess)), guess)
        found = _iterate(at_nodes, grid, width, start, vectors, least_gap, error / 2)
        if found.truncation <= max(error / 2, found.residual):
            break
        guess = along_time(grid.to_series, found.vectors)
    return found


def _iterate(
    operators: Operators,
    grid: Nodes,
    width: float,
    start: np.ndarray,
    vectors: np.ndarray,
    least_gap: float,
    error: float,
) -> SlowSubspace:
    """Solve Bloch's equation from the guess `vectors`, preconditioned by H's diagonal. X start† stays the identity."""
    dual, slope = start.conj().T, grid.derivative * (2 / width)
    mixer, sizes = _Anderson(vectors.size), []
    for iteration in range(_MAX_ITERATIONS):
        images = operators.apply(vectors)
        generators = images @ dual
        if not iteration:
            energies = generators.diagonal(axis1=1, axis2=2).real.mean(axis=0)
            gaps = operators.diagonal - energies[:, None]
            inverse_gaps = np.copysign(1 / np.maximum(np.abs(gaps), least_gap), gaps)
            noise = _ROUND_OFF * np.abs(operators.diagonal).max()
        residuals = images - generators @ vectors - 1j * along_time(slope, vectors)
        sizes.append(width * max(_largest(residuals) - noise, 0.0))
        if sizes[-1] <= min(sizes):
            best = vectors, generators, images
        stalled = iteration >= _PATIENCE and not min(sizes[-_PATIENCE:]) < min(sizes[:-_PATIENCE]) / 2
        if sizes[-1] <= error or stalled:
            break
        corrections = residuals * inverse_gaps
        corrections -= (corrections @ dual) @ start
        vectors = mixer.extrapolate(vectors - corrections, corrections)
    vectors, generators, images = best
    last_terms = along_time(grid.to_series[-2:], images - energies[:, None] * vectors)
    return SlowSubspace(grid, vectors, generators, min(sizes), width * max(_largest(last_terms) - noise, 0.0))


def _largest(values: np.ndarray) -> float:
    """The largest Frobenius norm along the first axis."""
    flat = values.reshape(len(values), -1).view(float)
    return float(np.sqrt(np.einsum("ij,ij->i", flat, flat).max()))


class _Anderson:
    """Combines the latest iterates so that their corrections cancel as far as they can (Pulay's DIIS)."""

    def __init__(self, size: int) -> None:
        self.iterates, self.corrections = np.empty((2, _HISTORY, 2 * size))
        self.overlaps, self.count = np.empty((_HISTORY, _HISTORY)), 0

    def extrapolate(self, iterate: np.ndarray, correction: np.ndarray) -> np.ndarray:
        slot, self.count = self.count % _HISTORY, self.count + 1
        held = min(self.count, _HISTORY)
        self.iterates[slot], self.corrections[slot] = iterate.ravel().view(float), correction.ravel().view(float)
        self.overlaps[slot, :held] = self.overlaps[:held, slot] = self.corrections[:held] @ self.corrections[slot]
        # Corrections fall by many orders of magnitude, so they are compared at unit length.
        scales = 1 / np.sqrt(self.overlaps.diagonal()[:held] + np.finfo(float).tiny)
        cosines = self.overlaps[:held, :held] * scales * scales[:, None] + 1e-13 * np.eye(held)
        weights = scales * np.linalg.solve(cosines, scales / scales.max())
        return (weights / weights.sum() @ self.iterates[:held]).view(complex).reshape(iterate.shape)
