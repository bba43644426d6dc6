"""The manual's bounds for qubitization against brute force: dense propagators, exact averaged channels, Bessel sums."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import jv

from scatter import PauliHamiltonian
from scatter.methods.qubitization.pieces import FourthOrder, Midpoint, RandomSwitching
from scatter.methods.qubitization.plan import Bounds
from scatter.methods.qubitization.polynomial import degrees, first_dropped, mean_degrees

PAULIS = {"X": np.array([[0.0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1.0, -1])}
#: Each has one interpolation interval, and makes another term of the bounds the largest.
CASES = {
    "slow ramp": ({"Z": 10.0, "X": lambda t: 0.02 * t}, 20.0),
    "slow parabola": ({"Z": 10.0, "X": lambda t: 0.002 * (t - 3) ** 2}, 8.0),
    "no gap": ({"Z": 0.3, "X": lambda t: 2 * t - 1, "Y": lambda t: 0.2 * t**3}, 1.0),
    "commuting parabola": ({"Z": lambda t: t**2}, 1.0),
}


@cache
def problem(name):
    """The Hamiltonian, its strings' matrices, its intervals and its exact propagator."""
    hamiltonian = PauliHamiltonian.from_functions(*CASES[name])
    matrices = np.array([PAULIS[label] for label in hamiltonian.strings.labels()])

    def slope(time, flat):
        return (-1j * np.tensordot(hamiltonian.coefficients(float(time)), matrices, 1) @ flat.reshape(2, 2)).ravel()

    found = solve_ivp(slope, (0, hamiltonian.duration), np.eye(2).ravel() + 0j, "DOP853", rtol=1e-12, atol=1e-13)
    intervals = Bounds.of(hamiltonian).intervals
    assert len(intervals.widths) == 1
    return hamiltonian, matrices, intervals, found.y[:, -1].reshape(2, 2)


def evolutions(matrices, lengths):
    energies, vectors = np.linalg.eigh(matrices)
    return vectors * np.exp(-1j * energies * np.asarray(lengths)[..., None])[..., None, :] @ vectors.conj().mT


def held(name, rule, cells):
    hamiltonian, matrices, intervals, _ = problem(name)
    own = rule(intervals)
    return own.held(hamiltonian.coefficients, 0, cells, np.arange(own.pieces(cells))), matrices


def diamond_error(name, rule, cells):
    """Twice the spectral distance, which the deterministic rules' bounds cover, phase included."""
    values, matrices = held(name, rule, cells)
    product = np.eye(2)
    for step in evolutions(np.tensordot(values, matrices, 1), problem(name)[0].duration / len(values)):
        product = step @ product
    return 2 * np.linalg.norm(product - problem(name)[3], 2)


def averaged_error(name, cells):
    """Bound the averaged channel's diamond distance from below, by its action on a maximally entangled state."""
    values, matrices = held(name, RandomSwitching, cells)
    knots, length = np.tensordot(values, matrices, 1), problem(name)[0].duration / cells
    x, weights = np.polynomial.legendre.leggauss(24)
    channel, exact = np.eye(4), problem(name)[3]
    for index in range(cells):
        steps = evolutions(knots[index + 1], length * (1 - x) / 2) @ evolutions(knots[index], length * (1 + x) / 2)
        channel = np.einsum("g,gab,gcd->acbd", weights / 2, steps, steps.conj()).reshape(4, 4) @ channel
    choi = (channel - np.kron(exact, exact.conj())).reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4) / 2
    return np.abs(np.linalg.eigvalsh(choi)).sum()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("rule", "allowed"), [(Midpoint, 1e-2), (Midpoint, 1e-4), (FourthOrder, 1e-3), (FourthOrder, 1e-7)]
)
def test_a_rules_cells_meet_their_error(name, rule, allowed):
    own = rule(problem(name)[2])
    cells = own.cells(allowed)
    error = diamond_error(name, rule, int(cells[0]))
    assert error <= own.errors(cells)[0] <= allowed
    # The fourth-order pieces have the exact mean, which is all that a commuting H needs.
    assert error > allowed / 300 or (name, rule) == ("commuting parabola", FourthOrder)
    assert (np.abs(held(name, rule, int(cells[0]))[0]).sum(axis=1) <= own.norms(cells)).all()


@pytest.mark.parametrize(("rule", "looseness"), [(Midpoint, 4), (FourthOrder, 12)])
def test_the_bounds_hold_and_stay_close_on_the_way_to_resonance(rule, looseness):
    own, resonant = rule(problem("slow ramp")[2]), 200 / math.pi
    counts = [round(resonant * factor) for factor in (1.15, 1.4, 2, 4, 12)]
    ratios = [own.errors(np.array([cells]))[0] / diamond_error("slow ramp", rule, cells) for cells in counts]
    assert 1 < min(ratios) < looseness
    assert diamond_error("slow ramp", rule, round(resonant)) > 10 * diamond_error("slow ramp", rule, counts[1])


@pytest.mark.parametrize(("rule", "order"), [(Midpoint, 2), (FourthOrder, 4)])
def test_the_rules_have_their_orders(rule, order):
    coarse, fine = (diamond_error("no gap", rule, cells) for cells in (8, 16))
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("name", CASES)
def test_random_switching_keeps_its_bound_even_at_resonance(name):
    own = RandomSwitching(problem(name)[2])
    ratios = [own.errors(np.array([cells]))[0] / averaged_error(name, cells) for cells in (3, 25, 64)]
    assert 1 <= min(ratios) < 25
    cells = own.cells(1e-4)
    assert 0.8e-4 < own.errors(cells)[0] <= 1e-4
    if name == "slow ramp":
        assert averaged_error(name, 64) < diamond_error(name, Midpoint, 64) / 100


@pytest.mark.parametrize("tail", [1e-2, 1e-7, 1e-13, 1e-30])
def test_degrees_are_odd_enough_and_nearly_least(tail):
    weights = np.array([1e-9, 1e-3, 0.1, 1.0, 3.0, 40.0, 2000.0])
    for weight, degree in zip(weights, degrees(weights, tail).astype(int), strict=True):
        tails = 2 * np.cumsum(np.abs(jv(np.arange(degree + 300, 0, -1), weight)))[::-1]
        assert np.argmax(tails <= tail) <= degree <= 1.02 * np.argmax(tails <= tail) + 7 and degree % 2


def test_the_mean_degree_of_random_pieces_is_bounded_by_concavity():
    assert (np.diff(first_dropped(np.linspace(0.01, 300, 3000), 1e-9), 2) < 1e-9).all()
    rng = np.random.default_rng(0)
    for mean in (0.01, 5.0, 400.0):
        found = degrees(mean * (rng.random(200_000) + rng.random(200_000)), 1e-9).mean()
        assert 0.85 * mean_degrees(np.array(mean), 1e-9) - 1 < found < mean_degrees(np.array(mean), 1e-9)
