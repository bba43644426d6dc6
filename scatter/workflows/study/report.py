"""A study's files: its figures, the tables behind them, and one self-contained HTML report."""

import json
import re
from base64 import b64encode
from html import escape
from pathlib import Path
from typing import Any

from scatter.storage.files import write_records
from scatter.workflows.rows import Rows, where
from scatter.workflows.study import findings
from scatter.workflows.study.figures import FIGURES

_TABLES = (
    "paper_figure paper_agreement paths path_ends potential norms gains clock costs predictions sampling dyson "
    "product window scans pairs"
)
FILES = (
    "report.html",
    *(f"{name}.{suffix}" for name, _, _ in FIGURES for suffix in ("png", "pdf")),
    *(f"{name}.csv" for name in _TABLES.split()),
)
# Each section's heading, the table that it needs, its figure, and its text.
_SECTIONS = (
    ("The paper's Figure 1", "paper_agreement", "paper_figure", findings.paper),
    ("The nuclei's path", "path_ends", "paths", findings.paths),
    ("The He-He potential", "potential", "potential", findings.potential),
    ("The norm in each frame", "gains", "norms", findings.norms),
    ("Table 1 in numbers", "costs", "costs", findings.costs),
    ("Measured errors", "predictions", "errors", findings.errors),
    ("What the gain depends on", "scans", "scans", findings.scans),
    ("Does rescaling help product formulas?", "product", "product", findings.product),
    ("Other pairs", "pairs", "", findings.pairs),
)
_COST_COLUMNS = {
    "frame": "frame",
    "method": "method",
    "model": "model",
    "scaling": "norm",
    "label": "label",
    "steps": "steps",
    "queries": "queries",
    "frame_calls": "frame calls",
    "two_qubit_gates": "two-qubit",
    "t_gates": "T",
    "ancillas": "ancillas",
    "total_gates": "total gates",
    "gate_scaling": "Table 1's scaling",
}
_PAIR_COLUMNS = {
    "recipe": "recipe",
    "pair": "pair",
    "energy_kev_per_u": "keV/u",
    "qubits": "qubits",
    "gain_lab": "gain, lab [run]",
    "gain_interaction": "interaction [run]",
    "gain_coulomb": "Coulomb [run]",
    "window_gain_coulomb": "against the window [bound]",
    "cheapest": "cheapest",
    "total_gates": "its gates [bound]",
}
_STYLE = """
body { font: 16px/1.55 Georgia, serif; color: #1a1a1a; background: #fff; }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1, h2, table, small, summary { font-family: system-ui, sans-serif }
h2 { margin-top: 2.4rem; font-size: 1.2rem }
img { max-width: 100% }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: .78rem; margin: 1rem 0 }
th, td { padding: .15rem .4rem; text-align: left; border-bottom: 1px solid #ddd }
td { white-space: nowrap }
small { font-size: .65rem; padding: 0 .3em; border-radius: .3em; font-weight: normal }
.run { background: #cdeee3 } .predicted { background: #fbe9c2 } .bound { background: #d6e8f5 }
pre { font-size: .75rem; white-space: pre-wrap }
"""


def write_study(summary: dict[str, Any], folder: Path) -> None:
    tables = summary["tables"]
    for name in _TABLES.split():
        if name in tables:
            write_records(folder / f"{name}.csv", tables[name])
    for name, needed, draw in FIGURES:
        if needed in tables:
            draw(tables, summary, folder / name)
    (folder / "report.html").write_text(_page(summary, folder), encoding="utf-8")


def _text(text: str) -> str:
    return re.sub(r" ?\[(run|predicted|bound)\]", r'&nbsp;<small class="\1">\1</small>', escape(text))


def _table(rows: Rows, columns: dict[str, str]) -> str:
    def cell(value: object) -> str:
        large = isinstance(value, float) or (isinstance(value, int) and value > 9999)
        return "–" if value is None else escape(f"{value:.3g}" if large else str(value))

    head = "".join(f"<th>{_text(name)}</th>" for name in columns.values())
    body = "".join(f"<tr>{''.join(f'<td>{cell(row[key])}</td>' for key in columns)}</tr>" for row in rows)
    return f'<div class="wide"><table><tr>{head}</tr>{body}</table></div>'


def _page(summary: dict[str, Any], folder: Path) -> str:
    tables, title = summary["tables"], escape(f"What L1-norm scaling gains: {summary['name']}")
    setting = (
        f"{summary['pair'][0]} meets {summary['pair'][1]} on the {findings.path_name(summary['trajectory'])} path. "
        "The algorithms are those of Berry, Childs, Su, Wang and Wiebe, Quantum 4, 254 (2020). A result is marked "
        "[run] if it was computed or sampled directly, [predicted] if it comes from qDRIFT's asymptotic error on the "
        "exact state, and [bound] if it is a theorem's guarantee, or a ratio of two."
    )
    if summary["quick"]:
        setting += " This is the quick form of the study, with short runs and coarse scans."
    parts = [f"<h1>{title}</h1>", f"<p>{_text(setting)}</p>", "<h2>Findings</h2><ul>"]
    parts += [*(f"<li>{_text(sentence)}</li>" for sentence in findings.headline(summary)), "</ul>"]
    parts += [f"<p><b>Warning.</b> {escape(message)}</p>" for message in summary["warnings"]]
    for heading, needed, picture, write in _SECTIONS:
        if needed not in tables:
            continue
        parts += [
            f"<h2>{escape(heading)}</h2>",
            *(f"<p>{_text(paragraph)}</p>" for paragraph in write(summary)),
        ]
        if picture:
            encoded = b64encode((folder / f"{picture}.png").read_bytes()).decode()
            parts.append(f'<img alt="{escape(heading)}" src="data:image/png;base64,{encoded}">')
        if needed == "costs":
            parts.append(f"<p>Every row, at a diamond-norm error of {summary['error']:g}:</p>")
            parts.append(_table(where(tables["costs"], error=summary["error"]), _COST_COLUMNS))
        if needed == "pairs":
            parts.append(_table(tables["pairs"], _PAIR_COLUMNS))
    if summary["not_computed"]:
        parts += ["<h2>Not computed</h2><ul>"]
        parts += [
            *(f"<li>{escape(row['experiment'])}: {escape(row['reason'])}</li>" for row in summary["not_computed"]),
            "</ul>",
        ]
    made = escape(", ".join(f"{name} {version}" for name, version in summary["versions"].items()))
    recipe = escape(json.dumps(summary["recipe"], indent=1, ensure_ascii=False))
    parts.append(
        f"<h2>Provenance</h2><p>Made with {made}.</p>"
        f"<details><summary>The "
        f"recipe</summary><pre>{recipe}</pre></details>"
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body>\n" + "\n".join(parts) + "\n</body></html>\n"
    )
