"""The bounds behind the numbers of pieces, knots and polynomial degrees, against what they bound."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scatter.costs.pieces import piece_bounds
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import jv

from scatter import PauliHamiltonian
from scatter.costs import measure
from scatter.costs.budget import least_cost
from scatter.costs.cost import Circuit
from scatter.costs.gates import Gates
from scatter.costs.qubitization import degrees
from scatter.costs.segments import segments
from tests.hamiltonians.systems import gaussian

X, Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
GAP, SLOPE, DURATION = 10.0, 0.02, 20.0


def ramp(time):
    return GAP * Z + SLOPE * time * X


def error_of_pieces(count):
    found = solve_ivp(
        lambda time, flat: (-1j * ramp(time) @ flat.reshape(2, 2)).ravel(),
        (0, DURATION),
        np.eye(2, dtype=complex).ravel(),
        "DOP853",
        rtol=1e-10,
        atol=1e-11,
    )
    held, length = np.eye(2), DURATION / count
    for index in range(count):
        held = expm(-1j * length * ramp((index + 0.5) * length)) @ held
    return np.linalg.norm(held - found.y[:, -1].reshape(2, 2), 2)


@pytest.mark.parametrize("allowed", [1e-2, 1e-3, 1e-5])
def test_pieces_meet_their_error_with_far_fewer_than_magnus_asks(allowed):
    bounds = piece_bounds(*np.array([[DURATION], [math.hypot(GAP, SLOPE * DURATION)], [SLOPE], [0.0]]))
    (count,) = bounds.pieces(allowed)
    assert allowed / 20 < error_of_pieces(int(count)) < allowed
    assert count < math.sqrt(bounds.errors[0, 0] / allowed) / 2


def test_the_errors_do_not_cancel_once_the_pieces_resonate():
    assert error_of_pieces(round(DURATION * GAP / math.pi)) > 20 * error_of_pieces(
        round(1.3 * DURATION * GAP / math.pi)
    )


@pytest.mark.parametrize("tail", [1e-7, 1e-13])
def test_degrees_are_enough_and_nearly_least(tail):
    angles = np.array([1e-3, 0.1, 1.0, 3.0, 40.0, 2000.0])
    for angle, degree in zip(angles, degrees(angles, tail).astype(int), strict=True):
        tails = 2 * np.cumsum(np.abs(jv(np.arange(degree + 300, 0, -1), angle)))[::-1]
        assert np.argmax(tails <= tail) <= degree <= 1.02 * np.argmax(tails <= tail) + 5


@pytest.mark.parametrize("area", [5.0, 2000.0])
def test_knots_keep_the_chords_within_their_error_and_the_weight_within_a_segment(area):
    pulse, allowed = gaussian(0.3, area=area), 1e-3
    hamiltonian = PauliHamiltonian.from_functions({"X": pulse, "Z": lambda time: np.sin(2 * time)}, 10.0)
    sizes = measure(hamiltonian)
    clock = sizes.rates["lcu"].ceiling
    found = segments(sizes.course, clock, clock, math.ceil(clock.l1 / math.log(2)), 0.0)
    knots = []
    for (start, stop), count, each in zip(
        pairwise(found.spans), found.counts[found.owners], found.intervals(allowed), strict=True
    ):
        ends = clock.inverse_clock(np.linspace(clock.clock(start), clock.clock(stop), int(count) + 1))
        knots += [np.linspace(first, last, int(each) + 1) for first, last in pairwise(ends)]
    knots = np.unique(np.concatenate(knots))
    middles, values = (knots[1:] + knots[:-1]) / 2, hamiltonian.coefficients(knots)
    # A chord's error is a parabola, whose mean is two thirds of its middle's.
    gaps = np.abs((values[1:] + values[:-1]) / 2 - hamiltonian.coefficients(middles)).sum(axis=1)
    assert allowed / 100 < 2 / 3 * gaps @ np.diff(knots) < allowed
    assert np.trapezoid(np.abs(values).sum(axis=1), knots) == pytest.approx(clock.l1, rel=1e-4, abs=2 * allowed)


def test_the_budget_goes_where_it_saves_most():
    def build(budget):
        gates = Gates(toffolis=1 / (budget["synthesis"] ** 0.1 * budget["algorithm"] ** 0.4))
        return Circuit({"terms": gates}, 0, budget, 1, 1, 0)

    best = least_cost(build, {"synthesis": 0.005, "algorithm": 0.005})
    assert best.budget == pytest.approx({"synthesis": 0.002, "algorithm": 0.008}, rel=0.01)
