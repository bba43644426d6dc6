"""The stages of the adaptive product formulas, and the constants of their local errors.

A stage rotates about every term once, with the coefficients and the frame held at one time. Stages go alternately
forward and backward through the terms. Each has a time of its own, which takes no more rotations than sharing one time
between a pair of stages, and follows a frame's phases twice as finely.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations, product
from numbers import Integral

import numpy as np
from numpy.polynomial import Polynomial

from scatter.errors import InputError


@dataclass(frozen=True, eq=False)
class Scheme:
    """A step of that `order`: each stage's time and length, as fractions of the step. The first goes forward."""

    order: int
    times: np.ndarray
    lengths: np.ndarray

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def error_constants(self) -> dict[tuple[int, ...], float]:
        """c_k in the bound h^(order + 1) Σ_k c_k Π_i m_{k_i} on the leading term of a step's error.

        m_j is Σ_l ‖d^j H_l / dt^j‖ / j! at the step's middle, in the frame's picture. The keys k ascend.
        """
        return {powers: self.error_constant(powers) for powers in _partitions(self.order + 1)}

    def error_constant(self, powers: tuple[int, ...]) -> float:
        """The weight of the products of Taylor coefficients of these `powers` in a step's error.

        All orderings of one product have the same bound on their norm, so their coefficients' magnitudes are
        added. The worst choice of terms then stands for every choice.
        """
        size = len(powers)
        terms = np.array(list(product(range(size), repeat=size)))
        orderings = set(permutations(powers))
        misses = {each: np.abs(self._coefficients(each, terms) - _exact_coefficient(each)) for each in orderings}
        mean = np.mean(
            [
                misses[tuple(powers[i] for i in order)].reshape(size * (size,)).transpose(np.argsort(order))
                for order in permutations(range(size))
            ],
            axis=0,
        )
        return len(orderings) * float(mean.max())

    def _coefficients(self, powers: tuple[int, ...], terms: np.ndarray) -> np.ndarray:
        """Return a step's weight on each word whose i-th letter in time is Taylor term powers[i] of terms[:, i]."""
        size = len(powers)
        # Row i holds the coefficient of the word's first i letters, in the exponentials so far.
        prefixes = np.zeros((size + 1, len(terms)))
        prefixes[0] = 1.0
        for stage, (time, length) in enumerate(zip(self.times, self.lengths, strict=True)):
            weights = length * (time - 0.5) ** np.array(powers)
            for term in range(size)[:: -1 if stage % 2 else 1]:
                letters, added = weights[:, None] * (term == terms.T), prefixes
                for count in range(1, size + 1):
                    added = added[:-1] * letters[count - 1 :] / count
                    prefixes[count:] += added
        return prefixes[-1]


@cache
def _exact_coefficient(powers: tuple[int, ...]) -> float:
    """The integral of Π_i x_i^powers[i] over -1/2 < x_0 < x_1 < … < 1/2."""
    inner = Polynomial([1.0])
    for power in powers:
        inner = (inner * Polynomial.basis(power)).integ(lbnd=-0.5)
    return float(inner(0.5))


def _partitions(degree: int, least: int = 0) -> list[tuple[int, ...]]:
    """The ascending powers k, from `least` up, with Σ (k_i + 1) = `degree`."""
    if degree == 0:
        return [()]
    return [(power, *rest) for power in range(least, degree) for rest in _partitions(degree - power - 1, power)]


def symmetric(order: int, times: list[float], lengths: list[float]) -> Scheme:
    """The scheme whose second half mirrors this first half."""
    return Scheme(order, np.append(times, 1 - np.array(times[::-1])), np.array(lengths + lengths[::-1]))


# Order 4 puts six conditions on these fourteen numbers. The rest of their freedom was spent, by least squares, on what
# a fast frame needs. Σ lengths × exp(2πi k times) nearly vanishes for k = 1 to 5, so a step that spans up to five of
# the frame's periods does not resonate with it; and second-order energy shifts stay accurate up to most of one period.
# benchmarks/derive_schemes.py states these conditions and solves them.
_TIMES = [
    0.03547966733160873,
    0.14906648110735848,
    0.2795684480810404,
    0.42524965372552187,
    0.17636460113762353,
    0.5412229728232963,
    0.4981169949500002,
]
_LENGTHS = [
    0.08526946093469416,
    0.13218832963095578,
    0.13335456410792995,
    0.27438101364331263,
    -0.004507839065485248,
    -0.32582754784144735,
    0.20514201859004014,
]

#: The scheme of each order.
SCHEMES = {
    1: Scheme(1, np.array([0.5]), np.array([1.0])),
    2: symmetric(2, [0.25], [0.5]),
    4: symmetric(4, _TIMES, _LENGTHS),
}


def check_order(order: object) -> int:
    """`order` as a plain int, if there are formulas of that order."""
    if isinstance(order, bool) or not isinstance(order, Integral) or int(order) not in SCHEMES:
        raise InputError(f"order is {order!r}. Product formulas have order 1, 2 or 4.")
    return int(order)
