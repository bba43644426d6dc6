"""Symmetries that split a sector into blocks. Reflections are found from the integrals' zeros, never assumed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from scatter.electronic.determinants.strings import strings
from scatter.electronic.integrals.layout import Layout

#: Three mirror planes are the most that a geometry has.
_MAX_REFLECTIONS = 3


@dataclass(frozen=True)
class Symmetry:
    """Names one block of a sector.

    Bit k of an orbital's entry in `parities` is set if it is odd under reflection k, and `parity` says the same of
    the block's states. With as many α as β electrons, `exchange` is the sign that the amplitudes take when the two
    strings are swapped, (-1)^S for the total spin S; it is 0 if that symmetry is not used.
    """

    parities: tuple[int, ...]
    parity: int = 0
    exchange: int = 0


def reflections(layout: Layout, present: np.ndarray) -> tuple[int, ...]:
    """The orbitals' parities under the sign changes that keep every integral marked in `present` (layout.size,).

    An integral allows the sign changes that flip an even number of its orbitals. Each orbital starts with a sign
    change of its own, and each integral that forbids some of them removes one, by elimination modulo 2.
    """
    return _reflections(layout, present.tobytes())


@lru_cache(maxsize=4)
def _reflections(layout: Layout, flags: bytes) -> tuple[int, ...]:
    """Find `reflections` for flags that are given as bytes. Nearly all points of a sweep have the same ones."""
    present = np.frombuffer(flags, dtype=bool)
    changes = np.eye(layout.norb, dtype=bool)[1:]  # Flipping every orbital at once changes nothing.
    groups = [(layout.pairs, layout.h), (layout.strict_pairs, layout.coupling)]
    for orbitals, part in groups + ([(layout.quartets, layout.eri)] if layout.two_body else []):
        used = [index[present[part]] for index in orbitals]
        allowed: list[np.ndarray] = []
        while len(changes):
            change, changes = changes[0], changes[1:]
            broken = np.logical_xor.reduce([change[index] for index in used])
            if broken.any():
                witness = [index[broken.argmax()] for index in used]
                changes[np.logical_xor.reduce(changes[:, witness], axis=1)] ^= change
            else:
                allowed.append(change)
        changes = np.array(allowed, dtype=bool).reshape(-1, layout.norb)
    changes = changes[:_MAX_REFLECTIONS]
    return tuple((2 ** np.arange(len(changes)) @ changes).tolist())


def string_parities(parities: tuple[int, ...], count: int) -> np.ndarray:
    """The parity of each string of `count` electrons."""
    return np.bitwise_xor.reduce(np.array(parities)[strings(len(parities), count)], axis=1)


@dataclass(frozen=True, eq=False)
class SortedStrings:
    """The strings of `count` electrons of one spin, in classes of equal parity."""

    parities: tuple[int, ...]
    count: int

    @property
    def classes(self) -> int:
        return 1 << max(self.parities, default=0).bit_length()

    @cached_property
    def parity(self) -> np.ndarray:
        return string_parities(self.parities, self.count)

    @cached_property
    def members(self) -> list[np.ndarray]:
        """The strings of each class."""
        return [np.flatnonzero(self.parity == each) for each in range(self.classes)]

    @cached_property
    def starts(self) -> np.ndarray:
        """The position of each class's first string."""
        return np.cumsum([0, *map(len, self.members)])

    @cached_property
    def position(self) -> np.ndarray:
        """Each string's place once they are sorted by class."""
        return np.argsort(np.concatenate(self.members))

    @cached_property
    def rank(self) -> np.ndarray:
        """Each string's place in its class."""
        return self.position - self.starts[self.parity]


def split(
    state: np.ndarray, nelec: tuple[int, int], parities: tuple[int, ...], negligible: float
) -> dict[Symmetry, np.ndarray]:
    """A state's part in each block, over all determinants, without the parts whose norm is `negligible` or less."""
    parity = np.bitwise_xor.outer(*(string_parities(parities, count) for count in nelec))
    amplitudes = state.reshape(parity.shape)
    halves = {0: amplitudes}
    if nelec[0] == nelec[1]:
        halves = {sign: (amplitudes + sign * amplitudes.T) / 2 for sign in (1, -1)}
    return {
        Symmetry(parities, int(each), exchange): np.where(parity == each, half, 0).ravel()
        for exchange, half in halves.items()
        for each in np.flatnonzero(np.bincount(parity.ravel(), np.abs(half).ravel() ** 2) > negligible**2)
    }
