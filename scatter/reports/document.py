"""What a report consists of. The terminal, report.html and the Python objects all show these same parts."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from scatter.reports.words import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[Mapping[str, Any]]
#: A column shows the value under a key of each row, or what a function makes of the row.
Column = str | Callable[[Any], object]


@dataclass(frozen=True)
class Table:
    """A table of a report.

    Attributes:
        name: What `.table` takes.
        rows: Gives the rows at full precision, from the report's source.
        columns: Each heading with its column. A column that is empty in every row is left out.
        note: What a reader must know to read the table. It is printed with it everywhere.
        remark: The key of a row's own remark, which the terminal prints as a footnote.
    """

    name: str
    rows: Callable[[Any], Rows]
    columns: Mapping[str, Column]
    note: str = ""
    remark: str = ""

    def cells(self, rows: Rows) -> dict[str, list[object]]:
        """Return the text of each column that is not empty, by its heading."""
        values = {
            heading: [row.get(column) if isinstance(column, str) else column(row) for row in rows]
            for heading, column in self.columns.items()
        }
        return {key: list(map(number, own)) for key, own in values.items() if any(v is not None for v in own)}

    def remarks(self, rows: Rows) -> list[str]:
        """Return each row's remark, which may be empty."""
        return [row.get(self.remark) or "" for row in rows]


@dataclass(frozen=True)
class Chart:
    """A figure of a report.

    Attributes:
        name: What `.figure` takes, and the name of its files.
        draw: Makes the figure from the report's source, by `new_figure`. It gives None if there is nothing to show.
    """

    name: str
    draw: Callable[[Any], Figure | None]


@dataclass(frozen=True)
class Section:
    """A titled part of a report. It is left out if it has neither rows nor a figure.

    Attributes:
        title: Its heading.
        explanation: What it shows, for a reader from either field.
        table: Its table, if it has one.
        chart: Its figure, if it has one.
        brief: Whether the terminal prints the table even without `--details`.
        folded: Whether report.html hides it until its title is clicked.
    """

    title: str
    explanation: str
    table: Table | None = None
    chart: Chart | None = None
    _: KW_ONLY
    brief: bool = False
    folded: bool = False


class Finding(NamedTuple):
    """A result in a sentence or two, under a `label` of a word or two."""

    label: str
    text: str


@dataclass(frozen=True, eq=False)
class Report:
    """All that is said of one job.

    Attributes:
        title: The collision, in a line.
        findings: The results that a reader should have after thirty seconds.
        warnings: The job's warnings.
        sections: Its tables and figures.
        source: What the sections make their rows and figures from.
        methods: Paragraphs on how the results were computed, as a paper would have them.
        command: The command that repeats the job from the `recipes`.
        recipes: The resolved recipes, by the names of their files.
        versions: The versions of scatter and its libraries that computed the results, where they were stored.
    """

    title: str
    findings: Sequence[Finding]
    warnings: Sequence[str]
    sections: Sequence[Section]
    source: Any
    methods: Sequence[str] = ()
    command: str = ""
    recipes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def tables(self) -> dict[str, Table]:
        return {each.table.name: each.table for each in self.sections if each.table}

    @property
    def charts(self) -> dict[str, Chart]:
        return {each.chart.name: each.chart for each in self.sections if each.chart}

    def rows(self, section: Section) -> Rows:
        """Return the rows of a section's table, or none if it has no table."""
        return section.table.rows(self.source) if section.table else []
