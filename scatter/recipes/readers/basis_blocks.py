"""Basis files that list each shell as a block of rows: NWChem, Gaussian94 (Psi4, Q-Chem), and GAMESS (ORCA).

These are the formats that people edit by hand. The Basis Set Exchange's readers merge NWChem's fitting blocks into
the orbital basis, misread GAMESS's L shells and name no line, and PySCF's can evaluate their text.
"""

import re
from dataclasses import dataclass, field

from scatter.errors import InputError
from scatter.recipes.elements import find_nuclide
from scatter.recipes.readers.basis_exchange import is_heavy_element
from scatter.recipes.readers.shells import LETTERS, BasisFile, Shell, shell
from scatter.recipes.readers.text import column_number, integer, is_number, located, plain, shown

FORMATS = "Use NWChem or Gaussian94 format, or GAMESS, ORCA, Turbomole, Molpro, Dalton, CP2K, CFOUR or JSON."

_ORBITAL = "ao basis"
_FITTING = re.compile(r"(?<![a-z])(?:cd|xc|ri|jk|rij|aux)(?![a-z])|fit|auxiliary")
_NWCHEM_OPTIONS = {"spherical", "cartesian", "print", "noprint", "segment", "nosegment", "rel", "bse"}
_NO_CONTENT = {"end", "end;", "****", "spherical", "cartesian", "$data", "$basis", "$end", "%basis"}
# Sections that hold no orbital functions, up to their own end or the file's.
_SKIPPED = re.compile(r"(?:ecp|so|newecp|newaux\w*|\$ecp|\$rem|\$aux_basis\w*)$")
_POTENTIAL = re.compile(r"(?im)^[ \t]*(?:([a-z]{1,2})(?:-ecp(?![ \t]+none)|[ \t]+nelec)|newecp[ \t]+([a-z]{1,2}))\b")
_SPELLINGS = {"aluminium": "al", "aluminum": "al", "sulphur": "s", "sulfur": "s", "phosphorous": "p"}


@dataclass
class _Block:
    """A shell as a file has it. Gaussian94 also states the number of rows and a scale, and GAMESS numbers the rows.

    `section` is the line that began its NWChem basis or its element, and `title` is that basis' name.
    """

    line_number: int
    section: int
    title: str
    element: str
    letters: str
    count: int | None = None
    scale: float = 1.0
    numbered: bool = False
    rows: list[list[float]] = field(default_factory=list)

    def shells(self) -> list[Shell]:
        if self.count not in (None, len(self.rows)):
            raise InputError(f"The shell should have {self.count} rows, and has {len(self.rows)}. Mend it.")
        if self.numbered and any(len(row) < 3 or row[0] != index for index, row in enumerate(self.rows, start=1)):
            raise InputError("Each row of this shell needs its number, an exponent and a coefficient.")
        rows = [row[self.numbered :] for row in self.rows]
        rows = [[row[0] * self.scale * self.scale, *row[1:]] for row in rows]
        if self.letters in LETTERS:
            return [shell(LETTERS.index(self.letters), rows)]
        if self.letters not in ("sp", "l"):
            raise InputError(f"{shown(self.letters)} is not a shell. Use SP or one of S, P, D, F, G, H, I.")
        if any(len(row) != 3 for row in rows):
            raise InputError("Each row of an SP shell needs an exponent and two coefficients.")
        return [shell(0, [row[:2] for row in rows]), shell(1, [row[::2] for row in rows])]


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """The words of each line, in lower case, without comments and without the sections that are not orbitals."""
    lines, skipping = [], False
    for line_number, line in enumerate(text.split("\n"), start=1):
        words = plain(re.split("[#!]", line)[0]).lower().split()
        if not words:
            continue
        if skipping:
            skipping = words[0] not in ("end", "end;", "$end")
        elif words[0].endswith("-ecp"):
            break
        elif not (skipping := bool(_SKIPPED.match(words[0]))):
            lines.append((line_number, words))
    return lines


def _title(words: list[str]) -> str:
    return " ".join(word for word in words[1:] if word not in _NWCHEM_OPTIONS).strip("\"'“” ") or _ORBITAL


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    element, section, title, is_open = None, 0, _ORBITAL, False
    for line_number, words in _lines(text):
        with located(f"line {line_number}"):
            if is_number(words[0]) and is_open:
                blocks[-1].rows.append([column_number(word) for word in words])
                continue
            is_open, count = False, len(blocks)
            place = line_number, section, title
            if words[0] == "basis":
                section, title = line_number, _title(words)
            elif words[0] in _NO_CONTENT:
                continue
            elif len(words) == 2 and words[1] == "0":
                element, section = words[0].lstrip("-"), line_number
            elif words[0] == "newgto" and len(words) == 2:
                element, section = words[1], line_number
            elif len(words) == 1 and len(words[0]) > 2 and _is_element(words[0]):
                element, section = words[0], line_number
            elif len(words) == 2 and words[0].isalpha() and words[1].isalpha():
                blocks.append(_Block(*place, words[0], words[1]))
            elif len(words) == 2 and element and words[0].isalpha():
                blocks.append(_Block(*place, element, words[0], integer(words[1]), numbered=True))
            elif len(words) in (3, 4) and element and words[0].isalpha():
                scale = column_number(words[2]) or 1.0
                blocks.append(_Block(*place, element, words[0], integer(words[1]), scale))
            else:
                raise InputError(f"Cannot read {shown(' '.join(words))}. {FORMATS}")
            is_open = len(blocks) > count
    return blocks


def _symbol(word: str) -> str | None:
    atom = find_nuclide(_SPELLINGS.get(word, word))
    return atom.symbol if atom else None


def _is_element(word: str) -> bool:
    return _symbol(word) is not None or is_heavy_element(word)


def read_blocks(text: str) -> BasisFile:
    """The orbital basis in a file. NWChem's is the block named `ao basis`, or else any that is not for fitting."""
    blocks = _blocks(text)
    orbital = [block for block in blocks if block.title == _ORBITAL]
    orbital = orbital or [block for block in blocks if not _FITTING.search(block.title)]
    if blocks and not orbital:
        raise InputError(f'{shown(blocks[0].title)} is a fitting basis. Give the orbital basis, named "ao basis".')
    potentials = (_symbol("".join(names).lower()) for names in _POTENTIAL.findall(text))
    found = BasisFile(with_potential={symbol for symbol in potentials if symbol})
    sections: dict[str, int] = {}
    for block in orbital:
        with located(f"line {block.line_number}"):
            symbol = _symbol(block.element)
            if symbol is None:
                if block.element in ("x", "bq") or is_heavy_element(block.element):
                    continue
                raise InputError(f"{shown(block.element)} is not an element. Write its symbol.")
            if sections.setdefault(symbol, block.section) != block.section:
                raise InputError(
                    f"This is a second basis for {symbol}, such as a fitting one. Remove it, or join the two blocks "
                    "if they are one basis."
                )
            found.shells.setdefault(symbol, []).extend(block.shells())
    return found
