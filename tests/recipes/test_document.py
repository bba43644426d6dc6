import json

import pytest

from scatter.errors import InputError
from scatter.recipes.recipe import load_recipe, starts_in_ground_state


def test_a_stored_recipe_loads_from_json(tmp_path):
    recipe = load_recipe({"projectile": "He2+", "target": "H(2p)", "sweep": {"energies": "1 to 9 keV/u in 3"}})
    for name, document in {
        "recipe.json": recipe.resolved(),
        "job": {"kind": "sweep", "recipe": recipe.resolved()},
    }.items():
        (tmp_path / name).write_text(json.dumps(document))
        assert load_recipe(tmp_path / name) == recipe
    assert type(recipe).model_validate(recipe.model_dump()) == recipe


@pytest.mark.parametrize(
    ("text", "cause"),
    {
        '{"target": "H",}': "not valid JSON",
        '{"target": "H", "target": "He"}': "given twice",
        "[1]": "no recipe",
    }.items(),
)
def test_faulty_json_is_refused(tmp_path, text, cause):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_recipe(tmp_path / "a.json")


def test_which_fragments_start_in_their_ground_state():
    ground = ["He", "O2", "H(1s)", {"species": "(CO)2+", "spin": "triplet"}]
    excited = [
        "H(2s)",
        {"species": "H", "state": 1},
        {"species": "He", "spin": 2},
        {"species": "O2", "spin": 0},
        "(CO)2+",
    ]
    found = [
        starts_in_ground_state(load_recipe({"projectile": "H+", "target": each}).target) for each in ground + excited
    ]
    assert found == [True] * len(ground) + [False] * len(excited)
    with pytest.raises(InputError, match="already names a state"):
        load_recipe({"projectile": "H+", "target": {"species": "H(2s)", "state": 1}})


def test_a_recipe_prints_in_one_line():
    assert str(load_recipe("helium")) == "<Recipe helium: He on He, 6-31g, lennard-jones; see .resolved()>"
