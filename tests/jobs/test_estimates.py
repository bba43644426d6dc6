"""Estimates of time inform the user, and change no number."""

import numpy as np
import pytest

import scatter
from scatter.jobs import timings
from scatter.jobs.plan import plan_run
from scatter.reports import pages

RUN = {
    "projectile": "H+",
    "target": "H2O",
    "qubits": "auto",
    "collision": {"energy": "9 keV/u", "impact_parameter": "3 bohr", "separation": "9 bohr"},
    "simulation": {"methods": "exact, qdrift", "time_budget": "0.05 s", "integral_tolerance": "1e-4 Eh"},
}
SWEEP = {
    "projectile": "H+",
    "target": "H",
    "basis": "auto",
    "sweep": {"energies": "5 keV/u", "tolerance": 0.01, "time_limit": "4 s"},
}


def test_doubling_every_timing_constant_changes_no_computed_value(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})

    def results(name):
        run, sweep = (
            scatter.run(RUN, tmp_path / name / "run"),
            scatter.sweep(SWEEP, tmp_path / name / "sweep", workers=1),
        )
        return run, sweep.summary, plan_run(scatter.load_recipe(RUN)).estimate.stages

    run, sweep, stages = results("before")
    for name in filter(str.isupper, dir(timings)):
        monkeypatch.setattr(timings, name, 2 * getattr(timings, name))
    later_run, later_sweep, later_stages = results("after")

    assert later_stages["norms and costs"] == pytest.approx(2 * stages["norms and costs"])
    # Both jobs were cut short by their budgets, so a budget in seconds would have shown.
    assert "time budget" in run.summary["simulations"][0]["note"]
    assert any("--time-limit" in text for text in sweep["warnings"])
    for before, after in ((run.summary, later_run.summary), (sweep, later_sweep)):
        assert before | {"warnings": []} == after | {"warnings": []}
    assert all(np.array_equal(array, later_run.arrays[name]) for name, array in run.arrays.items())
