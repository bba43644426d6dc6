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
        integrals: The packed integrals of one time, or a row of them for each of several.
        electrons: The number of electrons in the layout's orbitals.
        diagonal: Whether the Z-only strings are shifted too.
    """
    result, same = np.atleast_2d(integrals).copy(), layout.pairs[0] == layout.pairs[1]
    field = families(layout).field
    if layout.two_body:
        places, hopping, excess = _places(layout), (field @ result.T).T, electrons - layout.norb
        direct, exchange = result[:, places.direct], result[:, places.exchange]
        xi = np.zeros_like(hopping)
        xi[:, ~same] = _off_diagonal(layout, hopping[:, ~same], direct[:, ~same], exchange[:, ~same], excess)
        if diagonal:
            xi[:, same] = _diagonal(hopping[:, same], direct[:, same], exchange[:, same], excess)
        # (pq|rs) loses ξ_pq δ_rs + δ_pq ξ_rs, which as an operator is (N - 1) Σ ξ_pq E_pq. Both terms are in (pp|pp).
        np.subtract.at(result.T, places.direct, xi.T[:, None])
        result[:, places.direct[same].diagonal()] -= xi[:, same]
        result[:, layout.h] += (electrons - 1) * xi
    if diagonal:
        levels = np.median((field @ result.T)[same], axis=0)
        result[:, layout.h] -= levels[:, None] * same
        result[:, 0] += levels * electrons
    return result.reshape(integrals.shape)


def _off_diagonal(
    layout: Layout, hopping: np.ndarray, direct: np.ndarray, exchange: np.ndarray, excess: int
) -> np.ndarray:
    """Return the best ξ_pq for p > q. Each has strings of its own, so its best value is a weighted median.

    The norm of those strings is 2|t_pq + excess ξ| + Σ_r |(pq|rr) - ξ| + Σ_{r ≠ p, q} |(pq|rr) - (pr|rq) - ξ|.
    """
    (p, q), r = layout.strict_pairs, np.arange(layout.norb)
    values = np.concatenate([-hopping[..., None] / (excess or 1), direct, direct - exchange], axis=-1)
    weights = np.column_stack(
        [np.full(len(p), 2 * abs(excess)), np.ones_like(direct[0]), (r != p[:, None]) & (r != q[:, None])]
    )
    order = np.argsort(values, axis=-1)
    below = np.cumsum(np.take_along_axis(weights[None], order, axis=-1), axis=-1)
    median = np.take_along_axis(order, np.argmax(2 * below >= below[..., -1:], axis=-1, keepdims=True), axis=-1)
    return np.take_along_axis(values, median, axis=-1)[..., 0]


def _diagonal(hopping: np.ndarray, direct: np.ndarray, exchange: np.ndarray, excess: int) -> np.ndarray:
    """The ξ_pp, which share the Z-only strings. Their norm, with J = (pp|qq), K = (pq|qp) and s = ξ_pp + ξ_qq, is

    Σ_p |t_pp + excess ξ_pp - μ| + ¼ Σ_pq |J - s| + ¼ Σ_{p ≠ q} |J - K - s|.
    """
    count, norb = hopping.shape
    apart, index = 1 - np.eye(norb), np.arange(norb)
    xi, level, normal = np.zeros((count, norb)), np.zeros((count, 1)), np.empty((count, norb + 1, norb + 1))
    for _ in range(_ROUNDS):
        sums = xi[:, :, None] + xi[:, None]
        first, second = np.abs(hopping + excess * xi - level), np.abs(direct - sums)
        least = _LEAST_RESIDUAL * (first.mean(axis=1) + second.mean(axis=(1, 2)))[:, None, None]
        # Where nothing is left of the strings, any weights keep it so.
        least[least == 0] = 1.0
        single = least[:, 0] / np.maximum(first, least[:, 0])
        parallel = apart * least / np.maximum(np.abs(direct - exchange - sums), least) / 2
        pairs = least / np.maximum(second, least) / 2 + parallel
        normal[:, :-1, :-1] = pairs
        normal[:, index, index] += pairs.sum(axis=2) + excess**2 * single
        normal[:, -1, :-1] = normal[:, :-1, -1] = -excess * single
        normal[:, -1, -1] = single.sum(axis=1)
        pulls = (pairs * direct - parallel * exchange).sum(axis=2) - excess * single * hopping
        solution = np.linalg.solve(normal, np.column_stack([pulls, (single * hopping).sum(axis=1)])[..., None])
        xi, level = solution[:, :-1, 0], solution[:, -1]
    return xi
