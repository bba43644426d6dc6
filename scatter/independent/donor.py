"""One fragment's electrons in a collision: their orbitals on both fragments, and what becomes of them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.linalg
from scipy.spatial.transform import Rotation
from scipy.special import zeta

from scatter.electronic.integrals.primitives import ScreenedCharge
from scatter.electronic.orbitals.screening import Potential, bare, screening
from scatter.independent import rule
from scatter.independent.atoms import Atom, Parity
from scatter.independent.born import Supplement, supplement
from scatter.independent.counting import added, counts
from scatter.independent.evolution import SAME_SHELL, Line, evolve
from scatter.independent.hamiltonian import Side
from scatter.independent.molecules import molecular_orbitals
from scatter.independent.orbitals import Orbitals
from scatter.independent.sizes import BasisSize
from scatter.recipes.species import Species

#: Intrinsic z-y-z Euler angles, in radians.
Angles = tuple[float, float, float]
#: The n and l of a final state. Both are None for the bound states above the basis' shells.
Place = tuple[int | None, int | None]


@dataclass(frozen=True, eq=False)
class Fate:
    """What became of one donor's electrons.

    Attributes:
        chances: The probability of each number of captured electrons (rows) and of free ones (columns).
        unchanged: The probability that all are still in their first levels.
        captured: The mean number of electrons in each subshell of the other fragment, if that is an atom.
        excited: The same for the donor's own higher subshells, if it is an atom with one electron that takes part.
        energies: The mean energy that they gained in the donor's frame by capture, excitation and ionisation, in Eh.
    """

    chances: np.ndarray
    unchanged: float
    captured: dict[Place, float]
    excited: dict[Place, float]
    energies: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Labels:
    """The labels of one fragment's orbitals in all blocks, which are the `rows` of the final amplitudes."""

    rows: np.ndarray
    energies: np.ndarray
    bound: np.ndarray
    filling: np.ndarray
    n: np.ndarray
    momenta: np.ndarray

    def bound_shares(self, populations: np.ndarray) -> np.ndarray:
        """Return how much of each orbital counts as bound, when all rows have these `populations`.

        A pseudostate's overlap with the bound states overrates them where the continuum is far fuller. So they get no
        more than Oppenheimer's law, P_n ∝ 1/n³, gives them from an atom's highest shell.
        """
        own, top = populations[self.rows], self.n.max(initial=0)
        projected = own @ np.where(self.n > 0, 0.0, self.bound)
        by_law = own[self.n == top].sum() * top**3 * zeta(3, top + 1) if top else np.inf
        return np.where(self.n > 0, 1.0, self.bound * (by_law / projected if projected > by_law else 1.0))

    def by_subshell(self, populations: np.ndarray) -> dict[Place, float]:
        """Sum the `populations` of these orbitals by n and l, and by n alone. A molecule has none."""
        found: dict[Place, float] = {}
        for n, momentum, each in zip(self.n.tolist(), self.momenta.tolist(), populations.tolist(), strict=True):
            for place in ((n, momentum), (n, None)) if n else ((None, None),):
                found[place] = found.get(place, 0.0) + each
        return found if self.n.any() else {}


