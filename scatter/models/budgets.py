"""The fixed counts of work and bytes by which models are chosen.

No clock is read and no machine is asked, so a recipe gets the same model everywhere. Work is in the operations of
`numerics/operations.py`. The budgets are written as multiples of `SECOND`, which shows the patience that they stand
for. Changing a value here changes results, and needs a higher `RULES_VERSION`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from scatter.numerics.operations import PER_SECOND

#: Stored with every job whose model these rules chose.
RULES_VERSION = 2

#: The rules charge a job for what each of two cores does, so this much `Work.charge` stands for one second.
SECOND = PER_SECOND
#: The workers among which the rules divide a sweep's points. Each holds its own tables.
WORKERS = 2
#: How many times less the rules charge for a stage of one collision that two threads share.
THREADED_GAIN = 1.6
#: What the rules charge any job for starting and for its figures.
OVERHEAD = 6 * SECOND

#: What a chosen active space may take, so that a first look at a large pair takes about two minutes on a laptop.
TARGET, TARGET_BYTES = 100 * SECOND, 1.5e9
#: The valence shells are worth this much. Beyond it the deepest of them are frozen.
VALENCE = 180 * SECOND
#: A model may always take this many times the work of a smaller one, whose integrals alone may be over the target.
GROWTH = 1.3
#: A large job keeps all its orbitals up to this much: in the default basis, and in one that the user asked for.
PATIENCE, PATIENCE_WITH_BASIS = 180 * SECOND, 3600 * SECOND
#: A run takes the second automatic basis if that needs less than this.
SECOND_BASIS = 30 * SECOND

#: What the convergence series of one energy may take, unless the user names a time limit.
SERIES = 300 * SECOND
#: With translation factors a series converges sooner. Past its second level, which gives the error, it gets the first
#: of these for each unit of the larger nuclear charge, up to the second.
SERIES_FOR_A_CHARGE, SERIES_WITH_TRANSLATION = 40 * SECOND, 240 * SECOND

#: A series of independent electrons may take this much: past its second level for two atoms, and past its first for a
#: molecule.
SERIES_INDEPENDENT = 60 * SECOND

#: What the other kind of electrons may take, at an energy where the two are compared.
COMPARISON = 40 * SECOND

#: No rule chooses a model of which one collision takes more: a day, or most of a workstation's 16 GB.
REACH, REACH_BYTES = 24 * 3600 * SECOND, 1.28e10


@dataclass(frozen=True)
class Work:
    """What a job takes.

    Attributes:
        stages: The operations of each stage, by its name.
        bytes: The peak memory of one process.
        threaded: The stages of one collision that a second thread speeds up.
        divisible: Whether it consists of independent collisions, which workers share.
    """

    stages: Mapping[str, float]
    bytes: float
    threaded: frozenset[str] = frozenset()
    divisible: bool = False

    def __add__(self, other: "Work") -> "Work":
        names = dict.fromkeys([*self.stages, *other.stages])
        stages = {name: self.stages.get(name, 0.0) + other.stages.get(name, 0.0) for name in names}
        return Work(stages, max(self.bytes, other.bytes), self.threaded | other.threaded, self.divisible)

    @property
    def charge(self) -> float:
        """The work that the rules compare with a budget: that of each of two cores, with the `OVERHEAD`."""
        if self.divisible:
            return OVERHEAD + sum(self.stages.values()) / WORKERS
        gains = dict.fromkeys(self.threaded, THREADED_GAIN)
        return OVERHEAD + sum(operations / gains.get(name, 1.0) for name, operations in self.stages.items())

    @property
    def charged_bytes(self) -> float:
        """The memory that the rules compare with a budget."""
        return self.bytes * (WORKERS if self.divisible else 1)


#: The sum of no collisions.
NO_POINTS = Work({}, 0.0, divisible=True)
