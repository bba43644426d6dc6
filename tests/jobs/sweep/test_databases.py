"""Exports for databases, read back as their public readers do."""

import re

import numpy as np
import pytest
from pycollisiondb.pycoll_ds import PyCollDataSet

import scatter
from scatter.errors import AccuracyWarning, InputError
from scatter.jobs.sweep.databases import export_sweep
from scatter.jobs.sweep.published import users_points
from tests.jobs.sweep.stored import RELEASED, folder_of

ENERGIES = np.geomspace(0.25, 256, 11)


def falling(energy):
    return 1e-15 / (1 + energy)


def data_sets(paths):
    found = {each.metadata["reaction"]: each for each in map(PyCollDataSet, paths)}
    assert all(each.validate(raise_exception=True) for each in found.values())
    return found


def test_pycollisiondb_reads_each_reaction_and_converts_its_units(tmp_path):
    found = data_sets(export_sweep(folder_of(tmp_path, ENERGIES, falling, ("C6+", "H"), shells=2), "collisiondb"))
    assert list(found) == [f"C+6 + H 1s -> C+5{state} + H+" for state in ("", " n=1", " 1s", " n=2", " 2s", " 2p")]
    subshell = found["C+6 + H 1s -> C+5 2p + H+"]
    subshell.convert_units("E", "keV.u-1")
    assert subshell.x == pytest.approx(ENERGIES) and subshell.y / falling(ENERGIES) == pytest.approx(1 / 8, rel=1e-4)
    assert subshell.unc_hi / subshell.y == pytest.approx(0.05, rel=0.05)


@pytest.mark.parametrize(
    ("pair", "reaction"),
    [
        (("3He2+", "D"), "(3He)+2 + D 1s -> (3He)+ + D+"),
        (("He2+", "H(2s)"), "He+2 + H 2s -> He+ + H+"),
        (("O8+", "H(n=2)"), "O+8 + H n=2 -> O+7 + H+"),
        (("H+", "He(2^3S)"), "H+ + He 1s.2s 3S -> H + He+"),
        (("H+", "D2O"), "H+ + D2O -> H + D2O+"),
        (("H", "Na"), "H 1s + Na -> H- + Na+"),
    ],
)
def test_isotopes_and_excited_donors_are_named_and_the_file_comes_back_as_published_points(tmp_path, pair, reaction):
    (path,) = export_sweep(folder_of(tmp_path, ENERGIES, falling, pair, shells=0), "collisiondb")
    assert list(data_sets([path])) == [reaction]
    points = users_points(scatter.load_recipe({"projectile": pair[0], "target": pair[1]}), [path])
    assert [each["energy_kev_per_u"] for each in points] == pytest.approx(ENERGIES)
    assert [each["sigma_cm2"] for each in points] / falling(ENERGIES) == pytest.approx(1, rel=1e-4)
    with pytest.raises(InputError, match="the same pair"):
        users_points(scatter.load_recipe({"projectile": "Li3+", "target": "H"}), [path])


def adf01_blocks(text):
    """Read by Fortran's fixed columns: (I5) for counts, (10X, 9F9) for values, and (3I3) for n, l and m."""
    lines, found = iter(text.splitlines()[1:]), {}

    def values(line, count):
        return [float(line[10 + 9 * i : 19 + 9 * i].replace("D", "E")) for i in range(count)]

    while (count := int(next(lines)[:5])) > 0:
        assert count <= 9
        low, high = int(next(lines)[:5]), int(next(lines)[:5])
        energies, _, totals = (values(next(lines), count) for _ in range(3))
        next(lines)
        block = {"energy": energies, "total": totals}
        for _ in range(sum(n + 1 for n in range(low, high + 1))):
            line = next(lines)
            # One public reader splits at blanks from the twelfth column on.
            assert [float(each.replace("D", "E")) for each in line[11:].split()] == values(line, count)
            block[int(line[:3]), int(line[3:6]) if line[3:6].strip() else None] = values(line, count)
        found = {key: found.get(key, []) + own for key, own in block.items()}
    assert all(line.startswith("C") for line in lines)
    return found


def test_adf01_has_its_columns_and_nine_energies_to_a_block(tmp_path):
    (path,) = export_sweep(folder_of(tmp_path, ENERGIES, falling, ("Ne10+", "H(n=2)")), "ADF01")
    text = path.read_text()
    assert (text[:2], int(text[3:5]), text[10:12], int(text[13:15]), text[17]) == ("NE", 10, "H ", 0, "2")
    found = adf01_blocks(text)
    assert found["energy"] == pytest.approx(ENERGIES) and text.count("number of energies") == 2
    for key, share in (("total", 1), ((3, None), 1 / 8), ((3, 2), 1 / 24)):
        assert found[key] / falling(ENERGIES) == pytest.approx(share, rel=5e-3)


def test_kronos_is_read_as_acx2_reads_it(tmp_path):
    (path,) = export_sweep(folder_of(tmp_path, ENERGIES, falling, ("C6+", "H2O")), "kronos")
    lines = path.read_text().splitlines()
    skipped = next(index for index, line in enumerate(lines, start=1) if "# (eV/u)" in line)
    labels, columns = lines[skipped - 1].split()[2:], np.loadtxt(path, unpack=True, skiprows=skipped)
    assert path.name == "c6+h2o_sec_aocc.cs" and labels[-1] == "Total" and len(labels) == len(columns) - 1
    assert all(re.fullmatch(r"\d+[a-z]\(2[A-Z]\)", each) for each in labels[:-1])
    assert columns[0] == pytest.approx(1000 * ENERGIES)
    assert columns[1 + labels.index("3p(2P)")] * 1e-16 / falling(ENERGIES) == pytest.approx(1 / 24, rel=1e-4)


def test_unreliable_rows_are_left_out_unless_asked_for(tmp_path):
    folder = folder_of(tmp_path, ENERGIES, falling, quality=lambda e, n: "unreliable" if e > 100 or n == 3 else "good")
    assert len(export_sweep(folder, "collisiondb", unreliable=True)) == 10
    with pytest.warns(AccuracyWarning, match="left out"):
        kept = export_sweep(folder, "collisiondb")
    assert sorted((folder / "export" / "collisiondb").iterdir()) == kept and len(kept) == 6
    assert {len(each.x) for each in data_sets(kept).values()} == {9}
    with pytest.raises(InputError, match="--unreliable"):
        export_sweep(folder_of(tmp_path, ENERGIES, falling, quality=lambda *_: "unreliable"), "collisiondb")


def test_a_sweep_of_the_release_is_exported_in_every_format(tmp_path):
    assert "He+2 + H 1s -> He+2 + H 2p" in data_sets(export_sweep(RELEASED.parent, "collisiondb", tmp_path))
    for name in ("adf01", "kronos"):
        assert "without a grade" in export_sweep(RELEASED.parent, name, tmp_path)[0].read_text().replace("\nC", "")


def test_a_table_never_has_a_zero_in_place_of_a_sizeable_cross_section(tmp_path):
    def quality(energy, n):
        return "unreliable" if (n == 3 and energy > 100) or (n == 1 and energy < 0.3) else "good"

    (path,) = export_sweep(folder_of(tmp_path, ENERGIES, falling, quality=quality), "adf01")
    found = adf01_blocks(path.read_text())
    assert found["energy"] == pytest.approx(ENERGIES[1:]) and (2, 1) in found and (3, None) not in found
    assert min(min(values) for values in found.values()) > 1e-20
