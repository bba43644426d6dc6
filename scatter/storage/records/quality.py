"""How far a row of results can be trusted."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

#: A value is rough once its uncertainty passes the first of these shares of it, and unreliable at the second.
ROUGH_SHARE, UNRELIABLE_SHARE = 0.15, 0.5


class Quality(StrEnum):
    """The grades, from the best to the worst."""

    #: The stated uncertainty is small and includes the error of the basis, and the model is within its range.
    GOOD = "good"
    #: The value is a guide, and may be off by more than its stated uncertainty.
    ROUGH = "rough"
    #: The value may be off by a factor of two or more, and should not be quoted.
    UNRELIABLE = "unreliable"


class Grade(NamedTuple):
    """A `quality`, and the `reason` for it as a clause."""

    quality: Quality
    reason: str


def graded(value: float, uncertainty: float, others: Iterable[Grade] = ()) -> dict[str, str]:
    """Return a row's `quality` and `reason`: the worst of its own uncertainty's grade and the `others`."""
    grades = list(others)
    if uncertainty >= abs(value) > 0:
        grades.append(Grade(Quality.UNRELIABLE, "the uncertainty is larger than the value"))
    elif uncertainty > ROUGH_SHARE * abs(value) > 0:
        quality = Quality.UNRELIABLE if uncertainty > UNRELIABLE_SHARE * abs(value) else Quality.ROUGH
        grades.append(Grade(quality, f"the uncertainty is {uncertainty / abs(value):.0%} of the value"))
    worst = max((each.quality for each in grades), key=list(Quality).index, default=Quality.GOOD)
    reasons = dict.fromkeys(part for each in grades if each.quality is worst for part in each.reason.split("; "))
    return {"quality": worst.value, "reason": "; ".join(reasons)}


def grade_of(row: Mapping[str, Any]) -> Grade:
    """Return the grade of a stored row. The releases graded none."""
    if "quality" not in row:
        return Grade(Quality.ROUGH, "an earlier version stored it without a grade, which repeating the sweep adds")
    return Grade(Quality(row["quality"]), row["reason"])


def uncertainty_of(row: Mapping[str, Any]) -> float:
    """Return the whole uncertainty of a stored cross section, in cm²."""
    return row.get("uncertainty_cm2", row["error_cm2"] + row.get("basis_error_cm2", 0.0))
