"""Whole rows, counted again from the circuits in the manual, with each register's bits taken from its error."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scatter import InputError, PauliHamiltonian
from scatter.costs import frames, gates, measure, price_answer, table
from scatter.costs.comparison import Comparison
from scatter.costs.dyson import ordered_times, price_dyson, price_window_dyson
from scatter.costs.measurement import BlockEncoding, Factors, FragmentSizes, FrameSizes
from scatter.costs.oracles import block_encoding, factorised, listed_strings
from scatter.costs.qubitization import price_qubitization
from scatter.costs.rotations import price_formula, price_hybrid
from scatter.costs.segments import segments
from scatter.costs.states import prepare_and_read
from scatter.methods.dyson_plan import DysonPlan, plan
from scatter.methods.formulas.bound import guarantee
from scatter.methods.qubitization.plan import KINDS
from scatter.methods.window import shortest_window
from tests.hamiltonians.systems import gaussian

ERROR = 1e-3
UNIT = 1 / (1 + math.sqrt(1 + ERROR))
FRAME = FrameSizes((4, 4), False, 1, 24, 32, 50.0, (2, 2))


def log_up(ratio):
    return math.ceil(math.log2(ratio))


@pytest.fixture(scope="module")
def lab():
    """One interval of width 2, with λ = 1 + t², ‖V'‖ ≤ 4 and ‖V''‖ = 2."""
    return measure(PauliHamiltonian.from_functions({"XZIIIIII": 1.0, "ZIIIIIII": lambda time: time**2}, 2.0))


@pytest.fixture(scope="module")
def framed(lab):
    """The same V in a frame with ‖H0‖ ≤ 25 and ‖H0'‖ ≤ 3."""
    held = np.zeros_like(lab.course.roughness.sizes)
    held[0, :2] = 22, 3
    return replace(lab, frame=FRAME, course=replace(lab.course, frame_sizes=held), whole=lab)


def test_one_segments_errors(framed):
    clock = framed.course.ceiling
    found = segments(framed.course, clock, clock, 1, 25.0)
    weight = 2 + 8 / 3
    expected = 2**2 * (2 * 2) / 8, 2**2 * weight * 3 / 4, 2 * (2 * 4 + 2 * 25 * weight) / 2
    assert (*found.chords, *found.phases, *found.points) == pytest.approx(expected, rel=1e-4)
    assert (*found.intervals(2.1e-4), *found.stretches(0.15), *found.time_bits(1.0, np.array([3]))) == (98, 20, 2 + 7)


def test_dyson_in_a_frame(framed):
    row, clock = price_dyson(framed, ERROR), framed.rates["lcu"].ceiling
    allowed = {source: UNIT * share for source, share in row.budget.items()}
    order = plan(clock.l1, 0.0, 2.001 * allowed["series"] * 7 / 8).order
    passes = 3 * (7 + 1)
    assert (row.steps, row.queries, row.frame_calls) == (8, passes * order, passes * (order + 1))
    assert plan(clock.l1, 0.0, 2.001 * allowed["series"] * 7 / 8).truncation_error == pytest.approx(
        allowed["series"] * 7 / 8
    )
    groups = segments(framed.course, clock, clock, 7, 25.0)
    intervals, keep = groups.intervals(allowed["knots"]), log_up(2 * clock.l1 / allowed["coefficients"])
    time_bits = math.ceil(groups.mean(groups.time_bits(allowed["times"], intervals)))
    stretches = math.ceil(groups.mean(groups.stretches(allowed["phases"])))
    angle_bits = log_up(
        2 * math.pi * row.frame_calls * (2 * 2 * 4 * 2 + 2 * (time_bits + 1 + 3 + 1)) / allowed["angles"]
    )
    assert row.parts["frame"] == row.frame_calls * frames.timed_call(framed, time_bits, stretches, angle_bits).toffolis
    oracle = listed_strings(2, 3, groups.mean(intervals) + 1, keep)
    assert row.parts["coefficients"] == pytest.approx(row.queries * oracle.coefficients.toffolis, abs=1)
    draws = ordered_times(order, groups.mean(intervals), log_up(2 * intervals.max()), keep, time_bits)
    assert row.parts["clock"] == pytest.approx(passes * draws.toffolis, abs=1)
    assert row.rotations == passes * (4 * order + 1) + angle_bits
    knot, most = log_up(2 * intervals.max()), groups.time_bits(allowed["times"], intervals).max()
    signal = order * (1 + knot + keep + 2 * most + 1 + oracle.signal) + gates.comparators(order) + 1
    assert row.ancillas == signal + order * (knot + keep + 1) + angle_bits + (signal - 2) + 1


