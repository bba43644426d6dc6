"""Rate coefficients against closed forms, in SI units and with masses that the program does not supply."""

import csv
import json
import re

import numpy as np
import pytest
from scipy.constants import atomic_mass, electron_volt, pi
from scipy.special import erf, gamma

from scatter.errors import AccuracyWarning, InputError
from scatter.jobs.rates import rates
from scatter.reports import rates as reports
from scatter.reports.rows import where
from tests.jobs.sweep.stored import folder_of

ALPHA, HYDROGEN = 4.001506 * atomic_mass, 1.007825 * atomic_mass
WIDE = np.geomspace(1e-4, 500, 15)


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr(reports, "_draw", lambda *_: None, raising=False)


def speed(kev_per_u):
    return np.sqrt(2e3 * electron_volt * kev_per_u / atomic_mass)


def total(found, temperature):
    (row,) = where(found.rows, temperature_ev=temperature, fragment=None)
    return row


@pytest.mark.parametrize("power", [0, -1, 1.5, -2.5])
def test_a_maxwellian_rate_of_a_power_law(tmp_path, power):
    found = rates(folder_of(tmp_path, WIDE, lambda energy: 1e-15 * energy ** (power / 2)), "1, 10 keV")
    for kt in (1000, 10_000):
        thermal = np.sqrt(2 * kt * electron_volt * (1 / ALPHA + 1 / HYDROGEN))
        expected = 1e-15 * 100 * 2 / np.sqrt(pi) * gamma(power / 2 + 2) * thermal * (thermal / speed(1)) ** power
        assert total(found, kt)["rate_cm3_per_s"] == pytest.approx(expected, rel=1e-3)
        (shell,) = where(found.rows, temperature_ev=kt, n=2, l=1)
        assert shell["rate_cm3_per_s"] == pytest.approx(expected / 8, rel=1e-3)
    row = next(csv.DictReader((tmp_path / "rates.csv").read_text().splitlines()))
    assert list(row)[:3] == ["temperature_ev", "channel", "rate_cm3_per_s"] and row["quality"] == "good"
    assert float(row["uncertainty_cm3_per_s"]) / float(row["rate_cm3_per_s"]) == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize(("beam", "plasma"), [(None, ALPHA), ("projectile", HYDROGEN)])
def test_a_beams_rate_of_a_constant_cross_section(tmp_path, beam, plasma):
    found = rates(folder_of(tmp_path, WIDE, lambda _: 1e-15), "0.01, 20 keV", "5 keV/u", beam)
    for kt in (10, 20_000):
        thermal = np.sqrt(2 * kt * electron_volt / plasma)
        x = speed(5) / thermal
        mean = thermal * ((x + 1 / (2 * x)) * erf(x) + np.exp(-(x**2)) / np.sqrt(pi))
        assert total(found, kt)["rate_cm3_per_s"] == pytest.approx(1e-13 * mean, rel=1e-4)


def test_energies_that_do_not_cover_the_distribution_are_named_and_then_do(tmp_path):
    energies = [1, 2, 5, 10]
    with pytest.warns(AccuracyWarning, match="do not cover") as caught:
        found = rates(folder_of(tmp_path, energies, lambda _: 1e-15), "0.1, 1.5 keV")
    assert total(found, 100)["rate_cm3_per_s"] is None
    assert total(found, 1500)["quality"] == "rough" and "outside the sweep" in total(found, 1500)["reason"]
    added = [float(each) for each in re.search(r"--energies '(.*) keV/u'", str(caught[0].message))[1].split(",")]
    again = rates(folder_of(tmp_path, sorted(energies + added), lambda _: 1e-15), "0.1, 1.5 keV")
    assert {row["quality"] for row in again.rows} == {"good"}
    with pytest.raises(InputError, match="--energies"):
        rates(tmp_path, "300 K")


def test_a_rate_takes_the_grade_of_the_cross_sections_that_carry_it(tmp_path):
    folder = folder_of(
        tmp_path, WIDE, lambda _: 1e-15, quality=lambda energy, _: "good" if energy < 10 else "unreliable"
    )
    found = rates(folder, "0.1, 30 keV")
    assert [total(found, kt)["quality"] for kt in (100, 30_000)] == ["good", "unreliable"]


def test_ionisation_that_a_small_basis_calls_unbound_is_in_the_uncertainty(tmp_path):
    path = folder_of(tmp_path, WIDE, lambda _: 1e-15) / "summary.json"
    whole = total(rates(tmp_path, "1 keV"), 1000)["rate_cm3_per_s"]
    summary = json.loads(path.read_text())
    for row in summary["cross_sections"]:
        row["channel"] = "unbound" if row["energy_kev_per_u"] < 5 else "ionisation"
    path.write_text(json.dumps(summary))
    (row,) = where(rates(tmp_path, "1 keV").rows, channel="ionisation")
    assert row["rate_cm3_per_s"] < 0.3 * whole and 0.9 * whole < row["rate_cm3_per_s"] + row["uncertainty_cm3_per_s"]
    assert row["quality"] == "unreliable"
