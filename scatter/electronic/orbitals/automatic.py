"""The rule behind `basis = "auto"`: a convergence series of bases, from the pair's own levels and its speed.

The rule is the same for every pair, and no published cross section enters it. docs/explanation/bases.md states it in
words. Its numbers are empirical: a comment says what each one does, and none is derived. Changing one changes the
bases, and so the results.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, floor, log, log2, sqrt

import numpy as np
from pyscf import gto

from scatter.electronic.orbitals.basis_sets import basis_shells, species_shells
from scatter.electronic.orbitals.fragment import Fragment
from scatter.electronic.orbitals.levels import even_series, level_shell, rounded_exponent, shell_energy
from scatter.electronic.orbitals.receiving import Transfer, binding_energy
from scatter.errors import InputError
from scatter.recipes.basis import Basis
from scatter.recipes.elements import configuration
from scatter.recipes.readers.shells import LETTERS, Shell, shell
from scatter.recipes.species import Species

#: The number of basis levels in a convergence series.
LEVELS = 5
#: Valence bases in rising size. Each row lists stand-ins for the elements that its first basis lacks.
_LIBRARY = (
    ("6-31g", "3-21g"),
    ("cc-pvdz", "def2-svp", "dzp"),
    ("aug-cc-pvdz", "def2-svpd", "adzp", "dzp"),
    ("aug-cc-pvtz", "def2-tzvppd", "atzp", "tzp"),
)
#: An anion needs this row or a later one.
_DIFFUSE_ROW = 2
#: A molecule with more atoms would pass the limit on basis functions in any row but the first.
_MOST_POLARISED_ATOMS = 8
#: The relative error of the bound shells' energies in the first basis, and its fall from each basis level to the next.
_ACCURACY, _SHARPENING = 3e-3, 0.6
#: The exponents of the pseudostates' trial functions lie about this factor apart.
_SPACING = 3.2
#: The first basis has pseudostates up to this many binding energies. Without translation factors (False) they also
#: serve the correlation, and reach higher. Any above that hardly take part, but set the length of the time steps.
_HEIGHT = {False: 10, True: 4}
#: A bare ion's shells below this share of the resonant n capture nothing, and would only shorten the time steps.
_DEEP = 0.5
#: From this speed on, in units of the electron's own, ionisation is strong.
_FAST = 0.7
#: Gaussians tighter than this times Z² only shape the cusp. Uncontracted, they make levels so high that steps are tiny.
_CUSP = 0.5
#: Levels below this l may reach into an ion's other electrons.
_PENETRATING = 3
#: Two fragments are clear of each other once no two of their orbitals overlap by more than this.
_CLEAR = 5e-3
#: The distance at which they are clear is sought outwards, in steps of this factor.
_CLEARING_STEP = 1.1
#: A speed takes the next higher band from 2^(1 - this) = 1.46 times a band's own speed, just past their geometric mean.
_BAND_ROUNDING = 0.45
#: Slower collisions share the bases of this band. The speed enters as v², which is small here beside the binding.
_SLOWEST_BAND = 0.5
#: Each basis level raises the pseudostates' highest energy, and widens their range of exponents, by these shares of
#: the first level's. They grow with the level so that the series tests them too.
_HEIGHT_GROWTH, _RANGE_GROWTH = 0.25, 0.5
#: The tightest trial exponent, in units of the electron's squared momentum 2I. Without translation factors (False) it
#: is higher, since correlation needs tight functions.
_TIGHTEST = {False: 0.7, True: 0.3}
#: That exponent rises by this times v², since a faster collision gives the electron more momentum.
_TIGHTEST_PER_SQUARED_SPEED = 0.15
#: With translation factors, the most diffuse trial exponent in units of 2I. A fast collision (True) ionises strongly,
#: and gets more pseudostates near the threshold.
_MOST_DIFFUSE = {False: 0.15, True: 0.06}
#: In steps of an even-tempered series: an added exponent keeps this far from a library's own, which it would nearly
#: duplicate, and a gap between the two that is wider than the second number is filled.
_LEAST_APART, _WIDEST_GAP = 0.75, 1.25
#: From d on, a library basis with fewer primitives of one l than this only polarises the atom, and spans no shell.
_SPANNING_PRIMITIVES = 3
#: An excited electron's orbital needs exponents down to this, in units of Z²/n³ with its effective Z and n.
_EXCITED_REACH = 0.12


def speed_band(speed: float) -> float:
    """Return the speed, a power of two, for which a basis is made. Energies in one band share their bases."""
    return max(2.0 ** floor(log2(speed) + _BAND_ROUNDING), _SLOWEST_BAND)


def is_light(species: Species) -> bool:
    """Return whether a species is an atom that a bare nucleus' levels and pseudostates can describe."""
    return len(species.symbols) == 1 and (not species.electrons or species.nuclear_charges[0] <= 2)


