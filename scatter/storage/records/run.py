"""The shape of a run's summary.json. docs/reference/formats.md says what each key holds."""

from typing import Literal, NotRequired, cast

import numpy as np
from typing_extensions import TypedDict

from scatter.storage.records.shared import CostRow, FragmentRecord, Norms

#: A run's arrays, by their paths in result.h5.
Arrays = dict[str, np.ndarray]


class IntegralsRecord(TypedDict):
    """How well the interpolated integrals follow fresh ones."""

    nodes: int
    tolerance: float
    largest_error: float
    integrated_error: float


class Problem(TypedDict):
    """What was understood, and its size."""

    format_version: int
    name: str
    target: FragmentRecord
    projectile: FragmentRecord
    model: NotRequired[dict[str, object]]
    total_spin: str
    speed: float
    energy_kev_per_u: float
    qubits: int
    nelec: list[int]
    determinants: int
    #: A run of independent electrons has no fit to report.
    integrals: NotRequired[IntegralsRecord]


class InternalEnergies(TypedDict):
    vibrational_energy: float
    rotational_energy: float


class PathRecord(TypedDict):
    """What became of the nuclei. A molecule that may rotate and stretch has its own entry."""

    kind: str
    duration: float
    closest_approach: float
    closest_time: float
    deflection_deg: float
    energy_lost: float
    energy_drift: float
    momentum_drift: float
    separated: bool
    target: NotRequired[InternalEnergies]
    projectile: NotRequired[InternalEnergies]


class FrameNorms(Norms):
    terms: int


class FinalState(TypedDict):
    projectile: str
    target: str
    channel: str
    probability: float


class Outcome(TypedDict):
    """What became of the electrons, by the exact method."""

    initial: str
    electrons_on_projectile: list[float]
    totals: dict[str, float]
    states: list[FinalState]
    state_error: float
    quality: NotRequired[Literal["good", "rough", "unreliable"]]
    reason: NotRequired[str]
    #: The processes that experiments count, in a run of independent electrons.
    processes: NotRequired[dict[str, float]]


class Simulation(TypedDict):
    """The keys of a method's record that are read back."""

    method: str
    frame: str
    label: str
    steps: int | None
    infidelity: float | None
    infidelity_standard_error: NotRequired[float]
    requested_error: NotRequired[float]
    predicted_infidelity: NotRequired[float]
    infidelity_bound: NotRequired[float]
    infidelity_floor: NotRequired[float]
    note: NotRequired[str]
    toffolis: NotRequired[float | None]
    electrons_on_projectile: NotRequired[list[float]]


class Cheapest(TypedDict):
    """The guaranteed row with the fewest Toffolis, in any frame."""

    method: str
    model: str
    frame: str
    toffolis: float
    logical_qubits: int


class GainsRecord(TypedDict):
    """The three ratios of `costs.comparison.Comparison`, and the rows that they compare with the cheapest."""

    rescaling: float
    adapting: float
    paper_over_best: float
    paper: Cheapest
    paper_plain: Cheapest
    unadapted: Cheapest
    #: Whether the pair is so small that a classical computer solves it at once.
    illustration: bool


class MachineRecord(TypedDict):
    """The fields of a `costs.answers.Machine` that are read back."""

    physical_error: float
    distance: int
    physical_qubits: int
    hours: float


class EstimateRecord(TypedDict):
    evolutions: int
    toffolis: float
    logical_qubits: int
    machine: MachineRecord | None
    state_toffolis: NotRequired[float]
    success_probability: NotRequired[float]


class AnswerRecord(TypedDict):
    """What the cheapest method takes to measure a channel's probability."""

    precision: float
    sampling: EstimateRecord
    amplitude_estimation: EstimateRecord | None
    left_out: str


class RunSummary(Problem):
    trajectory: PathRecord
    norms: dict[str, FrameNorms]
    #: The `diamond_error`, and under each frame's name its rows.
    costs: dict[str, float | list[CostRow]]
    cheapest: NotRequired[Cheapest]
    gains: NotRequired[GainsRecord]
    answer: NotRequired[AnswerRecord]
    #: What the run's frame costs, if another costs less or the frame was chosen.
    frame_notice: NotRequired[str | None]
    outcome: Outcome | None
    simulations: list[Simulation]
    warnings: list[str]


def cheapest_rows(summary: RunSummary, by_frame: bool = False) -> list[tuple[str, CostRow]]:
    """List each method's row with the fewest Toffolis, or each frame's, with its frame and the cheapest first."""
    rows = [(frame, row) for frame in summary["norms"] for row in cast(list[CostRow], summary["costs"][frame])]
    best: dict[str, tuple[str, CostRow]] = {}
    counted = (each for each in rows if each[1].get("toffolis") is not None)
    for frame, row in sorted(counted, key=lambda each: each[1]["toffolis"] or 0):
        best.setdefault(frame if by_frame else row["method"], (frame, row))
    return list(best.values())
