"""A fragment's orbitals in a local potential, in the form that the integrals of a collision take."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.special import gamma

from scatter.electronic.integrals.primitives import ScreenedCharge

#: Orbitals whose energies lie this close, in Eh, are one level.
DEGENERATE = 1e-4
#: A combination of normalised Gaussians is left out if its norm squared is below this.
DEPENDENT = 1e-11


class Acted(IntEnum):
    """The functions that are kept of each orbital φ. All are expanded in the same Gaussians."""

    #: φ itself.
    PLAIN = 0
    #: h φ, with the fragment's own kinetic and potential energy.
    HAMILTONIAN = 1
    #: V φ, with its potential energy alone.
    POTENTIAL = 2
    #: U φ, with the potential of one electron's cloud on the fragment.
    CLOUD = 3


@dataclass(frozen=True, eq=False)
class Shell:
    """The Gaussians r^l Y_lm exp(-a r²) of one centre and one angular `momentum`.

    Attributes:
        momentum: The angular momentum l.
        harmonics: The places of the m that are used, among PySCF's 2l + 1.
        exponents: The places of its exponents among the centre's.
        columns: The orbitals that have a part in it.
        coefficients: Their parts, with shape (`Acted`, exponents × harmonics, columns).
    """

    momentum: int
    harmonics: np.ndarray
    exponents: slice
    columns: slice
    coefficients: np.ndarray


@dataclass(frozen=True, eq=False)
class Centre:
    """The `shells` of Gaussians at one `position`, which draw on one list of `exponents`."""

    position: np.ndarray
    exponents: np.ndarray
    shells: tuple[Shell, ...]


@dataclass(frozen=True, eq=False)
class Orbitals:
    """Orthonormal orbitals that diagonalise a fragment's Hamiltonian: bound levels, and pseudostates above them.

    Attributes:
        centres: Their Gaussians.
        energies: Their energies, in Eh.
        bound: How much of each lies in the potential's bound states.
        filling: The mean number of the fragment's own electrons in each, with shape (2 spins, orbitals).
        n: The principal quantum number of each. It is 0 for a pseudostate, and in a molecule.
        momenta: The angular momentum l of each, if it has an `n`.
        cloud: The matrix of the potential of one electron's cloud on the fragment.
        field: Gives the matrices (places, orbitals, orbitals) of a screened charge at places (places, 3).
    """

    centres: tuple[Centre, ...]
    energies: np.ndarray
    bound: np.ndarray
    filling: np.ndarray
    n: np.ndarray
    momenta: np.ndarray
    cloud: np.ndarray
    field: Callable[[ScreenedCharge, np.ndarray], np.ndarray]

    @property
    def primitives(self) -> int:
        """The number of Gaussians."""
        return sum(shell.coefficients.shape[1] for centre in self.centres for shell in centre.shells)

    @property
    def occupied(self) -> np.ndarray:
        """The places of the orbitals that may hold one of the fragment's own electrons."""
        return np.flatnonzero(self.filling.any(axis=0))


def norms(momentum: int, exponents: np.ndarray) -> np.ndarray:
    """Return the factors that normalise the radial functions r^l exp(-a r²)."""
    return np.sqrt(2 * (2 * exponents) ** (momentum + 1.5) / gamma(momentum + 1.5))


def orthonormal(overlap: np.ndarray, least: float = DEPENDENT) -> np.ndarray:
    """Return orthonormal combinations of functions, but none whose eigenvalue of the `overlap` is below `least`."""
    values, vectors = np.linalg.eigh(overlap)
    return vectors[:, values > least] / np.sqrt(values[values > least])


def eigenstates(hamiltonian: np.ndarray, space: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Diagonalise a `hamiltonian` among the orthonormal columns of `space`."""
    energies, mixing = np.linalg.eigh(space.T @ hamiltonian @ space)
    return energies, space @ mixing


def filled(energies: np.ndarray, sizes: np.ndarray, electrons: int, spin: int) -> np.ndarray:
    """Fill levels of these `energies`, each with `sizes` members, from the lowest up.

    Returns:
        The mean number of electrons in each member, with shape (2 spins, levels). Degenerate ones share alike.
    """
    same = np.abs(energies[:, None] - energies) < DEGENERATE
    below = ((energies < energies[:, None]) & ~same) @ sizes
    counts = np.array([[electrons + spin], [electrons - spin]]) // 2
    return np.clip((counts - below) / (same @ sizes), 0.0, 1.0)
