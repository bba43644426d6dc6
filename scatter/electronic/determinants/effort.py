"""The size of a block, and the work of H·ψ in it, from counts of what the tiles do. Nothing is built."""

from dataclasses import dataclass
from math import ceil, comb

from scatter.electronic.determinants.tiles import WIDTH
from scatter.numerics import operations

#: A mirror plane keeps this share of the determinants, and about this share of each one's excitations.
_MIRROR_DETERMINANTS, _MIRROR_EXCITATIONS = 0.55, 0.7
#: The share of the work that the exchange of α and β strings leaves: half, and the tiles that cross the diagonal.
_EXCHANGE = 0.6
#: The bytes that a term of the map from integrals to values takes while the map is built.
_BYTES_PER_TERM = 80


@dataclass(frozen=True)
class BlockSize:
    """The block of `nelec` (α, β) electrons in `norb` orbitals, with or without a `mirror` plane.

    With as many α as β electrons, the counts assume that their exchange symmetry is used.
    """

    norb: int
    nelec: tuple[int, int]
    mirror: bool = False

    @property
    def determinants(self) -> int:
        """The number of determinants in the whole sector."""
        return comb(self.norb, self.nelec[0]) * comb(self.norb, self.nelec[1])

    @property
    def amplitudes(self) -> int:
        """The length of the block's states."""
        return ceil(self.determinants * (_MIRROR_DETERMINANTS if self.mirror else 1))

    @property
    def dimension(self) -> int:
        """The number of independent amplitudes."""
        return ceil(self.amplitudes / (2 if self.nelec[0] == self.nelec[1] else 1))

    @property
    def integrals(self) -> int:
        pairs = comb(self.norb + 1, 2)
        return self.norb**2 + (comb(pairs + 1, 2) if sum(self.nelec) > 1 else 0)

    @property
    def _terms(self) -> int:
        """The number of terms in the map from the integrals to the tiles' values."""
        same_spin = (
            2 * comb(self.norb, count - 2) * comb(self.norb - count + 2, 2) ** 2 for count in {*self.nelec} if count > 1
        )
        return sum(same_spin) + 4 * self.integrals + comb(self.norb + 1, 2) * comb(self.norb, self.nelec[1])

    @property
    def table_bytes(self) -> int:
        """The most memory that the block's tables take."""
        return _BYTES_PER_TERM * self._terms

    @property
    def set_up_work(self) -> float:
        """The operations of making the operator of one geometry."""
        return operations.SPARSE_PRODUCT * self._terms * (_MIRROR_DETERMINANTS if self.mirror else 1)

    @property
    def product_work(self) -> float:
        """The operations of one product H·ψ with a complex state."""
        norb, (alpha, beta) = self.norb, self.nelec
        lengths = comb(norb, alpha), comb(norb, beta)
        singles = [count * (norb - count) for count in self.nelec]
        elements, moved = 0, 4 * self.determinants
        for spin, count in enumerate(self.nelec):
            row = 1 + 2 * singles[spin] + comb(count, 2) * comb(norb - count, 2)
            elements += ceil(lengths[1 - spin] / WIDTH) * lengths[spin] * row
        if alpha and beta:
            tiles = norb * ceil(lengths[0] * alpha / norb / WIDTH)
            tiles += comb(norb, 2) * ceil(2 * comb(max(norb - 2, 0), alpha - 1) / WIDTH)
            elements += tiles * lengths[1] * (singles[1] + 1)
            moved += self.determinants * (singles[0] + alpha)
        work = operations.TILE_ELEMENT * elements * (_MIRROR_EXCITATIONS if self.mirror else 1)
        work += operations.TILE_AMPLITUDE * moved
        return work * self.amplitudes / self.determinants * (_EXCHANGE if alpha == beta else 1)
