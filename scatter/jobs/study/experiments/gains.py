"""Experiments that need no state: norms, their gains and costs, for the study's collision and for others."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from scatter.collision.collision import Collision
from scatter.collision.partners import partners
from scatter.costs.comparison import Comparison
from scatter.costs.cost import Cost
from scatter.errors import InputError
from scatter.hamiltonians.norms.profile import Profile
from scatter.jobs.corrections import Values
from scatter.jobs.plan import plan_run
from scatter.jobs.prepare import prepare
from scatter.jobs.study.experiments.experiment import Experiment, prepared, rows, sizes_at
from scatter.methods.window import shortest_window, window_gain
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.recipes.units import kev_per_u
from scatter.storage.records.study import (
    ClockTick,
    FrameCost,
    FrameGains,
    Gains,
    NormPoint,
    PairRow,
    Ratios,
    ScanPoint,
    Tables,
)

MAX_SCANNED_QUBITS = 60
_COST_ERRORS = [10.0**-power for power in (1, 2, 4, 6, 8)]
_CLOCK_TICKS = 40


def _gains(profile: Profile, error: float) -> Gains:
    """Compute the L∞/L1 gains. The window takes half the diamond-norm `error`: a quarter in the spectral norm."""
    return Gains(
        l1=profile.l1,
        linf=profile.linf,
        gain=profile.linf / profile.l1 if profile.l1 else 1.0,
        window_gain=window_gain(profile, shortest_window(profile, error / 4)),
    )


def _cost_row(frame: str, cost: Cost) -> FrameCost:
    """Make a table's row of a cost, without the breakdowns, which no cell can hold."""
    counts = {name: value for name, value in vars(cost).items() if name not in ("parts", "budget", "worksheet")}
    return cast(FrameCost, {"frame": frame} | counts)


def _ratios(error: float, prices: Comparison) -> Ratios:
    return Ratios(
        error=error,
        rescaling=prices.rescaling,
        adapting=prices.adapting,
        paper_over_best=prices.paper_over_best,
        best_method=prices.best().row.method,
        best_toffolis=prices.best().toffolis,
        paper_toffolis=prices.paper.toffolis,
    )


def _small_enough(recipe: Recipe) -> Collision:
    if (qubits := partners(recipe).system.layout.qubits) > MAX_SCANNED_QUBITS:
        raise InputError(f"It has {qubits} qubits, and a study goes up to {MAX_SCANNED_QUBITS}.")
    return prepare(recipe)


@dataclass(frozen=True)
class NormsAndCosts(Experiment):
    """Tabulates each frame's λ(t), gains and rescaled time, and every method's costs at a range of errors."""

    kind = "norms"
    values = Values.MODEL | Values.GATES

    def run(self, recipe: Recipe) -> Tables:
        collision, tables = prepared(recipe), Tables(norms=[], gains=[], clock=[], costs=[], comparison=[])
        times = np.union1d(np.linspace(0, collision.trajectory.duration, 1200), collision.path.integrals.nodes())
        shares = (np.arange(_CLOCK_TICKS) + 0.5) / _CLOCK_TICKS
        for frame in collision.norms.frames:
            norms = collision.norms.frames[frame]
            profile, gains = norms.profile, _gains(norms.profile, recipe.simulation.error)
            tables["norms"] += rows(NormPoint, frame=frame, time=times, norm=profile(times))
            tables["gains"].append(FrameGains(frame=frame, qubits=norms.qubits, terms=norms.strings, **gains))
            tables["clock"] += rows(ClockTick, frame=frame, time=profile.inverse_clock(shares * profile.l1))
        for error in sorted({*_COST_ERRORS, recipe.simulation.error}, reverse=True):
            prices = Comparison.at(sizes_at(recipe, error), error)
            # Round-off in the integrals sets a floor on the error that a long trajectory can guarantee.
            if prices.best().row.error == error or error == recipe.simulation.error:
                priced = ((frame, cost) for frame, costs in prices.rows.items() for cost in costs)
                tables["costs"] += [_cost_row(frame, cost) for frame, cost in priced]
                tables["comparison"].append(_ratios(error, prices))
        return tables


@dataclass(frozen=True)
class Scan(Experiment):
    """The gains where a `variable` has another `value`, which these `changes` to the recipe give it."""

    kind = "scan"
    variable: str
    value: float | str
    changes: dict[str, str]

    def subject(self, recipe: Recipe) -> Recipe:
        """Return the recipe at this value of the scan. A trajectory that changes runs all the way in and out."""
        document = recipe.resolved()
        if self.variable != "basis":
            document["collision"].pop("duration", None)
        return load_recipe(document, self.changes)

    def run(self, recipe: Recipe) -> Tables:
        collision, points = _small_enough(self.subject(recipe)), []
        for frame in collision.norms.frames:
            point = ScanPoint(
                variable=self.variable,
                value=self.value,
                trajectory=collision.trajectory.kind,
                qubits=collision.path.layout.qubits,
                impact_parameter=collision.recipe.collision.impact_parameter,
                frame=frame,
                **_gains(collision.norms.frames[frame].profile, recipe.simulation.error),
            )
            points.append(point)
        return {"scans": points}


@dataclass(frozen=True)
class OtherPair(Experiment):
    """The gains and the cheapest method of the shipped recipe of that `name`, at the study's error."""

    kind = "other_pair"
    values = Values.MODEL | Values.GATES
    name: str

    @property
    def is_about_another_pair(self) -> bool:
        return True

    def subject(self, recipe: Recipe) -> Recipe:
        other = load_recipe(self.name)
        return other if other.qubits is None else plan_run(other).recipe

    def run(self, recipe: Recipe) -> Tables:
        other, error = self.subject(recipe), recipe.simulation.error
        collision = _small_enough(other)
        gains = {frame: _gains(norms.profile, error) for frame, norms in collision.norms.frames.items()}
        prices = Comparison.at({frame: collision.sizes(frame) for frame in gains}, error)
        best_frame, cost = prices.best()
        row = PairRow(
            recipe=self.name,
            pair=f"{other.projectile.species.name} on {other.target.species.name}",
            energy_kev_per_u=kev_per_u(other.speed),
            qubits=collision.path.layout.qubits,
            gain_lab=gains["lab"]["gain"],
            gain_interaction=gains["interaction"]["gain"],
            gain_coulomb=gains["coulomb"]["gain"],
            l1_coulomb=gains["coulomb"]["l1"],
            window_gain_coulomb=gains["coulomb"]["window_gain"],
            cheapest=f"{cost.method}, {best_frame}",
            total_gates=cost.total_gates or 0,
            toffolis=cost.toffolis or 0,
            rescaling=prices.rescaling,
            adapting=prices.adapting,
            paper_over_best=prices.paper_over_best,
        )
        return {"pairs": [row]}
