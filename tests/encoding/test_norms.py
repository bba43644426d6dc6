"""The norms that come from the integrals, against those of the strings that OpenFermion's transform gives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from scatter.costs.measurement import measure
from scatter.electronic.integrals.layout import Layout
from scatter.encoding import norms as norms_module
from scatter.encoding.families import families, one_electron_strings
from scatter.encoding.frames import encode, one_electron_coefficients
from scatter.encoding.jordan_wigner import pauli_map
from scatter.encoding.path import PathIntegrals
from scatter.hamiltonians.norms.profile import sum_profile
from scatter.jobs.prepare import prepare
from scatter.numerics.curve import Curve
from scatter.recipes.schema import FRAMES
from tests.collisions import recipe, shipped

LAYOUTS = [Layout(1, True), Layout(2, True), Layout(6, True), Layout(1, False), Layout(7, False)]


@cache
def collision_of(name):
    if name == "turning molecule":
        path = {"trajectory": "lennard-jones", "speed": "1500 m/s", "impact_parameter": "3 bohr"}
        return prepare(recipe("He", "H2", "6-31g", {"target.orientation": "x"}, **path))
    if name == "one electron":
        return prepare(recipe("H+", "H", "aug-cc-pvdz", speed="0.3 a.u.", impact_parameter="2 bohr"))
    return shipped(name)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_families_are_the_strings_magnitudes_weights_and_flips(layout):
    vector = np.random.default_rng(layout.norb).normal(size=layout.size)
    transform, found = pauli_map(layout), families(layout)
    table, weights = found.table, transform.strings.weights
    sizes, magnitudes = np.abs(transform.matrix @ vector), found.magnitudes(found.amplitudes(vector[None])[:, 0])
    assert np.sort(np.repeat(magnitudes, table["strings"])) == pytest.approx(np.sort(sizes), abs=1e-13)
    for family, magnitude in zip(table, magnitudes, strict=True):
        own = weights[np.abs(sizes - magnitude) < 1e-12]
        assert (len(own), own.sum(), own.max()) == (family["strings"], family["letters"], family["heaviest"])
    ends = np.flatnonzero(table["flips"])
    groups = np.diff(np.cumsum(magnitudes * table["strings"])[ends], prepend=0) / table["flips"][ends]
    expected = np.bincount(transform.strings.flip_groups(), sizes)
    assert np.sort(np.repeat(groups, table["flips"][ends])) == pytest.approx(np.sort(expected))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_one_electron_strings_have_their_signed_coefficients(layout):
    vector, transform = np.random.default_rng(0).normal(size=layout.size), pauli_map(layout)
    expected = dict(zip(transform.strings.labels(), transform.matrix @ vector, strict=True))
    strings, places, factors = one_electron_strings(layout)
    assert len(set(strings.labels())) == layout.norb**2
    found = families(layout).amplitudes(vector[None])[places, 0] * factors
    assert found == pytest.approx([expected[label] for label in strings.labels()])


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("name", ["helium", "alpha-helium", "turning molecule", "one electron"])
def test_sizes_are_those_of_the_strings(name, frame):
    collision = collision_of(name)
    hamiltonian = collision.hamiltonian(frame)
    found, expected = collision.sizes(frame), measure(hamiltonian)
    profile, plain = collision.norms.frames[frame].profile, sum_profile(hamiltonian.coefficients)
    assert (profile.l1, profile.linf) == pytest.approx((plain.l1, plain.linf), rel=1e-5)
    for field in ("qubits", "duration", "sparsity", "exact_matrix", "strings", "letters", "heaviest"):
        assert getattr(found, field) == getattr(expected, field)
    assert found.cnots == pytest.approx(expected.cnots, rel=1e-3)
    # While V is nothing but the error of the integrals' fit, so is the choice of a string.
    vanishes = plain.values.min() < collision.recipe.simulation.integral_tolerance
    assert found.uniform_cnots == pytest.approx(expected.uniform_cnots, rel=1e-2 if vanishes else 1e-3)
    if frame != "lab":
        assert found.frame.radians == pytest.approx(expected.frame.radians, rel=1e-9)
        assert replace(found.frame, radians=0, electrons=None) == replace(expected.frame, radians=0)
    assert list(found.rates) == list(expected.rates)
    for model, rate in found.rates.items():
        other = expected.rates[model]
        assert rate.l1 == pytest.approx(other.l1, rel=3e-5)
        # The strings' own profile may stand 1e-3 above the peak.
        assert rate.linf == pytest.approx(other.linf, rel=1e-3)
        assert rate.plain_variation == pytest.approx(other.plain_variation, rel=1e-3)
        assert rate.variation == pytest.approx(other.variation, rel=1e-2)
    strings, curve = one_electron_coefficients(collision.path, collision.norms.one_electron, frame)
    columns = {label: index for index, label in enumerate(hamiltonian.strings.labels())}
    for label, series in zip(strings.labels(), curve.series.T, strict=True):
        own = hamiltonian.coefficients.series[..., columns[label]].T if label in columns else 0.0
        assert np.abs(series - own).max() < 1e-11


@pytest.mark.parametrize("tolerance", [0.3, 1e-3])
@pytest.mark.parametrize("seed", range(3))
def test_upper_profiles_and_jumps_bound_any_integrals(seed, tolerance, monkeypatch):
    monkeypatch.setattr(norms_module, "_FAMILIES_A_TASK", 50)
    rng, layout, edges = np.random.default_rng(seed), Layout(4, True), np.array([0.0, 1.0, 1.5, 4.0])
    series = rng.normal(size=(3, 11, layout.size + 1)) * 0.3 ** np.arange(11)[:, None]
    series[1:, 0] += np.cumsum(series[:-1].sum(axis=1) - (-1.0) ** np.arange(11) @ series[1:], axis=0)
    static, coulomb = np.split(rng.normal(size=(3, layout.size)) * (rng.random((3, layout.size)) < 0.1), [2])
    curves = Curve(edges, series[..., 1:]), Curve(edges, series[..., :1])
    path = PathIntegrals(layout, (2, 2), edges[2:3], static, coulomb[0], *curves, np.zeros(3))
    times = rng.uniform(0, 4, 3000)
    for frame, found in path.norms(tolerance).frames.items():
        hamiltonian = encode(path).hamiltonian(frame)
        groups = hamiltonian.strings.flip_groups()
        jump = hamiltonian.coefficients(1.5) - hamiltonian.coefficients(1.5 - 1e-12)
        sizes = np.abs(np.vstack([hamiltonian.coefficients(times), jump]))
        by_group = sizes @ np.eye(groups.max() + 1)[groups]
        for model, norm in {"lcu": sizes.sum(1), "lcu-max": sizes.max(1), "sparse": by_group.max(1)}.items():
            upper = found.profiles[model].upper()(times)
            assert np.all(upper >= norm[:-1])
            assert upper.mean() < (1 + 2 * tolerance) * norm[:-1].mean()
            assert found.roughness[model].jumps == pytest.approx([0, norm[-1]], abs=1e-9)
