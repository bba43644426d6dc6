import math
import pickle
from itertools import combinations

import numpy as np
import pytest
from ase.collections import g2
from pyscf import symm
from scipy.spatial.distance import pdist

from scatter import shipped
from scatter.errors import InputError
from scatter.recipes.excitation import Excitation
from scatter.recipes.notices import gathered
from scatter.recipes.species import hill_formula, load_species
from scatter.recipes.units import convert


@pytest.mark.parametrize(
    ("name", "formula", "charge", "spellings"),
    [
        ("He2+", "He", 2, ["He++", "he2+", "HE2+", "He²⁺", "He+2", "He^2+", "He 2+", "4He2+", "alpha"]),
        ("(He2)+", "He2", 1, ["He₂⁺", "He2^+", "[he2]+"]),
        ("H2+", "H2", 1, ["h2+", "H₂⁺", "(H2)+"]),
        ("H-", "H", -1, ["H−", "H⁻", "H1-"]),
        ("O^2-", "O", -2, ["O--", "O-2", "O²⁻"]),
        ("3He", "3He", 0, ["³He", "He-3", "helium-3"]),
        ("D+", "D", 1, ["2H+", "deuteron", "d"]),
        ("N^2+", "N", 2, ["N++", "N²⁺"]),
        ("(N2)+", "N2", 1, ["N₂⁺"]),
        ("CO2+", "CO2", 1, ["CO₂⁺"]),
        ("Co2+", "Co", 2, ["Co²⁺"]),
        ("CO", "CO", 0, []),
        ("Co", "Co", 0, ["cobalt"]),
        ("H2O", "H2O", 0, ["h2o", "H₂O", " Water "]),
        ("NH3", "NH3", 0, ["nh3", "Ammonia"]),
        ("H3+", "H3", 1, ["H₃⁺"]),
        ("OH-", "OH", -1, ["hydroxide"]),
        ("H2CO", "H2CO", 0, ["CH2O", "formaldehyde"]),
        ("C2+", "C", 2, ["C^2+"]),
        ("Li2+", "Li", 2, ["li2+"]),
        ("O3+", "O", 3, []),
        ("(O3)+", "O3", 1, ["O₃⁺"]),
        ("H+", "H", 1, ["p", "p+", "H II", "HII"]),
        ("T+", "T", 1, ["t", "triton"]),
        ("P", "P", 0, ["phosphorus", "P I"]),
        ("C6+", "C", 6, ["C VII", "CVII", "c vii", "C Ⅶ"]),
        ("Fe25+", "Fe", 25, ["Fe XXVI"]),
        ("Si+", "Si", 1, ["SiII", "SI+"]),
        ("S2+", "S", 2, ["SIII"]),
        ("HI", "HI", 0, []),
        ("Cd", "Cd", 0, ["cd"]),
        ("T2+", "T2", 1, ["t2+", "T₂⁺"]),
    ],
)
def test_names(name, formula, charge, spellings):
    species = load_species(name)
    assert (species.name, species.formula, species.charge) == (name, formula, charge)
    assert [load_species(text) for text in spellings] == [species] * len(spellings)


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("co", {}, "CO for the molecule or Co for the atom"),
        ("N2+", {}, r"\(N2\)\+ for the molecule or N\^2\+ for the atomic ion"),
        ("H-1", {}, "H- for the atomic ion or H for the atom"),
        ("H-2", {}, "ambiguous"),
        ("O2-", {}, "ambiguous"),
        ("heluim", {}, "Did you mean 'helium'"),
        ("CO22+", {}, r"write \(CO2\)2\+. For the element, write Co22\+"),
        ("NH32+", {}, r"write \(NH3\)2\+"),
        ("CO32-", {}, "not built in"),
        ("n", {}, "not an atom"),
        ("antiproton", {}, "not an atom"),
        ("Fe(III)", {}, "a charge or a spectrum"),
        ("OH2+", {}, r"write \(OH\)2\+"),
        ("ClH", {}, "Did you mean 'HCl'"),
        ("He*", {}, "which excited state"),
        ("He(2s)", {}, r"Write 2\^1S or 2\^3S"),
        ("He(1^3S)", {}, "cannot have the multiplicity 3"),
        ("He(2^3S)", {"spin": 0}, "Remove the key"),
        ("H(2d)", {}, "no state"),
        ("H(2S)", {}, "lower case"),
        ("Na(2p)", {}, "is full"),
        ("Na(n=3)", {}, "Name a subshell"),
        ("Ar(4s)", {}, "closed shells"),
        ("H2(2s)", {}, "Only an atom"),
        ("Cs", {}, "H to Xe"),
        ("C6H6", {}, "XYZ"),
        ("Hf", {}, "past xenon.* write HF"),
        ("No+", {}, r"past xenon.* write NO\+"),
        ("Cn", {}, "past xenon"),
        ("He3+", {}, "cannot have charge"),
        ("H²⁺", {}, "cannot have charge"),
        ("He+", {"charge": 2}, "Remove one"),
        ("He", {"spin": 1}, "not the multiplicity"),
        ("H", {"spin": 3}, "cannot have spin"),
    ],
)
def test_refusals(name, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_species(name, **keys)


@pytest.mark.parametrize("name", ["ethanol", "methanal", "chloride", "nitrogen oxide", "radon", "HNC", "C2H5", "NaI"])
def test_no_other_species_is_suggested(name):
    with pytest.raises(InputError, match=r"not a known species\. Name"):
        load_species(name)


@pytest.mark.parametrize(
    ("name", "parent", "isotopes"),
    [("T2", "H2", "TT"), ("DT+", "H2+", "DT"), ("HDO", "H2O", "OHD"), ("CD4", "CH4", "CDDDD"), ("ND", "NH", "ND")],
)
def test_an_isotopic_molecule_has_its_parents_shape_and_spin(name, parent, isotopes):
    ours, theirs = load_species(name), load_species(parent)
    assert (ours.name, ours.isotopes, ours.spin, ours.charge) == (name, tuple(isotopes), theirs.spin, theirs.charge)
    assert pdist(ours.coordinates) == pytest.approx(pdist(theirs.coordinates))
    assert ours.mass > theirs.mass + 1800


@pytest.mark.parametrize(
    ("name", "excitation", "spin", "spellings"),
    [
        ("H(2s)", Excitation(2, 0), 1, ["H 2s", "H*(2s)", "H(2^2S)"]),
        ("H(n=2)", Excitation(2, None), 1, ["H (n = 2)", "H n=2"]),
        ("He+(3d)", Excitation(3, 2), 1, ["He(3d)+", "He II(3d)"]),
        ("He(2^3S)", Excitation(2, 0), 2, ["He(2³S)", "He(2 3S)", "He(1s2s 3S)"]),
        ("Li+(2^1P)", Excitation(2, 1), 0, ["Li+(1s2p ¹P)"]),
        ("Na(3p)", Excitation(3, 1), 1, ["sodium(3p)"]),
        ("Na", None, 1, ["Na(3s)"]),
        ("He", None, 0, ["He(1^1S)"]),
    ],
)
def test_excited_names(name, excitation, spin, spellings):
    species = load_species(name)
    assert (species.name, species.excitation, species.spin) == (name, excitation, spin)
    assert [load_species(text) for text in spellings] == [species] * len(spellings)
    assert species.resolved() == {"species": name}


@pytest.mark.parametrize(
    ("name", "doubt"),
    {
        "(CO)2+": "ground state is a triplet",
        "(D2O)2+": "ground state is a triplet",
        "(C2)+": "ground state is a quartet",
        "(SiO)2+": "often have a higher spin",
        "Cl2-": "For the molecule",
        "(N2)2+": None,
        "O2": None,
    }.items(),
)
def test_a_doubtful_default_warns(name, doubt):
    with gathered() as notices:
        load_species(name)
    assert [doubt in each for each in notices.messages] == ([True] if doubt else [])


def test_every_ion_name_reads_back():
    formulas = {row["formula"] for row in shipped.table("molecules")}
    formulas |= {"T2", "T3", "DT", "CD", "ND2", "CH3T", "HDCO"}
    formulas |= {f"{row['mass_number']}{row['symbol']}" for row in shipped.table("isotopes")}
    for formula in formulas:
        neutral = load_species(formula)
        for charge in range(-2, min(neutral.electrons, 4) + 1):
            ion = load_species(neutral.ion_name(charge))
            assert (ion.isotopes, ion.charge) == (neutral.isotopes, charge)


def test_ground_state_spins():
    spins = {"H": 1, "H+": 0, "H-": 0, "C": 2, "N": 3, "O": 2, "O+": 3, "O-": 1, "Cr": 6, "Cu": 1, "Fe": 4}
    spins |= {
        "Fe+": 5,
        "Fe2+": 4,
        "Fe3+": 5,
        "Ni+": 1,
        "Pd": 0,
        "Xe": 0,
        "Xe-": 1,
        "O2": 2,
        "H2+": 1,
        "N2": 0,
        "NO": 1,
        "NO+": 0,
        "NH": 2,
        "CH2": 2,
        "OH+": 2,
        "O3": 0,
    }
    assert {name: load_species(name).spin for name in spins} == spins


def test_masses():
    for name, mass in {"H+": 1836.152673, "D+": 3670.482968, "T+": 5496.921536, "He2+": 7294.299542}.items():
        assert load_species(name).mass == pytest.approx(mass, rel=5e-8)
    assert convert(load_species("C").mass, "u") == pytest.approx(12, rel=1e-12)


def test_geometries():
    for name, length in {
        "H2": 0.741,
        "HD": 0.741,
        "LiH": 1.595,
        "CO2": 1.162,
        "CH4": 1.087,
        "H2O": 0.958,
    }.items():
        species = load_species(name)
        shortest = min(math.dist(*pair) for pair in combinations(species.coordinates, 2))
        assert convert(shortest, "angstrom") == pytest.approx(length, abs=1e-3)
        assert np.average(species.coordinates, 0, species.nuclear_masses) == pytest.approx(0, abs=1e-12)
    assert load_species("HD").symbols == ("H", "H")
    assert not np.array(load_species("CO").coordinates)[:, :2].any()
    assert math.dist(*load_species("H2+").coordinates) == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    ("name", "group"),
    {"NH3": "C3v", "H3O+": "C3v", "H3+": "D3h", "CH3": "D3h", "NH4+": "Td", "C2H4": "D2h", "C2H6": "D3d"}.items(),
)
def test_geometries_have_their_point_groups(name, group):
    species = load_species(name)
    assert symm.detect_symm(list(zip(species.symbols, species.coordinates, strict=True)))[0] == group


