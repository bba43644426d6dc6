"""Sampled Pauli rotations against Qulacs, the price of a frame, and the gain from a second core.

Each time is the best of a few repeats, after compilation.
"""

import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import qulacs
from threadpoolctl import threadpool_limits

import scatter
from benchmarks.timing import best, row, threads
from scatter.collision.collision import Collision
from scatter.emulation.draws import pauli_draws
from scatter.emulation.kernels.rotations import BLOCK, copy
from scatter.emulation.kernels.simd import aligned
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import MAX_CHUNK
from scatter.hamiltonians.models import as_terms
from scatter.jobs.prepare import prepare
from scatter.methods.method import Method
from scatter.numerics.compiler import kernel
from scatter.recipes.recipe import load_recipe

#: For each number of qubits: the steps that both sides apply, and the steps of a long run.
SIZES = {
    8: (400_000, 10_000_000),
    12: (60_000, 2_000_000),
    16: (6_000, 100_000),
    20: (600, 6_000),
}


@cache
def collision(qubits: int) -> Collision:
    """He²⁺ + He at 1 keV/u. The three bases have 2, 3 and 5 orbitals on a nucleus."""
    bases = {
        8: ("6-31g", "6-31g"),
        12: ("6-311g", "6-311g"),
        16: ("6-311g", "cc-pvdz"),
        20: ("cc-pvdz", "cc-pvdz"),
    }
    target, projectile = bases[qubits]
    return prepare(load_recipe("alpha-helium").changed({"target.basis": target, "projectile.basis": projectile}))


@cache
def helium() -> Collision:
    return prepare(load_recipe("helium"))


def qulacs_circuit(hamiltonian: scatter.PauliHamiltonian, schedule: Iterator) -> qulacs.QuantumCircuit:
    """The same gates, each in Qulacs's fastest form. Its qubit 0 is the lowest bit, and its angle -2θ."""
    qubits = hamiltonian.qubits
    circuit, gates = qulacs.QuantumCircuit(qubits), {}
    single = {1: qulacs.gate.RX, 2: qulacs.gate.RY, 3: qulacs.gate.RZ}
    for chunk in schedule:
        for term, angle in zip(chunk.terms.tolist(), chunk.angles.tolist(), strict=True):
            if (term, angle) not in gates:
                letters = hamiltonian.strings.letters[term, ::-1]
                where = np.flatnonzero(letters).tolist()
                if len(where) == 1:
                    gates[term, angle] = single[letters[where[0]]](where[0], -2 * angle)
                else:
                    gates[term, angle] = qulacs.gate.PauliRotation(where, letters[where].tolist(), -2 * angle)
            circuit.add_gate(gates[term, angle])
    return circuit


def against_qulacs(qubits: int, symmetric: bool = True) -> dict:
    """One shot on one thread, our sampling included.

    Qulacs's circuit building is left out, and so are our tables, which all shots of any length share.
    Their time is the extra key `setup_seconds`. Unless `symmetric`, the state is random and has no parity to use.
    """
    steps, _ = SIZES[qubits]
    hamiltonian, state = collision(qubits).hamiltonian("lab"), collision(qubits).qubit_state()
    if not symmetric:
        state = np.exp(2j * np.pi * np.random.default_rng(0).random(len(state))) / np.sqrt(len(state))
    method = scatter.QDrift(steps=steps)
    emulator, draws = PauliEmulator(hamiltonian, state), pauli_draws(hamiltonian, rescaled=True)
    draws = replace(draws, sampler=draws.sampler.with_steps(steps))
    circuit, register = qulacs_circuit(hamiltonian, draws.schedule(0, 0, MAX_CHUNK)), qulacs.QuantumState(qubits)
    with threads(1):
        found = scatter.simulate(hamiltonian, state, method).states[0]
        ours, theirs = best(lambda: emulator.evolve(draws.schedule(0, 0, MAX_CHUNK)), 7), np.inf
        for _ in range(3):
            register.load(state)
            theirs = min(theirs, best(lambda: circuit.update_quantum_state(register), 1))
        setup = best(lambda: (PauliEmulator(hamiltonian, state).prepare(), pauli_draws(hamiltonian, True)), 2)
    difference = float(np.linalg.norm(found - emulator.phase * register.get_vector()))
    work = f"{steps:,} sampled Pauli rotations, {qubits} qubits, one thread" + ("" if symmetric else ", no symmetry")
    return row(work, "Qulacs", ours, theirs, difference, 1e-9) | {"setup_seconds": setup}


