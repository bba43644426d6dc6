"""The norms that the paper's results use, the sparsity, and the Dyson series' rate in each model."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.models import Hamiltonian, as_matrix, as_terms, check_hamiltonian
from scatter.hamiltonians.norms.clock import Profile
from scatter.hamiltonians.norms.curve_norm import TOLERANCE, CurveNorm
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.subspace import occupied

KINDS = ("alpha-1", "alpha-inf", "max", "spectral", "lc")
#: Up to this many qubits, Pauli strings are summed into their matrix.
MAX_MATRIX_QUBITS = 10
# The rate never falls below this fraction of its mean, so the rescaled Hamiltonian V/Λ is defined.
_FLOOR = 1e-6


def norm(hamiltonian: Hamiltonian, kind: str) -> Profile:
    """A norm of H(t), less its frame and identity, on the whole space. `.l1` and `.linf` reduce it.

    - "alpha-1" and "alpha-inf": Σ_l |α_l| and max_l |α_l|, for Pauli strings.
    - "max": the largest matrix element.
    - "spectral": the largest eigenvalue in magnitude.
    - "lc": Σ_l ‖H_l‖. Pauli strings that flip the same qubits form one term.

    For Pauli strings on more than 10 qubits no matrix is built. Then "max" and "lc" are upper bounds,
    in which a term's norm is its Σ |α_l|, and "spectral" is refused.
    """
    return gauge(hamiltonian, kind).profile


def sparsity(hamiltonian: Hamiltonian) -> int:
    """d, the most entries in a row. Above 10 qubits, the upper bound of one for each set of flips."""
    check_hamiltonian(hamiltonian)
    if isinstance(hamiltonian, PauliHamiltonian) and not has_matrix(hamiltonian):
        return int(hamiltonian.strings.select(hamiltonian.active()).flip_groups().max(initial=-1)) + 1
    matrix = _matrix(hamiltonian)
    return int(np.bincount(matrix.rows[occupied(matrix)], minlength=1).max())


def has_matrix(hamiltonian: Hamiltonian) -> bool:
    """Whether the max norm and the sparsity are exact, rather than upper bounds."""
    return not isinstance(hamiltonian, PauliHamiltonian) or hamiltonian.qubits <= MAX_MATRIX_QUBITS


def gauge(hamiltonian: Hamiltonian, kind: str) -> CurveNorm:
    """The norm of that `kind`, as a function of the Hamiltonian's coefficients."""
    check_hamiltonian(hamiltonian)
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a norm. Choose from {', '.join(KINDS)}.")
    curve = hamiltonian.coefficients
    if kind.startswith("alpha") and not isinstance(hamiltonian, PauliHamiltonian):
        raise InputError("The lcu models and their norms need Pauli strings. Use the sparse model.")
    if kind == "alpha-inf":
        return CurveNorm(curve, lambda values: np.abs(values).max(axis=1), curve.components)
    if kind == "alpha-1" or (kind == "lc" and not has_matrix(hamiltonian)):
        return CurveNorm(curve, lambda values: np.abs(values).sum(axis=1), curve.components)
    if isinstance(hamiltonian, PauliHamiltonian) and not has_matrix(hamiltonian):
        if kind == "spectral":
            raise InputError(
                f"The spectral norm needs a matrix, and {hamiltonian.qubits} qubits are too many (the limit "
                f"is {MAX_MATRIX_QUBITS}). Use alpha-1, which bounds it."
            )
        groups = hamiltonian.strings.flip_groups()
        gather = scipy.sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        return CurveNorm(curve, lambda values: (gather @ np.abs(values).T).max(axis=0), 4 * curve.components)
    if kind == "max":
        return _largest_entry(_matrix(hamiltonian))
    model = "whole" if kind == "spectral" else "lc"
    return as_terms(_bare(hamiltonian), model, np.arange(hamiltonian.dimension)).gauge()


@dataclass(frozen=True, eq=False)
class Rate:
    """The normalisation Λ(t) ≥ ‖V(t)‖ of a block encoding, which sets the Dyson series' clock.

    `variation` bounds the total variation of V_I(t) / Λ(t), where V_I is V in the frame's picture.
    """

    profile: Profile
    variation: float


def rates(hamiltonian: Hamiltonian, model: str, tolerance: float = TOLERANCE) -> dict[bool, Rate]:
    """The rate in `model`: rescaled (True), and held at its maximum (False).

    It is Σ_l |α_l| ("lcu"), L max_l |α_l| ("lcu-max") or d ‖H‖_max ("sparse"). The Hamiltonian's
    `bound` takes the place of the norm in each, and keeps the factor L or d.
    """
    kind = {"lcu": "alpha-1", "lcu-max": "alpha-inf", "sparse": "max"}[model]
    own = replace(gauge(hamiltonian, kind), tolerance=tolerance)
    factor, turning = sparsity(hamiltonian) if model == "sparse" else 1, 0.0
    if isinstance(hamiltonian, PauliHamiltonian):
        if model == "lcu-max":
            factor = int(hamiltonian.active().sum())
        if hamiltonian.frame is not None:
            # ‖[H0, V]‖ ≤ 2 ‖H0‖ ‖V‖, and ‖V‖ ≤ Λ.
            turning = 2 * frame_peak(hamiltonian.frame) * hamiltonian.duration
    ceiling = own.ceiling(hamiltonian.bound, f"the {kind} norm")
    if ceiling.l1 == 0:
        return dict.fromkeys((True, False), Rate(ceiling, 0.0))
    ceiling = Profile(ceiling.times, np.maximum(ceiling.values, _FLOOR * ceiling.l1 / hamiltonian.duration))
    return {
        rescaled: Rate(profile.scaled(factor), own.variation(profile) + turning)
        for rescaled, profile in ((True, ceiling), (False, ceiling.flattened()))
    }


def frame_peak(frame: Frame) -> float:
    """An upper bound on ‖H0(t)‖ at all times."""
    static = np.abs(frame.static).sum(axis=1).max()
    return float(static + frame.strength.peaks()[0] * np.abs(frame.diagonal).sum())


def _bare(hamiltonian: Hamiltonian) -> Hamiltonian:
    return replace(hamiltonian, frame=None) if isinstance(hamiltonian, PauliHamiltonian) else hamiltonian


def _matrix(hamiltonian: Hamiltonian) -> SparseHamiltonian:
    return as_matrix(_bare(hamiltonian), np.arange(hamiltonian.dimension))[1]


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

    return CurveNorm(matrix.coefficients, largest, 3 * entry_map.nnz + 10 * entry_map.shape[0])
