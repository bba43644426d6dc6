"""Each compiled path of the rotation engines against plain NumPy on the same schedule."""

import os
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest

from scatter.emulation import frame_tables
from scatter.emulation import pauli_emulator as engine
from scatter.emulation.kernels import rotations
from scatter.emulation.kernels.diagonal import phase_diagonal
from scatter.emulation.kernels.simd import aligned
from scatter.emulation.matrix_emulator import MatrixEmulator
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import Rotations
from scatter.emulation.shots import run_shots, without_drift
from scatter.errors import ComputationError, InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.models import as_terms
from scatter.numerics.operations import PER_SECOND
from scatter.numerics.parallel import Crew
from tests.emulation import plain_rotations as plain


def assert_twins(hamiltonian, state, schedule, threads=1):
    expected = plain.apply_schedule(hamiltonian, state, schedule)
    plain.assert_moved(state, expected)
    found = PauliEmulator(hamiltonian, state).evolve(schedule, threads)
    assert np.linalg.norm(found - expected) < 1e-12
    return found


@pytest.mark.parametrize("qubits", [1, 2, 3, 5, 10, 11, 13])
def test_rotations_match_plain_ones(qubits):
    hamiltonian = plain.waves(plain.random_labels(qubits, min(4**qubits - 1, 40), qubits), qubits)
    assert_twins(hamiltonian, plain.random_state(2**qubits, 1), plain.random_schedule(hamiltonian, 61, 2))


def test_batches_longer_than_a_plan_match_plain_rotations():
    labels = [*plain.random_labels(11, 20, 0, odds=(1, 0, 0, 1)), "XYZIIIIIIYX"]
    hamiltonian = plain.waves(labels, 0)
    assert_twins(hamiltonian, plain.random_state(2**11, 1), plain.random_schedule(hamiltonian, 600, 2, chunks=1))


def test_threads_on_one_state_change_no_bit(monkeypatch):
    monkeypatch.setattr(engine, "MIN_THREADED", 0)
    hamiltonian, state = plain.waves(plain.random_labels(13, 30, 3), 3), plain.random_state(2**13, 1)
    schedule = plain.random_schedule(hamiltonian, 40, 2)
    assert np.array_equal(assert_twins(hamiltonian, state, schedule, 3), assert_twins(hamiltonian, state, schedule))


@pytest.mark.parametrize(
    ("registers", "real", "tables"),
    [((4, 4), True, True), ((5, 2), False, True), ((2, 1, 3), True, True), ((3, 4), False, False)],
)
def test_threads_on_one_state_in_a_frame_change_no_bit(registers, real, tables, monkeypatch):
    """Each pass is shared out as for a large state. The rotations are not, since the state is less than a block."""
    hamiltonian = plain.framed(registers, 1, real, switches=(0.25,))
    monkeypatch.setattr(frame_tables, "MAX_TABLE_BYTES", frame_tables.MAX_TABLE_BYTES * tables)
    emulator = PauliEmulator(hamiltonian, state := plain.random_state(hamiltonian.dimension, 2))
    emulator.prepare()
    found = []
    for threads in 1, 2, 3, 7:
        buffers = aligned((2, emulator.taper.size), complex)
        emulator.taper.compress(state, buffers[0])
        with Crew(threads) as crew:
            emulator._pieces[1].evolve(
                buffers, 0.4, np.diff(hamiltonian.frame.strength.integral()([0.5, 0.9])[:, 0]), crew
            )
        found.append(emulator.taper.expand(buffers[0]))
    assert np.linalg.norm(found[0] - plain.frame_evolution(hamiltonian)(state, 0.5, 0.9)) < 1e-12
    assert all(np.array_equal(found[0], other) for other in found[1:])


