"""Classical transport against closed forms, Neufeld's collision integrals, and the trajectories themselves."""

from functools import partial

import numpy as np
import pytest
from chemicals.lennard_jones import collision_integral_Neufeld_Janzen_Aziz as neufeld

from scatter.collision.collision import trajectory_of
from scatter.collision.partners import partners
from scatter.collision.thresholds import centre_of_mass_energy
from scatter.jobs.sweep.transport import central_averages
from scatter.trajectories import transport
from scatter.trajectories.prescribed import lennard_jones_potential, recipes_lennard_jones
from tests.collisions import recipe

WELL = partial(lennard_jones_potential, well_depth=1e-3, sigma=6.0)


def test_the_deflection_by_an_inverse_square_potential():
    b = np.linspace(0, 20, 9)
    assert transport.deflection(lambda r: 3 / r**2, 0.5, b) == pytest.approx(
        np.pi * (1 - b / np.sqrt(b**2 + 6)), abs=1e-6
    )


def test_the_deflection_is_that_of_the_trajectory_on_both_sides_of_orbiting():
    given = recipe("He", "He", "sto-3g", trajectory="lennard-jones", energy="8 K", separation="150 bohr")
    potential, energy = recipes_lennard_jones(given), centre_of_mass_energy(given, given.speed)
    orbiting = transport.orbiting_impact_parameter(potential, energy)
    impacts = orbiting * np.array([0.3, 0.99, 1.01])
    angles = transport.deflection(potential, energy, impacts)
    assert angles[0] > 0 > -np.pi > angles[1]
    for b, angle in zip(impacts, angles, strict=True):
        own = given.changed({"collision.impact_parameter": f"{b} bohr"})
        assert np.cos(trajectory_of(own, partners(own)).deflection) == pytest.approx(np.cos(angle), abs=2e-3)


def test_the_collision_integrals_from_orbiting_to_the_repulsive_wall():
    reduced = [0.3, 0.5, 1, 3, 30, 100]
    for each, (means, share) in zip(reduced, central_averages(WELL, [1e-3 * each for each in reduced]), strict=True):
        expected = np.pi * 36 * np.array([neufeld(each, 1, 1), 2 / 3 * neufeld(each, 2, 2)])
        assert means == pytest.approx(expected, rel=0.005) and share < 0.01
