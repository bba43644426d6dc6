"""Hamiltonians as users write them: conjugate pairs, single precision, QuTiP's style, great numbers and any units."""

import tracemalloc

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import scatter
from scatter import AccuracyWarning, InputError, LinearCombination, PauliHamiltonian, SparseHamiltonian
from tests.hamiltonians.systems import matrix, random_hermitian
from tests.hamiltonians.test_input import TIMES, dense

pytestmark = pytest.mark.filterwarnings("error")
LOWER = np.array([[0.0, 1.0], [0.0, 0.0]])


@pytest.mark.parametrize(
    "pair",
    [
        [(LOWER, lambda t: np.exp(2j * t)), (LOWER.T, lambda t: np.exp(-2j * t))],
        [lambda t: LOWER * np.exp(2j * t), (LOWER.T, lambda t: np.exp(-2j * t))],
        [
            (1j * LOWER, lambda t: -1j * np.exp(2j * t)),
            (LOWER.T, lambda t: np.cos(2 * t)),
            (-1j * LOWER.T, lambda t: np.sin(2 * t)),
        ],
    ],
)
def test_terms_whose_sum_is_hermitian_give_rabis_formula(pair):
    hamiltonian = LinearCombination.from_functions([matrix("Z"), *pair], 3.0)
    final = scatter.simulate(hamiltonian, [1, 0], scatter.Exact()).states[0]
    assert abs(final[1]) ** 2 == pytest.approx(np.sin(3 * np.sqrt(5)) ** 2 / 5, abs=1e-7)
    with pytest.raises(InputError, match=r"not Hermitian at time .* entry \(0, 1\)"):
        LinearCombination.from_functions([matrix("Z"), *pair[:-1]], 3.0)


def test_a_conjugate_pair_has_the_norm_of_its_sum():
    pair = [(LOWER, lambda t: np.exp(2j * t)), (LOWER.T, lambda t: np.exp(-2j * t))]
    assert scatter.norm(LinearCombination.from_functions(pair, 3.0), "lc").l1 == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize(
    ("rounded", "true"),
    [
        (lambda t: np.sin(np.float32(t)), np.sin),
        (lambda t: 0.3 * float(np.float32(np.cos(5 * t))), lambda t: 0.3 * np.cos(5 * t)),
        (lambda t: np.exp(-((np.float32(t) - 1) ** 2) * 400), lambda t: np.exp(-((t - 1) ** 2) * 400)),
        (lambda t: np.float32(1 + 1e-3 * t), lambda t: 1 + 1e-3 * t),
    ],
)
def test_single_precision_is_fitted_as_well_as_it_allows_and_spoils_no_other_function(rounded, true):
    curve = PauliHamiltonian.from_functions({"X": rounded, "Z": np.cos}, 2.0).coefficients
    assert np.abs(curve(TIMES)[:, 0] - true(TIMES)).max() < 3e-6 and len(curve.widths) < 100
    assert np.abs(curve(TIMES)[:, 1] - np.cos(TIMES)).max() < 1e-10


def test_a_matrix_that_is_hermitian_in_single_precision_is_accepted():
    vectors = np.linalg.eigh(random_hermitian(3, 0))[1]

    def rotated(time, kind=np.complex64):
        return vectors.astype(kind) * np.cos(time * np.arange(3)).astype(kind) @ vectors.conj().T.astype(kind)

    with pytest.warns(AccuracyWarning, match="Hermitian only to"):
        hamiltonian = SparseHamiltonian.from_function(rotated, 2.0)
    assert np.abs(dense(hamiltonian, 0.8) - rotated(0.8, complex)).max() < 3e-6


def test_a_faint_fast_oscillation_is_not_taken_for_noise_and_louder_noise_warns():
    def rippled(time):
        return 1 + 1e-7 * np.cos(6000 * time)

    curve = PauliHamiltonian.from_functions({"X": rippled}, 2.0).coefficients
    assert np.abs(curve(TIMES)[:, 0] - rippled(TIMES)).max() < 3e-9
    with pytest.warns(AccuracyWarning, match="X has noise"):
        PauliHamiltonian.from_functions({"X": lambda time: np.round(np.sin(40 * time), 4)}, 2.0)


