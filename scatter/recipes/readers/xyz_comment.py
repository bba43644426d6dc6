"""What the free text of an XYZ file says of its unit, charge and spin.

Programs spell these in many ways. Clear statements are read, and ambiguous ones are refused with a quotation.
"""

import re

from scatter.errors import InputError
from scatter.recipes.readers.text import NUMBER, shown
from scatter.recipes.units import convert, quantity

SPIN_NAMES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")

# Unlike \b, these let an underscore end a word, as in a job's name.
_START, _END = r"(?<![^\W_])", r"(?![^\W_])"
_IS = r"""["']? ?(?:[=:]+| is| of)? ?["']?"""

_OTHER_UNIT = r"bohrs?|a_?0|a\. ?u\.?|(?-i:au|AU)|atomic[ _-]?units?|[np]m|(?:nano|pico)met(?:er|re)s?"
_UNIT = rf"(?:{_OTHER_UNIT}|[aå]ngstr(?:o|ö|oe)ms?|angs?|å){_END}"
_COORDINATES = r"(?:coord(?:inate)?s?|positions?|geometry|xyz|cartesians?|lengths?|distances?|units?)"
_PLAIN_UNITS = (
    rf"{_START}{_COORDINATES}(?: are| is)?(?: given)?(?: in)?(?: units of)?{_IS}[(\[{{]?({_UNIT})",
    rf"(?:^|\| )[#!]? ?(?:in )?[(\[]?({_UNIT})[)\]]?(?= \||$)",
    r"\b(?:positions|x_centroid) ?\{(\w+)\}",  # i-PI
)
# Units that belong to something other than the coordinates.
_UNITS_OF_OTHERS = (
    rf"{_START}(?:e|e_?tot|energy|energies|scf|t|time|dt|gnorm|gradients?|forces?|dipole|cell|wavelength){_END}"
    rf"[ _]?(?:units?)?{_IS}(?:{NUMBER})? ?(?:in )?[(\[{{/]?{_UNIT}",
    r"-[0-9]+\.[0-9]+ ?(?:a\. ?u\.?|au\b)",
    r"[0-9]:[0-9]{2} ?pm\b",
)
_NOT_POSITIONS = rf"\b(?:velocities|forces|momenta|[vfp]_centroid) ?\{{|{_START}fractional{_END}"

_WHOLE = r"([+-]?[0-9]{1,4})(?:\.0*)?(?![0-9/]|\.[0-9])"
# Charge and multiplicity as Gaussian, Psi4, QCElemental and ORCA list them. Three numbers in a row are a cell.
_PAIR = rf"(?:^|\| )(?:\* ?xyz |(?:charge|chg)[ ,/&]+(?:and )?mult\w*{_IS})?{_WHOLE}[ ,]+{_WHOLE}(?=$|[ ,]+[^-+0-9. ,])"
_CHARGE = rf"{_START}(?:(?:total|net|formal|mol)?(?:charge|chrg|chg|icharg){_IS}|q ?= ?)"
_MULTIPLICITY = rf"{_START}(?:(?:spin)?mult(?:i|ip|iplicity)?|2s ?\+ ?1){_IS}"
_UNPAIRED = rf"{_START}(?:(?:uhf|2s) ?[=:] ?|(?<=[-$])uhf |(?:nopen|n?unpaired(?:[ _]electrons)?){_IS})"
_LIKE_A_CHARGE = (
    rf"{_START}(?:(?:total|net|formal|mol)?(?:charged?|chrg|chg)(?![ _-](?:transfer|exchange|density))"
    rf"|(?:di|tri|mono)?(?:cation|anion)(?:ic)?|ion|ioni[sz]ed|(?:de)?protonated|q(?= ?=)){_END}",
    r"(?-i:(?<![^\s_(\[])(?:[A-Z][a-z]?_?[0-9]{0,2}){1,8}[)\]]?\^?\(?[0-9]?(?:\++[0-9]?|-+))(?=$|[\s,;._)\]])",
    r"(?<![^\s_])[a-z][a-z0-9]{0,11}\+(?=$|[\s,;._])",
    r"(?:^|\| |\()(?:[+-][1-9]|[1-9][+-])(?=$|[ )])|(?<= )\+[1-9]$",
    r"(?<=[^0-9\s] )[+-]?[1-3][ ,]+[1-7]$",
)
_LIKE_A_SPIN = (
    rf"{_START}(?:spin|ms?|s|sz|magmom) ?[=:] ?\"?(?=[0-9.]*[1-9])[0-9./]+",
    rf"{_START}(?:spin [0-9./]*[1-9]|(?:spin)?mult(?:iplicity)?|high[ _-]spin){_END}",
    r"(?<=[^0-9\s] )0[ ,]+[2-7]$",
)


def entry(comment: str, key: str) -> str | None:
    """The value of `key=value` or `key: value`, where `key` is a pattern."""
    match = re.search(rf'(?:^|[\s,;]){key} ?[=:] ?"?([^\s";]+)', comment, re.IGNORECASE)
    return match[1].rstrip(",") if match else None


