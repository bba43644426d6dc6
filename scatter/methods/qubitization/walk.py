"""Emulating a plan of qubitization: each piece's polynomial of its rounded table, applied to a state.

k steps of the walk apply the Chebyshev polynomial T_k(H/λ), so the emulation follows the same recurrence. It keeps to
the basis states that H can reach. Rounding a table also couples others, by no more than the rounding's share of the
error, and the emulation leaves those couplings out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse

from scatter.emulation.kernels.chebyshev import apply_polynomials
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.methods.qubitization.plan import Plan
from scatter.methods.qubitization.polynomial import EXTRA_STEPS, degrees, first_dropped
from scatter.methods.qubitization.tables import Entries, entries_of, rounded
from scatter.numerics.progress import Progress

# Pieces are emulated in batches whose tables and matrices hold about this many numbers.
_BATCH = 500_000
#: Bessel functions below this are beyond double precision.
NEGLIGIBLE = 1e-17
# The operations of the emulation: once; for each piece, and for each entry and product of its matrix; and for each
# step of the walk, and for each element of the matrix in that step.
_SET_UP, _PIECE, _ENTRY, _PRODUCT, _STEP, _ELEMENT = 2e7, 1e3, 40.0, 3.0, 30.0, 1.5


@dataclass(frozen=True, eq=False)
class Pieces:
    """Consecutive pieces: their `edges` in time, the `amplitudes` of each one's table, and each one's degree."""

    edges: np.ndarray
    amplitudes: np.ndarray
    degrees: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        """Each piece's τ: its length times its table's own normalisation."""
        return np.diff(self.edges) * np.abs(self.amplitudes).sum(axis=1)


def draw_pieces(chosen: Plan, entries: Entries, rng: np.random.Generator, at_once: int) -> Iterator[Pieces]:
    """Yield the pieces of one shot in order of time, up to `at_once` of them together."""
    rule, intervals = chosen.rule, chosen.rule.intervals
    for interval, cells in enumerate(chosen.cells.astype(int).tolist()):
        fractions, width = rule.fractions(cells, rng), intervals.widths[interval]
        for first in range(0, len(fractions) - 1, at_once):
            own = fractions[first : first + at_once + 1]
            if chosen.kind.random:
                found = degrees(chosen.norms[interval] * width * np.diff(own), chosen.tail)
            else:
                found = np.full(len(own) - 1, chosen.degrees[interval])
            amplitudes = rule.held(entries.amplitudes, interval, cells, first + np.arange(len(own) - 1))
            yield Pieces(intervals.starts[interval] + width * own, amplitudes, found.astype(np.int64))


@dataclass(frozen=True, eq=False)
class Walker:
    """A Hamiltonian among the basis `states` that it can reach, in the form that the emulation needs.

    Attributes:
        hamiltonian: H(t), with its frame.
        entries: The entries of the whole H's tables.
        states: The indices of those basis states.
        matrix: The matrix of the Pauli strings among them.
        elements: The matrix elements of each entry's operator, for the `occupied` elements of that matrix.
    """

    hamiltonian: PauliHamiltonian
    entries: Entries
    states: np.ndarray
    matrix: SparseHamiltonian
    occupied: np.ndarray
    elements: scipy.sparse.csr_array

    @classmethod
    def of(cls, hamiltonian: PauliHamiltonian, state: np.ndarray, allowance: float) -> "Walker":
        """Set the emulation up. Couplings that integrate to less than `allowance` may count as absent."""
        entries = entries_of(hamiltonian.without_frame())
        states, matrix = hamiltonian.restrict(np.flatnonzero(state), allowance)
        elements = scipy.sparse.csr_array(matrix.entry_map @ entries.operators)
        elements.eliminate_zeros()
        occupied = np.flatnonzero(np.diff(elements.indptr))
        return cls(hamiltonian, entries, states, matrix, occupied, elements[occupied])

    def work(self, chosen: Plan, shots: int) -> float:
        """Count the operations of so many `shots` of a plan."""
        piece = _PIECE + _ENTRY * len(self.entries) + _PRODUCT * self.elements.nnz
        step = _STEP + _ELEMENT * (len(self.occupied) + len(self.states))
        return _SET_UP + shots * float(chosen.pieces.sum() * piece + chosen.queries * step)

    def walk(
        self, chosen: Plan, vector: np.ndarray, rng: np.random.Generator, progress: Progress | None
    ) -> tuple[np.ndarray, int]:
        """Apply one shot's pieces to a `vector`. Return it, with the chance of success as its squared norm.

        The second result counts the queries that this shot took.
        """
        starts = np.searchsorted(self.matrix.rows[self.occupied], np.arange(len(vector) + 1))
        columns, queries = self.matrix.columns[self.occupied].astype(np.int64), 0
        for pieces in draw_pieces(chosen, self.entries, rng, 1 + _BATCH // (1 + len(columns) + len(self.entries))):
            matrices = np.ascontiguousarray((self.elements @ rounded(pieces.amplitudes, chosen.threshold_bits).T).T)
            weights = pieces.weights
            highest = np.maximum(np.ceil(first_dropped(weights, NEGLIGIBLE)).astype(np.int64), pieces.degrees)
            vector = apply_polynomials(starts, columns, matrices, weights, pieces.degrees, highest, vector)
            vector /= (1 + chosen.tail) ** len(weights)
            queries += int(pieces.degrees.sum()) + EXTRA_STEPS * len(weights)
            if progress:
                progress(min(queries / chosen.queries, 1.0))
        return vector, queries

    def frame_alone(self, start: float, stop: float, vectors: np.ndarray) -> np.ndarray:
        """Evolve the rows of `vectors` under H0 alone. Between two switches H0 commutes with itself at all times."""
        frame = self.hamiltonian.frame
        if frame is None or stop <= start:
            return vectors
        integral = frame.coefficients().integral()
        for times in pairwise([start, *frame.switches[(frame.switches > start) & (frame.switches < stop)], stop]):
            phases, basis = np.linalg.eigh(self.matrix.dense(np.diff(integral(np.array(times)), axis=0)[0]))
            vectors = (vectors @ basis.conj() * np.exp(-1j * phases)) @ basis.T
        return vectors
