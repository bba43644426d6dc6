"""A method, a trajectory and an observable, each added from outside with one module and one row.

The modules and the rows are the examples in docs/architecture.md.
"""

import csv
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import scatter
from scatter.jobs.sweep.observables import OBSERVABLES
from scatter.methods.catalogue import METHODS
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.reports.rows import where

PAGE = (Path(__file__).parent.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
PAIR = {
    "projectile": "H+",
    "target": "H",
    "basis": "6-31g",
    "collision": {"energy": "5 keV/u", "impact_parameter": "2 bohr", "separation": "12 bohr"},
    "sweep": {"energies": "5 keV/u"},
}


@pytest.fixture
def add(tmp_path, monkeypatch):
    """Gives the function that imports one of the page's modules, and puts its `ROW` in a table."""

    def added(module, table):
        source = re.search(rf'```python title="{module}\.py"\n(.*?)```', PAGE, re.DOTALL)[1]
        (tmp_path / f"{module}.py").write_text(source, encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, module, raising=False)
        row = __import__(module).ROW
        monkeypatch.setitem(table, row.name, row)

    return added


def test_a_new_method_is_run_and_tuned_to_the_error(add, tmp_path):
    add("midpoint", METHODS)
    recipe = scatter.load_recipe(PAIR, {"simulation.methods": "exact, midpoint", "simulation.error": 1e-3})
    summary = scatter.run(recipe, tmp_path / "run").summary
    assert summary["outcome"]["totals"]["capture_1"] > 0.1
    (record,) = summary["simulations"]
    assert record["method"] == "midpoint" and 1e-4 < record["error"] <= 1e-3 and record["steps"] > 16


def test_a_new_trajectory_is_run_and_swept(add, tmp_path):
    add("slowed", TRAJECTORIES)
    slowed = scatter.load_recipe(PAIR, {"collision.trajectory": "half-speed"})
    straight = scatter.load_recipe(PAIR, {"collision.energy": "1.25 keV/u", "sweep.energies": "1.25 keV/u"})
    ours, theirs = (scatter.run(each, tmp_path / each.collision.trajectory).summary for each in (slowed, straight))
    assert ours["trajectory"]["kind"] == "half-speed"
    assert ours["outcome"]["totals"] == pytest.approx(theirs["outcome"]["totals"], abs=1e-6)
    ours, theirs = (scatter.sweep(each, tmp_path / "sweep", workers=1, overwrite=True) for each in (slowed, straight))
    assert ours.summary["cross_sections"][0]["sigma_cm2"] == pytest.approx(
        theirs.summary["cross_sections"][0]["sigma_cm2"], rel=0.02, abs=0
    )


def test_a_new_observable_is_measured_in_workers_stored_and_written(add, tmp_path):
    add("moved_charge", OBSERVABLES)
    first, second = (scatter.sweep(PAIR, tmp_path / "sweep", workers=workers) for workers in (2, 1))
    assert second.summary["computed"] == 0 and second.summary["moved_charge"] == first.summary["moved_charge"]
    (row,) = csv.DictReader((second.folder / "moved_charge.csv").read_text().splitlines())
    # The one electron is on the projectile if it was captured, or is in an unbound level of the projectile.
    capture, unbound = (where(first.summary["cross_sections"], channel=name) for name in ("capture_1", "unbound"))
    sigmas = np.cumsum([capture[0]["sigma_cm2"], unbound[0]["sigma_cm2"]])
    assert 0.999 * sigmas[0] < float(row["sigma_cm2"]) < 1.001 * sigmas[1]
