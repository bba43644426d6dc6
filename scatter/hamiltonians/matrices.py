"""A user's matrix-valued functions of time, as fixed entries that depend on one curve.

Only the sum of the terms must be Hermitian. Each term is replaced by its Hermitian part, which leaves that sum as it
is. So the two terms of a conjugate pair each become half of the pair.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from scatter.errors import InputError
from scatter.hamiltonians.functions import (
    HERMITIAN,
    call,
    check_hermitian,
    first_edges,
    of_time_alone,
    sampler,
    scan_of,
    warn_if_zero,
)
from scatter.hamiltonians.scanning import Scan, fit_scans, scan_times
from scatter.numerics.curve import Curve

#: A function from a time to a matrix, a constant matrix, or a pair (matrix, function of time).
MatrixTerm = Any
#: The rows, columns and entry map of a `SparseHamiltonian`.
Entries = tuple[np.ndarray, np.ndarray, scipy.sparse.csr_array]

#: Matrix functions are dearer to call than scalar ones, and are scanned on fewer intervals.
SCAN = 4_000
#: The most matrix entries that the scan of one term may hold, over all its times.
MAX_SCANNED = 40_000_000


@dataclass(frozen=True, eq=False)
class _Term:
    """One term, whose Hermitian part has the entries `entry_map` times its functions of time, at the flat `places`.

    `given` returns the places and entries of the term itself at one time, and `peak` is its largest entry.
    """

    dimension: int
    places: np.ndarray
    entry_map: scipy.sparse.csr_array
    given: Callable[[float], tuple[np.ndarray, np.ndarray]]
    peak: float


def fit_matrices(
    terms: Sequence[MatrixTerm], names: Sequence[str], duration: float, breakpoints: Sequence[float]
) -> tuple[int, list[Entries], Curve]:
    """Fit matrix terms, and return their dimension, the entries of each, and the curve that they share."""
    edges = first_edges(duration, breakpoints)
    times = scan_times(edges, SCAN)
    read: list[_Term] = []

    def scans() -> Iterator[Scan]:
        skew = np.zeros(len(times), dtype=complex)
        for term, name in zip(terms, names, strict=True):
            varying = _is_function(term)
            own, scan, own_skew = _varying(term, name, times) if varying else _scaled(term, name, times, duration)
            if (varying or (_is_pair(term) and callable(term[1]))) and not own.peak:
                warn_if_zero(name, SCAN)
            read.append(own)
            if own.dimension != read[0].dimension:
                first = read[0].dimension
                raise InputError(f"{name} has size {own.dimension}, and the first {first}. Make them equal.")
            skew += own_skew
            yield scan
        _check_sum(read, float(times[np.argmax(np.abs(skew))]))

    curve = fit_scans(scans(), edges)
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


def qutip_terms(hamiltonian: Any) -> list[MatrixTerm]:
    """List the terms of QuTiP's `QobjEvo` or `Qobj`, with the arguments of its functions bound."""
    if not getattr(hamiltonian, "isoper", False):
        raise InputError(
            f"A {type(hamiltonian).__name__} is not a Hamiltonian of QuTiP's. Give an operator, such as "
            "QobjEvo([H0, [H1, function]], args=...)."
        )
    terms = hamiltonian.to_list() if hasattr(hamiltonian, "to_list") else [hamiltonian]
    return terms if all(_is_qobj(term[0] if isinstance(term, list) else term) for term in terms) else [hamiltonian]


def _is_qobj(value: object) -> bool:
    return hasattr(value, "data_as")


def _is_function(term: MatrixTerm) -> bool:
    """Return whether a term is a function of time. QuTiP's constant matrices can be called too, but on states."""
    return callable(term) and not _is_qobj(term)


def _is_pair(term: MatrixTerm) -> bool:
    return isinstance(term, tuple | list) and len(term) == 2 and (callable(term[1]) or np.isscalar(term[1]))


def _scaled(term: MatrixTerm, name: str, times: np.ndarray, duration: float) -> tuple[_Term, Scan, np.ndarray]:
    """Read a constant matrix A, alone or times a function f. Return it with its scan, and its `_skew` at each time.

    The Hermitian part of f A is Re f (A + A†) / 2 + Im f i (A - A†) / 2.
    """
    matrix, coefficient = term if _is_pair(term) else (term, 1.0)
    dimension, places, entries = _read(matrix, name)
    pattern = np.union1d(places, _mirror(places, dimension))
    row = np.zeros(len(pattern), dtype=complex)
    row[np.searchsorted(pattern, places)] = entries
    scalar = sampler(coefficient, f"{name}'s coefficient", duration)
    values, factors = scalar(times), np.array([row, 1j * row])
    parts = _hermitian_part(factors, pattern, dimension)
    weight = float(np.abs(entries).max(initial=0.0))
    imaginary = bool(values.imag.any() and parts[1].any())
    own = _Term(
        dimension,
        pattern,
        scipy.sparse.csr_array(parts[: 1 + imaginary].T),
        lambda time: (places, scalar(np.array([time])) * entries),
        weight * float(np.abs(values).max()),
    )
    skew = np.stack([values.real, values.imag], axis=1) @ _skew(factors, pattern, dimension)
    return own, scan_of(f"{name}'s coefficient", scalar, times, values, imaginary, weight), skew


