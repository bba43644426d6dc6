"""The potentials, integrals and outcomes of independent electrons, against closed forms and other programs."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import legendre

from scatter.electronic.integrals.primitives import ScreenedCharge
from scatter.electronic.orbitals.screening import screening
from scatter.electronic.states.channels import FinalChannel
from scatter.independent.atoms import Atom, Parity
from scatter.independent.counting import counts
from scatter.independent.donor import donor_of
from scatter.independent.evolution import Line, evolve
from scatter.independent.orbitals import Acted
from scatter.independent.outcome import outcome
from scatter.independent.overlaps import Overlaps
from scatter.independent.rule import Rule
from scatter.independent.sizes import BasisSize
from scatter.recipes.species import load_species
from tests.independent import plain

UPRIGHT = (0.0, 0.0, 0.0)


def rule_of(projectile, target, speed):
    return Rule((load_species(target), load_species(projectile)), speed, 0)


def collide(projectile, target, speed, impact_parameter, orientations=(UPRIGHT, UPRIGHT), parallel=True, fineness=1.0):
    rule = rule_of(projectile, target, speed)
    return outcome(rule, orientations, Line(speed, impact_parameter, rule.separation, fineness), parallel)


def bare_orbitals(name, size):
    species = load_species(name)
    nucleus = ScreenedCharge(float(species.nuclear_charges[0]))
    return Atom(species, nucleus, ScreenedCharge(0.0), size).orbitals(Parity.BOTH)


@pytest.mark.parametrize(("name", "hartree_fock"), [("He", 0.9180), ("Ar", 0.5910)])
def test_a_potential_has_the_coulomb_tail_and_binds_as_the_hartree_fock_limit_does(name, hartree_fock):
    found = screening(load_species(name))
    assert [found.own[0].net, found.whole[0].net, found.cloud[0].net] == pytest.approx([1, 0, -1], abs=1e-6)
    (block, *_) = donor_of(rule_of("H+", name, 1.0), 0, (UPRIGHT, UPRIGHT)).side.blocks
    assert -block.energies[block.occupied].max() == pytest.approx(hartree_fock, rel=0.005)


def test_the_shells_up_to_twelve_are_whole_and_at_bohrs_energies():
    orbitals = bare_orbitals("S16+", BasisSize(range(5, 13), 0.0, 0, 0.02, 0.0, 1.6))
    shells = orbitals.n[orbitals.n > 0]
    assert np.bincount(shells)[5:].tolist() == [n**2 for n in range(5, 13)]
    assert orbitals.energies[orbitals.n > 0] == pytest.approx(-128 / shells**2, rel=2e-4)


def test_an_atoms_multipoles_and_overlaps_are_pyscfs():
    orbitals = bare_orbitals("H", BasisSize(range(1, 4), 1.0, 3, 0.1, 2.0, 1.6))
    charge, place = ScreenedCharge(3.0, (0.4, 5.0), (1.5, 0.5)), np.array([[0.5, 1.1, -0.7]])
    assert orbitals.field(charge, place) == pytest.approx(plain.field(orbitals, charge, place), abs=1e-4)
    wanted, z = [(Acted.PLAIN, Acted.PLAIN), (Acted.POTENTIAL, Acted.HAMILTONIAN)], np.array([-0.8, 2.0])
    expected = plain.overlaps(orbitals, orbitals, 1.3, z, 0.9, wanted)
    assert np.abs(expected.imag).max() > 0.1
    assert np.array(Overlaps(orbitals, orbitals, 1.3)(z, np.full(2, 0.9), wanted)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("ion", "speed", "impact_parameter"), [("Li3+", 0.3, 2.0), ("H+", 1.0, 0.7)])
def test_the_steps_solve_the_equations_of_the_response_as_scipy_does(ion, speed, impact_parameter):
    """In a slow collision, steps that lag behind the response feed the shell's breathing and eject its electrons."""
    rule = rule_of(ion, "He", speed)
    donor, line = donor_of(rule, 0, (UPRIGHT, UPRIGHT)), Line(speed, impact_parameter, rule.separation)

    def counted(amplitudes):
        squares, bound = np.abs(amplitudes[:, 0]) ** 2, donor.side.blocks[0].bound
        return np.array([squares[0], bound @ squares[: len(bound)], squares[len(bound) :].sum()])

    ours = counted(*evolve(donor.side, donor.other, line))
    assert ours == pytest.approx(counted(plain.evolve(donor.side, donor.other, line, 120, 1e-6)), abs=2e-3)
    fixed = counted(*evolve(replace(donor.side, cloud=None), replace(donor.other, cloud=None), line))
    assert np.abs(ours - fixed).max() > 0.02


def test_an_open_shell_is_the_mean_over_its_determinants():
    chances = np.array([0.1, 0.2, 0.6])
    amplitudes = np.vstack([np.diag(np.sqrt(chances)), np.diag(np.sqrt(1 - chances))])
    found = counts(amplitudes, np.array([[1.0, 1, 1, 0, 0, 0]]), np.full(3, 2 / 3))
    assert found[2] == pytest.approx((0.1 * 0.2 + 0.1 * 0.6 + 0.2 * 0.6) / 3)
    assert found @ np.arange(3) == pytest.approx(2 * chances.mean())


def test_fast_hydrogen_stops_a_proton_as_bethe_says_only_with_the_born_supplement():
    speed, (nodes, weights) = 4.0, legendre.leggauss(8)
    stretched = np.exp(1.5 * (nodes + 1))
    impacts, areas = stretched - 1, 2 * np.pi * (stretched - 1) * 1.5 * stretched * weights
    stopping = areas @ [sum(collide("H+", "H", speed, b).stopping.values()) for b in impacts]
    # Hydrogen's mean excitation energy is 0.551 Eh, and its shell correction ⟨v²⟩/v².
    bethe = 4 * np.pi / speed**2 * (np.log(2 * speed**2 / 0.551) - 1 / speed**2)
    assert stopping == pytest.approx(bethe, rel=0.1)
    assert stopping - donor_of(rule_of("H+", "H", speed), 0, (UPRIGHT, UPRIGHT)).supplement.energy < 0.9 * bethe


def test_a_molecule_may_be_either_partner():
    turned = (0.4, 1.0, 0.0)
    as_target = collide("H+", "H2+", 1.5, 1.5, (turned, UPRIGHT)).channels
    as_projectile = collide("H2+", "H+", 1.5, 1.5, (UPRIGHT, turned)).channels
    assert as_target[FinalChannel.parse("capture_1")] > 0.01
    for ours, theirs in (("capture_1", "loss_1"), ("ionisation", "ionisation")):
        assert as_target[FinalChannel.parse(ours)] == pytest.approx(as_projectile[FinalChannel.parse(theirs)], rel=1e-3)


def test_the_pauli_principle_closes_the_ground_state_to_a_parallel_spin():
    ground = FinalChannel.parse("capture_1 projectile 1 0")
    assert collide("He+", "H", 1.0, 1.0, parallel=False).channels[ground] > 0.1
    assert collide("He+", "H", 1.0, 1.0, parallel=True).channels[ground] == 0


def test_the_response_has_converged_and_every_electron_is_counted():
    usual, fine = (collide("He2+", "He", 1.4, 0.7, fineness=each) for each in (1.0, 2.0))
    assert usual.processes == pytest.approx(fine.processes, abs=2e-3)
    assert usual.processes["double_capture"] > 0.01
    assert sum(each for channel, each in usual.channels.items() if channel.is_total) == pytest.approx(1, abs=1e-4)
