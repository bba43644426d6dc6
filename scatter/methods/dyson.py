"""The rescaled Dyson-series algorithm (the paper's Theorems 10 and 10'), and its L∞ original.

Each segment's linear combination of unitaries block-encodes Ũ/2, where Ũ is the Dyson series of
V_I / Λ in rescaled time, cut at order K and summed on M points. One round of oblivious amplitude
amplification leaves (3Ũ - ŨŨ†Ũ) / 2 on the ancillas' |0⟩. That operator is what is applied here.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scatter.emulation.interaction_picture import MAX_CELLS, Cells, InteractionPicture, interaction_picture
from scatter.emulation.kernels.collocation import amplify
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, round_off
from scatter.hamiltonians.norms.kinds import rates
from scatter.hamiltonians.norms.profile import Profile
from scatter.methods.checks import check_error, check_model, check_rescaled, warn_if_missed
from scatter.methods.dyson_plan import PASSES, DysonPlan, plan
from scatter.methods.method import Method, Result
from scatter.numerics import operations
from scatter.numerics.progress import Progress

MODELS = ("lcu", "lcu-max", "sparse")
#: The M points are summed one by one if r × M × (states² + 16) is at most this.
MAX_LITERAL = 1_000_000
_BATCHES = 100


@dataclass(frozen=True)
class Dyson(Method):
    """The truncated Dyson series, with oblivious amplitude amplification.

    The result's `details` hold its `segments`, `order`, `time_points` and `queries`, and the L1 norm as `weight`.

    Args:
        error: The guaranteed distance from the exact evolution, in the spectral norm.
        model: The norm that the series pays for. "lcu" is the sum of the magnitudes of the Pauli coefficients.
            "lcu-max" is the number of strings times the largest magnitude. "sparse" is the sparsity times the largest
            matrix element. The default is "lcu" for Pauli strings, and "sparse" otherwise.
        rescaled: Whether the segments follow the norm, for a cost in proportion to the L1 norm. Otherwise they have
            equal lengths, and the cost is in proportion to the L∞ norm.
    """

    error: float = 1e-6
    model: str | None = None
    rescaled: bool = True

    post_selected = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "error", check_error(self.error))
        check_model(self.model, MODELS)
        check_rescaled(self.rescaled)

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """The state given that every segment succeeds, and the probability of that.

        If M is too large to sum, its limit is taken: `details["time_points"]` then says "continuum". The
        bound includes M's error either way.
        """
        setup = _set_up(hamiltonian, state, self)
        chosen, picture = setup.plan, setup.picture
        if chosen.segments > MAX_CELLS:
            raise InputError(
                f"The series needs {chosen.segments:.2g} segments, and at most {MAX_CELLS:.0e} can be emulated. "
                "Rescale it, use a frame or a model with a smaller norm, or ask for costs alone."
            )
        if setup.literal:
            cells, firsts = midpoints(picture, setup.rate, chosen)
        else:
            cells, firsts = picture.cells(setup.rate.divide(chosen.segments), setup.skipped)
        vector = picture.state
        stops = np.unique([0, *np.searchsorted(firsts, np.linspace(0, firsts[-1], _BATCHES + 1))])
        for start, stop in pairwise(stops):
            vector = amplify(picture.arrays, cells, firsts[start : stop + 1], chosen.order, vector)
            if progress:
                progress(float(firsts[stop] / firsts[-1]))

        neglected = picture.leak + float(picture.weights[setup.skipped].sum()) + setup.round_off
        warn_if_missed("The Dyson series", self.error, chosen.error + neglected)
        length = float(np.linalg.norm(vector))
        return Result(
            picture.leave(vector / length, len(state)),
            chosen.segments,
            bound=2 * (chosen.error + neglected) + chosen.failure,
            success_probability=min(length**2, 1.0),
            details={
                "model": setup.model,
                "rescaled": self.rescaled,
                "weight": setup.rate.l1,
                "segments": chosen.segments,
                "order": chosen.order,
                "points": chosen.points,
                "time_points": "summed" if setup.literal else "continuum",
                "queries": chosen.queries,
                "truncation_error": chosen.truncation_error,
                "discretisation_error": chosen.discretisation_error,
                "neglected": neglected,
                "spectral_bound": chosen.error + neglected,
                "subspace": len(vector),
            },
        )

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of the set-up, and of three passes of K orders over every cell."""
        setup = _set_up(hamiltonian, state, self)
        chosen, picture = setup.plan, setup.picture
        if setup.literal:
            cells = float(chosen.segments * chosen.points)
        else:
            kept = np.diff(setup.rate.clock(picture.arrays.edges))[~setup.skipped].sum()
            cells = picture.cell_counts(setup.skipped).sum() + chosen.segments * kept / setup.rate.l1
        size = len(picture.state)
        return float(operations.DYSON_SET_UP + cells * operations.dyson_cell(size, chosen.order))


@dataclass(frozen=True, eq=False)
class _Setup:
    model: str
    rate: Profile
    plan: DysonPlan
    picture: InteractionPicture
    literal: bool
    skipped: np.ndarray
    round_off: float


def _set_up(hamiltonian: Hamiltonian, state: np.ndarray, method: Dyson) -> _Setup:
    model = method.model or ("lcu" if hamiltonian.model == "lcu" else "sparse")
    both = rates(hamiltonian, model)
    rate = both.rescaled if method.rescaled else both.plain
    # The segments number about ∫Λ dt, and each applies its series three times.
    rounding = round_off(hamiltonian, PASSES * rate.profile.l1)
    allowed = max(method.error - rounding, method.error / 2)
    chosen = plan(rate.profile.l1, rate.variation, allowed)
    # Rounding K and M up leaves some of the error unused, and the emulation's own approximations take that.
    spare = (allowed - chosen.error) / 2
    picture = interaction_picture(hamiltonian, state, spare)
    literal = chosen.segments * chosen.points * (len(picture.state) ** 2 + 16) <= MAX_LITERAL
    skipped = picture.negligible(0.0 if literal else min(spare, method.error / 100))
    return _Setup(model, rate.profile, chosen, picture, literal, skipped, rounding)


def midpoints(picture: InteractionPicture, rate: Profile, chosen: DysonPlan) -> tuple[Cells, np.ndarray]:
    """Return the M time points of every segment as cells, and the index of each segment's first point.

    Summing sorted times with weights 1/k! gives the Dyson series of V_I / Λ held at each point in turn.
    """
    count = chosen.segments * chosen.points
    weight = rate.l1 / max(count, 1)
    times = rate.inverse_clock((np.arange(count) + 0.5) * weight)
    intervals = np.searchsorted(picture.arrays.edges[1:-1], times, side="right")
    cells = Cells(intervals, times, np.zeros(count), weight / rate(times))
    return cells, np.arange(chosen.segments + 1) * chosen.points
