"""The table and the figure of a sweep's rate coefficients."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scatter.storage.files import write_records

FILES = ("rates.csv", "rates.png")


def write_rates(rows: Sequence[Mapping[str, Any]], title: str, folder: Path) -> None:
    write_records(folder / "rates.csv", rows)
