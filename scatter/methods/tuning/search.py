"""What every way of tuning shares: runs that draw on one budget of work, and the records of their results."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from scatter.methods.catalogue import NamedMethod, Request
from scatter.methods.dyson_plan import DysonPlan
from scatter.methods.method import Method
from scatter.methods.tuning.trial import Measurement, Trial, state_errors
from scatter.numerics import operations
from scatter.numerics.progress import Progress

#: A survey goes on until its runs are this many times within the error.
BEYOND = 10
#: The shots of each random run in a survey.
SURVEY_SHOTS = 2
#: The two measures of a state's error, by their names in a `Sample`.
WITH_PHASE, WITHOUT_PHASE = "error", "error_without_phase"


@dataclass(frozen=True)
class StepsForError:
    """The `steps` that an error takes. The `label` says whether they are "predicted" or come from a "bound"."""

    steps: int
    label: str


@dataclass(frozen=True, eq=False)
class Attempt:
    """A method's run towards a requested error.

    Attributes:
        measurement: The run and its error, or None if the method did not fit its budget.
        steps_for_error: The steps that the error takes, if they are known before the run.
        note: What fell short, if anything did.
        predicted_infidelity: The infidelity expected at the steps that were taken, if the method has a prediction.
        requested_error: The error that the run aimed for, unless its steps were given.
    """

    measurement: Measurement | None
    steps_for_error: StepsForError | None = None
    note: str | None = None
    predicted_infidelity: float | None = None
    requested_error: float | None = None


@dataclass(frozen=True)
class Sample:
    """One point on a method's curve of error against effort.

    Attributes:
        steps: The method's steps, samples or segments.
        error: The state's error ‖ψ - ψ_exact‖.
        error_without_phase: The norm of the state's part that is orthogonal to the exact one.
        rotations: The run's Pauli rotations, if it is made of them.
        frame_calls: How often such a run evolves the frame.
        tuned_for: The one measure of error for which its settings were chosen, if there is one.
        series: The segments, order and time points of a Dyson series.
        success_probability: The chance that a series' ancillas are measured as they should be.
        fitted: Whether a series' error is extrapolated, because it has more time points than were summed.
        details: The run's `Result.details`, from which some methods are priced.
    """

    steps: int
    error: float
    error_without_phase: float
    rotations: float | None = None
    frame_calls: float = 0
    tuned_for: str | None = None
    series: DysonPlan | None = None
    success_probability: float = 1.0
    fitted: bool = False
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass
class Search(ABC):
    """A way to tune the `named` method on a `trial` to the error of a `request`, within a `budget` of operations."""

    trial: Trial
    named: NamedMethod
    request: Request
    budget: float
    progress: Progress | None = None
    spent: float = field(default=0.0, init=False)

    @abstractmethod
    def aim(self) -> Attempt:
        """Run the method at about the least effort that meets the error, or as near to that as the budget allows."""

    @abstractmethod
    def survey(self) -> Iterator[Sample]:
        """Run the method at efforts on both sides of the error, until the budget is spent."""

    def at_given_steps(self) -> Attempt:
        """Run the method for the request's steps, whatever the error and the budget."""
        return Attempt(self.measure(self.method(self.request.steps)))

    def method(self, steps: int, **changes: int) -> Method:
        """Make the method with these `steps`, and any other `changes` to the request."""
        return self.named.build(replace(self.request, steps=steps, **changes))

    def affords(self, method: Method) -> bool:
        """Take the `method`'s work from the budget and return True, if so much is left."""
        fits = self.spent + (work := self.trial.work(method)) <= self.budget
        self.spent += work * fits
        return fits

    def measure(self, method: Method) -> Measurement:
        """Run the `method`, whatever is left of the budget."""
        return self.trial.compare(method, self.progress)

    def sample(self, method: Method, tuned_for: str | None = None) -> Sample | None:
        """Run a `method` for a survey. Return None if it does not fit what is left of the budget."""
        if not self.affords(method):
            return None
        result = self.measure(method).result
        details, framed = result.details, self.trial.hamiltonian.frame is not None
        # Each of qDRIFT's steps is one rotation. Unless a method counts its calls of the frame, each rotation has one.
        rotations = details.get("rotations", result.steps if self.named.circuit else None)
        calls = details.get("frame_calls", rotations or 0) if framed else 0
        errors, success = state_errors(result.states, self.trial.exact), float(result.success_probability)
        return Sample(
            int(result.steps), *errors, rotations, calls, tuned_for, success_probability=success, details=details
        )

    @property
    def budget_in_words(self) -> str:
        return f"the time budget of {self.budget / operations.PER_SECOND:g} s"
