import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm

from scatter import Averaging, PauliHamiltonian, QDrift, simulate
from scatter.hamiltonians.norms.kinds import norm
from scatter.methods.channel import averaged_channel
from tests.hamiltonians.systems import (
    UP,
    assert_moved,
    framed,
    from_functions,
    gaussian,
    matrix,
    random_system,
)


def test_one_step_is_the_exponential_of_the_integral():
    system = random_system(0)
    state, _ = system.problem()
    expected = expm(-1j * quad_vec(system.function, 0, 2)[0]) @ state
    assert np.linalg.norm(simulate(system.hamiltonian, state, Averaging(1)).states[0] - expected) < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_one_step_meets_the_spectral_and_diamond_bounds(seed):
    system = random_system(seed, qubits=2, duration=0.15)
    assert np.linalg.norm(system.unitary - np.eye(4), 2) > 0.05
    results = [simulate(system.hamiltonian, state, Averaging(1)) for state in np.eye(4)]
    averaged = np.array([result.states[0] for result in results]).T
    weight = norm(system.hamiltonian, "spectral").l1
    assert 1e-5 < np.linalg.norm(averaged - system.unitary, 2) <= 2 * weight**2 < 0.5
    # Two unitary channels are 2 sin(θ/2) apart if the eigenvalues of U†V span an arc θ < π.
    diamond = 2 * np.sin(np.ptp(np.angle(np.linalg.eigvals(system.unitary.conj().T @ averaged))) / 2)
    bound = simulate(system.hamiltonian, np.full(4, 0.5), Averaging(1)).bound
    assert diamond <= bound == pytest.approx(4 * weight**2, rel=1e-3)


@pytest.mark.parametrize("rescaled", [False, True])
@pytest.mark.parametrize("system", [lambda: random_system(0), framed])
def test_the_error_is_second_order_and_within_its_bound(system, rescaled):
    state, expected = system().problem()
    steps = np.array([200, 400, 800, 1600])
    results = [simulate(system().hamiltonian, state, Averaging(count, rescaled)) for count in steps]
    errors = np.array([np.linalg.norm(result.states[0] - expected) for result in results])
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(-2, abs=0.1)
    assert np.all(2 * errors <= [result.bound for result in results])


def test_the_rescaled_clock_resolves_a_pulse_that_the_plain_one_averages_over():
    functions = {"X": gaussian(1e-3, centre=3.72), "Y": gaussian(1e-3, centre=3.74)}
    hamiltonian = from_functions(functions, 10.0).hamiltonian
    expected = expm(-1j * matrix("Y")) @ expm(-1j * matrix("X")) @ UP
    assert_moved(UP, expected)
    plain, rescaled = (simulate(hamiltonian, UP, Averaging(100, clock)) for clock in (False, True))
    assert np.linalg.norm(plain.states[0] - expected) > 0.5
    assert np.linalg.norm(rescaled.states[0] - expected) < 1e-3
    assert (plain.bound, rescaled.bound) == pytest.approx((16, 0.16), rel=1e-3)


def test_a_stretch_that_is_skipped_is_in_the_bound():
    functions = {"X": lambda time: 1.0 * (time < 1), "Z": lambda time: 1e-10 * (time >= 1)}
    result = simulate(PauliHamiltonian.from_functions(functions, 2.0, breakpoints=[1.0]), UP, Averaging(1))
    # The norm that is counted is Frobenius's.
    assert result.details["neglected"] == pytest.approx(np.sqrt(2) * 1e-10, rel=1e-3)
    assert result.bound == pytest.approx(4 * result.details["weight"] ** 2 + 2 * result.details["neglected"], rel=1e-13)


def test_commuting_terms_are_exact_in_one_step():
    hamiltonian = PauliHamiltonian.from_functions({"X": np.sin}, np.pi)
    assert simulate(hamiltonian, UP, Averaging(1)).states[0] == pytest.approx(expm(-2j * matrix("X")) @ UP, abs=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_qdrift_implements_the_average(seed):
    hamiltonian = random_system(seed, qubits=2, duration=0.1).hamiltonian
    averaged = np.array([simulate(hamiltonian, state, Averaging(1)).states[0] for state in np.eye(4)]).T
    units = np.eye(16).reshape(4, 4, 4, 4)
    expected = averaged @ units @ averaged.conj().T
    assert np.abs(expected - units).max() > 0.05
    difference = averaged_channel(hamiltonian, units, QDrift(steps=1, model="whole")) - expected
    # With J the Choi matrix, the diamond norm is at most the spectral norm of Tr_out |J|.
    values, vectors = np.linalg.eigh(difference.transpose(0, 2, 1, 3).reshape(16, 16))
    absolute = (vectors * np.abs(values) @ vectors.conj().T).reshape(4, 4, 4, 4)
    diamond = np.linalg.norm(np.einsum("iaja->ij", absolute), 2)
    assert 1e-6 < diamond <= 4 * norm(hamiltonian, "spectral").l1 ** 2 < 0.5
