"""Sampled qDRIFT against closed forms, on awkward coefficients, and as a reproducible computation."""

import tracemalloc
from dataclasses import replace

import numba
import numpy as np
import pytest

from scatter import InputError, LinearCombination, PauliHamiltonian, QDrift, SparseHamiltonian, simulate
from tests.emulation import plain_rotations as plain

MODELS = "lcu", "lc", "sparse", "whole"
UP = plain.basis_state(2)


def infidelities(result, exact):
    return 1 - np.abs(result.states @ exact.conj()) ** 2


@pytest.mark.parametrize("model", MODELS)
def test_rosen_zener_pulse(model):
    hamiltonian, probability = plain.rosen_zener(area=1.2, detuning=0.2)
    assert probability > 0.5
    result = simulate(hamiltonian, UP, QDrift(100_000, shots=4, model=model))
    assert result.bound < 0.004
    assert np.mean(np.abs(result.states[:, 1]) ** 2) == pytest.approx(probability, abs=0.015)


@pytest.mark.parametrize("rescaled", [True, False])
@pytest.mark.parametrize("model", MODELS)
def test_rotating_field_with_its_phase(model, rescaled):
    hamiltonian, unitary = plain.rotating_field()
    plain.assert_moved(UP, unitary @ UP)
    result = simulate(hamiltonian, UP, QDrift(50_000, shots=2, model=model, rescaled=rescaled))
    assert np.mean(np.linalg.norm(result.states - unitary @ UP, axis=1) ** 2) < result.bound < 1.2e-3


@pytest.mark.parametrize("frame", [False, True])
def test_infidelity_falls_as_one_over_steps_and_stays_under_the_bound(frame):
    hamiltonian, state = plain.framed((2, 2), 3), plain.random_state(16, 0)
    hamiltonian = hamiltonian if frame else hamiltonian.without_frame()
    exact, steps, means = plain.exact_unitary(hamiltonian) @ state, [3000, 12_000, 48_000], []
    plain.assert_moved(state, exact)
    for count in steps:
        result = simulate(hamiltonian, state, QDrift(count, shots=60))
        means.append(infidelities(result, exact).mean())
        assert result.bound / 16 < means[-1] < result.bound / 2
    assert np.polyfit(np.log(steps), np.log(means), 1)[0] == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_zero_stretches_jumps_and_sign_changes(model):
    hamiltonian = PauliHamiltonian.from_functions(
        {
            "XI": lambda t: np.where(t < 1, np.cos(5 * t), 0.0),
            "ZY": lambda t: np.where(t > 2, -0.9, 0.0),
            "II": 0.4,
        },
        3.0,
        breakpoints=[1, 2],
    )
    state = plain.basis_state(4)
    exact = plain.exact_unitary(hamiltonian) @ state
    plain.assert_moved(state, exact)
    for rescaled in True, False:
        result = simulate(hamiltonian, state, QDrift(20_000, model=model, rescaled=rescaled))
        assert np.linalg.norm(result.states - exact) ** 2 < result.bound < 2e-3


@pytest.mark.parametrize("model", MODELS)
def test_nothing_to_sample_leaves_the_frame_and_the_phase(model):
    hamiltonian, state = plain.framed((2, 1), 0), plain.random_state(8, 0)
    curve = hamiltonian.coefficients
    hamiltonian = replace(hamiltonian, coefficients=replace(curve, series=0 * curve.series))
    exact = plain.exact_unitary(hamiltonian) @ state
    plain.assert_moved(state, exact)
    for method in QDrift(10, model=model), QDrift(error=0.1, model=model, rescaled=False):
        result = simulate(hamiltonian, state, method)
        assert np.linalg.norm(result.states - exact) < 1e-10
        assert 0 < result.bound < 1e-12


def test_the_identity_alone_is_a_phase():
    result = simulate(PauliHamiltonian.from_functions({"I": 0.5}, 2.0), UP, QDrift(5))
    assert result.states[0] == pytest.approx(np.exp(-1j) * UP)


def pulse(width, **options):
    """Area 1, with a field that turns while it lasts."""

    def envelope(t):
        return np.exp(-(((t - 0.5) / width) ** 2)) / (width * np.sqrt(np.pi))

    functions = {"X": lambda t: 0.6 * envelope(t), "Y": lambda t: 0.4 * envelope(t - width)}
    return PauliHamiltonian.from_functions(functions, 1.0, **options)


def test_a_narrower_pulse_costs_only_uniform_sampling():
    errors = {}
    for width in 0.05, 0.0005:
        hamiltonian = pulse(width)
        exact = plain.exact_unitary(hamiltonian) @ UP
        plain.assert_moved(UP, exact)
        for rescaled in True, False:
            result = simulate(hamiltonian, UP, QDrift(20_000, shots=30, rescaled=rescaled))
            errors[width, rescaled] = infidelities(result, exact).mean()
            assert errors[width, rescaled] < result.bound
    assert errors[0.0005, True] == pytest.approx(errors[0.05, True], rel=0.1)
    assert errors[0.0005, False] > 50 * errors[0.05, False] > 100 * errors[0.05, True]


