"""One fragment alone: the orbitals that then ride on its nuclei."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from pyscf import gto
from scipy.spatial.transform import Rotation

from scatter.electronic.orbitals.basis_sets import basis_shells
from scatter.electronic.orbitals.mean_field import mean_field
from scatter.errors import InputError
from scatter.recipes.basis import Basis
from scatter.recipes.species import Species

MAX_BASIS_FUNCTIONS = 150
_DEGENERATE = 1e-7


@dataclass(frozen=True, eq=False)
class Fragment:
    """`orbitals` (basis functions, ncore + norb) are the frozen core's, then the active ones.

    `coordinates` (atoms, 3) are in bohr about the centre of mass. `mol` holds the basis. `scf_energy` is the
    mean-field energy in Eh, which is exact in the basis for fewer than two electrons. `first_guess_held` is as in
    `MeanField`.
    """

    species: Species
    mol: gto.Mole
    coordinates: np.ndarray
    orbitals: np.ndarray
    ncore: int
    scf_energy: float
    first_guess_held: bool

    @property
    def norb(self) -> int:
        return self.orbitals.shape[1] - self.ncore

    @property
    def nelec(self) -> tuple[int, int]:
        """Active electrons of each spin, with the spin's projection at its largest."""
        count = self.species.electrons - 2 * self.ncore
        return (count + self.species.spin) // 2, (count - self.species.spin) // 2

    @property
    def core_charge(self) -> int:
        """The total nuclear charge, less the frozen electrons."""
        return int(sum(self.species.nuclear_charges)) - 2 * self.ncore

    @cached_property
    def generators(self) -> np.ndarray:
        """r × ∇ about each function's own nucleus, acting on coefficients: shape (3, nao, nao)."""
        return np.linalg.solve(self.mol.intor("int1e_ovlp"), self.mol.intor("int1e_giao_irjxp"))

    @cached_property
    def turns_freely(self) -> bool:
        """Whether the core and the active space stay the same when every basis function is rotated."""
        for block in (self.orbitals[:, : self.ncore], self.orbitals[:, self.ncore :]):
            projector = block @ block.T @ self.mol.intor("int1e_ovlp")
            turned = self.generators @ block
            if np.abs(turned - projector @ turned).max(initial=0.0) > 1e-8:
                return False
        return True

    def rotated(self, angles: tuple[float, float, float]) -> Fragment:
        """The fragment and its orbitals turned by intrinsic z-y-z Euler angles, in radians."""
        if not any(angles):
            return self
        rotation = Rotation.from_euler("ZYZ", angles)
        coordinates = rotation.apply(np.array(self.coordinates))
        turn = scipy.linalg.expm(-np.tensordot(rotation.as_rotvec(), self.generators, 1))
        mol = self.mol.set_geom_(coordinates, unit="bohr", inplace=False)
        return replace(self, mol=mol, coordinates=coordinates, orbitals=_cleaned(turn @ self.orbitals))


def solve_fragment(
    species: Species, basis: Basis, frozen_core: int = 0, active: int | tuple[int, ...] | None = None
) -> Fragment:
    """RHF or ROHF orbitals, or the core Hamiltonian's eigenvectors for fewer than two electrons.

    `active` is a number of orbitals above the core, or their indices; None keeps all.
    """
    coordinates = np.array(species.coordinates, dtype=float)
    mol = gto.Mole(
        atom=[(symbol, tuple(place)) for symbol, place in zip(species.symbols, coordinates, strict=True)],
        basis={symbol: basis_shells(basis, symbol) for symbol in set(species.symbols)},
        unit="bohr",
        verbose=0,
    )
    # Built as a neutral: PySCF refuses some electron counts, and only the SCF needs the real one.
    mol.build(dump_input=False, parse_arg=False, spin=sum(species.nuclear_charges) % 2)
    if mol.nao > MAX_BASIS_FUNCTIONS:
        raise InputError(
            f"{species.name} has {mol.nao} basis functions in {basis.name}, and the limit is "
            f"{MAX_BASIS_FUNCTIONS} a fragment. Choose a smaller basis."
        )
    if (species.electrons + species.spin) // 2 > mol.nao:
        raise InputError(
            f"{basis.name} gives {species.name} {mol.nao} orbitals, too few for {species.electrons} electrons "
            f"with spin {species.spin}. Choose a larger basis."
        )
    overlap = mol.intor("int1e_ovlp")
    if np.linalg.eigvalsh(overlap)[0] < 1e-9:
        raise InputError(
            f"The basis {basis.name} of {species.name} is nearly linearly dependent. Remove functions "
            "with almost equal exponents, or raise an even-tempered ratio."
        )
    field = mean_field(mol, species, overlap)
    orbitals, shells = _canonical(overlap, field.energies, field.orbitals, field.occupations)
    kept = _kept(species, shells, frozen_core, active)
    return Fragment(species, mol, coordinates, orbitals[:, kept], frozen_core, field.energy, field.first_guess_held)


