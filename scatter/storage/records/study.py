"""The shape of a study's summary.json, whose tables are also its CSV files."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NotRequired, TypeVar, cast

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from scatter.storage.records.shared import CostRow, Norms

Row = TypeVar("Row")
#: A table with no rows is left out.
Table = Annotated[list[Row], Field(min_length=1)]


class PaperPoint(TypedDict):
    curve: Literal["published", "fitted", "text"]
    time_ps: float
    distance_angstrom: float
    potential_kelvin: float


class PaperAgreement(TypedDict):
    curve: str
    points: int
    largest_miss_angstrom: float


class PathPoint(TypedDict):
    trajectory: str
    time: float
    distance: float
    potential: float | None


class PathEnd(TypedDict):
    trajectory: str
    closest_approach: float
    energy_drift: float


class ViscosityPoint(TypedDict):
    potential: str
    temperature_k: float
    viscosity_pa_s: float


class PotentialPoint(TypedDict):
    basis: str
    distance: float
    kelvin: float
    counterpoise_kelvin: NotRequired[float]


class NormPoint(TypedDict):
    frame: str
    time: float
    norm: float


class ClockTick(TypedDict):
    frame: str
    time: float


class Gains(Norms):
    """The ratio L∞/L1 of the norms, on the whole trajectory and in the shortest window that the error allows."""

    gain: float
    window_gain: float


class FrameGains(Gains):
    frame: str
    qubits: int
    terms: int


class FrameCost(CostRow):
    frame: str


class Prediction(TypedDict):
    """Under each sampling method's name, the C of its infidelity C / steps. Then how far the exact state moves."""

    qdrift: float
    uniform: float
    overlap_with_start: float
    error_without_v: float
    reference_error: float


class SampledRun(TypedDict):
    method: str
    steps: int
    shots: int
    infidelity: float
    infidelity_standard_error: float | None
    infidelity_bound: float | None
    predicted_infidelity: float


class DysonRun(TypedDict):
    method: str
    requested_error: float
    queries: float
    steps: int
    error: float
    diamond_bound: float | None
    success_probability: float | None


class ProductRun(TypedDict):
    order: int
    clock: str
    steps: int
    error: float


class Window(TypedDict):
    start: float
    stop: float
    state_error: float | None
    window_gain: float


class ScanPoint(Gains):
    variable: str
    value: float | str
    trajectory: str
    qubits: int
    impact_parameter: float
    frame: str


class PairRow(TypedDict):
    recipe: str
    pair: str
    energy_kev_per_u: float
    qubits: int
    gain_lab: float
    gain_interaction: float
    gain_coulomb: float
    l1_coulomb: float
    window_gain_coulomb: float
    cheapest: str
    total_gates: float
    toffolis: NotRequired[float]
    rescaling: NotRequired[float]
    adapting: NotRequired[float]
    paper_over_best: NotRequired[float]


class Ratios(TypedDict):
    """The three ratios of `costs.comparison.Comparison` at one guaranteed `error`."""

    error: float
    rescaling: float
    adapting: float
    paper_over_best: float
    best_method: str
    best_toffolis: float
    paper_toffolis: float


class MeasuredCost(TypedDict):
    """A run's state errors and gates. `tuned_for` names the one error that its settings were chosen for, if any.

    Only the Dyson series has an `order` and `points`. Its errors are `fitted` if so many points were not summed.
    """

    collision: str
    method: str
    tuned_for: str | None
    steps: int
    rotations: float | None
    frame_calls: float
    order: int | None
    points: int | None
    fitted: bool
    error: float
    error_without_phase: float
    toffolis: float


class GuaranteedCost(TypedDict):
    collision: str
    method: str
    model: str
    error: float
    toffolis: float


class Tables(TypedDict, total=False):
    """Every number of a study. A table is missing if none of its experiments was computed."""

    paper_figure: Table[PaperPoint]
    paper_agreement: Table[PaperAgreement]
    paths: Table[PathPoint]
    path_ends: Table[PathEnd]
    potential: Table[PotentialPoint]
    viscosity: Table[ViscosityPoint]
    norms: Table[NormPoint]
    gains: Table[FrameGains]
    clock: Table[ClockTick]
    costs: Table[FrameCost]
    predictions: Table[Prediction]
    sampling: Table[SampledRun]
    dyson: Table[DysonRun]
    product: Table[ProductRun]
    window: Table[Window]
    scans: Table[ScanPoint]
    pairs: Table[PairRow]
    measured: Table[MeasuredCost]
    guaranteed: Table[GuaranteedCost]
    comparison: Table[Ratios]


def named_tables(tables: Tables) -> Mapping[str, Sequence[Mapping[str, object]]]:
    """Return a study's tables as a plain mapping, for code that treats them all alike."""
    return cast(Mapping[str, Sequence[Mapping[str, object]]], tables)


def _with_norms(tables: Tables) -> Tables:
    if missing := [name for name in ("norms", "gains", "clock", "costs") if name not in tables]:
        raise ValueError(f"it has no table of {missing[0]}")
    return tables


class NotComputed(TypedDict):
    experiment: str
    reason: str


class StudySummary(TypedDict):
    format_version: int
    name: str
    quick: bool
    #: The projectile and the target, in words.
    pair: Annotated[list[str], Field(min_length=2)]
    trajectory: str
    frame: str
    error: float
    recipe: dict[str, Any]
    versions: dict[str, str]
    tables: Annotated[Tables, AfterValidator(_with_norms)]
    not_computed: list[NotComputed]
    warnings: list[str]
