"""The part of state space that an evolution can reach. Symmetries are found, never assumed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from scatter.errors import InputError
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.numerics.curve import Curve

if TYPE_CHECKING:
    from scatter.hamiltonians.pauli import PauliHamiltonian

MAX_MAP_ENTRIES = 60_000_000
# A coupling counts as absent only if it is round-off beside the largest, and over the whole duration
# would move an amplitude by less than `_LEAK`.
_ROUND_OFF = 1e-11
_LEAK = 1e-8


def mixtures(curve: Curve, count: int) -> np.ndarray:
    """Random combinations of a curve's values, which vanish only where it does: (count, components)."""
    flat = curve.series.reshape(-1, curve.components)
    weights = np.random.default_rng(0).normal(size=(count, len(flat)))
    return weights @ flat / np.sqrt(len(curve.series))


def _negligible(scale: float, duration: float) -> float:
    return min(_ROUND_OFF * scale, _LEAK / duration)


def restrict(hamiltonian: PauliHamiltonian, support: np.ndarray) -> tuple[np.ndarray, SparseHamiltonian]:
    """The basis states that H(t) connects to those in `support`, and Σ_l α_l P_l among them.

    For electrons these are the determinants of one sector. The matrix's `entry_map` holds each
    string's own elements among those states, so it also gives the frame's matrices and ⟨P_l⟩.
    """
    strings = hamiltonian.strings
    probes = mixtures(hamiltonian.coefficients, 2)
    if hamiltonian.frame is not None:
        probes = np.vstack([probes, hamiltonian.frame.static])
    threshold = _negligible(np.abs(probes).max(initial=0.0), hamiltonian.duration)
    x = strings.masks[0]
    order = np.argsort(x, kind="stable")
    flips, firsts = np.unique(x[order], return_index=True)
    groups = list(zip(flips, np.split(order, firsts[1:]), strict=False))

    states = frontier = np.unique(support).astype(np.int64)
    while len(frontier):
        if len(states) * len(strings) > 8 * MAX_MAP_ENTRIES:
            raise _too_large(len(states), len(strings))
        found = [states]
        for flip, members in groups:
            couplings = np.abs(strings.amplitudes(members, frontier) @ probes[:, members].T)
            found.append(frontier[couplings.max(axis=1) > threshold] ^ flip)
        reached = np.unique(np.concatenate(found))
        states, frontier = reached, np.setdiff1d(reached, states, assume_unique=True)

    rows, columns, blocks, size = [np.zeros(0, int)], [np.zeros(0, int)], [], 0
    for flip, members in groups:
        places = np.minimum(np.searchsorted(states, states ^ flip), len(states) - 1)
        inside = np.flatnonzero(states[places] == states ^ flip)
        size += len(inside) * len(members)
        if size > MAX_MAP_ENTRIES:
            raise _too_large(len(states), len(strings))
        rows.append(places[inside])
        columns.append(inside)
        elements = strings.amplitudes(members, states[inside]).ravel()
        layout = np.tile(members, len(inside)), np.arange(len(inside) + 1) * len(members)
        blocks.append(scipy.sparse.csr_array((elements, *layout), (len(inside), len(strings))))
    row, column = np.concatenate(rows), np.concatenate(columns)
    by_row = np.lexsort((column, row))
    entry_map = scipy.sparse.vstack([scipy.sparse.csr_array((0, len(strings)), dtype=complex), *blocks], "csr")
    return states, SparseHamiltonian(
        len(states), row[by_row], column[by_row], entry_map[by_row], hamiltonian.coefficients
    )


def occupied(matrix: SparseHamiltonian) -> np.ndarray:
    """The indices of the entries that are more than round-off at some time, as when strings cancel."""
    sizes = np.abs(matrix.entry_map @ mixtures(matrix.coefficients, 2).T).max(axis=1)
    large = sizes > _negligible(sizes.max(initial=0.0), matrix.duration)
    # Round-off must not keep an entry and drop its mirror image.
    mirrors = matrix.columns[large] * matrix.dimension + matrix.rows[large]
    return np.flatnonzero(large | np.isin(matrix.rows * matrix.dimension + matrix.columns, mirrors))


def _too_large(states: int, strings: int) -> InputError:
    return InputError(
        f"The matrix of {strings:,} Pauli strings on at least {states:,} basis states is too large to hold. "
        "Use fewer qubits, or ask for norms and costs alone."
    )


def invariant_basis(
    matrices: Sequence[np.ndarray] | np.ndarray, state: np.ndarray, duration: float, loose: float = 0.0
) -> np.ndarray:
    """Orthonormal columns spanning a subspace that holds `state` and that all `matrices` preserve.

    A generic sum of the matrices has eigenvectors that each lie in one symmetry block (total spin,
    reflection, inversion). The blocks that the state touches are kept. Round-off can only merge
    blocks, which costs time and no accuracy. A caller that measures what leaks out may pass `loose`:
    couplings below that fraction of the largest, and amplitudes below it, then count as absent too.
    """
    weights = np.random.default_rng(1).normal(size=len(matrices))
    # A large matrix would swamp the others, and leave gaps so narrow that round-off mixes the blocks.
    weights /= np.array([np.linalg.norm(matrix) or 1.0 for matrix in matrices])
    vectors = np.linalg.eigh(np.tensordot(weights, np.asarray(matrices), 1))[1]
    couplings = np.max([np.abs(vectors.conj().T @ matrix @ vectors) for matrix in matrices], axis=0)
    threshold = max(_negligible(couplings.max(), duration), loose * couplings.max())
    linked = scipy.sparse.csr_array(couplings > threshold)
    blocks = connected_components(linked, directed=False)[1]
    populations = np.bincount(blocks, np.abs(vectors.conj().T @ state) ** 2)
    return vectors[:, populations[blocks] > max(1e-22, loose**2)]
