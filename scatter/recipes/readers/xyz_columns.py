"""Which columns of an XYZ frame hold the atoms and their positions, and what the other columns say."""

import re
from dataclasses import dataclass
from itertools import takewhile

from scatter.errors import InputError
from scatter.recipes.elements import find_nuclide, nuclide
from scatter.recipes.readers.text import column_number, integer, is_number, shown
from scatter.recipes.readers.xyz_comment import entry

_WHOLE = re.compile(r"[+-]?[0-9]+")
_ROUNDING = 5e-3  # of a sum of partial charges
#: Beyond this a number is an angle in degrees, and no coordinate of a triatomic molecule in angstrom.
_LEAST_ANGLE = 20
#: A column holds partial charges if none is larger than the first number, and their sum is this near a whole number.
_LARGEST_CHARGE, _CHARGE_ROUNDING = 3.0, 0.03
_NAME_THE_COLUMNS = "Remove the extra columns, or name the columns in the comment: Properties=species:S:1:pos:R:3."


@dataclass(frozen=True)
class ColumnLayout:
    """The columns of the atom's label and of x, and those of the atoms' charges and spins where a file names them.

    The columns of x, y and z are `step` apart.
    """

    label: int = 0
    x: int = 1
    charge: int | None = None
    spin: int | None = None
    step: int = 1

    @property
    def coordinates(self) -> range:
        return range(self.x, self.x + 3 * self.step, self.step)


def split_columns(line: str) -> list[str]:
    """Columns end at spaces or semicolons, or at commas where those cannot be decimal commas."""
    columns = line.replace(";", " ").replace('"', " ").split()
    if len(columns) < 4 or "," in columns[0]:
        return " ".join(columns).replace(",", " ").split()
    return [column.rstrip(",") for column in columns]


def is_numbered(columns: list[str]) -> bool:
    """Whether a row is a running number, a name and a position, as Tinker writes."""
    return len(columns) >= 5 and columns[0].isdigit() and columns[1][0].isalpha() and all(map(is_number, columns[2:5]))


def find_layout(rows: list[list[str]], comment: str) -> ColumnLayout:
    """The layout that extended XYZ's `Properties` states, or else the one that the rows show."""
    if properties := entry(comment, "properties"):
        return _stated(properties.lower().split(":"))
    if all(map(is_numbered, rows)):
        for row in rows:
            if re.fullmatch("[A-Z]{2}[0-9]*", row[1]):
                raise InputError(
                    f"{shown(row[1])} may be a force field's name for an atom. Write the element's symbol."
                )
        return ColumnLayout(label=1, x=2)
    numbers = [list(takewhile(is_number, row[1:])) for row in rows]
    counts = set(map(len, numbers))
    # A row with too few numbers is refused later, with its line's number.
    if max(counts) <= 3 or min(counts) < 3:
        return ColumnLayout()
    if has_flags(rows):
        return ColumnLayout(step=2)
    if min(counts) > 3 and _has_column_before_x(rows):
        return ColumnLayout(x=2)
    if len(counts) > 1 or not _only_follow_position(rows, numbers):
        longest = max(rows, key=lambda row: len(list(takewhile(is_number, row[1:]))))
        raise InputError(
            f"The row {shown(' '.join(longest))} has {max(counts)} numbers, and it is not clear which are x, y and z. "
            + _NAME_THE_COLUMNS
        )
    return ColumnLayout()


def are_flags(words: list[str]) -> bool:
    """Whether all `words` are MOPAC's flags, which say whether the coordinate before each is to be optimised."""
    return all(re.fullmatch("[+-]?[01]", word) for word in words)


def has_flags(rows: list[list[str]]) -> bool:
    """Whether the rows are MOPAC's, with a flag after each of x, y and z, and cannot be read in another way.

    A last column may hold a partial charge, or three more may hold zeros in place of a Z-matrix's atoms.
    """
    if not all(len(row) >= 7 and all(map(is_number, row[1:])) and are_flags(row[2:7:2]) for row in rows):
        return False
    if not all(len(row) <= 8 or (len(row) <= 11 and row[7:10] == ["0"] * 3) for row in rows):
        return False
    # For three atoms MOPAC may take the same columns as a distance, an angle and a dihedral angle.
    if len(rows) == 3 and not any(map(column_number, rows[0][1:7:2])) and column_number(rows[2][3]) > _LEAST_ANGLE:
        return False
    all_set = all(flag != "0" for row in rows for flag in row[2:7:2])
    return all_set or not any(_WHOLE.fullmatch(word) for row in rows for word in row[1:7:2])


