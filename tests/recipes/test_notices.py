import pickle

import pytest

from scatter.collision import validity
from scatter.errors import AccuracyWarning
from scatter.recipes.recipe import load_recipe


def test_doubts_about_files_stay_with_the_recipe_and_out_of_its_content(tmp_path):
    (tmp_path / "far.xyz").write_text("H 0 0 0\nH 0 0 1.4")
    text = 'name = "café"\nprojectile = "H+"\ntarget = "far.xyz"\ncollision.energy = "1 keV/u"'
    (tmp_path / "mine.toml").write_text(text, encoding="cp1252")
    recipe = load_recipe(tmp_path / "mine.toml")
    code_page, bond = recipe.warnings
    assert "mine.toml is not UTF-8" in code_page and "far.xyz has no plausible bond" in bond
    assert recipe.changed({"collision.energy": "2 keV/u"}).warnings == recipe.warnings
    assert pickle.loads(pickle.dumps(recipe)).warnings == recipe.warnings
    assert load_recipe(recipe.resolved()) == recipe
    with pytest.warns(AccuracyWarning) as caught:
        validity.check_energy(recipe)
    assert {str(each.message) for each in caught} >= set(recipe.warnings)
