"""The electrons across one nuclear step, sampled where a quadrature of their force needs them."""

from __future__ import annotations

from functools import cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from scatter.electronic.states.sector import Sector
from scatter.numerics.curve import Curve
from scatter.propagation.matrices import propagate_dense
from scatter.propagation.solvers import MAX_DENSE
from scatter.trajectories.ehrenfest.mean_field import stalled

#: The collocation points of one of the electrons' steps, which then has the order 2 × STAGES - 1.
STAGES = 7
# Limits on the state's last Legendre coefficient over a step, whose square is about the step's error, and on the
# last correction of the iteration that finds it.
_LAST_TERM, _CORRECTION = 1e-6, 1e-8
_ITERATIONS = 24
# Matrices pay over a nuclear step longer than the first of these, in a.u., if the sector has few determinants; and
# over one longer than the second in any sector that can be diagonalised.
_LONG_STEP, _VERY_LONG_STEP, _FEW_DETERMINANTS = 2.0, 50.0, 150
# A step grows longer than this, in a.u., only where the force has no fast oscillation for the quadrature to resolve.
_SMOOTH = 50.0
# A new step is this share of the longest that looks allowed, and within these factors of the last. They are empirical.
_SAFETY, _MAX_SHRINKING, _MAX_GROWTH = 0.93, 0.3, 2.0
# The state's error across one nuclear step on dense matrices.
_DENSE_ERROR = 1e-7


class Crossing(NamedTuple):
    """The `states` at the points `x` of a quadrature on [-1, 1] with `weights`, and the `last` state."""

    x: np.ndarray
    weights: np.ndarray
    states: np.ndarray
    last: np.ndarray


class _Radau(NamedTuple):
    """Radau's collocation on [0, 1]: ψ(c_i) = ψ(0) + Σ_j A_ij ψ'(c_j), with A = axes diag(values) inverse."""

    fractions: np.ndarray
    matrix: np.ndarray
    values: np.ndarray
    axes: np.ndarray
    inverse: np.ndarray
    last_term: np.ndarray


@cache
def _radau() -> _Radau:
    x = legendre.legroots(np.append(np.zeros(STAGES - 1), [-1.0, 1.0]))
    matrix = legendre.legval(x, legendre.legint(np.linalg.inv(legendre.legvander(x, STAGES - 1)), lbnd=-1)).T / 2
    values, axes = np.linalg.eig(matrix)
    last_term = np.linalg.inv(legendre.legvander(np.append(-1.0, x), STAGES))[-1, 1:]
    return _Radau((x + 1) / 2, matrix, values, axes, np.linalg.inv(axes), last_term)


_gauss = cache(legendre.leggauss)


def matrices_pay(determinants: int, length: float) -> bool:
    """Whether dense matrices are the quicker way across a nuclear step of that `length`."""
    return length > _LONG_STEP and determinants <= (MAX_DENSE if length > _VERY_LONG_STEP else _FEW_DETERMINANTS)


class Electrons:
    """Evolves the electrons up to a phase, and remembers the length of `step` that they allow.

    Their states have the total spin `spin` (2S), and so the same symmetry under an exchange of spins as the `first`.
    """

    def __init__(self, sector: Sector, spin: int, first: np.ndarray) -> None:
        self.sector, self.spin, self.step = sector, spin, 1.0
        # The nuclei may leave any plane, so every integral counts as present.
        parts = sector.parts(first, np.ones(sector.layout.size, dtype=bool), negligible=0.0)
        self.block = max(parts, key=lambda part: float(np.linalg.norm(part[1])))[0]

    def cross(self, integrals: Curve, state: np.ndarray) -> Crossing:
        """Evolve `state` across the one interval of the packed H - iD, `integrals`."""
        start, stop = integrals.edges
        if matrices_pay(self.sector.dimension, stop - start):
            return self._by_matrices(integrals, state)
        rule, now, state = _radau(), start, state[self.block.places]
        pieces = []
        while now < stop:
            count = ceil((stop - now) / self.step)
            length = (stop - now) / count
            times = now + length * rule.fractions
            stages, excess = self._stages(integrals(times), state, length)
            if excess <= 1:
                pieces.append((times, length * rule.matrix[-1], stages))
                now, state = stop if count == 1 else now + length, stages[-1] / np.linalg.norm(stages[-1])
            self.step = length * min(_MAX_GROWTH, max(_MAX_SHRINKING, _SAFETY * (excess + 1e-12) ** (-1 / STAGES)))
            if now + self.step == now:
                raise stalled(now)
        times, weights, states = (np.concatenate(column) for column in zip(*pieces, strict=True))
        states = states[:, np.argsort(self.block.places)]
        return Crossing(
            2 * (times - start) / (stop - start) - 1,
            2 * weights / (stop - start),
            states,
            states[-1] / np.linalg.norm(states[-1]),
        )

    def _by_matrices(self, integrals: Curve, state: np.ndarray) -> Crossing:
        start, stop = integrals.edges
        x, weights = _gauss(STAGES + (int(stop - start) if stop - start < _SMOOTH else 3))
        times = np.append(start + (stop - start) * (x + 1) / 2, stop)
        basis = self.sector.spin_bases[self.spin]
        states = propagate_dense(self.sector.matrix, integrals, basis, state, times, _DENSE_ERROR)
        states /= np.linalg.norm(states, axis=1)[:, None]
        return Crossing(x, weights, states[:-1], states[-1])

    def _stages(self, vectors: np.ndarray, state: np.ndarray, length: float) -> tuple[np.ndarray, float]:
        """The states at Radau's points, given the integrals there, and how far the step exceeds what is allowed.

        The implicit equations are iterated with each determinant's own energy solved for exactly, so that empty
        states of high energy, such as those with a hole in the core, do not shorten the step.
        """
        rule = _radau()
        operators = [self.block.operator(vector) for vector in vectors]
        stages = np.tile(state, (STAGES, 1))
        products = np.array([operator(state) for operator in operators])
        # Taking out the state's own energy changes only its phase.
        shifts = (products @ state.conj()).real[:, None]
        middle = STAGES // 2
        solved = 1 / (1 + 1j * length * np.outer(rule.values, operators[middle].diagonal - shifts[middle]))
        for iteration in range(1, _ITERATIONS + 1):
            residual = state - stages - 1j * length * rule.matrix @ (products - shifts * stages)
            correction = rule.axes @ (solved * (rule.inverse @ residual))
            stages += correction
            if self.block.symmetry.exchange:
                # The operators do not see round-off that breaks the symmetry, and the iteration would magnify it.
                computed, factors = self.block.mirror
                stages = stages.take(computed, axis=1) * factors
            size = np.linalg.norm(correction) / STAGES**0.5
            if size < _CORRECTION:
                excess = np.linalg.norm(rule.last_term @ (stages - state)) / _LAST_TERM
                return stages, max(float(excess), (iteration / _ITERATIONS) ** 2)
            if not size < 10:
                break
            products = np.array([operator(stage) for operator, stage in zip(operators, stages, strict=True)])
        return stages, 2.0 ** (STAGES / 2)
