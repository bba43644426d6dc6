"""An atom, molecule or ion: its nuclei, geometry, charge and spin."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from scatter.errors import InputError
from scatter.recipes.elements import covalent_radius, ground_state_spin, nuclide
from scatter.recipes.excitation import Excitation, read_state, split_state
from scatter.recipes.formula import charge_suffix, geometry, read_name, write_name
from scatter.recipes.notices import notice
from scatter.recipes.readers.geometry import read_geometry
from scatter.recipes.readers.text import integer, label, located, shown, suggestion, typed
from scatter.recipes.readers.xyz import MAX_ATOMS, Geometry, Vector, vector
from scatter.recipes.readers.xyz_comment import SPIN_NAMES, keeps_asymmetry, stated_charge, stated_spin
from scatter.recipes.spins import is_default, known_spin, often_high_spin
from scatter.recipes.symmetry import largest_move, snapped
from scatter.recipes.units import convert

MIN_DISTANCE = 0.1  # bohr, between two nuclei of one species
# The plausible range of a bond's length, over the sum of its atoms' covalent radii. Mistaking bohr for angstrom changes
# a length by a factor of 1.9.
_SHORTEST_BOND, _LONGEST_BOND, _LONGEST_HYDROGEN_BOND = 0.65, 1.35, 1.9
#: An atom this far from all others, in bohr, is no part of the molecule. An angle was probably read as a coordinate.
_STRAY = 20.0
_NOBLE_GASES = {"He", "Ne", "Ar", "Kr", "Xe"}


@dataclass(frozen=True)
class Species:
    """One collision partner, in atomic units.

    `coordinates` are about the nuclear centre of mass, before any orientation. `nuclear_masses` are those of
    the bare nuclei. `spin` is 2S. `isotopes` keeps what `symbols` drops: D for H, 3He for He. An atom that is
    named in an excited state, as H(2s) is, has an `excitation`, and its `name` includes the state.
    """

    name: str
    formula: str
    symbols: tuple[str, ...]
    nuclear_charges: tuple[int, ...]
    nuclear_masses: tuple[float, ...]
    coordinates: tuple[Vector, ...]
    charge: int
    spin: int
    isotopes: tuple[str, ...]
    built_in: bool
    excitation: Excitation | None = None

    @property
    def electrons(self) -> int:
        return sum(self.nuclear_charges) - self.charge

    @property
    def mass(self) -> float:
        """The mass of the nuclei and the electrons, in electron masses."""
        return sum(self.nuclear_masses) + self.electrons

    @property
    def ground_spin(self) -> int:
        """2S of the ground state. For a molecule that is not tabulated it is taken to be the lowest possible."""
        if len(self.symbols) == 1:
            return ground_state_spin(self.nuclear_charges[0], self.charge)
        known = known_spin(hill_formula(self.symbols), self.charge)
        return self.electrons % 2 if known is None else known

    @property
    def is_excited(self) -> bool:
        """Whether the name or the spin is that of an excited state. A recipe's `state` can excite a species too."""
        return self.excitation is not None or self.spin != self.ground_spin

    @property
    def has_excited_electron(self) -> bool:
        """Whether this is an atom with an electron above its ground state's subshells, as triplet helium is."""
        return self.excitation is not None or (len(self.symbols) == 1 and self.spin > self.ground_spin)

    def describe(self) -> str:
        """Describe the species in words, such as `helium atom, charge +2, 0 electrons`."""
        if len(self.symbols) > 1:
            kind = f"{self.formula} molecule"
        else:
            atom = nuclide(self.isotopes[0])
            kind = f"{atom.element}{'' if atom.label == atom.symbol else f'-{atom.mass_number}'} atom"
        parts = [kind, f"charge {self.charge:+d}" if self.charge else "neutral", _electrons(self.electrons)]
        parts += [spin_name(self.spin)] if self.electrons > 1 else []
        return ", ".join([*parts, f"excited to {self.excitation.text(1)}"] if self.excitation else parts)

    def ion_name(self, charge: int) -> str:
        """Name the ion of these nuclei that has the given `charge`. A species from a file is named as `(stem)+`."""
        if self.built_in:
            return write_name(self.formula, charge)
        return f"({self.name}){charge_suffix(charge)}" if charge else self.name

    def resolved(self) -> dict[str, Any]:
        """The `species`, `charge` and `spin` keys from which `load_species` makes this again, exactly."""
        keys: dict[str, Any] = {"species": self.name}
        if not self.built_in:
            atoms = [[atom, *place] for atom, place in zip(self.isotopes, self.coordinates, strict=True)]
            keys = {"species": {"name": self.name, "atoms_bohr": atoms}, "charge": self.charge}
        if not self.excitation and self.spin != _default_spin(self):
            keys["spin"] = self.spin
        return keys


def spin_name(spin: int) -> str:
    """The word for 2S."""
    return SPIN_NAMES[spin] if spin < len(SPIN_NAMES) else f"2S = {spin}"


