"""The processes that experiments count. Unlike the channels, they overlap: a collision may capture and also ionise."""

from collections.abc import Mapping
from typing import NamedTuple

#: The processes that need only bound states, and those that need a continuum.
CAPTURES = ("single_capture", "double_capture", "net_capture")
EJECTIONS = ("target_ionisation", "stripping", "electron_production")


class Ending(NamedTuple):
    """The net `transfer` of electrons to the projectile, and how many were then set free from each fragment."""

    transfer: int
    from_target: int
    from_projectile: int

    @property
    def gained(self) -> int:
        """How many more bound electrons the projectile has."""
        return self.transfer - self.from_projectile


def processes(endings: Mapping[Ending, float], with_continuum: bool) -> dict[str, float]:
    """Return each process from the probabilities of the `endings`.

    Single and double capture are the probabilities that the projectile has gained one or two bound electrons, whatever
    became of the target. The rest are mean numbers of electrons. Free ones are counted only `with_continuum`.
    """
    found = dict.fromkeys(CAPTURES + EJECTIONS, 0.0)
    for ending, probability in endings.items():
        free = ending.from_target, ending.from_projectile
        counts = ending.gained == 1, ending.gained == 2, max(ending.gained, 0), *free, sum(free)
        for name, count in zip(found, counts, strict=True):
            found[name] += count * probability
    return found if with_continuum else {name: found[name] for name in CAPTURES}
