"""A molecule's orbitals in the potential of its screened nuclei.

Gaussians on the nuclei shape its bound orbitals. Wider ones of higher l, at its centre, hold what is excited or
ejected.
"""

from functools import partial

import numpy as np

from scatter.electronic.integrals.primitives import Primitives, ScreenedCharge
from scatter.electronic.orbitals.screening import Potential
from scatter.independent.orbitals import Centre, Orbitals, Shell, eigenstates, filled, norms, orthonormal
from scatter.independent.sizes import BasisSize
from scatter.recipes.species import Species

#: Gaussians with an exponent below this span the whole molecule, and sit at its centre only.
_WIDEST_ON_NUCLEI = 0.1
#: The exponents of the l that polarises an atom, which are those of a bond.
_POLARISING = 0.25, 2.5
#: The nuclear charges from which p and d orbitals are occupied.
_FIRST_WITH_P_AND_D = 3, 19
#: A combination of Gaussians is left out if its norm squared is below this: for the orbitals, and for all else.
_DEPENDENT, _DEPENDENT_IN_ALL = 1e-5, 1e-9
#: Among a molecule's orbitals, the other fragment's clouds count as points from this exponent on.
_POINTLIKE = 8.0


def molecular_orbitals(
    species: Species, nuclei: np.ndarray, potential: Potential, cloud: Potential, size: BasisSize
) -> Orbitals:
    """Find the orbitals of a `species` whose `nuclei` (nuclei, 3) have been turned into place.

    The orbitals are made from every other exponent. What an operator makes of them is expanded in all.
    """
    positions = np.vstack([nuclei, np.average(nuclei, axis=0, weights=species.nuclear_charges)])
    layouts = [*(_on_nucleus(charge, size) for charge in species.nuclear_charges), _at_centre(size)]
    everything = Primitives(positions, [[exponents[span] for span in spans] for exponents, _, spans in layouts])
    fewer = Primitives(positions, [[all_[span][used[span]] for span in spans] for all_, used, spans in layouts])
    chosen = np.concatenate(
        [np.repeat(used[span], 2 * momentum + 1) for _, used, spans in layouts for momentum, span in enumerate(spans)]
    )
    overlap = everything.overlap()
    attraction, change = (
        sum(everything.potential(charge, place[None])[0] for charge, place in zip(each, nuclei, strict=True))
        for each in (potential, cloud)
    )
    hamiltonian = everything.kinetic() + attraction
    space = np.eye(len(overlap))[:, chosen] @ orthonormal(overlap[np.ix_(chosen, chosen)], _DEPENDENT)
    energies, states = eigenstates(hamiltonian, space)
    filling = filled(energies, np.ones(len(energies)), species.electrons, species.spin)
    kept = (energies < size.ceiling) & ~(filling.any(axis=0) & (energies < -size.deepest))
    states, filling = states[:, kept], filling[:, kept]
    levels, whole = eigenstates(hamiltonian, orthonormal(overlap, _DEPENDENT_IN_ALL))
    acted = np.array([states, *(whole @ (whole.T @ each @ states) for each in (hamiltonian, attraction, change))])
    bound = np.sum((whole[:, levels < 0].T @ overlap @ states) ** 2, axis=0)
    centres, start, unlabelled = [], 0, np.zeros(kept.sum(), dtype=int)
    for position, (exponents, _, spans) in zip(positions, layouts, strict=True):
        shells = []
        for momentum, span in enumerate(spans):
            scale = np.repeat(norms(momentum, exponents[span]), 2 * momentum + 1)
            coefficients = scale[:, None] * acted[:, start : (start := start + len(scale))]
            shells.append(Shell(momentum, np.arange(2 * momentum + 1), span, slice(None), coefficients))
        centres.append(Centre(position, exponents, tuple(shells)))
    return Orbitals(
        tuple(centres),
        energies[kept],
        np.where(filling.any(axis=0), 1.0, bound.clip(max=1.0)),
        filling,
        unlabelled,
        unlabelled,
        states.T @ change @ states,
        partial(_field, fewer, states[chosen]),
    )


#: A centre's exponents, flags on those from which the orbitals are made, and the span of them that each l takes.
_Layout = tuple[np.ndarray, np.ndarray, list[slice]]


def _on_nucleus(charge: int, size: BasisSize) -> _Layout:
    exponents = size.exponents(charge, 1.0)[0]
    exponents = exponents[exponents > _WIDEST_ON_NUCLEI]
    occupied = int(np.searchsorted(_FIRST_WITH_P_AND_D, charge, side="right"))
    spans = [slice(np.searchsorted(exponents, size.cusp(charge, momentum))) for momentum in range(occupied + 1)]
    return exponents, _every_other(exponents, size), [*spans, slice(*np.searchsorted(exponents, _POLARISING))]


def _at_centre(size: BasisSize) -> _Layout:
    exponents = size.exponents(1, 1.0)[0]
    exponents = exponents[exponents < size.tightest * size.ratio]
    # The nuclei have the tighter s and p functions already.
    ends = [np.searchsorted(exponents, _POLARISING[0]) if each < 2 else None for each in range(size.momentum + 1)]
    used = _every_other(exponents, size) & (exponents > size.widest / size.ratio**2.5)
    return exponents, used, list(map(slice, ends))


def _every_other(exponents: np.ndarray, size: BasisSize) -> np.ndarray:
    return np.rint(np.log(exponents / size.widest) / np.log(size.ratio)) % 2 == 0


def _field(primitives: Primitives, states: np.ndarray, charge: ScreenedCharge, places: np.ndarray) -> np.ndarray:
    # PySCF's array has the places along its fastest axis.
    half = states.T @ primitives.potential(charge.coarsened(_POINTLIKE), places).T
    return np.ascontiguousarray(np.tensordot(states.T, half, 1).T)
