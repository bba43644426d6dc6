"""The tables of docs/explanation/validation.md, from the values that have been computed."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from benchmarks import validation_figures, validation_values
from benchmarks.pages import rewrite, table
from benchmarks.validation_cases import CASES, CORRELATED, INDEPENDENT
from benchmarks.validation_values import Value, values

_PAGE = "explanation/validation.md"


def _counts(found: Sequence[Value]) -> list[str]:
    met = [not value.is_missed for value in found if value.aim]
    return [f"{sum(each)} of {len(each)}" if each else "–" for each in (met, [value.reaches for value in found])]


def _overview(found: Sequence[Value]) -> Iterator[list[str]]:
    groups = {
        "correlated, one electron": lambda case: case.electrons == CORRELATED and case.target == "H",
        "correlated, several electrons": lambda case: case.electrons == CORRELATED and case.target != "H",
        "independent, pairs that were in view": lambda case: case.electrons == INDEPENDENT and not case.unseen,
        "independent, pairs that were not": lambda case: case.unseen,
    }
    for name, belongs in groups.items():
        own = [value for value in found if belongs(value.case)]
        yield [name, ", ".join(dict.fromkeys(value.case.title for value in own)), *_counts(own)]


def _away(ratio: float) -> str:
    return f"{ratio:.1f} times" if ratio >= 2 else re.sub("^-", "−", f"{ratio - 1:+.0%}")


def _misses(found: Sequence[Value]) -> Iterator[list[str]]:
    missed = (value for value in found if value.is_missed)
    for (case, quantity, aim), own in groupby(missed, lambda value: (value.case, value.quantity, value.aim)):
        cells = ", ".join(f"{_away(value.ratio)} at {value.energy:.3g}" for value in own)
        yield [case.title, case.electrons, str(quantity), f"{aim:.0%}", cells]


def write() -> None:
    validation_values.write(validation_values.stored())
    found = [value for case in CASES for value in values(case)]
    columns = ["electrons", "pairs", "aims met", "error bars that reach the published range"]
    rewrite(_PAGE, "overview", table(columns, _overview(found)))
    columns = ["pair", "electrons", "process", "aim", "ours against the nearest published value, at keV/u"]
    rewrite(_PAGE, "misses", table(columns, _misses(found)))
    validation_figures.draw(found)
