"""Gaussian basis sets: by name, from an NWChem or Gaussian94 file, or even-tempered.

Files are parsed here because PySCF's own parsers can evaluate their text.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scatter.errors import InputError
from scatter.recipes.elements import find_nuclide
from scatter.recipes.readers.text import (
    column_number,
    integer,
    is_number,
    label,
    located,
    number,
    plain,
    read_text,
    shown,
    suggestion,
    typed,
)

MAX_EVEN_TEMPERED = 50
MAX_EXPONENT = 1e12

_LETTERS = ("s", "p", "d", "f", "g", "h", "i")
_ANY_ELEMENT = "*"

# An angular momentum, and a row (exponent, coefficient, …) for each primitive.
Shell = tuple[int, tuple[tuple[float, ...], ...]]


@dataclass(frozen=True)
class Basis:
    """A name for PySCF to look up or, where `elements` is given, each element's shells."""

    name: str
    elements: tuple[tuple[str, tuple[Shell, ...]], ...] | None = field(default=None, repr=False)

    def shells(self, symbol: str) -> list[list[Any]] | None:
        """[[l, [exponent, c1, …], …], …] as PySCF holds them, or None for a named basis."""
        if self.elements is None:
            return None
        for element, shells in self.elements:
            if element in (symbol, _ANY_ELEMENT):
                return [[angular_momentum, *map(list, rows)] for angular_momentum, rows in shells]
        raise InputError(f"The basis {self.name} has no all-electron functions for {symbol}. Add them, or use another.")

    def resolved(self) -> str | dict[str, Any]:
        """Plain values that `load_basis` reads back exactly."""
        if self.elements is None:
            return self.name
        return {"name": self.name, "shells": {symbol: self.shells(symbol) for symbol, _ in self.elements}}


def _shell(angular_momentum: int, rows: list[list[float]]) -> Shell:
    if not rows or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
        raise InputError("Each row of a shell needs an exponent and the same number of coefficients.")
    if not all(0 < row[0] <= MAX_EXPONENT for row in rows):
        raise InputError(f"An exponent is out of range. Keep them above 0 and up to {MAX_EXPONENT:g}.")
    if not all(any(column) for column in zip(*rows, strict=True)):
        raise InputError("A function's coefficients are all zero. Remove it.")
    return angular_momentum, tuple(map(tuple, rows))


def _explicit(name: str, elements: Mapping[str, list[Shell]]) -> Basis:
    ordered = {symbol: sorted(shells, key=lambda shell: shell[0]) for symbol, shells in elements.items()}
    return Basis(name, tuple((symbol, tuple(shells)) for symbol, shells in sorted(ordered.items())))


@dataclass
class _Block:
    """A shell as a file has it. Gaussian94 also states the number of rows, and a scale."""

    line_number: int
    element: str
    letters: str
    count: int | None = None
    scale: float = 1.0
    rows: list[list[float]] = field(default_factory=list)

    def shells(self) -> list[Shell]:
        if self.count not in (None, len(self.rows)):
            raise InputError(f"The shell should have {self.count} rows, and has {len(self.rows)}. Mend it.")
        rows = [[row[0] * self.scale * self.scale, *row[1:]] for row in self.rows]
        if self.letters in _LETTERS:
            return [_shell(_LETTERS.index(self.letters), rows)]
        if self.letters not in ("sp", "l"):
            raise InputError(f"{shown(self.letters)} is not a shell. Use SP or one of S, P, D, F, G, H, I.")
        if any(len(row) != 3 for row in rows):
            raise InputError("Each row of an SP shell needs an exponent and two coefficients.")
        return [_shell(0, [row[:2] for row in rows]), _shell(1, [row[::2] for row in rows])]


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    element = None
    for line_number, line in enumerate(text.split("\n"), start=1):
        words = plain(re.split("[#!]", line)[0]).lower().split()
        if not words or words[0] in ("basis", "end", "****", "spherical", "cartesian"):
            continue
        if words[0] == "ecp" or words[0].endswith("-ecp"):
            break
        with located(f"line {line_number}"):
            if is_number(words[0]) and blocks:
                blocks[-1].rows.append([column_number(word) for word in words])
            elif len(words) == 2 and words[1] == "0":
                element = words[0].lstrip("-")
            elif len(words) == 2 and words[0].isalpha() and words[1].isalpha():
                blocks.append(_Block(line_number, words[0], words[1]))
            elif len(words) in (3, 4) and element and words[0].isalpha():
                scale = column_number(words[2]) or 1.0
                blocks.append(_Block(line_number, element, words[0], integer(words[1]), scale))
            else:
                raise InputError(f"Cannot read {shown(line.strip())}. Use NWChem or Gaussian94 format.")
    return blocks


