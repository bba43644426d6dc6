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
    """What one `method` in one `model` takes to reach an `error`. None means that there is no count.

    - `method`: the name of a method, or "fractional-query".
    - `model`: "lcu", "lcu-max", "sparse", "shifted" or "factorised". `scaling`: "L1" or "Linf".
    - `label`: "bound" for explicit counts that meet a diamond-norm error; "scaling" for an asymptotic
      form with its constant set to 1; "predicted" for a step count that came from elsewhere.
    - `steps`: samples, segments, steps or pieces. `queries`: uses of the Hamiltonian's oracle or block encoding.
    - `rotations`, `two_qubit_gates` and `t_gates` include the frame and the oracles. The T gates synthesise the
      rotations and the Toffoli gates, so `total_gates` is two-qubit plus T. `frame_gates` is the frame's part of it.
    - `gate_scaling`: the expression in Table 1, with no constant and no logarithm. It is never a count.
    - `toffolis`: all Toffoli gates, and one more for every two T gates of the rotations. `parts` divides them.
    - `logical_qubits`: the system's and the `ancillas`. `budget`: how the `error` is divided among its sources.
    - `worksheet`: the numbers from which the Toffolis can be counted again, as docs/explanation/costs.md shows.

    Counts are ints, or floats once they are too large for a float to hold exactly.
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
    """The guaranteed row with the fewest Toffoli gates.

    Args:
        rows: From `costs` or `table`.

    Returns:
        The cheapest row, or the first of several that are equal.
    """
    guaranteed = [row for row in rows if row.label == "bound" and row.toffolis is not None]
    if not guaranteed:
        raise InputError("No row has a count of Toffolis. Gates are counted for a PauliHamiltonian only.")
    return min(guaranteed, key=lambda row: row.toffolis or 0)


def _count(value: float) -> float:
    return math.ceil(value) if value < 2**53 else float(value)
