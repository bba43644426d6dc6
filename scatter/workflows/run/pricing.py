"""A run's Hamiltonian in its summary and arrays: the integrals, and the norms and costs in each frame."""

from dataclasses import asdict
from typing import Any

import numpy as np

from scatter.costs.measurement import measure
from scatter.costs.pricing import table
from scatter.hamiltonians.norms.clock import sum_profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.recipes.recipe import FRAMES
from scatter.workflows.figure_style import METHOD_COLOURS
from scatter.workflows.prepare import Collision, Reporter

_MAX_STORED_COEFFICIENTS = 20_000_000
_COST_ERRORS = np.logspace(-1, -8, 15)


def integral_arrays(collision: Collision) -> dict[str, np.ndarray]:
    """All that `export.stored_path` needs to rebuild the Hamiltonian in any frame."""
    path = collision.path
    plain = {name: np.asarray(getattr(path, name)) for name in ("norb", "switches", "static", "coulomb", "errors")}
    curves = {
        "edges": path.integrals.edges,
        "series": path.integrals.series,
        "inverse_distance": path.inverse_distance.series,
    }
    return {f"integrals/{name}": array for name, array in (plain | curves).items()}


def add_norms_and_costs(
    collision: Collision, summary: dict[str, Any], arrays: dict[str, np.ndarray], reporter: Reporter | None
) -> None:
    settings = collision.recipe.simulation
    summary["norms"], summary["costs"] = {}, {"diamond_error": settings.error}
    for index, frame in enumerate(FRAMES):
        if reporter:
            reporter("norms and costs", index / len(FRAMES))
        hamiltonian = collision.hamiltonian(frame)
        profile, sizes = sum_profile(hamiltonian.coefficients), measure(hamiltonian)
        summary["norms"][frame] = {
            "terms": int(hamiltonian.active().sum()),
            "l1": profile.l1,
            "linf": profile.linf,
        }
        summary["costs"][frame] = [asdict(cost) for cost in table(sizes, settings.error)]
        arrays[f"norms/{frame}/times"], arrays[f"norms/{frame}/values"] = profile.times, profile.values
        if frame == settings.frame:
            arrays |= _coefficient_arrays(hamiltonian) | {"costs/errors": _COST_ERRORS}
            rows = [cost for error in _COST_ERRORS for cost in table(sizes, error) if cost.model == "lcu"]
            for method in METHOD_COLOURS:
                for column in ("queries", "total_gates"):
                    values = [getattr(cost, column) for cost in rows if cost.method == method]
                    arrays[f"costs/{method}/{column}"] = np.array(values, dtype=float)
        del hamiltonian  # One frame of a large pair is as much as memory should hold.


def _coefficient_arrays(hamiltonian: PauliHamiltonian) -> dict[str, np.ndarray]:
    curve, peaks = hamiltonian.coefficients, hamiltonian.coefficients.peaks()
    # Spin partners have equal coefficients, and would hide each other in a figure.
    sizes, firsts = np.unique(-peaks.round(9), return_index=True)
    largest = firsts[sizes < 0][:8]
    times = np.interp(np.linspace(0, 1, 1200), np.linspace(0, 1, len(curve.edges)), curve.edges)
    arrays = {
        "largest/times": times,
        "largest/strings": np.array(hamiltonian.strings.select(largest).labels(), dtype=str),
        "largest/coefficients": curve.select(largest)(times),
    }
    if curve.series.size <= _MAX_STORED_COEFFICIENTS:
        arrays["pauli/times"], arrays["pauli/strings"] = (
            curve.nodes(),
            np.array(hamiltonian.strings.labels(), dtype=str),
        )
        arrays["pauli/coefficients"] = curve(curve.nodes())
    return arrays
