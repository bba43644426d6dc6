"""The experiments behind the two rankings: Toffoli gates at a measured error, and at a guaranteed one.

Each works on the study's own collision or on a shipped one, in the study's frame. Budgets are time budgets in seconds.
"""

from dataclasses import dataclass

from scatter.costs.pricing import table
from scatter.jobs.corrections import Values
from scatter.jobs.ranking import measured_runs
from scatter.jobs.study.experiments.experiment import Experiment, prepared, sizes_at
from scatter.jobs.study.experiments.trial import trial_of
from scatter.methods.catalogue import METHODS, Request
from scatter.numerics.operations import PER_SECOND
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.storage.records.study import GuaranteedCost, Tables

_GUARANTEED_ERRORS = (1e-1, 1e-2, 1e-3, 1e-4)


@dataclass(frozen=True)
class _OnACollision(Experiment):
    """`collision` is a shipped recipe's name, or empty for the study's own."""

    collision: str

    @property
    def is_about_another_pair(self) -> bool:
        return bool(self.collision)

    def subject(self, recipe: Recipe) -> Recipe:
        if not self.collision:
            return recipe
        return load_recipe(self.collision, {"simulation.frame": recipe.simulation.frame})


@dataclass(frozen=True)
class Guaranteed(_OnACollision):
    """Every priced method's Toffoli gates in its cheapest model, at a range of guaranteed errors."""

    kind = "guaranteed"
    values = Values.MODEL | Values.GATES

    def run(self, recipe: Recipe) -> Tables:
        subject, best = self.subject(recipe), {}
        for error in sorted({*_GUARANTEED_ERRORS, recipe.simulation.error}, reverse=True):
            sizes = sizes_at(subject, error)[subject.simulation.frame]
            # Qubitization of the whole trajectory needs no frame, and has its rows in the lab frame's table.
            walks = [cost for cost in table(sizes.in_the_lab, error) if cost.method.startswith("qubitization")]
            priced = (cost for cost in (*table(sizes, error), *walks) if cost.toffolis and cost.error == error)
            for cost in sorted(priced, key=lambda cost: cost.toffolis or 0, reverse=True):
                best[cost.method, error] = GuaranteedCost(
                    collision=subject.name,
                    method=cost.method,
                    model=cost.model,
                    error=error,
                    toffolis=cost.toffolis or 0,
                )
        return {"guaranteed": list(best.values())} if best else {}


@dataclass(frozen=True)
class Measured(_OnACollision):
    """One `method`'s errors and Toffoli gates as its effort grows, until the `budget` is spent."""

    kind = "measured"
    values = Values.ALL
    method: str
    budget: float

    def work(self, recipe: Recipe) -> float:
        return self.budget * PER_SECOND

    def run(self, recipe: Recipe) -> Tables:
        subject, request = self.subject(recipe), Request(recipe.simulation.error, seed=recipe.simulation.seed)
        trial, sizes = trial_of(subject), prepared(subject).sizes(subject.simulation.frame)
        rows = measured_runs(trial, sizes, METHODS[self.method], request, self.budget, subject.name)
        return {"measured": rows} if rows else {}
