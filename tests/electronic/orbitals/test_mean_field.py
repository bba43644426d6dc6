import numpy as np
import pytest
from pyscf import gto, scf

from scatter.electronic.orbitals.fragment import solve_fragment
from scatter.electronic.orbitals.mean_field import mean_field
from scatter.recipes.basis import Basis
from scatter.recipes.species import load_species


def diatomic(first, second, bohr, axis=(0, 0, 1)):
    far = bohr * np.array(axis) / np.linalg.norm(axis)
    return load_species({"name": first + second, "atoms_bohr": [[first, 0.0, 0.0, 0.0], [second, *far.tolist()]]})


def solved(species, basis="6-31g"):
    atoms = list(zip(species.symbols, species.coordinates, strict=True))
    mol = gto.M(atom=atoms, unit="bohr", basis=basis, charge=species.charge, spin=species.spin, verbose=0)
    return mol, mean_field(mol, species, mol.intor("int1e_ovlp"))


def density(field):
    return field.orbitals * field.occupations @ field.orbitals.T


def populations(mol, field, *labels):
    shares = np.diag(density(field) @ mol.intor("int1e_ovlp"))
    return [shares[mol.search_ao_label(label)].sum() for label in labels]


# The energies are PySCF's ROHF with no symmetry and its instabilities followed, from the best of its guesses.
@pytest.mark.parametrize(
    ("name", "energy", "d_electrons"),
    [("Ti+", -848.12362, 2), ("Fe", -1262.2625, 6), ("Co", -1381.19427, 7), ("Ti", -848.32587, 2)],
)
def test_an_open_d_shell_reaches_its_ground_configuration(name, energy, d_electrons):
    mol, field = solved(load_species(name))
    assert energy - 1e-4 < field.energy <= energy
    assert not field.first_guess_held
    assert populations(mol, field, "[0-9]d") == pytest.approx([d_electrons], abs=0.02)
    # The orbitals are those of that energy.
    solver = scf.ROHF(mol)
    assert solver.energy_tot(solver.make_rdm1(field.orbitals, field.occupations)) == pytest.approx(
        field.energy, abs=1e-8
    )


def test_copper_stays_spherical_though_a_d_state_has_the_lower_mean_field():
    mol, field = solved(load_species("Cu"))
    d_state = scf.ROHF(mol.copy().build(symmetry="D2h")).set(irrep_nelec={"Ag": (6, 6), "B1g": (1, 0)}).run()
    assert d_state.e_tot < field.energy
    assert populations(mol, field, "[0-9]d") == pytest.approx([10], abs=1e-6)


@pytest.mark.parametrize("species", [load_species("O2"), diatomic("N", "N", 5.7, axis=(1, 2, 3))], ids=["O2", "N2"])
def test_a_sigma_state_keeps_its_symmetry_though_a_broken_solution_is_lower(species):
    mol, field = solved(species, "sto-3g")
    broken = scf.RHF(mol).run()
    broken = broken.newton().run(broken.stability()[0], broken.mo_occ)
    assert broken.e_tot < field.energy - 1e-3
    assert field.energy == pytest.approx(scf.RHF(mol.copy().build(symmetry=True)).kernel(), abs=1e-8)
    assert np.abs(np.einsum("xpq,pq", mol.intor("int1e_r"), density(field))).max() < 1e-6
    moments = np.linalg.eigvalsh(np.einsum("xpq,pq", mol.intor("int1e_rr"), density(field)).reshape(3, 3))
    assert moments[0] == pytest.approx(moments[1], abs=1e-6)


@pytest.mark.parametrize(
    ("species", "expected"), [(load_species("C"), [0, 1, 1]), (diatomic("O", "H", 1.83), [1, 2])], ids=["C", "OH"]
)
def test_a_partly_filled_shell_lies_along_the_axes_every_time(species, expected):
    mol, field = solved(species)
    assert sorted(populations(mol, field, *["px", "py", "pz"][: len(expected)])) == pytest.approx(expected, abs=1e-9)
    assert np.array_equal(field.orbitals, solved(species)[1].orbitals)


@pytest.mark.parametrize("name", ["H2O", "N2", "LiH"])
def test_a_plain_closed_shell_is_the_usual_solution_to_the_last_digit(name):
    mol, field = solved(load_species(name))
    usual = scf.RHF(mol).run(conv_tol=1e-12, conv_tol_grad=1e-8)
    assert field.first_guess_held
    assert field.energy == pytest.approx(usual.e_tot, abs=1e-12)
    assert density(field) == pytest.approx(usual.make_rdm1(), abs=1e-12)


def test_fewer_than_two_electrons_have_their_exact_energy():
    basis = Basis("cc-pvtz")
    assert solve_fragment(load_species("H+"), basis).scf_energy == 0
    assert solve_fragment(load_species("He+"), basis).scf_energy == pytest.approx(-2, abs=2e-3)
    assert solve_fragment(load_species("H2+"), basis).scf_energy == pytest.approx(-0.60263, abs=1e-3)
