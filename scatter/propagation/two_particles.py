"""Adams steps for two particles, with H(t) = W(t) - i (A(t) ⊗ 1 + 1 ⊗ A(t)), in one compiled loop.

W is real, symmetric and block diagonal in a basis of pairs. A is a small, real and antisymmetric matrix, which joins
the blocks. A *packed* H holds each block's lower triangle, row by row, and then A.
"""

from typing import NamedTuple

import numpy as np

from scatter.numerics.compiler import kernel
from scatter.numerics.curve import Curve
from scatter.propagation.adams import TRIAL, Adams, conclude, correct, predict
from scatter.propagation.dense import sum_series


class PairBasis(NamedTuple):
    """Orthonormal two-particle states Σ C_pq |p⟩|q⟩, whose real matrices C are all symmetric or all antisymmetric.

    Attributes:
        orbitals: How many states one particle has.
        blocks: The first state of each block, and then their number.
        places: Where each state's entries lie in the flat C: shape (states, the most entries).
        weights: The entries there, padded with zeros.
    """

    orbitals: int
    blocks: np.ndarray
    places: np.ndarray
    weights: np.ndarray

    def entries(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each of W's packed entries."""
        starts, sizes = self.blocks[:-1], np.diff(self.blocks)
        rows, columns = np.hstack(
            [np.add(np.tril_indices(size), start) for start, size in zip(starts, sizes, strict=True)]
        )
        return rows, columns

    def amplitudes(self, matrix: np.ndarray) -> np.ndarray:
        """The projections of a state whose C is `matrix`."""
        return (matrix.ravel()[self.places] * self.weights).sum(axis=1)

    def matrix(self, amplitudes: np.ndarray) -> np.ndarray:
        """The C of a state with those `amplitudes`."""
        flat = np.zeros(self.orbitals**2, dtype=complex)
        np.add.at(flat, self.places, amplitudes[:, None] * self.weights)
        return flat.reshape(self.orbitals, -1)


class PairSteps:
    """Carries `state` across one interval after another. A step of length h may err by `rate` × h.

    W's `diagonal`, which should be typical, has its phases taken out exactly. It is counted from the reference energy.
    """

    def __init__(self, basis: PairBasis, diagonal: np.ndarray, state: np.ndarray, rate: float) -> None:
        self._basis, self._adams = basis, Adams(diagonal, state, rate)

    @property
    def state(self) -> np.ndarray:
        return self._adams.state

    def advance(self, series: np.ndarray, reference: np.ndarray, edges: np.ndarray) -> None:
        """Cross the interval between two `edges`, given Chebyshev series of the packed H and a reference energy."""
        times = np.zeros(0)
        out = self._adams.enter(times)
        _integrate(*self._adams.arrays, self._basis, series, reference, edges, times, out)
        self._adams.leave(Curve(edges, reference[None, :, None]), times, out)


@kernel
def _multiply(
    basis: PairBasis, packed: np.ndarray, state: np.ndarray, work: np.ndarray, squares: np.ndarray, out: np.ndarray
) -> None:
    """out = H state. `work` has four rows as long as the state, and `squares` two complex matrices like C."""
    real, imaginary, out_real, out_imaginary = work[0], work[1], work[2], work[3]
    matrix, moved, size = squares[0], squares[1], basis.orbitals
    matrix[:] = 0.0
    for i in range(len(state)):
        real[i], imaginary[i] = state[i].real, state[i].imag
        for k in range(basis.places.shape[1]):
            matrix[basis.places[i, k]] += complex(basis.weights[i, k] * real[i], basis.weights[i, k] * imaginary[i])
    # A acts alike on both particles, so the projection of A C is half of their sum.
    coupling = packed[len(packed) - size * size :].reshape(size, size)
    np.dot(coupling, matrix.view(np.float64).reshape(size, -1), moved.view(np.float64).reshape(size, -1))
    for i in range(len(state)):
        out_real[i] = out_imaginary[i] = 0.0
        for k in range(basis.places.shape[1]):
            out_real[i] += 2 * basis.weights[i, k] * moved[basis.places[i, k]].imag
            out_imaginary[i] -= 2 * basis.weights[i, k] * moved[basis.places[i, k]].real
    offset = 0
    for block in range(len(basis.blocks) - 1):
        first, stop = basis.blocks[block], basis.blocks[block + 1]
        x, y, out_x, out_y = real[first:stop], imaginary[first:stop], out_real[first:stop], out_imaginary[first:stop]
        for i in range(stop - first):
            row, x_i, y_i = packed[offset : offset + i + 1], x[i], y[i]
            sum_x, sum_y = row[i] * x_i, row[i] * y_i
            for j in range(i):
                sum_x += row[j] * x[j]
                sum_y += row[j] * y[j]
                out_x[j] += row[j] * x_i
                out_y[j] += row[j] * y_i
            out_x[i] += sum_x
            out_y[i] += sum_y
            offset += i + 1
    for i in range(len(state)):
        out[i] = complex(out_real[i], out_imaginary[i])


@kernel
def _integrate(
    controls: np.ndarray,
    vectors: np.ndarray,
    levels: np.ndarray,
    level_of: np.ndarray,
    weights: np.ndarray,
    basis: PairBasis,
    series: np.ndarray,
    references: np.ndarray,
    edges: np.ndarray,
    times: np.ndarray,
    out: np.ndarray,
) -> None:
    size = vectors.shape[1]
    packed, work, product = np.zeros(series.shape[1]), np.zeros((4, size)), np.zeros(size, dtype=np.complex128)
    squares = np.zeros((2, basis.orbitals**2), dtype=np.complex128)
    while controls[0].interval == 0:
        x = predict(controls, vectors, levels, level_of, weights, edges)
        reference = sum_series(series, references, x, packed)
        _multiply(basis, packed, vectors[TRIAL], work, squares, product)
        correct(controls, vectors, levels, level_of, weights, product, reference)
        _multiply(basis, packed, vectors[TRIAL], work, squares, product)
        conclude(controls, vectors, levels, level_of, weights, product, reference, edges, times, out)
