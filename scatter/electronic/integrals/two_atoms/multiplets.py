"""The orbitals of two atoms on the z axis, by their angular momentum about it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from scatter.electronic.orbitals.canonical import harmonic_orders
from scatter.electronic.orbitals.fragment import Fragment

#: What an orbital holds of another symmetry is round-off below this share.
_PURE = 1e-8


class Multiplet(NamedTuple):
    """The orbitals that go as cos mφ and as `sign` × sin mφ about the line. With m = 0 there is only the first."""

    order: int
    cosine: int
    sine: int
    sign: float

    def members(self) -> list[tuple[int, int, float]]:
        """Each orbital's index, its m, which is negative for the sine, and its sign."""
        return [(self.cosine, self.order, 1.0), (self.sine, -self.order, self.sign)][: 1 + bool(self.order)]


def _orbitals(fragment: Fragment, core: bool) -> np.ndarray:
    return fragment.orbitals[:, : fragment.ncore] if core else fragment.orbitals[:, fragment.ncore :]


def rotation_generator(fragments: Sequence[Fragment], axis: int, core: bool = False) -> np.ndarray:
    """r × ∇ about each atom's own nucleus, along one axis, among the active orbitals or those of the `core`."""
    blocks = []
    for fragment in fragments:
        orbitals = _orbitals(fragment, core)
        blocks.append(orbitals.T @ fragment.mol.intor("int1e_ovlp") @ fragment.generators[axis] @ orbitals)
    return scipy.linalg.block_diag(*blocks)


def multiplets(fragments: Sequence[Fragment], core: bool = False) -> list[Multiplet] | None:
    """The atoms' active orbitals, or their `core`'s. None unless they are whole shells, each with one harmonic."""
    orders: list[int] = []
    for fragment in fragments:
        sizes, own = np.abs(_orbitals(fragment, core)), harmonic_orders(fragment.mol)[1]
        leading = own[sizes.argmax(axis=0)]
        if len(fragment.coordinates) > 1 or (sizes * (own[:, None] != leading) > _PURE * sizes.max(axis=0)).any():
            return None
        orders += leading.tolist()
    spin, found = rotation_generator(fragments, 2, core), []
    for cosine, order in enumerate(orders):
        sine = int(np.abs(spin[:, cosine]).argmax())
        if abs(abs(spin[sine, cosine]) - abs(order)) > _PURE:
            return None
        if order >= 0:
            found.append(Multiplet(order, cosine, sine, float(np.sign(spin[sine, cosine]))))
    return found
