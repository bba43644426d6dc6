"""What a sweep has found at one energy: in one model, and along its series of models."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import sqrt

import numpy as np

from scatter.electronic.states.channels import FinalChannel, Process
from scatter.jobs.sweep.basis_errors import basis_errors, changes
from scatter.jobs.sweep.integral import CrossSections, ImpactIntegral, Integrated, Key
from scatter.jobs.sweep.points import PointResult
from scatter.jobs.sweep.quadrature import allowed_errors
from scatter.jobs.workers import Failure
from scatter.models.energies import EnergyRecord
from scatter.models.series import SeriesLevel
from scatter.recipes.recipe import Recipe
from scatter.recipes.units import kev_per_u

#: A total below this share of the largest is taken for noise.
_QUOTED = 1e-4


def rounded_energy(speed: float) -> float:
    """Return the energy in keV/u, as tables give it."""
    return float(f"{kev_per_u(speed):.10g}")


def spin_weights(spins: Sequence[int]) -> dict[int, float]:
    """Weight each total spin (2S) by its 2S + 1 projections, as unpolarised fragments do."""
    return {spin: (spin + 1) / sum(each + 1 for each in spins) for spin in spins}


def over_orientations(each: Sequence[Mapping[Key, Integrated]], about_the_beam: bool) -> dict[Key, Integrated]:
    """Take the mean. Its error adds that of the integrals to that of having only so many orientations."""
    found = {}
    for key in {key for own in each for key in own}:
        values, errors = np.transpose([own.get(key, Integrated()) for own in each])
        spread = 0.0
        if len(each) > 1 and about_the_beam:
            # Even steps about the beam converge fast, and every other one shows how far they have.
            spread = abs(values[::2].mean() - values.mean())
        elif len(each) > 1:
            spread = values.std(ddof=1) / sqrt(len(each))
        found[key] = Integrated(float(values.mean()), float(errors.mean() + spread))
    return found


def over_spins(each: Sequence[Mapping[Key, Integrated]], weights: Sequence[float]) -> dict[Key, Integrated]:
    """Take the weighted mean. The spins share their points, so their errors add, and not in quadrature."""
    return {
        key: Integrated(*np.dot(weights, [own.get(key, Integrated()) for own in each]).tolist())
        for key in {key for own in each for key in own}
    }


@dataclass(frozen=True, eq=False)
class LevelResult:
    """The `integrals` of every spin and orientation in one `level`'s model, which the `recipe` names."""

    level: SeriesLevel
    recipe: Recipe
    integrals: Sequence[ImpactIntegral]

    @property
    def failures(self) -> list[Failure]:
        return [failure for integral in self.integrals for failure in integral.failures.values()]

    @property
    def points(self) -> Iterator[PointResult]:
        return (result for integral in self.integrals for result in integral.results.values())

    @property
    def orientations(self) -> int:
        return len({integral.index for integral in self.integrals})

    def of_spin(self, spin: int) -> LevelResult:
        return replace(self, integrals=[each for each in self.integrals if each.spin == spin])

    def mean(self, of: Callable[[ImpactIntegral], Mapping[Key, Integrated]]) -> dict[Key, Integrated]:
        """Average what is found `of` each integral over the orientations and the total spins."""
        weights = spin_weights(list(dict.fromkeys(integral.spin for integral in self.integrals)))
        fixed = self.recipe.sweep.orientations == 1
        by_spin = [over_orientations(list(map(of, self.of_spin(spin).integrals)), fixed) for spin in weights]
        return over_spins(by_spin, list(weights.values()))

    @cached_property
    def cross_sections(self) -> CrossSections:
        """The mean cross sections. There are none if a point failed, and no subshells unless every point has them."""
        found = {} if self.failures else self.mean(lambda integral: integral.cross_sections)
        whole = all(result.has_subshells for result in self.points)
        return {channel: each for channel, each in found.items() if whole or not channel.subshell}


