"""The hybrid against its two parents, a plain twin on density matrices, and Runge-Kutta."""

from dataclasses import replace

import numpy as np
import pytest

from scatter import AdaptiveFormula, Hybrid, InputError, LinearCombination, PauliHamiltonian, simulate
from scatter.emulation.term_norms import active_coefficients
from scatter.hamiltonians.norms.kinds import curve_norm
from scatter.methods.formulas.bound import guarantee, smoothness
from scatter.methods.formulas.local_error import local_error
from scatter.methods.formulas.mesh import Mesh
from scatter.methods.hybrid.guarantee import _ranges, formula_error_on, hybrid_guarantee
from scatter.methods.hybrid.split import Split
from scatter.methods.hybrid.tally import bounding_tally, estimated_tally, frame_cost
from scatter.methods.hybrid.tuning import Tuner
from scatter.methods.prediction import infidelity_constants
from scatter.numerics.curve import Curve
from tests.emulation import plain_rotations as plain

pytestmark = pytest.mark.filterwarnings("error::scatter.errors.AccuracyWarning")


def with_a_tail(hamiltonian, large=3, scale=0.02):
    """All but a few of the strings become small, as in a molecule."""
    curve = hamiltonian.coefficients
    scales = np.where(np.arange(curve.components) < large, 1.0, scale)
    return replace(hamiltonian, coefficients=Curve(curve.edges, curve.series * scales))


LAB = with_a_tail(plain.waves(plain.random_labels(3, 40, 0), 0, offset=0.3))
FRAMED = with_a_tail(plain.framed((2, 1), 1, couplings=plain.random_labels(3, 40, 1), energy=1.0, offset=0.3))
CASES = {"lab": LAB, "frame": FRAMED}
STATE = plain.random_state(8, 0)
UNITARIES = {name: plain.exact_unitary(hamiltonian) for name, hamiltonian in CASES.items()}


def infidelities(result, exact):
    return 1 - np.abs(result.states @ exact.conj()) ** 2


def averaged_channel(hamiltonian, steps, angle):
    """The definition, as a matrix on flattened density matrices; and the samples' count and squared angles."""
    matrices = np.array([plain.matrix(label) for label in hamiltonian.strings.labels()])
    evolve, unit = plain.frame_evolution(hamiltonian), np.eye(hamiltonian.dimension, dtype=complex)

    def conjugation(unitary):
        return np.kron(unitary, unitary.conj())

    def turn(string, by):
        return conjugation(np.cos(by) * unit - 1j * np.sin(by) * matrices[string])

    def waiting(start, stop):
        return conjugation(np.array([evolve(column, start, stop) for column in unit]).T)

    channel, now, samples, squares = conjugation(unit), 0.0, 0, 0.0
    for times, lengths in zip(*local_error(hamiltonian, 2).mesh(steps).stages(2, 0, steps), strict=True):
        both = hamiltonian.coefficients(times) * lengths[:, None]
        small = np.abs(both).max(axis=0) <= angle
        for time, angles, direction in zip(times, both, (1, -1), strict=True):
            weight = np.abs(angles[small]).sum()
            count = int(np.ceil(weight / angle))
            sample = sum(
                abs(angles[k]) / weight * turn(k, np.sign(angles[k]) * weight / count) for k in np.flatnonzero(small)
            )
            factors = [*(turn(k, angles[k]) for k in np.flatnonzero(~small)), np.linalg.matrix_power(sample, count)]
            for factor in [waiting(now, time), *factors[::direction]]:
                channel = factor @ channel
            now, samples, squares = time, samples + count, squares + weight**2 / count
    return waiting(now, hamiltonian.duration) @ channel, samples, squares


@pytest.mark.parametrize("name", CASES)
def test_with_no_samples_it_is_the_adaptive_formula(name):
    ours, formula = (simulate(CASES[name], STATE, each) for each in (Hybrid(20, 0, shots=2), AdaptiveFormula(2, 20)))
    plain.assert_moved(STATE, formula.states[0])
    assert np.abs(ours.states - formula.states).max() < 1e-13 and len(ours.states) == 2
    assert ours.details["samples"] == 0
    assert formula.details.items() <= ours.details.items()


def test_with_no_large_strings_it_has_the_error_of_qdrift():
    hamiltonian = plain.waves(plain.random_labels(3, 60, 2), 2, size=0.1, offset=1.0)
    result = simulate(hamiltonian, STATE, Hybrid(40, 0.006, shots=150))
    assert result.details["samples"] == result.details["rotations"]
    expected = infidelity_constants(hamiltonian, STATE)[0] / result.details["samples"]
    assert infidelities(result, plain.exact_unitary(hamiltonian) @ STATE).mean() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("name", CASES)
