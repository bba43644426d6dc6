"""A rigorous bound on the adaptive formulas' error, from norms alone, and the steps that it guarantees.

In the frame's picture a step of order p and length h is a product of exponentials of V's terms, and its error is a
function E(h) whose Taylor series starts at h^(p + 1). That first term is bounded with the scheme's own constants,
cancellations included. Taylor's remainder is bounded by the derivatives of the product and of the true evolution, one
by one: the n-th derivative of exp(-iX(h)), for a Hermitian X, is at most that of exp(Σ_k ‖X^(k)‖ x^k / k!) at x = 0.
The steps' errors add, since all is unitary. No commutator is assumed to vanish, so the bound holds for any order and
any grouping of the terms.

The Hamiltonian is smooth only within an interval of its curves, so each cell of an interval gets equal steps of its
own. A cell may get none, and then errs by its ∫‖V‖ dt.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import factorial

import numpy as np
from numpy.polynomial import chebyshev

from scatter.hamiltonians.models import Hamiltonian, as_terms, in_strings
from scatter.hamiltonians.norms.curve_norm import Roughness
from scatter.hamiltonians.norms.kinds import curve_norm
from scatter.hamiltonians.norms.profile import Profile
from scatter.methods.formulas.growth import exp_series, in_picture, leading_error, times_series
from scatter.methods.formulas.mesh import Mesh
from scatter.methods.formulas.schemes import SCHEMES, Scheme
from scatter.methods.window import extremes
from scatter.numerics.curve import interval_times

#: A guarantee leaves this share of its error to round-off and to the couplings that a frame leaves out.
SPARE = 0.01
# The Taylor remainder of the formula of highest order needs this many Taylor coefficients.
_POWERS = max(SCHEMES) + 3
# An interval is cut into each of these numbers of cells in turn. Short cells follow the norm, but each takes a step.
_PARTS = (16, 4, 1)
_MAX_CELLS = 2000
# One step's share of the error is sought between 1 and this, by so many bisections of its logarithm.
_LEAST_SHARE, _BISECTIONS = 1e-40, 20


@dataclass(frozen=True, eq=False)
class SmoothCells:
    """Stretches of time between `edges`, on each of which H is smooth.

    `weights` bounds ∫ Σ_l ‖H_l‖ dt in each cell, and `sizes` (powers, cells) bounds `growth.in_picture` there.
    """

    edges: np.ndarray
    weights: np.ndarray
    sizes: np.ndarray

    @cached_property
    def errors(self) -> dict[int, np.ndarray]:
        """For each order p, the e (terms, cells) such that a step of length h errs by up to Σ_r e[r] h^(p + 1 + r)."""
        return {order: _step_error(scheme, self.sizes) for order, scheme in SCHEMES.items()}


@dataclass(frozen=True, eq=False)
class Smoothness:
    """All that the bound needs of a Hamiltonian: its duration cut into `SmoothCells`, in a few ways."""

    cuts: tuple[SmoothCells, ...]


@dataclass(frozen=True, eq=False)
class Guarantee:
    """The formula of this `order` on this `mesh` is within `error` of the true evolution, in the spectral norm."""

    order: int
    mesh: Mesh
    error: float

    @property
    def steps(self) -> int:
        return self.mesh.steps

    @property
    def stages(self) -> int:
        """The number of stages. Each takes one rotation for every term, and one call of the frame."""
        return self.steps * len(SCHEMES[self.order])


def smoothness(hamiltonian: Hamiltonian) -> Smoothness:
    """Bound the time derivatives of H(t), summed over the terms of its own input model."""
    if in_strings(hamiltonian):
        norm = curve_norm(hamiltonian, "alpha-1")
    else:
        norm = as_terms(hamiltonian, None, np.arange(hamiltonian.dimension), allowance=0.0).curve_norm()
    if (frame := hamiltonian.frame) is None:
        return smoothness_from(norm.profile.upper(), norm.roughness)
    return smoothness_from(norm.profile.upper(), norm.roughness, np.abs(frame.coefficients().series).sum(axis=2))


def smoothness_from(ceiling: Profile, roughness: Roughness, frame_sizes: np.ndarray | None = None) -> Smoothness:
    """Bound the time derivatives of a Hamiltonian of which only norms are known.

    Args:
        ceiling: A Λ(t) ≥ Σ_l ‖H_l(t)‖, for V's terms H_l.
        roughness: The norms of V's Chebyshev coefficients and jumps, in the same norm.
        frame_sizes: Bounds on the norms of H0's Chebyshev coefficients on the same intervals, if there is a frame.

    Returns:
        The bounds, in the form that `guarantee` takes.
    """
    fit_edges, cuts = roughness.edges, []
    for parts in _PARTS:
        if parts > 1 and parts * len(roughness.sizes) > _MAX_CELLS:
            continue
        starts = interval_times(fit_edges[:-1], fit_edges[1:], np.linspace(-1, 1, parts + 1)[:-1])
        edges = np.maximum.accumulate(np.append(starts, fit_edges[-1]))
        terms = _taylor_bounds(fit_edges, roughness.sizes, parts)
        terms[0] = np.minimum(terms[0], extremes(ceiling, edges, np.maximum))
        frame = np.zeros_like(terms) if frame_sizes is None else _taylor_bounds(fit_edges, frame_sizes, parts)
        weights = np.clip(np.diff(ceiling.clock(edges)), 0.0, terms[0] * np.diff(edges))
        cuts.append(SmoothCells(edges, weights, in_picture(terms, frame)))
    return Smoothness(tuple(cuts))


def guarantee(smooth: Smoothness, order: int, error: float) -> Guarantee:
    """About the fewest steps of that `order` for which the bound is within `error`, in the spectral norm."""
    return min((_fewest_steps(cells, order, error) for cells in smooth.cuts), key=lambda found: found.steps)


def _fewest_steps(cells: SmoothCells, order: int, error: float) -> Guarantee:
    """Find about the fewest steps that meet the `error`. Their number is least if all err by the same amount."""
    low, high = np.log(_LEAST_SHARE), 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _with_step_error(cells, order, error * np.exp(middle)).error <= error:
            low = middle
        else:
            high = middle
    return _with_step_error(cells, order, error * np.exp(low))


def _with_step_error(cells: SmoothCells, order: int, allowed: float) -> Guarantee:
    """Choose steps for which no term of the error's polynomial exceeds `allowed`, in the cells that merit any."""
    polynomial, widths = cells.errors[order], np.diff(cells.edges)
    exponents = order + 1 + np.arange(len(polynomial))[:, None]
    counts = np.maximum(np.ceil(widths * ((polynomial / allowed) ** (1 / exponents)).max(axis=0)), 1.0)
    errors = counts * (polynomial * (widths / counts) ** exponents).sum(axis=0)
    # A step that is spent elsewhere lowers the error by `order` times its own.
    worthwhile = cells.weights > errors + order * allowed * counts
    return Guarantee(
        order, Mesh(cells.edges, counts * worthwhile), float(np.where(worthwhile, errors, cells.weights).sum())
    )


