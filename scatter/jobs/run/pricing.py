"""A run's Hamiltonian in its summary and arrays: the integrals, and the norms and costs in each frame."""

import json
from dataclasses import asdict, dataclass
from typing import cast

import numpy as np

from scatter import readable
from scatter.collision import validity
from scatter.collision.collision import Collision
from scatter.costs.comparison import MAX_ILLUSTRATION_QUBITS, Comparison, FrameRow
from scatter.costs.pricing import papers_rows, price_answer
from scatter.encoding.frames import one_electron_coefficients
from scatter.encoding.jordan_wigner import MAX_STATE_QUBITS
from scatter.hamiltonians.strings import PauliStrings
from scatter.methods.catalogue import DYSON, PAPERS_METHODS, PLAIN_DYSON, QDRIFT, QUBITIZATIONS
from scatter.numerics.curve import DEGREE, Curve
from scatter.numerics.progress import Reporter, stage
from scatter.recipes.schema import AUTOMATIC_FRAME
from scatter.storage.records.run import AnswerRecord, Cheapest, FrameNorms, GainsRecord
from scatter.storage.records.shared import CostRow

#: The most numbers that result.h5 holds of the integrals' curve, and of the Pauli coefficients.
MAX_STORED = 20_000_000
_COST_ERRORS = np.logspace(-1, -8, 8)
# The methods whose Toffolis are drawn against the error, beside the cheapest.
_MAIN_METHODS = (
    *(method.name for method in (QDRIFT, DYSON, PLAIN_DYSON)),
    *(QUBITIZATIONS[kind].name for kind in ("uniform", "rescaled", "random")),
    "product4-adaptive",
)
_DRAWN_STRINGS, _DRAWN_TIMES = 8, 1200


def integral_arrays(collision: Collision) -> dict[str, np.ndarray]:
    """Return what an export needs to rebuild the Hamiltonian in any frame, or if that is too much, its grid."""
    path = collision.path
    arrays = {
        "norb": np.array(path.norb),
        "switches": path.switches,
        "errors": path.errors,
        "edges": path.integrals.edges,
        "inverse_distance": path.inverse_distance.series,
    }
    # A stored qubit state needs the very orbitals that it was made with.
    if _terms(collision) * path.layout.size <= MAX_STORED or path.layout.qubits <= MAX_STATE_QUBITS:
        arrays |= {"series": path.integrals.series, "static": path.static, "coulomb": path.coulomb}
    return {f"integrals/{name}": array for name, array in arrays.items()}


def price_frames(collision: Collision) -> Comparison:
    """Price every method in every frame, at the recipe's error."""
    sizes = {frame: collision.sizes(frame) for frame in collision.norms.frames}
    return Comparison.at(sizes, collision.recipe.simulation.error)


@dataclass(frozen=True, eq=False)
class RunPrices:
    """A summary's keys for norms and costs, with the `arrays` of those groups and of `largest` and `pauli`.

    `frame` is the recipe's, or the cheapest if the recipe leaves the choice.
    """

    frame: str
    norms: dict[str, FrameNorms]
    costs: dict[str, float | list[CostRow]]
    cheapest: Cheapest
    gains: GainsRecord
    answer: AnswerRecord
    frame_notice: str | None
    arrays: dict[str, np.ndarray]


def price(collision: Collision, reporter: Reporter | None) -> RunPrices:
    """Find the norms and the table of costs in every frame, and the figures' curves in the run's frame."""
    stage(reporter, "norms and costs")
    settings, prices = collision.recipe.simulation, price_frames(collision)
    best = prices.best()
    chosen = best.frame if settings.frame == AUTOMATIC_FRAME else settings.frame
    norms: dict[str, FrameNorms] = {}
    costs: dict[str, float | list[CostRow]] = {"diamond_error": best.row.error}
    arrays = _cost_arrays(prices, chosen) | _coefficient_arrays(collision, chosen)
    for frame, found in collision.norms.frames.items():
        profile = found.profile
        norms[frame] = FrameNorms(terms=found.strings, l1=profile.l1, linf=profile.linf)
        costs[frame] = [cast(CostRow, dict(vars(cost))) for cost in prices.rows[frame]]
        arrays[f"norms/{frame}/times"], arrays[f"norms/{frame}/values"] = profile.times, profile.values
    if best.row.error > settings.error:
        validity.warn(
            f"The gate counts guarantee an error of {readable.upper_bound(best.row.error)}, and not "
            f"{settings.error:g}, because the bound on the interpolation of the integrals is already "
            f"{readable.upper_bound(2 * collision.fit_error)}. Ask for a larger error, or set a lower "
            "simulation.integral_tolerance."
        )
    answer = price_answer(prices.sizes[best.frame], best.row, settings.error)
    # Through JSON, so that the summary in memory is the one that is read back.
    record = cast(AnswerRecord, json.loads(json.dumps(asdict(answer))))
    notice = _frame_notice(prices, settings.frame)
    return RunPrices(chosen, norms, costs, _cheapest(best), gains_record(prices), record, notice, arrays)


