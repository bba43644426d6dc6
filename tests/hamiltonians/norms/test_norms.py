from dataclasses import replace

import numpy as np
import pytest

from scatter import InputError, LinearCombination, PauliHamiltonian, Profile
from scatter.hamiltonians.models import as_terms
from scatter.hamiltonians.norms.kinds import norm, rates, sparsity
from tests.hamiltonians.systems import (
    assert_moved,
    evolution,
    framed,
    gaussian,
    matrix,
    random_hermitian,
    random_system,
)

TIMES = np.linspace(0, 2, 2001)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["alpha-1", "alpha-inf", "max", "spectral"])
def test_each_norm_matches_its_definition_and_its_upper_profile_covers_it(kind, seed):
    hamiltonian = random_system(seed).hamiltonian
    alphas = hamiltonian.coefficients(TIMES)
    whole = np.tensordot(alphas, [matrix(label) for label in hamiltonian.strings.labels()], 1)
    expected = {
        "alpha-1": lambda: np.abs(alphas).sum(axis=1),
        "alpha-inf": lambda: np.abs(alphas).max(axis=1),
        "max": lambda: np.abs(whole).max(axis=(1, 2)),
        "spectral": lambda: np.abs(np.linalg.eigvalsh(whole)).max(axis=1),
    }[kind]()
    profile = norm(hamiltonian, kind)
    assert profile.l1 == pytest.approx(np.trapezoid(expected, TIMES), rel=1e-4)
    assert profile.linf == pytest.approx(2 * expected.max(), rel=1e-4)
    assert np.all(profile.upper()(TIMES) >= expected - 1e-12)
    assert profile.upper().l1 < 1.001 * profile.l1
    assert sparsity(hamiltonian) == np.count_nonzero(np.abs(whole).max(axis=0) > 1e-12, axis=1).max()


def test_the_lc_norm_adds_the_terms_spectral_norms():
    first, second = random_hermitian(3, 0), random_hermitian(3, 1)
    combination = LinearCombination.from_functions([(first, np.sin), second], np.pi)
    expected = 2 * np.linalg.norm(first, 2) + np.pi * np.linalg.norm(second, 2)
    assert norm(combination, "lc").l1 == pytest.approx(expected, rel=1e-4)
    with pytest.raises(InputError, match="need Pauli strings"):
        norm(combination, "alpha-1")
    with pytest.raises(InputError, match="Choose from"):
        norm(combination, "frobenius")


def test_many_qubits_get_upper_bounds_from_the_active_strings():
    weights = {"XX": 1.0, "YY": 1.0, "XY": -0.5, "ZI": 0.7, "IZ": 0.2, "XI": 0.0}
    small = PauliHamiltonian.from_functions(weights, 2.0)
    large = PauliHamiltonian.from_functions({"I" * 68 + label: value for label, value in weights.items()}, 2.0)
    assert norm(small, "max").l1 == pytest.approx(2 * abs(2 + 0.5j))
    assert norm(large, "max").l1 == pytest.approx(2 * 2.5)
    assert sparsity(small) == sparsity(large) == 2
    with pytest.raises(InputError, match="alpha-1"):
        norm(large, "spectral")


def test_a_narrowing_pulse_keeps_its_l1_norm_and_gains_in_linf():
    for width in (0.3, 3e-4):
        profile = norm(PauliHamiltonian.from_functions({"X": gaussian(width)}, 10.0), "alpha-1")
        assert profile.l1 == pytest.approx(1, rel=1e-4)
        assert profile.linf == pytest.approx(10 / (width * np.sqrt(2 * np.pi)), rel=1e-4)


