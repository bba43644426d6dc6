"""Geometry files as other programs write them."""

import math
import re

import numpy as np
import pytest

from scatter import shipped
from scatter.errors import InputError
from scatter.recipes.notices import gathered
from scatter.recipes.readers.xyz import load_path
from scatter.recipes.species import implausible_bonds, load_species
from scatter.recipes.units import convert

ANGSTROM = 1 / convert(1.0, "angstrom")


@pytest.fixture
def read(tmp_path):
    def species(text, encoding="utf-8", **keys):
        (tmp_path / "mine.xyz").write_text(text, encoding=encoding)
        return load_species(tmp_path / "mine.xyz", **keys)

    return species


def h2(comment, count="2"):
    return f"{count}\n{comment}\nH 0 0 0\nH 0 0 1.1\n"


def cases(table):
    return [(text, expected) for expected, texts in table.items() for text in texts]


CELL = "# CELL(abcABC): 20.0 20.0 20.0 90.0 90.0 90.0 Step: 1 Bead: 0"
UNITS = {
    1.0: [
        h2("positions{atomic_unit}"),
        h2(f"{CELL} positions{{atomic_unit}} cell{{angstrom}}"),
        h2("0 1 H2", count="2 au"),
        *map(h2, ["Bohr", "(a.u.)", "units bohr", "unit=AU", "H2, coordinates in Bohr", "geometry in atomic units"]),
        *map(h2, ["units=atomic", "length_unit=bohr", "in a₀", "R = 0.58 angstrom, units=bohr"]),
        "# units: bohr\n" + h2(""),
        "0 1\nH 0 0 0\nH 0 0 1.1\nunits bohr\nno_reorient\n",
    ],
    ANGSTROM: [
        h2(f"{CELL} positions{{angstrom}} cell{{atomic_unit}}"),
        *map(h2, ["E = -1.13 a.u.", "energy (au): -1.1", "-1.13 au", "time = 3 a.u.", "R = 1.1 Å", "Au(111) PM3"]),
        *map(h2, ["saved at 3:45 pm", "coordinates in Angstroms"]),
    ],
    10 * ANGSTROM: [h2("positions{nanometer}"), h2("coordinates (nm)")],
}
STATES = {
    (1, 1): [
        *map(h2, ["1 2 H2", "+1,2", "charge=1=", "Charge = 1 Multiplicity = 2", "charge +1", "total_charge=1.0"]),
        *map(h2, ["q=+1", "charge: 1+", "--chrg 1 --uhf 1", "* xyz 1 2", '{"charge": 1}', "charge, mult: 1 2"]),
        h2("the cation H2+ charge=1"),
        h2("") + "$chrg 1\n",
        "1 2\nH 0 0 0\nH 0 0 1.1\n",
        "* xyz 1 2\nH 0 0 0\nH 0 0 1.1\n*\n",
        "2\nProperties=species:S:1:pos:R:3:initial_charges:R:1\nH 0 0 0 1.0\nH 0 0 1.1 0.0\n",
    ],
    (-1, 1): [h2("charge −1"), h2("-1 2 H2")],
    (0, 2): [
        *map(h2, ["0 3 H2", "triplet H2", "spin_multiplicity=3", "uhf=2", "spin=2 multiplicity=3", "2S+1 = 3"]),
        "2\nProperties=species:S:1:pos:R:3:initial_magmoms:R:1\nH 0 0 0 1.0\nH 0 0 1.1 1.0\n",
    ],
    (0, 0): [
        *map(h2, ["B3LYP-D3/6-31+G(d) H-H", "UHF/6-311++G**", "charge transfer target", "7", "spin=0", "frame 1 of 2"]),
        h2(" energy: -0.98 gnorm: 0.0003 xtb: 6.4.1 (afa7bdf)"),
        h2(" i = 1, time = 0.500, E = -1.1"),
        h2("Coordinates from ORCA-job h2 E -1.13"),
        h2("10 10 10 90 90 90"),
        h2("") + "1 2\n",
    ],
}


@pytest.mark.parametrize(("text", "unit"), cases(UNITS))
def test_the_unit(read, text, unit):
    assert math.dist(*read(text).coordinates) == pytest.approx(1.1 * unit, rel=1e-12)


@pytest.mark.parametrize(("text", "state"), cases(STATES))
def test_the_charge_and_spin(read, text, state):
    species = read(text)
    assert (species.charge, species.spin) == state


