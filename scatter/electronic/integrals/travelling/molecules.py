"""The integrals of any two fragments' travelling orbitals, from Cartesian Gaussians.

A product of two Gaussians and a plane wave is one Gaussian about a complex centre. So is its product with
exp(-s² r²), whose integral over s gives a nucleus' 1/r.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from pyscf import gto

from scatter.electronic.integrals.atomic import AtomicBasis
from scatter.electronic.integrals.travelling.boys import boys_values
from scatter.electronic.integrals.travelling.levels import PrimitiveShell, shells_of
from scatter.electronic.integrals.travelling.lowdin import PairMatrices
from scatter.electronic.orbitals.fragment import Fragment


@dataclass(frozen=True, eq=False)
class MolecularPair:
    """The `fragments`, target first, whose basis functions are `atomic`."""

    fragments: tuple[Fragment, ...]
    atomic: AtomicBasis

    @cached_property
    def _shells(self) -> list[list[PrimitiveShell]]:
        return [shells_of(fragment) for fragment in self.fragments]

    def blocks(self, positions: np.ndarray, velocity: np.ndarray) -> PairMatrices:
        """Return S and M at `positions` (geometries, atoms, 3), for the projectile's relative `velocity`."""
        target, projectile = self.fragments
        split, functions = len(target.coordinates), len(target.orbitals)
        middle = (positions[:, :split].mean(axis=1) + positions[:, split:].mean(axis=1)) / 2
        places, charges = positions - middle[:, None], self.atomic.mol.atom_charges()
        between = np.zeros((3, len(positions), target.norb, projectile.norb), dtype=complex)
        for first, second in product(*self._shells):
            pair = _ShellPair(first, second, places[:, first.atom], places[:, split + second.atom], velocity)
            found = pair.overlap_and_kinetic()
            for nucleus, charge in enumerate(charges):
                found[1:] -= charge * pair.inverse_distance(places[:, nucleus])
            left, right = (_over_cartesians(shell) for shell in (first, second))
            between += left.T @ found.swapaxes(3, 4).reshape(3, len(places), len(left), len(right)) @ right
        core = np.array([self.atomic.core_hamiltonian(geometry) for geometry in positions])
        return PairMatrices(
            target.orbitals.T @ core[:, :functions, :functions] @ target.orbitals,
            projectile.orbitals.T @ core[:, functions:, functions:] @ projectile.orbitals,
            *between,
        )


def _over_cartesians(shell: PrimitiveShell) -> np.ndarray:
    """The orbitals' coefficients, with a row for each exponent and each of its Cartesian functions."""
    return (gto.cart2sph(shell.momentum) @ shell.coefficients).reshape(-1, shell.coefficients.shape[-1])


def _powers(momentum: int) -> np.ndarray:
    """The powers of x, y and z in each Cartesian function, in PySCF's order: shape (3, functions)."""
    return np.array([(x, y, momentum - x - y) for x in range(momentum, -1, -1) for y in range(momentum - x, -1, -1)]).T


class _ShellPair:
    """Two shells' primitives at the places (geometries, 3), with exp(i velocity · r) between them.

    Results have the axes (geometries, first exponent, second exponent, first function, second function).
    """

    def __init__(
        self,
        first: PrimitiveShell,
        second: PrimitiveShell,
        first_place: np.ndarray,
        second_place: np.ndarray,
        velocity: np.ndarray,
    ) -> None:
        self.momenta, self.velocity = (first.momentum, second.momentum), velocity
        self.exponents = first.exponents[:, None, None], second.exponents[:, None]
        self.places = first_place[:, None, None], second_place[:, None, None]
        self.total = self.exponents[0] + self.exponents[1]

    def _about(self, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The product as exp(-p r² + 2 p c·r - damping) about `origin`. Returns c, p c² and the damping."""
        (a, b), (first, second) = self.exponents, (place - origin for place in self.places)
        centre = (a * first + b * second + 0.5j * self.velocity) / self.total
        return centre, (self.total * centre**2).sum(axis=-1), (a * first**2 + b * second**2).sum(axis=-1)

    def _moments(self, centre: np.ndarray, variance: np.ndarray, extra: int) -> np.ndarray:
        """The means of (x - A)^i (x - B)^j in a Gaussian, for i and j up to `extra` above the shells' own."""
        rows, columns = (momentum + extra + 1 for momentum in self.momenta)
        first, second = (centre - place for place in self.places)
        means = np.zeros((rows, columns, *centre.shape), dtype=complex)
        means[0, 0] = 1.0
        for i in range(1, rows):
            means[i, 0] = first * means[i - 1, 0] + (i - 1) * variance * means[i - 2, 0]
        for i, j in product(range(rows), range(1, columns)):
            means[i, j] = second * means[i, j - 1] + variance * (i * means[i - 1, j - 1] + (j - 1) * means[i, j - 2])
        return means

    def _means(self, moments: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The means of the products of two lists of Cartesian powers."""
        x, y, z = (moments[first[axis, :, None], second[axis], ..., axis] for axis in range(3))
        return np.moveaxis(x * y * z, (0, 1), (-2, -1))

    def overlap_and_kinetic(self) -> np.ndarray:
        """The overlap, the kinetic energy acting on the second shell, and that acting on the first.

        The kinetic energy multiplies a solid harmonic times exp(-a r²) by a (2l + 3) - 2 a² r².
        """
        origin = self.places[0]
        centre, exponent, damping = self._about(origin)
        scale = (np.pi / self.total[..., 0]) ** 1.5 * np.exp(exponent - damping + 1j * origin @ self.velocity)
        moments = self._moments(centre + origin, 0.5 / self.total, extra=2)
        first, second = map(_powers, self.momenta)
        squares = 2 * np.eye(3, dtype=int)[:, :, None]
        overlap = self._means(moments, first, second)
        a, b = (exponents[..., None] for exponents in self.exponents)
        on_first = a * (2 * self.momenta[0] + 3) * overlap
        on_second = b * (2 * self.momenta[1] + 3) * overlap
        for square in squares:
            on_first -= 2 * a**2 * self._means(moments, first + square, second)
            on_second -= 2 * b**2 * self._means(moments, first, second + square)
        return np.array([overlap, on_second, on_first]) * scale[..., None, None]

    def inverse_distance(self, nucleus: np.ndarray) -> np.ndarray:
        """Integrate 1/r about `nucleus` (geometries, 3). The mean is a polynomial in `boys`' u, fitted at nodes."""
        origin, degree = nucleus[:, None, None], sum(self.momenta)
        centre, exponent, damping = self._about(origin)
        nodes = (1 + np.polynomial.chebyshev.chebpts1(degree + 1)) / 2
        weights = boys_values(exponent, damping, degree) @ np.linalg.inv(np.vander(nodes, increasing=True))
        weights *= 2 * np.pi / self.total * np.exp(1j * origin @ self.velocity)[..., None]
        powers = [_powers(momentum) for momentum in self.momenta]
        values = [self._means(self._moments(u * centre + origin, 0.5 * u / self.total, 0), *powers) for u in nodes]
        return np.einsum("gabu,ugabij->gabij", weights, np.array(values))
