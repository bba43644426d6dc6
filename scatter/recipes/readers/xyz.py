"""XYZ files, plain or extended: one geometry, or the frames of a path. Angstrom is the default unit."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from scatter.errors import InputError
from scatter.recipes.elements import covalent_radius, find_nuclide, nuclide
from scatter.recipes.notices import notice
from scatter.recipes.readers.text import column_number, is_number, located, number, plain, read_text, shown
from scatter.recipes.readers.xyz_columns import find_layout, has_flags, is_numbered, remarks, split_columns
from scatter.recipes.readers.xyz_comment import entry, stated_unit
from scatter.recipes.units import convert

MAX_ATOMS = 100
MIN_FRAMES = 6
MAX_FRAMES = 100_000
MAX_LENGTH = 1e6  # bohr
SEVERAL = "A species is one geometry, and this file has several. Keep the one you mean."

# A frame's first line. QCElemental puts a unit after the count, and Tinker a title.
_COUNT = re.compile(r'"?([0-9]{1,9})"?(?: atoms?)?[ ,;]*((?:(?<=[ ,;])[^-+0-9. ,;]|#).*)?', re.IGNORECASE)
# Lines about a geometry with no header: comments, and what Gaussian, ORCA and Psi4 put around the atoms.
_BELOW = r"[#*].*|(?:units?|symmetry|charge|multiplicity|no_?com|no_?reorient)\b.*"
# The charge and the multiplicity, on the line above the atoms in Gaussian's input and in ORCA's.
_STATE = r"(?:\* ?(?:xyz|int(?:ernal)?|gzmt) )?([+-]?[0-9]+[ ,]+[0-9]+)"
_ABOVE = rf"{_BELOW}|{_STATE}"
# In a protein's or a force field's names, these elements' symbols stand for hydrogen, carbon and nitrogen atoms.
_ATOM_NAME = re.compile(r"(HE|C[AD]|N[ABE]|he|c[ad]|n[abe])[0-9]*")
#: Two atoms are bonded within this many times the sum of their covalent radii.
_BONDED = 1.2
_MAX_COMMENT = 5000  # characters

Vector = tuple[float, float, float]
Line = tuple[int, str]


@dataclass(frozen=True)
class Geometry:
    """One geometry: isotope labels and positions in bohr.

    `comment` joins all the file's free text about the frame. `numbers` are the labels if the file gave only numbers.
    """

    labels: tuple[str, ...]
    positions: tuple[Vector, ...]
    comment: str = ""
    numbers: tuple[int, ...] = ()


@dataclass(frozen=True, repr=False)
class NuclearPath:
    """Element symbols, their positions in each frame (bohr), and the frames' times if the file has them."""

    symbols: tuple[str, ...]
    positions: tuple[tuple[Vector, ...], ...]
    times: tuple[float, ...] | None

    def __post_init__(self) -> None:
        if not MIN_FRAMES <= len(self.positions) <= MAX_FRAMES:
            raise InputError(
                f"A path needs {MIN_FRAMES} to {MAX_FRAMES} frames, and this has {len(self.positions)}. "
                "Sample the motion at another rate."
            )
        if any(len(frame) != len(self.symbols) for frame in self.positions):
            raise InputError("Give one position for each symbol in every frame.")
        if self.times is not None and len(self.times) != len(self.positions):
            raise InputError("Give one time for each frame.")
        for frame, (earlier, later) in enumerate(pairwise(self.times or ()), start=2):
            if later <= earlier:
                raise InputError(f"Frame {frame} is not later than the one before. Times have to increase.")

    def __repr__(self) -> str:
        return f"NuclearPath({self.symbols}, {len(self.positions)} frames)"

    def resolved(self) -> dict[str, Any]:
        """Plain values that `load_path` reads back exactly."""
        return {
            "symbols": list(self.symbols),
            "positions_bohr": [[list(position) for position in frame] for frame in self.positions],
            "times_au": None if self.times is None else list(self.times),
        }


def vector(values: object) -> Vector:
    """Three coordinates in bohr."""
    if not isinstance(values, list | tuple) or len(values) != 3:
        raise InputError(f"{shown(values)} is not a position. Give x, y and z.")
    x, y, z = (value if type(value) is float else number(value) for value in values)
    if not all(abs(coordinate) <= MAX_LENGTH for coordinate in (x, y, z)):
        raise InputError(f"A coordinate is not within {MAX_LENGTH:g} bohr of the origin. Check the units.")
    return x, y, z


def from_angstrom(coordinates: Iterable[float]) -> Vector:
    """Convert three coordinates to bohr."""
    return vector([each / convert(1.0, "angstrom") for each in coordinates])


def numbered_lines(text: str) -> list[Line]:
    """List the lines that are not blank, with their numbers, and with plain signs and single spaces."""
    return [(number, line) for number, written in enumerate(text.split("\n"), start=1) if (line := plain(written))]


