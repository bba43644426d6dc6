"""The integrals along a path: mirrored, streamed, or flown at another speed."""

import numpy as np
import pytest

import scatter
from scatter.collision.collision import collide
from scatter.collision.partners import partners
from scatter.encoding import path as path_module
from scatter.encoding.path import path_integrals
from scatter.jobs.export.job import export
from scatter.jobs.plan import plan_run
from scatter.jobs.prepare import prepare
from scatter.jobs.run import pricing
from scatter.jobs.run.job import compute
from scatter.numerics import machine
from scatter.numerics.curve import LazyCurve
from tests.collisions import recipe

LINE = {"speed": "0.3 a.u.", "impact_parameter": "1.5 bohr", "separation": "8 bohr"}


def largest_miss(collision, path=None):
    times = np.random.default_rng(0).uniform(0, collision.trajectory.duration, 20)
    fresh = collision.states.system.integrals(*collision.trajectory.seen_by_electrons(times))
    assert np.abs(fresh[:, collision.path.layout.coupling]).max() > 1e-3
    return np.abs((path or collision.path).integrals(times) - fresh).max()


@pytest.mark.parametrize(
    ("pair", "extra", "mirrored"),
    [
        (("H+", "H", "cc-pvqz"), {}, True),
        (("He2+", "He", "cc-pvdz"), {}, True),
        (("H+", "Li", "sto-3g"), {"target.frozen_core": 1}, True),
        (("H+", "H", "cc-pvdz"), {"target.orientation": "x", "collision.duration": "40 a.u."}, False),
        (("H+", "H2", "sto-3g"), {}, False),
    ],
)
def test_only_a_symmetric_path_is_mirrored_and_every_path_matches_fresh_integrals(pair, extra, mirrored):
    collision = prepare(recipe(*pair, extra, **LINE))
    assert (collision.path.mirror is not None) == mirrored
    assert largest_miss(collision) < 2e-8


def test_a_path_flown_at_another_speed_is_that_speeds_own():
    slow, fast = (prepare(recipe("H+", "H2", "sto-3g", **LINE | {"speed": f"{speed} a.u."})) for speed in (0.3, 1))
    flown = fast.path.with_duration(slow.trajectory.duration)
    assert largest_miss(slow, flown) < 2e-8
    assert flown.static == pytest.approx(slow.path.static, abs=1e-13)
    for frame, norms in flown.norms(1e-5).frames.items():
        assert norms.profile.l1 == pytest.approx(slow.norms.frames[frame].profile.l1, rel=1e-5)


@pytest.fixture
def large(monkeypatch):
    """Call it, and from then on every pair counts as large."""

    def begin():
        monkeypatch.setattr(path_module, "MAX_PLAIN_SIZE", 0)
        monkeypatch.setattr(path_module, "_BLOCK", 1)
        monkeypatch.setattr(pricing, "MAX_STORED", 0)
        monkeypatch.setattr(pricing, "MAX_STATE_QUBITS", 0)

    return begin


@pytest.mark.parametrize(
    ("motion", "methods"), [(LINE, "none"), (LINE | {"trajectory": "lennard-jones", "speed": "0.01 a.u."}, "exact")]
)
def test_a_streamed_run_is_the_plain_one(motion, methods, large):
    given = recipe("He", "He", "6-31g", {"simulation.methods": methods}, **motion)
    plain = compute(plan_run(given))
    large()
    streamed = compute(plan_run(given))
    assert {"integrals/series", "pauli/strings"} <= plain.arrays.keys() - streamed.arrays.keys()
    assert streamed.summary["integrals"] == pytest.approx(plain.summary["integrals"], rel=1e-3)
    for frame, norms in plain.summary["norms"].items():
        assert streamed.summary["norms"][frame] == pytest.approx(norms, rel=1e-4)
    assert streamed.arrays["costs/dyson/queries"] == pytest.approx(plain.arrays["costs/dyson/queries"], rel=0.02)
    assert streamed.arrays["largest/strings"][0] == plain.arrays["largest/strings"][0]
    first = [run.arrays["largest/coefficients"][:, 0] for run in (plain, streamed)]
    assert first[0] == pytest.approx(first[1], abs=1e-10)
    if methods == "exact":
        assert streamed.arrays["states/final"] == pytest.approx(plain.arrays["states/final"], abs=1e-7)


@pytest.mark.parametrize(("room", "computed"), [(10**9, False), (2000, True), (0, True)])
def test_intervals_that_are_not_held_are_computed_again_on_any_threads(room, computed, large, monkeypatch):
    monkeypatch.setattr(path_module, "_DEAR_FUNCTIONS", 0)
    given = recipe("H+", "H2", "sto-3g", **LINE)
    plain = collide(given, partners(given))
    large()
    monkeypatch.setattr(path_module, "MAX_HELD", room)
    system, calls = plain.states.system, []
    lazy = path_integrals(system, plain.trajectory, 1e-8, threads=2).integrals
    fresh = type(system).integrals
    monkeypatch.setattr(type(system), "integrals", lambda *arguments: calls.append(1) or fresh(*arguments))
    assert isinstance(lazy, LazyCurve)
    assert lazy.series == pytest.approx(plain.path.integrals.series, abs=1e-12)
    assert bool(calls) == computed


def test_export_computes_what_a_large_run_did_not_store_or_says_why_not(large, monkeypatch, tmp_path):
    given = recipe("He2+", "He", "6-31g", {"simulation.methods": "none"}, **LINE)
    expected = prepare(given).hamiltonian().coefficients
    large()
    run = scatter.run(given, tmp_path / "run")
    (table,) = (file for file in export(run.folder) if file.suffix == ".csv")
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    assert np.abs(rows[:, 1:]).sum(axis=1) == pytest.approx(np.abs(expected(rows[:, 0])).sum(axis=1), abs=1e-9)
    monkeypatch.setattr(path_module, "_charge_distances", lambda system, positions: np.full(len(positions), 2.0))
    with pytest.raises(scatter.ComputationError, match="another Hamiltonian"):
        export(run.folder, tmp_path / "changed")
    monkeypatch.setattr(machine, "memory", lambda: 1000)
    with pytest.raises(scatter.InputError, match="Pauli strings of 8 qubits"):
        export(run.folder, tmp_path / "refused")
    assert [file.name for file in tmp_path.iterdir()] == ["run"]
