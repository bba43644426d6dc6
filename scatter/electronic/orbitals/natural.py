"""Natural orbitals: the few empty orbitals that a fragment's electrons use most in a collision.

They diagonalise a density that adds the first-order responses of the active electrons: to each other (MP2), to the
loss of one of them, and to the partner's field, before and after that loss; and that of a captured electron to the
nucleus that it leaves. The density has the fragment's own symmetry, so shells stay whole.
"""

from dataclasses import dataclass

import numpy as np
from pyscf import ao2mo, gto
from scipy.sparse.csgraph import connected_components

from scatter.electronic.orbitals.canonical import aligned, shell_numbers
from scatter.electronic.orbitals.mean_field import MeanField

#: The field of a unit charge about 3 bohr away, in atomic units, and the ratio of its gradient to its strength.
_FIELD, _GRADIENT = 0.1, 0.3
#: While it is handed over, an electron feels about this much more nuclear charge than the ion's own.
_SHARED_CHARGE = 0.5
#: An electron is lost from orbitals no further than this below the outermost one, in Eh.
_VALENCE_DEPTH = 1.5
#: Open shells can make a denominator vanish. In Eh.
_LEAST_GAP = 0.1
#: An orbital that no response reaches gets about this occupation, scaled so that such orbitals follow in order of
#: energy.
_UNUSED = 1e-6
#: Occupations this close, relatively, form one shell: a geometry typed to four decimals is not quite symmetric.
_SAME_SHELL = 2e-3


@dataclass(frozen=True, eq=False)
class NaturalOrbitals:
    """Natural `orbitals` as columns, by falling `occupations`, with their mean `energies` and their `shells`."""

    orbitals: np.ndarray
    occupations: np.ndarray
    energies: np.ndarray
    shells: np.ndarray


def natural_orbitals(mol: gto.Mole, field: MeanField, ncore: int, active: list[int]) -> NaturalOrbitals:
    """Make natural orbitals from those of `field` that are neither among the `ncore` first nor `active`.

    The `active` orbitals hold all electrons but the core's. The empty ones among them share one more electron, as if it
    had been captured.
    """
    rest = [index for index in range(ncore, len(field.energies)) if index not in active]
    if not rest:
        return NaturalOrbitals(field.orbitals[:, rest], np.zeros(0), np.zeros(0), np.zeros(0, dtype=int))
    density = _responses(mol, field, active, rest)
    density += _correlate(mol, field, [*active, *rest])[1][len(active) :, len(active) :]
    gaps = np.maximum(np.abs(field.energies[rest, None] - field.energies[active]), _LEAST_GAP)
    occupations, mixing = _diagonalised(density + np.diag(_UNUSED / (1 + gaps.min(axis=1))))
    shells = shell_numbers(occupations[1:] < (1 - _SAME_SHELL) * occupations[:-1])
    orbitals = aligned(mol.intor("int1e_ovlp"), field.orbitals[:, rest] @ mixing, shells)
    return NaturalOrbitals(orbitals, occupations, field.energies[rest] @ mixing**2, shells)


def _responses(mol: gto.Mole, field: MeanField, active: list[int], rest: list[int]) -> np.ndarray:
    """The density among the `rest` that the collision draws out of the `active` orbitals."""
    from pyscf.scf import hf

    inner, outer = field.orbitals[:, active], field.orbitals[:, rest]
    held, levels, empty = field.occupations[active], field.energies[active], np.diag(field.energies[rest])
    nuclear = mol.atom_charges().sum()
    charge = nuclear - field.occupations.sum()
    with mol.with_common_origin(mol.atom_charges() @ mol.atom_coords() / nuclear):
        moments = outer.T @ np.concatenate([mol.intor("int1e_r"), _GRADIENT * mol.intor("int1e_rr")]) @ inner

    def polarised(electrons: np.ndarray, levels: np.ndarray, empty: np.ndarray, left: float) -> np.ndarray:
        """Return the response to a field, capped at I²/4Z: what the outermost electron survives, if it leaves Z."""
        strength = min(_FIELD, levels[electrons > 0].max(initial=-np.inf) ** 2 / (4 * max(left, 1)))
        return _response(strength * moments, electrons, levels, empty)

    captured = (held == 0) / max(int(np.sum(held == 0)), 1)
    attraction = _SHARED_CHARGE * outer.T @ mol.intor("int1e_nuc") @ inner / nuclear
    density = polarised(captured, levels, empty, charge) + _response(attraction[None], captured, levels, empty)
    if field.occupations.sum() < 1.5 or not held.any():
        return density + polarised(held, levels, empty, charge + 1)
    filled = inner[:, (held > 0) & (levels >= levels[held > 0].max() - _VALENCE_DEPTH)]
    remaining = held * (1 - 1 / max(held.sum(), 1))
    losses = _integrals(mol, filled, filled, outer, inner).reshape(-1, len(rest), len(active))
    density += _response(losses, remaining, levels, empty) / filled.shape[1]
    # The mean field's empty orbitals are repelled by every electron. One that is lifted into them leaves a hole that
    # attracts it, and in the ion there are two. Without them the ion's excited levels come out far too high.
    coulomb, exchange = hf.get_jk(mol, filled @ filled.T / filled.shape[1])
    hole, swapped = outer.T @ coulomb @ outer, outer.T @ exchange @ outer
    before = polarised(held, levels, empty - hole + 2 * swapped, charge + 1)
    after = polarised(remaining, levels - np.diag(inner.T @ coulomb @ inner), empty - 2 * hole + swapped, charge + 2)
    return density + (before + after) / 2


