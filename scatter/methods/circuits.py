"""The circuit that a method of Pauli rotations applies, for Cirq and as OpenQASM."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from scatter.emulation.registers import Register, check_commutation, split_frame
from scatter.emulation.rotation_stream import Rotations, stretches
from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.models import Hamiltonian, check_hamiltonian, in_strings
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import X, Y
from scatter.hamiltonians.time_unit import in_moderate_units
from scatter.methods.given_rotations import GivenRotations
from scatter.methods.method import CircuitSize, Method, RotationMethod, has_own_rotations
from scatter.numerics import synthesis
from scatter.numerics.synthesis import Gate

if TYPE_CHECKING:
    import cirq

MAX_GATES = 500_000
MAX_REGISTER_QUBITS = 6
# The diagonal part is checked on this many random states, since there may be too many to list.
_CHECKED_STATES = 4096
# A Givens rotation's gates, with the phase that goes with it.
_GATES_PER_GIVENS = 7


def to_cirq(hamiltonian: Hamiltonian, method: Method, max_gates: int = MAX_GATES) -> cirq.Circuit:
    """Build the Cirq circuit of a product formula, or of the first shot of a random method.

    A Pauli rotation is a chain of CNOTs on each side of one Rz. A call of the frame is each register's evolution, by
    Shannon decomposition or for free fermions by Givens rotations, and a rotation about each diagonal string.

    Args:
        hamiltonian: A `PauliHamiltonian`.
        method: A `ProductFormula`, an `AdaptiveFormula`, a `Hybrid`, a `QDrift` in the lcu model, or a method
            of your own that defines `rotations`.
        max_gates: A circuit that would have more gates is refused before any work.

    Returns:
        A circuit that takes any state to the one that `simulate` returns for it, global phase included. It
        prepares no state. `LineQubit(0)` is qubit 0.
    """
    gates = _compile(hamiltonian, method, max_gates)
    import cirq

    return cirq.Circuit(gates.operations, cirq.global_phase_operation(np.exp(1j * gates.phase)))


def to_qasm(hamiltonian: Hamiltonian, method: Method, max_gates: int = MAX_GATES) -> str:
    """Write the circuit of `to_cirq` in OpenQASM 2.0, which has no global phase.

    Args:
        hamiltonian: A `PauliHamiltonian`.
        method: A `ProductFormula`, an `AdaptiveFormula`, a `Hybrid`, a `QDrift` in the lcu model, or a method
            of your own that defines `rotations`.
        max_gates: A circuit that would have more gates is refused before any work.

    Returns:
        A program in the gates of `qelib1.inc`, where `q[0]` is qubit 0. Qiskit makes that a state's lowest bit
        where ours is the highest: use `reverse_bits()` there.
    """
    gates = _compile(hamiltonian, method, max_gates)
    import cirq

    header = "Written by scatter. q[0] is the highest bit of a state."
    return str(cirq.QasmOutput(gates.operations, tuple(gates.qubits), header, precision=16))


def _compile(hamiltonian: Hamiltonian, method: Method, max_gates: int) -> _Gates:
    check_hamiltonian(hamiltonian)
    if (pauli := in_strings(hamiltonian)) is None:
        raise InputError("Only Pauli strings become gates. Export a PauliHamiltonian.")
    if isinstance(method, Method) and has_own_rotations(method):
        method = GivenRotations(method)
    else:
        pauli = in_moderate_units(pauli)
    if not isinstance(method, RotationMethod):
        raise InputError(f"{method!r} has no circuit. Give QDrift in the lcu model, Hybrid, or a product formula.")
    size, registers = method.circuit_size(pauli), _registers(pauli)
    _check_gates(pauli, size, registers, max_gates)
    gates, schedule = _Gates(pauli), method.circuit(pauli)
    if pauli.frame is None:
        for chunk in schedule:
            for term, angle in zip(chunk.terms, chunk.angles, strict=True):
                gates.rotate(pauli.strings.letters[term], angle)
    else:
        _add_framed(gates, pauli, pauli.frame, registers, schedule)
    return gates


def _registers(hamiltonian: PauliHamiltonian) -> list[Register]:
    frame = hamiltonian.frame
    if frame is None:
        return []
    if max(frame.registers, default=0) > MAX_REGISTER_QUBITS and not frame.quadratic:
        raise InputError(
            f"The frame has a register of {max(frame.registers)} qubits, and its evolution can be written as "
            f"gates on at most {MAX_REGISTER_QUBITS}. Export the lab frame."
        )
    registers = split_frame(hamiltonian.strings, frame, hamiltonian.duration)
    states = np.random.default_rng(0).integers(hamiltonian.dimension, size=_CHECKED_STATES)
    check_commutation(hamiltonian.strings, frame, registers, states)
    return registers


def _check_gates(hamiltonian: PauliHamiltonian, size: CircuitSize, registers: list[Register], limit: int) -> None:
    """Refuse on an estimate, before anything is sampled or decomposed."""
    strings, frame = hamiltonian.strings, hamiltonian.frame
    per_string = 2 * strings.weights - 1 + 2 * strings.flips.sum(axis=1)
    per_call = per_step = 0.0
    if frame is not None:
        per_call = float(per_string[frame.diagonal != 0].sum())
        per_call += sum(_register_gates(register, frame.quadratic) for register in registers)
    if hamiltonian.active().any():
        per_rotation = float(np.average(per_string, weights=size.frequency))
        per_step = (size.rotations * per_rotation + size.frame_calls * per_call) / size.steps
    fixed = per_call * (1 + len(frame.switches)) if frame else 0.0
    if (total := size.steps * per_step + fixed) > limit:
        fitting = int((limit - fixed) / per_step) if per_step else 0
        remedy = f"Take at most {fitting:,} steps" if fitting > 0 else "Use fewer qubits"
        raise InputError(
            f"The circuit would have about {total:,.0f} gates (the limit is "
            f"{limit:,}). {remedy}{', or export the lab frame' if frame else ''}."
        )


def _register_gates(register: Register, quadratic: bool) -> float:
    """About how many gates one evolution of the register takes."""
    qubits = register.qubits
    if quadratic:
        return qubits + _GATES_PER_GIVENS * qubits * (qubits - 1) / 2
    return 2.25 * 4**qubits - 3 * 2**qubits if register.flips else 2 ** (qubits + 1)


class _Gates:
    """A growing list of operations, and the global phase that they leave out."""

    def __init__(self, hamiltonian: PauliHamiltonian) -> None:
        import cirq

        self.qubits = cirq.LineQubit.range(hamiltonian.qubits)
        self.operations: list[cirq.Operation] = [cirq.I(qubit) for qubit in self.qubits]
        self.phase = float(np.angle(hamiltonian.identity_phase()))
        self._wrappers: dict[bytes, tuple[list[cirq.Operation], list[cirq.Operation], cirq.Qid]] = {}

    def rotate(self, letters: np.ndarray, angle: float) -> None:
        """Add the gates of exp(-i angle P), for the Pauli string P with these `letters`."""
        import cirq

        if not letters.any():
            self.phase -= angle
        elif angle:
            if (key := letters.tobytes()) not in self._wrappers:
                line = [self.qubits[index] for index in np.flatnonzero(letters)]
                cnots = [cirq.CNOT(qubit, line[-1]) for qubit in line[:-1]]
                into, back = self._basis_changes(letters, np.pi / 2), self._basis_changes(letters, -np.pi / 2)
                self._wrappers[key] = into + cnots, (back + cnots)[::-1], line[-1]
            prepare, undo, last = self._wrappers[key]
            self.operations += [*prepare, cirq.rz(2 * float(angle))(last), *undo]

    def extend(self, gates: Iterable[Gate]) -> None:
        """Add `gates`, less the rotations by zero."""
        import cirq

        fixed, rotations = {"h": cirq.H, "cx": cirq.CNOT, "cz": cirq.CZ}, {"ry": cirq.ry, "rz": cirq.rz}
        for name, qubits, angle in gates:
            if name == "phase":
                self.phase += angle
            elif name in fixed or angle:
                gate = fixed[name] if name in fixed else rotations[name](angle)
                self.operations.append(gate.on(*(self.qubits[index] for index in qubits)))

    def _basis_changes(self, letters: np.ndarray, angle: float) -> list[cirq.Operation]:
        """Return the gates that change each X and Y of a string into Z. The opposite `angle` changes them back."""
        import cirq

        changes = {X: cirq.H, Y: cirq.rx(angle)}
        return [changes[letter](qubit) for letter, qubit in zip(letters, self.qubits, strict=True) if letter in changes]


def _add_framed(
    gates: _Gates,
    hamiltonian: PauliHamiltonian,
    frame: Frame,
    registers: list[Register],
    schedule: Iterator[Rotations],
) -> None:
    letters, diagonal = hamiltonian.strings.letters, frame.diagonal_strings

    @cache
    def evolutions(piece: int) -> list[Callable[[float], Iterable[Gate]]]:
        return [_evolution(register, piece, hamiltonian.qubits, frame.quadratic) for register in registers]

    for chunk, piece, durations, phases in stretches(
        schedule, frame.switches, frame.diagonal_coefficients().integral()
    ):
        for term, angle, duration, frame_angles in zip(chunk.terms, chunk.angles, durations, phases.T, strict=True):
            if duration:
                for evolution in evolutions(piece):
                    gates.extend(evolution(duration))
                for index, frame_angle in zip(diagonal, frame_angles, strict=True):
                    gates.rotate(letters[index], frame_angle)
            if angle:
                gates.rotate(letters[term], angle)


def _evolution(register: Register, piece: int, width: int, quadratic: bool) -> Callable[[float], Iterable[Gate]]:
    """A function from a duration to the gates that evolve one `register` of a circuit of `width` qubits."""
    qubits = range(width - register.shift - register.qubits, width - register.shift)
    levels, vectors = register.diagonalise(piece)
    if not register.flips and not np.ptp(levels):
        return lambda duration: [Gate("phase", (), -levels[0] * duration)]
    if quadratic:
        return _free_evolution(register, piece, levels, qubits)
    if not register.flips:
        return lambda duration: synthesis.diagonal(-levels * duration, qubits)
    basis = vectors.toarray()
    return lambda duration: synthesis.shannon(_exponential(levels, basis, duration), qubits)


def _free_evolution(
    register: Register, piece: int, levels: np.ndarray, qubits: range
) -> Callable[[float], Iterable[Gate]]:
    """Return a function from a length of time to the gates that evolve a register of free fermions."""
    matrix, singles = register.matrices[piece], 1 << np.arange(register.qubits)[::-1]
    vacuum = matrix[0, 0].real
    energies, orbitals = np.linalg.eigh(matrix[singles][:, singles].toarray() - vacuum * np.eye(len(singles)))
    sums = vacuum + (np.arange(len(levels))[:, None] & singles > 0) @ energies
    if not np.allclose(np.sort(sums), np.sort(levels), rtol=0, atol=1e-9 * np.abs(levels).max()):
        raise InputError("The frame is marked as quadratic, but its levels are not free fermions'. Remove that mark.")
    return lambda duration: [
        Gate("phase", (), -vacuum * duration),
        *synthesis.free_fermions(_exponential(energies, orbitals, duration), qubits),
    ]


def _exponential(energies: np.ndarray, vectors: np.ndarray, duration: float) -> np.ndarray:
    return np.asarray(vectors * np.exp(-1j * energies * duration) @ vectors.conj().T)
