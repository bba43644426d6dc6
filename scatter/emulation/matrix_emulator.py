"""Applies a schedule of exponentials of matrix terms, for the models that have no Pauli strings."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scatter.emulation.rotation_stream import Rotations, stretches
from scatter.emulation.shots import without_drift
from scatter.hamiltonians.terms import Terms
from scatter.numerics import operations
from scatter.numerics.compiler import kernel

# Below this angle sin θ / θ is 1 to round-off.
_LINEAR_ANGLE = 1e-9
# A Taylor series ends at a term whose squared norm is below this.
_VANISHING = 1e-34


class _TermArrays(NamedTuple):
    """The terms, as the kernel reads them.

    Term l has the entries from starts[l] to starts[l + 1], at `rows` and `columns`. Entry e sums `map_weights` times
    the curve's `map_components`, from map_starts[e] on. The term needs the components `used`, from used_starts[l] on.
    """

    starts: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    one_sparse: bool
    map_starts: np.ndarray
    map_components: np.ndarray
    map_weights: np.ndarray
    used_starts: np.ndarray
    used: np.ndarray
    edges: np.ndarray
    series: np.ndarray


class _FrameCalls(NamedTuple):
    """The `durations` and `phases` of a `Stretch`, and its piece's eigenbasis. Without a frame all are empty."""

    durations: np.ndarray
    phases: np.ndarray
    basis: np.ndarray
    energies: np.ndarray


class MatrixEmulator:
    """Applies exponentials exp(-i angle H_l(t)) of matrix `terms` to a state, with the interface of `PauliEmulator`."""

    def __init__(self, terms: Terms, state: np.ndarray) -> None:
        self.terms, self.state, self.leak = terms, state, terms.leak
        entry_map, curve = terms.entry_map, terms.coefficients
        firsts = entry_map.indptr[terms.starts]
        used = [np.unique(entry_map.indices[firsts[term] : firsts[term + 1]]) for term in range(len(terms))]
        self._arrays = _TermArrays(
            *(terms.starts, terms.rows, terms.columns, terms.one_sparse),
            *(entry_map.indptr.astype(np.int64), entry_map.indices.astype(np.int64), entry_map.data),
            used_starts=np.cumsum([0, *map(len, used)]),
            used=np.concatenate([np.zeros(0, dtype=np.int64), *used]),
            edges=np.ascontiguousarray(curve.edges, float),
            series=np.ascontiguousarray(curve.series, float),
        )

    def __len__(self) -> int:
        return len(self.terms)

    def rotation_work(self, sampled: bool = False) -> float:
        """Count the mean operations of one small exponential. If `sampled`, terms are weighted by their size."""
        terms, curve = self.terms, self.terms.coefficients
        if not len(terms):
            return operations.EXPONENTIAL
        products, entries = np.diff(terms.entry_map.indptr[terms.starts]), np.diff(terms.starts)
        work = (
            operations.EXPONENTIAL
            + operations.EXPONENTIAL_PER_COMPONENT * np.diff(self._arrays.used_starts)
            + operations.EXPONENTIAL_PER_PRODUCT * products
            + operations.EXPONENTIAL_PER_ENTRY * entries
        )
        typical = curve.widths @ np.abs(curve.series[:, 0])
        sizes = np.maximum.reduceat(abs(terms.entry_map) @ typical, terms.starts[:-1])
        return float(np.average(work, weights=sizes if sampled and sizes.any() else None))

    def frame_call_work(self) -> float:
        """Count the operations of one evolution of the frame, which goes into its eigenbasis and back."""
        return 0.0 if self.terms.frame is None else operations.dense_frame_call(self.terms.dimension)

    def prepare(self) -> None:
        """Do nothing, since this emulator builds no tables on demand."""

    def evolve(self, schedule: Iterable[Rotations], threads: int = 1) -> np.ndarray:
        """The final state in the Schrödinger picture, in the whole space. One shot uses one thread."""
        terms, frame = self.terms, self.terms.frame
        vector = self.state[terms.states].astype(complex)
        if frame is None:
            none = _FrameCalls(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0), dtype=complex), np.zeros(0))
            for chunk in schedule:
                _apply(vector, chunk, self._arrays, none)
        else:
            for chunk, piece, durations, phases in stretches(schedule, frame.switches, frame.phases):
                calls = _FrameCalls(durations, phases, frame.vectors[piece], frame.energies[piece])
                _apply(vector, chunk, self._arrays, calls)
        return terms.embed(without_drift(vector, self.state), len(self.state))


