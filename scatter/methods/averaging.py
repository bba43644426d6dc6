"""Hamiltonian averaging (the paper's Theorems 11 and 11'): each step is exp(-i ∫ V_I dt)."""

import numpy as np

from scatter.emulation.interaction_picture import MAX_CELLS, picture
from scatter.emulation.kernels.collocation import integrals
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, as_terms
from scatter.methods.result import Result
from scatter.methods.settings import Averaging
from scatter.numerics.progress import Progress

# What symmetry and the skipping of empty stretches may each cost in amplitude.
_NEGLECTED = 1e-9


def run(hamiltonian: Hamiltonian, state: np.ndarray, method: Averaging, progress: Progress | None) -> Result:
    """The final state, within 4 Σ_j (∫_j ‖V‖ dt)² in the diamond norm. The clock is the spectral norm's."""
    if method.steps > MAX_CELLS:
        raise InputError(f"Averaging takes at most {MAX_CELLS:.0e} steps. Lower steps.")
    view = picture(hamiltonian, state, _NEGLECTED)
    rate = as_terms(hamiltonian, "whole", np.flatnonzero(state)).rate()
    boundaries = (rate if method.rescaled else rate.flattened()).divide(method.steps)
    skipped = view.negligible(_NEGLECTED * min(1.0, rate.l1) / method.steps)
    cells, firsts = view.cells(boundaries, skipped)

    vector = view.state
    batch = max(1, min(1_000_000 // len(vector) ** 2, method.steps // 20))
    for first in range(0, method.steps, batch):
        angles, bases = np.linalg.eigh(integrals(view.arrays, cells, firsts[first : first + batch + 1]))
        for phases, basis in zip(np.exp(-1j * angles), bases, strict=True):
            vector = basis @ (phases * (vector @ basis.conj()))
        if progress:
            progress(min(first + batch, method.steps) / method.steps)

    neglected = view.leak + float(view.weights[skipped].sum())
    return Result(
        view.leave(vector / np.linalg.norm(vector), len(state)),
        method.steps,
        bound=float(4 * np.sum(np.diff(rate.clock(boundaries)) ** 2) + 2 * neglected),
        details={"rescaled": method.rescaled, "weight": rate.l1, "subspace": len(vector)},
    )


def seconds(hamiltonian: Hamiltonian, state: np.ndarray, method: Averaging) -> float:
    """The spectral norm's profile, one evaluation of every cell, and one diagonalisation a step."""
    view = picture(hamiltonian, state, _NEGLECTED)
    cells = view.cell_counts(view.negligible(_NEGLECTED / method.steps)).sum() + method.steps
    size = len(view.state)
    step = 6e-6 + 2e-7 * size**2 + 2e-9 * size**3
    return float(0.2 + 1e-9 * cells * (1000 + 500 * size + 60 * size**2) + method.steps * step)
