"""The Dyson series' segments, order and time points. The simulator and the costs both use this choice."""

import math
from dataclasses import dataclass

#: Amplitude amplification applies a segment's series, its inverse, and the series again.
PASSES = 3


@dataclass(frozen=True)
class DysonPlan:
    """The r `segments` of equal weight, each summed to `order` K on M `points`, and the errors of K and of M.

    The errors are in the spectral norm, for the whole evolution. `failure` bounds the probability
    that any segment's ancillas are found outside |0⟩.
    """

    segments: int
    order: int
    points: int
    truncation_error: float
    discretisation_error: float
    failure: float

    @property
    def error(self) -> float:
        return self.truncation_error + self.discretisation_error

    @property
    def queries(self) -> int:
        """Uses of the block encoding of V: amplification runs each segment's K of them three times."""
        return PASSES * self.segments * self.order


def plan(weight: float, variation: float, error: float) -> DysonPlan:
    """The least r, K and M that meet `error`, for ∫Λ dt = `weight` (the paper's Theorems 10 and 10').

    A segment's weight is τ = weight / r ≤ ln 2, so its linear combination has a norm of at most 2,
    which is padded to 2. Half the error goes to K: a tail δ = Σ_{k>K} τ^k / k! becomes
    δ + 3δ²/2 + δ³/2 after amplification, in each segment. The other half goes to M, a power of two:
    holding V_I / Λ at the midpoints of cells of weight τ / M errs by at most τ × `variation` / 2M in
    all, by Lemma 1.
    """
    if weight == 0:
        return DysonPlan(0, 0, 1, 0.0, 0.0, 0.0)
    segments = math.ceil(weight / math.log(2))
    length = weight / segments
    order, term = 1, length**2 / 2
    while True:
        # The terms after the first fall at least as fast as a geometric series.
        tail = term / (1 - length / (order + 2))
        truncation = segments * (tail + 1.5 * tail**2 + 0.5 * tail**3)
        if truncation <= error / 2:
            break
        order += 1
        term *= length / (order + 1)
    points = 2 ** math.ceil(math.log2(max(length * variation / error, 1.0)))
    failure = segments * (3 * tail**2 + tail**3)
    return DysonPlan(segments, order, points, truncation, length * variation / (2 * points), failure)
