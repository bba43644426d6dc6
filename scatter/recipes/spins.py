"""The spins of molecules' ground states, as far as they are known without a calculation."""

from functools import cache

from scatter import shipped
from scatter.recipes.elements import in_d_block, nuclide


@cache
def _table() -> dict[tuple[str, int], dict[str, str]]:
    return {(row["formula"], int(row["charge"])): row for row in shipped.table("ground_spins")}


def known_spin(formula: str, charge: int) -> int | None:
    """Return 2S of a molecule's ground state, if it is tabulated. The `formula` is Hill's, with no isotopes."""
    row = _table().get((formula, charge))
    return int(row["spin"]) if row else None


def is_default(formula: str, charge: int) -> bool:
    """Whether the built-in molecule takes its tabulated spin when none is given.

    The others keep the lowest spin, and warn. A stored recipe leaves a default spin out, so a default cannot change.
    """
    return _table().get((formula, charge), {}).get("default") == "yes"


def often_high_spin(symbols: tuple[str, ...], charge: int) -> bool:
    """Whether a molecule is of a kind whose ground state often has more than the lowest spin."""
    return abs(charge) > 1 or any(in_d_block(nuclide(symbol).atomic_number) for symbol in symbols)
