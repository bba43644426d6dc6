"""Getting each experiment's result: from its checkpoint, or else from a worker."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache, partial

from scatter import readable
from scatter.errors import ComputationError, InputError
from scatter.recipes.recipe import Recipe
from scatter.storage.checkpoints import MODEL_REVISION, Checkpoints
from scatter.storage.folders import Claim
from scatter.workflows import validity
from scatter.workflows.corrections import Corrections
from scatter.workflows.partners import partners
from scatter.workflows.prepare import Reporter
from scatter.workflows.study.experiments.experiment import Experiment
from scatter.workflows.study.records import Tables
from scatter.workflows.workers import Failure, Workers

_LONG_SECONDS = 30.0
_REPORT_SECONDS = 15.0


@dataclass(frozen=True)
class Finished:
    """An experiment's rows. Its fields are the keys of its checkpoint."""

    tables: Tables
    warnings: list[str]


@dataclass(frozen=True)
class Refusal:
    """An experiment that cannot be made. Unlike a `Failure` it is stored, since trying again would not help."""

    reason: str


Result = Finished | Refusal | Failure


def attempt(recipe: Recipe, experiment: Experiment) -> Result:
    """All that a worker runs."""
    try:
        with validity.collected(repeat=False) as warnings:
            tables = experiment.run(recipe)
    except InputError as error:
        return Refusal(str(error))
    except (ComputationError, MemoryError) as error:
        return Failure(str(error) or "Memory ran out.")
    return Finished(tables, warnings)


@lru_cache(maxsize=1)
def _corrections(recipe: Recipe) -> Corrections:
    with validity.collected(repeat=False):
        return Corrections.of(recipe, partners(recipe).system.fragments)


@dataclass
class Driver:
    """For each experiment whose checkpoint was outdated, `outdated` holds the corrections that made it so."""

    recipe: Recipe
    claim: Claim
    workers: Workers
    reporter: Reporter | None
    outdated: list[list[str]] = field(default_factory=list, init=False)

    @property
    def _checkpoints(self) -> Checkpoints:
        return Checkpoints(self.claim.folder / "checkpoints", self.claim.job.fingerprint)

    def results(self, plan: Sequence[Experiment]) -> list[Result]:
        """In the plan's order. Its first experiment runs alone: if that fails, so would all the rest."""
        found: dict[str, Result] = {each.key: stored for each in plan if (stored := self._stored(each))}
        self._announce([each for each in plan if each.key not in found])
        for group in (plan[:1], plan[1:]):
            missing = [each for each in group if each.key not in found]
            for experiment, result in self.workers.map(partial(attempt, self.recipe), missing):
                if experiment is plan[0] and not isinstance(result, Finished):
                    raise (InputError if isinstance(result, Refusal) else ComputationError)(result.reason)
                found[experiment.key] = result
                self._store(experiment, result)
                if self.reporter:
                    self.reporter("experiments", len(found) / len(plan))
        return [found[each.key] for each in plan]

    def _announce(self, missing: Sequence[Experiment]) -> None:
        """Log how long the work takes, if that is long. Cheap collisions stay well within their budgets."""
        logger = logging.getLogger(__name__)
        if not missing or not logger.isEnabledFor(logging.INFO):
            return
        with validity.collected(repeat=False):
            each = [experiment.seconds(self.recipe) for experiment in missing]
        if (seconds := _REPORT_SECONDS + max(sum(each) / self.workers.width, *each)) > _LONG_SECONDS:
            logger.info(f"{len(missing)} experiment(s) to make: up to about {readable.duration(seconds)}.")

    def _store(self, experiment: Experiment, result: Result) -> None:
        if not isinstance(result, Failure):
            self.claim.mark()
            record = {"refused": result.reason} if isinstance(result, Refusal) else asdict(result)
            self._checkpoints.save(experiment.key, record)

    def _stored(self, experiment: Experiment) -> Finished | Refusal | None:
        if (stored := self._checkpoints.load(experiment.key)) is None:
            return None
        result = Refusal(stored.record["refused"]) if "refused" in stored.record else Finished(**stored.record)
        if stored.revision == MODEL_REVISION:
            return result
        if isinstance(result, Refusal):
            return None  # An earlier version's limits were not ours.
        try:
            reasons = _corrections(experiment.subject(self.recipe)).since(stored.revision, experiment.values)
        except (InputError, ComputationError):
            return None  # Running it will say why it can no longer be made.
        if reasons:
            self.outdated.append(reasons)
        return None if reasons else result
