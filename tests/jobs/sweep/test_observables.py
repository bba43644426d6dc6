"""Closed channels, transport, stopping, and the grade of each row."""

import re

import numpy as np
import pytest
from chemicals.lennard_jones import collision_integral_Neufeld_Janzen_Aziz as neufeld
from scipy.constants import Boltzmann, atomic_mass

import scatter
from scatter.collision.outcome import final_channels
from scatter.collision.thresholds import energy_gains, lowest_threshold, open_part
from scatter.electronic.states.channels import Process
from scatter.jobs.sweep.point_task import PointTask
from scatter.jobs.sweep.points import Point, PointResult
from scatter.recipes.units import convert
from scatter.reports import pages
from scatter.reports.rows import where
from scatter.reports.sweep.findings import findings
from tests.collisions import final_state, recipe, states_of
from tests.jobs.sweep import closed_form


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})


def swept(folder, projectile, target, energies, basis="6-31g", published=(), **collision):
    given = recipe(projectile, target, basis, {"sweep.energies": energies}, **collision)
    return scatter.sweep(given, folder, workers=1, published=published).summary


def test_thermal_helium_has_its_viscosity_and_says_why_it_has_no_inelastic_row(tmp_path):
    summary = swept(tmp_path, "He", "He", "300 K", "sto-3g", trajectory="lennard-jones")
    assert not summary["cross_sections"] and any("channel is closed" in text for text in summary["warnings"])
    (row,), mass, area = where(summary["gas"], temperature_k=300), 4.002602 * atomic_mass, np.pi * 2.551e-10**2
    thermal = np.sqrt(np.pi * mass * Boltzmann * 300)
    assert row["viscosity_pa_s"] == pytest.approx(5 / 16 * thermal / (area * neufeld(300 / 10.22, 2, 2)), rel=0.005)
    diffusion = 3 / 8 * thermal / (area * neufeld(300 / 10.22, 1, 1)) * Boltzmann * 300 / (101_325 * mass)
    assert row["diffusion_cm2_per_s"] == pytest.approx(1e4 * diffusion, rel=0.005)
    assert (
        summary["deflection"][0]["deflection_deg"] == pytest.approx(180)
        and summary["transport"][0]["quality"] == "good"
    )
    unlike = summary | {"target": summary["target"] | {"understood_as": "neon atom"}}
    assert ["interaction viscosity" in dict(findings(each))["Gas"] for each in (summary, unlike)] == [False, True]


def test_transport_from_the_points_refines_the_deflection_of_hard_spheres(tmp_path, monkeypatch):
    def hard_spheres(task):
        angle = 2 * np.arccos(min(task.point.impact_parameter / 5.3, 1))
        measured = {"transport": {"diffusion": 1 - np.cos(angle), "viscosity": np.sin(angle) ** 2}}
        return PointResult({}, has_subshells=True, measured=measured)

    monkeypatch.setattr(PointTask, "compute", hard_spheres)
    summary, area = (
        swept(tmp_path, "He", "He", "30, 300, 6000 K", trajectory="ehrenfest"),
        convert(np.pi * 5.3**2, "cm2"),
    )
    for row in summary["transport"]:
        assert abs(row["diffusion_cm2"] - area) < row["diffusion_uncertainty_cm2"] < 0.02 * area
        assert row["viscosity_cm2"] / area == pytest.approx(2 / 3, rel=0.02)
    assert [row["temperature_k"] for row in summary["gas"]] == [20, 30, 50, 70, 100, 150, 200, 300]


def test_a_closed_channel_gets_no_probability_and_a_resonant_one_stays_open():
    assert (
        convert(lowest_threshold(states_of("He", "He")), "eV") > 19
        and abs(lowest_threshold(states_of("He+", "He"))) < 1e-9
    )
    given = recipe("He+", "He", energy="20 eV", impact_parameter="0.3 bohr", separation="12 bohr")
    collision = scatter.prepare(given)
    final = final_state(collision, 1e-6)
    assert np.linalg.norm(final - open_part(collision, final)) > 1e-3
    found = PointTask(None, given, Point(given.speed, 2 * ((0.0, 0.0, 0.0),), 0.3)).compute()
    assert {str(each) for each in found.exact if each.is_total} == {"capture_1"}


