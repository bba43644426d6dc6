"""Ehrenfest's equations by Adams' predictor and corrector, of variable step and order, with one geometry a step.

The operators are interpolated through the latest geometries. Across each nuclear step the electrons take their own
steps, and the force is integrated along them, so its fast oscillation averages out.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from scatter.electronic.integrals.derivatives import ForceOperators, operators_at
from scatter.electronic.states.pair import PairStates
from scatter.numerics.curve import TO_SERIES, Curve, polynomials
from scatter.trajectories.ehrenfest.electrons import STAGES, Crossing, Electrons
from scatter.trajectories.ehrenfest.mean_field import NuclearStep, drivers, stalled, total_momentum
from scatter.trajectories.orientation import rotations_along, unrotated

# The prediction passes through this many geometries, once there are so many.
_LOWEST_ORDER, _HIGHEST_ORDER = 4, 10
# How far a prediction may miss, which far exceeds the error after correction: in the nuclei's positions (bohr), in
# the work that the force does over a step (Eh), and in the electrons' state.
_POSITIONS, _WORK, _STATE = 1e-7, 5e-8, 1e-4
# The positions' tolerance is for each a.u. of a step's length, within these limits, since long steps are fewer.
_COUNTED_LENGTHS = 1.0, 3.0
# A change in H disturbs the state for about this long, in a.u., and then only makes it oscillate.
_RESPONSE_TIME = 1.0
# A new step is this share of the longest that looks allowed, and within these factors of the last. They are empirical.
_SAFETY, _MAX_SHRINKING, _MAX_GROWTH = 0.85, 0.3, 1.3
_FIRST_STEP, _LEAST_STEP = 1e-2, 1e-7
# No nucleus moves further in one step, in bohr, so that none can miss the encounter.
_LONGEST_MOVE = 0.25


class _Point(NamedTuple):
    """The flat velocities at one time, and the `drivers` there."""

    time: float
    velocities: np.ndarray
    drivers: np.ndarray


def steps(
    states: PairStates,
    masses: np.ndarray,
    positions: np.ndarray,
    velocities: np.ndarray,
    state: np.ndarray,
    end: float,
) -> Iterator[NuclearStep]:
    """The steps from `positions` and `velocities` (atoms, 3) and the electrons' `state`, up to the time `end`."""
    stepper = _Stepper(states, masses, positions, velocities, state)
    yield stepper.first
    while (now := stepper.history[-1].time) < end:
        if stepper.length < _LEAST_STEP:
            raise stalled(now)
        # The last two steps share what is left, since a sliver of a step cannot be fitted.
        stop = end if end - now <= stepper.length else now + min(stepper.length, (end - now) / 2)
        if reached := stepper.attempt(stop):
            yield reached


