"""MOL, SDF, PDB and Z-matrix files, and the XYZ rows that look like them."""

import io

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.collections import g2
from scipy.spatial.distance import pdist

from scatter.errors import InputError
from scatter.recipes.notices import gathered
from scatter.recipes.readers.geometry import read_geometry
from scatter.recipes.species import load_species
from scatter.recipes.units import convert

WATER = np.array([[0.0, 0.0, 0.119], [0.0, 0.763, -0.477], [0.0, -0.763, -0.477]])
V2000 = """962
  -OEChem-01012600003D

  3  2  0     0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.1190 O   0  0  0  0  0  0  0  0  0  0  0  0
    0.0000    0.7630   -0.4770 H   0  0  0  0  0  0  0  0  0  0  0  0
    0.0000   -0.7630   -0.4770 H   0  0  0  0  0  0  0  0  0  0  0  0
  1  2  1  0  0  0  0
  1  3  1  0  0  0  0
M  END
"""
SDF = V2000 + "> <PUBCHEM_MMFF94_PARTIAL_CHARGES>\n3\n1 -0.86\n2 0.43\n3 0.43\n\n$$$$\n"
V3000 = """
     RDKit          3D

  0  0  0  0  0  0  0  0  0  0999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 3 2 0 0 0
M  V30 BEGIN ATOM
M  V30 1 O 0 0 0.119 0
M  V30 2 H 0 0.763 -
M  V30 -0.477 0
M  V30 7 H 0 -0.763 -0.477 0
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 1 1 2
M  V30 2 1 1 7
M  V30 END BOND
M  V30 END CTAB
M  END
"""
PDB = """COMPND    water
HETATM    1  O   HOH     1       0.000   0.000   0.119  1.00  0.00           O
HETATM    2  HE1 HOH     1       0.000   0.763  -0.477  1.00  0.00           H
HETATM    3 HE21 HOH     1       0.000  -0.763  -0.477  1.00  0.00
CONECT    1    2    3
END
"""
FLAGS = "O 0.0 1 0.0 1 0.119 1\nH 0.0 1 0.763 1 -0.477 1\nH 0.0 0 -0.763 +1 -0.477 1\n"
PLAIN = "O 0 0 0.119\nH 0 0.763 -0.477\nH 0 -0.763 -0.477\n"
# Hydrogen peroxide, which has a handedness, in each program's Z-matrix.
PEROXIDE = {
    "gaussian": "O\nO 1 1.47\nH 1 0.97 2 99.0\nH 2 0.97 1 99.0 3 112.0\n",
    "gaussian input": "%mem=1GB\n#n HF/6-31+G(d) geom=connectivity\n\n1 2 peroxide\n\n0 1\n"
    "O1\nO2,O1,roo\nH3,O1,roh,O2,a\n"
    "H4,O2,roh,O1,a,H3,-d,0\n  Variables:\nroo=1.47\nROH 0.97\na = 99.\nd -112.0\n\n1 2 1.0 3 1.0\n2 4 1.0\n3\n4\n",
    "dummy atom": "X\nO 1 1.0\nO 2 1.47 1 90\nH 2 0.97 3 99 1 10\nH 3 0.97 2 99 4 112\n",
    "orca": "! HF\n* int 0 1\nO 0 0 0 0 0 0\nO 1 0 0 1.47 0 0\nH 1 2 0 0.97 99 0\nH 2 1 3 0.97 99 112\n*\n",
    "orca gzmt": "* gzmt 0 1\nO\nO 1 1.47\nH 1 0.97 2 99.0\nH 2 0.97 1 99.0 3 112.0\n*\n",
    "mopac": "PM7 CHARGE=0\nperoxide\n\nO 0.0 0 0.0 0 0.0 0 0 0 0\nO 1.47 1 0.0 0 0.0 0 1 0 0\n"
    "H 0.97 1 99.0 1 0.0 0 1 2 0\nH 0.97 +1 99.0 +1 112.0 +1 2 1 3\n0 0 0 0 0 0 0 0 0 0\n",
}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="mine.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def atoms_in(path):
    geometry = read_geometry(path)
    return Atoms(geometry.labels, convert(np.array(geometry.positions), "angstrom"))


