"""The emulation of qubitization: its bound, its polynomial, its tables and its tuning."""

from functools import cache, reduce

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.special import jv

import scatter
from scatter import Exact, InputError, LinearCombination, PauliHamiltonian, Qubitization, simulate
from scatter.costs import measure
from scatter.costs.qubitization import price_qubitization
from scatter.methods.qubitization.plan import KINDS, Bounds
from scatter.methods.qubitization.tables import alias_table, entries_of, families_of, rounded
from tests.hamiltonians.systems import framed, gaussian

PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


@cache
def collision():
    return scatter.prepare(scatter.load_recipe("alpha-helium", {"simulation.methods": "none"}))


@cache
def problem(name):
    if name == "collision":
        hamiltonian, state = collision().hamiltonian("coulomb"), collision().qubit_state()
    elif name == "frame that switches":
        hamiltonian, state = framed().hamiltonian, framed().problem()[0]
    else:
        terms = {"XI": gaussian(0.2, area=2.0), "ZY": lambda t: 0.7 * (4 < t < 5.5), "II": 0.3}
        hamiltonian, state = PauliHamiltonian.from_functions(terms, 10.0, breakpoints=[4, 5.5]), np.eye(4)[0]
    exact = simulate(hamiltonian, state, Exact(1e-10)).states[0]
    assert abs(np.vdot(state, exact)) < 0.99
    return hamiltonian, state, exact


