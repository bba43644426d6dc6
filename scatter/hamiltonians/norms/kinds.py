"""The norms that the paper's results use, the sparsity, and the Dyson series' rate in each model."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, as_terms, check_hamiltonian, in_strings
from scatter.hamiltonians.norms.curve_norm import TOLERANCE, CurveNorm, Roughness
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.subspace import occupied
from scatter.numerics import operations

KINDS = ("alpha-1", "alpha-inf", "max", "spectral", "lc")
#: Up to this many qubits, Pauli strings are summed into their matrix.
MAX_MATRIX_QUBITS = 10
# The rate never falls below this fraction of its mean, so the rescaled Hamiltonian V/Λ is defined.
_FLOOR = 1e-6


def norm(hamiltonian: Hamiltonian, kind: str) -> Profile:
    """Measure the size of a Hamiltonian as a function of time, without its frame and its identity term.

    For Pauli strings on more than 10 qubits no matrix is built. Then "max" and "lc" are upper bounds, in which a term's
    norm is the sum of the magnitudes of its coefficients, and "spectral" is refused.

    Args:
        hamiltonian: Any of the three kinds of Hamiltonian.
        kind: "alpha-1" is the sum of the magnitudes of the Pauli coefficients, and "alpha-inf" the largest of them.
            "max" is the largest matrix element, and "spectral" the largest eigenvalue in magnitude. "lc" is the sum of
            the terms' spectral norms, where Pauli strings that flip the same qubits form one term.

    Returns:
        A `Profile`, whose `l1` and `linf` are the L1 and L∞ norms.
    """
    return curve_norm(hamiltonian, kind).profile


def sparsity(hamiltonian: Hamiltonian) -> int:
    """Find the sparsity of a Hamiltonian, without its frame and its identity term.

    Args:
        hamiltonian: H(t), in any model.

    Returns:
        The most entries in a row. For Pauli strings on more than 10 qubits, the upper bound of one entry for
        each set of flipped qubits.
    """
    check_hamiltonian(hamiltonian)
    if large := _too_large_for_a_matrix(hamiltonian):
        return int(large.strings.select(large.active()).flip_groups().max(initial=-1)) + 1
    matrix = _matrix(hamiltonian)
    return int(np.bincount(matrix.rows[occupied(matrix)], minlength=1).max())


def has_matrix(hamiltonian: Hamiltonian) -> bool:
    """Whether the max norm and the sparsity are exact, rather than upper bounds."""
    return _too_large_for_a_matrix(hamiltonian) is None


def curve_norm(hamiltonian: Hamiltonian, kind: str) -> CurveNorm:
    """The norm of that `kind`, as a function of the Hamiltonian's coefficients."""
    check_hamiltonian(hamiltonian)
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a norm. Choose from {', '.join(KINDS)}.")
    curve, large = hamiltonian.coefficients, _too_large_for_a_matrix(hamiltonian)
    if kind in ("alpha-1", "alpha-inf") and not in_strings(hamiltonian):
        raise InputError("The lcu models and their norms need Pauli strings. Use the sparse model.")
    if kind == "alpha-inf":
        return CurveNorm(curve, lambda values: np.abs(values).max(axis=1), curve.components)
    if kind == "alpha-1" or (kind == "lc" and large):
        return CurveNorm(curve, lambda values: np.abs(values).sum(axis=1), curve.components)
    if kind == "max":
        return _largest_flip_group(large) if large else _largest_entry(_matrix(hamiltonian))
    if large:
        raise InputError(
            f"The spectral norm needs a matrix, and {large.qubits} qubits are too many (the limit "
            f"is {MAX_MATRIX_QUBITS}). Use alpha-1, which bounds it."
        )
    model = "whole" if kind == "spectral" else "lc"
    return as_terms(hamiltonian.interaction(), model, np.arange(hamiltonian.dimension)).curve_norm()


