import numpy as np
import pytest

from scatter import ComputationError, Profile
from scatter.hamiltonians.norms.profile import linear_grid, sample, sum_profile
from scatter.numerics.curve import LazyCurve
from scatter.numerics.fitting import fit, fitted_intervals
from tests.hamiltonians.systems import gaussian

TIMES = np.linspace(0, 10, 4001)


def waves(times):
    return np.stack([np.sin(3 * times), np.exp(-times)], axis=-1)


def test_a_fit_has_the_functions_values_derivative_and_integral():
    curve = fit(waves, [0, 10], 1e-12).curve
    assert np.abs(curve(TIMES) - waves(TIMES)).max() < 3e-12
    assert np.abs(curve.derivative()(TIMES)[:, 0] - 3 * np.cos(3 * TIMES)).max() < 1e-8
    assert np.abs(curve.integral()(TIMES)[:, 1] - (1 - np.exp(-TIMES))).max() < 1e-12
    assert np.all(curve.peaks() >= np.abs(waves(TIMES)).max(axis=0) - 1e-12)


def test_many_times_in_any_order_give_what_few_do():
    curve = fit(waves, [0, 10], 1e-12).curve
    times = np.random.default_rng(0).uniform(0, 10, (300, 100))
    assert np.abs(curve(times) - waves(times)).max() < 3e-12


def test_a_declared_jump_costs_no_intervals_and_takes_the_later_value():
    curve = fit(lambda times: np.where(times <= 4, 1.0, -2.0)[:, None], [0, 4, 10], 1e-12, jumps=[4]).curve
    assert len(curve.series) == 2
    assert curve(np.array([3.999, 4.0]))[:, 0] == pytest.approx([1, -2])


def test_probes_reveal_a_pulse_between_the_nodes():
    def pulse(times):
        return gaussian(0.005, centre=4.2)(times)[:, None]

    assert fit(pulse, [0, 10], 1e-9).curve.integral()(10.0)[0] < 1e-9
    assert fit(pulse, [0, 10], 1e-9, probes=(TIMES, pulse(TIMES))).curve.integral()(10.0) == pytest.approx(1)


def test_noise_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ComputationError, match="noisy"):
        fit(lambda times: rng.normal(size=(len(times), 1)), [0, 1], 1e-9, max_intervals=100)


@pytest.mark.parametrize("points", [50, 5000])
def test_a_grids_slack_and_error_bound_its_chords(points):
    curve = fit(waves, [0, 10], 1e-12).curve
    grid = linear_grid(curve, 1e-4, points)
    chords = np.stack([np.interp(TIMES, grid.times, row) for row in sample(curve, grid, np.asarray).T], axis=1)
    distance = np.abs(chords - waves(TIMES)).sum(axis=1)
    assert np.all(distance <= np.interp(TIMES, grid.times, grid.slack) + 1e-11)
    assert grid.error / 10 < np.trapezoid(distance, TIMES) <= grid.error


def test_the_sum_profile_follows_coefficients_through_zero():
    profile = sum_profile(fit(lambda times: np.sin(times)[:, None], [0, 3 * np.pi], 1e-12).curve)
    assert profile.l1 == pytest.approx(6, rel=1e-4)
    assert profile.linf == pytest.approx(3 * np.pi, rel=1e-4)


def test_the_sum_profile_sees_the_corner_of_a_straight_line():
    profile = sum_profile(fit(lambda times: times[:, None] - 1, [0, 3], 1e-12).curve)
    assert profile.l1 == pytest.approx(2.5, rel=1e-5)


def test_the_clock_is_inverted_across_jumps_and_empty_stretches():
    profile = Profile(np.array([0, 1, 2, 2, 3, 5.0]), np.array([0, 0, 4, 1, 1, 0.0]))
    assert (profile.l1, profile.linf) == (4, 20)
    assert profile.clock(np.array([1, 1.5, 2, 2.5, 5])) == pytest.approx([0, 0.5, 2, 2.5, 4])
    readings = np.linspace(0, 4, 41)
    assert profile.clock(profile.inverse_clock(readings)) == pytest.approx(readings)
    assert profile.divide(4) == pytest.approx([0, 1 + np.sqrt(0.5), 2, 3, 5])
    assert profile.flattened().l1 == profile.linf


def test_intervals_taken_one_at_a_time_are_the_fits_own_in_order():
    whole = fit(waves, [0, 1, 10], 1e-12)
    single = list(fitted_intervals(waves, [0, 1, 10], 1e-12, at_once=1))
    assert len(single) > 5
    assert [interval.start for interval in single] == whole.curve.edges[:-1].tolist()
    assert np.array([interval.series for interval in single]) == pytest.approx(whole.curve.series, abs=1e-15)


def test_a_lazy_curve_is_the_curve_and_makes_each_interval_once_for_times_in_order():
    curve, made = fit(waves, [0, 10], 1e-12).curve, []
    lazy = LazyCurve(curve.edges, 2, lambda index: made.append(index) or curve.series[index])
    assert np.array([lazy(time) for time in TIMES.tolist()]) == pytest.approx(waves(TIMES), abs=3e-12)
    assert made == list(range(len(curve.series)))
    assert lazy(TIMES[::-1]) == pytest.approx(waves(TIMES[::-1]), abs=3e-12)
    assert np.array_equal(lazy.peaks(), curve.peaks())
    assert np.array_equal(lazy.integral().series, curve.integral().series)


@pytest.mark.parametrize("numbers_at_once", [1, 70, 10**6])
def test_a_curves_bounds_do_not_depend_on_how_much_of_it_is_held(monkeypatch, numbers_at_once):
    monkeypatch.setattr("scatter.numerics.curve._MANY_TERMS", numbers_at_once)
    curve = fit(waves, [0, 10], 1e-12).curve
    heights = np.abs(curve.series).sum(axis=1)
    for each in curve, LazyCurve(curve.edges, 2, curve.series.__getitem__):
        assert each.areas() == pytest.approx(np.diff(curve.edges) @ heights)
        assert each.peaks() == pytest.approx(heights.max(axis=0))
        assert each.per_interval(lambda sizes: sizes.sum(axis=1)) == pytest.approx(heights)
    assert np.all(curve.areas() >= np.trapezoid(np.abs(waves(TIMES)), TIMES, axis=0))