def test_the_rescaled_hamiltonian_has_unit_norm_and_the_same_evolution():
    def function(time):
        return (0.2 + gaussian(0.2, centre=1.0)(time)) * (np.cos(time) * matrix("X") + np.sin(time) * matrix("Z"))

    entries = {"X": lambda time: function(time)[0, 1], "Z": lambda time: function(time)[0, 0]}
    profile = norm(PauliHamiltonian.from_functions(entries, 2.0), "spectral")

    def rescaled(reading):
        time = profile.inverse_clock(reading)
        return function(time) / profile(time)

    exact = evolution(function, (0.0, 2.0))
    assert_moved([1, 0], exact[:, 0])
    # The clock is smooth within each of its cells, where fourth-order Magnus steps reach round-off.
    readings, unitary = np.unique(profile.elapsed), np.eye(2)
    for start, length in zip(readings, np.diff(readings), strict=False):
        early, late = (rescaled(start + length * (0.5 + side / np.sqrt(12))) for side in (-1, 1))
        assert np.linalg.norm(early, 2) == pytest.approx(1, abs=1e-3)
        mean = length * (early + late) / 2 - 1j * length**2 / np.sqrt(48) * (late @ early - early @ late)
        angles, axes = np.linalg.eigh(mean)
        unitary = axes * np.exp(-1j * angles) @ axes.conj().T @ unitary
    assert np.abs(unitary - exact).max() < 1e-9


def test_a_bound_replaces_the_norm_in_each_model():
    hamiltonian = PauliHamiltonian.from_functions({"X": np.sin, "Z": 0.5}, 2.0, bound=lambda time: 1 + time)
    assert [rates(hamiltonian, model).rescaled.profile.l1 for model in ("lcu", "lcu-max", "sparse")] == pytest.approx(
        [4, 8, 8]
    )
    assert rates(hamiltonian, "lcu").plain.profile.l1 == pytest.approx(6)
    assert as_terms(hamiltonian, "whole", np.arange(2)).rate().l1 == pytest.approx(4)


def test_a_bound_is_checked_against_the_model_in_use():
    hamiltonian = PauliHamiltonian.from_functions({"X": 1.0, "Z": 1.0}, 2.0, bound=1.5)
    assert rates(hamiltonian, "sparse").rescaled.profile.l1 == pytest.approx(6)
    with pytest.raises(InputError, match="below the alpha-1 norm"):
        rates(hamiltonian, "lcu")
    dipping = Profile(np.array([0, 0.99, 1, 1.01, 2]), np.array([3, 3, 1, 3, 3.0]))
    with pytest.raises(InputError, match="1 at time 1,"):
        rates(replace(hamiltonian, bound=dipping), "lcu")
    with pytest.raises(InputError, match="from 0 to 2"):
        rates(replace(hamiltonian, bound=Profile(np.array([0, 1.0]), np.array([3, 3.0]))), "lcu")


def test_a_bound_may_equal_the_norm_through_zeros_and_jumps():
    def coefficient(time):
        return np.sin(3 * time) * np.where(time < 0.7, 1, 4)

    hamiltonian = PauliHamiltonian.from_functions({"X": coefficient}, 2.0, bound=lambda t: np.abs(coefficient(t)))
    assert rates(hamiltonian, "lcu").rescaled.profile.l1 == pytest.approx(norm(hamiltonian, "alpha-1").l1, rel=1e-4)


@pytest.mark.parametrize("rescaled", [True, False])
@pytest.mark.parametrize("scale", [0.1, 10.0])
def test_the_variation_bounds_that_of_the_rescaled_interaction(scale, rescaled):
    hamiltonian = framed(scale).hamiltonian
    rate, terms = (
        getattr(rates(hamiltonian, "lcu"), "rescaled" if rescaled else "plain"),
        as_terms(hamiltonian, "whole", np.arange(8)),
    )
    path = []
    for time in np.linspace(0, 3, 400):
        frame = terms.frame.evolve(np.eye(8), 0.0, time).T
        path.append(frame.conj().T @ terms.term(0).dense(terms.coefficients(time)) @ frame / rate.profile(time))
    measured = np.linalg.norm(np.diff(path, axis=0), 2, (1, 2)).sum()
    assert measured <= rate.variation < 30 * measured
