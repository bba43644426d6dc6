"""The fits and the rankings, on made-up runs whose answers are known, and the tuned Dyson series against its own."""

import numpy as np
import pytest

from scatter import Dyson, simulate
from scatter.methods.tuning.series import tuned_series
from scatter.methods.tuning.trial import Trial, state_errors
from scatter.reports.study.fits import power_law
from scatter.reports.study.rankings import rankings
from tests.hamiltonians import systems

COSTS = 10.0 * 2 ** np.arange(10)


def test_a_fit_reads_the_curve_near_its_target_and_not_the_last_run():
    errors = np.minimum(1.3, 400 / COSTS**2)
    errors[-1] = 1e-12
    fit = power_law(COSTS, errors, 0.01)
    assert (fit.cost, fit.slope, fit.extrapolated) == (pytest.approx(200), pytest.approx(2), False)
    assert power_law(COSTS[:4], errors[:4], 0.01).extrapolated


@pytest.mark.parametrize("errors", [np.full(10, 1.4), 1e-4 * COSTS, np.r_[np.ones(9), 0.01], 0.1 * COSTS**-0.01])
def test_runs_that_do_not_converge_have_no_fit(errors):
    assert power_law(COSTS, errors, 0.01) is None


def test_a_global_phase_counts_in_one_error_only():
    exact = systems.random_state(4)
    assert state_errors(np.exp(0.1j) * exact, exact) == pytest.approx((2 * np.sin(0.05), 0), abs=1e-15)


@pytest.mark.parametrize(("series_cost", "first"), [(150, "dyson"), (250, "product2-adaptive")])
def test_the_ranking_follows_the_numbers(series_cost, first):
    def run(method, toffolis, error):
        errors = {"error": error, "error_without_phase": error / 4}
        return {"collision": "a", "method": method, "tuned_for": None, "fitted": False, "toffolis": toffolis, **errors}

    runs = [run("product2-adaptive", cost, 400 / cost**2) for cost in COSTS]
    runs += [run("dyson", 90, 0.03), run("dyson", series_cost, 0.009), run("dyson", 900, 1e-5), run("qdrift", 1e3, 0.1)]
    (ranking,) = rankings({"error": 0.01, "tables": {"measured": runs}})
    assert ranking.measured["error"][0].method == first
    assert ranking.columns[0]["qdrift"].toffolis == pytest.approx(1e5)
    assert [place.toffolis for place in ranking.measured["error_without_phase"][:2]] == pytest.approx([90, 100])


def test_the_tuned_series_is_cheaper_than_the_guaranteed_one():
    system = systems.framed()
    trial = Trial(system.hamiltonian, *system.problem())
    guaranteed = simulate(system.hamiltonian, trial.initial, Dyson(1e-3)).details
    found = {(each.series.order, each.series.points): each for each in tuned_series(trial, True, 1e-4, 1e9)}
    order, points = min(setting for setting, each in found.items() if each.error < 1e-3)
    assert order < guaranteed["order"] and points < guaranteed["points"]
    assert not found[order, points].fitted and found[order, 1].error > 0.01
