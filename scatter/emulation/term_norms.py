"""The norm of each term on a grid of times. qDRIFT samples from these norms, and their sum rescales time."""

from dataclasses import dataclass

import numpy as np

from scatter.hamiltonians.norms.curve_norm import TOLERANCE
from scatter.hamiltonians.norms.kinds import curve_norm
from scatter.hamiltonians.norms.profile import (
    LEAST_POINTS_PER_INTERVAL,
    MAX_POINTS,
    MAX_SLACK,
    Grid,
    Profile,
    linear_grid,
    rough_l1,
    sample,
)
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.terms import Terms
from scatter.numerics.curve import Curve, derivative_peaks

_TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class TermWeights:
    """w_l(t) ≥ ‖H_l(t)‖, linear between `times`. `values` has shape (points, terms)."""

    times: np.ndarray
    values: np.ndarray

    def __call__(self, times: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Return the weight of terms[k] at times[k], for each k."""
        cells = np.searchsorted(self.times[1:-1], times, side="right")
        fractions = (times - self.times[cells]) / (self.times[cells + 1] - self.times[cells])
        return self.values[cells, terms] * (1 - fractions) + self.values[cells + 1, terms] * fractions

    def profile(self) -> Profile:
        """Return the sum Σ_l w_l(t) of the weights."""
        return Profile(self.times, self.values.sum(axis=1))


def active_coefficients(hamiltonian: PauliHamiltonian) -> tuple[np.ndarray, Curve]:
    """The strings whose coefficient is not zero throughout, and those coefficients."""
    active, curve = np.flatnonzero(hamiltonian.active()), hamiltonian.coefficients
    return active, curve if len(active) == curve.components else curve.select(active)


def pauli_rate(hamiltonian: PauliHamiltonian) -> Profile:
    """Σ_l |α_l(t)|, or the Hamiltonian's `bound` once it is seen to cover that sum."""
    norm = curve_norm(hamiltonian, "alpha-1")
    return norm.profile if hamiltonian.bound is None else norm.ceiling(hamiltonian.bound, "the alpha-1 norm")


def pauli_grid(curve: Curve, error: float, max_points: int) -> Grid:
    """A grid whose chords are within `error` in L1, or within round-off, if `max_points` allow."""
    return linear_grid(curve, max(error, 1e-14 * rough_l1(curve), _TINY), max_points)


def term_weights(terms: Terms, max_entries: int, tolerance: float = TOLERANCE) -> TermWeights:
    """Each term's spectral norm on a grid, raised by as much as it can exceed its chords.

    `tolerance` is the relative excess aimed at. Large or many terms get a coarser grid, and more excess.
    """
    curve = terms.coefficients
    intervals, degrees, _ = curve.series.shape
    sizes = terms.norms(curve.series.reshape(intervals * degrees, -1)).reshape(intervals, degrees, len(terms))
    heights = sizes.sum(axis=(1, 2))
    affordable = min(terms.curve_norm().affordable_points, max_entries / max(len(terms), 1))
    least = LEAST_POINTS_PER_INTERVAL * intervals
    points = int(np.clip(affordable, least, least + MAX_POINTS * (TOLERANCE / tolerance) ** 0.5))
    error, max_slack = tolerance * float(curve.widths @ heights) + _TINY, MAX_SLACK * heights.max() + _TINY
    grid = linear_grid(Curve(curve.edges, sizes), error, points, max_slack, kinks=True)
    return TermWeights(grid.times, sample(curve, grid, terms.norms) + chord_slack(sizes, grid)[grid.intervals])


def chord_slack(series: np.ndarray, grid: Grid) -> np.ndarray:
    """How far each component of a curve with these `series` can be from its chords: shape (intervals, components).

    A chord over 1 / m of an interval errs by at most max |d²/dx²| / (2 m²).
    """
    peaks, cells = derivative_peaks(series.shape[1], 2), np.bincount(grid.intervals) - 1
    curvatures = np.array([peaks @ np.abs(interval) for interval in series])
    return curvatures / (2 * cells[:, None] ** 2)