def outer_binding(species: Species) -> float:
    """The binding energy of the outermost electron, in Eh, before any basis has been chosen."""
    if species.electrons == 1 and len(species.symbols) == 1:
        return -shell_energy(species.nuclear_charges[0], species.excitation.n if species.excitation else 1)
    return binding_energy(species, _library(species, _DIFFUSE_ROW if species.charge < 0 else 0))


def _effective_n(species: Species) -> float:
    """Return the n, not a whole number, of the hydrogen-like level that binds as an atom's outermost electron does."""
    return max(species.charge + 1, 1) / sqrt(2 * outer_binding(species))


def _unexcited(species: Species) -> Species:
    return replace(species, spin=species.ground_spin, excitation=None) if species.has_excited_electron else species


def _excited_momentum(species: Species) -> int:
    """Return the highest l that an excited electron needs. An s electron is polarised by way of the nearby p level."""
    return max(species.excitation.momenta[-1] if species.excitation else 0, 1)


def mean_field_basis(species: Species) -> Basis:
    """Return a basis for the species' Hartree-Fock orbitals. A light atom's is uncontracted, to suit any charge."""
    if len(species.symbols) > 1:
        small = len(species.symbols) > _MOST_POLARISED_ATOMS
        return _library(species, 0 if small else _DIFFUSE_ROW if species.charge < 0 else 1)
    symbol, occupied = species.symbols[0], configuration(species.nuclear_charges[0], species.charge)
    if (highest := max(momentum for _, momentum in occupied)) > 1:
        # An open d shell is slow to converge among many functions, and screens enough to keep the neutral's shapes.
        return _library(species, 0)
    shells = basis_shells(_library(species, _DIFFUSE_ROW if species.charge <= 0 else 1), symbol)
    primitives = sorted({(each, -row[0]) for each, *rows in shells for row in rows if each <= max(highest, 1)})
    return Basis("uncontracted", ((symbol, tuple(shell(each, [[-exponent, 1.0]]) for each, exponent in primitives)),))


def clear_distance(target: Fragment, projectile: Fragment, least: float) -> float:
    """Return a distance along the beam, of `least` bohr or more, at which the two fragments hardly overlap."""
    distance = least
    while True:
        moved = projectile.mol.set_geom_(projectile.coordinates + np.array([0, 0, distance]), "bohr", inplace=False)
        overlaps = target.orbitals.T @ gto.intor_cross("int1e_ovlp", target.mol, moved) @ projectile.orbitals
        if np.abs(overlaps).max() < _CLEAR:
            return distance
        distance *= _CLEARING_STEP


