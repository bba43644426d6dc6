"""The compiled loop that applies Jacobi-Anger series of sparse matrices to a state."""

import numpy as np

from scatter.numerics.compiler import kernel


@kernel
def apply_polynomials(
    starts: np.ndarray,
    columns: np.ndarray,
    matrices: np.ndarray,
    weights: np.ndarray,
    degrees: np.ndarray,
    highest: np.ndarray,
    state: np.ndarray,
) -> np.ndarray:
    """Apply J_0(τ) + 2 Σ (-i)^k J_k(τ) T_k(A), up to its degree, for each matrix A and its τ in `weights` in turn.

    Each row of `matrices` holds one A's elements, in the compressed rows that `starts` and `columns` describe.
    `highest` holds for each τ an order from which on its Bessel functions are negligible.
    """
    size = len(state)
    total, current, earlier = state.copy(), np.empty_like(state), np.empty_like(state)
    for piece in range(len(weights)):
        bessel, elements = _bessel_functions(weights[piece], highest[piece]), matrices[piece]
        for row in range(size):
            current[row], earlier[row] = total[row], 0.0
            total[row] *= bessel[0]
        phase = 2.0 + 0.0j
        for order in range(1, degrees[piece] + 1):
            phase *= -1j
            coefficient, factor = phase * bessel[order], 1.0 if order == 1 else 2.0
            for row in range(size):
                product = 0.0j
                for place in range(starts[row], starts[row + 1]):
                    product += elements[place] * current[columns[place]]
                earlier[row] = factor * product - earlier[row]
                total[row] += coefficient * earlier[row]
            current, earlier = earlier, current
    return total


@kernel
def _bessel_functions(weight: float, highest: int) -> np.ndarray:
    """Return J_k(τ) up to the `highest` order, from their ratios' downward recurrence and J_0 + 2 Σ J_2k = 1."""
    values, ratio = np.ones(highest + 1), 0.0
    for order in range(highest, 0, -1):
        ratio = values[order] = weight / (2 * order - weight * ratio)
    total = 1.0
    for order in range(1, highest + 1):
        values[order] *= values[order - 1]
        if order % 2 == 0:
            total += 2 * values[order]
    for order in range(highest + 1):
        values[order] /= total
    return values
