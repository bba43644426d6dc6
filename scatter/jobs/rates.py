"""Rate coefficients from a finished sweep: for a Maxwellian gas, and for a beam in a plasma."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scatter.collision import validity
from scatter.electronic.states.channels import Process
from scatter.electronic.states.processes import EJECTIONS
from scatter.errors import InputError
from scatter.jobs.sweep.stored import stored_sweep
from scatter.numerics.rates import Distribution, interpolated
from scatter.recipes.readers.text import choice, located
from scatter.recipes.recipe import MAX_SPEED, Recipe
from scatter.recipes.units import convert, kev_per_u, positive_quantity, speed_from_energy, split_list
from scatter.reports.rates import write_rates
from scatter.storage.files import staged
from scatter.storage.folders import visiting
from scatter.storage.records.quality import Grade, Quality, grade_of, graded, uncertainty_of
from scatter.storage.records.sweep import SweepSummary

_ROLES = ("projectile", "target")
#: The tables whose cross sections are averaged.
_TABLES = ("cross_sections", "process_cross_sections", "shell_cross_sections")
#: Speeds outside the sweep may carry the first of these shares of a rate unremarked. Beyond the second it is not given.
_COVERED, _MOSTLY_UNCOVERED = 0.01, 0.5
#: A rate takes the grade of the cross sections that carry more than this share of it.
_WEIGHTY = 0.1
#: One atomic unit of speed, in cm/s.
_CM_PER_S = 100 * convert(1.0, "m/s")


@dataclass(frozen=True)
class Rates:
    """The `rows` of rates.csv, a sentence on the `distribution` that they are for, and the `files` written."""

    rows: list[dict[str, Any]]
    distribution: str
    files: list[Path]


def rates(folder: Path, temperatures: str, beam_energy: str | None = None, beam: str | None = None) -> Rates:
    """Average a sweep's cross sections over the relative speeds at each temperature, and write rates.csv.

    Args:
        folder: What `scatter sweep` wrote.
        temperatures: A list with a unit of energy or kelvin, such as "100, 1000 eV".
        beam_energy: The lab energy of a beam of one partner, which passes through a Maxwellian plasma of the other.
            Without it, both are Maxwellian at the same temperature.
        beam: Which partner is the beam. By default it is the one of lower charge, or else the projectile.
    """
    with located("--temperatures"):
        kts = sorted({positive_quantity(each, "energy") for each in split_list(temperatures)})
    with visiting(folder):
        recipe, summary = stored_sweep(folder)
        mass, speed, about = _gas(recipe, beam_energy, beam)
        if max(kts) > mass * MAX_SPEED**2:
            raise InputError("--temperatures: The gas would be relativistic. Check the numbers and their unit.")
        distributions = {kt: Distribution((kt / mass) ** 0.5, speed) for kt in kts}
        energies = np.array([row["energy_kev_per_u"] for row in summary["total_gates"]], dtype=float)
        known = np.sqrt(energies / kev_per_u(1.0))
        rows = [
            {"temperature_ev": float(f"{convert(kt, 'eV'):.10g}"), "channel": place["channel"]}
            | _rate(distribution, known, [own.get(each) for each in energies])
            | place
            | {"beam": about["beam"], "beam_energy_kev_per_u": float(f"{kev_per_u(speed):.10g}") if speed else None}
            | {role: getattr(recipe, role).species.name for role in _ROLES}
            | {"initial_states": summary["initial"]}
            for kt, distribution in distributions.items()
            for place, own in _curves(summary)
        ]
        if not rows:
            raise InputError(f"The sweep in {folder} has no inelastic cross section to average. Its warnings say why.")
        advice = _advice(rows, distributions, known)
        if all(row["rate_cm3_per_s"] is None for row in rows):
            raise InputError(advice)
        with staged(folder) as draft:
            write_rates(rows, f"{summary['name']}: {about['short']}", draft)
            files = [folder / file.name for file in sorted(draft.iterdir())]
    if advice:
        validity.warn(advice)
    return Rates(rows, about["long"], files)


def _gas(recipe: Recipe, beam_energy: str | None, beam: str | None) -> tuple[float, float, dict[str, Any]]:
    """Return the mass whose velocities are Maxwellian, the beam's speed, and words for both."""
    species = {role: getattr(recipe, role).species for role in _ROLES}
    if beam_energy is None:
        if beam is not None:
            raise InputError("--beam needs the beam's energy. Add one, as in --beam-energy '40 keV/u'.")
        long = f"{species['projectile'].name} and {species['target'].name} are Maxwellian, at the same temperature."
        reduced = 1 / sum(1 / each.mass for each in species.values())
        return reduced, 0.0, {"beam": None, "short": "Maxwellian rates", "long": long}
    with located("--beam"):
        role = choice(beam, _ROLES) if beam else min(_ROLES, key=lambda each: abs(species[each].charge))
    moving, plasma = species[role], species[_ROLES[1 - _ROLES.index(role)]]
    with located("--beam-energy"):
        if (speed := speed_from_energy(beam_energy, moving.mass)) > MAX_SPEED:
            raise InputError("The beam would be relativistic. Check the number and its unit.")
    short = f"a beam of {moving.name} at {kev_per_u(speed):.4g} keV/u in {plasma.name}"
    long = f"A{short[1:]}, which is Maxwellian. --beam {_ROLES[1 - _ROLES.index(role)]} exchanges their parts."
    return plasma.mass, speed, {"beam": moving.name, "short": short, "long": long}


