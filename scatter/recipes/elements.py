"""The elements up to xenon: their isotopes, masses and ground-state spins."""

import re
from dataclasses import dataclass
from functools import cache

from scatter import shipped
from scatter.errors import InputError
from scatter.recipes.readers.text import shown
from scatter.recipes.units import convert

HEAVIEST = 54

_HYDROGEN_LABELS = {2: "D", 3: "T"}
# Subshells (n, l) in the order in which they fill.
_FILLING = ((1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (4, 0), (3, 2), (4, 1), (5, 0), (4, 2), (5, 1), (6, 0))
# Atoms that move outer s electrons into the d shell (Cr, Cu, Nb, Mo, Ru, Rh, Pd, Ag), and how many.
_PROMOTED = {24: 1, 29: 1, 41: 1, 42: 1, 44: 1, 45: 1, 46: 2, 47: 1}
# The electrons that move from s to d in ions that rearrange on losing one: Co+ (3d⁸), Ni+ (3d⁹) and Y+ (5s²).
_REARRANGED = {(27, 1): 1, (28, 1): 1, (39, 1): -1}


@dataclass(frozen=True)
class Nuclide:
    """One isotope. Its `label` is the bare symbol for the most abundant one, and otherwise `3He` or `D`."""

    label: str
    symbol: str
    element: str
    atomic_number: int
    mass_number: int
    atomic_mass_u: float

    @property
    def nuclear_mass(self) -> float:
        """The atom's mass less its electrons', in electron masses. Their binding energy is neglected."""
        return self.atomic_mass_u / convert(1.0, "u") - self.atomic_number


@cache
def _nuclides() -> dict[str, Nuclide]:
    """Every nuclide, under each of its spellings in lower case."""
    spellings: dict[str, Nuclide] = {}
    for row in sorted(shipped.table("isotopes"), key=lambda row: -float(row["abundance"])):
        symbol, element, mass_number = row["symbol"], row["element"], int(row["mass_number"])
        most_abundant = element not in spellings
        if most_abundant:
            label = symbol
        else:
            label = _HYDROGEN_LABELS[mass_number] if symbol == "H" else f"{mass_number}{symbol}"
        isotope = Nuclide(label, symbol, element, int(row["atomic_number"]), mass_number, float(row["atomic_mass_u"]))
        names = [label, f"{mass_number}{symbol}", f"{symbol}-{mass_number}", f"{element}-{mass_number}"]
        if most_abundant:
            names += [element, row["atomic_number"]]
        spellings |= dict.fromkeys((name.lower() for name in names), isotope)
    return spellings | {"deuterium": spellings["d"], "tritium": spellings["t"]}


def find_nuclide(text: str) -> Nuclide | None:
    """The isotope that a symbol, a name, an atomic number, `3He` or `helium-3` stands for, if any."""
    return _nuclides().get(text.lower().removeprefix("^"))


def nuclide(text: str) -> Nuclide:
    """The atom in a file's first column, where a running number (`C1`, `H2`) may follow the symbol."""
    found = find_nuclide(text) or find_nuclide(re.sub(r"(?<=[A-Za-z])[0-9]+$|(?<=[0-9])\.0*$", "", text))
    if found is None:
        raise InputError(
            f"{shown(text)} is not a known atom. Use a symbol from H to Xe, an atomic number up to "
            f"{HEAVIEST}, or a natural isotope such as D or 13C."
        )
    return found


@cache
def covalent_radius(symbol: str) -> float:
    """An element's covalent radius, in bohr."""
    (row,) = (row for row in shipped.table("covalent_radii") if row["symbol"] == symbol)
    return float(row["radius_angstrom"]) / convert(1.0, "angstrom")


def in_d_block(atomic_number: int) -> bool:
    """Whether the element is one of Sc to Zn or Y to Cd."""
    return 21 <= atomic_number <= 30 or 39 <= atomic_number <= 48


def configuration(atomic_number: int, charge: int) -> dict[tuple[int, int], int]:
    """Count the electrons in each occupied subshell (n, l) of the ground state of an atom or ion.

    A cation loses its outermost electrons; an anion has the configuration of the atom with as many electrons.
    """
    neutral = atomic_number - min(charge, 0)
    occupation: dict[tuple[int, int], int] = {}
    for shell in _FILLING:
        occupation[shell] = min(4 * shell[1] + 2, neutral - sum(occupation.values()))
    period = 4 if neutral <= 36 else 5
    occupation[period, 0] -= _PROMOTED.get(neutral, 0)
    occupation[period - 1, 2] += _PROMOTED.get(neutral, 0)

    to_remove = max(charge, 0)
    for shell in sorted(occupation, reverse=True):
        removed = min(occupation[shell], to_remove)
        occupation[shell] -= removed
        to_remove -= removed
    occupation[period, 0] -= _REARRANGED.get((atomic_number, charge), 0)
    occupation[period - 1, 2] += _REARRANGED.get((atomic_number, charge), 0)
    return {subshell: electrons for subshell, electrons in occupation.items() if electrons}


def _subshells(atomic_number: int, charge: int) -> list[tuple[int, int]]:
    """List the electrons in each subshell of the ground state, with the number that the subshell could hold."""
    return [(count, 4 * momentum + 2) for (_, momentum), count in configuration(atomic_number, charge).items()]


def ground_state_spin(atomic_number: int, charge: int) -> int:
    """2S of an atom or ion, by Hund's first rule."""
    return sum(min(electrons, room - electrons) for electrons, room in _subshells(atomic_number, charge))


def ground_state_is_spherical(atomic_number: int, charge: int) -> bool:
    """Whether an atom or ion has an S ground state: each subshell is empty, half full or full."""
    return all(2 * electrons % room == 0 for electrons, room in _subshells(atomic_number, charge))
