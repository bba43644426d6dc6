import json

import pytest

from scatter.errors import InputError
from scatter.recipes.basis import load_basis, parse_basis

NWCHEM = """# two elements
BASIS "ao basis" SPHERICAL PRINT
H    S
  3.0   0.25   0.0
  0.5   0.75   1.0
li   SP
  4.0D-01  -0.1  0.2
Rb S
  1.0 1.0
END
ECP
Rb nelec 28
END
"""
GAUSSIAN = """! the same lithium, scaled
****
Li     0
SP   1   2.00
  1.0D-01  -0.1  0.2
****
"""
LITHIUM = [[0, [0.4, -0.1]], [1, [0.4, 0.2]]]


def test_names():
    basis = load_basis(" 6-31G(d, p) ")
    assert (basis.name, basis.shells("H")) == ("6-31g(d,p)", None)
    for name in ["../6-31g", "H S\n1.0 1.0", "cc-pvdz@2s", "", 3]:
        with pytest.raises(InputError):
            load_basis(name)


def test_both_file_formats():
    basis = parse_basis(NWCHEM, "mine")
    assert basis.shells("H") == [[0, [3.0, 0.25, 0.0], [0.5, 0.75, 1.0]]]
    assert basis.shells("Li") == parse_basis(GAUSSIAN, "mine").shells("Li") == LITHIUM
    assert {load_basis(json.loads(json.dumps(basis.resolved())))} == {basis}
    with pytest.raises(InputError, match="no all-electron functions for Rb"):
        basis.shells("Rb")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("H S\n1.0 2*0.5", "line 2: .* not a finite number"),
        ("H S\n-1.0 1.0", "exponent is out of range"),
        ("H S\n1.0 0.0", "all zero"),
        ("H S\n1.0 1.0\n2.0", "same number of coefficients"),
        ("H Q\n1.0 1.0", "not a shell"),
        ("H 0\nS 2 1.0\n1.0 1.0", "should have 2 rows"),
        ("this is no basis", "NWChem or Gaussian94"),
    ],
)
def test_refused_files(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_basis(text, "mine")


def test_even_tempered():
    series = {"ratio": 2, "s": {"count": 2, "smallest": 0.04}, "P": {"count": 1, "smallest": "0,06"}}
    basis = load_basis({"even_tempered": series})
    assert basis.name == "even-tempered 2s1p"
    assert basis.shells("He") == [[0, [0.08, 1.0]], [0, [0.04, 1.0]], [1, [0.06, 1.0]]]
    assert load_basis(basis.resolved()) == basis
    for change, cause in [({"ratio": 1}, "above 1"), ({"s": {"cuont": 2}}, "Did you mean 'count'")]:
        with pytest.raises(InputError, match=cause):
            load_basis({"even_tempered": series | change})
