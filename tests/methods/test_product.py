"""Product formulas against their definition, closed forms, and their orders on both clocks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from scatter import LinearCombination, PauliHamiltonian, ProductFormula, Profile, simulate
from scatter.methods import product
from scatter.methods.formulas import engine
from scatter.methods.formulas.mesh import jumps
from scatter.numerics.curve import Curve
from tests.emulation import plain_rotations as plain

UP = plain.basis_state(2)
STEPS = np.array([48, 96, 192, 384])
LABELS = ["XIY", "ZZI", "IYX", "YXZ"]


def slope(hamiltonian, state, exact, order, rescaled):
    plain.assert_moved(state, exact)
    results = [simulate(hamiltonian, state, ProductFormula(order, steps, rescaled)) for steps in STEPS]
    return -np.polyfit(np.log(STEPS), np.log([np.linalg.norm(each.states - exact) for each in results]), 1)[0]


def plain_step(terms, start, length, order):
    if order == 4:
        p, unitary = 1 / (4 - np.cbrt(4)), np.eye(8)
        for share in p, p, 1 - 4 * p, p, p:
            unitary, start = plain_step(terms, start, share * length, 2) @ unitary, start + share * length
        return unitary
    held = list(terms(start + length / 2))
    return np.linalg.multi_dot([expm(-1j * length / order * term) for term in (held + held[::-1] * (order - 1))[::-1]])


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_schedule_is_the_textbook_formula(order):
    hamiltonian, expected = plain.waves(LABELS, 0), plain.random_state(8, 0)
    result = simulate(hamiltonian, expected, ProductFormula(order, 3))
    matrices = np.array([plain.matrix(label) for label in LABELS])
    for step in range(3):
        expected = (
            plain_step(lambda t: hamiltonian.coefficients(t)[:, None, None] * matrices, step / 3, 1 / 3, order)
            @ expected
        )
    assert np.linalg.norm(result.states[0] - np.exp(-0.8j) * expected) < 1e-13
    assert result.details["rotations"] == 3 * {1: 4, 2: 7, 4: 35}[order]


@pytest.mark.parametrize("rescaled", [False, True])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("frame", [False, True])
def test_fitted_order(frame, order, rescaled):
    """No coefficient changes sign, so the rescaled clock is smooth. The frame switches off the even grid."""
    hamiltonian = plain.framed((2, 1), 1, switches=(0.25,), couplings=LABELS, offset=1.5)
    hamiltonian, state = hamiltonian if frame else replace(hamiltonian, frame=None), plain.random_state(8, 0)
    exact = plain.exact_unitary(hamiltonian) @ state
    assert slope(hamiltonian, state, exact, order, rescaled) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_rotating_field(order):
    hamiltonian, unitary = plain.rotating_field()
    assert slope(hamiltonian, UP, unitary @ UP, order, False) == pytest.approx(order, abs=0.05)


def test_rosen_zener_pulse():
    hamiltonian, probability = plain.rosen_zener(area=1.2, detuning=0.2)
    assert probability > 0.5
    for rescaled in False, True:
        state = simulate(hamiltonian, UP, ProductFormula(4, 400, rescaled)).states[0]
        assert abs(state[1]) ** 2 == pytest.approx(probability, abs=1e-7)


@pytest.mark.parametrize("rescaled", [False, True])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_matrix_terms_keep_the_order(order, rescaled):
    x, y, z = (plain.PAULIS[letter] for letter in "XYZ")
    terms = [
        lambda t: 0.8 * (np.cos(2 * t) * x + np.sin(2 * t) * y) + 0.2 * t * z,
        lambda t: (0.7 - 0.2 * t) * z,
    ]
    exact = plain.rotating_field()[1] @ UP
    found = slope(LinearCombination.from_functions(terms, 2.0), UP, exact, order, rescaled)
    assert found == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("rescaled", [False, True])
@pytest.mark.parametrize("declared", [False, True])
def test_jumps_and_idle_stretches_keep_the_order(declared, rescaled):
    def gated(before, after):
        return lambda t: np.where(t < 0.713, before + t, np.where(t < 1.107, 0.0, after))

    functions = {"X": gated(1.0, -0.6), "Z": gated(0.3, 2.0)}
    hamiltonian = PauliHamiltonian.from_functions(functions, 2.0, breakpoints=[0.713, 1.107] if declared else [])
    exact = plain.exact_unitary(hamiltonian) @ UP
    assert slope(hamiltonian, UP, exact, 4, rescaled) == pytest.approx(4, abs=0.15)


def test_a_constant_bound_makes_the_rescaled_clock_plain():
    hamiltonian, state = plain.waves(LABELS, 0), plain.random_state(8, 0)
    bounded = replace(hamiltonian, bound=Profile(np.array([0.0, 1.0]), np.full(2, 5.0)))
    expected = simulate(hamiltonian, state, ProductFormula(2, 5)).states
    assert np.linalg.norm(simulate(hamiltonian, state, ProductFormula(2, 5, True)).states - expected) > 1e-3
    assert np.linalg.norm(simulate(bounded, state, ProductFormula(2, 5, True)).states - expected) < 1e-13


def test_chunks_do_not_change_the_schedule(monkeypatch):
    hamiltonian, method = plain.framed((2, 1), 1), ProductFormula(4, 7, True)
    whole = np.hstack(list(method.circuit(hamiltonian)))
    monkeypatch.setattr(engine, "MAX_CHUNK", 4)
    chunks = list(method.circuit(hamiltonian))
    cut = np.hstack(chunks)
    assert max(len(chunk.terms) for chunk in chunks) == 4
    assert whole.shape == (3, method.circuit_size(hamiltonian).rotations)
    assert np.abs(whole - cut).max() < 1e-14


@pytest.mark.parametrize("rescaled", [False, True])
def test_no_terms_leave_the_frame_and_the_phase(rescaled):
    hamiltonian, state = plain.framed((2, 1), 0), plain.random_state(8, 0)
    curve = hamiltonian.coefficients
    hamiltonian = replace(hamiltonian, coefficients=replace(curve, series=0 * curve.series))
    exact = plain.exact_unitary(hamiltonian) @ state
    plain.assert_moved(state, exact)
    assert np.linalg.norm(simulate(hamiltonian, state, ProductFormula(2, 3, rescaled)).states - exact) < 1e-10


def test_the_frame_is_called_for_each_stage_each_switch_and_the_end():
    hamiltonian = plain.framed((2, 1), 1, switches=(0.25, 0.75))
    assert simulate(hamiltonian, plain.basis_state(8), ProductFormula(4, 4)).details["frame_calls"] == 4 * 5 + 2 + 1


@pytest.mark.parametrize(("size", "found"), [(3e-9, [0.3]), (3e-10, [])])
def test_a_jump_counts_from_a_billionth_of_the_peak(size, found):
    series = np.array([[[5.0]], [[5.0 * (1 + size)]]])
    assert jumps(Curve(np.array([0.0, 0.3, 1.0]), series)).tolist() == found


@pytest.mark.parametrize(("width", "found"), [(3e-10, [30.0]), (3e-9, [])])
def test_an_interval_under_a_billionth_of_the_duration_marks_an_undeclared_jump(width, found):
    edges = 100 * np.array([0.0, 0.3 - 2 * width, 0.3, 0.3 + width, 1.0])
    assert jumps(Curve(edges, np.ones((4, 1, 1)))).tolist() == found


def stage_times(breaks, rate=None, steps=4):
    edges = product._boundaries(steps, 1.0, rate, np.array(breaks))(0, steps)
    middles = (edges[:-1] + edges[1:]) / 2
    return middles if rate is None else rate.inverse_clock(middles)


@pytest.mark.parametrize(("distance", "moved"), [(3e-9, True), (3e-10, False)])
def test_a_jump_within_a_billionth_of_either_end_moves_no_step(distance, moved):
    assert stage_times([distance])[0] == pytest.approx(distance / 2 if moved else 1 / 8)
    assert stage_times([1 - distance])[-1] == pytest.approx(1 if moved else 7 / 8)


def test_the_nearest_boundary_moves_onto_a_jump():
    assert stage_times([0.4]) == pytest.approx([0.125, 0.325, 0.575, 0.875])
    assert stage_times([0.35]) == pytest.approx([0.175, 0.425, 0.625, 0.875])


@pytest.mark.parametrize(("level", "first"), [(3e-13, 0.1), (3e-12, 0.15)])
def test_the_rescaled_clock_is_idle_below_a_trillionth_of_its_peak(level, first):
    rate = Profile(np.array([0.0, 0.2, 0.2, 0.6, 0.6, 1.0]), 7 * np.array([1, 1, level, level, 1, 1]))
    assert stage_times([], rate, steps=2)[0] == pytest.approx(first)