def framed_step(steps: int = 10_000_000) -> dict:
    """What a frame adds to the time of a step.

    The two runs sample different terms, so their states differ. The `difference` is that of a short framed
    run from dense matrices applying the same samples.
    """
    lab, coulomb = (helium().hamiltonian(frame) for frame in ("lab", "coulomb"))
    state, method = helium().qubit_state(), scatter.QDrift(steps=steps)
    with threads(1):
        ours, theirs = (best(lambda h=h: scatter.simulate(h, state, method)) for h in (coulomb, lab))
    work = f"{steps:,} qDRIFT steps of helium in the Coulomb frame"
    return row(work, "our lab frame", ours, theirs, _framed_difference(coulomb, state), 1e-7)


def _framed_difference(hamiltonian: scatter.PauliHamiltonian, state: np.ndarray) -> float:
    rotations = next(scatter.QDrift(steps=2000).circuit(hamiltonian))
    terms = as_terms(hamiltonian, "lcu", np.flatnonzero(state))
    matrices = {
        string: terms.term(index).dense(np.eye(1, len(hamiltonian.strings), string)[0])
        for index, string in enumerate(np.flatnonzero(hamiltonian.active()))
    }
    vector, now = state[terms.states], 0.0
    for when, string, angle in zip(*rotations, strict=True):
        vector, now = terms.frame.evolve(vector, now, when), when
        vector = np.cos(angle) * vector - 1j * np.sin(angle) * matrices[string] @ vector
    expected = terms.embed(terms.frame.evolve(vector, now, hamiltonian.duration), len(state))
    return float(np.linalg.norm(PauliEmulator(hamiltonian, state).evolve([rotations]) - expected))


def two_cores(work: str, hamiltonian: scatter.PauliHamiltonian, state: np.ndarray, method: Method) -> dict:
    seconds, states = {}, {}
    for count in 1, 2:

        def simulate(count: int = count) -> None:
            states[count] = scatter.simulate(hamiltonian, state, method).states

        with threads(count), threadpool_limits(1):
            seconds[count] = best(simulate, 2)
    difference = float(np.abs(states[2] - states[1]).max())
    return row(work, "our 1 core", seconds[2], seconds[1], difference, 0.0)


def one_framed_shot() -> dict:
    pair, work = collision(20), "1 hybrid shot of 20 steps, 20 qubits in the Coulomb frame, on 2 cores"
    return two_cores(work, pair.hamiltonian(), pair.qubit_state(), scatter.Hybrid(20))


def rows() -> list[dict]:
    shots = scatter.QDrift(steps=6_000_000, shots=4)
    return [
        *map(against_qulacs, SIZES),
        *(against_qulacs(qubits, symmetric=False) for qubits in (12, 16)),
        framed_step(),
        two_cores("4 qDRIFT shots of helium on 2 cores", helium().hamiltonian(), helium().qubit_state(), shots),
        one_framed_shot(),
    ]


@kernel
def _copies(first: int, second: int, vectors: int, count: int) -> None:
    for _ in range(count):
        copy(first, second, vectors)
        first, second = second, first


def copy_seconds(amplitudes: int) -> float:
    """The least that a step could take: one copy of so many amplitudes within the first-level cache."""
    buffers, count = aligned((2, 4 * BLOCK), complex), 20_000
    seconds = best(lambda: _copies(buffers[0].ctypes.data, buffers[1].ctypes.data, BLOCK, count), 7)
    return seconds / count * amplitudes / (4 * BLOCK)


def scaling() -> list[dict]:
    """Whole calls of `simulate` in the lab frame on one thread, set-up included.

    `peak_bytes` is what the call allocates. `fraction_of_limit` is `copy_seconds` of the tapered state
    over the time of a step.
    """
    runs = [(8, 10**5), (8, 10**6), *((qubits, steps) for qubits, (_, steps) in SIZES.items()), (8, 10**8)]
    found = []
    for qubits, steps in sorted(runs):
        hamiltonian, state = collision(qubits).hamiltonian("lab"), collision(qubits).qubit_state()
        with threads(1):
            scatter.simulate(hamiltonian, state, scatter.QDrift(steps=10))
            tracemalloc.start()
            seconds = best(partial(scatter.simulate, hamiltonian, state, scatter.QDrift(steps=steps)), 1)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        limit = copy_seconds(PauliEmulator(hamiltonian, state).taper.size)
        found.append(
            {
                "qubits": qubits,
                "steps": steps,
                "ns_per_step": 1e9 * seconds / steps,
                "peak_bytes": peak,
                "fraction_of_limit": limit * steps / seconds,
            }
        )
    return found
