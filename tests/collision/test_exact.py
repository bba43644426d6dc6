import numpy as np
import pytest

import scatter
from scatter.collision import blocks, exact
from scatter.collision.outcome import tolerant_evolution
from scatter.propagation import dispatch
from tests.collisions import recipe, shipped


def both_ways(collision, monkeypatch, error=1e-6):
    """The slow solver's states, the stepped ones, and the times from which the slow solver handed over."""
    times, handed = collision.trajectory.duration * np.array([0.5, 1.0]), []
    given = collision.path.integrals, collision.initial_state, times, error
    monkeypatch.setattr(dispatch, "_announce_steps", lambda rest, _: handed.append(rest.curve.edges[0]))
    slow = exact.evolve(collision.states, collision.trajectory.start.speed, *given)
    return slow.states, exact.evolve(collision.states, exact.SLOW_SPEED, *given).states, handed


@pytest.mark.parametrize("dense", [100, 0])
def test_thermal_helium_has_the_phase_of_its_lowest_level(monkeypatch, dense):
    monkeypatch.setattr(blocks, "_MOST_AS_MATRICES", dense)
    slow, stepped, handed = both_ways(helium := shipped("helium"), monkeypatch)
    assert not handed and np.linalg.norm(slow - stepped, axis=1).max() < 2e-6
    assert np.angle(np.vdot(helium.initial_state, slow[-1])) == pytest.approx(-2.039930, abs=3e-6)


def test_helium_in_a_larger_basis_reports_the_transient_that_it_leaves_out():
    helium = scatter.prepare(scatter.load_recipe("helium", {"basis": "cc-pvdz"}))
    found = tolerant_evolution(helium, np.array([helium.trajectory.duration]), 1e-7, None)
    assert 2e-7 < found.error < 1e-5
    assert np.angle(np.vdot(helium.initial_state, found.states[0])) == pytest.approx(-2.841537, abs=1e-5)


@pytest.mark.parametrize(("dense", "pair"), [(100, ("H+", "H")), (0, ("He+", "He"))])
def test_a_slow_resonant_transfer_stays_in_the_subspace(monkeypatch, dense, pair):
    monkeypatch.setattr(blocks, "_MOST_AS_MATRICES", dense)
    collision = scatter.prepare(recipe(*pair, energy="0.5 eV/u", impact_parameter="4.2 bohr", separation="20 bohr"))
    slow, stepped, handed = both_ways(collision, monkeypatch)
    assert abs(np.vdot(collision.initial_state, stepped[-1])) < 0.98
    assert not handed and np.linalg.norm(slow - stepped, axis=1).max() < 2e-6


def test_where_levels_cross_the_steps_take_over(monkeypatch):
    collision = scatter.prepare(recipe("He2+", "He", energy="5 eV/u", impact_parameter="0.5 bohr"))
    slow, stepped, handed = both_ways(collision, monkeypatch)
    assert abs(np.vdot(collision.initial_state, stepped[-1])) < 0.98
    assert 0 < handed[0] < collision.trajectory.duration
    assert np.linalg.norm(slow - stepped, axis=1).max() < 3e-6


def test_noise_in_another_block_of_symmetry_is_not_stepped_through(monkeypatch):
    monkeypatch.setattr(dispatch, "_by_steps", None)
    helium, noise = shipped("helium"), np.random.default_rng(0).normal(size=(6, 6))
    state = helium.initial_state + 4e-8 * (noise - noise.T).ravel() / np.linalg.norm(noise - noise.T)
    end = np.array([helium.trajectory.duration])
    assert 4e-8 < exact.evolve(helium.states, 1e-3, helium.path.integrals, state, end, 1e-7).error < 1e-7


def test_two_open_shells_keep_their_total_spin(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_AS_MATRICES", 0)
    flight = {"energy": "0.1 eV/u", "impact_parameter": "4 bohr", "total_spin": "triplet"}
    collision = scatter.prepare(recipe("H", "N", extra={"target.basis": "sto-3g", "target.frozen_core": 1}, **flight))
    slow, stepped, handed = both_ways(collision, monkeypatch)
    assert np.vdot(slow[0], collision.states.sector.spin_squared @ slow[0]).real == pytest.approx(2, abs=1e-6)
    assert not handed and np.linalg.norm(slow - stepped, axis=1).max() < 2e-6
