"""What a folder's energies keep when a sweep is repeated with other settings, rules or memory."""

import json

import pytest

import scatter
from scatter.errors import ComputationError, InputError
from scatter.models import budgets
from scatter.numerics import machine
from scatter.reports.rows import where
from scatter.storage.folders import read_job
from tests.jobs.sweep import closed_form

ALPHA = {"projectile": "He2+", "target": "H", "sweep": {"energies": "5 keV/u", "time_limit": "12 s"}}


def swept(folder, document=ALPHA, overwrite=False, **settings):
    recipe = scatter.load_recipe(document, {key.replace("__", "."): value for key, value in settings.items()})
    return scatter.sweep(recipe, folder, workers=1, overwrite=overwrite).summary


def at(summary, energy):
    return where(summary["cross_sections"], energy_kev_per_u=energy)


@pytest.fixture(autouse=True)
def growing(monkeypatch):
    closed_form.use(monkeypatch, closed_form.functions)


def test_a_shorter_time_limit_keeps_the_finished_levels_of_every_energy(tmp_path):
    first = swept(tmp_path)
    other = swept(tmp_path, sweep__energies="6 keV/u", sweep__time_limit="0.1 s")
    again = swept(tmp_path, sweep__time_limit="0.1 s")
    assert [row["energy_kev_per_u"] for row in again["ladder"]] == [5, 5, 6]
    assert at(first, 5) == at(other, 5) == at(again, 5) and again["computed"] == 0
    replaced = swept(tmp_path, sweep__time_limit="0.1 s", overwrite=True)
    assert len(replaced["ladder"]) == 1 and at(replaced, 5)[0]["sigma_cm2"] < at(first, 5)[0]["sigma_cm2"]


def test_an_energy_keeps_its_finer_tolerance_and_orientations_and_says_so(tmp_path):
    pair = {"projectile": "H+", "target": "H2", "basis": "sto-3g", "sweep": {"energies": "5 keV/u"}}
    fine = swept(tmp_path, pair, sweep__tolerance=1e-5, sweep__orientations=4)
    both = swept(tmp_path, pair, sweep__energies="5, 6 keV/u", sweep__tolerance=0.1, sweep__orientations=2)
    assert [(row["tolerance"], row["orientations"]) for row in both["energies"]] == [(1e-5, 4), (0.1, 2)]
    assert at(both, 5) == at(fine, 5) and at(both, 6)[0]["error_cm2"] > at(both, 5)[0]["error_cm2"]
    assert sum(text.startswith("At 5 keV/u the folder's results are kept") for text in both["warnings"]) == 1


def test_an_energy_that_fails_in_finer_settings_keeps_its_results(tmp_path, monkeypatch):
    first = swept(tmp_path, basis="6-31g", sweep__tolerance=0.1)

    def broken(_):
        raise ComputationError("It broke.")

    closed_form.use(monkeypatch, broken)
    with pytest.raises(ComputationError, match="It broke"):
        swept(tmp_path, basis="6-31g", sweep__tolerance=1e-6)
    assert json.loads((tmp_path / "summary.json").read_text())["cross_sections"] == first["cross_sections"] != []


@pytest.mark.parametrize("fault", [ComputationError, MemoryError])
def test_a_larger_basis_that_fails_ends_the_series_unless_the_machine_was_at_fault(tmp_path, monkeypatch, fault):
    first = swept(tmp_path / "first", sweep__time_limit="0.1 s")

    def height(task):
        if task.recipe.projectile.basis.name != first["projectile"]["basis"]:
            raise fault("It broke.")
        return closed_form.functions(task)

    closed_form.use(monkeypatch, height)
    if fault is MemoryError:
        with pytest.raises(ComputationError, match="Memory ran out"):
            swept(tmp_path / "second")
    else:
        second = swept(tmp_path / "second")
        assert at(second, 5) == at(first, 5) and any("ends early" in text for text in second["warnings"])


