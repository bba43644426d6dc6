"""The electrons' repulsion for two atoms on the z axis, from their orbitals' values on a spheroidal grid.

The work grows with the orbitals, and not with the Gaussians behind them. A frozen core needs only its own products.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from math import sqrt

import numpy as np
import scipy.sparse

from scatter.electronic.integrals.layout import pair_index
from scatter.electronic.integrals.system import Repulsion, System
from scatter.electronic.integrals.two_atoms.multiplets import Multiplet, multiplets
from scatter.electronic.integrals.two_atoms.spheroidal import SpheroidalGrid


@dataclass(frozen=True, eq=False)
class GriddedPair:
    """The multiplets of a `system`'s `core` and of its `active` orbitals, which regularisation does not change."""

    system: System
    core: list[Multiplet]
    active: list[Multiplet]

    @classmethod
    def of(cls, system: System) -> GriddedPair | None:
        """Sort a system's orbitals into multiplets. Return None unless they lie along the axes."""
        core, active = (multiplets(system.fragments, core=each) for each in (True, False))
        return None if core is None or active is None else cls(system, core, active)

    @cached_property
    def _multiplets(self) -> list[Multiplet]:
        """The core's multiplets and then the active ones, with their places among all orbitals."""
        shift = self.system.ncore
        return self.core + [each._replace(cosine=each.cosine + shift, sine=each.sine + shift) for each in self.active]

    def repulsion(self, grid: SpheroidalGrid, orbitals: np.ndarray, regularisation: float) -> Repulsion:
        """Compute the repulsion among orthonormal `orbitals` (basis functions, all orbitals) on the `grid`."""
        values = self._values(grid, orbitals, 1 - regularisation)
        return Repulsion(
            self._field(grid, values) if self.core else None,
            self._eri(grid, values[:, len(self.core) :]) if self.system.two_body else None,
        )

    def _values(self, grid: SpheroidalGrid, orbitals: np.ndarray, kept: float) -> np.ndarray:
        """Evaluate each multiplet without its harmonic, times √weights: (inner states, multiplets, radial, angular).

        In a regularised pair the two atoms' functions have inner states that overlap by `kept`.
        """
        target, projectile = (fragment.mol for fragment in self.system.fragments)
        cosines, points = orbitals[:, [each.cosine for each in self._multiplets]], grid.points.reshape(-1, 3)
        first = cosines[: target.nao].T @ target.eval_gto("GTOval_sph", points).T
        second = cosines[target.nao :].T @ projectile.eval_gto("GTOval_sph", points - [0, 0, grid.distance]).T
        inner = [first + second] if kept == 1 else [first + kept * second, sqrt(1 - kept**2) * second]
        return np.reshape(inner, (len(inner), -1, *grid.weights.shape)) * np.sqrt(grid.weights)

    def _field(self, grid: SpheroidalGrid, values: np.ndarray) -> np.ndarray:
        """J - K/2 of the core, which joins only orbitals of one harmonic."""
        potential = grid.potential(2 * (values[:, : len(self.core)] ** 2).sum(axis=(0, 1)))
        orders = np.array([each.order for each in self._multiplets])
        field = np.zeros(2 * (self.system.ncore + self.system.layout.norb,))
        for order in np.unique(orders).tolist():
            alike = np.flatnonzero(orders == order)
            own = values[:, alike]
            block = np.pi * (1 if order else 2) * np.tensordot(own * potential, own, ((0, 2, 3), (0, 2, 3)))
            for index, shell in enumerate(self.core):
                products = _products(values[:, index], own)
                for harmonic, share in _exchanged(order, shell).items():
                    charges = grid.charges(harmonic, products)
                    block -= share * (charges @ charges.T)
            for members in zip(*(self._multiplets[each].members() for each in alike), strict=True):
                places, _, signs = zip(*members, strict=True)
                field[np.ix_(places, places)] = block * np.outer(signs, signs)
        return field

    @cached_property
    def _partners(self) -> dict[int, dict[int, list[int]]]:
        """For each |M|, the pairs of active multiplets whose product has it: the second ones, by the first."""
        found: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for (first, one), (second, other) in combinations_with_replacement(enumerate(self.active), 2):
            for order in {one.order + other.order, abs(one.order - other.order)}:
                found[order][first].append(second)
        return found

    def _eri(self, grid: SpheroidalGrid, values: np.ndarray) -> np.ndarray:
        blocks = []
        for order, partners in self._partners.items():
            products = (_products(values[:, first], values[:, seconds]) for first, seconds in partners.items())
            charges = np.vstack([grid.charges(order, each) for each in products])
            blocks.append((charges @ charges.T).ravel())
        return self._packing @ np.concatenate(blocks)

    @cached_property
    def _packing(self) -> scipy.sparse.csr_array:
        """The map from the flat blocks of each |M| to the packed (pq|rs)."""
        entries, start = [], 0
        for order, partners in self._partners.items():
            pairs = [(self.active[first], self.active[each]) for first, seconds in partners.items() for each in seconds]
            for harmonic in {order, -order}:
                places, rows, factors = _with_harmonic(pairs, harmonic)
                i, j = np.tril_indices(len(places))
                columns = start + rows[i] * len(pairs) + rows[j]
                entries.append((factors[i] * factors[j], pair_index(places[i], places[j]), columns))
            start += len(pairs) ** 2
        factors, places, columns = map(np.concatenate, zip(*entries, strict=True))
        eri = self.system.layout.eri
        return scipy.sparse.csr_array((factors, (places, columns)), (eri.stop - eri.start, start))


def _products(one: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Multiply one multiplet's values by each of the `others`, and sum over the inner states."""
    return np.einsum("sij,snij->nij", one, others)


@cache
def _harmonics(first: int, second: int) -> dict[int, float]:
    """The product of two harmonics as a sum of others. Each is cos mφ, or sin |m|φ if m is negative."""
    found: dict[int, float] = defaultdict(float)
    for side in (1, -1):
        total = abs(first) + side * abs(second)
        if (first < 0) == (second < 0):
            found[abs(total)] += (-side if first < 0 else 1) / 2
        else:
            found[-abs(total)] += (side if second < 0 else 1) * int(np.sign(total)) / 2
    return {harmonic: factor for harmonic, factor in found.items() if factor}


def _exchanged(order: int, shell: Multiplet) -> dict[int, float]:
    """The weight of each |M| in the exchange of an orbital of that `order` with a core's `shell`."""
    shares: dict[int, float] = defaultdict(float)
    for _, own, _ in shell.members():
        for harmonic, factor in _harmonics(order, own).items():
            shares[abs(harmonic)] += factor**2
    return shares


def _with_harmonic(pairs: list[tuple[Multiplet, Multiplet]], harmonic: int) -> list[np.ndarray]:
    """The products of orbitals that hold the `harmonic`: their packed places, which of the `pairs`, and how much."""
    terms = {
        pair_index(*np.array([p, q])): (row, sign * other_sign * factor)
        for row, (one, other) in enumerate(pairs)
        for (p, order, sign), (q, other_order, other_sign) in product(one.members(), other.members())
        if (factor := _harmonics(order, other_order).get(harmonic))
    }
    return [np.array(list(terms)), *map(np.array, zip(*terms.values(), strict=True))]
