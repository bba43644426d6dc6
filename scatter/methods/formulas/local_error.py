"""The rescaled time of the adaptive product formulas, which follows their local error.

A step of order p and length h errs by about C(t) h^(p + 1). For a given number of steps, the sum of the errors is least
if the steps are equal in the rescaled time ∫ C^(1/(p + 1)) dt. Where a frame is much faster than V, C is λ(t) times a
constant.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from scatter.hamiltonians.models import Hamiltonian, as_terms, in_strings
from scatter.hamiltonians.norms.profile import BLOCK_ENTRIES, MAX_POINTS, Profile
from scatter.methods.formulas.growth import in_picture, leading_error
from scatter.methods.formulas.mesh import Mesh, jumps, mesh_at_rate
from scatter.methods.formulas.schemes import SCHEMES
from scatter.numerics.curve import Curve, interval_times

# The fewest and most points of an interval at which the error is found, and the rounds of smoothing of their rates.
_FEWEST_POINTS, _MOST_POINTS, _SMOOTHINGS = 3, 49, 4
# This share of the steps is spread evenly, so that the rate is never zero.
_EVEN_SHARE = 1e-3
# A step that is up to about this many times too long to resolve the frame, or the rate's decay, is shortened. Where the
# error alone asks for a longer one, V is weaker again by this to the power order + 1, and no longer matters.
_FRAME_REACH, _DECAY_REACH = 4.0, 15.0
# At most this share of the steps goes to resolving the frame and the decay.
_MOST_GUARDED = 0.5


@dataclass(frozen=True, eq=False)
class LocalError:
    """The `rate` C^(1/(order + 1)) of the rescaled time, and the times `breaks` at which the Hamiltonian jumps.

    C gives the error only of steps that are short enough. Two densities of steps, at each of the rate's times, say how
    short. `resonant` gives a stage to each period 2π / ‖H0‖ of the frame, since fewer stages can resonate with the
    frame, and their errors then add up. `decay` gives a step to each fall of the rate by a factor of e, since one step
    would otherwise span a pulse's tail and the empty trajectory beyond it.
    """

    rate: Profile
    resonant: np.ndarray
    decay: np.ndarray
    breaks: np.ndarray

    def mesh(self, steps: int) -> Mesh:
        """Place `steps` steps of equal error, shortened where V matters so as to resolve the frame and the decay."""
        times, shares = self.rate.times, self.rate.values / self.rate.l1

        def guarded(unguarded_steps: float) -> Profile:
            density = unguarded_steps * shares
            floors = (
                floor / (1 + (floor / (reach * density)) ** 4)
                for floor, reach in ((self.resonant, _FRAME_REACH), (self.decay, _DECAY_REACH))
            )
            # Fourth powers take the largest of these without making a corner.
            return Profile(times, (density**4 + sum(floor**4 for floor in floors)) ** 0.25)

        unguarded_steps = (1 - _MOST_GUARDED) * steps
        if guarded(unguarded_steps).l1 < steps:
            unguarded_steps = brentq(lambda count: guarded(count).l1 - steps, unguarded_steps, 2 * steps, rtol=1e-9)
        return mesh_at_rate(guarded(unguarded_steps), self.breaks, steps)


def local_error(hamiltonian: Hamiltonian, order: int) -> LocalError:
    """Find the rate of the local error of the formula of that `order`, over the Hamiltonian's own terms."""
    scheme, curve, frame = SCHEMES[order], hamiltonian.coefficients, hamiltonian.frame
    norms, commuting = _term_norms(hamiltonian)
    x = np.linspace(-1, 1, np.clip(MAX_POINTS // len(curve.widths), _FEWEST_POINTS, _MOST_POINTS))
    # Order 1 alone would see no frame: its midpoints make that a part of the next order's error.
    powers = max(order, 2) + 1
    terms = _taylor(curve, x, powers, lambda values: norms(values).sum(axis=1))
    frame_sizes = np.zeros_like(terms)
    if frame is not None:
        frame_sizes = _taylor(frame.coefficients(), x, powers, lambda values: np.abs(values).sum(axis=1))
    sizes = in_picture(terms, frame_sizes)
    # Constant terms that commute make no error among themselves, however large they are.
    harmless = _taylor(curve, x, 1, lambda values: _largest_commuting(norms(values), commuting))[0]
    rates = np.zeros_like(harmless)
    for each in {order, max(order, 2)}:
        spurious = SCHEMES[each].error_constants[(each + 1) * (0,)] * harmless ** (each + 1)
        rates += _smoothed(np.maximum(leading_error(SCHEMES[each], sizes) - spurious, 0.0) ** (1 / (each + 1)))
    times = np.maximum.accumulate(interval_times(curve.edges[:-1], curve.edges[1:], x).ravel())
    even = _EVEN_SHARE * Profile(times, rates.ravel()).l1 / hamiltonian.duration or 1.0
    decay = np.abs(np.gradient(np.log(rates + even), x, axis=1)) * 2 / curve.widths[:, None]
    return LocalError(
        Profile(times, rates.ravel() + even),
        frame_sizes[0].ravel() / (2 * np.pi * len(scheme)),
        decay.ravel(),
        np.union1d(jumps(curve), [] if frame is None else frame.switches),
    )


def _term_norms(hamiltonian: Hamiltonian) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]:
    """Return a function from coefficients (points, components) to norms (points, terms), and flag commuting terms."""
    if pauli := in_strings(hamiltonian):
        return np.abs, np.asarray(~pauli.strings.flips.any(axis=1))
    terms = as_terms(hamiltonian, None, np.arange(hamiltonian.dimension), allowance=0.0)
    return terms.norms, np.zeros(len(terms), dtype=bool)


def _largest_commuting(norms: np.ndarray, commuting: np.ndarray) -> np.ndarray:
    return np.maximum(norms.max(axis=1, initial=0.0), norms[:, commuting].sum(axis=1))


def _taylor(curve: Curve, x: np.ndarray, powers: int, norm: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The `norm` of the curve's Taylor coefficients at the local coordinates `x`: shape (powers, intervals, points)."""
    identity = np.eye(curve.series.shape[1])
    weights = np.vstack([chebyshev.chebval(x, chebyshev.chebder(identity, k)).T / factorial(k) for k in range(powers)])
    block = max(1, BLOCK_ENTRIES // (len(weights) * curve.components))
    found = [
        norm((weights @ curve.series[first : first + block]).reshape(-1, curve.components))
        for first in range(0, len(curve.widths), block)
    ]
    local = np.concatenate(found).reshape(-1, powers, len(x)).swapaxes(0, 1)
    return local * (2 / curve.widths[:, None]) ** np.arange(powers)[:, None, None]


def _smoothed(rates: np.ndarray) -> np.ndarray:
    """Smooth rates (intervals, points), to remove the corners that a norm has where a coefficient changes sign."""
    for _ in range(_SMOOTHINGS):
        rates[:, 1:-1] = (rates[:, :-2] + 2 * rates[:, 1:-1] + rates[:, 2:]) / 4
    return rates
