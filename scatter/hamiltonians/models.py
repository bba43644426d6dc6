"""What every Hamiltonian offers, and its terms in each of the paper's input models."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np
import scipy.sparse

from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.subspace import pruned
from scatter.hamiltonians.terms import Terms, frame_matrices
from scatter.numerics.curve import Curve

MAX_LCU_ENTRIES = 20_000_000
_ROUND_OFF = 4 * float(np.finfo(float).eps)


@runtime_checkable
class Hamiltonian(Protocol):
    """H(t) = c(t) I + H0(t) + V(t) on [0, duration], with ħ = 1: an identity, a frame and the rest."""

    @property
    def model(self) -> str:
        """The input model in which the Hamiltonian was given: "lcu", "lc" or "sparse"."""

    @property
    def dimension(self) -> int:
        """The number of basis states."""

    @property
    def duration(self) -> float:
        """The time at which the evolution ends."""

    @property
    def coefficients(self) -> Curve:
        """The functions of time in which V(t) is linear."""

    @property
    def frame(self) -> Frame | None:
        """H0, which every method evolves exactly."""

    @property
    def bound(self) -> Profile | None:
        """A Λ(t) that the algorithms use in place of V's norm."""

    def identity_phase(self) -> complex:
        """Return exp(-i ∫ c dt), the phase that the identity term gives the state."""

    def without_frame(self) -> Hamiltonian:
        """Return an equal Hamiltonian that has no frame, because H0 is a part of its V."""

    def interaction(self) -> Hamiltonian:
        """Return the Hamiltonian H(t) - H0(t)."""

    def restrict(self, support: np.ndarray, allowance: float = np.inf) -> tuple[np.ndarray, SparseHamiltonian]:
        """The basis states that H(t) connects to those in `support`, and V(t) among them.

        Tiny couplings may count as absent, if their `outflow` is within `allowance`.
        """

    def outflow(self, states: np.ndarray) -> float:
        """A bound on ∫ ‖the part of H(t) that leads out of the `states` from `restrict`‖ dt."""

    def radians(self) -> float:
        """Estimate ∫ ‖H‖ dt, with the frame and the identity. Round-off grows with this phase."""

    def summands(self, states: np.ndarray, matrix: SparseHamiltonian) -> list[SparseHamiltonian]:
        """V's terms in the lc model, given the `states` and `matrix` from `restrict`."""


def check_hamiltonian(hamiltonian: object) -> None:
    """Refuse an object that is not a Hamiltonian."""
    if isinstance(hamiltonian, type) or not isinstance(hamiltonian, Hamiltonian):
        raise InputError(
            f"A {type(hamiltonian).__name__} is not a Hamiltonian. Build one with PauliHamiltonian."
            "from_functions, SparseHamiltonian.from_function or LinearCombination.from_functions."
        )


def in_strings(hamiltonian: Hamiltonian, model: str | None = None) -> PauliHamiltonian | None:
    """Return the Hamiltonian if it has Pauli strings that the `model` treats one by one, and otherwise None."""
    return hamiltonian if isinstance(hamiltonian, PauliHamiltonian) and model in (None, "lcu") else None


def round_off(hamiltonian: Hamiltonian, operations: float = 0.0) -> float:
    """Bound a state's round-off: a few units in the last place for each radian of H and each of the `operations`."""
    return _ROUND_OFF * (1 + hamiltonian.radians() + operations)


