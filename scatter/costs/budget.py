"""Dividing a diamond-norm error among its sources, so that the circuit is cheapest."""

import math
from collections.abc import Callable, Mapping

from scatter.costs.cost import Circuit

#: Each source's part of a diamond-norm error.
Budget = dict[str, float]
# A source's effect on the cost is measured by dividing its share by this, which adds four bits to a register.
_CUT = 16.0
# A source that seems to cost nothing still keeps this share of the others' sum.
_LEAST_SHARE = 1e-3


def in_spectral_norm(share: float, error: float) -> float:
    """What a `share` of a diamond-norm `error` allows in the spectral norm.

    Spectral-norm errors that add up to e cost 2e in the diamond norm (Lemma 2), and failure adds less than e².
    """
    return share / (1 + math.sqrt(1 + error))


def divided(error: float, weights: Mapping[str, float]) -> Budget:
    """Divide the `error` among its sources in proportion to their `weights`."""
    total = sum(weights.values())
    return {source: error * weight / total for source, weight in weights.items()}


def least_cost(build: Callable[[Budget], Circuit], start: Budget, rounds: int = 1) -> Circuit:
    """The cheapest circuit found among budgets with the same sum as `start`.

    At the optimum each share is proportional to -d ln(cost) / d ln(share), by Lagrange's condition. Costs are powers
    or logarithms of the shares, so those slopes hardly change, and a round or two of measuring them is enough.
    """
    budget, error = start, sum(start.values())
    best = current = build(budget)
    for _ in range(rounds):
        if not (cost := current.toffolis):
            break
        slopes = {
            source: math.log(max(build(budget | {source: share / _CUT}).toffolis / cost, 1.0))
            for source, share in budget.items()
        }
        if not (total := sum(slopes.values())):
            break
        budget = divided(error, {source: slope + _LEAST_SHARE * total for source, slope in slopes.items()})
        current = build(budget)
        best = min(best, current, key=lambda circuit: circuit.toffolis)
    return best