@dataclass(frozen=True, eq=False)
class Donor:
    """The electrons of the fragment at `index` in the pair of a `rule`. The `orientations` are the pair's.

    Everything is in the donor's own frame, so the target is the one that moves if the projectile is the donor.
    """

    rule: rule.Rule
    index: int
    orientations: tuple[Angles, Angles]

    @cached_property
    def _parities(self) -> tuple[Parity, ...]:
        """Two atoms' even and odd orbitals are separate problems, and the odd ones matter only if one is occupied."""
        if any(len(each.symbols) > 1 for each in self.rule.pair):
            return (Parity.BOTH,)
        odd = self._own_blocks((Parity.ODD,))[0]
        return (Parity.EVEN, Parity.ODD) if len(odd.occupied) else (Parity.EVEN,)

    def _nuclei(self, index: int) -> np.ndarray:
        turned = Rotation.from_euler("ZYZ", self.orientations[index]).apply(np.array(self.rule.pair[index].coordinates))
        # Space is inverted for the projectile, so that the target passes it as it passes the target.
        return -turned if self.index else turned

    @cached_property
    def _potentials(self) -> tuple[Potential, Potential]:
        """The potential of the donor's own electrons, and that of one valence electron's cloud."""
        species = rule.unexcited(self.rule.pair[self.index])
        if species.electrons == 1:
            return bare(species), _no_cloud(species)
        return screening(species).own, screening(species).cloud

    def _own_blocks(self, parities: tuple[Parity, ...]) -> tuple[Orbitals, ...]:
        species, size = self.rule.pair[self.index], self.rule.own(self.index)
        return _blocks(species, self._nuclei(self.index), *self._potentials, size, parities)

    @cached_property
    def side(self) -> Side:
        """The donor. Its potential responds only if several of its electrons take part."""
        blocks, (potential, cloud) = self._own_blocks(self._parities), self._potentials
        several = round(sum(each.filling.sum() for each in blocks)) > 1
        return Side(self._nuclei(self.index), potential, blocks, cloud if several else None)

    @cached_property
    def other(self) -> Side:
        """The other fragment, as the donor's electrons see it."""
        species, size = self.rule.pair[1 - self.index], self.rule.receiving(self.index)
        nuclei, potential = self._nuclei(1 - self.index), rule.guest_potential(species)
        if size is None:
            return Side(nuclei, potential, ())
        cloud = self.rule.captured_cloud(self.index) if self.side.cloud else None
        blocks = _blocks(species, nuclei, potential, cloud or _no_cloud(species), size, self._parities)
        return Side(nuclei, potential, blocks, cloud)

    @cached_property
    def _labels(self) -> tuple[_Labels, _Labels]:
        """The labels of the donor's orbitals, and of the other fragment's."""
        sides, start = (self.side, self.other), 0
        rows: tuple[list[int], list[int]] = [], []
        for block in range(len(self.side.blocks)):
            for own, side in zip(rows, sides, strict=True):
                own += range(start, start := start + (len(side.blocks[block].n) if side.blocks else 0))
        empty = {"filling": np.zeros((2, 0)), "n": np.zeros(0, dtype=int), "momenta": np.zeros(0, dtype=int)}
        first, second = (
            _Labels(
                np.array(own, dtype=int),
                *(
                    np.hstack([empty.get(name, np.zeros(0)), *(getattr(each, name) for each in side.blocks)])
                    for name in ("energies", "bound", "filling", "n", "momenta")
                ),
            )
            for own, side in zip(rows, sides, strict=True)
        )
        return first, second

    @cached_property
    def supplement(self) -> Supplement:
        """What the first Born approximation adds to the donor's basis."""
        both = len(self.rule.donors) == 2
        striking = donor_of(self.rule, 1 - self.index, self.orientations).side if both else None
        return supplement(self.side, self.other, striking, self.rule.speed)

    def fate(self, line: Line, parallel: bool) -> Fate:
        """Follow the electrons along a `line`. The two fragments' spins are `parallel`, or else opposed."""
        amplitudes, (own, other) = _amplitudes(self, line), self._labels
        occupied = np.flatnonzero(own.filling.any(axis=0))
        filling, squares = own.filling[:, occupied], np.abs(amplitudes) ** 2
        populations = squares @ filling.sum(axis=0)
        stays, binds = own.bound_shares(populations), other.bound_shares(populations)
        ejected, energy = self._beyond_basis(line, squares, filling.sum(axis=0))

        vacancies = 1 - other.filling[:: 1 if parallel else -1]
        lowest = (other.n == self.rule.lowest_vacant_shell(1 - self.index)) | (not other.n.any())
        first = np.abs(own.energies[:, None] - own.energies[occupied]).min(axis=1) < SAME_SHELL
        joint, unchanged, captured = np.ones((1, 1, 1)), 1.0, np.zeros(len(other.n))
        for electrons, vacant in zip(filling, vacancies, strict=True):
            classes = np.zeros((4, len(amplitudes)))
            classes[:3, other.rows] = binds * vacant * lowest, binds * vacant * ~lowest, 1 - binds
            classes[2:, own.rows] = 1 - stays * (1 - ejected), first * (1 - ejected)
            joint = added(joint, counts(amplitudes, classes[:3], electrons))
            unchanged *= counts(amplitudes, classes[3:], electrons)[-1]
            captured += binds * vacant * (squares[other.rows] @ electrons)

        heights = np.empty(len(amplitudes))
        heights[own.rows], heights[other.rows] = own.energies, other.energies + line.speed**2 / 2
        gains = (squares * (heights[:, None] - own.energies[occupied])) @ filling.sum(axis=0)
        energies = {"capture": binds @ gains[other.rows], "excitation": stays @ gains[own.rows]}
        energies["ionisation"] = gains.sum() - sum(energies.values()) + energy
        excited = own.by_subshell(populations[own.rows] * stays * ~first * (1 - ejected))
        return Fate(
            _settled(joint, self.rule.pair[1 - self.index].charge),
            float(unchanged),
            other.by_subshell(captured),
            {} if self.side.cloud else excited,
            {name: float(each) for name, each in energies.items()},
        )

    def _beyond_basis(self, line: Line, squares: np.ndarray, electrons: np.ndarray) -> tuple[float, float]:
        """Return each electron's chance of an ejection that the basis cannot hold, and the energy of all of those.

        Hard collisions happen where the electrons are, so the supplement is spread over a Gaussian of their size. The
        other fragment's orbitals hold some of the same hard collisions, and what has gone there is taken off.
        """
        other, extra, nuclei = self._labels[1], self.supplement, (self.side.nuclei, self.other.nuclei)
        area = 1 / rule.binding(self.rule.pair[self.index]) + sum(np.mean(each**2) * 2 for each in nuclei)
        density = np.exp(-(line.impact_parameter**2) / area) / (np.pi * area)
        hard = max(density * extra.hard - float(np.sum(squares[other.rows] @ electrons)), 0.0)
        chance = -np.expm1(-(hard + density * extra.by_electrons) / electrons.sum())
        return float(chance), hard * extra.energy / extra.hard if hard else 0.0


