"""Typed quantities to atomic units, and back for output.

The factors follow CODATA 2022, and are frozen to the last digit: a checkpoint's key depends on them.
"""

import math
import re
from collections.abc import Mapping
from typing import Literal, TypeVar

import numpy as np

from scatter.errors import InputError
from scatter.recipes.readers.text import NUMBER, is_number, number, plain, shown, suggestion, typed

Kind = Literal["length", "time", "speed", "energy", "angle"]
Values = TypeVar("Values", float, np.ndarray)

SPEED_OF_LIGHT = 137.035999177

_AU = "a.u. a.u au atomicunit atomicunits"
# Each unit's size in atomic units (radians for an angle), then its spellings. Messages list the first of each.
_SPELLINGS = {
    "length": {
        1.0: f"bohr bohrs a0 a_0 {_AU}",
        1.8897261259082012: "angstrom angstroms angstroem ångström ångströms ångstrom angström Å A ang",
        0.01889726125908201: "pm picometre picometres picometer picometers",
        18.897261259082008: "nm nanometre nanometres nanometer nanometers",
        188972612.59082013: "cm",
        18897261259.08201: "m metre metres meter meters",
    },
    "time": {
        1.0: _AU,
        0.04134137333517114: "as attosecond attoseconds",
        41.34137333517115: "fs femtosecond femtoseconds",
        41341.37333517115: "ps picosecond picoseconds",
        41341373.33517115: "ns nanosecond nanoseconds",
        41341373335.17114: "us μs",
        41341373335171.15: "ms",
        4.1341373335171144e16: "s sec second seconds",
        2.480482400110269e18: "min minute minutes",
        1.4882894400661612e20: "h hr hour hours",
    },
    "speed": {
        1.0: _AU,
        4.571028907500074e-07: "m/s m/sec ms^-1 ms-1",
        0.00045710289075000737: "km/s kms^-1 kms-1",
        4.571028907500074e-09: "cm/s cms^-1 cms-1",
        0.04571028907500074: "angstrom/fs Å/fs A/fs",
        4.571028907500075e-05: "angstrom/ps Å/ps A/ps",
        0.0004571028907500074: "nm/ps",
    },
    "energy": {
        1.0: f"Eh E_h Ha hartree hartrees {_AU}",
        0.001: "mEh mHa",
        0.5: "Ry rydberg",
        3.67493221756644e-05: "meV",
        0.036749322175664394: "eV electronvolt electronvolts",
        36.749322175664396: "keV",
        36749.3221756644: "MeV",
        3.1668115634564225e-06: "K °K kelvin kelvins",
        3.1668115634564226e-09: "mK",
        2.293712278396915e17: "J joule joules",
        4.556335252913182e-06: "cm-1 cm^-1 /cm",
        0.0003808798847134411: "kJ/mol",
        0.0015936014376410376: "kcal/mol",
    },
    "angle": {
        0.017453292519943295: "deg degree degrees °",
        1.0: "rad radian radians",
    },
}
_UNITS = {
    kind: {spelling: size for size, spellings in units.items() for spelling in spellings.split()}
    for kind, units in _SPELLINGS.items()
}
_EXAMPLES = {"length": "bohr", "time": "ps", "speed": "km/s", "energy": "eV", "angle": "deg"}
# One atomic unit in each unit of output.
_OUTPUT = {
    "angstrom": 0.5291772105438828,
    "m": 5.291772105438828e-11,
    "s": 2.4188843265863416e-17,
    "ps": 2.4188843265863417e-05,
    "J": 4.3597447222059776e-18,
    "K": 315775.0248039855,
    "eV": 27.21138624598103,
    "m/s": 2187691.2621559124,
    "cm2": 2.800285201590049e-17,
    "u": 0.00054857990904271,
}
# Each unit of time in seconds, exactly, where a round trip through atomic units would move the last digit.
_SECONDS = {
    "a.u.": 2.4188843265863416e-17,
    "as": 1e-18,
    "fs": 1e-15,
    "ps": 1e-12,
    "ns": 1e-09,
    "us": 1e-06,
    "ms": 0.001,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
}
_QUANTITY = re.compile(rf"({NUMBER})\s*([^0-9.,\s].*)?")
_MASS = r"(?:u|a\.?m\.?u\.?|Da|daltons?|n|nuc|nucl\.?|nucleons?|A)"
# keV/u, keV per nucleon, eV.u-1, keV amu^{-1}, and the nuclear physicists' A MeV.
_PER_MASS = re.compile(
    rf"\s*(?:/|\bper\b)\s*{_MASS}$|\s*[ .*·⋅×]\s*{_MASS} ?(?:\^|\*\*)?[({{]?-1[)}}]?$|(?<=[0-9 ])A[ .*·⋅]?(?=[kM]eV$)",
    re.IGNORECASE,
)
_RANGE = re.compile(
    r"(?:from )?(?P<first>.+?)(?: to | - |(?<=[0-9])-| ?\.\.\.? ?)(?P<last>[0-9.].*?)"
    r" in (?P<count>[0-9]{1,9})(?: (?:points|values|energies))?",
    re.IGNORECASE,
)
#: A list may have this many values, and each may be this many characters long on average.
MAX_LIST_VALUES, _VALUE_LENGTH = 1000, 100
#: A range's values are rounded to this many digits, or to more if that would move one by a tenth of a step.
_RANGE_DIGITS, _RANGE_ROUNDING = 3, 0.1
#: Two energies whose logarithms differ by less than this are the same, written in two units.
_SAME_ENERGY = 1e-9


