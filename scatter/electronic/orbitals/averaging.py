"""Symmetric orbitals: those of a mean field averaged over the operations that leave the nuclei in place.

An open shell such as oxygen's 2p⁴, the π³ of OH or the t₂⁵ of CH4+ points somewhere, and so do its SCF orbitals. An
active space cut from them would split degenerate levels, and count a rotation of the shell as excitation.
"""

from itertools import pairwise

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre
from pyscf import gto

from scatter.electronic.orbitals.mean_field import MeanField
from scatter.electronic.orbitals.symmetry import has_full_symmetry, linear_axis, operations, rotation_generators

#: A natural orbital within this of 2 or 0 electrons counts as full or as empty.
_WHOLE = 0.05


def averaged(mol: gto.Mole, field: MeanField) -> MeanField:
    """The mean field with its open shell spread evenly over its members, whose occupations become fractions.

    The full, open and empty orbitals are the averaged density's natural orbitals. Within the full and the empty ones
    they diagonalise its Fock matrix. A mean field that is already symmetric is returned as it is.
    """
    from pyscf import scf

    is_finite_group = mol.natm > 1 and linear_axis(mol) is None
    if is_finite_group and has_full_symmetry(mol, field.orbitals, field.occupations):
        return field
    own = field.orbitals * field.occupations @ field.orbitals.T
    density = _symmetrised(mol, own)
    if np.abs(density - own).max() < 1e-9:
        return field
    overlap = mol.intor("int1e_ovlp")
    occupations, orbitals = scipy.linalg.eigh(overlap @ density @ overlap, overlap)
    occupations = np.select([occupations < _WHOLE, occupations > 2 - _WHOLE], [0.0, 2.0], occupations.round(6))
    coulomb, exchange = scf.hf.get_jk(mol, density)
    fock = mol.intor("int1e_kin") + mol.intor("int1e_nuc") + coulomb - exchange / 2
    energies = np.zeros(mol.nao)
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(occupations)) + 1), mol.nao]):
        block = orbitals[:, first:last]
        energies[first:last], mixing = np.linalg.eigh(block.T @ fock @ block)
        orbitals[:, first:last] = block @ mixing
    return MeanField(field.energy, energies, orbitals, occupations)


def _symmetrised(mol: gto.Mole, density: np.ndarray) -> np.ndarray:
    """Average a `density` over all rotations of an atom, those about a linear molecule's axis, or a point group."""
    generators = rotation_generators(mol)
    # A density holds angular momenta up to twice the basis' highest, which this many angles average exactly.
    count = 2 * int(mol._bas[:, gto.ANG_OF].max()) + 1

    def mean(matrix: np.ndarray, generator: np.ndarray, angles: np.ndarray, weights: np.ndarray) -> np.ndarray:
        rotations = scipy.linalg.expm(angles[:, None, None] * generator)
        return np.tensordot(weights, rotations @ matrix @ rotations.swapaxes(1, 2), 1)

    even = 2 * np.pi * np.arange(count) / count, np.full(count, 1 / count)
    if mol.natm == 1:
        cosines, weights = legendre.leggauss(count)
        tilted = mean(mean(density, generators[2], *even), generators[1], np.arccos(cosines), weights / 2)
        return mean(tilted, generators[2], *even)
    if (axis := linear_axis(mol)) is not None:
        return mean(density, np.tensordot(axis, generators, 1), *even)
    return np.mean(operations(mol) @ density @ operations(mol).swapaxes(1, 2), axis=0)
