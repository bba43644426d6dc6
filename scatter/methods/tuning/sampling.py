"""Tuning a random method whose steps for an error are known before it runs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import ceil

from scatter.methods.tuning.search import SURVEY_SHOTS, Attempt, Sample, Search, StepsForError

#: The mean infidelities at which a survey runs. Their square roots, the state's errors, reach about 0.01.
_SURVEYED_INFIDELITIES = (0.1, 0.02, 4e-3, 8e-4, 1.6e-4)


class BoundedSteps(Search):
    """The steps are those of the method's bound."""

    def steps_for(self, infidelity: float) -> StepsForError:
        """Return the steps that reach a mean `infidelity`, which is at most half the diamond-norm distance."""
        method, distance = self.method(1), min(1.0, 2 * infidelity)
        return StepsForError(method.guaranteed_steps(self.trial.hamiltonian, self.trial.initial, distance), "bound")

    def aim(self) -> Attempt:
        wanted, affordable = self.steps_for(self.request.error), int(self.budget / self.trial.work(self.method(1)))
        steps, note = max(1, min(wanted.steps, affordable)), None
        if steps < wanted.steps:
            note = (
                f"An infidelity of {self.request.error:g} takes {wanted.steps:.3g} steps ({wanted.label}); "
                f"{steps:.3g} fit {self.budget_in_words}."
            )
        return Attempt(self.measure(self.method(steps)), wanted, note)

    def survey(self) -> Iterator[Sample]:
        for steps in (self.steps_for(infidelity).steps for infidelity in _SURVEYED_INFIDELITIES):
            if not (sample := self.sample(self.method(steps, shots=SURVEY_SHOTS, seed=self.request.seed + steps))):
                return
            yield sample


class PredictedSteps(BoundedSteps):
    """The steps follow from the predicted mean infidelity C / steps, which is far below the bound."""

    @cached_property
    def _constant(self) -> float:
        return self.method(1).infidelity_constant(self.trial.hamiltonian, self.trial.initial)

    def steps_for(self, infidelity: float) -> StepsForError:
        return StepsForError(max(1, ceil(self._constant / infidelity)), "predicted")

    def aim(self) -> Attempt:
        return self._with_prediction(super().aim())

    def at_given_steps(self) -> Attempt:
        return self._with_prediction(super().at_given_steps())

    def _with_prediction(self, attempt: Attempt) -> Attempt:
        assert attempt.measurement  # A random method always takes one step or more.
        return replace(attempt, predicted_infidelity=min(1.0, self._constant / attempt.measurement.result.steps))
