"""Getting each point that a sweep's integrals want: from its checkpoint, or else from a worker."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from scatter.errors import InputError
from scatter.recipes.recipe import Recipe
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.folders import Claim
from scatter.workflows.corrections import Corrections, Values
from scatter.workflows.prepare import Reporter
from scatter.workflows.sweep.line import Line
from scatter.workflows.sweep.points import Angles, Point, PointResult
from scatter.workflows.sweep.worker_task import PointTask, compute_points
from scatter.workflows.workers import Failure, Workers

#: The number of points is not known in advance. This is what a typical integral takes.
_TYPICAL_POINTS = 50
#: Points are sent in groups only if each worker still gets this many of them.
_GROUPS_FOR_A_WORKER = 4


@dataclass(frozen=True)
class SpinSweep:
    """A sweep's part of one total spin: the `recipe` that states it, and its own `checkpoints`."""

    recipe: Recipe
    checkpoints: Checkpoints


def too_many(recipe: Recipe) -> InputError:
    return InputError(
        f"This sweep needs more than sweep.max_points = {recipe.sweep.max_points:,} points. Raise that limit, or ask "
        "for fewer energies or orientations, or a looser --tolerance. Finished points are kept."
    )


@dataclass
class Driver:
    """Integrates a sweep's lines, which are `total_lines` in all, and counts their points.

    A point is `resumed` if its probabilities came from a checkpoint, and otherwise `computed`. For each whose
    checkpoint was outdated, `outdated` holds the corrections that made it so.
    """

    recipe: Recipe
    spins: Mapping[int, SpinSweep]
    corrections: Corrections
    claim: Claim
    workers: Workers
    reporter: Reporter | None
    total_lines: int
    computed: int = field(default=0, init=False)
    resumed: int = field(default=0, init=False)
    outdated: list[list[str]] = field(default_factory=list, init=False)
    _finished_lines: int = field(default=0, init=False)

    def integrate(self, batch: Sequence[Line]) -> None:
        """Refine these lines until each has converged or failed."""
        while wanted := [(line, point) for line in batch for point in line.wanted()]:
            if self.computed + self.resumed + len(wanted) > self.recipe.sweep.max_points:
                raise too_many(self.recipe)
            lines = {task: line for line, point in wanted if (task := self._resume(line, point))}
            for task, result in self._computed(lines):
                self._take(lines[task], task, result)
                if self.reporter:
                    done = sum(min(len(line.results) / _TYPICAL_POINTS, 0.95) for line in batch)
                    self.reporter("points", (self._finished_lines + done) / self.total_lines)
            for line in batch:
                if not line.failures:
                    line.quadrature.refine()
        self._finished_lines += len(batch)

    def _resume(self, line: Line, point: Point) -> PointTask | None:
        """Give the line its stored point, or return what is left to do for it."""
        part = self.spins[line.spin]
        if (stored := part.checkpoints.load(point.key)) is None:
            return PointTask(part.recipe, point)
        if reasons := self.corrections.since(stored.revision, Values.of_method(self.recipe.simulation.methods[0])):
            self.outdated.append(reasons)
            return PointTask(part.recipe, point)
        result = PointResult.from_stored(stored.record)
        if self.corrections.since(stored.revision, Values.GATES):
            return PointTask(part.recipe, point, kept=result)
        line.take(point.impact_parameter, result)
        self.resumed += 1
        return None

    def _take(self, line: Line, task: PointTask, result: PointResult | Failure) -> None:
        if not isinstance(result, Failure):
            self.claim.mark()
            self.spins[line.spin].checkpoints.save(task.point.key, result.stored())
        line.take(task.point.impact_parameter, result)
        if task.kept:
            self.resumed += 1
        else:
            self.computed += 1

    def _computed(self, lines: Mapping[PointTask, Line]) -> Iterator[tuple[PointTask, PointResult | Failure]]:
        """Points that differ in speed alone follow each other, since on a straight line they share their integrals."""

        def geometry(task: PointTask) -> tuple[int, tuple[Angles, Angles], float]:
            return lines[task].spin, task.point.orientations, task.point.impact_parameter

        groups = [tuple(tasks) for _, tasks in groupby(sorted(lines, key=geometry), geometry)]
        if (
            self.recipe.collision.trajectory != "straight"
            or not 1 < self.workers.width <= len(groups) / _GROUPS_FOR_A_WORKER
        ):
            groups = [(task,) for group in groups for task in group]
        while groups:
            sent, groups = groups, []
            for group, results in self.workers.map(compute_points, sent):
                if not isinstance(results, Failure):
                    yield from zip(group, results, strict=True)
                elif len(group) == 1:
                    yield group[0], results
                else:
                    groups += [(task,) for task in group]  # Only the point that kills its worker should fail.