def test_geometries_agree_with_the_g2_set():
    """Those are MP2/6-31G(d) minima, good to a few per cent."""
    other_names = {"H2S": "SH2", "CH2": "CH2_s3B1d"}
    formulas = {row["formula"] for row in shipped.table("molecules")}
    shared = [name for name in formulas if other_names.get(name, name) in g2.names]
    assert len(shared) > 30
    for name in shared:
        ours = convert(pdist(load_species(name).coordinates), "angstrom")
        assert np.sort(ours) == pytest.approx(np.sort(pdist(g2[other_names.get(name, name)].positions)), rel=0.04), name


def test_every_common_name_and_lennard_jones_row_is_a_built_in():
    for row in shipped.table("names"):
        assert load_species(row["name"]) == load_species(row["species"])
    for row in shipped.table("lennard_jones"):
        assert hill_formula(load_species(row["molecule"]).symbols) == row["formula"]


def test_a_singlet_of_a_triplet_molecule_reads_back():
    keys = load_species("NH", spin=0).resolved()
    assert load_species(keys.pop("species"), **keys).spin == 0


def test_description():
    assert load_species("He2+").describe() == "helium atom, charge +2, 0 electrons"
    assert load_species("H2+").describe() == "H2 molecule, charge +1, 1 electron"
    assert load_species("3He", spin=2).describe() == "helium-3 atom, neutral, 2 electrons, triplet"


