"""The operators in Ehrenfest's equations, from PySCF's derivative integrals."""

from dataclasses import dataclass

import numpy as np

from scatter.electronic.integrals.system import MovingBasis, System


@dataclass(frozen=True, eq=False)
class Operators:
    """For the nuclear coordinates a, b of one geometry, packed as in `Layout`:

    `energy` (size,) is H at fixed nuclei, `gradients` (a, size) is ∂_a H + [d_a, H], `couplings`
    (a, pairs) is d_a, and `curvature` (a, b, pairs) is ∂_a d_b - ∂_b d_a + [d_a, d_b].
    """

    energy: np.ndarray
    gradients: np.ndarray
    couplings: np.ndarray
    curvature: np.ndarray


def operators_at(system: System, positions: np.ndarray) -> Operators:
    """The operators at `positions` (atoms, 3), with the coordinates in that array's order."""
    count = positions.size
    basis = system.moving_basis(positions[None], np.eye(count).reshape(1, count, -1, 3))
    orbitals, couplings = basis.orbitals[0, 0], basis.couplings[0]
    # The commutator with d_a removes the part of an orbital's change that stays in the active space.
    mixing = orbitals.T @ basis.overlap[0, 0] @ basis.changes[0]
    mixing[:, system.ncore :, system.ncore :] -= couplings
    owned = system.atom_of == np.arange(len(positions))[:, None]

    h = orbitals.T @ system.core_hamiltonian(positions) @ orbitals
    pulls = np.array(
        [charge * system.raw("int1e_iprinv", positions, origin=atom) for atom, charge in enumerate(system.charges)]
    )
    moved = system.raw("int1e_ipkin", positions) - pulls.sum(axis=0)
    half = -np.concatenate(moved * owned[:, None, :, None] + pulls)
    half = orbitals.T @ half @ orbitals + mixing.swapaxes(1, 2) @ h
    eri = eri_gradients = None
    if system.needs_eri:
        eri = system.eri(positions, orbitals)
        eri_gradients = _eri_gradients(system, positions, orbitals, owned, np.tensordot(mixing, eri, (1, 0)))

    apart = positions[:, None] - positions
    cubes = (np.linalg.norm(apart, axis=2) + np.eye(len(positions))) ** 3
    repulsion = -np.einsum("ab,abx->ax", np.outer(system.charges, system.charges) / cubes, apart)
    return Operators(
        energy=system.fold(system.repulsion(positions), h, eri),
        gradients=system.fold(repulsion.ravel(), half + half.swapaxes(1, 2), eri_gradients),
        couplings=system.layout.pack_coupling(couplings),
        curvature=system.layout.pack_coupling(_curvature(system, positions, basis, owned)),
    )


def _eri_gradients(
    system: System, positions: np.ndarray, orbitals: np.ndarray, owned: np.ndarray, mixed: np.ndarray
) -> np.ndarray:
    """The derivative of (pq|rs), given the part `mixed` that comes from the change of p's coefficients."""
    moved = system.raw("int2e_ip1", positions)
    for _ in range(3):
        moved = np.tensordot(moved, orbitals, (2, 0))
    first = np.tensordot(owned[:, :, None] * orbitals, moved, (1, 1)).swapaxes(1, 2)
    quarter = mixed - first.reshape(mixed.shape)
    half = quarter + quarter.swapaxes(1, 2)
    return half + half.transpose(0, 3, 4, 1, 2)


def _curvature(system: System, positions: np.ndarray, basis: MovingBasis, owned: np.ndarray) -> np.ndarray:
    """⟨∂_a φ|∂_b φ⟩ + d_a d_b, less the same with a and b exchanged."""
    orbitals, changes = basis.orbitals[0, 0, :, system.ncore :], basis.changes[0, :, :, system.ncore :]
    count, (nao, norb) = positions.size, orbitals.shape
    own = owned[:, :, None] * orbitals
    twice = system.raw("int1e_ipovlpip", positions).reshape(3, 1, 3, nao, nao)
    product = (own.swapaxes(1, 2)[:, None, None, None] @ twice @ own[:, None]).reshape(count, count, norb, norb)
    back = changes.swapaxes(1, 2)[:, None]
    cross = back @ (basis.drift[0] @ orbitals)
    product += cross + cross.transpose(1, 0, 3, 2) + back @ (basis.overlap[0, 0] @ changes)
    product += basis.couplings[0][:, None] @ basis.couplings[0]
    return product - product.swapaxes(0, 1)
