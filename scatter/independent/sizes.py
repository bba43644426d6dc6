"""How large a fragment's basis is, and the exponents of its Gaussians."""

from dataclasses import dataclass
from math import ceil, exp, floor, log

import numpy as np

#: The widest Gaussian of a shell n about a charge z has this exponent, in units of z²/n³.
_WIDEST_OF_SHELL = 0.1
#: The nodes of a shell n need exponents whose logarithms lie at most this much over n apart.
_NODES = 3.6
#: Those nodes end at an exponent of this many z². Tighter Gaussians only shape the cusp, and lie twice as far apart.
_INNERMOST_NODES = 0.02
#: The tightest exponent about a nucleus Z is this many Z² / (l + 1)⁴, which binds 1s to about 0.1%.
_CUSP = 30.0
#: A Gaussian's kinetic energy is (l + 3/2) a. The tightest one behind the pseudostates has this share of the ceiling.
_TIGHTEST_TRIAL = 0.5


@dataclass(frozen=True)
class BasisSize:
    """What a fragment's orbitals span. Energies are in Eh.

    Attributes:
        shells: The principal quantum numbers of an atom's bound levels.
        deepest: Occupied levels that are bound by more than this are left out, as a frozen core.
        momentum: The highest angular momentum of the pseudostates.
        widest: The least exponent behind the pseudostates.
        ceiling: Their highest energy.
        ratio: The factor between neighbouring exponents. Pseudostates are made from every other one.
    """

    shells: range
    deepest: float
    momentum: int
    widest: float
    ceiling: float
    ratio: float

    @property
    def tightest(self) -> float:
        """The largest exponent behind the pseudostates."""
        return _TIGHTEST_TRIAL * self.ceiling

    def exponents(self, nuclear_charge: int, net_charge: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the rising exponents about a nucleus, and flags on those from which pseudostates are made.

        They also hold the shell above the highest, so that they can tell how much of a pseudostate is bound.
        """
        above = max(self.shells.stop, 2)
        step = min(log(self.ratio), _NODES / above)
        widest = min(_WIDEST_OF_SHELL * max(net_charge, 1.0) ** 2 / above**3, self.widest / self.ratio)
        crowded = max(self.tightest * self.ratio**2, _INNERMOST_NODES * net_charge**2)
        first, middle = floor(log(widest / self.widest) / step), 2 * ceil(log(crowded / self.widest) / step / 2)
        last = max(ceil(log(self.cusp(nuclear_charge, 0) / self.widest) / step), middle)
        steps = np.concatenate([np.arange(first, middle), np.arange(middle, last + 2, 2)])
        exponents = self.widest * exp(step) ** steps
        stride = round(2 * log(self.ratio) / step)
        return exponents, (steps >= 0) & (steps % stride == 0) & (exponents <= self.tightest * self.ratio)

    def cusp(self, nuclear_charge: int, momentum: int) -> float:
        """Return the tightest exponent that one l needs about a nucleus."""
        pseudostates = self.tightest * self.ratio**3 if momentum <= self.momentum else 0.0
        return max(_CUSP * nuclear_charge**2 / (momentum + 1) ** 4, pseudostates)
