"""Molecules with an active space that turn on their path."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from scatter.collision.collision import Collision, collide
from scatter.collision.outcome import final_channels, totals
from scatter.collision.partners import partners
from scatter.electronic.integrals.derivatives import operators_at
from scatter.electronic.states.channels import Kind, Process
from scatter.encoding.path import path_integrals
from scatter.errors import AccuracyWarning
from scatter.jobs.prepare import prepare
from scatter.trajectories.ehrenfest.dynamics import ehrenfest
from scatter.trajectories.trajectory import Launch
from tests.collisions import final_state, recipe

NITROGEN = {"target.frozen_core": 6, "target.active_orbitals": 3, "target.orientation": "20, 50, 0 deg"}
WATER = {"target.frozen_core": 3, "target.active_orbitals": 3, "target.orientation": "20, 50, 70 deg"}
ROUGH = {"simulation.integral_tolerance": "1e-6 hartree"}


def angular_momentum(collision, time, state):
    """Σ x × (M v + i⟨d⟩) in the mid-velocity frame. It is the whole where the partner has only s functions."""
    trajectory, states = collision.trajectory, collision.states
    positions, velocities = trajectory.seen_by_electrons(time)
    couplings = operators_at(states.system, positions, trajectory.rotations(time)).couplings
    electronic = couplings @ states.sector.density(state)[states.system.layout.coupling]
    momenta = trajectory.start.masses[:, None] * velocities - electronic.reshape(-1, 3)
    return np.cross(positions - time * trajectory.start.mid_velocity, momenta).sum(axis=0)


def elastic(collision):
    return totals(final_channels(collision, final_state(collision, 1e-5)))[Kind(Process.ELASTIC)]


def test_a_lone_molecule_spins_through_a_whole_turn_in_its_state():
    given = recipe("He", "N2", "sto-3g", NITROGEN, trajectory="ehrenfest", speed="1 m/s", separation="100 bohr")
    both = partners(given)
    start, spin = (
        Launch(given, both.states, None, None).start,
        Rotation.from_euler("ZYZ", [20, 50, 0], degrees=True).apply([0, 1, 0]),
    )
    velocities = start.velocities.copy()
    velocities[:2] = np.cross(0.004 * spin, start.positions[:2])
    trajectory = ehrenfest(both.states, replace(start, velocities=velocities), 2200.0)
    bonds = np.diff(trajectory(np.linspace(0, 2200, 200))[0][:, :2], axis=1)[:, 0]
    angles = np.unwrap(np.arctan2(np.cross(bonds[0], bonds) @ spin, bonds @ bonds[0]))
    assert angles[-1] > 2 * np.pi
    assert trajectory.energy_drift < 1e-6
    collision = Collision(given, both.states, trajectory, path_integrals(both.system, trajectory, 1e-5))
    assert elastic(collision) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(("molecule", "space"), [("N2", NITROGEN), ("H2O", WATER)])
def test_helium_sets_a_molecule_turning(molecule, space):
    path = {"speed": "0.2 a.u.", "impact_parameter": "1.7 bohr", "separation": "4 bohr"}
    given = recipe("He", molecule, "sto-3g", space | ROUGH, trajectory="ehrenfest", **path)
    collision = collide(given, partners(given), hold=True)
    trajectory = collision.trajectory
    end = trajectory.duration
    assert Rotation.from_matrix(trajectory.rotations(end)[0]).magnitude() > 1e-3
    assert trajectory.internal_kinetic_energies(collision.states.system.atoms(0))[1] > 1e-4
    assert max(trajectory.energy_drift, trajectory.momentum_drift) < 1e-6
    change = angular_momentum(collision, end, final_state(collision)) - angular_momentum(
        collision, 0.0, collision.initial_state
    )
    if molecule == "N2":
        # No motion of its nuclei spins a linear molecule's orbitals about its axis, so their own spin is not counted.
        axis = trajectory.rotations(end)[0] @ collision.states.system.bodies[0].axis
        change = np.cross(change, axis)
    assert np.abs(change).max() < 1e-4


def test_a_file_path_may_start_a_molecule_any_way_up_and_turn_it_over(tmp_path):
    coordinates = partners(recipe("He", "H2O", "sto-3g", WATER, speed="1 m/s")).system.fragments[0].coordinates
    frames = []
    for time in np.linspace(0, 1, 21):
        places = Rotation.from_euler("XZ", [1 + 4 * time, 2 * time]).apply(
            coordinates * (1 + 0.25 * np.sin(np.pi * time) ** 2)
        )
        rows = zip(["O", "H", "H", "He"], np.vstack([places, [0, 0, 40 + time]]) * 0.529177210544, strict=True)
        frames.append("4\n\n" + "".join(f"{symbol} {x:.12f} {y:.12f} {z:.12f}\n" for symbol, (x, y, z) in rows))
    (tmp_path / "path.xyz").write_text("".join(frames))
    extra = WATER | ROUGH
    given = recipe(
        "He", "H2O", "sto-3g", extra, trajectory="file", path=str(tmp_path / "path.xyz"), time_step="50 a.u."
    )
    with pytest.warns(AccuracyWarning, match="changes by a factor of 1.25"):
        collision = prepare(given)
    assert elastic(collision) == pytest.approx(1, abs=1e-5)
