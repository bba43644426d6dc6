"""The compiled sampler against a plain one on the same random numbers, and against its distribution."""

from math import sqrt

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import chisquare

from scatter.emulation.sampler import build_sampler
from scatter.errors import InputError
from scatter.hamiltonians.norms.profile import Profile

# A sign change, a stretch of zeros, a jump, and a term that is never drawn.
TIMES = np.array([0.0, 1.0, 1.5, 2.0, 2.0, 3.0])
WEIGHTS = np.array(
    [[1, -2, 0, 0.1], [-3, -1, 0, 0.2], [0, 0, 0, 0], [0, 0, 0, 0], [2, 0.5, 0, -4], [0.3, 0.5, 0, 1]],
    dtype=float,
)
RATES = [None, Profile(np.array([0.0, 0.7, 3.0]), np.array([5.0, 6.0, 9.0]))]


def sampler(steps, rate=None):
    return build_sampler(TIMES, WEIGHTS.copy(), np.arange(4), rate).with_steps(steps)


def drawn(steps, rate=None, seed=0, shot=0, chunk=10**6):
    return [np.concatenate(parts) for parts in zip(*sampler(steps, rate).schedule(seed, shot, chunk), strict=True)]


def splitmix(key, counter):
    bits = (key + counter * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


@pytest.mark.parametrize("steps", [3, 700])
@pytest.mark.parametrize("rate", RATES)
def test_times_and_angles_match_a_plain_sampler(rate, steps):
    norm = Profile(TIMES, np.abs(WEIGHTS).sum(axis=1))
    clock, (times, _, angles) = rate or norm, drawn(steps, rate, seed=5, shot=2)
    key = int(np.random.SeedSequence(5, spawn_key=(2,)).generate_state(1, np.uint64)[0])
    for step in range(0, steps, steps // 100 + 1):
        reading = (step + ((splitmix(key, 2 * step + 1) >> 32) + 0.5) / 2**32) * clock.l1 / steps
        time = brentq(lambda t, reading=reading: clock.clock(t) - reading, 0, 3, xtol=1e-14)
        assert times[step] == pytest.approx(time, abs=1e-12)
        assert abs(angles[step]) == pytest.approx(norm(time) / clock(time) * clock.l1 / steps, rel=1e-9)


def test_terms_and_signs_follow_the_weights():
    times, terms, angles = drawn(400_000)
    edges = np.array([0, 0.3, 1, 1.5, 2, 2.6, 3])
    middles, expected = (edges[1:] + edges[:-1]) / 2, np.zeros((6, 4, 2))
    for term, sign in np.ndindex(4, 2):
        part = np.maximum((1 - 2 * sign) * WEIGHTS[:, term], 0)
        expected[:, term, sign] = np.interp(middles, TIMES, part) * np.diff(edges)
    counts = np.zeros_like(expected)
    np.add.at(counts, (np.searchsorted(edges, times, side="right") - 1, terms, 1 * (angles < 0)), 1)
    possible = expected > 0
    assert counts[~possible].sum() == 0
    assert chisquare(counts[possible], expected[possible] / expected.sum() * 400_000).pvalue > 0.01


@pytest.mark.parametrize("rate", [*RATES, Profile(np.array([0.0, 3.0]), np.array([0.0, 1.0]))])
def test_the_angles_add_up_to_the_signed_integrals(rate):
    """The last rate is far too low, and must be raised."""
    _, terms, angles = drawn(10**6, rate)
    error = 4 * np.abs(angles).max() * sqrt(10**6) / 2
    assert error < 0.05
    assert np.bincount(terms, angles) == pytest.approx(np.trapezoid(WEIGHTS, TIMES, axis=0), abs=error)


def test_a_step_depends_only_on_seed_shot_and_index():
    times, terms, angles = drawn(2000)
    other = drawn(2000, chunk=37)
    assert np.array_equal(terms, other[1])
    assert np.array_equal(angles, other[2])
    assert np.abs(times - other[0]).max() < 1e-14
    for changed in drawn(2000, seed=1), drawn(2000, shot=1):
        assert np.mean(changed[1] == terms) < 0.6


def test_more_steps_than_a_double_resolves_are_refused():
    with pytest.raises(InputError, match="larger error"):
        sampler(10**14)
