"""A sweep's summary, from what it found at each energy."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

from scatter.collision import independent
from scatter.collision.partners import partners
from scatter.jobs.sweep import cross_sections
from scatter.jobs.sweep.compute import by_spin
from scatter.jobs.sweep.observables import PAIR, Observable, observables_of
from scatter.jobs.sweep.published import published
from scatter.jobs.sweep.quality import at_speed
from scatter.jobs.sweep.results import EnergyResult, spin_weights
from scatter.models.workload import usual_point
from scatter.recipes.recipe import Recipe
from scatter.recipes.species import spin_name
from scatter.storage.files import FORMAT_VERSION, as_json
from scatter.storage.records.shared import FragmentRecord, fragment_records
from scatter.storage.records.sweep import FailedPoint, PointRow, SweepSummary
from scatter.storage.run_file import versions

_LEVEL_COLUMNS = ("channel", "sigma_cm2", "error_cm2")


def summary_of(recipe: Recipe, energies: Sequence[EnergyResult], computed: int, resumed: int) -> SweepSummary:
    """Return the summary of the recipe's sweep, without its warnings. Its fragments are those of the highest energy."""
    top, spins = energies[-1].last.recipe, spin_weights(recipe.total_spins)
    if top.is_independent:
        initial = independent.initial_label(top)
    else:
        states = partners(by_spin(top)[top.total_spins[0]]).states
        initial = f"{states.initial_label(1)} + {states.initial_label(0)}"
    pair = dict(zip(PAIR, (recipe.projectile.species.name, recipe.target.species.name, initial), strict=True))
    summary = {
        "format_version": FORMAT_VERSION,
        "name": recipe.name,
        "initial": initial,
        **_fragments(top, energies[-1].speed),
        "trajectory": recipe.collision.trajectory,
        "method": recipe.simulation.methods[0],
        "frame": recipe.simulation.frame,
        "diamond_error": recipe.simulation.error,
        "tolerance": max(each.settings.tolerance for each in energies),
        "orientations": max(each.last.orientations for each in energies),
        "energies": list(map(_energy_row, energies)),
        **_tables(energies, pair),
        "published": published(recipe),
        "total_gates": [_total_gates(each) for each in energies if not each.last.failures],
        "points": [row for each in energies for row in _point_rows(each, len(spins) > 1)],
        "failures": [row for each in energies for row in failure_rows(each, len(spins) > 1)],
        "computed": computed,
        "resumed": resumed,
        "warnings": [],
        "versions": versions(),
    }
    if len(spins) > 1:
        summary["spins"] = [
            {
                "total_spin": spin_name(spin),
                "weight": weight,
                **_tables([each.of_spin(spin) for each in energies], pair),
            }
            for spin, weight in spins.items()
        ]
    if levels := [row for each in energies if each.settings.automatic for row in _level_rows(each)]:
        summary["ladder"] = levels
    return cast(SweepSummary, summary)


def _fragments(recipe: Recipe, speed: float) -> dict[str, FragmentRecord]:
    if recipe.is_independent:
        return independent.fragment_records(at_speed(recipe, speed))
    return fragment_records(recipe, usual_point(recipe, speed).system.fragments)


def _tables(energies: Sequence[EnergyResult], pair: dict[str, str]) -> dict[str, list[dict[str, object]]]:
    """Return each observable's rows, with the columns that name the `pair`."""
    finished = [each for each in energies if not each.last.failures]
    observables = observables_of(energies[0].last.recipe)
    return {name: [row | pair for row in _rows(each, finished)] for name, each in observables.items()}


def _rows(observable: Observable, energies: Sequence[EnergyResult]) -> Iterator[dict[str, object]]:
    """Yield an observable's rows, at the energies whose points all have what it measures."""
    if observable.combined and energies:
        yield from map(dict, observable.combined(energies))
    for energy in energies:
        has_all = not observable.measure or all(observable.name in result.measured for result in energy.last.points)
        for row in observable.rows(energy) if observable.rows and has_all else ():
            yield {"energy_kev_per_u": energy.energy_kev_per_u, **row, "energy": energy.settings.energy}


def _energy_row(energy: EnergyResult) -> dict[str, object]:
    settings = energy.settings
    return {
        "energy_kev_per_u": energy.energy_kev_per_u,
        "energy": settings.energy,
        "tolerance": settings.tolerance,
        "orientations": energy.last.orientations,
        "time_limit": settings.time_limit,
        "model": as_json(energy.last.level.model),
    } | ({"compared_with": as_json(energy.compared.level.model)} if energy.compared else {})


def _total_gates(energy: EnergyResult) -> dict[str, float | str]:
    gates: dict[str, float] = defaultdict(float)
    for integral in energy.last.integrals:
        for _, result in sorted(integral.results.items()):
            for method, count in result.total_gates.items():
                gates[method] += count
    return {"energy_kev_per_u": energy.energy_kev_per_u, "label": "bound", **gates}


def _point_rows(energy: EnergyResult, with_spin: bool) -> Iterator[PointRow]:
    for integral in energy.last.integrals:
        spin = {"total_spin": integral.spin} if with_spin else {}
        for b, result in sorted(integral.results.items()):
            row = {"energy_kev_per_u": energy.energy_kev_per_u, **spin, "orientation": integral.index}
            row |= {"impact_parameter": b, "shift": result.shift}
            row |= {f"probability_{each}": value for each, value in result.probabilities.items() if each.is_total}
            for frame, norms in result.norms.items():
                row |= {f"l1_{frame}": norms["l1"], f"linf_{frame}": norms["linf"]}
            yield row | {f"gates_bound_{method}": gates for method, gates in result.total_gates.items()}


def failure_rows(energy: EnergyResult, with_spin: bool) -> Iterator[FailedPoint]:
    for integral in energy.last.integrals:
        for b, failure in sorted(integral.failures.items()):
            row = FailedPoint(
                energy_kev_per_u=energy.energy_kev_per_u,
                orientation=integral.index,
                impact_parameter=b,
                reason=failure.reason,
            )
            if with_spin:
                row["total_spin"] = integral.spin
            yield row


def _level_rows(energy: EnergyResult) -> Iterator[dict[str, object]]:
    place = {"energy_kev_per_u": energy.energy_kev_per_u}
    for number, level in enumerate(energy.levels, start=1):
        alone = replace(energy, levels=[level], sample=None)
        yield {
            **place,
            "rung": number,
            **_fragments(level.recipe, energy.speed),
            "qubits": 0 if level.recipe.is_independent else usual_point(level.recipe, energy.speed).qubits,
            "converged": energy.converged and level is energy.last,
            "cross_sections": [
                place | {key: row[key] for key in _LEVEL_COLUMNS} for row in cross_sections.totals(alone)
            ],
            "recipe": level.recipe.resolved(),
        }
