"""A study's files: its figures, the tables behind them, and its findings as HTML or Markdown."""

import re
from collections.abc import Callable
from pathlib import Path

from scatter.reports import pages
from scatter.reports.ranking import MEASURES
from scatter.reports.rows import where, write_table
from scatter.reports.study.figures import FIGURES
from scatter.reports.study.findings import CLOCKS, Findings, saturated
from scatter.reports.study.headline import headline
from scatter.reports.words import FRAME_NAMES, method_label, path_name
from scatter.storage.records.study import StudySummary, Tables, named_tables

FILES = (
    pages.PAGE,
    *(f"{figure.name}.{suffix}" for figure in FIGURES for suffix in ("png", "pdf")),
    *(f"{name}.csv" for name in Tables.__annotations__),
)


def write_study(summary: StudySummary, folder: Path) -> None:
    """Write the CSV files, the figures, and a report.html that needs neither."""
    tables = named_tables(summary["tables"])
    for name in Tables.__annotations__.keys() & tables.keys():
        write_table(folder / f"{name}.csv", tables[name])
    for figure in FIGURES:
        if figure.table in tables:
            figure.draw(summary, folder / figure.name)

    def embedded(name: str) -> str:
        return pages.embedded((folder / f"{name}.png").read_bytes())

    (folder / pages.PAGE).write_text(_render("study.html.jinja", summary, embedded), encoding="utf-8")


def as_markdown(summary: StudySummary, address: Callable[[str], str]) -> str:
    """Write the findings for a page of the manual. `address` says where the figure of each name is."""
    return re.sub(r"\n{3,}", "\n\n", _render("page.md.jinja", summary, address, escaped=False)).strip()


def notebook_html(summary: StudySummary) -> str:
    """Write the main findings for a notebook."""
    return pages.as_html(headline(summary), {}, "notebook.html.jinja")


def _render(template: str, summary: StudySummary, address: Callable[[str], str], escaped: bool = True) -> str:
    environment = pages.environment(Path(__file__).parent / "templates", escaped=escaped)
    environment.filters |= {
        "where": where,
        "saturated": saturated,
        "frame": lambda name: FRAME_NAMES.get(name, name),
        "method": method_label,
        "path": path_name,
    }
    environment.globals |= {"study": summary, "tables": summary["tables"], "found": Findings(summary)}
    environment.globals |= {"headline": headline(summary), "address": address, "MEASURES": MEASURES, "CLOCKS": CLOCKS}
    return environment.get_template(template).render()
