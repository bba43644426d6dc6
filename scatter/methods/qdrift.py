"""Continuous qDRIFT (Berry, Childs, Su, Wang and Wiebe, Quantum 4, 254, section 3).

The run is cut into r segments of equal weight Λ / r, where Λ = ∫ Σ_l ‖H_l(t)‖ dt. Each segment draws a
time and a term with density p_l(t) ∝ ‖H_l(t)‖, and applies exp(-i H_l(t) / p_l(t)). The averaged channel
is within 4Λ² / r of the exact one in the diamond norm. A larger rate, the user's bound or a constant,
can take the norm's place in the density of times and in Λ.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from scatter.emulation.matrix_emulator import MatrixEmulator
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import Rotations, chunk_size
from scatter.emulation.sampler import MAX_ENTRIES, Sampler, build_sampler
from scatter.emulation.shots import check_shots, run_shots
from scatter.emulation.term_norms import (
    TermWeights,
    active_coefficients,
    pauli_grid,
    pauli_rate,
    term_weights,
)
from scatter.hamiltonians.models import Hamiltonian, as_terms, own_model
from scatter.hamiltonians.norms.clock import Profile, rough_l1, sample
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.terms import Terms
from scatter.methods.result import Result
from scatter.methods.settings import QDrift

# The grid's error as a share of the sampling error Λ² / r, or of 1 if that is smaller.
_GRID_SHARE = 1e-3
_MAX_POINTS = 100_000
_SECONDS_PER_DRAW = 6e-9


@dataclass(frozen=True, eq=False)
class Draws:
    """The random schedules of one run.

    Pauli coefficients are interpolated linearly, which errs by at most `grid_error` in ∫ ‖H‖ dt. Matrix
    terms are taken at the drawn time itself and divided by their `weights`, so they have no such error.
    """

    sampler: Sampler
    seed: int
    grid_error: float = 0.0
    weights: TermWeights | None = None

    def schedule(self, shot: int, chunk: int) -> Iterator[Rotations]:
        for drawn in self.sampler.schedule(self.seed, shot, chunk):
            if self.weights is not None:
                weights = self.weights(drawn.times, drawn.terms)
                drawn.angles[:] /= np.where(weights > 0, weights, np.inf)
            yield drawn


def run(
    hamiltonian: Hamiltonian,
    state: np.ndarray,
    method: QDrift,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Sample and apply `method.shots` schedules. Shot k depends on the seed and k, not on the thread count.

    The bound is 4Λ² / r for the Λ that was sampled from, plus twice the grid's error.
    """
    check_shots(method.shots, len(state))
    emulator = choose_emulator(hamiltonian, state, method.model)
    if isinstance(emulator, PauliEmulator):
        draws = pauli_draws(emulator.hamiltonian, method)
    else:
        draws = term_draws(emulator.terms, method)
    emulator.prepare()
    steps, l1, seconds = draws.sampler.steps, draws.sampler.l1, _seconds(emulator)
    states = run_shots(
        emulator.evolve,
        lambda shot: draws.schedule(shot, chunk_size(seconds)),
        (method.shots, len(state)),
        steps,
        steps * seconds,
        progress,
    )
    details = {"model": method.model or own_model(hamiltonian), "l1": l1, "grid_error": draws.grid_error}
    return Result(states, steps, 4 * l1**2 / steps + 2 * draws.grid_error, details=details)


def seconds_per_step(hamiltonian: Hamiltonian, state: np.ndarray, method: QDrift) -> float:
    """About how long one step of one shot takes on one core, from a count of operations."""
    return _seconds(choose_emulator(hamiltonian, state, method.model))


def step_count(hamiltonian: Hamiltonian, state: np.ndarray, method: QDrift) -> int:
    """The method's `steps`, or ⌈4Λ² / error⌉."""
    if method.steps is not None:
        return method.steps
    if isinstance(hamiltonian, PauliHamiltonian) and method.model in (None, "lcu"):
        return steps_for(pauli_rate(hamiltonian), method)
    terms = as_terms(hamiltonian, method.model, np.flatnonzero(state))
    return steps_for(_term_rate(terms, term_weights(terms, MAX_ENTRIES)), method)


def steps_for(rate: Profile, method: QDrift) -> int:
    """The number of steps of `method` on the clock of `rate`, or on plain time at that rate's maximum."""
    if method.error is None:
        return method.steps or 1
    # Round-off in Λ must not add a step where the quotient is a whole number.
    return max(1, math.ceil(4 * (rate.l1 if method.rescaled else rate.linf) ** 2 / method.error * (1 - 1e-12)))


def choose_emulator(hamiltonian: Hamiltonian, state: np.ndarray, model: str | None) -> PauliEmulator | MatrixEmulator:
    if isinstance(hamiltonian, PauliHamiltonian) and model in (None, "lcu"):
        return PauliEmulator(hamiltonian, state)
    return MatrixEmulator(as_terms(hamiltonian, model, np.flatnonzero(state)), state)


def pauli_draws(hamiltonian: PauliHamiltonian, method: QDrift) -> Draws:
    """Rotations by ± Λ / r about Pauli strings, or by less where the rate exceeds Σ_l |α_l|."""
    active, curve = active_coefficients(hamiltonian)
    steps, rate = method.steps or 1, None
    natural = method.rescaled and hamiltonian.bound is None
    if method.steps is None or not natural:
        rate = pauli_rate(hamiltonian)
        steps = steps_for(rate, method)
        rate = None if natural else rate if method.rescaled else rate.flattened()
    # A short run is not worth tables that take much longer to build than it takes to run.
    points = min(MAX_ENTRIES // max(len(active), 1), _MAX_POINTS, 4096 + steps)
    grid = pauli_grid(curve, _GRID_SHARE * min(1.0, rough_l1(curve) ** 2 / steps), points)
    weights = sample(curve, grid, lambda values: values)
    if not method.rescaled and rate is not None:
        rate = Profile(rate.times, np.maximum(rate.values, np.abs(weights).sum(axis=1).max()))
    return Draws(build_sampler(grid.times, weights, active, steps, rate), method.seed, grid.error)


def term_draws(terms: Terms, method: QDrift) -> Draws:
    """Exponentials exp(-i H_l(t) / p_l(t)) of matrix terms."""
    weights = term_weights(terms, MAX_ENTRIES)
    rate = _term_rate(terms, weights)
    clock = rate.flattened() if not method.rescaled else None if terms.bound is None else rate
    sampler = build_sampler(weights.times, weights.values.copy(), np.arange(len(terms)), steps_for(rate, method), clock)
    return Draws(sampler, method.seed, weights=weights)


def _term_rate(terms: Terms, weights: TermWeights) -> Profile:
    return weights.profile() if terms.bound is None else terms.rate()


def _seconds(emulator: PauliEmulator | MatrixEmulator) -> float:
    rotation = (
        emulator.seconds_per_rotation()
        if isinstance(emulator, PauliEmulator)
        else emulator.seconds_per_rotation(sampled=True)
    )
    return _SECONDS_PER_DRAW + rotation + emulator.seconds_per_frame_call()
