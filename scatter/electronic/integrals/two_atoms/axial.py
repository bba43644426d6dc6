"""Two electrons on two atoms, in axes that rotate with the line between the nuclei.

In these axes the Hamiltonian at rest depends on the distance alone, and conserves the angular momentum |M| about the
line. So one table of small blocks serves every impact parameter and speed. The motion acts on one electron at a time.
"""

from __future__ import annotations

from functools import cached_property, partial
from itertools import combinations_with_replacement

import numpy as np
import scipy.sparse

from scatter.electronic.integrals.layout import pair_index
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.multiplets import Multiplet, rotation_generator
from scatter.electronic.integrals.two_atoms.on_axis import AxisIntegrals, Static, on_axis
from scatter.electronic.integrals.two_atoms.spans import Spans
from scatter.errors import NearlyDependent
from scatter.numerics.curve import Curve
from scatter.numerics.fitting import fit
from scatter.propagation.two_particles import PairBasis

#: Each span of the table covers this factor in the distance.
SPAN = 2.5
#: The nuclei's displacements in the mid-velocity frame, for a unit relative one: across the line, and along it.
_DISPLACEMENTS = np.array([-0.5, 0.5])[:, None] * np.eye(3)[[0, 2], None]
_MOST_ENTRIES = 4
#: The share of the tolerance by which the integrals themselves may err.
_GRID_SHARE = 0.1


def pair_basis(orbitals: list[Multiplet], exchange: int) -> PairBasis:
    """The states that are even in the plane y = 0, and take the sign `exchange` when the electrons swap, by |M|."""
    count = sum(2 if each.order else 1 for each in orbitals)
    states: list[tuple[int, dict[int, float]]] = []
    for one, other in combinations_with_replacement(orbitals, 2):
        # cos (m₁φ₁ ± m₂φ₂) = cos m₁φ₁ cos m₂φ₂ ∓ sin m₁φ₁ sin m₂φ₂
        for side in (1, -1) if one.order and other.order else (0,):
            entries: dict[int, float] = {}
            for p, q, weight in (one.cosine, other.cosine, 1.0), (one.sine, other.sine, -side * one.sign * other.sign):
                for place, sign in ((p * count + q, 1), (q * count + p, exchange)):
                    entries[place] = entries.get(place, 0.0) + sign * weight
            if present := {place: weight for place, weight in entries.items() if weight}:
                states.append((abs(one.order + (side or 1) * other.order), present))
    states.sort(key=lambda state: state[0])
    places, weights = np.zeros((len(states), _MOST_ENTRIES), dtype=np.uint32), np.zeros((len(states), _MOST_ENTRIES))
    for row, (_, entries) in enumerate(states):
        places[row, : len(entries)], weights[row, : len(entries)] = list(entries), list(entries.values())
    starts = np.unique([momentum for momentum, _ in states], return_index=True)[1]
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return PairBasis(count, np.append(starts, len(states)), places, weights)


class AxialTable:
    """The operators of a `system` in the `basis`, as functions of ln R, fitted to `tolerance` in hartree.

    A row holds the packed W without the nuclei's repulsion, then the D of a unit velocity across the line and of one
    along it. `span(index)` starts at R = `SPAN` ** index. A span's overlap is regularised only if it has to be.
    """

    def __init__(self, system: System, basis: PairBasis, tolerance: float) -> None:
        self.system, self.basis, self.tolerance = system, basis, tolerance
        self.generator = rotation_generator(system.fragments, axis=1)
        self._on_axis = AxisIntegrals(system, tolerance * _GRID_SHARE)
        self.span = Spans(SPAN, self._fit_between).span

    @cached_property
    def diagonal(self) -> np.ndarray:
        """The places of W's diagonal in a row."""
        return np.flatnonzero(np.equal(*self.basis.entries()))

    @cached_property
    def _to_blocks(self) -> scipy.sparse.csr_array:
        """The map from packed integrals to W.

        No two states of a block share an entry of C, so one entry of each state gives its amplitude in a product.
        """
        layout, basis = self.system.layout, self.basis
        rows, columns = basis.entries()
        entry, slot = np.nonzero(basis.weights[columns])
        weight = basis.weights[columns[entry], slot] / basis.weights[rows[entry], 0]
        p, q = np.divmod(basis.places[rows[entry], 0].astype(np.int64), layout.norb)
        r, s = np.divmod(basis.places[columns[entry], slot].astype(np.int64), layout.norb)
        terms = [
            (layout.eri_index(p, r, q, s), np.ones(len(p), dtype=bool)),
            (layout.h.start + pair_index(p, r), q == s),
            (layout.h.start + pair_index(q, s), p == r),
            (np.zeros_like(p), (p == r) & (q == s)),
        ]
        integrals, present = map(np.array, zip(*terms, strict=True))
        each = np.nonzero(present)[1]
        return scipy.sparse.csr_array((weight[each], (entry[each], integrals[present])), (len(rows), layout.size))

    def _rows(self, static: Static, logarithms: np.ndarray) -> np.ndarray:
        rows = []
        for positions in on_axis(np.exp(logarithms))[:, None]:
            (vector,), (couplings,) = static(positions, _DISPLACEMENTS[None])
            vector[0] -= self.system.repulsion(positions[0])
            rows.append(np.append(self._to_blocks @ vector, couplings))
        return np.array(rows)

    def _fit_between(self, shortest: float, longest: float) -> Curve:
        try:
            self.system.check_independent(on_axis(np.array([shortest])), _DISPLACEMENTS[:1])
            return self._fitted(shortest, longest, regularised=False)
        except NearlyDependent:
            return self._fitted(shortest, longest, regularised=True)

    def _fitted(self, shortest: float, longest: float, regularised: bool) -> Curve:
        tolerance = max(self.tolerance, regularised * self.system.with_regularisation.round_off)
        rows = partial(self._rows, self._on_axis.between(shortest, longest, regularised))
        curve = fit(rows, np.log([shortest, longest]), tolerance).curve
        # Reading the table limits the speed of the steps, and single precision is far within the tolerance.
        return Curve(curve.edges, curve.series.astype(np.float32))
