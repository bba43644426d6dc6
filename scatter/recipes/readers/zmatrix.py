"""Z-matrices, which place each atom by a distance, an angle and a dihedral angle from earlier atoms.

Each program has its own order of columns, and its own axes:

    Gaussian, Psi4, Q-Chem   H  i r  j θ  k φ                  the second atom on z, and the third in the plane zx
    ORCA, after `* int`      H  i j k  r θ φ                   the second on x, and the third in the plane xy
    MOPAC                    H  r flag  θ flag  φ flag  i j k  as ORCA
"""

import math
import re
from enum import Enum, auto

import numpy as np

from scatter.errors import InputError
from scatter.recipes.elements import nuclide
from scatter.recipes.readers.text import column_number, is_number, located, shown
from scatter.recipes.readers.xyz import MAX_ATOMS, Geometry, Line, check_atom_names, header_text, numbered_lines, vector
from scatter.recipes.readers.xyz_columns import are_flags
from scatter.recipes.readers.xyz_comment import stated_unit
from scatter.recipes.units import convert

_LABEL = re.compile(r"[0-9]*[A-Za-z]{1,2}[0-9]*|[0-9]{1,2}")
_DUMMY = re.compile(r"(?:XX?|DA)[0-9]*|99", re.IGNORECASE)
_VARIABLE = re.compile(r"([A-Za-z]\w*)(?: ?= ?|[ ,;] ?)([-+0-9.,]\S*)")
#: Three atoms lie on a line if the sine of their angle is under this, and then define no plane.
_COLLINEAR = 1e-6


class _Style(Enum):
    GAUSSIAN = auto()
    ORCA = auto()
    MOPAC = auto()


def _columns(line: str) -> list[str]:
    """Split a row, without its trailing comment. A comma separates columns unless spaces already do."""
    words = re.sub("[!#].*", "", line).replace(";", " ").split()
    return [word.rstrip(",") for word in words] if len(words) > 2 else " ".join(words).replace(",", " ").split()


def _style(before: str, first: list[str], second: list[str]) -> _Style | None:
    """Recognise a Z-matrix by its `first` two rows and the line `before` them."""
    if re.match(r"\* ?int", before, re.IGNORECASE):
        return _Style.ORCA
    if not (first and second and _LABEL.fullmatch(first[0]) and _LABEL.fullmatch(second[0])):
        return None
    # A number alone on a file's first line is an XYZ file's count of atoms.
    is_label = len(first) == 1 and bool(before or not first[0].isdigit())
    if is_label and len(second) == 3 and second[1] in ("1", first[0]):
        return _Style.GAUSSIAN
    first_is_unplaced = not any(word.strip("0") for word in first[7:10])
    is_mopac = len(second) > 7 and are_flags(second[2:7:2]) and second[7:10] == ["1", "0", "0"][: len(second) - 7]
    return _Style.MOPAC if is_mopac and first_is_unplaced else None


def parse_zmatrix(text: str) -> Geometry | None:
    """Read a Z-matrix, alone or within a program's input. Return None if the text holds none."""
    lines = [(number, line) for number, line in numbered_lines(text) if line.strip(",; ")]
    table = [_columns(line) for _, line in lines]
    found = (
        (index, _style(lines[index - 1][1] if index else "", table[index], table[index + 1]))
        for index in range(len(lines) - 1)
    )
    start, style = next(((index, style) for index, style in found if style), (0, None))
    if style is None:
        return None
    # Atoms go on until a line that sets a variable, or that does not begin as an atom's row does.
    ends = (index for index in range(start + 2, len(lines)) if not _is_row(table[index]))
    end = next(ends, len(lines))
    if end - start > 2 * MAX_ATOMS:
        raise InputError(f"There are {end - start} atoms; the limit is {MAX_ATOMS} a species. Use fewer.")
    variables, remarks = _below(lines[end:], any("connectivity" in line.lower() for _, line in lines[:start]))
    comment = header_text([line for _, line in lines[:start]] + remarks)
    names = [row[0] for row in table[start:end]]
    places: list[np.ndarray] = []
    for (number, _), row in zip(lines[start:end], table[start:end], strict=True):
        with located(f"line {number}"):
            references, values = _fields(row[1:], style, min(len(places), 3))
            earlier = _earlier(references, names[: len(places)])
            places.append(_placed(places, earlier, [_value(word, variables) for word in values]))
    per_bohr, axes = (
        stated_unit(comment) or convert(1.0, "angstrom"),
        [1, 2, 0] if style is _Style.GAUSSIAN else [0, 1, 2],
    )
    real = [index for index, name in enumerate(names) if not _DUMMY.fullmatch(name)]
    if not real:
        raise InputError("There are only dummy atoms. Add the molecule's own.")
    positions = [vector((places[index][axes] / per_bohr).round(13).tolist()) for index in real]
    check_atom_names([names[index] for index in real], positions)
    return Geometry(tuple(nuclide(names[index]).label for index in real), tuple(positions), comment)