def header_text(texts: Sequence[str | None]) -> str:
    """Join the free text about a geometry. A line of its charge and multiplicity goes first, ahead of any title."""
    lines = [text for text in texts if text]
    states = [match[1] for line in lines if (match := re.fullmatch(_STATE, line, re.IGNORECASE))]
    comment = " | ".join(states[-1:] + [line for line in lines if not re.fullmatch(_STATE, line, re.IGNORECASE)])
    if len(comment) > _MAX_COMMENT:
        raise InputError(f"The text around the atoms is over {_MAX_COMMENT} characters long. Shorten it.")
    return comment


def check_atom_names(names: Sequence[str], positions: Sequence[Vector]) -> None:
    """Refuse a name such as HE1 or CA where it is bonded as the hydrogen or carbon of an organic molecule would be."""
    short = [name[0].upper() if _ATOM_NAME.fullmatch(name) else nuclide(name).symbol for name in names]
    for index in (index for index, name in enumerate(names) if _ATOM_NAME.fullmatch(name)):
        for other in (other for other, symbol in enumerate(short) if other != index and symbol in ("C", "N", "O", "S")):
            reach = _BONDED * (covalent_radius(short[index]) + covalent_radius(short[other]))
            if math.dist(positions[index], positions[other]) < reach:
                raise InputError(
                    f"The atom {shown(names[index])} may be {nuclide(names[index]).element}, or "
                    f"{nuclide(short[index]).element} under its name in a PDB file or a force field. Write "
                    f"{nuclide(names[index]).symbol} or {short[index]}."
                )


def _is_atom(line: str) -> bool:
    columns = split_columns(line)
    is_plain = len(columns) >= 4 and all(map(is_number, columns[1:4])) and find_nuclide(columns[0]) is not None
    return is_plain or is_numbered(columns)


def _may_be_atom(line: str) -> bool:
    """Whether a line is an atom, or a damaged one."""
    columns = split_columns(line)
    named = len(columns) >= 3 and (columns[0][0].isalpha() or find_nuclide(columns[0]) is not None)
    return _is_atom(line) or (named and sum(map(is_number, columns[1:4])) >= 2)


def _count(line: str) -> int | None:
    """The number of atoms, if this is a frame's first line."""
    match = _COUNT.fullmatch(line)
    return int(match[1]) if match and not is_numbered(split_columns(line)) else None


def _frame(rows: list[Line], texts: list[str], per_bohr: float) -> tuple[Geometry, float]:
    """Read one frame. Also return its units per bohr, which its free `texts` name, or which stay `per_bohr`."""
    if len(rows) > 2 * MAX_ATOMS:
        raise InputError(f"There are {len(rows)} atoms; the limit is {MAX_ATOMS} a species. Use fewer.")
    comment, table = header_text(texts), [split_columns(line) for _, line in rows]
    layout, per_bohr = find_layout(table, comment), stated_unit(comment) or per_bohr
    labels, positions = [], []
    for (line_number, line), columns in zip(rows, table, strict=True):
        with located(f"line {line_number}"):
            if len(columns) <= max(*layout.coordinates, layout.label):
                raise InputError(f"Cannot read {shown(line)}. Write a symbol, then x, y and z in angstrom.")
            if "." not in line and " " not in line and ";" not in line and len(columns) > 4:
                raise InputError("Commas may be separators or decimal marks here. Separate with spaces.")
            labels.append(nuclide(columns[layout.label]).label)
            positions.append(vector([column_number(columns[each]) / per_bohr for each in layout.coordinates]))
    written = [columns[layout.label] for columns in table]
    check_atom_names(written, positions)
    numbers = tuple(map(int, written)) if all(map(str.isdecimal, written)) and not entry(comment, "properties") else ()
    comment = " | ".join(filter(None, [comment, *remarks(table, layout, comment)]))
    return Geometry(tuple(labels), tuple(positions), comment, numbers), per_bohr


