import numpy as np
import pytest
import scipy.linalg
from pyscf.gto.ft_ao import ft_aopair

from scatter.electronic.states import sector as sectors
from scatter.electronic.states.spectrum import Spectrum
from scatter.errors import InputError
from tests.collisions import placed, states_of

EVEN = {"even_tempered": {"ratio": 3, "s": {"count": 8, "smallest": 0.02}, "p": {"count": 4, "smallest": 0.02}}}


def start(states, speed=0.0, distance=60.0):
    positions = placed(states.system, [0, 0, distance])
    velocities = np.zeros_like(positions)
    velocities[:, 2] = speed
    return states.initial_state(positions, velocities), positions, velocities


def test_a_lone_moving_atom_with_p_functions_stays_in_its_state():
    states = states_of("He", "H", "cc-pvdz", {"projectile.active_orbitals": 1})
    moving, positions, velocities = start(states, speed=0.4, distance=1e4)
    resting = start(states, distance=1e4)[0]
    step = scipy.linalg.expm(-2j * states.sector.dense(states.system.integrals(positions[None], velocities[None])[0]))
    assert abs(np.vdot(moving, step @ moving)) == pytest.approx(1, abs=1e-9)
    assert abs(np.vdot(resting, step @ resting)) < 0.99


@pytest.mark.parametrize(("pair", "spins"), [(("H", "H"), (0, 2)), (("He", "H"), (1, 3))])
def test_two_open_shells_couple_to_the_stated_spin(pair, spins):
    for spin in spins:
        states = states_of(*pair, extra={"projectile.spin": 2} if pair[0] == "He" else None, total_spin=spin)
        state, positions, velocities = start(states, speed=0.1)
        assert states.sector.spin_squared @ state == pytest.approx(spin * (spin + 2) / 4 * state, abs=1e-12)
        channel, probability = max(states.outcome(state, positions, velocities).items(), key=lambda item: item[1])
        assert (channel.process, probability) == ("elastic", pytest.approx(1))


def test_hydrogen_levels_are_labelled_and_sorted_into_bound_and_not():
    spectrum = states_of("H+", "H", EVEN).spectra[0]
    levels = spectrum.levels((1, 0))
    assert [level.label for level in levels[:5]] == ["H(n=1)"] + 4 * ["H(n=2)"]
    assert spectrum.at_rest((1, 0)).energies[:5] == pytest.approx([-1 / 2] + 4 * [-1 / 8], abs=1e-3)
    assert [level.bound for level in levels] == list(spectrum.at_rest((1, 0)).energies < 0)


def test_an_excited_start_has_the_levels_energy_and_direction():
    states = states_of("H+", "H", "cc-pvdz", {"target.state": 2, "target.component": 1})
    state = start(states)[0]
    assert np.abs(state) == pytest.approx(np.eye(10)[3])  # 1s, 2s, p_x, and then p_y.
    with pytest.raises(InputError, match="no state 7"):
        start(states_of("H+", "H", extra={"target.state": 7}))


@pytest.mark.parametrize("by_pyscf", [63, 0])
def test_the_lowest_states_of_a_large_fragment_are_those_of_its_matrix(monkeypatch, by_pyscf):
    monkeypatch.setattr("scatter.electronic.states.lowest._PYSCF_ORBITALS", by_pyscf)
    part = states_of("H+", "He", "cc-pvtz").system.parts[0]
    motion = np.zeros((1, 3)), np.array([[0, 0, 0.1]])
    whole = Spectrum(part)
    expected, boosted, labels = whole.at_rest((1, 1)), whole.moving((1, 1), *motion), whole.levels((1, 1))
    monkeypatch.setattr(sectors, "SMALL_SECTOR", 100)
    lowest = Spectrum(part)
    found = lowest.at_rest((1, 1))
    assert 9 <= len(found.energies) < 20
    assert np.sort(found.energies) == pytest.approx(np.sort(expected.energies)[: len(found.energies)], abs=1e-9)
    assert set(lowest.levels((1, 1))) < set(labels)
    assert abs(np.vdot(lowest.moving((1, 1), *motion)[:, 0], boosted[:, 0])) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("level", [1, 2])
def test_a_moving_excited_atom_is_its_state_at_rest_times_a_plane_wave(level):
    """Any mixture of 2s and 2p is stationary, so the boosted eigenvectors alone would not say which is meant."""
    states = states_of("H+", "H", EVEN, {"target.state": level})
    fragment, z = states.system.fragments[0], 2 * (states.components(0) == 3)
    state = start(states_of("H+", "H", EVEN, {"target.state": level, "target.component": z}), speed=0.1)[0][
        : fragment.norb
    ]
    resting = start(states_of("H+", "H", EVEN, {"target.state": level, "target.component": z}))[0][: fragment.norb]
    waves = fragment.orbitals.T @ ft_aopair(fragment.mol, np.array([[0, 0, -0.1]]))[0] @ fragment.orbitals
    assert states.initial_label(0) == ("H(2p)" if z else "H(2s)")
    assert abs(np.vdot(resting, state)) < 0.96
    assert abs(np.vdot(waves @ resting, state)) / np.linalg.norm(waves @ resting) > 0.999


def test_a_sweeps_speeds_are_each_solved_once_however_often_they_recur(monkeypatch):
    solved, solve = [], Spectrum._moving_states
    monkeypatch.setattr(Spectrum, "_moving_states", lambda *arguments: solved.append(arguments) or solve(*arguments))
    spectrum = Spectrum(states_of("H+", "H").system.parts[0])
    for speed in 2 * list(np.linspace(0.01, 0.05, 140)):
        for nelec in (1, 0), (0, 0):
            spectrum.moving(nelec, spectrum.fragment.coordinates, np.array([[0.0, 0.0, speed]]))
    assert len(solved) == 2 * 140
