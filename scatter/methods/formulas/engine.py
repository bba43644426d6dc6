"""What all product (Trotter) formulas share: their rotations, their emulation and the count of their work.

A step is a fixed number of stages. Each stage reads the coefficients at one time, where the frame also waits, and
rotates about the terms in a fixed order. A formula gives that order as a `Pattern`, and the times as its `Timing`.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from scatter.emulation.emulators import Emulator, choose_emulator
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import MAX_CHUNK, Rotations, chunk_size
from scatter.emulation.shots import run_shots
from scatter.emulation.term_norms import active_coefficients
from scatter.hamiltonians.models import Hamiltonian, round_off
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.terms import Terms
from scatter.methods.method import CircuitSize, Result, RotationMethod
from scatter.numerics import operations
from scatter.numerics.curve import Curve
from scatter.numerics.progress import Progress

# Finding the times of a block of steps has an overhead, which this many chunks share.
_CHUNKS_IN_A_BLOCK = 8


class Pattern(NamedTuple):
    """The rotations of one step. Stage s rotates about the terms `columns[s]`, each for its `shares` of the stage."""

    columns: np.ndarray
    shares: np.ndarray


class Timing(NamedTuple):
    """When a formula's stages fall.

    Attributes:
        steps: The number of steps.
        stages: Gives the times and the lengths of the stages of the steps in range(first, last): shape (steps, stages).
        error: A bound on the formula's error in the spectral norm, if the steps were chosen by one.
    """

    steps: int
    stages: Callable[[int, int], tuple[np.ndarray, np.ndarray]]
    error: float | None = None


class StagedFormula(RotationMethod):
    """A product formula over the terms of the Hamiltonian's own model."""

    @abstractmethod
    def _pattern(self, terms: int) -> Pattern:
        """Lay out one step for that many terms."""

    @abstractmethod
    def _count_steps(self, hamiltonian: Hamiltonian) -> int:
        """Count the steps, without placing them if that can be avoided."""

    @abstractmethod
    def _timing(self, hamiltonian: Hamiltonian, terms: PauliHamiltonian | Terms) -> Timing:
        """Place the steps, for a Hamiltonian whose `terms` are its own Pauli strings or are matrices."""

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Apply the formula. The result has a bound only if the steps were chosen by one."""
        emulator = choose_emulator(hamiltonian, state, None, allowance=0.0)
        if isinstance(emulator, PauliEmulator):
            timing = self._timing(hamiltonian, emulator.hamiltonian)
            terms, coefficients = active_coefficients(emulator.hamiltonian)
        else:
            timing = self._timing(hamiltonian, emulator.terms)
            terms, coefficients = np.arange(len(emulator)), None
        pattern = self._pattern(len(terms))
        stages, rotations = timing.steps * len(pattern.columns), timing.steps * pattern.columns.size
        emulator.prepare()
        states = run_shots(
            emulator.evolve,
            lambda shot: _schedule(timing, pattern, terms, coefficients, chunk_size(emulator.rotation_work())),
            (1, len(state)),
            rotations,
            timing.steps * _step_work(emulator, pattern),
            progress,
        )
        bound = None if timing.error is None else 2 * (timing.error + emulator.leak + round_off(hamiltonian, stages))
        calls = stages + len(hamiltonian.frame.switches) + 1 if hamiltonian.frame else 0
        return Result(states, timing.steps, bound, details={"rotations": rotations, "frame_calls": calls})

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of every stage's coefficients, rotations and call of the frame."""
        emulator = choose_emulator(hamiltonian, state, None, allowance=0.0)
        return self._count_steps(hamiltonian) * _step_work(emulator, self._pattern(len(emulator)))

    def circuit_size(self, hamiltonian: PauliHamiltonian) -> CircuitSize:
        """Count the rotations about every active string in every stage."""
        active, steps = hamiltonian.active(), self._count_steps(hamiltonian)
        columns = self._pattern(int(active.sum())).columns
        return CircuitSize(max(steps, 1), steps * columns.size, steps * len(columns), active.astype(float))

    def circuit(self, hamiltonian: PauliHamiltonian) -> Iterator[Rotations]:
        """Yield the formula's rotations."""
        terms, coefficients = active_coefficients(hamiltonian)
        timing = self._timing(hamiltonian, hamiltonian)
        return _schedule(timing, self._pattern(len(terms)), terms, coefficients, MAX_CHUNK)


def _schedule(
    timing: Timing, pattern: Pattern, terms: np.ndarray, coefficients: Curve | None, chunk: int
) -> Iterator[Rotations]:
    """Yield the rotations about `terms`, at most `chunk` at a time. Only Pauli strings have `coefficients`."""
    if not len(terms):
        return
    columns, shares = pattern
    places = columns + len(terms) * np.arange(len(columns))[:, None]
    block = max(1, _CHUNKS_IN_A_BLOCK * chunk // columns.size)
    for first in range(0, timing.steps, block):
        times, lengths = timing.stages(first, min(first + block, timing.steps))
        angles = lengths[..., None] * shares
        if coefficients is not None:
            angles *= coefficients(times).reshape(len(times), -1).take(places, axis=1)
        whole = np.repeat(times, len(shares)), np.tile(terms[columns].ravel(), len(times)), angles.ravel()
        for start in range(0, angles.size, chunk):
            yield Rotations(*(array[start : start + chunk] for array in whole))


def _step_work(emulator: Emulator, pattern: Pattern) -> float:
    stage = operations.STAGE + operations.STAGE_PER_TERM * len(emulator) + emulator.frame_call_work()
    rotation = operations.SCHEDULED_ROTATION + emulator.rotation_work()
    return len(pattern.columns) * stage + pattern.columns.size * rotation
