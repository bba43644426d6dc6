"""The matrix of H among a block's determinants, as a linear map of the integrals."""

from __future__ import annotations

from math import comb

import numpy as np
import scipy.sparse

from scatter.electronic.determinants.strings import excitations, joined, same_spin_coupling, same_spin_energy
from scatter.electronic.integrals.layout import Layout
from scatter.hamiltonians.sparse import SparseHamiltonian
from scatter.numerics.curve import Curve


def matrix_in(layout: Layout, nelec: tuple[int, int], basis: scipy.sparse.csc_array) -> SparseHamiltonian:
    """H - iD in a `basis` (determinants, dimension) of a subspace that it preserves, with zeros for integrals.

    The columns are real and orthonormal, and no two share a determinant. So any one determinant of a column gives that
    column's amplitude in a product with H, and only those determinants' rows of H are needed.
    """
    shape, size = tuple(comb(layout.norb, count) for count in nelec), basis.shape[1]
    column_of, coefficient = np.zeros(shape, dtype=np.int64), np.zeros(shape)
    column_of.flat[basis.indices] = np.repeat(np.arange(size), np.diff(basis.indptr))
    coefficient.flat[basis.indices] = basis.data
    inside, leads = coefficient != 0, np.zeros(shape, dtype=bool)
    leads.flat[basis.indices[basis.indptr[:-1]]] = True

    def part(targets: tuple, sources: tuple, integral: np.ndarray, weight: np.ndarray) -> tuple:
        """The elements between determinants that are given as (α strings, β strings)."""
        return column_of[targets], column_of[sources], integral, weight * coefficient[sources] / coefficient[targets]

    parts = []
    for factor, operator in ((1, same_spin_energy), (-1j, same_spin_coupling)):
        target, source, integral, weight = operator(layout, nelec[0])
        kept, beta = np.nonzero(leads[target] & inside[source])
        parts.append(part((target[kept], beta), (source[kept], beta), integral[kept], factor * weight[kept]))
        target, source, integral, weight = operator(layout, nelec[1])
        alpha, kept = np.nonzero(leads[:, target] & inside[:, source])
        parts.append(part((alpha, target[kept]), (alpha, source[kept]), integral[kept], factor * weight[kept]))
    if min(nelec):
        up, down = (excitations(layout.norb, count) for count in nelec)
        a, b = np.nonzero(leads[np.ix_(up.target, down.target)] & inside[np.ix_(up.source, down.source)])
        integral, sign = layout.eri_index(up.p[a], up.q[a], down.p[b], down.q[b]), up.sign[a] * down.sign[b]
        parts.append(part((up.target[a], down.target[b]), (up.source[a], down.source[b]), integral, sign))

    row, column, integral, weight = joined(*parts)
    places, entry = np.unique(row * size + column, return_inverse=True)
    entry_map = scipy.sparse.csr_array((weight, (entry, integral)), (len(places), layout.size))
    entry_map.eliminate_zeros()
    nothing = Curve(np.array([0.0, 1.0]), np.zeros((1, 1, layout.size)))
    return SparseHamiltonian(size, *np.divmod(places, size), entry_map, nothing)
