"""The quick route for two electrons on two atoms, against the general one."""

import numpy as np
import pytest

from scatter.collision import axial
from scatter.collision.axial import AXIAL_ERROR, axial_state, axial_table
from scatter.jobs.prepare import prepare
from scatter.jobs.sweep.point_task import PointTask
from scatter.jobs.sweep.points import Point
from scatter.models.bases import level_recipe
from scatter.recipes.recipe import load_recipe
from tests.collisions import final_state, recipe, states_of

SPD = {"even_tempered": {"ratio": 5, **{each: {"count": 1 + (each == "s"), "smallest": 0.3} for each in "spd"}}}


@pytest.mark.parametrize(
    ("pair", "extra", "spin"),
    [(("H+", "He"), {"target.basis": SPD}, 0), (("He+", "H"), {}, 2), (("H", "Li"), {"target.frozen_core": 1}, 0)],
)
def test_the_final_state_is_the_general_routes(pair, extra, spin):
    motion = {"energy": "8 keV/u", "impact_parameter": "1.2 bohr", "separation": "15 bohr", "total_spin": spin}
    basis = "sto-3g" if "Li" in pair else "cc-pvdz"
    collision = prepare(recipe(*pair, basis, extra | {"simulation.integral_tolerance": "1e-6 Eh"}, **motion))
    states, start, expected = collision.states, collision.initial_state, final_state(collision, 1e-6)
    assert abs(np.vdot(start, expected)) < 0.99
    found = axial_state(axial_table(states.system, spin), states.sector, collision.trajectory, start)
    assert np.linalg.norm(found - expected) < AXIAL_ERROR


def test_turned_orbitals_have_no_table():
    assert axial_table(states_of("H+", "He", "cc-pvdz", {"target.orientation": "0, 30, 0 deg"}).system, 0) is None


def test_an_automatic_sweep_takes_it_and_gives_up_only_the_norms(monkeypatch):
    level = level_recipe(load_recipe({"projectile": "H+", "target": "He", "basis": "auto"}), 0.5, 0)
    task = PointTask(None, level, Point(0.5, 2 * ((0.0, 0.0, 0.0),), 1.0))
    monkeypatch.setattr(axial, "_FEW_ORBITALS", 1000)
    general = task.compute()
    monkeypatch.setattr(axial, "_FEW_ORBITALS", 0)
    quick = task.compute()
    assert general.norms and not quick.norms and max(general.exact.values()) > 0.01
    assert {channel: quick.exact.get(channel, 0.0) for channel in general.exact} == pytest.approx(
        general.exact, abs=1e-4
    )
