"""A study's numbers are named tables, each a list of rows. These pick from them."""

from typing import Any

import numpy as np

Rows = list[dict[str, Any]]
Tables = dict[str, Rows]


def where(rows: Rows, **values: object) -> Rows:
    return [row for row in rows if all(row.get(key) == value for key, value in values.items())]


def column(rows: Rows, key: str) -> np.ndarray:
    """NaN where a row has no such number."""
    return np.array([row.get(key) for row in rows], dtype=float)


def distinct(rows: Rows, key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))
