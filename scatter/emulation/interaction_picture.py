"""V(t) in the frame's interaction picture, on the smallest subspace that holds the evolution."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.subspace import invariant_basis, mixtures
from scatter.hamiltonians.terms import FrameMatrices, frame_matrices
from scatter.numerics.curve import Curve

MAX_STATES = 2048
MAX_SERIES_ENTRIES = 60_000_000
MAX_CELLS = 20_000_000
#: A cell spans this many radians of the frame's widest gap, which its 16 Gauss nodes integrate to round-off.
CELL_RADIANS = 12.0
# A symmetry that is broken by this fraction of the largest coupling is worth trying.
_NEARLY_SYMMETRIC = 1e-8


class PictureArrays(NamedTuple):
    """V_I(t)[a, b] = exp(iθ_a) V(t)[a, b] exp(-iθ_b), with θ = energies[p] t + Φ(t).

    On an interval, p is `pieces[interval]` and Φ_a has the Chebyshev series `phases[interval, a]`. `series`
    (intervals, terms, n, n) holds Re V + Im V in that piece's eigenbasis: one is symmetric and the other
    antisymmetric. `transfers[p]` takes a vector from the coordinates of piece 0 to those of piece p.
    """

    edges: np.ndarray
    series: np.ndarray
    pieces: np.ndarray
    energies: np.ndarray
    phases: np.ndarray
    transfers: np.ndarray


class Cells(NamedTuple):
    """Time intervals `centres` ± `radii`, each within one of `intervals`, that count as `lengths` long.

    A cell of radius 0 holds V_I at its centre for that length.
    """

    intervals: np.ndarray
    centres: np.ndarray
    radii: np.ndarray
    lengths: np.ndarray


@dataclass(frozen=True, eq=False)
class InteractionPicture:
    """An evolution in the frame's picture: the kernels' `arrays`, and the initial `state` in piece 0's coordinates.

    `weights` bounds ∫‖V‖ dt on each interval, and `radians` bounds the phase that the widest gap gains there.
    `leak` bounds the error made by keeping to the subspace.
    """

    arrays: PictureArrays
    state: np.ndarray
    weights: np.ndarray
    radians: np.ndarray
    leak: float
    basis_states: np.ndarray
    exit_matrix: np.ndarray

    def leave(self, vector: np.ndarray, dimension: int) -> np.ndarray:
        """The final Schrödinger state, shape (1, dimension), of a `vector` in piece 0's coordinates."""
        states = np.zeros((1, dimension), dtype=complex)
        states[0, self.basis_states] = self.exit_matrix @ vector
        return states

    def negligible(self, allowance: float) -> np.ndarray:
        """Flag the intervals to leave out: those that save most work, with weights that sum to at most `allowance`."""
        order = np.argsort(self.weights / (self.radians + CELL_RADIANS), kind="stable")
        skipped = np.zeros(len(order), dtype=bool)
        skipped[order] = np.cumsum(self.weights[order]) <= allowance
        return skipped

    def cell_counts(self, skipped: np.ndarray) -> np.ndarray:
        """Count the cells that resolve each interval's phases, with one more for the variation of V itself."""
        return np.where(skipped, 0, 1 + np.maximum(np.ceil(self.radians / CELL_RADIANS), 1))

    def cells(self, boundaries: np.ndarray, skipped: np.ndarray) -> tuple[Cells, np.ndarray]:
        """Return cells that cross no edge and none of the `boundaries`, and the first cell after each boundary."""
        edges, counts = self.arrays.edges, self.cell_counts(skipped)
        if counts.sum() + len(boundaries) > MAX_CELLS:
            raise InputError(
                f"Following the frame's phases would take {counts.sum() + len(boundaries):.2g} intervals "
                f"(the limit is {MAX_CELLS:.0e}). Shorten the duration, or ask for costs alone."
            )
        cuts = np.union1d(edges, boundaries)
        intervals = np.searchsorted(edges[1:-1], cuts[:-1], side="right")
        parts = np.ceil(counts[intervals] * (np.diff(cuts) / np.diff(edges)[intervals])).astype(np.int64)
        firsts = np.append(0, np.cumsum(parts))
        owners = np.repeat(np.arange(len(parts)), parts)
        lengths = np.diff(cuts)[owners] / parts[owners]
        centres = cuts[owners] + (np.arange(len(owners)) - firsts[owners] + 0.5) * lengths
        return Cells(intervals[owners], centres, lengths / 2, lengths), firsts[np.searchsorted(cuts, boundaries)]


