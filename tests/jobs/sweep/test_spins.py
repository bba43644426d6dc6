"""Two open shells, whose total spin a sweep averages over."""

import csv

import pytest

import scatter
from scatter.errors import ComputationError
from scatter.jobs.plot import plot
from scatter.jobs.sweep.point_task import PointTask
from scatter.jobs.sweep.results import spin_weights
from scatter.reports.sweep.report import sweep_report
from scatter.reports.terminal import as_text

PAIR = {
    "basis": "6-31g",
    "projectile": "He+",
    "target": "H",
    "collision": {"separation": "12 bohr"},
    "sweep": {"energies": "9 keV/u", "tolerance": 0.2},
}


@pytest.fixture(scope="module")
def mean(tmp_path_factory):
    return scatter.sweep(PAIR, tmp_path_factory.mktemp("mean"), workers=1)


def by_channel(summary, key):
    return {row["channel"]: row[key] for row in summary["cross_sections"] + summary["state_cross_sections"]}


def test_the_weights_count_projections():
    assert spin_weights((0, 2)) == {0: 1 / 4, 2: 3 / 4}
    # A doublet with a triplet has 2 × 3 states.
    assert spin_weights((1, 3)) == {1: 2 / 6, 3: 4 / 6}


def test_the_mean_is_that_of_two_sweeps_with_stated_spins(mean, tmp_path):
    singlet, triplet = (
        scatter.sweep(scatter.load_recipe(PAIR, {"collision.total_spin": name}), tmp_path / name, workers=1)
        for name in ("singlet", "triplet")
    )
    # Only the singlet can capture into helium's ground state.
    assert by_channel(singlet.summary, "sigma_cm2")["capture_1"] > 1e-17
    for key in ("sigma_cm2", "error_cm2"):
        one, three = by_channel(singlet.summary, key), by_channel(triplet.summary, key)
        assert one.keys() != three.keys()
        expected = {name: one.get(name, 0) / 4 + 3 * three.get(name, 0) / 4 for name in one | three}
        assert by_channel(mean.summary, key) == pytest.approx(expected, rel=1e-9, abs=0)
    for stated, kept in zip((singlet, triplet), mean.summary["spins"], strict=True):
        assert by_channel(kept, "sigma_cm2") == pytest.approx(by_channel(stated.summary, "sigma_cm2"), rel=1e-9, abs=0)
        for table in ("cross_sections", "state_cross_sections"):
            rows = csv.DictReader((mean.folder / f"{table}_{kept['total_spin']}.csv").read_text().splitlines())
            assert [float(row["sigma_cm2"]) for row in rows] == pytest.approx(
                [row["sigma_cm2"] for row in kept[table]], rel=1e-5, abs=0
            )
    assert mean.summary["computed"] == singlet.summary["computed"] + triplet.summary["computed"]
    assert "spins" not in singlet.summary


@pytest.mark.draws
def test_it_is_printed_redrawn_and_resumed_and_one_spin_alone_gives_no_mean(mean, monkeypatch):
    printed = as_text(sweep_report(mean.summary), details=True)
    assert "1/4 singlet + 3/4 triplet" in printed and "Each total spin" in printed
    assert len(plot(mean.folder)) == 3

    def broken(*_):
        raise ComputationError("It broke.")

    next((mean.folder / "checkpoints" / "triplet").iterdir()).unlink()
    with monkeypatch.context() as patch, pytest.raises(ComputationError, match="It broke"):
        patch.setattr(PointTask, "compute", broken)
        scatter.sweep(PAIR, mean.folder, workers=1)
    lines = [len((mean.folder / f"cross_sections{part}.csv").read_text().splitlines()) for part in ("", "_singlet")]
    assert lines[0] == 1 < lines[1]
    again = scatter.sweep(PAIR, mean.folder, workers=1).summary
    assert again["computed"] == 1
    assert by_channel(again, "sigma_cm2") == pytest.approx(by_channel(mean.summary, "sigma_cm2"), rel=1e-9, abs=0)
