"""Integrals of one or two fragments in the orthonormal basis that moves with their nuclei."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.linalg
from pyscf import gto

from scatter.electronic.integrals.atomic import AtomicBasis, direct_mean_field, mean_field_of, transformed
from scatter.electronic.integrals.body import Body
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.integrals.orthogonal import orthonormalise
from scatter.electronic.orbitals.fragment import Fragment
from scatter.errors import InputError

if TYPE_CHECKING:
    from scatter.electronic.integrals.travelling.pair import TravellingPair

_BATCH_ENTRIES = 250_000
#: For helium in 12 even-tempered functions, the fit of the integrals succeeds where the estimate of their round-off is
#: 20 times its tolerance, and fails where that is 600 times.
_TOLERATED_NOISE = 100


class _Precision(NamedTuple):
    """The least trusted overlap eigenvalue, the regularisation ε of a pair below it, and that pair's round-off."""

    floor: float
    regularisation: float
    round_off: float


# Round-off grows as the inverse of the least eigenvalue, and in (pq|rs) as its inverse square.
_ONE_BODY, _TRAVELLING, _TWO_BODY = (
    _Precision(1e-9, 1e-9, 1e-5),
    _Precision(1e-7, 1e-9, 1e-5),
    _Precision(1e-5, 1e-6, 1e-3),
)


class Repulsion(NamedTuple):
    """The frozen cores' `field` J - K/2 among all orbitals, and the active ones' packed `eri`, where there are any."""

    field: np.ndarray | None
    eri: np.ndarray | None


