"""The rule that gives a pair its potentials and bases, at one speed and one level of a convergence series.

It is the same for every pair, and no published cross section enters it. The manual's page on independent electrons
states it in words. Changing a number here changes results, and needs a higher `RULES_VERSION`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, pi, sqrt

from scatter.electronic.integrals.primitives import HIGHEST_MOMENTUM, ScreenedCharge
from scatter.electronic.orbitals.automatic import outer_binding
from scatter.electronic.orbitals.levels import shell_energy
from scatter.electronic.orbitals.receiving import Transfer
from scatter.electronic.orbitals.screening import VALENCE, Potential, bare, screening
from scatter.errors import InputError
from scatter.independent.sizes import BasisSize
from scatter.recipes.elements import configuration, ground_state_spin
from scatter.recipes.species import Species

#: The factor between neighbouring exponents at each level. It changes, so that the series moves every pseudostate.
_RATIOS = (1.6, 1.53, 1.47)
LEVELS = len(_RATIOS)
#: The highest shell into which an electron may be captured resonantly.
HIGHEST_SHELL = 12
#: The least exponent behind the pseudostates, in units of the donor's binding energy.
_WIDEST = 0.04
#: The first level's pseudostates reach this many binding energies, on the donor with v² more. Each level adds a share.
_DONOR_HEIGHT, _RECEIVER_HEIGHT, _HEIGHT_GROWTH = 6.0, 4.0, 0.25
#: The first level's highest l of the pseudostates. Each level adds one.
_DONOR_MOMENTUM, _RECEIVER_MOMENTUM = 3, 1
#: Every atom has at least this many shells, from the highest of which the rest follow by the law 1/n³.
_FEWEST_SHELLS = 3
#: A shell below this share of the lowest resonant n captures nothing, and would only shorten the steps.
_DEEP = 0.5
#: A level counts as the outermost one if it is bound by no more than this many times that one's estimate.
_MARGIN = 1.25
#: Two electrons in a hydrogen-like shell repel each other by about this many q/n² Eh. It is exact for 1s.
_REPULSION = 5 / 8
#: The line starts this many bohr away: times √q for an ion's field, and times the size of the donor's orbital.
_DISTANCE = 30.0
#: It also clears the highest shell, by this many n²/q, and reaches this many v/I, within which a fast ion excites.
_SHELL_DISTANCE, _EXCITING_DISTANCE = 3.0, 8.0


def in_ground_state(species: Species, charge: int) -> Species:
    """Return the same nuclei with that `charge`, in their ground state."""
    nuclei = species.nuclear_charges
    spin = ground_state_spin(nuclei[0], charge) if len(nuclei) == 1 else (sum(nuclei) - charge) % 2
    return replace(species, name=species.ion_name(charge), charge=charge, spin=spin, excitation=None)


def unexcited(species: Species) -> Species:
    """Return the species whose potential holds an excited electron, which is that of the ground state."""
    return in_ground_state(species, species.charge) if species.excitation else species


def binding(species: Species) -> float:
    """Return the binding energy of the outermost electron, in Eh."""
    if species.electrons == 1 and len(species.symbols) == 1:
        return -shell_energy(species.nuclear_charges[0], _outer_shell(species))
    return outer_binding(species) if species.excitation else screening(species).binding


def guest_potential(species: Species) -> Potential:
    """Return what another fragment's electron feels: a cation binds it as its own, and the rest are only charges."""
    if not species.electrons:
        return bare(species)
    if species.charge > 0:
        return screening(in_ground_state(species, species.charge - 1), binding(unexcited(species))).own
    return screening(unexcited(species)).whole


def _outer_shell(species: Species) -> int:
    """Return the n of an atom's outermost electron. For a molecule it is 1, since its orbitals have no n."""
    if species.excitation or len(species.symbols) > 1:
        return species.excitation.n if species.excitation else 1
    return max(n for n, _ in configuration(species.nuclear_charges[0], species.charge))


