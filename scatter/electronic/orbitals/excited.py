"""How tightly an excited atom binds its outermost electron, found before any basis has been chosen."""

from dataclasses import replace
from functools import lru_cache
from math import ceil, log, sqrt

import numpy as np

from scatter.electronic.orbitals.canonical import harmonic_orders
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.levels import shell_energy
from scatter.recipes.basis import Basis
from scatter.recipes.elements import configuration, ground_state_spin
from scatter.recipes.excitation import Excitation
from scatter.recipes.readers.shells import shell
from scatter.recipes.species import Species

#: The ratio of the even-tempered exponents. It leaves errors of a few parts in a thousand in a binding energy.
_RATIO = 2.5
#: The largest exponents of the s, p and d functions, in units of Z², which serve the innermost subshell of each.
_TIGHTEST = (30.0, 1.5, 0.2)
#: The smallest exponent, in units of the squared charge that the electron sees from afar: for the two lowest empty
#: subshells of one l, and for the subshells that the ground state fills.
_DIFFUSE, _VALENCE = 0.002, 0.03
#: From potassium on, an excited electron may enter a d subshell.
_FIRST_WITH_D = 19


def spanning_basis(species: Species, diffuse: tuple[int, ...] = (0, 1)) -> Basis:
    """Return an even-tempered basis for an atom, with the lowest Rydberg levels of each l that is in `diffuse`."""
    nuclear, shells = species.nuclear_charges[0], []
    for momentum in sorted({*diffuse, 0, *([1] * (species.electrons > 4)), *([2] * (nuclear >= _FIRST_WITH_D))}):
        smallest = (_DIFFUSE if momentum in diffuse else _VALENCE) * max(species.charge + 1, 1) ** 2
        count = ceil(log(_TIGHTEST[momentum] * nuclear**2 / smallest, _RATIO)) + 1
        shells += [shell(momentum, [[smallest * _RATIO**step, 1.0]]) for step in reversed(range(count))]
    return Basis("even-tempered", ((species.symbols[0], tuple(shells)),))


def lowest_n(species: Species, momentum: int) -> int:
    """Return the lowest n that an atom's outermost electron can have, with that l and with the atom's spin."""
    core, n = configuration(species.nuclear_charges[0], species.charge + 1), momentum + 1
    # A half-filled s subshell has room only for an electron of the opposite spin.
    while (n, momentum) in core and (core[n, momentum] > 1 or species.spin):
        n += 1
    return n


@lru_cache(maxsize=16)
def excited_binding(species: Species, excitation: Excitation) -> float:
    """Return the binding energy of an atom's excited electron, in Eh.

    It is exact for one electron. Otherwise it is the static-exchange value, for which the other electrons keep the
    mean-field orbitals of their ion. That lacks the ion's polarisation, and so lies a few per cent low.
    """
    charge, momentum = species.charge + 1, excitation.momenta[0]
    # An electron with l above 2 stays outside the others.
    if species.electrons == 1 or momentum >= len(_TIGHTEST):
        return -shell_energy(charge, excitation.n)
    rank = excitation.n - lowest_n(species, momentum)
    # Higher levels have the quantum defect of the second.
    solved = min(rank, 1)
    effective_n = charge / sqrt(-2 * _static_exchange(species, momentum)[solved]) + rank - solved
    return -shell_energy(charge, effective_n)


def _static_exchange(species: Species, momentum: int) -> np.ndarray:
    """Return the rising levels of one l for an electron outside the frozen ion, coupled to the atom's spin."""
    from pyscf.scf import hf

    spin = ground_state_spin(species.nuclear_charges[0], species.charge + 1)
    ion = isolated(
        replace(species, charge=species.charge + 1, spin=spin, excitation=None), spanning_basis(species, (momentum,))
    )
    mol, pairs = ion.mol, (species.electrons - 1) // 2
    closed, single, empty = np.split(ion.field.orbitals, [pairs, pairs + spin], axis=1)
    coulomb, exchange = hf.get_jk(mol, np.array([closed @ closed.T, single @ single.T]))
    operator = mol.intor("int1e_kin") + mol.intor("int1e_nuc") + 2 * coulomb[0] - exchange[0] + coulomb[1]
    # Exchange with the ion's unpaired electron lowers a triplet, and raises a singlet.
    operator += exchange[1] * (-1 if species.spin else 1)
    shares_orbital = not species.spin and momentum == 0
    # The functions with m = 0 hold one member of each level.
    one_member = np.equal(harmonic_orders(mol).T, [momentum, 0]).all(axis=1)
    weights = (empty * (mol.intor("int1e_ovlp") @ empty))[one_member].sum(axis=0)
    space = np.hstack([single[:, : int(shares_orbital)], empty[:, weights > 0.5]])
    matrix = space.T @ operator @ space
    if shares_orbital:
        # Two electrons in one orbital are a single determinant, and have no exchange.
        matrix[0, 1:] = matrix[1:, 0] = matrix[0, 1:] / sqrt(2)
        matrix[0, 0] -= single[:, 0] @ exchange[1] @ single[:, 0]
    return np.linalg.eigvalsh(matrix)
