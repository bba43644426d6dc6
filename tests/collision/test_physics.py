"""Whole collisions against independent values, and their invariances."""

from functools import cache

import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from scatter.collision.collision import Collision
from scatter.collision.outcome import final_channels
from scatter.encoding.jordan_wigner import qubit_state
from scatter.encoding.path import path_integrals
from scatter.jobs.prepare import prepare
from scatter.methods.dyson import Dyson
from scatter.methods.exact import Exact
from scatter.methods.qdrift import QDrift
from scatter.methods.simulate import simulate
from scatter.methods.tuning.trial import Trial
from scatter.recipes.schema import FRAMES
from scatter.trajectories.prescribed import straight_line
from scatter.trajectories.trajectory import Nuclei
from tests.collisions import final_counts, final_state, recipe, shipped


@cache
def trial(name, frame, short=False):
    """A `short` collision takes a tenth of the time, which spares the other frames most of their samples."""
    collision = shipped(name)
    if short:
        collision = prepare(collision.recipe.changed({"collision.energy": "9 keV/u", "collision.separation": "7 bohr"}))
    exact = qubit_state(collision.states.sector, final_state(collision, 1e-11))
    assert abs(np.vdot(exact, collision.qubit_state())) ** 2 < 0.9
    return Trial(collision.hamiltonian(frame), collision.qubit_state(), exact)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("alpha-helium", [0.88865, 0.00045, 0.11089]), ("proton-hydrogen", [0.28819, 0.71181])],
)
def test_probabilities_match_a_separate_implementation(name, expected):
    assert final_counts(shipped(name)) == pytest.approx(expected, abs=2e-5)


def test_the_exact_propagator_agrees_with_qutip():
    collision = shipped("helium-ion-helium")
    hamiltonian = qutip.QobjEvo(lambda t: qutip.Qobj(collision.states.sector.dense(collision.path.integrals(t))))
    options = {"atol": 1e-12, "rtol": 1e-12, "nsteps": 10**6, "method": "vern9"}
    solved = qutip.sesolve(
        hamiltonian, qutip.Qobj(collision.initial_state), [0, collision.trajectory.duration], options=options
    )
    assert final_counts(collision)[2] > 0.2
    assert np.linalg.norm(final_state(collision, 1e-6) - solved.final_state.full().ravel()) < 1e-6


@pytest.mark.parametrize("projectile", ["H+", "He2+"])
def test_probabilities_have_a_limit_at_zero_impact_parameter(projectile):
    capture = [
        final_counts(prepare(recipe(projectile, "H", "cc-pvdz", energy="2 keV/u", impact_parameter=f"{b} bohr")))[1]
        for b in (1e-2, 3e-3, 1e-3, 3e-4)
    ]
    steps = np.abs(np.diff(capture))
    assert steps[0] > 2 * steps[1] > 4 * steps[2]
    assert steps[2] < 1e-3


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.floats(0.1, 0.6), st.floats(0.3, 3.0))
def test_swapping_target_and_projectile_changes_nothing(speed, impact):
    one, other = (
        final_counts(prepare(recipe(*pair, speed=f"{speed!r} a.u.", impact_parameter=f"{impact!r} bohr")))
        for pair in (("H+", "He"), ("He", "H+"))
    )
    assert one[1] > 1e-7
    assert one == pytest.approx(other[::-1], abs=1e-7)


def test_a_start_2000_bohr_away_does_not_step_over_the_collision():
    near = shipped("proton-hydrogen")
    far = prepare(near.recipe.changed({"collision.separation": "2000 bohr"}))
    assert final_counts(far) == pytest.approx(final_counts(near), abs=1e-3)


@pytest.mark.parametrize("pair", [("He2+", "H"), ("H+", "He")])
def test_rotating_and_shifting_a_collision_changes_nothing(pair):
    collision = prepare(recipe(*pair, "cc-pvdz", energy="8 keV/u", impact_parameter="1 bohr", separation="12 bohr"))
    start, rotation = collision.trajectory.start, Rotation.from_rotvec([0.4, -1.1, 0.7])
    moved = straight_line(
        Nuclei(
            start.masses,
            1,
            rotation.apply(start.positions) + np.array([3, -2, 5]),
            rotation.apply(start.velocities) + 0.1,
        )
    )
    turned = Collision(collision.recipe, collision.states, moved, path_integrals(collision.states.system, moved, 1e-8))
    expected = final_channels(collision, final_state(collision))
    assert sum(value for channel, value in expected.items() if channel.process != "elastic") > 0.05
    assert sum(expected.values()) == pytest.approx(1, abs=1e-7)
    assert final_channels(turned, final_state(turned)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("frame", FRAMES)
def test_qdrift_converges_as_one_over_steps_under_its_bound(frame):
    case = trial("alpha-helium", frame, short=frame != "coulomb")
    steps = (case.constants["qdrift"] * np.array([10, 25, 60])).astype(int)
    records = [case.compare(QDrift(int(count), shots=24 if frame == "coulomb" else 12, seed=1)) for count in steps]
    infidelities = [record.infidelity for record in records]
    assert np.polyfit(np.log(steps), np.log(infidelities), 1)[0] == pytest.approx(-1, abs=0.2)
    assert all(record.infidelity < record.infidelity_bound for record in records)
    assert np.mean(infidelities * steps) == pytest.approx(case.constants["qdrift"], rel=0.15)


@pytest.mark.parametrize("error", [1e-2, 1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("frame", FRAMES)
def test_dyson_meets_the_requested_error(frame, error):
    record = trial("alpha-helium", frame).compare(Dyson(error))
    assert record.error < error
    assert record.success_probability > 1 - 2 * error


@pytest.mark.parametrize("name", ["helium-ion-helium", "proton-hydrogen", "lithium-ion-hydrogen"])
def test_the_pauli_hamiltonian_evolves_as_the_determinants_do(name):
    collision = shipped(name)
    state = simulate(collision.hamiltonian(), collision.qubit_state(), Exact(1e-9)).states[0]
    assert np.linalg.norm(state - qubit_state(collision.states.sector, final_state(collision))) < 1e-7
