"""The estimates of memory, against what is really allocated."""

import tracemalloc

import numpy as np

from scatter.encoding import path as path_module
from scatter.encoding.estimates import path_bytes, strings_bytes
from scatter.encoding.path import path_integrals
from scatter.jobs.prepare import prepare
from scatter.recipes.trajectories import STRAIGHT
from tests.collisions import recipe


def test_a_streamed_path_takes_a_few_dozen_nodes_of_memory_and_the_strings_far_more(monkeypatch):
    collision = prepare(recipe("He2+", "He", "aug-cc-pvdz", speed="0.3 a.u.", impact_parameter="3 bohr"))
    system, curve = collision.states.system, collision.path.integrals
    expected = collision.path.norms(1e-3).frames["coulomb"].profile.l1
    monkeypatch.setattr(path_module, "MAX_PLAIN_SIZE", 0)
    monkeypatch.setattr(path_module, "_BLOCK", 1)
    tracemalloc.start()
    path = path_integrals(system, collision.trajectory, 1e-8, hold=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isclose(path.streamed_norms.frames["coulomb"].profile.l1, expected, rtol=1e-3)
    assert peak < curve.series.nbytes / 3
    assert 1 / 3 < path_bytes(system, STRAIGHT, hold=False) / peak < 3
    held = collision.hamiltonian().coefficients.series.nbytes
    assert 1 / 3 < strings_bytes(system.layout, len(curve.series)) / held < 3
