"""Bases by way of the Basis Set Exchange's library: its names, and the file formats that programs write.

The library is slow to import, so only a basis that needs it does so.
"""

import json
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from scatter.errors import InputError
from scatter.recipes.elements import find_nuclide
from scatter.recipes.readers.shells import BasisFile, Shell, shell
from scatter.recipes.readers.text import number, plain, shown

# A pattern that recognises each format, by the library's name for the format.
_MARKS = {
    "json": r"\A\s*\{",
    "turbomole": r"^\s*\*\s*\n(?:\s*#.*\n)*\s*[a-z]{1,2}[ \t]+\S.*\n(?:\s*#.*\n)*\s*\*\s*$",
    "molpro": r"^\s*basis\s*=?\s*\{|^\s*[spdfghi]\s*,\s*[a-z]{1,2}\s*,",
    "dalton": r"^\s*a[ \t]+[0-9]+[ \t]*\n(?:\s*[!$].*\n)*\s*h?[ \t]+[0-9]+[ \t]+[0-9]+",
    "cp2k": r"^\s*[a-z]{1,2}[ \t]+\S.*\n\s*[0-9]+[ \t]*\n\s*(?:[0-9]+[ \t]+){4,}[0-9]+[ \t]*$",
    "cfour": r"^[a-z]{1,2}:\S+[ \t]*$",
}
_TITLES = {"turbomole": "Turbomole", "molpro": "Molpro", "dalton": "Dalton"}
_SEVERAL = "The file holds more than one basis. Keep one basis for each element."
_MOLPRO_FRAME = re.compile(r"spherical|cartesian|basis=?\{?|[{}]|end|set,orbital|", re.IGNORECASE)


def squashed(name: str) -> str:
    """A basis' name as names are compared: in lower case, without hyphens, underscores and spaces."""
    return re.sub("[-_ ]", "", name.lower())


@cache
def library_names() -> dict[str, str]:
    """The library's orbital bases, by their squashed names."""
    from basis_set_exchange import get_metadata

    listed = [entry["display_name"] for entry in get_metadata().values() if entry["role"] == "orbital"]
    return {squashed(name): name for name in listed}


def from_library(name: str, symbol: str) -> BasisFile | None:
    """One element of a named basis, or None if the library has no such basis for it."""
    from basis_set_exchange import get_basis

    try:
        return _converted(get_basis(library_names()[squashed(name)], elements=[symbol])["elements"])
    except KeyError:
        return None


def is_heavy_element(word: str) -> bool:
    """Return whether a word is the symbol or the name of any element, even one beyond xenon."""
    from basis_set_exchange import lut

    try:
        return bool(lut.element_Z_from_sym(word) if len(word) <= 3 else lut.element_Z_from_name(word))
    except KeyError:
        return False


def exchange_format(text: str) -> str | None:
    """The library's name for this text's format, if it is one of those left to the library."""
    text = re.sub(r"\n\s*\n", "\n", text)
    return next((name for name, mark in _MARKS.items() if re.search(mark, text, re.IGNORECASE | re.MULTILINE)), None)


def read_exchange_format(text: str, name: str) -> BasisFile:
    """The basis in a file of a format that `exchange_format` named."""
    from basis_set_exchange.readers import read_formatted_basis_str

    try:
        if name == "json":
            return _converted(_json_elements(json.loads(text)))
        text = "\n".join(map(plain, text.split("\n")))
        if name == "molpro":
            return _molpro(text)
        return _converted(read_formatted_basis_str(_orbital_part(text, name), name)["elements"])
    except InputError:
        raise
    except Exception as error:  # The library's readers fail in many ways, all of which mean the same.
        cause = shown(str(error) or type(error).__name__)
        raise InputError(
            f"This looks like {_TITLES.get(name, name.upper())} format, but cannot be read as such ({cause}). Keep "
            "one basis for each element, laid out as the Basis Set Exchange writes it, or use NWChem format."
        ) from None


