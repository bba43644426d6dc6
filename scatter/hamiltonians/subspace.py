"""The part of state space that an evolution can reach. Symmetries are found, never assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from scatter.errors import InputError
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.strings import PauliStrings
from scatter.numerics.curve import Curve

#: The most elements of single strings that a matrix among the reachable states may hold.
MAX_MAP_ENTRIES = 60_000_000
#: A coupling may be left out if it moves an amplitude by less than this, unless a caller allows less.
LEAK = 1e-8
# Only a coupling this far below the largest may count as absent.
_TINY = 1e-11
# A sum this far below its terms' magnitudes is the round-off of terms that cancel.
_CANCELLED = 8 * np.finfo(float).eps


def mixtures(curve: Curve, count: int) -> np.ndarray:
    """Random combinations of a curve's values, which vanish only where it does: (count, components)."""
    flat = curve.series.reshape(-1, curve.components)
    weights = np.random.default_rng(0).normal(size=(count, len(flat)))
    return weights @ flat / np.sqrt(len(curve.series))


def _negligible(scale: float, duration: float, leak: float = LEAK) -> float:
    return min(_TINY * scale, leak / duration)


def _couples(amplitudes: np.ndarray, probes: np.ndarray, threshold: float) -> np.ndarray:
    """Flag the rows of the strings' `amplitudes` whose sum in some probe exceeds `threshold` and round-off."""
    least = np.maximum(threshold, _CANCELLED * np.abs(probes).sum(axis=1))
    return np.asarray((np.abs(amplitudes @ probes.T) > least).any(axis=1))


@dataclass(frozen=True, eq=False)
class Couplings:
    """How the Pauli `strings` of H(t) couple basis states.

    `coefficients` belong to V(t), and `static` has a row of coefficients for each static piece of the frame, if any.
    """

    strings: PauliStrings
    coefficients: Curve
    static: np.ndarray

    @property
    def _duration(self) -> float:
        return float(self.coefficients.edges[-1])

    @cached_property
    def _flip_groups(self) -> list[tuple[int, np.ndarray]]:
        """Each set of flipped qubits as a mask, with the indices of the strings that flip it."""
        masks = self.strings.masks[0]
        order = np.argsort(masks, kind="stable")
        flips, firsts = np.unique(masks[order], return_index=True)
        return list(zip(flips, np.split(order, firsts[1:]), strict=False))

    @cached_property
    def _probes(self) -> np.ndarray:
        """A few vectors of coefficients, at least one of which shows any coupling that H(t) has."""
        return np.vstack([mixtures(self.coefficients, 2), self.static])

    def _reachable(self, support: np.ndarray, leak: float) -> np.ndarray:
        strings, probes = self.strings, self._probes
        threshold = _negligible(np.abs(probes).max(initial=0.0), self._duration, leak)
        states = frontier = np.unique(support).astype(np.int64)
        while len(frontier):
            if len(states) * len(strings) > 8 * MAX_MAP_ENTRIES:
                raise _too_large(len(states), len(strings))
            found = [
                frontier[_couples(strings.amplitudes(members, frontier), probes[:, members], threshold)] ^ flip
                for flip, members in self._flip_groups
            ]
            reached = np.unique(np.concatenate([states, *found]))
            states, frontier = reached, np.setdiff1d(reached, states, assume_unique=True)
        return states

    def outflow(self, states: np.ndarray) -> float:
        """Bound ∫ ‖the part of H(t) that leads out of `states`‖ dt, round-off aside.

        By Lemma 1 this bounds the error of an evolution that keeps to those states. The strings of one flip form a
        1-sparse matrix, whose norm is its largest entry.
        """
        curve, total = self.coefficients, 0.0
        for flip, members in self._flip_groups if len(states) < 2**self.strings.qubits else ():
            amplitudes = self.strings.amplitudes(members, states[~np.isin(states ^ flip, states)])
            amplitudes = amplitudes[_couples(amplitudes, self._probes[:, members], 0.0)]
            if len(amplitudes):
                patterns = np.unique(amplitudes * amplitudes[:, :1].conj(), axis=0).T
                for width, series in zip(curve.widths, curve.series, strict=True):
                    total += width * np.abs(series[:, members] @ patterns).sum(axis=0).max()
                total += self._duration * np.abs(self.static[:, members] @ patterns).max(initial=0.0)
        return float(total)

    def restrict(self, support: np.ndarray, allowance: float) -> tuple[np.ndarray, SparseHamiltonian]:
        """Return the basis states that H(t) connects to those in `support`, and Σ_l α_l P_l among them.

        For electrons these are the determinants of one sector. Tiny couplings count as absent, if their `outflow` is
        within `allowance`. The matrix's `entry_map` holds each string's own elements among those states, so it also
        gives the frame's matrices and ⟨P_l⟩.
        """
        strings, states = self.strings, self._reachable(support, LEAK)
        if allowance < np.inf and self.outflow(states) > allowance:
            states = self._reachable(support, 0.0)
        rows, columns, blocks, size = [np.zeros(0, int)], [np.zeros(0, int)], [], 0
        for flip, members in self._flip_groups:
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
        return states, SparseHamiltonian(len(states), row[by_row], column[by_row], entry_map[by_row], self.coefficients)


