"""What an error costs, by a power law through the runs nearest to it."""

from dataclasses import dataclass

import numpy as np

from scatter.methods.tuning.trial import CONVERGED

# A fit takes at most this many runs, and reaches at most this factor in the error beyond them.
_NEAREST, _REACH = 4, 30.0


@dataclass(frozen=True)
class Fit:
    """The `cost` of the error `target`, near which the error falls as the cost to the power -`slope`.

    It is `extrapolated` if the runs all lie on one side of the target. They span the errors `fitted`.
    """

    target: float
    cost: float
    slope: float
    extrapolated: bool
    fitted: tuple[float, float]

    def __call__(self, errors: np.ndarray) -> np.ndarray:
        """The costs of other errors."""
        return self.cost * (self.target / errors) ** (1 / self.slope)


def power_law(costs: np.ndarray, errors: np.ndarray, target: float, slope: float | None = None) -> Fit | None:
    """The fit near `target`, or None if the runs are too few, too far from it, or do not converge.

    A `slope` that theory gives is kept. Then one run is enough, however far.
    """
    usable = np.flatnonzero((errors > 0) & (errors < CONVERGED) & (costs > 0))
    nearest = usable[np.argsort(np.abs(np.log(errors[usable] / target)))[:_NEAREST]]
    x, y = np.log(costs[nearest]), np.log(errors[nearest] / target)
    if not len(nearest):
        return None
    if slope is None:
        if np.ptp(x) == 0 or np.abs(y).min() > np.log(_REACH):
            return None
        slope = -float(np.polyfit(x, y, 1)[0])
        # A nearly flat line would put the target anywhere.
        if slope <= 0 or np.abs(x - np.mean(x + y / slope)).min() > 2 * np.log(_REACH):
            return None
    span = float(errors[nearest].min()), float(errors[nearest].max())
    return Fit(target, float(np.exp(np.mean(x + y / slope))), slope, not span[0] <= target <= span[1], span)
