"""Estimates of time inform the user, and change no number."""

import json
import subprocess
import sys

import numpy as np
import pytest

import scatter
from scatter.jobs import timings
from scatter.jobs.plan import plan_run
from scatter.reports import pages

RUN = {
    "projectile": "H+",
    "target": "Be",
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
    assert any("was chosen" in text for text in run.summary["warnings"])
    # Both jobs were cut short by their budgets, so a budget in seconds would have shown.
    assert "time budget" in run.summary["simulations"][0]["note"]
    assert any("--time-limit" in text for text in sweep["warnings"])
    for before, after in ((run.summary, later_run.summary), (sweep, later_sweep)):
        assert before | {"warnings": []} == after | {"warnings": []}
    assert all(np.array_equal(array, later_run.arrays[name]) for name, array in run.arrays.items())


def test_a_plan_has_the_sizes_and_about_the_memory_of_the_real_run(tmp_path):
    recipe = {"projectile": "H+", "target": "Li", "collision": {"energy": "9 keV/u", "impact_parameter": "3 bohr"}}
    # Linux counts a parent's memory in its child's peak, but not in the high-water mark of the program that it starts.
    script = (
        "import json, re, sys, scatter; summary = scatter.run(json.loads(sys.argv[1]), 'run').summary; "
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]; "
        "print(summary['qubits'], summary['determinants'], 1024 * int(peak))"
    )
    found = subprocess.check_output([sys.executable, "-W", "ignore", "-c", script, json.dumps(recipe)], cwd=tmp_path)
    qubits, determinants, peak = map(int, found.split())
    plan = plan_run(scatter.load_recipe(recipe)).record()
    assert (plan["qubits"], plan["determinants"]) == (qubits, determinants) and 0.8 < plan["bytes"] / peak < 2
