"""XYZ files, plain or extended: one geometry, or the frames of a path. Files are in angstrom."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from scatter.errors import InputError
from scatter.recipes.elements import find_nuclide, nuclide
from scatter.recipes.readers.text import column_number, integer, is_number, located, number, plain, read_text, shown
from scatter.recipes.units import convert, quantity

MAX_ATOMS = 100
MIN_FRAMES = 6
MAX_FRAMES = 100_000
MAX_LENGTH = 1e6  # bohr

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Frame:
    """One geometry: isotope labels, positions in bohr, and the comment line."""

    labels: tuple[str, ...]
    positions: tuple[Vector, ...]
    comment: str = ""

    def entry(self, key: str) -> str | None:
        """The value of `key=value` or `key: value` in the comment line."""
        match = re.search(rf'(?:^|[\s,;]){key} ?[=:] ?"?([^\s";]+)', self.comment, re.IGNORECASE)
        return match[1].rstrip(",") if match else None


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


def _columns(line: str) -> list[str]:
    """Columns end at spaces or semicolons, or at commas where those cannot be decimal commas."""
    columns = line.replace(";", " ").replace('"', " ").split()
    if len(columns) < 4 or "," in columns[0]:
        return " ".join(columns).replace(",", " ").split()
    return [column.rstrip(",") for column in columns]


def _is_atom(line: str) -> bool:
    columns = _columns(line)
    return len(columns) >= 4 and all(map(is_number, columns[1:4])) and find_nuclide(columns[0]) is not None


def _count(line: str) -> int | None:
    """The number of atoms, if this is a frame's first line."""
    match = re.fullmatch(r'"?([0-9]{1,9})"?(?: atoms?)?[ ,;]*(?:#.*)?', line, re.IGNORECASE)
    return int(match[1]) if match else None


def _layout(comment: str) -> tuple[int, int]:
    """The columns of the symbol and of x: the first two, unless extended XYZ's `Properties` moves them."""
    properties = (Frame((), (), comment).entry("properties") or "").lower().split(":")
    starts, column = {}, 0
    for name, width in zip(properties[::3], properties[2::3], strict=False):
        starts[name] = column
        column += integer(width, minimum=1)
    return starts.get("species", starts.get("z", 0)), starts.get("pos", 1)


def _units_per_bohr(comment: str) -> float:
    """Angstrom, unless the comment has `units=`."""
    if unit := Frame((), (), comment).entry("units?"):
        return 1 / quantity(f"1 {unit.removesuffix('s')}", "length")
    if re.search(r"\bbohrs?\b", comment, re.IGNORECASE):
        raise InputError(
            "The comment mentions bohr, but XYZ files are in angstrom. Add units=bohr or units=angstrom to it."
        )
    return convert(1.0, "angstrom")


def _frame(rows: list[tuple[int, str]], comment: str) -> Frame:
    if len(rows) > 2 * MAX_ATOMS:
        raise InputError(f"There are {len(rows)} atoms; the limit is {MAX_ATOMS} a species. Use fewer.")
    symbol, x = _layout(comment)
    per_bohr = _units_per_bohr(comment)
    labels, positions = [], []
    for line_number, line in rows:
        with located(f"line {line_number}"):
            columns = _columns(line)
            if len(columns) < max(x + 3, symbol + 1):
                raise InputError(f"Cannot read {shown(line)}. Write a symbol, then x, y and z in angstrom.")
            if "." not in line and " " not in line and ";" not in line and len(columns) > 4:
                raise InputError("Commas may be separators or decimal marks here. Separate with spaces.")
            labels.append(nuclide(columns[symbol]).label)
            positions.append(vector([column_number(column) / per_bohr for column in columns[x : x + 3]]))
    return Frame(tuple(labels), tuple(positions), comment)


def parse_frames(text: str) -> Iterator[Frame]:
    """The frames of XYZ text. Blank lines are skipped, and a single geometry needs no header."""
    lines = [(index, plain(line)) for index, line in enumerate(text.split("\n"), start=1)]
    lines = [(index, line) for index, line in lines if line.strip(",; ")]
    while lines and lines[0][1].startswith("#"):
        del lines[0]
    while lines and lines[-1][1].startswith("#"):
        del lines[-1]
    if not lines:
        raise InputError("There are no atoms. Write one a line: a symbol, then x, y and z in angstrom.")
    if _count(lines[0][1]) is None:
        yield _frame(lines, "")
        return
    if sum(line == lines[0][1] for _, line in lines) > MAX_FRAMES:
        raise InputError(f"There are more than {MAX_FRAMES} frames. Keep every second or tenth one.")

    start = 0
    while start < len(lines):
        line_number, line = lines[start]
        count = _count(line)
        if not count:
            raise InputError(
                f"line {line_number}: Expected a frame's number of atoms, and found {shown(line)}. "
                "Check the count at the top of the frame."
            )
        start += 1
        comment = ""
        if start < len(lines) and _is_comment(lines, start, count):
            comment = lines[start][1]
            start += 1
        rows = lines[start : start + count]
        if len(rows) < count:
            raise InputError(
                f"line {line_number}: The frame should have {count} atoms, and has {len(rows)}. "
                "Correct the count or add the missing lines."
            )
        yield _frame(rows, comment)
        start += count


def _is_comment(lines: list[tuple[int, str]], index: int, count: int) -> bool:
    """Whether the first non-blank line after a count is the comment, which may be blank or left out."""
    if not _is_atom(lines[index][1]):
        return True
    # A comment of numbers, such as a cell's, can read as an atom. A symbol in front means that it is one.
    one_too_many = index + count < len(lines) and _count(lines[index + count][1]) is None
    return one_too_many and is_number(_columns(lines[index][1])[0]) and not lines[index + 1][1][0].isdigit()


def read_geometry(path: Path) -> Frame:
    """The one geometry in an XYZ file."""
    text = read_text(path)
    with located(str(path)):
        frames = list(islice(parse_frames(text), 2))
        if len(frames) > 1:
            raise InputError("A species is one geometry, and this file has several. Keep the one you mean.")
    return frames[0]


def _read_path(path: Path) -> NuclearPath:
    text = read_text(path)
    with located(str(path)):
        frames = list(parse_frames(text))
        timed = any(frame.entry("time_au") for frame in frames)
        times = []
        for index, frame in enumerate(frames, start=1):
            with located(f"frame {index}"):
                if frame.labels != frames[0].labels:
                    raise InputError("The atoms differ from the first frame's. Keep their order throughout.")
                if time := frame.entry("time_au"):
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
