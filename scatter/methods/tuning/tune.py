"""The one way to run a named method towards an error. Runs, sweeps and the study's ranking all come here."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from scatter.errors import AccuracyWarning, InputError
from scatter.methods.catalogue import NamedMethod, Request, Tuning
from scatter.methods.tuning.doubling import Bisection, Doubling
from scatter.methods.tuning.pieces import TunedPieces
from scatter.methods.tuning.pilots import Pilots
from scatter.methods.tuning.sampling import BoundedSteps, PredictedSteps
from scatter.methods.tuning.search import Attempt, Sample, Search
from scatter.methods.tuning.series import OwnSteps
from scatter.methods.tuning.trial import Trial
from scatter.numerics import operations
from scatter.numerics.progress import Progress

_SEARCHES: dict[Tuning, type[Search]] = {
    Tuning.OWN: OwnSteps,
    Tuning.PREDICTION: PredictedSteps,
    Tuning.BOUND: BoundedSteps,
    Tuning.DOUBLING: Doubling,
    Tuning.BISECTION: Bisection,
    Tuning.PILOTS: Pilots,
    Tuning.PIECES: TunedPieces,
}
#: A random method has missed its error if its mean is above it by this many standard errors.
_SIGNIFICANT = 3
#: Steps that the user gives are refused if they would take more hours of one core than this.
_MAX_HOURS = 24


def aim(
    trial: Trial,
    named: NamedMethod,
    request: Request,
    seconds: float,
    fixed_steps: bool = False,
    progress: Progress | None = None,
) -> Attempt:
    """Run a method to the requested error within a time budget of so many `seconds`, and warn if it misses.

    With `fixed_steps` it runs for the request's steps instead, unless it is a method that chooses its own.
    """
    search = _SEARCHES[named.tuning](trial, named, request, seconds * operations.PER_SECOND, progress)
    if fixed_steps and named.tuning is not Tuning.OWN:
        if (hours := trial.work(named.build(request)) / operations.PER_SECOND / 3600) > _MAX_HOURS:
            raise InputError(
                f"{request.steps:.3g} steps of {named.name} would take about {hours:,.0f} hours of one core, and the "
                f"limit is {_MAX_HOURS}. Lower --steps or --shots."
            )
        return search.at_given_steps()
    attempt = search.aim()
    if miss := _miss(named.name, attempt, request.error):
        warnings.warn(miss, AccuracyWarning, stacklevel=2)
    return replace(attempt, requested_error=request.error)


def survey(trial: Trial, named: NamedMethod, request: Request, seconds: float) -> Iterator[Sample]:
    """Run a method at efforts on both sides of the requested error, within a time budget of so many `seconds`."""
    return _SEARCHES[named.tuning](trial, named, request, seconds * operations.PER_SECOND).survey()


def _miss(name: str, attempt: Attempt, error: float) -> str | None:
    """Say how the attempt fell short of `error`, if it did."""
    asked, found = f"{name} was asked for an error of {error:g}", attempt.measurement
    if found is None:
        return f"{asked}. {attempt.note}"
    # Predicted steps put the mean on the error itself, so half of all runs are a little above it.
    chance = 0.0 if attempt.note else _SIGNIFICANT * (found.infidelity_standard_error or 0.0)
    if found.error - chance <= error:
        return None
    remedy = f"{attempt.note} Raise --time-budget or --error." if attempt.note else "Raise --error, or give --steps."
    return f"{asked} and reached {found.error:.3g}. {remedy}"
