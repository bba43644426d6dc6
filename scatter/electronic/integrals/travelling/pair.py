"""The Hamiltonian of one electron in the travelling orbitals of two fragments.

An orbital φ of a fragment with the velocity v travels as χ = φ(r - R(t)) exp(i v·r - i v² t/2), and H - i d/dt acts on
it as the plane wave times Hφ. In the mid-velocity frame, with r from the midpoint, the phases in t are all the same.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.linalg

from scatter.electronic.integrals.atomic import AtomicBasis
from scatter.electronic.integrals.layout import Layout, pair_index
from scatter.electronic.integrals.travelling.levels import Levels, levels_of
from scatter.electronic.integrals.travelling.lowdin import PairMatrices, orthonormal_hamiltonian
from scatter.electronic.integrals.travelling.molecules import MolecularPair
from scatter.electronic.integrals.travelling.multipoles import multipoles_of
from scatter.electronic.integrals.travelling.two_centre import INVERSE_DISTANCE, KINETIC, OVERLAP, one_sided
from scatter.electronic.orbitals.fragment import Fragment

#: So many entries of matrices are worked on together.
_BATCH_ENTRIES = 60_000
#: An orbital is one of its atom's states if it holds no more than this of any other.
_PURE = 1e-9


@dataclass(frozen=True, eq=False)
class TravellingPair:
    """The `fragments`, target first, with their basis functions `atomic` and the `layout` of their integrals.

    An eigenvalue of S below `floor` is refused.
    """

    fragments: tuple[Fragment, ...]
    atomic: AtomicBasis
    layout: Layout
    floor: float

    @cached_property
    def _molecules(self) -> MolecularPair:
        return MolecularPair(self.fragments, self.atomic)

    @cached_property
    def _atoms(self) -> AtomPair | None:
        target, projectile = map(levels_of, self.fragments)
        return AtomPair(target, projectile, self.layout) if target and projectile else None

    def integrals(self, positions: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """The packed H - iD, less the nuclei's repulsion: shape (geometries, size).

        Args:
            positions: Shape (geometries, atoms, 3). A molecule must lie as in its own coordinates.
            velocity: The projectile's velocity relative to the target.
        """
        vectors = np.zeros((len(positions), self.layout.size))
        in_plane = not velocity[1] and not np.ptp(positions[..., 1], axis=1).any()
        batch = max(1, _BATCH_ENTRIES // self.layout.size)
        hamiltonian = partial(orthonormal_hamiltonian, regularisation=self.atomic.regularisation, floor=self.floor)
        for first in range(0, len(positions), batch):
            places, out = positions[first : first + batch], vectors[first : first + batch]
            if in_plane and self._atoms:
                halves = self._atoms.blocks(places[:, 1] - places[:, 0], velocity)
                self._atoms.pack([hamiltonian(half) for half in halves], out)
            else:
                _pack(self.layout, hamiltonian(self._molecules.blocks(places, velocity)), out)
        return vectors


def _pack(layout: Layout, matrices: np.ndarray, out: np.ndarray) -> None:
    out += layout.pack(0.0, matrices.real, None)
    out[:, layout.coupling] = -layout.pack_coupling(matrices.imag)


@dataclass(frozen=True, eq=False)
class AtomPair:
    """Two atoms in the plane y = 0, whose even and odd states are two separate problems."""

    target: Levels
    projectile: Levels
    layout: Layout

    @cached_property
    def _at_rest(self) -> list[np.ndarray]:
        """Each atom's own Hamiltonian."""
        atoms = self.target, self.projectile
        return [each.over_states(sum(map(each.fragment.mol.intor, ("int1e_kin", "int1e_nuc")))) for each in atoms]

    @cached_property
    def _mixings(self) -> list[np.ndarray]:
        """The even and the odd states' amplitudes in the pair's orbitals."""
        halves = zip(self.target.halves, self.projectile.halves, strict=True)
        return [scipy.linalg.block_diag(self.target.mixing[a], self.projectile.mixing[b]) for a, b in halves]

    @cached_property
    def _packing(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each packed integral's place among the halves' numbers and its factor, or None if an orbital mixes states."""
        layout = self.layout
        places, factors, start = np.zeros(layout.size, dtype=np.intp), np.zeros(layout.size), 0
        for mixing in self._mixings:
            if np.count_nonzero(np.abs(mixing) > _PURE) > len(mixing):
                return None
            states, orbitals = np.nonzero(np.abs(mixing) > _PURE)
            rows, columns = np.nonzero(orbitals[:, None] >= orbitals)
            signs = np.sign(mixing[states, orbitals])
            p, q, sign = orbitals[rows], orbitals[columns], signs[rows] * signs[columns]
            real, h = start + 2 * (rows * len(mixing) + columns), layout.h.start + pair_index(p, q)
            places[h], factors[h] = real, sign
            coupling = layout.coupling_index(p, q)[p > q]
            places[coupling], factors[coupling] = real[p > q] + 1, -sign[p > q]
            start += 2 * len(mixing) ** 2
        return places, factors

    def pack(self, halves: list[np.ndarray], out: np.ndarray) -> None:
        """Put in `out` the packed integrals of the even and the odd states' Hamiltonians."""
        if self._packing is None:
            _pack(self.layout, np.add(*(m.T @ half @ m for m, half in zip(self._mixings, halves, strict=True))), out)
        else:
            places, factors = self._packing
            numbers = np.hstack([half.reshape(len(out), -1).view(float) for half in halves])
            np.multiply(numbers.take(places, axis=1), factors, out=out)

    def blocks(self, apart: np.ndarray, velocity: np.ndarray) -> list[PairMatrices]:
        """Return S and M among the even and the odd states, for the projectile at `apart` (geometries, 3)."""
        target, projectile = self.target, self.projectile
        charges = [each.fragment.core_charge for each in (target, projectile)]
        # Each side measures the plane wave from its own nucleus.
        phase = np.exp(0.5j * apart @ velocity)[:, None, None]
        left, right = one_sided(target, projectile, apart, velocity), one_sided(projectile, target, -apart, velocity)
        left *= phase.conj()
        right *= phase
        right = right.swapaxes(2, 3)
        potential = -charges[0] * left[INVERSE_DISTANCE] - charges[1] * right[INVERSE_DISTANCE]
        between = left[OVERLAP], right[KINETIC] + potential, left[KINETIC] + potential
        fields = multipoles_of(target)(apart), multipoles_of(projectile)(-apart)
        return [
            PairMatrices(
                self._at_rest[0][a, a] - charges[1] * on_target,
                self._at_rest[1][b, b] - charges[0] * on_projectile,
                *(matrices[:, a, b] for matrices in between),
            )
            for a, b, on_target, on_projectile in zip(target.halves, projectile.halves, *fields, strict=True)
        ]