class _Stepper:
    """The nuclei and the electrons at the last time in `history`, and the `length` and `order` to try next."""

    def __init__(
        self,
        states: PairStates,
        masses: np.ndarray,
        positions: np.ndarray,
        velocities: np.ndarray,
        state: np.ndarray,
    ) -> None:
        self.system, self.sector, self.inertia = states.system, states.sector, np.repeat(masses, 3)
        self.electrons = Electrons(states.sector, states.spin, state)
        self.positions, self.velocities = positions.ravel(), velocities.ravel()
        self.rotations = unrotated(self.system) if self.system.bodies else None
        self.state, self.density = state, self.sector.density(state)
        self.length, self.order = _FIRST_STEP, 1
        found = operators_at(self.system, positions)
        start = _Point(0.0, self.velocities, drivers(self.system.layout, found, self.velocities))
        self.history = deque([start], _HIGHEST_ORDER)
        self.first = self._report(None, found, self.positions)

    def attempt(self, stop: float) -> NuclearStep | None:
        """Step to the time `stop` if that is accurate enough. Either way, choose the next length and order."""
        edges, count = np.array([self.history[-1].time, stop]), len(self.inertia)
        orders = range(self.order - (self.order > _LOWEST_ORDER), min(self.order + 1, len(self.history)) + 1)
        guesses = {order: self._predicted(edges, order) for order in orders}
        guess = guesses[self.order]
        sampled, velocities = guess[-1, :count], guess[-1, count:]
        found = operators_at(self.system, sampled.reshape(-1, 3), self._rotations_after(edges, guess))
        latest = _Point(stop, velocities, drivers(self.system.layout, found, velocities))
        excess, reached = self._surprises(edges, latest, orders), None
        if excess[self.order] <= 1:
            motion, state = self._corrected(edges, [*self._latest(self.order), latest])
            allowed = _POSITIONS * np.clip(stop - edges[0], *_COUNTED_LENGTHS)
            for order, other in guesses.items():
                excess[order] = max(excess[order], np.abs(motion - other)[-1, :count].max() / allowed)
            if excess[self.order] <= 1:
                self.positions, self.velocities = motion[-1, :count], motion[-1, count:]
                self.state, self.density = state, self.sector.density(state)
                self.rotations = self._rotations_after(edges, motion)
                self.history.append(latest._replace(velocities=self.velocities))
                reached = self._report(motion, found, sampled)
        # A high order magnifies the oscillation that long steps leave unresolved, and then allows a shorter step.
        growths = {order: _SAFETY * (each + 1e-12) ** (-1 / (order + 1)) for order, each in excess.items()}
        self.order = max(max(growths, key=growths.__getitem__), min(len(self.history), _LOWEST_ORDER))
        growth = min(max(max(growths.values()), _MAX_SHRINKING), _MAX_GROWTH if reached else _SAFETY)
        self.length = min((stop - edges[0]) * growth, _LONGEST_MOVE / max(np.abs(self.velocities).max(), 1e-5))
        return reached

    def _latest(self, count: int) -> list[_Point]:
        return list(self.history)[-count:]

    def _motion(self, velocities: Curve) -> np.ndarray:
        """Positions and velocities at the nodes of a step."""
        times = velocities.nodes()
        return np.hstack([self.positions + velocities.integral()(times), velocities(times)])

    def _predicted(self, edges: np.ndarray, order: int) -> np.ndarray:
        points = self._latest(order)
        return self._motion(Curve(edges, (_fitter(points, edges) @ [point.velocities for point in points])[None]))

    def _rotations_after(self, edges: np.ndarray, motion: np.ndarray) -> np.ndarray | None:
        if self.rotations is None:
            return None
        along = rotations_along(self.system, Curve(edges, (TO_SERIES @ motion)[None]), self.rotations)
        return along(edges[-1]).reshape(self.rotations.shape)

    def _surprises(self, edges: np.ndarray, latest: _Point, orders: range) -> dict[int, float]:
        """How far each order's extrapolation misses what the `latest` operators do, as a share of what is allowed."""
        length, excess = edges[1] - edges[0], {}
        points = [*self._latest(orders[-1]), latest]
        generators = np.array([point.drivers[0] for point in points])
        forces = np.array([point.drivers[1:] @ self.density for point in points])
        for order in orders:
            used = slice(-order - 1, None)
            weights = np.append(_fitter(points[used][:-1], edges).sum(axis=0), -1.0)
            kick = self.sector.apply(weights @ generators[used], self.state)
            disturbance = np.linalg.norm(kick - np.vdot(self.state, kick) * self.state) * min(length, _RESPONSE_TIME)
            work = np.linalg.norm(weights @ forces[used]) * np.abs(self.velocities).max() * length
            excess[order] = float(max(disturbance / _STATE, work / _WORK))
        return excess

    def _corrected(self, edges: np.ndarray, points: list[_Point]) -> tuple[np.ndarray, np.ndarray]:
        """The motion within a step and the state at its end, with operators that pass through the `points`."""
        fitter = _fitter(points, edges)
        generator = Curve(edges, (fitter @ [point.drivers[0] for point in points])[None])
        crossing = self.electrons.cross(generator, self.state)
        densities = np.array([self.sector.density(each) for each in crossing.states])
        at_points = [point.drivers[1:] @ densities.T for point in points]
        forces = np.einsum("sk,kas->sa", polynomials(crossing.x, len(points)) @ fitter, at_points)
        gained = Curve(edges, (_smoothed(crossing, forces) / self.inertia)[None]).integral()
        gained.series[0, 0] += self.velocities
        return self._motion(gained), crossing.last

    def _report(self, motion: np.ndarray | None, found: ForceOperators, sampled: np.ndarray) -> NuclearStep:
        """Report the present state of the integration, given the operators `found` at the nearby geometry `sampled`."""
        momenta = self.inertia * self.velocities
        energy = found.energy @ self.density + (self.positions - sampled) @ (found.gradients @ self.density)
        total = total_momentum(self.system.layout, found, momenta, self.density)
        return NuclearStep(self.history[-1].time, motion, float(momenta @ self.velocities / 2), float(energy), total)


def _fitter(points: list[_Point], edges: np.ndarray) -> np.ndarray:
    """The matrix from values at the points' times to the polynomial through them, as a series between `edges`."""
    x = (2 * np.array([point.time for point in points]) - edges.sum()) / (edges[1] - edges[0])
    return np.linalg.inv(chebyshev.chebvander(x, len(x) - 1))


def _smoothed(crossing: Crossing, values: np.ndarray) -> np.ndarray:
    """The series nearest to `values` at the points of a crossing. It has the same integral, and the same moments."""
    basis = polynomials(crossing.x, STAGES)
    weighted = basis.T * crossing.weights
    return np.linalg.solve(weighted @ basis, weighted @ values)
