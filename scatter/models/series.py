"""The models of a sweep at one energy: a convergence series of automatic bases, or a named basis as a series of one.

A series depends on the pair, the energy and the time limit. It does not depend on the sweep's other energies, its
orientations or the machine.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from math import inf

from scatter.collision.model import Model
from scatter.electronic.orbitals.automatic import LEVELS
from scatter.electronic.states.sector import SMALL_SECTOR
from scatter.errors import InputError
from scatter.models import bases, budgets, electrons, independent, reach
from scatter.models.active_space import ORIENTATIONS, Sizing
from scatter.models.budgets import NO_POINTS, Work
from scatter.models.choice import Choice, choose_orbitals, is_too_large, is_too_long
from scatter.models.electrons import energy_work
from scatter.models.energies import EnergyRecord
from scatter.models.workload import usual_point
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import INDEPENDENT

#: The most orientations at which a second level is tried, if it cannot be afforded whole. Independent electrons
#: take fewer, since the error of their basis is small beside that of their model.
_SAMPLED, _SAMPLED_INDEPENDENT = 2, 1
STORED_MODEL = "This job goes on in the model with which its folder was begun. A new folder would get another."


@dataclass(frozen=True)
class SeriesLevel:
    """One model of a series, and the `charge` of the series up to its end.

    A level that is not `affordable` ends the series. It may still be `sampled` at that many orientations.
    """

    choice: Choice
    charge: float
    affordable: bool = True
    sampled: int = 0

    @property
    def model(self) -> Model:
        return self.choice.model


@dataclass
class SweepModels:
    """The rules for the sweep of one `recipe`. They remember each active space, which many energies may share.

    With an earlier `version` they choose as a release did, so that its folders can be recognised.
    """

    recipe: Recipe
    version: int = budgets.RULES_VERSION
    _chosen: dict[tuple[Recipe, Sizing, bool], Choice] = field(default_factory=dict, init=False)
    _reasons: dict[float, str | None] = field(default_factory=dict, init=False)

    def basis_at(self, speed: float) -> tuple[bool, str | None]:
        """Return whether the energy gets automatic bases, and a note if the rules left 6-31G or found it wanting."""
        if self.recipe.is_independent:
            return True, None
        if reason := self._why_independent(speed):
            return True, (
                f"Independent electrons were chosen, because {reason}. The model of each energy is under `energies` in "
                "summary.json. Give --electrons correlated to keep those."
            )
        if not bases.may_leave_usual(self.recipe, speed):
            return self.recipe.has_automatic_basis, None
        fault = bases.why_not_usual(self.recipe, speed)
        if fault is None and self.version == 1:
            return False, None
        reason = fault or "lacks most excited levels"
        # A wrong charge transfer is worth any wait, and the missing excitation only the usual one.
        if self._first_charge(speed) < (inf if fault else budgets.SERIES):
            return True, (
                f'No basis was named, and 6-31G {reason}. So basis = "auto" was chosen: a convergence series of '
                "bases made for this pair, which ladder.csv lists. Give --basis to use one of your own."
            )
        if fault is None:
            return False, (
                f"No basis was named, and 6-31G {reason}, so excitation is missing or far too small. It was kept "
                "because an automatic basis takes long for this pair. Give --basis auto for one that holds excitation."
            )
        return False, (
            f"No basis was named, and 6-31G {reason}. It was kept only because no automatic basis is within reach for "
            "this pair, as --basis auto explains. Do not quote these cross sections."
        )

    def _first_charge(self, speed: float) -> float:
        """Return the charge of the first automatic basis of correlated electrons, or infinity if it is out of reach."""
        with suppress(InputError):
            first = next(self._choices(speed, automatic=True)).model.applied_to(self.recipe)
            if not reach.obstacle(usual_point(first, speed)):
                return energy_work(first, speed, ORIENTATIONS).charge
        return inf

    def _why_independent(self, speed: float) -> str | None:
        """Say why the rules give an energy independent electrons, if they may choose and do."""
        if speed not in self._reasons:
            reason = None
            if self.version > 1 and electrons.is_left_open(self.recipe, sweeping=True):
                reason = electrons.why_independent(self.recipe, speed, correlated_is_affordable=True)
                if not reason and self._lacks_transfer(speed) and self._first_charge(speed) > budgets.SERIES:
                    reason = electrons.why_independent(self.recipe, speed, correlated_is_affordable=False)
            self._reasons[speed] = reason
        return self._reasons[speed]

    def _lacks_transfer(self, speed: float) -> bool:
        """Whether correlated electrons would need an automatic basis for the charge transfer, and not just 6-31G."""
        if self.recipe.has_automatic_basis:
            return any(each.species.charge > 0 for each in (self.recipe.target, self.recipe.projectile))
        return bases.may_leave_usual(self.recipe, speed) and bool(bases.why_not_usual(self.recipe, speed))

    def levels(self, speed: float, energy: EnergyRecord) -> Iterator[SeriesLevel]:
        """Yield the levels at that `speed`, up to the first that the `energy` cannot afford.

        The models that it has stored come first, and those that it has finished are always affordable.
        """
        if energy.models:
            are_independent = energy.models[0].electrons == INDEPENDENT
        else:
            are_independent = self.recipe.is_independent or bool(self._why_independent(speed))
        own_choices = map(Choice, independent.levels(self.recipe, speed))
        charge, choices = 0.0, own_choices if are_independent else self._choices(speed, energy.automatic)
        for index, choice in enumerate(_after(energy.models, choices)):
            own = choice.model.applied_to(self.recipe)
            spent, charge = charge, charge + energy_work(own, speed, ORIENTATIONS).charge - budgets.OVERHEAD
            limit = energy.time_limit and energy.time_limit * budgets.SECOND
            if index < max(energy.finished, 1) or charge <= (limit or _usual_limit(own, index, speed)):
                yield SeriesLevel(choice, charge)
                continue
            sampled = 0
            if index == 1 and not electrons.usual_point(own, speed).is_spherical:
                # With no limit named, the error of correlated electrons is worth twice their first level.
                left = limit - spent if limit else max(budgets.SERIES - spent, 2 * spent * (not are_independent))
                most = _SAMPLED_INDEPENDENT if are_independent else _SAMPLED
                sampled = max(min(int(left * ORIENTATIONS / (charge - spent)), most), energy.sampled)
            yield SeriesLevel(choice, charge, affordable=False, sampled=sampled)
            return

    def comparison(self, speed: float, energy: EnergyRecord, own: Model) -> SeriesLevel | None:
        """Return a quick model of the other kind of electrons than an energy's `own`, if the rules compare the two."""
        if energy.compared:
            return SeriesLevel(Choice(energy.compared), 0.0)
        is_open = self.version > 1 and energy.automatic and electrons.is_left_open(self.recipe, sweeping=True)
        if not (is_open and electrons.are_comparable(self.recipe, speed)):
            return None
        limit, found = min((energy.time_limit or inf) * budgets.SECOND, budgets.COMPARISON), None
        with suppress(InputError):
            others = map(Choice, independent.levels(self.recipe, speed))
            for choice in islice(self._choices(speed, automatic=True) if own.electrons == INDEPENDENT else others, 2):
                if (charge := energy_work(choice.model.applied_to(self.recipe), speed, ORIENTATIONS).charge) > limit:
                    break
                found = SeriesLevel(choice, charge)
        return found

    def _choices(self, speed: float, automatic: bool) -> Iterator[Choice]:
        """Yield ever larger models, whatever their work, until a limit of size is reached."""
        if not automatic:
            yield self._orbitals(self.recipe, speed)
            return
        recipe = self.recipe if self.recipe.has_automatic_basis else self.recipe.changed({"basis": "auto"})
        yield (choice := self._orbitals(bases.level_recipe(recipe, speed, 0), speed))
        orbitals = usual_point(choice.model.applied_to(recipe), speed).system.layout.norb
        for index in range(1, LEVELS):
            try:
                own = bases.level_recipe(recipe, speed, index)
                choice = Choice(Model.of(own)) if own.qubits is None else self._orbitals(own, speed)
                workload = usual_point(choice.model.applied_to(recipe), speed)
            except InputError:
                return
            # Beyond a small sector, most of a fragment's final states would not be found.
            if reach.obstacle(workload) or max(workload.fragment_sectors()) > SMALL_SECTOR:
                return
            # A level that adds no orbital would agree with the last for no good reason.
            if workload.system.layout.norb > orbitals:
                orbitals = workload.system.layout.norb
                yield choice
            elif recipe.qubits is not None:
                return

    def _orbitals(self, recipe: Recipe, speed: float) -> Choice:
        sizing = Sizing.of_energy(speed)
        too_long = self.version > 1 and is_too_long(recipe, sizing)
        key = recipe, sizing, too_long or is_too_large(recipe, Sizing(speed), sizing)
        if key not in self._chosen:
            self._chosen[key] = choose_orbitals(*key, self._whole_sweep)
        return self._chosen[key]

    def _whole_sweep(self, recipe: Recipe) -> Work:
        """Count the work of all the sweep's energies in the model that the `recipe` names."""
        speeds, orientations = self.recipe.sweep_speeds, self.recipe.sweep.orientations
        return sum((energy_work(recipe, speed, orientations, len(speeds)) for speed in speeds), NO_POINTS)


def _after(stored: Sequence[Model], choices: Iterator[Choice]) -> Iterator[Choice]:
    """Yield the `stored` models in place of the first `choices`, with a note on each that differs."""
    for model, choice in zip_longest(stored, choices):
        yield choice if model is None or (choice and choice.model == model) else Choice(model, STORED_MODEL)


def _usual_limit(recipe: Recipe, index: int, speed: float) -> float:
    """Return the work that a series may take up to the end of the level at that `index`, if the user names no limit."""
    if recipe.is_independent:
        # A molecule's second level changes little, and a few of its orientations measure that.
        is_needed = index == 1 and electrons.usual_point(recipe, speed).is_spherical
        return budgets.SERIES if is_needed else budgets.SERIES_INDEPENDENT
    if index == 1 or not recipe.collision.translation_factors:
        return budgets.SERIES
    charge = max(*recipe.target.species.nuclear_charges, *recipe.projectile.species.nuclear_charges)
    return min(budgets.SERIES_FOR_A_CHARGE * charge, budgets.SERIES_WITH_TRANSLATION)
