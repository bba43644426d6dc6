"""Tuning the hybrid method's steps and angle, from pilot runs of its product formula."""

from collections.abc import Iterator
from itertools import count

from scatter.emulation.term_norms import active_coefficients
from scatter.methods.adaptive import AdaptiveFormula
from scatter.methods.formulas.local_error import local_error
from scatter.methods.hybrid.method import Hybrid
from scatter.methods.hybrid.split import ORDER
from scatter.methods.hybrid.tally import estimated_tally
from scatter.methods.hybrid.tuning import Tuner
from scatter.methods.tuning.doubling import FIRST_SURVEYED, next_surveyed
from scatter.methods.tuning.search import (
    BEYOND,
    SURVEY_SHOTS,
    WITH_PHASE,
    WITHOUT_PHASE,
    Attempt,
    Sample,
    Search,
    StepsForError,
)
from scatter.methods.tuning.trial import CONVERGED

#: The hybrid aims at this share of its error, which costs it little, so that chance seldom carries the mean above it.
_MARGIN = 0.8
#: Pilot runs may take this share of the budget, and a run that misses its error is repeated at most this often.
_PILOTS_SHARE, _REPEATS = 0.5, 3
#: A survey starts from this error of the state, and halves it.
_FIRST_SURVEYED_ERROR = 0.1


class Pilots(Search):
    """The settings are the cheapest that `hybrid.tuning.Tuner` predicts to meet the error."""

    def aim(self) -> Attempt:
        tuner = Tuner(self.trial.hamiltonian, self.trial.initial, self.trial.exact)
        error, shots, seed = self.request.error, self.request.shots, self.request.seed
        aim, left = error, self.budget
        for repeat in range(_REPEATS + 1):
            aim *= _MARGIN
            choice = tuner.choose(aim, _PILOTS_SHARE * left)
            left -= choice.work * (shots if choice.angle else 1)
            if choice.infidelity > aim or left < tuner.spent:
                break
            found = self.measure(choice.method(shots, seed))
            if found.error <= error or repeat == _REPEATS:
                return Attempt(found, StepsForError(choice.steps, "predicted"), predicted_infidelity=choice.infidelity)
            aim *= error / found.error
        choice = tuner.best_pilot()
        note = (
            f"Its shots for an infidelity of {error:g} do not fit {self.budget_in_words}, so this is its product "
            "formula alone, with no samples."
        )
        return Attempt(self.measure(choice.method(shots, seed)), note=note, predicted_infidelity=choice.infidelity)

    def survey(self) -> Iterator[Sample]:
        """Tune for each measure of error in turn. The first may take half of the budget."""
        self.budget /= 2
        yield from self._without_phase()
        self.budget *= 2
        yield from self._with_phase()

    def _without_phase(self) -> Iterator[Sample]:
        tuner = Tuner(self.trial.hamiltonian, self.trial.initial, self.trial.exact)
        for error in (_FIRST_SURVEYED_ERROR / 2**index for index in count()):
            before = tuner.spent
            choice = tuner.choose(error**2, before + _PILOTS_SHARE * (self.budget - self.spent))
            self.spent += tuner.spent - before
            if error < self.request.error / BEYOND or choice.infidelity > 2 * error**2:
                return
            if not (sample := self.sample(choice.method(SURVEY_SHOTS, self.request.seed), WITHOUT_PHASE)):
                return
            yield sample

    def _with_phase(self) -> Iterator[Sample]:
        """The tuner ignores the phase, so here the random samples may add as much error as the formula has."""
        hamiltonian, steps = self.trial.hamiltonian, FIRST_SURVEYED
        errors, curve = local_error(hamiltonian, ORDER), active_coefficients(hamiltonian)[1]
        while pilot := self.sample(AdaptiveFormula(ORDER, steps)):
            if pilot.error < CONVERGED:
                options = estimated_tally(errors.mesh(steps), curve)
                angle = float(options.angles[options.cheapest(pilot.error**2)])
                if not (sample := self.sample(Hybrid(steps, angle, SURVEY_SHOTS, self.request.seed), WITH_PHASE)):
                    return
                yield sample
            if pilot.error < self.request.error / BEYOND:
                return
            steps = next_surveyed(pilot)
