"""One point of a sweep, and what is found there."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from scatter.collision.collision import Angles
from scatter.electronic.states.channels import FinalChannel
from scatter.storage.files import fingerprint
from scatter.storage.records.shared import Norms

#: The error to which each point's exact state is evolved.
STATE_ERROR = 1e-5
#: The names under which a point stores the processes that experiments count, and the energy that its electrons gained.
PROCESSES, STOPPING = "process_cross_sections", "stopping"

Probabilities = dict[Annotated[FinalChannel, PlainValidator(FinalChannel.parse), PlainSerializer(str)], float]


@dataclass(frozen=True)
class Point:
    """One collision of a sweep. The `orientations` are the target's and the projectile's."""

    speed: float
    orientations: tuple[Angles, Angles]
    impact_parameter: float

    @cached_property
    def key(self) -> str:
        """The name of its checkpoint."""
        return fingerprint([self.speed, self.orientations, self.impact_parameter])


@dataclass(frozen=True)
class PointResult:
    """What one point gives. The fields are the keys of its checkpoint, and the defaults stand in for missing ones.

    Attributes:
        exact: The probabilities of the exact evolution.
        simulated: The probabilities of the sweep's quantum algorithm, if it has one.
        shift: How far the trajectory was moved outward to keep the nuclei apart, in bohr.
        norms: The norms by frame.
        total_gates: The gates by method, in the sweep's frame.
        state_error: How far the exact state may be off: the tolerance, or more in a slow collision.
        has_subshells: False for a checkpoint from a version that did not find them.
        measured: What the `measure` of each observable found, by the observable's name.
    """

    exact: Probabilities
    simulated: Probabilities | None = None
    shift: float = 0.0
    norms: dict[str, Norms] = field(default_factory=dict)
    total_gates: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    state_error: float = STATE_ERROR
    has_subshells: bool = False
    measured: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def probabilities(self) -> Probabilities:
        """The probabilities of the sweep's own method."""
        return self.exact if self.simulated is None else self.simulated
