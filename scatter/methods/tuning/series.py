"""Tuning a method that chooses its own steps from a bound, as the Dyson series does.

That bound overstates the real error by far, so a survey measures each order and each number of time points. The two are
measured apart, since a sum over many points is slow to emulate: each order with its time integrals done exactly, and
each number of points at one order against that order's exact integrals. A setting's error is their sum.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from scatter.emulation.interaction_picture import MAX_CELLS, Cells, interaction_picture
from scatter.emulation.kernels.collocation import amplify
from scatter.hamiltonians.norms.kinds import rates
from scatter.methods.dyson import midpoints
from scatter.methods.dyson_plan import plan
from scatter.methods.tuning.search import BEYOND, Attempt, Sample, Search
from scatter.methods.tuning.trial import Trial, state_errors
from scatter.numerics import operations

_HIGHEST_ORDER, _MOST_POINTS = 8, 2**30
# The order at which the points are measured. Their error is in the series' first term, which every order has.
_POINTS_ORDER = 2
# Beyond the points that were summed, the error is taken to fall as this power of their number. It is the slowest that
# it can: that of a random walk, while the points are too far apart to follow the frame's phases.
_POINTS_EXPONENT = 0.5


class OwnSteps(Search):
    """The method is given the error, and is run if its own steps fit the budget."""

    def aim(self) -> Attempt:
        if self.affords(method := self.method(1)):
            return Attempt(self.measure(method))
        seconds = self.trial.work(method) / operations.PER_SECOND
        note = f"Not run: it takes about {seconds:.2g} s, over {self.budget_in_words}. Raise --time-budget."
        return Attempt(None, note=note)

    def survey(self) -> Iterator[Sample]:
        return iter(tuned_series(self.trial, self.named.rescaled, self.request.error / BEYOND, self.budget))


def tuned_series(trial: Trial, rescaled: bool, enough: float, budget: float) -> list[Sample]:
    """Measure every order and every power of two points, until each errs by under `enough` or the `budget` is spent."""
    emulation = _Emulation(trial, rescaled, enough / 10)
    orders: dict[int, np.ndarray] = {}
    for order in range(_POINTS_ORDER, _HIGHEST_ORDER + 1):
        if not emulation.fits(order, None, 2 * budget / 3):
            break
        orders[order] = emulation.state(order, None)
        if state_errors(_unit(orders[order]), trial.exact)[0] < enough:
            break
    if not orders or not emulation.plan.segments:
        return []
    if emulation.fits(1, None, 2 * budget / 3):
        orders[1] = emulation.state(1, None)

    by_points: dict[int, np.ndarray] = {}
    summed = 0
    for points in (2**power for power in count()):
        if emulation.fits(_POINTS_ORDER, points, budget):
            state = _unit(emulation.state(_POINTS_ORDER, points))
            by_points[summed := points] = np.array(state_errors(state, _unit(orders[_POINTS_ORDER])))
        elif summed:
            by_points[points] = by_points[summed] * (summed / points) ** _POINTS_EXPONENT
        if not by_points or by_points[points][0] < enough or points >= _MOST_POINTS:
            break

    found = []
    for order, state in sorted(orders.items()):
        success = min(float(np.vdot(state, state).real), 1.0)
        for points, own in by_points.items():
            error, without_phase = (own + state_errors(_unit(state), trial.exact)).tolist()
            chosen = replace(emulation.plan, order=order, points=points)
            found.append(
                Sample(
                    chosen.segments,
                    error,
                    without_phase,
                    series=chosen,
                    success_probability=success,
                    fitted=points > summed,
                )
            )
    # A series that fails more often than not would be amplified again, which is not priced.
    return [series for series in found if series.success_probability > 0.5]


def _unit(state: np.ndarray) -> np.ndarray:
    return state / np.linalg.norm(state)


class _Emulation:
    """The amplified series on the Dyson method's own segments. With `points` None its integrals are exact."""

    def __init__(self, trial: Trial, rescaled: bool, neglected: float) -> None:
        both = rates(trial.hamiltonian, "lcu")
        self._rate, self._dimension = (both.rescaled if rescaled else both.plain).profile, len(trial.initial)
        self._picture = interaction_picture(trial.hamiltonian, trial.initial, neglected)
        self._skipped, self._spent = self._picture.negligible(neglected), 0.0
        self.plan = plan(self._rate.l1, 0.0, 1.0)

    def fits(self, order: int, points: int | None, budget: float) -> bool:
        """Whether this run would end with all the runs so far within `budget` operations."""
        held = self.plan.segments * (points or 1)
        return held <= MAX_CELLS and self._spent + self._work(order, points) <= budget

    def state(self, order: int, points: int | None) -> np.ndarray:
        """Return the series' final state, whose squared norm is the probability of success."""
        self._spent += self._work(order, points)
        picture = self._picture
        if points is None:
            cells, firsts = picture.cells(self._rate.divide(self.plan.segments), self._skipped)
        else:
            cells, firsts = midpoints(picture, self._rate, replace(self.plan, points=points))
            kept = np.flatnonzero(~self._skipped[cells.intervals])
            cells, firsts = Cells(*(array[kept] for array in cells)), np.searchsorted(kept, firsts)
        return picture.leave(amplify(picture.arrays, cells, firsts, order, picture.state), self._dimension)[0]

    def _work(self, order: int, points: int | None) -> float:
        weights = np.diff(self._rate.clock(self._picture.arrays.edges))
        segments = self.plan.segments * weights[~self._skipped].sum() / (self._rate.l1 or 1.0)
        cells = segments * points if points else segments + self._picture.cell_counts(self._skipped).sum()
        return float(cells * operations.dyson_cell(len(self._picture.state), order))
