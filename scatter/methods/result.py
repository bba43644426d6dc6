"""What a simulation returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Result:
    """The final `states`, shape (shots, dimension): one row if the method is deterministic.

    They are normalised and in the Schrödinger picture, with the identity's phase and the frame's
    evolution included. `steps` counts samples, segments or intervals (0 for the exact method).
    `bound`, where a theorem gives one, bounds the diamond-norm distance from the exact channel on
    the basis states that the evolution can reach. `success_probability` is the chance that every
    ancilla measurement succeeds. `details` holds the method's own numbers, ready for JSON.
    """

    states: np.ndarray
    steps: int
    bound: float | None = None
    success_probability: float = 1.0
    details: dict[str, Any] = field(default_factory=dict)
