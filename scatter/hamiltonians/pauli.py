"""The LCU model: a linear combination of Pauli strings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.functions import Bound, Coefficient, bound_profile, fit_coefficients, real_part
from scatter.hamiltonians.linear import LinearCombination
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.operators import Weighted, read_matrix, read_openfermion, read_qiskit
from scatter.hamiltonians.samples import spline
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.hamiltonians.strings import PauliStrings
from scatter.hamiltonians.subspace import Couplings
from scatter.numerics.curve import Curve

# A coefficient this far below the matrix entries that it is made from is the error of their fit.
_CANCELLED = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class PauliHamiltonian:
    """A sum of Pauli strings with time-dependent coefficients: H(t) = c(t) I + H0(t) + Σ_l α_l(t) P_l.

    Time runs from 0 to the duration, and ħ = 1. The identity term is a phase, and the frame H0 is evolved exactly, so
    neither is in any norm. Build one with a method below, or take it from `Collision.hamiltonian`.

    A function may take one time or an array of times. It may also be written `f(t, args)`, as for QuTiP, and then gets
    an empty `args`. A function that many strings share is fitted once.

    Attributes:
        strings: The strings P_l. `strings.labels()` lists them, with the leftmost letter for qubit 0.
        coefficients: The α_l. `coefficients(time)` gives them in that order, with a row for each of an array of times.
        identity: The coefficient c, which is called in the same way.
        frame: The part H0, or None.
        bound: A `Profile` that the algorithms and costs use in place of the norm, or None.
    """

    strings: PauliStrings
    coefficients: Curve
    identity: Curve
    frame: Frame | None = None
    bound: Profile | None = None

    @classmethod
    def from_functions(
        cls,
        coefficients: Mapping[str, Coefficient],
        duration: float,
        *,
        breakpoints: Sequence[float] = (),
        bound: Bound | None = None,
    ) -> PauliHamiltonian:
        """Build a Hamiltonian from a function of time for each Pauli string.

        Args:
            coefficients: For each string, whose leftmost letter acts on qubit 0, a real number or a function of one
                time or of an array of times.
            duration: The time at which the evolution ends.
            breakpoints: The times of jumps, and of any pulse narrower than duration / 20,000.
            bound: An upper bound to use in place of the norm: a number, a function or a `Profile`.

        Returns:
            The Hamiltonian, with each function fitted by Chebyshev series.
        """
        strings = _labelled(coefficients)
        names = [f"The coefficient of {label}" for label in coefficients]
        edges, series = fit_coefficients(list(coefficients.values()), names, duration, breakpoints)
        curve = Curve(edges, real_part(series, names))
        return cls._from_curve(strings, curve, bound_profile(bound, duration, breakpoints))

    @classmethod
    def from_samples(
        cls,
        coefficients: Mapping[str, ArrayLike],
        times: ArrayLike,
        *,
        interpolation: str = "cubic",
        bound: Bound | None = None,
    ) -> PauliHamiltonian:
        """Build a Hamiltonian from the values of its coefficients at given times.

        Args:
            coefficients: For each string, its value at each of `times`, or one number.
            times: The times of the samples, from 0 to the duration. A time that is listed twice marks a jump.
            interpolation: "cubic" (a spline) or "linear".
            bound: As in `from_functions`.

        Returns:
            The Hamiltonian that passes through the samples.
        """
        strings = _labelled(coefficients)
        curve = spline(coefficients, times, interpolation)
        ascending = np.asarray(times, dtype=float)
        jumps = ascending[1:][np.diff(ascending) == 0]
        return cls._from_curve(strings, curve, bound_profile(bound, ascending[-1], list(jumps)))

    @classmethod
    def from_openfermion(
        cls,
        terms: Iterable[tuple[Any, Coefficient]],
        duration: float,
        *,
        qubits: int | None = None,
        breakpoints: Sequence[float] = (),
        bound: Bound | None = None,
    ) -> PauliHamiltonian:
        """Build a Hamiltonian from OpenFermion's operators, each multiplied by a function of time.

        Args:
            terms: Pairs (OpenFermion QubitOperator, f). Both may be complex, if the sum is Hermitian.
            duration: The time at which the evolution ends.
            qubits: The number of qubits. By default there are as many as the operators name.
            breakpoints: As in `from_functions`.
            bound: As in `from_functions`.

        Returns:
            The Hamiltonian, with one coefficient for each string that the operators hold.
        """
        operators, functions = _unpaired(terms, "QubitOperator")
        return cls._from_terms(read_openfermion(operators, qubits), functions, duration, breakpoints, bound)

    @classmethod
    def from_qiskit(
        cls,
        terms: Iterable[tuple[Any, Coefficient]],
        duration: float,
        *,
        breakpoints: Sequence[float] = (),
        bound: Bound | None = None,
    ) -> PauliHamiltonian:
        """Build a Hamiltonian from Qiskit's operators, each multiplied by a function of time.

        Args:
            terms: Pairs (Qiskit SparsePauliOp, f). Both may be complex, if the sum is Hermitian.
            duration: The time at which the evolution ends.
            breakpoints: As in `from_functions`.
            bound: As in `from_functions`.

        Returns:
            The Hamiltonian with the same labels and the same matrix. Qiskit's last qubit is our qubit 0.
        """
        operators, functions = _unpaired(terms, "SparsePauliOp")
        return cls._from_terms(read_qiskit(operators), functions, duration, breakpoints, bound)

    @classmethod
    def from_qutip(
        cls, hamiltonian: Any, duration: float, *, breakpoints: Sequence[float] = (), bound: Bound | None = None
    ) -> PauliHamiltonian:
        """Build a Hamiltonian by expanding QuTiP's `QobjEvo` on qubits in Pauli strings.

        Args:
            hamiltonian: The `QobjEvo`, with its `args` set. Its size must be a power of two.
            duration: The time at which the evolution ends.
            breakpoints: The times of jumps, and of any pulse narrower than duration / 4,000.
            bound: As in `from_functions`.

        Returns:
            The Hamiltonian with the same matrix. QuTiP's first qubit is our qubit 0.
        """
        matrix = LinearCombination.from_qutip(hamiltonian, duration, breakpoints=breakpoints).total()
        if matrix.dimension < 2 or matrix.dimension.bit_count() != 1:
            raise InputError(f"A matrix of size {matrix.dimension} is not on qubits. Use LinearCombination.from_qutip.")
        (strings, weights), curve = read_matrix(matrix), matrix.coefficients
        series = np.array([interval @ weights.real for interval in curve.series])
        # Entries that were fitted one by one cancel only as well as they were fitted. The identity is always kept.
        kept = (np.abs(series).max(axis=(0, 1)) > _CANCELLED * (curve.peaks() @ abs(weights))) | (strings.weights == 0)
        curve = Curve(curve.edges, series[..., kept])
        return cls._from_curve(strings.select(kept), curve, bound_profile(bound, duration, breakpoints))

    @classmethod
    def _from_terms(
        cls,
        operators: Weighted,
        functions: Sequence[Coefficient],
        duration: float,
        breakpoints: Sequence[float],
        bound: Bound | None,
    ) -> PauliHamiltonian:
        strings, weights = operators
        names = [f"The function of term {index}" for index in range(len(functions))]
        edges, series = fit_coefficients(
            functions, names, duration, breakpoints, abs(weights).max(axis=1).toarray().ravel()
        )
        summed = (series.reshape(-1, len(functions)) @ weights).reshape(*series.shape[:2], -1)
        curve = Curve(edges, real_part(summed, [f"The coefficient of {label}" for label in strings.labels()]))
        return cls._from_curve(strings, curve, bound_profile(bound, duration, breakpoints))

    @classmethod
    def _from_curve(cls, strings: PauliStrings, curve: Curve, bound: Profile | None) -> PauliHamiltonian:
        """Move the identity's coefficient out of `curve`."""
        acting = strings.weights > 0
        identity = Curve(curve.edges, curve.series[:, :, ~acting].sum(axis=2, keepdims=True))
        if not acting.any():
            return cls(strings, Curve(curve.edges, np.zeros_like(curve.series)), identity, bound=bound)
        series = curve.series if acting.all() else curve.series.compress(acting, axis=2)
        coefficients = Curve(curve.edges, np.ascontiguousarray(series))
        return cls(strings.select(acting), coefficients, identity, bound=bound)

    def __repr__(self) -> str:
        sizes = f"{self.qubits} qubits, {int(self.active().sum()):,} strings, duration {self.duration:g}"
        return f"<PauliHamiltonian: {sizes}{', in a frame' if self.frame else ''}>"

    @property
    def model(self) -> str:
        return "lcu"

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return self.strings.qubits

    @property
    def dimension(self) -> int:
        """The length of a state vector."""
        return 2**self.qubits

    @property
    def duration(self) -> float:
        """The time at which the evolution ends."""
        return float(self.coefficients.edges[-1])

    def active(self) -> np.ndarray:
        """Which strings have a coefficient that is not zero throughout."""
        return np.asarray(self.coefficients.series.any(axis=(0, 1)))

    def identity_phase(self) -> complex:
        """Return exp(-i ∫ c dt), the phase that the identity term gives the state."""
        return complex(np.exp(-1j * self.identity.integral()(self.duration)[0]))

    def _couplings(self) -> Couplings:
        static = np.zeros((0, len(self.strings))) if self.frame is None else self.frame.static
        return Couplings(self.strings, self.coefficients, static)

    def restrict(self, support: np.ndarray, allowance: float = np.inf) -> tuple[np.ndarray, SparseHamiltonian]:
        """The basis states that H(t) connects to those in `support`, and Σ_l α_l P_l among them."""
        return self._couplings().restrict(support, allowance)

    def outflow(self, states: np.ndarray) -> float:
        """A bound on ∫ ‖the part of H(t) that leads out of `states`‖ dt."""
        return self._couplings().outflow(states)

    def radians(self) -> float:
        """An upper bound on ∫ ‖H‖ dt, with the frame and the identity."""
        frame = 0.0 if self.frame is None else self.frame.peak() * self.duration
        return float(self.coefficients.areas().sum() + self.identity.areas().sum() + frame)

    def summands(self, states: np.ndarray, matrix: SparseHamiltonian) -> list[SparseHamiltonian]:
        """Sum the strings that flip the same qubits. Each sum is 1-sparse, and keeps any diagonal symmetry."""
        return matrix.split(states[matrix.rows] ^ states[matrix.columns])

    def interaction(self) -> PauliHamiltonian:
        """Return the Hamiltonian H(t) - H0(t)."""
        return replace(self, frame=None)

    def without_frame(self) -> PauliHamiltonian:
        """Return an equal Hamiltonian with H0 among its coefficients. A `bound` does not cover H0, and is dropped."""
        if self.frame is None:
            return self
        series = self.coefficients.series + self.frame.coefficients().series
        return PauliHamiltonian(self.strings, Curve(self.coefficients.edges, series), self.identity)


def _unpaired(terms: object, kind: str) -> tuple[list[Any], list[Coefficient]]:
    """Separate pairs of an operator of that `kind` and its function."""
    pairs = list(terms) if isinstance(terms, Iterable) and not hasattr(terms, "terms") else []
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"Give a list of pairs ({kind}, function), such as [(drive, np.cos)].")
    return [operator for operator, _ in pairs], [function for _, function in pairs]


def _labelled(coefficients: object) -> PauliStrings:
    if not isinstance(coefficients, Mapping):
        raise InputError("Give the coefficients as a dictionary by Pauli string, such as {'XI': ..., 'ZZ': ...}.")
    return PauliStrings.from_labels(coefficients)