def interaction_picture(hamiltonian: Hamiltonian, state: np.ndarray, allowance: float) -> InteractionPicture:
    """Set up the interaction picture for a `state`. Symmetries and dropped couplings err by at most `allowance`."""
    states, matrix = hamiltonian.restrict(np.flatnonzero(state), allowance / 2)
    size, curve = len(states), matrix.coefficients
    if size > MAX_STATES:
        raise _too_large(size)
    if hamiltonian.frame is not None:
        frame = frame_matrices(hamiltonian.frame, matrix)
    else:
        zero = Curve(curve.edges, np.zeros((len(curve.series), 1, size)))
        frame = FrameMatrices(np.zeros(0), np.zeros((1, size)), np.eye(size)[None], zero, zero)
    phase, dropped = hamiltonian.identity_phase(), hamiltonian.outflow(states) + frame.leak
    generators = [*matrix.dense(mixtures(curve, 3)), *frame.static(), *map(np.diag, mixtures(frame.levels, 2))]
    for loose in (_NEARLY_SYMMETRIC, 0.0):
        basis = invariant_basis(generators, state[states], matrix.duration, loose)
        if basis.shape[1] < size:
            reduced = _within(basis, matrix, frame, states, state[states], phase)
            if reduced.leak <= max(allowance - dropped, allowance / 2):
                return replace(reduced, leak=reduced.leak + dropped)
    return replace(_within(np.eye(size), matrix, frame, states, state[states], phase), leak=dropped)


def _within(
    basis: np.ndarray,
    matrix: SparseHamiltonian,
    frame: FrameMatrices,
    states: np.ndarray,
    state: np.ndarray,
    phase: complex,
) -> InteractionPicture:
    curve, duration, (size, kept) = matrix.coefficients, matrix.duration, basis.shape
    if curve.series[:, :, 0].size * kept**2 > MAX_SERIES_ENTRIES:
        raise _too_large(kept)
    static = frame.static()
    axes, energies, bases = _eigenbases(basis, static, mixtures(frame.levels, 1)[0])
    levels = Curve(curve.edges, frame.levels.series @ np.abs(axes) ** 2)
    phases = levels.integral()
    pieces = np.searchsorted(frame.switches, curve.edges[:-1], side="right")

    def escaping(images: np.ndarray) -> np.ndarray:
        """The Frobenius norm of what lies outside the subspace, for matrices applied to a basis of it."""
        if kept == size:
            return np.zeros(images.shape[:-2])
        return np.linalg.norm(images - basis @ (basis.conj().T @ images), axis=(-2, -1))

    leaks = escaping(static @ basis)[pieces]
    series, heights = np.empty((*curve.series.shape[:2], kept, kept)), np.empty(len(pieces))
    for interval, piece in enumerate(pieces):
        images = matrix.dense(curve.series[interval]) @ bases[piece]
        inside = bases[piece].conj().T @ images
        series[interval] = inside.real + inside.imag
        heights[interval] = np.linalg.norm(inside, axis=(1, 2)).sum()
        leaks[interval] += escaping(images).sum()
        if kept < size:
            # What the diagonal part does to each axis besides multiplying it by its level.
            gaps = frame.levels.series[interval][:, :, None] - levels.series[interval][:, None, :]
            leaks[interval] += np.linalg.norm(gaps * axes, axis=(1, 2)).sum()

    def entering(piece: int, time: float) -> np.ndarray:
        """The matrix from a Schrödinger-picture state at `time` to the coordinates of `piece`."""
        angles = energies[piece] * time + phases(time)
        return np.exp(1j * angles)[:, None] * bases[piece].conj().T

    transfers = [np.eye(kept, dtype=complex)]
    for piece, time in enumerate(frame.switches):
        transfers.append(entering(piece + 1, time) @ entering(piece, time).conj().T @ transfers[-1])
    arrays = PictureArrays(
        np.array(curve.edges, dtype=float),
        series,
        pieces,
        energies - energies.mean(axis=1, keepdims=True),
        np.ascontiguousarray((phases.series - phases.series.mean(axis=2, keepdims=True)).swapaxes(1, 2)),
        np.array(transfers),
    )
    return InteractionPicture(
        arrays,
        state=entering(0, 0.0) @ state,
        weights=heights * curve.widths,
        radians=curve.widths * (np.ptp(energies, axis=1)[pieces] + np.ptp(levels.series, axis=2).sum(axis=1)),
        leak=float(leaks @ curve.widths + escaping(state[:, None])),
        basis_states=states,
        exit_matrix=phase * entering(len(bases) - 1, duration).conj().T @ transfers[-1],
    )


def _eigenbases(
    basis: np.ndarray, static: np.ndarray, diagonal: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Diagonalise the frame within the span of `basis`: first its diagonal, and then each static piece with it."""
    charges, axes = np.linalg.eigh(basis.conj().T @ (diagonal[:, None] * basis))
    basis = basis @ axes
    energies = np.zeros((len(static), len(charges)))
    bases = np.zeros((len(static), *basis.shape), dtype=complex)
    gaps = np.diff(charges) > 1e-10 * np.abs(diagonal).max()
    for block in np.split(np.arange(len(charges)), np.flatnonzero(gaps) + 1):
        energies[:, block], vectors = np.linalg.eigh(basis[:, block].conj().T @ static @ basis[:, block])
        bases[:, :, block] = basis[:, block] @ vectors
    return basis, energies, bases


def _too_large(size: int) -> InputError:
    return InputError(
        f"Dense matrices on {size:,} states are too large for this method to hold. Use fewer qubits, "
        "another method, or ask for costs alone."
    )