def _canonical(
    overlap: np.ndarray, energies: np.ndarray, orbitals: np.ndarray, occupations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The orbitals with signs and degenerate shells fixed, and the shell of each."""
    order = np.lexsort((energies, -occupations))
    energies, orbitals, occupations = energies[order], orbitals[:, order], occupations[order]
    shells = np.cumsum(np.append(0, (np.abs(np.diff(energies)) > _DEGENERATE) | (np.diff(occupations) != 0)))
    values, vectors = np.linalg.eigh(overlap)
    root = (vectors * np.sqrt(values)) @ vectors.T
    for shell in range(shells[-1] + 1):
        members = shells == shell
        orbitals[:, members] = orbitals[:, members] @ canonical_mixing(root @ orbitals[:, members])
    return _cleaned(orbitals), shells


def canonical_mixing(vectors: np.ndarray) -> np.ndarray:
    """The rotation that gives orthonormal real columns a form that depends on their span alone.

    It diagonalises a weight that grows with the row's index, which separates p_x, p_y and p_z in that
    order, and makes each column's first large element positive.
    """
    mixing = np.linalg.eigh(vectors.T * np.sqrt(np.arange(len(vectors))) @ vectors)[1]
    mixed = vectors @ mixing
    leading = np.argmax(np.abs(mixed) > 0.7 * np.abs(mixed).max(axis=0), axis=0)
    return mixing * np.sign(mixed[leading, np.arange(mixed.shape[1])])


def _cleaned(orbitals: np.ndarray) -> np.ndarray:
    """Round-off where symmetry makes a zero would add Pauli strings."""
    return np.where(np.abs(orbitals) < 1e-12, 0.0, orbitals)


def _kept(species: Species, shells: np.ndarray, ncore: int, active: int | tuple[int, ...] | None) -> list[int]:
    total = len(shells)
    if isinstance(active, tuple):
        chosen, cuts = sorted(active), [("frozen_core", ncore)]
    else:
        chosen = list(range(ncore, total if active is None else ncore + active))
        cuts = [("frozen_core", ncore), ("active_orbitals", ncore + len(chosen))]
    if not chosen or chosen[0] < ncore or chosen[-1] >= total:
        raise InputError(
            f"{species.name} has {total} orbitals (0 to {total - 1}) in this basis, {ncore} of them frozen. "
            "Choose at least one active orbital, among the rest."
        )
    for key, cut in cuts:
        if 0 < cut < total and shells[cut - 1] == shells[cut]:
            ends = np.cumsum(np.bincount(shells)) - ncore * (key == "active_orbitals")
            whole = ends[ends > 0][:12]
            raise InputError(
                f"{key} splits a degenerate shell of {species.name}, which would make results depend on the "
                f"axes. Whole shells give {', '.join(map(str, whole))}."
            )
    occupied = (species.electrons + species.spin) // 2
    if not set(range(ncore, occupied)) <= set(chosen):
        raise InputError(
            f"active_orbitals leaves out an occupied orbital of {species.name}. Include orbitals {ncore} to "
            f"{occupied - 1}, or freeze the lowest with frozen_core."
        )
    return list(range(ncore)) + chosen
