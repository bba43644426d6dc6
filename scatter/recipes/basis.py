"""Gaussian basis sets: by name, from a file, or even-tempered."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scatter.errors import InputError
from scatter.recipes.notices import notice
from scatter.recipes.readers.basis_blocks import FORMATS, read_blocks
from scatter.recipes.readers.basis_exchange import exchange_format, read_exchange_format
from scatter.recipes.readers.shells import LETTERS, Shell, shell
from scatter.recipes.readers.text import integer, label, located, number, read_text, shown, suggestion, typed

MAX_EVEN_TEMPERED = 50

_ANY_ELEMENT = "*"


@dataclass(frozen=True)
class Basis:
    """A name to look up or, where `elements` is given, each element's shells.

    A basis with `pseudostates` has levels that stand for the continuum and for the bound shells that it lacks. Each
    pseudostate is counted as partly bound and partly ionised, and not by its energy alone.
    """

    name: str
    elements: tuple[tuple[str, tuple[Shell, ...]], ...] | None = field(default=None, repr=False)
    pseudostates: bool = False

    def shells(self, symbol: str) -> list[list[Any]] | None:
        """Return an element's shells as PySCF holds them, [[l, [exponent, c1, …], …], …], or None for a named basis."""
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
        table = {"name": self.name, "shells": {symbol: self.shells(symbol) for symbol, _ in self.elements}}
        implied = not self.pseudostates and not marked_by_name(self.name)
        return table if implied else table | {"pseudostates": self.pseudostates}


def marked_by_name(name: str) -> bool:
    """Whether a stored basis that has no `pseudostates` key has them. Release bd20249 marked them by this prefix."""
    return name.startswith("auto ")


#: Stands for the bases that are chosen once the pair and its speed are known.
AUTOMATIC = Basis("auto")


def _explicit(name: str, elements: Mapping[str, list[Shell]], pseudostates: bool = False) -> Basis:
    ordered = {symbol: sorted(shells, key=lambda each: each[0]) for symbol, shells in elements.items()}
    return Basis(name, tuple((symbol, tuple(shells)) for symbol, shells in sorted(ordered.items())), pseudostates)


def parse_basis(text: str, name: str) -> Basis:
    """The orbital basis in a file's text. Elements past xenon, and those with a core potential, are left out."""
    foreign = exchange_format(text)
    found = read_exchange_format(text, foreign) if foreign else read_blocks(text)
    elements = {symbol: shells for symbol, shells in found.shells.items() if symbol not in found.with_potential}
    if not elements:
        cause = "Each has a core potential, and scatter has none." if found.with_potential else FORMATS
        raise InputError(f"There are no all-electron shells for H to Xe. {cause}")
    cartesian = re.search(r"(?im)^[^#!\n]*(?<![a-z])cartesian\b", text)
    if cartesian and any(momentum > 1 for shells in elements.values() for momentum, _ in shells):
        notice(f"{name} asks for Cartesian functions, but its d and higher shells are taken as spherical ones.")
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
    table = _table(value, ("ratio", *LETTERS), required=("ratio", "s"))
    ratio = number(table["ratio"])
    if not 1 < ratio <= 1000:
        raise InputError(f"The ratio {ratio:g} is out of range. Use one above 1 and up to 1000; 3 is usual.")
    shells, size = [], ""
    for angular_momentum, letter in enumerate(LETTERS):
        if letter not in table:
            continue
        with located(letter):
            series = _table(table[letter], ("count", "smallest"), required=("count", "smallest"))
            count, smallest = integer(series["count"], minimum=1), number(series["smallest"])
            if count > MAX_EVEN_TEMPERED:
                raise InputError(f"A count of {count} is over the limit. Use {MAX_EVEN_TEMPERED} at most.")
            shells += [shell(angular_momentum, [[smallest * ratio**k, 1.0]]) for k in reversed(range(count))]
        size += f"{count}{letter}"
    return _explicit(f"even-tempered {size}", {_ANY_ELEMENT: shells})


def _inlined_shell(value: object) -> Shell:
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value[1:]):
        angular_momentum = integer(value[0], minimum=0)
        if angular_momentum < len(LETTERS):
            return shell(angular_momentum, [[number(entry) for entry in row] for row in value[1:]])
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
        table = _table(value, ("name", "shells", "pseudostates"), required=("name",))
        elements = table["shells"]
        if not isinstance(elements, Mapping) or not all(type(s) is list and s for s in elements.values()):
            raise InputError("Write shells as a table with a list of shells for each element's symbol.")
        shells = {str(symbol): list(map(_inlined_shell, listed)) for symbol, listed in elements.items()}
        name = label(table["name"])
        if not isinstance(pseudostates := table.get("pseudostates", marked_by_name(name)), bool):
            raise InputError(f"pseudostates is {shown(pseudostates)}. Write true or false, with no quotes.")
        return _explicit(name, shells, pseudostates)
    name = typed(value, '"6-31g"').lower().replace(" ", "")
    if not re.fullmatch(r"[a-z0-9][a-z0-9+*(),_-]{0,63}", name):
        raise InputError(
            f"{shown(value)} is not the name of a basis. Write one such as 6-31g or cc-pvdz, or name a file."
        )
    return Basis(name)
