"""The symmetry shift and the double factorisation, against OpenFermion's operators and a linear programme."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import linprog

from scatter.electronic.integrals.layout import Layout
from scatter.encoding import path as path_module
from scatter.encoding.factorisation import factorise
from scatter.encoding.frames import taken_away
from scatter.encoding.jordan_wigner import pauli_map
from scatter.encoding.shift import shifted
from scatter.jobs.prepare import prepare
from tests.collisions import recipe


@cache
def moving():
    return prepare(recipe("H+", "He", "6-31g", speed="1.2 a.u.", impact_parameter="1 bohr", separation="6 bohr"))


def sector_states(layout, electrons):
    return np.flatnonzero(np.bitwise_count(np.arange(2**layout.qubits)) == electrons)


@cache
def excitations(layout, electrons):
    """OpenFermion's E_pq among the states of that many electrons: shape (p, q, states, states)."""
    from openfermion import FermionOperator, get_sparse_operator

    spins, states = layout.qubits // layout.norb, sector_states(layout, electrons)

    def matrix(p, q):
        terms = (FermionOperator(((spins * p + spin, 1), (spins * q + spin, 0))) for spin in range(spins))
        return get_sparse_operator(sum(terms, FermionOperator()), layout.qubits)[states][:, states].toarray()

    return np.array([[matrix(p, q) for q in range(layout.norb)] for p in range(layout.norb)])


def plain_matrix(layout, integrals, electrons):
    hops, (h, coupling) = excitations(layout, electrons), layout.one_body(integrals)
    total = integrals[0] * np.eye(hops.shape[-1]) + np.tensordot(h - 1j * coupling, hops, 2)
    if layout.two_body:
        eri = integrals[layout.eri_index(*np.indices(4 * (layout.norb,)))]
        total += (hops @ np.tensordot(eri, hops, 2)).sum(axis=(0, 1)) / 2
        total -= np.tensordot(np.einsum("pqqs->ps", eri), hops, 2) / 2
    return total


def factorised_matrix(layout, found, electrons, kept):
    """The operator that the block encoding holds, with a bracket for each factor."""
    hops = excitations(layout, electrons)
    identity = np.eye(hops.shape[-1])
    total = (found.constant - found.spins / 2 * found.energies.sum()) * identity + np.tensordot(found.one_body, hops, 2)
    vectors, weights = np.linalg.eigh(found.matrices)[1], found.weights * kept
    brackets = np.tensordot(vectors * weights[:, None] @ vectors.swapaxes(1, 2), hops, 2)
    brackets -= weights.sum(axis=1)[:, None, None] * identity
    return total + np.tensordot(found.signs / 2, brackets @ brackets, 1)


def pauli_norm(layout, integrals):
    return np.abs(pauli_map(layout).matrix @ integrals).sum()


@pytest.mark.parametrize(
    ("layout", "electrons"),
    [(Layout(3, True), 2), (Layout(3, True), 3), (Layout(4, True), 5), (Layout(1, True), 2), (Layout(5, False), 1)],
)
def test_any_integrals_keep_their_operator_within_the_sector(layout, electrons):
    integrals = np.random.default_rng(electrons).normal(size=layout.size)
    expected, lower = plain_matrix(layout, integrals, electrons), shifted(layout, integrals, electrons)
    assert np.abs(plain_matrix(layout, lower, electrons) - expected).max() < 1e-10
    assert pauli_norm(layout, lower) < pauli_norm(layout, integrals)
    found = factorise(layout, integrals, electrons)
    assert np.abs(factorised_matrix(layout, found, electrons, True) - expected).max() < 1e-10
    assert np.ptp(np.linalg.eigvalsh(expected)) / 2 <= found.norm() + 1e-10


def test_the_shift_is_nearly_the_best_one():
    path = moving().path
    layout, integrals = path.layout, path.integrals(0.45 * path.integrals.edges[-1])
    one = np.eye(layout.norb)
    moves = [layout.pack(0.0, one, None)]
    for p, q in zip(*layout.pairs, strict=True):
        xi = np.maximum(np.outer(one[p], one[q]), np.outer(one[q], one[p]))
        moves.append(layout.pack(0.0, xi, -np.multiply.outer(xi, one) - np.multiply.outer(one, xi)))
    matrix = pauli_map(layout).matrix
    slopes, values, each = matrix @ np.transpose(moves), matrix @ integrals, np.eye(matrix.shape[0])
    costs = np.append(np.zeros(len(moves)), np.ones(len(values)))
    limits = np.block([[slopes, -each], [-slopes, -each]]), np.append(-values, values)
    best = linprog(costs, *limits, bounds=(None, None)).fun
    assert best - 1e-6 <= pauli_norm(layout, shifted(layout, integrals, 2)) < 1.01 * best
    assert best < 0.8 * pauli_norm(layout, integrals)