def _step_error(scheme: Scheme, sizes: np.ndarray) -> np.ndarray:
    """Bound a step's error by a polynomial in its length h: the leading term, and then Taylor's remainder."""
    degree = scheme.order + 2
    powers, sizes = np.arange(degree + 1)[:, None], sizes[: degree + 1]
    reaches = np.abs(scheme.times - 0.5) ** powers @ np.abs(scheme.lengths)[:, None]
    # A stage's exponent is length × h × V(middle + offset × h). Its derivatives act on h, or leave it as a factor.
    with_h, without_h, exact = np.zeros((3, *sizes.shape))
    with_h[1:], without_h[1:] = (reaches * sizes)[1:], (reaches * sizes)[:-1]
    exact[1:] = 0.5 ** powers[:-1] * sizes[:-1] / powers[1:]
    series, remainder = exp_series(without_h), []
    for power in range(degree + 1):
        remainder.append(series[degree] / factorial(power))
        series = times_series(series, with_h)
    remainder[0] = remainder[0] + exp_series(exact)[degree]
    return np.array([leading_error(scheme, sizes), *remainder])


def _taylor_bounds(fit_edges: np.ndarray, sizes: np.ndarray, parts: int) -> np.ndarray:
    """Bounds on a curve's Taylor coefficients anywhere in each part of each interval: shape (powers, cells)."""
    local = np.einsum("jck,pk->jpc", _chebyshev_bounds(sizes.shape[1], parts), sizes)
    return (local * (2 / np.diff(fit_edges)[:, None]) ** np.arange(_POWERS)[:, None, None]).reshape(_POWERS, -1)


@cache
def _chebyshev_bounds(terms: int, parts: int) -> np.ndarray:
    """Bounds on |d^j T_k / dx^j| / j! in equal parts of [-1, 1], from its series there: shape (j, parts, k)."""
    nodes, cuts = chebyshev.chebpts1(terms), np.linspace(-1, 1, parts + 1)
    x, to_series = interval_times(cuts[:-1], cuts[1:], nodes), np.linalg.inv(chebyshev.chebvander(nodes, terms - 1))
    values = (chebyshev.chebval(x, chebyshev.chebder(np.eye(terms), j)) / factorial(j) for j in range(_POWERS))
    return np.array([np.abs(each @ to_series.T).sum(axis=2).T for each in values])
