"""The levels of one electron about a nucleus, as contracted Gaussians: bound shells, and pseudostates.

A *pseudostate* is an eigenstate of the atom within a finite space. A few of them stand for the Rydberg levels and the
continuum. Every integral here is a closed form among normalised functions r^l exp(-α r²).
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import ceil, gamma, inf, log

import numpy as np
import scipy.linalg

from scatter.errors import InputError
from scatter.recipes.readers.shells import Shell, shell

#: The even-tempered series that are tried: their ratios, and their smallest exponents in units of Z²/n³.
_RATIOS = (3.6, 3.2, 2.8, 2.5, 2.2, 2.0, 1.8, 1.65, 1.5)
_SMALLEST = (0.45, 0.32, 0.23, 0.16, 0.11, 0.08)
_MOST_PRIMITIVES = 30
#: A combination of trial functions is dropped if the bound levels leave less than this of its norm squared.
_INDEPENDENT = 1e-3
#: Exponents and coefficients are rounded, so that every machine makes the same basis.
_EXPONENT_DIGITS, _COEFFICIENT_DECIMALS = 5, 6


def shell_energy(charge: float, n: float) -> float:
    """Return -Z²/2n², the energy of a hydrogen-like shell in Eh."""
    return -(charge**2) / (2 * n**2)


def rounded_exponent(exponent: float) -> float:
    """Round an exponent, so that every machine makes the same basis."""
    return float(f"{exponent:.{_EXPONENT_DIGITS}g}")


def _overlap(momentum: int, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (2 * np.sqrt(np.outer(left, right)) / np.add.outer(left, right)) ** (momentum + 1.5)


def _eigenstates(charge: int, momentum: int, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sums, overlap = np.add.outer(exponents, exponents), _overlap(momentum, exponents, exponents)
    kinetic = (2 * momentum + 3) * np.outer(exponents, exponents) / sums
    attraction = charge * np.sqrt(sums) * gamma(momentum + 1) / gamma(momentum + 1.5)
    return scipy.linalg.eigh((kinetic - attraction) * overlap, overlap)


@lru_cache(maxsize=256)
def even_series(charge: int, momentum: int, highest: int, accuracy: float) -> tuple[float, float, int]:
    """The shortest even-tempered series that holds the levels up to n = `highest` to a relative `accuracy`.

    Returns:
        The series' smallest exponent, its ratio and its length.
    """
    exact = np.array([shell_energy(charge, n) for n in range(momentum + 1, highest + 1)])

    def error(series: tuple[float, float, int]) -> float:
        smallest, ratio, count = series
        energies = _eigenstates(charge, momentum, smallest * ratio ** np.arange(count))[0]
        return float(np.max(1 - energies[: len(exact)] / exact))

    for count in range(len(exact) + 1, _MOST_PRIMITIVES + 1):
        trials = [(first * charge**2 / highest**3, ratio, count) for first, ratio in product(_SMALLEST, _RATIOS)]
        if error(best := min(trials, key=error)) < accuracy:
            return best
    raise InputError(f"No series of Gaussians holds the shell n = {highest} of a charge {charge}. Name a basis.")


def level_shell(
    charge: int, momentum: int, shells: range, trials: Sequence[float], accuracy: float, ceiling: float = inf
) -> Shell | None:
    """One angular momentum's functions, each an eigenstate of the nucleus within the space that they span.

    Args:
        charge: The charge of the nucleus.
        momentum: The angular momentum l.
        shells: The values of n to keep. Every function is orthogonal to the deeper levels too.
        trials: The exponents of the Gaussians from which the pseudostates are made.
        accuracy: The relative error of the shells' energies.
        ceiling: Pseudostates above this energy are left out, in Eh.

    Returns:
        The shell, with a column of coefficients for each level from the lowest up; None if there is no level.
    """
    bound, deep = max(shells.stop - 1 - momentum, 0), max(shells.start - 1 - momentum, 0)
    if not bound and not trials:
        return None
    exponents = _covering(even_series(charge, momentum, shells.stop - 1, accuracy), trials) if bound else trials
    primitives = np.array([rounded_exponent(each) for each in sorted(exponents, reverse=True)])
    energies, states = _eigenstates(charge, momentum, primitives)
    levels = states[:, deep:bound]
    if trials and bound < len(primitives):
        # The trial functions' parts along the eigenstates above the bound ones.
        parts = states[:, bound:].T @ _overlap(momentum, primitives, np.array(trials))
        axes, sizes, _ = np.linalg.svd(parts, full_matrices=False)
        space = axes[:, sizes**2 > _INDEPENDENT]
        heights, mixing = np.linalg.eigh(space.T * energies[bound:] @ space)
        levels = np.hstack([levels, states[:, bound:] @ space @ mixing[:, heights < ceiling]])
    if not levels.size:
        return None
    levels = levels * np.sign(levels[np.abs(levels).argmax(axis=0), np.arange(levels.shape[1])])
    return shell(momentum, np.column_stack([primitives, levels.round(_COEFFICIENT_DECIMALS) + 0.0]).tolist())


def _covering(series: tuple[float, float, int], trials: Sequence[float]) -> list[float]:
    """The series' exponents, continued either way until they come within half a step of every trial's."""
    smallest, ratio, count = series
    steps = [log(each / smallest, ratio) for each in trials]
    first, last = min([0, *(ceil(step - 0.5) for step in steps)]), max([count - 1, *map(round, steps)])
    return [smallest * ratio**step for step in range(first, last + 1)]
