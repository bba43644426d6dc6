"""An atom's orbitals in a spherical potential: its bound levels, and pseudostates for all that lies above them."""

from dataclasses import dataclass
from enum import Enum
from functools import partial

import numpy as np
import scipy.linalg

from scatter.electronic.integrals.primitives import ScreenedCharge, solid_harmonics
from scatter.independent.multipoles import RADII, WEIGHTS, RadialTable, field
from scatter.independent.orbitals import Centre, Orbitals, Shell, eigenstates, filled, norms, orthonormal
from scatter.independent.sizes import BasisSize
from scatter.recipes.species import Species

#: A combination of the Gaussians behind the pseudostates is dropped if the bound levels leave less of it than this.
_INDEPENDENT = 1e-3


class Parity(Enum):
    """Which of an atom's orbitals are meant, by their reflection in the plane y = 0. The values are powers of y."""

    EVEN = (0,)
    ODD = (1,)
    BOTH = (0, 1)

    def harmonics(self, momentum: int) -> tuple[int, ...]:
        """List the places of the solid harmonics that have this parity."""
        powers, coefficients = solid_harmonics(momentum)
        odd = powers[np.abs(coefficients).argmax(axis=1), 1] % 2
        return tuple(place for place, each in enumerate(odd) if each in self.value)


@dataclass(frozen=True, eq=False)
class _Radial:
    """The radial functions of one l. `acted` has shape (`Acted`, exponents, levels), and `values` (radii, levels)."""

    acted: np.ndarray
    values: np.ndarray
    energies: np.ndarray
    bound: np.ndarray
    n: np.ndarray
    cloud: np.ndarray

    def kept(self, flags: np.ndarray) -> "_Radial":
        lists = (each[..., flags] for each in (self.acted, self.values, self.energies, self.bound, self.n))
        return _Radial(*lists, cloud=self.cloud[np.ix_(flags, flags)])  # type: ignore[misc]


class Atom:
    """The orbitals of one `size` in a `potential`, to which each further electron would add its `cloud`.

    They are filled with the electrons of the `species`.
    """

    def __init__(
        self,
        species: Species,
        potential: ScreenedCharge,
        cloud: ScreenedCharge,
        size: BasisSize,
    ) -> None:
        self._exponents, trials = size.exponents(species.nuclear_charges[0], potential.net)
        radials = []
        for momentum in range(max(size.shells.stop - 1, size.momentum + 1)):
            own = self._exponents <= size.cusp(species.nuclear_charges[0], momentum)
            chosen = trials[own] & (momentum <= size.momentum)
            radials.append(_solve(momentum, self._exponents[own], chosen, potential, cloud, size))
        self._radials, self._fillings = {}, {}
        for momentum, (radial, filling) in enumerate(zip(radials, _fillings(species, radials), strict=True)):
            frozen = filling.any(axis=0) & (radial.energies < -size.deepest)
            kept = ~frozen & ((radial.n == 0) | (radial.n >= size.shells.start))
            if kept.any():
                self._radials[momentum], self._fillings[momentum] = radial.kept(kept), filling[:, kept]
        self._table = RadialTable({momentum: each.values for momentum, each in self._radials.items()})

    def orbitals(self, parity: Parity) -> Orbitals:
        """Return the orbitals of one `parity`, in order of l, level and m."""
        harmonics = {momentum: parity.harmonics(momentum) for momentum in self._radials}
        shells, start, parts, clouds = [], 0, [], [np.zeros((0, 0))]
        for momentum, radial in self._radials.items():
            same = np.eye(len(harmonics[momentum]))
            if len(same):
                columns = slice(start, start := start + len(radial.n) * len(same))
                exponents, coefficients = slice(radial.acted.shape[1]), np.kron(radial.acted, same)
                shells.append(Shell(momentum, np.array(harmonics[momentum]), exponents, columns, coefficients))
                clouds.append(np.kron(radial.cloud, same))
            rows = [radial.energies, radial.bound, *self._fillings[momentum], radial.n, 0 * radial.n + momentum]
            parts.append(np.repeat(rows, len(same), axis=1))
        energies, bound, up, down, n, momenta = np.hstack(parts)
        return Orbitals(
            (Centre(np.zeros(3), self._exponents, tuple(shells)),),
            energies,
            bound,
            np.array([up, down]),
            n.astype(int),
            momenta.astype(int),
            scipy.linalg.block_diag(*clouds),
            partial(field, self._table, harmonics),
        )


def _solve(
    momentum: int,
    exponents: np.ndarray,
    trials: np.ndarray,
    own: ScreenedCharge,
    cloud: ScreenedCharge,
    size: BasisSize,
) -> _Radial:
    """Find one l's bound levels among all the Gaussians, and its pseudostates among the `trials`."""
    scale, sums = norms(momentum, exponents), np.add.outer(exponents, exponents)
    values = scale * RADII[:, None] ** momentum * np.exp(-np.minimum(np.outer(RADII**2, exponents), 300.0))
    overlap = (2 * np.sqrt(np.outer(exponents, exponents)) / sums) ** (momentum + 1.5)
    potential, change = (-values.T * (WEIGHTS * each.seen_from(RADII) / RADII) @ values for each in (own, cloud))
    hamiltonian = (2 * momentum + 3) * np.outer(exponents, exponents) / sums * overlap + potential
    levels, whole = eigenstates(hamiltonian, orthonormal(overlap))
    count = min(max(size.shells.stop - 1 - momentum, 0), int(np.sum(levels < 0)))
    axes, lengths, _ = np.linalg.svd(whole[:, count:].T @ overlap[:, trials], full_matrices=False)
    heights, above = eigenstates(hamiltonian, whole[:, count:] @ axes[:, lengths**2 > _INDEPENDENT])
    states = np.hstack([whole[:, :count], above[:, heights < size.ceiling]])
    acted = [states, *(whole @ (whole.T @ each @ states) for each in (hamiltonian, potential, change))]
    ranks = np.arange(states.shape[1])
    return _Radial(
        scale[:, None] * np.array(acted),
        values @ states,
        np.concatenate([levels[:count], heights[heights < size.ceiling]]),
        np.sum((whole[:, levels < 0].T @ overlap @ states) ** 2, axis=0).clip(max=1.0),
        (ranks + momentum + 1) * (ranks < count),
        states.T @ change @ states,
    )


def _fillings(species: Species, radials: list[_Radial]) -> list[np.ndarray]:
    """Return the mean number of electrons in each orbital of each l, with shape (2 spins, levels)."""
    counts = [len(each.n) for each in radials]
    energies, n = (np.concatenate([getattr(each, name) for each in radials]) for name in ("energies", "n"))
    momenta = np.repeat(np.arange(len(radials)), counts)
    if (excited := species.excitation) is None:
        found = filled(energies, 2 * momenta + 1, species.electrons, species.spin)
    else:
        found = filled(energies, 2 * momenta + 1, species.electrons - 1, species.spin - 1)
        members = (n == excited.n) & np.isin(momenta, excited.momenta)
        found[0, members] += 1 / np.sum(2 * momenta[members] + 1)
    return np.split(found, np.cumsum(counts)[:-1], axis=1)