def _size(spelling: str, kind: str) -> float:
    """Return a unit's size in atomic units. Letter case is ignored unless it tells two units apart."""
    units = _UNITS[kind]
    word = spelling.replace(" ", "")
    if word in units:
        return units[word]
    matches = {size: name for name, size in units.items() if name.lower() == word.lower()}
    if len(matches) == 1:
        return next(iter(matches))
    if matches:
        raise InputError(f"The unit {shown(spelling)} is ambiguous. Write {' or '.join(matches.values())}.")
    listed = ", ".join(spellings.split()[0] for spellings in _SPELLINGS[kind].values())
    raise InputError(f"{shown(spelling)} is not a unit of {kind}.{suggestion(word, units)} Use one of {listed}.")


def _measure(text: object, kind: str, usual: str, rescaled: Mapping[float, float] | None = None) -> float:
    """Read a quantity in atomic units, or in the sizes that `rescaled` gives. Messages suggest the `usual` unit."""
    example = f'"1.5 {usual}"'
    written = typed(str(text) if isinstance(text, int | float) else text, example)
    match = _QUANTITY.fullmatch(written)
    if match is None:
        raise InputError(f"Cannot read {shown(text)}. Write one finite number and a unit, such as {example}.")
    value = number(match[1])
    if match[2] is None:
        if value == 0:  # Zero is the same in every unit.
            return 0.0
        raise InputError(f'{written} has no unit. Add one, as in "{written} {usual}".')
    size = _size(match[2], kind)
    value *= rescaled[size] if rescaled else size
    if not math.isfinite(value):
        raise InputError(f"{shown(text)} is too large. Check the number and its unit.")
    return value


def quantity(text: object, kind: Kind) -> float:
    """A typed number and unit, such as `1,5 Å`, in atomic units (radians for an angle).

    A temperature T stands for the energy kT. Only zero may come without a unit.
    """
    return _measure(text, kind, _EXAMPLES[kind])


def positive_quantity(text: object, kind: Kind) -> float:
    """A `quantity` that has to be above zero."""
    value = quantity(text, kind)
    if value <= 0:
        raise InputError(f"{shown(text)} is not positive. Give a value above zero.")
    return value


def seconds(text: object) -> float:
    """Read a time on the wall clock, such as `2 min`, in seconds."""
    return _measure(text, "time", "min", {_UNITS["time"][unit]: size for unit, size in _SECONDS.items()})


def speed_from_energy(text: object, projectile_mass: float) -> float:
    """v = √(2E/m) for a lab energy E. m is 1 u for `keV/u`, else `projectile_mass` (electron masses)."""
    if isinstance(text, str):
        if is_number(plain(text).strip()):
            raise InputError(f'{shown(text)} has no unit. Add one, as in "{text} keV/u" or "{text} eV".')
        text, per_mass = _PER_MASS.subn("", typed(text, '"1 keV/u"'))
        if per_mass:
            projectile_mass = 1 / convert(1.0, "u")
    return math.sqrt(2 * positive_quantity(text, "energy") / projectile_mass)


