"""One row of the paper's Table 1, in numbers."""

import math
from dataclasses import dataclass

_COUNTS = ("steps", "queries", "frame_calls", "rotations", "two_qubit_gates", "t_gates", "frame_gates")


@dataclass(frozen=True)
class Cost:
    """What one `method` in one `model` takes to reach an `error`. None means that there is no count.

    - `method`: the name of a method that is priced, as in a recipe, or "fractional-query".
    - `model`: "lcu", "lcu-max" or "sparse". `scaling`: "L1" or "Linf".
    - `label`: "bound" for explicit counts that meet a diamond-norm error; "scaling" for an asymptotic
      form with its constant set to 1; "predicted" for a step count that came from elsewhere.
    - `steps`: samples or segments. `queries`: uses of the Hamiltonian's oracle or block encoding.
    - `rotations`, `two_qubit_gates` and `t_gates` include the frame. The T gates synthesise the rotations
      and the Toffoli gates, so `total_gates` is two-qubit plus T. `frame_gates` is the frame's part of it.
    - `gate_scaling`: the expression in Table 1, with no constant and no logarithm. It is never a count.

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

    def __post_init__(self) -> None:
        for name in _COUNTS:
            object.__setattr__(self, name, _count(getattr(self, name)))
        counted = self.two_qubit_gates is not None and self.t_gates is not None
        total = (self.two_qubit_gates or 0) + (self.t_gates or 0)
        object.__setattr__(self, "total_gates", _count(total) if counted else None)


def _count(value: float | None) -> float | None:
    if value is None:
        return None
    return math.ceil(value) if value < 2**53 else float(value)
