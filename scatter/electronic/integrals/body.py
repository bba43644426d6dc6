"""The body-fixed axes of a molecule, which carry its orbitals.

The rotation matrix Q takes the fragment's `coordinates` to its present orientation. With r_a = Q r_a⁰, and x_a the
nuclei's positions about their centre of charge, the axes rotate at the angular velocity ω that solves

    Σ_a Z_a r_a × (v_a - ω × x_a) = 0.

This keeps Eckart's condition Σ_a Z_a r_a × x_a = 0. It leaves a linear molecule's spin about its axis open, and that
is set to zero. No function of the geometry gives such a molecule smooth axes in every direction, so Q is integrated
along the path.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.spatial.transform import Rotation

from scatter.electronic.orbitals.fragment import Fragment

# The axes stop following the nuclei about a direction in which the moment Σ Z r⊥·x⊥ is under this, in e bohr².
# H2's moment is 1. Above 2.5 times this limit, the axes follow the nuclei to round-off.
_LEAST_MOMENT = 0.1
#: Levi-Civita's symbol: (a × b)_k = Σ a_i b_j CROSS[i, j, k].
CROSS = np.cross(np.eye(3)[:, None], np.eye(3))


class AxisRotations:
    """The rotations exp(-θΛ) about one axis, for a real `generator` Λ among whole shells. Its eigenvalues are ±im."""

    def __init__(self, generator: np.ndarray) -> None:
        values, axes = np.linalg.eigh(1j * generator)
        self._orders = np.arange(round(values.max(initial=0.0)) + 1)
        spaces = [axes[:, np.rint(values) == m] for m in self._orders]
        projectors = np.array([own @ own.conj().T * (2 if m else 1) for m, own in enumerate(spaces)])
        # The matrices that cos mθ and then sin mθ multiply.
        self._parts = np.concatenate([projectors.real, -projectors.imag])

    def __call__(self, angles: np.ndarray) -> np.ndarray:
        """Return the matrix of each of the `angles` θ: shape (angles, orbitals, orbitals)."""
        phases = angles[:, None] * self._orders
        return np.tensordot(np.hstack([np.cos(phases), np.sin(phases)]), self._parts, 1)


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
        """The nuclei's initial positions about their centre of charge, times their charges: Z_a r_a⁰."""
        return self._charges[:, None] * self._centred(self.fragment.coordinates)

    @cached_property
    def axis(self) -> np.ndarray | None:
        """The direction of a linear molecule before it rotates, or None for any other molecule."""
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

    def fitted_rotation(self, positions: np.ndarray) -> np.ndarray:
        """Return the rotation that best lays the molecule on `positions` (atoms, 3); if it is linear, the least one."""
        places = self._centred(positions)
        if self.axis is not None:
            return Rotation.align_vectors(self._levers @ self.axis @ places, self.axis)[0].as_matrix()
        left, _, right = np.linalg.svd(places.T @ self._levers)
        return left * [1, 1, np.linalg.det(left @ right)] @ right

    def spins(self, positions: np.ndarray, rotations: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Return ω (geometries, k, 3) for positions (geometries, atoms, 3), their rotations, and k velocities each."""
        levers = self._levers @ rotations.swapaxes(1, 2)
        product = self._centred(positions).swapaxes(1, 2) @ levers
        left, moments, right = np.linalg.svd(np.trace(product, axis1=1, axis2=2)[:, None, None] * np.eye(3) - product)
        inverse = -np.expm1(-((moments / _LEAST_MOMENT) ** 4)) / np.maximum(moments, np.finfo(float).tiny)
        outer = levers.swapaxes(1, 2)[:, None] @ velocities
        return outer.reshape(*outer.shape[:2], 9) @ CROSS.reshape(9, 3) @ (left * inverse[:, None] @ right)

    def orbitals(self, rotations: np.ndarray) -> np.ndarray:
        """Return the fragment's orbitals after each rotation: shape (geometries, basis functions, orbitals)."""
        angles = Rotation.from_matrix(rotations).as_rotvec()
        return scipy.linalg.expm(-np.tensordot(angles, self.fragment.generators, 1)) @ self.fragment.orbitals
