"""Runs, sweeps and plans with independent electrons, and the choice between the two models."""

import pytest

import scatter
from scatter.collision.model import Model
from scatter.errors import InputError
from scatter.jobs.export.job import export
from scatter.jobs.sweep.plan import asked_energies
from scatter.models import budgets
from scatter.models.series import SweepModels
from scatter.reports.rows import where
from scatter.storage.files import from_json


def recipe_of(projectile, target, **settings):
    return scatter.load_recipe(
        {"projectile": projectile, "target": target}, {k.replace("__", "."): v for k, v in settings.items()}
    )


def processes_of(summary):
    return {row["channel"]: row["sigma_cm2"] for row in summary["process_cross_sections"]}


@pytest.mark.parametrize(
    ("projectile", "target", "energy", "settings", "expected"),
    [
        ("H+", "He", 100, {}, "independent"),
        ("H+", "He", 5, {}, "correlated"),
        ("H+", "H", 100, {}, "correlated"),
        ("He2+", "H(2s)", 10, {}, "independent"),
        ("Ar16+", "H", 10, {}, "independent"),
        ("H+", "He", 100, {"basis": "auto"}, "correlated"),
        ("H+", "He", 100, {"basis": "auto", "electrons": "auto"}, "independent"),
        ("H+", "He", 100, {"electrons": "correlated"}, "correlated"),
        ("H+", "He", 100, {"simulation__methods": "qdrift"}, "correlated"),
    ],
)
def test_which_electrons_a_sweep_gets(projectile, target, energy, settings, expected):
    models = SweepModels(recipe_of(projectile, target, sweep__energies=f"{energy} keV/u", **settings))
    ((speed, record),) = asked_energies(models).items()
    assert next(models.levels(speed, record)).model.electrons == expected


def test_a_sweep_finds_heliums_published_cross_sections_and_resumes(tmp_path):
    recipe = recipe_of("H+", "He", sweep__energies="100 keV/u", sweep__tolerance=0.2, sweep__time_limit="1 s")
    summary = scatter.sweep(recipe, tmp_path, workers=1, figures="none").summary
    found = processes_of(summary)
    # Barnett 1990, Rudd et al. 1985, and PSTAR.
    assert found["single_capture"] == pytest.approx(3.27e-17, rel=0.2, abs=0)
    assert found["electron_production"] == pytest.approx(9.31e-17, rel=0.2, abs=0)
    assert summary["stopping"][0]["stopping_ev_cm2"] == pytest.approx(7.17e-15, rel=0.2, abs=0)
    shells = where(summary["shell_cross_sections"], channel="capture_1", l=None)
    (total,) = where(summary["cross_sections"], channel="capture_1")
    assert sum(row["sigma_cm2"] for row in shells) == pytest.approx(total["sigma_cm2"], rel=1e-6, abs=0)
    again = scatter.sweep(recipe, tmp_path, workers=1, figures="none").summary
    assert again["computed"] == 0 and processes_of(again) == found


def test_for_one_correlated_electron_the_processes_are_the_channels(tmp_path):
    settings = {"sweep__energies": "50 keV/u", "sweep__tolerance": 0.5, "sweep__time_limit": "0.01 s"}
    summary = scatter.sweep(recipe_of("H", "H+", **settings), tmp_path, workers=1, figures="none").summary
    (ionisation,) = where(summary["cross_sections"], channel="ionisation")
    assert processes_of(summary) == pytest.approx(
        dict.fromkeys(("stripping", "electron_production"), ionisation["sigma_cm2"]), rel=1e-6, abs=0
    )


def test_a_run_needs_no_quantum_computer_and_its_recipe_repeats_it(tmp_path):
    settings = {"collision__energy": "50 keV/u", "collision__impact_parameter": "1 bohr", "basis_level": 1}
    run = scatter.run(recipe_of("H", "He", electrons="independent", **settings), tmp_path, figures="none")
    outcome = scatter.load_run(tmp_path).summary["outcome"]
    assert "need no quantum computer" in run.summary["warnings"][0] and not run.summary["norms"]
    assert outcome["electrons_on_projectile"][0] == pytest.approx(outcome["processes"]["stripping"])
    assert outcome["processes"]["stripping"] > 0.05
    assert scatter.run(run.recipe, save=False).summary["outcome"] == outcome
    with pytest.raises(InputError, match="no qubit Hamiltonian to export"):
        export(tmp_path)


@pytest.mark.parametrize(
    ("target", "settings", "message"),
    [
        ("He", {"basis": "cc-pvdz"}, "make their own bases"),
        ("He", {"simulation__methods": "qdrift"}, "no qubits"),
        ("He", {"collision__trajectory": "ehrenfest"}, "straight line"),
        ("He", {"target__state": 1}, r"Remove target\.state"),
        ("He", {"basis_level": 4}, "3 basis levels"),
        ("H-", {}, "how H- binds"),
    ],
)
def test_what_independent_electrons_cannot_do_is_refused(target, settings, message):
    with pytest.raises(InputError, match=message):
        scatter.run(
            recipe_of("H+", target, electrons="independent", collision__energy="50 keV/u", **settings), save=False
        )


def test_independent_electrons_have_no_qubit_hamiltonian_and_the_default_is_not_written():
    recipe = recipe_of("H+", "He", collision__energy="50 keV/u")
    assert not {"electrons", "basis_level"} & recipe.resolved().keys()
    with pytest.raises(InputError, match="no qubit Hamiltonian"):
        scatter.prepare(recipe.changed({"electrons": "independent"}))


def test_where_both_models_are_a_guide_their_difference_is_in_the_uncertainty(tmp_path, monkeypatch):
    monkeypatch.setattr(budgets, "SERIES", 0.0)
    monkeypatch.setattr(budgets, "COMPARISON", 11 * budgets.SECOND)
    recipe = recipe_of("H+", "He", sweep__energies="11 keV/u", sweep__tolerance=0.3)
    both = scatter.sweep(recipe, tmp_path / "both", workers=1, figures="none").summary
    own, compared = (from_json(Model, both["energies"][0][key]) for key in ("model", "compared_with"))
    assert (own.electrons, compared.electrons) == ("independent", "correlated")
    other = scatter.sweep(compared.applied_to(recipe), tmp_path / "other", workers=1, figures="none").summary
    (row,) = where(both["process_cross_sections"], channel="single_capture")
    difference = abs(processes_of(other)["single_capture"] - row["sigma_cm2"])
    assert difference > 0.05 * row["sigma_cm2"]
    assert row["uncertainty_cm2"] == pytest.approx(row["error_cm2"] + difference, rel=1e-6, abs=0)
