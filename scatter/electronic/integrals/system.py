"""Integrals of one or two fragments in the orthonormal basis that rides on their nuclei."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
import scipy.linalg
from pyscf import ao2mo, gto, lib

from scatter.electronic.integrals.layout import Layout, pair_index
from scatter.electronic.integrals.orthogonal import orthonormalise
from scatter.electronic.orbitals.fragment import Fragment

_BATCH_ENTRIES = 250_000
# Functions that overlap by less than this have no product that adds to an integral.
_APART = 1e-15


@dataclass(frozen=True, eq=False)
class MovingBasis:
    """φ = (basis functions) `orbitals` at a stack of geometries, and its change along k displacements.

    Every array has the axes (geometries, 1 or k, rows, columns). `drift` is ⟨μ|dν⟩ among the basis
    functions, and `couplings` is ⟨φ|dφ⟩ among the active orbitals.
    """

    overlap: np.ndarray
    drift: np.ndarray
    orbitals: np.ndarray
    changes: np.ndarray
    couplings: np.ndarray


@dataclass(frozen=True, eq=False)
class System:
    """Fragments in order, the target first. Positions (atoms, 3) list their nuclei in the same order."""

    fragments: tuple[Fragment, ...]
    two_body: bool

    @cached_property
    def layout(self) -> Layout:
        return Layout(sum(fragment.norb for fragment in self.fragments), self.two_body)

    @cached_property
    def ncore(self) -> int:
        return sum(fragment.ncore for fragment in self.fragments)

    @property
    def needs_eri(self) -> bool:
        return self.two_body or self.ncore > 0

    @property
    def floor(self) -> float:
        """The least trusted overlap eigenvalue s: round-off grows as 1/s, and in (pq|rs) as 1/s²."""
        return 1e-5 if self.two_body else 1e-9

    @cached_property
    def mol(self) -> gto.Mole:
        return reduce(gto.conc_mol, [fragment.mol for fragment in self.fragments])

    @cached_property
    def charges(self) -> np.ndarray:
        return self.mol.atom_charges().astype(float)

    @cached_property
    def atom_of(self) -> np.ndarray:
        """The nucleus of each basis function."""
        slices = self.mol.aoslice_by_atom()
        return np.repeat(np.arange(len(slices)), slices[:, 3] - slices[:, 2])

    @cached_property
    def riding(self) -> np.ndarray:
        """The coefficients of χ: all cores, then all active orbitals."""
        cores = scipy.linalg.block_diag(*[f.orbitals[:, : f.ncore] for f in self.fragments])
        return np.hstack([cores, scipy.linalg.block_diag(*[f.orbitals[:, f.ncore :] for f in self.fragments])])

    @cached_property
    def parts(self) -> tuple[System, ...]:
        """Each fragment alone."""
        return tuple(System((fragment,), self.two_body) for fragment in self.fragments)

    def atoms(self, index: int) -> slice:
        """One fragment's rows of the positions."""
        first = sum(len(fragment.coordinates) for fragment in self.fragments[:index])
        return slice(first, first + len(self.fragments[index].coordinates))

    def raw(
        self,
        name: str,
        positions: np.ndarray,
        aosym: str = "s1",
        origin: int | None = None,
        shells: tuple[int, ...] | None = None,
    ) -> np.ndarray:
        """A PySCF integral over the basis functions, or over the ranges `shells` of them.

        `origin` is the nucleus at which 1/r is centred.
        """
        # Moving the nuclei in a copy of libcint's table skips Mole.build, which costs more than the integrals.
        table = self.mol._env.copy()
        table[self.mol._atm[:, gto.PTR_COORD, None] + np.arange(3)] = positions
        if origin is not None:
            table[gto.PTR_RINV_ORIG : gto.PTR_RINV_ORIG + 3] = positions[origin]
        # libcint's optimiser takes longer to build than a one-electron integral takes to compute.
        optimiser = None if name.startswith("int2e") else lib.c_null_ptr()
        symmetric = int(name in ("int1e_ovlp", "int1e_kin", "int1e_nuc"))
        return gto.getints(
            name + "_sph", self.mol._atm, self.mol._bas, table, shells, hermi=symmetric, aosym=aosym, cintopt=optimiser
        )

    def moving_basis(self, positions: np.ndarray, displacements: np.ndarray) -> MovingBasis:
        """For positions (geometries, atoms, 3) and displacements (geometries, k, atoms, 3)."""
        overlap = np.array([self.raw("int1e_ovlp", geometry) for geometry in positions])[:, None]
        gradient = np.array([self.raw("int1e_ipovlp", geometry) for geometry in positions])
        drift = -np.einsum("gxnm,gknx->gkmn", gradient, displacements[:, :, self.atom_of])
        riding = self.riding
        x, dx = orthonormalise(
            riding.T @ overlap @ riding,
            riding.T @ (drift + drift.swapaxes(2, 3)) @ riding,
            self.ncore,
            self.floor,
        )
        orbitals, changes = riding @ x, riding @ dx
        active = slice(self.ncore, None)
        couplings = orbitals[..., active].swapaxes(2, 3) @ (drift @ orbitals + overlap @ changes)[..., active]
        return MovingBasis(overlap, drift, orbitals, changes, (couplings - couplings.swapaxes(2, 3)) / 2)

    def core_hamiltonian(self, positions: np.ndarray) -> np.ndarray:
        return self.raw("int1e_kin", positions) + self.raw("int1e_nuc", positions)

    def atomic_eri(self, positions: np.ndarray, overlap: np.ndarray) -> np.ndarray:
        """The eightfold packed (μν|κλ). Fragments that do not `overlap` have only their own and (AA|BB)."""
        first = self.fragments[0].mol
        if len(self.fragments) == 1 or np.abs(overlap[first.nao :, : first.nao]).max() > _APART:
            return self.raw("int2e", positions, "s8")
        target, projectile = (
            _own_eri(part, ((own := positions[self.atoms(index)]) - own[0]).round(13).tobytes())
            for index, part in enumerate(self.parts)
        )
        between = self.raw("int2e", positions, "s4", shells=2 * (first.nbas, self.mol.nbas) + 2 * (0, first.nbas))
        pairs = pair_index(*(index + first.nao for index in np.tril_indices(self.mol.nao - first.nao)))
        eri = np.zeros(pair_index(pairs[-1], pairs[-1]) + 1)
        eri[: len(target)] = target
        eri[pair_index(*(pairs[index] for index in np.tril_indices(len(pairs))))] = projectile
        eri[pair_index(pairs[:, None], np.arange(between.shape[1]))] = between
        return eri

    def eri(self, positions: np.ndarray, orbitals: np.ndarray) -> np.ndarray:
        """(pq|rs) over `orbitals`, with all four indices."""
        packed = ao2mo.incore.full(self.raw("int2e", positions, "s8"), orbitals)
        return ao2mo.restore(1, packed, orbitals.shape[1])

    def repulsion(self, positions: np.ndarray) -> np.ndarray:
        first, second = np.triu_indices(len(self.charges), 1)
        distances = np.linalg.norm(positions[..., first, :] - positions[..., second, :], axis=-1)
        return (self.charges[first] * self.charges[second] / distances).sum(axis=-1)

    def fold(self, constant: float | np.ndarray, h: np.ndarray, eri: np.ndarray | None) -> np.ndarray:
        """Packed active-space integrals from those over core and active orbitals. The map is linear."""
        core, active = slice(self.ncore), slice(self.ncore, None)
        if eri is not None:
            field = 2 * np.einsum("...pqii->...pq", eri[..., core, core])
            field -= np.einsum("...piiq->...pq", eri[..., core, core, :])
            constant = constant + np.einsum("...ii->...", (2 * h + field)[..., core, core])
            h, eri = h + field, eri[..., active, active, active, active]
        return self.layout.pack(constant, h[..., active, active], eri)

    def _add_electrons(self, eri: np.ndarray, h: np.ndarray, orbitals: np.ndarray, out: np.ndarray) -> None:
        """Add one geometry's electronic terms to `out`, from `eri` and `h` over the basis functions."""
        layout, core, active = self.layout, orbitals[:, : self.ncore], orbitals[:, self.ncore :]
        if self.ncore:
            density = 2 * core @ core.T
            field = mean_field_of(eri, density)
            out[0] += np.vdot(density, h + field / 2)
            h = h + field
        out[layout.h] = (active.T @ h @ active)[layout.pairs]
        if self.two_body:
            out[layout.eri] = ao2mo.restore(8, ao2mo.incore.full(eri, active), layout.norb)

    def static(self, positions: np.ndarray, displacements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """H at fixed nuclei (geometries, size), and the packed D of each displacement (geometries, k, pairs)."""
        layout, count = self.layout, displacements.shape[1]
        energies = np.zeros((len(positions), layout.size))
        couplings = np.zeros((len(positions), count, len(layout.strict_pairs[0])))
        energies[:, 0] = self.repulsion(positions)
        batch = max(1, _BATCH_ENTRIES // ((1 + count) * self.mol.nao**2))
        for first in range(0, len(positions), batch):
            block = slice(first, first + batch)
            basis = self.moving_basis(positions[block], displacements[block])
            couplings[block] = layout.pack_coupling(basis.couplings)
            orbitals, h = basis.orbitals[:, 0], np.array([self.core_hamiltonian(place) for place in positions[block]])
            if self.needs_eri:
                for index, place in enumerate(positions[block]):
                    eri = self.atomic_eri(place, basis.overlap[index, 0])
                    self._add_electrons(eri, h[index], orbitals[index], energies[first + index])
            else:
                energies[block, layout.h] = (orbitals.swapaxes(1, 2) @ h @ orbitals)[:, *layout.pairs]
        return energies, couplings

    def integrals(self, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """The packed H - iD (geometries, size) for positions and velocities (geometries, atoms, 3)."""
        vectors, couplings = self.static(positions, velocities[:, None])
        vectors[:, self.layout.coupling] = couplings[:, 0]
        return vectors


@lru_cache(maxsize=2)
def _own_eri(part: System, shape: bytes) -> np.ndarray:
    """A lone fragment's (μν|κλ), which a rigid path asks for again and again."""
    return part.raw("int2e", np.frombuffer(shape).reshape(-1, 3), "s8")


def mean_field_of(eri: np.ndarray, density: np.ndarray) -> np.ndarray:
    """J - K/2 of a symmetric, spin-summed `density`, from eightfold packed integrals in the same basis."""
    from pyscf.scf.hf import dot_eri_dm

    coulomb, exchange = dot_eri_dm(eri, density, hermi=1)
    return coulomb - exchange / 2


def pair(target: Fragment, projectile: Fragment) -> System:
    """The colliding pair. With one active electron in all it has no two-body terms."""
    return System((target, projectile), sum(target.nelec) + sum(projectile.nelec) > 1)
