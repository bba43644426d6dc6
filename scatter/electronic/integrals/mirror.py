"""On a straight line along z, two atoms' integrals after the closest approach mirror those before it."""

from functools import lru_cache

import numpy as np

from scatter.electronic.integrals.system import System
from scatter.electronic.orbitals.canonical import harmonic_orders
from scatter.electronic.orbitals.fragment import Fragment

# An orbital is even or odd if what it holds of the other parity is round-off.
_PURE = 1e-12


@lru_cache(maxsize=8)
def mirror_signs(system: System) -> np.ndarray | None:
    """The sign that each packed integral takes on reflecting z and reversing time, or None without that symmetry."""
    found = [_parities(fragment) for fragment in system.fragments]
    if not all(np.all(each) for each in found):
        return None
    layout, parity = system.layout, np.concatenate(found)
    pairs = np.prod(parity[np.array(layout.pairs)], axis=0)
    signs = np.ones(layout.size, dtype=np.int8)
    # D is linear in the velocities, which change sign when time is reversed.
    signs[layout.h], signs[layout.coupling] = pairs, -np.prod(parity[np.array(layout.strict_pairs)], axis=0)
    if layout.two_body:
        signs[layout.eri] = np.outer(pairs, pairs)[np.tri(layout.npair, dtype=bool)]
    return signs


def _parities(fragment: Fragment) -> np.ndarray:
    """Return the parity in z of each active orbital, or zeros unless all the orbitals of an atom have a parity."""
    if len(fragment.coordinates) > 1:
        return np.zeros(1, dtype=np.int8)
    odd = harmonic_orders(fragment.mol).sum(axis=0) % 2 == 1  # Y_lm has the parity of l + m.
    sizes = np.abs(fragment.orbitals)
    present = sizes > _PURE * sizes.max(axis=0)
    parity = present[~odd].any(axis=0).astype(np.int8) - present[odd].any(axis=0)
    return parity[fragment.ncore :] * parity.all()