def test_the_shots_average_to_the_defined_channel(name):
    """The steps are so long that the order of the rotations shows."""
    hamiltonian = with_a_tail(CASES[name], scale=2.5)
    channel, samples, squares = averaged_channel(hamiltonian, 2, 0.04)
    result = simulate(hamiltonian, STATE, Hybrid(2, 0.04, shots=400))
    assert 0 < samples == result.details["samples"] < result.details["rotations"]
    assert Hybrid(2, 0.04)._split(hamiltonian)[0].counts().squares == pytest.approx(squares)
    expected = channel @ np.outer(STATE, STATE.conj()).ravel()
    distance = np.linalg.norm((result.states.T @ result.states.conj()).ravel() / 400 - expected)
    assert distance < 2 * np.sqrt(2 * squares / 400)


def test_each_string_is_drawn_in_proportion_to_its_signed_angle():
    split = Hybrid(1, 0.02)._split(LAB)[0]
    totals, shots = np.zeros((2, 40)), 500
    for row, schedule in [(0, replace(split, angle=0.0).schedule(0, 0, 99))] + [
        (1, split.schedule(0, k, 7)) for k in range(shots)
    ]:
        for chunk in schedule:
            np.add.at(totals[row], chunk.terms, chunk.angles / shots**row)
    assert np.abs(totals[1] - totals[0]).max() < 0.003 < np.median(np.abs(totals[0]))


def test_a_shot_depends_on_its_seed_and_number_alone():
    three, two, other = (simulate(FRAMED, STATE, Hybrid(5, 0.01, *each)).states for each in ((3, 4), (2, 4), (2, 5)))
    assert np.array_equal(three[:2], two)
    assert min(np.linalg.norm(two[0] - two[1]), np.linalg.norm(two[0] - other[0])) > 1e-3


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("steps", "angle"), [(3, 0.02), (25, 0.003)])
def test_the_bound_covers_the_distance_between_the_channels(name, steps, angle):
    """The trace distance of the two channels' Choi states is at most their diamond-norm distance."""
    channel, _, squares = averaged_channel(CASES[name], steps, angle)
    difference = channel - np.kron(UNITARIES[name], UNITARIES[name].conj())
    choi = difference.reshape(8, 8, 8, 8).transpose(0, 2, 1, 3).reshape(64, 64) / 8
    bound = simulate(CASES[name], STATE, Hybrid(steps, angle)).bound
    assert squares < np.abs(np.linalg.eigvalsh(choi)).sum() < bound
    assert bound - simulate(CASES[name], STATE, Hybrid(steps, 0)).bound == pytest.approx(4 * squares)


@pytest.mark.parametrize("steps", [1, 7, 40, 300])
def test_the_formulas_share_of_the_bound_is_near_its_error_where_no_steps_cancel(steps):
    hamiltonian = PauliHamiltonian.from_functions({"X": 0.2, "Z": 0.15}, 1.0)
    result = simulate(hamiltonian, [1, 0], Hybrid(steps, 0))
    distance = 2 * np.linalg.norm(result.states[0] - plain.exact_unitary(hamiltonian)[:, 0])
    assert distance < result.bound < 20 * distance


