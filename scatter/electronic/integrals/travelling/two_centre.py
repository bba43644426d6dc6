"""The kernel for two atoms: integrals between their states, with a plane wave, in the plane y = 0.

One atom is at the origin with exponents a, and the other at R with exponents b. With w = 1/(a + b) and the complex
Q = bR + ik/2, two primitives and exp(ik·r) overlap by

    (πw)^(3/2) exp(Q²w - bR²) Σ_i C_i w^(l + i),   i = 0 ... l'.

The angular factors C_i do not depend on a. So the first atom's kinetic energy and 1/r, which only change a, need
no more than other radial sums over a, and high angular momenta cost little.

The C_i follow from the addition theorem of the solid harmonics R_lm = r^l P_l^m(cos θ) exp(imφ) / (l + m)!,
R_lm(x + y) = Σ R_λμ(x) R_{l-λ,m-μ}(y), and from their orthogonality in a Gaussian. Arrays hold m at the place l + m.
"""

from functools import cache
from math import factorial, pi, prod, sqrt
from typing import NamedTuple

import numpy as np

from scatter.electronic.integrals.travelling.boys import boys, boys_table
from scatter.electronic.integrals.travelling.levels import Levels, Radials
from scatter.numerics.compiler import kernel

#: A pair of primitives whose product is damped by more than exp(-this) is left out.
_DAMPED = 60.0
OVERLAP, KINETIC, INVERSE_DISTANCE = range(3)


class _Constants(NamedTuple):
    """Tables by l and m of the mean of |R_lm|² in exp(-r²), and of what makes R_lm a normalised real harmonic."""

    squares: np.ndarray
    norms: np.ndarray
    boys: np.ndarray


@cache
def _constants(size: int) -> _Constants:
    """Tabulate the constants for each l below `size`."""
    squares, norms = np.zeros((2, size, size))
    for momentum, order in zip(*np.tril_indices(size), strict=True):
        factorials = factorial(momentum + order) * factorial(momentum - order)
        squares[momentum, order] = prod(np.arange(momentum) + 0.5) / factorials
        norms[momentum, order] = sqrt((2 * momentum + 1) / (4 * pi) * factorials / (1 if order else 2))
    return _Constants(squares, norms, boys_table(2 * size - 2))


