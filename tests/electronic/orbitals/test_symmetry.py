"""Nothing depends on how a molecule lies in its file, or on how its orbitals are written."""

import numpy as np
import pytest
from ase.collections import g2
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from scatter.collision.partners import fragments_of, partners
from scatter.electronic.orbitals.isolated import isolated
from scatter.electronic.orbitals.symmetry import has_full_symmetry, operations
from scatter.jobs.prepare import prepare
from scatter.recipes.basis import Basis
from scatter.recipes.notices import gathered
from scatter.recipes.recipe import load_recipe
from scatter.recipes.species import load_species
from scatter.recipes.units import convert
from tests.collisions import final_counts

MINIMAL = Basis("sto-3g")
COLLISION = {"energy": "5 keV/u", "impact_parameter": "3 bohr", "separation": "10 bohr"}


def built_in(name):
    species = load_species(name)
    return species.symbols, convert(np.array(species.coordinates), "angstrom")


def on_z(symbols, *heights):
    return tuple(symbols), np.outer(heights, [0, 0, 1])


# The atoms, their places in angstrom, and the comment. All but the last have an open shell or a small gap.
MOLECULES = {
    "BO2": (*on_z("OBO", -1.265, 0, 1.265), ""),
    "NCO": (*on_z("NCO", -1.23, 0, 1.18), ""),
    "triplet NCN": (*on_z("NCN", -1.23, 0, 1.23), "mult=3"),
    "CH4+": (*built_in("CH4"), "charge=1"),
    "H3": (*built_in("H3"), ""),
    "CH3": (*built_in("CH3"), ""),
    "square H4": (tuple("HHHH"), 0.8 * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]]), ""),
    "NH3": (*built_in("NH3"), ""),
}


def saved(path, symbols, places, comment="", decimals=15):
    rows = (
        f"{symbol} " + " ".join(f"{x:.{decimals}f}" for x in place)
        for symbol, place in zip(symbols, places, strict=True)
    )
    path.write_text(f"{len(symbols)}\n{comment}\n" + "\n".join(rows))
    return path


def scrambled(path, symbols, places, comment, seed, decimals=4):
    """Save a molecule rotated, shifted, permuted and rounded. Also return the Euler angles that rotate it back."""
    rng = np.random.default_rng(seed)
    rotation, order = Rotation.random(rng=rng), rng.permutation(len(symbols))
    moved = rotation.apply(places[order]) + rng.normal(size=3)
    saved(path, [symbols[index] for index in order], moved, comment, decimals)
    return path, [f"{angle} rad" for angle in rotation.inv().as_euler("ZYZ")]


def pair(target, **keys):
    document = {"projectile": "H+", "target": {"species": target, **keys}, "basis": "sto-3g", "collision": COLLISION}
    return load_recipe(document)