@dataclass(frozen=True)
class Rule:
    """The bases of a `pair`, the target first, at that `speed` and `level`, which counts from 0."""

    pair: tuple[Species, Species]
    speed: float
    level: int

    @cached_property
    def _deepest(self) -> float:
        """The binding energy up to which electrons take part: the valence shell's, or v² if that is more."""
        return max(VALENCE * min(binding(each) for each in self.pair if each.electrons), self.speed**2)

    @cached_property
    def donors(self) -> tuple[int, ...]:
        """The places in the pair of the fragments whose electrons take part."""
        found = tuple(i for i, each in enumerate(self.pair) if each.electrons and binding(each) <= self._deepest)
        for index in found:
            donor, other = self.pair[index], self.pair[1 - index]
            if other.excitation or donor.charge < 0:
                cause = f"the excited electron of {other.name} screens" if other.excitation else f"{donor.name} binds"
                raise InputError(
                    f"The local potentials of independent electrons cannot describe how {cause}. Use --electrons "
                    "correlated."
                )
        return found

    def own(self, donor: int) -> BasisSize:
        """Return the size of a donor's basis for its own electrons."""
        species = self.pair[donor]
        energy, highest = binding(species), max(_outer_shell(species) + 1, _FEWEST_SHELLS) + self.level // 2
        if highest > HIGHEST_MOMENTUM + 1:
            raise InputError(f"{species.name} starts too high: a basis holds shells up to n = {HIGHEST_SHELL} only.")
        ceiling = _DONOR_HEIGHT * energy + self.speed**2
        deepest = max(self._deepest, _MARGIN * energy)
        return self._size(range(1, highest + 1), deepest, _DONOR_MOMENTUM, energy, ceiling)

    def receiving(self, donor: int) -> BasisSize | None:
        """Return the size of the other fragment's basis for a donor's electrons, or None if it is no cation."""
        species, ion = self.pair[donor], self.pair[1 - donor]
        if ion.charge < 1:
            return None
        energy, taken = binding(species), in_ground_state(ion, ion.charge - 1)
        shell = Transfer(ion, species, energy).shell
        if shell > HIGHEST_SHELL:
            raise InputError(
                f"{ion.name} takes the electron of {species.name} into n = {shell}, and a basis holds shells up to "
                f"n = {HIGHEST_SHELL} only. Choose an ion of lower charge."
            )
        # The highest levels of the series must still differ, within the l that the integrals reach.
        highest = min(max(shell + 1, _outer_shell(taken) + 1, _FEWEST_SHELLS), HIGHEST_SHELL) + self.level
        inner = Transfer(ion, species, self._deepest if species.electrons > 2 else energy).resonance
        shells = range(ceil(_DEEP * min(inner, ion.charge / self.speed)), min(highest, HIGHEST_MOMENTUM + 1) + 1)
        return self._size(shells, _MARGIN * binding(taken), _RECEIVER_MOMENTUM, energy, _RECEIVER_HEIGHT * energy)

    def captured_cloud(self, donor: int) -> Potential:
        """Return the potential of an electron that the ion has taken from a donor.

        It is a Gaussian that repels its like as two electrons in the receiving shell do. The nuclei of a molecular ion
        share it.
        """
        species, ion = self.pair[donor], self.pair[1 - donor]
        shell = max(Transfer(ion, species, binding(species)).resonance, self.lowest_vacant_shell(1 - donor))
        exponent = pi / 2 * (_REPULSION * ion.charge / shell**2) ** 2
        return (ScreenedCharge(0.0, (exponent,), (1 / len(ion.symbols),)),) * len(ion.symbols)

    def lowest_vacant_shell(self, index: int) -> int:
        """Return the n in which the fragment at that `index` would hold one more electron in its ground state."""
        return _outer_shell(in_ground_state(self.pair[index], max(self.pair[index].charge, 1) - 1))

    def _size(self, shells: range, deepest: float, momentum: int, energy: float, ceiling: float) -> BasisSize:
        ceiling *= 1 + _HEIGHT_GROWTH * self.level
        return BasisSize(shells, deepest, momentum + self.level, _WIDEST * energy, ceiling, _RATIOS[self.level])

    @property
    def separation(self) -> float:
        """The distance along the beam at which the line starts and ends, in bohr."""
        distances = [_DISTANCE * sqrt(max(each.charge, 1)) for each in self.pair]
        for donor in self.donors:
            energy = binding(self.pair[donor])
            distances += [_DISTANCE / sqrt(2 * energy), _EXCITING_DISTANCE * self.speed / energy]
            if size := self.receiving(donor):
                distances.append(_SHELL_DISTANCE * size.shells[-1] ** 2 / self.pair[1 - donor].charge)
        return float(ceil(max(distances)))
