"""The ways in which a collision can end."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import NamedTuple


class Process(StrEnum):
    """What happened. The first four leave both fragments bound."""

    ELASTIC = "elastic"
    EXCITATION = "excitation"
    CAPTURE = "capture"
    LOSS = "loss"
    #: A fragment lies above its ionisation threshold.
    UNBOUND = "unbound"
    #: The electron is in the continuum, where the basis has enough of one.
    IONISATION = "ionisation"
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


@dataclass(frozen=True)
class Subshell:
    """A `kind` of channel that leaves the one active electron of a `fragment`, the target or the projectile, in n, l.

    With no `l` it is the whole shell. With no `n` either, it is all bound states outside the shells that the basis
    holds whole and at the right energy.
    """

    kind: Kind
    fragment: str
    n: int | None
    l: int | None  # noqa: E741

    def __str__(self) -> str:
        return " ".join("-" if part is None else str(part) for part in (self.kind, self.fragment, self.n, self.l))

    @classmethod
    def parse(cls, text: str) -> "Subshell":
        """The subshell that is stored as `text`, such as `capture_1 projectile 2 1`."""
        kind, fragment, *numbers = text.split()
        n, momentum = (None if each == "-" else int(each) for each in numbers)
        return cls(Kind.parse(kind), fragment, n, momentum)


class FinalChannel(NamedTuple):
    """What a cross section is for: one pair of final `states` of a `kind` of channel, one `subshell`, or the total."""

    kind: Kind
    states: str = ""
    subshell: Subshell | None = None

    @property
    def is_total(self) -> bool:
        return not self.states and self.subshell is None

    def __str__(self) -> str:
        if self.subshell:
            return str(self.subshell)
        return f"{self.kind}: {self.states}" if self.states else str(self.kind)

    @staticmethod
    @cache
    def parse(text: str) -> "FinalChannel":
        """Read a channel that is stored as `text`, such as `capture_1: H(n=1) + H+`."""
        kind, _, states = text.partition(": ")
        if " " in kind:
            return FinalChannel((subshell := Subshell.parse(kind)).kind, subshell=subshell)
        return FinalChannel(Kind.parse(kind), states)
