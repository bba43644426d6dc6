"""Frozen and active orbitals that turn with their molecule."""

from functools import cache

import numpy as np
import pytest
from pyscf import gto
from scipy.spatial.transform import Rotation

from scatter.collision.validity import check_path, collected
from scatter.electronic.integrals.derivatives import operators_at
from scatter.numerics.curve import interpolate
from scatter.trajectories.orientation import rotations_along, unrotated, with_rotations
from scatter.trajectories.prescribed import from_frames
from tests.collisions import placed, states_of

# The molecule, its frozen core and its active orbitals. OH's are not symmetric about its axis, and CO2 bends.
MOLECULES = {"linear": ("N2", 6, 3), "open shell": ("OH", 3, 2), "bending": ("CO2", 9, 4), "bent": ("H2O", 3, 3)}
MOLECULES["pyramid"] = ("CH4", 2, 3)


@cache
def states_with(shape, tmp):
    name, core, active = MOLECULES[shape]
    if name == "OH":
        (tmp / "oh.xyz").write_text("O 0 0 0\nH 0 0 0.97\n")
        name = str(tmp / "oh.xyz")
    extra = {"target.frozen_core": core, "target.active_orbitals": active, "target.orientation": "20, 50, 70 deg"}
    # A minimal basis leaves π orbitals no freedom to differ.
    return states_of("H+", name, "3-21g" if shape == "open shell" else "sto-3g", extra)


@pytest.fixture(params=MOLECULES)
def states(request, tmp_path_factory):
    return states_with(request.param, tmp_path_factory.getbasetemp())


def moved(system, positions, rotations, shift):
    """The positions and turns after a straight move."""
    motion = interpolate(lambda t: np.array([[positions + x * shift, shift] for x in t]), np.array([0.0, 1.0]))
    return positions + shift, rotations_along(system, motion, rotations)(1.0).reshape(2, 3, 3)


def deformed(system):
    """A geometry at which the molecule has turned by about a radian, and lost its shape."""
    positions, rng = placed(system, [1.7, 1.4, 2.6]), np.random.default_rng(4)
    rotation = Rotation.from_rotvec([0.3, -0.9, 0.5]).as_matrix()
    return moved(
        system, positions @ rotation.T, np.array([rotation, np.eye(3)]), 0.1 * rng.normal(size=positions.shape)
    )


def orbital_overlap(system, *geometries):
    """⟨φ|φ'⟩ among the active orbitals of two (positions, turns), with no derivative integral."""
    sides, molecules = [], []
    for positions, rotations in geometries:
        basis = system.moving_basis(positions[None], np.zeros((1, 1, *positions.shape)), rotations[None])
        sides.append(basis.orbitals[0, 0, :, system.ncore :])
        molecules.append(system.mol.copy())
        molecules[-1]._env[system.mol._atm[:, 1, None] + np.arange(3)] = positions
    return sides[0].T @ gto.intor_cross("int1e_ovlp", *molecules) @ sides[1]


def test_coupling_and_force_match_finite_differences(states):
    system, sector, layout = states.system, states.sector, states.system.layout
    here = deformed(system)
    velocities = np.random.default_rng(5).normal(size=here[0].shape)
    ahead, behind = (moved(system, *here, step * velocities) for step in (1e-5, -1e-5))
    vector = system.integrals(here[0][None], velocities[None], here[1][None])[0]
    expected = (orbital_overlap(system, here, ahead) - orbital_overlap(system, here, behind)) / 2e-5
    assert np.abs(expected).max() > 0.05
    assert layout.one_body(vector)[1] == pytest.approx(expected, abs=1e-7)

    found = operators_at(system, *here)
    h = sector.dense(found.energy)
    d = 1j * (sector.dense(vector) - h)
    first, last = (system.integrals(x[None], 0 * x[None], rotations[None])[0] for x, rotations in (behind, ahead))
    expected = sector.dense(last - first) / 2e-5 + d @ h - h @ d
    assert np.abs(expected).max() > 0.05
    assert np.abs(sector.dense(velocities.ravel() @ found.gradients) - expected).max() < 1e-6


def test_curvature_is_what_a_small_loop_leaves_behind(states):
    system = states.system
    here = deformed(system)
    directions = np.random.default_rng(6).normal(size=(2, *here[0].shape))
    step = 3e-4
    corners = [moved(system, *here, step * (directions.T @ x).T) for x in ([1, 1], [-1, 1], [-1, -1], [1, -1])]
    loop = np.linalg.multi_dot([orbital_overlap(system, corners[i], corners[(i + 1) % 4]) for i in range(4)])
    expected = system.layout.pack_coupling(loop - loop.T) / (2 * (2 * step) ** 2)
    first, second = directions.reshape(2, -1)
    assert np.abs(expected).max() > 0.01
    assert first @ (second @ operators_at(system, *here).curvature) == pytest.approx(expected, abs=2e-3)


