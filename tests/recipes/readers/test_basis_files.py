"""Basis files as other programs write them."""

import basis_set_exchange
import numpy as np
import pytest
import scipy.linalg
from pyscf import gto

from scatter.errors import InputError
from scatter.recipes.basis import parse_basis
from scatter.recipes.notices import gathered

FORMATS = [
    "nwchem",
    "gaussian94",
    "psi4",
    "qchem",
    "gamess_us",
    "orca",
    "turbomole",
    "molpro",
    "dalton",
    "cp2k",
    "cfour",
    "json",
    "qcschema",
]
ORBITAL = 'basis "ao basis"\nH S\n0.28 1.0\nend\n'
FITTING = 'basis "cd basis"\nH S\n1.5 1.0\nend\n'
TURBOMOLE = "*\nh mine\n*\n1 s\n{} 1.0\n*\n"


def levels(shells):
    atom = gto.M(atom="Mg", basis={"Mg": shells})
    return scipy.linalg.eigvalsh(atom.intor("int1e_kin") + atom.intor("int1e_nuc"), atom.intor("int1e_ovlp"))


@pytest.mark.parametrize("layout", FORMATS)
def test_every_format_gives_the_functions_that_pyscf_has(layout):
    for name in ("6-31g*", "cc-pvdz"):
        basis = parse_basis(basis_set_exchange.get_basis(name, elements=["H", "Mg", "S"], fmt=layout), "mine")
        np.testing.assert_allclose(levels(basis.shells("S")), levels(gto.basis.load(name, "S")), rtol=1e-4)


@pytest.mark.parametrize("layout", sorted(set(FORMATS) - {"dalton", "cp2k"}))
def test_an_element_with_a_core_potential_is_left_out(layout):
    basis = parse_basis(basis_set_exchange.get_basis("def2-svp", elements=["H", "Sr", "Cs"], fmt=layout), "mine")
    assert len(levels(basis.shells("H"))) == 5
    with pytest.raises(InputError, match="no all-electron functions for Sr"):
        basis.shells("Sr")


@pytest.mark.parametrize(
    "text",
    [
        ORBITAL + FITTING,
        FITTING + "ECP\nRb nelec 28\nRb ul\n2 1.0 0.0\nEND\n" + ORBITAL,
        FITTING + 'basis "H_mine" spherical\nH S\n0.28 1.0\nend',
        "%basis\nNewGTO H\nS 1\n1 0.28 1.0\nend\nNewAuxJGTO H\nS 1\n1 1.5 1.0\nend\nend",
        f"$basis\n{TURBOMOLE.format(0.28)}$jbas\n{TURBOMOLE.format(1.5)}$end",
        "basis={s,H,0.28;\nset,jkfit\ns,H,1.5\nc,1.1,1.0\n}",
    ],
)
def test_a_fitting_basis_stays_out(text):
    assert parse_basis(text, "mine").shells("H") == [[0, [0.28, 1.0]]]


def test_molpro_leaves_free_what_no_contraction_takes():
    basis = parse_basis("basis={\ns, h, 4, 1.0, 0.2; c, 1.2, 0.3, 0.7\n}", "mine")
    assert basis.shells("H") == [[0, [4.0, 0.3, 0.0], [1.0, 0.7, 0.0], [0.2, 0.0, 1.0]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FITTING, "fitting basis"),
        (ORBITAL * 2, "line 6: .*second basis for H"),
        ("H 0\nS 1 1.0\n0.28 1.0\n****\n" * 2, "second basis for H"),
        (ORBITAL + "1.5 1.0", "line 5: Cannot read"),
        ("H S\n0.28 1.0\nHh P\n1.0 1.0", "not an element"),
        ("basis={\ns,H,0.28\np,H,vtz\n}", "Cannot read 'p,H,vtz'"),
        ("basis={\ns,H,0.28,2*3\n}", "not a finite number"),
        ("$basis\n" + TURBOMOLE.format("__import__('os')") + "$end", "looks like Turbomole"),
        (f"$basis\n{TURBOMOLE.format(0.28)}{TURBOMOLE.format(1.5)[2:]}$end", "one basis for each element"),
        ('{"elements": {"1": {"electron_shells": [{}]}}}', "looks like JSON"),
        ("basis={s,H,0.28}\n" * 2, "more than one basis"),
        ("H mine\n1\n1 0 0 1 1\n0.28 1.0\n" * 2, "more than one basis"),
        ('{"role": "jkfit", "elements": {}}', "for fitting"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_basis(text, "mine")


def test_cartesian_shells_are_noticed_where_they_differ():
    with gathered() as notices:
        parse_basis("basis cartesian\nH P\n1.0 1.0", "mine")
        assert not notices.messages
        parse_basis("basis cartesian\nH D\n1.0 1.0", "mine")
    assert "spherical" in notices.messages[0]
