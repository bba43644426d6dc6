"""The interface of every algorithm, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from scatter.errors import InputError
from scatter.numerics import operations

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    import numpy as np
    import scipy.sparse

    from scatter.emulation.rotation_stream import Rotations
    from scatter.hamiltonians.models import Hamiltonian
    from scatter.hamiltonians.pauli import PauliHamiltonian
    from scatter.numerics.progress import Progress

#: A step of a user's `run` is taken to cost the first number of operations, and the second for each amplitude.
_STEP, _STEP_PER_AMPLITUDE = 1e5, 2e4


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The final states of an evolution, as `simulate` returns them.

    Attributes:
        states: The final states, with the shape (shots, dimension). A deterministic method gives one row. They are
            normalised and in the Schrödinger picture, with the identity's phase and the frame's evolution.
        steps: The number of samples, segments, pieces or steps that were taken. It is 0 for the exact method.
        bound: A bound on the diamond-norm distance from the exact evolution, or None if no theorem gives one. It holds
            on the basis states that the evolution can reach, and includes round-off.
        success_probability: The probability that every measurement of the ancillas succeeds.
        details: The method's own numbers, as a dictionary that can be written as JSON.
    """

    states: np.ndarray
    steps: int
    bound: float | None = None
    success_probability: float = 1.0
    details: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        bound = "" if self.bound is None else f", bound {self.bound:.3g}"
        return f"<Result: states of shape {getattr(self.states, 'shape', None)}, {self.steps:,} steps{bound}>"


class Method:
    """The base class of every algorithm. A method holds its settings, and no Hamiltonian.

    To write your own, extend this class as a frozen dataclass, and define either `rotations` or `run`. Give it a field
    `steps`, which `rank` tunes. If it is random, also give it the fields `shots` and `seed`.
    """

    #: Whether shots differ. A random method's error is its mean infidelity, and another's is ‖ψ - ψ_exact‖.
    random: ClassVar[bool] = False
    #: Whether the result holds only if measurements of ancillas succeed.
    post_selected: ClassVar[bool] = False

    def rotations(self, hamiltonian: PauliHamiltonian, rng: np.random.Generator) -> Iterable[tuple[Any, Any, Any]]:
        """Yield one shot's Pauli rotations exp(-i angle P), in the order in which they act.

        Args:
            hamiltonian: Its `coefficients(time)` are those of V, one for each of its `strings`.
            rng: The source of this shot's random numbers.

        Yields:
            (time, string, angle), where `string` is an index into the Hamiltonian's `strings`. Each of the three may be
            an array, for many rotations at once. The frame H0 is evolved exactly up to each `time`, and on to the end.
        """
        raise InputError(f"{type(self).__name__} does not define rotations. A method of your own needs that, or run.")

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Evolve a state over the Hamiltonian's duration. By default this emulates `rotations`.

        Args:
            hamiltonian: H(t).
            state: A complex unit vector of its dimension.
            progress: If it is not None, it may be told the fraction that is done.

        Returns:
            The final states. `rank` takes their price from `details`: "toffolis", or "rotations" and "frame_calls".
        """
        return _given_rotations(self).run(hamiltonian, state, progress)

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Estimate the work of `run`, which `rank` compares with its time budget.

        Args:
            hamiltonian: H(t).
            state: The initial state.

        Returns:
            A number of operations, of which 1e9 count as one second.
        """
        if has_own_rotations(self):
            return _given_rotations(self).work(hamiltonian, state)
        return getattr(self, "shots", 1) * getattr(self, "steps", 1) * (_STEP + _STEP_PER_AMPLITUDE * len(state))

    def seconds(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Return the time budget that `run` uses up. It follows from the count of operations, and reads no clock."""
        from scatter.hamiltonians.time_unit import in_moderate_units

        return (
            self.work(in_moderate_units(hamiltonian) if is_ours(self) else hamiltonian, state) / operations.PER_SECOND
        )

    @staticmethod
    def frame_propagator(hamiltonian: Hamiltonian) -> Callable[[np.ndarray, float, float], np.ndarray]:
        """Prepare the exact evolution under the frame H0 and the identity term.

        Args:
            hamiltonian: H(t).

        Returns:
            A function of (state, start, stop) that returns the state evolved from the time `start` to the time `stop`.
        """
        from scatter.emulation.frame_propagator import FramePropagator

        return FramePropagator(hamiltonian)

    @staticmethod
    def interaction_matrix(hamiltonian: Hamiltonian) -> Callable[[float], scipy.sparse.csr_array]:
        """Prepare the matrix of V(t), which is H(t) less its frame and its identity term.

        Args:
            hamiltonian: H(t).

        Returns:
            A function from a time to a SciPy sparse matrix.
        """
        from scatter.hamiltonians.conversion import InteractionMatrix

        return InteractionMatrix(hamiltonian)

    def infidelity_constant(self, hamiltonian: PauliHamiltonian, state: np.ndarray) -> float:
        """Return C in the predicted mean infidelity C / steps. Only a method tuned by prediction needs it."""
        raise NotImplementedError(f"{self!r} predicts no infidelity.")

    def guaranteed_steps(self, hamiltonian: Hamiltonian, state: np.ndarray, error: float) -> int:
        """The steps that bound the diamond-norm distance by `error`. Only a method tuned by its bound needs it."""
        raise NotImplementedError(f"{self!r} has no bound before it runs.")


def is_ours(method: Method) -> bool:
    """Return whether a method is one of the package's, and not a user's."""
    return type(method).__module__.startswith("scatter.")


def has_own_rotations(method: Method) -> bool:
    """Return whether a method defines `rotations`."""
    return type(method).rotations is not Method.rotations


def _given_rotations(method: Method) -> RotationMethod:
    # The command line imports this module, and must start without NumPy.
    from scatter.methods.given_rotations import GivenRotations

    return GivenRotations(method)


@dataclass(frozen=True, eq=False)
class CircuitSize:
    """A circuit's `steps`, `rotations` and `frame_calls` before the last, and each string's relative `frequency`."""

    steps: int
    rotations: int
    frame_calls: int
    frequency: np.ndarray


class RotationMethod(Method, ABC):
    """A method that applies Pauli rotations with the frame's evolution between them, and so has a circuit."""

    @abstractmethod
    def circuit_size(self, hamiltonian: PauliHamiltonian) -> CircuitSize:
        """The size of `circuit`, found without drawing it. Raises InputError if these settings have none."""

    @abstractmethod
    def circuit(self, hamiltonian: PauliHamiltonian) -> Iterator[Rotations]:
        """The rotations of the first shot, in order."""
