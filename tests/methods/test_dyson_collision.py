from functools import cache

import numpy as np
import pytest

from scatter import Dyson, Exact, simulate
from tests.collisions import shipped
from tests.hamiltonians.systems import assert_moved


@cache
def exact_state():
    collision = shipped("alpha-helium")
    return simulate(collision.hamiltonian("lab"), collision.qubit_state(), Exact(1e-11)).states[0]


@pytest.mark.parametrize("frame", ["lab", "interaction", "coulomb"])
def test_he2_plus_on_helium_to_the_errors_asked_for(frame):
    collision = shipped("alpha-helium")
    hamiltonian, state = collision.hamiltonian(frame), collision.qubit_state()
    assert_moved(state, exact_state())
    for error in (1e-2, 1e-4, 1e-6, 1e-8):
        result = simulate(hamiltonian, state, Dyson(error))
        assert np.linalg.norm(result.states[0] - exact_state()) <= result.details["spectral_bound"] <= error
        assert result.success_probability > 1 - error**2 - 1e-12
