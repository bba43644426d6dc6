"""What the releases stored opens and resumes, and what they computed and chose has not moved."""

import csv
import json
import shutil
from itertools import takewhile
from pathlib import Path

import numpy as np
import pytest

import scatter
from scatter.collision.model import Model
from scatter.jobs.plan import plan_run
from scatter.jobs.plot import plot
from scatter.jobs.sweep.plan import asked_energies
from scatter.models.series import SweepModels
from scatter.reports import pages
from scatter.storage.files import as_json
from tests import public_surface
from tests.test_public import RELEASES, broken

FIXTURES = Path(__file__).parent / "fixtures"
SECOND = FIXTURES / "release_bd20249"
MODELS = json.loads((SECOND / "models.json").read_text())
SWEEPS = {
    "1cdf1de": (FIXTURES / "release_1cdf1de" / "recipe.toml", FIXTURES / "release_1cdf1de" / "sweep"),
    "automatic": (SECOND / "sweep.toml", SECOND / "sweep"),
    "active space": (SECOND / "active_space.toml", SECOND / "active_space"),
    "format 2": (FIXTURES / "format_2" / "sweep.toml", FIXTURES / "format_2" / "sweep"),
}


def rows(folder, name):
    return list(csv.DictReader((folder / name).read_text().splitlines()))


def assert_same_numbers(found, stored, rel):
    assert len(found) == len(stored)
    for ours, theirs in zip(found, stored, strict=True):
        for key, value in theirs.items():
            assert ours[key] == (pytest.approx(value, rel=rel, abs=1e-24) if isinstance(value, float) else value)


def pinned(model):
    """A model as models.json has it, with its bases by name."""
    found = as_json(model)
    assert (found.pop("electrons"), found.pop("basis_level")) == ("correlated", None)
    for role in ("projectile", "target"):
        found[role]["basis"] = getattr(model, role).basis.name
    return found


def recipe_of(job):
    return scatter.load_recipe({"projectile": job["projectile"], "target": job["target"]}, job["settings"])


def named(job):
    return " ".join([job["projectile"], job["target"], *map(str, job["settings"].values())])


@pytest.mark.parametrize("job", MODELS["runs"], ids=named)
def test_a_run_gets_the_model_of_the_release(job):
    assert pinned(Model.of(plan_run(recipe_of(job)).recipe)) == job["model"]


@pytest.mark.parametrize("job", MODELS["sweeps"], ids=named)
def test_a_sweep_under_the_first_rules_gets_the_models_of_the_release(job):
    models = SweepModels(recipe_of(job), version=1)
    ((speed, energy),) = asked_energies(models).items()
    levels = list(models.levels(speed, energy))
    assert [pinned(each.model) for each in takewhile(lambda each: each.affordable, levels)] == job["models"]
    assert levels[-1].sampled == len(job["sampled_orientations"])


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.draws
def test_a_stored_sweep_is_drawn_and_resumes_with_its_numbers_and_columns(name, tmp_path, monkeypatch):
    recipe, stored = SWEEPS[name]
    folder, released = shutil.copytree(stored, tmp_path / "old"), json.loads((stored / "summary.json").read_text())
    assert "cross_sections.png" in [path.name for path in plot(folder)]
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})
    # The second time it is a folder of today's format, and the shorter time limit must not cost it a level.
    for settings in ({}, {"sweep.time_limit": "0.01 s"}):
        summary = scatter.sweep(scatter.load_recipe(recipe, settings), folder, workers=1).summary
        assert summary["computed"] == 0
        for table in ("cross_sections", "state_cross_sections", "shell_cross_sections"):
            assert_same_numbers(summary[table], released.get(table, []), rel=1e-12)
    for path in stored.glob("*cross_sections.csv"):
        assert (folder / path.name).read_text().startswith(path.read_text().splitlines()[0])
    if name == "automatic":
        keys = {path: True for path in RELEASES["bd20249"]["summary keys"] if path.startswith("automatic")}
        assert keys and broken(keys, public_surface.keys("automatic sweep", summary)) == {}
        assert list(rows(folder, "ladder.csv")[0]) == list(rows(stored, "ladder.csv")[0])


def test_another_energy_leaves_a_stored_series_as_it_is(tmp_path):
    folder = shutil.copytree(SECOND / "sweep", tmp_path / "old")
    settings = {"sweep.energies": "9 keV/u", "sweep.time_limit": "0.01 s", "sweep.tolerance": 0.5}
    summary = scatter.sweep(scatter.load_recipe(SECOND / "sweep.toml", settings), folder, workers=1).summary
    released = json.loads((SECOND / "sweep" / "summary.json").read_text())["cross_sections"]
    assert_same_numbers([row for row in summary["cross_sections"] if row["energy_kev_per_u"] == 10], released, 1e-12)


@pytest.mark.parametrize("name", ["automatic", "active space"])
def test_a_sweep_computed_afresh_gives_the_numbers_of_the_release(name, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})
    recipe, stored = SWEEPS[name]
    released = json.loads((stored / "summary.json").read_text())
    assert_same_numbers(
        scatter.sweep(recipe, tmp_path, workers=1).summary["cross_sections"], released["cross_sections"], 1e-4
    )


@pytest.mark.draws
def test_the_stored_run_is_drawn_and_repeats_in_its_own_folder(tmp_path):
    folder = shutil.copytree(SECOND / "run", tmp_path / "old")
    released = scatter.load_run(folder)
    assert len(plot(folder)) == 5
    run = scatter.run(SECOND / "run.toml", folder)
    assert abs(np.vdot(run.arrays["states/final"], released.arrays["states/final"])) == pytest.approx(1, abs=1e-9)
    assert run.summary["outcome"]["totals"] == pytest.approx(released.summary["outcome"]["totals"], abs=1e-7)
    for frame, norms in released.summary["norms"].items():
        assert run.summary["norms"][frame] == pytest.approx(norms, rel=1e-6)
    for ours, theirs in zip(run.summary["simulations"], released.summary["simulations"], strict=True):
        assert (ours["steps"], ours["error"]) == pytest.approx((theirs["steps"], theirs["error"]), rel=1e-4)
