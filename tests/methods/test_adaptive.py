"""The adaptive formulas: their orders, their clock, and their bound."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

from scatter import (
    AdaptiveFormula,
    Exact,
    InputError,
    LinearCombination,
    PauliHamiltonian,
    ProductFormula,
    simulate,
)
from scatter.encoding.jordan_wigner import qubit_state
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.strings import PauliStrings
from scatter.methods.formulas import bound
from scatter.methods.formulas.local_error import local_error
from scatter.methods.formulas.schemes import SCHEMES
from scatter.numerics.curve import interpolate
from tests.collisions import final_state, shipped
from tests.emulation import plain_rotations as plain
from tests.hamiltonians import systems
from tests.hamiltonians.systems import UP

STEPS = np.array([24, 48, 96, 192])
orders = pytest.mark.parametrize("order", [1, 2, 4])


def miss(hamiltonian, state, exact, method):
    return np.linalg.norm(simulate(hamiltonian, state, method).states[0] - exact)


def whole(functions):
    return lambda time: sum(function(time) * systems.matrix(label) for label, function in functions.items())


def slope(hamiltonian, state, exact, order, steps=STEPS):
    systems.assert_moved(state, exact)
    errors = [miss(hamiltonian, state, exact, AdaptiveFormula(order, count)) for count in steps]
    return -np.polyfit(np.log(steps), np.log(errors), 1)[0]


@orders
def test_a_rotating_field_shows_the_order(order):
    hamiltonian, unitary = systems.rotating_field()
    assert slope(hamiltonian, UP, unitary @ UP, order) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("order", [2, 4])
def test_a_rosen_zener_pulse_shows_the_order(order):
    hamiltonian, flip = systems.rosen_zener()
    states = [simulate(hamiltonian, UP, AdaptiveFormula(order, count)).states[0] for count in 4 * STEPS]
    errors = [abs(abs(state[1]) ** 2 - flip) for state in states]
    assert -np.polyfit(np.log(STEPS), np.log(errors), 1)[0] == pytest.approx(order, abs=0.2)


@orders
@pytest.mark.parametrize("system", [systems.framed, lambda: systems.random_system(1)], ids=["frame", "signs change"])
def test_frames_and_corners_keep_the_order(system, order):
    assert slope(system().hamiltonian, *system().problem(), order, 4 * STEPS) == pytest.approx(order, abs=0.2)


@orders
def test_matrix_terms_keep_the_order(order):
    x, y, z = map(systems.matrix, "XYZ")
    terms = [lambda t: 0.45 * (np.cos(t) * x + np.sin(t) * y) + 0.2 * t * z, lambda t: (0.65 - 0.2 * t) * z]
    hamiltonian, exact = LinearCombination.from_functions(terms, 3.0), systems.rotating_field()[1] @ UP
    assert slope(hamiltonian, UP, exact, order) == pytest.approx(order, abs=0.1)
    assert 2 * miss(hamiltonian, UP, exact, method := AdaptiveFormula(order, error=0.01)) < 0.01
    assert simulate(hamiltonian, UP, method).bound <= 0.01


@pytest.mark.parametrize("declared", [False, True])
def test_jumps_and_idle_stretches_keep_the_order(declared):
    def gated(before, after):
        return lambda t: np.where(t < 0.713, before + t, np.where(t < 1.107, 0.0, after))

    functions = {"X": gated(1.0, -0.6), "Z": gated(0.3, 2.0)}
    hamiltonian = PauliHamiltonian.from_functions(functions, 2.0, breakpoints=[0.713, 1.107] if declared else [])
    exact = plain.exact_unitary(hamiltonian) @ UP
    assert 3.8 < slope(hamiltonian, UP, exact, 4, STEPS // 2 + 8) < 4.6
    assert 2 * miss(hamiltonian, UP, exact, AdaptiveFormula(4, error=1e-6)) < 1e-6


@orders
def test_the_cost_stays_flat_as_a_pulse_narrows(order):
    measured, guaranteed = [], []
    for width in (0.1, 1e-4):
        pulses = {"XI": systems.gaussian(width, 1 - width / 2, 1.2), "ZY": systems.gaussian(width, 1 + width / 2, 0.9)}
        hamiltonian, state = PauliHamiltonian.from_functions(pulses, 2.0, breakpoints=[1.0]), np.eye(4)[0]
        exact = systems.evolution(whole(pulses), 1 + width * np.array([-9, -3, 0, 3, 9])) @ state
        measured.append(miss(hamiltonian, state, exact, AdaptiveFormula(order, 100)) ** (1 / order))
        guaranteed.append(AdaptiveFormula(order, 1).guaranteed_steps(hamiltonian, state, 1e-4))
    assert measured[1] == pytest.approx(measured[0], rel=0.15)
    assert guaranteed[1] == pytest.approx(guaranteed[0], rel=0.4)
    assert miss(hamiltonian, state, exact, ProductFormula(order, 60)) > 0.5


def test_a_large_constant_term_draws_no_steps_from_a_pulse():
    hamiltonian = PauliHamiltonian.from_functions({"Z": 20.0, "X": systems.gaussian(0.2, 50.0)}, 100.0)
    starts, _ = local_error(hamiltonian, 2).mesh(200).intervals(0, 200)
    assert np.mean(np.abs(starts - 50) < 1.5) > 0.95


def test_steps_stay_within_the_frames_period_where_v_matters():
    clock = local_error(shipped("proton-hydrogen").hamiltonian(), 2)
    too_long = []
    for each in (clock, replace(clock, resonant=0 * clock.resonant)):
        starts, stops = each.mesh(60).intervals(0, 60)
        striding = (stops - starts) * np.interp(starts, clock.rate.times, clock.resonant) > 1.5
        too_long.append(clock.rate((starts + stops)[striding] / 2).max())
    assert too_long[0] < 0.8 * too_long[1]


@pytest.mark.parametrize("frame", ["lab", "interaction", "coulomb", "diagonal"])
def test_a_collision_converges_in_every_frame(frame):
    collision = shipped("proton-hydrogen")
    hamiltonian, state = collision.hamiltonian(frame), collision.qubit_state()
    exact = simulate(hamiltonian, state, Exact(1e-9)).states[0]
    assert slope(hamiltonian, state, exact, 2, 16 * STEPS[:3]) == pytest.approx(2, abs=0.2)


def test_each_scheme_meets_its_order_conditions_and_no_more():
    for order, scheme in SCHEMES.items():
        lower = (each for size in range(1, order + 1) for each in product(range(order), repeat=size))
        assert max(scheme.error_constant(each) for each in lower if sum(each) + len(each) <= order) < 1e-14
        assert max(scheme.error_constants.values()) > 1e-4
    # Lie's λ²/2; Strang's λ³/9; and the midpoint rule's 1/24 of a second derivative, on two halves.
    assert SCHEMES[1].error_constants[0, 0] == pytest.approx(1 / 2)
    assert SCHEMES[2].error_constants[0, 0, 0] == pytest.approx(1 / 9)
    assert SCHEMES[2].error_constants[2,] == pytest.approx(2 / 24 / 4)


@orders
@pytest.mark.parametrize("seed", [0, 1, 2, "frame"])
def test_the_bound_holds_and_is_within_reach_of_the_error(seed, order):
    system = systems.framed() if seed == "frame" else systems.random_system(seed, qubits=2, strings=4)
    error = {1: 0.05, 2: 1e-3, 4: 1e-7}[order]
    runs = [
        simulate(system.hamiltonian, state, AdaptiveFormula(order, error=error))
        for state in np.eye(4 + 4 * (seed == "frame"))
    ]
    distance = 2 * np.linalg.norm(np.array([run.states[0] for run in runs]).T - system.unitary, 2)
    assert distance <= runs[0].bound <= error
    assert (runs[0].bound / distance) ** (1 / order) < {1: 300, 2: 30, 4: 30}[order]


@pytest.mark.parametrize("order", [2, 4])
def test_the_bound_is_nearly_met_where_only_quadrature_errs(order):
    hamiltonian = PauliHamiltonian.from_functions({"X": lambda t: 1e-3 * np.exp(t)}, 1.0)
    angle = 1e-3 * (np.e - 1)
    result = simulate(hamiltonian, UP, AdaptiveFormula(order, error={2: 1e-9, 4: 1e-12}[order]))
    distance = 2 * np.linalg.norm(result.states[0] - [np.cos(angle), -1j * np.sin(angle)])
    assert result.bound / {2: 1.5, 4: 1e3}[order] < distance <= result.bound


@orders
def test_the_bound_counts_a_fast_frame(order):
    """A weak constant V errs only because the frame turns it."""
    edges, rate, coupling = np.array([0.0, 1.0]), 40.0, 0.01
    zero = interpolate(np.zeros_like, edges)
    frame = Frame((1,), np.zeros(0), np.array([[0.0, rate]]), np.zeros(2), zero)
    constant = interpolate(lambda times: np.outer(np.ones_like(times), [coupling, 0.0]), edges)
    hamiltonian = PauliHamiltonian(PauliStrings.from_labels("XZ"), constant, zero, frame)
    exact = expm(-1j * (rate * systems.matrix("Z") + coupling * systems.matrix("X"))) @ UP
    result = simulate(hamiltonian, UP, AdaptiveFormula(order, error=1e-5))
    assert 1e-6 * result.bound < 2 * np.linalg.norm(result.states[0] - exact) <= result.bound <= 1e-5


def test_helium_reaches_its_phase_in_a_tenth_of_the_rescaled_formulas_rotations():
    collision = shipped("helium")
    exact = qubit_state(collision.states.sector, final_state(collision))
    result = simulate(collision.hamiltonian(), collision.qubit_state(), AdaptiveFormula(4, 6500))
    assert 0 < np.linalg.norm(result.states[0] - exact) < 0.0045
    assert result.details["rotations"] < 3.9e7 and result.details["frame_calls"] < 2**20


@orders
def test_taylors_remainder_covers_a_term_beyond_the_leading_one(order):
    """V = x^(order + 1) X about a step's middle has no leading error, and the remainder must cover its quadrature."""
    scheme, sizes = SCHEMES[order], np.eye(7)[:, [order + 1]]
    leading, remainder = bound._step_error(scheme, sizes)[:2, 0]
    integral = 0.5 ** (order + 1) / (order + 2)
    assert leading == 0
    assert remainder == pytest.approx(np.abs(scheme.lengths) @ np.abs(scheme.times - 0.5) ** (order + 1) + integral)


def test_a_guarantee_skips_the_empty_flight_and_counts_what_it_skips():
    hamiltonian = PauliHamiltonian.from_functions({"X": 1e-4, "Z": 1e-4}, 2.0)
    result = simulate(hamiltonian, UP, AdaptiveFormula(2, error=0.01))
    assert result.steps == result.details["rotations"] == 0
    assert result.bound == pytest.approx(8e-4, rel=1e-3)


@pytest.mark.parametrize("settings", [{}, {"steps": 2, "error": 0.1}, {"steps": 0}, {"error": 2.0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        AdaptiveFormula(2, **settings)
