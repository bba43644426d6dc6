"""One fragment alone, with the orbitals that then move with its nuclei."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from pyscf import gto
from scipy.spatial.transform import Rotation

from scatter.electronic.orbitals.canonical import cleaned
from scatter.electronic.orbitals.isolated import Isolated, isolated
from scatter.electronic.orbitals.symmetry import has_full_symmetry, rotation_generators
from scatter.errors import InputError
from scatter.recipes.basis import Basis
from scatter.recipes.species import Species

#: Orbital energies this close, in Eh, form one shell. A molecule that is not quite symmetric has such shells.
SAME_SHELL = 2e-3


@dataclass(frozen=True, eq=False)
class Fragment:
    """A fragment's `orbitals` (basis functions, ncore + norb) and their `energies`: the core's, then the active ones.

    `coordinates` (atoms, 3) are in bohr about the centre of mass. `mol` holds the basis. `scf_energy` is the
    mean-field energy in Eh, which is exact in the basis for fewer than two electrons. `first_guess_held` is as in
    `MeanField`. `parts_close_orbitals` says that the edge of the core or of the active space lies between two orbitals
    that are degenerate, or nearly so.
    """

    species: Species
    mol: gto.Mole
    coordinates: np.ndarray
    orbitals: np.ndarray
    ncore: int
    energies: np.ndarray
    scf_energy: float
    first_guess_held: bool
    parts_close_orbitals: bool = False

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
        return rotation_generators(self.mol)

    @cached_property
    def rotates_freely(self) -> bool:
        """Whether the core and the active space stay the same when every basis function is rotated."""
        for block in (self.orbitals[:, : self.ncore], self.orbitals[:, self.ncore :]):
            projector = block @ block.T @ self.mol.intor("int1e_ovlp")
            changed = self.generators @ block
            if np.abs(changed - projector @ changed).max(initial=0.0) > 1e-8:
                return False
        return True

    @cached_property
    def splits_a_shell(self) -> bool:
        """Whether the core or the active space lacks the nuclei's symmetry, or holds only a part of a shell."""
        if self.parts_close_orbitals:
            return True
        if self.norb == self.mol.nao:
            return False
        roles = np.repeat([2.0, 1.0], [self.ncore, self.norb])
        return not has_full_symmetry(self.mol, self.orbitals, roles)

    def rotated(self, angles: tuple[float, float, float]) -> Fragment:
        """Return the fragment and its orbitals rotated by intrinsic z-y-z Euler angles, in radians."""
        if not any(angles):
            return self
        rotation = Rotation.from_euler("ZYZ", angles)
        coordinates = rotation.apply(np.array(self.coordinates))
        mixing = scipy.linalg.expm(-np.tensordot(rotation.as_rotvec(), self.generators, 1))
        mol = self.mol.set_geom_(coordinates, unit="bohr", inplace=False)
        return replace(self, mol=mol, coordinates=coordinates, orbitals=cleaned(mixing @ self.orbitals))


@dataclass(frozen=True)
class ActiveSpace:
    """Which of a species' orbitals take part. The fields are a recipe's keys for a fragment.

    `active_orbitals` is a count above the `frozen_core`, or indices; None keeps all. `natural_orbitals` is a count of
    those made from the rest, or their indices.
    """

    frozen_core: int = 0
    active_orbitals: int | tuple[int, ...] | None = None
    natural_orbitals: int | tuple[int, ...] | None = None


def solve_fragment(
    species: Species, basis: Basis, space: ActiveSpace | None = None, source: Isolated | None = None
) -> Fragment:
    """The fragment with the orbitals `space`, by default all. They are cut from `source`, by default its own."""
    own = isolated(species, basis)
    source, space = source or own, space or ActiveSpace()
    ncore = space.frozen_core
    active = _active(species, source.shells, ncore, space.active_orbitals)
    orbitals = source.field.orbitals[:, [*range(ncore), *active]]
    indices = np.arange(len(source.shells))
    roles = np.isin(indices, active) + 2 * (indices < ncore)
    parted = bool(np.diff(roles)[np.abs(np.diff(source.field.energies)) < SAME_SHELL].any())
    if space.natural_orbitals is not None:
        natural = source.natural(ncore, tuple(active))
        chosen = _natural(species, natural.shells, space.natural_orbitals)
        orbitals = np.hstack([orbitals, natural.orbitals[:, chosen]])
        parted |= bool(np.isin(np.delete(natural.shells, chosen), natural.shells[chosen]).any())
    coordinates = np.array(species.coordinates, dtype=float)
    energies = (orbitals.T @ own.mol.intor("int1e_ovlp") @ source.field.orbitals) ** 2 @ source.field.energies
    energy, held = own.field.energy, own.field.first_guess_held
    return Fragment(species, own.mol, coordinates, orbitals, ncore, energies, energy, held, parted)


def _active(species: Species, shells: np.ndarray, ncore: int, active: int | tuple[int, ...] | None) -> list[int]:
    total = len(shells)
    chosen = sorted(active) if isinstance(active, tuple) else list(range(ncore, ncore + active if active else total))
    if not chosen or chosen[0] < ncore or chosen[-1] >= total:
        raise InputError(
            f"{species.name} has {total} orbitals (0 to {total - 1}) in this basis, {ncore} of them frozen. "
            "Choose at least one active orbital, among the rest."
        )
    _check_whole(species, "frozen_core", shells, ncore)
    if not isinstance(active, tuple):
        _check_whole(species, "active_orbitals", shells[ncore:], len(chosen))
    occupied = (species.electrons + species.spin) // 2
    if not set(range(ncore, occupied)) <= set(chosen):
        raise InputError(
            f"active_orbitals leaves out an occupied orbital of {species.name}. Include orbitals {ncore} to "
            f"{occupied - 1}, or freeze the lowest with frozen_core."
        )
    return chosen


def _natural(species: Species, shells: np.ndarray, wanted: int | tuple[int, ...]) -> list[int]:
    chosen = list(wanted if isinstance(wanted, tuple) else range(wanted))
    if chosen[-1] >= len(shells):
        raise InputError(
            f"frozen_core and active_orbitals leave {species.name} {len(shells)} orbitals to make natural_orbitals "
            "from. Ask for fewer, or set active_orbitals to the occupied ones."
        )
    if not isinstance(wanted, tuple):
        _check_whole(species, "natural_orbitals", shells, wanted)
    return chosen


def _check_whole(species: Species, key: str, shells: np.ndarray, count: int) -> None:
    """Refuse the first `count` orbitals if they end within one of `shells`."""
    if 0 < count < len(shells) and shells[count - 1] == shells[count]:
        whole = np.cumsum(np.bincount(shells - shells[0]))[:12]
        raise InputError(
            f"{key} splits a degenerate shell of {species.name}, which would make results depend on the "
            f"axes. Whole shells give {', '.join(map(str, whole))}."
        )
