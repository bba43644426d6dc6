import csv
import json
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

import scatter
from scatter.collision.partners import lone_table_work
from scatter.electronic.states.channels import FinalChannel
from scatter.errors import InputError
from scatter.jobs.plan import plan_run
from scatter.jobs.plot import plot
from scatter.jobs.sweep import checks
from scatter.jobs.sweep.basis_errors import basis_errors
from scatter.jobs.sweep.integral import Integrated
from scatter.jobs.sweep.plan import plan_sweep
from scatter.jobs.sweep.results import EnergyResult
from scatter.models import bases
from scatter.models.budgets import SECOND
from scatter.models.energies import EnergyRecord
from scatter.models.series import SweepModels
from scatter.reports import pages
from scatter.reports.rows import where
from scatter.storage.folders import read_job
from tests.jobs.sweep import closed_form

LOOSE = {"simulation": {"integral_tolerance": "1e-4 Eh"}, "sweep": {"energies": "10 keV/u", "tolerance": 0.2}}
ALPHA = scatter.load_recipe({"projectile": "He2+", "target": "H", **LOOSE})


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    """A first level alone, and then the same sweep with time for more."""
    folder = tmp_path_factory.mktemp("ladder")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pages, "draw_figures", lambda *_: {})
        first = scatter.sweep(ALPHA.changed({"sweep.time_limit": "0.01 s"}), folder, workers=1)
        return first.summary, scatter.sweep(ALPHA, folder, workers=1)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_species_and_an_energy_give_the_published_cross_section_and_its_shells(series):
    done = series[1]
    assert sum("No basis was named" in text for text in done.summary["warnings"]) == 1
    (capture,) = where(rows(done.folder / "cross_sections.csv"), channel="capture_1")
    assert list(capture)[4:7] == ["basis_error_cm2", "uncertainty_cm2", "quality"] and capture["quality"] == "good"
    assert float(capture["sigma_cm2"]) * 1e16 == pytest.approx(12.5, rel=0.1)
    lower, upper = (float(row["sigma_cm2"]) for row in where(rows(done.folder / "ladder.csv"), channel="capture_1"))
    assert float(capture["basis_error_cm2"]) / abs(upper - lower) > 0.999
    assert float(capture["basis_error_cm2"]) < 0.1 * upper
    shells = where(rows(done.folder / "shell_cross_sections.csv"), channel="capture_1", l="")
    shares = {row["n"]: float(row["sigma_cm2"]) / upper for row in shells}
    # The CSV files hold six digits.
    assert sum(shares.values()) == pytest.approx(1, abs=1e-5) and 0.8 < shares["2"] < 0.95


def test_one_level_has_no_basis_error_and_says_so_and_more_time_goes_on_from_it(series):
    first, second = series[0], series[1].summary
    assert not any("basis_error_cm2" in row for row in first["cross_sections"])
    assert any("only the smallest basis" in text and "--time-limit" in text for text in first["warnings"])
    assert not any("multiply charged" in text for text in first["warnings"])
    assert second["resumed"] == first["computed"] > 0
    assert [rung["converged"] for rung in second["ladder"]] == [False, True]


def test_the_stored_recipes_repeat_the_choice(series):
    done = series[1]
    again = scatter.sweep(read_job(done.folder).recipe, done.folder, workers=1).summary
    assert again["computed"] == 0 and again["cross_sections"] == done.summary["cross_sections"]
    stored = json.loads((done.folder / "summary.json").read_text())["ladder"][-1]["recipe"]
    named = scatter.load_recipe(stored)
    assert named.collision.translation_factors and named.collision.separation > 40 and not named.has_automatic_basis


@pytest.mark.draws
def test_the_distribution_over_n_is_drawn(series, monkeypatch):
    monkeypatch.undo()
    assert "shells.png" in [path.name for path in plot(series[1].folder)]


