from dataclasses import replace

import numpy as np
import pytest
from pyscf import fci, gto, scf
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from scatter.collision.collision import collide, trajectory_of
from scatter.collision.outcome import path_record
from scatter.collision.partners import partners
from scatter.collision.validity import check_path
from scatter.electronic.determinants.effort import BlockSize
from scatter.electronic.integrals.derivatives import operators_at
from scatter.electronic.integrals.effort import node_work
from scatter.errors import AccuracyWarning
from scatter.jobs.prepare import prepare
from scatter.trajectories.ehrenfest import dynamics
from scatter.trajectories.ehrenfest.effort import ehrenfest_work
from scatter.trajectories.ehrenfest.mean_field import drivers
from tests.collisions import final_counts, recipe, shipped, states_of


def fci_curve(symbol, distances, basis):
    molecules = (
        gto.M(atom=[(symbol, (0, 0, 0)), (symbol, (0, 0, r))], unit="bohr", basis=basis, verbose=0) for r in distances
    )
    return CubicSpline(distances, [fci.FCI(scf.RHF(each).run()).kernel()[0] for each in molecules])


def test_proton_on_hydrogen_matches_a_separate_implementation():
    collision = prepare(
        recipe(
            "H+",
            "H",
            "cc-pvdz",
            trajectory="ehrenfest",
            energy="1 keV/u",
            impact_parameter="1 bohr",
            separation="20 bohr",
        )
    )
    assert final_counts(collision) == pytest.approx([0.6964, 0.3036], abs=1e-4)
    assert np.degrees(collision.trajectory.deflection) == pytest.approx(2.235, abs=1e-3)
    assert collision.trajectory.energy_drift < 1e-8
    assert collision.trajectory.momentum_drift < 1e-8


def test_the_table_gives_the_path_of_fresh_integrals():
    given = recipe(
        "He2+",
        "H",
        "cc-pvdz",
        trajectory="ehrenfest",
        energy="8 keV/u",
        impact_parameter="1.5 bohr",
        separation="3 bohr",
    )
    both = partners(given)
    tabulated, fresh = trajectory_of(given, both), trajectory_of(given, replace(both, table=None))
    assert fresh.deflection > 1e-4
    assert tabulated.deflection == pytest.approx(fresh.deflection, rel=1e-6)
    assert tabulated.energy_lost == pytest.approx(fresh.energy_lost, abs=1e-7)


def test_fast_ehrenfest_tends_to_the_straight_line():
    gaps = []
    for energy in ("0.1 keV/u", "10 keV/u"):
        given = recipe("H+", "H", energy=energy, impact_parameter="1.3 bohr", separation="15 bohr")
        bent, straight = prepare(given.changed({"collision.trajectory": "ehrenfest"})), prepare(given)
        assert final_counts(straight)[1] > 0.01
        gaps.append(abs(final_counts(bent)[1] - final_counts(straight)[1]))
    assert gaps[1] < 2e-3 < gaps[0]


def test_slow_helium_follows_the_fci_potential():
    trajectory = shipped("helium-ehrenfest").trajectory
    start, potential = trajectory.start, fci_curve("He", np.geomspace(3.8, 12, 50), "6-31g")

    def slope(_, y):
        return y[1], -potential(y[0], 1) / start.reduced_mass * (y[0] < 12)

    times = np.linspace(0, trajectory.duration, 100)
    expected = solve_ivp(
        slope,
        times[[0, -1]],
        [start.distance, -start.speed],
        t_eval=times,
        rtol=1e-10,
        atol=1e-12,
        max_step=300,
    )
    assert expected.y[0].min() < 4.5
    assert np.abs(trajectory.distance(times) - expected.y[0]).max() < 1e-3
    assert trajectory.energy_drift < 1e-3 * start.reduced_mass * start.speed**2 / 2


def test_a_lone_molecule_vibrates_at_its_fci_frequency(tmp_path):
    potential = fci_curve("H", np.linspace(1.3, 1.48, 13), "sto-3g")
    rest = potential.derivative().roots(extrapolate=False)[0]
    (tmp_path / "h2.xyz").write_text(f"H 0 0 0\nH 0 0 {(rest + 0.005) * 0.529177210544}\n")
    given = recipe(
        "He",
        str(tmp_path / "h2.xyz"),
        "sto-3g",
        trajectory="ehrenfest",
        speed="1 m/s",
        separation="100 bohr",
        duration="600 a.u.",
    )
    trajectory = trajectory_of(given, partners(given))
    times = np.linspace(0, 600, 2000)
    positions = trajectory(times)[0]
    crossings = CubicSpline(times, np.linalg.norm(positions[:, 0] - positions[:, 1], axis=1) - rest).roots(
        extrapolate=False
    )
    frequency = np.sqrt(potential(rest, 2) / (trajectory.start.masses[0] / 2))
    assert 2 * np.pi / (crossings[2] - crossings[0]) == pytest.approx(frequency, rel=1e-3)


