"""The density of the active electrons in space."""

from copy import copy

import numpy as np
import scipy.linalg
from pyscf import gto
from pyscf.gto.ft_ao import ft_aopair

from scatter.electronic.determinants.strings import excitations
from scatter.electronic.integrals.system import System
from scatter.electronic.states.sector import Sector

#: So many amplitudes are gathered at once, which bounds the memory.
_BATCH_ENTRIES = 1_000_000


def one_body_matrix(sector: Sector, state: np.ndarray) -> np.ndarray:
    """Return γ_pq = ⟨ψ|E_pq|ψ⟩, summed over both spins, for a `state` over the sector's determinants."""
    norb, amplitudes = sector.layout.norb, state.reshape(sector.shape)
    matrix = np.zeros((norb, norb), dtype=complex)
    for count, by_string in zip(sector.nelec, (amplitudes, np.ascontiguousarray(amplitudes.T)), strict=True):
        moves, batch = excitations(norb, count), max(1, _BATCH_ENTRIES // by_string.shape[1])
        for first in range(0, len(moves.p), batch):
            p, q, target, source, sign = (array[first : first + batch] for array in moves)
            np.add.at(matrix, (p, q), sign * np.vecdot(by_string[target], by_string[source]))
    return matrix


def orbital_values(
    system: System, positions: np.ndarray, velocity: np.ndarray, rotations: np.ndarray | None, points: np.ndarray
) -> np.ndarray:
    """Evaluate the pair's orthonormal active orbitals φ at one geometry.

    Args:
        system: The two fragments.
        positions: The nuclei, of shape (atoms, 3).
        velocity: The projectile's velocity relative to the target, which travelling orbitals carry.
        rotations: The rotations (2, 3, 3) of the fragments' orbitals, or None if they do not rotate.
        points: Where to evaluate them, of shape (points, 3).

    Returns:
        The values, of shape (points, orbitals).
    """
    if not system.travelling:
        still, turned = np.zeros((1, 1, *positions.shape)), None if rotations is None else rotations[None]
        orbitals = system.moving_basis(positions[None], still, turned).orbitals[0, 0, :, system.ncore :]
        return _placed(system, positions).eval_gto("GTOval_sph", points) @ orbitals
    # The plane waves are those of the mid-velocity frame, and are measured from midway between the fragments.
    middle = np.mean([positions[system.atoms(index)].mean(axis=0) for index in (0, 1)], axis=0)
    mol, riding, moves = _placed(system, positions - middle), system.riding, system.owners == 1
    between = (1 - system.regularisation) * riding.T @ ft_aopair(mol, -velocity[None])[0] @ riding
    between *= np.outer(~moves, moves)
    values, vectors = scipy.linalg.eigh(np.eye(len(moves)) + between + between.conj().T)
    waves = np.exp(1j * np.outer((points - middle) @ velocity, moves - 0.5))
    return mol.eval_gto("GTOval_sph", points - middle) @ riding * waves @ (vectors / np.sqrt(values) @ vectors.conj().T)


def density(matrix: np.ndarray, orbitals: np.ndarray) -> np.ndarray:
    """Return Σ γ_pq φ_p* φ_q at each point, in electrons for each bohr³, from the `matrix` γ and the values of φ."""
    return np.vecdot(orbitals, orbitals @ matrix.T).real


def _placed(system: System, positions: np.ndarray) -> gto.Mole:
    """Return the pair's basis functions with their nuclei at these `positions`."""
    mol = copy(system.mol)
    mol._env = mol._env.copy()
    mol._env[mol._atm[:, gto.PTR_COORD, None] + np.arange(3)] = positions
    return mol
