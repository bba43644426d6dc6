"""The outcome of one collision of independent electrons, with both fragments' electrons together."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from scatter.electronic.states.channels import FinalChannel, Kind, Process, Subshell
from scatter.electronic.states.processes import Ending, processes
from scatter.independent.donor import Angles, Fate, donor_of
from scatter.independent.evolution import Line
from scatter.independent.rule import Rule

_ROLES = ("target", "projectile")
#: What becomes of a fragment none of whose electrons take part.
_UNTOUCHED = Fate(np.ones((1, 1)), 1.0, {}, {}, {"capture": 0.0, "excitation": 0.0, "ionisation": 0.0})


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a collision ended.

    Attributes:
        channels: The probability of each kind of channel, and of its subshells.
        endings: The probability of each count of transferred and of free electrons.
        stopping: The mean energy that the electrons gained by capture, excitation and ionisation, in Eh. The target's
            electrons are seen from the target, and the projectile's from the projectile.
    """

    channels: dict[FinalChannel, float]
    endings: dict[Ending, float]
    stopping: dict[str, float]

    @property
    def processes(self) -> dict[str, float]:
        """The processes that experiments count."""
        return processes(self.endings, with_continuum=True)


def outcome(rule: Rule, orientations: tuple[Angles, Angles], line: Line, parallel: bool) -> Outcome:
    """Follow each fragment's electrons along the `line`. The two fragments' spins are `parallel`, or else opposed."""
    fates = [donor_of(rule, i, orientations).fate(line, parallel) if i in rule.donors else _UNTOUCHED for i in (0, 1)]
    endings: dict[Ending, float] = defaultdict(float)
    totals: dict[Kind, float] = defaultdict(float)
    for (first, one), (second, other) in product(*(np.ndenumerate(each.chances) for each in fates)):
        if chance := float(one * other):
            endings[ending := Ending(first[0] - second[0], first[1], second[1])] += chance
            totals[_kind(ending)] += chance
    elastic, excitation = Kind(Process.ELASTIC), Kind(Process.EXCITATION)
    totals[elastic] = fates[0].unchanged * fates[1].unchanged
    totals[excitation] = max(totals[excitation] - totals[elastic], 0.0)
    channels = {FinalChannel(kind): chance for kind, chance in totals.items()}
    for index, (fate, process) in enumerate(zip(fates, (Process.CAPTURE, Process.LOSS), strict=True)):
        # A single transfer is divided among the subshells as the mean number of transferred electrons is.
        kind, whole = Kind(process, 1), sum(each for (_, momentum), each in fate.captured.items() if momentum is None)
        for place, each in fate.captured.items() if whole else ():
            channels[FinalChannel(kind, subshell=Subshell(kind, _ROLES[1 - index], *place))] = (
                totals[kind] * each / whole
            )
        for place, each in fate.excited.items():
            subshell = Subshell(excitation, _ROLES[index], *place)
            channels[FinalChannel(excitation, subshell=subshell)] = each * float(fates[1 - index].chances[0, 0])
    stopping = {name: sum(each.energies[name] for each in fates) for name in _UNTOUCHED.energies}
    return Outcome(channels, dict(endings), stopping)


def _kind(ending: Ending) -> Kind:
    if ending.from_target or ending.from_projectile:
        return Kind(Process.IONISATION)
    if ending.transfer:
        return Kind(Process.CAPTURE if ending.transfer > 0 else Process.LOSS, abs(ending.transfer))
    return Kind(Process.EXCITATION)