def _is_row(row: list[str]) -> bool:
    # Gaussian's list of bonds begins with "1 2 1.0", and MOPAC may end its atoms with a row of zeros.
    return (
        len(row) > 3
        and _LABEL.fullmatch(row[0]) is not None
        and row[0] != "0"
        and not (row[0] == "1" and row[3] == "1.0")
    )


def _below(lines: list[Line], lists_bonds: bool) -> tuple[dict[str, float], list[str]]:
    """Read what follows the atoms: the variables' values, and other text. Refuse numbers that nothing explains."""
    variables: dict[str, float] = {}
    remarks = []
    for number, line in lines:
        words = _columns(line)
        with located(f"line {number}"):
            if (match := _VARIABLE.fullmatch(re.sub(" ?[!#].*", "", line))) and is_number(match[2]):
                if variables.setdefault(match[1].lower(), column_number(match[2])) != column_number(match[2]):
                    raise InputError(f"{match[1]} is given two values. Keep one.")
                remarks += [line] * match[1].lower().startswith(("charge", "mult"))
            elif not any(map(is_number, words)):
                remarks.append(line)
            elif not (all(map(is_number, words)) and (lists_bonds or not any(map(column_number, words)))):
                raise InputError(f"{shown(line)} is neither a whole row of the Z-matrix nor a variable. Correct it.")
    return variables, remarks


def _fields(words: list[str], style: _Style, count: int) -> tuple[list[str], list[str]]:
    """Return the `count` earlier atoms and the `count` values in the `words` that follow a row's label."""
    if style is _Style.GAUSSIAN:
        references, values, example = words[0:6:2], words[1:6:2], "H 1 0.96 2 104.5 3 180"
        # A last 0 says that the third value is a dihedral angle. A 1 or -1 would make it a second bond angle.
        is_whole = len(words) == 2 * count or (count == 3 and words[6:] == ["0"])
    elif style is _Style.ORCA:
        references, values, example = words[:3], words[3:], "H 1 2 3 0.96 104.5 180"
        is_whole = len(words) == 6
    else:
        references, values, example = words[6:9], words[0:6:2], "H 0.96 1 104.5 1 180 1 1 2 3"
        # MOPAC's results have the atom's partial charge in a tenth column.
        is_whole = not count or (6 + count <= len(words) <= 10 and are_flags(words[1:6:2]))
    if not is_whole:
        raise InputError(
            f"This atom needs {count} earlier atoms and {count} values, and its row has {len(words)} entries. A whole "
            f"row is written as {example}."
        )
    return references[:count], values[:count]


def _earlier(references: list[str], names: list[str]) -> list[int]:
    """Return the indices of the earlier atoms that a row refers to, by their numbers or by their labels."""
    known = {name.lower(): index for index, name in enumerate(names) if names.count(name) == 1 and not name.isdigit()}
    known |= {str(index + 1): index for index in range(len(names))}
    found = [known[word.lower()] for word in references if word.lower() in known]
    if len(set(found)) < len(references):
        raise InputError(f"The row refers to {', '.join(references)}. Name different atoms, from the rows above it.")
    return found


def _value(word: str, variables: dict[str, float]) -> float:
    if is_number(word):
        return column_number(word)
    if (name := word.lstrip("+-").lower()) not in variables:
        raise InputError(f"{shown(word)} has no value. Give it one below the atoms, as in {name} = 1.5.")
    return -variables[name] if word.startswith("-") else variables[name]


def _placed(places: list[np.ndarray], earlier: list[int], values: list[float]) -> np.ndarray:
    """Return the place at a distance, an angle and a dihedral angle, in degrees, from the `earlier` of the `places`."""
    if not places:
        return np.zeros(3)
    distance, angle, dihedral = [*values, 0.0, 0.0][:3]
    if distance <= 0 or not 0 <= angle <= 180:
        raise InputError(
            f"The distance is {distance:g} and the angle {angle:g}. Use one above 0, and 0 to 180 degrees."
        )
    if len(places) == 1:
        return np.array([distance, 0.0, 0.0])
    bonded, second, *third = (places[index] for index in earlier)
    if not (length := np.linalg.norm(second - bonded)):
        raise InputError("Two of the atoms that this row refers to coincide. Move one.")
    along, sine = (second - bonded) / length, math.sin(math.radians(angle))
    # While all atoms lie on the x axis, the next one is free to define the plane xy.
    is_line = np.abs(np.array(places)[:, 1:]).max() < _COLLINEAR
    across = np.array([0.0, 1.0, 0.0]) if is_line else third[0] - second
    across = across - along * (along @ across)
    if (width := float(np.linalg.norm(across))) < _COLLINEAR < sine:
        raise InputError("The three atoms that this row refers to lie on a line, and define no dihedral. Name others.")
    across, turn = across / max(width, _COLLINEAR), math.radians(0.0 if is_line else dihedral)
    sideways = math.cos(turn) * across - math.sin(turn) * np.cross(along, across)
    return bonded + distance * (math.cos(math.radians(angle)) * along + sine * sideways)
