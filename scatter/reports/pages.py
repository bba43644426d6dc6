"""A report's files: its figures, and one HTML page that needs no other file."""

from __future__ import annotations

import json
import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scatter.errors import InputError
from scatter.reports import figure_style, terms
from scatter.reports.document import Chart, Report, Section
from scatter.reports.words import number

if TYPE_CHECKING:
    from jinja2 import Environment

PAGE = "report.html"
FORMATS = ("png", "pdf", "svg")
#: A page shows this many rows of a table, and names the file that has them all.
_MOST_ROWS = 400
#: Applies a function to each figure, as `map` does, but perhaps in other processes.
Spread = Callable[[Any, Any], Iterable[Any]]


def figure_formats(given: str | Iterable[str]) -> tuple[str, ...]:
    """Read the formats that a user asks for, as a list or as `png,pdf`. `none` asks for no figures."""
    words = re.findall(r"[^,;\s]+", given) if isinstance(given, str) else list(given)
    formats = tuple(dict.fromkeys(str(word).lower().lstrip(".") for word in words))
    if formats == ("none",):
        return ()
    if unknown := [each for each in formats if each not in FORMATS]:
        raise InputError(f"--figures cannot be {unknown[0]!r}. Give any of {','.join(FORMATS)}, or none alone.")
    return formats


def file_names(sections: Iterable[Section]) -> tuple[str, ...]:
    """List every file that a report of these `sections` may write."""
    return PAGE, *(f"{each.chart.name}.{suffix}" for each in sections if each.chart for suffix in FORMATS)


def write_report(report: Report, folder: Path, formats: Sequence[str], spread: Spread = map) -> None:
    """Write each figure in these `formats`, and the page. With no format, the page has no figures either."""
    images = draw_figures(report, folder, formats, spread) if formats else {}
    (folder / PAGE).write_text(as_html(report, images), encoding="utf-8")


def draw_figures(report: Report, folder: Path, formats: Sequence[str], spread: Spread = map) -> dict[str, bytes]:
    """Write each of a report's figures in these `formats`, and return them as PNG by their names."""
    images = spread(partial(_draw, report.source, folder, formats), list(report.charts.values()))
    return {name: image for name, image in zip(report.charts, images, strict=True) if image}


def _draw(source: object, folder: Path, formats: Sequence[str], chart: Chart) -> bytes | None:
    with figure_style.styled():
        if (drawn := chart.draw(source)) is None:
            return None
        figure_style.fit_margins(drawn)
        return figure_style.save(drawn, folder / chart.name, formats)


def as_html(report: Report, images: Mapping[str, bytes], template: str = "report.html.jinja") -> str:
    """Write a report as HTML, with the PNG `images` inside it."""
    return environment().get_template(template).render(report=report, images=images, terms=terms, MOST_ROWS=_MOST_ROWS)


def environment(*folders: Path, escaped: bool = True) -> Environment:
    """Return Jinja's environment for the shared templates and those in `folders`. It escapes HTML unless told not."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    made = Environment(
        loader=FileSystemLoader([*folders, Path(__file__).parent / "templates"]),
        autoescape=escaped,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    made.filters |= {"number": number, "paragraphs": _paragraphs, "toml": as_toml, "embedded": embedded}
    return made


def embedded(image: bytes) -> str:
    """Return the address under which a page holds a PNG image."""
    return f"data:image/png;base64,{b64encode(image).decode()}"


def as_toml(recipe: Mapping[str, Any]) -> str:
    """Write a resolved recipe as a recipe file."""
    tables = {name: value for name, value in recipe.items() if isinstance(value, Mapping)}
    lines = _entries({key: value for key, value in recipe.items() if key not in tables})
    for name, table in tables.items():
        lines += ["", f"[{name}]", *_entries(table)]
    return "\n".join(lines)


def _entries(table: Mapping[str, Any]) -> list[str]:
    keys = {key: key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key) for key in table}
    return [f"{keys[key]} = {_value(value)}" for key, value in table.items() if value is not None]


def _value(value: object) -> str:
    """Write a TOML value. Text, numbers and truth values are spelt as in JSON."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _paragraphs(text: str) -> list[str]:
    """Split text at its blank lines, with each part on one line. Text that was escaped stays marked as such."""
    return [type(text)(" ".join(part.split())) for part in re.split(r"\n\s*\n", text) if part.strip()]