@pytest.mark.parametrize(
    "text",
    [
        V2000,
        SDF,
        V2000.replace("999 V2000", ""),
        V3000,
        PDB,
        "3\nwater\n" + FLAGS,
        "PM6 1SCF\nwater\n\n" + FLAGS,
        "%chk=a\n# HF/STO-3G\n\nwater\n\n0 1\n" + PLAIN,
        PLAIN.replace("\n", " 0.01 -0.02 0.03\n"),
    ],
)
def test_each_format_gives_the_same_water(saved, text):
    with gathered() as notices:
        species = load_species(saved(text))
    assert species == load_species(saved(PLAIN))
    assert (species.formula, species.charge, notices.messages) == ("H2O", 0, [])
    np.testing.assert_allclose(atoms_in(saved(text)).positions, WATER, atol=1e-12)


def test_a_pdb_file_that_ase_wrote(saved):
    text = io.StringIO()
    ase.io.write(text, g2["CH3COCl"], format="proteindatabank")
    found = atoms_in(saved(text.getvalue()))
    assert found.get_chemical_symbols() == g2["CH3COCl"].get_chemical_symbols()
    np.testing.assert_allclose(found.positions, g2["CH3COCl"].positions, atol=6e-4)


@pytest.mark.parametrize("program", PEROXIDE)
def test_a_z_matrix_has_its_distances_angles_and_handedness(saved, program):
    found = atoms_in(saved(PEROXIDE[program]))
    assert found.get_chemical_formula() == "H2O2" and load_species(saved(PEROXIDE[program])).charge == 0
    assert [found.get_distance(*pair) for pair in ((0, 1), (0, 2), (1, 3))] == pytest.approx([1.47, 0.97, 0.97])
    assert [found.get_angle(2, 0, 1), found.get_angle(3, 1, 0)] == pytest.approx([99, 99])
    assert found.get_dihedral(3, 1, 0, 2) == pytest.approx(112)


def test_a_z_matrix_lies_along_its_programs_axes(saved):
    rise, run = 0.97 * np.sin(np.radians(99)), 0.97 * np.cos(np.radians(99))
    expected = np.array([[1.47, 0, 0], [run, rise, 0]])
    for program, axes in {"orca": [0, 1, 2], "mopac": [0, 1, 2], "gaussian": [1, 2, 0]}.items():
        np.testing.assert_allclose(atoms_in(saved(PEROXIDE[program])).positions[1:3], expected[:, axes], atol=1e-12)