def test_a_step_across_an_edge_is_bounded_by_its_variation_and_its_weight():
    """One step over 0.1 (t + [t > 0.4]) X, which varies by 0.2 and reaches 0.2."""
    hamiltonian = PauliHamiltonian.from_samples({"X": [0, 0.04, 0.14, 0.2]}, [0, 0.4, 0.4, 1], interpolation="linear")
    jumps = curve_norm(hamiltonian, "alpha-1").roughness.jumps
    found = formula_error_on(Mesh(np.array([0.0, 1.0]), np.ones(1)), smoothness(hamiltonian).cuts[-1], jumps)
    assert found == pytest.approx(0.2 + 0.2**2 / 4, rel=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_an_error_sets_the_steps_and_the_angle(name):
    result = simulate(CASES[name], STATE, Hybrid(error=0.02, shots=4))
    assert 0.015 < result.bound <= 0.02
    assert 0 < infidelities(result, UNITARIES[name] @ STATE).mean() < result.bound / 2
    assert (
        result.details["rotations"]
        < simulate(CASES[name], STATE, AdaptiveFormula(2, error=0.02)).details["rotations"] / 2
    )


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("error", [0.1, 1e-3])
@pytest.mark.parametrize("knows_strings", [True, False])
def test_a_guarantee_bounds_the_counts_of_its_run(name, error, knows_strings):
    (strings, curve), smooth = active_coefficients(CASES[name]), smoothness(CASES[name])
    found = hybrid_guarantee(smooth, error, len(strings), 0.0, curve if knows_strings else None)
    counts = Split(found.mesh, found.angle, strings, curve).counts()
    assert 2 * found.formula_error + 4 * counts.squares <= found.error <= error
    assert counts.rotations <= found.rotations <= len(strings) * guarantee(smooth, 2, error / 2).stages
    assert found.rotations < 1.3 * counts.rotations or not knows_strings


def test_a_string_that_may_be_small_counts_in_full_towards_the_bound():
    """Ten stages of two strings, whose angles lie within (0.1, 0.4) and (0.01, 0.02)."""
    options = bounding_tally(np.array([10.0]), np.array([[0.1, 0.01]]), np.array([[0.4, 0.02]]))
    for angle, sampled in (0.05, 0.02), (0.2, 0.22), (0.41, 0.42):
        assert np.interp(angle, options.angles, options.noise) == pytest.approx(10 * angle * sampled, rel=0.03)


def test_each_coefficient_stays_within_its_range_on_a_cell():
    edges = np.linspace(0, 1, 65)
    least, most = _ranges(LAB.coefficients, edges)
    sizes = np.abs(LAB.coefficients(np.linspace(edges[:-1], edges[1:], 30)))
    assert np.all(least <= sizes.min(axis=0) + 1e-12) and np.all(sizes.max(axis=0) <= most + 1e-12)
    assert (most - least).sum() < 1.1 * np.ptp(sizes, axis=0).sum()


def test_a_dearer_frame_is_called_less_often():
    (strings, curve), smooth = active_coefficients(FRAMED), smoothness(FRAMED)
    free, dear = (hybrid_guarantee(smooth, 0.01, len(strings), cost, curve) for cost in (0.0, 1e3))
    assert dear.stages < free.stages and dear.rotations > free.rotations
    assert (frame_cost(LAB.frame), frame_cost(FRAMED.frame)) == (0, 10)


@pytest.mark.parametrize("name", CASES)
def test_tuned_settings_give_the_predicted_infidelity_for_less_than_the_formula(name):
    exact = UNITARIES[name] @ STATE
    choice = Tuner(CASES[name], STATE, exact).choose(3e-3)
    result = simulate(CASES[name], STATE, choice.method(shots=150))
    assert 2.5e-3 < choice.infidelity <= 3e-3
    assert choice.formula_infidelity + result.details["sampling_infidelity"] == pytest.approx(choice.infidelity)
    assert choice.cost == result.details["rotations"] + 2 * choice.steps * frame_cost(CASES[name].frame)
    assert infidelities(result, exact).mean() == pytest.approx(choice.infidelity, rel=0.2)
    formulas = (simulate(CASES[name], STATE, AdaptiveFormula(2, steps)) for steps in range(1, 99))
    fewest = next(each for each in formulas if infidelities(each, exact)[0] <= 3e-3)
    assert result.details["rotations"] < 0.8 * fewest.details["rotations"]


def test_a_few_stages_stand_for_many():
    split = Hybrid(1000, 2e-5)._split(FRAMED)[0]
    counts, options = split.counts(), estimated_tally(split.mesh, split.coefficients)
    found = [np.interp(split.angle, options.angles, each) for each in (options.rotations, options.noise)]
    assert found == pytest.approx([counts.rotations, counts.infidelity], rel=0.03)


def test_more_steps_alone_lower_the_error():
    coarse, fine = (simulate(LAB, STATE, Hybrid(steps, shots=40)) for steps in (20, 200))
    assert 0 < coarse.details["samples"] < coarse.details["rotations"]
    assert (
        infidelities(fine, UNITARIES["lab"] @ STATE).mean() < infidelities(coarse, UNITARIES["lab"] @ STATE).mean() / 5
    )


@pytest.mark.parametrize("method", [Hybrid(3), Hybrid(error=0.01)])
def test_with_nothing_but_a_frame_it_is_exact(method):
    idle = replace(FRAMED, coefficients=Curve(FRAMED.coefficients.edges, 0 * FRAMED.coefficients.series))
    result = simulate(idle, STATE, method, lambda fraction: None)
    assert np.linalg.norm(result.states[0] - plain.exact_unitary(idle) @ STATE) < 1e-9 and result.bound < 1e-9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "exactly one"),
        ({"steps": 3, "error": 0.1}, "exactly one"),
        ({"steps": 0}, "steps is 0"),
        ({"error": 0.1, "angle": 0.1}, "its own angle"),
        *(({"steps": 3, "angle": angle}, "angle is") for angle in (-1, np.nan, np.inf, "0.1", True)),
        ({"steps": 3, "shots": 0}, "shots is 0"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Hybrid(**settings)


def test_matrices_are_refused():
    with pytest.raises(InputError, match="PauliHamiltonian"):
        simulate(LinearCombination.from_functions([np.eye(2)], 1.0), [1, 0], Hybrid(3))
