"""Hamiltonian averaging (the paper's Theorems 11 and 11'): each step is exp(-i ∫ V_I dt)."""

from dataclasses import dataclass

import numpy as np

from scatter.emulation.interaction_picture import MAX_CELLS, interaction_picture
from scatter.emulation.kernels.collocation import integrals
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, as_terms, round_off
from scatter.methods.checks import check_count, check_rescaled
from scatter.methods.method import Method, Result
from scatter.numerics import operations
from scatter.numerics.progress import Progress

# Using symmetry, and skipping stretches where V is negligible, may each move the state by this much.
_NEGLECTED = 1e-9


@dataclass(frozen=True)
class Averaging(Method):
    """Hamiltonian averaging, in which each step is the exponential of the integral of H(t) over that step.

    In a frame, the integral is that of V(t) in the frame's interaction picture.

    Args:
        steps: The number of steps.
        rescaled: Whether the steps have equal integrals of the spectral norm. Otherwise they have equal lengths.
    """

    steps: int
    rescaled: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", check_count("steps", self.steps))
        check_rescaled(self.rescaled)

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Evolve to within 4 Σ_j (∫_j ‖V‖ dt)² in the diamond norm. Time is rescaled by the spectral norm."""
        if self.steps > MAX_CELLS:
            raise InputError(f"Averaging takes at most {MAX_CELLS:.0e} steps. Lower steps.")
        picture = interaction_picture(hamiltonian, state, _NEGLECTED)
        rate = as_terms(hamiltonian, "whole", np.flatnonzero(state)).rate()
        boundaries = (rate if self.rescaled else rate.flattened()).divide(self.steps)
        skipped = picture.negligible(_NEGLECTED * min(1.0, rate.l1) / self.steps)
        cells, firsts = picture.cells(boundaries, skipped)

        vector = picture.state
        batch = max(1, min(1_000_000 // len(vector) ** 2, self.steps // 20))
        for first in range(0, self.steps, batch):
            angles, bases = np.linalg.eigh(integrals(picture.arrays, cells, firsts[first : first + batch + 1]))
            for phases, basis in zip(np.exp(-1j * angles), bases, strict=True):
                vector = basis @ (phases * (vector @ basis.conj()))
            if progress:
                progress(min(first + batch, self.steps) / self.steps)

        neglected = picture.leak + float(picture.weights[skipped].sum()) + round_off(hamiltonian, self.steps)
        return Result(
            picture.leave(vector / np.linalg.norm(vector), len(state)),
            self.steps,
            bound=float(4 * np.sum(np.diff(rate.clock(boundaries)) ** 2) + 2 * neglected),
            details={"rescaled": self.rescaled, "weight": rate.l1, "neglected": neglected, "subspace": len(vector)},
        )

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of the norm's profile, of integrating every cell, and of one diagonalisation a step."""
        picture = interaction_picture(hamiltonian, state, _NEGLECTED)
        cells = picture.cell_counts(picture.negligible(_NEGLECTED / self.steps)).sum() + self.steps
        size = len(picture.state)
        return float(
            operations.AVERAGING_SET_UP
            + cells * operations.averaging_cell(size)
            + self.steps * operations.averaging_step(size)
        )