def test_species_is_a_value():
    assert {pickle.loads(pickle.dumps(load_species("D2")))} == {load_species("d2")}


def test_species_from_a_file(tmp_path):
    path = tmp_path / "eau lourde é.xyz"
    path.write_text("3\ncharge=1 multiplicity=4\nO 5 0 0.1173\nD 5 0.7572 -0.4692\nD 5 -0.7572 -0.4692\n")
    species = load_species(path)
    assert (species.name, species.formula, species.charge, species.spin) == ("eau lourde é", "D2O", 1, 3)
    np.testing.assert_allclose(species.coordinates, load_species("D2O").coordinates, atol=1e-12)
    assert load_species(path, charge=0, spin=0).electrons == 10

    path.write_text("H 0 0 0\nH 0 0 1\nH 0 0 1\n")
    with pytest.raises(InputError, match=r"Atoms 2 and 3 .* coincide"):
        load_species(path)


@pytest.mark.parametrize(
    ("comment", "charge", "spin", "length"),
    [
        ("1 2", 1, 1, 1.4 / 0.529177),
        ("units=bohr charge: 1", 1, 1, 1.4),
        ("mult=3 unit: Angstroms", 0, 2, 1.4 / 0.529177),
    ],
)
def test_a_comment_gives_the_charge_spin_and_unit(tmp_path, comment, charge, spin, length):
    (tmp_path / "h2.xyz").write_text(f"2\n{comment}\nH 0 0 0\nH 0 0 1.4\n")
    species = load_species(tmp_path / "h2.xyz")
    assert (species.charge, species.spin) == (charge, spin)
    assert species.coordinates[1][2] - species.coordinates[0][2] == pytest.approx(length, rel=1e-5)


@pytest.mark.parametrize("comment", ["spin=2", "a scan from 1 to 2 bohr"])
def test_an_ambiguous_comment_is_refused(tmp_path, comment):
    (tmp_path / "h2.xyz").write_text(f"2\n{comment}\nH 0 0 0\nH 0 0 1.4\n")
    with pytest.raises(InputError, match="comment"):
        load_species(tmp_path / "h2.xyz")