@dataclass(frozen=True, eq=False)
class Rate:
    """The normalisation Λ(t) ≥ ‖V(t)‖ of a block encoding, which sets the Dyson series' rescaled time.

    `variation` bounds the total variation of V_I(t) / Λ(t), where V_I is V in the frame's picture.
    """

    profile: Profile
    variation: float


@dataclass(frozen=True, eq=False)
class Rates:
    """One model's rate: `rescaled` to follow the norm, and `plain`, held at its maximum."""

    rescaled: Rate
    plain: Rate


def rates(hamiltonian: Hamiltonian, model: str, tolerance: float = TOLERANCE) -> Rates:
    """The rate in `model`, as an upper bound within about `tolerance`.

    It is Σ_l |α_l| ("lcu"), L max_l |α_l| ("lcu-max") or d ‖H‖_max ("sparse"). The Hamiltonian's
    `bound` takes the place of the norm in each, and keeps the factor L or d.
    """
    kind = {"lcu": "alpha-1", "lcu-max": "alpha-inf", "sparse": "max"}[model]
    own, factor = replace(curve_norm(hamiltonian, kind), tolerance=tolerance), 1
    if model == "sparse":
        factor = sparsity(hamiltonian)
    elif model == "lcu-max" and (pauli := in_strings(hamiltonian)):
        factor = int(pauli.active().sum())
    # ‖[H0, V]‖ ≤ 2 ‖H0‖ ‖V‖, and ‖V‖ ≤ Λ.
    frame_variation = 2 * hamiltonian.frame.peak() * hamiltonian.duration if hamiltonian.frame else 0.0
    return rates_under(own.ceiling(hamiltonian.bound, f"the {kind} norm"), own.roughness, factor, frame_variation)


def rates_under(ceiling: Profile, roughness: Roughness, factor: float, frame_variation: float) -> Rates:
    """Return the rates `factor` × `ceiling` for a V of that `roughness`. `frame_variation` is the frame's part."""
    if ceiling.l1 == 0:
        return Rates(Rate(ceiling, 0.0), Rate(ceiling, 0.0))
    ceiling = Profile(ceiling.times, np.maximum(ceiling.values, _FLOOR * ceiling.l1 / roughness.edges[-1]))
    rescaled, plain = (
        Rate(profile.scaled(factor), roughness.variation(profile) + frame_variation)
        for profile in (ceiling, ceiling.flattened())
    )
    return Rates(rescaled, plain)


def _too_large_for_a_matrix(hamiltonian: Hamiltonian) -> PauliHamiltonian | None:
    pauli = in_strings(hamiltonian)
    return pauli if pauli and pauli.qubits > MAX_MATRIX_QUBITS else None


def _matrix(hamiltonian: Hamiltonian) -> SparseHamiltonian:
    return hamiltonian.interaction().restrict(np.arange(hamiltonian.dimension))[1]


def _largest_flip_group(hamiltonian: PauliHamiltonian) -> CurveNorm:
    """Bound the max norm by the largest Σ |α_l| over a set of strings that flip the same qubits."""
    groups, curve = hamiltonian.strings.flip_groups(), hamiltonian.coefficients
    gather = scipy.sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    work = operations.CURVE_COMPONENT * curve.components
    return CurveNorm(curve, lambda values: (gather @ np.abs(values).T).max(axis=0), work)


def _largest_entry(matrix: SparseHamiltonian) -> CurveNorm:
    entries = occupied(matrix)
    entry_map = matrix.entry_map[entries[matrix.rows[entries] <= matrix.columns[entries]]]
    block = max(1, 1_000_000 // max(entry_map.shape[0], 1))

    def largest(values: np.ndarray) -> np.ndarray:
        found = np.zeros(len(values))
        for first in range(0, len(values), block):
            rows = slice(first, first + block)
            found[rows] = np.abs(entry_map @ values[rows].T).max(axis=0, initial=0.0)
        return found

    return CurveNorm(matrix.coefficients, largest, operations.sparse_entries(entry_map.nnz, entry_map.shape[0]))
