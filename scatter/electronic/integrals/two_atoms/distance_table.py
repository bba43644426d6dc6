"""Two atoms' integrals depend on their distance alone, up to a rotation. One table serves every path."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from scatter.electronic.integrals.body import AxisRotations
from scatter.electronic.integrals.derivatives import operators_at
from scatter.electronic.integrals.layout import pair_index
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.multiplets import rotation_generator
from scatter.electronic.integrals.two_atoms.on_axis import AxisIntegrals, Static, on_axis
from scatter.electronic.integrals.two_atoms.spans import Spans
from scatter.numerics.curve import Curve
from scatter.numerics.fitting import fit

# The coordinates x and z of each atom, among the six.
_IN_PLANE = np.array([0, 2, 3, 5])
# Each span of the table is an octave. An interval shorter than the second number, in bohr, may err more: see `fit`.
_OCTAVE, _SHORT = 2.0, 0.5


def has_distance_table(system: System) -> bool:
    atoms = all(len(fragment.coordinates) == 1 and fragment.rotates_freely for fragment in system.fragments)
    return atoms and not system.travelling


class DistanceTable:
    """Operators of two atoms on the z axis, fitted to `tolerance` one octave of distance at a time.

    Paths must lie in the plane y = 0.
    """

    def __init__(self, system: System, tolerance: float) -> None:
        self.system, self.tolerance = system, tolerance
        self._on_axis = AxisIntegrals(system, tolerance / 2)
        self.generator = rotation_generator(system.fragments, axis=1)
        self._rotations = AxisRotations(self.generator)
        self._hamiltonian_spans = Spans(_OCTAVE, self._fit_hamiltonians)
        self._force_spans = Spans(_OCTAVE, partial(self._fit, self._forces))

    @cached_property
    def with_regularisation(self) -> DistanceTable:
        """The regularised pair's table."""
        system = self.system.with_regularisation
        return DistanceTable(system, max(self.tolerance, system.round_off / 2))

    def _fit(self, function: Callable[[np.ndarray], np.ndarray], shortest: float, longest: float) -> Curve:
        return fit(function, [shortest, longest], self.tolerance, short=_SHORT).curve

    def _fit_hamiltonians(self, shortest: float, longest: float) -> Curve:
        return self._fit(partial(_hamiltonians, self._on_axis.between(shortest, longest)), shortest, longest)

    def _forces(self, distances: np.ndarray) -> np.ndarray:
        rows = []
        for positions in on_axis(distances):
            found = operators_at(self.system, positions)
            parts = (
                found.gradients[_IN_PLANE],
                found.couplings[_IN_PLANE],
                found.curvature[_IN_PLANE][:, _IN_PLANE],
            )
            rows.append(np.concatenate([found.energy, *(part.ravel() for part in parts)]))
        return np.array(rows)

    def forces(self, distance: float) -> Curve:
        """Return the octave of Ehrenfest's flat `ForceOperators` that holds a `distance`, for each atom's x and z."""
        return self._force_spans.holding(distance)

    def integrals(self, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Interpolate the packed H - iD that `System.integrals` would compute at these positions and velocities."""
        layout = self.system.layout
        x, z = (positions[:, 1] - positions[:, 0]).T[::2]
        distances = np.hypot(x, z)
        rows = self._hamiltonian_spans.covering(distances.min(), distances.max())(distances)
        vectors = rows[:, : layout.size]
        sin, cos = (x / distances)[:, None], (z / distances)[:, None]
        vx, vz = velocities[..., 0], velocities[..., 2]
        along_axes = np.stack([cos * vx - sin * vz, sin * vx + cos * vz], axis=2).reshape(-1, 1, 4)
        vectors[:, layout.coupling] = (along_axes @ rows[:, layout.size :].reshape(len(rows), 4, -1))[:, 0]
        if np.abs(self.generator).max() > 1e-9:
            self._rotate(vectors, np.arctan2(x, z))
        return vectors

    def _rotate(self, vectors: np.ndarray, angles: np.ndarray) -> None:
        """Take vectors from the orbitals that follow the axis to those fixed in space, in place."""
        layout, rotations = self.system.layout, self._rotations(angles)
        both = rotations @ np.add(*layout.one_body(vectors)) @ rotations.swapaxes(1, 2).copy()
        vectors[:, layout.h] = (both + both.swapaxes(1, 2))[:, *layout.pairs] / 2
        vectors[:, layout.coupling] = layout.pack_coupling(both - both.swapaxes(1, 2)) / 2
        if layout.two_body:
            p, q = layout.pairs
            square, lower = pair_index(*np.indices(2 * (layout.npair,))), np.tril_indices(layout.npair)
            halves = np.where(p == q, 0.5, 1.0)
            for vector, rotation in zip(vectors, rotations, strict=True):
                left, right = rotation[p], rotation[q]
                pairs = (left[:, p] * right[:, q] + left[:, q] * right[:, p]) * halves
                vector[layout.eri] = (pairs @ vector[layout.eri][square] @ pairs.T)[lower]


def _hamiltonians(static: Static, distances: np.ndarray) -> np.ndarray:
    displacements = np.broadcast_to(np.eye(6)[_IN_PLANE].reshape(4, 2, 3), (len(distances), 4, 2, 3))
    energies, couplings = static(on_axis(distances), displacements)
    return np.hstack([energies, couplings.reshape(len(distances), -1)])
