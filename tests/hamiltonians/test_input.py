import math

import numpy as np
import pytest
import scipy.sparse

from scatter import AccuracyWarning, InputError, LinearCombination, PauliHamiltonian, SparseHamiltonian
from scatter.hamiltonians.norms.kinds import norm, sparsity
from tests.hamiltonians.systems import gaussian, matrix, random_hermitian

TIMES = np.linspace(0, 2, 41)


def area(hamiltonian):
    return hamiltonian.coefficients.integral()(hamiltonian.duration)


def dense(hamiltonian, times):
    values = hamiltonian.coefficients(times)
    if isinstance(hamiltonian, PauliHamiltonian):
        strings = [matrix(label) for label in hamiltonian.strings.labels()]
        return np.tensordot(values, strings, 1) + hamiltonian.identity(times)[..., None] * np.eye(len(strings[0]))
    return hamiltonian.dense(values)


def test_scalar_vectorised_and_constant_coefficients():
    functions = {"XI": math.sin, "ZZ": np.cos, "IY": -0.5, "YY": lambda time: 2, "II": lambda time: time**2}
    hamiltonian = PauliHamiltonian.from_functions(functions, 2.0)
    assert hamiltonian.strings.labels() == ["XI", "ZZ", "IY", "YY"]
    expected = np.stack([np.sin(TIMES), np.cos(TIMES), 0 * TIMES - 0.5, 0 * TIMES + 2], axis=1)
    assert np.abs(hamiltonian.coefficients(TIMES) - expected).max() < 1e-10
    assert np.abs(hamiltonian.identity(TIMES)[:, 0] - TIMES**2).max() < 1e-10


