"""The tables in a summary are lists of rows. These functions pick from them, and write them as CSV."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from scatter.storage.files import write_csv

Row = TypeVar("Row", bound=Mapping[str, object])
#: The significant digits of a value in a CSV file, which are more than any tolerance resolves, and of its error.
_VALUE_DIGITS, _ERROR_DIGITS = 6, 3
#: Rows are looked up by these columns, so they keep every digit.
_PLACES = ("energy_kev_per_u", "impact_parameter", "temperature_ev", "beam_energy_kev_per_u")


def where(rows: Iterable[Row], **values: object) -> list[Row]:
    """List the rows that have these `values`."""
    return [row for row in rows if all(row.get(key) == value for key, value in values.items())]


def column(rows: Iterable[Mapping[str, object]], key: str) -> np.ndarray:
    """Return one column as an array, with NaN where a row has no such number."""
    return np.array([row.get(key) for row in rows], dtype=float)


def distinct(rows: Iterable[Mapping[str, object]], key: str) -> list[Any]:
    """List the values in one column, in the order in which they first appear."""
    return list(dict.fromkeys(row[key] for row in rows))


def write_table(path: Path, rows: Sequence[Mapping[str, object]], columns: Sequence[str] | None = None) -> None:
    """Write these `columns` of the rows as CSV, by default all, without the digits that mean nothing."""
    keys = columns or list(dict.fromkeys(key for row in rows for key in row))
    write_csv(path, keys, ([_rounded(key, row.get(key)) for key in keys] for row in rows))


def _rounded(key: str, value: object) -> object:
    if not isinstance(value, float) or key in _PLACES:
        return value
    return f"{value:.{_ERROR_DIGITS if 'error' in key or 'uncertainty' in key else _VALUE_DIGITS}g}"
