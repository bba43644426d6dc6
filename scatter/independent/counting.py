"""How many electrons end where, for a determinant whose orbitals have each been evolved alone.

Let the columns of C be the evolved orbitals of one spin, and P_k project on the k-th class of final states. The chance
of finding n_k electrons in each class is the coefficient of Π x_k^n_k in det(Σ x_k C†P_k C). That respects the Pauli
principle. With two classes it makes the eigenvalues of C†PC the chances of independent events.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np


def determinants(filling: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the orbitals of each determinant that a mean `filling` of one spin stands for. All are equally likely."""
    full, shared = np.flatnonzero(filling == 1), np.flatnonzero((filling > 0) & (filling < 1))
    for chosen in combinations(shared, round(filling[shared].sum())):
        yield np.array([*full, *chosen], dtype=int)


def counts(amplitudes: np.ndarray, classes: np.ndarray, filling: np.ndarray) -> np.ndarray:
    """Return the chance of each number of electrons in each of some classes of final states, for one spin.

    Args:
        amplitudes: The evolved orbitals, with shape (final states, occupied orbitals).
        classes: The share of each final state that belongs to each class, with shape (classes, final states). What
            they leave is not counted.
        filling: The mean number of electrons in each occupied orbital.

    Returns:
        An array with one axis for each class, along which the number of electrons rises from 0.
    """
    size, found = round(filling.sum()) + 1, []
    roots = np.exp(2j * np.pi * np.arange(size) / size)
    marks = np.stack(np.meshgrid(*len(classes) * [roots - 1], indexing="ij"), axis=-1)
    for orbitals in determinants(filling):
        own = amplitudes[:, orbitals]
        grams = own.conj().T @ (classes[:, :, None] * own)
        found.append(np.linalg.det(np.eye(len(orbitals)) + np.tensordot(marks, grams, 1)))
    return np.maximum(np.fft.fftn(np.mean(found, axis=0)).real / size ** len(classes), 0.0)


def added(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the chances of the sums of two independent sets of counts, such as those of the two spins."""
    total = np.zeros(np.add(first.shape, second.shape) - 1)
    for start, chance in np.ndenumerate(first):
        total[tuple(map(slice, start, np.add(start, second.shape)))] += chance * second
    return total