def _curves(summary: SweepSummary) -> Iterator[tuple[dict[str, Any], dict[float, Mapping[str, Any]]]]:
    """Yield each channel, shell and subshell, with its rows by energy."""
    tables: Mapping[str, Any] = summary
    curves: dict[tuple[object, ...], dict[float, Mapping[str, Any]]] = defaultdict(dict)
    for row in (row for name in _TABLES for row in tables.get(name, [])):
        curves[tuple(row.get(key) for key in ("channel", "fragment", "n", "l"))][row["energy_kev_per_u"]] = row
    unbound = curves.get((Process.UNBOUND, None, None, None), {})
    for place, rows in curves.items():
        if place[0] in (Process.IONISATION, *EJECTIONS):
            # A basis without a continuum counts its ionisation as unbound, so there it may be as large as that.
            rows = {energy: _hidden_in(row) for energy, row in unbound.items()} | rows
        yield dict(zip(("channel", "fragment", "n", "l"), place, strict=True)), rows


def _hidden_in(unbound: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row for the ionisation at an energy that has only this `unbound` row."""
    most, reason = unbound["sigma_cm2"] + uncertainty_of(unbound), "at some energies ionisation is counted as unbound"
    return {"sigma_cm2": 0.0, "error_cm2": most, "quality": Quality.UNRELIABLE.value, "reason": reason}


def _rate(distribution: Distribution, known: np.ndarray, rows: Sequence[Mapping[str, Any] | None]) -> dict[str, Any]:
    """Average one channel, which has these `rows` at the `known` speeds, and nothing where it has none.

    Beyond the known speeds the nearest cross section is held, and all that it adds there counts as uncertain.
    """
    speeds, fluxes = distribution.speeds, _CM_PER_S * distribution.fluxes
    sigmas, errors = (
        np.array([get(row) if row else 0.0 for row in rows]) for get in (lambda row: row["sigma_cm2"], uncertainty_of)
    )
    parts = fluxes * interpolated(known, sigmas, speeds)
    rate, outside = float(parts.sum()), (speeds < known[0]) | (speeds > known[-1])
    uncovered = float(max(fluxes[outside].sum() / fluxes.sum(), parts[outside].sum() / (rate or 1.0)))
    if uncovered > _MOSTLY_UNCOVERED:
        reason = f"{uncovered:.0%} of it comes from energies outside the sweep"
        return {
            "rate_cm3_per_s": None,
            "uncertainty_cm3_per_s": None,
            "quality": Quality.UNRELIABLE.value,
            "reason": reason,
            "uncovered": uncovered,
        }
    between = np.abs(parts - fluxes * interpolated(known, sigmas, speeds, smooth=False)).sum()
    uncertainty = float(fluxes @ interpolated(known, errors, speeds, smooth=False) + between + parts[outside].sum())
    shares: dict[Grade, float] = defaultdict(float)
    for row, own in zip(rows, np.eye(len(rows)), strict=True):
        grade = grade_of(row) if row else Grade(Quality.ROUGH, "the sweep lacks this channel at some energies")
        weights = parts if row else fluxes
        shares[grade] += weights @ np.interp(np.log(speeds), np.log(known), own) / (weights.sum() or 1.0)
    # Many rows that each weigh little, and have reasons of their own, still weigh together.
    weighty = {
        quality
        for quality in Quality
        if sum(share for each, share in shares.items() if each.quality is quality) > _WEIGHTY
    }
    grades = [max((each for each in shares if each.quality is quality), key=shares.__getitem__) for quality in weighty]
    if uncovered > _COVERED:
        grades.append(
            Grade(
                Quality.ROUGH,
                f"{uncovered:.0%} of it comes from energies outside the sweep, at its nearest cross section",
            )
        )
    return {
        "rate_cm3_per_s": rate,
        "uncertainty_cm3_per_s": uncertainty,
        **graded(rate, uncertainty, grades),
        "uncovered": uncovered,
    }


def _advice(
    rows: Sequence[Mapping[str, Any]], distributions: Mapping[float, Distribution], known: np.ndarray
) -> str | None:
    """Say which energies the sweep lacks, if a total's rate depends on any."""
    short = {row["temperature_ev"] for row in rows if row["fragment"] is None and row["uncovered"] > _COVERED}
    if not short:
        return None
    bounds = np.array(
        [
            each.bounds(_COVERED / 10)
            for kt, each in distributions.items()
            if float(f"{convert(kt, 'eV'):.10g}") in short
        ]
    )
    low, high, first, last = (kev_per_u(each) for each in (bounds.min(), bounds.max(), known[0], known[-1]))
    steps = np.array([float(f"{step}e{power}") for power in range(-14, 5) for step in (1, 2, 5)])
    wanted = steps[max(np.searchsorted(steps, low) - 1, 0) : np.searchsorted(steps, high) + 1]
    added = [f"{each:g}" for each in wanted if not 0.999 * first <= each <= 1.001 * last] or [f"{2 * last:g}"]
    return (
        f"The sweep's energies, from {first:g} to {last:g} keV/u, do not cover the collisions at "
        f"{validity.listed([f'{each:g}' for each in sorted(short)])} eV. Repeat the sweep in the same folder with "
        f"--energies '{', '.join(added)} keV/u', which adds them."
    )
