"""Other libraries' operators, and any matrix on qubits, as weights of Pauli strings."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from numbers import Integral
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse

from scatter.errors import InputError
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.strings import PauliStrings

#: Distinct strings, and each operator's weights on them: shape (operators, strings).
Weighted = tuple[PauliStrings, scipy.sparse.csr_array]
# A weight this far below the largest that the same function multiplies is the round-off of entries that cancel.
_CANCELLED = 1e-14


def optional(name: str) -> ModuleType:
    """Import a module of an optional package, or say how to install it."""
    package = name.partition(".")[0]
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f"This needs {package}, which is optional. Install it with: pip install {package}") from error


def read_openfermion(operators: Sequence[Any], qubits: int | None) -> Weighted:
    """Read OpenFermion's QubitOperators, on so many `qubits` or on as many as they name."""
    for operator in operators:
        if not isinstance(getattr(operator, "terms", None), dict):
            raise InputError(f"A {type(operator).__name__} is not a QubitOperator. Put the operator first.")
        if any(letter not in ("X", "Y", "Z") for term in operator.terms for _, letter in term):
            raise InputError(
                f"A {type(operator).__name__} does not hold Pauli strings. Map it to a QubitOperator "
                "first, for example with openfermion.jordan_wigner."
            )
    needed = 1 + max((qubit for each in operators for term in each.terms for qubit, _ in term), default=0)
    if qubits is not None and (not isinstance(qubits, Integral) or qubits < needed):
        raise InputError(f"qubits is {qubits!r}, but the operators need {needed}. Raise it or leave it out.")

    def label(letters: Mapping[int, str]) -> str:
        return "".join(letters.get(qubit, "I") for qubit in range(qubits or needed))

    sums = [[(label(dict(term)), weight) for term, weight in each.terms.items()] for each in operators]
    return _weighted([terms or [(label({}), 0.0)] for terms in sums])


def read_qiskit(operators: Sequence[Any]) -> Weighted:
    """Read Qiskit's SparsePauliOps. Their labels are kept, so their matrices are too."""
    for operator in operators:
        if not (hasattr(operator, "paulis") and hasattr(operator, "coeffs")):
            raise InputError(f"A {type(operator).__name__} is not a SparsePauliOp. Put the operator first.")
    return _weighted([operator.to_list() for operator in operators])


def _weighted(sums: Sequence[Sequence[tuple[str, Any]]]) -> Weighted:
    columns: dict[str, int] = {}
    places = [(row, columns.setdefault(label, len(columns))) for row, terms in enumerate(sums) for label, _ in terms]
    try:
        weights = np.array([complex(weight) for terms in sums for _, weight in terms])
    except (TypeError, ValueError) as error:
        raise InputError("An operator has a symbolic weight. Substitute numbers first.") from error
    if not np.isfinite(weights).all():
        raise InputError("An operator has a weight that is NaN or infinite. Give finite weights.")
    strings = PauliStrings.from_labels(columns)
    return strings, scipy.sparse.csr_array((weights, np.transpose(places)), (len(sums), len(strings)))


def read_matrix(matrix: SparseHamiltonian) -> Weighted:
    """Expand a matrix on qubits in Pauli strings. There is one row of weights for each of its functions of time.

    The entries that flip the same qubits are a signed sum of strings, which a Walsh-Hadamard transform separates.
    """
    qubits, flips = matrix.dimension.bit_length() - 1, matrix.rows ^ matrix.columns
    x, z, blocks = [np.zeros(1, int)], [np.zeros(1, int)], [scipy.sparse.csr_array((1, matrix.coefficients.components))]
    for flip in np.unique(flips):
        entry_map = matrix.entry_map[np.flatnonzero(flips == flip)]
        used = np.unique(entry_map.indices)
        weights = np.zeros((matrix.dimension, len(used)), dtype=complex)
        weights[matrix.columns[flips == flip]] = entry_map[:, used].toarray()
        for qubit in range(qubits):
            halves = weights.reshape(2**qubit, 2, -1)
            halves[:] = np.array([[0.5, 0.5], [0.5, -0.5]]) @ halves
        weights[np.abs(weights) <= _CANCELLED * np.abs(weights).max(axis=0)] = 0
        signs = np.flatnonzero(weights.any(axis=1))
        spread = scipy.sparse.eye_array(matrix.coefficients.components, format="csr")[used]
        x.append(np.full(len(signs), flip))
        z.append(signs)
        blocks.append(scipy.sparse.csr_array(weights[signs]) @ spread)
    # The first string is an identity of no weight, so that a matrix of zeros has a string too.
    strings = PauliStrings.from_masks(np.concatenate(x), np.concatenate(z), qubits)
    return strings, scipy.sparse.csr_array(scipy.sparse.vstack(blocks).T * strings.masks[2].conj())
