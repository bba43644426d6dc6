"""Putting measured tables and figures into the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parent.parent
FIGURES = ROOT / "figures"


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def rewrite(page: str, name: str, text: str) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- end -->` in docs/`page`, and print it."""
    path = ROOT / "docs" / page
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    changed, count = pattern.subn(lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text(encoding="utf-8"))
    if count != 1:
        raise LookupError(f"{path} has {count} blocks named {name}.")
    path.write_text(changed, encoding="utf-8")
    print(text, end="\n\n", flush=True)


def shrink(path: Path, target: Path | None = None) -> None:
    """Save a figure with a palette of 256 colours, which makes it about a third of its size."""
    with Image.open(path) as image:
        reduced = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    reduced.save(target or path, optimize=True)
