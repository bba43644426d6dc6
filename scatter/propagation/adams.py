"""An exponential Adams method of variable order and step, for dφ/dt = -i E φ + N(t), with N = -i (H(t) - E) φ.

E is a constant diagonal, whose phases are exact, so that cores and tight orbitals do not set the step. N is replaced
by the polynomial through its latest values, which are kept as scaled divided differences (Shampine and Gordon,
Computer Solution of Ordinary Differential Equations, 1975; Hochbruck and Ostermann, Acta Numerica 19, 209, 2010).

A step needs H at one time only, its end, and applies it twice. The caller does that between the three kernels:

    while control.interval < intervals:
        x = predict(...)          # then H(x) times the TRIAL vector
        correct(..., product)     # then H(x) times the new TRIAL vector
        conclude(..., product)
"""

from typing import Any

import numpy as np

from scatter.errors import ComputationError
from scatter.numerics.compiler import kernel
from scatter.numerics.curve import Curve

_MAX_ORDER = 12
#: The rows of the work vectors. The divided differences of N start at the last of them.
STATE, TRIAL, _EXPECTED, _FIRST_GUESS, _DIFFERENCES = range(5)
WORK_VECTORS = _DIFFERENCES + _MAX_ORDER + 2
#: The diagonal is rounded to this many parts of its range, and what is rounded off goes into N.
_LEVELS = 1024
#: The most phase that any level gains in a step. Near 2π a resonant term would look constant, and escape the estimate.
_MAX_RADIANS = 4.0
#: The moments' downward recurrence starts at this power, high enough for its start not to matter at `_MAX_RADIANS`.
_TOP_MOMENT = _MAX_ORDER + 22
_LEAST_STEPS_PER_INTERVAL = 4
#: Steps aim at this share of the error that they may make, and change by at most these factors.
_AIM, _MAX_GROWTH, _MAX_SHRINKING = 0.4, 2.0, 0.1
#: So many rejections in a row mean that H has jumped, and the past values of N are of no use.
_REJECTIONS_AT_A_JUMP = 3
_ROUND_OFF = 1e-15
_FIRST_STEP, _LEAST_STEP = 1e-4, 1e-24  # of the interval

#: `now` counts from the start of the `interval`, and `back` holds how long ago N had each of its `known` values.
_CONTROL = np.dtype(
    [
        *((name, np.float64) for name in ("now", "step", "wanted", "longest", "rate")),
        *((name, np.int64) for name in ("interval", "order", "known", "rejections", "written", "steps", "failed")),
        *((name, np.float64, _MAX_ORDER + 3) for name in ("back", "rescaling")),
    ]
)