def test_turning_the_whole_collision_changes_no_integral(states):
    system = states.system
    positions, rotations = deformed(system)
    velocities = np.random.default_rng(7).normal(size=positions.shape)
    rotation = Rotation.from_rotvec([2.0, 1.0, -2.1]).as_matrix()
    before = system.integrals(positions[None], velocities[None], rotations[None])
    after = system.integrals(
        (positions @ rotation.T)[None], (velocities @ rotation.T)[None], (rotation @ rotations)[None]
    )
    stale = system.integrals((positions @ rotation.T)[None], (velocities @ rotation.T)[None], rotations[None])
    assert np.abs(stale - before).max() > 0.01
    assert after == pytest.approx(before, abs=1e-10)


def tumbling(system, times):
    """A file path on which the target starts upside down, and tumbles through every direction while it quivers."""
    rng = np.random.default_rng(8)
    target = system.fragments[0].coordinates
    quiver = 0.05 * np.sin(times)[:, None, None] * rng.normal(size=target.shape)
    rotations = Rotation.from_euler("ZYZ", np.outer(times, [0.3, 1.0, 0.2]) + np.array([0, np.pi, 0])).as_matrix()
    positions = np.concatenate(
        [(target + quiver) @ rotations.swapaxes(1, 2), np.full((len(times), 1, 3), 30.0)], axis=1
    )
    return with_rotations(from_frames(np.ones(len(target) + 1), len(target), times, positions), system)


def test_a_tumbling_molecule_sees_itself_upright(states):
    times = np.linspace(0, 7, 15)
    system, trajectory = states.system, tumbling(states.system, times)
    atoms, part = system.atoms(0), system.parts[0]
    inner = (times[1:] + times[:-1]) / 2
    upright, speeds = (vectors[:, atoms] for vectors in trajectory.seen_by_fragments(inner))
    assert (
        np.abs(upright - upright[:, :1] - (part.fragments[0].coordinates - part.fragments[0].coordinates[0])).max()
        < 0.3
    )
    for positions in upright:
        assert system.bodies[0].fitted_rotation(positions) == pytest.approx(np.eye(3), abs=1e-8)
    lab = [vectors[:3, atoms] for vectors in trajectory.seen_by_electrons(inner)]
    expected = part.integrals(*lab, trajectory.rotations(inner[:3])[:, :1])
    assert part.integrals(upright[:3], speeds[:3]) == pytest.approx(expected, abs=1e-9)


def test_an_axis_taken_round_a_cone_comes_back_spun_by_its_solid_angle(tmp_path_factory):
    system = states_with("open shell", tmp_path_factory.getbasetemp()).system
    positions, axis = placed(system, [0, 0, 30]), system.bodies[0].axis
    pole = np.array([0.0, 0.0, 1.0])

    def circling(times):
        places = positions @ Rotation.from_rotvec(np.outer(times, pole)).as_matrix().swapaxes(1, 2)
        return np.stack([places, np.cross(pole, places)], axis=1)

    last = rotations_along(system, interpolate(circling, np.linspace(0, 2 * np.pi, 9)), unrotated(system))(2 * np.pi)
    expected = Rotation.from_rotvec(2 * np.pi * (1 - axis @ pole) * axis).as_matrix()
    assert last[:9].reshape(3, 3) == pytest.approx(expected, abs=1e-8)


def test_water_keeps_its_axes_as_it_bends_through_a_straight_line(tmp_path_factory):
    system = states_with("bent", tmp_path_factory.getbasetemp()).system
    positions = placed(system, [0, 0, 30])
    shift = np.zeros_like(positions)
    shift[0] = 2 * (positions[1:3].mean(axis=0) - positions[0])
    assert moved(system, positions, unrotated(system), shift)[1] == pytest.approx(unrotated(system), abs=1e-8)


def test_only_orbitals_that_are_lopsided_about_the_axis_carry_that_warning(states):
    with collected(repeat=False) as messages:
        check_path(states.system, tumbling(states.system, np.linspace(0, 1, 6)))
    lopsided = states.system.fragments[0].species.symbols == ("O", "H")
    assert any("not symmetric about its axis" in message for message in messages) == lopsided
