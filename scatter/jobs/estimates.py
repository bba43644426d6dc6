"""The time that a job is expected to take. This is the one place where work becomes seconds."""

from collections.abc import Sequence
from dataclasses import dataclass

from scatter import readable
from scatter.jobs import timings
from scatter.models.budgets import Work
from scatter.models.choice import Choice

#: A job that is expected to take more seconds says so when it starts.
LONG = 30.0


@dataclass(frozen=True)
class Estimate:
    """The seconds of each of a job's `stages`, and the peak memory of all its processes in `bytes`."""

    stages: dict[str, float]
    bytes: float

    @property
    def seconds(self) -> float:
        return sum(self.stages.values())

    def __str__(self) -> str:
        return f"about {readable.duration(self.seconds)} and {readable.memory(self.bytes)}"


def seconds_of(operations: float) -> float:
    """Estimate how long one core takes for that many operations."""
    return operations / 1e9 * timings.BILLION_OPERATIONS


def estimate(work: Work, workers: int = 2) -> Estimate:
    """Estimate one collision on two cores, or a sweep's points on that many `workers`."""
    processes, gains = workers if work.divisible else 1, dict.fromkeys(work.threaded, timings.SECOND_CORE)
    stages = {name: seconds_of(count) / processes / gains.get(name, 1.0) for name, count in work.stages.items()}
    return Estimate(stages | {"start and figures": timings.START_AND_FIGURES}, work.bytes * processes)


def study_seconds(experiments: Sequence[float], workers: float) -> float:
    """Estimate a study from the operations of its `experiments`, each of which has one worker."""
    return timings.REPORT + seconds_of(max(sum(experiments) / workers, *experiments))


def note_on(choice: Choice) -> str | None:
    """Return what the user is told of a chosen model, with the time that the next larger one would take."""
    if choice.next_size is None:
        return choice.note
    qubits, work = choice.next_size
    duration = readable.duration(estimate(work).seconds)
    return f"{choice.note} The next size up is --qubits {qubits}, which takes about {duration}."
