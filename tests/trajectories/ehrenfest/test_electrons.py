import numpy as np
import pytest
from scipy.integrate import solve_ivp

from scatter.numerics.curve import interpolate
from scatter.trajectories.ehrenfest import electrons
from tests.collisions import placed, states_of


@pytest.mark.parametrize("matrices", [False, True])
def test_a_crossing_holds_the_exact_states_and_a_quadrature(monkeypatch, matrices):
    monkeypatch.setattr(electrons, "matrices_pay", lambda *_: matrices)
    states = states_of("H+", "Li+", "sto-3g")
    system, sector, velocities = states.system, states.sector, np.array([[0, 0, -0.1], [0, 0, 0.1]])
    first = placed(system, [1.0, 0.0, -1.0])
    integrals = interpolate(
        lambda times: system.integrals(
            first + times[:, None, None] * velocities, np.tile(velocities, (len(times), 1, 1))
        ),
        np.array([0.0, 8.0]),
    )
    state = states.initial_state(first, velocities)
    crossing = electrons.Electrons(sector, states.spin, state).cross(integrals, state)
    times = np.append(4 * (crossing.x + 1), 8.0)
    exact = solve_ivp(
        lambda time, psi: -1j * sector.apply(integrals(time), psi),
        (0, 8),
        state,
        method="DOP853",
        rtol=1e-10,
        atol=1e-10,
        dense_output=True,
    ).sol(times)
    assert abs(np.vdot(state, exact[:, -1])) < 0.999
    for found, expected in zip([*crossing.states, crossing.last], exact.T, strict=True):
        assert found * np.exp(1j * np.angle(np.vdot(found, expected))) == pytest.approx(expected, abs=2e-6)
    assert crossing.weights @ crossing.x**6 == pytest.approx(2 / 7)
