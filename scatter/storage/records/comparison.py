"""The shape of a comparison's summary.json. docs/reference/cli.md says what each key holds."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ComparedRun:
    """What a comparison keeps of one run.

    Attributes:
        row: Its row of comparison.csv.
        profiles: For each frame, the times and the values of λ(t).
        warnings: The run's own warnings.
        recipe: Its resolved recipe.
        versions: The versions of scatter and its libraries that computed it.
    """

    row: dict[str, int | float | str | None]
    profiles: dict[str, tuple[list[float], list[float]]]
    warnings: list[str]
    recipe: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True)
class Comparison:
    """The `runs` in the order in which they were named, with the counts of those `computed` and `resumed`."""

    format_version: int
    runs: list[ComparedRun]
    computed: int
    resumed: int
    warnings: list[str]
