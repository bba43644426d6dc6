"""Which of an ion's shells receive its partner's electron, and whether a basis holds them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, sqrt

import numpy as np

from scatter.electronic.orbitals.excited import excited_binding, spanning_basis
from scatter.electronic.orbitals.fragment import Fragment
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.levels import shell_energy
from scatter.recipes.basis import Basis
from scatter.recipes.species import Species

#: A level is in its place if its binding energy is right to this share.
PLACED = 0.05
#: A resonance this little above a whole n needs no higher shell.
_MARGIN = 0.2
#: A basis that lacks diffuse functions may not bind an anion's electron at all. In Eh.
_LEAST_BINDING = 0.03
#: A transfer is far from resonance if no level binds the electron within this factor of what the donor does. The
#: second is for a loosely bound electron, to which the same factor means a smaller gap.
_RESONANT, _RESONANT_EXCITED = 1.4, 2.0


@lru_cache(maxsize=16)
def _koopmans(species: Species, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The binding energies of the electrons, and of one more in each empty orbital, from each spin's Fock matrix."""
    from pyscf import scf

    alone = isolated(species, basis)
    field, occupations = alone.field, alone.field.occupations
    if not species.spin:
        return -field.energies[occupations > 0], -field.energies[occupations == 0]
    # Orbitals are in order of occupation.
    counts = (species.electrons + species.spin) // 2, (species.electrons - species.spin) // 2
    parts = [np.split(field.orbitals, [count], axis=1) for count in counts]
    coulomb, exchange = scf.hf.get_jk(alone.mol, np.array([filled @ filled.T for filled, _ in parts]))
    focks = alone.mol.intor("int1e_kin") + alone.mol.intor("int1e_nuc") + coulomb.sum(axis=0) - exchange
    filled, empty = (
        -np.concatenate([np.linalg.eigvalsh(each.T @ fock @ each) for each, fock in zip(spaces, focks, strict=True)])
        for spaces in zip(*parts, strict=True)
    )
    return filled, empty


def binding_energy(species: Species, basis: Basis) -> float:
    """Return how tightly the outermost electron is bound, in Eh, by Koopmans' theorem.

    An excited atom has its own value, which does not depend on the `basis`, since few bases hold its outer orbital.
    """
    if species.excitation:
        return excited_binding(species, species.excitation)
    if species.has_excited_electron:
        basis = spanning_basis(species)
    if species.electrons == 1:
        return max(-float(isolated(species, basis).field.energies[0]), _LEAST_BINDING)
    return max(float(_koopmans(species, basis)[0].min()), _LEAST_BINDING)


@dataclass(frozen=True)
class Transfer:
    """An electron that the `donor` binds by `binding` Eh, and the positive `ion` that may take it."""

    ion: Species
    donor: Species
    binding: float

    @property
    def resonance(self) -> float:
        """The ion's n, not a whole number, that is level with the electron where the barrier first lets it over.

        That is the classical over-the-barrier model: n² = q² (z + 2√(qz)) / (2I (q + 2√(qz))), for an ion of charge q
        and a donor that is left with the charge z.
        """
        charge, left = self.ion.charge, max(self.donor.charge + 1, 1)
        barrier = 2 * sqrt(charge * left)
        return charge * sqrt((left + barrier) / (2 * self.binding * (charge + barrier)))

    @property
    def shell(self) -> int:
        """The highest n that a slow collision fills strongly."""
        return max(ceil(self.resonance - _MARGIN), 1)

    @property
    def is_symmetric(self) -> bool:
        """Whether the two only exchange their roles, which is resonant in any basis that they share."""
        return self.ion.symbols == self.donor.symbols and self.ion.charge == self.donor.charge + 1

    def misplaced(self, ion: Fragment) -> tuple[int, int] | None:
        """A receiving shell that the `ion`'s orbitals lack: its n, and how many of its n² orbitals are in place.

        Other electrons only lower an ion's levels, so it has at least as many below each shell as a bare nucleus has.
        """
        if len(ion.coordinates) > 1 or self.is_symmetric:
            return None
        for n in range(max(self.shell - 1, 1), self.shell + 1):
            ratios = ion.energies / shell_energy(self.ion.charge, n)
            if self.ion.electrons:
                held = int(np.sum(ratios > 1 - PLACED)) - sum(lower**2 for lower in range(n))
            else:
                held = int(np.sum(np.abs(ratios - 1) < PLACED))
            if held < n**2:
                return n, max(held, 0)
        return None

    def is_weak(self, basis: Basis) -> bool:
        """Whether a singly charged ion has no level near the donor's. A higher charge makes levels cross instead."""
        if self.ion.charge > 1 or self.donor.charge or self.is_symmetric:
            return False
        ratios = _koopmans(self.ion, basis)[1] / self.binding
        factor = _RESONANT if self.shell == 1 else _RESONANT_EXCITED
        return not np.any((ratios > 1 / factor) & (ratios < factor))