#: A function with the arguments and the result of `System.analytic_repulsion`.
RepulsionAt = Callable[[np.ndarray, np.ndarray, np.ndarray], Repulsion]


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
    """Fragments in order, the target first. Positions (atoms, 3) list their nuclei in the same order.

    `rotations` (geometries, fragments, 3, 3) take each fragment from its own coordinates, as `body` explains. Without
    them, every molecule must lie as in its own coordinates, though it may be deformed.

    `travelling` orbitals have electron translation factors, so that a fragment alone has no D. For a pair they need one
    electron and constant velocities, and only the method `integrals` supports them.

    A `regularised` overlap reduces every product of a target's function and a projectile's by a small share ε, as if
    the electron had an inner state that differed a little between them. H is still a projection of the true one, and no
    eigenvalue of S is below ε, so combinations that nearly vanish decouple smoothly from the rest.
    """

    fragments: tuple[Fragment, ...]
    two_body: bool
    travelling: bool = False
    regularised: bool = False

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
    def _precision(self) -> _Precision:
        if self.two_body:
            return _TWO_BODY
        return _TRAVELLING if self.travelling else _ONE_BODY

    @property
    def floor(self) -> float:
        """The least trusted overlap eigenvalue."""
        return self.regularisation / 2 if self.regularised else self._precision.floor

    @cached_property
    def with_regularisation(self) -> System:
        return replace(self, regularised=True)

    @property
    def regularisation(self) -> float:
        """The share ε by which the overlap is regularised, or 0 if it is not."""
        return self._precision.regularisation if self.regularised else 0.0

    @property
    def round_off(self) -> float:
        """How closely a regularised pair's integrals are known, in hartree, or 0 for any other pair."""
        return self._precision.round_off if self.regularised else 0.0

    @cached_property
    def atomic(self) -> AtomicBasis:
        return AtomicBasis(tuple(fragment.mol for fragment in self.fragments), self.regularisation)

    @property
    def mol(self) -> gto.Mole:
        return self.atomic.mol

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
    def owners(self) -> np.ndarray:
        """The fragment of each column of `riding`."""
        counts = [fragment.ncore for fragment in self.fragments] + [fragment.norb for fragment in self.fragments]
        return np.repeat(np.tile(np.arange(len(self.fragments)), 2), counts)

    @cached_property
    def bodies(self) -> dict[int, Body]:
        """The molecules whose orbitals rotate with them. The orbitals of any other fragment suit every orientation."""
        return {
            index: Body(fragment)
            for index, fragment in enumerate(self.fragments)
            if len(fragment.coordinates) > 1 and not fragment.rotates_freely
        }

    @cached_property
    def parts(self) -> tuple[System, ...]:
        """Each fragment alone."""
        return tuple(System((fragment,), self.two_body, self.travelling) for fragment in self.fragments)

    @cached_property
    def _travelling_pair(self) -> TravellingPair:
        from scatter.electronic.integrals.travelling.pair import TravellingPair

        return TravellingPair(self.fragments, self.atomic, self.layout, self.floor)

    def atoms(self, index: int) -> slice:
        """One fragment's rows of the positions."""
        first = sum(len(fragment.coordinates) for fragment in self.fragments[:index])
        return slice(first, first + len(self.fragments[index].coordinates))

    def _functions(self, index: int) -> slice:
        """One fragment's rows of `riding`."""
        atoms = self.atoms(index)
        return slice(*np.searchsorted(self.atom_of, [atoms.start, atoms.stop]))

    def rotated(self, rotations: np.ndarray | None) -> np.ndarray:
        """Return `riding` after the `rotations`, along a first axis of geometries, which has length 1 with none."""
        if rotations is None:
            return self.riding[None]
        riding = np.tile(self.riding, (len(rotations), 1, 1))
        for index, body in self.bodies.items():
            riding[:, self._functions(index), self.owners == index] = body.orbitals(rotations[:, index])
        return riding

    def _riding_changes(
        self, positions: np.ndarray, displacements: np.ndarray, rotations: np.ndarray | None, riding: np.ndarray
    ) -> np.ndarray:
        """Return the change of the rotated `riding` (geometries, 1, rows, columns) along each displacement."""
        changes = np.zeros((*displacements.shape[:2], *self.riding.shape))
        for index, body in self.bodies.items():
            atoms, rows = self.atoms(index), self._functions(index)
            rotation = np.eye(3)[None] if rotations is None else rotations[:, index]
            spins = body.spins(positions[:, atoms], rotation, displacements[:, :, atoms])
            changes[:, :, rows] -= np.tensordot(spins, body.fragment.generators, 1) @ riding[:, :, rows]
        return changes

    def moving_basis(
        self, positions: np.ndarray, displacements: np.ndarray, rotations: np.ndarray | None = None
    ) -> MovingBasis:
        """Return the basis at `positions` (geometries, atoms, 3), with `displacements` (geometries, k, atoms, 3)."""
        overlap = np.array([self.atomic.integral("int1e_ovlp", geometry) for geometry in positions])[:, None]
        gradient = np.array([self.atomic.integral("int1e_ipovlp", geometry) for geometry in positions])
        drift = -np.einsum("gxnm,gknx->gkmn", gradient, displacements[:, :, self.atom_of])
        riding = self.rotated(rotations)[:, None]
        riding_changes = self._riding_changes(positions, displacements, rotations, riding)
        back = riding.swapaxes(2, 3)
        half = back @ (drift @ riding + overlap @ riding_changes)
        x, dx = orthonormalise(back @ overlap @ riding, half + half.swapaxes(2, 3), self.ncore, self.floor)
        orbitals, changes = riding @ x, riding @ dx + riding_changes @ x
        active = slice(self.ncore, None)
        couplings = orbitals[..., active].swapaxes(2, 3) @ (drift @ orbitals + overlap @ changes)[..., active]
        return MovingBasis(overlap, drift, orbitals, changes, (couplings - couplings.swapaxes(2, 3)) / 2)

    def check_independent(
        self, positions: np.ndarray, velocities: np.ndarray, rotations: np.ndarray | None = None
    ) -> None:
        """Raise `NearlyDependent` if `integrals` would, without the work of any two-electron integrals."""
        if self.travelling:
            self.integrals(positions, velocities)
        else:
            self.moving_basis(positions, velocities[:, None], rotations)

    def check_round_off(self, tolerance: float) -> None:
        """Refuse a fragment whose own functions are so nearly dependent that (pq|rs) is noise at that `tolerance`.

        Its orbitals then have large coefficients c that cancel, and round-off in (pq|rs) is about ε (Σc²)².
        """
        for fragment in self.fragments if self.two_body else ():
            noise = np.finfo(float).eps * np.sum(fragment.orbitals**2, axis=0).max() ** 2
            if noise > _TOLERATED_NOISE * tolerance:
                enough = 10.0 ** np.ceil(np.log10(noise))
                looser = f', or set simulation.integral_tolerance = "{enough:.0e} Eh"' * bool(
                    enough <= _TWO_BODY.round_off
                )
                raise InputError(
                    f"The basis of {fragment.species.name} is nearly linearly dependent: round-off in the two-electron "
                    f"integrals is about {noise:.0e} Eh, and they are to be fitted to {tolerance:.0e} Eh. Remove "
                    f"functions with almost equal exponents, raise an even-tempered ratio{looser}."
                )

    def repulsion(self, positions: np.ndarray) -> np.ndarray:
        first, second = np.triu_indices(len(self.charges), 1)
        distances = np.linalg.norm(positions[..., first, :] - positions[..., second, :], axis=-1)
        return (self.charges[first] * self.charges[second] / distances).sum(axis=-1)

    def analytic_repulsion(self, positions: np.ndarray, overlap: np.ndarray, orbitals: np.ndarray) -> Repulsion:
        """Compute one geometry's repulsion from PySCF's integrals over basis functions with the given `overlap`."""
        core, active = np.hsplit(orbitals, [self.ncore])
        if self.mol.natm == 1 and not self.two_body:
            return Repulsion(orbitals.T @ direct_mean_field(self.mol, 2 * core @ core.T) @ orbitals, None)
        eri = self.atomic.eri(positions, overlap)
        return Repulsion(
            orbitals.T @ mean_field_of(eri, 2 * core @ core.T) @ orbitals if self.ncore else None,
            transformed(eri, active) if self.two_body else None,
        )

    def static(
        self,
        positions: np.ndarray,
        displacements: np.ndarray,
        rotations: np.ndarray | None = None,
        repulsion: RepulsionAt | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """H at fixed nuclei (geometries, size), and the packed D of each displacement (geometries, k, pairs)."""
        layout, count = self.layout, displacements.shape[1]
        energies = np.zeros((len(positions), layout.size))
        couplings = np.zeros((len(positions), count, len(layout.strict_pairs[0])))
        energies[:, 0] = self.repulsion(positions)
        batch = max(1, _BATCH_ENTRIES // ((1 + count) * self.mol.nao**2))
        for first in range(0, len(positions), batch):
            block = slice(first, first + batch)
            basis = self.moving_basis(
                positions[block], displacements[block], None if rotations is None else rotations[block]
            )
            if not self.travelling:
                couplings[block] = layout.pack_coupling(basis.couplings)
            orbitals = basis.orbitals[:, 0]
            h = np.array([self.atomic.core_hamiltonian(place) for place in positions[block]])
            h = orbitals.swapaxes(1, 2) @ h @ orbitals
            for index, out in enumerate(energies[block] if self.needs_eri else ()):
                geometry = positions[first + index], basis.overlap[index, 0], orbitals[index]
                field, eri = (repulsion or self.analytic_repulsion)(*geometry)
                if field is not None:
                    out[0] += (2 * h[index] + field).diagonal()[: self.ncore].sum()
                    h[index] += field
                if eri is not None:
                    out[layout.eri] = eri
            energies[block, layout.h] = h[:, self.ncore :, self.ncore :][:, *layout.pairs]
        return energies, couplings

    def integrals(
        self, positions: np.ndarray, velocities: np.ndarray, rotations: np.ndarray | None = None
    ) -> np.ndarray:
        """The packed H - iD (geometries, size) for positions and velocities (geometries, atoms, 3)."""
        if self.travelling and len(self.fragments) > 1:
            vectors = self._travelling_pair.integrals(positions, velocities[0, -1] - velocities[0, 0])
            vectors[:, 0] = self.repulsion(positions)
            return vectors
        vectors, couplings = self.static(positions, velocities[:, None], rotations)
        vectors[:, self.layout.coupling] = couplings[:, 0]
        return vectors


def pair(target: Fragment, projectile: Fragment, travelling: bool = False) -> System:
    """The colliding pair. With one active electron in all it has no two-body terms."""
    return System((target, projectile), sum(target.nelec) + sum(projectile.nelec) > 1, travelling)
