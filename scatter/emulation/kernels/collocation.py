"""Compiled Gauss collocation for the integrals of V_I(t): its mean, and its Dyson series order by order.

Real and imaginary parts are kept apart, with a cell's nodes on the last axis, so that loops vectorise. Arrays are
copied by loops, since assigning one to a slice takes Numba seconds to compile.
"""

import numpy as np
from numpy.polynomial import legendre

from scatter.emulation.interaction_picture import Cells, PictureArrays
from scatter.numerics.compiler import kernel

NODES = 16
_POINTS, _WEIGHTS = legendre.leggauss(NODES)
_WEIGHTS = _WEIGHTS / 2
_PARTIAL = legendre.legval(_POINTS, legendre.legint(np.linalg.inv(legendre.legvander(_POINTS, NODES - 1)), lbnd=-1))
# [0, l, j] weighs node l in the integral from the cell's start to node j; [1], from node j to its end.
_RUNNING = np.array([_PARTIAL / 2, _WEIGHTS[:, None] - _PARTIAL / 2])
# An order's increment is not computed if its square is below this, far under the state's round-off.
_VANISHING = 1e-36
_REAL, _IMAGINARY = 0, 1
# Amplitude amplification passes over a segment three times: with Ũ, with Ũ†, and with Ũ again.
_FIRST_PASS, _ADJOINT_PASS, _LAST_PASS = range(3)


@kernel
def _at_nodes(arrays: PictureArrays, cells: Cells, cell: int, out: np.ndarray) -> float:
    """out[a, b, part, node] = length × V_I at the cell's nodes. Returns their mean squared Frobenius norm."""
    interval = cells.intervals[cell]
    series, phases = arrays.series[interval], arrays.phases[interval]
    energies = arrays.energies[arrays.pieces[interval]]
    size, start, stop = len(energies), arrays.edges[interval], arrays.edges[interval + 1]
    chebyshev = np.empty((max(len(series), phases.shape[1], 2), NODES))
    phasors = np.empty((size, 2, NODES))
    for j in range(NODES):
        time = cells.centres[cell] + cells.radii[cell] * _POINTS[j]
        x = min(1.0, max(-1.0, 2 * (time - start) / (stop - start) - 1))
        chebyshev[0, j], chebyshev[1, j] = 1.0, x
        for term in range(2, len(chebyshev)):
            chebyshev[term, j] = 2 * x * chebyshev[term - 1, j] - chebyshev[term - 2, j]
    integrals = np.dot(phases, chebyshev[: phases.shape[1]])
    for a in range(size):
        for j in range(NODES):
            angle = energies[a] * (cells.centres[cell] + cells.radii[cell] * _POINTS[j]) + integrals[a, j]
            phasors[a, _REAL, j], phasors[a, _IMAGINARY, j] = np.cos(angle), np.sin(angle)
    chebyshev *= cells.lengths[cell] / 2
    packed = np.dot(series.reshape(len(series), size * size).T, chebyshev[: len(series)])
    square = 0.0
    for a in range(size):
        for b in range(size):
            for j in range(NODES):
                real = packed[a * size + b, j] + packed[b * size + a, j]
                imaginary = packed[a * size + b, j] - packed[b * size + a, j]
                cos = (
                    phasors[a, _REAL, j] * phasors[b, _REAL, j] + phasors[a, _IMAGINARY, j] * phasors[b, _IMAGINARY, j]
                )
                sin = (
                    phasors[a, _IMAGINARY, j] * phasors[b, _REAL, j] - phasors[a, _REAL, j] * phasors[b, _IMAGINARY, j]
                )
                out[a, b, _REAL, j] = real * cos - imaginary * sin
                out[a, b, _IMAGINARY, j] = real * sin + imaginary * cos
                square += real * real + imaginary * imaginary
    return square / NODES


@kernel
def integrals(arrays: PictureArrays, cells: Cells, firsts: np.ndarray) -> np.ndarray:
    """∫ V_I dt over the cells from each of `firsts` to the next, in the coordinates of piece 0."""
    size = arrays.energies.shape[1]
    found = np.zeros((len(firsts) - 1, size, size), dtype=np.complex128)
    matrix, total = np.empty((size, size, 2, NODES)), np.zeros((size, size), dtype=np.complex128)
    for step in range(len(found)):
        for cell in range(firsts[step], firsts[step + 1]):
            _at_nodes(arrays, cells, cell, matrix)
            for a in range(size):
                for b in range(size):
                    for j in range(NODES):
                        total[a, b] += _WEIGHTS[j] * complex(matrix[a, b, _REAL, j], matrix[a, b, _IMAGINARY, j])
            piece = arrays.pieces[cells.intervals[cell]]
            if cell + 1 == firsts[step + 1] or arrays.pieces[cells.intervals[cell + 1]] != piece:
                transfer = arrays.transfers[piece]
                moved = np.dot(transfer.conj().T, np.dot(total, transfer)) if piece else total
                for a in range(size):
                    for b in range(size):
                        found[step, a, b] += moved[a, b]
                total[:] = 0
    return found