def parse_frames(text: str) -> Iterator[Geometry]:
    """The frames of XYZ text. Blank lines are skipped, and a single geometry needs no header.

    A unit that one frame names holds for the later ones.
    """
    lines = [(index, line) for index, line in numbered_lines(text) if line.strip(",; >")]  # ORCA has > between frames.
    keywords = _input_header(lines)
    texts, lines = [line for _, line in lines[:keywords]], lines[keywords:]
    for end, remark in ((0, _ABOVE), (-1, _BELOW)):
        while lines and re.fullmatch(remark, lines[end][1], re.IGNORECASE):
            texts.append(lines.pop(end)[1])
    if not lines:
        raise InputError("There are no atoms. Write one a line: a symbol, then x, y and z in angstrom.")
    per_bohr = convert(1.0, "angstrom")
    if _count(lines[0][1]) is None:
        yield _frame(lines, texts, per_bohr)[0]
        return
    if sum(line == lines[0][1] for _, line in lines) > MAX_FRAMES:
        raise InputError(f"There are more than {MAX_FRAMES} frames. Keep every second or tenth one.")

    start = 0
    while start < len(lines):
        is_first, (line_number, line) = start == 0, lines[start]
        count, header = _count(line), _COUNT.fullmatch(line)
        if not count or not header:
            raise InputError(
                f"line {line_number}: Expected a frame's number of atoms, and found {shown(line)}. "
                "Check the count at the top of the frame."
            )
        texts.append(header[2])
        start += 1
        if start < len(lines) and _is_comment(lines, start, count):
            texts.append(lines[start][1])
            start += 1
        rows = lines[start : start + count]
        if len(rows) < count:
            raise InputError(
                f"line {line_number}: The frame should have {count} atoms, and has {len(rows)}. "
                "Correct the count or add the missing lines."
            )
        start += count
        # QM9 and others put frequencies and names below a lone geometry.
        if is_first and not any(_may_be_atom(line) for _, line in lines[start:]):
            texts += [line for _, line in lines[start:] if not all(map(is_number, line.split()))]
            start = len(lines)
        frame, per_bohr = _frame(rows, texts, per_bohr)
        texts = []
        yield frame


def _input_header(lines: list[Line]) -> int:
    """Count the lines of keywords and titles above the atoms, if the text is an input of Gaussian, ORCA or MOPAC."""
    first = next((index for index, (_, line) in enumerate(lines) if _may_be_atom(line)), 0)
    if not first or _count(lines[0][1]) is not None:
        return 0
    is_mopac = has_flags([split_columns(line) for _, line in lines[first:]])
    return first if is_mopac or re.fullmatch(_STATE, lines[first - 1][1], re.IGNORECASE) else 0


def _is_comment(lines: list[Line], index: int, count: int) -> bool:
    """Whether the first non-blank line after a count is the comment, which may be blank or left out."""
    if not _is_atom(lines[index][1]):
        return True
    # A comment of numbers, such as a cell's, can read as an atom. A symbol in front means that it is one.
    one_too_many = index + count < len(lines) and _count(lines[index + count][1]) is None
    return one_too_many and is_number(split_columns(lines[index][1])[0]) and not lines[index + 1][1][0].isdigit()


def parse_xyz(text: str, name: str) -> Geometry:
    """Read the one geometry in the text of the XYZ file `name`."""
    frames = list(islice(parse_frames(text), 2))
    if len(frames) > 1:
        raise InputError(SEVERAL)
    _check_numbers(frames[0], name)
    return frames[0]


def _check_numbers(frame: Geometry, name: str) -> None:
    """Refuse labels that number the kinds of atom, 1, 2, …, as LAMMPS writes them."""
    kinds = set(frame.numbers)
    counted = len(kinds) > 1 and max(kinds) == len(kinds)
    if kinds and ("timestep" in frame.comment.lower() or (counted and len(frame.numbers) > 2)):
        raise InputError(
            "The first column holds type numbers, as LAMMPS writes them, and these name no elements. Put each "
            "element's symbol in their place (in LAMMPS, with dump_modify element)."
        )
    if counted:
        notice(f"{name}: 1 and 2 were read as H and He. If they are type numbers, write the elements' symbols.")


def _read_path(path: Path) -> NuclearPath:
    text = read_text(path)
    with located(str(path)):
        frames = list(parse_frames(text))
        timed = any(entry(frame.comment, "time_au") for frame in frames)
        times = []
        for index, frame in enumerate(frames, start=1):
            with located(f"frame {index}"):
                if frame.labels != frames[0].labels:
                    raise InputError("The atoms differ from the first frame's. Keep their order throughout.")
                if time := entry(frame.comment, "time_au"):
                    times.append(column_number(time))
                elif timed:
                    raise InputError("The comment has no time_au, as other frames' have. Add it.")
        symbols = tuple(nuclide(label).symbol for label in frames[0].labels)
        return NuclearPath(symbols, tuple(frame.positions for frame in frames), tuple(times) or None)


def load_path(value: object) -> NuclearPath:
    """A path from a multi-frame XYZ file, or from what `NuclearPath.resolved` wrote."""
    match value:
        case NuclearPath():
            return value
        case Path():
            return _read_path(value)
        case Mapping() if set(value) <= {"symbols", "positions_bohr", "times_au"}:
            symbols, frames, times = value.get("symbols"), value.get("positions_bohr"), value.get("times_au")
            if (
                isinstance(symbols, list)
                and isinstance(frames, list)
                and isinstance(times, list | None)
                and all(isinstance(frame, list) for frame in frames)
            ):
                return NuclearPath(
                    tuple(nuclide(str(symbol)).symbol for symbol in symbols),
                    tuple(tuple(map(vector, frame)) for frame in frames),
                    None if times is None else tuple(map(number, times)),
                )
    raise InputError(f"Cannot read {shown(value)}. Name a multi-frame XYZ file.")
