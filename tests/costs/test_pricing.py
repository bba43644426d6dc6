import json
import math
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pytest

from scatter import Dyson, InputError, LinearCombination, PauliHamiltonian, simulate
from scatter.costs import Cost, costs, gates, measure, price_steps, table
from scatter.costs.cost import PARTS
from scatter.costs.dyson import price_dyson
from scatter.costs.measurement import BlockEncoding, Factors, FrameSizes
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.strings import PauliStrings
from scatter.methods.catalogue import METHODS
from scatter.methods.dyson_plan import DysonPlan
from scatter.numerics.curve import Curve
from tests.hamiltonians.systems import framed, gaussian, random_hermitian


def by_name(rows):
    return {(row.method, row.model, row.scaling): row for row in rows}


@pytest.fixture(scope="module")
def sizes():
    """λ = 1 + 2t, with L = 2 active strings, d = 2 and both ‖α‖_∞ and ‖H‖_max equal to max(1, 2t)."""
    return measure(PauliHamiltonian.from_functions({"ZII": -1.0, "XYX": lambda time: 2 * time, "YYY": 0.0}, 1.0))


def test_sizes_by_hand(sizes):
    assert (sizes.qubits, sizes.strings, sizes.letters, sizes.heaviest, sizes.sparsity) == (3, 2, 4, 3, 2)
    found = [(rate.l1, rate.linf) for rate in sizes.rates.values()]
    assert np.array(found) == pytest.approx(np.array([(2, 3), (2.5, 4), (2.5, 4)]), rel=1e-5)
    assert (sizes.cnots, sizes.uniform_cnots) == pytest.approx((2, 4 - 2 * math.log(3)))


def test_the_whole_of_table_one(sizes):
    error, qubits, exponential, controlled = 1e-3, 3, 6, 3
    expected = {
        ("uniform", "sparse", "Linf"): (4 * 2) ** 2 * qubits / error,
        ("uniform", "lcu", "Linf"): 3**2 * exponential / error,
        ("fractional-query", "sparse", "Linf"): 4 * 2 * qubits,
        ("fractional-query", "sparse", "L1"): 4 * 2 * qubits,
        ("dyson-plain", "sparse", "Linf"): 2 * 2 * qubits,
        ("dyson-plain", "lcu-max", "Linf"): 2 * 4 * controlled,
        ("dyson-plain", "lcu", "Linf"): 3 * 2 * controlled,
        ("qdrift", "sparse", "L1"): (4 * 1.25) ** 2 * qubits / error,
        ("qdrift", "lcu", "L1"): 2**2 * exponential / error,
        ("dyson", "sparse", "L1"): 2 * 1.25 * qubits,
        ("dyson", "lcu-max", "L1"): 1.25 * 4 * controlled,
        ("dyson", "lcu", "L1"): 2 * 2 * controlled,
    }
    rows = by_name(table(sizes, error))
    assert {name: row.gate_scaling for name, row in rows.items() if row.gate_scaling} == pytest.approx(
        expected, rel=1e-5
    )
    for (method, model, _), row in rows.items():
        assert row.label == ("scaling" if method == "fractional-query" else "bound")
        assert (row.total_gates is None) == (model == "sparse")
        assert Cost(**json.loads(json.dumps(asdict(row)))) == row
    logarithm = math.log(8 / error)
    assert rows["fractional-query", "sparse", "L1"].queries == math.ceil(5 * logarithm / math.log(logarithm))


def test_qdrifts_gates_by_hand(sizes):
    row = by_name(table(sizes, 1e-3))["qdrift", "lcu", "L1"]
    assert (
        row.steps == row.queries == row.rotations == 4 * math.ceil(sizes.rates["lcu"].l1 ** 2 / row.budget["algorithm"])
    )
    assert row.two_qubit_gates == pytest.approx(2 * row.steps, abs=1)
    assert row.t_gates == row.steps * math.ceil(0.53 * math.log2(row.steps / row.budget["synthesis"]) + 5.3)
    assert (row.frame_calls, row.frame_gates, row.logical_qubits, 2 * row.toffolis) == (0, 0, 4, row.t_gates)
    assert row.total_gates == row.two_qubit_gates + row.t_gates
    assert price_steps(sizes, row.steps, 1e-3, True) == replace(row, label="predicted", gate_scaling=None)


