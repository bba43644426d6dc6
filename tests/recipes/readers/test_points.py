"""A user's own cross sections, as spreadsheets save them."""

import pytest

from scatter.errors import InputError
from scatter.recipes.readers.points import read_points

#: The masses of He²⁺ and H, in electron masses.
MASSES = 7294.2995, 1837.1527


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "my data.csv").write_bytes(text.encode(encoding))
    return read_points(tmp_path / "my data.csv", *MASSES)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("energy_kev_per_u,sigma_cm2,uncertainty_cm2\n2.5,1.2e-15,6e-17\n", "utf-8"),
        ("Energy (keV/u);Cross section (10⁻¹⁶ cm²);Error\r\n2,5;12;0,6\r\n;;\r\n", "utf-8-sig"),
        ("My measurements\n\nE [eV/amu]\tσ [Å2]\terror (%)\tProcess\n2500\t12\t5\tCharge exchange\n", "utf-16"),
        ('sep=,\n"sigma / m^2","E (keV)",±,notes\n"1,2E-19",10.00377,5%,"a, b"\n', "cp1252"),
        (
            '{"reaction": "He+2 + H 1s -> He+ + H+", "frame": "com", "unc_perc": 5, "columns": [{"units": "eV"}, '
            '{"units": "cm2"}]}\n----\n2012.665 1.2e-15\n',
            "utf-8",
        ),
    ],
)
def test_one_point_in_many_spellings(tmp_path, text, encoding):
    (point,) = read(tmp_path, text, encoding)
    assert (point.channel, point.source) == ("single_capture", "my data")
    found = point.energy_kev_per_u, point.sigma_cm2, point.uncertainty_cm2
    assert found == pytest.approx((2.5, 1.2e-15, 6e-17), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2.5,1e-15\n", "no headings"),
        ("energy,sigma\n2.5,1e-15\n", "no unit"),
        ("E (keV/u),sigma\n2.5,12\n", "line 2: A cross section of 12 cm2 is not plausible"),
        ("E (keV/u),sigma (cm2)\n2,5,1e-15\n", "more values than headings"),
        ("E (keV/u),sigma (cm)\n2.5,1e-15\n", "not a unit of area"),
        ("E (keV/u),sigma,channel\n2.5,1e-15,ionsation\n", "Did you mean"),
        ("E (keV/u),sigma\n", "no points"),
        ('E (keV/u),sigma\n"1,200",1.5e-15\n', "ambiguous"),
        ("E (keV/u);sigma\n1.200;1,5e-15\n", "ambiguous"),
        ("E (keV/u),sigma\n#REF!,1e-15\n", "line 2"),
        ('{"reaction": 1}\n', "CollisionDB"),
    ],
)
def test_what_cannot_be_known_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
