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

from scatter.emulation.draws import Draws, pauli_draws, term_draws
from scatter.emulation.emulators import Emulator, choose_emulator
from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.registers import register_leak, split_frame
from scatter.emulation.rotation_stream import MAX_CHUNK, Rotations, chunk_size
from scatter.emulation.shots import check_shots, run_shots
from scatter.emulation.term_norms import pauli_rate
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, round_off
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.checks import (
    check_count,
    check_model,
    check_rescaled,
    check_steps_or_error,
    warn_if_missed,
)
from scatter.methods.method import CircuitSize, Result, RotationMethod
from scatter.methods.prediction import infidelity_constants
from scatter.numerics import operations
from scatter.numerics.progress import Progress

MODELS = ("lcu", "lc", "sparse", "whole")
# Round-off in Λ must not add a step where the count is a whole number.
_STEP_ROUNDING = 1e-4


@dataclass(frozen=True)
class QDrift(RotationMethod):
    """Continuous qDRIFT, which evolves under one randomly drawn term at one randomly drawn time in each step.

    Give either `steps` or `error`.

    Args:
        steps: The number of samples in each shot.
        shots: The number of independent runs.
        seed: The seed of the samples. A shot depends only on the seed and on its own number.
        error: The diamond-norm error of the mean over shots. The method takes the samples that guarantee it.
        model: What one sample evolves under: a Pauli string ("lcu"), a term of a linear combination ("lc"), a
            1-sparse term ("sparse") or all of H(t) ("whole"). The default is the Hamiltonian's own model.
        rescaled: Whether times are drawn in proportion to the norm. Otherwise they are uniform, as in Poulin et al.
    """

    steps: int | None = None
    shots: int = 1
    seed: int = 0
    error: float | None = None
    model: str | None = None
    rescaled: bool = True

    random = True

    def __post_init__(self) -> None:
        check_steps_or_error(self, "qDRIFT", "QDrift(steps=1000)")
        object.__setattr__(self, "shots", check_count("shots", self.shots))
        object.__setattr__(self, "seed", check_count("seed", self.seed, least=0))
        check_model(self.model, MODELS)
        check_rescaled(self.rescaled)

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Sample and apply `shots` schedules. Shot k depends on the seed and k, not on the thread count.

        The bound is 4Λ² / r for the Λ that was sampled from, plus twice what the emulation neglects.
        """
        check_shots(self.shots, len(state))
        emulator = choose_emulator(hamiltonian, state, self.model)
        draws = self._divided(hamiltonian, self._one_step(emulator), emulator.leak)
        steps, l1, work = draws.sampler.steps, draws.sampler.l1, _step_work(emulator)
        neglected = emulator.leak + round_off(hamiltonian, steps)
        bound = 4 * l1**2 / steps + 2 * neglected
        if self.error is not None:
            warn_if_missed("qDRIFT", self.error, bound)
        emulator.prepare()
        states = run_shots(
            emulator.evolve,
            lambda shot: draws.schedule(self.seed, shot, chunk_size(work)),
            (self.shots, len(state)),
            steps,
            steps * work,
            progress,
        )
        # The draws follow the true H(t), so their grid adds no error.
        details = {"model": self.model or hamiltonian.model, "l1": l1, "grid_error": 0.0, "neglected": neglected}
        return Result(states, steps, bound, details=details)

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of a draw, a rotation and a call of the frame, for each step of each shot."""
        steps = self.steps or self.guaranteed_steps(hamiltonian, state, self.error or 1.0)
        return self.shots * steps * _step_work(choose_emulator(hamiltonian, state, self.model))

    def infidelity_constant(self, hamiltonian: PauliHamiltonian, state: np.ndarray) -> float:
        """Return C in the mean infidelity C / steps, for sampling in rescaled or in plain time."""
        continuous, uniform = infidelity_constants(hamiltonian, state)
        return continuous if self.rescaled else uniform

    def guaranteed_steps(self, hamiltonian: Hamiltonian, state: np.ndarray, error: float) -> int:
        """Return the steps that bound the diamond-norm distance by `error`, which are about 4Λ² / error."""
        emulator = choose_emulator(hamiltonian, state, self.model)
        return steps_for(hamiltonian, self._one_step(emulator).sampler.l1, error, emulator.leak)

    def circuit_size(self, hamiltonian: PauliHamiltonian) -> CircuitSize:
        """Count one rotation and one call of the frame for each step. Only the lcu model has a circuit."""
        if self.model not in (None, "lcu"):
            raise InputError(f"{self!r} has no circuit. Give QDrift in the lcu model, Hybrid, or a product formula.")
        curve, steps = hamiltonian.coefficients, self.steps_on(hamiltonian, pauli_rate(hamiltonian))
        return CircuitSize(steps, steps, steps, curve.widths @ np.abs(curve.series).max(axis=1))

    def circuit(self, hamiltonian: PauliHamiltonian) -> Iterator[Rotations]:
        """Yield the rotations that shot 0 draws."""
        draws, frame = pauli_draws(hamiltonian, self.rescaled), hamiltonian.frame
        leak = register_leak(split_frame(hamiltonian.strings, frame, hamiltonian.duration)) if frame else 0.0
        return self._divided(hamiltonian, draws, leak).schedule(self.seed, 0, MAX_CHUNK)

    def steps_on(self, hamiltonian: Hamiltonian, rate: Profile) -> int:
        """Count the steps in the time rescaled by `rate`, or in plain time at that rate's maximum."""
        return self.steps or steps_for(hamiltonian, rate.l1 if self.rescaled else rate.linf, self.error or 1.0)

    def _one_step(self, emulator: Emulator) -> Draws:
        if isinstance(emulator, PauliEmulator):
            return pauli_draws(emulator.hamiltonian, self.rescaled)
        return term_draws(emulator.terms, self.rescaled)

    def _divided(self, hamiltonian: Hamiltonian, draws: Draws, leak: float) -> Draws:
        steps = self.steps or steps_for(hamiltonian, draws.sampler.l1, self.error or 1.0, leak)
        return replace(draws, sampler=draws.sampler.with_steps(steps))


def steps_for(hamiltonian: Hamiltonian, weight: float, error: float, leak: float = 0.0) -> int:
    """The fewest steps r for which 4 `weight`² / r, with the `leak` and round-off, is within `error`.

    Sampling keeps at least half of the error, since more steps would gain little after that.
    """
    neglected = leak + round_off(hamiltonian, 4 * weight**2 / error)
    return max(1, math.ceil(4 * weight**2 / max(error - 2 * neglected, error / 2) - _STEP_ROUNDING))


def _step_work(emulator: Emulator) -> float:
    return operations.DRAW + emulator.rotation_work(sampled=True) + emulator.frame_call_work()
