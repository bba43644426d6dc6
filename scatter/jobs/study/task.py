"""An experiment as a task of the runner."""

from dataclasses import dataclass, field
from typing import Any

from scatter.collision import validity
from scatter.errors import ComputationError, InputError
from scatter.jobs.corrections import corrected_since
from scatter.jobs.runner import Redo, Task
from scatter.jobs.study.experiments.experiment import Experiment
from scatter.recipes.recipe import Recipe
from scatter.storage.records.study import named_tables


@dataclass(frozen=True)
class ExperimentResult:
    """An experiment's rows by table, or why it was `refused`. The fields are the keys of its checkpoint.

    A refusal is stored, unlike a failure, since trying again would not help.
    """

    tables: dict[str, list[Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    refused: str | None = None


@dataclass(frozen=True, eq=False)
class ExperimentTask(Task[ExperimentResult]):
    """One `experiment` in the study of a `recipe`. If it is `essential`, its refusal is a failure."""

    result_type = ExperimentResult
    recipe: Recipe
    experiment: Experiment
    essential: bool = False

    @property
    def key(self) -> str:
        return self.experiment.key

    def compute(self) -> ExperimentResult:
        try:
            with validity.collected(repeat=False) as warnings:
                tables = self.experiment.run(self.recipe)
        except InputError as error:
            if self.essential:
                raise
            return ExperimentResult(refused=str(error))
        return ExperimentResult({name: list(rows) for name, rows in named_tables(tables).items()}, warnings)

    def revised(self, stored: ExperimentResult, revision: int) -> Redo[ExperimentResult] | None:
        if stored.refused:
            return Redo(self)  # An earlier version's limits were not ours.
        try:
            corrections = corrected_since(revision, self.experiment.values, self.experiment.subject(self.recipe))
        except (InputError, ComputationError):
            return Redo(self)  # Running it will say why it can no longer be made.
        return Redo(self, corrections) if corrections else None