def _response(potentials: np.ndarray, electrons: np.ndarray, levels: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """The density that `potentials` (count, rest, active) draw out of active orbitals with these `levels`, in Eh.

    `empty` (rest, rest) is the Hamiltonian of an electron among the other orbitals.
    """
    energies, states = _diagonalised(empty)
    gaps = np.maximum(np.abs(energies[:, None] - levels), _LEAST_GAP)
    amplitudes = states @ (states.T @ potentials / gaps) * np.sqrt(electrons)
    return np.tensordot(amplitudes, amplitudes, ((0, 2), (0, 2)))


def _diagonalised(density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Falling eigenvalues and their vectors, found block by block so that round-off mixes no two symmetries."""
    blocks = connected_components(np.abs(density) > 1e-13, directed=False)[1]
    values, vectors = np.zeros(len(density)), np.zeros_like(density)
    for block in np.unique(blocks):
        square = np.ix_(blocks == block, blocks == block)
        values[blocks == block], vectors[square] = np.linalg.eigh(density[square])
    order = np.argsort(-values, kind="stable")
    return values[order], vectors[:, order]


def correlation_kept(mol: gto.Mole, field: MeanField, active: np.ndarray) -> tuple[float, float]:
    """The MP2 correlation energy within the columns `active`, and in the whole basis with every electron, in Eh."""
    overlaps = field.orbitals.T @ mol.intor("int1e_ovlp") @ active
    filled = np.flatnonzero((field.occupations > 0) & ((overlaps**2).sum(axis=1) > 0.5))
    # MP2 needs empty orbitals that diagonalise the Fock matrix among themselves.
    empty = overlaps[:, len(filled) :]
    energies, mixing = np.linalg.eigh(empty.T * field.energies @ empty)
    within = MeanField(
        field.energy,
        np.append(field.energies[filled], energies),
        np.hstack([field.orbitals[:, filled], active[:, len(filled) :] @ mixing]),
        np.append(field.occupations[filled], np.zeros(len(energies))),
    )
    kept, whole = (_correlate(mol, each, list(range(len(each.energies))))[0] for each in (within, field))
    return kept, whole


def _correlate(mol: gto.Mole, field: MeanField, members: list[int]) -> tuple[float, np.ndarray]:
    """The MP2 energy of the orbitals `members`, and the density that it excites among them.

    An open shell is filled with α electrons first, and each amplitude is weighted by the chance that its two orbitals
    are full and its two destinations empty.
    """
    orbitals, energies, held = field.orbitals[:, members], field.energies[members], field.occupations[members]
    filled, size = held > 0, len(members)
    if held.sum() < 1.5:
        return 0.0, np.zeros((size, size))
    direct = _integrals(mol, orbitals[:, filled], orbitals, orbitals[:, filled], orbitals)
    # An open orbital's energy holds a share of its own repulsion: an electron leaves with none, and arrives to all.
    own = np.zeros(size)
    own[filled] = np.einsum("iiii->i", direct[:, filled][:, :, :, filled]) * (held[filled] < 2)
    same = np.abs(energies[:, None] - energies) < 1e-7
    own = same @ own / same.sum(axis=1)
    rises = energies + (1 - held / 2) * own - (energies - held / 2 * own)[filled, None]
    gaps = np.maximum(rises[:, :, None, None] + rises, _LEAST_GAP)
    # A move within a degenerate shell only rotates the shell.
    alpha, beta = (
        np.outer(spin[filled], 1 - spin) * ~same[filled] for spin in (np.minimum(held, 1), np.maximum(held - 1, 0))
    )
    exchanged = direct - direct.swapaxes(1, 3)
    energy, density = 0.0, np.zeros((size, size))
    for first, second, couplings, repeats in (
        (alpha, beta, direct, 2),
        (beta, alpha, direct, 2),
        (alpha, alpha, exchanged, 4),
        (beta, beta, exchanged, 4),
    ):
        amplitudes = np.sqrt(first[:, :, None, None] * second / repeats) * couplings / gaps
        energy -= float(np.sum(amplitudes**2 * gaps))
        density += 2 * np.tensordot(amplitudes, amplitudes, ((0, 2, 3), (0, 2, 3)))
    return energy, density


def _integrals(mol: gto.Mole, *orbitals: np.ndarray) -> np.ndarray:
    """(pq|rs) for four sets of columns."""
    if mol.nao == 1:  # Older versions of PySCF fail on a lone function with NumPy 2.4.
        return np.einsum("pqrs,pi,qj,rk,sl->ijkl", mol.intor("int2e"), *orbitals)
    found = ao2mo.incore.general(mol.intor("int2e", aosym="s8"), orbitals, compact=False)
    return found.reshape([each.shape[1] for each in orbitals])
