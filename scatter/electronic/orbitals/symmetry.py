"""The nuclei's point group, and how it acts on orbitals."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import scipy.linalg
from pyscf import gto
from scipy.spatial.transform import Rotation

from scatter.electronic.orbitals.canonical import harmonic_orders
from scatter.recipes.symmetry import symmetric_orders

_LARGEST_ABELIAN = {"Dooh": "D2h", "Coov": "C2v"}
#: Nuclei within this of their symmetric places, in bohr, have the symmetry.
_IN_PLACE = 1e-6
#: A density or a set of orbitals is symmetric if no operation changes an element of it by more than this.
_UNCHANGED = 1e-5


def rotation_generators(mol: gto.Mole) -> np.ndarray:
    """r × ∇ about each function's own nucleus, acting on coefficients: shape (3, nao, nao)."""
    return np.linalg.solve(mol.intor("int1e_ovlp"), mol.intor("int1e_giao_irjxp"))


def linear_axis(mol: gto.Mole) -> np.ndarray | None:
    """Return the direction of a linear molecule, or None for any other molecule."""
    _, extents, axes = np.linalg.svd(mol.atom_coords() - mol.atom_coords().mean(axis=0))
    return axes[0] if extents[1] < _IN_PLACE else None


@lru_cache(maxsize=4)
def operations(mol: gto.Mole) -> np.ndarray:
    """Return the nuclei's symmetry operations, acting on coefficients: shape (operations, nao, nao).

    A finite group is listed whole. The rotations of an atom or a linear molecule are represented by rotations through
    one radian, whose powers come arbitrarily close to every angle.
    """
    generators, places = rotation_generators(mol), mol.atom_coords() - mol.atom_coords().mean(axis=0)
    if mol.natm == 1:
        return scipy.linalg.expm(generators[:2])
    orders = symmetric_orders(mol.atom_charges(), places, _IN_PLACE)
    if (axis := linear_axis(mol)) is not None:
        moves = [(Rotation.from_rotvec(axis).as_matrix(), np.arange(mol.natm))]
        moves += [(-np.eye(3), order) for order in orders if (order != np.arange(mol.natm)).any()]
    else:
        moves = [(matrix, order) for order in orders for matrix in _isometries(places, places[order])]
    functions = [np.arange(*bounds) for bounds in mol.aoslice_by_atom()[:, 2:]]
    found = np.zeros((len(moves), mol.nao, mol.nao))
    for operation, (matrix, order) in zip(found, moves, strict=True):
        # An improper operation is a rotation and an inversion, which gives each function the sign (-1)^l.
        handedness = np.sign(np.linalg.det(matrix))
        rotation = scipy.linalg.expm(
            -np.tensordot(Rotation.from_matrix(handedness * matrix).as_rotvec(), generators, 1)
        )
        operation[np.concatenate([functions[atom] for atom in order])] = (
            rotation * handedness ** harmonic_orders(mol)[0]
        )
    return found


def _isometries(places: np.ndarray, images: np.ndarray) -> list[np.ndarray]:
    """List the orthogonal matrices that take centred `places` to their `images`. A planar molecule has two."""
    left, _, right = np.linalg.svd(images.T @ places)
    matrices = (left * [1, 1, sign] @ right for sign in (1, -1))
    return [matrix for matrix in matrices if np.abs(places @ matrix.T - images).max() < 10 * _IN_PLACE]


def has_full_symmetry(mol: gto.Mole, orbitals: np.ndarray, occupations: np.ndarray) -> bool:
    """Whether orthonormal `orbitals` with these `occupations` give a density that has the nuclei's whole symmetry."""
    images, overlap = operations(mol) @ orbitals, mol.intor("int1e_ovlp")
    mixing = orbitals.T @ overlap @ images
    outside = (images - orbitals @ mixing) * occupations
    lost = np.sum(outside * (overlap @ outside), axis=1).max(initial=0.0)
    exchanged = np.abs(mixing * np.subtract.outer(occupations, occupations)).max(initial=0.0)
    return bool(lost < _UNCHANGED**2 and exchanged < _UNCHANGED)


def with_abelian_symmetry(mol: gto.Mole) -> gto.Mole:
    """A copy whose orbitals keep to D2h or its largest subgroup that the nuclei have. The nuclei do not move.

    A partly filled shell then lies along the axes, where it would otherwise point wherever round-off sends it. Nuclei
    with no symmetry give `mol` itself.
    """
    symmetric = mol.copy()
    try:
        symmetric.build(dump_input=False, parse_arg=False, symmetry="D2h" if mol.natm == 1 else True)
        if symmetric.groupname in _LARGEST_ABELIAN:
            symmetric.symmetry_subgroup = _LARGEST_ABELIAN[symmetric.groupname]
            symmetric.build(dump_input=False, parse_arg=False)
    except (RuntimeError, IndexError):  # The geometry is at the edge of PySCF's tolerance for symmetry.
        return mol
    # For the group C1, PySCF takes solvers that know nothing of symmetry.
    return mol if symmetric.groupname == "C1" else symmetric
