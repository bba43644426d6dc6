"""The hybrid's predicted infidelity, and the cheapest steps and angle for a given one.

The prediction has two parts. The formula's infidelity is that of a pilot run with no samples, measured against the
exact state: it comes from phases that cancel or add, which no norm can tell. The samples add about the sum of their
squared angles.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import chunk_size
from scatter.emulation.shots import run_shots
from scatter.emulation.term_norms import active_coefficients
from scatter.hamiltonians.models import Hamiltonian
from scatter.methods.formulas.local_error import local_error
from scatter.methods.hybrid.method import Hybrid, pauli_strings_of, shot_work
from scatter.methods.hybrid.split import ORDER, STAGES, Split
from scatter.methods.hybrid.tally import AngleTally, estimated_tally, frame_cost

_FIRST_STEPS = 2
# The last of the doubled steps is varied by these factors, and so many of the most promising get a pilot.
_FACTORS, _REFINEMENTS = 2.0 ** (np.arange(-5, 13) / 6), 2
# No more is asked of a pilot once it has this infidelity, where round-off begins to show.
_FLOOR = 1e-24


@dataclass(frozen=True)
class Choice:
    """Settings of the hybrid, with what they are predicted to give.

    Attributes:
        steps: The steps of the product formula.
        angle: The angle of the samples.
        formula_infidelity: The infidelity of the formula alone.
        infidelity: The mean infidelity, with the samples' share.
        cost: A shot's rotations, with `tally.frame_cost` for each call of the frame.
        work: The operations of emulating one shot.
    """

    steps: int
    angle: float
    formula_infidelity: float
    infidelity: float
    cost: float
    work: float

    def method(self, shots: int = 1, seed: int = 0) -> Hybrid:
        return Hybrid(self.steps, self.angle, shots, seed)


class Tuner:
    """Chooses the hybrid's settings for one `state`, whose `exact` final state is known. It keeps its pilot runs."""

    def __init__(self, hamiltonian: Hamiltonian, state: np.ndarray, exact: np.ndarray) -> None:
        pauli = pauli_strings_of(hamiltonian)
        self._emulator, self._exact = PauliEmulator(pauli, state), exact
        self._local_error, self._frame_cost = local_error(pauli, ORDER), frame_cost(pauli.frame)
        self._strings, self._curve = active_coefficients(pauli)
        self._pilots: dict[int, float] = {}
        self._tallies: dict[int, AngleTally] = {}

    @property
    def spent(self) -> float:
        """The operations that the pilot runs have taken."""
        return sum(map(self._pilot_work, self._pilots))

    def choose(self, infidelity: float, pilot_budget: float = inf) -> Choice:
        """The cheapest choice predicted to reach that mean `infidelity`.

        If the pilot runs would take more than `pilot_budget` operations in all, return the best choice so far.
        """
        steps = _FIRST_STEPS
        while self._pilot(steps) > max(infidelity / 2, _FLOOR) and self._affordable(2 * steps, pilot_budget):
            steps *= 2
        nearby = {max(1, round(steps * factor)) for factor in _FACTORS}
        for _ in range(_REFINEMENTS):
            promising = self._cheapest({count: self._guess(count) for count in nearby}, infidelity).steps
            if self._affordable(promising, pilot_budget):
                self._pilot(promising)
        return self._cheapest(self._pilots, infidelity)

    def best_pilot(self) -> Choice:
        """The most accurate pilot so far. It has no samples, so one shot stands for all."""
        steps = min(self._pilots, key=self._pilots.__getitem__)
        return self._choice(steps, self._pilots[steps], 0)

    def _cheapest(self, formulas: dict[int, float], infidelity: float) -> Choice:
        """Return the cheapest choice that meets the `infidelity`, or else the most accurate.

        `formulas` maps each number of steps to the infidelity of the formula alone.
        """
        enough = [steps for steps, formula in formulas.items() if formula <= infidelity]
        choices = (
            self._choice(steps, formulas[steps], self._tally(steps).cheapest(infidelity - formulas[steps]))
            for steps in enough or [min(formulas, key=formulas.__getitem__)]
        )
        return min(choices, key=lambda choice: choice.cost)

    def _choice(self, steps: int, formula: float, index: int) -> Choice:
        options, stages = self._tally(steps), STAGES * steps
        angle, rotations, noise = (float(each[index]) for each in (options.angles, options.rotations, options.noise))
        cost, work = rotations + self._frame_cost * stages, shot_work(self._emulator, stages, rotations)
        return Choice(steps, angle, formula, min(1.0, formula + noise), cost, work)

    def _tally(self, steps: int) -> AngleTally:
        if steps not in self._tallies:
            self._tallies[steps] = estimated_tally(self._local_error.mesh(steps), self._curve)
        return self._tallies[steps]

    def _pilot(self, steps: int) -> float:
        """Measure the infidelity of the formula alone, with that many `steps`."""
        if steps not in self._pilots:
            emulator, split = self._emulator, Split(self._local_error.mesh(steps), 0.0, self._strings, self._curve)
            emulator.prepare()
            chunk, shape = chunk_size(emulator.rotation_work()), (1, len(self._exact))
            work = STAGES * steps * len(self._strings), self._pilot_work(steps)
            (state,) = run_shots(emulator.evolve, lambda shot: split.schedule(0, shot, chunk), shape, *work, None)
            self._pilots[steps] = float(np.linalg.norm(state - np.vdot(self._exact, state) * self._exact) ** 2)
        return self._pilots[steps]

    def _guess(self, steps: int) -> float:
        """Interpolate the formula's infidelity between pilots by a power law, and beyond the last by its order."""
        known = sorted(self._pilots)
        logarithm = np.interp(np.log(steps), np.log(known), np.log([self._pilots[each] + _FLOOR for each in known]))
        return float(np.exp(logarithm)) * min(1.0, known[-1] / steps) ** (2 * ORDER)

    def _pilot_work(self, steps: int) -> float:
        return shot_work(self._emulator, STAGES * steps, STAGES * steps * len(self._strings))

    def _affordable(self, steps: int, work: float) -> bool:
        return steps in self._pilots or self.spent + self._pilot_work(steps) <= work
