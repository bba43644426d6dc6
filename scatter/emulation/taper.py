"""The basis states that Pauli rotations can reach: a coset of the GF(2) span of their bit flips."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.hamiltonians.strings import PauliStrings

#: The bits of an amplitude's index that lie within one vector.
AMPLITUDE_BITS = 2
#: The kernels take four vectors at a time.
MIN_BITS = AMPLITUDE_BITS + 2
#: -iP as a signed permutation of the real vector v = (Re ψ_0, Im ψ_0, Re ψ_1, …):
#: (-iP v)[J] = sign (-1)^popcount(J & signs) v[J ^ flips].
GENERATOR = np.dtype([("flips", np.int64), ("signs", np.int64), ("sign", np.int64)])


def extend(basis: Sequence[int], masks: np.ndarray) -> list[int]:
    """The masks that `basis`, itself built by this function, lacks to span all of `masks`.

    No mask has the highest bit of an earlier one, so reducing by each in turn gives coordinates.
    """
    rest, found = np.asarray(masks, dtype=np.int64), []
    for mask in basis:
        rest = np.minimum(rest, rest ^ mask)
    while len(rest := rest[rest != 0]):
        found.append(int(rest.min()))
        rest = np.minimum(rest, rest ^ found[-1])
    return found


@dataclass(frozen=True, eq=False)
class Taper:
    """Amplitude j belongs to the basis state `offset` ^ (XOR of `masks[i]` over the set bits i of j).

    For electrons this removes the two spin parities. A zero mask is padding: amplitudes with its bit
    set stay zero. `order` lists the other bits in the order in which they reduce a mask.
    """

    qubits: int
    offset: int
    masks: tuple[int, ...]
    order: tuple[int, ...]

    @classmethod
    def spanning(
        cls, qubits: int, flips: np.ndarray, support: np.ndarray, groups: Sequence[Sequence[int]] = ()
    ) -> Taper:
        """The smallest coset that holds `support` and is closed under `flips` and `groups`.

        The masks of `groups` (each from `extend`, on qubits of its own) become consecutive bits,
        starting at `AMPLITUDE_BITS`.
        """
        grouped = [mask for group in groups for mask in group]
        others = extend(grouped, np.concatenate([flips, support ^ support[0]]))
        masks = (others + AMPLITUDE_BITS * [0])[:AMPLITUDE_BITS] + grouped + others[AMPLITUDE_BITS:]
        masks += (MIN_BITS - len(masks)) * [0]
        return cls(qubits, int(support[0]), tuple(masks), tuple(map(masks.index, grouped + others)))

    @property
    def size(self) -> int:
        return 1 << len(self.masks)

    @property
    def vectors(self) -> int:
        return self.size >> AMPLITUDE_BITS

    @cached_property
    def states(self) -> np.ndarray:
        """The basis state of each amplitude."""
        states = np.array([self.offset])
        for mask in self.masks:
            states = np.concatenate([states, states ^ mask])
        return states

    @cached_property
    def _unpadded(self) -> np.ndarray | slice:
        padding = sum(1 << bit for bit, mask in enumerate(self.masks) if not mask)
        return np.flatnonzero(np.arange(self.size) & padding == 0) if padding else slice(None)

    def compress(self, state: np.ndarray, amplitudes: np.ndarray) -> None:
        """Write a full state into zeroed `amplitudes`."""
        amplitudes[self._unpadded] = state[self.states[self._unpadded]]

    def expand(self, amplitudes: np.ndarray) -> np.ndarray:
        """The full state of `amplitudes`."""
        state = np.zeros(1 << self.qubits, dtype=complex)
        state[self.states[self._unpadded]] = amplitudes[self._unpadded]
        return state

    def coordinates(self, flips: np.ndarray) -> np.ndarray:
        """The bits of the amplitude index that each of `flips` changes. They must lie in the span."""
        local = np.zeros_like(flips)
        for bit in self.order:
            reduced = np.minimum(flips, flips ^ self.masks[bit])
            local |= (reduced != flips).astype(np.int64) << bit
            flips = reduced
        return local

    def signs(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(z', σ) such that (-1)^popcount(states[j] & z) = σ (-1)^popcount(j & z')."""
        local = np.zeros_like(z)
        for bit, mask in enumerate(self.masks):
            local |= _parity(z & mask) << bit
        return local, 1 - 2 * _parity(z & self.offset)

    def generators(self, strings: PauliStrings) -> np.ndarray:
        """Each string as a `GENERATOR`. Multiplying by i is one more flip and one more sign, on the lowest bit."""
        x, z, phase = strings.masks
        flips, (signs, sign) = self.coordinates(x), self.signs(z)
        factor = -1j * phase * sign * (1 - 2 * _parity(flips & signs))
        imaginary = factor.imag != 0
        overall = np.rint(factor.real - factor.imag).astype(np.int64)
        generators = np.empty(len(strings), GENERATOR)
        generators["flips"], generators["signs"] = 2 * flips + imaginary, 2 * signs + imaginary
        generators["sign"] = overall
        return generators


def _parity(bits: np.ndarray) -> np.ndarray:
    return np.bitwise_count(bits).astype(np.int64) & 1
