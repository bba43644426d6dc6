"""A symmetry shift that lowers the Pauli norm, and changes nothing among the states of one number of electrons.

With N the number operator and n its value, (N - n)(Σ ξ_pq E_pq + μ) vanishes on those states for any real symmetric ξ
and any μ. Taking it from H is the block-invariant symmetry shift of Loaiza and Izmaylov (arXiv:2304.13772).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scatter.electronic.integrals.layout import Layout
from scatter.encoding.families import families

# Each round of reweighted least squares comes nearer to the least sum of magnitudes.
_ROUNDS = 12
# A residual counts as no smaller than this share of the mean one.
_LEAST_RESIDUAL = 1e-4


class _Places(NamedTuple):
    """Where (pq|rr) and (pr|rq) lie among the integrals, for each packed pair (p, q) and each r."""

    direct: np.ndarray
    exchange: np.ndarray


@lru_cache(maxsize=2)
def _places(layout: Layout) -> _Places:
    p, q, r = layout.pairs[0][:, None], layout.pairs[1][:, None], np.arange(layout.norb)
    return _Places(layout.eri_index(p, q, r, r), layout.eri_index(p, r, r, q))


def shifted(layout: Layout, integrals: np.ndarray, electrons: int, diagonal: bool = True) -> np.ndarray:
    """Integrals with a lower Pauli norm, whose operator is the same on the states of that many `electrons`.

    Args:
        layout: How the integrals are packed.
        integrals: The packed integrals of one time.
        electrons: The number of electrons in the layout's orbitals.
        diagonal: Whether the Z-only strings are shifted too.
    """
    result, same = integrals.copy(), layout.pairs[0] == layout.pairs[1]
    field = families(layout).field
    if layout.two_body:
        places, hopping = _places(layout), field @ integrals
        direct, exchange, excess = integrals[places.direct], integrals[places.exchange], electrons - layout.norb
        xi = np.zeros(layout.npair)
        xi[~same] = _off_diagonal(layout, hopping[~same], direct[~same], exchange[~same], excess)
        if diagonal:
            xi[same] = _diagonal(hopping[same], direct[same], exchange[same], excess)
        # (pq|rs) loses ξ_pq δ_rs + δ_pq ξ_rs, which as an operator is (N - 1) Σ ξ_pq E_pq. Both terms are in (pp|pp).
        np.subtract.at(result, places.direct, xi[:, None])
        result[places.direct[same].diagonal()] -= xi[same]
        result[layout.h] += (electrons - 1) * xi
    if diagonal:
        level = np.median((field @ result)[same])
        result[layout.h] -= level * same
        result[0] += level * electrons
    return result


def _off_diagonal(
    layout: Layout, hopping: np.ndarray, direct: np.ndarray, exchange: np.ndarray, excess: int
) -> np.ndarray:
    """Return the best ξ_pq for p > q. Each has strings of its own, so its best value is a weighted median.

    The norm of those strings is 2|t_pq + excess ξ| + Σ_r |(pq|rr) - ξ| + Σ_{r ≠ p, q} |(pq|rr) - (pr|rq) - ξ|.
    """
    (p, q), r = layout.strict_pairs, np.arange(layout.norb)
    values = np.column_stack([-hopping / (excess or 1), direct, direct - exchange])
    weights = np.column_stack(
        [np.full(len(p), 2 * abs(excess)), np.ones_like(direct), (r != p[:, None]) & (r != q[:, None])]
    )
    order, rows = np.argsort(values, axis=1), np.arange(len(p))
    below = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    return np.asarray(values[rows, order[rows, np.argmax(2 * below >= below[:, -1:], axis=1)]])


def _diagonal(hopping: np.ndarray, direct: np.ndarray, exchange: np.ndarray, excess: int) -> np.ndarray:
    """The ξ_pp, which share the Z-only strings. Their norm, with J = (pp|qq), K = (pq|qp) and s = ξ_pp + ξ_qq, is

    Σ_p |t_pp + excess ξ_pp - μ| + ¼ Σ_pq |J - s| + ¼ Σ_{p ≠ q} |J - K - s|.
    """
    norb = len(hopping)
    apart = 1 - np.eye(norb)
    xi, level, normal = np.zeros(norb), 0.0, np.empty((norb + 1, norb + 1))
    for _ in range(_ROUNDS):
        sums = xi[:, None] + xi
        residuals = np.abs(hopping + excess * xi - level), np.abs(direct - sums), np.abs(direct - exchange - sums)
        least = _LEAST_RESIDUAL * (residuals[0].mean() + residuals[1].mean())
        if not least:
            break
        single, opposite, parallel = (least / np.maximum(each, least) for each in residuals)
        opposite, parallel = opposite / 2, apart * parallel / 2
        pairs = opposite + parallel
        normal[:-1, :-1] = pairs + np.diag(pairs.sum(axis=1) + excess**2 * single)
        normal[-1, :-1] = normal[:-1, -1] = -excess * single
        normal[-1, -1] = single.sum()
        pulls = (pairs * direct - parallel * exchange).sum(axis=1) - excess * single * hopping
        solution = np.linalg.solve(normal, np.append(pulls, single @ hopping))
        xi, level = solution[:-1], solution[-1]
    return xi
