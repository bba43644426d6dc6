"""The remainders that make qDRIFT's mean the true H(t), summed exactly instead of sampled."""

import numpy as np
import pytest

from scatter import LinearCombination, PauliHamiltonian
from scatter.emulation import draws
from scatter.emulation.sampler import spare_uniforms
from scatter.hamiltonians.models import as_terms
from tests.emulation import plain_rotations as plain


@pytest.mark.parametrize("points", [1, 3])
def test_chords_and_remainders_add_up_to_the_true_coefficients(points, monkeypatch):
    monkeypatch.setattr(draws, "MAX_ENTRIES", 1)
    monkeypatch.setattr(draws, "LEAST_POINTS_PER_INTERVAL", points)
    hamiltonian = plain.waves(["XI", "YZ", "IZ"], 1)
    own, curve = draws.pauli_draws(hamiltonian, rescaled=True), hamiltonian.coefficients
    uniforms = (np.arange(2000) + 0.5) / 2000
    for time in np.random.default_rng(0).uniform(0, 1, 8):
        strings, scales = own._remainders(np.full(len(uniforms), time), uniforms)
        weight = own.slack[int(4 * time)].sum()
        chords = np.array([np.interp(time, own.grid.times, column) for column in curve(own.grid.times).T])
        remainders = weight * np.bincount(strings, scales, 3) / len(uniforms)
        assert np.abs(chords + remainders - curve(time)).max() < 0.01 * np.abs(curve(time) - chords).max()


def test_a_parabolas_slack_is_its_greatest_distance_from_a_chord():
    own = draws.pauli_draws(PauliHamiltonian.from_functions({"X": lambda t: -t * t}, 1.0), rescaled=True)
    assert own.slack[0, 0] == pytest.approx((own.grid.times[1] / 2) ** 2, rel=1e-6)


def test_spare_uniforms_are_even_and_belong_to_their_seed_shot_and_step():
    steps = np.arange(4000)
    values = spare_uniforms(1, 2, steps)
    assert np.abs(np.sort(values) - steps / 4000).max() < 0.03
    assert np.array_equal(spare_uniforms(1, 2, steps[7::3]), values[7::3])
    assert abs(np.corrcoef(values, spare_uniforms(1, 3, steps))[0, 1]) < 0.06


def test_a_matrix_terms_weight_lies_just_above_its_norm():
    hamiltonian = LinearCombination.from_functions([(plain.matrix("X"), lambda t: 2 + np.sin(3 * t))], 2.0)
    weights = draws.term_draws(as_terms(hamiltonian, None, np.arange(2)), rescaled=True).weights
    times = np.random.default_rng(0).uniform(0, 2, 1000)
    excess = weights(times, np.zeros(1000, dtype=int)) - 2 - np.sin(3 * times)
    assert -1e-10 < excess.min() < excess.max() < 2e-4
