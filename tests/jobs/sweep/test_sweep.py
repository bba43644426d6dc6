import csv
import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

import scatter
from scatter.collision.partners import partners
from scatter.electronic.states.channels import FinalChannel
from scatter.errors import AccuracyWarning, ComputationError, InputError
from scatter.jobs import workers
from scatter.jobs.sweep.integral import ImpactIntegral
from scatter.jobs.sweep.orientations import orientations
from scatter.jobs.sweep.point_task import PointTask
from scatter.jobs.sweep.points import Point, PointResult
from scatter.jobs.sweep.quadrature import Quadrature
from scatter.storage.files import as_json, from_json
from tests.jobs.sweep import closed_form

SMALL = {"projectile": "H+", "target": "H", "basis": "cc-pvdz", "sweep": {"energies": "0.25, 1, 5 keV/u"}}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    return scatter.sweep(SMALL, tmp_path_factory.mktemp("local"), workers=1)


def table(folder):
    return (folder / "cross_sections.csv").read_text()


def stored(folder):
    return sorted((folder / "checkpoints").glob("*.json"))


@pytest.mark.parametrize("frequency", [0.0, 3.0, 11.0, 20.0, 75.0, 150.0])
@pytest.mark.parametrize("reach", [1.0, 4.0])
def test_the_quadrature_meets_its_tolerance_and_its_error_covers_the_truth(frequency, reach):
    def probability(b):
        return np.sin(1 + frequency * np.exp(-b / 3)) ** 2 * np.exp(-b / reach)

    rule = Quadrature.at_speed(0.2 if frequency < 50 else 0.02, 0.01, 200)
    capture = FinalChannel.parse("capture_1")
    while wanted := rule.wanted():
        rule.samples |= {b: {capture: probability(b)} for b in wanted}
        rule.refine()
    exact = quad(lambda b: 2 * np.pi * b * probability(b), 0, 300, limit=500)[0]
    assert abs(rule.value(rule.of(capture)) - exact) < rule.error(rule.of(capture)) < 0.0101 * exact


def test_cross_sections_match_the_published_ones(local):
    rows = list(csv.DictReader(table(local.folder).splitlines()))
    assert list(rows[0])[:5] == ["energy_kev_per_u", "channel", "sigma_cm2", "error_cm2", "uncertainty_cm2"]
    capture = [row for row in rows if row["channel"] == "capture_1"]
    assert [float(row["sigma_cm2"]) * 1e16 for row in capture] == pytest.approx([21.7, 16.7, 11.4], rel=0.1)
    assert all(0 < float(row["error_cm2"]) < 0.021 * float(row["sigma_cm2"]) for row in capture)
    resolved = [
        row["sigma_cm2"] for row in local.summary["state_cross_sections"] if row["channel"].startswith("capture_1")
    ]
    totals = [row["sigma_cm2"] for row in local.summary["cross_sections"] if row["channel"] == "capture_1"]
    assert sum(resolved) == pytest.approx(sum(totals), rel=1e-9, abs=0)
    assert [float(row["sigma_cm2"]) for row in capture] == pytest.approx(totals, rel=5e-6, abs=0)
    assert not local.summary["warnings"]
    assert all(each["gates_bound_dyson"] < each["gates_bound_dyson-plain"] for each in local.summary["points"][:10])


def test_a_killed_sweep_resumes_and_repeats_nothing(local, tmp_path):
    (tmp_path / "recipe.json").write_text(json.dumps(SMALL))
    script = (
        "import json, time, scatter; "
        "scatter.sweep(json.load(open('recipe.json')), 'out', workers=2, progress=lambda *_: time.sleep(0.05))"
    )
    process = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path)
    while len(stored(tmp_path / "out")) < 10 and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    finished = len(stored(tmp_path / "out"))
    resumed = scatter.sweep(SMALL, tmp_path / "out", workers=1).summary
    assert (resumed["resumed"], resumed["computed"]) == (finished, local.summary["computed"] - finished)
    assert resumed["computed"] > 0
    assert table(tmp_path / "out") == table(local.folder)


