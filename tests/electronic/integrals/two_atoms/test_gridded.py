"""Repulsion from the spheroidal grid, against closed forms and PySCF's analytic integrals."""

from functools import partial

import numpy as np
import pytest
from scipy.special import erf

from scatter.electronic.integrals.two_atoms import on_axis as axis
from scatter.electronic.integrals.two_atoms.gridded import GriddedPair
from scatter.electronic.integrals.two_atoms.on_axis import AxisIntegrals, on_axis
from scatter.electronic.integrals.two_atoms.spheroidal import Fineness, SpheroidalGrid
from tests.collisions import states_of

AT_REST = np.zeros((1, 1, 2, 3))
SPDF = {"even_tempered": {"ratio": 4, **{each: {"count": 1 + (each == "s"), "smallest": 0.4} for each in "spdf"}}}


def gridded_static(system, distance, radial):
    grid, pair = SpheroidalGrid(distance, *Fineness.for_distance(distance, radial, 3)), GriddedPair.of(system)
    return partial(
        system.static, repulsion=lambda _, __, orbitals: pair.repulsion(grid, orbitals, system.regularisation)
    )


@pytest.mark.parametrize("seed", range(4))
def test_two_gaussian_clouds_repel_by_the_error_function(seed):
    generator = np.random.default_rng(seed)
    distance, (a, b) = 10 ** generator.uniform(-1.5, 1.5), 10 ** generator.uniform(-1.5, 0.5, 2)
    grid = SpheroidalGrid(distance, *Fineness.for_distance(distance, 70, 0))
    clouds = [
        (each / np.pi) ** 1.5 * np.exp(-each * ((grid.points - [0, 0, z]) ** 2).sum(axis=-1)) * grid.weights
        for each, z in ((a, 0.0), (b, distance))
    ]
    expected = erf(np.sqrt(a * b / (a + b)) * distance) / distance
    assert np.dot(*grid.charges(0, np.array(clouds))) == pytest.approx(expected, rel=1e-7)
    assert 2 * np.pi * np.sum(grid.potential(clouds[0]) * clouds[1]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("pair", "extra", "distance", "tolerance"),
    [
        (("He2+", "He"), {"target.basis": SPDF}, 1.3, 1e-7),
        (("He2+", "He"), {"target.basis": SPDF}, 25.0, 1e-7),
        (("H+", "Na"), {"target.frozen_core": 5, "projectile.basis": SPDF}, 2.5, 1e-5),
        (("Li", "Na"), {"target.frozen_core": 5, "projectile.frozen_core": 1}, 1.5, 1e-5),
    ],
)
def test_the_integrals_are_pyscfs(pair, extra, distance, tolerance):
    basis = "cc-pvdz" if "He" in pair else "3-21g"
    system, positions = states_of(*pair, basis, extra, total_spin=int("H+" in pair)).system, on_axis([distance])
    expected = system.static(positions, AT_REST)[0]
    assert np.abs(gridded_static(system, distance, 70)(positions, AT_REST)[0] - expected).max() < tolerance


def test_a_regularised_pairs_are_too():
    system, positions = states_of("He2+", "He", "cc-pvdz").system, on_axis([0.003])
    soft = system.with_regularisation
    expected, found = (each(positions, AT_REST)[0] for each in (soft.static, gridded_static(soft, 0.003, 70)))
    assert np.abs(found - expected).max() < soft.round_off
    orbitals, grid = soft.moving_basis(positions, AT_REST).orbitals[0, 0], SpheroidalGrid(0.003, 70, 30)
    unregularised = GriddedPair.of(system).repulsion(grid, orbitals, 0.0).eri
    assert np.abs(unregularised - expected[0, soft.layout.eri]).max() > 0.1


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_a_table_takes_a_grid_that_meets_its_tolerance_unless_that_is_slower(tolerance, monkeypatch):
    system, positions = states_of("H+", "Li", "cc-pvdz", {"target.frozen_core": 1}).system, on_axis([2.0, 4.0])
    at_rest = np.zeros((2, 1, 2, 3))
    expected = system.static(positions, at_rest)[0]

    def error():
        return np.abs(AxisIntegrals(system, tolerance).between(2.0, 4.0)(positions, at_rest)[0] - expected).max()

    monkeypatch.setattr(axis, "node_work", lambda _: 1e10)
    assert 1e-10 < error() < 2 * tolerance
    monkeypatch.setattr(axis, "node_work", lambda _: 0.0)
    assert error() < 1e-12


def test_turned_orbitals_have_no_grid():
    assert GriddedPair.of(states_of("H+", "He", "cc-pvdz", {"target.orientation": "0, 30, 0 deg"}).system) is None
