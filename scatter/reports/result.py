"""What a finished run and a finished sweep both offer in Python."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from scatter.errors import InputError
from scatter.reports import figure_style, pages
from scatter.reports.document import Report, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reported(ABC):
    """A result that gives the figures and tables of its report, and shows itself in a notebook."""

    @abstractmethod
    def _report(self) -> Report:
        """Return the result's report."""

    def figure(self, name: str) -> Figure:
        """Draw one of the report's figures, in the current Matplotlib style.

        Args:
            name: The name of the figure's file, without its suffix, such as "norms" or "cross_sections".

        Returns:
            A new Matplotlib figure, to be changed, shown or saved.

        Raises:
            InputError: There is no such figure, or this result has nothing to show in it.
        """
        report = self._report()
        if name not in report.charts:
            raise InputError(f"There is no figure {name!r}. Choose one of {', '.join(report.charts)}.")
        with figure_style.styled():
            if (drawn := report.charts[name].draw(report.source)) is None:
                raise InputError(f"This result has no data for the figure {name!r}. Choose another.")
            return figure_style.finished(drawn)

    def table(self, name: str) -> list[dict[str, Any]]:
        """Give one of the report's tables, at full precision.

        Args:
            name: The table's name, such as "outcome" or "cross_sections".

        Returns:
            A dictionary for each row, as `pandas.DataFrame` takes them. It is empty if this result has no such rows.

        Raises:
            InputError: There is no such table.
        """
        if name not in (tables := self._tables()):
            raise InputError(f"There is no table {name!r}. Choose one of {', '.join(tables)}.")
        return [deepcopy(dict(row)) for row in tables[name]]

    def _tables(self) -> dict[str, Rows]:
        """Return the rows of each table, by its name."""
        report = self._report()
        return {name: table.rows(report.source) for name, table in report.tables.items()}

    def __repr__(self) -> str:
        report, folder = self._report(), getattr(self, "folder", None)
        return f"<{type(self).__name__}: {report.title}; {f'in {folder}' if folder else 'not saved'}>"

    def _repr_html_(self) -> str:
        return pages.as_html(self._report(), {}, "notebook.html.jinja")