def killing(victims):
    """A progress callback that kills one worker, at the 20th point."""
    calls = []

    def progress(*_):
        calls.append(None)
        if len(calls) == 20:
            os.kill(victims()[0], signal.SIGKILL)

    return progress


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result(local, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        first = [worker.pid for worker in cluster.workers.values()]
        scatter.sweep(SMALL, tmp_path, scheduler=cluster.scheduler_address, progress=killing(lambda: first))
        assert first[0] not in [worker.pid for worker in cluster.workers.values()]
    assert table(tmp_path) == table(local.folder)


def test_a_lost_local_worker_changes_nothing(local, tmp_path):
    def children():
        return [child.pid for child in workers.multiprocessing.active_children()]

    done = scatter.sweep(SMALL, tmp_path, workers=2, progress=killing(children))
    assert table(tmp_path) == table(local.folder)
    assert done.summary["price"] == pytest.approx(local.summary["price"]) and done.summary["price"]["toffolis"] > 0


def test_a_full_disk_and_a_damaged_point_lose_nothing_else(tmp_path_factory, monkeypatch):
    closed_form.use(monkeypatch)
    local, tmp_path = scatter.sweep(SMALL, tmp_path_factory.mktemp("whole"), workers=1), tmp_path_factory.mktemp("full")
    write = Path.write_text

    def full(path, text, **options):
        if len(stored(tmp_path)) == 15:
            write(path, text[:20], **options)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, text, **options)

    with monkeypatch.context() as patch, pytest.raises(ComputationError, match="No space left"):
        patch.setattr(Path, "write_text", full)
        scatter.sweep(SMALL, tmp_path, workers=1)
    assert len(list((tmp_path / "checkpoints").iterdir())) == 15
    cut, altered = stored(tmp_path)[:2]
    cut.write_text(cut.read_text()[:50])
    altered.write_text(altered.read_text().replace('"shift": 0.0', '"shift": 0.1'))
    assert scatter.sweep(SMALL, tmp_path, workers=1).summary["resumed"] == 13
    assert table(tmp_path) == table(local.folder)


def test_a_changed_recipe_never_reuses_points(tmp_path, monkeypatch):
    closed_form.use(monkeypatch)
    recipe = scatter.load_recipe(SMALL, {"sweep.energies": "5 keV/u"})
    first = scatter.sweep(recipe, tmp_path, workers=1).summary
    wider = scatter.sweep(recipe.changed({"sweep.energies": "6 keV/u"}), tmp_path, workers=1).summary
    assert wider["resumed"] == first["computed"]
    assert {row["energy_kev_per_u"] for row in wider["cross_sections"]} == {5, 6}
    with pytest.raises(InputError, match="different sweep"):
        scatter.sweep(recipe.changed({"basis": "6-31g"}), tmp_path, workers=1)
    assert (
        scatter.sweep(recipe.changed({"basis": "6-31g"}), tmp_path, workers=1, overwrite=True).summary["resumed"] == 0
    )


def test_a_failed_point_is_reported_and_its_energy_left_out(tmp_path, monkeypatch):
    def failing(task):
        if task.point.impact_parameter == 2 and task.point.speed < 0.15:
            raise ComputationError("It broke.")
        return 0.5

    closed_form.use(monkeypatch, failing)
    with pytest.raises(ComputationError, match=r"0\.25 keV/u and b = 2 bohr: It broke"):
        scatter.sweep(SMALL, tmp_path, workers=1)
    assert {line.split(",")[0] for line in table(tmp_path).splitlines()[1:]} == {"1.0", "5.0"}
    closed_form.use(monkeypatch)
    assert not scatter.sweep(SMALL, tmp_path, workers=1).summary["failures"]


def test_another_simulator_and_another_trajectory(tmp_path):
    recipe = scatter.load_recipe(
        SMALL,
        {"basis": "6-31g", "sweep.energies": "5 keV/u", "sweep.tolerance": 0.05, "collision.separation": "15 bohr"},
    )
    variants = {
        "exact": {},
        "qdrift": {"simulation.methods": "qdrift", "simulation.steps": 20_000, "simulation.shots": 8},
        "bent": {"collision.trajectory": "ehrenfest"},
    }
    exact, sampled, bent = (
        scatter.sweep(recipe.changed(changes), tmp_path / name, workers=1).summary["cross_sections"][0]
        for name, changes in variants.items()
    )
    assert 0 < abs(sampled["sigma_cm2"] - exact["sigma_cm2"]) < sampled["error_cm2"] < 0.15 * exact["sigma_cm2"]
    assert bent["sigma_cm2"] == pytest.approx(exact["sigma_cm2"], rel=0.01, abs=0)


