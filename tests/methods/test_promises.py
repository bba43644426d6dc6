"""A method meets the error that it was given, or says so; and its bound holds, whatever the scales in H."""

import warnings
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from scatter import (
    AccuracyWarning,
    Averaging,
    Dyson,
    Exact,
    LinearCombination,
    PauliHamiltonian,
    ProductFormula,
    QDrift,
    SparseHamiltonian,
    simulate,
)
from scatter.emulation import draws
from scatter.methods import product
from tests.emulation import plain_rotations as plain

pytestmark = pytest.mark.filterwarnings("error::scatter.errors.AccuracyWarning")
START = plain.basis_state(4)


def lopsided(weak, strong=1e3):
    """strong ZI + weak IX for a time of 1, and its exact state."""
    exact = np.exp(-1j * strong) * np.array([np.cos(weak), -1j * np.sin(weak), 0, 0])
    return PauliHamiltonian.from_functions({"ZI": strong, "IX": weak}, 1.0), exact


def distance(result, exact):
    return np.linalg.norm(result.states[0] - exact)


@pytest.mark.parametrize("method", [Dyson(1e-10), Dyson(1e-10, "sparse"), Exact(1e-10)], ids=repr)
def test_a_weak_coupling_is_followed_if_the_error_needs_it(method):
    hamiltonian, exact = lopsided(5e-9)
    result = simulate(hamiltonian, START, method)
    assert distance(result, exact) <= (1e-10 if result.bound is None else result.bound / 2) <= 1.001e-10


@pytest.mark.parametrize(
    "method", [Dyson(1e-6), Averaging(1), QDrift(1, model="whole"), QDrift(1, model="lc")], ids=repr
)
def test_a_dropped_coupling_is_in_the_bound(method):
    result = simulate(lopsided(2e-10, strong=100.0)[0], START, method)
    assert result.states[0, 1] == 0
    assert result.details["neglected"] == pytest.approx(2e-10, rel=0.01)
    assert result.bound > 2 * result.details["neglected"]


def test_a_weak_entry_of_a_matrix_is_in_qdrifts_bound_and_in_a_product_formula():
    matrix = 100 * plain.matrix("ZI") + 2e-10 * plain.matrix("IX")
    hamiltonian, exact = SparseHamiltonian.from_function(lambda t: matrix, 1.0), lopsided(2e-10, 100.0)[1]
    assert 2e-10 < simulate(hamiltonian, START, QDrift(1)).details["neglected"] < 1e-9
    assert distance(simulate(hamiltonian, START, ProductFormula(1, 1)), exact) < 1e-12


@pytest.mark.parametrize("method", [Dyson(1e-6), QDrift(1), QDrift(1, model="lc")], ids=repr)
def test_what_a_frame_loses_is_in_the_bound(method):
    """XII would break the commutation of the frame's two parts, and is small enough to be taken for noise."""
    hamiltonian = plain.framed((2, 1), 0, couplings=["XII", "IXX"], switches=())
    frame = hamiltonian.frame
    static = frame.static + 1e-10 * (np.array(hamiltonian.strings.labels()) == "XII")
    state = plain.random_state(8, 0)
    clean, noisy = (
        simulate(replace(hamiltonian, frame=replace(frame, static=own)), state, method)
        for own in (frame.static, static)
    )
    assert noisy.details["neglected"] - clean.details["neglected"] == pytest.approx(1e-10, rel=0.01)


@pytest.mark.parametrize("method", [Dyson(1e-12), Exact(1e-12), QDrift(error=1e-12)], ids=repr)
def test_an_error_below_round_off_is_warned_of(method):
    hamiltonian = PauliHamiltonian.from_functions({"I": 1e6, "X": 1e-7}, 1.0)
    with pytest.warns(AccuracyWarning, match="asked for an error of 1e-12") as caught:
        result = simulate(hamiltonian, [1, 0], method)
    assert caught[0].filename == __file__
    assert result.bound is None or result.bound > np.spacing(1e6)


@pytest.mark.parametrize("strong", [10.0, 3e3, 1e4])
def test_the_dyson_series_bound_covers_its_round_off(strong):
    hamiltonian, exact = lopsided(0.25, strong)
    with warnings.catch_warnings(action="ignore"):
        result = simulate(hamiltonian, START, Dyson(1e-12))
    assert 0 < distance(result, exact) <= result.bound / 2 < 1e-10