def _json_elements(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """The elements of the library's own JSON, or of QCSchema's, whose keys begin with the symbol."""
    if document.get("role", "orbital") != "orbital":
        raise InputError(f"This is a {shown(document['role'])} basis, for fitting. Give an orbital basis.")
    if "center_data" not in document:
        return document["elements"]
    elements = {key.partition("_")[0].lower(): entry for key, entry in document["center_data"].items()}
    if len(elements) < len(document["center_data"]):
        raise InputError(_SEVERAL)
    return elements


def _orbital_part(text: str, name: str) -> str:
    """Return a file's text without the parts that the library would merge into the orbital basis, or fail on."""
    if name == "turbomole":
        groups = re.split(r"(?m)^(?=\$)", text)
        kept = [group for group in groups if re.match(r"\$(?:basis|ecp)\b", group, re.IGNORECASE)]
        if not kept:
            raise InputError("There is no $basis group. Put $basis above the orbital functions.")
        return "".join(kept) + "\n$end"
    # The core potential is cut off. A valence basis is still recognised later, by its lowest level.
    text = re.split(r"(?im)^(?:ecp$|## effective core)", text)[0]
    if name == "cp2k":
        heading = re.compile(r"(?m)^([A-Za-z]{1,2}) .*")
        symbols = [symbol.lower() for symbol in heading.findall(text)]
        if len(set(symbols)) < len(symbols):
            raise InputError(_SEVERAL)
        return heading.sub(r"\1 basis", text)  # The library refuses a name that begins with a digit.
    return text


def _molpro(text: str) -> BasisFile:
    """Read a Molpro basis. The library skips what it cannot read, so each line is checked and normalised first."""
    from basis_set_exchange.readers import read_formatted_basis_str

    found = BasisFile()
    shells: list[list[list[str]]] = []
    fitting = in_potential = False
    statements = re.sub(r"(?m)!.*|^\*.*", "", text).replace("{", "{;").replace("}", ";}")
    if statements.count("{") > 1:
        raise InputError(_SEVERAL)
    for statement in re.split("[;\n]", statements):
        fields = statement.replace(" ", "").lower().strip(",").split(",")
        if fields[0] == "set":
            fitting = fields[1:2] != ["orbital"]
        elif fields[0] == "ecp":
            in_potential = True
            found.with_potential |= {atom.symbol for atom in [find_nuclide(fields[1])] if atom}
        elif fitting or _MOLPRO_FRAME.fullmatch(",".join(fields)) or (in_potential and fields[0].isdigit()):
            continue
        elif len(fields) > 2 and fields[0] == "c" and shells:
            shells[-1].append(fields)
        elif len(fields) > 2 and len(fields[0]) == 1 and fields[1].isalpha() and not fields[2][0].isalpha():
            shells.append([fields])
        else:
            raise InputError(f"Cannot read {shown(statement.strip())}. Write out each shell's exponents.")
    lines = []
    for exponents, *contractions in shells:
        # Molpro leaves the primitives that no contraction takes as functions of their own.
        ranges = [[int(end) for end in fields[1].split(".")] for fields in contractions]
        free = [k for k in range(1, len(exponents) - 1) if not any(first <= k <= last for first, last in ranges)]
        for fields in (exponents, *contractions, *(["c", f"{k}.{k}", "1"] for k in free)):
            lines.append(", ".join([*fields[:2], *(f"{number(each):.17E}" for each in fields[2:])]))
    found.shells = _converted(read_formatted_basis_str("\n".join([*lines, "}"]), "molpro")["elements"]).shells
    return found


def _converted(elements: Mapping[str, Any]) -> BasisFile:
    """Convert the library's table of elements to a `BasisFile`, without the elements past xenon."""
    found = BasisFile()
    for key, entry in elements.items():
        if atom := find_nuclide(str(key)):
            if entry.get("ecp_potentials") or entry.get("ecp_electrons"):
                found.with_potential.add(atom.symbol)
            if listed := entry.get("electron_shells"):
                found.shells[atom.symbol] = [each for given in listed for each in _shells(given)]
    return found


def _shells(given: Mapping[str, Any]) -> list[Shell]:
    """One shell, or the s and p shells that share their exponents."""
    momenta, columns = given["angular_momentum"], given["coefficients"]
    groups = [columns] if len(momenta) == 1 else [[column] for column in columns]
    return [
        shell(int(momentum), [list(map(number, row)) for row in zip(given["exponents"], *group, strict=True)])
        for momentum, group in zip(momenta, groups, strict=True)
    ]
