"""The axes that turn with a molecule, and carry its orbitals.

A *turn* Q is the rotation matrix from the fragment's `coordinates` to its present orientation. With r_a = Q r_a⁰,
and x_a the nuclei's places about their centre of charge, the axes turn at the angular velocity ω that solves

    Σ_a Z_a r_a × (v_a - ω × x_a) = 0.

This keeps Eckart's condition Σ_a Z_a r_a × x_a = 0. It leaves a linear molecule's spin about its axis open, and that
is set to zero. No function of the geometry gives such a molecule smooth axes in every direction, so turns are
integrated along the path.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.spatial.transform import Rotation

from scatter.electronic.orbitals.fragment import Fragment

# The axes stop following the nuclei about a direction in which the moment Σ Z r⊥·x⊥ is under this, in e bohr².
# That of H2 is 1, and the axes follow exactly, to round-off, above 2.5 times this.
_LEAST_MOMENT = 0.1
#: Levi-Civita's symbol: (a × b)_k = Σ a_i b_j CROSS[i, j, k].
CROSS = np.cross(np.eye(3)[:, None], np.eye(3))


@dataclass(frozen=True, eq=False)
class Body:
    """A molecule whose frozen or active orbitals depend on its orientation."""

    fragment: Fragment

    @cached_property
    def _charges(self) -> np.ndarray:
        return np.array(self.fragment.species.nuclear_charges, dtype=float)

    def _centred(self, positions: np.ndarray) -> np.ndarray:
        return positions - (self._charges @ positions)[..., None, :] / self._charges.sum()

    @cached_property
    def _levers(self) -> np.ndarray:
        """Z_a r_a⁰."""
        return self._charges[:, None] * self._centred(self.fragment.coordinates)

    @cached_property
    def axis(self) -> np.ndarray | None:
        """The direction of a linear molecule before it turns."""
        moments, axes = np.linalg.eigh(self._levers.T @ self._centred(self.fragment.coordinates))
        return axes[:, 2] if moments[:2].sum() < _LEAST_MOMENT else None

    @cached_property
    def asymmetry(self) -> float:
        """How fast, per radian, spinning a linear molecule takes an orbital out of the core or of the active space."""
        if self.axis is None:
            return 0.0
        fragment, overlap = self.fragment, self.fragment.mol.intor("int1e_ovlp")
        spin, leak = np.tensordot(self.axis, fragment.generators, 1), 0.0
        for block in np.split(fragment.orbitals, [fragment.ncore], axis=1):
            outside = spin @ block - block @ (block.T @ overlap @ spin @ block)
            leak = max(leak, (outside * (overlap @ outside)).sum(axis=0).max(initial=0.0))
        return float(np.sqrt(leak))

    def fitted_turn(self, positions: np.ndarray) -> np.ndarray:
        """The turn that best lays the molecule on `positions` (atoms, 3); for a linear one, the least such turn."""
        places = self._centred(positions)
        if self.axis is not None:
            return Rotation.align_vectors(self._levers @ self.axis @ places, self.axis)[0].as_matrix()
        left, _, right = np.linalg.svd(places.T @ self._levers)
        return left * [1, 1, np.linalg.det(left @ right)] @ right

    def spins(self, positions: np.ndarray, turns: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """ω (geometries, k, 3) for positions (geometries, atoms, 3), their turns, and k sets of velocities each."""
        levers = self._levers @ turns.swapaxes(1, 2)
        product = self._centred(positions).swapaxes(1, 2) @ levers
        left, moments, right = np.linalg.svd(np.trace(product, axis1=1, axis2=2)[:, None, None] * np.eye(3) - product)
        inverse = -np.expm1(-((moments / _LEAST_MOMENT) ** 4)) / np.maximum(moments, np.finfo(float).tiny)
        outer = levers.swapaxes(1, 2)[:, None] @ velocities
        return outer.reshape(*outer.shape[:2], 9) @ CROSS.reshape(9, 3) @ (left * inverse[:, None] @ right)

    def orbitals(self, turns: np.ndarray) -> np.ndarray:
        """The fragment's orbitals after each turn: shape (geometries, basis functions, orbitals)."""
        angles = Rotation.from_matrix(turns).as_rotvec()
        return scipy.linalg.expm(-np.tensordot(angles, self.fragment.generators, 1)) @ self.fragment.orbitals
