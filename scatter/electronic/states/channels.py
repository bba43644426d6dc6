"""The ways in which a collision can end."""

from dataclasses import dataclass
from enum import StrEnum


class Process(StrEnum):
    """What happened. The first four leave both fragments bound."""

    ELASTIC = "elastic"
    EXCITATION = "excitation"
    CAPTURE = "capture"
    LOSS = "loss"
    #: A fragment lies above its ionisation threshold.
    UNBOUND = "unbound"
    #: A fragment is in a state that was not computed.
    UNRESOLVED = "unresolved"

    @property
    def transfers(self) -> bool:
        return self in (Process.CAPTURE, Process.LOSS)


@dataclass(frozen=True, order=True)
class Kind:
    """A process, with the number of `electrons` that a capture or loss moves. Its text is as `capture_2`."""

    process: Process
    electrons: int = 0

    def __str__(self) -> str:
        return f"{self.process}_{self.electrons}" if self.process.transfers else str(self.process)

    @classmethod
    def parse(cls, text: str) -> "Kind":
        """The kind that is stored as `text`. Any other text raises ValueError."""
        process, _, electrons = text.partition("_")
        return cls(Process(process), int(electrons or 0))


@dataclass(frozen=True, order=True)
class Channel:
    """The projectile has gained `transfer` electrons, and the fragments are in the labelled levels."""

    transfer: int
    projectile: str
    target: str
    process: Process

    @property
    def kind(self) -> Kind:
        return Kind(self.process, abs(self.transfer) if self.process.transfers else 0)

    @property
    def label(self) -> str:
        return f"{self.projectile} + {self.target}"