def parse_basis(text: str, name: str) -> Basis:
    """NWChem or Gaussian94 text. Elements past xenon, and those with a core potential, are left out."""
    with_potential = re.findall(r"(?im)^[ \t]*([a-z]{1,2})(?:-ecp|[ \t]+nelec)\b", text)
    left_out = {symbol.lower() for symbol in with_potential}
    elements: dict[str, list[Shell]] = {}
    for block in _blocks(text):
        with located(f"line {block.line_number}"):
            atom = find_nuclide(block.element)
            if atom is None and len(block.element) > 3:
                raise InputError(f"{shown(block.element)} is not an element. Write its symbol.")
            if atom and block.element not in left_out:
                elements.setdefault(atom.symbol, []).extend(block.shells())
    if not elements:
        raise InputError("There are no all-electron shells for H to Xe. Use NWChem or Gaussian94 format.")
    return _explicit(name, elements)


def _table(value: object, keys: tuple[str, ...], required: tuple[str, ...] = ()) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"Cannot read {shown(value)}. Write a table with the keys {', '.join(keys)}.")
    table = {re.sub("[- ]", "_", str(key).lower()): entry for key, entry in value.items()}
    if len(table) < len(value):
        raise InputError("A key is given twice, in two spellings. Remove one.")
    for key in table:
        if key not in keys:
            raise InputError(f"Unknown key {shown(key)}.{suggestion(key, keys)} Use {', '.join(keys)}.")
    for key in required:
        if key not in table:
            raise InputError(f"The key {key} is missing. Add it.")
    return table


def _even_tempered(value: object) -> Basis:
    """Uncontracted exponents smallest × ratio^k for k < count, the same on every atom."""
    table = _table(value, ("ratio", *_LETTERS), required=("ratio", "s"))
    ratio = number(table["ratio"])
    if not 1 < ratio <= 1000:
        raise InputError(f"The ratio {ratio:g} is out of range. Use one above 1 and up to 1000; 3 is usual.")
    shells, size = [], ""
    for angular_momentum, letter in enumerate(_LETTERS):
        if letter not in table:
            continue
        with located(letter):
            series = _table(table[letter], ("count", "smallest"), required=("count", "smallest"))
            count, smallest = integer(series["count"], minimum=1), number(series["smallest"])
            if count > MAX_EVEN_TEMPERED:
                raise InputError(f"A count of {count} is over the limit. Use {MAX_EVEN_TEMPERED} at most.")
            shells += [_shell(angular_momentum, [[smallest * ratio**k, 1.0]]) for k in reversed(range(count))]
        size += f"{count}{letter}"
    return _explicit(f"even-tempered {size}", {_ANY_ELEMENT: shells})


def _inlined_shell(value: object) -> Shell:
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value[1:]):
        angular_momentum = integer(value[0], minimum=0)
        if angular_momentum < len(_LETTERS):
            return _shell(angular_momentum, [[number(entry) for entry in row] for row in value[1:]])
    raise InputError(f"{shown(value)} is not a shell. Write [l, [exponent, coefficient], …].")


def load_basis(value: object) -> Basis:
    """A basis from a name (`str`), a file (`Path`), an `even_tempered` table, or what `resolved` wrote."""
    if isinstance(value, Basis):
        return value
    if isinstance(value, Path):
        text = read_text(value)
        with located(str(value)):
            return parse_basis(text, label(value.name))
    if isinstance(value, Mapping):
        if "shells" not in value:
            table = _table(value, ("even_tempered",), required=("even_tempered",))
            return _even_tempered(table["even_tempered"])
        table = _table(value, ("name", "shells"), required=("name",))
        elements = table["shells"]
        if not isinstance(elements, Mapping) or not all(type(s) is list and s for s in elements.values()):
            raise InputError("Write shells as a table with a list of shells for each element's symbol.")
        shells = {str(symbol): list(map(_inlined_shell, listed)) for symbol, listed in elements.items()}
        return _explicit(label(table["name"]), shells)
    name = typed(value, '"6-31g"').lower().replace(" ", "")
    if not re.fullmatch(r"[a-z0-9][a-z0-9+*(),_-]{0,63}", name):
        raise InputError(
            f"{shown(value)} is not the name of a basis. Write one such as 6-31g or cc-pvdz, or name a file."
        )
    return Basis(name)
