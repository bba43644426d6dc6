"""The integrals of two atoms on the z axis, for a table: analytic, or from a grid where that is quicker."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count
from math import sqrt

import numpy as np

from scatter.electronic.integrals.effort import gridded_work, node_work
from scatter.electronic.integrals.system import Repulsion, System
from scatter.electronic.integrals.two_atoms.gridded import GriddedPair
from scatter.electronic.integrals.two_atoms.spheroidal import Fineness, SpheroidalGrid

#: The radial points of the coarsest grid, and their growth from each to the next.
_COARSEST, _FINER = 32, 1.25
#: A grid is worth trying while it is this many times quicker.
_GAIN = 1.5
#: The points that a table's grids usually have: with no core, with a 1s core, and with a deeper one.
_USUAL_POINTS = 2500, 8000, 20_000

Static = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def on_axis(distances: np.ndarray) -> np.ndarray:
    """The positions of two atoms at those distances along z."""
    positions = np.zeros((len(distances), 2, 3))
    positions[:, 1, 2] = distances
    return positions


@dataclass(frozen=True, eq=False)
class AxisIntegrals:
    """The integrals of a `system` of two atoms on the z axis, which may err by `tolerance` in hartree."""

    system: System
    tolerance: float

    @cached_property
    def _gridded(self) -> GriddedPair | None:
        return GriddedPair.of(self.system) if self.system.needs_eri else None

    def between(self, shortest: float, longest: float, regularised: bool = False) -> Static:
        """Return a `System.static` for those distances, on the coarsest grid that the next confirms at their middle."""
        system = self.system.with_regularisation if regularised else self.system
        if (pair := self._gridded) is None:
            return system.static
        middle, at_rest = on_axis(np.array([sqrt(shortest * longest)])), np.zeros((1, 1, 2, 3))
        highest = max(map(system.mol.bas_angular, range(system.mol.nbas)))
        coarser: tuple[Static, np.ndarray] | None = None
        for level in count():
            fineness = Fineness.for_distance(longest, round(_COARSEST * _FINER**level), highest)
            if _GAIN * gridded_work(system, fineness.radial * fineness.angular) > node_work(system):
                break
            static = partial(system.static, repulsion=partial(_from_grid, pair, fineness, system.regularisation))
            found = static(middle, at_rest)[0]
            if coarser and np.abs(found - coarser[1]).max() < self.tolerance:
                return coarser[0]
            coarser = static, found
        return system.static


def _from_grid(
    pair: GriddedPair,
    fineness: Fineness,
    regularisation: float,
    positions: np.ndarray,
    _: np.ndarray,
    orbitals: np.ndarray,
) -> Repulsion:
    return pair.repulsion(SpheroidalGrid(positions[1, 2], *fineness), orbitals, regularisation)


def table_node_work(system: System, gridded: bool = True) -> float:
    """Estimate the operations of a table's node. It can be `gridded` only if the orbitals lie along the axes."""
    points = _USUAL_POINTS[min(max(fragment.ncore for fragment in system.fragments), 2)]
    return min(node_work(system), gridded_work(system, points) if gridded else np.inf)