def one_sided(own: Levels, other: Levels, apart: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """∫ (O φ_own) exp(i wave · r) φ_other, with r from the own nucleus, for O = 1, its kinetic energy and its 1/r.

    Args:
        own: The atom whose states are the rows.
        other: The atom whose states are the columns.
        apart: The other atom's position relative to the own one: shape (geometries, 3), with y = 0.
        wave: The wave vector, with y = 0.

    Returns:
        The integrals, with shape (operators, geometries, own states, other states).
    """
    out = np.zeros((len(apart), len(own.states), len(other.states), 3), dtype=complex)
    constants = _constants(max(len(own.radials.levels), len(other.radials.levels)))
    for (x, _, z), matrices in zip(apart.tolist(), out, strict=True):
        _geometry(own.radials, other.radials, x, z, float(wave[0]), float(wave[2]), constants, matrices)
    return np.moveaxis(out, -1, 0)


@kernel
def _harmonics(x: complex, z: complex, out: np.ndarray) -> None:
    """R_lm at (x, 0, z), for as many l as `out` has rows."""
    out[0, 0] = 1.0
    for degree in range(1, len(out)):
        for place in range(2 * degree + 1):
            out[degree, place] = 0.0
        for place in range(2 * degree - 1):
            lower = out[degree - 1, place] * (0.5 / degree)
            out[degree, place] -= x * lower
            out[degree, place + 1] += 2 * z * lower
            out[degree, place + 2] += x * lower


@kernel
def _shifted(at_centre: np.ndarray, at_other: np.ndarray, lowest: int, highest: int, out: np.ndarray) -> None:
    """R_lm(wQ - R) = Σ_i out[l, l + m, i] w^i for l from `lowest` to `highest`, from the harmonics at Q and at -R."""
    for degree in range(lowest, highest + 1):
        for power in range(degree + 1):
            for place in range(2 * degree + 1):
                total = 0j
                for inner in range(max(0, place - 2 * (degree - power)), min(place, 2 * power) + 1):
                    total += at_centre[power, inner] * at_other[degree - power, place - inner].real
                out[degree, place, power] = total


@kernel
def _angular(
    first: int, second: int, at_centre: np.ndarray, shifted: np.ndarray, squares: np.ndarray, out: np.ndarray
) -> None:
    """out[m, l' + m', i] = C_i between R*_lm and R_l'm', for the angular momenta `first` and `second`, and m ≥ 0."""
    for order in range(first + 1):
        for place in range(2 * second + 1):
            for power in range(second + 1):
                out[order, place, power] = 0.0
        for shared in range(min(first, second) + 1):
            left, right = first - shared, second - shared
            for shared_order in range(max(-shared, order - left), min(shared, order + left) + 1):
                factor = squares[shared, abs(shared_order)] * at_centre[left, left + order - shared_order]
                for place in range(2 * right + 1):
                    for power in range(right + 1):
                        out[order, place + shared + shared_order, power] += factor * shifted[right, place, power]


@kernel
def _radial(
    own: Radials,
    momentum: int,
    count: int,
    exponent: float,
    square: complex,
    damping: float,
    table: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Fill out[level, i, operator], the factor of C_i, for Q² = `square` and bR² = `damping`. Return False if zero."""
    for level in range(own.levels[momentum]):
        for power in range(count):
            for operator in range(3):
                out[level, power, operator] = 0.0
    found = False
    for primitive in range(own.primitives[momentum]):
        a = own.exponents[momentum, primitive]
        w = 1 / (a + exponent)
        z = square * w
        if damping - max(z.real, 0.0) > _DAMPED:
            continue
        found = True
        boys(z, damping, momentum, count, table, work)
        gaussian, scale = np.exp(z - damping) * (np.pi * w * np.sqrt(np.pi * w)), w**momentum
        for power in range(count):
            overlap, inverse = gaussian * scale, work[power] * (2 * np.pi * w * scale)
            # The kinetic energy is a factor a (2l + 3) - 2 a² r², and r² is w² d/dw.
            kinetic = overlap * (a * (2 * momentum + 3) - 2 * a * a * w * (momentum + power + 1.5 + z))
            for level in range(own.levels[momentum]):
                weight = own.coefficients[momentum, primitive, level]
                out[level, power, OVERLAP] += _scaled(overlap, weight)
                out[level, power, KINETIC] += _scaled(kinetic, weight)
                out[level, power, INVERSE_DISTANCE] += _scaled(inverse, weight)
            scale *= w
    return found


@kernel
def _scaled(value: complex, factor: float) -> complex:
    """Multiply a complex value by a real factor, which Numba would first make complex."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def _add(
    own: Radials,
    other: Radials,
    first: int,
    second: int,
    primitive: int,
    angular: np.ndarray,
    radial: np.ndarray,
    norms: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add one primitive of the other atom to `out`, between real harmonics. Even ones do not couple to odd ones."""
    for odd in range(2):
        for order in range(odd, first + 1):
            for partner in range(odd, second + 1):
                sign, norm = 1.0 - 2 * ((odd + partner) % 2), norms[first, order] * norms[second, partner]
                for power in range(second + 1):
                    mirrored = _scaled(angular[order, second - partner, power], sign)
                    work[power] = _scaled(angular[order, second + partner, power] + mirrored, norm)
                for level in range(own.levels[first]):
                    overlap = kinetic = inverse = 0j
                    for power in range(second + 1):
                        overlap += work[power] * radial[level, power, OVERLAP]
                        kinetic += work[power] * radial[level, power, KINETIC]
                        inverse += work[power] * radial[level, power, INVERSE_DISTANCE]
                    row = own.states[first, level, odd, order]
                    for its_level in range(other.levels[second]):
                        column = other.states[second, its_level, odd, partner]
                        weight = other.coefficients[second, primitive, its_level]
                        out[row, column, OVERLAP] += _scaled(overlap, weight)
                        out[row, column, KINETIC] += _scaled(kinetic, weight)
                        out[row, column, INVERSE_DISTANCE] += _scaled(inverse, weight)


@kernel
def _geometry(
    own: Radials, other: Radials, x: float, z: float, kx: float, kz: float, constants: _Constants, out: np.ndarray
) -> None:
    """Add the integrals at R = (x, 0, z) to `out` (own states, other states, operators)."""
    size = len(constants.norms)
    at_centre, at_other = np.empty((size, 2 * size), np.complex128), np.empty((size, 2 * size), np.complex128)
    shifted, angular = np.empty((size, 2 * size, size), np.complex128), np.empty((size, 2 * size, size), np.complex128)
    radial, work = np.empty((own.coefficients.shape[2], size, 3), np.complex128), np.empty(size, np.complex128)
    _harmonics(complex(-x), complex(-z), at_other)
    for second in range(len(other.levels)):
        for primitive in range(other.primitives[second]):
            b = other.exponents[second, primitive]
            qx, qz = complex(b * x, kx / 2), complex(b * z, kz / 2)
            square, damping = qx * qx + qz * qz, b * (x * x + z * z)
            _harmonics(qx, qz, at_centre)
            _shifted(at_centre, at_other, max(0, second - len(own.levels) + 1), second, shifted)
            for first in range(len(own.levels)):
                if _radial(own, first, second + 1, b, square, damping, constants.boys, work, radial):
                    _angular(first, second, at_centre, shifted, constants.squares, angular)
                    _add(own, other, first, second, primitive, angular, radial, constants.norms, work, out)