def test_the_energy_gained_follows_from_the_hydrogenic_levels_and_the_captured_electrons_speed():
    collision = scatter.prepare(recipe("He2+", "H", "auto", energy="10 keV/u", impact_parameter="1.5 bohr"))
    final, expected = final_state(collision, 1e-6), dict.fromkeys((Process.CAPTURE, Process.EXCITATION), 0.0)
    for channel, probability in final_channels(collision, final).items():
        if (shell := re.search(r"n=(\d)", channel.label)) and channel.process in expected:
            level = -((1 + channel.transfer) ** 2) / 2 / int(shell[1]) ** 2
            expected[channel.process] += probability * (level + 0.5 + channel.transfer * collision.recipe.speed**2 / 2)
    for process, gain in expected.items():
        found = sum(each for own, each in energy_gains(collision, final) if own is process)
        assert gain > 0.01 and found == pytest.approx(gain, rel=0.1)


def test_a_row_outside_the_models_range_is_unreliable_and_one_with_no_basis_error_is_rough(tmp_path, monkeypatch):
    closed_form.use(monkeypatch)
    inside, outside = swept(tmp_path, "Li+", "Li", "5, 100 keV/u")["cross_sections"]
    assert inside["quality"] == "rough" and "the error of the basis was not measured" in inside["reason"]
    assert outside["quality"] == "unreliable" and "translation factors" in outside["reason"]
    assert (inside["energy"], inside["projectile"], inside["uncertainty_cm2"]) == (
        "5 keV/u",
        "Li+",
        inside["error_cm2"],
    )


def test_isotopes_are_compared_with_their_element_and_excited_states_are_not(tmp_path, monkeypatch):
    closed_form.use(monkeypatch)
    (tmp_path / "mine.csv").write_text("E (keV),sigma (1e-16 cm2)\n10.07,0.44\n")
    heavy = swept(tmp_path / "heavy", "D+", "T", "5 keV/u", published=tmp_path / "mine.csv")
    assert "times that of" in heavy["cross_sections"][0]["reason"] and len(heavy["published"]) > 10
    assert where(heavy["published"], source="mine")[0]["energy_kev_per_u"] == pytest.approx(5, rel=1e-3)
    assert not any("differs from mine" in text for text in heavy["warnings"])
    for settings in ({"target.state": 1}, {"target.species": "He", "target.spin": "triplet"}):
        given = recipe("He2+", "H", "cc-pvdz", {"sweep.energies": "5 keV/u"}).changed(settings)
        assert not scatter.sweep(given, tmp_path / "excited", workers=1, overwrite=True).summary["published"]


def test_too_many_orientations_are_refused_before_they_are_listed(tmp_path):
    with pytest.raises(scatter.InputError, match="2,000,000,000 points"):
        scatter.sweep(recipe("H+", "H2", extra={"sweep.energies": "5 keV/u", "sweep.orientations": 10**8}), tmp_path)


@pytest.mark.parametrize(
    ("target", "typed", "channel"),
    [("He", "capture", "single_capture"), ("He", "capture_1", "capture_1"), ("H", "single_capture", "capture_1")],
)
def test_a_measured_capture_is_the_process_unless_the_pair_has_one_electron(
    tmp_path, monkeypatch, target, typed, channel
):
    closed_form.use(monkeypatch)
    (tmp_path / "mine.csv").write_text(f"E (keV/u),sigma (1e-16 cm2),channel\n5,0.44,{typed}\n")
    summary = swept(tmp_path / "sweep", "H+", target, "5 keV/u", published=tmp_path / "mine.csv")
    assert [row["channel"] for row in where(summary["published"], source="mine")] == [channel]
