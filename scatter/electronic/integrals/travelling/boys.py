"""The Coulomb integrals of a Gaussian times a plane wave: a relative of Boys' function, with a complex argument.

J_n(z) = ∫ uⁿ exp(zu) dt from 0 to 1, where u = 1 - t².
"""

from functools import cache

import numpy as np

from scatter.numerics.compiler import kernel

#: Within this |z| a Taylor series starts from the nearest whole z. Beyond it the asymptotic series errs by exp(-|z|).
_REACH = 40
_TAYLOR_TERMS = 16
_QUADRATURE_POINTS = 64
_ROUND_OFF = 1e-17


@cache
def boys_table(highest: int) -> np.ndarray:
    """Tabulate J_n at whole z for `boys`, up to n = `highest`. The axes are (Re z + reach, Im z, n)."""
    t, weights = np.polynomial.legendre.leggauss(2 * _QUADRATURE_POINTS)
    u, weights = 1 - t[t > 0] ** 2, weights[t > 0]
    z = np.arange(-_REACH, _REACH + 1)[:, None] + 1j * np.arange(_REACH + 1)
    return np.exp(z[..., None] * u) @ (weights[:, None] * u[:, None] ** np.arange(highest + _TAYLOR_TERMS))


@kernel
def boys(z: complex, damping: float, lowest: int, count: int, table: np.ndarray, out: np.ndarray) -> None:
    """out[i] = exp(-damping) J_n(z) for n = `lowest` + i and i < `count`. Re z must not exceed `damping` by much."""
    size = np.sqrt(z.real**2 + z.imag**2)
    if size < _REACH:
        # dJ_n/dz = J_{n+1}, and J_n(z*) = J_n(z)*.
        real, imaginary = round(z.real), round(abs(z.imag))
        known, step = table[real + _REACH, imaginary], complex(z.real - real, abs(z.imag) - imaginary)
        for i in range(count):
            out[i] = 0.0
        term = complex(np.exp(-damping))
        for power in range(_TAYLOR_TERMS):
            for i in range(count):
                out[i] += term * known[lowest + i + power]
            term *= step * (1 / (power + 1))
        if z.imag < 0:
            for i in range(count):
                out[i] = out[i].conjugate()
        return
    # The Gaussian peak at t = 0 gives a finite sum, and the end at t = 1 an asymptotic one.
    inverse = -z.conjugate() * (1 / size**2)
    peak = np.exp(z - damping) * np.sqrt(-np.pi / 4 * inverse)
    end = inverse * (np.exp(-damping) / 2) if z.real < _REACH else 0j
    for n in range(1, lowest + 1):
        end *= n * inverse
    for i in range(count):
        n = lowest + i
        total = term = peak
        for j in range(n):
            term *= inverse * ((n - j) * (j + 0.5) / (j + 1))
            total += term
        term, j = end, 0
        while n + j < size and abs(term.real) + abs(term.imag) > _ROUND_OFF * (abs(total.real) + abs(total.imag)):
            total += term
            j += 1
            term *= inverse * ((n + j) * (j - 0.5) / j)
        out[i] = total
        end *= (n + 1) * inverse


def boys_values(z: np.ndarray, damping: np.ndarray, highest: int) -> np.ndarray:
    """exp(-damping) J_n(z) for n up to `highest`, along a new last axis."""
    out = np.empty((z.size, highest + 1), dtype=complex)
    _fill(z.ravel(), np.broadcast_to(damping, z.shape).flatten(), boys_table(highest), out)
    return out.reshape(*z.shape, -1)


@kernel
def _fill(z: np.ndarray, damping: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(z)):
        boys(z[i], damping[i], np.int64(0), out.shape[1], table, out[i])
