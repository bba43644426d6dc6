"""One species alone in a basis, with all the orbitals of its mean field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from pyscf import gto

from scatter.electronic.orbitals.averaging import averaged
from scatter.electronic.orbitals.basis_sets import species_shells
from scatter.electronic.orbitals.canonical import aligned, shell_numbers
from scatter.electronic.orbitals.mean_field import MeanField, mean_field
from scatter.electronic.orbitals.natural import NaturalOrbitals, natural_orbitals
from scatter.errors import InputError
from scatter.recipes.basis import Basis
from scatter.recipes.species import Species

#: The most basis functions of a fragment with a mean field to solve, and of one with at most one electron.
MAX_BASIS_FUNCTIONS, MAX_ONE_ELECTRON_FUNCTIONS = 150, 300
_DEGENERATE = 1e-7  # Eh


@dataclass(frozen=True, eq=False)
class Isolated:
    """A species' mean `field`, with orbitals by occupation and then by energy. `shells` numbers degenerate sets."""

    species: Species
    mol: gto.Mole
    field: MeanField
    shells: np.ndarray

    @cached_property
    def averaged(self) -> Isolated:
        """This species with an open shell spread over its members, so that its orbitals rotate freely."""
        field = averaged(self.mol, self.field)
        return self if field is self.field else _ordered(self.species, self.mol, field)

    @cached_property
    def natural(self) -> Callable[[int, tuple[int, ...]], NaturalOrbitals]:
        """The natural orbitals that go with a frozen core and the indices of the active orbitals."""
        return lru_cache(lambda ncore, active: natural_orbitals(self.mol, self.field, ncore, list(active)))


@lru_cache(maxsize=8)
def isolated(species: Species, basis: Basis) -> Isolated:
    """RHF or ROHF orbitals, or the core Hamiltonian's eigenvectors for fewer than two electrons."""
    mol = gto.Mole(
        atom=list(zip(species.symbols, species.coordinates, strict=True)),
        basis=species_shells(basis, species),
        unit="bohr",
        verbose=0,
    )
    # Built as a neutral: PySCF refuses some electron counts, and only the SCF needs the real one.
    mol.build(dump_input=False, parse_arg=False, spin=sum(species.nuclear_charges) % 2)
    if mol.nao > (most := MAX_BASIS_FUNCTIONS if species.electrons > 1 else MAX_ONE_ELECTRON_FUNCTIONS):
        needed = "An automatic basis needs them to hold the transfer. Name a smaller one with --basis, to run anyway."
        raise InputError(
            f"{species.name} has {mol.nao} basis functions in {basis.name}, and the limit is {most} a fragment. "
            + (needed if basis.pseudostates else "Choose a smaller basis.")
        )
    if (species.electrons + species.spin) // 2 > mol.nao:
        raise InputError(
            f"{basis.name} gives {species.name} {mol.nao} orbitals, too few for {species.electrons} electrons "
            f"with spin {species.spin}. Choose a larger basis."
        )
    overlap = mol.intor("int1e_ovlp")
    if np.linalg.eigvalsh(overlap)[0] < 1e-9:
        raise InputError(
            f"The basis {basis.name} of {species.name} is nearly linearly dependent. Remove functions "
            "with almost equal exponents, or raise an even-tempered ratio."
        )
    return _ordered(species, mol, mean_field(mol, species, overlap))


def _ordered(species: Species, mol: gto.Mole, field: MeanField) -> Isolated:
    order = np.lexsort((field.energies, -field.occupations))
    energies, occupations = field.energies[order], field.occupations[order]
    shells = shell_numbers((np.abs(np.diff(energies)) > _DEGENERATE) | (np.diff(occupations) != 0))
    orbitals = aligned(mol.intor("int1e_ovlp"), field.orbitals[:, order], shells)
    return Isolated(species, mol, replace(field, energies=energies, orbitals=orbitals, occupations=occupations), shells)
