"""A sweep's warnings: of its models, of what fell short of the tolerance, and of doubtful cross sections."""

import logging
import re
from collections.abc import Sequence
from math import inf

from scatter import readable
from scatter.collision import independent, validity
from scatter.collision.outcome import check_unbound
from scatter.collision.partners import partners
from scatter.collision.thresholds import centre_of_mass_energy, is_elastic, lowest_threshold
from scatter.electronic.states.channels import FinalChannel, Kind, Process
from scatter.jobs.estimates import seconds_of
from scatter.jobs.sweep.compute import by_spin
from scatter.jobs.sweep.observables import measures
from scatter.jobs.sweep.plan import choice_note, distinct_notes
from scatter.jobs.sweep.quality import at_speed, model_doubts
from scatter.jobs.sweep.results import EnergyResult
from scatter.models.budgets import SECOND
from scatter.models.electrons import NO_QUANTUM_COMPUTER
from scatter.models.series import SweepModels
from scatter.recipes.units import convert

#: Less ionisation than this, in cm², is not worth a warning.
_LITTLE_UNBOUND = 1e-19


def check_models(models: SweepModels, energies: Sequence[EnergyResult]) -> None:
    """Warn of the models that were chosen, and of those that cannot describe their collisions."""
    choices = ((energy.settings.automatic, *models.basis_at(energy.speed)) for energy in energies)
    for message in distinct_notes(note for taken, advised, note in choices if taken == advised):
        validity.warn(message)
    if compared := [each for each in energies if each.compared]:
        logging.getLogger(__name__).info(
            f"At {_at(compared)} the uncertainty of each transfer includes the difference between correlated and "
            "independent electrons."
        )
    for fastest in {(each.last.level.model, each.settings.orientations): each for each in energies}.values():
        if note := choice_note(fastest.last.recipe, fastest.last.level, fastest.speed):
            validity.warn(note)
        for doubt in model_doubts(fastest.last.recipe):
            validity.warn(doubt.message)
    for energy in energies:
        validity.check_energy(recipe := at_speed(energy.last.recipe, energy.speed))
        for doubt in independent.doubts(recipe) if recipe.is_independent else ():
            validity.warn(doubt.message)


def check_settings(models: SweepModels, energies: Sequence[EnergyResult]) -> None:
    """Say which of the recipe's energies have kept the finer settings with which they were finished."""
    recipe = models.recipe
    asked = recipe.sweep.tolerance, recipe.sweep.orientations
    kept = [each for each in energies if (each.settings.tolerance, each.settings.orientations) != asked]
    if kept := [each for each in kept if each.speed in recipe.sweep_speeds]:
        validity.warn(
            f"At {_at(kept)} the folder's results are kept with their own tolerance and orientations, which `energies` "
            "in summary.json lists. Give --overwrite to replace them."
        )


def check_results(energies: Sequence[EnergyResult]) -> None:
    """Warn of what the points warned of, and of cross sections that fall short or are doubtful."""
    _check_points(energies)
    finished = [each for each in energies if not each.last.failures]
    _check_series([each for each in finished if each.settings.automatic])
    for energy in finished:
        if not all(integral.converged for integral in energy.last.integrals):
            validity.warn(
                f"At {_at([energy])} the integral over impact parameters did not reach the tolerance; error_cm2 says "
                "how far it got. If its range was the limit, raise --separation."
            )
        totals = {channel.kind: each for channel, each in energy.last.cross_sections.items() if channel.is_total}
        check_unbound({kind: convert(each.value, "cm2") for kind, each in totals.items()}, floor=_LITTLE_UNBOUND)
    _check_orientations(finished)
    ionised = [each for each in finished if FinalChannel(Kind(Process.IONISATION)) in each.last.cross_sections]
    for doubt in validity.ionisation_doubts(energies[0].last.recipe, [each.energy_kev_per_u for each in ionised]):
        validity.warn(doubt.message)
    if empty := [each for each in finished if not each.last.cross_sections]:
        validity.warn(_why_empty(empty))


