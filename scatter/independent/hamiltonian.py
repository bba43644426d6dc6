"""The one-body Hamiltonian h(t) of one fragment's electrons, as the other fragment passes on a straight line.

The donor is at rest, and the other fragment is at (b, 0, z) with z = vt. Its orbitals χ travel with the plane wave
exp(ivz - iv²t/2), so H - i d/dt acts on one as that wave times Hχ. They are made orthogonal to the donor's orbitals,
which stay as they are, and then orthonormal in Löwdin's way. In that basis H - i d/dt is a Hermitian matrix.
"""

from dataclasses import dataclass

import numpy as np

from scatter.electronic.orbitals.screening import Potential
from scatter.independent.orbitals import Acted, Orbitals
from scatter.independent.overlaps import Overlaps

#: Every product of the two fragments' functions is multiplied by 1 less this, so that they are never dependent.
REGULARISATION = 1e-4
_PRODUCTS = (
    (Acted.PLAIN, Acted.PLAIN),
    (Acted.PLAIN, Acted.HAMILTONIAN),
    (Acted.POTENTIAL, Acted.PLAIN),
    (Acted.HAMILTONIAN, Acted.PLAIN),
    (Acted.PLAIN, Acted.POTENTIAL),
    (Acted.CLOUD, Acted.PLAIN),
    (Acted.PLAIN, Acted.CLOUD),
)


@dataclass(frozen=True, eq=False)
class Side:
    """One fragment as the donor's electrons see it.

    Attributes:
        nuclei: Its nuclei's places about its centre of mass, with shape (nuclei, 3).
        potential: Their screened charges.
        blocks: Its orbitals, in sets that the collision does not mix. A fragment that binds no further electron has
            none.
        cloud: The potential of one of the donor's electrons on this fragment: in the donor's valence shell, or in the
            other fragment's receiving shell. It is given only if several electrons take part, and so screen each other.
    """

    nuclei: np.ndarray
    potential: Potential
    blocks: tuple[Orbitals, ...]
    cloud: Potential | None = None

    @property
    def orbitals(self) -> int:
        return sum(len(each.energies) for each in self.blocks)

    @property
    def electrons(self) -> int:
        return round(sum(each.filling.sum() for each in self.blocks))


def matrix_kinds(donor: Side, other: Side) -> int:
    """Count the matrices at each place: h itself, and one for each fragment that has a cloud."""
    return 1 + bool(donor.cloud) + bool(other.cloud)


class Hamiltonian:
    """h(t) in one `block` of the orbitals, the donor's first, at that `speed` and `impact_parameter`."""

    def __init__(self, donor: Side, other: Side, block: int, speed: float, impact_parameter: float) -> None:
        self._donor, self._other, self._speed, self._impact_parameter = donor, other, speed, impact_parameter
        self.own, self.travelling = donor.blocks[block], other.blocks[block] if other.blocks else None
        self.size = len(self.own.energies) + (len(self.travelling.energies) if self.travelling else 0)
        self.kinds = matrix_kinds(donor, other)
        if self.travelling:
            self._overlaps = Overlaps(self.own, self.travelling, impact_parameter)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """Return h at each `z`, and the matrices of the donor's cloud and of the other fragment's, if they have any.

        Returns:
            Hermitian matrices, with shape (places, `kinds`, orbitals, orbitals).
        """
        donor, other, own, travelling = self._donor, self._other, self.own, self.travelling
        apart = np.column_stack([np.full(len(z), self._impact_parameter), np.zeros(len(z)), z])
        found, split = np.empty((len(z), self.kinds, self.size, self.size), dtype=complex), len(own.energies)
        on_donor = _field(own, other.potential, other.nuclei, apart) + np.diag(own.energies)
        found[:, 0, :split, :split] = on_donor
        found[:, 1:2, :split, :split] = own.cloud
        if travelling is None:
            return found
        products = self._overlaps(z, np.full(len(z), self._speed), _PRODUCTS[: self.kinds + 4])
        for each in products:
            each *= (1 - REGULARISATION) * np.exp(-0.5j * self._speed * z)[:, None, None]
        basis = _Orthonormal(products[0])
        on_other = _field(travelling, donor.potential, donor.nuclei, -apart) + np.diag(travelling.energies)
        basis.fill(found[:, 0], on_donor, on_other, products[1] + products[2], products[3] + products[4])
        if donor.cloud:
            on_other = _field(travelling, donor.cloud, donor.nuclei, -apart)
            basis.fill(found[:, 1], own.cloud, on_other, products[5], products[5])
        if other.cloud:
            found[:, 2, :split, :split] = on_donor = _field(own, other.cloud, other.nuclei, apart)
            basis.fill(found[:, 2], on_donor, travelling.cloud, products[6], products[6])
        return found


def _field(orbitals: Orbitals, potential: Potential, nuclei: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return the matrices of a fragment's `potential`, with its centre of mass at each of the `centres`."""
    first, *rest = (orbitals.field(each, centres + place) for each, place in zip(potential, nuclei, strict=True))
    return sum(rest, first)


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


class _Orthonormal:
    """The travelling orbitals less their parts along the donor's, times W = (1 - s†s)^(-1/2) for the `overlap` s.

    W differs from 1 only along the right singular vectors of s, which are no more than the smaller fragment's orbitals.
    """

    def __init__(self, overlap: np.ndarray) -> None:
        self._overlap, self._back = overlap, _adjoint(overlap)
        if overlap.shape[1] < overlap.shape[2]:
            _, singular, rows = np.linalg.svd(overlap, full_matrices=False)
            squares, self._axes = singular**2, _adjoint(rows)
        else:
            squares, self._axes = np.linalg.eigh(self._back @ overlap)
        # The overlaps of nearly dependent Gaussians are a little off, which must not make them dependent.
        self._roots = np.sqrt(np.maximum(1 - squares, REGULARISATION))[:, :, None]

    def fill(
        self, out: np.ndarray, donor: np.ndarray, other: np.ndarray, forward: np.ndarray, backward: np.ndarray
    ) -> None:
        """Put in `out` the blocks of h that involve the travelling orbitals.

        The arguments are the blocks of M = ⟨χ|H - i d/dt|χ⟩: the `donor`'s, the `other`'s, the one between them
        (`forward`), and the adjoint of the opposite one (`backward`). No derivative of W is needed. With K the block
        of M once the donor's parts are gone, and r the eigenvalues of 1/W,
        h_pq = (K_pq / r_p + K*_qp / r_q) / (r_p + r_q).
        """
        axes, rows, roots, split = self._axes, _adjoint(self._axes), self._roots, self._overlap.shape[1]
        along_donor = (donor @ self._overlap.view(float)).view(complex)
        between = backward - along_donor
        block = other - self._back @ (forward - along_donor) - _adjoint(backward) @ self._overlap
        between += (between @ axes) @ ((1 / roots - 1) * rows)
        out[:, :split, split:], out[:, split:, :split] = between, _adjoint(between)
        # Half of h is K/2 where both r are 1. The rest corrects that where r_p, or both, are not.
        left, right = rows @ block, _adjoint(block @ axes)
        mixed = left * (1 / (roots * (roots + 1)) - 0.5) + right * (1 / (roots + 1) - 0.5)
        both = (left @ axes) * (1 / (roots * (roots + roots.swapaxes(1, 2))) - 0.5)
        block /= 2
        block += axes @ (mixed + (both - mixed @ axes) @ rows)
        np.add(block, _adjoint(block), out=out[:, split:, split:])