def _varying(given: Callable[..., Any], name: str, times: np.ndarray) -> tuple[_Term, Scan, np.ndarray]:
    """Read a matrix function, with one component for each real or imaginary part in its upper triangle."""
    function = of_time_alone(given)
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

    def tabulated(points: np.ndarray, found: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        table = np.zeros((len(points), len(pattern)), dtype=complex)
        for row, (places, entries) in enumerate(found):
            columns = np.minimum(np.searchsorted(pattern, places), len(pattern) - 1)
            if np.any(pattern[columns] != places):
                raise _unseen(name, points[row])
            table[row, columns] = entries
        return table

    def parts(table: np.ndarray) -> np.ndarray:
        """Return the real and imaginary part of each entry of the Hermitian part in turn."""
        return np.ascontiguousarray(_hermitian_part(table, pattern, dimension)).view(float)

    table = tabulated(times, scan)
    scale, scanned = float(np.abs(table).max()), parts(table)
    mirrors = np.searchsorted(pattern, _mirror(pattern, dimension))
    upper = np.repeat(pattern <= pattern[mirrors], 2)
    used = upper & scanned.any(axis=0)
    # A curve needs at least one component, even if the matrix is zero.
    used[0] |= not used.any()

    def components(points: np.ndarray) -> np.ndarray:
        values = parts(tabulated(points, evaluate(points)))
        strays = np.abs(values[:, upper & ~used]).max(axis=1, initial=0.0) > HERMITIAN * scale
        if strays.any():
            raise _unseen(name, points[np.argmax(strays)])
        return values[:, used]

    entry, imaginary = np.divmod(np.flatnonzero(used), 2)
    weights = np.where(imaginary, 1j, 1.0) / np.where(mirrors[entry] == entry, 2, 1)
    half = scipy.sparse.csr_array((weights, (entry, np.arange(len(entry)))), (len(pattern), len(entry)))
    entry_map = half + half[mirrors].conj()
    kept = np.flatnonzero(np.diff(entry_map.indptr))
    own = _Term(dimension, pattern[kept], entry_map[kept], lambda time: evaluate(np.array([time]))[0], scale)
    return own, Scan(name, components, times, scanned[:, used]), _skew(table, pattern, dimension)


def _read(matrix: Any, name: str) -> tuple[int, np.ndarray, np.ndarray]:
    """A square matrix's size, and the flat places and values of its entries that are not zero."""
    if _is_qobj(matrix):
        matrix = matrix.to("csr").data_as("csr_matrix")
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


def _hermitian_part(table: np.ndarray, pattern: np.ndarray, dimension: int) -> np.ndarray:
    """Return (A + A†) / 2 for the matrices A whose entries at the flat places `pattern` are the rows of `table`."""
    return (table + table[:, np.searchsorted(pattern, _mirror(pattern, dimension))].conj()) / 2


def _skew(table: np.ndarray, pattern: np.ndarray, dimension: int) -> np.ndarray:
    """Sum the entries of each matrix's anti-Hermitian part, with a phase for each place that looks random.

    These sums add up over the terms, so they show when the whole is least Hermitian without holding it at all times.
    """
    return np.asarray((table - _hermitian_part(table, pattern, dimension)) @ np.exp(1e3j * np.sqrt(pattern + 2.0)))


def _check_sum(terms: Sequence[_Term], time: float) -> None:
    """Refuse terms whose sum is not Hermitian at this time."""
    dimension = terms[0].dimension
    places, entries = (np.concatenate(each) for each in zip(*(term.given(time) for term in terms), strict=True))
    total = scipy.sparse.csr_array((entries.astype(complex), np.divmod(places, dimension)), (dimension, dimension))
    defects = abs(total - total.conj().T)
    row, column = divmod(int(defects.argmax()), dimension)
    check_hermitian(
        defects.max(),
        max(term.peak for term in terms),
        f"H is not Hermitian at time {time:.9g}: entry ({row}, {column}) is not the complex conjugate of "
        f"({column}, {row}). Correct it, or add the Hermitian conjugate of its term.",
    )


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
