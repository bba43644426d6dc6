"""Overlaps of two fragments' orbitals with a plane wave between them, at many places along a line at once.

The line and the wave both run along z. A Gaussian times a solid harmonic is a sum of products of one function of each
coordinate. So the integrals over x and y are done once for the whole line, and each place needs only those over z.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from scatter.electronic.integrals.primitives import solid_harmonics
from scatter.independent.orbitals import Acted, Centre, Orbitals, Shell

#: A product of Gaussians that is damped by more than exp(-this) is zero. Smaller numbers slow the arithmetic down.
_DAMPED = 150.0


class Overlaps:
    """∫ f(r) exp(ikz) g(r - R) d³r, for f from the `bra`'s orbitals and g from the `ket`'s, at R = (x, 0, z)."""

    def __init__(self, bra: Orbitals, ket: Orbitals, x: float) -> None:
        self._bra, self._ket = bra, ket
        self._across = {
            (first, second): _across(first, second, second.position - first.position + [x, 0.0, 0.0])
            for first, second in product(bra.centres, ket.centres)
        }

    def __call__(self, z: np.ndarray, wave: np.ndarray, wanted: Sequence[tuple[Acted, Acted]]) -> list[np.ndarray]:
        """Return the matrices (places, bra, ket) of each `wanted` pair of functions, for each `z` and `wave` k."""
        kinds, rows, columns = 1 + max(kind for _, kind in wanted), len(self._bra.energies), len(self._ket.energies)
        # Complex numbers are held as pairs of real ones, along the last axis, since every other factor is real.
        found = np.zeros((len(wanted), rows, columns, 2 * len(z)))
        for first in self._bra.centres:
            along = {}
            for second in self._ket.centres:
                factors = _one_dimension(first, second, z + second.position[2] - first.position[2], wave)
                along[second] = (factors * np.exp(1j * wave * first.position[2])).view(float)
            for own in first.shells:
                half = np.zeros((kinds, own.coefficients.shape[1], columns, 2 * len(z)))
                for second in self._ket.centres:
                    for other in second.shells:
                        primitives = _primitives(own, other, self._across[first, second][own, other], along[second])
                        for kind in range(kinds):
                            half[kind, :, other.columns] += other.coefficients[kind].T @ primitives
                for total, (left, right) in zip(found, wanted, strict=True):
                    total[own.columns] += np.tensordot(own.coefficients[left].T, half[right], 1)
        return [np.ascontiguousarray(np.moveaxis(each.view(complex), 2, 0)) for each in found]


def _primitives(own: Shell, other: Shell, across: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Join the two factors into the overlaps of primitives: (own primitives, other primitives, 2 × places)."""
    factors = along[: own.momentum + 1, : other.momentum + 1, own.exponents, other.exponents]
    factors = factors.reshape(-1, *factors.shape[2:]).transpose(1, 2, 0, 3)
    return (across @ factors[:, None]).reshape(own.coefficients.shape[1], other.coefficients.shape[1], -1)


def _one_dimension(first: Centre, second: Centre, apart: np.ndarray, wave: np.ndarray | float) -> np.ndarray:
    """Return ∫ u^i (u - d)^j exp(-a u² - b (u - d)² + iku) du for each distance d in `apart`: (i, j, a, b, d).

    The product is one Gaussian about a complex centre, so Obara and Saika's recurrence holds.
    """
    a, b = first.exponents[:, None, None], second.exponents[:, None]
    rows, columns = (1 + max(shell.momentum for shell in each.shells) for each in (first, second))
    width = 1 / (2 * (a + b))
    centre = (2 * b * apart + 1j * wave) * width
    damping = (2 * a * b * apart**2 + wave**2 / 2) * width
    found = np.empty((rows, columns, *centre.shape), dtype=complex)
    found[0, 0] = np.exp(1j * wave * centre.real - np.minimum(damping, _DAMPED))
    found[0, 0] *= np.sqrt(2 * np.pi * width) * (damping < _DAMPED)
    from_second = centre - apart
    for j in range(1, columns):
        found[0, j] = from_second * found[0, j - 1]
        if j > 1:
            found[0, j] += (j - 1) * width * found[0, j - 2]
    powers = np.arange(1, columns)[:, None, None, None] * width
    for i in range(1, rows):
        found[i] = centre * found[i - 1]
        found[i, 1:] += powers * found[i - 1, :-1]
        if i > 1:
            found[i] += (i - 1) * width * found[i - 2]
    return found


@cache
def _by_power_of_z(momentum: int, harmonics: tuple[int, ...]) -> np.ndarray:
    """Sort the solid harmonics' coefficients by their power of z: (harmonics × powers, monomials)."""
    powers, coefficients = solid_harmonics(momentum)
    sorted_out = coefficients[list(harmonics), None] * (powers[:, 2] == np.arange(momentum + 1)[:, None])
    return sorted_out.reshape(-1, len(powers))


def _across(first: Centre, second: Centre, apart: np.ndarray) -> dict[tuple[Shell, Shell], np.ndarray]:
    """Integrate over x and y for each two shells. The axes are (a, m, b, m', the two powers of z)."""
    both = _one_dimension(first, second, apart[:2], 0.0).real
    x, y = np.ascontiguousarray(both.transpose(4, 2, 3, 0, 1))
    found = {}
    for own, other in product(first.shells, second.shells):
        left, right = (solid_harmonics(each.momentum)[0] for each in (own, other))
        in_x, in_y = (each[own.exponents, other.exponents] for each in (x, y))
        monomials = in_x[:, :, left[:, 0, None], right[:, 0]] * in_y[:, :, left[:, 1, None], right[:, 1]]
        rows, columns = (_by_power_of_z(each.momentum, tuple(each.harmonics)) for each in (own, other))
        block = np.tensordot(rows, np.tensordot(monomials, columns, (3, 1)), (1, 2))
        sizes = len(own.harmonics), own.momentum + 1, *monomials.shape[:2], len(other.harmonics), other.momentum + 1
        block = block.reshape(sizes).transpose(2, 0, 3, 4, 1, 5)
        found[own, other] = block.reshape(*block.shape[:4], -1)
    return found
