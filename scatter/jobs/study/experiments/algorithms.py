"""Experiments that run an algorithm, and measure its error against the exact state. Budgets are in seconds."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from scatter.errors import InputError
from scatter.hamiltonians.norms.profile import sum_profile
from scatter.jobs.corrections import Values
from scatter.jobs.ranking import REFERENCE_ERROR
from scatter.jobs.study.experiments.experiment import Experiment
from scatter.jobs.study.experiments.trial import trial_of
from scatter.methods.catalogue import METHODS, QDRIFT, UNIFORM, Request
from scatter.methods.exact import Exact
from scatter.methods.method import Method
from scatter.methods.product import ProductFormula
from scatter.methods.simulate import simulate
from scatter.methods.tuning.trial import Trial
from scatter.methods.window import shortest_window, window_gain, windowed
from scatter.numerics.operations import PER_SECOND
from scatter.recipes.recipe import Recipe
from scatter.storage.records.study import DysonRun, Prediction, ProductRun, SampledRun, Tables, Window


def _seconds(trial: Trial, method: Method) -> float:
    """Return the part of a time budget that the `method` uses up."""
    return method.seconds(trial.hamiltonian, trial.initial)


def _error_within(trial: Trial, window: tuple[float, float], tolerance: float) -> float:
    """The state's error, phase included, if V acts only within the `window`."""
    state = simulate(windowed(trial.hamiltonian, window), trial.initial, Exact(tolerance)).states[0]
    return float(np.linalg.norm(state - trial.exact))


@dataclass(frozen=True)
class Predictions(Experiment):
    """qDRIFT's predicted errors, and how far the exact state moves at all."""

    kind = "predictions"

    def run(self, recipe: Recipe) -> Tables:
        trial = trial_of(recipe)
        row = Prediction(
            qdrift=trial.constants[QDRIFT.name],
            uniform=trial.constants[UNIFORM.name],
            overlap_with_start=float(abs(np.vdot(trial.exact, trial.initial)) ** 2),
            error_without_v=_error_within(trial, (0.0, 0.0), 1e-6),
            reference_error=REFERENCE_ERROR,
        )
        return {"predictions": [row]}


@dataclass(frozen=True)
class Sampling(Experiment):
    """The run predicted to reach `infidelity`. Over the `budget` it is left out, or if `required` cut short."""

    kind = "sampling"
    values = Values.MODEL | Values.SAMPLING
    method: str
    infidelity: float
    shots: int
    budget: float
    required: bool

    def work(self, recipe: Recipe) -> float:
        """The runs that fit take up to twice the longest in all, which is counted once, with the required one."""
        return 2 * self.budget * PER_SECOND * self.required

    def run(self, recipe: Recipe) -> Tables:
        trial, named = trial_of(recipe), METHODS[self.method]
        steps = max(1, ceil(trial.constants[self.method] / self.infidelity))
        affordable = max(1, int(self.budget / _seconds(trial, named.build(Request(steps=1, shots=self.shots)))))
        if steps > affordable and not self.required:
            return {}
        steps = min(steps, affordable)
        measured = trial.compare(
            named.build(Request(steps=steps, shots=self.shots, seed=recipe.simulation.seed + steps))
        )
        row = SampledRun(
            method=self.method,
            steps=steps,
            shots=self.shots,
            infidelity=measured.infidelity,
            infidelity_standard_error=measured.infidelity_standard_error,
            infidelity_bound=measured.infidelity_bound,
            predicted_infidelity=trial.constants[self.method] / steps,
        )
        return {"sampling": [row]}


@dataclass(frozen=True)
class DysonSeries(Experiment):
    """The real error and the queries of a series that is asked for an `error`."""

    kind = "dyson"
    values = Values.MODEL | Values.DYSON
    method: str
    error: float
    budget: float

    def work(self, recipe: Recipe) -> float:
        return self.budget * PER_SECOND

    def run(self, recipe: Recipe) -> Tables:
        trial, method = trial_of(recipe), METHODS[self.method].build(Request(self.error))
        if (seconds := _seconds(trial, method)) > self.budget:
            raise InputError(f"It takes about {seconds:.2g} s, over this study's {self.budget:g} s a run.")
        measured = trial.compare(method)
        row = DysonRun(
            method=self.method,
            requested_error=self.error,
            queries=measured.result.details["queries"],
            steps=int(measured.result.steps),
            error=measured.error,
            diamond_bound=measured.result.bound,
            success_probability=measured.success_probability,
        )
        return {"dyson": [row]}


@dataclass(frozen=True)
class Product(Experiment):
    """A product formula's errors as its steps double, until the budget is spent or the exact state's is near."""

    kind = "product"
    values = Values.MODEL | Values.FORMULAS
    order: int
    rescaled: bool
    budget: float

    def work(self, recipe: Recipe) -> float:
        return self.budget * PER_SECOND

    def run(self, recipe: Recipe) -> Tables:
        trial, steps, found = trial_of(recipe), 2, []
        while True:
            error = trial.compare(ProductFormula(self.order, steps, self.rescaled)).error
            clock = "rescaled" if self.rescaled else "plain"
            found.append(ProductRun(order=self.order, clock=clock, steps=steps, error=error))
            # Nothing is learnt while the state is simply wrong.
            steps *= 8 if error > 1 and steps < 1000 else 2
            # All the runs so far took about as long as the next will.
            seconds = 2 * _seconds(trial, ProductFormula(self.order, steps, self.rescaled))
            if error <= 1e3 * REFERENCE_ERROR or seconds >= self.budget:
                return {"product": found}


@dataclass(frozen=True)
class MeasuredWindow(Experiment):
    """The shortest window in which the exact state keeps to the error, found in some `rounds` of bisection."""

    kind = "measured_window"
    rounds: int

    def run(self, recipe: Recipe) -> Tables:
        trial, allowed = trial_of(recipe), recipe.simulation.error / 4
        profile = sum_profile(trial.hamiltonian.coefficients)
        # How much of the L1 norm may be dropped, and how much may not.
        safe, unsafe, error = min(allowed, profile.l1), profile.l1, None
        for _ in range(self.rounds):
            dropped = float(np.sqrt(safe * unsafe))
            if (miss := _error_within(trial, shortest_window(profile, dropped), allowed / 100)) <= allowed:
                safe, error = dropped, miss
            else:
                unsafe = dropped
        start, stop = shortest_window(profile, safe)
        gain = window_gain(profile, (start, stop))
        return {"window": [Window(start=start, stop=stop, state_error=error, window_gain=gain)]}
