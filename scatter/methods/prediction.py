"""The leading term of qDRIFT's actual error, by which runs that are too long to sample are priced."""

import numpy as np
from numpy.typing import ArrayLike

from scatter.errors import InputError
from scatter.hamiltonians.norms.kinds import norm
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.time_unit import in_moderate_units
from scatter.methods.checks import check_state
from scatter.propagation.propagate import propagate

#: The integrals over the evolution are sums over this many times, at which the state is found to the error below.
_NODES = 400
_STATE_ERROR = 1e-4
_GOLDEN = (np.sqrt(5) - 1) / 2


def infidelity_constants(hamiltonian: PauliHamiltonian, state: ArrayLike) -> tuple[float, float]:
    """Predict qDRIFT's real error, as the constant C for which the mean infidelity tends to C / steps.

    Let λ be the sum of the magnitudes of the coefficients α_l. One sample of weight τ adds τ² g / λ² to the infidelity,
    where, with expectation values in the exact state::

        g(t) = λ Σ_l |α_l| (1 - ⟨P_l⟩²) - Var(V)

    So C is ∫λ dt × ∫ g / λ dt for steps of equal weight, and duration × ∫ g dt for steps of equal length. This holds
    once the infidelity is small and the steps resolve the dynamics. A Hamiltonian's `bound` is not used.

    Args:
        hamiltonian: A `PauliHamiltonian`.
        state: The initial unit vector.

    Returns:
        The constant of continuous qDRIFT, and that of sampling uniformly in time.
    """
    vector = check_state(hamiltonian, state)
    if not isinstance(hamiltonian, PauliHamiltonian):
        raise InputError("The infidelity is predicted for Pauli strings only. Use a PauliHamiltonian.")
    hamiltonian = in_moderate_units(hamiltonian)
    rate = norm(hamiltonian, "alpha-1")
    if rate.l1 == 0:
        return 0.0, 0.0
    # One node lies in each cell of the rescaled time, off centre so that no period can alias with the nodes.
    cells = np.arange(_NODES)
    times = rate.inverse_clock((cells + (0.5 + cells * _GOLDEN) % 1) * rate.l1 / _NODES)
    states, matrix = hamiltonian.restrict(np.flatnonzero(vector))
    whole = matrix.with_coefficients(hamiltonian.without_frame().coefficients)
    spreads, totals = np.zeros((2, _NODES))
    gather = matrix.entry_map.T.tocsr()
    for node, exact in enumerate(propagate(whole, vector[states], times, _STATE_ERROR)):
        exact = exact / np.linalg.norm(exact)
        alphas = hamiltonian.coefficients(times[node])
        means = (gather @ (exact[matrix.rows].conj() * exact[matrix.columns])).real
        variance = np.linalg.norm(matrix.compressed(alphas) @ exact - (alphas @ means) * exact) ** 2
        totals[node] = np.abs(alphas).sum()
        if totals[node] > 0:
            spreads[node] = max(np.abs(alphas) @ (1 - means**2) - variance / totals[node], 0.0)
    continuous = rate.l1**2 * np.mean(spreads / np.where(totals > 0, totals, 1.0))
    return float(continuous), float(hamiltonian.duration * rate.l1 * spreads.mean())
