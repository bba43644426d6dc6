"""Checkpoints of an earlier revision: kept where nothing changed, and computed again where something did."""

import json
import shutil
from pathlib import Path

import pytest

import scatter
from scatter.jobs import corrections
from scatter.jobs.corrections import CORRECTIONS, Correction, Values, corrected_since
from scatter.reports import pages
from scatter.storage import checkpoints
from scatter.storage.folders import read_job
from tests.collisions import recipe

FIRST_RELEASE = Path(__file__).parent.parent / "fixtures" / "release_1cdf1de"


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})
    return Path(shutil.copytree(FIRST_RELEASE / "sweep", tmp_path / "old"))


def test_every_revision_says_what_it_changed():
    assert {row.revision for row in CORRECTIONS} == set(range(2, checkpoints.MODEL_REVISION + 1))


def test_the_releases_points_keep_their_probabilities_and_get_todays_gates(old, tmp_path, monkeypatch):
    released = json.loads((old / "summary.json").read_text())
    store = checkpoints.Checkpoints(old / "checkpoints", read_job(old).fingerprint)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "MODEL_REVISION", 1)
        for path in list(store.folder.iterdir()):
            record = store.load(path.stem).record
            store.save(path.stem, record | {"total_gates": dict.fromkeys(record["total_gates"], 1.0)})
    resumed = scatter.sweep(FIRST_RELEASE / "recipe.toml", old, workers=1).summary
    fresh = scatter.sweep(FIRST_RELEASE / "recipe.toml", tmp_path / "new", workers=1).summary
    assert resumed["computed"] == 0
    for ours, theirs in zip(resumed["cross_sections"], released["cross_sections"], strict=True):
        assert (ours["sigma_cm2"], ours["error_cm2"]) == pytest.approx(
            (theirs["sigma_cm2"], theirs["error_cm2"]), rel=1e-12, abs=0
        )
    assert resumed["total_gates"] == fresh["total_gates"] and resumed["warnings"] == fresh["warnings"]


def test_outdated_points_are_computed_again_once_and_that_is_said(old, monkeypatch):
    monkeypatch.setattr(corrections, "CORRECTIONS", (Correction(2, "the sign of D", Values.MODEL),))
    first, second = (scatter.sweep(FIRST_RELEASE / "recipe.toml", old, workers=1).summary for _ in range(2))
    assert (first["resumed"], second["computed"]) == (0, 0)
    assert [sum("corrects the sign of D" in text for text in each["warnings"]) for each in (first, second)] == [1, 0]


@pytest.mark.parametrize(
    ("target", "settings", "method", "outdated"),
    [
        ("H", {}, "exact", False),
        ("H", {}, "product2", False),
        ("H", {}, "uniform", True),
        ("H", {}, "dyson", True),
        ("Li", {"target.frozen_core": 1}, "exact", False),
        ("Li", {"target.frozen_core": 1, "collision.trajectory": "ehrenfest"}, "exact", False),
        ("OH", {"target.frozen_core": 1}, "exact", True),
        ("H2", {"target.active_orbitals": 2}, "exact", False),
        ("H2", {"collision.trajectory": "ehrenfest"}, "exact", False),
        ("H2", {"target.active_orbitals": 2, "collision.trajectory": "ehrenfest"}, "exact", True),
    ],
)
def test_which_of_the_releases_outcomes_are_outdated(target, settings, method, outdated):
    given = recipe("H+", target, extra=settings, energy="1 keV/u")
    assert bool(corrected_since(1, Values.of_method(method), given)) == outdated
    assert not corrected_since(checkpoints.MODEL_REVISION, Values.ALL, given)
