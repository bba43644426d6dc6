"""qDRIFT's channel averaged over all its samples, by quadrature, for small systems."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, as_terms, check_hamiltonian
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.terms import FrameMatrices, Terms
from scatter.hamiltonians.time_unit import in_moderate_units
from scatter.methods.qdrift import QDrift

MAX_STATES = 64
#: The averaged channel is refused beyond this many arithmetic operations, which take about a minute.
MAX_OPERATIONS = 2e11
# The overheads of a unitary and of a step, in those operations; and the matrix products that equal a diagonalisation.
_UNITARY, _STEP, _DIAGONALISATION = 3000, 1e5, 30
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# Norms have kinks, but those enter only at second order in a step's angle, so this many cells suffice.
_MIN_CELLS = 256
_RADIANS_PER_CELL = 0.5
_BLOCK_ENTRIES = 2**19


def averaged_channel(hamiltonian: Hamiltonian, density_matrices: ArrayLike, method: QDrift) -> np.ndarray:
    """Apply qDRIFT's exact mean over all possible shots to density matrices.

    Each step maps ρ to the mean of U ρ U† over the term l and the time t that it draws. Here U = exp(-i H_l(t) / p),
    and p is the probability density of that draw.

    Args:
        hamiltonian: H(t). The evolution may reach at most 64 basis states.
        density_matrices: An array of the shape (..., dimension, dimension). The map is linear, so any matrices will do.
            The matrix units `|i⟩⟨j|` give the Choi matrix.
        method: A `QDrift`, whose `shots` and `seed` play no part.

    Returns:
        The final matrices in the Schrödinger picture, in the same shape.
    """
    matrices = _checked(hamiltonian, density_matrices, method)
    hamiltonian = in_moderate_units(hamiltonian)
    flat = matrices.reshape(-1, *matrices.shape[-2:])
    support = np.flatnonzero(flat.any(axis=(0, 1)) | flat.any(axis=(0, 2)))
    if not len(support):
        return matrices
    _check_size(len(support))
    terms = as_terms(hamiltonian, method.model, support)
    _check_size(terms.dimension)
    inside = np.ix_(np.arange(len(flat)), terms.states, terms.states)
    evolved = flat[inside]
    frame = None if terms.frame is None else _frame_unitaries(terms.frame)
    if len(terms):
        evolved = _sampled(hamiltonian, terms, evolved, method, frame)
    if frame is not None:
        final = frame(np.array([terms.duration]))[0]
        evolved = final @ evolved @ final.conj().T
    flat[inside] = evolved
    return flat.reshape(matrices.shape)


def _checked(hamiltonian: Hamiltonian, density_matrices: ArrayLike, method: QDrift) -> np.ndarray:
    check_hamiltonian(hamiltonian)
    if not isinstance(method, QDrift):
        raise InputError(f"{method!r} has no averaged channel. Give QDrift(steps=...).")
    try:
        matrices = np.array(density_matrices, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError("The density matrices are not an array of numbers. Give square matrices.") from error
    size = hamiltonian.dimension
    if matrices.shape[-2:] != (size, size):
        raise InputError(
            f"The density matrices have shape {matrices.shape}. Give (..., {size}, {size}); "
            "for a state ψ that is np.outer(ψ, ψ.conj())."
        )
    if not np.isfinite(matrices).all():
        raise InputError("The density matrices hold NaN or infinity. Give finite entries.")
    return matrices


def _check_size(states: int) -> None:
    if states > MAX_STATES:
        raise InputError(
            f"The averaged channel would act on at least {states:,} basis states (the limit is "
            f"{MAX_STATES}). Average over shots of `simulate` instead."
        )


def _sampled(
    hamiltonian: Hamiltonian,
    terms: Terms,
    matrices: np.ndarray,
    method: QDrift,
    frame: Callable[[np.ndarray], np.ndarray] | None,
) -> np.ndarray:
    """The product of all segments' channels, in the frame's interaction picture."""
    natural = method.rescaled and terms.bound is None
    rate = terms.profile() if terms.bound is None else terms.rate()
    steps, size = method.steps_on(hamiltonian, rate), terms.dimension
    rate = rate if method.rescaled else rate.flattened()
    # Where the rate is not the norm, the angle varies in time, by up to its largest value.
    parts = _cells_per_interval(terms, 0.0 if natural else rate.l1 / steps)
    nodes = len(_NODES) * (steps + parts.sum())
    per_unitary = (
        8 * size**3 * (min(2 * len(matrices), size) + (2 if terms.one_sparse else _DIAGONALISATION)) + _UNITARY
    )
    if nodes * len(terms) * per_unitary + _STEP * steps > MAX_OPERATIONS:
        raise InputError(
            f"The averaged channel of {steps:,} steps would sum {nodes * len(terms):,.0f} unitaries on "
            f"{size} basis states, which takes too long. Take fewer steps, or average over shots."
        )
    boundaries, edges = rate.divide(steps), terms.coefficients.edges
    cuts = [np.linspace(edges[interval], edges[interval + 1], int(count) + 1) for interval, count in enumerate(parts)]
    cells = np.unique(np.concatenate([boundaries, *cuts]))
    times = (cells[:-1, None] + np.diff(cells)[:, None] * (_NODES + 1) / 2).ravel()
    weights = (np.diff(cells)[:, None] * _WEIGHTS / 2).ravel()
    firsts = len(_NODES) * np.searchsorted(cells, boundaries)
    segments = np.repeat(np.arange(steps), np.diff(firsts))
    odds, scales = _densities(terms, times, weights, segments, None if natural else rate)

    block = max(1, _BLOCK_ENTRIES // (len(terms) * size**2))
    total, current = np.zeros_like(matrices), -1
    for first in range(0, len(times), block):
        own = slice(first, first + block)
        kraus = _unitaries(terms, times[own], scales[own]) * np.sqrt(odds[own])[..., None, None]
        if frame is not None:
            picture = frame(times[own])[:, None]
            kraus = picture.conj().swapaxes(-1, -2) @ kraus @ picture
        changes = np.flatnonzero(np.diff(segments[own])) + 1
        for segment, part in zip(segments[own][np.append(0, changes)], np.split(kraus, changes), strict=True):
            if segment != current and current >= 0:
                matrices, total = total, np.zeros_like(total)
            total += _conjugate(part.reshape(-1, size, size), matrices)
            current = segment
    return total


def _cells_per_interval(terms: Terms, angle: float) -> np.ndarray:
    curve, frame = terms.coefficients, terms.frame
    radians = np.full(len(curve.widths), 4 * angle)
    if frame is not None:
        radians += curve.widths * (np.ptp(frame.energies, axis=1).max() + frame.level_spreads())
    return np.ceil(np.maximum(radians / _RADIANS_PER_CELL, max(8, _MIN_CELLS / len(radians))))


def _densities(
    terms: Terms, times: np.ndarray, weights: np.ndarray, segments: np.ndarray, rate: Profile | None
) -> tuple[np.ndarray, np.ndarray]:
    """The probability of each (node, term), and 1 / p_l(t) there. Each segment's probabilities sum to 1."""
    parts = np.array_split(times, len(times) // 4096 + 1)
    norms = np.concatenate([terms.norms(terms.coefficients(part)) for part in parts])
    totals = norms.sum(axis=1)
    density = totals if rate is None else rate(times)
    empty = np.bincount(segments, weights * density)[segments] == 0
    density = np.where(empty, 1.0, density)
    density = density / np.bincount(segments, weights * density)[segments]
    shares = np.where(totals[:, None] > 0, norms, 1.0)
    joint = density[:, None] * (shares / shares.sum(axis=1, keepdims=True))
    return weights[:, None] * joint, 1 / np.where(joint > 1e-290, joint, np.inf)


def _unitaries(terms: Terms, times: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """exp(-i scales[k, l] H_l(times[k])): shape (times, terms, n, n)."""
    size, owners = terms.dimension, np.repeat(np.arange(len(terms)), np.diff(terms.starts))
    generators = np.zeros((len(times), len(terms), size, size), dtype=complex)
    entries = (terms.entry_map @ terms.coefficients(times).T).T
    generators[:, owners, terms.rows, terms.columns] = entries * scales[:, owners]
    if terms.one_sparse:
        # The square of a 1-sparse Hermitian matrix is diagonal.
        angles = np.abs(generators).sum(axis=-1, keepdims=True)
        return np.cos(angles) * np.eye(size) - 1j * np.sinc(angles / np.pi) * generators
    angles, vectors = np.linalg.eigh(generators)
    return (vectors * np.exp(-1j * angles)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def _conjugate(kraus: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Return Σ_k K_k ρ K_k† for each matrix ρ. If there are many, they share one superoperator."""
    size = kraus.shape[-1]
    if 2 * len(matrices) < size:
        return np.array([np.tensordot(kraus @ matrix, kraus.conj(), ((0, 2), (0, 2))) for matrix in matrices])
    return np.tensordot(matrices, np.tensordot(kraus, kraus.conj(), (0, 0)), ((1, 2), (1, 3)))


def _frame_unitaries(frame: FrameMatrices) -> Callable[[np.ndarray], np.ndarray]:
    """A function from times to H0's evolution since time 0: shape (times, n, n)."""
    starts, reached = np.append(0.0, frame.switches), [np.eye(frame.levels.components, dtype=complex)]
    for length, energies, vectors in zip(np.diff(starts), frame.energies, frame.vectors, strict=False):
        reached.append((vectors * np.exp(-1j * length * energies)) @ vectors.conj().T @ reached[-1])
    earlier = frame.vectors.conj().swapaxes(1, 2) @ np.array(reached)

    def unitaries(times: np.ndarray) -> np.ndarray:
        pieces = np.searchsorted(frame.switches, times, side="right")
        angles = (times - starts[pieces])[:, None] * frame.energies[pieces] + frame.phases(times)
        return (frame.vectors[pieces] * np.exp(-1j * angles)[:, None, :]) @ earlier[pieces]

    return unitaries
