"""Tuning any methods to one measured error, and pricing their runs. The study's ranking makes its runs here too."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf, nan
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from scatter.collision.algorithms import trial_on
from scatter.collision.collision import Collision
from scatter.costs.dyson import price_dyson
from scatter.costs.measured import SYNTHESIS_SHARE
from scatter.costs.measurement import Sizes, measure
from scatter.costs.qubitization import price_walk
from scatter.costs.rotations import price_rotations
from scatter.errors import AccuracyWarning, InputError
from scatter.hamiltonians.models import Hamiltonian, in_strings
from scatter.hamiltonians.time_unit import in_moderate_units
from scatter.jobs import limits
from scatter.methods.catalogue import QDRIFT, NamedMethod, Request, Tuning
from scatter.methods.checks import check_count, check_state
from scatter.methods.exact import Exact
from scatter.methods.method import Method
from scatter.methods.simulate import simulate
from scatter.methods.tuning.given import GivenMethod, row_of
from scatter.methods.tuning.search import WITH_PHASE, WITHOUT_PHASE, Sample
from scatter.methods.tuning.trial import Trial
from scatter.methods.tuning.tune import survey
from scatter.reports.ranking import Ranking
from scatter.reports.words import FRAME_NAMES
from scatter.storage.records.study import MeasuredCost

#: The error to which the exact state is evolved.
REFERENCE_ERROR = 1e-9
#: The errors at which methods can be ranked: well above the exact state's, and where methods have begun to converge.
_ERRORS = 1e-7, 0.3


def rank(
    problem: Collision | Hamiltonian,
    methods: Sequence[str | Method] | Mapping[str, str | Method],
    *,
    state: ArrayLike | None = None,
    frame: str | None = None,
    error: float = 0.01,
    phase: bool = True,
    time_budget: float = 10.0,
    seed: int = 0,
) -> Ranking:
    """Tune methods to one measured error, and rank them by their Toffoli gates.

    Each method is run with more and more steps, and its final state is compared with the exact one. Its steps and
    Toffolis at the error are read from those runs, so they are measured and not guaranteed.

    Args:
        problem: A `Collision` from `prepare`, or a `PauliHamiltonian`.
        methods: A list of `Method` objects, whose own `steps` are ignored, and of names such as "dyson". Any name from
            `scatter list` will do, except "exact" and "dyson-sparse". To label your methods, give a dictionary.
        state: The initial state, for a Hamiltonian. A collision has its own.
        frame: A collision's frame; by default "coulomb". A Hamiltonian is taken in its own.
        error: The distance ‖ψ - ψ_exact‖, from 1e-7 to 0.3. For a random method it is the root mean square over shots.
        phase: Whether the state's global phase counts. If not, the error is the square root of the infidelity.
        time_budget: The seconds that each method's runs may take. They are counted as work, and no clock is read.
        seed: The seed of the random methods.

    Returns:
        A ranking, which prints as a table. Its `table()` has a dictionary for each method, cheapest first, with the
        keys "method", "steps", "toffolis" and "extrapolated". A method that came nowhere near the error has None for
        both numbers, and draws a warning. Its `runs()` has a dictionary for each run, with "method", "steps", "error"
        and "toffolis". Its `figure()` draws those runs with Matplotlib.
    """
    rows, request = _rows_of(methods), Request(_within("error", error, *_ERRORS), seed=check_count("seed", seed, 0))
    budget, runs = _within("time_budget", time_budget, 0.0, inf), []
    if isinstance(problem, Collision):
        if state is not None:
            raise InputError("A collision has its own initial state. Leave out state, or rank on its hamiltonian().")
        frame = frame or "coulomb"
        trial, sizes = collision_trial(problem, frame), problem.sizes(frame)
        subject = f"{problem.recipe.name}, {FRAME_NAMES[frame]} frame"
    else:
        trial = _hamiltonian_trial(problem, state, frame)
        subject = f"A Hamiltonian on {trial.hamiltonian.qubits} qubits"
        sizes = measure(in_moderate_units(trial.hamiltonian))
    # A user's method may have settings in the Hamiltonian's own unit of time.
    moderate = replace(trial, hamiltonian=in_moderate_units(trial.hamiltonian))
    for row in rows:
        runs += measured_runs(trial if isinstance(row, GivenMethod) else moderate, sizes, row, request, budget)
    ranking = Ranking(subject, [row.name for row in rows], runs, WITH_PHASE if phase else WITHOUT_PHASE, request.error)
    _warn_of_gaps(ranking, request.error, budget)
    return ranking


def collision_trial(collision: Collision, frame: str) -> Trial:
    """Put a collision on qubits in a `frame`, with the exact final state against which methods are measured."""
    limits.check_methods(collision.recipe, QDRIFT.name)
    final = collision.evolve(np.array([collision.trajectory.duration]), REFERENCE_ERROR)[0]
    return trial_on(collision, frame, final, REFERENCE_ERROR)


def measured_runs(
    trial: Trial, sizes: Sizes, named: NamedMethod, request: Request, seconds: float, collision: str = ""
) -> list[MeasuredCost]:
    """Run a method at efforts on both sides of the requested error, within a time budget, and price each run."""
    rows = []
    for sample in survey(trial, named, request, seconds):
        toffolis, frame_calls = _price(sizes, named, sample, SYNTHESIS_SHARE * request.error)
        row = MeasuredCost(
            collision=collision,
            method=named.name,
            tuned_for=sample.tuned_for,
            steps=sample.steps,
            rotations=sample.rotations,
            frame_calls=frame_calls,
            order=sample.series.order if sample.series else None,
            points=sample.series.points if sample.series else None,
            fitted=sample.fitted,
            error=sample.error,
            error_without_phase=sample.error_without_phase,
            # A run is repeated until the measurements of its ancillas succeed.
            toffolis=toffolis / sample.success_probability,
        )
        rows.append(row)
    return rows


def _price(sizes: Sizes, named: NamedMethod, sample: Sample, synthesis: float) -> tuple[float, float]:
    """Return a run's Toffolis, which are NaN if it has no price, and its calls of the frame."""
    if sample.series:
        cost = price_dyson(sizes, synthesis, named.rescaled, plan=sample.series)
        return cost.toffolis or 0, cost.frame_calls or 0
    if named.tuning is Tuning.PIECES:
        cost = price_walk(sizes, sample.details, synthesis)
        return cost.toffolis or 0, cost.frame_calls or 0
    if sample.rotations is None and "toffolis" not in sample.details:
        return nan, sample.frame_calls
    # The price of rotations does not depend on which method made them.
    cost = price_rotations(sizes, QDRIFT.name, sample.rotations or 0, sample.frame_calls, synthesis)
    return (cost.toffolis or 0) + sample.details.get("toffolis", 0), sample.frame_calls


