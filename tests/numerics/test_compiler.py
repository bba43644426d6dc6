"""The kernels' cache, on a tiny package that is upgraded between two imports."""

import importlib
import sys

import pytest

KERNEL = "from scatter.numerics.compiler import kernel\n"
FILES = {
    "__init__": "",
    "constants": "SIGN = 1",
    "derived": "from tiny.constants import SIGN\ndef doubled():\n    return 2 * SIGN",
    "callee": (
        f"{KERNEL}from tiny import derived\nFACTOR = derived.doubled()\n@kernel\ndef scaled(x):\n    return FACTOR * x"
    ),
    "unrelated": "def describe():\n    return 'old'",
    "caller": (
        f"{KERNEL}from .callee import scaled\nfrom tiny.unrelated import describe\n"
        "@kernel\ndef shifted(x):\n    return scaled(x) + 1\ndef report():\n    return describe()"
    ),
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "tiny").mkdir()
    for name, text in FILES.items():
        (tmp_path / "tiny" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return tmp_path / "tiny"


def call_afresh():
    """The caller's value at 10, and whether it came from the disk, as a new process would find them."""
    from scatter.numerics import compiler

    importlib.reload(compiler)
    try:
        shifted = importlib.import_module("tiny.caller").shifted
        return shifted(10), bool(shifted.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("callee", "FACTOR * x", "FACTOR - x", (-7, False)),
        ("constants", "1", "-1", (-19, False)),
        ("unrelated", "old", "new", (21, True)),
    ],
)
def test_a_kernel_is_compiled_again_just_when_what_it_holds_has_changed(package, file, old, new, expected):
    assert call_afresh() == (21, False)
    assert call_afresh() == (21, True)
    (package / f"{file}.py").write_text(FILES[file].replace(old, new))
    assert call_afresh() == expected


def test_a_kernel_without_a_source_file_still_runs():
    names = {"__name__": "typed_at_a_prompt"}
    exec(f"{KERNEL}@kernel\ndef twice(x):\n    return 2 * x", names)
    assert names["twice"](4) == 8
