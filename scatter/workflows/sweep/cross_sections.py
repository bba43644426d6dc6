"""From a sweep's points to cross sections, their errors and their costs."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from math import sqrt
from typing import Any

import numpy as np

from scatter import shipped
from scatter.recipes.recipe import Recipe
from scatter.recipes.units import convert, kev_per_u
from scatter.workflows import validity
from scatter.workflows.rows import column, distinct, where
from scatter.workflows.sweep.quadrature import Quadrature
from scatter.workflows.sweep.worker_task import STATE_ERROR, Angles


def rounded_energy(speed: float) -> float:
    return float(f"{kev_per_u(speed):.10g}")


@dataclass
class Line:
    """The points of one speed and one orientation (the `index`-th), by impact parameter."""

    speed: float
    index: int
    orientations: tuple[Angles, Angles]
    quadrature: Quadrature
    records: dict[float, dict[str, Any]] = field(default_factory=dict)
    failures: dict[float, str] = field(default_factory=dict)

    def take(self, impact_parameter: float, record: dict[str, Any]) -> None:
        if "failure" in record:
            self.failures[impact_parameter] = record["failure"]
            return
        self.records[impact_parameter] = record
        # The exact probabilities steer the refinement: a sampled method's noise would never converge.
        self.quadrature.samples[impact_parameter] = record["exact"]
        self.quadrature.controlled.update(name for name in record["exact"] if ":" not in name)

    def cross_sections(self) -> dict[str, tuple[float, float]]:
        """(σ, error) of each channel, in bohr².

        The error adds the quadrature's, the state's tolerance, the whole share of points that had to be
        shifted, and a quantum algorithm's distance from the exact result.
        """
        weights, found = self.quadrature.weights(), {}
        points = [(weights[b], self.records[b]) for b in sorted(self.records)]
        for name in {name for _, record in points for key in ("exact", "simulated") for name in record.get(key, ())}:
            exact = self.quadrature.value(name)
            sigma = sum(weight * record.get("simulated", record["exact"]).get(name, 0.0) for weight, record in points)
            error = self.quadrature.error(name) + abs(sigma - exact)
            for weight, record in points:
                probability = record["exact"].get(name, 0.0)
                error += weight * (2 * STATE_ERROR * sqrt(probability) + probability * bool(record["shift"]))
            found[name] = sigma, error
        return found


class Tally:
    """What is kept of each finished line."""

    def __init__(self, recipe: Recipe, orientations: int) -> None:
        self.recipe, self.orientations = recipe, orientations
        self.lines: dict[float, list[dict[str, tuple[float, float]]]] = defaultdict(list)
        self.points: list[dict[str, Any]] = []
        self.failures: list[dict[str, Any]] = []
        self.gates: dict[float, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.messages: dict[str, None] = {}

    def add(self, line: Line) -> None:
        place = {"energy_kev_per_u": rounded_energy(line.speed), "orientation": line.index}
        self.failures += [place | {"impact_parameter": b, "reason": why} for b, why in sorted(line.failures.items())]
        for b, record in sorted(line.records.items()):
            row = place | {"impact_parameter": b, "shift": record["shift"]}
            probabilities = record.get("simulated", record["exact"])
            row |= {f"probability_{name}": value for name, value in probabilities.items() if ":" not in name}
            row |= {f"{key}_{frame}": value for frame, norms in record["norms"].items() for key, value in norms.items()}
            for method, gates in record["total_gates"].items():
                row[f"gates_bound_{method}"] = gates
                self.gates[line.speed][method] += gates
            self.points.append(row)
            self.messages |= dict.fromkeys(record["warnings"])
        if not line.failures:
            self.lines[line.speed].append(line.cross_sections())
            if any(line.quadrature.error(name) > allowed for name, allowed in line.quadrature.allowed().items()):
                message = (
                    f"At {rounded_energy(line.speed):g} keV/u the integral over impact parameters did not reach the "
                    "tolerance; error_cm2 says how far it got. If its range was the limit, raise --separation."
                )
                validity.warn(message)

    def summary(self) -> dict[str, Any]:
        recipe, costs = self.recipe, []
        rows: list[dict[str, Any]] = []
        # Points warn alike but for their numbers, so one of each wording is enough.
        for message in {re.sub(r"[\d.e+-]+", "", message): message for message in self.messages}.values():
            validity.warn(message)
        for speed, lines in self.lines.items():
            if len(lines) < self.orientations:
                continue
            costs.append({"energy_kev_per_u": rounded_energy(speed), "label": "bound", **self.gates[speed]})
            for name in sorted({name for line in lines for name in line}):
                sigmas, errors = np.transpose([line.get(name, (0.0, 0.0)) for line in lines])
                spread = 0.0
                if len(lines) > 1 and recipe.sweep.orientations == 1:
                    # Even steps about the beam converge fast, and every other one shows how far they have.
                    spread = abs(sigmas[::2].mean() - sigmas.mean())
                elif len(lines) > 1:
                    spread = sigmas.std(ddof=1) / sqrt(len(lines))
                sigma, error = (float(convert(value, "cm2")) for value in (sigmas.mean(), errors.mean() + spread))
                rows.append(
                    {
                        "energy_kev_per_u": rounded_energy(speed),
                        "channel": name,
                        "sigma_cm2": sigma,
                        "error_cm2": error,
                    }
                )
        totals = [row for row in rows if ":" not in row["channel"]]
        self._check_orientations(totals)
        known = published(recipe.projectile.species.name, recipe.target.species.name)
        _check_plausible(totals, known)
        return {
            **{
                role: {
                    "species": each.species.name,
                    "understood_as": each.species.describe(),
                    "basis": each.basis.name,
                }
                for role, each in (("projectile", recipe.projectile), ("target", recipe.target))
            },
            "trajectory": recipe.collision.trajectory,
            "method": recipe.simulation.methods[0],
            "frame": recipe.simulation.frame,
            "diamond_error": recipe.simulation.error,
            "tolerance": recipe.sweep.tolerance,
            "orientations": self.orientations,
            "cross_sections": totals,
            "state_cross_sections": [row for row in rows if ":" in row["channel"]],
            "published": known,
            "total_gates": costs,
            "points": self.points,
            "failures": self.failures,
        }

    def _check_orientations(self, totals: list[dict[str, Any]]) -> None:
        largest = max(totals, key=lambda row: row["sigma_cm2"], default=None)
        if (
            self.recipe.sweep.orientations > 1
            and largest
            and largest["error_cm2"] > self.recipe.sweep.tolerance * largest["sigma_cm2"]
        ):
            validity.warn(
                f"With {self.orientations} orientations the largest cross section is good to "
                f"{largest['error_cm2'] / largest['sigma_cm2']:.0%}, short of the tolerance. Raise --orientations."
            )


def _check_plausible(totals: list[dict[str, Any]], known: list[dict[str, Any]]) -> None:
    for energy in distinct(totals, "energy_kev_per_u"):
        sigmas = {row["channel"]: row["sigma_cm2"] for row in where(totals, energy_kev_per_u=energy)}
        validity.check_unbound(sigmas, floor=1e-19)
    for channel in distinct(known, "channel"):
        rows = where(known, channel=channel, source=known[0]["source"])
        logs = np.log(column(rows, "energy_kev_per_u")), np.log(column(rows, "sigma_cm2"))
        ours = where(totals, channel=channel)
        # Between the published points, a straight line on logarithmic axes. Beyond them, nothing.
        expected = np.exp(np.interp(np.log(column(ours, "energy_kev_per_u")), *logs, left=np.nan, right=np.nan))
        misses = [
            f"{ratio:.2g} times at {row['energy_kev_per_u']:g} keV/u"
            for row, ratio in zip(ours, column(ours, "sigma_cm2") / expected, strict=True)
            if ratio < 1 / 1.3 or ratio > 1.3
        ]
        if misses:
            validity.warn(
                f"{channel} differs from {known[0]['source']}: it is {', '.join(misses[:5])}. error_cm2 is numerical, "
                "and leaves out the errors of the basis and the model."
            )


def published(projectile: str, target: str) -> list[dict[str, Any]]:
    """The cross sections that ship for a pair."""
    return [
        {key: row[key] for key in ("channel", "source")}
        | {key: float(row[key]) for key in ("energy_kev_per_u", "sigma_cm2")}
        for row in shipped.table("charge_transfer")
        if (row["projectile"], row["target"]) == (projectile, target)
    ]