def test_exact_keeps_a_weakly_broken_symmetry_if_the_error_needs_it():
    """The first qubit is driven at its resonance, by 2e-12 of its splitting. The others only fill the space."""
    static = 1e3 * plain.matrix("ZIII") + sum(plain.matrix(label) for label in ("IXII", "IIXI", "IIIX"))
    drive = 2e-9 * plain.matrix("XIII"), lambda t: np.cos(2e3 * t)
    result = simulate(LinearCombination.from_functions([static, drive], 1.0), plain.basis_state(16), Exact(1e-10))
    assert np.linalg.norm(result.states[0, 8:]) == pytest.approx(1e-9, abs=1e-10)


@pytest.fixture
def coarse_tables(monkeypatch):
    """One chord an interval, as if there were too many strings for more."""
    monkeypatch.setattr(draws, "MAX_ENTRIES", 1)
    monkeypatch.setattr(draws, "LEAST_POINTS_PER_INTERVAL", 1)


@pytest.mark.parametrize("rescaled", [True, False])
def test_qdrift_samples_the_true_coefficients_from_the_coarsest_tables(coarse_tables, rescaled):
    hamiltonian, steps = plain.waves(["XI", "YZ", "IZ"], 1), 2_000_000
    own = draws.pauli_draws(hamiltonian, rescaled)
    own = replace(own, sampler=own.sampler.with_steps(steps))
    times, terms, angles = (np.concatenate(parts) for parts in zip(*own.schedule(0, 0, 2**16), strict=True))
    edges = np.linspace(0, 1, 13)
    found = np.histogram2d(times, terms, (edges, np.arange(4)), weights=angles)[0]
    exact = np.diff(hamiltonian.coefficients.integral()(edges), axis=0)
    chords = np.array([np.interp(edges, edges[::3], column) for column in hamiltonian.coefficients(edges[::3]).T]).T
    noise = own.sampler.l1 / np.sqrt(steps)
    assert np.abs(found - exact).max() < noise < np.abs((chords[1:] + chords[:-1]) / 24 - exact).max() / 5
    assert np.abs(angles).max() <= own.sampler.l1 / steps
    rechunked = [np.concatenate(parts) for parts in zip(*islice(own.schedule(0, 0, 37), 50), strict=True)]
    assert np.array_equal(rechunked[1], terms[:1850])
    assert np.abs(rechunked[2] - angles[:1850]).max() < 1e-15


def test_idle_strings_do_not_change_what_qdrift_does_to_a_resonant_drive():
    labels = [first + rest for first in "IXZ" for rest in plain.random_labels(5, 1000, 0)]
    functions = {"ZIIIII": 100.0, "XIIIII": lambda t: np.pi / 2 * np.cos(200 * t)} | dict.fromkeys(labels, 1e-13)
    result = simulate(PauliHamiltonian.from_functions(functions, 1.0), plain.basis_state(64), QDrift(error=0.02))
    assert 0.0199 < result.bound <= 0.02
    assert np.sum(np.abs(result.states[0, 32:]) ** 2) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("model", ["lcu", "whole"])
def test_qdrift_meets_its_error_where_a_straight_coefficient_changes_sign(model):
    hamiltonian = PauliHamiltonian.from_functions({"X": lambda t: 4 * t - 2}, 1.0)
    result = simulate(hamiltonian, [1, 0], QDrift(error=1e-3, model=model))
    assert result.bound == pytest.approx(1e-3, rel=1e-3)
    assert result.steps == pytest.approx(4000, rel=1e-3)


def test_a_product_formula_converges_on_the_coarsest_clock(monkeypatch):
    monkeypatch.setattr(product, "_MAX_RATE_POINTS", 1)
    hamiltonian, unitary = plain.rotating_field()
    errors = [
        distance(simulate(hamiltonian, [1, 0], ProductFormula(2, steps, True)), unitary[:, 0])
        for steps in (100, 10_000)
    ]
    assert errors[1] < errors[0] / 100 < 1e-4
