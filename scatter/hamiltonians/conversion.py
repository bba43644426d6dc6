"""A Hamiltonian as a SciPy matrix at each time, and as Qiskit's and QuTiP's operators."""

from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, check_hamiltonian, in_strings
from scatter.hamiltonians.operators import optional
from scatter.hamiltonians.subspace import occupied
from scatter.numerics.curve import LazyCurve


class InteractionMatrix:
    """V(t) as a function from a time to a SciPy matrix. It is quickest if the times come in order.

    With a `support`, the matrix keeps only the entries among the basis states that can be reached from those.
    """

    def __init__(self, hamiltonian: Hamiltonian, support: np.ndarray | None = None) -> None:
        self._dimension, curve = hamiltonian.dimension, hamiltonian.coefficients
        self.states, matrix = hamiltonian.restrict(np.arange(self._dimension) if support is None else support, 0.0)
        self._matrix = matrix.select(occupied(matrix, 0.0))
        self._starts = np.searchsorted(self.states[self._matrix.rows], np.arange(self._dimension + 1))
        self._entries = LazyCurve(curve.edges, len(self._matrix.rows), self._series)

    def __call__(self, time: float) -> scipy.sparse.csr_array:
        layout = self.states[self._matrix.columns], self._starts
        return scipy.sparse.csr_array((self._entries(float(time)), *layout), 2 * (self._dimension,))

    def _series(self, interval: int) -> np.ndarray:
        return np.ascontiguousarray((self._matrix.entry_map @ self._matrix.coefficients.series[interval].T).T)


def to_qiskit(hamiltonian: Hamiltonian, time: float) -> Any:
    """Convert the whole Hamiltonian at one time, with its identity and frame, into Qiskit's `SparsePauliOp`.

    Args:
        hamiltonian: A `PauliHamiltonian`.
        time: From 0 to the Hamiltonian's duration.

    Returns:
        An operator with our labels and our matrix, so state vectors pass between the programs unchanged. Qiskit numbers
        the qubits from the right, so our qubit 0 is its last.
    """
    check_hamiltonian(hamiltonian)
    if (pauli := in_strings(hamiltonian)) is None:
        raise InputError("Only Pauli strings become a SparsePauliOp. Give a PauliHamiltonian, or use to_qutip.")
    if not isinstance(time, Real) or not 0 <= float(time) <= pauli.duration * (1 + 1e-12):
        raise InputError(
            f"time is {time!r}. Give a number from 0 to {pauli.duration:g}. For a method's circuit, use "
            "QuantumCircuit.from_qasm_str(scatter.to_qasm(hamiltonian, method)).reverse_bits()."
        )
    values, moment = pauli.coefficients(float(time)), float(time)
    if pauli.frame is not None:
        values = values + pauli.frame.at(moment)
    labels = ["I" * pauli.qubits, *pauli.strings.select(values != 0).labels()]
    return optional("qiskit.quantum_info").SparsePauliOp(labels, np.append(pauli.identity(moment), values[values != 0]))


def to_qutip(hamiltonian: Hamiltonian, state: ArrayLike | None = None) -> Any:
    """Convert the whole H(t), with its identity and frame, into QuTiP's `QobjEvo`.

    Args:
        hamiltonian: H(t), in any model. Outside its duration, the result keeps the value at the nearer end.
        state: If given, the entries on basis states that this state cannot reach are left out. For electrons that
            leaves a small part of the matrix, and the state evolves just as it would under the whole.

    Returns:
        An operator with our matrix, so state vectors pass between the programs unchanged. Our qubit 0 is its first.
    """
    check_hamiltonian(hamiltonian)
    qutip = optional("qutip")
    support = None
    if state is not None:
        amplitudes = state.full().ravel() if isinstance(state, qutip.Qobj) else np.asarray(state)
        if amplitudes.shape != (hamiltonian.dimension,) or not amplitudes.any():
            raise InputError(f"The state is not a vector of {hamiltonian.dimension} amplitudes. Give one, or none.")
        support = np.flatnonzero(amplitudes)
    return qutip.QobjEvo(_QutipFunction(hamiltonian.without_frame(), support))


class _QutipFunction:
    """The function from a time to a `Qobj`. Unlike a closure, it can be sent to QuTiP's worker processes."""

    def __init__(self, whole: Hamiltonian, support: np.ndarray | None) -> None:
        self._matrix, pauli = InteractionMatrix(whole, support), in_strings(whole)
        self._identity = pauli.identity if pauli else None
        self._dims = 2 * [pauli.qubits * [2] if pauli else [whole.dimension]]
        states = self._matrix.states
        self._projector = scipy.sparse.csr_array((np.ones(len(states)), (states, states)), 2 * (whole.dimension,))

    def __call__(self, t: float) -> Any:
        matrix = self._matrix(t)
        if self._identity is not None:
            matrix = matrix + self._identity(float(t))[0] * self._projector
        return optional("qutip").Qobj(scipy.sparse.csr_matrix(matrix), dims=self._dims, isherm=True)