def test_sampling_by_hand_on_each_clock_and_model(sizes):
    rows = by_name(table(replace(sizes, frame=FrameSizes((3,), True, 2, 0, 0, 1.0)), 1e-3))
    for name, weight, queries, share in (
        (("uniform", "lcu", "Linf"), 3, 1, 1 / 1.07),
        (("qdrift", "sparse", "L1"), 4 * 1.25, 2, 0.9),
        (("uniform", "sparse", "Linf"), 4 * 2, 2, 0.9),
    ):
        row = rows[name]
        assert row.steps == pytest.approx(4 * weight**2 / (share * 1e-3), rel=1e-3)
        assert (row.queries, row.frame_calls) == (queries * row.steps, row.steps + 3)


def test_dysons_toffolis_by_hand():
    """A constant V of two strings, in one segment of order 2 with 8 points. Its two knots hold the same table."""
    sizes = measure(PauliHamiltonian.from_functions({"XZ": 0.25, "ZI": 0.25}, 1.0))
    row = price_dyson(sizes, 0.2, plan=DysonPlan(1, 2, 8, 0.0, 0.0, 0.0))
    keep = math.ceil(math.log2(2 * 0.5 * (1 + math.sqrt(1.2)) / row.budget["coefficients"]))
    assert (row.label, row.steps, row.queries, row.parts["terms"]) == ("predicted", 1, 6, 6 * 1)
    # Four words are read and erased. The threshold is compared once, and an index and a sign are swapped twice.
    assert row.parts["coefficients"] == 6 * (2 + 0 + keep + 2 * 2)
    # A slot reads and erases two words, chooses an end and orders two times. The one comparator moves five bits.
    assert row.parts["clock"] == 3 * (2 * (0 + 0 + 2 * (keep + 1 + 3 + 3)) + 2 * (3 + 5))
    reflected = 2 * (1 + (1 + keep) + (3 + 3 + 1) + (1 + keep)) + 1 + 1
    assert row.rotations == 3 * (2 * 2 * 2 + 1)
    each = gates.t_per_rotation(row.rotations, row.budget["synthesis"])
    assert row.parts["control"] == math.ceil(2 * (reflected - 2) + row.rotations * each / 2)
    assert row.logical_qubits == 2 + reflected + 2 * (keep + 2) + (reflected - 2) + 1


@pytest.mark.parametrize("model", ["lcu", "lcu-max", "sparse"])
@pytest.mark.parametrize("rescaled", [True, False])
def test_dysons_counts_are_those_of_a_run_that_meets_the_diamond_error(model, rescaled):
    system = framed()
    name = ("dyson", model, "L1") if rescaled else ("dyson-plain", model, "Linf")
    row = by_name(costs(system.hamiltonian, 1e-4))[name]
    # The simulator gives half of its spectral-norm error to the order, and cuts no segment at the frame's switch.
    error, cuts = (0.45e-4, 0) if model == "sparse" else (row.budget["series"], 1)
    result = simulate(system.hamiltonian, system.problem()[0], Dyson(error, model, rescaled))
    assert row.steps == result.steps + cuts
    assert row.queries / row.steps == result.details["queries"] / result.steps


@pytest.mark.parametrize("error", [0.9, 1e-2, 1e-9, 1e-30])
def test_every_counted_row_adds_up_and_keeps_within_its_error(error):
    rows = [row for row in costs(framed().hamiltonian, error) if row.toffolis is not None]
    assert len(rows) >= 9 and {row.method for row in rows} <= set(METHODS)
    for row in rows:
        assert sum(row.budget.values()) <= error * (1 + 1e-12)
        assert set(row.parts) <= set(PARTS) and sum(row.parts.values()) == pytest.approx(row.toffolis)
        assert 0 < row.parts["frame"] < row.toffolis and 0 < row.frame_gates < row.total_gates
        assert 2 * row.toffolis <= row.t_gates + 10 <= 4 * row.toffolis + 10
        assert row.logical_qubits == 3 + row.ancillas


def test_a_reduction_is_priced_only_while_its_truncation_fits(sizes):
    half = sizes.rates["lcu"].ceiling.scaled(0.5)
    rough, fine = (
        BlockEncoding("factorised", half, factors=Factors(2, rank, 2 * rank, 2), truncation=truncation)
        for rank, truncation in ((1, 1e-3), (300, 1e-6))
    )
    reduced = replace(sizes, reductions=(rough, fine))
    loose, tight, tightest = (by_name(table(reduced, error)) for error in (1e-2, 1e-3, 1e-6))
    for name in (("dyson", "factorised", "L1"), ("qubitization", "factorised", "Linf")):
        assert [rows[name].budget["truncation"] for rows in (loose, tight)] == pytest.approx([2e-3, 2e-6], rel=1e-2)
        assert sum(loose[name].budget.values()) == pytest.approx(1e-2) and name not in tightest
    assert loose["dyson", "factorised", "L1"].steps == 2 < loose["dyson", "lcu", "L1"].steps


