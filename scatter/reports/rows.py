"""The tables in a summary are lists of rows. These pick from them."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

Row = TypeVar("Row", bound=Mapping[str, object])


def where(rows: Iterable[Row], **values: object) -> list[Row]:
    return [row for row in rows if all(row.get(key) == value for key, value in values.items())]


def column(rows: Iterable[Mapping[str, object]], key: str) -> np.ndarray:
    """NaN where a row has no such number."""
    return np.array([row.get(key) for row in rows], dtype=float)


def distinct(rows: Iterable[Mapping[str, object]], key: str) -> list[Any]:
    """The values in one column, in the order in which they first appear."""
    return list(dict.fromkeys(row[key] for row in rows))
