"""How far the fitted Hamiltonian is from the one of fresh integrals, and how tight a fit an error needs.

By Lemma 1 the fit changes the evolution by at most ∫‖fitted H - fresh H‖ dt. That integral is measured, not proved.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scatter.electronic.integrals.layout import Layout
from scatter.encoding.families import families
from scatter.numerics.curve import DEGREE, Curve, interval_times

# A fit misses most halfway between its nodes. The first term that it lacks peaks near an interval's middle, and the
# second halfway to its end. The mean miss over an interval is about half of the larger of the misses there.
_PROBES = -np.cos(np.pi * np.array([5.5, 2.5]) / DEGREE)
# The fit aims at this share of a diamond-norm error.
_SHARE = 0.05
# The measured error is about this × qubits × duration × tolerance in thermal collisions, and less in fast ones.
_ERROR_PER_QUBIT = 0.03
# Below this tolerance, in hartree, a fit would follow the integrals' round-off.
_TIGHTEST = 1e-11


def tolerance_for(error: float, duration: float, qubits: int) -> float:
    """Return the tolerance of the integrals, in hartree, at which the fit takes little of a diamond-norm `error`."""
    return max(_SHARE * error / (2 * _ERROR_PER_QUBIT * qubits * duration), _TIGHTEST)


@dataclass
class FitError:
    """Adds up each interval's width times the largest miss of its Pauli coefficients' 1-norm, as its `total`.

    Attributes:
        layout: How the integrals are packed.
        fresh: Computes the packed integrals at an array of times.
        duration: The last time of the path.
        mirrored: Whether the path's second half is its first reversed, and so need not be looked at.
    """

    layout: Layout
    fresh: Callable[[np.ndarray], np.ndarray]
    duration: float
    mirrored: bool
    total: float = 0.0

    def add(self, fitted: Curve) -> None:
        """Take in some intervals of the fit. Components beyond the packed integrals are ignored."""
        starts, stops, listed = fitted.edges[:-1], fitted.edges[1:], families(self.layout)
        for index in np.flatnonzero((starts + stops < self.duration) | (not self.mirrored)).tolist():
            (times,) = interval_times(starts[index, None], stops[index, None], _PROBES)
            misses = (fitted.interval(index)(times) - self.fresh(times))[:, : self.layout.size]
            largest = max(listed.magnitudes(each) @ listed.table["strings"] for each in listed.amplitudes(misses).T)
            self.total += float((1 + self.mirrored) * (stops[index] - starts[index]) * largest)
