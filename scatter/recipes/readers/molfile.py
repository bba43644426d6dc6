"""MDL molfiles, V2000 or V3000, alone or as the one record of an SDF file. Coordinates are in angstrom."""

import re
from dataclasses import dataclass

from scatter.errors import InputError
from scatter.recipes.elements import nuclide
from scatter.recipes.notices import notice
from scatter.recipes.readers.text import column_number, integer, located, shown
from scatter.recipes.readers.xyz import SEVERAL, Geometry, Line, Vector, from_angstrom, numbered_lines

_END = "M END"
_VERSION = re.compile(r"[0-9 ]+ ?V[23]000", re.IGNORECASE)
#: The electrons in the outer shell of the atoms whose hydrogens the format lets a file leave out.
_OUTER = {"B": 3, "C": 4, "Si": 4, "N": 5, "P": 5, "O": 6, "S": 6, "F": 7, "Cl": 7, "Br": 7, "I": 7}
#: The format's codes for a radical centre, with the electrons that each keeps out of bonds, and its 2S.
_RADICALS = {0: (0, 0), 1: (2, 0), 2: (1, 1), 3: (2, 2)}
#: The order of each of the format's kinds of bond. The fourth is aromatic, and any other counts as single.
_BOND_ORDERS = {2: 2.0, 3: 3.0, 4: 1.5}
#: In V2000's atom block this code in the charge's column marks a doublet, and any other is 4 less the charge.
_DOUBLET_CODE = 4
#: V2000's code for an atom that has no bonds. V3000 writes -1.
_NO_VALENCE = 15


@dataclass
class _Atom:
    """One atom, with the `properties` CHG, RAD, MASS and VAL that the file gives it, and the sum of its `bonds`."""

    symbol: str
    position: Vector
    properties: dict[str, int]
    bonds: float = 0.0

    @property
    def label(self) -> str:
        mass = self.properties.get("MASS")
        return nuclide(f"{mass}{nuclide(self.symbol).symbol}" if mass else self.symbol).label

    @property
    def radical(self) -> tuple[int, int]:
        if (code := self.properties.get("RAD", 0)) not in _RADICALS:
            raise InputError(f"{code} is not the code of a radical. Use 1, 2 or 3, for a singlet, doublet or triplet.")
        return _RADICALS[code]

    @property
    def implied_hydrogens(self) -> int:
        """The hydrogens that the format implies, where an atom has fewer bonds than its valence."""
        if stated := self.properties.get("VAL"):
            return int((0 if stated == _NO_VALENCE else stated) - self.bonds)
        if (symbol := nuclide(self.symbol).symbol) not in _OUTER:
            return 0
        electrons = _OUTER[symbol] - self.properties.get("CHG", 0)
        return int(min(electrons, 8 - electrons) - self.radical[0] - self.bonds)


def is_molfile(text: str) -> bool:
    return any(line == _END or _VERSION.fullmatch(line) for _, line in numbered_lines(text))


def parse_molfile(text: str, name: str) -> Geometry:
    """Read the molecule in the text of the file `name`, with its charges, radicals and isotopes."""
    lines = numbered_lines(text)
    ends = [index for index, (_, line) in enumerate(lines) if line == _END]
    if len(ends) != 1:
        raise InputError(
            SEVERAL if ends else "The line 'M  END' is missing, so the file may be cut short. Save it again."
        )
    lines = lines[: ends[0]]
    # Old files name no version. Their counts are on the fourth line, as the format demands.
    versions = [index for index, (_, line) in enumerate(lines) if _VERSION.fullmatch(line)]
    start = versions[0] if versions else sum(number < 4 for number, _ in lines)
    atoms = _v3000(lines[start:]) if any(line.startswith("M V30") for _, line in lines) else _v2000(lines[start:])
    if not atoms:
        raise InputError("There are no atoms. Check that the molecule was saved.")
    _check_whole(atoms, " ".join(line for _, line in lines[:start]), name)
    comment = f"charge={sum(atom.properties.get('CHG', 0) for atom in atoms)}"
    centres = [atom.radical[1] for atom in atoms if atom.radical[0]]
    if len(centres) == 1:
        comment += f" unpaired={centres[0]}"
    elif centres:
        notice(f"{name} has {len(centres)} radical centres, and does not say how their spins add. Check the spin.")
    return Geometry(tuple(atom.label for atom in atoms), tuple(atom.position for atom in atoms), comment)


