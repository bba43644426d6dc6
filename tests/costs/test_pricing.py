import json
import math
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pytest

from scatter import Dyson, InputError, LinearCombination, PauliHamiltonian, simulate
from scatter.costs import Cost, Sizes, costs, gates, measure, price_steps, pricing, table
from scatter.costs.measurement import FrameSizes, RateSizes
from scatter.costs.pricing import dyson_plan
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.strings import PauliStrings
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
    assert {name: row.gate_scaling for name, row in rows.items()} == pytest.approx(expected, rel=1e-5)
    for (method, model, _), row in rows.items():
        assert row.label == ("scaling" if method == "fractional-query" else "bound")
        assert (row.total_gates is None) == (model == "sparse")
        assert Cost(**json.loads(json.dumps(asdict(row)))) == row
    logarithm = math.log(8 / error)
    assert rows["fractional-query", "sparse", "L1"].queries == math.ceil(5 * logarithm / math.log(logarithm))


def test_qdrifts_gates_by_hand(sizes):
    row = by_name(table(sizes, 1e-3))["qdrift", "lcu", "L1"]
    assert row.steps == row.queries == row.rotations == 4 * math.ceil(4 / 0.9e-3)
    assert row.two_qubit_gates == pytest.approx(2 * row.steps, abs=1)
    assert row.t_gates == row.steps * (10 + math.ceil(4 * math.log2(2 * row.steps / 5e-5)))
    assert (row.frame_calls, row.frame_gates, row.ancillas) == (0, 0, 0)
    assert row.total_gates == row.two_qubit_gates + row.t_gates
    assert price_steps(sizes, row.steps, 1e-3, True) == replace(row, label="predicted", gate_scaling=None)


def test_dysons_gates_by_hand():
    sizes = measure(PauliHamiltonian.from_functions({"XZ": 0.25, "ZI": 0.25}, 1.0))
    chosen, row = dyson_plan(sizes, "lcu", 0.2, True), by_name(table(sizes, 0.2))["dyson", "lcu", "L1"]
    assert (chosen.segments, chosen.order, chosen.points, row.queries) == (1, 2, 1, 6)
    # Two index bits and 15 angle bits. The reflection is on 2 × 4 + 1 + 1 = 10 qubits.
    controlled = 2 * 2 + 2 * (2 * 2 * 15)
    toffolis = 3 * (2 * 1 + 2 * 4) + 2 * 16
    assert row.rotations == 3 * (2 * controlled + 1)
    assert row.two_qubit_gates == 3 * (2 * controlled + 2 * 3 + 2 * 5) + 2 + 6 * toffolis
    assert row.t_gates == row.rotations * gates.t_per_rotation(row.rotations, 0.01) + 7 * toffolis
    assert row.ancillas == 10 + 17


@pytest.mark.parametrize("model", ["lcu", "lcu-max"])
@pytest.mark.parametrize(("radians", "time_bits"), [(40.0, 25), (1e6, 40)])
def test_dysons_gates_in_a_frame_by_hand(model, radians, time_bits):
    """Every register has several bits here, and the frame's times may be the largest work register."""
    frame = FrameSizes((2, 3), False, switches=2, diagonal_strings=5, diagonal_cnots=14, radians=radians)
    rate = RateSizes(l1=2.0, linf=9.0, variation=2.0, plain_variation=300.0)
    sizes = Sizes(5, 1.0, 0, True, {model: rate}, strings=15, letters=19, heaviest=3, frame=frame)
    row = by_name(table(sizes, 0.02))["dyson", model, "L1"]
    # The spectral error is 0.009. Three segments of weight 2/3 have tails of 0.028 at order 3, and 0.0037 at 4.
    segments, order, comparators = 3, 4, 6
    point_bits = 8  # (2/3) × 2 / 0.009 = 149 points.
    index_bits, angle_bits = 4, 22  # Sixteen values, and 2π × 4 × 36 queries / 0.00025 = 3.6e6.
    calls = 3 * 5 * (3 + 2)
    assert time_bits == math.ceil(math.log2(2 * calls * radians / 0.00025))
    assert (row.steps, row.queries, row.frame_calls) == (segments, 36, calls)

    prepare = 2 * index_bits * angle_bits if model == "lcu" else 4 * index_bits + angle_bits
    controlled = 2 * order + order * prepare
    reflected = order * (2 + point_bits + index_bits) + comparators + 1
    toffolis = 3 * (2 * comparators * (3 * point_bits + 1) + order * 2 * 15) + 2 * 2 * (reflected - 2)
    cnots = 3 * (2 * controlled + 2 * comparators * (6 * point_bits + 3) + order * (15 + 19)) + 2
    frame_rotations = calls * (2 * (18 + 84) + time_bits * (8 + 16 + 2 * 5))
    frame_cnots = calls * (2 * (6 + 36) + time_bits * (8 + 16 + 2 * 5) + 14)
    assert row.rotations == segments * 3 * (2 * controlled + 1) + frame_rotations
    assert row.two_qubit_gates == segments * (cnots + 6 * toffolis) + frame_cnots
    each = 10 + math.ceil(4 * math.log2(2 * row.rotations / 0.001))
    assert row.t_gates == each * row.rotations + 7 * segments * toffolis
    assert row.frame_gates == frame_cnots + each * frame_rotations
    assert row.ancillas == reflected + max(reflected - 2, angle_bits + index_bits, 2 * time_bits)


