"""How each kind of method is aimed at an error, on one qubit whose exact state is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from scatter import AccuracyWarning, Dyson, InputError, QDrift
from scatter.collision.algorithms import attempt as aimed
from scatter.methods.tuning.trial import Trial
from scatter.recipes.schema import Simulation
from tests.emulation import plain_rotations as plain

pytestmark = pytest.mark.filterwarnings("error::scatter.errors.AccuracyWarning")
HAMILTONIAN, UNITARY = plain.rotating_field()
TRIAL = Trial(HAMILTONIAN, plain.basis_state(2), UNITARY[:, 0], exact_error=1e-7)


def test_a_measurement_is_the_distance_from_the_exact_state():
    random, series = TRIAL.compare(QDrift(100, shots=5)), TRIAL.compare(Dyson(0.1))
    infidelities = 1 - np.abs(random.result.states @ TRIAL.exact.conj()) ** 2
    assert random.error == random.infidelity == pytest.approx(infidelities.mean())
    assert random.infidelity_standard_error == pytest.approx(infidelities.std(ddof=1) / np.sqrt(5))
    assert random.infidelity_bound == random.result.bound / 2
    assert series.error == np.linalg.norm(series.result.states[0] - TRIAL.exact) > 1e-5
    assert (random.success_probability, series.success_probability) == (None, series.result.success_probability)


def test_prediction_chooses_the_steps_that_just_meet_the_error():
    attempt = aimed(TRIAL, "qdrift", Simulation(error=1e-3, shots=300))
    assert attempt.steps_for_error.label == "predicted"
    assert attempt.predicted_infidelity == pytest.approx(1e-3, rel=1e-3)
    assert attempt.measurement.infidelity == pytest.approx(1e-3, rel=0.2)


def test_a_bound_chooses_the_steps_that_guarantee_the_error():
    attempt = aimed(TRIAL, "qdrift-whole", Simulation(error=1e-2))
    record = attempt.measurement.as_json()
    assert (attempt.steps_for_error.steps, attempt.steps_for_error.label) == (record["steps"], "bound")
    assert record["infidelity"] < record["infidelity_bound"] == pytest.approx(1e-2, rel=1e-2)
    assert json.loads(json.dumps(record)) == record


@pytest.mark.parametrize("error", [1e-4, 4e-4])
def test_doubling_stops_at_the_first_count_that_meets_the_error(error):
    found = aimed(TRIAL, "product2", Simulation(error=error)).measurement
    halved = aimed(TRIAL, "product2", Simulation(error=error, steps=found.result.steps // 2)).measurement
    assert found.error <= error < halved.error


@pytest.mark.parametrize("error", [1e-6, 2e-6, 3e-6])
def test_an_adaptive_formula_takes_few_more_steps_than_it_needs(error):
    found = aimed(TRIAL, "product2-adaptive", Simulation(error=error)).measurement
    fewer = aimed(TRIAL, "product2-adaptive", Simulation(steps=int(0.88 * found.result.steps))).measurement
    assert found.error <= error < fewer.error


@pytest.mark.parametrize("name", ["qdrift", "qdrift-lc", "product1", "averaging", "dyson", "hybrid"])
def test_a_method_that_misses_its_error_warns(name):
    with pytest.warns(AccuracyWarning, match=f"^{name} .*time budget of 0.001 s"):
        attempt = aimed(TRIAL, name, Simulation(error=1e-13 if name == "hybrid" else 1e-7, time_budget="0.001 s"))
    assert "time budget" in attempt.note


def test_a_budget_buys_the_steps_that_fit_it():
    with pytest.warns(AccuracyWarning):
        attempt = aimed(TRIAL, "qdrift", Simulation(error=1e-7, time_budget="0.001 s"))
    assert TRIAL.work(QDrift(attempt.measurement.result.steps, shots=16)) == pytest.approx(1e6, rel=1e-3)


def test_a_prediction_that_proves_wrong_warns():
    wrong = Trial(HAMILTONIAN, TRIAL.initial, UNITARY[:, 1])
    with pytest.warns(AccuracyWarning, match="qdrift was asked for an error of 0.01 and reached 0.9"):
        aimed(wrong, "qdrift", Simulation())


def test_an_infidelity_below_the_exact_states_own_error_is_marked():
    rough, fine = (TRIAL.compare(Dyson(error)).as_json() for error in (0.1, 1e-10))
    assert "infidelity_floor" not in rough
    assert fine["infidelity"] < fine["infidelity_floor"] == TRIAL.exact_error**2


def test_steps_that_would_take_days_are_refused():
    with pytest.raises(InputError, match="hours"):
        aimed(TRIAL, "product4", Simulation(steps=10**13))


def test_a_method_aims_for_its_own_error():
    settings = Simulation(error=0.1, errors={"qdrift": 1e-3, "dyson": 1e-6})
    assert aimed(TRIAL, "qdrift", settings).predicted_infidelity == pytest.approx(1e-3, rel=1e-3)
    assert aimed(TRIAL, "dyson", settings).requested_error == 1e-6
    assert aimed(TRIAL, "dyson", settings).measurement.error < 1e-6
    assert aimed(TRIAL, "dyson-plain", settings).measurement.error > 1e-5


def many_strings():
    hamiltonian, state = plain.waves(plain.random_labels(3, 60, 0), 0, size=0.5), plain.basis_state(8)
    return Trial(hamiltonian, state, plain.exact_unitary(hamiltonian) @ state)


@pytest.mark.parametrize("seed", range(4))
def test_the_hybrid_stays_within_its_error(seed):
    attempt = aimed(many_strings(), "hybrid", Simulation(error=1e-3, shots=2, seed=seed))
    assert 1e-4 < attempt.measurement.error <= 1e-3 and 3e-4 < attempt.predicted_infidelity <= 8e-4
    assert attempt.note is None and attempt.steps_for_error.steps == attempt.measurement.result.steps
    record = attempt.measurement.as_json()
    assert json.loads(json.dumps(record)) == record


def test_a_hybrid_run_that_misses_is_repeated_with_a_lower_aim(monkeypatch):
    trial, compare, found = many_strings(), Trial.compare, []

    def unlucky_at_first(self, method, progress):
        found.append(compare(self, method, progress))
        return replace(found[0], error=4e-3) if len(found) == 1 else found[-1]

    monkeypatch.setattr(Trial, "compare", unlucky_at_first)
    attempt = aimed(trial, "hybrid", Simulation(error=1e-3))
    assert len(found) == 2 and attempt.measurement is found[1] and attempt.predicted_infidelity <= 1.6e-4


def test_a_hybrid_whose_shots_do_not_fit_runs_its_formula_and_says_so():
    attempt = aimed(many_strings(), "hybrid", Simulation(error=1e-3, shots=2000, time_budget="0.01 s"))
    assert attempt.measurement.error == pytest.approx(attempt.predicted_infidelity) and attempt.measurement.error < 1e-3
    assert attempt.measurement.result.details["samples"] == 0 and "formula alone" in attempt.note
