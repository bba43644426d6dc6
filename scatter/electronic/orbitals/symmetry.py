"""The nuclei's point group, as far as the mean field needs it."""

from __future__ import annotations

import numpy as np
import scipy.linalg
from pyscf import gto

_LARGEST_ABELIAN = {"Dooh": "D2h", "Coov": "C2v"}
_DEGENERATE = 1e-7  # Eh
_EQUAL_OCCUPATION = 1e-5


def with_abelian_symmetry(mol: gto.Mole) -> gto.Mole:
    """A copy whose orbitals keep to D2h or its largest subgroup that the nuclei have. The nuclei do not move.

    A partly filled shell then lies along the axes, where it would otherwise point wherever round-off sends it.
    """
    symmetric = mol.copy()
    try:
        symmetric.build(dump_input=False, parse_arg=False, symmetry="D2h" if mol.natm == 1 else True)
        if symmetric.groupname in _LARGEST_ABELIAN:
            symmetric.symmetry_subgroup = _LARGEST_ABELIAN[symmetric.groupname]
            symmetric.build(dump_input=False, parse_arg=False)
    except (RuntimeError, IndexError):  # The geometry is at the edge of PySCF's tolerance for symmetry.
        return mol
    return symmetric


def has_full_symmetry(mol: gto.Mole, orbitals: np.ndarray, occupations: np.ndarray) -> bool:
    """Whether a determinant treats alike the directions that the nuclei do, such as x and y about a bond along z.

    The bare nuclei's degenerate levels show which those are, and such a determinant fills each level evenly.
    """
    overlap = mol.intor("int1e_ovlp")
    energies, levels = scipy.linalg.eigh(mol.intor("int1e_kin") + mol.intor("int1e_nuc"), overlap)
    projected = levels.T @ overlap @ orbitals
    density = projected * occupations @ projected.T
    groups = np.split(np.arange(len(energies)), np.flatnonzero(np.diff(energies) > _DEGENERATE) + 1)
    return all(np.ptp(np.linalg.eigvalsh(density[np.ix_(group, group)])) < _EQUAL_OCCUPATION for group in groups)