def test_a_molecule_takes_up_what_the_collision_loses():
    given = recipe(
        "He",
        "H2",
        "sto-3g",
        {"target.orientation": "0, 45, 0 deg"},
        trajectory="ehrenfest",
        centre_of_mass_energy="0.3 eV",
        impact_parameter="1 bohr",
        separation="7 bohr",
    )
    record = path_record(prepare(given))[0]
    gained = record["target"]["rotational_energy"] + record["target"]["vibrational_energy"]
    collision_energy = 0.3 / 27.2114
    assert record["target"]["rotational_energy"] > 1e-2 * collision_energy
    assert record["energy_drift"] < 1e-3 * collision_energy
    assert gained == pytest.approx(record["energy_lost"], abs=2e-3 * collision_energy)


def test_a_fast_molecular_collision_conserves_energy_and_momentum():
    given = recipe(
        "H+",
        "H2",
        "sto-3g",
        {"target.orientation": "30, 45, 0 deg"},
        trajectory="ehrenfest",
        energy="4 keV/u",
        impact_parameter="1.5 bohr",
        separation="7 bohr",
    )
    trajectory = trajectory_of(given, partners(given))
    assert trajectory.energy_lost > 1e-3
    assert max(trajectory.energy_drift, trajectory.momentum_drift) < 1e-7


def plain_path(states, start, duration):
    """The last positions and velocities from one Runge-Kutta integration, with fresh operators at every stage."""
    system, sector, inertia = states.system, states.sector, np.repeat(start.masses, 3)
    count = len(inertia)

    def slope(_, y):
        velocities, psi = y[count : 2 * count], y[2 * count :].copy().view(complex)
        vectors = drivers(system.layout, operators_at(system, y[:count].reshape(-1, 3)), velocities)
        density = sector.density(psi) / np.vdot(psi, psi).real
        change = -1j * (sector.apply(vectors[0], psi) - vectors[0] @ density * psi)
        return np.concatenate([velocities, vectors[1:] @ density / inertia, change.view(float)])

    velocities = start.velocities - start.mid_velocity
    state = states.initial_state(start.positions, velocities)
    first = np.concatenate([start.positions.ravel(), velocities.ravel(), state.view(float)])
    last = solve_ivp(slope, (0, duration), first, method="DOP853", rtol=1e-9, atol=1e-9).y[: 2 * count, -1]
    return last.reshape(2, -1, 3) + np.array([duration, 1])[:, None, None] * start.mid_velocity


def test_a_molecule_follows_the_plain_integration_of_the_same_equations():
    extra = {"target.orientation": "30, 45, 0 deg"}
    close = {"impact_parameter": "1.5 bohr", "separation": "2 bohr", "duration": "6 a.u."}
    given = recipe("H+", "H2", "sto-3g", extra, trajectory="ehrenfest", speed="0.4 a.u.", **close)
    both = partners(given)
    trajectory = trajectory_of(given, both)
    expected = plain_path(both.states, trajectory.start, 6.0)
    assert np.abs(expected[1] - trajectory.start.velocities).max() > 1e-4
    assert np.array(trajectory(6.0)) == pytest.approx(expected, abs=1e-8)


def test_both_integrators_agree_where_they_meet(monkeypatch):
    given = recipe(
        "H+", "H", trajectory="ehrenfest", speed="0.025 a.u.", impact_parameter="2 bohr", separation="10 bohr"
    )
    both = partners(given)
    slow = trajectory_of(given, both)
    monkeypatch.setattr(dynamics, "SLOW", 0.0)
    fast = trajectory_of(given, both)
    assert fast.deflection > 0.02
    assert slow.deflection == pytest.approx(fast.deflection, rel=1e-4)


def test_a_pair_that_stays_together_is_reported(monkeypatch):
    # So slow a pair is still falling together when patience runs out.
    monkeypatch.setattr(dynamics, "PATIENCE", 0.1)
    given = recipe("H", "H", "sto-3g", trajectory="ehrenfest", speed="0.002 a.u.", separation="8 bohr", total_spin=0)
    collision = collide(given, partners(given))
    with pytest.warns(AccuracyWarning) as caught:
        check_path(collision.states.system, collision.trajectory)
    assert "have not separated" in str(caught[0].message)


def test_the_estimate_grows_with_the_flight_and_with_the_molecule():
    def seconds(target, duration):
        states = states_of("H+", target, "sto-3g")
        size = BlockSize(states.system.layout.norb, states.sector.nelec)
        return ehrenfest_work(states.system, size, 0.2, duration, node_work(states.system))

    assert 0 < seconds("H", 250) < seconds("H2", 250) < seconds("H2O", 250)
    assert seconds("H2", 1e5) == pytest.approx(10 * seconds("H2", 1e4), rel=0.05)
