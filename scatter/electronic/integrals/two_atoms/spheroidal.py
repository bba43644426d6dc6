"""Coulomb's law on a grid about two nuclei on the z axis.

The prolate spheroidal coordinates are u = (r_A + r_B)/2, η = (r_A - r_B)/R and φ. With a = R/2 the volume element is
(u² - a²η²) du dη dφ, and Poisson's equation separates. Among potentials b_k(u) P_l^M(η) cos Mφ, where

    -d/du (u² - a²) db_k/du + M² a² b_k / (u² - a²) = λ_k b_k,

two densities repel by Σ g_kl g'_kl / (λ_k + l (l + 1)), in which g is a density's integral with that potential. This is
a variational fit, so its error is of the second order in what the potentials leave out.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

#: Half of the points lie within this many bohr of the line between the nuclei: u - a = this × x / (1 - x).
_LENGTH = 4.0
#: There are this many potentials for each point along a coordinate.
_FITTED = 0.75


class Fineness(NamedTuple):
    """A grid's numbers of points in x and in η."""

    radial: int
    angular: int

    @classmethod
    def for_distance(cls, distance: float, radial: int, momentum: int) -> Fineness:
        """Choose a grid as fine in η as in x near a nucleus, for products of harmonics up to that `momentum`."""
        return cls(radial, ceil(radial * sqrt(distance / _LENGTH + 0.1)) + 3 * momentum)


class _Potentials(NamedTuple):
    """b_k and P_l^M at the points, and the root of each product's repulsion for g = 1."""

    radial: np.ndarray
    angular: np.ndarray
    scales: np.ndarray


@dataclass(frozen=True, eq=False)
class SpheroidalGrid:
    """Gauss' points in the half plane φ = 0, for nuclei at z = 0 and z = `distance`.

    A density is given by its values at the points, times their `weights`.
    """

    distance: float
    radial: int
    angular: int
    _by_order: dict[int, _Potentials] = field(default_factory=dict, init=False)

    @cached_property
    def points(self) -> np.ndarray:
        """The Cartesian coordinates of the points: shape (radial, angular, 3)."""
        a, u, eta = self.distance / 2, self._u(_gauss(self.radial)[0])[:, None], 2 * _gauss(self.angular)[0] - 1
        across = np.sqrt((u**2 - a**2) * (1 - eta**2))
        return np.stack([across, np.zeros_like(across), a + u * eta], axis=-1)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each point's volume for one radian of φ: shape (radial, angular)."""
        (x, along_x), (y, along_y) = _gauss(self.radial), _gauss(self.angular)
        metric = self._u(x)[:, None] ** 2 - (self.distance * (y - 0.5)) ** 2
        return metric * np.outer(along_x * _LENGTH / (1 - x) ** 2, 2 * along_y)

    def _u(self, x: np.ndarray) -> np.ndarray:
        return self.distance / 2 + _LENGTH * x / (1 - x)

    def charges(self, order: int, densities: np.ndarray) -> np.ndarray:
        """Rows whose dot products are the repulsions of `densities` (n, radial, angular) × cos(`order` φ)."""
        radial, angular, scales = self._potentials(order)
        moments = (densities.reshape(-1, self.angular) @ angular).reshape(len(densities), self.radial, -1)
        return (radial.T @ moments * scales).reshape(len(densities), -1)

    def potential(self, density: np.ndarray) -> np.ndarray:
        """Return the Coulomb potential, at the points, of an axially symmetric `density` (radial, angular)."""
        radial, angular, scales = self._potentials(0)
        return radial @ (radial.T @ density @ angular * scales**2) @ angular.T / (2 * np.pi)

    def _potentials(self, order: int) -> _Potentials:
        if order not in self._by_order:
            self._by_order[order] = self._solved(order)
        return self._by_order[order]

    def _solved(self, order: int) -> _Potentials:
        """Solve for the potentials of one `order`. The eigenvalues are 1/λ_k, and each b_k has unit stiffness."""
        count, a = int(_FITTED * self.radial), self.distance / 2
        x, weights = _gauss(2 * self.radial)
        values, slopes = self._trials(order, 2 * self.radial, count)
        stretch, off_line = _LENGTH / (1 - x) ** 2, self._u(x) ** 2 - a**2
        mass = values.T * (weights * stretch)
        stiffness = slopes.T * (weights * off_line / stretch) @ slopes + mass * (order * a) ** 2 / off_line @ values
        inverses, mixing = scipy.linalg.eigh(mass @ values, stiffness)
        angular = _legendre(order, self.angular)
        degrees = order + np.arange(angular.shape[1])
        scales = np.sqrt(4 * np.pi**2 * (1 if order else 2) / (1 + np.outer(inverses, degrees * (degrees + 1))))
        return _Potentials(self._trials(order, self.radial, count)[0] @ mixing, angular, scales)

    def _trials(self, order: int, points: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Polynomials in x that fall as 1/u, and vanish on the line as `order` needs, with their slopes."""
        x = _gauss(points)[0]
        factor, rate = 1 - x, -1 / (1 - x)
        if order % 2:
            other = _LENGTH * x + self.distance * (1 - x)
            factor, rate = factor * np.sqrt(x * other), rate + (1 / x + (_LENGTH - self.distance) / other) / 2
        elif order:
            factor, rate = factor * x, rate + 1 / x
        values, slopes = _polynomials(points, count)
        return factor[:, None] * values, factor[:, None] * (slopes + rate[:, None] * values)


@lru_cache(maxsize=64)
def _gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Gauss-Legendre points and weights on the range from 0 to 1."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


@lru_cache(maxsize=16)
def _polynomials(points: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Legendre's polynomials on the range from 0 to 1, and their slopes, at Gauss' points."""
    values = legendre.legvander(2 * _gauss(points)[0] - 1, count - 1)
    return values, 2 * values[:, :-1] @ legendre.legder(np.eye(count))


@lru_cache(maxsize=64)
def _legendre(order: int, points: int) -> np.ndarray:
    """The normalised P_l^M from l = M on, at Gauss' points: shape (points, degrees)."""
    y, weights = _gauss(points)
    eta = 2 * y - 1
    lowest = (1 - eta**2) ** (order / 2)
    columns, below = [np.zeros(points), lowest / np.sqrt(2 * weights @ lowest**2)], 0.0
    for degree in range(order + 1, int(_FITTED * points)):
        step = np.sqrt((degree**2 - order**2) / (4 * degree**2 - 1))
        columns.append((eta * columns[-1] - below * columns[-2]) / step)
        below = step
    return np.column_stack(columns[1:])
