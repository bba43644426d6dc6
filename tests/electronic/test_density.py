"""The electron density, against PySCF's density matrix, closed forms and the two kinds of moving basis."""

import numpy as np
import pytest
from pyscf import dft, fci

from scatter.collision.snapshots import snapshots
from scatter.electronic.density import density, one_body_matrix, orbital_values
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.sector import sector
from scatter.jobs.prepare import prepare
from tests.collisions import pyscf_molecule, recipe


@pytest.mark.parametrize("nelec", [(2, 1), (2, 2), (1, 0)])
def test_the_one_body_matrix_is_pyscfs(nelec):
    own = sector(Layout(4, True), nelec)
    real, imaginary = np.random.default_rng(0).normal(size=(2, *own.shape))
    # PySCF's element [p, q] is ⟨bra|E_qp|ket⟩, for real states.
    between = [[fci.direct_spin1.trans_rdm1(a, b, 4, nelec).T for b in (real, imaginary)] for a in (real, imaginary)]
    expected = between[0][0] + between[1][1] + 1j * (between[0][1] - between[1][0])
    assert one_body_matrix(own, (real + 1j * imaginary).ravel()) == pytest.approx(expected)


def closest_density(basis, travelling):
    """The density of H+ + H at the closest approach, on a grid that integrates it."""
    motion = {"energy": "2 keV/u", "impact_parameter": "2 bohr", "separation": "10 bohr"}
    collision = prepare(recipe("H+", "H", basis, translation_factors=travelling, **motion))
    system, time = collision.states.system, collision.trajectory.closest_time
    positions, velocities = collision.trajectory(time)
    grid = dft.Grids(pyscf_molecule(system, positions, "sto-3g")).set(level=1).build()
    matrix = one_body_matrix(collision.states.sector, collision.evolve(np.array([time]), 1e-6)[0])
    return grid.weights, density(matrix, orbital_values(system, positions, velocities[1], None, grid.coords))


def test_travelling_and_boosted_orbitals_give_one_electron_with_the_same_density():
    (weights, boosted), (_, travelling) = (closest_density("aug-cc-pvdz", each) for each in (False, True))
    assert [weights @ boosted, weights @ travelling] == pytest.approx([1, 1], abs=1e-4)
    # The two models differ by 0.025 in this basis. Plane waves of the wrong sign would give 0.16.
    assert weights @ np.abs(boosted - travelling) < 0.05


def test_the_first_snapshot_is_the_targets_own_atom_and_the_last_has_the_captured_electron():
    collision = prepare(recipe("H+", "H", "cc-pvtz", energy="1 keV/u", impact_parameter="4 bohr"))
    times = np.linspace(0, collision.trajectory.duration, 41)
    states = collision.evolve(times, 1e-5)
    found = {name.removeprefix("density/"): array for name, array in snapshots(collision, times, states).items()}
    x, z = np.meshgrid(found["x"], found["z"], indexing="ij")
    captured = collision.states.electrons_on_projectile(states[-1:])[0, 1]
    assert captured > 0.9 and np.all(np.diff(found["times"]) > 0)
    for index, atom, share in ((0, 0, 1.0), (-1, 1, captured)):
        distance = np.hypot(x - found["positions"][index, atom, 0], z - found["positions"][index, atom, 2])
        ring = (distance > 0.5) & (distance < 1.5)
        assert np.mean(found["values"][index][ring] * np.pi * np.exp(2 * distance[ring])) == pytest.approx(share, 0.03)