def split_list(text: str) -> list[str]:
    """`0.25,1,5 keV/u` as quantities that each have a unit; a bare number takes the next unit to its right.

    Commas separate the items unless there is a semicolon, in which case they are decimal commas. An item may be a
    range of energies, as `expand_range` reads it.
    """
    written = typed(text, '"0.25, 1, 5 keV/u"', MAX_LIST_VALUES * _VALUE_LENGTH)
    if ";" not in written and re.search("[0-9],[0-9]", written):
        spaced_too = ", " in written
        if spaced_too or re.search("[0-9],0[0-9]", written):
            raise InputError(
                f"The commas in {shown(text)} are ambiguous. Use decimal points, or separate the values "
                'with semicolons: "0,25; 1; 5 keV/u".'
            )
    items = [item.strip() for item in written.split(";" if ";" in written else ",") if item.strip()]
    if not items:
        raise InputError('The list is empty. Write one such as "0.25, 1, 5 keV/u".')
    items = [value for item in items for value in expand_range(item)]
    unit = None
    for index in reversed(range(len(items))):
        if not is_number(items[index]):
            match = _QUANTITY.fullmatch(items[index])
            if match is None:
                raise InputError(f'Cannot read {shown(items[index])}. Write a list such as "1, 2, 5 keV/u".')
            unit = match[2]
        elif unit is None:
            raise InputError(f"{shown(text)} has no unit. Add one after the last number.")
        else:
            items[index] += f" {unit}"
    return items


def expand_range(text: str) -> list[str]:
    """Expand `1 to 100 keV/u in 9` to that many lab energies in equal ratios. Any other text is a list of itself."""
    written = typed(text, '"1 keV/u"')
    match = _RANGE.fullmatch(written)
    if match is None:
        if re.search(r"^[0-9.]+ ?(-|\.\.|:) ?[0-9]|(?:[0-9 ]to| -) ?[0-9]", written):
            raise InputError(
                f'{shown(text)} is a range. Say how many energies it has, as in "1 to 100 keV/u in 9". They are '
                "spaced evenly on a logarithmic scale."
            )
        return [text]
    count, end = int(match["count"]), _QUANTITY.fullmatch(match["last"])
    if not 2 <= count <= MAX_LIST_VALUES:
        raise InputError(f"{shown(text)} asks for {count} energies. A range has 2 to {MAX_LIST_VALUES}.")
    if end is None or end[2] is None:
        raise InputError(f'{shown(text)} has no unit. Write a range such as "1 to 100 keV/u in 9".')
    ends = f"{match['first']} {end[2]}" if is_number(match["first"]) else match["first"], match["last"]
    if len({bool(_PER_MASS.search(each)) for each in ends}) > 1:
        raise InputError(f"Only one end of {shown(text)} is an energy per unit mass. Give both the same unit.")
    ratio = (speed_from_energy(ends[0], 1.0) / speed_from_energy(ends[1], 1.0)) ** 2
    if not _SAME_ENERGY < abs(math.log(ratio or math.inf)) < math.inf:
        raise InputError(f"The ends of {shown(text)} are equal, or too far apart. Give two different energies.")
    step = abs(math.log(ratio)) / (count - 1)
    # Rounding to d digits moves a value by up to 5 × 10^-d of itself.
    digits = max(_RANGE_DIGITS, math.ceil(math.log10(5 / (_RANGE_ROUNDING * step))))
    values = number(end[1]) * np.geomspace(ratio, 1, count)[1:-1]
    return [ends[0], *(f"{float(f'{value:.{digits}g}'):.15g} {end[2]}" for value in values), ends[1]]


def convert(value_au: Values, unit: str) -> Values:
    """Convert from atomic units to one of angstrom, m, s, ps, J, K, eV, m/s, cm2 and u."""
    return value_au * _OUTPUT[unit]


def kev_per_u(speed: float) -> float:
    """The lab energy per unit mass, v²/2, of a speed in atomic units."""
    return convert(speed**2 / 2, "eV") / convert(1.0, "u") / 1000
