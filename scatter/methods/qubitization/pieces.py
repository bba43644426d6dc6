"""The three rules that replace H(t) by constant pieces, and their errors. docs/derivations proves each bound.

Every rule cuts an interpolation interval of H into n equal cells. All errors here are in the diamond norm.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.polynomial import legendre
from scipy.special import zeta

from scatter.numerics.curve import Curve

# The ratios θ = λh/π that are tried, of H's highest frequency to the lowest frequency of the cells.
_RATIOS = np.array([0.1, 0.3, 0.6, 0.8, 0.92])[:, None]
# The allocation of cells to intervals is improved this often. Further rounds change the total by under 1%.
_ROUNDS = 3
# This many bisections find the length of equal cells to 0.1%, within a range of 1e40.
_BISECTIONS, _SHORTEST = 17, 1e-40


@dataclass(frozen=True, eq=False)
class Intervals:
    """Stretches of time on which H is smooth, with bounds on its size in each.

    Attributes:
        indices: The interpolation interval of H in which each stretch lies.
        starts: The first time of each stretch.
        widths: The duration of each stretch.
        norms: Bounds λ on the normalisation of H's block encoding.
        speeds: Bounds on ‖H'‖, summed over the Pauli strings.
        curvatures: Bounds on ‖H''‖, summed likewise.
    """

    indices: np.ndarray
    starts: np.ndarray
    widths: np.ndarray
    norms: np.ndarray
    speeds: np.ndarray
    curvatures: np.ndarray

    def within(self, window: tuple[float, float]) -> "Intervals":
        """Return the parts of these stretches that lie in the `window`, and in which H is not zero."""
        starts = np.maximum(self.starts, window[0])
        widths = np.minimum(self.starts + self.widths, window[1]) - starts
        kept = (widths > 0) & (self.norms > 0)
        bounds = self.norms[kept], self.speeds[kept], self.curvatures[kept]
        return Intervals(self.indices[kept], starts[kept], widths[kept], *bounds)


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """A way to choose the pieces on some `intervals`, and the constant Hamiltonian of each piece."""

    name: ClassVar[str]
    intervals: Intervals

    @abstractmethod
    def errors(self, cells: np.ndarray) -> np.ndarray:
        """Bound each interval's error, if it is cut into so many `cells`."""

    @abstractmethod
    def cells(self, allowed: float) -> np.ndarray:
        """Return about the fewest cells for each interval that keep the sum of the errors within `allowed`."""

    @abstractmethod
    def pieces(self, cells: np.ndarray) -> np.ndarray:
        """Count each interval's pieces."""

    @abstractmethod
    def held(self, curve: Curve, interval: int, cells: int, pieces: np.ndarray) -> np.ndarray:
        """Return the values that the `curve` is held at on some `pieces` of an interval: (pieces, components)."""

    def norms(self, cells: np.ndarray) -> np.ndarray:
        """Bound the normalisation of each interval's constant Hamiltonians."""
        return self.intervals.norms

    def fractions(self, cells: int, rng: np.random.Generator) -> np.ndarray:
        """Return the edges of an interval's pieces, from 0 at its start to 1 at its end."""
        return np.linspace(0.0, 1.0, int(self.pieces(np.array(cells))) + 1)

    def equal_cells(self, allowed: float) -> np.ndarray:
        """Return the fewest cells that keep within `allowed`, if one greatest length serves every interval."""
        widths = self.intervals.widths
        too_long = 2 * widths.max(initial=0.0)
        short_enough = _SHORTEST * too_long
        for _ in range(_BISECTIONS if len(widths) else 0):
            length = math.sqrt(too_long * short_enough)
            if self.errors(np.ceil(widths / length)).sum() <= allowed:
                short_enough = length
            else:
                too_long = length
        return np.ceil(widths / short_enough)

    def _values(self, curve: Curve, interval: int, fractions: np.ndarray) -> np.ndarray:
        """Evaluate the `curve` at these `fractions` of an interval, on that interval's side of any jump."""
        index = self.intervals.indices[interval]
        times = self.intervals.starts[interval] + self.intervals.widths[interval] * fractions
        return curve.interval(index)(times)