@kernel
def _cross(matrix: np.ndarray, square: float, backwards: bool, terms: np.ndarray, work: np.ndarray) -> None:
    """Carry the Dyson `terms` (orders, n) across one cell: d terms[k] / dt = ∓i V_I terms[k - 1]."""
    size = terms.shape[1]
    values, slopes = work[0], work[1]
    running, sign = _RUNNING[1 if backwards else 0], -1.0 if backwards else 1.0
    flat_slopes, flat_values = slopes.reshape(2 * size, NODES), values.reshape(2 * size, NODES)
    values[:] = 0.0
    for order in range(len(terms)):
        # Here `values` is the change in this order from the cell's start to each node.
        strength = 0.0
        for a in range(size):
            real, imaginary = terms[order, a].real, terms[order, a].imag
            for j in range(NODES):
                values[a, _REAL, j] += real
                values[a, _IMAGINARY, j] += imaginary
                strength += values[a, _REAL, j] ** 2 + values[a, _IMAGINARY, j] ** 2
        if order > 0:
            for a in range(size):
                real = imaginary = 0.0
                for j in range(NODES):
                    real += _WEIGHTS[j] * slopes[a, _REAL, j]
                    imaginary += _WEIGHTS[j] * slopes[a, _IMAGINARY, j]
                terms[order, a] += complex(real, imaginary)
        if order == len(terms) - 1:
            return
        slopes[:] = 0.0
        if strength * square < _VANISHING:
            values[:] = 0.0
            continue
        for a in range(size):
            for b in range(size):
                for j in range(NODES):
                    real, imaginary = sign * matrix[a, b, _REAL, j], sign * matrix[a, b, _IMAGINARY, j]
                    slopes[a, _REAL, j] += real * values[b, _IMAGINARY, j] + imaginary * values[b, _REAL, j]
                    slopes[a, _IMAGINARY, j] += imaginary * values[b, _IMAGINARY, j] - real * values[b, _REAL, j]
        np.dot(flat_slopes, running, flat_values)


@kernel
def _move(arrays: PictureArrays, vectors: np.ndarray, source: int, target: int) -> None:
    """Take the rows of `vectors` from one piece's coordinates to another's."""
    if source == target:
        return
    leaving, entering, size = arrays.transfers[source], arrays.transfers[target], vectors.shape[1]
    for row in range(len(vectors)):
        common = np.zeros(size, dtype=np.complex128)
        for a in range(size):
            for b in range(size):
                common[b] += vectors[row, a] * leaving[a, b].conjugate()
        for a in range(size):
            total = 0j
            for b in range(size):
                total += entering[a, b] * common[b]
            vectors[row, a] = total


@kernel
def amplify(arrays: PictureArrays, cells: Cells, firsts: np.ndarray, order: int, state: np.ndarray) -> np.ndarray:
    """Apply (3Ũ - ŨŨ†Ũ) / 2 for each segment, whose cells run from one of `firsts` to the next.

    Ũ is the segment's Dyson series up to `order`. `state` is in the coordinates of piece 0.
    """
    size = len(state)
    matrix, work = np.empty((size, size, 2, NODES)), np.zeros((2, size, 2, NODES))
    terms = np.zeros((order + 1, size), dtype=np.complex128)
    once, piece, built, square = np.zeros(size, dtype=np.complex128), np.int64(0), -1, 0.0
    for a in range(size):
        terms[0, a] = state[a]
    for segment in range(len(firsts) - 1):
        first, count = firsts[segment], firsts[segment + 1] - firsts[segment]
        if count == 0:
            continue
        for current_pass in range(_LAST_PASS + 1):
            for index in range(count):
                cell = first + (count - 1 - index if current_pass == _ADJOINT_PASS else index)
                _move(arrays, terms, piece, arrays.pieces[cells.intervals[cell]])
                piece = arrays.pieces[cells.intervals[cell]]
                if cell != built:
                    built, square = cell, _at_nodes(arrays, cells, cell, matrix)
                _cross(matrix, square, current_pass == _ADJOINT_PASS, terms, work)
            for a in range(size):
                for higher in range(1, order + 1):
                    terms[0, a] += terms[higher, a]
                    terms[higher, a] = 0
                if current_pass == _FIRST_PASS:
                    once[a] = terms[0, a]
                elif current_pass == _LAST_PASS:
                    terms[0, a] = (3 * once[a] - terms[0, a]) / 2
    _move(arrays, terms, piece, np.int64(0))
    return terms[0]