@dataclass(eq=False)
class EnergyResult:
    """One energy of a sweep. Its results are those of the last of its `levels`.

    Attributes:
        settings: The energy's own settings.
        speed: The relative speed, in atomic units.
        levels: The levels of its series that were computed whole.
        next: The following level, if that was over the time limit.
        sample: That level at a few orientations, if it was sampled.
        converged: Whether the last level met the tolerance.
        compared: The result of the other kind of electrons, where both are a guide and affordable.
    """

    settings: EnergyRecord
    speed: float
    levels: list[LevelResult] = field(default_factory=list)
    next: SeriesLevel | None = None
    sample: LevelResult | None = None
    converged: bool = False
    compared: LevelResult | None = None

    @property
    def energy_kev_per_u(self) -> float:
        return rounded_energy(self.speed)

    @property
    def last(self) -> LevelResult:
        return self.levels[-1]

    @property
    def has_basis_errors(self) -> bool:
        return len(self.levels) > 1 or self.sample is not None

    def of_spin(self, spin: int) -> EnergyResult:
        levels = [each.of_spin(spin) for each in self.levels]
        sample, compared = (each and each.of_spin(spin) for each in (self.sample, self.compared))
        return replace(self, levels=levels, sample=sample, compared=compared)

    def integrate(self, integrands: Callable[[PointResult], Mapping[Key, float]]) -> dict[Key, Integrated]:
        """Return ∫ 2π b f(b) db for each number f that `integrands` gives, averaged over orientations and spins."""
        return self.last.mean(lambda integral: integral.of(integrands))

    def basis_errors(self) -> dict[FinalChannel, float]:
        """Estimate how far the last basis leaves each cross section off, in bohr². One basis alone gives none."""
        history = [each.cross_sections for each in self.levels]
        if self.sample:
            history.insert(0, self._foreseen(self.sample))
        return basis_errors(history, by_l=self.last.recipe.can_travel or self.last.recipe.is_independent)

    def _foreseen(self, sample: LevelResult) -> CrossSections:
        """Return what the next level would give, if all its orientations changed as those of the `sample` did."""
        before, after, none = self._last_where(sample).cross_sections, sample.cross_sections, Integrated()
        return {
            channel: Integrated(each.value + after.get(channel, none).value - before.get(channel, none).value)
            for channel, each in self.last.cross_sections.items()
        }

    def model_error(self, channel: FinalChannel) -> float:
        """Return a transfer's difference between the two kinds of electrons, in bohr². Parts share their total's."""
        total, own = FinalChannel(channel.kind), self.last.cross_sections
        if not self.compared or not channel.kind.process.transfers or not own.get(total, Integrated()).value:
            return 0.0
        return own[channel].value * abs(
            self.compared.cross_sections.get(total, Integrated()).value / own[total].value - 1
        )

    def measured_basis_errors(self, name: str) -> dict[str, float]:
        """Estimate the basis errors of the integrals of what the observable of that `name` has measured."""
        levels = [each for each in self.levels[-3:] if all(name in result.measured for result in each.points)]
        if self.sample:
            levels = [self._last_where(self.sample), self.sample]
        history = [each.mean(lambda own: own.of(lambda result: result.measured.get(name, {}))) for each in levels]
        return changes(history) if len(history) > 1 else {}

    def _last_where(self, sample: LevelResult) -> LevelResult:
        """Return the last level at the orientations of a `sample`."""
        sampled = {integral.index for integral in sample.integrals}
        return replace(self.last, integrals=[each for each in self.last.integrals if each.index in sampled])

    def _totals(self) -> dict[FinalChannel, float]:
        return {channel: each.value for channel, each in self.last.cross_sections.items() if channel.is_total}

    def unsettled(self) -> list[FinalChannel]:
        """List the totals that are smaller than their whole error, though large enough to be quoted."""
        totals, errors, own = self._totals(), self.basis_errors(), self.last.cross_sections
        least = _QUOTED * max(totals.values(), default=0.0)
        named = (each for each in totals if each.kind.process not in (Process.UNBOUND, Process.UNRESOLVED))
        return sorted(each for each in named if least < totals[each] < errors[each] + own[each].error)

    def shortfall(self) -> tuple[FinalChannel, float] | None:
        """Return the largest total whose basis error is over the tolerance, with its relative error, if any is."""
        totals, errors = self._totals(), self.basis_errors()
        short = [each for each, most in allowed_errors(totals, self.settings.tolerance).items() if errors[each] > most]
        worst = max(short, key=lambda channel: (channel.kind.process.transfers, totals[channel]), default=None)
        return None if worst is None else (worst, errors[worst] / totals[worst])

    def record(self) -> EnergyRecord:
        """Return what the folder stores of this energy."""
        models = tuple(each.level.model for each in (*self.levels, *filter(None, [self.sample])))
        finished, sampled = 0 if self.last.failures else len(self.levels), self.sample and self.sample.orientations
        compared = self.compared.level.model if self.compared else None
        return replace(self.settings, models=models, finished=finished, sampled=sampled or 0, compared=compared)
