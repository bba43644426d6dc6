"""Into how many pieces of constant H each interval must be cut. docs/costs.md derives both bounds.

Holding H at a piece's middle leaves out a sawtooth times H'. Magnus's second term bounds each piece's error alone.
But if the sawtooth is faster than all of H's frequencies it drives no transition, the pieces' errors cancel, and only
what is left at the interval's ends and what changes from piece to piece remains.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import zeta

# The ratios θ = λh/π that are tried, of H's highest frequency to the sawtooth's lowest.
_RATIOS = np.array([0.3, 0.6, 0.8, 0.92])[:, None]
_RESOLVENT = zeta(3) / (2 * math.pi**3)
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class PieceBounds:
    """With n ≥ `fewest` equal pieces an interval errs by up to `errors` / n². Both have shape (bounds, intervals)."""

    errors: np.ndarray
    fewest: np.ndarray

    def pieces(self, allowed: float) -> np.ndarray:
        """Return about the fewest pieces for each interval that keep the sum of the errors within `allowed`."""
        shapes, intervals = np.cbrt(self.errors), np.arange(self.errors.shape[1])
        chosen = np.zeros(len(intervals), dtype=int)
        for _ in range(_ROUNDS):
            counts = np.maximum(shapes * math.sqrt(shapes[chosen, intervals].sum() / allowed), self.fewest)
            chosen = counts.argmin(axis=0)
        shape = shapes[chosen, intervals]
        return np.ceil(np.maximum(shape * math.sqrt(shape.sum() / allowed), self.fewest[chosen, intervals]))


def piece_bounds(widths: np.ndarray, norms: np.ndarray, speeds: np.ndarray, curvatures: np.ndarray) -> PieceBounds:
    """Bound the error of constant pieces on intervals of these `widths`, from bounds on ‖H‖, ‖H'‖ and ‖H''‖ in each."""
    midpoint = widths * curvatures / 24
    magnus = widths * norms * speeds / 6
    fewest = np.maximum(widths * norms / (math.pi * _RATIOS), 1.0)
    kick = 1 / (12 * (1 - _RATIOS))
    second_order = widths**2 / fewest * speeds**2 * (_RESOLVENT / (1 - _RATIOS) ** 2 + kick / 4)
    cancelling = kick * (2 * speeds + widths * curvatures) + second_order
    return PieceBounds(
        (np.vstack([magnus, cancelling]) + midpoint) * widths**2, np.vstack([np.ones_like(widths), fewest])
    )
