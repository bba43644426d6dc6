"""Product formulas whose steps follow their own local error. Their parts are in `formulas/`."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from scatter.hamiltonians.models import Hamiltonian
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.terms import Terms
from scatter.methods.checks import check_steps_or_error, warn_if_missed
from scatter.methods.formulas.bound import SPARE, Guarantee, guarantee, smoothness
from scatter.methods.formulas.engine import Pattern, StagedFormula, Timing
from scatter.methods.formulas.local_error import local_error
from scatter.methods.formulas.schemes import SCHEMES, check_order
from scatter.methods.method import Result
from scatter.numerics.progress import Progress


@dataclass(frozen=True)
class AdaptiveFormula(StagedFormula):
    """A product (Trotter) formula whose steps are placed so that they have equal errors.

    Give either `steps` or `error`.

    Args:
        order: 1, 2 or 4. A step makes 1, 2 or 14 passes through the terms of the Hamiltonian.
        steps: The number of steps.
        error: The diamond-norm distance from the exact evolution. The formula takes the steps that guarantee it.
    """

    order: int
    steps: int | None = None
    error: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", check_order(self.order))
        check_steps_or_error(self, "An adaptive formula", "AdaptiveFormula(4, steps=100)")

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Apply the formula. Only steps that were chosen for an `error` have a bound."""
        result = super().run(hamiltonian, state, progress)
        if self.error is not None and result.bound is not None:
            warn_if_missed("The adaptive formula", self.error, result.bound)
        return result

    def guaranteed_steps(self, hamiltonian: Hamiltonian, state: np.ndarray, error: float) -> int:
        """Return the steps with which a formula of this order bounds the diamond-norm distance by `error`."""
        return self._guarantee(hamiltonian, error).steps

    def _pattern(self, terms: int) -> Pattern:
        columns = np.tile(np.arange(terms), (len(SCHEMES[self.order]), 1))
        columns[1::2] = columns[1::2, ::-1]
        return Pattern(columns, np.ones(terms))

    def _count_steps(self, hamiltonian: Hamiltonian) -> int:
        return self.steps or self._guarantee(hamiltonian, self.error or 1.0).steps

    def _timing(self, hamiltonian: Hamiltonian, terms: PauliHamiltonian | Terms) -> Timing:
        if self.steps is not None:
            mesh, bound = local_error(hamiltonian, self.order).mesh(self.steps), None
        else:
            found = self._guarantee(hamiltonian, self.error or 1.0)
            mesh, bound = found.mesh, found.error
        return Timing(mesh.steps, partial(mesh.stages, self.order), bound)

    def _guarantee(self, hamiltonian: Hamiltonian, error: float) -> Guarantee:
        return guarantee(smoothness(hamiltonian), self.order, (1 - SPARE) * error / 2)
