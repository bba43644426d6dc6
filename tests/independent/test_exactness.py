"""Where independent electrons must be exact: for one electron, and for a determinant under the same h(t)."""

from itertools import combinations

import numpy as np
import pytest
import scipy.sparse
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import scatter
from scatter.electronic.integrals.primitives import ScreenedCharge
from scatter.electronic.orbitals.screening import screening
from scatter.independent.atoms import Atom, Parity
from scatter.independent.counting import counts
from scatter.independent.evolution import Line, evolve
from scatter.independent.hamiltonian import Hamiltonian, Side
from scatter.independent.orbitals import norms
from scatter.independent.sizes import BasisSize
from scatter.recipes.basis import Basis
from scatter.recipes.readers.shells import shell
from scatter.recipes.species import load_species


def side_of(name, size, potential=None):
    species = load_species(name)
    potential = potential or ScreenedCharge(float(species.nuclear_charges[0]))
    orbitals = Atom(species, potential, ScreenedCharge(0.0), size).orbitals(Parity.EVEN)
    return Side(np.zeros((1, 3)), (potential,), (orbitals,))


def as_basis(symbol, side):
    """The same orbitals as contracted Gaussians, for the correlated model."""
    (centre,), shells = side.blocks[0].centres, []
    for each in centre.shells:
        exponents, members = centre.exponents[each.exponents], len(each.harmonics)
        columns = each.coefficients[0, ::members, ::members] / norms(each.momentum, exponents)[:, None]
        shells.append(shell(each.momentum, np.column_stack([exponents, columns])[::-1].tolist()))
    return Basis("same", ((symbol, tuple(shells)),))


@pytest.mark.parametrize(("speed", "impact_parameter"), [(0.5, 2.0), (1.5, 1.0)])
def test_one_electron_ends_as_in_the_correlated_model_with_the_same_orbitals(speed, impact_parameter):
    hydrogen = side_of("H", BasisSize(range(1, 3), 1.0, 1, 0.1, 1.0, 1.6))
    alpha = side_of("He2+", BasisSize(range(1, 4), 0.0, 0, 0.1, 0.0, 1.6))
    (final,) = evolve(hydrogen, alpha, Line(speed, impact_parameter, 40.0))
    ours = np.abs(final[:, 0]) ** 2

    motion = {"speed": f"{speed} au", "impact_parameter": f"{impact_parameter} bohr", "separation": "40 bohr"}
    recipe = {
        "projectile": {"species": "He2+", "basis": as_basis("He", alpha)},
        "target": {"species": "H", "basis": as_basis("H", hydrogen)},
        "collision": motion | {"translation_factors": True},
        "simulation": {"integral_tolerance": "1e-5 Eh"},
    }
    collision = scatter.prepare(recipe)
    state = collision.evolve(np.array([collision.trajectory.duration]), 1e-5)
    captured = ours[hydrogen.orbitals :].sum()
    assert captured > 0.1
    assert captured == pytest.approx(collision.states.electrons_on_projectile(state)[0, 1], abs=5e-4)
    assert ours[0] == pytest.approx(abs(np.vdot(collision.initial_state, state[0])) ** 2, abs=5e-4)


def hopping(orbitals, electrons):
    """List the determinants, and the matrix of each a†_p a_q among them, with (p, q, to) along the rows."""
    determinants = list(combinations(range(orbitals), electrons))
    found = np.zeros((orbitals, orbitals, len(determinants), len(determinants)))
    for column, occupied in enumerate(determinants):
        for place, q in enumerate(occupied):
            rest = [each for each in occupied if each != q]
            for p in set(range(orbitals)) - set(rest):
                moved = tuple(sorted([*rest, p]))
                found[p, q, determinants.index(moved), column] = (-1) ** (place + moved.index(p))
    return determinants, scipy.sparse.csr_array(found.reshape(-1, len(determinants)))


def test_the_counts_of_electrons_are_those_of_a_determinant_evolved_under_the_same_hamiltonian():
    neon = side_of("Ne", BasisSize(range(1, 3), 3.0, 0, 0.2, 2.0, 1.6), screening(load_species("Ne")).own[0])
    alpha = side_of("He2+", BasisSize(range(1, 3), 0.0, 0, 0.1, 0.0, 1.6))
    line, own = Line(1.0, 1.0, 8.0, fineness=2.0), neon.blocks[0]
    hamiltonian, z = Hamiltonian(neon, alpha, 0, line.speed, line.impact_parameter), np.linspace(-8, 8, 321)
    spline, (determinants, hops) = CubicSpline(z, hamiltonian(z)[:, 0]), hopping(hamiltonian.size, 3)
    start = np.array([each == tuple(own.occupied) for each in determinants], dtype=complex)

    def slope(time, state):
        return -1j * spline(time).ravel() @ (hops @ state).reshape(-1, len(state))

    explicit = np.abs(solve_ivp(slope, (-8, 8), start, "DOP853", rtol=1e-7, atol=1e-8).y[:, -1]) ** 2
    classes = np.zeros((2, hamiltonian.size))
    classes[0, neon.orbitals :], classes[1, : neon.orbitals] = 1.0, own.energies > 0
    expected = np.zeros((4, 4))
    for occupied, probability in zip(determinants, explicit, strict=True):
        expected[tuple(classes[:, occupied].sum(axis=1).astype(int))] += probability
    assert expected[2, 0] > 0.01 and expected[1, 1] > 1e-3
    assert counts(evolve(neon, alpha, line)[0], classes, np.ones(3)) == pytest.approx(expected, abs=2e-5)
