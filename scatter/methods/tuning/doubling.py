"""Tuning a deterministic method by measuring its error at growing numbers of steps."""

from collections.abc import Iterator
from math import sqrt
from typing import ClassVar

from scatter.methods.tuning.search import BEYOND, WITH_PHASE, WITHOUT_PHASE, Attempt, Sample, Search
from scatter.methods.tuning.trial import CONVERGED

#: The steps of the first run: when aiming at an error, and in a survey, which also wants the errors above it.
_FIRST_STEPS, FIRST_SURVEYED = 16, 4
#: How often a survey closes in on the error, in each of its two measures.
_SURVEY_BISECTIONS = 2


def next_surveyed(sample: Sample) -> int:
    """Return the steps of a survey's next run. They grow faster while the state is simply wrong."""
    return sample.steps * (4 if sample.error_without_phase > CONVERGED else 2)


class Doubling(Search):
    """The steps are doubled until the error is met, and the last doubling is then bisected `bisections` times."""

    bisections: ClassVar[int] = 0

    def aim(self) -> Attempt:
        steps, error = _FIRST_STEPS, self.request.error
        self.spent = self.trial.work(self.method(steps))
        while (found := self.measure(self.method(steps))).error > error:
            steps *= 2
            if not self.affords(self.method(steps)):
                return Attempt(found, note=f"An error of {error:g} takes more steps than fit {self.budget_in_words}.")
        too_few = steps // 2
        for _ in range(self.bisections):
            if not self.affords(method := self.method(middle := (too_few + steps) // 2)):
                break
            if (fewer := self.measure(method)).error <= error:
                steps, found = middle, fewer
            else:
                too_few = middle
        return Attempt(found)

    def survey(self) -> Iterator[Sample]:
        steps, error, runs = FIRST_SURVEYED, self.request.error, {}
        while sample := self.sample(self.method(steps)):
            runs[steps] = sample
            if sample.error < error / BEYOND:
                break
            steps = next_surveyed(sample)
        # If even the first run was more than good enough, fewer steps are tried.
        while runs and min(runs) > 1 and all(run.error_without_phase <= error for run in runs.values()):
            if not (sample := self.sample(self.method(steps := min(runs) // 2))):
                break
            runs[steps] = sample
        for measure in _SURVEY_BISECTIONS * (WITHOUT_PHASE, WITH_PHASE):
            short = max((steps for steps, run in runs.items() if getattr(run, measure) > error), default=0)
            steps = round(sqrt(short * min((steps for steps in runs if steps > short), default=0)))
            if steps and steps not in runs and (sample := self.sample(self.method(steps))):
                runs[steps] = sample
        return (runs[steps] for steps in sorted(runs))


class Bisection(Doubling):
    """A search that bisects the last doubling three times, which leaves at most an eighth more steps than needed."""

    bisections = 3
