import numpy as np
import pytest

from scatter.electronic.orbitals.automatic import BasisLevel
from scatter.electronic.orbitals.fragment import solve_fragment
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.receiving import Transfer, binding_energy
from scatter.errors import InputError
from scatter.recipes.basis import Basis
from scatter.recipes.species import load_species


def rung(projectile, target, speed=0.5, index=0):
    pair = load_species(target), load_species(projectile)
    return BasisLevel(pair, speed, index, travelling=sum(each.electrons for each in pair) == 1)


def levels(made, which):
    return isolated(made.pair[which], made.basis(which)).field.energies


@pytest.mark.parametrize(
    ("ion", "charge", "shells"),
    [("H+", 1, (1, 2)), ("Li3+", 3, (2, 3)), ("C6+", 6, (3, 4, 5)), ("O8+", 8, (3, 4, 5, 6))],
)
def test_pyscf_finds_the_receiving_shells_whole_at_bohrs_energies(ion, charge, shells):
    exact = np.concatenate([np.full(n**2, -(charge**2) / (2 * n**2)) for n in shells])
    assert levels(rung(ion, "H"), 1)[: len(exact)] == pytest.approx(exact, rel=3e-3)


def test_the_continuum_grows_with_the_speed_and_the_rung():
    slow, fast, higher = (levels(rung("H+", "H", *each), 0) for each in ((0.5, 0), (2, 0), (2, 1)))
    assert 0 < np.sum(slow > 0) < np.sum(fast > 0) < np.sum(higher > 0)
    assert slow.max() < fast.max()
    assert abs(higher[0] + 0.5) < abs(fast[0] + 0.5)


@pytest.mark.parametrize("pair", [("D+", "H"), ("He2+", "He"), ("Li+", "Li"), ("Mg2+", "Mg")])
def test_like_nuclei_get_one_basis(pair):
    assert rung(*pair).basis(0) == rung(*pair).basis(1)


@pytest.mark.parametrize(("name", "limit"), [("He", 0.9180), ("Li", 0.1963), ("Na", 0.1821)])
def test_binding_energies_are_near_the_hartree_fock_limit(name, limit):
    assert binding_energy(load_species(name), Basis("cc-pvdz")) == pytest.approx(limit, rel=0.01)


@pytest.mark.parametrize(("ion", "donor", "n"), [("H+", "Na", 2), ("He2+", "H", 2), ("C4+", "H", 3)])
def test_a_library_basis_misplaces_the_shell_that_the_automatic_one_holds(ion, donor, n):
    made = rung(ion, donor)
    transfer = Transfer(made.pair[1], made.pair[0], binding_energy(made.pair[0], Basis("cc-pvdz")))
    assert transfer.misplaced(solve_fragment(transfer.ion, Basis("aug-cc-pvdz" if n == 2 else "cc-pvdz")))[0] == n
    assert transfer.misplaced(solve_fragment(transfer.ion, made.basis(1))) is None


@pytest.mark.parametrize(("ion", "limit"), [("C4+", -32.3612), ("O6+", -59.1111), ("Si4+", -285.1809)])
def test_a_charged_ions_basis_reaches_its_hartree_fock_limit_with_no_needlessly_high_level(ion, limit):
    made = rung(ion, "H")
    found = solve_fragment(made.pair[1], made.basis(1))
    assert found.scf_energy == pytest.approx(limit, abs=0.01)
    assert found.energies.max() < 5 * abs(limit)


@pytest.mark.parametrize("index", [0, 1])
def test_an_ion_with_a_core_has_every_l_of_its_receiving_shell_at_bohrs_energy_or_just_below(index):
    made = rung("O6+", "H", index=index)
    fifth = levels(made, 1)[30:55] / (-(6**2) / (2 * 5**2))
    assert 0.995 < fifth.min() <= fifth.max() < 1.05


def test_no_pseudostate_is_so_high_that_it_only_shortens_the_steps():
    made = rung("He2+", "He", index=3)
    assert 3 < levels(made, 1).max() < 16


def test_a_shell_beyond_the_basis_functions_is_refused():
    with pytest.raises(InputError, match="into n = 11"):
        rung("Ar18+", "H").basis(1)
