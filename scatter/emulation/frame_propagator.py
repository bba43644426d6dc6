"""The evolution under a Hamiltonian's frame and identity, between any two times, on a state of all the qubits."""

from itertools import pairwise

import numpy as np

from scatter.emulation.registers import check_commutation, split_frame
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, in_strings


class FramePropagator:
    """The time-ordered exp(-i ∫ (H0 + c) dt). Call it with a state, a start and a stop, which may be the earlier."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self._dimension, pauli = hamiltonian.dimension, in_strings(hamiltonian)
        self._identity = pauli.identity.integral() if pauli else None
        self._frame = frame = hamiltonian.frame
        if pauli and frame:
            self._registers, states = split_frame(pauli.strings, frame, pauli.duration), np.arange(pauli.dimension)
            check_commutation(pauli.strings, frame, self._registers, states)
            self._bases = [[each.diagonalise(piece) for each in self._registers] for piece in range(len(frame.static))]
            self._signs = pauli.strings.amplitudes(frame.diagonal_strings, states).real
            self._phases = frame.diagonal_coefficients().integral()

    def __call__(self, state: np.ndarray, start: float, stop: float) -> np.ndarray:
        state, start, stop = np.array(state, dtype=complex), float(start), float(stop)
        if state.shape != (self._dimension,):
            raise InputError(f"The state has shape {state.shape}. Give a vector of {self._dimension} amplitudes.")
        if self._identity is not None:
            state *= np.exp(-1j * (self._identity(stop) - self._identity(start)))
        if self._frame is None:
            return state
        switches = self._frame.switches
        inside = switches[(switches > min(start, stop)) & (switches < max(start, stop))]
        for first, last in pairwise([start, *(inside if start <= stop else inside[::-1]), stop]):
            state = self._static(state, int(self._frame.piece((first + last) / 2)), last - first)
        return state * np.exp(-1j * (self._signs @ (self._phases(stop) - self._phases(start))))

    def _static(self, state: np.ndarray, piece: int, duration: float) -> np.ndarray:
        for register, (energies, vectors) in zip(self._registers, self._bases[piece], strict=True):
            first = state.reshape(-1, 2**register.qubits, 2**register.shift).swapaxes(0, 1)
            levels = vectors.conj().T @ first.reshape(len(first), -1)
            evolved = vectors @ (np.exp(-1j * duration * energies)[:, None] * levels)
            state = evolved.reshape(first.shape).swapaxes(0, 1).ravel()
        return state
