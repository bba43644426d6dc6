"""Dividing a diamond-norm error among its sources, so that the circuit is cheapest."""

import math
from collections.abc import Mapping

#: Each source's part of a diamond-norm error.
Budget = dict[str, float]


def in_spectral_norm(share: float, error: float) -> float:
    """What a `share` of a diamond-norm `error` allows in the spectral norm.

    Spectral-norm errors that add up to e cost 2e in the diamond norm (Lemma 2). Another e² is reserved for
    failure, which docs/derivations/error-budget.md shows to be enough for three or more segments.
    """
    return share / (1 + math.sqrt(1 + error))


def divided(error: float, weights: Mapping[str, float]) -> Budget:
    """Divide the `error` among its sources in proportion to their `weights`."""
    total = sum(weights.values())
    return {source: error * weight / total for source, weight in weights.items()}