def _rows_of(methods: object) -> list[NamedMethod]:
    if isinstance(methods, Mapping):
        rows = [row_of(method, str(label)) for label, method in methods.items()]
    else:
        rows = [row_of(method) for method in methods] if isinstance(methods, list | tuple) else []
    if not rows:
        raise InputError("Give a list of methods after the problem, such as ['dyson', MyMethod(steps=1)].")
    names = [row.name for row in rows]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"{repeated[0]} is listed twice. Name your own methods in a dictionary: {{'a': ..., 'b': ...}}."
        )
    return rows


def _within(name: str, value: object, least: float, limit: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= limit or value == inf:
        allowed = f"from {least:g} to {limit:g}" if limit < inf else "of seconds"
        raise InputError(f"{name} is {value!r}. Give a number {allowed}.")
    return float(value)


def _hamiltonian_trial(hamiltonian: Hamiltonian, state: ArrayLike | None, frame: str | None) -> Trial:
    if not isinstance(hamiltonian, Hamiltonian) or (pauli := in_strings(hamiltonian)) is None:
        raise InputError(
            f"Methods cannot be ranked on a {type(hamiltonian).__name__}. Give a PauliHamiltonian, or a collision from "
            "scatter.prepare."
        )
    if state is None:
        raise InputError("A Hamiltonian needs an initial state. Give state=..., or rank on the collision itself.")
    if frame is not None:
        raise InputError("A Hamiltonian is already in its frame. Leave out frame, or rank on the collision itself.")
    initial = check_state(pauli, state)
    exact = simulate(pauli, initial, Exact(REFERENCE_ERROR)).states[0]
    return Trial(pauli, initial, exact, exact_error=REFERENCE_ERROR)


def _warn_of_gaps(ranking: Ranking, error: float, budget: float) -> None:
    for row in ranking.table():
        if row["steps"] is None:
            errors = [run["error"] for run in ranking.runs() if run["method"] == row["method"]]
            found = f"Its least error was {min(errors):.2g}" if errors else "No run of it fitted"
            warnings.warn(
                f"{row['method']} did not reach an error of {error:g}, and its runs cannot be extrapolated to it. "
                f"{found} in the time budget of {budget:g} s. "
                "Raise time_budget or error, or check that the method converges.",
                AccuracyWarning,
                stacklevel=3,
            )
