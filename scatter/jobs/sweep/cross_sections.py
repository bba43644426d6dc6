"""The rows of cross sections at one energy: by kind of channel, by final states, and by n and l."""

from collections.abc import Iterable, Iterator
from math import inf

from scatter.electronic.states.channels import FinalChannel, Kind, Subshell
from scatter.jobs.sweep.integral import Integrated
from scatter.jobs.sweep.quality import channel_grades
from scatter.jobs.sweep.results import EnergyResult
from scatter.recipes.units import convert
from scatter.storage.records.quality import Grade, graded


def totals(energy: EnergyResult) -> Iterator[dict[str, object]]:
    return _rows(energy, sorted((each for each in energy.last.cross_sections if each.is_total), key=str))


def states(energy: EnergyResult) -> Iterator[dict[str, object]]:
    return _rows(energy, sorted((each for each in energy.last.cross_sections if each.states), key=str))


def shells(energy: EnergyResult) -> Iterator[dict[str, object]]:
    places = sorted((each.subshell for each in energy.last.cross_sections if each.subshell), key=_order)
    for place, own in zip(places, _rows(energy, (FinalChannel(each.kind, "", each) for each in places)), strict=True):
        yield own | {"channel": str(place.kind), "fragment": place.fragment, "n": place.n, "l": place.l}


def _order(subshell: Subshell) -> tuple[Kind, str, float, int]:
    return subshell.kind, subshell.fragment, subshell.n or inf, -1 if subshell.l is None else subshell.l


def _rows(energy: EnergyResult, channels: Iterable[FinalChannel]) -> Iterator[dict[str, object]]:
    errors, found = energy.basis_errors(), energy.last.cross_sections
    grades = {each.kind: list(channel_grades(energy, each)) for each in found if each.is_total}
    for channel in channels:
        yield row(
            str(channel), found[channel], errors.get(channel), grades.get(channel.kind, []), energy.model_error(channel)
        )


def row(
    channel: str, found: Integrated, basis_error: float | None, grades: Iterable[Grade], model_error: float = 0.0
) -> dict[str, object]:
    """Return a row of any table of cross sections, from a value and its errors in bohr²."""
    sigma, error, basis = (float(convert(value, "cm2")) for value in (*found, basis_error or 0.0))
    measured = {} if basis_error is None else {"basis_error_cm2": basis}
    uncertainty = error + basis + float(convert(model_error, "cm2"))
    whole = {"uncertainty_cm2": uncertainty, **graded(sigma, uncertainty, grades)}
    return {"channel": channel, "sigma_cm2": sigma, "error_cm2": error, **measured, **whole}