class _PowerLaw(Rule):
    """A rule with several bounds, each of the form constant / n^order for n at least some number of cells."""

    order: ClassVar[int]

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The constants, and the fewest cells for which each holds. Both have the shape (bounds, intervals)."""
        return self._bounds(np.maximum(self.intervals.widths * self.intervals.norms / (math.pi * _RATIOS), 1.0))

    @abstractmethod
    def _bounds(self, fewest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `bounds`, given the `fewest` cells that keep θ below each of the ratios."""

    def errors(self, cells: np.ndarray) -> np.ndarray:
        constants, fewest = self.bounds
        return np.where(cells >= fewest, constants, np.inf).min(axis=0, initial=np.inf) / cells**self.order

    def cells(self, allowed: float) -> np.ndarray:
        # By Lagrange's condition the total is least when an interval's cells go as this root of its constant.
        constants, fewest = self.bounds
        shapes, each = constants ** (1 / (self.order + 1)), np.arange(constants.shape[1])
        chosen = np.zeros(len(each), dtype=int)
        for _ in range(_ROUNDS):
            scale = (shapes[chosen, each].sum() / allowed) ** (1 / self.order)
            chosen = np.maximum(shapes * scale, fewest).argmin(axis=0)
        shape = shapes[chosen, each]
        return np.ceil(np.maximum(shape * (shape.sum() / allowed) ** (1 / self.order), fewest[chosen, each]))


class Midpoint(_PowerLaw):
    """Each cell is one piece, on which H is held at its middle."""

    name, order = "midpoint", 2

    def _bounds(self, fewest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        each = self.intervals
        widths, speeds, curvatures = each.widths, each.speeds, each.curvatures
        cell_by_cell = widths * each.norms * speeds / 6
        kappa = 1 / (12 * (1 - _RATIOS))
        squared = widths**2 / fewest * speeds**2 * (zeta(3) / (2 * math.pi**3 * (1 - _RATIOS) ** 2) + kappa / 4)
        cancelling = kappa * (2 * speeds + widths * curvatures) + squared
        spectral = (np.vstack([cell_by_cell, cancelling]) + widths * curvatures / 24) * widths**2
        return 2 * spectral, np.vstack([np.ones_like(widths), fewest])

    def pieces(self, cells: np.ndarray) -> np.ndarray:
        return cells

    def held(self, curve: Curve, interval: int, cells: int, pieces: np.ndarray) -> np.ndarray:
        return self._values(curve, interval, (pieces + 0.5) / cells)


class FourthOrder(_PowerLaw):
    """Each cell is two pieces, which together have the mean and the first moment of H. No commutator is needed."""

    name, order = "fourth order", 4

    def _bounds(self, fewest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        each = self.intervals
        widths, norms, speeds, curvatures = each.widths, each.norms, each.speeds, each.curvatures
        line_norms = norms + widths / fewest * speeds / 2
        curved = widths * curvatures * (2 * line_norms**2 + speeds) / 360
        ends = norms**2 * (2 * speeds + widths * curvatures) / (12 * math.pi**3 * (1 - _RATIOS**2))
        squared = widths * norms * speeds**2 / (9 * math.pi**2 * (1 - _RATIOS) ** 2)
        return 2 * (curved + ends + squared) * widths**4, fewest

    def pieces(self, cells: np.ndarray) -> np.ndarray:
        return 2 * cells

    def norms(self, cells: np.ndarray) -> np.ndarray:
        return self.intervals.norms + self.intervals.widths / cells * self.intervals.speeds / 3

    def held(self, curve: Curve, interval: int, cells: int, pieces: np.ndarray) -> np.ndarray:
        # Gauss's rule is exact here, since the curve is a polynomial on each interval.
        x, weights = legendre.leggauss(curve.series.shape[1] // 2 + 1)
        values = self._values(curve, interval, (pieces[:, None] // 2 + (1 + x) / 2) / cells)
        sides = np.where(pieces % 2, 1.0, -1.0)[:, None]
        return np.einsum("pg,pgc->pc", weights * (0.5 + sides * x), values)


class RandomSwitching(Rule):
    """H is held at each edge of the cells in turn. It switches to the next at a time drawn uniformly from the cell."""

    name = "random switching"

    def errors(self, cells: np.ndarray) -> np.ndarray:
        each, lengths = self.intervals, self.intervals.widths / cells
        return cells * (7 / 30 * lengths**4 * each.speeds**2 + lengths**3 * each.curvatures / 6)

    def cells(self, allowed: float) -> np.ndarray:
        cells = np.ones_like(self.intervals.widths)
        for _ in range(2 * _ROUNDS):
            shape = np.cbrt(self.errors(cells) * cells**2)
            # The error falls as up to the cube of the cells, so going the whole way would overshoot.
            cells = np.maximum(np.cbrt(cells * shape**2 * shape.sum() / allowed), 1.0)
        return np.ceil(cells * math.sqrt(max(self.errors(cells).sum() / allowed, 1.0)))

    def pieces(self, cells: np.ndarray) -> np.ndarray:
        return cells + 1

    def fractions(self, cells: int, rng: np.random.Generator) -> np.ndarray:
        return np.concatenate([[0.0], (np.arange(cells) + rng.random(cells)) / cells, [1.0]])

    def held(self, curve: Curve, interval: int, cells: int, pieces: np.ndarray) -> np.ndarray:
        return self._values(curve, interval, pieces / cells)
