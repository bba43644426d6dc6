"""qDRIFT's random schedules, for Pauli strings and for matrix terms. Their mean is H(t), however coarse the tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval

from scatter.emulation.rotation_stream import Rotations
from scatter.emulation.sampler import MAX_ENTRIES, Sampler, build_sampler, spare_uniforms
from scatter.emulation.term_norms import TermWeights, active_coefficients, chord_slack, pauli_rate, term_weights
from scatter.hamiltonians.norms.curve_norm import TOLERANCE
from scatter.hamiltonians.norms.profile import (
    LEAST_POINTS_PER_INTERVAL,
    MAX_POINTS,
    Grid,
    Profile,
    linear_grid,
    rough_l1,
    sample,
)
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.terms import Terms
from scatter.numerics.curve import Curve

# The tables' last column has this term, which stands for the difference between the coefficients and their chords.
_REMAINDER = -1


@dataclass(frozen=True, eq=False)
class PauliDraws:
    """Rotations about Pauli strings, from α_l(t) = its chord between two points of the `grid` + a remainder.

    The chords are drawn from tables. The remainders share one more column, whose weight is Σ_l `slack`[interval, l]
    with |remainder_l| ≤ slack[interval, l]. A step that draws it picks a string in proportion to its slack,
    evaluates that string's remainder, and scales its angle by remainder / slack.
    """

    sampler: Sampler
    grid: Grid
    curve: Curve
    strings: np.ndarray
    slack: np.ndarray
    #: The running sum of each interval's slack as a fraction of its total, plus the interval's index.
    shares: np.ndarray

    def schedule(self, seed: int, shot: int, chunk: int) -> Iterator[Rotations]:
        """One shot's rotations, `chunk` at a time."""
        first = 0
        for drawn in self.sampler.schedule(seed, shot, chunk):
            if len(hits := np.flatnonzero(drawn.terms == _REMAINDER)):
                strings, scales = self._remainders(drawn.times[hits], spare_uniforms(seed, shot, first + hits))
                drawn.terms[hits] = strings
                drawn.angles[hits] *= scales
            first += len(drawn.terms)
            yield drawn

    def _remainders(self, times: np.ndarray, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A string for each of `times`, and its remainder there as a fraction of its slack."""
        grid, count = self.grid, len(self.strings)
        points = np.searchsorted(grid.times[1:-1], times, side="right")
        intervals = grid.intervals[points]
        columns = np.searchsorted(self.shares.ravel(), intervals + uniforms, side="right") - intervals * count
        columns = np.clip(columns, 0, count - 1)
        fractions = (times - grid.times[points]) / (grid.times[points + 1] - grid.times[points])
        start, stop = grid.x[points], grid.x[points + 1]
        series = self.curve.series[intervals, :, columns].T
        left, right, true = (
            chebval(x, series, tensor=False) for x in (start, stop, start + fractions * (stop - start))
        )
        slack = self.slack[intervals, columns]
        scales = (true - left - fractions * (right - left)) / np.where(slack > 0, slack, np.inf)
        # Only round-off can carry a remainder past its slack.
        return self.strings[columns], np.clip(scales, -1.0, 1.0)


@dataclass(frozen=True, eq=False)
class TermDraws:
    """Exponentials exp(-i H_l(t) / p_l(t)) of matrix terms, taken at the drawn time and divided by their `weights`."""

    sampler: Sampler
    weights: TermWeights

    def schedule(self, seed: int, shot: int, chunk: int) -> Iterator[Rotations]:
        """One shot's rotations, `chunk` at a time."""
        for drawn in self.sampler.schedule(seed, shot, chunk):
            weights = self.weights(drawn.times, drawn.terms)
            drawn.angles[:] /= np.where(weights > 0, weights, np.inf)
            yield drawn


Draws = PauliDraws | TermDraws


def pauli_draws(hamiltonian: PauliHamiltonian, rescaled: bool) -> PauliDraws:
    """Prepare qDRIFT's draws of Pauli strings. An angle is ± Λ / steps, or less where the rate exceeds Σ_l |α_l|."""
    strings, curve = active_coefficients(hamiltonian)
    points = max(min(MAX_ENTRIES // (len(strings) + 1), MAX_POINTS), LEAST_POINTS_PER_INTERVAL * len(curve.series))
    grid = linear_grid(curve, TOLERANCE * rough_l1(curve) + np.finfo(float).tiny, points, kinks=True)
    slack = chord_slack(curve.series, grid)
    totals = slack.sum(axis=1, keepdims=True)
    weights = sample(curve, grid, lambda values: np.pad(values, ((0, 0), (0, 1))))
    weights[:, -1:] = totals[grid.intervals]
    rate = None if hamiltonian.bound is None else pauli_rate(hamiltonian)
    sampler = _sampler(grid.times, weights, np.append(strings, _REMAINDER), rate, rescaled)
    shares = np.cumsum(slack, axis=1) / np.where(totals > 0, totals, 1.0)
    return PauliDraws(sampler, grid, curve, strings, slack, np.minimum(shares, 1.0) + np.arange(len(slack))[:, None])


def term_draws(terms: Terms, rescaled: bool) -> TermDraws:
    """Prepare qDRIFT's draws of matrix terms."""
    weights, rate = term_weights(terms, MAX_ENTRIES), None if terms.bound is None else terms.rate()
    return TermDraws(_sampler(weights.times, weights.values.copy(), np.arange(len(terms)), rate, rescaled), weights)


def _sampler(
    times: np.ndarray, weights: np.ndarray, terms: np.ndarray, bound: Profile | None, rescaled: bool
) -> Sampler:
    """Build a sampler whose rate is the `bound`, or else the weights' sum. Unless `rescaled`, the rate is constant."""
    if not rescaled:
        peak = max(np.abs(weights).sum(axis=1).max(), 0.0 if bound is None else bound.values.max())
        bound = Profile(times[[0, -1]], np.full(2, peak))
    return build_sampler(times, weights, terms, bound)