@pytest.mark.parametrize("diagonal", [False, True])
def test_a_large_state_in_a_frame_evolves_as_a_small_one_on_any_threads(diagonal, monkeypatch):
    hamiltonian, state = plain.framed((5, 4, 3), 1, real=True), plain.random_state(2**12, 1)
    # The taper then starts from a basis state that gives some strings a sign.
    state[0] = 0
    if diagonal:
        only_z, curve = (
            ~hamiltonian.strings.flips.any(axis=1),
            plain.waves(hamiltonian.strings.labels(), 2).coefficients,
        )
        frame = Frame((), np.zeros(0), np.zeros((1, len(only_z))), 1.0 * only_z, curve.select(only_z))
        hamiltonian = replace(hamiltonian, frame=frame)
    schedule = plain.random_schedule(hamiltonian, 30, 2, ordered=False)
    fused = PauliEmulator(hamiltonian, state).evolve(schedule)
    plain.assert_moved(state, fused)
    monkeypatch.setattr(engine, "MIN_THREADED", 0)
    monkeypatch.setattr(engine, "MIN_UNFUSED", 2**12)
    one, three = (PauliEmulator(hamiltonian, state).evolve(schedule, threads) for threads in (1, 3))
    assert np.linalg.norm(one - fused) < 1e-12 and np.array_equal(one, three)


def test_phases_in_blocks_are_those_of_the_strings():
    rng, index = np.random.default_rng(0), np.arange(2**12)
    masks, angles, state = rng.integers(2**12, size=20), rng.normal(size=20), np.ones(2**12, dtype=complex)
    phase_diagonal(state, angles, masks, 0, 1)
    signs = np.where(np.bitwise_count(index[:, None] & masks) & 1, -1, 1)
    assert np.abs(state - np.exp(-1j * signs @ angles)).max() < 1e-13


@pytest.mark.parametrize(("shots", "expected"), [(1, [5]), (2, [2, 3]), (5, 5 * [1]), (7, [1, 1, 1, 1, 1, 2, 3])])
def test_the_last_shots_share_every_thread(shots, expected, monkeypatch):
    monkeypatch.setattr(numba, "get_num_threads", lambda: 5)
    offered = run_shots(lambda schedule, threads: threads, lambda shot: [], (shots, 1), 1, PER_SECOND, None)
    assert sorted(offered[:, 0].real) == expected


@pytest.mark.parametrize(("support", "bits"), [([0b10110100], 6), ([0b10110100, 0b10110101], 7)])
def test_taper_finds_both_spin_parities(support, bits):
    labels = [label for group in plain.hopping_labels([8], real=False) for label in group]
    hamiltonian, state = plain.waves(labels, 0), np.zeros(256, dtype=complex)
    state[support] = plain.random_state(len(support), 0)
    assert PauliEmulator(hamiltonian, state).taper.size == 2**bits
    assert_twins(hamiltonian, state, plain.random_schedule(hamiltonian, 80, 1))


def test_cos_and_sin_are_exact_to_round_off():
    angles = np.concatenate([np.linspace(-0.2, 0.2, 1001), [1e-300, 7.0, -1e6]])
    cos, sin = np.empty((2, len(angles)))
    rotations.cos_sin(angles, cos, sin)
    assert np.abs(cos - np.cos(angles)).max() < 3e-16
    assert np.abs(sin - np.sin(angles)).max() < 3e-16


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("registers", [(1, 1), (2, 2), (3, 3), (4, 4), (5, 2), (2, 1, 3), (6,)])
def test_frames_match_dense_exponentials(registers, real):
    hamiltonian = plain.framed(registers, 1, real, switches=(0.25, 0.5))
    state = plain.random_state(hamiltonian.dimension, 2)
    assert_twins(hamiltonian, state, plain.random_schedule(hamiltonian, 30, 3, ordered=False))


@pytest.mark.parametrize("energy", [1e-4, 3e-3, 0.1, 1.0, 30.0])
def test_each_series_for_the_frames_phases_reaches_round_off(energy):
    hamiltonian = plain.framed((4, 4), 1, True, couplings=["XIIIXIII", "IYIZIXII", "ZIIIIIIZ"], energy=energy)
    hamiltonian = replace(hamiltonian, frame=replace(hamiltonian.frame, diagonal=energy * hamiltonian.frame.diagonal))
    state = plain.basis_state(256, 0b11001100)
    assert PauliEmulator(hamiltonian, state).taper.size == 64
    assert_twins(hamiltonian, state, plain.random_schedule(hamiltonian, 60, 3))


def test_a_strong_diagonal_part_alone_takes_the_longest_series():
    hamiltonian = plain.framed((2, 2), 1, energy=1e-4)
    assert_twins(hamiltonian, plain.random_state(16, 0), plain.random_schedule(hamiltonian, 5, 3))


