from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from scatter.collision import blocks, exact
from scatter.electronic.determinants.effort import BlockSize
from scatter.jobs.prepare import prepare
from scatter.numerics import operations
from scatter.numerics.curve import LazyCurve
from scatter.propagation import dispatch
from scatter.propagation.solvers import Effort, Solver, cheapest_solver
from tests.collisions import recipe

FAST = {"energy": "9 keV/u", "impact_parameter": "2 bohr", "separation": "7 bohr"}
WATER = {"target.frozen_core": 1, "target.active_orbitals": 4, "projectile.active_orbitals": 1}
COLLISIONS = {
    "two electrons": lambda: recipe("He2+", "He", "cc-pvdz", **FAST),
    "a core and an open shell": lambda: recipe("H+", "Li", extra={"target.active_orbitals": 5}, **FAST),
    "no mirror": lambda: recipe("H+", "H2O", extra=WATER | {"target.orientation": "20, 50, 30 deg"}, **FAST),
    "slow and resonant": lambda: recipe("He+", "He", energy="8 eV/u", impact_parameter="3 bohr", separation="7 bohr"),
}


@cache
def problem(name, mixed=False):
    """A pair, its integrals, a state, some times, and the states at those by SciPy on the whole sector's matrix."""
    collision = prepare(COLLISIONS[name]())
    sector, curve, state = collision.states.sector, collision.path.integrals, collision.initial_state
    if mixed:
        state = 0.8 * state + 0.6 * np.random.default_rng(0).normal(size=len(state)) / len(state) ** 0.5
    times = np.linspace(0, collision.trajectory.duration, 7)
    energy = np.vdot(state, sector.dense(curve(0.0)) @ state).real

    def slope(time, psi):
        return -1j * (sector.dense(curve(float(time))) @ psi - energy * psi)

    solved = solve_ivp(slope, times[[0, -1]], state, "DOP853", times, rtol=1e-11, atol=1e-12)
    expected = (solved.y * np.exp(-1j * energy * times)).T
    assert np.abs(expected @ state.conj()).min() < 0.95 * np.vdot(state, state).real
    return collision.states, curve, state, times, expected


def force(route, monkeypatch):
    monkeypatch.setattr(dispatch, "cheapest_solver", lambda *_: Effort(Solver(route), 0.0, 0.0))


def stepped(pair, curve, state, times, error, progress=None):
    return exact.evolve(pair, exact.SLOW_SPEED, curve, state, times, error, progress=progress).states


@pytest.mark.parametrize("route", ["matrix-free", "dense", "magnus"])
@pytest.mark.parametrize("name", COLLISIONS)
def test_every_route_meets_the_error_at_every_time(name, route, monkeypatch):
    *given, expected = problem(name)
    force(route, monkeypatch)
    for error in (1e-4, 1e-8):
        assert np.linalg.norm(stepped(*given, error) - expected, axis=1).max() < error


@pytest.mark.parametrize("route", ["matrix-free", "dense"])
def test_a_state_of_no_symmetry_on_two_threads_and_one_panel_at_a_time(route, monkeypatch):
    pair, curve, state, times, expected = problem("two electrons", mixed=True)
    assert len(blocks.symmetry_parts(pair.sector, curve, state, 1e-7)) == 4
    force(route, monkeypatch)
    monkeypatch.setattr(operations, "THREADED_PRODUCT", 0)
    monkeypatch.setattr(blocks, "cores", lambda: 2)
    monkeypatch.delattr(LazyCurve, "series")
    lazy, fractions = LazyCurve(curve.edges, curve.components, lambda panel: curve.series[panel]), []
    found = stepped(pair, lazy, state, times, 1e-7, fractions.append)
    assert np.linalg.norm(found - expected, axis=1).max() < 1e-7
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


@pytest.mark.parametrize(
    ("size", "duration", "route"),
    [
        (BlockSize(10, (1, 0), mirror=True), 250, "dense"),
        (BlockSize(46, (1, 1), mirror=True), 250, "dense"),
        (BlockSize(7, (4, 2)), 100, "matrix-free"),
        (BlockSize(11, (4, 4), mirror=True), 30, "matrix-free"),
        (BlockSize(4, (2, 2)), 1e6, "magnus"),
    ],
)
def test_the_route_follows_the_cost(size, duration, route):
    assert cheapest_solver(blocks.block_dimensions(size, 10.0 * duration, 20), 1e-7).solver == route


def test_the_orbitals_tell_the_range_of_the_determinants():
    assert exact.range_from_orbitals(np.array([3.0, -2.0, 0.5, -1.0]), (2, 1)) == (3.5 + 3) + (3 + 2)
