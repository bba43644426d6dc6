"""Strings, the occupied orbitals of one spin, and the operators that act on that spin alone."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy import special

from scatter.electronic.integrals.layout import Layout, pair_index


class Excitations(NamedTuple):
    """Every E_pq|source⟩ = sign |target⟩ among the strings of one spin, with p = q included."""

    p: np.ndarray
    q: np.ndarray
    target: np.ndarray
    source: np.ndarray
    sign: np.ndarray


class Elements(NamedTuple):
    """A matrix that is linear in the packed integrals: [target, source] sums weight × vector[integral]."""

    target: np.ndarray
    source: np.ndarray
    integral: np.ndarray
    weight: np.ndarray


def joined(*parts: tuple) -> Elements:
    """The sum of matrices, each given as four arrays that broadcast together."""
    flat = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
    return Elements(*(np.concatenate(arrays) for arrays in zip(*flat, strict=True)))


def addresses(occupied: np.ndarray) -> np.ndarray:
    """The index of each string of ascending orbitals (..., electrons), in PySCF's order."""
    return np.rint(special.comb(occupied, np.arange(1, occupied.shape[-1] + 1)).sum(axis=-1)).astype(np.int64)


@lru_cache(maxsize=256)
def strings(norb: int, count: int) -> np.ndarray:
    """List the occupied orbitals of each string of one spin: shape (strings, count)."""
    occupied = np.array(list(combinations(range(norb), count)), dtype=np.int64).reshape(comb(norb, count), count)
    return occupied[np.argsort(addresses(occupied))]


@lru_cache(maxsize=256)
def occupations(norb: int, count: int) -> np.ndarray:
    """1 where a string fills an orbital, and 0 elsewhere: shape (strings, norb)."""
    return (strings(norb, count)[:, :, None] == np.arange(norb)).sum(axis=1).astype(float)


def _creations(norb: int, count: int, added: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ways to make strings of `count` electrons by creating `added` of them, in ascending orbitals.

    Returns the orbitals (added, shorter strings, ways), and the string made and its sign (shorter strings, ways).
    """
    shorter = strings(norb, count - added)
    empty = np.nonzero(occupations(norb, count - added) == 0)[1].reshape(len(shorter), -1)
    orbitals = empty[:, strings(empty.shape[1], added)]
    kept = np.repeat(shorter[:, None], orbitals.shape[1], axis=1)
    passed = (kept[..., None] < orbitals[..., None, :]).sum(axis=(2, 3))
    made = addresses(np.sort(np.concatenate([kept, orbitals], axis=2)))
    return np.moveaxis(orbitals, 2, 0), made, 1.0 - 2 * (passed % 2)


def annihilations(norb: int, count: int) -> Iterator[scipy.sparse.csr_array]:
    """Yield the matrix of a_p for each orbital p, from the strings of `count` electrons to those of one fewer."""
    (orbitals,), made, sign = _creations(norb, count, 1)
    for orbital in range(norb):
        ways = np.nonzero(orbitals == orbital)
        yield scipy.sparse.csr_array((sign[ways], (ways[0], made[ways])), (len(made), comb(norb, count)))


def spin_lowered(state: np.ndarray, norb: int, nelec: tuple[int, int]) -> np.ndarray:
    """Apply S₋ = Σ_p b†_p a_p to a state of `nelec` electrons, with the sign that PySCF's operators give.

    Those operators hold a string in the bits of one integer, and so stop at 63 orbitals.
    """
    up, down = nelec
    amplitudes = state.reshape(comb(norb, up), -1)
    operators = zip(annihilations(norb, up), annihilations(norb, down + 1), strict=True)
    return (-1) ** down * np.ravel(sum(alpha @ amplitudes @ beta for alpha, beta in operators))


@lru_cache(maxsize=256)
def excitations(norb: int, count: int) -> Excitations:
    """The single excitations among the strings of `count` electrons."""
    if count == 0:
        nothing = np.zeros(0, dtype=np.int64)
        return Excitations(nothing, nothing, nothing, nothing, np.zeros(0))
    (orbital,), made, sign = _creations(norb, count, 1)
    left, right = np.s_[:, :, None], np.s_[:, None, :]
    arrays = np.broadcast_arrays(orbital[left], orbital[right], made[left], made[right], sign[left] * sign[right])
    return Excitations(*(array.ravel() for array in arrays))


def same_spin_energy(layout: Layout, count: int) -> Elements:
    """Half the constant, Σ h_pq E_pq, and the repulsion among the `count` electrons of one spin."""
    single, everyone = excitations(layout.norb, count), np.arange(comb(layout.norb, count))
    parts: list[tuple] = [
        (everyone, everyone, 0, 0.5),
        (single.target, single.source, layout.h.start + pair_index(single.p, single.q), single.sign),
    ]
    if count > 1:
        (low, high), made, sign = _creations(layout.norb, count, 2)
        left, right = np.s_[:, :, None], np.s_[:, None, :]
        p, r, q, s, signs = low[left], high[left], low[right], high[right], sign[left] * sign[right]
        parts.append((made[left], made[right], layout.eri_index(p, q, r, s), signs))
        parts.append((made[left], made[right], layout.eri_index(p, s, r, q), -signs))
    return joined(*parts)


def same_spin_coupling(layout: Layout, count: int) -> Elements:
    """Σ D_pq E_pq for one spin. The Hamiltonian holds -i times this."""
    single = excitations(layout.norb, count)
    p, q, target, source, sign = (array[single.p != single.q] for array in single)
    return Elements(target, source, layout.coupling_index(p, q), sign * np.sign(p - q))