def test_the_unshifted_norm_carries_the_coupling():
    path = moving().path
    layout, integrals = path.layout, path.integrals(0.45 * path.integrals.edges[-1])
    (h, coupling), norb = layout.one_body(integrals), layout.norb
    eri = integrals[layout.eri_index(*np.indices(4 * (norb,)))]
    one_body = h - 1j * coupling - np.einsum("prrq->pq", eri) / 2 + np.einsum("pqrr->pq", eri)
    vectors, values, _ = np.linalg.svd(eri.reshape(norb**2, -1))
    squares = np.linalg.norm(vectors.T.reshape(-1, norb, norb), "nuc", axis=(1, 2)) ** 2
    expected = np.linalg.norm(one_body, "nuc") + values @ squares / 4
    assert factorise(layout, integrals, None).norm() == pytest.approx(expected, rel=1e-9)
    assert factorise(layout, integrals, 2).norm() < 0.8 * expected


def test_a_shifted_and_factorised_hamiltonian_evolves_the_state_within_its_stated_error():
    collision = moving()
    path, duration = collision.path, collision.trajectory.duration
    layout, stated = path.layout, collision.reductions["lab"][1].truncation
    start = collision.qubit_state()[sector_states(layout, 2)].astype(complex)

    def final(matrix):
        def slope(time, state):
            return -1j * matrix(path.integrals(float(time))) @ state

        return solve_ivp(slope, (0, duration), start, rtol=1e-6, atol=1e-8).y[:, -1]

    def truncated(integrals):
        found = factorise(layout, integrals, 2)
        return factorised_matrix(layout, found, 2, found.kept(stated / duration))

    exact = final(lambda integrals: plain_matrix(layout, integrals, 2))
    assert abs(np.vdot(start, exact)) ** 2 < 0.9
    without_coupling = np.ones(layout.size)
    without_coupling[layout.coupling] = 0
    wrong = final(lambda integrals: plain_matrix(layout, integrals * without_coupling, 2))
    assert np.linalg.norm(wrong - exact) > 10 * stated
    assert stated / 300 < np.linalg.norm(final(truncated) - exact) < stated


@pytest.mark.parametrize("turning", [False, True])
def test_the_ceilings_hold_between_their_samples(turning):
    curved = {"trajectory": "lennard-jones", "speed": "1500 m/s", "impact_parameter": "3 bohr"}
    collision = prepare(recipe("He", "H2", "6-31g", **curved)) if turning else moving()
    path, electrons, duration = collision.path, sum(collision.states.sector.nelec), collision.trajectory.duration
    layout, edges = path.layout, path.integrals.edges
    flips = pauli_map(layout).strings.flips.any(axis=1)
    for time in np.random.default_rng(0).uniform(edges[:-1], edges[1:], (2, len(edges) - 1)).ravel():
        found = factorise(layout, path.integrals(time), electrons)
        for each in collision.reductions["lab"][1:]:
            kept = found.kept(each.truncation / duration)
            assert each.ceiling(time) / 1.5 < found.norm(kept) <= each.ceiling(time)
            assert kept.sum() <= each.factors.vectors
        for frame, (each, *_) in collision.reductions.items():
            static, coulomb = taken_away(path, frame)
            rest = path.integrals(time) - static[path.piece(time)] - path.inverse_distance(time) * coulomb
            sizes = np.abs(pauli_map(layout).matrix @ shifted(layout, rest, electrons, frame != "diagonal"))
            assert sizes[flips | (frame != "diagonal")].sum() <= each.ceiling(time) + 1e-9
    lab = collision.reductions["lab"][0].ceiling
    assert 0 < lab.l1 < collision.norms.frames["lab"].profile.l1


def test_a_large_pair_has_the_same_reductions_from_fresh_integrals(monkeypatch):
    expected = moving().reductions
    monkeypatch.setattr(path_module, "MAX_PLAIN_SIZE", 0)
    large = prepare(moving().recipe)
    assert large.path.streamed_norms is not None
    for frame, found in large.reductions.items():
        for one, other in zip(found, expected[frame], strict=True):
            assert one.ceiling.l1 == pytest.approx(other.ceiling.l1, rel=1e-3)
            assert one.strings == other.strings