def test_orientations_cover_the_sphere_evenly():
    recipe = scatter.load_recipe(
        {"projectile": "H2", "target": "HeH+", "basis": "sto-3g", "sweep": {"orientations": 400}}
    )
    turns = orientations(recipe, partners(recipe).states)
    for angles in zip(*turns, strict=True):
        matrices = Rotation.from_euler("ZYZ", angles).as_matrix()
        assert np.abs(matrices.mean(axis=0)).max() < 0.03
        assert (matrices**2).mean(axis=0) == pytest.approx(np.full((3, 3), 1 / 3), abs=0.03)


def test_a_fixed_molecules_cross_section_does_not_depend_on_its_azimuth(tmp_path, monkeypatch):
    """Capture here grows with the square of the bond's component along the impact parameter, which is x."""
    closed_form.use(
        monkeypatch, lambda task: Rotation.from_euler("ZYZ", task.point.orientations[0]).as_matrix()[0, 2] ** 2
    )
    settings = {"energies": "9 keV/u", "orientations": 1}
    recipe = scatter.load_recipe({"projectile": "H+", "target": "H2", "basis": "sto-3g", "sweep": settings})
    across, askew, along = (
        scatter.sweep(recipe.changed({"target.orientation": turn}), tmp_path / str(index), workers=1).summary
        for index, turn in enumerate(("x", "70, 90, 0 deg", "z"))
    )
    assert [each["orientations"] for each in (across, askew, along)] == [8, 8, 1]
    sigmas = [each["cross_sections"][0]["sigma_cm2"] / closed_form.AREA for each in (across, askew, along)]
    assert sigmas == pytest.approx([0.5, 0.5, 0.0], abs=1e-3)


def test_a_points_orientation_turns_the_molecule():
    recipe = scatter.load_recipe(
        {"projectile": "H+", "target": "H2", "basis": "sto-3g"}, {"collision.separation": "12 bohr"}
    )
    across, opposite, beside = (
        PointTask(None, recipe, Point(0.6, ((azimuth, np.pi / 2, 0.0), (0.0, 0.0, 0.0)), 1.5))
        .compute()
        .exact[closed_form.CAPTURE]
        for azimuth in (0.0, np.pi, np.pi / 2)
    )
    assert across == pytest.approx(opposite, rel=1e-4) and across != pytest.approx(beside, rel=0.01)


def test_a_points_own_state_error_is_stored_and_enters_the_cross_sections_error():
    capture = FinalChannel.parse("capture_1")

    def error(state_error):
        line = ImpactIntegral(0.2, 0, 0, 2 * ((0.0, 0.0, 0.0),), Quadrature.at_speed(0.2, 0.02, 25))
        for b in line.quadrature.wanted():
            result = PointResult({capture: 0.25}, state_error=state_error)
            line.take(b, from_json(PointResult, as_json(result)))
        return line.cross_sections[capture].error

    assert error(1e-2) - error(1e-5) == pytest.approx(25 * np.pi * 1e-2, rel=0.02)


def test_a_basis_without_the_capture_level_is_warned_of(tmp_path):
    with pytest.warns(AccuracyWarning):
        done = scatter.sweep(
            {"projectile": "He2+", "target": "H", "basis": "6-31g", "sweep": {"energies": "3 keV/u"}},
            tmp_path,
            workers=1,
        )
    assert all(words in " ".join(done.summary["warnings"]) for words in ("no excited level", "differs from Barnett"))


def test_a_line_through_a_nucleus_is_moved_clear_and_says_so():
    recipe = scatter.load_recipe({"projectile": "He2+", "target": "He"})
    record = PointTask(None, recipe, Point(0.3, 2 * ((0.0, 0.0, 0.0),), 1e-7)).compute()
    assert record.shift == 1 / 32 and record.exact[FinalChannel.parse("capture_2")] > 1e-3
