import numpy as np
import pytest
from pyscf import mp, scf

from scatter.electronic.integrals.system import System
from scatter.electronic.orbitals.fragment import ActiveSpace, solve_fragment
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.natural import correlation_kept
from scatter.electronic.states.spectrum import Spectrum
from scatter.errors import InputError
from scatter.recipes.basis import load_basis
from scatter.recipes.species import load_species


def alone(name, basis="6-31g"):
    return isolated(load_species(name), load_basis(basis))


def cut(name, space, basis="6-31g", averaged=True):
    source = alone(name, basis)
    return solve_fragment(source.species, load_basis(basis), space, source.averaged if averaged else source)


def ground_level(fragment):
    states = Spectrum(System((fragment,), True)).at_rest(fragment.nelec)
    return states.energies[(states.spins == fragment.species.spin) & (states.levels == 0)]


def test_the_correlation_energy_is_pyscfs_in_the_same_orbitals():
    source, water = alone("H2O"), cut("H2O", ActiveSpace(1, 4, 2))
    field = scf.RHF(source.mol).run(conv_tol=1e-12)
    kept, whole = correlation_kept(source.mol, source.field, water.orbitals[:, 1:])
    assert whole == pytest.approx(mp.MP2(field).run().e_corr, abs=1e-7)
    empty = water.orbitals[:, 5:]
    energies, mixing = np.linalg.eigh(empty.T @ field.get_fock() @ empty)
    field.mo_coeff = np.hstack([field.mo_coeff[:, :5], empty @ mixing])
    field.mo_energy, field.mo_occ = np.append(field.mo_energy[:5], energies), field.mo_occ[:7]
    assert kept == pytest.approx(mp.MP2(field, frozen=1).run().e_corr, abs=1e-7)


@pytest.mark.parametrize("name", ["C", "OH"])
def test_an_open_shells_correlation_is_near_the_unrestricted_one(name):
    source = alone(name).averaged
    mol = source.mol.copy().build(spin=source.species.spin)
    whole = correlation_kept(source.mol, source.field, source.field.orbitals)[1]
    assert whole == pytest.approx(mp.MP2(scf.UHF(mol).run()).run().e_corr, rel=0.1)


def test_natural_orbitals_correlate_far_better_than_the_lowest_empty_ones():
    natural, canonical, whole = (
        ground_level(cut("H2", space, "aug-cc-pvdz"))[0] - alone("H2", "aug-cc-pvdz").field.energy
        for space in (ActiveSpace(0, 1, 4), ActiveSpace(0, 4), ActiveSpace())
    )
    assert natural < 0.5 * whole and natural < 3 * canonical < 0


def test_averaged_orbitals_keep_an_open_shell_degenerate():
    assert len(ground_level(cut("O", ActiveSpace(1, 4), averaged=False))) < 3
    oxygen = cut("O", ActiveSpace(1, 4, (3,)))
    assert oxygen.rotates_freely and len(ground_level(oxygen)) == 3
    assert len(ground_level(cut("OH", ActiveSpace(1, 4, 1)))) == 2


def test_the_orbitals_are_orthonormal_and_shells_stay_whole():
    nitrogen = cut("N2", ActiveSpace(2, 5, 2))
    assert nitrogen.orbitals.T @ nitrogen.mol.intor("int1e_ovlp") @ nitrogen.orbitals == pytest.approx(np.eye(9))
    with pytest.raises(InputError, match=r"natural_orbitals splits a degenerate shell of N2.* give 2, 3"):
        cut("N2", ActiveSpace(2, 5, 1))
    with pytest.raises(InputError, match="leave N2 11 orbitals"):
        cut("N2", ActiveSpace(2, 5, 12))


def test_one_shell_of_natural_orbitals_holds_the_excited_ion_that_capture_leaves():
    """Be⁺(2p) + H(1s) is nearly resonant with Be + H⁺. The lowest empty orbitals put it 1.4 eV too high."""

    def excitation(space):
        levels = np.unique(Spectrum(System((cut("Be", space),), True)).at_rest((1, 0)).energies.round(7))
        return 27.2114 * (levels[1] - levels[0])

    whole = excitation(ActiveSpace(1))
    assert whole == pytest.approx(3.96, abs=0.1)  # Measured: the resonance line of Be II, at 313 nm.
    assert excitation(ActiveSpace(1, 4)) > whole + 1
    assert excitation(ActiveSpace(1, 1, 3)) == pytest.approx(whole, abs=0.5)