@dataclass(frozen=True)
class BasisLevel:
    """The bases of the `pair` at that `speed`, at one level of the convergence series. The `index` counts from 0."""

    pair: tuple[Species, Species]
    speed: float
    index: int
    travelling: bool

    @cached_property
    def _binding(self) -> float:
        """The binding energy of the pair's most loosely bound electron, in Eh."""
        return min(outer_binding(each) for each in self.pair if each.electrons)

    @property
    def _fast(self) -> bool:
        return self.speed**2 > 2 * self._binding * _FAST**2

    @cached_property
    def _fills_p(self) -> bool:
        """Whether the electron is captured into a shell above the first."""
        return any(found.shell > 1 for which in (0, 1) if (found := self._transfer(which)))

    def basis(self, which: int) -> Basis:
        """Return the basis of fragment `which`. Like nuclei get the same one, so that resonant capture stays so."""
        species = self.pair[which]
        served = (0, 1) if self.pair[0].symbols == self.pair[1].symbols else (which,)
        transfers = [found for each in served if (found := self._transfer(each))]
        alone = len(species.symbols) == 1 and sum(each.electrons for each in self.pair) == 1
        if alone or all(is_light(self.pair[each]) for each in served):
            return self._levels(species, transfers, [self.pair[each] for each in served if self.pair[each].electrons])
        # A molecule's atoms lend each other functions, so it starts a row lower.
        row = (self.index + 1) // 2 + (len(species.symbols) == 1)
        valence = _library(species, max(row, *(_DIFFUSE_ROW * (self.pair[each].charge < 0) for each in served)))
        excited = [self.pair[each] for each in served if self.pair[each].has_excited_electron]
        if len(species.symbols) > 1 or not (transfers or excited):
            return valence
        charges = [each.ion.charge for each in transfers[:1]] + [max(each.charge + 1, 1) for each in excited]
        shells = [max(ceil(_effective_n(each)), _excited_momentum(each) + 1) for each in excited]
        return self._extended(valence, species, min(charges), max([self._highest_shell(transfers[:1]), *shells]))

    def ceiling(self, binding: float) -> float:
        """Return the highest energy of an orbital for an electron of that `binding` energy, or hydrogen's if more."""
        first = _HEIGHT[self.travelling] * max(binding, -shell_energy(1, 1)) + self.speed**2 / 2
        return first * (1 + _HEIGHT_GROWTH * self.index)

    def _transfer(self, which: int) -> Transfer | None:
        ion, donor = self.pair[which], self.pair[1 - which]
        return Transfer(ion, donor, outer_binding(donor)) if ion.charge > 0 and donor.electrons else None

    def _highest_shell(self, transfers: list[Transfer]) -> int:
        receiving = max((each.shell for each in transfers), default=1)
        if receiving > len(LETTERS):
            raise InputError(
                f"{transfers[0].ion.name} takes the electron of {transfers[0].donor.name} into n = {receiving}, and an "
                f"automatic basis holds whole shells up to n = {len(LETTERS)} only. Name a basis with --basis."
            )
        # With several electrons an orbital costs far more, so a shell is added at every other basis level.
        if self.travelling:
            return max(receiving, 2) + self.index
        return max(receiving + self.index // 2, 1 + (self.index + 2) // 3)

    def _levels(self, species: Species, transfers: list[Transfer], holders: list[Species]) -> Basis:
        """Build a basis of the nucleus' bound shells, and of pseudostates for the electrons that it holds or takes."""
        charge, highest = species.nuclear_charges[0], self._highest_shell(transfers)
        lowest = ceil(_DEEP * transfers[0].resonance) if self.travelling and not holders else 1
        excited = [each for each in holders if each.has_excited_electron]
        if starts := [each.excitation.n for each in excited if each.excitation and each.electrons == 1]:
            # The shell above the initial one takes most of the excitation.
            highest = max(highest, max(starts) + self.travelling * (1 + self.index))
        # Beside another electron, an excited one may fall to the ground state, whose correlation needs tight functions.
        held = holders if self.travelling else map(_unexcited, holders)
        binding = min(map(outer_binding, held)) if holders else min(self._binding, -shell_energy(charge, 1))
        ceiling, accuracy = self.ceiling(binding), _ACCURACY * _SHARPENING**self.index
        if not (self.travelling or holders):
            # The two-electron integrals go as the fourth power of the primitives, of which high shells need many.
            accuracy *= transfers[0].shell
        shells = [
            level_shell(charge, momentum, range(lowest, highest + 1), trials, accuracy, ceiling)
            for momentum in range(len(LETTERS))
            for trials in [_reaching_out(self._trials(momentum, binding), momentum, excited)]
        ]
        return _named(species.symbols[0], filter(None, shells))

    def _trials(self, momentum: int, binding: float) -> list[float]:
        """The exponents behind the pseudostates, for an electron of that `binding` energy.

        They reach from the size of the excited levels to the momentum of the electron and of the collision, and further
        at each basis level.
        """
        squared_momentum, index = 2 * binding, self.index
        tight = _TIGHTEST[self.travelling] * squared_momentum + _TIGHTEST_PER_SQUARED_SPEED * self.speed**2
        widening = 1 + _RANGE_GROWTH * index
        if self.travelling:
            # The pseudostates are s and p, with d in a fast collision, and one more l at every other basis level.
            if momentum > 1 + self._fast + index // 2:
                return []
            tight, diffuse = tight * widening, _MOST_DIFFUSE[self._fast] * squared_momentum / widening
            series = np.geomspace(diffuse, tight, ceil(log(tight / diffuse, _SPACING)) + 1)
            # The centrifugal barrier lifts the tightest of a high l to v²/2. There they move with the other nucleus,
            # and leak into its weak levels, since the still higher l that would cancel that are missing.
            return series[: max(len(series) - momentum * (momentum > 1), 1)].tolist()
        # Correlation needs tight s and p functions, and the motion of a p level needs d. These are their counts.
        count = (2 + (index + 1) // 2, 1 + (index > 0) + (index > 2), (index + self._fills_p) // 2)
        tight *= widening if momentum == 0 else 1.0
        if momentum == 2 and self._fills_p:
            tight /= _SPACING
        return [tight / _SPACING**step for step in range(count[momentum] if momentum < len(count) else 0)]

    def _extended(self, valence: Basis, species: Species, charge: int, highest: int) -> Basis:
        """Add Gaussians below a `valence` basis' own, until they reach the shells of a `charge` up to n = `highest`."""
        symbol = species.symbols[0]
        shells = [shell(momentum, [*map(list, rows)]) for momentum, *rows in basis_shells(valence, symbol)]
        if charge > 1:
            # The contractions are the neutral atom's, whose orbitals are far larger.
            shells = _loosened(shells, _CUSP * species.nuclear_charges[0] ** 2)
        # The other electrons hardly touch a higher l than the valence basis has. Its levels are a bare charge's.
        outer = max(_PENETRATING, *(momentum + 1 for momentum, _ in shells))
        for momentum in range(min(highest, len(LETTERS))):
            if momentum < outer:
                shells = _reaching(shells, charge, momentum, highest)
            elif bare := level_shell(charge, momentum, range(1, highest + 1), [], _ACCURACY):
                shells.append(bare)
        return _named(symbol, shells)


def _reaching_out(trials: list[float], momentum: int, excited: list[Species]) -> list[float]:
    """Continue the trial exponents of one l down to the size of an excited electron that the nucleus' shells lack."""
    served = [each for each in excited if each.electrons > 1 and momentum <= _excited_momentum(each)]
    if not served:
        return trials
    smallest = min(_EXCITED_REACH * max(each.charge + 1, 1) ** 2 / _effective_n(each) ** 3 for each in served)
    lowest = min(trials, default=smallest * _SPACING**2)
    steps = max(ceil(log(lowest / smallest, _SPACING)), 0)
    return [*trials, *np.geomspace(lowest, smallest, steps + 1)[1:].tolist()]


def _reaching(shells: list[Shell], charge: int, momentum: int, highest: int) -> list[Shell]:
    """Add to `shells` those exponents of one l that they lack to hold an ion's levels up to n = `highest`."""
    smallest, ratio, count = even_series(charge, momentum, highest, _ACCURACY)
    series, apart = [rounded_exponent(smallest * ratio**step) for step in range(count)], ratio**_LEAST_APART
    if charge > 1:
        # Among the levels' nodes a neutral atom's exponents lie too far apart.
        outermost = series[highest - momentum - 1] * apart
        shells = [(each, rows) for each, rows in shells if each != momentum or rows[0][0] > outermost]
    own = [row[0] for each, rows in shells if each == momentum for row in rows]
    # A lone polarisation function does not span a shell, so the series goes on above it.
    only_polarises = 0 < len(own) < _SPANNING_PRIMITIVES and momentum > 1
    low, high = min(own, default=np.inf), max(own) if only_polarises else np.inf
    added = [each for each in series if not low / apart < each < high * apart]
    if charge > 1 and added and high == np.inf > low > added[-1] * ratio**_WIDEST_GAP:
        added.append(rounded_exponent(np.sqrt(low * added[-1])))
    return shells + [shell(momentum, [[each, 1.0]]) for each in added]


def _loosened(shells: list[Shell], tightest: float) -> list[Shell]:
    """Uncontract the `shells`. Primitives above `tightest` stay together, as in the first function of their l."""
    primitives = sorted({(momentum, row[0]) for momentum, rows in shells for row in rows if row[0] <= tightest})
    cusps: dict[int, list[list[float]]] = {}
    for momentum, rows in shells:
        if tight := [[row[0], row[1]] for row in rows if row[0] > tightest and row[1]]:
            cusps.setdefault(momentum, tight)
    free = [shell(momentum, [[exponent, 1.0]]) for momentum, exponent in primitives]
    return [shell(*each) for each in cusps.items()] + free


def _named(symbol: str, shells: Iterable[Shell]) -> Basis:
    """The basis of one element, called after its size, as `auto 5s4p2d`."""
    ordered = tuple(sorted(shells, key=lambda each: each[0]))
    counts = np.bincount([momentum for momentum, _ in ordered], [len(rows[0]) - 1 for _, rows in ordered])
    size = "".join(f"{count:.0f}{letter}" for count, letter in zip(counts, LETTERS, strict=False) if count)
    return Basis(f"auto {size}", ((symbol, ordered),), pseudostates=True)


def _library(species: Species, row: int) -> Basis:
    """The first basis of that row of the library, or of the nearest below it, that has all the species' elements."""
    for names in _LIBRARY[min(row, len(_LIBRARY) - 1) :: -1]:
        for name in names:
            try:
                species_shells(Basis(name), species)
            except InputError:
                continue
            return Basis(name)
    raise InputError(f"No usual basis has all the elements of {species.name}. Name one, or give a basis file.")
