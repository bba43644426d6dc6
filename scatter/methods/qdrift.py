"""Continuous qDRIFT (Berry, Childs, Su, Wang and Wiebe, Quantum 4, 254, section 3).

The run is cut into r segments of equal weight Λ / r, where Λ = ∫ Σ_l ‖H_l(t)‖ dt. Each segment draws a
time and a term with density p_l(t) ∝ ‖H_l(t)‖, and applies exp(-i H_l(t) / p_l(t)). The averaged channel
is within 4Λ² / r of the exact one in the diamond norm. A larger rate, the user's bound or a constant,
can take the norm's place in the density of times and in Λ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scatter.emulation.matrix_emulator import MatrixEmulator
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import MAX_CHUNK, Rotations, chunk_size
from scatter.emulation.sampler import MAX_ENTRIES, Sampler, build_sampler
from scatter.emulation.shots import check_shots, run_shots
from scatter.emulation.term_norms import (
    TermWeights,
    active_coefficients,
    pauli_grid,
    pauli_rate,
    term_weights,
)
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, as_terms, in_strings
from scatter.hamiltonians.norms.clock import Profile, rough_l1, sample
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.terms import Terms
from scatter.methods.checks import check_clock, check_count, check_error, check_model
from scatter.methods.method import CircuitSize, Result, RotationMethod
from scatter.methods.prediction import infidelity_constants
from scatter.numerics import timings
from scatter.numerics.progress import Progress

MODELS = ("lcu", "lc", "sparse", "whole")
# The grid's error as a share of the sampling error Λ² / r, or of 1 if that is smaller.
_GRID_SHARE = 1e-3
_MAX_POINTS = 100_000


@dataclass(frozen=True)
class QDrift(RotationMethod):
    """Continuous qDRIFT, for `steps` samples or as many as bound the diamond-norm distance by `error`.

    `model` says what one sample exponentiates: a Pauli string ("lcu"), a term of a linear combination
    ("lc"), a 1-sparse term ("sparse") or all of H(t) ("whole"). None is the Hamiltonian's own model.
    With `rescaled=False` times are drawn uniformly, as by Poulin et al.
    """

    steps: int | None = None
    shots: int = 1
    seed: int = 0
    error: float | None = None
    model: str | None = None
    rescaled: bool = True

    random = True

    def __post_init__(self) -> None:
        if (self.steps is None) == (self.error is None):
            raise InputError("qDRIFT needs exactly one of steps and error, as in QDrift(steps=1000).")
        if self.steps is not None:
            object.__setattr__(self, "steps", check_count("steps", self.steps))
        else:
            object.__setattr__(self, "error", check_error(self.error))
        object.__setattr__(self, "shots", check_count("shots", self.shots))
        object.__setattr__(self, "seed", check_count("seed", self.seed, least=0))
        check_model(self.model, MODELS)
        check_clock(self.rescaled)

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Sample and apply `shots` schedules. Shot k depends on the seed and k, not on the thread count.

        The bound is 4Λ² / r for the Λ that was sampled from, plus twice the grid's error.
        """
        check_shots(self.shots, len(state))
        emulator = choose_emulator(hamiltonian, state, self.model)
        if isinstance(emulator, PauliEmulator):
            draws = pauli_draws(emulator.hamiltonian, self)
        else:
            draws = term_draws(emulator.terms, self)
        emulator.prepare()
        steps, l1, seconds = draws.sampler.steps, draws.sampler.l1, _seconds(emulator)
        states = run_shots(
            emulator.evolve,
            lambda shot: draws.schedule(shot, chunk_size(seconds)),
            (self.shots, len(state)),
            steps,
            steps * seconds,
            progress,
        )
        details = {"model": self.model or hamiltonian.model, "l1": l1, "grid_error": draws.grid_error}
        return Result(states, steps, 4 * l1**2 / steps + 2 * draws.grid_error, details=details)

    def seconds(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """A draw, a rotation and a call of the frame, for each step of each shot."""
        steps = self.steps or self.guaranteed_steps(hamiltonian, state, self.error or 1.0)
        return self.shots * steps * _seconds(choose_emulator(hamiltonian, state, self.model))

    def infidelity_constant(self, hamiltonian: PauliHamiltonian, state: np.ndarray) -> float:
        """That of `infidelity_constants` for this clock."""
        continuous, uniform = infidelity_constants(hamiltonian, state)
        return continuous if self.rescaled else uniform

    def guaranteed_steps(self, hamiltonian: Hamiltonian, state: np.ndarray, error: float) -> int:
        """⌈4Λ² / error⌉."""
        bounded = replace(self, steps=None, error=error)
        if pauli := in_strings(hamiltonian, self.model):
            return steps_for(pauli_rate(pauli), bounded)
        terms = as_terms(hamiltonian, self.model, np.flatnonzero(state))
        return steps_for(_term_rate(terms, term_weights(terms, MAX_ENTRIES)), bounded)

    def circuit_size(self, hamiltonian: PauliHamiltonian) -> CircuitSize:
        """One rotation and one call of the frame a step. Only the lcu model has a circuit."""
        if self.model not in (None, "lcu"):
            raise InputError(f"{self!r} has no circuit. Give QDrift in the lcu model, or a ProductFormula.")
        steps, curve = self.steps or steps_for(pauli_rate(hamiltonian), self), hamiltonian.coefficients
        return CircuitSize(steps, steps, steps, curve.widths @ np.abs(curve.series).max(axis=1))

    def circuit(self, hamiltonian: PauliHamiltonian) -> Iterator[Rotations]:
        """The draws of shot 0."""
        return pauli_draws(hamiltonian, self).schedule(0, MAX_CHUNK)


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


def steps_for(rate: Profile, method: QDrift) -> int:
    """The number of steps of `method` on the clock of `rate`, or on plain time at that rate's maximum."""
    if method.error is None:
        return method.steps or 1
    # Round-off in Λ must not add a step where the quotient is a whole number.
    return max(1, math.ceil(4 * (rate.l1 if method.rescaled else rate.linf) ** 2 / method.error * (1 - 1e-12)))


def choose_emulator(hamiltonian: Hamiltonian, state: np.ndarray, model: str | None) -> PauliEmulator | MatrixEmulator:
    if pauli := in_strings(hamiltonian, model):
        return PauliEmulator(pauli, state)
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
    return timings.DRAW + emulator.seconds_per_rotation(sampled=True) + emulator.seconds_per_frame_call()
