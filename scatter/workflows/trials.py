"""Running a recipe's quantum algorithms within their time budget, and measuring their errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from scatter.costs.prediction import infidelity_constants
from scatter.errors import InputError
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.qdrift import step_count
from scatter.methods.result import Result
from scatter.methods.settings import Averaging, Dyson, Method, ProductFormula, QDrift
from scatter.methods.simulate import estimated_seconds, simulate
from scatter.numerics.progress import Progress
from scatter.recipes.schema import Simulation
from scatter.workflows.limits import MAX_HOURS

_SAMPLED = {
    "qdrift": "lcu",
    "uniform": "lcu",
    "qdrift-lc": "lc",
    "qdrift-sparse": "sparse",
    "qdrift-whole": "whole",
}


def method_named(name: str, settings: Simulation, steps: int = 1) -> Method:
    """The method of one of a recipe's names."""
    if name in _SAMPLED:
        return QDrift(steps, settings.shots, settings.seed, model=_SAMPLED[name], rescaled=name != "uniform")
    if name.startswith("dyson"):
        return Dyson(settings.error, "sparse" if name == "dyson-sparse" else "lcu", rescaled=name != "dyson-plain")
    if name == "averaging":
        return Averaging(steps)
    return ProductFormula(int(name[len("product")]), steps, rescaled=name.endswith("-rescaled"))


def reference_error(settings: Simulation) -> float:
    """The exact state must be far better than what it is used to measure."""
    return float(np.clip(settings.error / 100, 1e-11, 1e-7))


@dataclass(frozen=True, eq=False)
class Trial:
    """A Hamiltonian with its initial and exact final states, against which methods are measured."""

    hamiltonian: PauliHamiltonian
    initial: np.ndarray
    exact: np.ndarray

    @cached_property
    def constants(self) -> dict[str, float]:
        """C in the predicted mean infidelity C / steps."""
        return dict(zip(("qdrift", "uniform"), infidelity_constants(self.hamiltonian, self.initial), strict=True))

    def seconds(self, method: Method) -> float:
        return estimated_seconds(self.hamiltonian, self.initial, method)

    def measure(self, method: Method, progress: Progress | None = None) -> tuple[dict[str, Any], Result]:
        """Run a method. `error` is the mean infidelity if it is random, and otherwise ‖ψ - ψ_exact‖."""
        result = simulate(self.hamiltonian, self.initial, method, progress)
        # The part orthogonal to the exact state keeps its digits where 1 - |overlap|² would not.
        infidelities = np.array(
            [np.linalg.norm(state - np.vdot(self.exact, state) * self.exact) ** 2 for state in result.states]
        )
        record: dict[str, Any] = {
            "label": "run",
            "steps": int(result.steps),
            "infidelity": float(infidelities.mean()),
        }
        if isinstance(method, QDrift):
            record["shots"], record["error"] = method.shots, record["infidelity"]
            record["infidelity_standard_error"] = float(infidelities.std(ddof=1) / np.sqrt(method.shots))
        else:
            record["error"] = float(np.linalg.norm(result.states[0] - self.exact))
        if result.bound is not None:
            record["diamond_bound"], record["infidelity_bound"] = (
                float(result.bound),
                min(1.0, result.bound / 2),
            )
        if isinstance(method, Dyson):
            record["success_probability"] = float(result.success_probability)
        return record | {"details": result.details}, result

    def attempt(
        self, name: str, settings: Simulation, progress: Progress | None = None
    ) -> tuple[dict[str, Any], Result | None]:
        """Aim for `settings.error`, or take its steps if it gives them. The record says what fell short."""
        method = method_named(name, settings, settings.steps or 1)
        record: dict[str, Any] = {"method": name, "frame": settings.frame}
        result: Result | None = None
        budget = f"the time budget of {settings.time_budget:g} s"
        if isinstance(method, Dyson):
            if (seconds := self.seconds(method)) > settings.time_budget:
                note = f"Not run: it takes about {seconds:.2g} s, over {budget}. Raise --time-budget."
                return record | {"label": "bound", "steps": None, "infidelity": None, "note": note}, None
            measured, result = self.measure(method, progress)
        elif settings.steps:
            if (hours := self.seconds(method) / 3600) > MAX_HOURS:
                raise InputError(
                    f"{settings.steps:.3g} steps of {name} would take about {hours:,.0f} hours of one core, and the "
                    f"limit is {MAX_HOURS}. Lower --steps or --shots."
                )
            measured, result = self.measure(method, progress)
        elif isinstance(method, QDrift):
            wanted, label = self._steps_for(name, method, settings.error)
            steps = max(1, min(wanted, int(settings.time_budget / self.seconds(method))))
            measured, result = self.measure(replace(method, steps=steps), progress)
            measured["steps_for_error"] = {"steps": wanted, "label": label}
            if steps < wanted:
                measured["note"] = (
                    f"An infidelity of {settings.error:g} takes {wanted:.3g} steps ({label}); {steps:.3g} fit {budget}."
                )
        else:
            steps, spent = 16, 0.0
            while True:
                method = method_named(name, settings, steps)
                measured, result = self.measure(method, progress)
                spent += self.seconds(method)
                if measured["error"] <= settings.error:
                    break
                if spent + self.seconds(method_named(name, settings, steps := 2 * steps)) > settings.time_budget:
                    measured["note"] = f"An error of {settings.error:g} takes more steps than fit {budget}."
                    break
        if name in ("qdrift", "uniform"):
            measured["predicted_infidelity"] = min(1.0, self.constants[name] / measured["steps"])
        return record | measured, result

    def _steps_for(self, name: str, method: QDrift, infidelity: float) -> tuple[int, str]:
        if name in ("qdrift", "uniform"):
            return max(1, ceil(self.constants[name] / infidelity)), "predicted"
        # The mean infidelity is at most half the diamond-norm distance.
        bounded = replace(method, steps=None, error=min(1.0, 2 * infidelity))
        return step_count(self.hamiltonian, self.initial, bounded), "bound"
