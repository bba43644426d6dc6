"""A user's `Method.rotations`, checked and handed to the emulator and to the export of circuits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import MAX_CHUNK, Rotations
from scatter.emulation.shots import check_shots
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, in_strings
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.checks import check_count
from scatter.methods.method import CircuitSize, Method, Result, RotationMethod
from scatter.numerics.progress import Progress

#: The operations of a user's Python for each item that it yields, with those of checking the item.
_ITEM = 3e4
#: A time may lie outside the evolution by this share of the duration, which is round-off.
_ROUND_OFF = 1e-9


@dataclass
class _Tally:
    """Counts of one shot so far: the `items` yielded, the rotations about each string, and the frame's `moves`."""

    by_string: np.ndarray
    items: int = 0
    moves: int = 0
    time: float = 0.0

    def frame_calls(self, hamiltonian: PauliHamiltonian) -> int:
        """Count the frame's evolutions: to each new time, to each of its switches, and on to the end."""
        return self.moves + len(hamiltonian.frame.switches) + 1 if hamiltonian.frame else 0


@dataclass(frozen=True)
class GivenRotations(RotationMethod):
    """The algorithm of a `method` that defines `rotations`. Shot k depends on its `seed` and k alone."""

    method: Method

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Emulate each shot. The counts in `details` are means over the shots."""
        pauli, shots = self._in_strings(hamiltonian), self._setting("shots", 1)
        check_shots(shots, len(state))
        emulator, states, counts = PauliEmulator(pauli, state, every_string=True), [], []
        for shot in range(shots):
            tally = _Tally(np.zeros(len(pauli.strings)))
            states.append(emulator.evolve(self._schedule(pauli, shot, tally)))
            counts.append((tally.by_string.sum(), tally.frame_calls(pauli)))
            if progress:
                progress((shot + 1) / shots)
        rotations, calls = np.mean(counts, axis=0).tolist()
        return Result(
            np.array(states), self._setting("steps", 1), details={"rotations": rotations, "frame_calls": calls}
        )

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of the first shot, for every shot."""
        pauli = self._in_strings(hamiltonian)
        emulator, tally = PauliEmulator(pauli, state, every_string=True), self._counted(pauli)
        emulation = tally.by_string.sum() * emulator.rotation_work() + tally.moves * emulator.frame_call_work()
        # A method that yields nothing must still use up its budget as its steps grow.
        return self._setting("shots", 1) * (_ITEM * max(tally.items, self._setting("steps", 1)) + emulation)

    def circuit_size(self, hamiltonian: PauliHamiltonian) -> CircuitSize:
        """Count the first shot's rotations."""
        tally = self._counted(hamiltonian)
        rotations = int(tally.by_string.sum())
        return CircuitSize(self._setting("steps", 1), rotations, tally.moves, tally.by_string + (not rotations))

    def circuit(self, hamiltonian: PauliHamiltonian) -> Iterator[Rotations]:
        """Yield the first shot's rotations."""
        return self._schedule(hamiltonian, 0, _Tally(np.zeros(len(hamiltonian.strings))))

    @property
    def _name(self) -> str:
        return type(self.method).__name__

    def _setting(self, name: str, least: int) -> int:
        return check_count(name, getattr(self.method, name, least), least)

    def _in_strings(self, hamiltonian: Hamiltonian) -> PauliHamiltonian:
        if (pauli := in_strings(hamiltonian)) is None:
            raise InputError(f"{self._name} rotates about Pauli strings. Give it a PauliHamiltonian, or define run.")
        return pauli

    def _counted(self, hamiltonian: PauliHamiltonian) -> _Tally:
        tally = _Tally(np.zeros(len(hamiltonian.strings)))
        for _ in self._schedule(hamiltonian, 0, tally):
            pass
        return tally

    def _schedule(self, hamiltonian: PauliHamiltonian, shot: int, tally: _Tally) -> Iterator[Rotations]:
        """Yield one shot's rotations in chunks, less those by an angle of zero, and count them in the `tally`."""
        for times, strings, angles in self._gathered(hamiltonian, shot, tally):
            self._check(hamiltonian, times, strings, angles)
            kept = np.flatnonzero(angles)
            times = np.clip(times[kept].astype(float), 0.0, hamiltonian.duration)
            whole = Rotations(times, strings[kept].astype(np.int64), angles[kept].astype(float))
            tally.by_string += np.bincount(whole.terms, minlength=len(tally.by_string))
            tally.moves += int(np.count_nonzero(np.diff(times, prepend=tally.time)))
            tally.time = times[-1] if len(times) else tally.time
            for start in range(0, len(times), MAX_CHUNK):
                yield Rotations(*(array[start : start + MAX_CHUNK] for array in whole))

    def _gathered(self, hamiltonian: PauliHamiltonian, shot: int, tally: _Tally) -> Iterator[list[np.ndarray]]:
        """Join the user's items into arrays of times, strings and angles that are long enough to emulate quickly."""
        items = self.method.rotations(hamiltonian, np.random.default_rng([self._setting("seed", 0), shot]))
        if items is None:
            raise InputError(f"{self._name}.rotations returned nothing. Make it yield (time, string, angle).")
        waiting, size = [], 0
        for item in items:
            try:
                # A copy, since the method may change its arrays in place before the next item.
                times, strings, angles = (array.flatten() for array in np.broadcast_arrays(*item))
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"{self._name}.rotations must yield (time, string, angle): three numbers, or arrays of one length."
                ) from error
            tally.items, size = tally.items + 1, size + len(times)
            if len(times):
                waiting.append((times, strings, angles))
            if size >= MAX_CHUNK:
                yield [np.concatenate(column) for column in zip(*waiting, strict=True)]
                waiting, size = [], 0
        if waiting:
            yield [np.concatenate(column) for column in zip(*waiting, strict=True)]

    def _check(self, hamiltonian: PauliHamiltonian, times: np.ndarray, strings: np.ndarray, angles: np.ndarray) -> None:
        """Refuse what the emulator's kernels, which check nothing, would turn into a wrong state."""
        gave, count, duration = f"{self._name}.rotations gave", len(hamiltonian.strings), hamiltonian.duration
        if strings.dtype.kind not in "iu" or strings.min() < 0 or strings.max() >= count:
            raise InputError(
                f"{gave} a string that is not an integer from 0 to {count - 1}. Yield (time, string, angle), where "
                "string is a position in hamiltonian.strings.labels()."
            )
        if angles.dtype.kind not in "iuf" or not np.isfinite(angles).all():
            raise InputError(f"{gave} an angle that is not a finite real number. Yield θ for exp(-iθP).")
        if times.dtype.kind not in "iuf" or not np.all(np.abs(times / duration - 0.5) <= 0.5 + _ROUND_OFF):
            raise InputError(
                f"{gave} a time that is not between 0 and {duration:g}. Keep to the Hamiltonian's duration."
            )
