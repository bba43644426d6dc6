"""PDB files: the ATOM and HETATM records of one model, in fixed columns and in angstrom."""

import re

from scatter.errors import InputError
from scatter.recipes.elements import nuclide
from scatter.recipes.notices import notice
from scatter.recipes.readers.text import column_number, located, plain, shown
from scatter.recipes.readers.xyz import SEVERAL, Geometry, Vector, check_atom_names, from_angstrom

_RECORD = re.compile(r"\s*(?:ATOM\s+|HETATM\s*)[0-9]+\s")
# The format's columns, counted from 0.
_NAME, _ALTERNATIVE, _ELEMENT, _CHARGE = slice(12, 16), slice(16, 17), slice(76, 78), slice(78, 80)
_COORDINATES = (slice(30, 38), slice(38, 46), slice(46, 54))
_COORDINATE = re.compile(r" *[+-]?[0-9]*[.,][0-9]{3}")


def is_pdb(text: str) -> bool:
    return any(_RECORD.match(line) and len(re.findall(r"[.,][0-9]", line)) >= 3 for line in text.split("\n"))


def parse_pdb(text: str, name: str) -> Geometry:
    """Read the molecule in the text of the file `name`. The atoms' formal charges add up to its charge."""
    names: list[str] = []
    positions, charge, has_ended = [], 0, False
    for number, written in enumerate(text.split("\n"), start=1):
        # Character by character, so that the columns stay in place.
        line = "".join(plain(each)[-1:] or " " for each in written.strip())
        has_ended |= line.startswith("END") and bool(names)
        if not line.startswith(("ATOM", "HETATM")):
            continue
        if has_ended:
            raise InputError(SEVERAL)
        with located(f"line {number}"):
            positions.append(_position(line))
            names.append(_element(line))
            charge += _charge(line)
    check_atom_names(names, positions)
    atoms = [nuclide(each) for each in names]
    symbols = {atom.symbol for atom in atoms}
    if "H" not in symbols and symbols & {"C", "N", "O"}:
        notice(f"{name} has no hydrogen atoms. Many PDB files leave them out: check that the molecule has none.")
    return Geometry(tuple(atom.label for atom in atoms), tuple(positions), f"charge={charge}")


def _position(line: str) -> Vector:
    fields = [line[columns] for columns in _COORDINATES]
    if not all(map(_COORDINATE.fullmatch, fields)):
        raise InputError(
            f"A PDB record has x, y and z in columns 31 to 54, with three decimals each, and this has "
            f"{shown(''.join(fields))}. Restore the spacing, or save the molecule as XYZ."
        )
    if line[_ALTERNATIVE].strip() not in ("", "A"):
        raise InputError("The atom has more than one location (column 17). Keep one for each atom.")
    return from_angstrom(column_number(field.strip()) for field in fields)


def _element(line: str) -> str:
    """Return an atom's symbol from the element's columns, or else from its name."""
    if stated := line[_ELEMENT].strip():
        return nuclide(stated).label
    name = line[_NAME]
    # A name holds its symbol in its first two columns, as " CA " does carbon's. Only a hydrogen's name fills all four.
    symbol = "H" if name[0] == "H" and name[3] != " " else re.sub("[^A-Za-z]", "", name[:2])
    with located(f"The atom {shown(name.strip())} has no symbol in columns 77 and 78"):
        nuclide(symbol)
    return symbol


def _charge(line: str) -> int:
    written = line[_CHARGE].strip()
    if not re.fullmatch("[0-9][+-]|[+-][0-9]|0?", written):
        raise InputError(f"Columns 79 and 80 have {shown(written)}. Write a charge such as 1+ there, or nothing.")
    return int(written.strip("+-") or 0) * (-1 if "-" in written else 1)
