"""The manual's examples run: each page's blocks in order, in one empty folder."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

import scatter
import scatter.costs
from scatter.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
# `python` and `sh` blocks run, and a block marked title="name" is saved as that file.
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def examples(page):
    return [
        block for block in BLOCK.findall(page.read_text(encoding="utf-8")) if block[0] in ("python", "sh") or block[1]
    ]


def commands(text):
    """The `scatter` commands of a block. For `make` they are those that it would run, since its set-up is done."""
    for line in text.replace("\\\n", "").splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "make":
            listed = subprocess.check_output([*words, "--dry-run"], cwd=ROOT, text=True).splitlines()
            yield from (shlex.split(each.partition("bin/")[2]) for each in listed if "bin/scatter " in each)
        else:
            yield words


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The tests already keep every core busy, so more workers would only add their imports.
    monkeypatch.setattr("scatter.jobs.workers.local_cores", lambda: 1)
    monkeypatch.setattr("scatter.jobs.processes.prepare_workers", lambda _: None)
    names = {}
    for language, title, text in examples(page):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for command in commands(text):
                assert command[0] == "scatter"
                app(command[1:], prog_name="scatter", standalone_mode=False)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text(encoding="utf-8")
    assert not [link for link in re.findall(r"\]\((?!https?:)([^)#]+)", text) if not (page.parent / link).exists()]
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert not [name for name in re.findall(r"\b(test_\w+)\b(?!\.py)", text) if f"def {name}(" not in sources]


def test_the_readmes_make_helium_is_among_the_commands_that_run():
    assert list(commands(examples(ROOT / "README.md")[1][2])) == [["scatter", "run", "helium"]]


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "reference" / "api.rst").read_text(encoding="utf-8")
    shown = re.findall(r"^\.\. auto(?:class|function|exception):: (?:[\w.]+\.)?(\w+)", manual, re.MULTILINE)
    assert sorted(shown) == sorted([*scatter.__all__, *scatter.costs.__all__])
