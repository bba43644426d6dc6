"""Slow Ehrenfest collisions: a variable-step predictor and corrector, with one geometry a nuclear step.

The operators are interpolated through the latest geometries. Across each nuclear step the electrons
take their own steps, and the force is integrated along them, so its fast ripple averages out.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from scatter.electronic.integrals.derivatives import Operators, operators_at
from scatter.electronic.states.pair import PairStates
from scatter.errors import ComputationError
from scatter.numerics.curve import NODES, Curve
from scatter.propagation.propagate import propagate_dense
from scatter.trajectories.ehrenfest.mean_field import Step, force_operators, generator, momenta

_HISTORY = 7
# How far a step's end may lie from its prediction, in bohr for the nuclei and in atomic units for the
# operators, which far exceeds the error after correction; and a step's error in the electrons' state.
_POSITIONS, _OPERATORS, _STATE = 2e-6, 1e-4, 1e-7


def _through(times: Sequence[float], values: Sequence[np.ndarray], start: float, stop: float) -> Curve:
    """The polynomial through the values, as a curve from `start` to `stop`."""
    x = (2 * np.array(times) - start - stop) / (stop - start)
    return Curve(np.array([start, stop]), np.linalg.solve(chebyshev.chebvander(x, len(x) - 1), np.array(values))[None])


@cache
def _projection(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss points, and the matrix from values there to the nearest series of `_HISTORY` + 1 terms."""
    x, weights = legendre.leggauss(points)
    basis = chebyshev.chebvander(x, _HISTORY)
    return x, np.linalg.solve(basis.T * weights @ basis, basis.T * weights)


def steps(
    states: PairStates,
    masses: np.ndarray,
    positions: np.ndarray,
    velocities: np.ndarray,
    state: np.ndarray,
    end: float,
) -> Iterator[Step]:
    sector, layout = states.sector, states.system.layout
    inertia, basis = np.repeat(masses, 3), sector.spin_bases[states.spin]
    x, v = positions.ravel(), velocities.ravel()

    def stacked(found: Operators, speeds: np.ndarray) -> np.ndarray:
        return np.append(generator(layout, found, speeds), force_operators(layout, found, speeds))

    def report(time: float, motion: np.ndarray | None, found: Operators, missed: np.ndarray) -> Step:
        """`found` belongs to a geometry that `missed` the present one."""
        density = sector.density(state)
        total = momenta(layout, found, inertia * v, density).reshape(-1, 3).sum(axis=0)
        energy = (found.energy + missed @ found.gradients) @ density
        return Step(time, motion, float(inertia @ v**2 / 2), float(energy), total)

    found = operators_at(states.system, positions)
    yield report(0.0, None, found, np.zeros_like(x))
    times, speeds, history = (
        deque([0.0], _HISTORY),
        deque([v], _HISTORY),
        deque([stacked(found, v)], _HISTORY),
    )
    step = 1e-2
    while (now := times[-1]) < end:
        stop = min(now + step, end)
        guess = _through(times, speeds, now, stop)
        predicted = x + guess.integral()(stop)
        found = operators_at(states.system, predicted.reshape(-1, 3))
        latest = stacked(found, guess(stop))
        excess = np.abs(_through(times, history, now, stop)(stop) - latest).max() / _OPERATORS
        if excess <= 1:
            curve = _through([*times, stop], [*history, latest], now, stop)
            # A step grows long only where there is no ripple to resolve.
            points, projection = _projection(10 + int(stop - now) * int(stop - now < 50))
            inner = now + (stop - now) * (points + 1) / 2
            hamiltonian = sector.hamiltonian(curve.select(slice(layout.size)))
            reached = propagate_dense(hamiltonian, basis, state, np.append(inner, stop), _STATE)
            reached /= np.linalg.norm(reached, axis=1)[:, None]
            pulls = curve.select(slice(layout.size, None))(inner).reshape(len(inner), len(x), -1)
            forces = [pull @ sector.density(each) for pull, each in zip(pulls, reached, strict=False)]
            gained = Curve(curve.edges, (projection @ forces / inertia)[None]).integral()
            elapsed = (stop - now) * (NODES + 1) / 2
            moved = x + elapsed[:, None] * v + gained.integral()(now + elapsed)
            excess = max(excess, np.abs(moved[-1] - predicted).max() / _POSITIONS)
        if excess <= 1:
            motion = np.hstack([moved, v + gained(now + elapsed)])
            x, v, state = moved[-1], motion[-1, len(x) :], reached[-1]
            times.append(stop)
            speeds.append(v)
            history.append(latest)
            yield report(stop, motion, found, x - predicted)
        growth = np.clip(0.8 * (excess + 1e-12) ** (-1 / (len(times) + 1)), 0.3, 1.3)
        # No nucleus may move so far in one step that it could miss the encounter.
        step = min((stop - now) * growth, 0.25 / max(np.abs(v).max(), 1e-5))
        if step < 1e-7:
            raise ComputationError(
                f"The Ehrenfest step fell to round-off at t = {now:.4g} a.u. Raise the impact parameter, or choose "
                "a smaller basis."
            )