def test_two_levels_that_agree_by_chance_do_not_hide_their_other_changes():
    capture = FinalChannel.parse("capture_1")
    s, p, second, third = (FinalChannel.parse(f"capture_1 projectile {each}") for each in ("2 0", "2 1", "2 -", "3 -"))
    levels = [{capture: Integrated(sigma)} for sigma in (7.0, 10.0, 10.1)]
    assert basis_errors(levels, by_l=True) == {capture: pytest.approx(2.0)}
    levels[-1][p] = Integrated(0.1)
    assert basis_errors(levels, by_l=True)[capture] == pytest.approx(1.0)
    for parts, by_l in ((s, p), True), ((second, third), False):
        swapped = [
            {capture: Integrated(10.0), parts[0]: Integrated(x), parts[1]: Integrated(10.0 - x)} for x in (4.0, 6.0)
        ]
        assert basis_errors(swapped, by_l)[capture] == pytest.approx(8**0.5)
        assert basis_errors(swapped, not by_l)[capture] == 0


def test_a_series_that_has_added_no_shell_does_not_vouch_for_those_above():
    def level(*places):
        shells = {FinalChannel.parse(f"capture_1 projectile {each}"): Integrated(6.0) for each in places}
        return shells | {FinalChannel.parse("capture_1"): Integrated(10.0)}

    first, capture = level("2 -", "2 1"), FinalChannel.parse("capture_1")
    assert basis_errors([first, first], by_l=False)[capture] == pytest.approx(2.0)
    assert basis_errors([first, first | level("3 -", "3 0")], by_l=False)[capture] == pytest.approx(2.0)
    assert basis_errors([first, first | level("3 -", "3 2")], by_l=False)[capture] == 0


def level_of(recipe, **sigmas):
    means = {FinalChannel.parse(name): Integrated(sigma, 0.1 * sigma) for name, sigma in sigmas.items()}
    return SimpleNamespace(cross_sections=means, recipe=recipe)


def test_a_total_smaller_than_its_whole_error_must_not_be_quoted():
    lower = level_of(ALPHA, capture_1=100.0, ionisation=0.39, excitation=0.5, capture_2=1e-3)
    upper = level_of(ALPHA, capture_1=100.5, ionisation=0.2, excitation=0.4, capture_2=1e-4)
    with pytest.warns(scatter.AccuracyWarning, match=r"found them: ionisation at [\d.]+ keV/u\. Do not") as caught:
        checks._check_series([EnergyResult(EnergyRecord("1 keV/u", 0.02, 8, None, True), 0.2, [lower, upper])])
    assert len(caught) == 1


def test_slow_ionisation_by_a_multiply_charged_ion_warns_in_a_named_basis_too(tmp_path):
    given = ALPHA.changed({"basis": "auto", "sweep.energies": "25 keV/u"})
    summary = scatter.sweep(bases.level_recipe(given, given.sweep_speeds[0], 0), tmp_path, workers=1).summary
    assert "ladder" not in summary
    assert any(text.startswith("At 25 keV/u ionisation by a multiply charged") for text in summary["warnings"])


def test_a_molecule_that_cannot_afford_a_second_level_samples_it_for_the_error(tmp_path, monkeypatch):
    """Each level's probabilities are a closed form here, so that the sampled change is known."""
    settings = {"basis": "auto", "sweep.orientations": 4, "sweep.tolerance": 1e-3}
    given = scatter.load_recipe({"projectile": "H+", "target": "H2", **LOOSE}, settings)
    first, second = islice(SweepModels(given).levels(given.sweep_speeds[0], EnergyRecord("", 0.1, 4, 3600, True)), 2)

    def height(task):
        tilt = task.point.orientations[0][1]
        return 0.5 + 0.1 * (task.recipe.target.basis == second.model.target.basis) + 0.3 * np.cos(tilt)

    closed_form.use(monkeypatch, height)
    limit = (first.charge + 0.2 * (second.charge - first.charge)) / SECOND
    sampled = scatter.sweep(given.changed({"sweep.time_limit": f"{limit} s"}), tmp_path, workers=1).summary
    (row,), area = sampled["cross_sections"], closed_form.AREA
    assert (row["sigma_cm2"] / area, row["basis_error_cm2"] / area) == pytest.approx((0.5, 0.1), rel=2e-3)
    assert len(sampled["ladder"]) == 1 and any("only a rough guide" in text for text in sampled["warnings"])
    whole = scatter.sweep(
        given.changed({"sweep.time_limit": f"{second.charge / SECOND + 1} s"}), tmp_path, workers=1
    ).summary
    assert whole["cross_sections"][0]["sigma_cm2"] / area == pytest.approx(0.6, rel=2e-3)
    assert (whole["resumed"], whole["computed"]) == (sampled["computed"], 3 * sampled["computed"] / 5)


