import math

import pytest
from pyscf import gto

from scatter.electronic.orbitals.basis_sets import basis_shells, core_binding, species_shells
from scatter.errors import InputError
from scatter.recipes.basis import load_basis
from scatter.recipes.readers.basis_exchange import library_names, squashed
from scatter.recipes.species import load_species

DIFFUSE = {"even_tempered": {"ratio": 3, "s": {"count": 2, "smallest": 0.01}}}


@pytest.mark.parametrize("name", ["6-31G(d,p)", "6-311++G(3df,2pd)", "6-31g*", "ccpvdz", "def2-SVP"])
def test_a_name_that_pyscf_has_gives_its_functions(name):
    for symbol in ("H", "O"):
        assert basis_shells(load_basis(name), symbol) == gto.basis.load(name, symbol)


@pytest.mark.parametrize(
    ("name", "symbol", "functions"),
    [("d-aug-cc-pVDZ", "H", 13), ("def2-SV(P)", "H", 2), ("def2-SV(P)", "O", 14), ("Sadlej pVTZ", "H", 9)],
)
def test_other_names_come_from_the_basis_set_exchange(name, symbol, functions):
    shells = basis_shells(load_basis(name), symbol)
    assert gto.M(atom=symbol, basis={symbol: shells}, spin=None).nao == functions


@pytest.mark.parametrize("name", ["6-31g(nonsense)", "6-31g(d,p,q)", "6-31g()", "6-31g(d)x", "6-31g(p)", "cc-pvdzz"])
def test_a_name_is_never_read_in_part(name):
    with pytest.raises(InputError, match="no basis named"):
        basis_shells(load_basis(name), "H")


def test_the_best_single_gaussian_has_its_known_binding():
    assert core_binding("C", [[0, [8 * 6**2 / (9 * math.pi), 1.0]]]) == pytest.approx(8 / (3 * math.pi), rel=1e-12)


@pytest.mark.parametrize(
    ("basis", "name"),
    [("def2-mTZVP", "Sr"), ("qavg-vSZPs", "CO"), ("minao", "Ag"), ("paw-l1", "Al"), ("lanl2dz", "Na"), (DIFFUSE, "Li")],
)
def test_a_basis_without_a_core_is_refused(basis, name):
    if isinstance(basis, str) and squashed(basis) not in {*gto.basis.ALIAS, *library_names()}:
        pytest.skip("These versions of the libraries lack this basis.")
    with pytest.raises(InputError, match="core potential"):
        species_shells(load_basis(basis), load_species(name))


def test_so_is_the_same_basis_under_another_name():
    basis = load_basis({"name": "mine", "shells": {"Sr": gto.basis.load("def2-svp", "Sr")}})
    with pytest.raises(InputError, match="core potential"):
        species_shells(basis, load_species("Sr"))


@pytest.mark.parametrize(
    ("basis", "name"), [("sto-3g", "Xe"), ("sto-2g", "Li"), ("ano-rcc", "Xe"), (DIFFUSE, "He"), (DIFFUSE, "O8+")]
)
def test_a_small_all_electron_basis_passes(basis, name):
    (shells,) = species_shells(load_basis(basis), load_species(name)).values()
    assert shells
