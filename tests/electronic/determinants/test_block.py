import numpy as np
import pytest
from pyscf.fci import direct_nosym, direct_spin1

from scatter.electronic.determinants.symmetry import reflections
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.sector import Sector
from scatter.numerics.parallel import Crew

SECTORS = [(6, (3, 3)), (7, (4, 2)), (8, (7, 6)), (9, (2, 2)), (12, (1, 1)), (6, (3, 0)), (5, (1, 3)), (4, (4, 4))]


def random_integrals(layout, parities=None):
    """With `parities`, those that a reflection forbids vanish."""
    vector = np.random.default_rng(layout.norb).normal(size=layout.size)
    if parities is not None:
        for orbitals, part in (
            (layout.pairs, layout.h),
            (layout.strict_pairs, layout.coupling),
            (layout.quartets, layout.eri),
        ):
            vector[part] *= np.bitwise_xor.reduce([parities[index] for index in orbitals]) == 0
    return vector


def random_state(sector):
    return np.random.default_rng(1).normal(size=2 * sector.dimension).view(complex)


def plain(sector, vector, state):
    layout = sector.layout
    h, coupling = layout.one_body(vector)
    eri = direct_spin1.absorb_h1e(h, vector[layout.eri].copy(), layout.norb, sector.nelec, 0.5)

    def real(part):
        given = part.reshape(sector.shape).copy(), layout.norb, sector.nelec
        return np.ravel(direct_spin1.contract_2e(eri, *given) - 1j * direct_nosym.contract_1e(coupling, *given))

    return vector[0] * state + real(state.real) + 1j * real(state.imag)


@pytest.mark.parametrize(("norb", "nelec"), SECTORS)
def test_the_product_its_diagonal_and_the_density_are_pyscfs(norb, nelec):
    sector = Sector(Layout(norb, True), nelec)
    vector, state = random_integrals(sector.layout), random_state(sector)
    expected, operator = plain(sector, vector, state), sector.operator(vector)
    assert np.abs(operator(state) - expected).max() < 1e-11
    assert np.abs(sector.matrix.compressed(vector) @ state - expected).max() < 1e-11
    assert sector.density(state) @ vector == pytest.approx(np.vdot(state, expected).real, abs=1e-9)
    h, eri = sector.layout.one_body(vector)[0], vector[sector.layout.eri].copy()
    assert operator.diagonal == pytest.approx(vector[0] + direct_spin1.make_hdiag(h, eri, norb, nelec), abs=1e-11)


@pytest.mark.parametrize("classes", [1, 2, 4])
@pytest.mark.parametrize(("norb", "nelec"), SECTORS)
def test_the_blocks_products_add_up_to_the_whole(norb, nelec, classes):
    sector = Sector(Layout(norb, True), nelec)
    parities = np.random.default_rng(2).permutation(norb) % classes
    vector, state = random_integrals(sector.layout, parities), random_state(sector)
    parts, total = sector.parts(state, vector != 0, 0.0), np.zeros(sector.dimension, dtype=complex)
    with Crew(classes) as crew:
        for block, part in parts:
            total[block.places] += block.operator(vector, crew)(part)
    assert np.abs(total - plain(sector, vector, state)).max() < 1e-11
    if sector.dimension > 1:
        assert len(parts) == classes * (2 if nelec[0] == nelec[1] else 1)


def test_one_integral_of_any_kind_breaks_a_reflection():
    layout, parities = Layout(5, True), np.array([0, 1, 0, 0, 1])
    present = random_integrals(layout, parities) != 0
    assert reflections(layout, present) == tuple(parities)
    for integral in np.flatnonzero(~present):
        assert not any(reflections(layout, present | (np.arange(layout.size) == integral)))
