"""The diagonal frame in every simulator, against the lab frame's exact evolution and against plain matrices."""

from functools import cache

import numpy as np
import pytest

from scatter import Dyson, Exact, ProductFormula, QDrift, simulate
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import Rotations
from scatter.jobs.prepare import prepare
from scatter.methods.circuits import to_cirq
from tests.collisions import recipe


@cache
def case():
    collision = prepare(recipe("H+", "He", "sto-3g", speed="1 a.u.", impact_parameter="1 bohr", separation="8 bohr"))
    state = collision.qubit_state()
    exact = simulate(collision.hamiltonian("lab"), state, Exact(1e-10)).states[0]
    assert abs(np.vdot(state, exact)) ** 2 < 0.95
    return collision, collision.hamiltonian("diagonal"), state, exact


def test_the_frame_holds_the_z_only_strings_and_nothing_else():
    collision, hamiltonian, _, _ = case()
    lab, z_only = collision.hamiltonian("lab"), ~hamiltonian.strings.flips.any(axis=1)
    assert np.array_equal(hamiltonian.active(), lab.active() & ~z_only)
    assert np.array_equal(hamiltonian.frame.diagonal != 0, lab.active() & z_only)
    assert np.array_equal(hamiltonian.without_frame().coefficients.series, lab.coefficients.series)


@pytest.mark.parametrize(
    ("method", "error"),
    [
        (Exact(1e-9), 1e-8),
        (Dyson(1e-7), 1e-7),
        (ProductFormula(4, 400), 1e-5),
        (QDrift(100_000, seed=1), 0.05),
        (QDrift(100_000, seed=1, model="lc"), 0.05),
    ],
)
def test_every_method_reaches_the_lab_frames_state(method, error):
    _, hamiltonian, state, exact = case()
    assert np.linalg.norm(simulate(hamiltonian, state, method).states[0] - exact) < error


def test_rotations_follow_plain_matrices_forwards_and_backwards():
    _, hamiltonian, state, _ = case()
    rng, strings = np.random.default_rng(0), hamiltonian.strings
    schedule = Rotations(
        rng.uniform(0, hamiltonian.duration, 30),
        rng.choice(np.flatnonzero(hamiltonian.active()), 30),
        rng.normal(size=30),
    )
    basis, integral = np.arange(len(state)), hamiltonian.frame.coefficients().integral()
    amplitudes = strings.amplitudes(np.arange(len(strings)), basis)
    expected, now = state, 0.0
    for time, term, angle in [*zip(*schedule, strict=True), (hamiltonian.duration, 0, 0.0)]:
        expected, now = expected * np.exp(-1j * amplitudes @ (integral(time) - integral(now))), time
        image = (amplitudes[:, term] * expected)[basis ^ strings.masks[0][term]]
        expected = np.cos(angle) * expected - 1j * np.sin(angle) * image
    found = PauliEmulator(hamiltonian, state).evolve([schedule])
    assert np.linalg.norm(found - hamiltonian.identity_phase() * expected) < 1e-11


def test_the_circuit_is_the_emulated_evolution():
    _, hamiltonian, state, _ = case()
    method = QDrift(6, seed=2)
    found = to_cirq(hamiltonian, method).unitary() @ state
    assert np.linalg.norm(found - simulate(hamiltonian, state, method).states[0]) < 1e-10