def _cheapest(best: FrameRow) -> Cheapest:
    row, qubits = best.row, best.row.logical_qubits or 0
    return Cheapest(method=row.method, model=row.model, frame=best.frame, toffolis=best.toffolis, logical_qubits=qubits)


def gains_record(prices: Comparison) -> GainsRecord:
    """Return the three ratios of a summary, with the rows that they compare."""
    return GainsRecord(
        rescaling=prices.rescaling,
        adapting=prices.adapting,
        paper_over_best=prices.paper_over_best,
        paper=_cheapest(prices.paper),
        paper_plain=_cheapest(prices.paper_plain),
        unadapted=_cheapest(prices.unadapted),
        illustration=prices.sizes["lab"].qubits <= MAX_ILLUSTRATION_QUBITS,
    )


def _frame_notice(prices: Comparison, asked: str) -> str | None:
    best, fewest = prices.best().frame, prices.best().toffolis
    if asked == AUTOMATIC_FRAME:
        return f"The {best} frame takes the fewest Toffolis, and is used."
    if (own := prices.best(frame=asked).toffolis) <= fewest:
        return None
    return (
        f"This run's {asked} frame costs more than the {best} frame: {own:.3g} Toffolis against {fewest:.3g}. "
        f"Use --frame {best}, or --frame auto."
    )


def _terms(collision: Collision) -> int:
    """Count the numbers in one component of a curve along the path."""
    return len(collision.path.errors) * (DEGREE + 1)


def _cost_arrays(prices: Comparison, frame: str) -> dict[str, np.ndarray]:
    """Return the curves of the cost figures: gates against the error, and Toffolis against the qubits."""
    rows = [cost for error in _COST_ERRORS for cost in papers_rows(prices.sizes[frame], error)]
    arrays = {"costs/errors": _COST_ERRORS}
    for method in PAPERS_METHODS:
        for column in ("queries", "total_gates"):
            values = [getattr(cost, column) for cost in rows if cost.method == method.name]
            arrays[f"costs/{method.name}/{column}"] = np.array(values, dtype=float)
    counted = {row.method for rows in prices.rows.values() for row in rows if row.toffolis is not None}
    for name in counted & {*_MAIN_METHODS, prices.best().row.method}:
        arrays[f"costs/{name}/toffolis"] = np.array(prices.against_error(name, _COST_ERRORS.tolist()))
    for name in (DYSON.name, prices.best([method.name for method in QUBITIZATIONS.values()]).row.method):
        qubits, toffolis = np.array(prices.against_qubits(name), dtype=float).T
        arrays[f"trade/{name}/logical_qubits"], arrays[f"trade/{name}/toffolis"] = qubits, toffolis
    return arrays


def _coefficient_arrays(collision: Collision, frame: str) -> dict[str, np.ndarray]:
    """Return every string and the largest ones, or if there are too many, the largest that move one electron."""
    norms = collision.norms
    if _terms(collision) * norms.frames["lab"].strings > MAX_STORED or collision.path.streamed_norms:
        return _largest(*one_electron_coefficients(collision.path, norms.one_electron, frame))
    hamiltonian = collision.hamiltonian(frame)
    curve = hamiltonian.coefficients
    return _largest(hamiltonian.strings, curve) | {
        "pauli/times": curve.nodes(),
        "pauli/strings": np.array(hamiltonian.strings.labels(), dtype=str),
        "pauli/coefficients": curve(curve.nodes()),
    }


def _largest(strings: PauliStrings, curve: Curve) -> dict[str, np.ndarray]:
    # Spin partners have equal coefficients, and would hide each other in a figure.
    sizes, firsts = np.unique(-curve.peaks().round(9), return_index=True)
    largest = firsts[sizes < 0][:_DRAWN_STRINGS]
    times = np.interp(np.linspace(0, 1, _DRAWN_TIMES), np.linspace(0, 1, len(curve.edges)), curve.edges)
    return {
        "largest/times": times,
        "largest/strings": np.array(strings.select(largest).labels(), dtype=str),
        "largest/coefficients": curve.select(largest)(times),
    }
