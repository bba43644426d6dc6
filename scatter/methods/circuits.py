"""The circuit that a qDRIFT shot or a product formula applies, for Cirq and as OpenQASM."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import hadamard

from scatter.emulation.registers import Register, check_commutation, split_frame
from scatter.emulation.rotation_stream import Rotations, stretches
from scatter.errors import ComputationError, InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.models import Hamiltonian, check_hamiltonian
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.method import CircuitSize, Method, RotationMethod

if TYPE_CHECKING:
    import cirq

MAX_GATES = 500_000
MAX_REGISTER_QUBITS = 6
_X, _Y, _Z = 1, 2, 3


def to_cirq(hamiltonian: Hamiltonian, method: Method, max_gates: int = MAX_GATES) -> cirq.Circuit:
    """The circuit of shot 0 of an LCU qDRIFT, or of a product formula. `LineQubit(0)` is qubit 0.

    It takes any state to the one that `simulate` returns for it, global phase included, and prepares
    none. A Pauli rotation is a ladder of CNOTs around one Rz. The frame's evolution is each register's
    eigenbasis, by Shannon decomposition, around Z rotations.
    """
    gates = _compile(hamiltonian, method, max_gates)
    import cirq

    return cirq.Circuit(gates.operations, cirq.global_phase_operation(np.exp(1j * gates.phase)))


def to_qasm(hamiltonian: Hamiltonian, method: Method, max_gates: int = MAX_GATES) -> str:
    """The circuit of `to_cirq` in OpenQASM 2.0, which has no global phase. `q[0]` is qubit 0.

    Qiskit makes `q[0]` a state's lowest bit where ours is the highest: use `reverse_bits()` there.
    """
    gates = _compile(hamiltonian, method, max_gates)
    import cirq

    header = "Written by scatter. q[0] is the highest bit of a state."
    return str(cirq.QasmOutput(gates.operations, tuple(gates.qubits), header, precision=16))


def _compile(hamiltonian: Hamiltonian, method: Method, max_gates: int) -> _Gates:
    check_hamiltonian(hamiltonian)
    if not isinstance(hamiltonian, PauliHamiltonian):
        raise InputError("Only Pauli strings become gates. Export a PauliHamiltonian.")
    if not isinstance(method, RotationMethod):
        raise InputError(f"{method!r} has no circuit. Give QDrift in the lcu model, or a ProductFormula.")
    size, registers = method.circuit_size(hamiltonian), _registers(hamiltonian)
    _check_gates(hamiltonian, size, registers, max_gates)
    schedule = method.circuit(hamiltonian)
    gates, letters = _Gates(hamiltonian), hamiltonian.strings.letters
    if hamiltonian.frame is None:
        for chunk in schedule:
            for term, angle in zip(chunk.terms, chunk.angles, strict=True):
                gates.rotate(letters[term], angle)
    else:
        _framed(gates, hamiltonian, hamiltonian.frame, registers, schedule)
    return gates


def _registers(hamiltonian: PauliHamiltonian) -> list[Register]:
    frame = hamiltonian.frame
    if frame is None:
        return []
    if max(frame.registers) > MAX_REGISTER_QUBITS:
        raise InputError(
            f"The frame has a register of {max(frame.registers)} qubits, and its evolution can be written as "
            f"gates on at most {MAX_REGISTER_QUBITS}. Export the lab frame."
        )
    registers = split_frame(hamiltonian.strings, frame, hamiltonian.duration)
    # Random states stand for all, of which there may be too many to list.
    states = np.random.default_rng(0).integers(hamiltonian.dimension, size=4096)
    check_commutation(hamiltonian.strings, frame, registers, states)
    return registers


def _check_gates(hamiltonian: PauliHamiltonian, size: CircuitSize, registers: list[Register], limit: int) -> None:
    """Refuse on an estimate, before anything is sampled or decomposed."""
    letters = hamiltonian.strings.letters
    sizes = (
        2 * np.count_nonzero(letters, axis=1) - 1 + 2 * (letters == _X).sum(axis=1) + 2 * (letters == _Y).sum(axis=1)
    )
    active = hamiltonian.active()
    steps, calls, rotations, odds = size.steps, size.frame_calls, size.rotations, size.frequency
    per_step = rotations / steps * float(sizes @ odds / odds.sum()) if active.any() else 0.0
    per_call = 0.0
    if hamiltonian.frame is not None:
        per_call = float(sizes[hamiltonian.frame.diagonal != 0].sum())
        for register in registers:
            per_call += (register.qubits - 1) * 2**register.qubits + 1
            per_call += 2.6 * 4**register.qubits * bool(register.flips)
    per_step += per_call * calls / steps * active.any()
    if steps * per_step + per_call > limit:
        fitting = int((limit - per_call) / per_step) if per_step else 0
        remedy = f"Take at most {fitting:,} steps" if fitting > 0 else "Use fewer qubits"
        raise InputError(
            f"The circuit would have about {steps * per_step + per_call:,.0f} gates (the limit is "
            f"{limit:,}). {remedy}{', or export the lab frame' if registers else ''}."
        )


class _Gates:
    """A growing list of operations, and the global phase that they leave out."""

    def __init__(self, hamiltonian: PauliHamiltonian) -> None:
        import cirq

        self.qubits = cirq.LineQubit.range(hamiltonian.qubits)
        self.operations: list[cirq.Operation] = [cirq.I(qubit) for qubit in self.qubits]
        self.phase = float(np.angle(hamiltonian.identity_phase()))
        self._ladders: dict[bytes, tuple[list[cirq.Operation], list[cirq.Operation], cirq.Qid]] = {}

    def rotate(self, letters: np.ndarray, angle: float) -> None:
        """exp(-i angle P) for the string with these `letters`."""
        import cirq

        if not letters.any():
            self.phase -= angle
        elif angle:
            if (key := letters.tobytes()) not in self._ladders:
                line = [self.qubits[index] for index in np.flatnonzero(letters)]
                turns = {_X: cirq.H, _Y: cirq.rx(np.pi / 2)}
                ladder = [
                    turns[letter](qubit) for letter, qubit in zip(letters, self.qubits, strict=True) if letter in turns
                ]
                ladder += [cirq.CNOT(qubit, line[-1]) for qubit in line[:-1]]
                self._ladders[key] = ladder, _inverse(ladder), line[-1]
            ladder, undo, last = self._ladders[key]
            self.operations += [*ladder, cirq.rz(2 * float(angle))(last), *undo]


@dataclass(frozen=True, eq=False)
class _Eigenbasis:
    """One static piece as W (Σ_k energies[k] Z-string k) W†, with W† as the gates `into` and W as `back`."""

    into: list[cirq.Operation]
    back: list[cirq.Operation]
    letters: np.ndarray
    energies: np.ndarray


def _framed(
    gates: _Gates,
    hamiltonian: PauliHamiltonian,
    frame: Frame,
    registers: list[Register],
    schedule: Iterator[Rotations],
) -> None:
    letters, diagonal = hamiltonian.strings.letters, np.flatnonzero(frame.diagonal)
    eigenbasis = cache(lambda piece: _eigenbasis(gates.qubits, registers, piece))
    for chunk, piece, intervals, phases in stretches(schedule, frame.switches, frame.strength.integral()):
        for term, angle, interval, phase in zip(chunk.terms, chunk.angles, intervals, phases, strict=True):
            if interval:
                basis = eigenbasis(piece)
                gates.operations += basis.into
                for string, energy in zip(basis.letters, basis.energies, strict=True):
                    gates.rotate(string, energy * interval)
                gates.operations += basis.back
                for index in diagonal:
                    gates.rotate(letters[index], frame.diagonal[index] * phase)
            if angle:
                gates.rotate(letters[term], angle)


def _eigenbasis(qubits: list[cirq.Qid], registers: list[Register], piece: int) -> _Eigenbasis:
    back, letters, energies = [], [], []
    for register in registers:
        own = slice(len(qubits) - register.shift - register.qubits, len(qubits) - register.shift)
        levels, unitary = register.diagonalise(piece)
        if register.flips:
            back += _decompose(qubits[own], unitary.toarray())
        weights = hadamard(len(levels)) @ levels / len(levels)
        kept = np.flatnonzero(np.abs(weights) > 1e-15 * np.abs(levels).max())
        strings = np.zeros((len(kept), len(qubits)), dtype=np.uint8)
        strings[:, own] = _Z * (kept[:, None] >> np.arange(register.qubits)[::-1] & 1)
        letters.append(strings)
        energies.append(weights[kept])
    return _Eigenbasis(_inverse(back), back, np.concatenate(letters), np.concatenate(energies))


def _decompose(qubits: list[cirq.Qid], unitary: np.ndarray) -> list[cirq.Operation]:
    """Gates for the eigenvectors `unitary`, each up to a phase, which cancels between W and W†."""
    import cirq

    rng = np.random.default_rng(0)
    # Cirq's decomposition can lose accuracy on degenerate input. Random phases lift the degeneracy.
    for attempt in range(6):
        phased = unitary * np.exp(2j * np.pi * rng.random(len(unitary)) * bool(attempt))
        try:
            operations = list(cirq.quantum_shannon_decomposition(qubits, phased, atol=1e-11))
        except (ValueError, ArithmeticError):
            continue
        if np.abs(cirq.Circuit(operations).unitary(qubits) - phased).max() < 1e-10:
            return [operation for operation in operations if operation.qubits]
    raise ComputationError(
        f"Cirq could not decompose the eigenbasis of a {len(qubits)}-qubit register accurately. Export the lab frame."
    )


def _inverse(operations: list[cirq.Operation]) -> list[cirq.Operation]:
    import cirq

    own_inverse = cirq.H, cirq.CNOT, cirq.CZ
    return [each if each.gate in own_inverse else cirq.inverse(each) for each in reversed(operations)]
