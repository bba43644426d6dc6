import numpy as np
import pytest

from scatter import InputError, LinearCombination, PauliHamiltonian, QDrift, simulate
from scatter.costs import infidelity_constants
from tests.hamiltonians.systems import UP, framed, gaussian, random_system


def test_constants_by_hand():
    # On |00⟩, XX and YY cancel, while each alone moves the state: g = λ².
    hamiltonian = PauliHamiltonian.from_functions({"XX": np.sin, "YY": np.sin}, np.pi)
    assert infidelity_constants(hamiltonian, np.eye(4)[0]) == pytest.approx((16, 2 * np.pi**2), rel=2e-3)


def test_a_state_that_stays_put_between_two_strings():
    # On the ground state of X + Z, ⟨X⟩² = ⟨Z⟩² = 1/2 and V has no variance: g = λ² / 2.
    ground = np.array([np.sin(np.pi / 8), -np.cos(np.pi / 8)])
    hamiltonian = PauliHamiltonian.from_functions({"X": 1.0, "Z": 1.0}, 3.0)
    assert infidelity_constants(hamiltonian, ground) == pytest.approx((18, 18), rel=1e-3)


def test_a_single_string_is_never_sampled_wrongly():
    hamiltonian = PauliHamiltonian.from_functions({"X": gaussian(0.5)}, 10.0)
    assert infidelity_constants(hamiltonian, UP) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize("rescaled", [True, False])
@pytest.mark.parametrize("system", [lambda: random_system(0), framed])
def test_the_prediction_matches_sampled_runs(system, rescaled):
    state, expected = system().problem()
    constant = infidelity_constants(system().hamiltonian, state)[not rescaled]
    steps, shots = 3000, 400
    result = simulate(system().hamiltonian, state, QDrift(steps, shots, rescaled=rescaled))
    infidelities = 1 - np.abs(result.states @ expected.conj()) ** 2
    uncertainty = infidelities.std() / np.sqrt(shots)
    assert uncertainty < 0.04 * infidelities.mean()
    assert infidelities.mean() == pytest.approx(constant / steps, abs=3 * uncertainty)


def test_matrices_are_refused():
    with pytest.raises(InputError, match="Pauli strings"):
        infidelity_constants(LinearCombination.from_functions([np.eye(2)], 1.0), UP)
