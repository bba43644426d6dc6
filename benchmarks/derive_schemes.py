"""Derive a fourth-order scheme of 14 stages, and compare it with the one in `scatter/methods/formulas/schemes.py`.

    python -m benchmarks.derive_schemes

The scheme is symmetric, so it has 14 free numbers: the times and the lengths of its first seven stages. Six order
conditions must hold exactly. The other eight degrees of freedom are chosen by least squares, to suit a fast frame.

The least squares have many minima and are nearly flat along some directions, so their result depends on the weights
and on the start. The weights behind the stored numbers are not known, so the script finds a scheme that meets the same
conditions, and not the same digits. It takes about a minute.
"""

import numpy as np
from scipy.optimize import least_squares

from scatter.methods.formulas.schemes import SCHEMES, Scheme, symmetric

HALF = 7
#: A step may span up to this many periods of the frame without resonating with it.
PERIODS = 5
#: The steps, in periods of the frame, at which the second-order energy shift should be right.
SHIFTED = np.linspace(0.1, 0.9, 9)
#: The weights, against those of the two aims, on the order conditions and on the stages' lengths. Long stages of
#: opposite signs would enlarge the leading error.
CONDITIONS_WEIGHT, LENGTHS_WEIGHT = 100.0, 1e-3
STARTS = 60


def order_conditions(scheme: Scheme) -> np.ndarray:
    """Return six numbers that all vanish if a symmetric scheme has order 4.

    A stage of length l is exp(l Y1 ± l² Y2 + l³ Y3 + …) at its own time, with the sign of its direction. Symmetry
    removes the even orders. The conditions are on Y1 itself, and at third order on Y3, [Y1, Y2], Y2', Y1'' and
    [Y1, Y1'].
    """
    lengths, times = scheme.lengths, scheme.times - 0.5
    # The middle of each stage, if the stages were laid end to end.
    middles = np.cumsum(lengths) - lengths / 2 - 0.5
    signed_squares = (-1.0) ** np.arange(len(scheme)) * lengths**2
    return np.array(
        [
            lengths.sum() - 1,
            (lengths**3).sum(),
            signed_squares @ middles,
            signed_squares @ times,
            lengths @ times**2 - 1 / 12,
            lengths @ (times * middles) - 1 / 12,
        ]
    )


def resonances(scheme: Scheme) -> np.ndarray:
    """Return the share of a coupling that adds up from step to step, if a step spans 1, 2, … periods of the frame."""
    return np.cos(2 * np.pi * np.outer(np.arange(1, PERIODS + 1), scheme.times - 0.5)) @ scheme.lengths


def shift_errors(scheme: Scheme) -> np.ndarray:
    """Return the relative error of the energy shift V²/ω after many steps, for each step length in `SHIFTED`."""
    phases, (later, earlier) = 2 * np.pi * SHIFTED, np.tril_indices(len(scheme), -1)
    times, lengths = scheme.times, scheme.lengths
    within_a_step = np.sin(np.outer(phases, times[later] - times[earlier])) @ (lengths[later] * lengths[earlier])
    between_steps = np.abs(np.exp(1j * np.outer(phases, times)) @ lengths) ** 2 / (2 * np.tan(phases / 2))
    return phases * (within_a_step + between_steps) - 1


def scheme_of(numbers: np.ndarray) -> Scheme:
    return symmetric(4, list(numbers[:HALF]), list(numbers[HALF:]))


def residuals(numbers: np.ndarray) -> np.ndarray:
    scheme = scheme_of(numbers)
    conditions = CONDITIONS_WEIGHT * order_conditions(scheme)
    return np.concatenate([conditions, resonances(scheme), shift_errors(scheme), LENGTHS_WEIGHT * scheme.lengths])


def derive(starts: int = STARTS, seed: int = 0) -> Scheme:
    """Return the best scheme from so many random `starts`, among those whose stages all lie within the step."""
    random, found = np.random.default_rng(seed), []
    for _ in range(starts):
        lengths = random.normal(0.5 / HALF, 0.15, HALF)
        start = np.append(np.cumsum(lengths) - lengths / 2, lengths)
        fitted = least_squares(residuals, start, method="lm", max_nfev=1500)
        if np.abs(fitted.x[:HALF] - 0.5).max() < 0.5:
            found.append(fitted)
    best = min(found, key=lambda fitted: fitted.cost).x
    # The weights leave the order conditions slightly unmet, so the nearest scheme that meets them is taken.
    exact = least_squares(lambda numbers: order_conditions(scheme_of(numbers)), best, xtol=1e-15, gtol=None)
    return scheme_of(exact.x)


def main() -> None:
    for name, scheme in ("derived", derive()), ("stored", SCHEMES[4]):
        print(f"{name}\n  times   {scheme.times[:HALF].tolist()}\n  lengths {scheme.lengths[:HALF].tolist()}")
        for measure in order_conditions, resonances, shift_errors:
            print(f"  largest of {measure.__name__}: {np.abs(measure(scheme)).max():.1e}")
        print(f"  sum of the leading error's constants: {sum(scheme.error_constants.values()):.1e}")


if __name__ == "__main__":
    main()