def test_a_row_of_the_dyson_series_is_recounted_from_its_worksheet_alone(pulse):
    def read(entries, width):
        return gates.lookup(entries, width).toffolis + gates.unlookup(entries).toffolis

    row = price_dyson(pulse, ERROR)
    sheet, encoding = row.worksheet, row.worksheet["block_encoding"]
    order, knot, keep, time = (sheet[key] for key in ("order", "knot_bits", "clock_threshold_bits", "time_bits"))
    most, pairs = sheet["largest_time_bits"], gates.comparators(order)
    draw = read(math.ceil(4 * sheet["mean_intervals"]), knot + keep) + 2 * (keep + 2 * knot - 1 + 2 * time)
    true_time = sheet["uneven_share"] * 2 * (read(sheet["largest_intervals"], 2 * most) + most**2 - 1)
    clock = order * (draw + true_time) + 2 * pairs * (2 * time + 2)
    reflected = order * (knot + keep + 2 * most + 2 + encoding["signal_qubits"]) + pairs + 1
    assert true_time and (clock, reflected) == pytest.approx(
        (sheet["clock_toffolis_per_pass"], sheet["reflected_qubits"])
    )
    (lookup,), passes = encoding["lookups"], 3 * sheet["segments"]
    sampling = gates.alias_sampling(
        lookup["entries"], encoding["label_bits"], encoding["threshold_bits"], 1, encoding["tables"], math.inf
    )
    toffolis = passes * (order * (sampling.toffolis + encoding["strings"] - 1) + clock + 2 / 3 * (reflected - 2))
    toffolis += sheet["frame_calls"] * sheet["toffolis_per_frame_call"]
    rotations = passes * (4 * order + 1) + sheet["frame_calls"] * sheet["rotations_per_frame_call"]
    rotations += sheet["phase_gradient_bits"]
    assert row.toffolis == pytest.approx(toffolis + rotations * sheet["t_per_rotation"] / 2, abs=5)


def test_drawing_a_time_among_five_intervals():
    """A table of 20 words of 14 bits is read in 18 gates and erased in 3 + 2."""
    assert ordered_times(1, 5.0, 4, 10, 8).toffolis == (18 + 5) + 2 * ((10 + 4) + (8 + 8) + 3)


@pytest.fixture(scope="module")
def pulse():
    """A narrow pulse of many intervals, in a static frame."""
    lab = measure(PauliHamiltonian.from_functions({"XZIIIIII": gaussian(0.1, area=30.0)}, 10.0))
    return replace(lab, frame=replace(FRAME, diagonal_strings=0), whole=lab)


def test_uneven_intervals_take_more_bits_and_a_frame_needs_their_true_times(pulse):
    clock = pulse.course.ceiling
    groups = segments(pulse.course, clock, clock, 44, 5.0)
    found = groups.time_bits(1e-6, np.full(len(groups.counts), 16))
    points = 2 ** np.where(groups.uneven, found - 4 - 1, found)
    assert groups.uneven.any() and 0.5e-6 < (groups.points / points).sum() <= 1e-6
    given = DysonPlan(2, 1, 2**20, 0.0, 0.0, 0.0)
    framed, bare = (price_dyson(sizes, ERROR, plan=given) for sizes in (pulse, pulse.whole))
    assert framed.parts["clock"] / framed.queries - bare.parts["clock"] / bare.queries > 2 * 21 * 19


def test_qubitization_of_a_pulse(pulse, framed):
    """Its block encoding is of the whole H, on the stretch where V matters. A frame with no window has no rows."""
    assert not [row for row in table(framed, ERROR) if row.method.startswith("qubitization")]
    plain, rescaled = (price_qubitization(pulse, ERROR, kind, "lcu") for kind in ("window", "rescaled"))
    assert rescaled.queries < 0.95 * plain.queries
    flat = measure(PauliHamiltonian.from_functions({"XZIIIIII": 1e6}, 10.0))
    row = price_qubitization(replace(pulse, whole=flat), ERROR, "window", "lcu")
    start, stop = shortest_window(pulse.course.ceiling, row.budget["window"] / 2)
    assert row.queries == pytest.approx(1e6 * (stop - start), rel=2e-3)


