"""Which emulator applies a Hamiltonian's terms."""

import numpy as np

from scatter.emulation.matrix_emulator import MatrixEmulator
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.hamiltonians.models import Hamiltonian, as_terms, in_strings

Emulator = PauliEmulator | MatrixEmulator


def choose_emulator(
    hamiltonian: Hamiltonian, state: np.ndarray, model: str | None, allowance: float = np.inf
) -> Emulator:
    """The emulator of the terms of `model`, from `state`. Matrix terms drop tiny couplings within `allowance`."""
    if pauli := in_strings(hamiltonian, model):
        return PauliEmulator(pauli, state)
    return MatrixEmulator(as_terms(hamiltonian, model, np.flatnonzero(state), allowance), state)