@kernel
def _evolve_frame(
    vector: np.ndarray,
    basis: np.ndarray,
    energies: np.ndarray,
    duration: float,
    phases: np.ndarray,
    work: np.ndarray,
) -> None:
    size = len(vector)
    for j in range(size):
        work[j] = 0
    for i in range(size):
        amplitude = vector[i]
        for j in range(size):
            work[j] += basis[i, j].conjugate() * amplitude
    for j in range(size):
        angle = energies[j] * duration + phases[j]
        work[j] *= complex(np.cos(angle), -np.sin(angle))
    for i in range(size):
        total = 0j
        for j in range(size):
            total += basis[i, j] * work[j]
        vector[i] = total


@kernel
def _pairs(vector: np.ndarray, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> None:
    """Apply exp(-iG) for a 1-sparse G, whose blocks of one and two states have closed forms."""
    for e in range(len(rows)):
        row, column, entry = rows[e], columns[e], entries[e]
        if row == column:
            vector[row] *= complex(np.cos(entry.real), -np.sin(entry.real))
        elif row < column:
            size = np.sqrt(entry.real**2 + entry.imag**2)
            cos, off_diagonal = np.cos(size), entry * (np.sin(size) / size if size > _LINEAR_ANGLE else 1.0)
            upper, lower = vector[row], vector[column]
            vector[row] = cos * upper - 1j * off_diagonal * lower
            vector[column] = cos * lower - 1j * off_diagonal.conjugate() * upper


@kernel
def _series(
    vector: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    power: np.ndarray,
    product: np.ndarray,
) -> None:
    """Apply exp(-iG) to round-off, by Taylor series on parts of norm at most 1."""
    norm = row_sum = 0.0
    for e in range(len(rows)):
        row_sum = (row_sum if e and rows[e] == rows[e - 1] else 0.0) + abs(entries[e].real) + abs(entries[e].imag)
        norm = max(norm, row_sum)
    parts = int(norm) + 1
    for _ in range(parts):
        for i in range(len(vector)):
            power[i], product[i] = vector[i], 0
        order, size = 0, 1.0
        while size > _VANISHING:
            order, size = order + 1, 0.0
            for e in range(len(rows)):
                product[rows[e]] += entries[e] * power[columns[e]]
            factor = complex(0.0, -1 / (order * parts))
            for i in range(len(vector)):
                power[i], product[i] = factor * product[i], 0
                vector[i] += power[i]
                size += power[i].real ** 2 + power[i].imag ** 2


@kernel
def _apply(vector: np.ndarray, chunk: Rotations, arrays: _TermArrays, calls: _FrameCalls) -> None:
    """Apply one chunk of exponentials, each after its evolution of the frame."""
    times, terms, angles = chunk
    durations, phases, basis, energies = calls
    starts, rows, columns, one_sparse, map_starts, map_components, map_weights, used_starts, used, edges, series = (
        arrays
    )
    work, entries = np.empty((2, len(vector)), dtype=np.complex128), np.empty(len(rows), dtype=np.complex128)
    values, polynomials, interval = np.empty(series.shape[2]), np.empty(series.shape[1] + 1), 0
    for k in range(len(times)):
        if len(durations) and durations[k] != 0:
            _evolve_frame(vector, basis, energies, durations[k], phases[:, k], work[0])
        if angles[k] == 0:
            continue
        while interval > 0 and times[k] < edges[interval]:
            interval -= 1
        while interval < len(series) - 1 and times[k] >= edges[interval + 1]:
            interval += 1
        x = 2 * ((times[k] - edges[interval]) / (edges[interval + 1] - edges[interval])) - 1
        polynomials[0], polynomials[1] = angles[k], angles[k] * x
        for degree in range(2, series.shape[1]):
            polynomials[degree] = 2 * x * polynomials[degree - 1] - polynomials[degree - 2]
        for index in range(used_starts[terms[k]], used_starts[terms[k] + 1]):
            value = 0.0
            for degree in range(series.shape[1]):
                value += polynomials[degree] * series[interval, degree, used[index]]
            values[used[index]] = value
        first, last = starts[terms[k]], starts[terms[k] + 1]
        for e in range(first, last):
            real = imaginary = 0.0
            for index in range(map_starts[e], map_starts[e + 1]):
                real += map_weights[index].real * values[map_components[index]]
                imaginary += map_weights[index].imag * values[map_components[index]]
            entries[e] = complex(real, imaginary)
        if one_sparse:
            _pairs(vector, rows[first:last], columns[first:last], entries[first:last])
        else:
            _series(vector, rows[first:last], columns[first:last], entries[first:last], work[0], work[1])
