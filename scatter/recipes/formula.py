"""The names of built-in atoms, molecules and ions: reading them, and writing them so that they read back.

Digits before a sign are the charge of a lone atom (He2+), but count atoms in hydrogen (H2+) and in compounds
(CO2+). N2+ and O2+ are in common use for both, so they are refused. `(He2)+` and `N^2+` are always clear.
"""

import re
from functools import cache

from scatter import shipped
from scatter.errors import InputError
from scatter.recipes.elements import HEAVIEST, find_nuclide
from scatter.recipes.readers.text import shown, suggestion, typed
from scatter.recipes.readers.xyz import Geometry
from scatter.recipes.units import convert

_AMBIGUOUS_DIMERS = ("N2", "O2")
# Elements past xenon that differ from a built-in molecule only in letter case.
_HEAVY_LOOKALIKE = re.compile(r"(?<![A-Za-z])(Hf|No|Nh|Cn)(?![A-Za-z])")
_CHARGE = r"(?P<charge>[0-9]{1,3}[+-]|[+-][0-9]{1,3}|\++|-+)"
# Spellings in which the formula ends before the charge begins.
_SEPARATED = (
    rf"[(\[](?P<formula>[^()\[\]]+)[)\]] ?\^?{_CHARGE}?",
    rf"(?P<formula>.+?) ?\^?[({{]{_CHARGE}[)}}]",
    rf"(?P<formula>.+?)(?: ?\^| ){_CHARGE}",
    r"(?P<formula>.*_[0-9]+)(?P<charge>[+-])",
    r"(?P<formula>.+?)(?P<charge>\+[0-9]{1,3}|\+{2,}|-{2,})",
)


@cache
def _molecules() -> dict[str, dict[int, list[dict[str, str]]]]:
    """The rows of the table of geometries, by formula and charge."""
    molecules: dict[str, dict[int, list[dict[str, str]]]] = {}
    for row in shipped.table("molecules"):
        molecules.setdefault(row["formula"], {}).setdefault(int(row["charge"]), []).append(row)
    return molecules


@cache
def _common_names() -> dict[str, str]:
    """Words and other orders of a formula, in lower case, with the built-in that each stands for."""
    return {row["name"].lower(): row["species"] for row in shipped.table("names")}


def geometry(formula: str, charge: int) -> Geometry:
    """A built-in's atoms. A charge state that is not tabulated takes the first geometry that is."""
    if formula not in _molecules():
        return Geometry((formula,), ((0.0, 0.0, 0.0),))
    by_charge = _molecules()[formula]
    rows = by_charge.get(charge) or next(iter(by_charge.values()))
    angstrom = convert(1.0, "angstrom")
    columns = ([float(row[f"{axis}_angstrom"]) / angstrom for row in rows] for axis in "xyz")
    return Geometry(tuple(row["atom"] for row in rows), tuple(zip(*columns, strict=True)))


def charge_suffix(charge: int) -> str:
    """Write a charge as the end of a name: `+`, `2+` or `-`, and nothing for zero."""
    return f"{abs(charge) if abs(charge) > 1 else ''}{'+' if charge > 0 else '-'}" if charge else ""


def write_name(formula: str, charge: int) -> str:
    """The shortest usual spelling that `read_name` takes for this built-in and charge."""
    suffix = charge_suffix(charge)
    if not suffix:
        return formula
    if formula in _molecules():
        reads_as_atom = re.fullmatch("(?![HD][0-9])[A-Z][a-z]?[0-9]", formula)
        return f"({formula}){suffix}" if reads_as_atom or abs(charge) > 1 else formula + suffix
    counts_atoms = formula in ("H", "D", "T") or f"{formula}{abs(charge)}" in _AMBIGUOUS_DIMERS
    return f"{formula}^{suffix}" if counts_atoms and abs(charge) > 1 else formula + suffix


def _charge(text: str | None) -> int | None:
    if not text:
        return None
    digits = text.strip("+-")
    return (int(digits) if digits else len(text)) * (1 if "+" in text else -1)


def _formulas(text: str) -> list[str]:
    """The built-in atoms and molecules that `text` can be, letter case aside."""
    text = text.replace("_", "")
    found = [formula for formula in _molecules() if formula.lower() == text.lower()]
    if not text.isdigit() and (atom := find_nuclide(text)):
        found.append(atom.label)
    return found


def _readings(text: str) -> list[tuple[str, int | None]]:
    """Each formula and charge that `text` can be, letter case aside."""
    for pattern in _SEPARATED:
        if match := re.fullmatch(pattern, text):
            return [(formula, _charge(match["charge"])) for formula in _formulas(match["formula"])]
    match = re.fullmatch(r"(.+?)([0-9]{0,3})([+-])", text)
    if match is None:
        # O-2 is an anion and He-3 an isotope, but H-1 can be either.
        anions = _formulas(text[:-2]) if text.endswith(("-1", "-2")) else []
        return [(formula, int(text[-2:])) for formula in anions] + [(f, None) for f in _formulas(text)]
    stem, digits, sign = match.groups()
    readings = [(formula, _charge(sign)) for formula in _formulas(stem + digits)]
    atom = find_nuclide(stem) if digits and not stem.isdigit() else None
    if atom and (atom.symbol != "H" or digits == "1"):
        if atom.label + digits not in _AMBIGUOUS_DIMERS:
            readings = [reading for reading in readings if reading[0] != atom.label + digits]
        readings.append((atom.label, _charge(digits + sign)))
    return readings


def read_name(value: object) -> tuple[str, int | None]:
    """A built-in's formula, and its charge if the name has one."""
    text = typed(value, '"He2+", "H2" or "water.xyz"')
    text = _common_names().get(text.lower(), text)
    readings = _readings(text)
    if readings and (heavy := _HEAVY_LOOKALIKE.search(text)):
        raise InputError(
            f"{heavy[0]} is an element past xenon, and the elements run from H to Xe. For the molecule, write "
            f"{write_name(readings[0][0], readings[0][1] or 0)}."
        )
    # Letter case decides between CO and Co, if it is right for one of them.
    bare = text.replace("_", "")
    miscased = [each for each in readings if each[0].lower() in bare.lower() and each[0] not in bare]
    readings = [reading for reading in readings if reading not in miscased] or readings
    if len(readings) > 1:
        spellings = " or ".join(
            f"{write_name(formula, charge or 0)} for the "
            + ("molecule" if formula in _molecules() else "atomic ion" if charge else "atom")
            for formula, charge in readings
        )
        raise InputError(f"{shown(value)} is ambiguous. Write {spellings}.")
    if not readings:
        atoms = [atom for number in range(1, HEAVIEST + 1) if (atom := find_nuclide(str(number)))]
        known = [*_molecules(), *_common_names(), *(name for a in atoms for name in (a.symbol, a.element))]
        raise InputError(
            f"{shown(value)} is not a known species.{suggestion(text, known)} Name an atom or ion from H to "
            f"Xe (He, He2+, 3He), one of {', '.join(_molecules())}, or an XYZ file (molecule.xyz)."
        )
    return readings[0]
