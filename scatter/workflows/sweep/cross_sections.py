"""From a sweep's lines to cross sections: their means over orientations and spins, their errors and their costs."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import sqrt

import numpy as np

from scatter.recipes.recipe import Recipe
from scatter.recipes.species import spin_name
from scatter.recipes.units import convert, kev_per_u
from scatter.workflows import validity
from scatter.workflows.evolution.outcome import check_unbound
from scatter.workflows.sweep.line import Estimate, Line
from scatter.workflows.sweep.points import Ending
from scatter.workflows.sweep.published import check_agreement, published
from scatter.workflows.sweep.records import CrossSection, FailedPoint, Findings, PointRow, SpinTables, Tables

Estimates = Mapping[Ending, Estimate]
#: Less ionisation than this, in cm², is not worth a warning.
_LITTLE_UNBOUND = 1e-19


def rounded_energy(speed: float) -> float:
    return float(f"{kev_per_u(speed):.10g}")


def spin_weights(spins: Sequence[int]) -> dict[int, float]:
    """Unpolarised fragments have each total spin (2S) in proportion to its 2S + 1 projections."""
    return {spin: (spin + 1) / sum(each + 1 for each in spins) for spin in spins}


def over_orientations(lines: Sequence[Estimates], about_the_beam: bool) -> Estimates:
    """The mean, whose error adds the lines' own to that of having only so many orientations."""
    found = {}
    for ending in {ending for line in lines for ending in line}:
        sigmas, errors = np.transpose([line.get(ending, Estimate()) for line in lines])
        spread = 0.0
        if len(lines) > 1 and about_the_beam:
            # Even steps about the beam converge fast, and every other one shows how far they have.
            spread = abs(sigmas[::2].mean() - sigmas.mean())
        elif len(lines) > 1:
            spread = sigmas.std(ddof=1) / sqrt(len(lines))
        found[ending] = Estimate(sigmas.mean(), errors.mean() + spread)
    return found


def over_spins(by_spin: Sequence[Estimates], weights: Sequence[float]) -> Estimates:
    """The weighted mean. The spins share their grids and orientations, so their errors add, and not in quadrature."""
    return {
        ending: Estimate(*np.dot(weights, [each.get(ending, Estimate()) for each in by_spin]))
        for ending in {ending for each in by_spin for ending in each}
    }


def _tables(by_speed: Mapping[float, Estimates]) -> Tables:
    tables = Tables(cross_sections=[], state_cross_sections=[])
    for speed, estimates in by_speed.items():
        for ending in sorted(estimates, key=str):
            sigma, error = (float(convert(value, "cm2")) for value in estimates[ending])
            row = CrossSection(
                energy_kev_per_u=rounded_energy(speed), channel=str(ending), sigma_cm2=sigma, error_cm2=error
            )
            tables["cross_sections" if ending.is_total else "state_cross_sections"].append(row)
    return tables


class Tally:
    """What is kept of each finished line."""

    def __init__(self, recipe: Recipe, orientations: int) -> None:
        self.recipe, self.orientations = recipe, orientations
        self.weights = spin_weights(recipe.total_spins)
        #: By total spin and by speed, the estimates of each orientation.
        self.lines: dict[int, dict[float, list[Estimates]]] = {spin: defaultdict(list) for spin in self.weights}
        self.points: list[PointRow] = []
        self.failures: list[FailedPoint] = []
        self.gates: dict[float, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.messages: dict[str, None] = {}

    @property
    def averages_spins(self) -> bool:
        return len(self.weights) > 1

    def add(self, line: Line) -> None:
        energy = rounded_energy(line.speed)
        for b, failure in sorted(line.failures.items()):
            failed = FailedPoint(
                energy_kev_per_u=energy, orientation=line.index, impact_parameter=b, reason=failure.reason
            )
            if self.averages_spins:
                failed["total_spin"] = line.spin
            self.failures.append(failed)
        spin = {"total_spin": line.spin} if self.averages_spins else {}
        for b, result in sorted(line.results.items()):
            row = {"energy_kev_per_u": energy, **spin, "orientation": line.index}
            row |= {"impact_parameter": b, "shift": result.shift}
            row |= {f"probability_{ending}": value for ending, value in result.probabilities.items() if ending.is_total}
            for frame, norms in result.norms.items():
                row |= {f"l1_{frame}": norms["l1"], f"linf_{frame}": norms["linf"]}
            for method, gates in result.total_gates.items():
                row[f"gates_bound_{method}"] = gates
                self.gates[line.speed][method] += gates
            self.points.append(row)
            self.messages |= dict.fromkeys(result.warnings)
        if line.failures:
            return
        self.lines[line.spin][line.speed].append(line.cross_sections())
        if not line.converged:
            validity.warn(
                f"At {energy:g} keV/u the integral over impact parameters did not reach the tolerance; error_cm2 says "
                "how far it got. If its range was the limit, raise --separation."
            )

    def findings(self) -> Findings:
        """An energy has cross sections only if all its lines were finished."""
        recipe = self.recipe
        by_spin = {
            spin: {
                speed: over_orientations(lines, about_the_beam=recipe.sweep.orientations == 1)
                for speed, lines in by_speed.items()
                if len(lines) == self.orientations
            }
            for spin, by_speed in self.lines.items()
        }
        mean = {
            speed: over_spins([each[speed] for each in by_spin.values()], list(self.weights.values()))
            for speed in recipe.sweep_speeds
            if all(speed in each for each in by_spin.values())
        }
        found: Findings = {
            **_tables(mean),
            "published": published(recipe.projectile.species.name, recipe.target.species.name),
            "total_gates": [
                {"energy_kev_per_u": rounded_energy(speed), "label": "bound", **self.gates[speed]} for speed in mean
            ],
            "points": self.points,
            "failures": self.failures,
        }
        if self.averages_spins:
            found["spins"] = [
                SpinTables(total_spin=spin_name(spin), weight=weight, **_tables(by_spin[spin]))
                for spin, weight in self.weights.items()
            ]
        self._warn(mean, found)
        return found

    def _warn(self, mean: Mapping[float, Estimates], found: Findings) -> None:
        # Points warn alike but for their numbers, so one of each wording is enough.
        for message in {re.sub(r"[\d.e+-]+", "", message): message for message in self.messages}.values():
            validity.warn(message)
        settings = self.recipe.sweep
        largest = max(found["cross_sections"], key=lambda row: row["sigma_cm2"], default=None)
        if settings.orientations > 1 and largest and largest["error_cm2"] > settings.tolerance * largest["sigma_cm2"]:
            validity.warn(
                f"With {self.orientations} orientations the largest cross section is good to "
                f"{largest['error_cm2'] / largest['sigma_cm2']:.0%}, short of the tolerance. Raise --orientations."
            )
        for estimates in mean.values():
            sigmas = {each.kind: convert(estimates[each].sigma, "cm2") for each in estimates if each.is_total}
            check_unbound(sigmas, floor=_LITTLE_UNBOUND)
        check_agreement(found["cross_sections"], found["published"])
