"""The n and l of an atom's states with one active electron, and how much of a pseudostate is bound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyscf import gto
from scipy.special import eval_genlaguerre, gammaln, zeta

from scatter.electronic.orbitals.fragment import Fragment
from scatter.electronic.orbitals.levels import shell_energy
from scatter.electronic.orbitals.receiving import PLACED
from scatter.recipes.readers.shells import LETTERS

#: A basis has left out the deepest shells if its lowest level's effective n is this near a higher one, relatively.
_EXACT = 0.003
#: The exact shells that a pseudostate is projected on. The rest follow from their law, 1/n³.
_RYDBERG = 40
#: Radial integrals are taken on these radii, in bohr, whose logarithms are evenly spaced.
_RADII = np.geomspace(1e-4, 400, 1500)


@dataclass(frozen=True, eq=False)
class QuantumNumbers:
    """The `n`, the l in `momenta` and the energy of each state of the `fragment` that is a column of `orbitals`.

    A state of a bare nucleus is `placed` if its whole shell is there, at the right energy. A state above a core is
    placed if it lies that low or lower, since a core only lowers it. Any other state is a pseudostate, whose n is only
    its rank.
    """

    fragment: Fragment
    orbitals: np.ndarray
    n: np.ndarray
    momenta: np.ndarray
    energies: np.ndarray
    placed: np.ndarray

    @property
    def has_continuum(self) -> bool:
        """Whether the unbound states can stand for ionisation: they have s, p and d, and n = 2 is not among them."""
        unbound = set(self.momenta[self.energies > 0])
        return unbound >= {0, 1, 2} and bool(np.any(self.placed & (self.n == 2)))

    def bound_shares(self, probabilities: np.ndarray) -> np.ndarray:
        """How much of each state counts as bound, when the states have these `probabilities`.

        A pseudostate near the threshold holds both Rydberg levels and the continuum, whatever the sign of its energy,
        and is divided by its overlap with them. That overrates the Rydberg levels where the continuum is far fuller.
        So they get no more than Oppenheimer's law, P_n ∝ 1/n³, gives them from the highest shell that is placed.
        """
        top = self.n[self.placed].max(initial=0)
        projected = probabilities @ np.where(self.placed, 0.0, self._overlaps)
        by_law = probabilities[self.placed & (self.n == top)].sum() * _tail(top) if top else np.inf
        return np.where(self.placed, 1.0, self._overlaps * (by_law / projected if projected > by_law else 1.0))

    @cached_property
    def _overlaps(self) -> np.ndarray:
        """How much of each state lies in the bare nucleus' exact bound states."""
        mol, charge = self.fragment.mol, self.fragment.core_charge
        of_function = np.repeat(mol._bas[:, gto.ANG_OF], np.diff(mol.ao_loc_nr()))
        shares = np.zeros(len(self.n))
        for momentum in np.unique(of_function):
            radial = np.hstack([_radial(mol, i) for i in range(mol.nbas) if mol.bas_angular(i) == momentum])
            overlaps = _exact_levels(charge, momentum) * _RADII**3 * np.log(_RADII[1] / _RADII[0]) @ radial
            coefficients = self.orbitals[of_function == momentum].reshape(radial.shape[1], 2 * momentum + 1, -1)
            by_shell = np.sum(np.tensordot(overlaps, coefficients, 1) ** 2, axis=1)
            shares += by_shell.sum(axis=0) + by_shell[-1] * _tail(_RYDBERG)
        return np.minimum(shares, 1.0)


def _tail(n: int) -> float:
    """Return Σ (n/m)³ over all m above n: the higher shells' population relative to shell n, by the 1/n³ law."""
    return float(n**3 * zeta(3, n + 1))


def quantum_numbers(fragment: Fragment, vectors: np.ndarray, energies: np.ndarray) -> QuantumNumbers:
    """Assign n and l to a spherical atom's states: real columns over its active orbitals, at rising `energies`."""
    core, active = np.split(fragment.orbitals, [fragment.ncore], axis=1)
    momenta, filled = _momenta(fragment, active @ vectors), _momenta(fragment, core)
    deepest = 1 if fragment.ncore else _deepest_shell(fragment.core_charge, energies[0])
    n = np.zeros(len(momenta), dtype=int)
    for momentum in np.unique(momenta):
        members, size = np.flatnonzero(momenta == momentum), 2 * momentum + 1
        first = max(momentum + 1, deepest) + np.count_nonzero(filled == momentum) // size
        n[members] = first + np.arange(len(members)) // size
    depths = energies / np.array([shell_energy(max(fragment.core_charge, 1), each) for each in n])
    placed = depths > 1 - PLACED
    if not fragment.ncore:
        placed &= depths < 1 + PLACED
        placed &= np.bincount(n, placed)[n] >= np.minimum(n, len(LETTERS)) ** 2
    return QuantumNumbers(fragment, active @ vectors, n, momenta, energies, placed)


def _deepest_shell(charge: int, lowest: float) -> int:
    effective = charge / np.sqrt(-2 * lowest) if lowest < 0 else 1.0
    return round(effective) if abs(effective - round(effective)) < _EXACT * effective else 1


def _momenta(fragment: Fragment, orbitals: np.ndarray) -> np.ndarray:
    """The l of each column, from l (l + 1) = ⟨L²⟩."""
    rotated = fragment.generators @ orbitals
    squares = np.sum(rotated * (fragment.mol.intor("int1e_ovlp") @ rotated), axis=(0, 1))
    return np.rint(np.sqrt(squares + 0.25) - 0.5).astype(int)


def _radial(mol: gto.Mole, shell: int) -> np.ndarray:
    """The radial parts of a shell's contracted functions, with shape (radii, functions)."""
    momentum, exponents = mol.bas_angular(shell), mol.bas_exp(shell)
    primitives = _RADII[:, None] ** momentum * np.exp(-np.outer(_RADII**2, exponents))
    return primitives * gto.gto_norm(momentum, exponents) @ mol.bas_ctr_coeff(shell)


def _exact_levels(charge: int, momentum: int) -> np.ndarray:
    """R_nl for each n up to `_RYDBERG`, with shape (shells, radii)."""
    n = np.arange(momentum + 1, _RYDBERG + 1)[:, None]
    scaled = 2 * charge * _RADII / n
    norms = 1.5 * np.log(2 * charge / n) + (gammaln(n - momentum) - gammaln(n + momentum + 1) - np.log(2 * n)) / 2
    return np.exp(norms - scaled / 2) * scaled**momentum * eval_genlaguerre(n - momentum - 1, 2 * momentum + 1, scaled)
