"""One row of the table of costs, and how a circuit's parts add up to it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from scatter.costs.gates import Gates, t_per_rotation
from scatter.errors import InputError
from scatter.methods.catalogue import NamedMethod

if TYPE_CHECKING:
    from scatter.costs.measurement import Sizes

#: The parts of a circuit: applying V's terms; loading their weights; drawing and sorting times; H0's evolution;
#: and the series' order, reflections and signal processing.
PARTS = ("terms", "coefficients", "clock", "frame", "control")
_COUNTS = ("steps", "queries", "frame_calls", "rotations", "two_qubit_gates", "t_gates", "frame_gates", "toffolis")


@dataclass(frozen=True)
class Cost:
    """One row of a cost table: what one method in one input model takes to reach an error.

    A field that has no count is None. Counts are integers, or floats once they exceed 2**53.

    Attributes:
        method: The name of the method, or "fractional-query".
        model: The input model or block encoding: "lcu", "lcu-max", "sparse", "shifted" or "factorised".
        scaling: "L1" or "Linf", for the norm with which the cost grows.
        label: "bound" if the counts guarantee the error. "scaling" marks an asymptotic form with its constant set to 1,
            and "predicted" a number of steps that came from elsewhere.
        error: The error in the diamond norm.
        steps: The number of samples, segments, steps or pieces.
        queries: The uses of the Hamiltonian's oracle or block encoding, or the rotations about its Pauli strings.
        frame_calls: How often the frame is evolved.
        rotations: The single-qubit rotations that are synthesised, with those of the frame and the oracles.
        two_qubit_gates: An estimate of the CNOT gates, with those inside the Toffoli gates.
        t_gates: The T gates of the rotations and of the Toffoli gates.
        ancillas: The qubits that are needed beside the system's.
        frame_gates: The frame's part of `total_gates`.
        gate_scaling: The expression in Table 1 of Berry et al., with no constant and no logarithm. It is never a count.
        total_gates: The two-qubit gates plus the T gates.
        toffolis: The Toffoli gates, plus one for every two T gates of the rotations.
        logical_qubits: The system's qubits and the ancillas.
        parts: The Toffoli gates of each part of the circuit.
        budget: Each source's share of the error.
        worksheet: The numbers from which the Toffoli gates can be counted again.
    """

    method: str
    model: str
    scaling: str
    label: str
    error: float
    steps: float | None = None
    queries: float | None = None
    frame_calls: float | None = None
    rotations: float | None = None
    two_qubit_gates: float | None = None
    t_gates: float | None = None
    ancillas: int | None = None
    frame_gates: float | None = None
    gate_scaling: float | None = None
    total_gates: float | None = None
    toffolis: float | None = None
    logical_qubits: int | None = None
    parts: dict[str, float] | None = field(default=None, hash=False)
    budget: dict[str, float] | None = field(default=None, hash=False)
    worksheet: dict[str, Any] | None = field(default=None, hash=False, repr=False)

    def __post_init__(self) -> None:
        for name in _COUNTS:
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _count(value))
        counted = self.two_qubit_gates is not None and self.t_gates is not None
        total = (self.two_qubit_gates or 0) + (self.t_gates or 0)
        object.__setattr__(self, "total_gates", _count(total) if counted else None)


@dataclass(frozen=True)
class Circuit:
    """The gates of each of `PARTS`, the qubits that are `held` throughout beside the system's, and its counts.

    `budget` gives each source of error its part of the diamond norm. The part for "synthesis" sets the T gates.
    `worksheet` holds the choices behind the counts.
    """

    parts: dict[str, Gates]
    held: float
    budget: dict[str, float]
    steps: float | None
    queries: float
    frame_calls: float
    worksheet: Mapping[str, Any] = field(default_factory=dict)

    @property
    def per_rotation(self) -> int:
        return t_per_rotation(sum(part.rotations for part in self.parts.values()), self.budget["synthesis"])

    @property
    def toffolis(self) -> float:
        each = self.per_rotation
        return sum(part.in_toffolis(each) for part in self.parts.values())

    def fill(self, row: Cost, qubits: int) -> Cost:
        """The `row` with this circuit's counts, for a system of so many `qubits`."""
        whole, frame, each = sum(self.parts.values(), Gates()), self.parts["frame"], self.per_rotation
        parts = {name: _count(part.in_toffolis(each)) for name, part in self.parts.items()}
        # Synthesis with a fallback measures one more qubit.
        ancillas = math.ceil(self.held + whole.work) + int(whole.rotations > 0)
        return replace(
            row,
            steps=self.steps,
            queries=self.queries,
            frame_calls=self.frame_calls,
            rotations=whole.rotations,
            two_qubit_gates=whole.two_qubit,
            t_gates=whole.t_gates(each),
            ancillas=ancillas,
            frame_gates=frame.two_qubit + frame.t_gates(each),
            toffolis=sum(parts.values()),
            logical_qubits=int(qubits) + ancillas,
            parts=parts,
            budget={source: float(share) for source, share in self.budget.items()},
            worksheet={"table_bytes": 0, **self.worksheet, "t_per_rotation": each},
        )


@dataclass(frozen=True)
class Pricing:
    """How a family of methods is priced. A row of `methods/catalogue.py` names one of these.

    Attributes:
        price: Gives the cost of a method, for the sizes of a Hamiltonian, a diamond-norm error and an input model.
        models: Lists the input models in which the family can meet an error.
        measured: Prices a run from the sizes, its `Result.details` and the diamond-norm error left for synthesis.
    """

    price: Callable[[NamedMethod, "Sizes", float, str], Cost]
    models: Callable[["Sizes", float], Sequence[str]] = lambda sizes, error: ("lcu",) * (sizes.course is not None)
    measured: Callable[["Sizes", Mapping[str, Any], float], Cost] | None = None


def scaling_name(rescaled: bool) -> str:
    return "L1" if rescaled else "Linf"


def cheapest(rows: Iterable[Cost]) -> Cost:
    """Pick the guaranteed row with the fewest Toffoli gates.

    Args:
        rows: Rows from `costs` or `table`.

    Returns:
        The cheapest row, or the first of several that are equal.
    """
    guaranteed = [row for row in rows if row.label == "bound" and row.toffolis is not None]
    if not guaranteed:
        raise InputError("No row has a count of Toffolis. Gates are counted for a PauliHamiltonian only.")
    return min(guaranteed, key=lambda row: row.toffolis or 0)


def _count(value: float) -> float:
    return math.ceil(value) if value < 2**53 else float(value)