def test_a_function_that_mixes_an_arrays_elements_is_called_on_scalars():
    hamiltonian = PauliHamiltonian.from_functions({"X": lambda time: time * np.max([np.max(time), 1])}, 2.0)
    assert hamiltonian.coefficients(TIMES)[:, 0] == pytest.approx(TIMES * np.maximum(TIMES, 1), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_pulses_as_narrow_as_promised_are_found_on_a_background(seed):
    centre, width = np.random.default_rng(seed).uniform(1, 9), 10 / 19_000
    functions = {
        "X": lambda time: np.cos(time) + (np.abs(time - centre) < width / 2) / width,
        "Z": gaussian(width / 4, centre=10 - centre),
    }
    assert area(PauliHamiltonian.from_functions(functions, 10.0)) == pytest.approx([np.sin(10) + 1, 1], abs=1e-8)


def test_a_narrower_pulse_warns_until_it_is_declared():
    with pytest.warns(AccuracyWarning, match="breakpoints"):
        PauliHamiltonian.from_functions({"X": gaussian(1e-6)}, 10.0)
    declared = PauliHamiltonian.from_functions({"X": gaussian(1e-6)}, 10.0, breakpoints=[3.7])
    assert area(declared)[0] == pytest.approx(1, abs=1e-7)


def test_a_declared_pulse_that_is_zero_at_its_centre_is_found():
    functions = {"X": lambda time: (time - 3.7) / 1e-6 * gaussian(1e-6)(time), "Z": 0.0}
    hamiltonian = PauliHamiltonian.from_functions(functions, 10.0, breakpoints=[3.7])
    assert norm(hamiltonian, "alpha-1").l1 == pytest.approx(np.sqrt(2 / np.pi), rel=1e-4)


@pytest.mark.parametrize("breakpoints", [(), (0.7,)])
def test_a_jump_does_not_inflate_the_norms(breakpoints):
    functions = {"X": lambda time: 1.0 if time < 0.7 else -3.0}
    hamiltonian = PauliHamiltonian.from_functions(functions, 2.0, breakpoints=breakpoints)
    upper = norm(hamiltonian, "alpha-1").upper()
    assert area(hamiltonian)[0] == pytest.approx(0.7 - 3.9, abs=1e-11)
    assert (upper.l1, upper.linf) == pytest.approx((4.6, 6.0))


def test_a_singularity_is_not_passed_over_in_silence():
    with pytest.warns(AccuracyWarning, match="too fast"):
        PauliHamiltonian.from_functions({"X": lambda time: 1 / (abs(time - 0.7123) + 1e-18)}, 2.0)


@pytest.mark.parametrize(
    ("functions", "options", "message"),
    [
        ({"X": 1j}, {}, "not Hermitian"),
        ({"X": 1.0, "Y": lambda time: np.exp(1j * time)}, {}, "Y is complex"),
        ({"X": np.nan}, {}, "finite"),
        ({"X": lambda time: np.sqrt(1 - time)}, {}, "nan at time 1.0"),
        ({"X": lambda time: math.log(1 - time)}, {}, "fails at time 1.0"),
        ({"X": lambda time: [1, 2]}, {}, "one number"),
        ({"X": lambda time: None}, {}, "one number"),
        ({"X": "1"}, {}, "one number"),
        ({"X": [1, 2]}, {}, "one number"),
        ({"X": 1, "ZZ": 1}, {}, "differ in length"),
        ({"x": 1}, {}, "not a Pauli string"),
        ({}, {}, "at least one"),
        (["X"], {}, "dictionary"),
        ({"X": 1}, {"duration": 0}, "positive"),
        ({"X": 1}, {"duration": np.inf}, "finite"),
        ({"X": 1}, {"breakpoints": [3]}, "between 0 and 2"),
        ({"X": 1}, {"bound": -1}, "negative"),
    ],
)
def test_bad_functions_are_refused(functions, options, message):
    with pytest.raises(InputError, match=message):
        PauliHamiltonian.from_functions(functions, **{"duration": 2.0, **options})


def test_samples_are_joined_by_a_spline_or_by_lines():
    knots = np.array([0, 0.3, 1, 1.2, 2])
    cubic = PauliHamiltonian.from_samples({"X": knots**3 - knots, "Z": 2.0}, knots)
    assert cubic.coefficients(TIMES) == pytest.approx(np.stack([TIMES**3 - TIMES, 0 * TIMES + 2], axis=1))
    linear = PauliHamiltonian.from_samples({"X": knots**3}, knots, interpolation="linear")
    assert linear.coefficients(TIMES)[:, 0] == pytest.approx(np.interp(TIMES, knots, knots**3))
    jump = PauliHamiltonian.from_samples({"X": [1, 1, 5, 5]}, [0, 1, 1, 2])
    assert area(jump)[0] == pytest.approx(6)


@pytest.mark.parametrize(
    ("values", "times", "message"),
    [
        ([1, 2], [1, 2], "start at 0"),
        ([1, 2, 3], [0, 2, 1], "ascend"),
        ([1, 2, 3], [0, 1], "one value for each"),
        ([1, np.inf], [0, 1], "infinity"),
        ([1, 1j], [0, 1], "Hermitian"),
        ([1, 2, 3], [0, 1, 1], "repeated"),
    ],
)
def test_bad_samples_are_refused(values, times, message):
    with pytest.raises(InputError, match=message):
        PauliHamiltonian.from_samples({"X": values}, times)


def test_openfermion_operators_keep_openfermions_matrices():
    import openfermion

    hop = openfermion.jordan_wigner(openfermion.FermionOperator("0^ 2"))
    back, number = openfermion.hermitian_conjugated(hop), openfermion.QubitOperator("Z1") + 2
    terms = [(hop, lambda time: np.exp(1j * time)), (back, lambda time: np.exp(-1j * time)), (number, np.cos)]
    expected = sum(f(0.8) * openfermion.get_sparse_operator(operator, 4).toarray() for operator, f in terms)
    assert np.abs(dense(PauliHamiltonian.from_openfermion(terms, 2.0, qubits=4), 0.8) - expected).max() < 1e-10
    for bad, options, message in [
        (terms[:1], {}, "not Hermitian"),
        (terms, {"qubits": 2}, "need 3"),
        ([(openfermion.FermionOperator("0^ 0"), 1.0)], {}, "jordan_wigner"),
        ([(np.cos, hop)], {}, "operator first"),
        (hop, {}, "list of pairs"),
    ]:
        with pytest.raises(InputError, match=message):
            PauliHamiltonian.from_openfermion(bad, 2.0, **options)


def chain(time):
    hops = np.exp(1j * time * np.arange(4)) * (time > 1)
    return np.diag(hops, 1) + np.diag(hops.conj(), -1) + np.diag(np.cos(time) * np.arange(5))


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.coo_array])
def test_a_matrix_function_keeps_its_entries_and_finds_their_places(kind):
    hamiltonian = SparseHamiltonian.from_function(lambda time: kind(chain(time)), 2.0, breakpoints=[1])
    times = TIMES[:-1] + 0.01
    assert np.abs(dense(hamiltonian, times) - [chain(time) for time in times]).max() < 1e-10
    assert (len(hamiltonian.rows), sparsity(hamiltonian)) == (12, 3)


def test_a_linear_combination_takes_functions_constants_and_pairs():
    first, second = random_hermitian(2, 0), random_hermitian(2, 1)
    terms = [lambda time: time * matrix("Y"), first, (second, np.sin), [[1, 0], [0, 2]]]
    combination = LinearCombination.from_functions(terms, 2.0)
    expected = [0.8 * matrix("Y"), first, np.sin(0.8) * second, np.diag([1, 2])]
    assert np.abs(np.array([dense(term, 0.8) for term in combination.terms]) - expected).max() < 1e-10
    assert np.abs(dense(combination.total(), 0.8) - sum(expected)).max() < 1e-10


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([lambda time: [[0, time > 1], [0, 0]]], "not Hermitian at time 1.0"),
        ([np.array([[1j, 0], [0, 1]])], "not Hermitian"),
        ([(np.eye(2), lambda time: 1j * time)], "complex"),
        ([lambda time: np.eye(2) * np.nan], "NaN"),
        ([np.ones((2, 3))], "square"),
        ([np.eye(2), np.eye(3)], "Make them equal"),
        ([lambda time: np.eye(2 + (time > 0.01))], "changes size"),
        ([], "list of terms"),
    ],
)
def test_bad_matrices_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        LinearCombination.from_functions(terms, 2.0)


def test_a_matrix_that_is_always_zero_warns():
    with pytest.warns(AccuracyWarning, match="zero at every time"):
        hamiltonian = SparseHamiltonian.from_function(lambda time: np.zeros((2, 2)), 1.0)
    assert (norm(hamiltonian, "max").l1, sparsity(hamiltonian)) == (0, 0)