def test_a_linear_z_matrix_in_bohr(saved):
    species = load_species(saved("units bohr\n1 2\nC\nC 1 2.3\nH 1 2.0 2 180\nH 2 2.0 1 180 3 0\n"))
    assert (species.charge, species.spin) == (1, 1)
    assert sorted(pdist(species.coordinates)) == pytest.approx([2, 2, 2.3, 4.3, 4.3, 6.3])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (V2000.replace("M  END", "M  CHG  1   1   1\nM  RAD  1   1   2\nM  END"), ("H2O", 1, 1)),
        (V2000.replace("O   0  0", "N   0  5"), ("H2N", -1, 0)),
        (V2000.replace("O   0  0", "C   0  0").replace("M  END", "M  RAD  1   1   3\nM  END"), ("CH2", 0, 2)),
        (V2000.replace("O   0  0  0  0  0  0", "N   0  0  0  0  0  2"), ("H2N", 0, 1)),
        (V2000.replace("M  END", "M  ISO  2   2   2   3   3\nM  END"), ("DOT", 0, 0)),
        (V3000.replace("O 0 0 0.119 0", "N 0 0 0.119 0 CHG=-1 MASS=15"), ("[15N]H2", -1, 0)),
        (PDB.replace("           O\n", "           O1+\n"), ("H2O", 1, 1)),
        ("PM7 CHARGE=1 QUARTET\n\n\n" + FLAGS, ("H2O", 1, 3)),
    ],
)
def test_charges_radicals_and_isotopes(saved, text, expected):
    species = load_species(saved(text))
    assert (sorted(species.formula), species.charge, species.spin) == (sorted(expected[0]), *expected[1:])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (V2000.replace("3D", "2D").replace("0.1190", "0.0000").replace("-0.4770", " 0.0000"), "2D drawing"),
        (V2000.replace(" O ", " C "), "implies hydrogens"),
        (SDF + SDF, "has several"),
        (V2000.replace("M  END\n", ""), "cut short"),
        (V2000.replace("  3  2  0", "  2  2  0"), "counts"),
        (V2000.replace("  3  2  0", "  9  2  0"), "counts"),
        (V2000.replace("  1  3  1", "  1  4  1"), "no atom 4"),
        (PDB + PDB, "has several"),
        (PDB.replace("  O   HOH", "  O  BHOH"), "more than one location"),
        (PDB.replace("   0.763", " 0.763"), "columns 31 to 54"),
        ("O\nH 1 r\nH 1 r 2 104\n", "'r' has no value"),
        ("O\nH 1 1\nH 1 1 3 104\n", "different atoms"),
        ("O\nH 1 1\nH 1 1 2 104\nH 1 1 2 104\n", "needs 3 earlier atoms"),
        ("O\nH 1 1\nH 1 1 2 104\nH 1 1\n", "neither a whole row"),
        ("N\nH 1 1\nH 1 1 2 104\nH 1 1 2 104 3 104 1\n", "needs 3 earlier atoms"),
        ("O\nH 1 1\nH 1 1 2 204\n", "0 to 180"),
        (PEROXIDE["mopac"].replace("0 0 0 0 0 0 0 0 0 0", "\n3 1 4"), "neither a whole row"),
        # Rows whose numbers could be read in more than one way.
        ("O 0 0 0 0.0 0.0 0.0\nH 1 0 0 0.96 0.0 0.0\nH 1 2 0 0.96 104.5 0.0\n", "not clear which"),
        ("O 0.0 0 0.0 0 0.0 0\nH 0.96 1 0.0 0 0.0 0\nH 0.96 1 104.5 1 0.0 0\n", "not clear which"),
        ("H 0 0 0 0 0 0\nH 0 0 0.74 0 0 0\n", "not clear which"),
        ("O 0.5 0 0 0.119\nH 0.7 0 0.763 -0.477\nH 0.9 0 -0.763 -0.477\n", "not clear which"),
        (PLAIN.replace("\n", " 0.5 0.25\n"), "has 5 numbers"),
        (PLAIN.replace("0.763 -", "0 0.763 -", 1), "has 4 numbers"),
        ("C 0 0 0\nO 0 0 1.2\nHE1 0 0.94 -0.59\nHE2 0 -0.94 -0.59\n", "Write He or H"),
        ("CA 0 0 0\nN 0 0 1.16\nH 0 0 -1.07\n", "Write Ca or C"),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_species(saved(text))


def test_capital_symbols_are_elements_where_they_cannot_be_organic_atoms(saved):
    texts = {"HE 0 0 0\nH 0 0 0.77\n": "HHe", "CA 0 0 0\nO 0 0 1.82\n": "CaO", "NA 0 0 0\nCL 0 0 2.36\n": "ClNa"}
    assert {text: load_species(saved(text)).formula for text in texts} == texts


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("\n".join(PDB.split("\n")[:2]), "no hydrogen atoms"),
        ("O 0 0 0\nH 0.96 0 0\nH 0.96 104.5 0\n", "from every other"),
    ],
)
def test_a_doubtful_molecule_warns(saved, text, doubt):
    with gathered() as notices:
        load_species(saved(text))
    assert doubt in notices.messages[0]


def test_another_format_is_named(saved):
    with pytest.raises(InputError, match="Save the molecule as XYZ"):
        load_species(saved("@<TRIPOS>MOLECULE\n", "water.mol2"))
