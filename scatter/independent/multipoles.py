"""A screened charge's potential among one atom's orbitals, from its expansion V(|r - R|) = Σ v_L(r, R) P_L(cos θ)."""

from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import CubicSpline
from scipy.special import sph_harm_y_all

from scatter.electronic.integrals.primitives import ScreenedCharge, solid_harmonics

#: Radial integrals are sums over these radii, in bohr, whose logarithms are evenly spaced. Their error falls
#: as the square of the step. Halving this one moves the probabilities of He²⁺ + Ar by about 2e-4.
_STEP = 0.02
RADII = np.exp(np.arange(-9.0, 7.0, _STEP))
WEIGHTS = _STEP * RADII**3
#: The distances R of the table. They are among the radii, so the kink of v_L at r = R makes an error that is smooth.
_DISTANCES = RADII[RADII > 0.01][::3]
#: A cloud's potential is that of a point beyond this many of its widths. The rest takes so many Gauss points.
_CLOUD_WIDTHS, _SCREENING_POINTS = 4.0, 24


class RadialTable:
    """The radial integrals of v_L over the distance, for an atom's radial `functions` (radii, levels) by their l."""

    def __init__(self, functions: Mapping[int, np.ndarray]) -> None:
        self.levels = {momentum: each.shape[1] for momentum, each in functions.items()}
        self._functions = functions
        self.spline = lru_cache(maxsize=None)(self._spline)

    def _spline(self, charge: ScreenedCharge) -> CubicSpline:
        """Tabulate each pair of l in turn, with the axes (level, level, L) flattened."""
        expansion, blocks = _expansion(charge, 2 * max(self.levels)), []
        for low, high in combinations_with_replacement(self.levels, 2):
            densities = WEIGHTS[:, None, None] * self._functions[low][:, :, None] * self._functions[high][:, None]
            block = expansion[high - low : high + low + 1 : 2] @ densities.reshape(len(RADII), -1)
            blocks.append(block.transpose(1, 2, 0).reshape(len(_DISTANCES), -1))
        return CubicSpline(np.log(_DISTANCES), np.hstack(blocks))


def field(
    table: RadialTable, harmonics: Mapping[int, tuple[int, ...]], charge: ScreenedCharge, places: np.ndarray
) -> np.ndarray:
    """Return the matrices of a `charge` at `places` (places, 3), among the orbitals with these `harmonics` of each l.

    The orbitals are in order of l, level and m.
    """
    distances, count = np.linalg.norm(places, axis=1), len(places)
    radial = table.spline(charge)(np.log(np.clip(distances, _DISTANCES[0], _DISTANCES[-1])))
    directions = _real_harmonics(2 * max(table.levels), places)
    sizes = [levels * len(harmonics[momentum]) for momentum, levels in table.levels.items()]
    ends = dict(zip(table.levels, np.cumsum(sizes), strict=True))
    spans = {momentum: slice(end - size, end) for (momentum, end), size in zip(ends.items(), sizes, strict=True)}
    found, start = np.empty((count, sum(sizes), sum(sizes))), 0
    for low, high in combinations_with_replacement(table.levels, 2):
        levels = table.levels[low], table.levels[high]
        own = radial[:, start : (start := start + levels[0] * levels[1] * (low + 1))].reshape(count, -1, low + 1)
        if harmonics[low] and harmonics[high]:
            gaunt = _gaunt(low, high, harmonics[low], harmonics[high])
            angular = gaunt @ directions[high - low : high + low + 1 : 2, : gaunt.shape[2]]
            block = (own @ np.ascontiguousarray(angular.transpose(2, 0, 1))).reshape(
                count, *levels, len(harmonics[low]), -1
            )
            block = block.swapaxes(2, 3).reshape(count, levels[0] * len(harmonics[low]), -1)
            found[:, spans[low], spans[high]], found[:, spans[high], spans[low]] = block, block.swapaxes(1, 2)
    return found


def _expansion(charge: ScreenedCharge, highest: int) -> np.ndarray:
    """Return v_L(r, R) up to L = `highest`, with shape (L, distances, radii).

    The net charge gives r_<^L / r_>^(L + 1). For the rest, v_L = (2L + 1) / (2rR) ∫ d V(d) P_L dd over the electron's
    distance d from the charge, and d V(d) has no singularity.
    """
    near, far = np.minimum(RADII, _DISTANCES[:, None]), np.maximum(RADII, _DISTANCES[:, None])
    found = -charge.net / far * np.exp(np.arange(highest + 1)[:, None, None] * np.log(near / far))
    if not charge.exponents:
        return found
    reach = _CLOUD_WIDTHS / np.sqrt(min(charge.exponents))
    inside = far - near < reach
    near, far = near[inside, None], far[inside, None]
    points, weights = legendre.leggauss(_SCREENING_POINTS)
    # The points are squared, which crowds them where the tightest clouds are.
    span, points = np.minimum(2 * near, reach - far + near), (points + 1) / 2
    beyond = span * points**2
    samples = reach * np.linspace(0, 1, 2000) ** 2
    rest = np.interp(far - near + beyond, samples, charge.seen_from(samples) - charge.net)
    rest *= span * points * weights / (2 * near * far)
    cosines = 1 - beyond * (beyond + 2 * (far - near)) / (2 * near * far)
    before, now = np.zeros_like(cosines), np.ones_like(cosines)
    for order in range(highest + 1):
        found[order][inside] -= (2 * order + 1) * np.einsum("pk,pk->p", rest, now)
        before, now = now, ((2 * order + 1) * cosines * now - order * before) / (order + 1)
    return found


def _real_harmonics(highest: int, places: np.ndarray) -> np.ndarray:
    """Return functions (L, M, places) whose products at two places add up, over M, to P_L of the angle between."""
    polar, azimuth = np.arctan2(np.hypot(*places.T[:2]), places[:, 2]), np.arctan2(places[:, 1], places[:, 0])
    whole = sph_harm_y_all(highest, highest, polar, azimuth)[:, : highest + 1]
    found = np.empty((highest + 1, 2 * highest + 1, len(places)))
    found[:, 0], found[:, 1::2], found[:, 2::2] = whole[:, 0].real / np.sqrt(2), whole[:, 1:].real, whole[:, 1:].imag
    return found * np.sqrt(8 * np.pi / (2 * np.arange(highest + 1) + 1))[:, None, None]


@cache
def _sphere(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Return points on the unit sphere that integrate polynomials of twice that `degree`, and `_real_harmonics` there.

    The harmonics are multiplied by the points' weights.
    """
    cosines, weights = legendre.leggauss(degree + 1)
    turns = np.exp(2j * np.pi * np.arange(2 * degree + 1) / (2 * degree + 1))
    across = np.outer(np.sqrt(1 - cosines**2), turns).ravel()
    points = np.column_stack([across.real, across.imag, np.repeat(cosines, len(turns))])
    return points, _real_harmonics(degree, points) * np.repeat(weights, len(turns)) * 2 * np.pi / len(turns)


@cache
def _gaunt(low: int, high: int, first: tuple[int, ...], second: tuple[int, ...]) -> np.ndarray:
    """Integrate each two of the orbitals' harmonics with the `_real_harmonics` that join them: (L, m × m', M)."""
    points, weighted = _sphere(low + high)
    left, right = (
        coefficients[list(own)] @ np.prod(points[None] ** powers[:, None], axis=2)
        for momentum, own in ((low, first), (high, second))
        for powers, coefficients in [solid_harmonics(momentum)]
    )
    return (left[:, None] * right).reshape(-1, len(points)) @ weighted[high - low :: 2].swapaxes(1, 2)
