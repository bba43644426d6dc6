"""A user's matrix-valued functions of time, as fixed entries that depend on one curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from scatter.errors import InputError
from scatter.hamiltonians.functions import (
    HERMITIAN,
    Sampler,
    call,
    first_edges,
    fit_scanned,
    real_part,
    sampler,
    scan_times,
    warn_if_zero,
)
from scatter.numerics.curve import Curve

#: A function from a time to a matrix, a constant matrix, or a pair (matrix, real function of time).
MatrixTerm = Any
#: The rows, columns and entry map of a `SparseHamiltonian`.
Entries = tuple[np.ndarray, np.ndarray, scipy.sparse.csr_array]

#: Matrix functions are dearer to call than scalar ones, and are scanned on fewer intervals.
SCAN = 4_000
#: The most matrix entries that the scan of one term may hold, over all its times.
MAX_SCANNED = 40_000_000


@dataclass(frozen=True, eq=False)
class _Term:
    """One term: its entries at the flat `places` are `entry_map` times the real `components` of time.

    `scanned` holds the components' values at the times of the scan.
    """

    dimension: int
    places: np.ndarray
    entry_map: scipy.sparse.csr_array
    components: Sampler
    scanned: np.ndarray


def fit_matrices(
    terms: Sequence[MatrixTerm], names: Sequence[str], duration: float, breakpoints: Sequence[float]
) -> tuple[int, list[Entries], Curve]:
    """Fit matrix terms, and return their dimension, the entries of each, and the curve that they share."""
    edges = first_edges(duration, breakpoints)
    times = scan_times(edges, SCAN)
    read = []
    for term, name in zip(terms, names, strict=True):
        own = _varying(term, name, times) if callable(term) else _scaled(term, name, times, duration)
        if (callable(term) or (_is_pair(term) and callable(term[1]))) and not own.scanned.any():
            warn_if_zero(name, SCAN)
        read.append(own)
        if own.dimension != read[0].dimension:
            raise InputError(f"{name} has size {own.dimension}, and the first {read[0].dimension}. Make them equal.")
    curve = fit_scanned(
        lambda points: np.hstack([term.components(points) for term in read]),
        edges,
        times,
        np.hstack([term.scanned for term in read]),
    )
    entry_map = scipy.sparse.block_diag([term.entry_map for term in read], "csr", dtype=complex)
    starts = np.cumsum([0] + [len(term.places) for term in read])
    entries = [
        (
            term.places // term.dimension,
            term.places % term.dimension,
            entry_map[start : start + len(term.places)],
        )
        for term, start in zip(read, starts, strict=False)
    ]
    return read[0].dimension, entries, curve


def _is_pair(term: MatrixTerm) -> bool:
    return isinstance(term, tuple | list) and len(term) == 2 and (callable(term[1]) or np.isscalar(term[1]))


def _scaled(term: MatrixTerm, name: str, times: np.ndarray, duration: float) -> _Term:
    """Read a term that is a constant matrix, or a constant matrix times a function."""
    matrix, coefficient = term if _is_pair(term) else (term, 1.0)
    dimension, places, entries = _read(matrix, name)
    pattern = np.union1d(places, _mirror(places, dimension))
    row = np.zeros((1, len(pattern)), dtype=complex)
    row[0, np.searchsorted(pattern, places)] = entries
    scalar = sampler(coefficient, f"{name}'s coefficient", duration)

    def components(points: np.ndarray) -> np.ndarray:
        return real_part(scalar(points)[:, None], [f"{name}'s coefficient"])

    entry_map = scipy.sparse.csr_array(_hermitian(row, pattern, dimension, name, None).T)
    return _Term(dimension, pattern, entry_map, components, components(times))


def _varying(function: Callable[[float], Any], name: str, times: np.ndarray) -> _Term:
    """Read a matrix function, with one component for each real or imaginary part in its upper triangle."""
    dimension = _read(call(function, float(times[0]), name), name)[0]

    def evaluate(points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        found = []
        for time in points.tolist():
            with np.errstate(all="ignore"):
                size, places, entries = _read(call(function, time, name), f"{name} at time {time:.9g}")
            if size != dimension:
                raise InputError(f"{name} changes size at time {time:.9g}. Keep it {dimension} × {dimension}.")
            _check_size(len(places) * len(points), name)
            found.append((places, entries))
        return found

    scan = evaluate(times)
    seen = np.unique(np.concatenate([[0], *(places for places, _ in scan)]))
    pattern = np.union1d(seen, _mirror(seen, dimension))
    _check_size(len(pattern) * len(times), name)

    def parts(points: np.ndarray, found: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """The real and imaginary part of each entry in turn."""
        table = np.zeros((len(points), len(pattern)), dtype=complex)
        for row, (places, entries) in enumerate(found):
            columns = np.minimum(np.searchsorted(pattern, places), len(pattern) - 1)
            if np.any(pattern[columns] != places):
                raise _unseen(name, points[row])
            table[row, columns] = entries
        return np.ascontiguousarray(_hermitian(table, pattern, dimension, name, points, scale)).view(float)

    scale = max(np.abs(entries).max(initial=0.0) for _, entries in scan)
    scanned = parts(times, scan)
    mirrors = np.searchsorted(pattern, _mirror(pattern, dimension))
    upper = np.repeat(pattern <= pattern[mirrors], 2)
    used = upper & scanned.any(axis=0)
    # A curve needs at least one component, even if the matrix is zero.
    used[0] |= not used.any()

    def components(points: np.ndarray) -> np.ndarray:
        values = parts(points, evaluate(points))
        strays = np.abs(values[:, upper & ~used]).max(axis=1, initial=0.0) > HERMITIAN * scale
        if strays.any():
            raise _unseen(name, points[np.argmax(strays)])
        return values[:, used]

    entry, imaginary = np.divmod(np.flatnonzero(used), 2)
    weights = np.where(imaginary, 1j, 1.0) / np.where(mirrors[entry] == entry, 2, 1)
    half = scipy.sparse.csr_array((weights, (entry, np.arange(len(entry)))), (len(pattern), len(entry)))
    entry_map = half + half[mirrors].conj()
    kept = np.flatnonzero(np.diff(entry_map.indptr))
    return _Term(dimension, pattern[kept], entry_map[kept], components, scanned[:, used])


def _read(matrix: Any, name: str) -> tuple[int, np.ndarray, np.ndarray]:
    """A square matrix's size, and the flat places and values of its entries that are not zero."""
    sparse = scipy.sparse.issparse(matrix)
    try:
        array: Any = matrix.tocoo(copy=True) if sparse else np.asarray(matrix, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a matrix of numbers. Give a NumPy or SciPy sparse array.") from error
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.shape[0]:
        raise InputError(f"{name} has shape {array.shape}. Give a square matrix.")
    if sparse:
        array.sum_duplicates()
        array.eliminate_zeros()
        places, entries = array.row.astype(np.int64) * array.shape[0] + array.col, array.data
    else:
        places = np.flatnonzero(array)
        entries = array.ravel()[places]
    if not np.isfinite(entries).all():
        raise InputError(f"{name} holds NaN or infinity. Keep its entries finite.")
    return array.shape[0], places, entries


def _mirror(places: np.ndarray, dimension: int) -> np.ndarray:
    return places % dimension * dimension + places // dimension


def _hermitian(
    table: np.ndarray,
    pattern: np.ndarray,
    dimension: int,
    name: str,
    times: np.ndarray | None,
    scale: float = 0.0,
) -> np.ndarray:
    """The Hermitian part of the matrices in the rows of `table`, if the rest is round-off."""
    adjoint = table[:, np.searchsorted(pattern, _mirror(pattern, dimension))].conj()
    defects = np.abs(table - adjoint)
    if defects.max(initial=0.0) > HERMITIAN * max(scale, np.abs(table).max(initial=0.0)):
        point, entry = np.unravel_index(np.argmax(defects), defects.shape)
        row, column = divmod(int(pattern[entry]), dimension)
        when = "" if times is None else f" at time {times[point]:.9g}"
        raise InputError(
            f"{name} is not Hermitian{when}. Make entry ({row}, {column}) the conjugate of ({column}, {row})."
        )
    return (table + adjoint) / 2


def _check_size(values: int, name: str) -> None:
    if values > MAX_SCANNED:
        raise InputError(
            f"{name} has too many entries to follow one by one. Give it to LinearCombination.from_functions "
            "as pairs (constant matrix, function)."
        )


def _unseen(name: str, time: float) -> InputError:
    return InputError(
        f"{name} has an entry at time {time:.9g} that was zero throughout the scan. List that time in breakpoints."
    )
