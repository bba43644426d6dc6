"""Rate coefficients ⟨σ v⟩ from cross sections that are known at a few speeds. All is in atomic units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

#: The distribution is followed for this many standard deviations of a velocity's component, on this many speeds.
_DEVIATIONS, _SPEEDS = 9.0, 4000


@dataclass(frozen=True)
class Distribution:
    """The relative speeds of a beam of one `speed`, which may be zero, and a Maxwellian gas.

    Each component of the gas's velocity has the standard deviation `spread`, which is √(kT/m).
    """

    spread: float
    speed: float = 0.0

    @cached_property
    def speeds(self) -> np.ndarray:
        """The middles of equal steps, which cover all speeds that occur."""
        low, high = max(self.speed - _DEVIATIONS * self.spread, 0.0), self.speed + _DEVIATIONS * self.spread
        return low + (high - low) * (np.arange(_SPEEDS) + 0.5) / _SPEEDS

    @cached_property
    def fluxes(self) -> np.ndarray:
        """Each speed times its probability: f(v) ∝ v [exp(-(v - u)²/2s²) - exp(-(v + u)²/2s²)] for a beam speed u."""
        v, u, s = self.speeds, self.speed, self.spread
        density = v * np.exp(-((v - u) ** 2) / (2 * s**2)) * (-np.expm1(-2 * u * v / s**2) if u else v)
        return v * density / density.sum()

    def bounds(self, share: float) -> tuple[float, float]:
        """Return the speeds below which, and above which, that `share` of the collisions happen."""
        low, high = np.interp([share, 1 - share], np.cumsum(self.fluxes) / self.fluxes.sum(), self.speeds)
        return float(low), float(high)


def interpolated(known: np.ndarray, values: np.ndarray, speeds: np.ndarray, smooth: bool = True) -> np.ndarray:
    """Interpolate `values` from the `known` speeds on logarithmic axes, and hold the first and last beyond them.

    That is exact for a power law. It is a monotone cubic if `smooth`, and linear beside a value of zero.
    """
    x, at = np.log(known), np.log(np.clip(speeds, known[0], known[-1]))
    positive = values > 0
    if positive.sum() < 2:
        return np.interp(at, x, values)
    points = x[positive], np.log(values[positive])
    curve = PchipInterpolator(*points, extrapolate=False)(at) if smooth else np.interp(at, *points)
    beside_zero = np.interp(at, x, ~positive) > 0
    return np.where(beside_zero, np.interp(at, x, values), np.exp(np.where(beside_zero, 0.0, curve)))