def test_a_drifted_norm_is_restored_and_a_lost_one_refused():
    state = plain.random_state(8, 0)
    assert np.abs(without_drift(1.0001 * state, state) - state).max() < 1e-15
    with pytest.raises(ComputationError, match=r"factor of 1\.01"):
        without_drift(1.01 * state, state)


def test_frames_too_large_for_tables_match_dense_exponentials(monkeypatch):
    monkeypatch.setattr(frame_tables, "MAX_TABLE_BYTES", 0)
    monkeypatch.delattr(frame_tables, "piece_tables")
    hamiltonian = plain.framed((3, 4), 1)
    assert_twins(hamiltonian, plain.basis_state(128, 37), plain.random_schedule(hamiltonian, 30, 3, ordered=False))


def test_noise_that_breaks_the_frames_symmetry_is_dropped():
    hamiltonian, state = plain.framed((2, 2), 1), plain.random_state(16, 0)
    static = hamiltonian.frame.static.copy()
    static[:, hamiltonian.strings.labels().index("XXII")] += 1e-10
    noisy = replace(hamiltonian, frame=replace(hamiltonian.frame, static=static))
    assert np.linalg.norm(PauliEmulator(noisy, state).evolve([]) - plain.apply_schedule(noisy, state, [])) < 2e-10


def test_frames_that_do_not_factorise_are_refused():
    hamiltonian, state = plain.framed((2, 2), 1), plain.random_state(16, 0)
    frame, labels = hamiltonian.frame, hamiltonian.strings.labels()
    for broken, message in [
        (replace(frame, registers=(1, 3)), "more than one register"),
        (replace(frame, diagonal=1.0 * np.isin(labels, "ZIZI")), "does not commute"),
        (replace(frame, diagonal=1.0 * np.isin(labels, "XXII")), "only I and Z"),
    ]:
        with pytest.raises(InputError, match=message):
            PauliEmulator(replace(hamiltonian, frame=broken), state).prepare()
    with pytest.raises(InputError, match="register of 13 qubits"):
        PauliEmulator(plain.framed((13,), 0), plain.basis_state(2**13))


@pytest.mark.parametrize("model", ["lc", "sparse", "whole"])
@pytest.mark.parametrize("frame", [False, True])
def test_matrix_terms_match_dense_exponentials(model, frame):
    hamiltonian, state = plain.framed((2, 2), 4), plain.random_state(16, 0)
    hamiltonian = hamiltonian if frame else hamiltonian.without_frame()
    terms, rng = as_terms(hamiltonian, model, np.arange(16)), np.random.default_rng(0)
    schedule = [Rotations(rng.uniform(0, 1, 30), rng.integers(len(terms), size=30), rng.normal(size=30))]
    expected = plain.apply_schedule(
        hamiltonian, state, schedule, lambda index, time: terms.term(index).dense(terms.coefficients(time))
    )
    plain.assert_moved(state, expected)
    assert np.linalg.norm(MatrixEmulator(terms, state).evolve(schedule) - expected) < 1e-12


def test_the_rotation_kernel_is_vector_code():
    # A cached kernel has no assembly to show, so this compiles a copy.
    fresh = numba.njit("void(i8, i8, i8, i8, i8, f8, f8, i8)")(rotations.rotate.py_func)
    signature = fresh.signatures[0]
    assert "llvm.fmuladd.v8f64" in fresh.inspect_llvm(signature)
    if "+avx512f" in fresh.targetctx.codegen().magic_tuple()[2]:
        lines = [line for line in fresh.inspect_asm(signature).splitlines() if "zmm" in line]
        assert any("vperm" in line for line in lines)
        assert any("vfmadd" in line for line in lines)


def test_rotations_are_right_on_a_processor_without_wide_vectors(tmp_path):
    script = """
import numpy as np
from scatter.emulation.kernels.rotations import rotate, workspace
source, target, scratch, index = np.arange(32.0) ** 2, np.zeros(32), workspace(), np.arange(32)
for flips in range(32):
    rotate(source.ctypes.data, target.ctypes.data, 4, flips, 21, 0.5, 2.0, scratch.ctypes.data)
    signs = np.where(np.bitwise_count(index & 21) & 1, -2, 2)
    print(np.array_equal(target, 0.5 * source + signs * source[index ^ flips]))
"""
    environment = os.environ | {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    output = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert output.stdout.split() == 32 * ["True"]