@pytest.mark.parametrize("error", [1e-3, 0.3, 1.0])
def test_dysons_spectral_error_fills_its_share_of_the_diamond_error(sizes, error, monkeypatch):
    monkeypatch.setattr(pricing, "plan", lambda weight, variation, spectral: spectral)
    spectral = dyson_plan(sizes, "lcu", error, True)
    assert 2 * spectral + spectral**2 == pytest.approx(0.9 * error)


def test_sampling_by_hand_on_each_clock_and_model(sizes):
    rows = by_name(table(replace(sizes, frame=FrameSizes((3,), True, 2, 0, 0, 1.0)), 1e-3))
    for name, weight, queries in (
        (("uniform", "lcu", "Linf"), 3, 1),
        (("qdrift", "sparse", "L1"), 4 * 1.25, 2),
        (("uniform", "sparse", "Linf"), 4 * 2, 2),
    ):
        row = rows[name]
        assert row.steps == pytest.approx(4 * weight**2 / 0.9e-3, rel=1e-3)
        assert (row.queries, row.frame_calls) == (queries * row.steps, row.steps + 3)


def test_a_frames_sizes_by_hand():
    hamiltonian = PauliHamiltonian.from_functions({"XII": 1.0, "ZZZ": 0.5, "IIY": 0.25}, 3.0)
    strength = Curve(hamiltonian.identity.edges, hamiltonian.coefficients.series[:, :, :1] * 2)
    frame = Frame((1, 1, 1), np.zeros(0), np.array([[-4.0, 0, 1.0]]), np.array([0, 0.5, 0]), strength)
    assert measure(replace(hamiltonian, frame=frame)).frame == FrameSizes((1, 1), False, 0, 1, 4, (5 + 1) * 3.0)
    assert measure(PauliHamiltonian.from_functions({"X": 1.0}, 1.0)).qubits == 1


def test_a_count_is_whole_until_a_float_cannot_hold_it():
    counts = [Cost("qdrift", "lcu", "L1", "bound", 0.1, steps).steps for steps in (2**50 + 0.5, 2**54)]
    assert [(count, type(count)) for count in counts] == [(2**50 + 1, int), (2**54, float)]


@pytest.mark.parametrize("model", ["lcu", "lcu-max", "sparse"])
@pytest.mark.parametrize("rescaled", [True, False])
def test_dysons_counts_are_those_of_a_run_that_meets_the_diamond_error(model, rescaled):
    system = framed()
    name = ("dyson", model, "L1") if rescaled else ("dyson-plain", model, "Linf")
    row = by_name(costs(system.hamiltonian, 1e-4))[name]
    result = simulate(system.hamiltonian, system.problem()[0], Dyson(0.45e-4, model, rescaled))
    assert (row.steps, row.queries) == (result.steps, result.details["queries"])
    assert result.bound <= 1e-4


def test_a_narrowing_pulse_costs_only_the_linf_methods_more():
    wide, narrow = (
        by_name(costs(PauliHamiltonian.from_functions({"XX": gaussian(width, area=5.0)}, 10.0), 1e-3))
        for width in (0.3, 3e-4)
    )
    for (method, model, scaling), row in wide.items():
        growth = narrow[method, model, scaling].queries / row.queries
        if scaling == "Linf":
            assert growth > 900
        elif method != "fractional-query":
            assert growth == pytest.approx(1, rel=1e-3)


def test_the_frames_share():
    hamiltonian = framed().hamiltonian
    sizes = measure(hamiltonian)
    assert gates.frame_call(sizes.frame) == gates.Gates(rotations=18 + 3 + 2, cnots=6 + 0 + 4)
    assert gates.frame_call(replace(sizes.frame, quadratic=True)) == gates.Gates(rotations=5 + 1 + 2, cnots=2 + 4)
    assert gates.controlled_frame_call(sizes.frame, 10) == gates.Gates(42 + 10 * (12 + 4), 12 + 4 + 10 * (12 + 4))
    free = gates.controlled_frame_call(replace(sizes.frame, quadratic=True), 10)
    assert free == gates.Gates(12 + 10 * (6 + 4), 4 + 4 + 10 * (6 + 4))
    row, bare = price_steps(sizes, 1000, 1e-2), price_steps(replace(sizes, frame=None), 1000, 1e-2)
    assert (row.frame_calls, row.rotations) == (1002, 1000 + 1002 * 23)
    assert row.two_qubit_gates - bare.two_qubit_gates == 1002 * 10
    assert row.frame_gates == 1002 * (10 + 23 * gates.t_per_rotation(row.rotations, 5e-4))
    dyson = by_name(table(sizes, 1e-2))["dyson", "lcu", "L1"]
    assert dyson.frame_calls == (dyson.queries // dyson.steps + 3) * (dyson.steps + 1)
    assert 0 < dyson.frame_gates < dyson.total_gates


@pytest.mark.parametrize("qubits", [2, 3, 4])
def test_qiskits_shannon_decomposition_takes_no_more_cnots(qubits):
    from qiskit import transpile
    from qiskit.quantum_info import random_unitary
    from qiskit.synthesis import qs_decomposition

    circuit = transpile(qs_decomposition(random_unitary(2**qubits, seed=0).data), basis_gates=["cx", "u"])
    assert circuit.count_ops()["cx"] <= gates.register_unitary(qubits, False).cnots <= 2 * circuit.count_ops()["cx"]


def test_a_frame_alone_costs_one_call_for_each_piece():
    rows = [row for row in costs(framed(strength=0.0).hamiltonian, 1e-3) if row.total_gates is not None]
    assert {(row.steps, row.frame_calls, row.rotations) for row in rows} == {(0, 2, 46)}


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