def read_spin(value: object) -> int:
    """2S, from a whole number or from a word such as `triplet`."""
    word = value.strip().lower() if isinstance(value, str) else ""
    if word in SPIN_NAMES:
        return SPIN_NAMES.index(word)
    try:
        return integer(value, minimum=0)
    except InputError:
        raise InputError(
            f"{shown(value)} is not a spin.{suggestion(word, SPIN_NAMES)} Give 2S, the number of unpaired "
            "electrons, or a word: singlet (0), doublet (1), triplet (2)."
        ) from None


def hill_formula(labels: Iterable[str]) -> str:
    """Write a formula in Hill's order: carbon, hydrogen, then the alphabet; without carbon, the alphabet alone."""
    counts = Counter(labels)
    first = ("C", "H") if "C" in counts else ()
    return "".join(
        (f"[{atom}]" if atom[0].isdigit() and counts.total() > 1 else atom)
        + (str(counts[atom]) if counts[atom] > 1 else "")
        for atom in sorted(counts, key=lambda atom: (atom not in first, atom))
    )


def _electrons(count: int) -> str:
    return f"{count} electron{'' if count == 1 else 's'}"


def _default_spin(species: Species) -> int:
    """Return the 2S that a species takes if none is given. O2 is a triplet even from a file."""
    formula = hill_formula(species.symbols)
    tabulated = is_default(formula, species.charge) and (species.built_in or formula == "O2")
    return species.ground_spin if tabulated or len(species.symbols) == 1 else species.electrons % 2


def _doubt_spin(species: Species, name: str) -> None:
    """Warn if a molecule whose spin was not given may not be in its ground state."""
    if len(species.symbols) == 1 or species.electrons < 2:
        return
    start = f"{name} starts as a {spin_name(species.spin)}"
    if species.is_excited:
        ground = spin_name(species.ground_spin)
        notice(f'{start}, but its ground state is a {ground}. Set spin = "{ground}" to start there.')
    elif known_spin(hill_formula(species.symbols), species.charge) is None and often_high_spin(
        species.symbols, species.charge
    ):
        notice(f"{start}, but the ground states of such molecules often have a higher spin. Check it, and set spin.")


def _centred(positions: tuple[Vector, ...], masses: tuple[float, ...]) -> tuple[Vector, ...]:
    x, y, z = (
        math.fsum(mass * position[axis] for mass, position in zip(masses, positions, strict=True)) / sum(masses)
        for axis in range(3)
    )
    # Centring twice would move the last digits, and a resolved recipe has to load exactly.
    if math.hypot(x, y, z) < 1e-9:
        return positions
    return tuple((position[0] - x, position[1] - y, position[2] - z) for position in positions)


def _assemble(name: str, formula: str | None, frame: Geometry, charge: int, spin: int | None) -> Species:
    """Check and build a species. Only a built-in comes with its `formula`."""
    if len(frame.labels) > MAX_ATOMS:
        raise InputError(f"{name} has {len(frame.labels)} atoms; the limit is {MAX_ATOMS}. Use fewer.")
    for (first, here), (second, there) in combinations(enumerate(frame.positions, start=1), 2):
        if math.dist(here, there) < MIN_DISTANCE:
            raise InputError(
                f"Atoms {first} and {second} of {name} coincide (they are under {MIN_DISTANCE} bohr apart). "
                "Remove a repeated line, or check that the coordinates are in angstrom."
            )
    atoms = [nuclide(atom) for atom in frame.labels]
    charges = tuple(atom.atomic_number for atom in atoms)
    masses = tuple(atom.nuclear_mass for atom in atoms)
    if not -2 * len(atoms) <= charge <= sum(charges):
        raise InputError(
            f"{formula or name} cannot have charge {charge:+d}. Use a charge from {-2 * len(atoms)} to +{sum(charges)}."
        )
    electrons = sum(charges) - charge
    if spin is not None and (spin > electrons or (electrons - spin) % 2):
        possible = ", ".join(map(str, range(electrons % 2, min(electrons, 7) + 1, 2)))
        raise InputError(
            f"{name} has {_electrons(electrons)}, so it cannot have spin {spin}. "
            f"The spin is 2S, not the multiplicity: use {possible}{', …' if electrons > 7 else '.'}"
        )
    species = Species(
        name=name,
        formula=formula or hill_formula(atom.label for atom in atoms),
        symbols=tuple(atom.symbol for atom in atoms),
        nuclear_charges=charges,
        nuclear_masses=masses,
        coordinates=_centred(frame.positions, masses),
        charge=charge,
        spin=spin or 0,
        isotopes=tuple(atom.label for atom in atoms),
        built_in=formula is not None,
    )
    return species if spin is not None else replace(species, spin=_default_spin(species))


