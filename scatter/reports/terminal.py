"""A report as plain text for a terminal."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from scatter.reports.document import Report, Rows, Table

#: Lines of prose are hard to read if they are longer than this.
WIDTH = 120


def as_text(report: Report, details: bool = False, width: int = WIDTH) -> str:
    """Write a report's title, its findings and its brief tables, or with `details` every table. Warnings are apart."""
    indent = max((len(label) for label, _ in report.findings), default=0) + 2
    lines = [wrapped(report.title, width), *[""] * bool(report.findings)]
    lines += [wrapped(text, width, label.ljust(indent)) for label, text in report.findings]
    for section in report.sections:
        if section.table and (details or section.brief) and (rows := report.rows(section)):
            lines += ["", *[section.title] * details, *_table_lines(section.table, rows, width)]
    return "\n".join(lines)


def wrapped(text: str, width: int, lead: str = "") -> str:
    """Break `text` into lines that hang after a `lead`. Names and flags stay whole."""
    wrapper = textwrap.TextWrapper(width, lead, " " * len(lead), break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(printable(text))


def printable(text: str) -> str:
    """Replace the control characters in a user's text, which a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def aligned(columns: Mapping[str, Sequence[object]]) -> Iterator[str]:
    """Yield the headings and then each row, with the `columns` padded to their widths."""
    texts = [[printable(str(cell)) for cell in (heading, *cells)] for heading, cells in columns.items()]
    widths = [max(map(len, column)) for column in texts]
    for row in zip(*texts, strict=True):
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _table_lines(table: Table, rows: Rows, width: int) -> Iterator[str]:
    columns = table.cells(rows)
    # Rows share most clauses of their remarks, so each clause is one footnote.
    remarks = [remark.split("; ") if remark else [] for remark in table.remarks(rows)]
    marks = {text: index for index, text in enumerate(dict.fromkeys(chain(*remarks)), start=1)}
    if marks:
        columns["notes"] = [", ".join(map(str, sorted({marks[text] for text in own}))) for own in remarks]
    yield from aligned(columns)
    yield from (wrapped(text, width, f"Note {mark}: ") for text, mark in marks.items())
    if table.note:
        yield wrapped(table.note, width)
