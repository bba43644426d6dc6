"""The rows of cross sections at one energy: by kind of channel, by final states, and by n and l."""

from collections.abc import Iterable, Iterator
from math import inf

from scatter.electronic.states.channels import FinalChannel, Kind, Subshell
from scatter.jobs.sweep.results import EnergyResult
from scatter.recipes.units import convert


def totals(energy: EnergyResult) -> Iterator[dict[str, object]]:
    return _rows(energy, sorted((each for each in energy.last.cross_sections if each.is_total), key=str))


def states(energy: EnergyResult) -> Iterator[dict[str, object]]:
    return _rows(energy, sorted((each for each in energy.last.cross_sections if each.states), key=str))


def shells(energy: EnergyResult) -> Iterator[dict[str, object]]:
    places = sorted((each.subshell for each in energy.last.cross_sections if each.subshell), key=_order)
    for place, row in zip(places, _rows(energy, (FinalChannel(each.kind, "", each) for each in places)), strict=True):
        yield row | {"channel": str(place.kind), "fragment": place.fragment, "n": place.n, "l": place.l}


def _order(subshell: Subshell) -> tuple[Kind, str, float, int]:
    return subshell.kind, subshell.fragment, subshell.n or inf, -1 if subshell.l is None else subshell.l


def _rows(energy: EnergyResult, channels: Iterable[FinalChannel]) -> Iterator[dict[str, object]]:
    errors = energy.basis_errors()
    for channel in channels:
        sigma, error = (float(convert(value, "cm2")) for value in energy.last.cross_sections[channel])
        basis = {"basis_error_cm2": float(convert(errors[channel], "cm2"))} if channel in errors else {}
        yield {"channel": str(channel), "sigma_cm2": sigma, "error_cm2": error, **basis}
