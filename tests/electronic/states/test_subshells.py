import numpy as np
import pytest

from scatter.collision.partners import partners
from scatter.electronic.states.channels import Process
from scatter.electronic.states.subshells import subshells
from scatter.jobs.prepare import prepare
from scatter.models.bases import level_recipe
from tests.collisions import final_state, placed, recipe, states_of


def ending(projectile, target, energy, impact_parameter, separation=None):
    extra = {"simulation.integral_tolerance": "1e-4 Eh", "collision.separation": separation}
    given = recipe(projectile, target, "auto", extra, energy=energy, impact_parameter=impact_parameter)
    collision = prepare(level_recipe(given, given.speed, 0))
    at_end = final_state(collision, 1e-5), *collision.trajectory.seen_by_fragments(collision.trajectory.duration)
    return collision.states.outcome(*at_end), subshells(collision.states, *at_end)


def test_a_sudden_change_of_charge_leaves_the_known_share_bound():
    """The 1s level of Z = 1 on a helium nucleus: a sudden change of charge, as in tritium's decay, ionises 2.63%."""
    shells = {"ratio": 2, "s": {"count": 16, "smallest": 0.02}}
    states = states_of("He2+", "H", {"even_tempered": shells})
    hydrogen, helium = (spectrum.orbital_numbers for spectrum in states.spectra)
    numbers = type(helium)(helium.fragment, hydrogen.orbitals[:, :1], *np.ones((3, 1), int), np.zeros(1, bool))
    assert numbers.bound_shares(np.ones(1)) == pytest.approx([1 - 0.0263], abs=3e-4)


def test_shells_keep_their_n_without_the_deep_ones_and_above_a_core():
    given = recipe("C6+", "H", "auto", energy="5 keV/u")
    carbon = partners(level_recipe(given, given.speed, 0)).states.spectra[1].orbital_numbers
    assert np.bincount(carbon.n[carbon.placed]).tolist() == [0, 0, 0, 9, 16, 25]
    sodium = states_of("H+", "Na", extra={"target.frozen_core": 5}).spectra[0].orbital_numbers
    assert (sodium.n[:4].tolist(), sodium.momenta[:4].tolist()) == ([3, 3, 3, 3], [0, 1, 1, 1])
    assert sodium.placed[0] and not sodium.placed[sodium.n == 4].any()


def test_subshells_add_up_to_their_channels_and_ionisation_takes_the_rest():
    channels, found = ending("H+", "H", "50 keV/u", "1 bohr")
    by_process = {process: sum(p for c, p in channels.items() if c.process is process) for process in Process}
    assert sum(by_process.values()) == pytest.approx(1, abs=1e-4)
    assert by_process[Process.IONISATION] > 0.1 and by_process[Process.UNBOUND] == 0
    for process in (Process.CAPTURE, Process.EXCITATION):
        own = {each: p for each, p in found.items() if each.kind.process is process}
        assert sum(p for each, p in own.items() if each.l is None) == pytest.approx(by_process[process], rel=1e-9)
        second = {each.l: p for each, p in own.items() if each.n == 2}
        assert second[0] + second[1] == pytest.approx(second[None], rel=1e-9) and min(second.values()) > 1e-3


def test_two_one_electron_atoms_each_keep_the_bound_part_of_their_pseudostates():
    """Both He+ are put in their lowest p pseudostate, whose energy is above the threshold."""
    given = recipe("He2+", "He", "auto", energy="1 keV/u")
    states = partners(level_recipe(given, given.speed, 1)).states
    numbers = states.spectra[1].orbital_numbers
    pseudostate = np.flatnonzero(~numbers.placed & (numbers.momenta == 1))[0]
    level = np.flatnonzero(numbers.placed & (numbers.n == 2))[0]
    probabilities = np.zeros(2 * (len(numbers.n),))
    probabilities[level, level], probabilities[pseudostate, pseudostate] = 0.9, 0.1
    shared = states.shared_out(((1, 0), (0, 1)), probabilities)
    share = numbers.bound_shares(probabilities.diagonal())[pseudostate]
    assert numbers.energies[pseudostate] > 0 and 0.1 < share < 0.9
    assert shared[np.ix_(*2 * [[pseudostate, -1]])] == pytest.approx(0.1 * np.outer(*2 * [[share, 1 - share]]))
    channels, indices = states.channels((1, 0), (0, 1))
    ends = [channels[indices[row, column]].process for row, column in ((pseudostate, level), (-1, level), (level, -1))]
    assert ends == [Process.CAPTURE, Process.UNBOUND, Process.UNBOUND] and shared[level, level] == 0.9


def test_an_initial_state_outside_the_whole_shells_stays_elastic():
    shells = {"ratio": 2.5, "s": {"count": 9, "smallest": 0.005}, "p": {"count": 5, "smallest": 0.015}}
    basis = {"even_tempered": shells | {"d": {"count": 1, "smallest": 0.5}}}
    ground, third = (states_of("H+", "H", basis, {"target.state": state}, translation_factors=True) for state in (0, 3))
    motion = placed(third.system, [0, 0, 300.0]), np.zeros((2, 3))
    outcome = third.outcome(third.initial_state(*motion), *motion)
    assert ground.has_continuum and third.initial_label(0) == "H(3s)"
    assert max(outcome, key=outcome.get).process is Process.ELASTIC


def test_a_named_basis_counts_a_state_as_bound_by_its_energy_alone():
    states = states_of("He2+", "He", "cc-pvdz")
    assert states.shared_out(((1, 0), (0, 1)), np.eye(5) / 5) == pytest.approx(np.eye(5) / 5)


def test_the_division_among_l_does_not_depend_on_where_the_path_ends():
    """The other nucleus goes on mixing 2s and 2p, by an amount that falls only as 1/R."""
    near, far = (
        {str(each): p for each, p in ending("He2+", "H", "8 keV/u", "3 bohr", separation)[1].items()}
        for separation in ("25 bohr", "150 bohr")
    )
    assert near["capture_1 projectile 2 0"] == pytest.approx(far["capture_1 projectile 2 0"], rel=0.02)
    assert far["capture_1 projectile 2 0"] > 0.01
