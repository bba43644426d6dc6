"""Errors that are set for single methods."""

import pytest

from scatter.cli.options import recipe_of
from scatter.errors import InputError
from scatter.recipes.recipe import load_recipe

PAIR = {"projectile": "He2+", "target": "He"}
OWN = {"error": 0.02, "errors": {"qdrift": 0.1, "qdrift-lc": 1e-3}}


def errors(recipe):
    return [recipe.simulation.error_of(name) for name in ("qdrift", "qdrift-lc", "dyson")]


@pytest.mark.parametrize(
    "keys",
    [
        {"errors": {"qdrift-lc": 1e-3, "qdrift": 0.1}},
        {"errors": "QDRIFT = 10%; qdrift_lc=1e-3"},
        {"errors.qdrift": "0.1", "errors.qdrift-lc": 1e-3},
    ],
)
def test_every_spelling_gives_one_recipe_that_can_be_stored(keys):
    recipe = load_recipe(PAIR | {"simulation": {"error": 0.02, **keys}})
    assert errors(recipe) == [0.1, 1e-3, 0.02]
    assert recipe.resolved()["simulation"]["errors"] == OWN["errors"]
    assert load_recipe(recipe.resolved()).simulation == recipe.changed({}).simulation == recipe.simulation
    assert type(recipe).model_validate_json(recipe.model_dump_json()) == recipe
    assert hash(recipe.simulation) == hash(load_recipe(PAIR | {"simulation": OWN}).simulation)


def test_a_recipe_without_them_does_not_hold_the_key():
    assert "errors" not in load_recipe(PAIR | {"simulation": {"errors": {}}}).resolved()["simulation"]


def test_the_least_error_is_among_the_methods_that_run():
    recipe = load_recipe(PAIR | {"simulation": OWN})
    least = [recipe.changed({"simulation.methods": name}).simulation.least_error for name in ("qdrift", "qdrift-lc")]
    assert least == [0.02, 1e-3]


@pytest.mark.parametrize(
    ("flag", "expected"),
    [
        (None, [0.1, 1e-3, 0.02]),
        ("0.05", [0.05, 0.05, 0.05]),
        ("dyson=1e-4,qdrift=0.2", [0.2, 1e-3, 1e-4]),
        ("0.05, dyson=1e-4", [0.05, 0.05, 1e-4]),
    ],
)
def test_a_flag_overrides_all_errors_or_those_that_it_names(flag, expected, tmp_path):
    file = tmp_path / "pair.toml"
    file.write_text(
        'projectile = "He2+"\ntarget = "He"\n[simulation]\nerror = 0.02\nerrors = { qdrift = 0.1, qdrift-lc = 1e-3 }'
    )
    arguments = {"what": [str(file)], "error": flag, "basis": None, "qubits": None, "settings": None}
    assert errors(recipe_of(arguments)) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"qdrfit": 0.1}, "not known.*qdrift"),
        ({"qdrift": 2}, "qdrift: 2 is out of range"),
        ({"qdrift": "small"}, "qdrift: .*small"),
        ({"exact": 1e-3}, "exact takes no error"),
        ("qdrift", "Give each method its error"),
        ("qdrift=0.1, qdrift=0.2", "two errors"),
        (0.1, "qdrift=0.1"),
    ],
)
def test_bad_errors_are_refused(given, message):
    with pytest.raises(InputError, match=f"^simulation.errors: .*{message}"):
        load_recipe(PAIR | {"simulation": {"errors": given}})
