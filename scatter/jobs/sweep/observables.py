"""The table of a sweep's observables. Each is a list of rows in its summary, and a CSV file of the same name."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from scatter.jobs.sweep import cross_sections
from scatter.jobs.sweep.point_task import Measure
from scatter.jobs.sweep.results import EnergyResult


@dataclass(frozen=True)
class Observable:
    """One row of the table.

    Attributes:
        name: The key in the summary, and the CSV file's name.
        columns: The CSV file's columns, after `energy_kev_per_u`.
        rows: Gives the rows of one finished energy, as by `EnergyResult.integrate`.
        measure: Gives the numbers that it needs of each point, if the probabilities are not enough. They are stored
            in the point's `measured`, under the observable's name. Workers must be able to import the function.
        series_columns: Further columns, which only a sweep with a convergence series has.
    """

    name: str
    columns: tuple[str, ...]
    rows: Callable[[EnergyResult], Iterable[Mapping[str, object]]]
    measure: Measure | None = None
    series_columns: tuple[str, ...] = ()


_VALUES, _BASIS_ERROR = ("sigma_cm2", "error_cm2"), ("basis_error_cm2",)
# fmt: off
_ROWS = (
    Observable("cross_sections", ("channel", *_VALUES), cross_sections.totals, series_columns=_BASIS_ERROR),
    Observable("state_cross_sections", ("channel", *_VALUES), cross_sections.states, series_columns=_BASIS_ERROR),
    Observable("shell_cross_sections", ("channel", "fragment", "n", "l", *_VALUES), cross_sections.shells,
               series_columns=_BASIS_ERROR),
)
# fmt: on

#: Every observable by its name.
OBSERVABLES = {row.name: row for row in _ROWS}


def measures() -> dict[str, Measure]:
    """Return what the observables measure at each point."""
    return {name: row.measure for name, row in OBSERVABLES.items() if row.measure}