def _only_follow_position(rows: list[list[str]], numbers: list[list[str]]) -> bool:
    """Whether the numbers after the first three are a known quantity, a vector such as a force, or both."""
    count = len(numbers[0])
    if count in (4, 7) and not _fourth_is_no_coordinate(rows):
        return False
    if count in (6, 7):
        # Flags between the coordinates, or a Z-matrix's atoms before its values, would be whole numbers.
        is_whole = [all(map(_WHOLE.fullmatch, column)) for column in zip(*numbers, strict=True)]
        all_ones = all(column_number(word) == 1 for row in numbers for word in row[1:6:2])
        return not (all_ones or all(is_whole[1:6:2]) or (all(is_whole[:3]) and len(rows) > 1))
    return count == 4


def _stated(properties: list[str]) -> ColumnLayout:
    starts, column = {}, 0
    for name, width in zip(properties[::3], properties[2::3], strict=False):
        starts[name] = column
        column += integer(width, minimum=1)

    def first(*names: str) -> int | None:
        return next((starts[name] for name in names if name in starts), None)

    return ColumnLayout(
        first("species", "z") or 0,
        starts.get("pos", 1),
        first("initial_charges", "charges", "charge"),
        first("initial_magmoms", "magmoms"),
    )


def _has_column_before_x(rows: list[list[str]]) -> bool:
    """Whether the first of four or more numbers is a nuclear charge (GAMESS) or a flag (Gaussian), and not x."""
    whole = all(_WHOLE.fullmatch(row[1]) for row in rows)
    if whole and len(rows) > 1 and [row[0] for row in rows] == [str(index + 1) for index in range(len(rows))]:
        raise InputError("The first column numbers the rows. Remove it, and begin each row with the element's symbol.")
    atoms = [find_nuclide(re.sub("(?<=[A-Za-z])[0-9]+$", "", row[0])) for row in rows]
    nuclear = all(atom and column_number(row[1]) == atom.atomic_number for atom, row in zip(atoms, rows, strict=True))
    flag = whole and not any(_WHOLE.fullmatch(column) for row in rows for column in row[2:5])
    four_numbers = all(len(row) == 5 or not is_number(row[5]) for row in rows)
    if (nuclear or flag) and four_numbers:
        return True
    if nuclear or flag or (whole and four_numbers and not _last_is_no_coordinate(rows)):
        raise InputError(f"The second column may be x, or a nuclear charge or flag before x. {_NAME_THE_COLUMNS}")
    return False


def _last_is_no_coordinate(rows: list[list[str]]) -> bool:
    """Whether the fourth numbers are all alike, or are partial charges, masses or atomic numbers."""
    values, atoms = [column_number(row[4]) for row in rows], [nuclide(row[0]) for row in rows]
    return (
        len(set(values)) == 1
        or abs(sum(values)) < _ROUNDING
        or all(abs(value / atom.atomic_mass_u - 1) < 0.05 for value, atom in zip(values, atoms, strict=True))
        or values == [atom.atomic_number for atom in atoms]
    )


def _fourth_is_no_coordinate(rows: list[list[str]]) -> bool:
    """Whether the fourth numbers are an ion's partial charges, whole numbers, or another known quantity."""
    values = [column_number(row[4]) for row in rows]
    are_charges = max(map(abs, values)) < _LARGEST_CHARGE and abs(sum(values) - round(sum(values))) < _CHARGE_ROUNDING
    return are_charges or all(_WHOLE.fullmatch(row[4]) for row in rows) or _last_is_no_coordinate(rows)


def remarks(rows: list[list[str]], layout: ColumnLayout, comment: str) -> list[str]:
    """Sum the columns of charges and spins, and return the sums in the words of a comment. Zero sums are omitted."""
    found = []
    for key, column in (("charge", layout.charge), ("unpaired", layout.spin)):
        if column is not None and all(len(row) > column for row in rows):
            total = sum(column_number(row[column]) for row in rows)
            if abs(total) > _ROUNDING:
                total = round(total) if abs(total - round(total)) < _ROUNDING else total
                found.append(f"{key}={abs(total) if key == 'unpaired' else total:g}")
    last = layout.x + 3 * layout.step
    if not entry(comment, "properties") and all(len(row) == last + 1 and is_number(row[-1]) for row in rows):
        values = [column_number(row[-1]) for row in rows]
        partial = not all(value.is_integer() for value in values) and max(map(abs, values)) < 1.5
        if partial and round(sum(values)) and abs(sum(values) - round(sum(values))) < _ROUNDING:
            found.append(f"the last column adds up to ({round(sum(values)):+d})")
    return found
