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
    """The C in mean infidelity → C / steps, for continuous qDRIFT and for uniform-time sampling.

    One sample of weight τ adds τ² g / λ² to the infidelity, where λ = Σ|α_l| and, on the exact state,

        g(t) = λ Σ_l |α_l| (1 - ⟨P_l⟩²) - Var(V).

    So C is ∫λ dt × ∫ g / λ dt for equal weights, and duration × ∫ g dt for equal lengths. This holds once
    the infidelity is small and the steps resolve the dynamics. It does not use a Hamiltonian's `bound`.

    Args:
        hamiltonian: H(t) as Pauli strings.
        state: The initial unit vector.

    Returns:
        C for continuous qDRIFT, and C for uniform-time sampling.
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
