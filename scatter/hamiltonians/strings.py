"""A fixed list of Pauli strings."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.errors import InputError

LETTERS = "IXYZ"
X, Y, Z = (LETTERS.index(letter) for letter in "XYZ")
MAX_MASK_QUBITS = 62


@dataclass(frozen=True, eq=False)
class PauliStrings:
    """Pauli strings: `letters[l, q]` indexes `LETTERS` for string l on qubit q. Qubit 0 is a state's highest bit."""

    letters: np.ndarray

    @classmethod
    def from_labels(cls, labels: Iterable[str]) -> PauliStrings:
        labels = list(labels)
        if not labels:
            raise InputError("A Hamiltonian needs at least one Pauli string, such as 'XI'.")
        for label in labels:
            if not isinstance(label, str) or not label or set(label) - set(LETTERS):
                raise InputError(f"{label!r} is not a Pauli string. Write one of I, X, Y, Z for each qubit.")
            if len(label) != len(labels[0]):
                raise InputError(f"{label!r} and {labels[0]!r} differ in length. Pad the shorter one with I.")
        return cls(np.array([[LETTERS.index(letter) for letter in label] for label in labels], dtype=np.uint8))

    @classmethod
    def from_masks(cls, x: np.ndarray, z: np.ndarray, qubits: int) -> PauliStrings:
        """Return the strings that have X or Y on the bits `x` of a state's index, and Y or Z on the bits `z`."""
        shifts = np.arange(qubits - 1, -1, -1)
        return cls(np.array([[0, Z], [X, Y]], dtype=np.uint8)[x[:, None] >> shifts & 1, z[:, None] >> shifts & 1])

    def __len__(self) -> int:
        return len(self.letters)

    @property
    def qubits(self) -> int:
        return self.letters.shape[1]

    @property
    def flips(self) -> np.ndarray:
        """Where a string has X or Y: shape (strings, qubits)."""
        return (self.letters == X) | (self.letters == Y)

    @property
    def weights(self) -> np.ndarray:
        """How many qubits each string acts on."""
        return np.count_nonzero(self.letters, axis=1)

    def flip_groups(self) -> np.ndarray:
        """A number for each string, from 0 up, shared by the strings that flip the same qubits."""
        packed = np.ascontiguousarray(np.packbits(self.flips, axis=1))
        return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]

    def labels(self) -> list[str]:
        text = np.frombuffer(LETTERS.encode(), dtype=np.uint8)[self.letters]
        return [row.tobytes().decode() for row in text]

    def select(self, which: np.ndarray) -> PauliStrings:
        return PauliStrings(self.letters[which])

    @cached_property
    def masks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(x, z, phase) for each string, such that P|j⟩ = phase (-1)^popcount(j & z) |j ^ x⟩."""
        if self.qubits > MAX_MASK_QUBITS:
            raise InputError(
                f"States of {self.qubits} qubits cannot be indexed (the limit is {MAX_MASK_QUBITS}). "
                "Norms and costs need no state."
            )
        bits = 1 << np.arange(self.qubits - 1, -1, -1, dtype=np.int64)
        phase = np.array([1, 1j, -1, -1j])[np.count_nonzero(self.letters == Y, axis=1) % 4]
        return self.flips @ bits, ((self.letters == Y) | (self.letters == Z)) @ bits, phase

    def amplitudes(self, which: np.ndarray, states: np.ndarray) -> np.ndarray:
        """⟨j ^ x_l|P_l|j⟩ for the basis states j and the strings l in `which`: shape (states, strings)."""
        _, z, phase = self.masks
        return np.where(np.bitwise_count(states[:, None] & z[which]) & 1, -phase[which], phase[which])
