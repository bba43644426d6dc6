"""The Jordan-Wigner transform as one sparse matrix from packed integrals to Pauli coefficients.

An integral's strings depend only on the order of its indices: between its orbitals they hold all Z
or all I. So OpenFermion transforms one small example of each order, and that is stretched to every
integral. Nothing is dropped for being small, and the imaginary coupling D is kept.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import product

import numpy as np
import scipy.sparse

from scatter.electronic.determinants.strings import strings
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.sector import Sector
from scatter.errors import InputError
from scatter.hamiltonians.strings import LETTERS, PauliStrings
from scatter.numerics.compiler import kept_arrays

MAX_STATE_QUBITS = 26
PauliTerms = dict[tuple[tuple[int, str], ...], complex]


@dataclass(frozen=True, eq=False)
class PauliMap:
    """`matrix` (strings, integrals) gives the coefficients of `strings`, and `identity` that of I."""

    strings: PauliStrings
    matrix: scipy.sparse.csr_array
    identity: np.ndarray


def _hopping(weight: complex, orbitals: tuple[int, ...], spins: int) -> PauliTerms:
    """Return the Pauli terms of weight × E_pq, plus its conjugate if p ≠ q."""
    from openfermion import jordan_wigner_one_body

    p, q = orbitals
    terms: PauliTerms = defaultdict(complex)
    for spin in range(spins):
        for term, value in jordan_wigner_one_body(spins * p + spin, spins * q + spin, weight).terms.items():
            terms[term] += value
    return terms


def _symmetric(orbitals: tuple[int, ...], spins: int) -> PauliTerms:
    return _hopping(1.0, orbitals, spins)


def _antisymmetric(orbitals: tuple[int, ...], spins: int) -> PauliTerms:
    return _hopping(-1j, orbitals, spins)


def _repulsion(orbitals: tuple[int, ...], spins: int) -> PauliTerms:
    """½ Σ a†_pσ a†_rτ a_sτ a_qσ over the spins and over the index orders that share (pq|rs)."""
    from openfermion import jordan_wigner_two_body

    first, second = orbitals[:2], orbitals[2:]
    orders = {(*a, *b) for x, y in ((first, second), (second, first)) for a in (x, x[::-1]) for b in (y, y[::-1])}
    weights: dict[tuple[int, ...], float] = defaultdict(float)
    for (p, q, r, s), one, other in product(orders, range(2), range(2)):
        made, taken = (2 * p + one, 2 * r + other), (2 * s + other, 2 * q + one)
        sign = np.sign(made[0] - made[1]) * np.sign(taken[0] - taken[1])
        low, high = sorted([sorted(made), sorted(taken)])
        # OpenFermion adds the conjugate of a term that is not its own, and so do the orders.
        weights[*low, *high] += sign * (0.5 if low == high else 0.25)
    terms: PauliTerms = defaultdict(complex)
    for modes, weight in weights.items():
        if weight:
            for term, value in jordan_wigner_two_body(*modes, weight).terms.items():
                terms[term] += value
    return terms


@cache
def _template(
    operator: Callable[[tuple[int, ...], int], PauliTerms], ranks: tuple[int, ...], spins: int
) -> tuple[np.ndarray, ...]:
    """Return one order's letters and weights. They are kept on disk, since OpenFermion is slow to import."""
    name = f"{operator.__name__}_{''.join(map(str, ranks))}_{spins}"
    return kept_arrays(__name__, name, partial(_transformed, operator, ranks, spins))


def _transformed(
    operator: Callable[[tuple[int, ...], int], PauliTerms], ranks: tuple[int, ...], spins: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return letters (terms, blocks, spins) and weights, with the orbitals on odd blocks and gaps on even ones."""
    terms = {term: value for term, value in operator(tuple(2 * rank + 1 for rank in ranks), spins).items() if value}
    letters = np.zeros((len(terms), (2 * max(ranks) + 3) * spins), dtype=np.uint8)
    for row, term in enumerate(terms):
        for qubit, letter in term:
            letters[row, qubit] = LETTERS.index(letter)
    return letters.reshape(len(terms), -1, spins), np.real(list(terms.values()))


@lru_cache(maxsize=4)
def pauli_map(layout: Layout) -> PauliMap:
    """Return the Jordan-Wigner map in OpenFermion's conventions: spins interleaved, and qubit 0 the highest bit."""
    spins = layout.qubits // layout.norb
    kinds = [(_symmetric, layout.pairs, layout.h), (_antisymmetric, layout.strict_pairs, layout.coupling)]
    if layout.two_body:
        kinds.append((_repulsion, layout.quartets, layout.eri))
    letters, columns, weights = [np.zeros((1, layout.qubits), np.uint8)], [np.zeros(1, int)], [np.ones(1)]
    for operator, indices, place in kinds:
        orbitals = np.transpose(indices)
        used = np.zeros((len(orbitals), layout.norb), dtype=np.int8)
        np.put_along_axis(used, orbitals, 1, axis=1)
        blocks = 2 * np.cumsum(used, axis=1, dtype=np.int8) - used
        orders, order_of = np.unique(np.take_along_axis(blocks, orbitals, 1) // 2, axis=0, return_inverse=True)
        for index, ranks in enumerate(orders):
            members = np.flatnonzero(order_of.ravel() == index)
            pattern, values = _template(operator, tuple(ranks.tolist()), spins)
            letters.append(pattern[:, blocks[members]].reshape(-1, layout.qubits))
            columns.append(np.tile(place.start + members, len(values)))
            weights.append(np.repeat(values, len(members)))
    everything = np.ascontiguousarray(np.concatenate(letters))
    distinct, rows = np.unique(everything.view(f"V{layout.qubits}").ravel(), return_inverse=True)
    matrix = scipy.sparse.csr_array(
        (np.concatenate(weights), (rows, np.concatenate(columns))), (len(distinct), layout.size)
    )
    # The identity sorts first.
    found = PauliStrings(distinct.view(np.uint8).reshape(-1, layout.qubits)[1:])
    return PauliMap(found, matrix[1:], matrix[:1].toarray()[0])


def determinant_places(sector: Sector) -> tuple[np.ndarray, np.ndarray]:
    """Each determinant's index among the 2**qubits basis states, and its sign there."""
    qubits = sector.layout.qubits
    if qubits > MAX_STATE_QUBITS:
        raise InputError(
            f"A state vector of {qubits} qubits does not fit (the limit is {MAX_STATE_QUBITS}). Choose an active "
            "space with active_orbitals, or use --methods exact or --methods none."
        )
    spins = qubits // sector.layout.norb
    alpha, beta = (strings(sector.layout.norb, count) for count in sector.nelec)
    indices = np.add.outer((1 << (qubits - 1 - spins * alpha)).sum(axis=1), (1 << (qubits - 2 - 2 * beta)).sum(axis=1))
    # Determinants put every α electron first; qubits interleave the spins.
    swaps = (alpha[:, None, :, None] > beta[None, :, None, :]).sum(axis=(2, 3))
    return indices.ravel(), 1 - 2 * (swaps.ravel() % 2)


def qubit_state(sector: Sector, state: np.ndarray) -> np.ndarray:
    """A state over determinants as one over all 2**qubits basis states."""
    indices, signs = determinant_places(sector)
    full = np.zeros(2**sector.layout.qubits, dtype=complex)
    full[indices] = signs * state
    return full
