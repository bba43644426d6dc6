"""One form for orbitals that an eigensolver leaves open: their signs, and the members of a degenerate shell."""

import numpy as np
from pyscf import gto


def orders_in_shell(momentum: int) -> list[int]:
    """m for each of a shell's functions, negative for sin |m|φ. PySCF lists p functions as x, y, z, and others by m."""
    return [1, -1, 0] if momentum == 1 else list(range(-momentum, momentum + 1))


def harmonic_orders(mol: gto.Mole) -> np.ndarray:
    """l and m for each basis function: shape (2, functions)."""
    momenta = [int(mol.bas_angular(shell)) for shell in range(mol.nbas) for _ in range(mol.bas_nctr(shell))]
    return np.array([(momentum, order) for momentum in momenta for order in orders_in_shell(momentum)]).T


def shell_numbers(breaks: np.ndarray) -> np.ndarray:
    """The shell of each orbital, from whether each but the first begins a new one."""
    return np.cumsum(np.append(0, breaks))


def aligned(overlap: np.ndarray, orbitals: np.ndarray, shells: np.ndarray) -> np.ndarray:
    """The `orbitals` with each of their `shells` in its canonical form, in a basis of that `overlap`."""
    values, vectors = np.linalg.eigh(overlap)
    root, orbitals = (vectors * np.sqrt(values)) @ vectors.T, orbitals.copy()
    for shell in np.unique(shells):
        members = shells == shell
        orbitals[:, members] = orbitals[:, members] @ canonical_mixing(root @ orbitals[:, members])
    return cleaned(orbitals)


def canonical_mixing(vectors: np.ndarray) -> np.ndarray:
    """The rotation that gives orthonormal real columns a form that depends on their span alone.

    It diagonalises a weight that grows with the row's index, which separates p_x, p_y and p_z in that
    order, and makes each column's first large element positive.
    """
    mixing = np.linalg.eigh(vectors.T * np.sqrt(np.arange(len(vectors))) @ vectors)[1]
    mixed = vectors @ mixing
    leading = np.argmax(np.abs(mixed) > 0.7 * np.abs(mixed).max(axis=0), axis=0)
    return mixing * np.sign(mixed[leading, np.arange(mixed.shape[1])])


def cleaned(orbitals: np.ndarray) -> np.ndarray:
    """Set tiny coefficients to zero, since round-off in place of a zero of symmetry would add Pauli strings."""
    return np.where(np.abs(orbitals) < 1e-12, 0.0, orbitals)