def test_functions_may_take_qutips_second_argument():
    hamiltonian = PauliHamiltonian.from_functions({"X": lambda t, args: np.sin(t), "Z": lambda t, w=2: w * t}, 2.0)
    assert hamiltonian.coefficients(0.8) == pytest.approx([np.sin(0.8), 1.6])
    assert dense(SparseHamiltonian.from_function(lambda t, args: t * matrix("Y"), 2.0), 0.8) == pytest.approx(
        0.8 * matrix("Y")
    )
    for needy in (lambda t, args: args["w"] * t, lambda t, w: w * t, lambda: 1.0):
        with pytest.raises(InputError, match="function of the time alone"):
            PauliHamiltonian.from_functions({"X": needy}, 2.0)


@pytest.mark.parametrize(("count", "distinct"), [(10_000, False), (300, True)])
def test_many_strings_take_little_memory(count, distinct):
    labels = sorted({"".join(row) for row in np.random.default_rng(0).choice(list("XYZ"), (count, 16))})
    centres = np.linspace(3, 7, len(labels)) if distinct else np.full(len(labels), 5.0)
    pulses = {centre: lambda t, centre=centre: np.exp(-((centre * (t - centre)) ** 2)) for centre in centres}
    tracemalloc.start()
    hamiltonian = PauliHamiltonian.from_functions(dict(zip(labels, map(pulses.get, centres), strict=True)), 10.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert hamiltonian.coefficients.integral()(10.0) == pytest.approx(np.sqrt(np.pi) / centres, abs=1e-10)
    assert peak < 1.5e8


def at_scale(scale):
    def pulse(time):
        return scale * np.exp(-((scale * time - 1.5) ** 2))

    strings = {"XI": pulse, "ZZ": 0.4 * scale, "IY": lambda time: 0.2 * scale * np.cos(scale * time), "II": scale}
    bounded = LinearCombination.from_functions(
        [(matrix("XI"), pulse), scale * matrix("ZZ")], 3 / scale, bound=3 * scale
    )
    return PauliHamiltonian.from_functions(strings, 3 / scale), bounded


def results(strings, matrices):
    state, found = np.eye(4)[0], []
    methods = scatter.Exact(), scatter.Dyson(1e-3), scatter.AdaptiveFormula(4, error=1e-3), scatter.Hybrid(error=0.1)
    cases = [(strings, method) for method in methods] + [(matrices, scatter.QDrift(error=0.5))]
    for hamiltonian, method in cases:
        result = scatter.simulate(hamiltonian, state, method)
        found.append([*result.states[0], result.steps, result.bound or 0, scatter.norm(hamiltonian, "lc").l1])
    return np.array(found)


@pytest.mark.parametrize("scale", [2.0**200, 2.0**-200])
def test_any_unit_of_time_gives_the_same_results(scale):
    assert results(*at_scale(scale)) == pytest.approx(results(*at_scale(1.0)), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("scale", [1e60, 1e-60])
def test_any_unit_of_time_gives_the_same_price(scale):
    ours, usual = (scatter.costs.cheapest(scatter.costs.costs(at_scale(each)[0], 0.01)) for each in (scale, 1.0))
    assert ours.method == usual.method and ours.toffolis == pytest.approx(usual.toffolis, rel=0.01)


@pytest.mark.parametrize("scale", [1e-60, 1e10, 1e60])
def test_the_unit_may_be_in_the_operators(scale):
    def drive(time):
        return np.sin(20 * scale * time)

    strings = PauliHamiltonian.from_qiskit([(SparsePauliOp("X", scale), drive)], 2 / scale)
    matrices = LinearCombination.from_functions([(scale * matrix("X"), drive)], 2 / scale)
    angle = (1 - np.cos(40)) / 20
    for hamiltonian in (strings, matrices):
        final = scatter.simulate(hamiltonian, [1, 0], scatter.Exact()).states[0]
        assert final == pytest.approx([np.cos(angle), -1j * np.sin(angle)], abs=1e-8)


def test_values_show_themselves_in_one_short_line():
    strings, matrices = at_scale(1.0)
    shown = strings, matrices, matrices.total(), scatter.norm(strings, "max"), scatter.Result(np.eye(4), 7)
    for value in shown:
        assert repr(value).startswith(f"<{type(value).__name__}: ") and len(repr(value)) < 80