def as_terms(hamiltonian: Hamiltonian, model: str | None, support: np.ndarray, allowance: float = np.inf) -> Terms:
    """Any Hamiltonian as Hermitian matrix terms, on the basis states reachable from `support`.

    `support` holds the indices of basis states, such as `np.flatnonzero(state)`. The terms are:

    - "whole": all of V(t), as one term.
    - "sparse": 1-sparse terms from a colouring of the matrix's graph: at most 2d - 1 ≤ d² of them.
    - "lc": a linear combination's own terms; the Pauli strings that flip the same qubits, summed
      (these terms are 1-sparse, and keep any symmetry that is diagonal); a sparse matrix, whole.
    - "lcu": one term for each active Pauli string, in order. Single strings reach more states than
      their sum does, so this suits small systems only.
    - None: the Hamiltonian's own model.

    Tiny couplings are left out, as far as `allowance` allows; the result's `leak` says what that can cost.

    V(t) leaves out the frame and the identity. The result holds the frame's matrices on the same
    states (an eigenbasis for each static piece, the diagonal part's eigenvalues and their integrals) and the
    identity's phase. `Terms` describes the flat arrays, which a Numba kernel can take as they are.
    """
    model = model or hamiltonian.model
    if model not in ("whole", "sparse", "lc", "lcu"):
        raise InputError(f"model is {model!r}. Choose from whole, sparse, lc, lcu.")
    if model == "lcu":
        if (pauli := in_strings(hamiltonian)) is None:
            raise InputError("The lcu model needs Pauli strings. Use a PauliHamiltonian, or another model.")
        states, matrix, parts = _single_strings(pauli, support)
        dropped = 0.0
    else:
        states, matrix = hamiltonian.restrict(support, allowance / 2)
        kept, dropped = pruned(matrix, allowance / 2)
        if model == "sparse":
            parts = kept.split(colour_edges(kept.rows, kept.columns))
        else:
            parts = hamiltonian.summands(states, kept) if model == "lc" else [kept]
    parts = [part for part in parts if len(part.rows)]
    frame = None if hamiltonian.frame is None else frame_matrices(hamiltonian.frame, matrix)
    none = matrix.select(np.zeros(0, dtype=np.int64))
    return Terms(
        model=model,
        states=states,
        starts=np.cumsum([0] + [len(part.rows) for part in parts]),
        rows=np.concatenate([part.rows for part in (none, *parts)]).astype(np.int64),
        columns=np.concatenate([part.columns for part in (none, *parts)]).astype(np.int64),
        entry_map=scipy.sparse.vstack([part.entry_map for part in (none, *parts)], "csr", dtype=complex),
        coefficients=matrix.coefficients,
        one_sparse=all(np.all(np.diff(part.rows) > 0) for part in parts),
        frame=frame,
        phase=hamiltonian.identity_phase(),
        bound=hamiltonian.bound,
        leak=hamiltonian.outflow(states) + dropped + (frame.leak if frame else 0.0),
    )


def colour_edges(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A colour for each entry of a symmetric pattern, shared with its mirror image and no other in its row.

    An entry meets at most 2(d - 1) others, so a greedy choice needs at most 2d - 1 colours.
    """
    low, high = np.minimum(rows, columns), np.maximum(rows, columns)
    # Edges that flip the same bits never meet, so taking them together tends to save colours.
    edges, owners = np.unique(np.stack([low ^ high, low, high], axis=1), axis=0, return_inverse=True)
    taken = [0] * (int(high.max(initial=0)) + 1)
    colours = []
    for _, first, second in edges.tolist():
        used = taken[first] | taken[second]
        free = ~used & (used + 1)
        taken[first] |= free
        taken[second] |= free
        colours.append(free.bit_length() - 1)
    return np.array(colours, dtype=np.int64)[owners.ravel()]


def _single_strings(
    hamiltonian: PauliHamiltonian, support: np.ndarray
) -> tuple[np.ndarray, SparseHamiltonian, list[SparseHamiltonian]]:
    """Return the states that products of the strings reach, and the matrices there of V and of each active string."""
    strings, active = hamiltonian.strings, hamiltonian.active()
    x = strings.masks[0]
    used = active if hamiltonian.frame is None else active | hamiltonian.frame.static.any(axis=0)
    states = np.unique(support).astype(np.int64)
    for flip in np.unique(x[used]):
        states = np.union1d(states, states ^ flip)
        if len(states) * len(strings) > MAX_LCU_ENTRIES:
            raise InputError(
                f"{len(strings):,} separate Pauli matrices on at least {len(states):,} basis states are "
                "too large to hold. Use the lc model, or fewer qubits."
            )
    states, matrix = hamiltonian.restrict(states)
    size, parts = len(states), []
    for string in np.flatnonzero(active):
        columns = np.searchsorted(states, states ^ x[string])
        elements = strings.amplitudes(np.array([string]), states[columns])[:, 0]
        layout = np.full(size, string), np.arange(size + 1)
        entry_map = scipy.sparse.csr_array((elements, *layout), (size, len(strings)))
        parts.append(SparseHamiltonian(size, np.arange(size), columns, entry_map, matrix.coefficients))
    return states, matrix, parts
