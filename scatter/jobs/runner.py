"""The one resumable runner: each task's result comes from its checkpoint, or else from a worker."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from scatter.collision import validity
from scatter.errors import ComputationError, InputError
from scatter.jobs.workers import Failure, Workers
from scatter.storage import checkpoints
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import as_json, from_json
from scatter.storage.folders import Claim

Result = TypeVar("Result")
#: Tasks are sent in groups only if each worker still gets this many of them.
_GROUPS_FOR_A_WORKER = 4


@dataclass(frozen=True, eq=False)
class Task(ABC, Generic[Result]):
    """One piece of a job, whose result is kept among `checkpoints`. Workers receive it whole, and touch no file."""

    checkpoints: Checkpoints
    #: The dataclass of its result, which pydantic stores.
    result_type: ClassVar[Any]

    @property
    @abstractmethod
    def key(self) -> str:
        """The name of its checkpoint."""

    @property
    def group(self) -> Hashable:
        """Tasks of one group share work that a worker keeps, so they follow each other on one worker."""
        return self

    @abstractmethod
    def compute(self) -> Result:
        """Compute the result in a worker. An `InputError` or a `ComputationError` makes it a `Failure`."""

    @abstractmethod
    def revised(self, stored: Result, revision: int) -> Redo[Result] | None:
        """Return what must be done again for a result of an earlier `revision`, or None if all of it holds."""


@dataclass(frozen=True)
class Redo(Generic[Result]):
    """A `task` that brings a stored result up to date. With no `corrections` to its values, it counts as resumed."""

    task: Task[Result]
    corrections: Sequence[str] = ()


@dataclass
class Runner:
    """Runs the tasks of the job that holds the `claim`, and counts those that were `computed` and `resumed`."""

    claim: Claim
    workers: Workers
    computed: int = field(default=0, init=False)
    resumed: int = field(default=0, init=False)
    _outdated: list[Sequence[str]] = field(default_factory=list, init=False)

    def results(self, tasks: Iterable[Task[Result]]) -> Iterator[tuple[Task[Result], Result | Failure]]:
        """Yield each task with its result, in any order. The stored results come first."""
        missing: dict[Task[Result], tuple[Task[Result], bool]] = {}
        for task in tasks:
            found = self._stored(task)
            if found is None:
                missing[task] = task, False
            elif isinstance(found, Redo):
                missing[found.task] = task, not found.corrections
                self._outdated += [found.corrections] if found.corrections else []
            else:
                self.resumed += 1
                yield task, found
        for done, result in self._computed(missing):
            task, counts_as_resumed = missing[done]
            if not isinstance(result, Failure):
                self.claim.mark()
                task.checkpoints.save(task.key, as_json(result))
            self.resumed += counts_as_resumed
            self.computed += not counts_as_resumed
            yield task, result

    def warn_of_outdated(self, things: str) -> None:
        """Warn if some stored results, which the job calls `things`, were corrected."""
        if self._outdated:
            corrected = " and ".join(dict.fromkeys(what for each in self._outdated for what in each))
            validity.warn(
                f"Of the {things} that an earlier version stored, {len(self._outdated):,} had to be computed again, "
                f"since this one corrects {corrected}. Numbers taken from the earlier results may differ."
            )

    def _stored(self, task: Task[Result]) -> Result | Redo[Result] | None:
        if (stored := task.checkpoints.load(task.key)) is None:
            return None
        result = from_json(task.result_type, stored.record)
        return (stored.revision < checkpoints.MODEL_REVISION and task.revised(result, stored.revision)) or result

    def _computed(self, tasks: Iterable[Task[Result]]) -> Iterator[tuple[Task[Result], Result | Failure]]:
        by_group: dict[Hashable, list[Task[Result]]] = defaultdict(list)
        for task in tasks:
            by_group[task.group].append(task)
        groups = [tuple(each) for each in by_group.values()]
        if not 1 < self.workers.width <= len(groups) / _GROUPS_FOR_A_WORKER:
            groups = [(task,) for group in groups for task in group]
        while groups:
            sent, groups = groups, []
            for group, results in self.workers.map(_attempt_all, sent):
                if not isinstance(results, Failure):
                    yield from zip(group, results, strict=True)
                elif len(group) == 1:
                    yield group[0], results
                else:
                    groups += [(task,) for task in group]  # Only the task that kills its worker should fail.


def _attempt_all(tasks: Sequence[Task[Result]]) -> list[Result | Failure]:
    return [attempt(task) for task in tasks]


def attempt(task: Task[Result]) -> Result | Failure:
    """Compute a task, and turn the faults that need not stop the others into a `Failure`."""
    try:
        return task.compute()
    except (InputError, ComputationError, np.linalg.LinAlgError) as error:
        return Failure(str(error) or type(error).__name__, of_input=isinstance(error, InputError))
    except MemoryError:
        return Failure("Memory ran out. Use fewer --workers.", of_machine=True)
