"""Local potentials that stand for a fragment's electrons, from its Hartree-Fock orbitals and nothing else.

Each potential is a sum of Gaussian clouds of charge on the nuclei. The one that the fragment's own electrons feel is
the closest to Hartree-Fock's Coulomb and exchange operators J - K: it minimises Σ_i ‖Q (V - J + K) φ_i‖² / |ε_i|, where
Q projects out the occupied orbitals φ_i. That is the optimised effective potential, with one energy denominator for
each orbital. Its clouds hold all the electrons but one, which gives the right Coulomb tail, and it binds the outermost
electron as Hartree-Fock does.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, log

import numpy as np
from pyscf.dft import gen_grid
from scipy.special import erf

from scatter.electronic.integrals.primitives import ScreenedCharge
from scatter.electronic.orbitals.automatic import mean_field_basis
from scatter.electronic.orbitals.isolated import Isolated, isolated
from scatter.recipes.species import Species

#: One screened charge for each nucleus of a fragment.
Potential = tuple[ScreenedCharge, ...]

#: Electrons that are bound by up to this many times the least binding energy are valence electrons.
VALENCE = 3.0
#: The clouds' exponents lie this factor apart. They reach from the first share of the least binding energy, which
#: spans the outermost orbital, to the second multiple of Z², which is inside the 1s orbital.
_RATIO, _WIDEST, _TIGHTEST = 2.5, 0.4, 2.0
#: This share of each cloud's own square is added to the misfit, so that overlapping clouds do not cancel each other.
_RIDGE = 1e-7
#: PySCF's level of the integration grid, and the integrals that are held at a time.
_GRID_LEVEL, _BATCH = 1, 10_000_000
#: A Hartree-Fock orbital of an anion may not be bound at all. It then counts as bound by this much, in Eh.
_LEAST_BINDING = 0.02
#: Charges are rounded, so that nuclei which symmetry makes alike share their tables.
_DECIMALS = 7


@dataclass(frozen=True)
class Screening:
    """The potentials of one species.

    Attributes:
        binding: The binding energy of the outermost electron, in Eh.
        own: What one of its own electrons feels.
        whole: The electrostatic potential of the nuclei and all the electrons.
        cloud: The mean potential of one valence electron.
    """

    binding: float
    own: Potential
    whole: Potential
    cloud: Potential


def bare(species: Species) -> Potential:
    """Return the potential of the nuclei alone."""
    return tuple(ScreenedCharge(float(charge)) for charge in species.nuclear_charges)


@lru_cache(maxsize=16)
def screening(species: Species, size: float | None = None) -> Screening:
    """Find the potentials of a species that has electrons.

    Args:
        species: The atom, molecule or ion.
        size: The binding energy, in Eh, of the outermost electron that screens. By default that is the least one.
    """
    alone = isolated(species, mean_field_basis(species))
    grid = _Grid(alone)
    spins = [grid.canonical(count) for count in grid.counts if count]
    energies, values, fields = (np.concatenate(each, axis=-1) for each in zip(*spins, strict=True))
    bindings = np.maximum(-energies, _LEAST_BINDING)
    outermost = int(np.argmax(energies))
    clouds = _Clouds(species, grid.points, size or bindings[outermost])

    own = bare(species)
    if species.electrons > 1:
        normal, right = np.zeros(2 * (len(clouds.owners),)), np.zeros(len(clouds.owners))
        for own_energies, orbitals, acted in spins:
            for energy, orbital, field in zip(own_energies, orbitals.T, acted.T, strict=True):
                rows = np.column_stack([clouds.potentials * orbital[:, None], field])
                rows -= orbitals @ (orbitals.T @ (grid.weights[:, None] * rows))
                products = rows.T @ (grid.weights[:, None] * rows) / max(-energy, _LEAST_BINDING)
                normal, right = normal + products[:-1, :-1], right + products[:-1, -1]
        weighted = grid.weights * values[:, outermost]
        koopmans = weighted * values[:, outermost] @ clouds.potentials, weighted @ fields[:, outermost]
        own = clouds.around(species.nuclear_charges, _constrained(normal, right, species.electrons - 1, koopmans))

    def electrostatic(members: np.ndarray) -> np.ndarray:
        """Fit the potential of some of the electrons, out to where their orbitals fade."""
        weights = grid.weights * np.sqrt(np.sum(values[:, members] ** 2, axis=1))
        rows, wanted = clouds.potentials.T * weights, grid.self_potentials[:, members].sum(axis=1)
        return _constrained(rows @ clouds.potentials, rows @ wanted, int(members.sum()))

    valence = bindings <= VALENCE * bindings[outermost]
    whole = clouds.around(species.nuclear_charges, electrostatic(np.ones(len(bindings), dtype=bool)))
    cloud = clouds.around((0,) * len(species.symbols), electrostatic(valence) / valence.sum())
    return Screening(float(bindings[outermost]), own, whole, cloud)


class _Grid:
    """A species' occupied orbitals on integration points, with the potential of each product of two."""

    def __init__(self, alone: Isolated) -> None:
        mol, species = alone.mol, alone.species
        grids = gen_grid.Grids(mol)
        grids.level = _GRID_LEVEL
        grids.build()
        self.points, self.weights = grids.coords, grids.weights
        self.counts = (species.electrons + species.spin) // 2, (species.electrons - species.spin) // 2
        orbitals = alone.field.orbitals[:, : self.counts[0]]
        self._core = orbitals.T @ (mol.intor("int1e_kin") + mol.intor("int1e_nuc")) @ orbitals
        self._values = mol.eval_gto("GTOval", self.points) @ orbitals
        batches = np.array_split(self.points, ceil(len(self.points) * mol.nao**2 / _BATCH))
        inverse = (mol.intor("int1e_grids", hermi=1, grids=each) for each in batches)
        self._pairs = np.concatenate(
            [np.einsum("gpq,pi,qj->gij", x, orbitals, orbitals, optimize=True) for x in inverse]
        )
        self._coulomb = np.add(*(np.einsum("gii->g", self._pairs[:, :count, :count]) for count in self.counts))
        #: The potential of each electron, in the order in which `canonical` has returned them.
        self.self_potentials = np.zeros((len(self.points), 0))

    def canonical(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the energies of one spin's `count` orbitals φ, and φ and (J - K) φ with shape (points, orbitals)."""
        values, pairs = self._values[:, :count], self._pairs[:, :count, :count]
        fields = self._coulomb[:, None] * values - np.einsum("gij,gj->gi", pairs, values)
        energies, mixing = np.linalg.eigh(self._core[:count, :count] + values.T @ (self.weights[:, None] * fields))
        self.self_potentials = np.hstack([self.self_potentials, np.einsum("gik,ik->gk", pairs @ mixing, mixing)])
        return energies, values @ mixing, fields @ mixing


class _Clouds:
    """Gaussian clouds on a species' nuclei: their `owners`, `exponents` and `potentials` (points, clouds)."""

    def __init__(self, species: Species, points: np.ndarray, binding: float) -> None:
        widest = float(f"{_WIDEST * binding:.3g}")
        counts = [max(ceil(log(_TIGHTEST * charge**2 / widest, _RATIO)), 2) + 1 for charge in species.nuclear_charges]
        self.owners = np.repeat(np.arange(len(counts)), counts)
        self.exponents = np.concatenate([widest * _RATIO ** np.arange(count) for count in counts])
        distances = np.linalg.norm(points[:, None] - np.array(species.coordinates)[self.owners], axis=2)
        self.potentials = erf(np.sqrt(self.exponents) * distances) / distances

    def around(self, charges: tuple[int, ...], electrons: np.ndarray) -> Potential:
        """Return the point `charges`, screened by that many `electrons` in each cloud."""
        return tuple(
            ScreenedCharge(
                float(charge), tuple(self.exponents[own].tolist()), tuple(electrons[own].round(_DECIMALS).tolist())
            )
            for index, charge in enumerate(charges)
            for own in [self.owners == index]
        )


def _constrained(normal: np.ndarray, right: np.ndarray, total: int, *more: tuple[np.ndarray, float]) -> np.ndarray:
    """Solve the normal equations for electrons that add up to `total`, and meet each further linear condition."""
    rows, values = zip((np.ones(len(right)), total), *more, strict=True)
    conditions, ridged = np.array(rows), normal + _RIDGE * np.diag(normal.diagonal())
    system = np.block([[ridged, conditions.T], [conditions, np.zeros((len(rows), len(rows)))]])
    return np.linalg.solve(system, np.concatenate([right, values]))[: len(right)]
