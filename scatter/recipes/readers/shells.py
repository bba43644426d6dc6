"""Gaussian shells, as every reader of bases returns them."""

from dataclasses import dataclass, field

from scatter.errors import InputError

LETTERS = ("s", "p", "d", "f", "g", "h", "i")
MAX_EXPONENT = 1e12

#: An angular momentum, and a row (exponent, coefficient, …) for each primitive.
Shell = tuple[int, tuple[tuple[float, ...], ...]]


@dataclass
class BasisFile:
    """Each element's shells, and the elements that are given a core potential. All are keyed by symbol."""

    shells: dict[str, list[Shell]] = field(default_factory=dict)
    with_potential: set[str] = field(default_factory=set)


def shell(angular_momentum: int, rows: list[list[float]]) -> Shell:
    """A shell from rows (exponent, coefficient, …), checked."""
    if not 0 <= angular_momentum < len(LETTERS):
        raise InputError(f"A shell has angular momentum {angular_momentum}. Keep to s to i.")
    if not rows or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
        raise InputError("Each row of a shell needs an exponent and the same number of coefficients.")
    if not all(0 < row[0] <= MAX_EXPONENT for row in rows):
        raise InputError(f"An exponent is out of range. Keep them above 0 and up to {MAX_EXPONENT:g}.")
    if not all(any(column) for column in zip(*rows, strict=True)):
        raise InputError("A function's coefficients are all zero. Remove it.")
    return angular_momentum, tuple(map(tuple, rows))
