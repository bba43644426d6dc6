import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from scatter import shipped as data
from scatter.collision.collision import trajectory_of
from scatter.collision.partners import partners
from scatter.errors import InputError
from scatter.recipes.units import convert
from scatter.trajectories.prescribed import lennard_jones_potential
from tests.collisions import recipe, shipped


def path(given):
    return trajectory_of(given, partners(given))


def test_helium_follows_the_published_points():
    points = data.table("helium_figure")
    times, distances = (np.array([float(row[key]) for row in points]) for key in ("time_s", "distance_m"))
    ours = convert(shipped("helium").trajectory.distance(times / convert(1.0, "s")), "angstrom")
    assert len(points) == 73
    assert np.abs(ours - distances * 1e10).max() < 0.002


@pytest.mark.parametrize("impact", [2.0, 6.0, 7.5])
def test_lennard_jones_deflection_is_the_classical_integral(impact):
    given = recipe(
        "He",
        "Ne",
        "sto-3g",
        trajectory="lennard-jones",
        speed="700 m/s",
        impact_parameter=f"{impact} bohr",
        separation="2000 bohr",
    )
    trajectory, parameters = path(given), given.lennard_jones_parameters()
    energy = trajectory.start.reduced_mass * given.speed**2 / 2

    def radial(r):
        return 1 - (impact / r) ** 2 - lennard_jones_potential(r, *parameters) / energy

    rotation = brentq(radial, 3, 12, xtol=1e-14)
    swept = quad(lambda u: 2 * u / np.sqrt(radial(rotation / (1 - u * u))), 0, 1)[0] * impact / rotation
    assert trajectory.closest_approach == pytest.approx(rotation, abs=1e-6)
    assert trajectory.deflection == pytest.approx(abs(np.pi - 2 * swept), abs=1e-6)
    assert trajectory.distance(trajectory.duration) == pytest.approx(trajectory.start.distance)
    momenta = trajectory.start.masses @ trajectory(np.array([0, trajectory.duration]))[1]
    assert momenta[1] == pytest.approx(momenta[0], abs=1e-10)


def test_a_straight_line_through_a_nucleus_is_refused():
    with pytest.raises(InputError, match="through the other"):
        path(recipe("H+", "He", energy="1 keV/u"))
