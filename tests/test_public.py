"""What each release offered is still there. Additions pass; a removal or a change fails.

Each fixtures/release_*/public.json is what `public_surface` found in that release. It is never regenerated.
"""

import json
from pathlib import Path

import pytest

from scatter.cli.main import app
from tests import public_surface

RELEASES = {
    path.parent.name.removeprefix("release_"): json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "fixtures").glob("release_*/public.json"))
}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def broken(released, current):
    """What was removed or changed, and new arguments that an old call would lack."""
    changes = {
        path: f"was {value}, is {current.get(path, 'gone')}"
        for path, value in released.items()
        # A required argument may gain a default.
        if path not in current or value not in (current[path], "required")
    }
    for path in current.keys() - released.keys():
        owner = path.partition("(")[0] if "(" in path else path.partition(" ")[0]
        if current[path] == "required" and owner in released:
            changes[path] = "is new and required"
    return changes


@each_release
def test_names_signatures_fields_and_methods(released):
    assert broken(released["names"], public_surface.names()) == {}


@each_release
def test_commands_and_flags(released):
    assert broken(released["commands"], public_surface.commands(app)) == {}


@each_release
def test_recipe_keys_and_their_defaults(released):
    assert broken(released["recipe keys"], public_surface.recipe_keys()) == {}


def test_the_keys_of_runs_and_sweeps(tmp_path):
    current = public_surface.summary_keys(tmp_path)
    for released in RELEASES.values():
        keys = {path: value for path, value in released["summary keys"].items() if not path.startswith("automatic")}
        assert broken(keys, current) == {}


@pytest.mark.parametrize(
    ("current", "passes"),
    [
        ({"f": "function", "f(a)": "required", "f(b)": "1", "f(c)": "None", "g": "function", "g(a)": "required"}, True),
        ({"f": "function", "f(a)": "0", "f(b)": "1"}, True),
        ({"f": "function", "f(a)": "required"}, False),
        ({"f": "function", "f(a)": "required", "f(b)": "2"}, False),
        ({"f": "function", "f(a)": "required", "f(b)": "1", "f(c)": "required"}, False),
    ],
)
def test_only_additions_pass(current, passes):
    assert (not broken({"f": "function", "f(a)": "required", "f(b)": "1"}, current)) == passes
