"""The hybrid of a product formula and continuous qDRIFT, as a method."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np

from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import MAX_CHUNK, Rotations, chunk_size
from scatter.emulation.shots import check_shots, run_shots
from scatter.emulation.term_norms import active_coefficients
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, in_strings, round_off
from scatter.hamiltonians.norms.kinds import curve_norm
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.checks import check_count, check_steps_or_error, warn_if_missed
from scatter.methods.formulas.bound import SPARE, smoothness
from scatter.methods.formulas.local_error import local_error
from scatter.methods.hybrid.guarantee import SAMPLING, formula_error_on, hybrid_guarantee
from scatter.methods.hybrid.split import ORDER, STAGES, Split
from scatter.methods.hybrid.tally import estimated_tally, frame_cost, typical_stages
from scatter.methods.method import CircuitSize, Result, RotationMethod
from scatter.numerics import operations
from scatter.numerics.progress import Progress


@dataclass(frozen=True)
class Hybrid(RotationMethod):
    """The adaptive Trotter formula of order 2 for the large Pauli strings, with qDRIFT for the small ones.

    Give either `steps` or `error`. The Hamiltonian must be a `PauliHamiltonian`.

    Args:
        steps: The number of steps. Each makes two passes through the strings, and evolves the frame twice.
        angle: In each step, the strings whose rotations would be no larger than this are sampled instead, by rotations
            of about this angle. At 0 the method is the Trotter formula. The default is that formula's mean angle.
        shots: The number of independent runs.
        seed: The seed of the samples. A shot depends only on the seed and on its own number.
        error: The diamond-norm error of the mean over shots. The method takes the cheapest steps and angle that
            guarantee it.
    """

    steps: int | None = None
    angle: float | None = None
    shots: int = 1
    seed: int = 0
    error: float | None = None

    random = True

    def __post_init__(self) -> None:
        check_steps_or_error(self, "The hybrid", "Hybrid(steps=100)")
        if self.angle is not None:
            if self.error is not None:
                raise InputError("The hybrid chooses its own angle for an error. Leave angle out, or give steps.")
            if isinstance(self.angle, bool) or not isinstance(self.angle, Real) or not 0 <= self.angle < np.inf:
                raise InputError(f"angle is {self.angle!r}. Give a number of radians, 0 or more, such as 1e-3.")
            object.__setattr__(self, "angle", float(self.angle))
        object.__setattr__(self, "shots", check_count("shots", self.shots))
        object.__setattr__(self, "seed", check_count("seed", self.seed, least=0))

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Sample and apply `shots` schedules. The bound is twice the formula's, plus 4 Σ angle² over the samples."""
        check_shots(self.shots, len(state))
        pauli = pauli_strings_of(hamiltonian)
        emulator, (split, formula_error) = PauliEmulator(pauli, state), self._split(pauli)
        if formula_error is None:
            jumps = curve_norm(pauli, "alpha-1").roughness.jumps
            formula_error = formula_error_on(split.mesh, smoothness(pauli).cuts[-1], jumps)
        counts, stages = split.counts(), STAGES * split.mesh.steps
        neglected = emulator.leak + round_off(pauli, stages + counts.samples)
        bound = 2 * (formula_error + neglected) + SAMPLING * counts.squares
        if self.error is not None:
            warn_if_missed("The hybrid", self.error, bound)
        emulator.prepare()
        states = run_shots(
            emulator.evolve,
            lambda shot: split.schedule(self.seed, shot, chunk_size(emulator.rotation_work())),
            (self.shots if counts.samples else 1, len(state)),
            counts.rotations,
            shot_work(emulator, stages, counts.rotations),
            progress,
        )
        details = {
            "angle": split.angle,
            "rotations": counts.rotations,
            "samples": counts.samples,
            "frame_calls": stages + len(pauli.frame.switches) + 1 if pauli.frame else 0,
            "sampling_infidelity": counts.infidelity,
            "neglected": neglected,
        }
        # Without samples, all shots are the same.
        states = states if counts.samples else np.repeat(states, self.shots, axis=0)
        return Result(states, split.mesh.steps, bound, details=details)

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of the coefficients, rotations and calls of the frame in all shots."""
        pauli = pauli_strings_of(hamiltonian)
        size = self.circuit_size(pauli)
        return self.shots * shot_work(PauliEmulator(pauli, state), size.frame_calls, size.rotations)

    def circuit_size(self, hamiltonian: PauliHamiltonian) -> CircuitSize:
        """Estimate the circuit's size from a few stages along the way."""
        split = self._split(hamiltonian)[0]
        options = estimated_tally(split.mesh, split.coefficients)
        rotations = int(np.interp(split.angle, options.angles, options.rotations))
        repeats, angles = typical_stages(split.mesh, split.coefficients)
        frequency, tiny = np.zeros(len(hamiltonian.strings)), np.finfo(float).tiny
        frequency[split.strings] = repeats @ np.minimum(angles, split.angle + tiny) + tiny
        return CircuitSize(max(split.mesh.steps, 1), rotations, STAGES * split.mesh.steps, frequency)

    def circuit(self, hamiltonian: PauliHamiltonian) -> Iterator[Rotations]:
        """The rotations of shot 0."""
        return self._split(hamiltonian)[0].schedule(self.seed, 0, MAX_CHUNK)

    def _split(self, hamiltonian: PauliHamiltonian) -> tuple[Split, float | None]:
        """Choose the steps and the angle. Also return the formula's bound in the spectral norm, if it chose them."""
        strings, curve = active_coefficients(hamiltonian)
        if self.steps is None:
            allowed, cost = (1 - SPARE) * (self.error or 1.0), frame_cost(hamiltonian.frame)
            found = hybrid_guarantee(smoothness(hamiltonian), allowed, len(strings), cost, curve)
            return Split(found.mesh, found.angle, strings, curve), found.formula_error
        mesh, angle = local_error(hamiltonian, ORDER).mesh(self.steps), self.angle
        if angle is None:
            repeats, angles = typical_stages(mesh, curve)
            angle = float(repeats @ angles.sum(axis=1)) / (STAGES * self.steps * max(len(strings), 1))
        return Split(mesh, angle, strings, curve), None


def pauli_strings_of(hamiltonian: Hamiltonian) -> PauliHamiltonian:
    """Return the Hamiltonian as Pauli strings, and refuse one that has none."""
    if (pauli := in_strings(hamiltonian)) is None:
        raise InputError("The hybrid splits Pauli strings. Give a PauliHamiltonian, or use QDrift or AdaptiveFormula.")
    return pauli


def shot_work(emulator: PauliEmulator, stages: int, rotations: float) -> float:
    """Count the operations of one shot with that many `stages` and `rotations`."""
    stage = operations.STAGE + operations.SPLIT_PER_TERM * len(emulator) + emulator.frame_call_work()
    return stages * stage + rotations * (operations.SPLIT_ROTATION + emulator.rotation_work())
