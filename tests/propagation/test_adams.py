from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

from scatter.errors import ComputationError
from scatter.numerics.curve import Curve, interpolate
from scatter.propagation.matrix_free import propagate_matrix_free
from tests.hamiltonians.systems import assert_moved, evolution, random_hermitian, random_state


def solve(matrices, curve, state, times, error):
    """The states under Σ_m curve_m(t) matrices[m], and how many times H was made."""
    made = []

    class Operator:
        def __init__(self, coefficients):
            made.append(1)
            self.matrix = np.tensordot(coefficients, matrices, 1)
            self.diagonal = self.matrix.diagonal().real

        def __call__(self, vector):
            return self.matrix @ vector

    density = (matrices @ state @ state.conj()).real
    return propagate_matrix_free(Operator, curve, density, state, np.array(times), error), len(made)


def pulsed(duration, height=1.0):
    """1, and a pulse in the middle."""

    def values(times):
        return np.column_stack([np.ones_like(times), height * np.exp(-((10 * times / duration - 5) ** 2))])

    return interpolate(values, np.linspace(0, duration, 11))


@pytest.mark.parametrize("unit", [1.0, 1e-15, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_the_error_is_met_in_any_unit_of_time(seed, unit):
    matrices = np.array([np.diag([0, 1, 3, 10, 30.0]) + 0.3 * random_hermitian(5, seed), random_hermitian(5, seed + 3)])
    state, times, curve = random_state(5), [0.0, 1e-9, 2.0, 2.0, 3.3, 5.0], pulsed(5.0)
    expected = [state]
    for span in pairwise(times):
        expected.append(evolution(lambda time: np.tensordot(curve(time), matrices, 1), span) @ expected[-1])
    assert_moved(state, expected[-1])
    for error in (1e-3, 1e-8):
        found, _ = solve(
            matrices / unit, Curve(curve.edges * unit, curve.series), state, np.multiply(times, unit), error
        )
        assert np.linalg.norm(found - expected, axis=1).max() < error


def test_a_far_level_does_not_set_the_step():
    """A Runge-Kutta method applies H about twice a radian to stay stable."""
    matrices = np.array([np.diag([0.0, 0.5, 400.0]), 1 - np.eye(3)])
    (final,), made = solve(matrices, pulsed(10.0, 0.5), np.eye(3, dtype=complex)[0], [10.0], 1e-7)
    assert abs(final[1]) > 0.3
    assert made < 0.4 * 400 * 10


def test_a_weak_resonance_between_far_levels_is_not_stepped_over():
    matrices = np.array([np.diag([0.0, 200.0, 200.0]), [[0, 0, 0], [0, 0, 1], [0, 1, 0]]])
    state, curve = np.array([0.8, 0.6, 0j]), pulsed(20.0, 1e-5)
    (final,), _ = solve(matrices, curve, state, [20.0], 1e-6)
    expected = expm(-1j * np.tensordot(curve.integral()(20.0), matrices, 1)) @ state
    assert abs(expected[2]) > 2e-5
    assert np.linalg.norm(final - expected) < 1e-6


def test_jumps_and_an_interval_of_almost_no_width():
    matrices, state = np.array([random_hermitian(4, seed) for seed in range(4)]), random_state(4)
    curve = Curve(np.array([0.0, 1.0, 1 + 1e-13, 2.0, 500.0]), np.diag([1.0, 1.0, 1.0, 0.01])[:, None])
    expected = state
    for width, series in zip(curve.widths, curve.series, strict=True):
        expected = expm(-1j * width * np.tensordot(series[0], matrices, 1)) @ expected
    assert np.linalg.norm(solve(matrices, curve, state, [500.0], 1e-10)[0] - expected) < 1e-10


def test_a_hamiltonian_that_stops_being_a_number_is_reported():
    curve = Curve(np.arange(4.0), np.array([1.0, np.nan, 1.0])[:, None, None])
    with pytest.raises(ComputationError, match="round-off"):
        solve(random_hermitian(3, 0)[None], curve, random_state(3), [3.0], 1e-6)