class Adams:
    """The work arrays of one evolution of `state`, whose steps of length h may each err by `rate` × h.

    The caller takes a reference energy out of H, which leaves a slower equation, and out of its `diagonal`.
    """

    def __init__(self, diagonal: np.ndarray, state: np.ndarray, rate: float) -> None:
        spacing = np.abs(diagonal).max() / _LEVELS or 1.0
        levels, level_of = np.unique(np.rint(diagonal / spacing) * spacing, return_inverse=True)
        self.control = np.zeros(1, dtype=_CONTROL)
        self.control["rate"], self.control["order"] = rate, 1
        self.control["longest"] = _MAX_RADIANS / (spacing * _LEVELS) if levels.any() else np.inf
        self.vectors = np.zeros((WORK_VECTORS, len(state)), dtype=complex)
        self.vectors[STATE] = state
        weights = np.zeros((_MAX_ORDER + 3, 2, len(levels)))
        self.arrays = self.control, self.vectors, levels, level_of.astype(np.uint32), weights
        self._phase = 0.0

    def enter(self, times: np.ndarray) -> np.ndarray:
        """Start on a new run of intervals, and return where the kernels are to write the states at `times`."""
        self.control["interval"] = self.control["written"] = 0
        return np.zeros((len(times), self.vectors.shape[1]), dtype=complex)

    def leave(self, reference: Curve, times: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Restore the phase of the `reference` energy to the states in `out`, and return them."""
        if self.control["failed"][0]:
            raise ComputationError("The exact propagator's step fell to round-off. Raise its error tolerance.")
        *phases, self._phase = self._phase + reference.integral()(np.append(times, reference.edges[-1]))[:, 0]
        out *= np.exp(-1j * np.array(phases))[:, None]
        return out

    @property
    def state(self) -> np.ndarray:
        """The state at the end of the last run of intervals."""
        return self.vectors[STATE] * np.exp(-1j * self._phase)


@kernel
def _set_weights(step: float, count: int, back: np.ndarray, levels: np.ndarray, weights: np.ndarray) -> None:
    """weights[j] = ∫ exp(-iE (step - s)) Π_{i<j} (s + back[i]) / back[i + 1] ds from 0 to `step`, for j < `count`.

    weights[-1] = exp(-iE step). The axes are (j, real or imaginary part, level).
    """
    # The moments μ_m = ∫ exp(-iz (1 - x)) x^m dx from 0 to 1 obey m μ_{m-1} = 1 - iz μ_m, and exp(-iz) = 1 - iz μ_0.
    real, imaginary = weights[-1, 0], weights[-1, 1]
    real[:] = imaginary[:] = 0.0
    for power in range(_TOP_MOMENT, -1, -1):
        share = 1 / max(power, 1)
        for level in range(len(levels)):
            z = levels[level] * step
            real[level], imaginary[level] = share * (1 + z * imaginary[level]), -share * z * real[level]
        if 0 < power <= count:
            for level in range(len(levels)):
                weights[power - 1, 0, level] = step * real[level]
                weights[power - 1, 1, level] = step * imaginary[level]
    # Each pass multiplies in one more factor of the product, and uses up one moment.
    rows = weights.reshape(len(weights), -1)
    for j in range(1, count):
        higher, same = step / back[j], back[j - 1] / back[j]
        for row in range(count - 1, j - 1, -1):
            own, below = rows[row], rows[row - 1]
            for i in range(len(own)):
                own[i] = higher * own[i] + same * below[i]


@kernel
def _extrapolate(order: int, vectors: np.ndarray, level_of: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Write to `out` the state after the step for which the `weights` are set."""
    real, imaginary, state = weights[-1, 0], weights[-1, 1], vectors[STATE]
    for i in range(len(out)):
        out[i] = complex(real[level_of[i]], imaginary[level_of[i]]) * state[i]
    for j in range(order):
        real, imaginary, difference = weights[j, 0], weights[j, 1], vectors[_DIFFERENCES + j]
        for i in range(len(out)):
            out[i] += complex(real[level_of[i]], imaginary[level_of[i]]) * difference[i]


@kernel
def predict(
    controls: np.ndarray,
    vectors: np.ndarray,
    levels: np.ndarray,
    level_of: np.ndarray,
    weights: np.ndarray,
    edges: np.ndarray,
) -> float:
    """Choose a step and put the predicted state in TRIAL. Returns the step's end in its interval, from -1 to 1.

    Steps end on every edge, so none can miss a pulse that the intervals resolve. With no past, the step has no length.
    """
    control = controls[0]
    width = edges[control.interval + 1] - edges[control.interval]
    if control.known == 0:
        control.step, control.order = 0.0, 1
        control.wanted = control.wanted or _FIRST_STEP * min(width, control.longest)
        for j in range(len(control.back)):
            control.back[j] = j * control.wanted
    else:
        remaining = width - control.now
        control.step = remaining / np.ceil(
            remaining / min(control.wanted, control.longest, width / _LEAST_STEPS_PER_INTERVAL)
        )
    control.rescaling[0] = 1.0
    for j in range(control.order + 1):
        control.rescaling[j + 1] = control.rescaling[j] * (control.step + control.back[j]) / control.back[j + 1]
    _set_weights(control.step, control.order + 2, control.back, levels, weights)
    _extrapolate(control.order, vectors, level_of, weights, vectors[TRIAL])
    return min(2 * (control.now + control.step) / width - 1, 1.0)


@kernel
def _corrector(control: Any, weights: np.ndarray, order: int, level: int) -> complex:
    """Return the corrector's weight on the new divided difference of that `order`, at one `level`."""
    scale = 1 / control.rescaling[order]
    return complex(scale * weights[order, 0, level], scale * weights[order, 1, level])


@kernel
def _forcing(product: complex, energy: float, amplitude: complex) -> complex:
    return complex(product.imag - energy * amplitude.imag, energy * amplitude.real - product.real)


@kernel
def correct(
    controls: np.ndarray,
    vectors: np.ndarray,
    levels: np.ndarray,
    level_of: np.ndarray,
    weights: np.ndarray,
    product: np.ndarray,
    reference: float,
) -> None:
    """Improve TRIAL by one order, given H times it and the `reference` energy to take out of H."""
    control = controls[0]
    if control.known == 0:
        return
    trial, expected, guess = vectors[TRIAL], vectors[_EXPECTED], vectors[_FIRST_GUESS]
    expected[:] = 0.0
    sums = expected.view(np.float64)
    for j in range(control.order):
        scale, difference = control.rescaling[j], vectors[_DIFFERENCES + j].view(np.float64)
        for i in range(len(sums)):
            sums[i] += scale * difference[i]
    for i in range(len(trial)):
        guess[i] = _forcing(product[i], reference + levels[level_of[i]], trial[i])
        trial[i] += _corrector(control, weights, control.order, level_of[i]) * (guess[i] - expected[i])


@kernel
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def _errors(
    control: Any, vectors: np.ndarray, level_of: np.ndarray, weights: np.ndarray, forcing: np.ndarray
) -> tuple[float, float, float]:
    """The step's error at one order less, at its own, and at one more.

    Each is the change that the next difference would make. The corrector's use of a predicted N adds an error of its
    own, which is measured, and counted in the same proportion at all three.
    """
    order = control.order
    last, extra = vectors[_DIFFERENCES + order - 1], vectors[_DIFFERENCES + order]
    lower = own = higher = guessed = 0.0
    for i in range(len(forcing)):
        level, difference = level_of[i], forcing[i] - vectors[_EXPECTED, i]
        below, at = _corrector(control, weights, order - 1, level), _corrector(control, weights, order, level)
        lower += _square(below - _corrector(control, weights, max(order - 2, 0), level)) * _square(
            difference + control.rescaling[order - 1] * last[i]
        )
        own += _square(at - below) * _square(difference)
        higher += _square(_corrector(control, weights, order + 1, level) - at) * _square(
            difference - control.rescaling[order] * extra[i]
        )
        guessed += _square(at) * _square(forcing[i] - vectors[_FIRST_GUESS, i])
    factor = 1 + guessed / own if own > 0 else 1.0
    return np.sqrt(factor * lower), np.sqrt(own + guessed), np.sqrt(factor * higher)


@kernel
def _adapt(control: Any, errors: tuple[float, float, float], allowed: float) -> bool:
    """Choose the order and the length of the longest next step. Return whether the present step is accepted."""
    accepted, order, best = errors[1] <= allowed, control.order, 0.0
    highest = min(order + accepted, control.known, _MAX_ORDER)
    for candidate in range(max(order - 1, 1), highest + 1):
        factor = (_AIM * allowed / (errors[candidate - order + 1] + 1e-30 * allowed)) ** (1 / candidate)
        if factor > best:
            control.order, best = candidate, factor
    control.wanted = control.step * max(_MAX_SHRINKING, min(best, _MAX_GROWTH if accepted else 0.8))
    return accepted


@kernel
def conclude(
    controls: np.ndarray,
    vectors: np.ndarray,
    levels: np.ndarray,
    level_of: np.ndarray,
    weights: np.ndarray,
    product: np.ndarray,
    reference: float,
    edges: np.ndarray,
    times: np.ndarray,
    out: np.ndarray,
) -> None:
    """Given H times TRIAL, which is overwritten, keep or reject the step. Write the states at the `times` passed."""
    control, trial, forcing = controls[0], vectors[TRIAL], product
    start, order = edges[control.interval], control.order
    width = edges[control.interval + 1] - start
    control.steps += 1
    for i in range(len(trial)):
        forcing[i] = _forcing(product[i], reference + levels[level_of[i]], trial[i])
    if control.known:
        allowed = control.rate * control.step + _ROUND_OFF * (1 + control.step * abs(reference))
        if not _adapt(control, _errors(control, vectors, level_of, weights, forcing), allowed):
            control.rejections += 1
            if control.rejections % _REJECTIONS_AT_A_JUMP == 0:
                control.known = 0
            if control.wanted < _LEAST_STEP * width or control.now + control.wanted == control.now:
                control.failed, control.interval = True, len(edges)
            return
        control.rejections = 0
        for j in range(len(control.back) - 1, 0, -1):
            control.back[j] = control.back[j - 1] + control.step

    control.known = min(control.known, order + 1) + 1
    new = forcing.view(np.float64)
    for j in range(control.known):
        scale, difference = control.rescaling[j], vectors[_DIFFERENCES + j].view(np.float64)
        for i in range(len(new)):
            difference[i], new[i] = new[i], new[i] - scale * difference[i]
    for i in range(len(trial)):
        vectors[STATE, i] = trial[i]

    control.now = width if control.step == width - control.now else control.now + control.step
    while control.written < len(times) and times[control.written] - start <= control.now:
        count = min(order + 1, control.known)
        _set_weights(times[control.written] - start - control.now, count, control.back, levels, weights)
        _extrapolate(count, vectors, level_of, weights, out[control.written])
        control.written += 1
    if control.now >= width:
        control.now, control.interval = 0.0, control.interval + 1
