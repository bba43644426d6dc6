"""A study's files: its figures, the tables behind them, and its findings as HTML, Markdown or plain text."""

import json
import re
from base64 import b64encode
from collections.abc import Callable
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from scatter.reports.figure_style import FRAME_NAMES, path_name, three_digits
from scatter.reports.rows import where
from scatter.reports.study.figures import FIGURES
from scatter.reports.study.findings import CLOCKS, Findings, saturated
from scatter.reports.study.rankings import MEASURES, method_label
from scatter.storage.files import write_records
from scatter.storage.records.study import StudySummary, Tables, named_tables

FILES = (
    "report.html",
    *(f"{figure.name}.{suffix}" for figure in FIGURES for suffix in ("png", "pdf")),
    *(f"{name}.csv" for name in Tables.__annotations__),
)


def write_study(summary: StudySummary, folder: Path) -> None:
    """Write the CSV files, the figures, and a report.html that needs neither."""
    tables = named_tables(summary["tables"])
    for name in Tables.__annotations__.keys() & tables.keys():
        write_records(folder / f"{name}.csv", tables[name])
    for figure in FIGURES:
        if figure.table in tables:
            figure.draw(summary, folder / figure.name)

    def embedded(name: str) -> str:
        return f"data:image/png;base64,{b64encode((folder / f'{name}.png').read_bytes()).decode()}"

    (folder / "report.html").write_text(_render("report.html.jinja", summary, embedded), encoding="utf-8")


def as_markdown(summary: StudySummary, address: Callable[[str], str]) -> str:
    """The findings for a page of the manual. `address` says where the figure of each name is."""
    return re.sub(r"\n{3,}", "\n\n", _render("page.md.jinja", summary, address, escaped=False)).strip()


def headline(summary: StudySummary) -> str:
    """The main findings, for a terminal."""
    return _render("headline.txt.jinja", summary, str, escaped=False).strip()


def _render(template: str, summary: StudySummary, address: Callable[[str], str], escaped: bool = True) -> str:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=escaped,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "number": _number,
        "paragraphs": _paragraphs,
        "where": where,
        "saturated": saturated,
        "frame": lambda name: FRAME_NAMES.get(name, name),
        "method": method_label,
        "path": path_name,
        "json": lambda value: json.dumps(value, indent=1, ensure_ascii=False),
    }
    environment.globals |= {"study": summary, "tables": summary["tables"], "found": Findings(summary)}
    environment.globals |= {"address": address, "MEASURES": MEASURES, "CLOCKS": CLOCKS}
    return environment.get_template(template).render()


def _number(value: object) -> object:
    """Three digits, but counts below ten million in full. Text is left as it is."""
    if value is None:
        return "–"
    if not isinstance(value, int | float):
        return value
    if isinstance(value, int) and abs(value) < 10**7:
        return f"{value:,}"
    return three_digits(value)


def _paragraphs(text: str) -> list[str]:
    """What stands between blank lines, each on one line. Text that was escaped stays marked as such."""
    return [type(text)(" ".join(part.split())) for part in re.split(r"\n\s*\n", text) if part.strip()]