@pytest.mark.parametrize(
    "text",
    [
        "H 1.0 0.0 0.7 0.0\nH 1.0 0.0 0.0 0.25",
        "HYDROGEN 1 0 0.7 0\nH2 1 0 0 0.25",
        "H -1 0.0 0.7 0.0\nH 0 0.0 0.0 0.25",
        "2 hydrogen\n1 H 0.0 0.7 0.0 5 2\n2 H 0.0 0.0 0.25 5 1",
        "2\ngdb 1\t157.7\t0.\nH 0 7.*^-1 0 0.0\nH 0 0 0.25 0.0\n4400.0\n[H][H]\t[H][H]\nInChI=1S/H2/h1H",
        "H 0 0.7 0 1.008\nH 0 0 0.25 1.008",
        "H 0.0 0.7 0.0 0.1 0.2 0.3\nH 0.0 0.0 0.25 0.1 0.2 0.3",
        "1 0 0.7 0\n1 0 0 0.25",
    ],
)
def test_the_columns(read, text):
    assert read(text) == read("H 0 0.7 0\nH 0 0 0.25")


REFUSALS = {
    "units=bohr or units=angstrom": [
        h2("R = 1.1 bohr"),
        h2("h2_bohr.xyz"),
        h2("R=110pm"),
        h2(CELL),
        h2("1.1 a.u. apart"),
    ],
    "not Cartesian positions": [h2(f"{CELL} velocities{{atomic_unit}}"), h2("fractional coordinates")],
    "looks like a charge": [
        *map(h2, ["H2+", "H₂⁺ at rest", "h2_cation", "charge=0.5", "charge=one", "+1", "hydrogen 1 2", "OH-", "h2+"]),
        "H 0.0 0.0 0.0 0.5\nH 0.0 0.0 1.1 0.5",
    ],
    "more than one": [h2("charge=1 chrg=0"), h2("singlet-triplet crossing")],
    "may mean S, 2S": [h2("S=1"), h2("spin 2"), h2("M=3")],
    "type numbers": [
        "3\nAtoms. Timestep: 0\n1 0 0 0.12\n2 0 0.76 -0.47\n2 0 -0.76 -0.47",
        "2\nAtoms. Timestep: 0\n1 0 0 0\n1 0 0 1.1",
        "1 0 0 0.12\n2 0 0.76 -0.47\n2 0 -0.76 -0.47",
    ],
    "numbers the rows": ["1 8 0 0.0 0.0 0.1\n2 1 0 0.0 0.7 -0.4"],
    "may be x": ["O 0 0 0 0.12\nH 0 0 0.76 -0.47", "H 1.0 0.0 0.7 0.0 0.1\nH 1.0 0.0 0.0 0.25 0.1"],
    "force field": ["1 alanine\n1 CA 0.0 0.0 0.0 7"],
    "Expected a frame's number": [h2("") + "4400.0\nH 0 0 2\n", h2("") + "H 0 0\n"],
}


@pytest.mark.parametrize(("text", "cause"), cases(REFUSALS))
def test_what_is_not_plain_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_recipe_settles_a_doubtful_comment(read):
    species = read(h2("H2+ spin=2"), charge=1, spin=1)
    assert (species.charge, species.spin) == (1, 1)


def test_a_unit_holds_for_the_later_frames(tmp_path):
    frames = [f"1\n{'' if step else 'units=bohr'}\nH 0 0 {step}\n" for step in range(6)]
    (tmp_path / "path.xyz").write_text(">\n".join(frames))
    assert np.array(load_path(tmp_path / "path.xyz").positions)[:, 0, 2].tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("text", "encoding", "doubt"),
    [
        ("H 0 0 0\nH 0 0 1.4", "utf-8", "no plausible bond"),
        ("N 0 0 0\nN 0 0 2.074", "utf-8", "no plausible bond"),
        (h2("bohr").replace("1.1", "0.74"), "utf-8", "too close"),
        (h2("hydrogène"), "cp1252", "code page was guessed.*hydrogène"),
        ("N 0 0 0\nH 0 0 1.04", "utf-8", "ground state is a triplet"),
        ("2 0 0 0\n1 0 0 0.77", "utf-8", "read as H and He"),
    ],
)
def test_a_doubt_is_noticed(read, text, encoding, doubt):
    with gathered() as notices:
        read(h2("hydrogène"))
        assert not notices.messages
        read(text, encoding)
    (message,) = notices.messages
    assert re.search(doubt, message)


def test_every_built_in_has_plausible_bonds():
    formulas = {row["formula"] for row in shipped.table("molecules")}
    assert {formula: doubt for formula in formulas if (doubt := implausible_bonds(load_species(formula)))} == {}
