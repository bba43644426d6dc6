from dataclasses import replace

import numpy as np
import pytest

from scatter import InputError, LinearCombination, PauliHamiltonian
from scatter.hamiltonians.models import as_terms
from scatter.hamiltonians.norms.kinds import sparsity
from scatter.hamiltonians.subspace import invariant_basis
from tests.hamiltonians.systems import evolution, framed, matrix, random_hermitian, random_system

HOPPING = {"XXI": np.cos, "YYI": np.cos, "IXX": 0.5, "IYY": 0.5, "ZII": np.sin}


def matrices(terms, time):
    return np.array([terms.term(index).dense(terms.coefficients(time)) for index in range(len(terms))])


@pytest.mark.parametrize("model", ["whole", "sparse", "lc", "lcu"])
def test_terms_are_hermitian_and_add_up_to_the_hamiltonian(model):
    system = random_system(1)
    terms = as_terms(system.hamiltonian, model, np.arange(8))
    parts, whole = matrices(terms, 0.6), system.function(0.6)
    assert np.abs(parts - parts.conj().swapaxes(1, 2)).max() < 1e-14
    assert np.abs(parts.sum(axis=0) - whole + np.trace(whole) / 8 * np.eye(8)).max() < 1e-9
    assert terms.norms(terms.coefficients(np.array([0.6])))[0] == pytest.approx(np.linalg.norm(parts, 2, (1, 2)))
    assert terms.one_sparse == (model != "whole")


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_matrix_splits_into_few_one_sparse_terms(seed):
    kept = np.random.default_rng(seed).random((17, 17)) < 0.03 * (1 + seed)
    whole = random_hermitian(17, seed) * (kept | kept.T)
    hamiltonian = LinearCombination.from_functions([whole], 1.0).total()
    parts, most = matrices(as_terms(hamiltonian, "sparse", np.arange(17)), 0.5), sparsity(hamiltonian)
    assert most == np.count_nonzero(whole, axis=1).max()
    assert len(parts) <= 2 * most - 1 <= most**2
    assert np.count_nonzero(parts, axis=2).max() == 1
    assert np.abs(parts - parts.conj().swapaxes(1, 2)).max() < 1e-14
    assert np.abs(parts.sum(axis=0) - whole).max() < 1e-14
    assert np.linalg.norm(parts, 2, (1, 2)).max() == pytest.approx(np.abs(whole).max())


def test_a_sum_keeps_a_sector_that_single_strings_leave():
    hamiltonian = PauliHamiltonian.from_functions(HOPPING, 2.0)
    states, restricted = hamiltonian.restrict(np.array([1]))
    values = hamiltonian.coefficients(0.6)
    whole = np.tensordot(values, [matrix(label) for label in HOPPING], 1)
    assert states.tolist() == [1, 2, 4]
    assert restricted.dense(values) == pytest.approx(whole[np.ix_(states, states)])
    assert as_terms(hamiltonian, "lc", np.array([1])).states.tolist() == [1, 2, 4]
    assert as_terms(hamiltonian, "lcu", np.array([1])).states.tolist() == [1, 2, 4, 7]


def test_a_weak_coupling_still_opens_the_sector():
    hamiltonian = PauliHamiltonian.from_functions({**HOPPING, "IIX": 1e-7}, 2.0)
    assert len(hamiltonian.restrict(np.array([1]))[0]) == 8


def test_a_linear_combination_keeps_its_own_terms_on_the_states_it_reaches():
    first, second = np.kron(np.eye(2), matrix("X")), np.diag([1.0, 2, 3, 4])
    terms = as_terms(LinearCombination.from_functions([first, (second, np.cos)], 1.0), None, np.array([3]))
    assert terms.states.tolist() == [2, 3]
    assert matrices(terms, 0.5) == pytest.approx(np.array([matrix("X"), np.cos(0.5) * np.diag([3, 4])]))
    with pytest.raises(InputError, match="needs Pauli strings"):
        as_terms(LinearCombination.from_functions([first], 1.0), "lcu", np.array([0]))


def test_a_hidden_symmetry_block_is_found_beside_a_much_larger_matrix():
    rotation = np.linalg.qr(random_hermitian(12, 9))[0]
    blocks = np.kron(np.eye(3), np.ones((4, 4)))
    hidden = [rotation @ (random_hermitian(12, seed) * blocks) @ rotation.conj().T for seed in range(2)]
    basis = invariant_basis([*hidden, 1e3 * np.eye(12)], rotation[:, 5], 10.0)
    assert np.abs(basis @ basis.conj().T - rotation[:, 4:8] @ rotation[:, 4:8].conj().T).max() < 1e-11


def test_the_frames_matrices_give_its_evolution_across_a_switch():
    system = framed(strength=0.0)
    terms = as_terms(system.hamiltonian, "whole", np.arange(8))
    assert len(terms) == 0
    assert np.abs(terms.embed(terms.frame.evolve(np.eye(8), 0.0, 3.0), 8).T - system.unitary).max() < 1e-10
    middle = evolution(lambda time: system.function(time) - np.cos(time) * np.eye(8), (0.4, 1.25, 2.0))
    assert np.abs(terms.frame.evolve(np.eye(8), 2.0, 0.4).T - middle.conj().T).max() < 1e-10


def test_a_frame_whose_parts_do_not_commute_is_refused():
    hamiltonian = framed().hamiltonian
    frame = replace(hamiltonian.frame, diagonal=np.eye(9)[4])
    with pytest.raises(InputError, match="does not commute"):
        as_terms(replace(hamiltonian, frame=frame), "whole", np.arange(8))
