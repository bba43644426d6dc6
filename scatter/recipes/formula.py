"""The names of built-in atoms, molecules and ions: reading them, and writing them so that they read back.

Digits before a sign are the charge of a lone atom (He2+), but count atoms in hydrogen (H2+) and in compounds
(CO2+). N2+ and O2+ are in common use for both, so they are refused. `(He2)+` and `N^2+` are always clear.
"""

import re
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement

from scatter import shipped
from scatter.errors import InputError
from scatter.recipes.elements import HEAVIEST, find_nuclide
from scatter.recipes.notices import notice
from scatter.recipes.readers.text import shown, suggestion, typed
from scatter.recipes.readers.xyz import Geometry
from scatter.recipes.units import convert

_AMBIGUOUS_DIMERS = ("N2", "O2")
# Elements past xenon that differ from a built-in molecule only in letter case.
_HEAVY_LOOKALIKE = re.compile(r"(?<![A-Za-z])(Hf|No|Nh|Cn|Nd)(?![A-Za-z])")
# In lower case these letters are the particles' symbols. In upper case they are atoms.
_PARTICLES = {"p": "H+", "p+": "H+", "d": "D+", "t": "T+"}
_OTHER_PARTICLES = re.compile(r"n|e[+-]?|p-|(?i:pbar|antiproton|neutron|electron|positron|muon)")
_NUMERALS = {
    tens + ones: 10 * ten + one
    for ten, tens in enumerate(("", "X", "XX", "XXX", "XL", "L"))
    for one, ones in enumerate(("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"))
    if ten or one
}
_HYDROGENS = re.compile(r"H(?![a-z])([0-9]*)")
_ATOMS = re.compile(r"([A-Z][a-z]?)([0-9]*)")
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
def _tabulated() -> dict[str, dict[int, list[dict[str, str]]]]:
    """Return the rows of the table of geometries, by formula and charge."""
    molecules: dict[str, dict[int, list[dict[str, str]]]] = {}
    for row in shipped.table("molecules"):
        molecules.setdefault(row["formula"], {}).setdefault(int(row["charge"]), []).append(row)
    return molecules


@cache
def _molecules() -> dict[str, tuple[str, tuple[str, ...]]]:
    """Map each built-in molecule to its tabulated formula, and to the isotopes that replace that one's hydrogens.

    Isotopes are mixed only where it does not matter which hydrogens they replace.
    """
    found: dict[str, tuple[str, tuple[str, ...]]] = {formula: (formula, ()) for formula in _tabulated()}
    for formula in _tabulated():
        atoms = _composition(formula)
        count, are_alike = atoms["H"], atoms["H"] < 3 or atoms.total() <= atoms["H"] + 1
        for isotopes in combinations_with_replacement("HDT", count) if count and not atoms["D"] else ():
            if len(set(isotopes)) == 1:
                found.setdefault(_HYDROGENS.sub(rf"{isotopes[0]}\1", formula), (formula, isotopes))
            elif are_alike:
                written = "".join(f"{each}{number if number > 1 else ''}" for each, number in Counter(isotopes).items())
                found.setdefault(_HYDROGENS.sub(written, formula), (formula, isotopes))
    del found["TI"]  # Whoever types this means titanium.
    return found


def _composition(formula: str) -> Counter[str]:
    """Count the atoms in a formula. The count is empty unless the whole text is a formula in the right letter case."""
    atoms: Counter[str] = Counter()
    for symbol, number in _ATOMS.findall(formula):
        atoms[symbol] += int(number or 1)
    return atoms if not _ATOMS.sub("", formula) and all(map(find_nuclide, atoms)) else Counter()


@cache
def _common_names() -> dict[str, str]:
    """Words and other orders of a formula, in lower case, with the built-in that each stands for."""
    return {row["name"].lower(): row["species"] for row in shipped.table("names")}


def geometry(formula: str, charge: int) -> Geometry:
    """A built-in's atoms. A charge state that is not tabulated takes the first geometry that is."""
    if formula not in _molecules():
        return Geometry((formula,), ((0.0, 0.0, 0.0),))
    parent, isotopes = _molecules()[formula]
    by_charge, hydrogens = _tabulated()[parent], iter(isotopes)
    rows = by_charge.get(charge) or next(iter(by_charge.values()))
    angstrom = convert(1.0, "angstrom")
    columns = ([float(row[f"{axis}_angstrom"]) / angstrom for row in rows] for axis in "xyz")
    labels = tuple(next(hydrogens, "H") if row["atom"] == "H" else row["atom"] for row in rows)
    return Geometry(labels, tuple(zip(*columns, strict=True)))


def charge_suffix(charge: int) -> str:
    """Write a charge as the end of a name: `+`, `2+` or `-`, and nothing for zero."""
    return f"{abs(charge) if abs(charge) > 1 else ''}{'+' if charge > 0 else '-'}" if charge else ""


def write_name(formula: str, charge: int) -> str:
    """The shortest usual spelling that `read_name` takes for this built-in and charge."""
    suffix = charge_suffix(charge)
    if not suffix:
        return formula
    if formula in _molecules():
        reads_as_atom = re.fullmatch("(?![HDT][0-9])[A-Z][a-z]?[0-9]", formula)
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


