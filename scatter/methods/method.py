"""The interface of every algorithm, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from scatter.numerics import operations

if TYPE_CHECKING:
    from collections.abc import Iterator

    import numpy as np

    from scatter.emulation.rotation_stream import Rotations
    from scatter.hamiltonians.models import Hamiltonian
    from scatter.hamiltonians.pauli import PauliHamiltonian
    from scatter.numerics.progress import Progress


@dataclass(frozen=True, eq=False)
class Result:
    """What `simulate` returns.

    Attributes:
        states: The final states, shape (shots, dimension): one row if the method is deterministic. They are
            normalised and in the Schrödinger picture, with the identity's phase and the frame's evolution.
        steps: The samples, segments or intervals taken; 0 for the exact method.
        bound: Where a theorem gives one, a bound on the diamond-norm distance from the exact channel, on the
            basis states that the evolution can reach.
        success_probability: The chance that every measurement of the ancillas succeeds.
        details: The method's own numbers, ready for JSON.
    """

    states: np.ndarray
    steps: int
    bound: float | None = None
    success_probability: float = 1.0
    details: dict[str, Any] = field(default_factory=dict)


class Method(ABC):
    """An algorithm with its settings, as a frozen dataclass. It holds no Hamiltonian.

    Every `state` here has been checked: it is a complex unit vector of the Hamiltonian's dimension.
    """

    #: Whether shots differ. A random method's error is its mean infidelity, and another's is ‖ψ - ψ_exact‖.
    random: ClassVar[bool] = False
    #: Whether the result holds only if measurements of ancillas succeed.
    post_selected: ClassVar[bool] = False

    @abstractmethod
    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Evolve `state` over the Hamiltonian's duration, telling `progress` the fraction that is done."""

    @abstractmethod
    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of `run`, in the units of `numerics/operations.py`."""

    def seconds(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Return the time budget that `run` uses up. It follows from the count of operations, and reads no clock."""
        return self.work(hamiltonian, state) / operations.PER_SECOND

    def infidelity_constant(self, hamiltonian: PauliHamiltonian, state: np.ndarray) -> float:
        """Return C in the predicted mean infidelity C / steps. Only a method tuned by prediction needs it."""
        raise NotImplementedError(f"{self!r} predicts no infidelity.")

    def guaranteed_steps(self, hamiltonian: Hamiltonian, state: np.ndarray, error: float) -> int:
        """The steps that bound the diamond-norm distance by `error`. Only a method tuned by its bound needs it."""
        raise NotImplementedError(f"{self!r} has no bound before it runs.")


@dataclass(frozen=True, eq=False)
class CircuitSize:
    """A circuit's `steps`, `rotations` and `frame_calls` before the last, and each string's relative `frequency`."""

    steps: int
    rotations: int
    frame_calls: int
    frequency: np.ndarray


class RotationMethod(Method):
    """A method that applies Pauli rotations with the frame's evolution between them, and so has a circuit."""

    @abstractmethod
    def circuit_size(self, hamiltonian: PauliHamiltonian) -> CircuitSize:
        """The size of `circuit`, found without drawing it. Raises InputError if these settings have none."""

    @abstractmethod
    def circuit(self, hamiltonian: PauliHamiltonian) -> Iterator[Rotations]:
        """The rotations of the first shot, in order."""