def test_a_pair_beyond_every_automatic_basis_still_runs_unless_one_is_asked_for(tmp_path):
    given = ALPHA.changed({"projectile": "Ar18+", "electrons": "correlated", "sweep.tolerance": 0.9})
    summary = scatter.sweep(given, tmp_path, workers=1).summary
    assert "ladder" not in summary and "Do not quote these cross sections" in summary["warnings"][0]
    assert "Do not quote" in plan_sweep(given, 1).choice
    with pytest.raises(InputError, match="into n = 11"):
        scatter.sweep(given.changed({"basis": "auto"}), tmp_path / "auto", workers=1)


@pytest.mark.parametrize(
    ("projectile", "target", "settings", "chosen"),
    [
        ("H+", "H", {}, True),
        ("H+", "H", {"sweep.energies": "1 eV"}, False),
        ("H+", "H", {"sweep.energies": "25 keV/u"}, True),
        ("He+", "He", {}, True),
        ("H+", "H2O", {}, True),
        ("He", "He", {}, True),
        ("H+", "He", {}, True),
        ("H+", "Na", {}, True),
        ("H", "C6+", {}, True),
        ("C6+", "H", {"target.basis": "6-31g"}, False),
        ("C6+", "H", {"simulation.methods": "qdrift"}, False),
    ],
)
def test_where_a_sweep_leaves_the_usual_basis(projectile, target, settings, chosen):
    given = scatter.load_recipe({"projectile": projectile, "target": target, **LOOSE}, settings)
    assert SweepModels(given).basis_at(given.sweep_speeds[-1])[0] == chosen


def test_a_run_chooses_cores_and_a_distance_and_keeps_what_is_named():
    document = {"projectile": "H+", "target": "Li", "basis": "auto", "collision": {"energy": "2 keV/u"}}
    chosen = plan_run(scatter.load_recipe(document)).recipe
    assert chosen.target.frozen_core == 1 and chosen.collision.separation > 25
    named = {"target.frozen_core": 0, "target.basis": "6-31g", "collision.separation": "25 bohr"}
    kept = bases.level_recipe(scatter.load_recipe(document, named), 0.3, 0)
    assert (kept.target.frozen_core, kept.target.basis.name, kept.collision.separation) == (0, "6-31g", 25)
    with pytest.raises(InputError, match=r"Name target\.basis"):
        plan_run(scatter.load_recipe(document, {"target.state": 1}))


def test_a_run_of_an_ion_with_a_core_takes_its_integrals_from_a_table_that_pyscf_confirms():
    document = {"projectile": "N5+", "target": "H", "basis": "auto", "simulation": {"methods": "none"}}
    given = scatter.load_recipe(document, {"collision.energy": "5 keV/u", "collision.impact_parameter": "9 bohr"})
    rung = bases.level_recipe(given.changed({"collision.separation": "12 bohr"}), given.speed, 0)
    collision = scatter.prepare(rung)
    system, times = collision.states.system, np.array([0.3 * collision.trajectory.duration])
    assert lone_table_work(rung, system, collision.states.sector.dimension)
    fresh = system.integrals(*collision.trajectory.seen_by_electrons(times))
    assert 1e-8 < np.abs(collision.path.integrals(times) - fresh).max() < rung.simulation.integral_tolerance
    assert max(each.energies.max() for each in system.fragments) < 6