@pytest.mark.parametrize("model", MODELS)
def test_an_error_sets_the_steps(model):
    hamiltonian = PauliHamiltonian.from_functions({"X": lambda t: t}, 2.0)
    for rescaled, weight in (True, 2), (False, 4):
        method = QDrift(error=0.01, model=model, rescaled=rescaled)
        result = simulate(hamiltonian, UP, method)
        assert result.steps == method.guaranteed_steps(hamiltonian, UP, method.error) == 400 * weight**2
        assert result.bound == pytest.approx(0.01)


@pytest.mark.parametrize("model", ["lcu", "whole"])
def test_a_users_bound_sets_the_clock(model):
    functions = {"X": np.sin, "Z": 0.5}
    hamiltonian = PauliHamiltonian.from_functions(functions, 2.0, bound=lambda t: 2 + t)
    exact = plain.exact_unitary(hamiltonian) @ UP
    plain.assert_moved(UP, exact)
    result = simulate(hamiltonian, UP, QDrift(error=0.01, model=model))
    assert result.steps == pytest.approx(4 * 6**2 / 0.01, rel=1e-3)
    assert np.linalg.norm(result.states - exact) ** 2 < 0.005
    with pytest.raises(InputError, match="Raise the bound"):
        simulate(
            PauliHamiltonian.from_functions(functions, 2.0, bound=lambda t: 0.6 + 0 * t),
            UP,
            QDrift(9, model=model),
        )


def test_matrix_hamiltonians_run_in_their_own_model():
    pauli, unitary = plain.rotating_field()
    terms = [
        (plain.PAULIS["X"], lambda t: 0.8 * np.cos(2 * t)),
        (plain.PAULIS["Y"], lambda t: 0.8 * np.sin(2 * t)),
    ]
    combination = LinearCombination.from_functions([*terms, 0.7 * plain.PAULIS["Z"]], pauli.duration)
    sparse = SparseHamiltonian.from_function(lambda t: sum(m * f(t) for m, f in terms) + 0.7 * plain.PAULIS["Z"], 2.0)
    for hamiltonian, model in (combination, "lc"), (sparse, "sparse"):
        result = simulate(hamiltonian, UP, QDrift(50_000))
        assert result.details["model"] == model
        assert np.linalg.norm(result.states - unitary @ UP) ** 2 < result.bound < 1e-3
        with pytest.raises(InputError, match="needs Pauli strings"):
            simulate(hamiltonian, UP, QDrift(5, model="lcu"))


def test_shots_depend_on_the_seed_and_not_on_threads_or_other_shots():
    hamiltonian, state, before = plain.framed((2, 2), 3), plain.random_state(16, 0), numba.get_num_threads()
    several = simulate(hamiltonian, state, QDrift(40_000, shots=3, seed=7)).states
    numba.set_num_threads(1)
    try:
        assert np.array_equal(simulate(hamiltonian, state, QDrift(40_000, shots=2, seed=7)).states, several[:2])
    finally:
        numba.set_num_threads(before)
    assert np.linalg.norm(several[0] - several[1]) > 1e-3
    assert np.linalg.norm(simulate(hamiltonian, state, QDrift(40_000, seed=8)).states - several[0]) > 1e-3


def test_progress_rises_to_one_and_an_interrupt_stops_every_shot():
    hamiltonian, seen = plain.rotating_field()[0], []
    simulate(hamiltonian, UP, QDrift(50_000, shots=2), seen.append)
    assert len(seen) > 4
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def interrupt(fraction):
        seen.append(fraction)
        if len(seen) == 3:
            raise KeyboardInterrupt

    seen.clear()
    with pytest.raises(KeyboardInterrupt):
        simulate(hamiltonian, UP, QDrift(10**8, shots=4), interrupt)
    assert seen[-1] < 0.1


def test_memory_does_not_grow_with_steps():
    hamiltonian, peaks = PauliHamiltonian.from_functions({"X": lambda t: t, "Z": 1.0}, 1.0), []
    for steps in 10, 100_000, 5_000_000:
        tracemalloc.start()
        simulate(hamiltonian, UP, QDrift(steps))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_more_shots_than_memory_holds_are_refused():
    with pytest.raises(InputError, match="fewer shots"):
        simulate(plain.rotating_field()[0], UP, QDrift(1, shots=10**10))


def test_the_cost_model_charges_for_size_and_for_a_frame():
    def cost(hamiltonian, model=None):
        state = plain.random_state(hamiltonian.dimension, 0)
        return QDrift(1, model=model).seconds(hamiltonian, state)

    small, large = plain.framed((2, 2), 0), plain.framed((4, 4), 0)
    assert 0 < cost(small.without_frame()) < cost(large.without_frame()) < cost(large) < cost(large, "whole")
