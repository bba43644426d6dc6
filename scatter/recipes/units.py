"""Typed quantities to atomic units, and back for output.

A table maps each spelling to a Pint unit, so Pint's expression parser never sees what a user typed.
"""

import math
import re
from functools import cache
from typing import Any, Literal, TypeVar

import numpy as np

from scatter.errors import InputError
from scatter.recipes.readers.text import NUMBER, is_number, number, plain, shown, suggestion, typed

Kind = Literal["length", "time", "speed", "energy", "angle"]
Values = TypeVar("Values", float, np.ndarray)

SPEED_OF_LIGHT = 137.035999177

_ATOMIC = {
    "length": "bohr",
    "time": "atomic_unit_of_time",
    "speed": "bohr / atomic_unit_of_time",
    "energy": "hartree",
    "angle": "radian",
    "area": "bohr ** 2",
    "mass": "electron_mass",
}
_AU = "a.u. a.u au atomicunit atomicunits"
_KELVIN = "kelvin * boltzmann_constant"
# Pint's unit, then its spellings. Messages list the first spelling of each.
_SPELLINGS = {
    "length": {
        "bohr": f"bohr bohrs a0 a_0 {_AU}",
        "angstrom": "angstrom angstroms angstroem ångström ångströms ångstrom angström Å A ang",
        "picometer": "pm picometre picometres picometer picometers",
        "nanometer": "nm nanometre nanometres nanometer nanometers",
        "centimeter": "cm",
        "meter": "m metre metres meter meters",
    },
    "time": {
        "atomic_unit_of_time": _AU,
        "attosecond": "as attosecond attoseconds",
        "femtosecond": "fs femtosecond femtoseconds",
        "picosecond": "ps picosecond picoseconds",
        "nanosecond": "ns nanosecond nanoseconds",
        "microsecond": "us μs",
        "millisecond": "ms",
        "second": "s sec second seconds",
        "minute": "min minute minutes",
        "hour": "h hr hour hours",
    },
    "speed": {
        "bohr / atomic_unit_of_time": _AU,
        "meter / second": "m/s m/sec ms^-1 ms-1",
        "kilometer / second": "km/s kms^-1 kms-1",
        "centimeter / second": "cm/s cms^-1 cms-1",
        "angstrom / femtosecond": "angstrom/fs Å/fs A/fs",
        "angstrom / picosecond": "angstrom/ps Å/ps A/ps",
        "nanometer / picosecond": "nm/ps",
    },
    "energy": {
        "hartree": f"Eh E_h Ha hartree hartrees {_AU}",
        "millihartree": "mEh mHa",
        "rydberg": "Ry rydberg",
        "millielectron_volt": "meV",
        "electron_volt": "eV electronvolt electronvolts",
        "kiloelectron_volt": "keV",
        "megaelectron_volt": "MeV",
        _KELVIN: "K °K kelvin kelvins",
        "millikelvin * boltzmann_constant": "mK",
        "joule": "J joule joules",
        "planck_constant * speed_of_light / centimeter": "cm-1 cm^-1 /cm",
        "kilojoule / mole / avogadro_constant": "kJ/mol",
        "kilocalorie / mole / avogadro_constant": "kcal/mol",
    },
    "angle": {"degree": "deg degree degrees °", "radian": "rad radian radians"},
}
_UNITS = {
    kind: {spelling: unit for unit, spellings in units.items() for spelling in spellings.split()}
    for kind, units in _SPELLINGS.items()
}
_EXAMPLES = {"length": "bohr", "time": "ps", "speed": "km/s", "energy": "eV", "angle": "deg"}
_OUTPUT = {
    "angstrom": ("length", "angstrom"),
    "m": ("length", "meter"),
    "s": ("time", "second"),
    "ps": ("time", "picosecond"),
    "J": ("energy", "joule"),
    "K": ("energy", _KELVIN),
    "eV": ("energy", "electron_volt"),
    "m/s": ("speed", "meter / second"),
    "cm2": ("area", "centimeter ** 2"),
    "u": ("mass", "unified_atomic_mass_unit"),
}
_QUANTITY = re.compile(rf"({NUMBER})\s*([^0-9.,\s].*)?")
_PER_MASS = re.compile(r"\s*(/|\bper\b)\s*(u|amu|Da|nucleon)$", re.IGNORECASE)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _factor(unit: str, other: str) -> float:
    """How many of `other` make one `unit`: exactly 1 for the same unit, so that recipes round-trip."""
    return 1.0 if unit == other else float(_registry().Quantity(1.0, unit).to(other).magnitude)


def _pint_unit(spelling: str, kind: str) -> str:
    units = _UNITS[kind]
    word = spelling.replace(" ", "")
    if word in units:
        return units[word]
    matches = {unit: name for name, unit in units.items() if name.lower() == word.lower()}
    if len(matches) == 1:
        return next(iter(matches))
    if matches:
        raise InputError(f"The unit {shown(spelling)} is ambiguous. Write {' or '.join(matches.values())}.")
    listed = ", ".join(spellings.split()[0] for spellings in _SPELLINGS[kind].values())
    raise InputError(f"{shown(spelling)} is not a unit of {kind}.{suggestion(word, units)} Use one of {listed}.")


def _measure(text: object, kind: str, unit: str) -> float:
    example = f'"1.5 {_EXAMPLES[kind]}"'
    written = typed(str(text) if isinstance(text, int | float) else text, example)
    match = _QUANTITY.fullmatch(written)
    if match is None:
        raise InputError(f"Cannot read {shown(text)}. Write one finite number and a unit, such as {example}.")
    value = number(match[1])
    if match[2] is None:
        if value == 0:  # Zero is the same in every unit.
            return 0.0
        raise InputError(f'{written} has no unit. Add one, as in "{written} {_EXAMPLES[kind]}".')
    value *= _factor(_pint_unit(match[2], kind), unit)
    if not math.isfinite(value):
        raise InputError(f"{shown(text)} is too large. Check the number and its unit.")
    return value


def quantity(text: object, kind: Kind) -> float:
    """A typed number and unit, such as `1,5 Å`, in atomic units (radians for an angle).

    A temperature T stands for the energy kT. Only zero may come without a unit.
    """
    return _measure(text, kind, _ATOMIC[kind])


def positive_quantity(text: object, kind: Kind) -> float:
    """A `quantity` that has to be above zero."""
    value = quantity(text, kind)
    if value <= 0:
        raise InputError(f"{shown(text)} is not positive. Give a value above zero.")
    return value


def seconds(text: object) -> float:
    """A typed time on the wall clock, such as `2 min`, in seconds."""
    return _measure(text, "time", "second")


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

    Commas separate the items unless there is a semicolon, in which case they are decimal commas.
    """
    written = typed(text, '"0.25, 1, 5 keV/u"')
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
    unit = None
    for index in reversed(range(len(items))):
        if re.match(r"[0-9.]+ ?(-|to|\.\.|:) ?[0-9]", items[index]):
            raise InputError(f'{shown(items[index])} is a range. List each value, as in "1, 2, 5, 10 keV/u".')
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


def convert(value_au: Values, unit: str) -> Values:
    """Atomic units to one of angstrom, m, s, ps, J, K, eV, m/s, cm2 and u."""
    kind, pint_unit = _OUTPUT[unit]
    return value_au * _factor(_ATOMIC[kind], pint_unit)


def kev_per_u(speed: float) -> float:
    """The lab energy per unit mass, v²/2, of a speed in atomic units."""
    return convert(speed**2 / 2, "eV") / convert(1.0, "u") / 1000
