"""Evolution by an operator that is applied, and never held as a matrix."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import DOP853

from scatter.errors import ComputationError
from scatter.numerics.curve import Curve
from scatter.numerics.progress import Progress


def propagate_matrix_free(
    apply: Callable[[np.ndarray, np.ndarray], np.ndarray],
    curve: Curve,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    progress: Progress | None = None,
) -> np.ndarray:
    """As `propagate`, given only `apply(curve(t), ψ)` = H(t) ψ."""
    duration = curve.edges[-1] - curve.edges[0]
    states: list[np.ndarray] = []
    state, step = state.astype(complex), None
    for panel in range(len(curve.series)):
        piece = Curve(curve.edges[panel : panel + 2], curve.series[panel : panel + 1])
        start, stop = piece.edges
        shift = np.vdot(state, apply(piece(start), state)).real

        def slope(time: float, vector: np.ndarray, piece: Curve = piece, shift: float = shift) -> np.ndarray:
            return -1j * (apply(piece(time), vector) - shift * vector)

        # SciPy bounds each step's root-mean-square error. The last step's length tells how many share `error`.
        steps = duration / min(step or np.inf, (stop - start) / 4)
        solver = DOP853(
            slope,
            start,
            state,
            stop,
            rtol=1e-13,
            atol=max(error / steps, 1e-15) / np.sqrt(len(state)),
            first_step=step and min(step, stop - start),
        )
        while solver.status == "running":
            if solver.step() is not None:
                raise ComputationError("The exact propagator's step fell to round-off. Raise its error tolerance.")
            if solver.status == "running":
                step = solver.step_size
            due = times[len(states) : np.searchsorted(times, solver.t, side="right")]
            if len(due):
                states += list(solver.dense_output()(due).T * np.exp(-1j * shift * (due - start))[:, None])
            if progress:
                progress((solver.t - curve.edges[0]) / duration)
        state = solver.y * np.exp(-1j * shift * (stop - start))
    return np.array(states)
