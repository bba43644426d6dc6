"""The lowest states of a sector that is too large to diagonalise, by Davidson's method on a block of vectors."""

from collections.abc import Callable

import numpy as np

from scatter.electronic.determinants.block import Operator
from scatter.electronic.states.sector import Sector
from scatter.errors import ComputationError

#: How many states are found.
LOWEST = 20
#: Added to H in units of S², to keep states of different spin apart.
SPIN_SPLIT = 1e-3
#: Further states speed convergence, and keep a level that starts too high from being missed.
_SPARE = 8
#: The first vectors are the eigenstates among this many of the lowest determinants.
_START_SPACE = 600
_RESIDUAL, _MAX_ROUNDS = 1e-6, 200
#: PySCF's strings are the bits of one integer.
_PYSCF_ORBITALS = 63
#: The search space is cut back once it holds this many vectors for each state.
_DEPTH = 6
#: A correction is divided by no smaller gap than this, in Eh.
_LEAST_GAP = 0.1


def lowest_states(space: Sector, vector: np.ndarray, real: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The energies, vectors as columns, and spins (2S) of the `LOWEST` states of the packed integrals `vector`."""
    operator = space.operator(vector)

    def apply(rows: np.ndarray) -> np.ndarray:
        images = np.array([operator(row) for row in rows])
        return (images.real if real else images) + SPIN_SPLIT * (space.spin_squared @ rows.T).T

    lowest, block = _lowest_determinants(space, vector, operator)
    start = np.zeros((LOWEST + _SPARE, space.dimension), dtype=float if real else complex)
    start[:, lowest] = np.linalg.eigh(block)[1][:, : len(start)].T
    values, vectors = _davidson(apply, operator.diagonal, start)
    squares = np.einsum("ik,ik->k", vectors.conj(), space.spin_squared @ vectors).real
    return values - SPIN_SPLIT * squares, vectors, np.rint(np.sqrt(1 + 4 * squares) - 1).astype(int)


def _lowest_determinants(space: Sector, vector: np.ndarray, operator: Operator) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the determinants of lowest energy, and the real part of H among them."""
    from pyscf.fci import direct_spin1

    layout = space.layout
    if layout.norb <= _PYSCF_ORBITALS:
        given = layout.one_body(vector)[0], vector[layout.eri].copy(), layout.norb, space.nelec
        return direct_spin1.pspace(*given, operator.diagonal, _START_SPACE)
    lowest = np.argsort(operator.diagonal, kind="stable")[:_START_SPACE]
    return lowest, np.array([operator(np.eye(1, space.dimension, index)[0])[lowest].real for index in lowest])


def _davidson(
    apply: Callable[[np.ndarray], np.ndarray], diagonal: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `LOWEST` eigenvalues and their vectors as columns, from the orthonormal rows `start`.

    PySCF's solver takes its dot products one by one, which costs several times as much as applying H.
    """
    count, basis, images = len(start), start, apply(start)
    small = basis.conj() @ images.T
    for _ in range(_MAX_ROUNDS):
        values, mixing = np.linalg.eigh(small)
        vectors = mixing[:, :count].T @ basis
        residuals = mixing[:, :count].T @ images - values[:count, None] * vectors
        sizes = np.linalg.norm(residuals, axis=1)
        if sizes[:LOWEST].max() < _RESIDUAL:
            return values[:LOWEST], vectors[:LOWEST].T
        if len(basis) > _DEPTH * count:
            kept = mixing[:, : 2 * count].T
            basis, images, small = kept @ basis, kept @ images, np.diag(values[: 2 * count])
        wanted = sizes >= _RESIDUAL
        new = residuals[wanted] / np.maximum(diagonal - values[:count, None][wanted], _LEAST_GAP) / sizes[wanted, None]
        # One orthogonalisation is not enough for corrections that lie almost wholly within the basis.
        for _ in range(2):
            new -= (new.conj() @ basis.T).conj() @ basis
            lengths, axes = np.linalg.eigh(new @ new.conj().T)
            independent = lengths > 1e-12 * lengths[-1]
            new = (axes[:, independent] / np.sqrt(lengths[independent])).conj().T @ new
        basis, images = np.vstack([basis, new]), np.vstack([images, apply(new)])
        rows = new.conj() @ images.T
        small = np.vstack([np.hstack([small, rows[:, : len(small)].conj().T]), rows])
    raise ComputationError(
        f"The lowest states among a fragment's {len(diagonal):,} determinants did not converge. "
        "Choose a smaller active space."
    )
