"""A point charge's potential among one atom's states, from their multipole expansion."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import factorial, lpmv

from scatter.electronic.integrals.body import AxisRotations
from scatter.electronic.integrals.travelling.levels import Levels
from scatter.numerics.curve import NODES, TO_INTEGRALS, TO_SERIES, Curve, interval_times

#: The table's intervals grow by this factor. The first interval ends where a r² has the second value for the tightest
#: exponent a, and the last where it has the third value for the most diffuse one.
_GROWTH, _INSIDE, _OUTSIDE = 2**0.2, 1e-8, 40.0


class Multipoles:
    """⟨p| 1/|r - R| |q⟩ among the states of `levels`, for R in the plane y = 0.

    With R on the z axis the potential joins only states of one m, and is tabulated over the distance. The table's
    matrices are then rotated to the direction of R.
    """

    def __init__(self, levels: Levels) -> None:
        self.levels, radials = levels, levels.radials
        self._functions = sorted({(state.momentum, state.level) for state in levels.states})
        exponents = np.concatenate([row[:n] for row, n in zip(radials.exponents, radials.primitives, strict=True)])
        first, last = np.sqrt(_INSIDE / exponents.max()), np.sqrt(_OUTSIDE / exponents.min())
        self._edges = np.append(0.0, first * _GROWTH ** np.arange(np.log(last / first) / np.log(_GROWTH) + 1))
        # The entries of the table: two radial functions and an m. A last one is zero.
        entries: dict[tuple[int, int, int], int] = {}
        self._places = np.full(2 * (len(levels.states),), -1)
        function = [self._functions.index((state.momentum, state.level)) for state in levels.states]
        for p, row in enumerate(levels.states):
            for q, column in enumerate(levels.states[: p + 1]):
                if (row.odd, row.order) == (column.odd, column.order):
                    place = entries.setdefault((function[p], function[q], row.order), len(entries))
                    self._places[p, q] = self._places[q, p] = place
        self._entries = np.array(list(entries)).T
        self._table, self._moments = self._tabulated()

    def _tabulated(self) -> tuple[Curve, np.ndarray]:
        """The entries over the distance, and each multipole's part (L, entries) at the table's end."""
        edges, radials = self._edges, self.levels.radials
        r = interval_times(edges[:-1], edges[1:], NODES)[..., None]
        columns = [
            r[..., 0] ** momentum * (np.exp(-radials.exponents[momentum] * r**2) @ radials.coefficients[momentum, :, i])
            for momentum, i in self._functions
        ]
        values, (first, second, _) = np.stack(columns, axis=-1), self._entries
        r = np.maximum(r, 1e-9 * edges[1])
        total, ends = np.zeros((*r.shape[:2], len(first) + 1)), []
        for multipole, factors in enumerate(self._gaunt_factors()):
            present = np.flatnonzero(np.abs(factors) > 1e-12)
            density = r**2 * values[..., first[present]] * values[..., second[present]]
            inner = _accumulated(density * r**multipole, np.diff(edges)) / r ** (multipole + 1)
            # The first interval holds no charge, but its polynomial is too large at r = 0 to be divided by r^L.
            inner[0] = 0.0
            outer = _accumulated((density / r ** (multipole + 1))[::-1, ::-1], np.diff(edges)[::-1])[::-1, ::-1]
            total[..., present] += factors[present] * (inner + outer * r**multipole)
            ends.append(np.zeros(total.shape[-1]))
            ends[-1][present] = factors[present] * inner[-1, -1]
        return Curve(edges, TO_SERIES @ total), np.array(ends)

    def _gaunt_factors(self) -> np.ndarray:
        """The mean of Legendre's P_L(cos θ) between each entry's harmonics: shape (L, entries)."""
        momenta, (first, second, order) = np.array(self._functions)[:, 0], self._entries
        cosines, weights = legendre.leggauss(2 * momenta.max() + 1)
        products = weights[:, None]
        for degree in (momenta[first], momenta[second]):
            norm = np.sqrt((degree + 0.5) * factorial(degree - order) / factorial(degree + order))
            products = products * norm * lpmv(order, degree, cosines[:, None])
        return legendre.legvander(cosines, 2 * momenta.max()).T @ products

    @cached_property
    def _rotations(self) -> list[AxisRotations]:
        """The rotations about y of the even and of the odd states."""
        fragment = self.levels.fragment
        generator = self.levels.over_states(fragment.mol.intor("int1e_ovlp") @ fragment.generators[1])
        return [AxisRotations(generator[half, half]) for half in self.levels.halves]

    def __call__(self, places: np.ndarray) -> list[np.ndarray]:
        """The even and the odd states' matrices, for a unit charge at `places` (geometries, 3) from the nucleus."""
        distances, end = np.hypot(places[:, 0], places[:, 2]), self._edges[-1]
        entries, far = self._table(np.minimum(distances, end)), distances > end
        entries[far] = (end / distances[far, None]) ** np.arange(1, len(self._moments) + 1) @ self._moments
        angles, found = np.arctan2(places[:, 0], places[:, 2]), []
        for half, about_y in zip(self.levels.halves, self._rotations, strict=True):
            rotations = about_y(angles)
            found.append(rotations @ entries.take(self._places[half, half], axis=1) @ rotations.swapaxes(1, 2))
        return found


def _accumulated(values: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Integrate `values` (intervals, nodes, functions) from the first node to each, given the intervals' `widths`."""
    within = TO_INTEGRALS @ values * (widths / 2)[:, None, None]
    within[1:] += np.cumsum(within[:-1, -1], axis=0)[:, None]
    return within


multipoles_of = lru_cache(maxsize=8)(Multipoles)