def _spectroscopic(text: str) -> tuple[str, int] | None:
    """Read the name of a spectrum, in which C I is the neutral atom and C VII has the charge +6."""
    match = re.fullmatch(r"([0-9]*[A-Za-z]+) ([IVXLivxl]+)|([A-Z][a-z]?)([IVXL]+)", text)
    # Without a space, a lone I may be iodine, as in HI and NaI, and a lone L ends a symbol, as in CL.
    if match is None or match[4] in ("I", "L"):
        return None
    atom, stage = find_nuclide(match[1] or match[3]), _NUMERALS.get((match[2] or match[4]).upper())
    return (atom.label, stage - 1) if atom and stage else None


def _is_miscased(formula: str, text: str) -> bool:
    bare = text.replace("_", "")
    return formula.lower() in bare.lower() and formula not in bare


def _likeliest(text: str) -> list[tuple[str, int | None]]:
    """List the readings of `text`. Letter case decides between CO and Co, if it is right for one of them."""
    readings = _readings(text)
    readings = [each for each in readings if not _is_miscased(each[0], text)] or readings
    # In the wrong case, cd is cadmium and not an isotopic form of CH.
    return [each for each in readings if each[0] in _tabulated() or each[0] not in _molecules()] or readings


def _check_digits(text: str, readings: list[tuple[str, int | None]]) -> None:
    """Refuse a molecule whose charge runs into its formula, as in CO22+, and one that spells an atom, as CO32-."""
    atom = next((formula for formula, _ in readings if formula not in _molecules()), None)
    if readings and not (atom and _is_miscased(atom, text)):
        return
    advice = f" For the element, write {write_name(atom, readings[0][1] or 0)}." if atom else ""
    if match := re.fullmatch(r"(.+)([2-9][+-])", text):
        for formula in (each for each in _formulas(match[1]) if each in _molecules()):
            raise InputError(
                f"The digits in {shown(text)} may count atoms or charges. For {formula} with the charge {match[2]}, "
                f"write ({formula}){match[2]}.{advice}"
            )
    if atom and re.sub("[^A-Za-z]", "", text) in _tabulated():
        raise InputError(f"{shown(text)} reads as a molecule that is not built in. Give it in a file.{advice}")


def _unknown(text: str) -> InputError:
    if re.fullmatch(r"[A-Za-z]+ ?\([IVX]+\)", text):
        return InputError(f"The numeral in {shown(text)} may be a charge or a spectrum. Write Fe3+, or Fe IV for it.")
    atoms = [atom for number in range(1, HEAVIEST + 1) if (atom := find_nuclide(str(number)))]
    words = [name for name in _common_names() if not _composition(name.upper())]
    hint = suggestion(text, [*words, *(atom.element for atom in atoms)])
    # Another order of the same atoms is the same molecule, unless it has atoms enough for isomers, as HNC has.
    typed_atoms = _composition(stem := text.rstrip("+-"))
    if typed_atoms.total() == 2 or sum(typed_atoms[each] for each in typed_atoms.keys() - {"H", "D", "T"}) < 2:
        same = [formula for formula in _molecules() if _composition(formula) == typed_atoms]
        hint = f" Did you mean {same[0] + text[len(stem) :]!r}?" if same else hint
    return InputError(
        f"{shown(text)} is not a known species.{hint} Name an atom or ion from H to Xe (He, He2+, 3He), one of "
        f"{', '.join(_tabulated())}, or an XYZ, SDF, MOL or PDB file (molecule.xyz)."
    )


def read_name(value: object) -> tuple[str, int | None]:
    """Return a built-in's formula, and its charge if the name has one."""
    text = typed(value, '"He2+", "H2" or "water.xyz"')
    if _OTHER_PARTICLES.fullmatch(text):
        raise InputError(
            f"{shown(text)} stands for a particle that is not an atom, an ion or a molecule, and only those can "
            "collide here. Write an element's symbol with a capital letter."
        )
    text = _PARTICLES.get(text) or _common_names().get(text.lower(), text)
    readings = _likeliest(text)
    if readings and (heavy := _HEAVY_LOOKALIKE.search(text)):
        raise InputError(
            f"{heavy[0]} is an element past xenon, and the elements run from H to Xe. For the molecule, write "
            f"{write_name(readings[0][0], readings[0][1] or 0)}."
        )
    if len(readings) > 1:
        spellings = " or ".join(
            f"{write_name(formula, charge or 0)} for the "
            + ("molecule" if formula in _molecules() else "atomic ion" if charge else "atom")
            for formula, charge in readings
        )
        raise InputError(f"{shown(value)} is ambiguous. Write {spellings}.")
    _check_digits(text, readings)
    if not (reading := readings[0] if readings else _spectroscopic(text)):
        raise _unknown(text)
    if (dimer := f"{reading[0]}2") in _molecules() and text.lower() == f"{dimer}-".lower():
        notice(f"{text} is read as one atom with two extra electrons. For the molecule, write ({dimer})-.")
    return reading
