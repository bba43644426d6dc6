"""Integrals among uncontracted Gaussians on any centres, in the field of screened nuclei."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from pyscf import gto
from scipy.special import erf

#: The highest angular momentum for which every supported version of PySCF has the solid harmonics.
HIGHEST_MOMENTUM = 12


@dataclass(frozen=True)
class ScreenedCharge:
    """A point `charge` inside Gaussian clouds of `electrons`, whose densities go as exp(-c r²) for the `exponents` c.

    An electron's potential energy at the distance r is -(charge - Σ electrons × erf(√c r)) / r.
    """

    charge: float
    exponents: tuple[float, ...] = ()
    electrons: tuple[float, ...] = ()

    @property
    def net(self) -> float:
        """The charge that is seen from far away."""
        return self.charge - sum(self.electrons)

    def seen_from(self, distances: np.ndarray) -> np.ndarray:
        """Return the charge whose Coulomb potential equals this one at each of the `distances`."""
        return self.charge - erf(distances[..., None] * np.sqrt(self.exponents)) @ np.array(self.electrons)

    def form_factor(self, momenta: np.ndarray) -> np.ndarray:
        """Return the Fourier transform of the charge density at these `momenta`."""
        return self.charge - np.exp(-(momenta[:, None] ** 2) / (4 * np.array(self.exponents))) @ self.electrons

    def coarsened(self, tightest: float) -> "ScreenedCharge":
        """Return this charge with the clouds whose exponents are above `tightest` shrunk to points."""
        count = int(np.searchsorted(self.exponents, tightest))
        return ScreenedCharge(self.charge - sum(self.electrons[count:]), self.exponents[:count], self.electrons[:count])


@cache
def solid_harmonics(momentum: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the real r^l Y_lm in PySCF's order, as sums of monomials.

    Returns:
        The powers of x, y and z, with shape (monomials, 3), and the coefficients, with shape (2l + 1, monomials).
    """
    powers = [(x, y, momentum - x - y) for x in range(momentum, -1, -1) for y in range(momentum - x, -1, -1)]
    return np.array(powers), gto.cart2sph(momentum).T


class Primitives:
    """Normalised Gaussians r^l Y_lm exp(-a r²), in order of centre, l, exponent and m.

    `exponents[centre][l]` lists the exponents on each of the `centres`, which have shape (centres, 3).
    """

    def __init__(self, centres: np.ndarray, exponents: Sequence[Sequence[np.ndarray]]) -> None:
        basis = {
            f"X{index}": [[momentum, [float(a), 1.0]] for momentum, shell in enumerate(own) for a in shell]
            for index, own in enumerate(exponents)
        }
        self._mol = gto.Mole(atom=list(zip(basis, centres.tolist(), strict=True)), basis=basis, unit="bohr", verbose=0)
        self._mol.build(dump_input=False, parse_arg=False)

    def overlap(self) -> np.ndarray:
        return self._mol.intor_symmetric("int1e_ovlp")

    def kinetic(self) -> np.ndarray:
        return self._mol.intor_symmetric("int1e_kin")

    def potential(self, charge: ScreenedCharge, places: np.ndarray) -> np.ndarray:
        """Return an electron's potential energy for the `charge` at each of the `places`: (places, size, size)."""
        total = -charge.charge * self._inverse_distance(places)
        for exponent, electrons in zip(charge.exponents, charge.electrons, strict=True):
            with self._mol.with_range_coulomb(np.sqrt(exponent)):
                total += electrons * self._inverse_distance(places)
        return total

    def _inverse_distance(self, places: np.ndarray) -> np.ndarray:
        return self._mol.intor("int1e_grids", hermi=1, grids=np.ascontiguousarray(places))
