import warnings

import numpy as np
import pytest
import scipy.sparse
import scipy.special
from scipy.linalg import expm

from scatter import Exact, LinearCombination, PauliHamiltonian, SparseHamiltonian, simulate
from scatter.propagation import dense, magnus
from scatter.propagation import propagate as exact
from scatter.propagation.solvers import MAX_DENSE
from tests.hamiltonians.systems import (
    UP,
    assert_moved,
    evolution,
    framed,
    from_functions,
    gaussian,
    matrix,
    random_hermitian,
    random_state,
    random_system,
    rosen_zener,
    rotating_field,
)


def final(hamiltonian, state, error=1e-10):
    return simulate(hamiltonian, state, Exact(error)).states[0]


def test_a_rosen_zener_pulse():
    hamiltonian, flip = rosen_zener()
    assert flip > 0.5
    assert abs(final(hamiltonian, UP)[1]) ** 2 == pytest.approx(flip, abs=1e-9)


@pytest.mark.parametrize("error", [1e-4, 1e-7, 1e-10])
def test_a_rotating_field_to_the_error_asked_for(error):
    hamiltonian, unitary = rotating_field(duration=30.0)
    assert_moved(UP, unitary @ UP)
    assert np.linalg.norm(final(hamiltonian, UP, error) - unitary @ UP) < error


@pytest.mark.parametrize("system", [lambda: random_system(0), lambda: random_system(3, qubits=4), framed])
def test_random_and_framed_systems_with_their_phase(system):
    state, expected = system().problem()
    assert np.linalg.norm(final(system().hamiltonian, state) - expected) < 1e-10


def test_qutip_agrees_in_the_sparse_and_lc_models():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import qutip

    static, driven, state = random_hermitian(5, 0), random_hermitian(5, 1), random_state(5)
    terms = [qutip.Qobj(static), [qutip.Qobj(driven), lambda time: np.sin(2 * time)]]
    options = {"atol": 1e-13, "rtol": 1e-12, "method": "vern9"}
    expected = qutip.sesolve(terms, qutip.Qobj(state), [0, 3], options=options).states[-1].full().ravel()
    assert_moved(state, expected)
    for hamiltonian in (
        LinearCombination.from_functions([static, (driven, lambda time: np.sin(2 * time))], 3.0),
        SparseHamiltonian.from_function(lambda time: static + np.sin(2 * time) * driven, 3.0),
    ):
        assert np.linalg.norm(final(hamiltonian, state) - expected) < 1e-9


def test_a_short_pulse_in_a_long_flight():
    hamiltonian = PauliHamiltonian.from_functions({"X": gaussian(0.05, centre=371.0)}, 1000.0)
    assert np.linalg.norm(final(hamiltonian, UP) - expm(-1j * matrix("X")) @ UP) < 1e-9


@pytest.mark.parametrize("breakpoints", [(), (0.7,)])
def test_a_jump_declared_or_not(breakpoints):
    functions = {"X": lambda time: 1.0 * (time < 0.7), "Y": lambda time: 2.0 * (time >= 0.7)}
    expected = expm(-2.6j * matrix("Y")) @ expm(-0.7j * matrix("X")) @ UP
    assert_moved(UP, expected)
    assert np.linalg.norm(final(from_functions(functions, 2.0, breakpoints).hamiltonian, UP) - expected) < 1e-10


@pytest.mark.parametrize("stepper", ["magnus", "adams", "adams on parts"])
def test_each_stepper_alone_at_intermediate_times(stepper, monkeypatch):
    series = np.array([20 * random_hermitian(4, 0), 2 * random_hermitian(4, 1), random_hermitian(4, 2)])
    state, edges, times = random_state(4), np.array([1.0, 3.0]), np.array([1.0, 1.4])

    def function(time):
        return series[0] + (time - 2) * series[1] + (2 * (time - 2) ** 2 - 1) * series[2]

    expected = [state] + [evolution(function, (1.0, stop)) @ state for stop in (1.4, 3.0)]
    assert_moved(state, expected[-1])
    if stepper == "magnus":
        found = magnus.advance(series.real + series.imag, edges, state, times, 1e-7, np.inf)
    else:
        monkeypatch.setattr(dense, "_LARGE", 0 if "parts" in stepper else 64)
        packed = series.real + series.imag
        monkeypatch.setattr(dense, "_RADIANS_IN_A_PART", 5)
        found = dense.DenseSteps(packed[0], state, 1e-7 / 2).advance(packed[None], edges, np.append(times, 3.0))
    assert np.linalg.norm(found - expected, axis=1).max() < 1e-7


def test_magnus_steps_cross_a_million_radians(monkeypatch):
    outcomes, advance = [], magnus.advance
    monkeypatch.setattr(magnus, "advance", lambda *given: outcomes.append(advance(*given)) or outcomes[-1])
    hamiltonian, unitary = rotating_field(splitting=1.0, drive=0.003, frequency=2e-6, duration=1e6)
    state = np.array([1, 1]) / np.sqrt(2)
    assert_moved(state, unitary @ state)
    assert np.linalg.norm(final(hamiltonian, state, 1e-6) - unitary @ state) < 1e-6
    assert any(outcome is not None for outcome in outcomes)


def test_the_matrix_free_path():
    size = MAX_DENSE + 24
    hops = scipy.sparse.diags_array([np.ones(size - 1), np.ones(size - 1)], offsets=[1, -1])
    hamiltonian = LinearCombination.from_functions([(hops, lambda time: 1 + np.cos(time))], 3.0).total()
    state, times = np.eye(size)[500], np.array([0.0, 1.0, 3.0])
    # A walk on a line has Bessel functions for amplitudes.
    distances = np.abs(np.arange(size) - 500)
    expected = (-1j) ** distances * scipy.special.jv(distances, 2 * (times + np.sin(times))[:, None])
    assert_moved(state, expected[-1])
    assert np.linalg.norm(exact.propagate(hamiltonian, state, times, 1e-8) - expected, axis=1).max() < 1e-8


def test_a_symmetry_block_gives_the_whole_answer():
    functions = dict.fromkeys(("XIII", "IXII", "IIXI", "IIIX"), np.cos)
    functions |= {label: lambda time: 0.7 for label in ("ZZII", "IZZI", "IIZZ", "ZIIZ")}
    system, state = from_functions(functions, 2.0), np.eye(16)[0]
    assert_moved(state, system.unitary @ state)
    assert np.linalg.norm(final(system.hamiltonian, state) - system.unitary @ state) < 1e-10
