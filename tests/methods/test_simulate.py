import json
import subprocess
import sys

import numpy as np
import pytest

import scatter
from scatter import Averaging, Dyson, Exact, InputError, PauliHamiltonian, ProductFormula, QDrift, simulate
from tests.hamiltonians.systems import UP, framed, random_system

METHODS = [Exact(), Dyson(), Averaging(300), ProductFormula(2, 300), QDrift(steps=100_000, shots=2)]


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_every_method_gives_schrodinger_states_with_their_phase(method):
    state, expected = framed().problem()
    given, fractions = state.copy(), []
    result = simulate(framed().hamiltonian, given, method, fractions.append)
    assert result.states.shape == (getattr(method, "shots", 1), 8)
    assert np.linalg.norm(result.states - expected, axis=1).max() < 0.03
    assert np.array_equal(given, state)
    assert json.loads(json.dumps(result.details)) == result.details
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS[:3], ids=repr)
def test_the_identity_alone_is_a_phase(method):
    hamiltonian = PauliHamiltonian.from_functions({"I": lambda time: time}, 2.0)
    assert simulate(hamiltonian, UP, method).states[0] == pytest.approx(np.exp(-2j) * UP)


@pytest.mark.parametrize(
    ("cheap", "dear"),
    [
        (Exact(1e-3), Exact(1e-11)),
        (Dyson(1e-5), Dyson(1e-11, "lcu-max", rescaled=False)),
        (Averaging(10), Averaging(10**6)),
        (ProductFormula(1, 100), ProductFormula(4, 100)),
        (QDrift(steps=100), QDrift(steps=100, shots=5)),
        (QDrift(error=0.1), QDrift(error=1e-3)),
    ],
)
def test_the_estimate_is_repeatable_and_grows_with_the_work(cheap, dear):
    problem = random_system(0).hamiltonian, random_system(0).problem()[0]
    assert 0 < cheap.work(*problem) == cheap.work(*problem)
    assert cheap.work(*problem) < dear.work(*problem)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([1, 0, 0], "2 amplitudes"),
        ([[1], [0]], "shape"),
        ([1, 1], "norm"),
        ([np.nan, 0], "NaN"),
        ("up", "numbers"),
    ],
)
def test_a_bad_state_is_refused(state, message):
    with pytest.raises(InputError, match=message):
        simulate(PauliHamiltonian.from_functions({"X": 1.0}, 1.0), state, Exact())


def test_what_is_not_a_method_or_a_hamiltonian_is_refused():
    with pytest.raises(InputError, match="not a method"):
        simulate(PauliHamiltonian.from_functions({"X": 1.0}, 1.0), UP, Dyson)
    with pytest.raises(InputError, match="not a Hamiltonian"):
        simulate(np.eye(2), UP, Exact())


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        (QDrift, {}, "exactly one"),
        (QDrift, {"steps": 10, "error": 0.1}, "exactly one"),
        (QDrift, {"steps": 2.5}, "whole number"),
        (QDrift, {"steps": 10, "shots": 0}, "shots"),
        (QDrift, {"steps": 10, "seed": -1}, "seed"),
        (QDrift, {"steps": 10, "model": "lcu-max"}, "Choose from"),
        (Dyson, {"error": 0}, "between"),
        (Dyson, {"error": np.nan}, "between"),
        (Dyson, {"model": "lc"}, "Choose from"),
        (Dyson, {"rescaled": "no"}, "True or False"),
        (Exact, {"error": "1e-3"}, "between"),
        (Averaging, {"steps": True}, "whole number"),
        (ProductFormula, {"order": 3, "steps": 1}, "1, 2 or 4"),
    ],
)
def test_bad_settings_are_refused(method, settings, message):
    with pytest.raises(InputError, match=message):
        method(**settings)


def test_importing_the_package_imports_nothing_heavy():
    code = "import sys, scatter; print({'numpy', 'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_every_exported_name_resolves_and_no_other():
    assert [getattr(scatter, name).__name__ for name in scatter.__all__] == scatter.__all__
    assert not hasattr(scatter, "Dison")