def _from_file(path: Path, charge: int | None, spin: int | None) -> Species:
    frame = read_geometry(path)
    with located(str(path)):
        if charge is None:
            charge = stated_charge(frame.comment) or 0
        if spin is None:
            spin = stated_spin(frame.comment)
        species = _assemble(label(path.stem), None, frame, charge, spin)
    if not keeps_asymmetry(frame.comment) and (symmetric := _symmetrised(species)):
        species, moved = symmetric
        notice(
            f"{path.name} is symmetric but for rounding, so its atoms were moved by up to {moved:.1g} angstrom to make "
            "it exactly so. To keep them in place, give an XYZ file with symmetry=off in its comment."
        )
    if doubt := implausible_bonds(species):
        notice(f"{path.name} {doubt}. Check the coordinates and their unit: units=bohr in the comment selects bohr.")
    if spin is None:
        _doubt_spin(species, path.name)
    return species


@lru_cache(maxsize=16)
def _symmetrised(species: Species) -> tuple[Species, float] | None:
    """Return a nearly symmetric species made exactly so, and the largest move in angstrom. Else return None."""
    given = np.array(species.coordinates)
    if (exact := snapped(species.nuclear_charges, given)) is given:
        return None
    coordinates = _centred(tuple(map(vector, exact.tolist())), species.nuclear_masses)
    # Round-off in place of a zero would hide a mirror plane.
    coordinates = tuple(vector([round(each, 14) + 0.0 for each in place]) for place in coordinates)
    return replace(species, coordinates=coordinates), convert(largest_move(exact, given), "angstrom")


def implausible_bonds(species: Species) -> str | None:
    """Describe the fault of a molecule that has no bond, one that is far too short, or a stray atom, if it has."""
    if len(species.symbols) < 2 or set(species.symbols) <= _NOBLE_GASES:
        return None
    gap = max(
        min(math.dist(here, there) for there in species.coordinates if there != here) for here in species.coordinates
    )
    if gap > _STRAY and len(species.symbols) > 2:
        return f"has an atom that is {convert(gap, 'angstrom'):.3g} angstrom from every other"
    ratio, length, pair = min(
        (math.dist(here, there) / (covalent_radius(one) + covalent_radius(other)), math.dist(here, there), (one, other))
        for (one, here), (other, there) in combinations(zip(species.symbols, species.coordinates, strict=True), 2)
    )
    # Hydrogen's radius is too small for its bonds to itself: H2 has 1.2, and H2+ 1.7.
    if _SHORTEST_BOND <= ratio <= (_LONGEST_HYDROGEN_BOND if set(species.symbols) == {"H"} else _LONGEST_BOND):
        return None
    cause = "has atoms too close for a bond" if ratio < _SHORTEST_BOND else "has no plausible bond"
    return f"{cause}: its closest pair, {pair[0]} and {pair[1]}, is {convert(length, 'angstrom'):.3g} angstrom apart"


def _inlined(table: Mapping[str, Any]) -> Geometry:
    atoms = table.get("atoms_bohr")
    if (
        set(table) != {"name", "atoms_bohr"}
        or not isinstance(atoms, list)
        or not atoms
        or not all(isinstance(atom, list) and atom for atom in atoms)
    ):
        raise InputError('Write a species table as {name = "…", atoms_bohr = [["H", x, y, z], …]}.')
    return Geometry(tuple(str(atom[0]) for atom in atoms), tuple(vector(atom[1:]) for atom in atoms))


def load_species(value: object, charge: int | None = None, spin: int | None = None) -> Species:
    """A species from a built-in's name (`str`), a geometry file (`Path`), or the table that `resolved` wrote.

    A file's comment may give the charge and spin; the arguments come first.
    """
    if isinstance(value, Path):
        return _from_file(value, charge, spin)
    if isinstance(value, Mapping):
        frame = _inlined(value)
        # A stored recipe holds such a table, and has to load exactly.
        species = _assemble(label(value["name"]), None, frame, charge or 0, spin)
        if symmetric := _symmetrised(species):
            notice(
                f"{species.name} is {symmetric[1]:.1g} angstrom from a symmetric shape, and is kept as it is, so its "
                "degenerate levels are split. A geometry in a file is made exactly symmetric."
            )
        return species
    name, state = split_state(typed(value, '"He2+", "H2" or "water.xyz"'))
    formula, named_charge = read_name(name)
    if named_charge is not None and charge not in (None, named_charge):
        raise InputError(f"{shown(value)} has charge {named_charge:+d}, but the charge key says {charge}. Remove one.")
    charge = named_charge or charge or 0
    species = _assemble(write_name(formula, charge), formula, geometry(formula, charge), charge, spin)
    if state is not None:
        with located(shown(value)):
            return _in_state(species, state, spin)
    if spin is None:
        _doubt_spin(species, species.name)
    return species


def _in_state(species: Species, state: str, spin: int | None) -> Species:
    """Return an atom in the `state` that follows its name."""
    if len(species.symbols) > 1:
        raise InputError("Only an atom's state can be named. For a molecule set spin, and state to the level's number.")
    excitation, spin = read_state(state, species.nuclear_charges[0], species.charge, spin)
    name = f"{species.name}({excitation.text(spin)})" if excitation else species.name
    return replace(species, name=name, spin=spin, excitation=excitation)