def test_a_coulomb_phase_is_applied_for_both_times(framed):
    basis, static = 14 + 4 * 70, 2 * (14 + 4)
    # Three tables of five charges are read in 13 gates, and erased in 4 + 2.
    phase = static + (13 + 4 + 2 + 28) + 2 * 2 * 49 + 21 * 28
    assert frames.timed_call(framed, 20, 3, 30).toffolis == 2 * 2 * basis + 4 + 2 * phase
    static_call = frames.known_call(replace(framed, frame=replace(FRAME, diagonal_strings=0)), 30)
    assert frames.known_call(framed, 30).toffolis - static_call.toffolis == 4 + (3 + 28 + 1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_of_qubitization_is_recounted_from_its_worksheet_alone(pulse, kind):
    sizes = replace(pulse, whole=replace(pulse.whole, majoranas=4, families=300))
    row = price_qubitization(sizes, ERROR, kind, "lcu")
    sheet, encoding = row.worksheet, row.worksheet["block_encoding"]
    (lookup,), columns = encoding["lookups"], {name: np.array(each) for name, each in sheet["intervals"].items()}
    pieces, queries = columns["pieces"].sum(), columns["pieces"] @ (columns["degree"] + 2)
    assert (row.steps, row.queries) == (pieces, math.ceil(queries))
    assert 16 * pieces * sheet["tail"] == pytest.approx(2 * row.budget["series"])
    weight = columns["normalisation"] @ columns["width"]
    assert encoding["threshold_bits"] == log_up(2 * weight / row.budget["coefficients"])
    # 300 entries are not padded, and their odd factor 75 has 7 bits.
    assert (lookup["entries"], lookup["word_bits"]) == (300, encoding["threshold_bits"] + 2 * (4 * 2 + 3))
    read = math.ceil(300 / lookup["block_size"]) - 2 + lookup["word_bits"] * (lookup["block_size"] - 1)
    erase = math.ceil(300 / lookup["erasure_block_size"]) + lookup["erasure_block_size"] - 4
    query = read + erase + encoding["threshold_bits"] + 2 * 11 + 2 * (3 * 7 - 1) + 4 * (7 + 2) + 5
    calls = sheet["frame_calls"]
    assert calls == (0 if "uniform" in kind else 3)
    toffolis = queries * query + (queries - pieces) * (encoding["signal_qubits"] - 1)
    toffolis += calls * sheet["toffolis_per_frame_call"]
    rotations = 4 * queries + 2 * queries - pieces + calls * sheet["rotations_per_frame_call"]
    rotations += sheet["phase_gradient_bits"]
    assert row.toffolis == pytest.approx(toffolis + rotations * sheet["t_per_rotation"] / 2, abs=4)
    assert sheet["table_bytes"] == pieces * 300 * lookup["word_bits"] / 8


def test_fewer_qubits_for_the_lookups_cost_more_toffolis(lab):
    sizes = replace(lab, qubits=40, majoranas=4, families=20_000)
    qubits, toffolis = np.array(Comparison.at({"lab": sizes}, ERROR).against_qubits("qubitization")).T
    assert len(qubits) >= 4 and (np.diff(qubits) > 0).all() and (np.diff(toffolis) < 0).all()
    # With one word at a time a query iterates over the whole table.
    row = price_qubitization(sizes, ERROR, "window", "lcu")
    assert toffolis[-1] == row.toffolis and 1 < toffolis[0] / row.queries / 20_000 < 1.1


def test_preparing_and_reading_two_fragments_by_hand():
    """Each fragment has two orbitals, so at most two strings of each spin, and four determinants."""
    found = prepare_and_read(FragmentSizes((2, 2), (2, 2)), 1e-3, math.inf)
    turn = log_up(2 * math.pi * 12 / 1e-3) - 2
    # Three rotations: for the α string, the β string and the phase. Only the last one's table of four costs gates.
    amplitudes = 3 * turn + 2
    # For each orbital and spin: a table of three binomials, a subtraction of two bits, and a count of two bits.
    occupations = 2 * 2 * ((1 + 1) + (2 + 2 + 1) + 2)
    assert found.toffolis == 2 * 2 * (amplitudes + occupations)
    large = FragmentSizes((18, 18), (14, 14))
    assert prepare_and_read(large, 1e-3, 100).toffolis > 10 * prepare_and_read(large, 1e-3, 3000).toffolis > 1e8


def test_the_windows_dyson_pays_for_the_peak_and_for_the_frame_outside(framed):
    row = price_window_dyson(replace(framed, whole=None), ERROR, "lcu")
    assert row.steps == math.ceil(2 * 5 / math.log(2)) + 1
    assert row.frame_calls == row.queries + 3 * row.steps + 3 and row.budget["window"] >= 0.2 * ERROR * (1 - 1e-9)


def test_the_windows_dyson_leaves_a_dear_frame_outside_and_can_follow_the_norm(framed):
    plain, rescaled = (price_window_dyson(framed, ERROR, "lcu", rescaled) for rescaled in (False, True))
    assert plain.frame_calls == rescaled.frame_calls == 3 and "angles" in plain.budget
    assert plain.steps == math.ceil(2 * 5 / math.log(2))
    assert rescaled.steps == math.ceil(framed.whole.rates["lcu"].l1 / math.log(2)) < plain.steps
    assert (rescaled.method, rescaled.scaling) == ("dyson-window-rescaled", "L1")


def test_the_frame_outside_the_window_is_paid_for(framed, monkeypatch):
    before = price_window_dyson(framed, ERROR, "lcu").parts["frame"]
    monkeypatch.setattr(frames, "known_call", lambda *_: gates.Gates(toffolis=1000 * before))
    assert price_window_dyson(framed, ERROR, "lcu").parts["frame"] == pytest.approx(3000 * before, rel=1e-2)


def test_formulas_and_the_hybrid(framed):
    row = price_formula(framed, ERROR, 2)
    sweeps = guarantee(framed.course.smoothness, 2, row.budget["algorithm"] / 2).stages
    assert (row.queries, row.frame_calls) == (2 * sweeps, sweeps + 2)
    angle_bits = log_up(2 * math.pi * row.frame_calls * 19 / (UNIT * row.budget["angles"]))
    turns = row.frame_calls * frames.known_call(framed, angle_bits).toffolis
    assert turns < row.parts["frame"] < turns + 20 * angle_bits
    hybrid = price_hybrid(framed, ERROR)
    assert hybrid.frame_calls == 2 * hybrid.steps + 2 and hybrid.toffolis == pytest.approx(row.toffolis, rel=0.1)


def test_the_chemists_block_encodings(lab):
    sizes, ceiling = replace(lab, majoranas=4), lab.course.ceiling
    oracle = block_encoding(sizes, BlockEncoding("shifted", ceiling, 996, families=500), 1.0, 2.0**-20)
    # The table is padded to 512. A label is four orbitals of 2 bits and 3 flags, and four words are read at once.
    assert oracle.coefficients.toffolis == (126 + 3 * (20 + 22)) + (30 + 14) + 20 + 2 * 11
    assert (oracle.terms.toffolis, oracle.signal) == (4 * (7 + 2) + 5, 9 + 20 + 3)
    factors = Factors(4, 7, 20, 4)
    oracle = block_encoding(sizes, BlockEncoding("factorised", ceiling, factors=factors), 1.0, 2.0**-20)
    real = factorised(factors, 1.0, 23, 30, 30)
    assert oracle.terms.toffolis == real.terms.toffolis + 2 * 4 * 28
    assert oracle.coefficients.toffolis == real.coefficients.toffolis + (3 + 2) + (3 + 1)


def test_an_evenly_drawn_string(lab):
    oracle = block_encoding(lab, BlockEncoding("lcu-max", lab.course.ceiling, 16), 1.0, 2.0**-20)
    assert (oracle.terms.toffolis, oracle.coefficients.toffolis) == (15, 14 + 4 + 2 * 21)


def test_an_answers_repetitions(lab):
    rows = table(lab, 0.01)
    row = next(each for each in rows if each.method == "dyson")
    found = price_answer(lab, row, 0.01)
    assert (found.sampling.evolutions, found.sampling.toffolis) == (2500, 2500 * row.toffolis)
    steps = next(count for count in range(1, 1000) if math.pi / count + (math.pi / count) ** 2 <= 0.01)
    coherent = found.amplitude_estimation
    assert coherent.evolutions == 2 * steps - 1
    finer = price_dyson(lab, 0.1 / coherent.evolutions)
    # Each Grover step adds two reflections on 9 qubits and a comparison of 9 bits, and the transform takes the rest.
    assert steps * (2 * 7 + 9) < coherent.toffolis - coherent.evolutions * finer.toffolis < steps * 400
    means = np.random.default_rng(0).binomial(2500, 0.5, 100_000) / 2500
    assert found.sampling.success_probability == pytest.approx(np.mean(abs(means - 0.495) <= 0.01), abs=0.02)
    assert coherent.success_probability == pytest.approx(8 / math.pi**2 - 0.05 - 0.1, abs=2e-3)
    catalysed = row.rotations * row.worksheet["t_per_rotation"] / 2
    first, second = found.sampling.machine.factory_distances
    cycles = 2500 * (5.5 * row.toffolis + catalysed) * max(2 * first + 1, second)
    assert found.sampling.machine.hours == pytest.approx(cycles / 3.6e9, rel=1e-4)
    for bad, precision in ((row, 1.0), (row, 0.0), (rows[-1], 0.01)):
        with pytest.raises(InputError):
            price_answer(lab, bad, precision)