donor_of = lru_cache(maxsize=4)(Donor)


@lru_cache(maxsize=256)
def _amplitudes(donor: Donor, line: Line) -> np.ndarray:
    """Return the final amplitudes of all blocks together. They are kept, since every total spin has the same."""
    return scipy.linalg.block_diag(*evolve(donor.side, donor.other, line))


def _no_cloud(species: Species) -> Potential:
    return (ScreenedCharge(0.0),) * len(species.symbols)


def _blocks(
    species: Species,
    nuclei: np.ndarray,
    own: Potential,
    cloud: Potential,
    size: BasisSize,
    parities: tuple[Parity, ...],
) -> tuple[Orbitals, ...]:
    if len(nuclei) > 1:
        return (molecular_orbitals(species, nuclei, own, cloud, size),)
    return tuple(map(_atom(species, own[0], cloud[0], size).orbitals, parities))


#: An atom's tables serve every orientation of a molecule that it meets.
_atom = lru_cache(maxsize=4)(Atom)


def _settled(joint: np.ndarray, charge: int) -> np.ndarray:
    """Turn the chances of (electrons in the lowest vacant shell, in higher ones, free) into those of (captured, free).

    One potential for all the electrons misses two facts. An ion binds no more electrons than its `charge`, so any
    others that have gone with it are free. And of two that are caught in higher shells, one is ejected as the other
    falls.
    """
    found = np.zeros((len(joint), len(joint)))
    for (low, high, free), chance in np.ndenumerate(joint):
        if low + high + free < len(joint):
            held = min(low + high, max(charge, 0))
            held -= max(held - low, 0) // 2
            found[held, free + low + high - held] += chance
    return found