def _check_whole(atoms: list[_Atom], header: str, name: str) -> None:
    """Refuse a drawing, whose coordinates are not a geometry, and a molecule whose hydrogens are only implied."""
    is_flat = len(atoms) > 1 and not any(atom.position[2] for atom in atoms)
    dimensions = re.findall(r"(?:\b|[0-9]{10})([23])D", header)
    if is_flat and dimensions[-1:] == ["2"]:
        raise InputError(
            "This is a 2D drawing, whose lengths and angles are not the molecule's. Save a 3D structure: PubChem "
            "calls it the 3D conformer."
        )
    for number, atom in enumerate(atoms, start=1):
        if atom.implied_hydrogens > 0:
            raise InputError(
                f"Atom {number}, {atom.symbol}, has too few bonds, which in this format implies hydrogens that have no "
                "coordinates. Add the hydrogens. If the molecule has no more, save it as XYZ."
            )
    if is_flat and not dimensions:
        notice(f"{name} is flat and is not marked as 3D, so it may be a drawing. Check its bond lengths.")


def _whole_numbers(line: str, count: int) -> list[int]:
    """Read the first `count` of a V2000 line's fields. They are three characters wide, and so can run together."""
    fields = [field for word in line.split() for field in re.findall(r".{1,3}(?=(?:...)*$)", word)][:count]
    if len(fields) < count or not all(re.fullmatch("-?[0-9]+", field) for field in fields):
        raise InputError(f"Expected {count} whole numbers, and found {shown(line)}. Check the counts at the top.")
    return list(map(int, fields))


def _numbered(atoms: dict[int, _Atom], number: int) -> _Atom:
    if number not in atoms:
        raise InputError(f"There is no atom {number}. Check the counts at the top.")
    return atoms[number]


def _v2000(lines: list[Line]) -> list[_Atom]:
    atom_count, bond_count = _whole_numbers(lines[0][1] if lines else "", 2)
    if len(lines) <= atom_count + bond_count:
        raise InputError(f"There are too few lines for {atom_count} atoms and {bond_count} bonds. Check those counts.")
    atoms: dict[int, _Atom] = {}
    has_charge_lines = any(line.startswith(("M CHG", "M RAD")) for _, line in lines)
    for index, (number, line) in enumerate(lines[1:], start=1):
        with located(f"line {number}"):
            if index <= atom_count:
                atoms[index] = _v2000_atom(line, has_charge_lines)
            elif index <= atom_count + bond_count:
                _add_bond(atoms, *_whole_numbers(line, 3))
            elif match := re.match("M (CHG|RAD|ISO) (.*)", line):
                count = _whole_numbers(match[2], 1)[0]
                entries = _whole_numbers(match[2], 1 + 2 * count)
                for atom, value in zip(entries[1::2], entries[2::2], strict=True):
                    _numbered(atoms, atom).properties[match[1].replace("ISO", "MASS")] = value
            elif re.match(r"[-0-9.]+ [-0-9.]+ [-0-9.]+ ", line):
                raise InputError("There are more atoms or bonds than the counts at the top say. Correct those.")
    return list(atoms.values())


def _v2000_atom(line: str, has_charge_lines: bool) -> _Atom:
    """Read a line of the atom block. Its charge counts only in a file that has no `M  CHG` or `M  RAD` lines."""
    words = line.split()
    if len(words) < 4:
        raise InputError(f"Expected x, y, z and a symbol, and found {shown(line)}. Check the counts at the top.")
    position, element = from_angstrom(map(column_number, words[:3])), nuclide(words[3])
    heavier, code, _, _, _, valence = [*map(integer, words[4:10]), *[0] * 6][:6]
    properties = {"VAL": valence, "MASS": element.mass_number + heavier if heavier else 0}
    if code and not has_charge_lines:
        properties |= {"RAD": 2} if code == _DOUBLET_CODE else {"CHG": 4 - code}
    return _Atom(words[3], position, properties)


def _add_bond(atoms: dict[int, _Atom], first: int, second: int, kind: int) -> None:
    for number in (first, second):
        _numbered(atoms, number).bonds += _BOND_ORDERS.get(kind, 1.0)


def _v3000(lines: list[Line]) -> list[_Atom]:
    atoms: dict[int, _Atom] = {}
    block = unfinished = ""
    for number, line in lines:
        entry = unfinished + line.removeprefix("M V30 ")
        # A dash at the end continues an entry on the next line.
        unfinished, words = entry[:-1] if entry.endswith("-") else "", entry.split()
        if unfinished:
            continue
        with located(f"line {number}"):
            if words[0] in ("BEGIN", "END"):
                block = words[-1] if words[0] == "BEGIN" else ""
            elif block in ("ATOM", "BOND") and len(words) < 4 + (block == "ATOM"):
                raise InputError(f"The line {shown(line)} is cut short. Save the file again.")
            elif block == "ATOM":
                stated = {key: int(value) for key, value in re.findall(r"\b(CHG|RAD|MASS|VAL)=([+-]?[0-9]+)", entry)}
                atoms[integer(words[0])] = _Atom(words[1], from_angstrom(map(column_number, words[2:5])), stated)
            elif block == "BOND":
                _add_bond(atoms, integer(words[2]), integer(words[3]), integer(words[1]))
    return list(atoms.values())