def test_too_little_memory_refuses_new_work_and_changes_no_finished_result(tmp_path, monkeypatch):
    first = swept(tmp_path)
    monkeypatch.setattr(machine, "memory", lambda **_: 1e8)
    assert swept(tmp_path)["cross_sections"] == first["cross_sections"]
    with pytest.raises(InputError, match="A shorter --time-limit"):
        swept(tmp_path, sweep__time_limit="1 h")
    assert json.loads((tmp_path / "summary.json").read_text())["cross_sections"] == first["cross_sections"]


def test_a_folder_goes_on_in_its_stored_model_when_the_rules_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pair = {"projectile": "H+", "target": "H2O", "basis": "6-31g", "qubits": "auto", "sweep": {"energies": "5 keV/u"}}
    first = swept(None, pair)
    monkeypatch.setattr(budgets, "TARGET", 30 * budgets.TARGET)
    again, fresh = swept(None, pair), swept(tmp_path / "new", pair)
    assert again["computed"] == 0 and again["energies"] == first["energies"] != fresh["energies"]
    assert any("goes on in the model" in text for text in again["warnings"])


def test_an_energys_model_does_not_depend_on_the_other_energies_or_the_orientations(tmp_path):
    pair = {"projectile": "H+", "target": "HF", "basis": "6-31g", "qubits": "auto"}
    alone = swept(tmp_path / "alone", pair, sweep__energies="5 keV/u", sweep__orientations=2)
    mixed = swept(tmp_path / "mixed", pair, sweep__energies="0.005, 5 keV/u", sweep__orientations=3)
    assert mixed["energies"][0]["model"] != mixed["energies"][1]["model"] == alone["energies"][0]["model"]
    assert scatter.sweep(read_job(tmp_path / "mixed").recipe, tmp_path / "mixed", workers=1).summary["computed"] == 0


@pytest.mark.parametrize("basis", ["6-31g", "auto"])
def test_with_no_basis_named_the_folder_goes_on_in_the_one_that_it_has(tmp_path, basis):
    pair = {"projectile": "He2+" if basis == "6-31g" else "He+", "target": "H" if basis == "6-31g" else "He"}
    first = swept(tmp_path, ALPHA | pair, basis=basis)
    again = swept(tmp_path, ALPHA | pair)
    assert again["computed"] == 0 and again["energies"] == first["energies"]


def test_under_results_a_named_basis_does_not_outlast_its_command_unless_the_first_release_began_it(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    swept(None, basis="6-31g")
    (marker,) = tmp_path.glob("results/*/job.json")
    assert "ladder" in swept(None)
    marker.write_text(marker.read_text().replace('"ladder.csv",', ""))
    for other in set(tmp_path.glob("results/*/job.json")) - {marker}:
        other.unlink()
    assert [swept(None)["computed"] for _ in range(2)] == [0, 0]


def test_a_releases_folder_goes_on_with_its_rounded_geometry(tmp_path):
    atoms = "O 0 0 0.1173\nH 0.0001 0.7572 -0.4692\nH 0 -0.7571 -0.4692\n"
    (tmp_path / "water.xyz").write_text(f"3\nsymmetry=off\n{atoms}")
    pair = {"projectile": "H+", "target": str(tmp_path / "water.xyz"), "basis": "sto-3g", "sweep": ALPHA["sweep"]}
    swept(tmp_path / "out", pair)
    (tmp_path / "water.xyz").write_text(f"3\n\n{atoms}")
    with pytest.raises(InputError, match="different sweep"):
        swept(tmp_path / "out", pair)
    marker = tmp_path / "out" / "job.json"
    marker.write_text(json.dumps(json.loads(marker.read_text()) | {"rules_version": 1}))
    assert swept(tmp_path / "out", pair)["computed"] == 0


def test_what_was_made_from_a_sweep_does_not_outlive_it(tmp_path):
    swept(tmp_path, basis="6-31g")
    (tmp_path / "rates.csv").write_text("of the first pair")
    (tmp_path / "export").mkdir()
    swept(tmp_path, ALPHA | {"projectile": "H+"}, overwrite=True, basis="6-31g")
    assert not (tmp_path / "rates.csv").exists() and not (tmp_path / "export").exists()