@pytest.mark.parametrize("name", MOLECULES)
def test_no_level_or_degeneracy_depends_on_how_the_file_has_the_molecule(name, tmp_path):
    def levels(path):
        species = load_species(path)
        alone = isolated(species, MINIMAL).averaged
        # The two highest occupied shells and the lowest empty one keep the states few.
        top = alone.shells[np.count_nonzero(alone.field.occupations) - 1]
        core = min(int(np.sum(alone.shells < top - 1)), (species.electrons - species.spin) // 2)
        active = int(np.sum(alone.shells <= top + 1)) - core
        recipe = pair(path, frozen_core=core, active_orbitals=active, orbitals="averaged")
        spectrum = partners(recipe).states.spectra[0]
        assert has_full_symmetry(alone.mol, spectrum.fragment.orbitals, np.repeat([2, 1], [core, active]))
        states = spectrum.at_rest(spectrum.fragment.nelec)
        return [alone.field.energy, *alone.field.energies, *states.energies], [*alone.shells, *states.levels]

    energies, degeneracies = levels(saved(tmp_path / "exact.xyz", *MOLECULES[name]))
    found = levels(scrambled(tmp_path / "rounded.xyz", *MOLECULES[name], seed=len(name))[0])
    # A bond changes by up to 3e-4 bohr, and no level's slope is much above 1 Eh a bohr.
    assert found[0] == pytest.approx(energies, abs=5e-4)
    assert found[1] == degeneracies


@pytest.mark.parametrize("molecule", [MOLECULES["H3"], (*on_z(["H", "Be", "H"], -1.3, 0, 1.3), "charge=1")])
def test_no_averaged_probability_depends_on_it_either(molecule, tmp_path):
    def captured(path, orientation):
        recipe = pair(
            path, orientation=orientation, **({"frozen_core": 1, "active_orbitals": 4} if "Be" in molecule[0] else {})
        )
        count = partners(recipe).states.components(0)
        return count, np.mean([final_counts(prepare(recipe.changed({"target.component": k})))[1] for k in range(count)])

    count, expected = captured(saved(tmp_path / "exact.xyz", *molecule), "z")
    assert 0.01 < expected < 0.99
    assert captured(*scrambled(tmp_path / "rounded.xyz", *molecule, seed=1)) == pytest.approx(
        (count, expected), abs=5e-4
    )


@pytest.mark.parametrize(("name", "order"), {"CH4": 24, "C2H6": 12, "C2H4": 8, "NH3": 6, "H2CO": 4, "CH3OH": 2}.items())
def test_rounding_to_three_decimals_keeps_the_whole_point_group(name, order, tmp_path):
    with gathered() as notices:
        species = load_species(scrambled(tmp_path / "a.xyz", *built_in(name), "", seed=order, decimals=3)[0])
    assert "exactly so" in notices.messages[0]
    assert np.sort(pdist(species.coordinates)) == pytest.approx(
        np.sort(pdist(load_species(name).coordinates)), abs=4e-3
    )
    mol = isolated(species, MINIMAL).mol
    group, attraction = operations(mol), mol.intor("int1e_nuc")
    assert len(group) == order
    assert np.abs(group.swapaxes(1, 2) @ attraction @ group - attraction).max() < 1e-9
    stored = species.resolved()
    assert load_species(stored["species"]) == species


def test_a_real_distortion_an_exact_shape_and_a_request_are_left_alone(tmp_path):
    symbols, places = built_in("H2O")
    for shift, comment in ((0.01, ""), (0.0, ""), (2e-4, "symmetry=off")):
        moved = places + np.outer([0, 1, 0], [0, shift, 0])
        with gathered() as notices:
            species = load_species(saved(tmp_path / "a.xyz", symbols, moved, comment))
        assert notices.messages == []
        assert convert(pdist(species.coordinates), "angstrom") == pytest.approx(pdist(moved), abs=1e-13)


def test_a_molecule_that_nearly_lies_along_the_axes_is_put_on_them(tmp_path):
    noisy = [[0.0001, 0, -1.162], [0, -0.0002, 0], [0.0001, 0.0001, 1.1623]]
    assert not np.array(load_species(saved(tmp_path / "a.xyz", "OCO", noisy)).coordinates)[:, :2].any()


@pytest.mark.parametrize("spin", [1, 3, 5])
def test_a_molecule_with_no_symmetry_has_a_mean_field_of_every_spin(spin, tmp_path):
    from pyscf import gto, scf

    places = g2["CH3"].positions + np.random.default_rng(0).normal(size=(4, 3)) / 20
    alone = isolated(load_species(saved(tmp_path / "a.xyz", "CHHH", places), spin=spin), MINIMAL)
    assert len(operations(alone.mol)) == 1
    plain = scf.ROHF(gto.M(atom=list(zip("CHHH", places, strict=True)), basis="sto-3g", spin=spin, verbose=0)).kernel()
    assert plain - (0.2 if spin > 1 else 1e-6) < alone.field.energy < plain + 1e-6


@pytest.mark.parametrize(
    ("target", "keys", "is_split"),
    [
        ("LiH", {"frozen_core": 1, "active_orbitals": [1, 2, 3]}, True),
        ("LiH", {"frozen_core": 1, "active_orbitals": [1, 3, 4]}, False),
        ("LiH", {"active_orbitals": 3, "natural_orbitals": [1]}, True),
        ("CH4", {"frozen_core": 1, "active_orbitals": [1, 2, 3, 4, 5]}, True),
        ("CH4", {"frozen_core": 1, "active_orbitals": 7}, False),
        ("(CH4)+", {"frozen_core": 4, "active_orbitals": 1}, True),
        ("(CH4)+", {"frozen_core": 2, "active_orbitals": 3, "orbitals": "averaged"}, False),
        ("OH", {"frozen_core": 4, "active_orbitals": 2}, True),
        ("Li", {"active_orbitals": [0, 1, 2]}, True),
        ("H2O", {"frozen_core": 2, "active_orbitals": [2, 3, 4, 6]}, False),
    ],
)
def test_a_split_shell_is_known_however_it_is_written(target, keys, is_split):
    assert fragments_of(pair(target, orientation="10, 20, 30 deg", **keys))[0].splits_a_shell == is_split


def test_a_shell_that_a_small_distortion_has_parted_still_counts_as_one(tmp_path):
    symbols, places = built_in("BeH2")
    bent = saved(tmp_path / "a.xyz", symbols, places + np.outer(np.equal(symbols, "Be"), [0.01, 0, 0]))
    assert fragments_of(pair(bent, active_orbitals=4))[0].splits_a_shell