def _why_empty(energies: Sequence[EnergyResult]) -> str:
    """Explain why these energies have no inelastic cross section."""
    recipe, speed = energies[-1].last.recipe, energies[-1].speed
    states = None if recipe.is_independent else partners(by_spin(recipe)[recipe.total_spins[0]]).states
    if states is None or not is_elastic(recipe, states, speed):
        return f"At {_at(energies)} no inelastic channel reached a probability of 1e-12, so none has a cross section."
    needed, there = (convert(each, "eV") for each in (lowest_threshold(states), centre_of_mass_energy(recipe, speed)))
    elsewhere = "transport.csv has the cross sections of elastic scattering"
    if recipe.collision.kind.straight:
        elsewhere = "For those of elastic scattering, give --trajectory lennard-jones or ehrenfest"
    lowest = f"the lowest needs {needed:.3g} eV in this model" if needed < inf else "this basis has no other state"
    return (
        f"At {validity.listed([each.settings.energy for each in energies])} every inelastic channel is closed, so none "
        f"has a cross section: {lowest}, and the collision has up to {there:.3g} eV. {elsewhere}."
    )


def _check_points(energies: Sequence[EnergyResult]) -> None:
    points, log = [result for energy in energies for result in energy.last.points], logging.getLogger(__name__).info
    # Points warn alike but for their numbers, so one of each wording is enough.
    messages = dict.fromkeys(message for result in points for message in result.warnings)
    for message in {re.sub(r"[\d.e+-]+", "", message): message for message in messages}.values():
        validity.warn(message)
    correlated = [each for each in energies if not each.last.recipe.is_independent]
    if len(correlated) < len(energies):
        log(NO_QUANTUM_COMPUTER)
    if not all(result.norms for energy in correlated for result in energy.last.points):
        log(
            "Two electrons in so many orbitals take a quick route, which gives no norms or gates. `scatter run` "
            "gives them for one collision, and so does a sweep in a basis that you name."
        )
    lacking = {"shell_cross_sections"} if not all(result.has_subshells for result in points) else set()
    lacking |= {
        name for name in measures(energies[0].last.recipe) if not all(name in result.measured for result in points)
    }
    for name in sorted(lacking):
        log(
            f"An earlier version stored some of these points without what {name}.csv needs, so their energies are not "
            "in it. The other tables are unaffected. Sweep into a new folder to get them."
        )


def _check_orientations(energies: Sequence[EnergyResult]) -> None:
    averaged = [each for each in energies if min(each.settings.orientations, each.last.orientations) > 1]
    found = ((own, each) for each in averaged for channel, own in each.last.cross_sections.items() if channel.is_total)
    if largest := max(found, key=lambda pair: pair[0].value, default=None):
        (sigma, error), energy = largest
        if error > energy.settings.tolerance * sigma:
            validity.warn(
                f"With {energy.last.orientations} orientations the largest cross section is good to "
                f"{error / sigma:.0%}, short of the tolerance. Raise --orientations."
            )


def _check_series(energies: Sequence[EnergyResult]) -> None:
    """Warn of the energies that have no basis error, and of those at which it is over the tolerance or a total."""
    if alone := [each for each in energies if not each.has_basis_errors]:
        validity.warn(
            f"At {_at(alone)} only the smallest basis was within reach, so there is no basis_error_cm2, and the "
            f"cross sections may be far off.{_remedy(alone)}"
        )
    if sampled := [each for each in energies if each.sample]:
        validity.warn(
            f"At {_at(sampled)} the cross sections are those of the smallest basis. basis_error_cm2 is how far the "
            "next one moved them at one or two orientations, and is only a rough guide."
        )
    compared = [each for each in energies if each.has_basis_errors]
    if short := {each: found for each in compared if (found := each.shortfall())}:
        misses = [f"{error:.0%} in {channel} at {_at([each])}" for each, (channel, error) in short.items()]
        validity.warn(
            f"The convergence series ended short of the tolerance: the error of the basis is {validity.listed(misses)}."
            f"{_remedy(list(short))}"
        )
    if weak := [f"{channel} at {_at([each])}" for each in compared for channel in each.unsettled()]:
        validity.warn(
            "These cross sections are smaller than their errors, so the convergence series has not found them: "
            f"{validity.listed(weak)}. Do not quote them, even as upper limits."
        )


def _at(energies: Sequence[EnergyResult]) -> str:
    return f"{validity.listed([f'{each.energy_kev_per_u:g}' for each in energies])} keV/u"


def _remedy(energies: Sequence[EnergyResult]) -> str:
    charge = max((each.next.charge for each in energies if each.next), default=None)
    if charge is None:
        return " No larger basis fits."
    return (
        f" Repeat the command with --time-limit '{int(charge / SECOND // 60) + 1} min' for the next basis, which takes "
        f"up to about {readable.duration(seconds_of(charge))} an energy on two cores."
    )