def test_a_frame_alone_costs_one_call_for_each_piece():
    rows = [row for row in costs(framed(strength=0.0).hamiltonian, 1e-3) if row.method in ("qdrift", "dyson")]
    assert {(row.steps, row.frame_calls, row.rotations) for row in rows if row.toffolis} == {(0, 2, 46)}


def test_a_frames_sizes_by_hand():
    hamiltonian = PauliHamiltonian.from_functions({"XII": 1.0, "ZZZ": 0.5, "IIY": 0.25}, 3.0)
    strength = Curve(hamiltonian.identity.edges, hamiltonian.coefficients.series[:, :, :1] * 2)
    frame = Frame((1, 1, 1), np.zeros(0), np.array([[-4.0, 0, 1.0]]), np.array([0, 0.5, 0]), strength)
    assert measure(replace(hamiltonian, frame=frame)).frame == FrameSizes((1, 1), False, 0, 1, 4, (5 + 1) * 3.0)
    assert measure(PauliHamiltonian.from_functions({"X": 1.0}, 1.0)).qubits == 1


def test_a_count_is_whole_until_a_float_cannot_hold_it():
    counts = [Cost("qdrift", "lcu", "L1", "bound", 0.1, steps).steps for steps in (2**50 + 0.5, 2**54)]
    assert [(count, type(count)) for count in counts] == [(2**50 + 1, int), (2**54, float)]


def test_a_narrowing_pulse_costs_only_the_linf_methods_more():
    wide, narrow = (
        by_name(costs(PauliHamiltonian.from_functions({"XX": gaussian(width, area=5.0)}, 10.0), 1e-3))
        for width in (0.3, 3e-4)
    )
    for (method, model, scaling), row in wide.items():
        growth = narrow[method, model, scaling].queries / row.queries
        windowed = method == "dyson-window" or (method.startswith("qubitization") and "uniform" not in method)
        if windowed or method == "hybrid" or "adaptive" in method:
            assert growth == pytest.approx(1, rel=0.3)
        elif scaling == "Linf":
            assert growth > (500 if method.startswith("qubitization") else 900)
        elif method != "fractional-query":
            assert growth == pytest.approx(1, rel=1e-3)
            assert model == "sparse" or narrow[method, model, scaling].toffolis < 1.5 * row.toffolis


@pytest.mark.parametrize("qubits", [2, 3, 4])
def test_qiskits_shannon_decomposition_takes_no_more_cnots(qubits):
    from qiskit import transpile
    from qiskit.quantum_info import random_unitary
    from qiskit.synthesis import qs_decomposition

    circuit = transpile(qs_decomposition(random_unitary(2**qubits, seed=0).data), basis_gates=["cx", "u"])
    assert circuit.count_ops()["cx"] <= gates.register_unitary(qubits, False).cnots <= 2 * circuit.count_ops()["cx"]


def test_matrices_are_priced_in_the_sparse_model_only():
    sizes = measure(LinearCombination.from_functions([(random_hermitian(5, 0), np.cos)], 1.0))
    assert (sizes.qubits, sizes.sparsity) == (3, 5)
    assert {row.model for row in table(sizes, 0.1)} == {"sparse"}
    with pytest.raises(InputError, match="Pauli strings"):
        price_steps(sizes, 10, 0.1)


def test_bad_requests_are_refused(sizes):
    with pytest.raises(InputError, match="between"):
        table(sizes, 0)
    for steps in (-1, math.nan, math.inf):
        with pytest.raises(InputError, match="whole number"):
            price_steps(sizes, steps, 0.1)


def test_seventy_qubits_and_many_strings_in_bounded_memory():
    rng, count = np.random.default_rng(0), 300_000
    series = np.zeros((2, 11, count))
    series[:, 0, 1000:], series[:, 1, 1000:] = 1e-3, 1e-4
    letters = rng.integers(0, 4, (count, 70), dtype=np.uint8)
    letters[1::2] = np.array([3, 2, 1, 0], dtype=np.uint8)[letters[::2]]
    edges = np.array([0.0, 1.0, 2.0])
    hamiltonian = PauliHamiltonian(PauliStrings(letters), Curve(edges, series), Curve(edges, np.zeros((2, 11, 1))))
    tracemalloc.start()
    sizes = measure(hamiltonian)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert (sizes.strings, sizes.sparsity, sizes.exact_matrix) == (299_000, 149_500, False)
    assert [rate.l1 for rate in sizes.rates.values()] == pytest.approx([598] * 3)
    assert all(math.isfinite(row.queries) for row in table(sizes, 1e-9))
