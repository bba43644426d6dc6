"""The operators in Ehrenfest's equations, from PySCF's derivative integrals."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from pyscf import ao2mo, lib

from scatter.electronic.integrals.layout import pair_index
from scatter.electronic.integrals.system import MovingBasis, System


@dataclass(frozen=True, eq=False)
class ForceOperators:
    """The operators of one geometry for the nuclear coordinates a and b, packed as in `Layout`.

    `energy` (size,) is H at fixed nuclei, `gradients` (a, size) is ∂_a H + [d_a, H], `couplings`
    (a, pairs) is d_a, and `curvature` (a, b, pairs) is ∂_a d_b - ∂_b d_a + [d_a, d_b].
    """

    energy: np.ndarray
    gradients: np.ndarray
    couplings: np.ndarray
    curvature: np.ndarray


def operators_at(system: System, positions: np.ndarray, rotations: np.ndarray | None = None) -> ForceOperators:
    """The operators at `positions` (atoms, 3), with the coordinates in that array's order.

    The derivatives include the orbitals' change of orientation, from `rotations` (fragments, 3, 3), as nuclei move.
    """
    count, atomic, active = positions.size, system.atomic, slice(system.ncore, None)
    displacements = np.eye(count).reshape(1, count, -1, 3)
    basis = system.moving_basis(positions[None], displacements, None if rotations is None else rotations[None])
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
    two_body = _two_body(system, positions, orbitals, changes) if system.needs_eri else ()

    apart = positions[:, None] - positions
    cubes = (np.linalg.norm(apart, axis=2) + np.eye(len(positions))) ** 3
    repulsion = -np.einsum("ab,abx->ax", np.outer(system.charges, system.charges) / cubes, apart)
    vectors = _folded(system, np.append(system.repulsion(positions), repulsion), one_body, two_body)
    return ForceOperators(
        energy=vectors[0],
        gradients=vectors[1:],
        couplings=system.layout.pack_coupling(couplings),
        curvature=system.layout.pack_coupling(_curvature(system, positions, basis, owned)),
    )


def _two_body(system: System, positions: np.ndarray, orbitals: np.ndarray, changes: np.ndarray) -> Iterator[np.ndarray]:
    """(pq|rs) and then its derivative along each coordinate, as matrices over pairs of core and active orbitals."""
    atomic, (nao, norb) = system.atomic, orbitals.shape
    p, q = np.tril_indices(norb)
    lower, upper = p * norb + q, q * norb + p

    def bra(first: np.ndarray, rest: np.ndarray) -> np.ndarray:
        """(pq|rs) + (qp|rs), with p's coefficients in `first` (μ, p), from `rest` (μ, q × pairs)."""
        whole = (first.T @ rest).reshape(norb**2, -1)
        return whole[lower] + whole[upper]

    # The part that comes from moving the functions. Moving every nucleus alike changes no integral, so the part of
    # the nucleus with the costliest functions follows from the others'.
    moved, slices = np.zeros((len(positions), 3, len(p), len(p))), system.mol.aoslice_by_atom()
    costliest = max(range(len(slices)), key=lambda atom: (slices[atom, 3] - slices[atom, 2], system.charges[atom]))
    for atom, (first_shell, last_shell, low, high) in enumerate(slices):
        if atom != costliest:
            shells = (first_shell, last_shell) + 3 * (0, system.mol.nbas)
            for axis, gradient in enumerate(atomic.integral("int2e_ip1", positions, "s2kl", shells=shells)):
                part = bra(orbitals[low:high], _last_three(gradient, orbitals))
                moved[atom, axis] -= part
                moved[costliest, axis] += part

    eri = ao2mo.restore(4, atomic.integral("int2e", positions, "s8"), nao)
    rest = _last_three(eri[pair_index(*np.indices((nao, nao)))], orbitals)
    yield bra(orbitals / 2, rest)
    for change, half in zip(changes, moved.reshape(-1, len(p), len(p)), strict=True):
        half += bra(change, rest)
        yield half + half.T


def _last_three(eri: np.ndarray, orbitals: np.ndarray) -> np.ndarray:
    """(μq|rs) as (μ, q × pairs rs), from (μν|κλ) as (μ, ν, pairs κλ)."""
    nao, norb = orbitals.shape
    square = lib.unpack_tril((orbitals.T @ eri).reshape(-1, eri.shape[-1]))
    once = (square.reshape(-1, nao) @ orbitals).reshape(-1, nao, norb)
    return lib.pack_tril(orbitals.T @ once).reshape(len(eri), -1)


def _folded(system: System, constants: np.ndarray, h: np.ndarray, eris: Iterable[np.ndarray]) -> np.ndarray:
    """Packed active-space operators from a stack of those over core and active orbitals. The map is linear."""
    layout, core, active = system.layout, slice(system.ncore), slice(system.ncore, None)
    vectors = layout.pack(constants, h[:, active, active], None)
    pairs = pair_index(*np.indices(h.shape[1:]))
    with_core, kept = pairs[:, core], pairs[active, active][layout.pairs]
    for vector, own, eri in zip(vectors, h, eris, strict=False):
        if system.ncore:
            field = 2 * eri[with_core.diagonal()].sum(axis=0)[pairs] - eri[with_core[:, None], with_core].sum(axis=2)
            vector[0] += np.trace((2 * own + field)[core, core])
            vector[layout.h] += field[active, active][layout.pairs]
        if layout.two_body:
            vector[layout.eri] = lib.pack_tril(eri[np.ix_(kept, kept)] if system.ncore else eri)
    return vectors


def _curvature(system: System, positions: np.ndarray, basis: MovingBasis, owned: np.ndarray) -> np.ndarray:
    """Return the curvature ⟨∂_a φ|∂_b φ⟩ + d_a d_b, antisymmetrised in the coordinates a and b."""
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