def _all(comment: str, *patterns: str) -> list[str]:
    return [found for pattern in patterns for found in re.findall(pattern, comment, re.IGNORECASE)]


def _free_text(comment: str) -> str:
    """Return a comment without the names of extended XYZ's columns, and without the identifiers that QM9 appends."""
    return re.sub(r"\b(?:properties|inchi|smiles) ?=\S*", "", comment, flags=re.IGNORECASE).strip()


def _only(values: set[int], what: str) -> int | None:
    if len(values) > 1:
        raise InputError(f"The comment gives more than one {what}. Keep one, or set {what} in the recipe.")
    return next(iter(values), None)


def _per_bohr(unit: str) -> float:
    unit = re.sub("[ _-]", "", unit.lower()).removesuffix("s")
    return 1 / quantity(f"1 {unit}", "length")


def stated_unit(comment: str) -> float | None:
    """How many of the coordinates' unit make a bohr, if the comment names the unit."""
    text = _free_text(comment)
    if other := _all(text, _NOT_POSITIONS):
        raise InputError(f"The comment has {shown(other[0])}, so these are not Cartesian positions. Save those.")
    for pattern in _UNITS_OF_OTHERS:
        text = re.sub(pattern, "", text, flags=re.IGNORECASE)
    if keyed := entry(text, "units?"):
        return 1.0 if keyed.lower() == "atomic" else _per_bohr(keyed)
    named = set(map(_per_bohr, _all(text, *_PLAIN_UNITS)))
    for pattern in _PLAIN_UNITS:
        text = re.sub(pattern, "", text, flags=re.IGNORECASE)
    mentioned = [unit for unit in _all(text, rf"(?<![^\W_0-9])({_OTHER_UNIT}){_END}") if _per_bohr(unit) not in named]
    if mentioned or len(named) > 1 or (not named and "CELL(abcABC)" in text):
        cause = f"mentions {mentioned[0]}" if mentioned else "names two units" if named else "is i-PI's, with no unit"
        raise InputError(
            f"The comment {cause}, and XYZ files are in angstrom unless they say otherwise. Add units=bohr or "
            "units=angstrom to it."
        )
    angstrom = convert(1.0, "angstrom")
    # A file that says angstrom must give the same coordinates, to the last digit, as one that names no unit.
    return next((angstrom if abs(size / angstrom - 1) < 1e-12 else size for size in named), None)


def keeps_asymmetry(comment: str) -> bool:
    """Whether the comment asks that a nearly symmetric geometry be left as it is."""
    return bool(_all(comment, rf"{_START}symmetry ?[=:] ?(?:off|none|false|no){_END}"))


def stated_charge(comment: str) -> int | None:
    """The total charge, if the comment gives it."""
    text = _free_text(comment)
    pair = re.search(_PAIR, text, re.IGNORECASE)
    written = _all(text, rf"{_CHARGE}([0-9][+-](?![0-9])|[+-]?[0-9]{{1,4}}(?=(?:\.0*)?(?![0-9/]|\.[0-9])))")
    charges = {int(each[-1] + each[:-1] if each[-1] in "+-" else each) for each in written}
    charge = _only(charges | ({int(pair[1])} if pair else set()), "charge")
    if charge is None and (doubtful := _all(text, *_LIKE_A_CHARGE)):
        raise InputError(
            f"The comment has {shown(doubtful[0].strip('|( '))}, which looks like a charge. Add charge=1 (or charge=0) "
            "to it, or set charge in the recipe."
        )
    return charge


def stated_spin(comment: str) -> int | None:
    """2S, if the comment gives it."""
    text = _free_text(comment)
    pair = re.search(_PAIR, text, re.IGNORECASE)
    multiplicities = [pair[2]] if pair and "mult" in pair[0].lower() else _all(text, _MULTIPLICITY + _WHOLE)
    spins = {int(each) - 1 for each in multiplicities + ([pair[2]] if pair else [])}
    spins |= set(map(int, _all(text, _UNPAIRED + _WHOLE, rf"{_START}spin ?[=:] ?(0)(?:\.0*)?(?![0-9.])")))
    # A number decides where a title also has a word, which may be about another state.
    words = _all(text, rf"{_START}({'|'.join(SPIN_NAMES)}){_END}")
    spin = _only(spins or {SPIN_NAMES.index(word.lower()) for word in words}, "spin")
    if spin is not None and spin < 0:
        raise InputError("The comment gives a multiplicity below 1. It is 2S + 1: a singlet has 1.")
    if spin is None and (doubtful := _all(text, *_LIKE_A_SPIN)):
        raise InputError(
            f"{shown(doubtful[0])} in the comment may mean S, 2S or 2S + 1. Write multiplicity=, or set spin in the "
            "recipe."
        )
    return spin