def occupied(matrix: SparseHamiltonian, leak: float = LEAK) -> np.ndarray:
    """The indices of the entries that are more than round-off, as when strings cancel, and not negligible.

    A negligible entry is tiny beside the largest, and would move an amplitude by less than `leak`.
    """
    probes = mixtures(matrix.coefficients, 2).T
    sizes = np.abs(matrix.entry_map @ probes).max(axis=1)
    cancelled = _CANCELLED * (abs(matrix.entry_map) @ np.abs(probes)).max(axis=1)
    large = sizes > np.maximum(cancelled, _negligible(sizes.max(initial=0.0), matrix.duration, leak))
    # Round-off must not keep an entry and drop its mirror image.
    mirrors = matrix.columns[large] * matrix.dimension + matrix.rows[large]
    return np.flatnonzero(large | np.isin(matrix.rows * matrix.dimension + matrix.columns, mirrors))


def pruned(matrix: SparseHamiltonian, allowance: float) -> tuple[SparseHamiltonian, float]:
    """The matrix of the `occupied` entries, and a bound on ∫ ‖the rest‖ dt that is within `allowance`."""
    kept, every = occupied(matrix), occupied(matrix, 0.0)
    rest = matrix.select(np.setdiff1d(every, kept))
    dropped = float(np.sum(abs(rest.entry_map) @ matrix.coefficients.areas()))
    return (matrix.select(kept), dropped) if dropped <= allowance else (matrix.select(every), 0.0)


def _too_large(states: int, strings: int) -> InputError:
    return InputError(
        f"The matrix of {strings:,} Pauli strings on at least {states:,} basis states is too large to hold. "
        "Use fewer qubits, or ask for norms and costs alone."
    )


def invariant_basis(
    matrices: Sequence[np.ndarray] | np.ndarray,
    state: np.ndarray,
    duration: float,
    loose: float = 0.0,
    leak: float = LEAK,
) -> np.ndarray:
    """Orthonormal columns spanning a subspace that holds `state` and that all `matrices` preserve.

    A generic sum of the matrices has eigenvectors that each lie in one symmetry block (total spin,
    reflection, inversion). The blocks that the state touches are kept. Round-off can only merge
    blocks, which costs time and no accuracy. A tiny coupling counts as absent if it would move an
    amplitude by less than `leak`. A caller that measures what leaks out may pass `loose`:
    couplings below that fraction of the largest, and amplitudes below it, then count as absent too.
    """
    weights = np.random.default_rng(1).normal(size=len(matrices))
    # A large matrix would swamp the others, and leave gaps so narrow that round-off mixes the blocks.
    weights /= np.array([np.linalg.norm(matrix) or 1.0 for matrix in matrices])
    vectors = np.linalg.eigh(np.tensordot(weights, np.asarray(matrices), 1))[1]
    couplings = np.max([np.abs(vectors.conj().T @ matrix @ vectors) for matrix in matrices], axis=0)
    threshold = max(_negligible(couplings.max(), duration, leak), loose * couplings.max())
    linked = scipy.sparse.csr_array(couplings > threshold)
    blocks = connected_components(linked, directed=False)[1]
    populations = np.bincount(blocks, np.abs(vectors.conj().T @ state) ** 2)
    return vectors[:, populations[blocks] > max(min(_TINY, leak), loose) ** 2]
