"""What the first release offered is still there. Additions pass; a removal or a change fails.

fixtures/public_0.1.0.json is what `public_surface` found in that release. It is never regenerated.
"""

import json
from pathlib import Path

import pytest

from scatter.cli.main import app
from tests import public_surface

RELEASED = json.loads((Path(__file__).parent / "fixtures" / "public_0.1.0.json").read_text(encoding="utf-8"))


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


def test_names_signatures_fields_and_methods():
    assert broken(RELEASED["names"], public_surface.names()) == {}


def test_commands_and_flags():
    assert broken(RELEASED["commands"], public_surface.commands(app)) == {}


def test_recipe_keys_and_their_defaults():
    assert broken(RELEASED["recipe keys"], public_surface.recipe_keys()) == {}


def test_the_keys_of_runs_and_sweeps(tmp_path):
    assert broken(RELEASED["summary keys"], public_surface.summary_keys(tmp_path)) == {}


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