@cache
def sizes_of(name):
    return measure(problem(name)[0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["collision", "frame that switches", "pulse and jumps"])
def test_every_kind_keeps_its_bound_with_the_priced_queries(name, kind):
    hamiltonian, state, exact = problem(name)
    error = 1e-2 if KINDS[kind].random else 1e-5
    result = simulate(hamiltonian, state, Qubitization(error, kind=kind, shots=4))
    assert len(result.states) == (4 if KINDS[kind].random else 1)
    assert error / 3 < result.bound <= error and 1 - error / 10 < result.success_probability < 1
    if KINDS[kind].random:
        assert 0 < np.mean(1 - np.abs(result.states @ exact.conj()) ** 2) < result.bound / 2
        assert np.linalg.norm(result.states.mean(axis=0) - exact) < 0.03
    else:
        assert 0 < 2 * np.linalg.norm(result.states[0] - exact) < result.bound
    row = price_qubitization(sizes_of(name), error, kind, "lcu")
    assert row.steps == result.steps
    assert row.worksheet["block_encoding"]["threshold_bits"] == result.details["threshold_bits"]
    assert (0.75 if KINDS[kind].random else 1) * row.queries <= result.details["queries"] <= row.queries


def test_the_emulation_applies_the_cut_series_to_the_rounded_table():
    values = {"XZ": 0.83, "ZI": -0.41, "YY": 0.29}
    hamiltonian, state, method = (
        PauliHamiltonian.from_functions(values, 2.0),
        np.eye(4)[1],
        Qubitization(1.0, kind="uniform"),
    )
    chosen, result = method.plan(Bounds.of(hamiltonian)), simulate(hamiltonian, state, method)
    strings = np.array([reduce(np.kron, map(PAULIS.get, label)) for label in values])
    thresholds, others = alias_table(np.array(list(values.values())), chosen.threshold_bits)
    drawn = (thresholds + np.bincount(others, 2**chosen.threshold_bits - thresholds, 4))[:3] / 2 ** (
        chosen.threshold_bits + 2
    )
    energies, vectors = np.linalg.eigh(np.tensordot(drawn * np.sign(list(values.values())), strings, 1))
    orders, weight = np.arange(chosen.degrees[0] + 1), 2 * 1.53
    series = np.where(orders, 2, 1) * (-1j) ** orders * jv(orders, weight) / (1 + chosen.tail)
    expected = vectors @ (chebyshev.chebval(energies, series) * (vectors.conj().T @ state))
    assert result.steps == 1
    assert result.states[0] * np.sqrt(result.success_probability) == pytest.approx(expected, abs=1e-13)
    assert np.linalg.norm(result.states[0] - simulate(hamiltonian, state, Exact()).states[0]) > 1e-4


@pytest.mark.parametrize("size", [1, 3, 64, 700])
def test_a_table_draws_its_entries_to_within_its_bits(size):
    values = np.random.default_rng(size).normal(size=size) ** 3
    (thresholds, others), found = alias_table(values, 9), rounded(values, 9)
    counts = thresholds + np.bincount(others, 512 - thresholds, len(others))
    assert counts[:size] / counts.sum() == pytest.approx(np.abs(found), abs=1e-15) and not counts[size:].any()
    assert np.abs(found - values / np.abs(values).sum()).sum() <= 2.0**-9 and thresholds.max() < 512


@pytest.mark.parametrize(("name", "spins"), [("alpha-helium", 2), ("proton-hydrogen", 1)])
def test_a_collisions_strings_form_the_families_that_are_priced(name, spins):
    found = scatter.prepare(scatter.load_recipe(name, {"basis": "6-31g", "simulation.methods": "none"}))
    hamiltonian, time = found.hamiltonian("lab"), 0.47 * found.trajectory.duration
    entries = entries_of(hamiltonian)
    assert (len(entries), entries.spins) == (found.norms.frames["lab"].active.sum(), spins)
    assert entries.operators @ entries.amplitudes(time) == pytest.approx(hamiltonian.coefficients(time), abs=1e-13)
    assert np.abs(entries.amplitudes(time)).sum() == pytest.approx(np.abs(hamiltonian.coefficients(time)).sum())


@pytest.mark.parametrize("terms", [{"XX": 1.0, "ZI": 1.0}, {"XX": 1.0, "YY": 1.001}, {"XI": 1.0}, {"ZZZ": 1.0}])
def test_strings_that_only_resemble_a_family_are_listed(terms):
    assert families_of(PauliHamiltonian.from_functions(terms, 1.0)) is None
    assert len(families_of(PauliHamiltonian.from_functions({"XX": 1.0, "YY": 1.0}, 1.0))) == 1


def test_given_steps_are_taken_and_converge_at_second_order():
    hamiltonian, state, exact = problem("collision")
    results = [simulate(hamiltonian, state, Qubitization(steps=steps)) for steps in (800, 3200)]
    coarse, fine = (np.linalg.norm(result.states[0] - exact) for result in results)
    assert [result.steps for result in results] == [800, 3200]
    assert 10 < coarse / fine < 25 and 2 * fine < results[1].bound


def test_shots_repeat_with_their_seed_and_nothing_to_do_takes_no_piece():
    hamiltonian, state, _ = problem("pulse and jumps")
    first, again, other = (
        simulate(hamiltonian, state, Qubitization(0.1, kind="random", seed=seed)).states for seed in (1, 1, 2)
    )
    assert (first == again).all() and not np.allclose(first, other)
    for kind in KINDS:
        result = simulate(PauliHamiltonian.from_functions({"I": 1.0}, 1.0), [1, 0], Qubitization(0.1, kind=kind))
        assert result.steps == 0 and result.states[0] == pytest.approx([np.exp(-1j), 0])


def test_tuning_to_the_real_error_saves_most_of_the_guaranteed_gates():
    (place,) = scatter.rank(collision(), ["qubitization-rescaled"], time_budget=2).table()
    guaranteed = price_qubitization(sizes_of("collision"), 0.02, "rescaled", "lcu").toffolis
    assert guaranteed / 100 < place["toffolis"] < guaranteed / 3


def test_bad_settings_are_refused():
    for settings, message in (
        ({}, "exactly one"),
        ({"error": 0.1, "steps": 3}, "exactly one"),
        ({"error": 0.1, "kind": "fast"}, "Choose from"),
        ({"steps": 2, "shots": 0}, "shots"),
    ):
        with pytest.raises(InputError, match=message):
            Qubitization(**settings)
    with pytest.raises(InputError, match="Pauli strings"):
        simulate(LinearCombination.from_functions([(np.eye(2), np.cos)], 1.0), [1, 0], Qubitization(0.1))
    with pytest.raises(InputError, match="too many"):
        simulate(PauliHamiltonian.from_functions({"X": 1e10}, 1.0), [1, 0], Qubitization(0.1))
