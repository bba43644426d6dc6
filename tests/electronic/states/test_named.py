"""Atoms that start in a named excited state."""

from math import comb

import numpy as np
import pytest
from pyscf.fci import addons

from scatter.collision.partners import partners
from scatter.electronic.determinants.strings import spin_lowered
from scatter.electronic.orbitals.receiving import binding_energy
from scatter.errors import InputError
from scatter.jobs.sweep.orientations import orientations
from scatter.jobs.sweep.point_task import PointTask
from scatter.jobs.sweep.points import Point
from scatter.models.bases import level_recipe
from scatter.recipes.basis import Basis
from scatter.recipes.species import load_species
from scatter.recipes.units import convert
from tests.collisions import placed, recipe, states_of

UPRIGHT = (0.0, 0.0, 0.0)
# Enough for hydrogen's n = 2 to a few per cent.
SECOND_SHELL = {
    "even_tempered": {"ratio": 4, "s": {"count": 4, "smallest": 0.025}, "p": {"count": 2, "smallest": 0.03}}
}


# Measured levels, in eV: the binding energy, and the height above the ground state.
@pytest.mark.parametrize(
    ("name", "keys", "binding", "height", "components"),
    [
        ("He", {"target.spin": "triplet"}, 4.768, 19.82, 1),
        ("He(2^1S)", {}, 3.972, 20.62, 1),
        ("He(2^1P)", {}, 3.369, 21.22, 3),
        ("Na(3p)", {}, 3.036, 2.10, 3),
        ("Li(3s)", {}, 2.019, 3.37, 1),
        ("He+(n=2)", {}, 13.606, 40.81, 4),
    ],
)
def test_an_automatic_basis_holds_the_measured_level(name, keys, binding, height, components):
    given = recipe("H+", name, "auto", keys, energy="5 keV/u")
    assert convert(binding_energy(given.target.species, Basis("6-31g")), "eV") == pytest.approx(binding, rel=0.025)
    states = partners(level_recipe(given, 0.45, 0)).states
    spectrum, found = states.spectra[0], states.initial_binding(0)
    electrons = sum(spectrum.fragment.nelec)
    # This is the coarsest basis of the series, and a frozen core is not polarised.
    assert convert(found, "eV") == pytest.approx(binding, rel=0.04)
    above = spectrum.threshold(electrons) - found - spectrum.ground_energy(electrons)
    assert convert(above, "eV") == pytest.approx(height, abs=0.25)
    assert states.components(0) == components


def test_a_high_level_keeps_its_quantum_defect():
    assert convert(binding_energy(load_species("Na(6s)"), Basis("6-31g")), "eV") == pytest.approx(0.629, rel=0.025)


@pytest.mark.parametrize(
    ("name", "basis", "cause"), [("H(2s)", "6-31g", "no such bound"), ("H(2p)", "aug-cc-pvtz", "2.37 eV")]
)
def test_a_basis_that_lacks_the_level_is_refused(name, basis, cause):
    with pytest.raises(InputError, match=f"{cause}.* --basis auto"):
        states_of("H+", name, basis).initial_level(0)


def test_a_sweeps_point_is_the_mean_over_the_members_of_the_level():
    def captured(name, **keys):
        keys = {"projectile.basis": "sto-3g", "simulation.integral_tolerance": "1e-5 Eh", **keys}
        own = recipe("H+", name, SECOND_SHELL, keys, translation_factors=True)
        result = PointTask(None, own, Point(0.5, (UPRIGHT, UPRIGHT), 3.0)).compute()
        return own, {str(channel): value for channel, value in result.exact.items()}.get("capture_1", 0.0)

    own, shell = captured("H(n=2)")
    assert orientations(own, partners(own).states) == [(UPRIGHT, UPRIGHT)]
    members = [captured("H(2s)")[1]]
    members += [captured("H(2p)", **{"sweep.orientations": 1, "target.component": k})[1] for k in range(3)]
    assert np.ptp(members) > shell / 2
    assert shell == pytest.approx(np.mean(members), rel=1e-6)


@pytest.mark.parametrize("nelec", [(1, 0), (2, 1), (3, 1), (4, 3)])
def test_lowering_a_spin_agrees_with_pyscf(nelec):
    state, fewer = (
        np.random.default_rng(0).normal(size=(comb(5, nelec[0]), comb(5, nelec[1]))),
        (nelec[0] - 1, nelec[1]),
    )
    expected = sum(addons.cre_b(addons.des_a(state, 5, nelec, p), 5, fewer, p) for p in range(5))
    np.testing.assert_allclose(spin_lowered(state.ravel(), 5, nelec), expected.ravel(), atol=1e-14)


def test_spins_couple_in_more_orbitals_than_an_integer_has_bits():
    wide = {"even_tempered": {"ratio": 3} | {letter: {"count": 4, "smallest": 0.2} for letter in "spdf"}}
    states = states_of("He+", "H", "sto-3g", {"projectile.basis": wide, "projectile.active_orbitals": 64}, total_spin=0)
    positions = placed(states.system, [0, 0, 20])
    state = states.initial_state(positions, np.zeros_like(positions))
    assert states.system.fragments[1].norb == 64
    assert np.linalg.norm(states.sector.spin_squared @ state) < 1e-10
    assert states.electrons_on_projectile(state[None])[0] == pytest.approx([0, 1, 0])


@pytest.mark.parametrize(("name", "spin"), [("(HF)2+", 2), ("HF", None)])
def test_a_lower_state_of_higher_spin_is_found(name, spin):
    assert states_of("He", name, "sto-3g").ground_spin_in_basis(0) == spin
