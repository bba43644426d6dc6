import numpy as np
import pytest
from scipy.integrate import solve_ivp

from scatter.numerics.fitting import fit
from scatter.propagation.slow import SlowProblem, follow_slowly
from scatter.propagation.slow_subspace import Operators
from tests.hamiltonians.systems import random_hermitian


def problem(matrices, functions, duration, neighbours):
    """H(t) = Σ_k functions[k](t / duration) matrices[k]."""
    matrices = np.array(matrices, dtype=complex)

    def values(times):
        return np.stack([function(times / duration) + 0 * times for function in functions], axis=1)

    def operators(rows):
        dense = np.tensordot(rows, matrices, 1)
        return Operators(lambda vectors: vectors @ dense.swapaxes(1, 2), dense.mean(axis=0).diagonal().real)

    curve = fit(values, np.linspace(0, duration, 9), 1e-11).curve
    return SlowProblem(curve, operators, np.eye(len(matrices[0]))[:neighbours], 0.1), matrices


def stepped(slow, matrices, state, times):
    def slope(time, vector):
        return -1j * np.tensordot(slow.curve(time), matrices, 1) @ vector

    span = 0, times[-1]
    return solve_ivp(slope, span, state + 0j, "DOP853", times, rtol=1e-11, atol=1e-12).y.T


def bump(x):
    return np.exp(-(((x - 0.5) / 0.09) ** 2))


def test_a_turning_field_gathers_its_closed_form_phase_over_a_billion_radians():
    """In the frame that turns with it the field is static, so the dressed state only gathers a phase."""
    duration, splitting, drive = 1e9, 1.0, 0.1
    frequency = 3 / duration
    x, y, z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1.0, -1.0])
    functions = [lambda _: splitting / 2, lambda s: drive * np.cos(3 * s), lambda s: drive * np.sin(3 * s)]
    slow, _ = problem([z, x, y], functions, duration, 1)
    energies, vectors = np.linalg.eigh((splitting - frequency) / 2 * z + drive * x)
    expected = np.exp(-1.5j * z.diagonal() - 1j * energies[1] * duration) * vectors[:, 1]
    found = follow_slowly(slow, vectors[:, 1], np.array([duration]), 1e-4)
    assert np.linalg.norm(expected - vectors[:, 1]) > 0.3
    assert np.linalg.norm(found.states[0] - expected) < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_a_degenerate_level_mixes_as_stepping_finds(seed):
    levels = np.diag([0.0, 0.0, 0.002, 0.6, 0.7, 1.0])
    slow, matrices = problem([levels, 0.03 * random_hermitian(6, seed)], [lambda _: 1.0, bump], 1000.0, 3)
    state, times = np.eye(6)[0], np.array([0.0, 430.0, 500.0, 1000.0])
    expected, found = stepped(slow, matrices, state, times), follow_slowly(slow, state, times, 1e-6)
    assert abs(expected[-1, 0]) < 0.99
    assert np.linalg.norm(found.states - expected, axis=1).max() < found.error < 1e-6


def test_it_stops_before_two_levels_cross_and_is_right_until_then():
    levels, coupling = np.diag([0.0, 0.5, 1.0]), 0.01 * (1 - np.eye(3))
    slow, matrices = problem([levels, np.diag([0.7, 0, 0]) + coupling], [lambda _: 1.0, bump], 2000.0, 1)
    found = follow_slowly(slow, np.eye(3)[0], np.array([2000.0]), 1e-6)
    stop = slow.curve.edges[found.intervals]
    assert 0 < stop < 1000 and not found.states
    assert np.linalg.norm(found.last - stepped(slow, matrices, np.eye(3)[0], np.array([stop]))[0]) < 1e-6


def test_a_resonant_level_that_was_not_named_is_noticed():
    coupling = np.zeros((3, 3))
    coupling[0, 1] = coupling[1, 0] = 1e-6
    slow, _ = problem([np.diag([0.0, 0.0, 1.0]), coupling], [lambda _: 1.0, bump], 1e6, 1)
    assert not follow_slowly(slow, np.eye(3)[0], np.array([1e6]), 1e-6).states


def test_a_ripple_is_measured_and_left_out_only_if_allowed():
    slow, matrices = problem([np.diag([0.0, 1.0]), 1e-3 * (1 - np.eye(2))], 2 * [lambda _: 1.0], 500.0, 1)
    state, end = np.eye(2)[0], np.array([500.0])
    assert follow_slowly(slow, state, end, 1e-6).intervals == 0
    found = follow_slowly(slow, state, end, 1e-6, negligible=1e-2)
    assert found.transient == pytest.approx(1e-3, rel=1e-3)
    assert np.linalg.norm(found.states - stepped(slow, matrices, state, end)) == pytest.approx(
        found.transient, rel=1e-2
    )
