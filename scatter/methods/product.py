"""Time-dependent product (Trotter) formulas of order 1, 2 and 4, with equal steps in plain or in rescaled time.

A stage of length δ holds the coefficients at its midpoint, where the frame also waits. Order 1 takes the terms once,
order 2 takes them forward and back for δ / 2, and order 4 is Suzuki's five such stages of lengths (p, p, 1 - 4p, p, p)
δ with p = 1 / (4 - ∛4). In the rescaled time s = f(t) = ∫ Λ the same formula is applied to H(f⁻¹(s)) / Λ(f⁻¹(s)). It
keeps its order only where Λ is smooth, and Σ_l |α_l| has a kink wherever a coefficient changes sign.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scatter.emulation.sampler import MAX_ENTRIES
from scatter.emulation.term_norms import active_coefficients, pauli_grid, pauli_rate, term_weights
from scatter.hamiltonians.models import Hamiltonian
from scatter.hamiltonians.norms.profile import Profile, rough_l1, sample
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.terms import Terms
from scatter.methods.checks import check_count, check_rescaled
from scatter.methods.formulas.engine import Pattern, StagedFormula, Timing
from scatter.methods.formulas.mesh import RESOLUTION, jumps
from scatter.methods.formulas.schemes import check_order

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_STAGES = {1: [1.0], 2: [1.0], 4: [_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI]}
# The rate Λ is sampled at no more times than the first of these, and from no more coefficients than the second.
_MAX_RATE_POINTS, _MAX_RATE_VALUES = 400_000, 50_000_000
# Below this fraction of its maximum, the rate counts as zero.
_IDLE = 1e-12


@dataclass(frozen=True)
class ProductFormula(StagedFormula):
    """A textbook product formula (Trotter-Suzuki formula) for a time-dependent Hamiltonian.

    Its terms are the Pauli strings of a `PauliHamiltonian`, or the terms of a `LinearCombination`.

    Args:
        order: 1, 2 or 4.
        steps: The number of steps.
        rescaled: Whether the steps have equal integrals of the norm. Otherwise they have equal lengths.
    """

    order: int
    steps: int
    rescaled: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", check_order(self.order))
        object.__setattr__(self, "steps", check_count("steps", self.steps))
        check_rescaled(self.rescaled)

    @property
    def stages(self) -> int:
        """How many times the coefficients are read. The frame is evolved up to each."""
        return self.steps * len(_STAGES[self.order])

    def _pattern(self, terms: int) -> Pattern:
        forward = np.arange(terms)
        # The two middle half-rotations of a symmetric stage are one rotation.
        columns = forward if self.order == 1 else np.append(forward, forward[:-1][::-1])
        shares = np.where((self.order == 1) | (columns == terms - 1), 1.0, 0.5)
        return Pattern(np.tile(columns, (len(_STAGES[self.order]), 1)), shares)

    def _count_steps(self, hamiltonian: Hamiltonian) -> int:
        return self.steps

    def _timing(self, hamiltonian: Hamiltonian, terms: PauliHamiltonian | Terms) -> Timing:
        if isinstance(terms, Terms):
            count, breaks = len(terms), jumps(terms.coefficients)
        else:
            active, curve = active_coefficients(terms)
            count, breaks = len(active), np.union1d(jumps(curve), terms.frame.switches if terms.frame else [])
        rate = self._rate(terms) if self.rescaled and count else None
        boundaries, fractions = _boundaries(self.steps, hamiltonian.duration, rate, breaks), _STAGES[self.order]
        middles = np.cumsum(fractions) - np.array(fractions) / 2

        def stages(first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
            edges = boundaries(first, last)
            widths = np.diff(edges)[:, None]
            times, lengths = edges[:-1, None] + widths * middles, widths * fractions
            if rate is None:
                return times, lengths
            times = rate.inverse_clock(times)
            rates = rate(times)
            return times, lengths / np.where(rates > 0, rates, np.inf)

        return Timing(self.steps, stages)

    def _rate(self, terms: PauliHamiltonian | Terms) -> Profile:
        """Return the Λ(t) that rescales time: the Hamiltonian's `bound`, or else the sum of its terms' norms."""
        # A piecewise linear Λ is valid, but the error from its corners must stay well below the formula's own.
        tolerance = min(1e-5, max(1e-2 * float(self.steps) ** -self.order, 1e-12))
        if isinstance(terms, Terms):
            return term_weights(terms, MAX_ENTRIES, tolerance).profile() if terms.bound is None else terms.rate()
        if terms.bound is not None:
            return pauli_rate(terms)
        curve = active_coefficients(terms)[1]
        points = min(_MAX_RATE_POINTS, _MAX_RATE_VALUES // curve.components)
        grid = pauli_grid(curve, tolerance * rough_l1(curve), points)
        # The grid's slack keeps every α_l / Λ within 1.
        return Profile(grid.times, sample(curve, grid, lambda values: np.abs(values).sum(axis=1)) + grid.slack)


def _boundaries(
    steps: int, duration: float, rate: Profile | None, breaks: np.ndarray
) -> Callable[[int, int], np.ndarray]:
    """Return a function that gives the boundaries of a range of steps, in rescaled time if there is a `rate`.

    The boundaries are even, except that the one nearest to each of the `breaks` moves onto it: a step across a jump
    would reduce every formula to first order.
    """
    total = duration
    if rate is not None:
        # The rescaled time skips a stretch where Λ = 0, which makes that stretch a jump too.
        idle = rate.values <= _IDLE * rate.values.max()
        skipped = idle[1:] & idle[:-1] & (np.diff(rate.times) > 0)
        entered = rate.times[:-1][skipped & ~np.append(False, skipped[:-1])]
        total, breaks = rate.l1, np.sort(rate.clock(np.append(breaks, entered)))
    breaks = breaks[(breaks > RESOLUTION * total) & (breaks < (1 - RESOLUTION) * total) & (steps > 1)]
    moved, chosen = np.unique(np.clip(np.rint(breaks / total * steps), 1, steps - 1), return_index=True)

    def boundaries(first: int, last: int) -> np.ndarray:
        edges = np.arange(first, last + 1) / steps * total
        inside = (moved >= first) & (moved <= last)
        edges[moved[inside].astype(np.int64) - first] = breaks[chosen[inside]]
        return edges

    return boundaries
