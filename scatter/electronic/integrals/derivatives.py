"""The operators in Ehrenfest's equations, from PySCF's derivative integrals."""

from dataclasses import dataclass

import numpy as np
from pyscf import ao2mo, lib

from scatter.electronic.integrals.layout import pair_index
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


def operators_at(system: System, positions: np.ndarray, turns: np.ndarray | None = None) -> Operators:
    """The operators at `positions` (atoms, 3), with the coordinates in that array's order.

    The derivatives include the turning of the orbitals, from `turns` (fragments, 3, 3), as a molecule's nuclei move.
    """
    count, atomic, active = positions.size, system.atomic, slice(system.ncore, None)
    displacements = np.eye(count).reshape(1, count, -1, 3)
    basis = system.moving_basis(positions[None], displacements, None if turns is None else turns[None])
    orbitals, couplings = basis.orbitals[0, 0], basis.couplings[0]
    # The commutator with d_a removes the part of an orbital's change that stays in the active space.
    changes = basis.changes[0].copy()
    changes[:, :, active] -= orbitals[:, active] @ couplings
    owned = system.atom_of == np.arange(len(positions))[:, None]

    h = atomic.core_hamiltonian(positions) @ orbitals
    pulls = np.array(
        [charge * atomic.integral("int1e_iprinv", positions, origin=atom) for atom, charge in enumerate(system.charges)]
    )
    moved = atomic.integral("int1e_ipkin", positions) - pulls.sum(axis=0)
    half = -np.concatenate(moved * owned[:, None, :, None] + pulls)
    half = orbitals.T @ half @ orbitals + changes.swapaxes(1, 2) @ h
    one_body = np.concatenate([[orbitals.T @ h], half + half.swapaxes(1, 2)])
    two_body = _two_body(system, positions, orbitals, changes) if system.needs_eri else None

    apart = positions[:, None] - positions
    cubes = (np.linalg.norm(apart, axis=2) + np.eye(len(positions))) ** 3
    repulsion = -np.einsum("ab,abx->ax", np.outer(system.charges, system.charges) / cubes, apart)
    vectors = _folded(system, np.append(system.repulsion(positions), repulsion), one_body, two_body)
    return Operators(
        energy=vectors[0],
        gradients=vectors[1:],
        couplings=system.layout.pack_coupling(couplings),
        curvature=system.layout.pack_coupling(_curvature(system, positions, basis, owned)),
    )


def _two_body(system: System, positions: np.ndarray, orbitals: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Half of (pq|rs) and then of each derivative, over pairs of core and active orbitals: (1 + a, pairs, pairs).

    Each matrix and its transpose add up to the whole.
    """
    atomic, (nao, norb) = system.atomic, orbitals.shape
    p, q = np.tril_indices(norb)

    def contracted(first: np.ndarray, rest: np.ndarray) -> np.ndarray:
        """(pq|rs) + (qp|rs), with p's coefficients in `first` (..., μ, p), from `rest` (..., μ, q × pairs)."""
        whole = (first.swapaxes(-1, -2) @ rest).reshape(-1, norb, norb, len(p))
        return whole[:, p, q] + whole[:, q, p]

    eri = ao2mo.restore(4, atomic.integral("int2e", positions, "s8"), nao)
    rest = _last_three(eri[pair_index(*np.indices((nao, nao)))], orbitals)
    halves = contracted(np.concatenate([[orbitals / 4], changes]), rest)
    moved = halves[1:].reshape(len(positions), 3, len(p), len(p))
    # Moving every nucleus alike changes no integral, so the one with the costliest functions is left to the last.
    slices = system.mol.aoslice_by_atom()
    last = max(range(len(slices)), key=lambda atom: (slices[atom, 3] - slices[atom, 2], system.charges[atom]))
    for atom, (first_shell, last_shell, low, high) in enumerate(slices):
        if atom != last:
            shells = (first_shell, last_shell) + 3 * (0, system.mol.nbas)
            gradient = atomic.integral("int2e_ip1", positions, "s2kl", shells=shells)
            part = contracted(orbitals[low:high], _last_three(gradient, orbitals))
            moved[atom] -= part
            moved[last] += part
    return halves


def _last_three(eri: np.ndarray, orbitals: np.ndarray) -> np.ndarray:
    """(μq|rs) as (..., μ, q × pairs rs), from (μν|κλ) as (..., μ, ν, pairs κλ)."""
    nao, norb = orbitals.shape
    square = lib.unpack_tril((orbitals.T @ eri).reshape(-1, eri.shape[-1]))
    once = (square.reshape(-1, nao) @ orbitals).reshape(-1, nao, norb)
    return lib.pack_tril(orbitals.T @ once).reshape(*eri.shape[:-2], -1)


def _folded(system: System, constants: np.ndarray, h: np.ndarray, halves: np.ndarray | None) -> np.ndarray:
    """Packed active-space operators, from a stack of those over core and active orbitals. See `_two_body`."""
    layout, ncore = system.layout, system.ncore
    pairs = pair_index(*np.indices(h.shape[1:]))
    if halves is not None and ncore:
        eri, shared = halves + halves.swapaxes(1, 2), pairs[:, :ncore]
        field = 2 * eri[:, :, shared.diagonal()].sum(axis=2)[:, pairs] - eri[:, shared[:, None], shared].sum(axis=3)
        constants = constants + np.trace((2 * h + field)[:, :ncore, :ncore], axis1=1, axis2=2)
        h = h + field
    vectors = layout.pack(constants, h[:, ncore:, ncore:], None)
    if halves is not None and layout.two_body:
        kept = pairs[ncore:, ncore:][layout.pairs]
        for vector, half in zip(vectors, halves, strict=True):
            block = half[np.ix_(kept, kept)] if ncore else half
            vector[layout.eri] = lib.pack_tril(block + block.T)
    return vectors


def _curvature(system: System, positions: np.ndarray, basis: MovingBasis, owned: np.ndarray) -> np.ndarray:
    """⟨∂_a φ|∂_b φ⟩ + d_a d_b, less the same with a and b exchanged."""
    orbitals, changes = basis.orbitals[0, 0, :, system.ncore :], basis.changes[0, :, :, system.ncore :]
    count, (nao, norb) = positions.size, orbitals.shape
    own = owned[:, :, None] * orbitals
    twice = system.atomic.integral("int1e_ipovlpip", positions).reshape(3, 1, 3, nao, nao)
    product = (own.swapaxes(1, 2)[:, None, None, None] @ twice @ own[:, None]).reshape(count, count, norb, norb)
    back = changes.swapaxes(1, 2)[:, None]
    cross = back @ (basis.drift[0] @ orbitals)
    product += cross + cross.transpose(1, 0, 3, 2) + back @ (basis.overlap[0, 0] @ changes)
    product += basis.couplings[0][:, None] @ basis.couplings[0]
    return product - product.swapaxes(0, 1)
