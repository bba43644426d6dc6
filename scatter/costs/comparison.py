"""The three ratios that say what L1 scaling gains, and the curves of the main methods' Toffolis."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scatter.costs.cost import Cost, cheapest
from scatter.costs.measurement import Sizes
from scatter.costs.pricing import repriced, table
from scatter.methods.catalogue import DYSON, PLAIN_DYSON, QDRIFT, QUBITIZATIONS, UNIFORM

#: Up to this many qubits a classical computer solves a collision at once, so its costs only illustrate the algorithms.
MAX_ILLUSTRATION_QUBITS = 16
_PAPERS, _PAPERS_PLAIN = (QDRIFT.name, DYSON.name), (UNIFORM.name, PLAIN_DYSON.name)
_UNADAPTED = (*_PAPERS_PLAIN, QUBITIZATIONS["uniform"].name, QUBITIZATIONS["random-uniform"].name)
# The qubits that a lookup may fill start at this number, and are doubled until no lookup can use more.
_FEWEST_LOOKUP_QUBITS = 16
# More qubits give a curve another point if they leave less than this share of the Toffolis.
_WORTH_A_POINT = 0.9


class FrameRow(NamedTuple):
    """A `row` of costs, and the `frame` in whose table it stands."""

    frame: str
    row: Cost

    @property
    def toffolis(self) -> float:
        return self.row.toffolis or 0


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each frame's `sizes`, and its `rows` of costs at one error."""

    sizes: Mapping[str, Sizes]
    rows: Mapping[str, Sequence[Cost]]

    @classmethod
    def at(cls, sizes: Mapping[str, Sizes], error: float) -> "Comparison":
        """Price every method in every frame, at a diamond-norm `error`."""
        return cls(sizes, {frame: table(each, error) for frame, each in sizes.items()})

    def best(self, methods: Collection[str] | None = None, frame: str | None = None) -> FrameRow:
        """Return the cheapest guaranteed row, of the named `methods` or of all, in one `frame` or in any."""
        rows = [FrameRow(name, row) for name, own in self.rows.items() if frame in (None, name) for row in own]
        row = cheapest(each.row for each in rows if methods is None or each.row.method in methods)
        return next(each for each in rows if each.row is row)

    @property
    def paper(self) -> FrameRow:
        """The cheaper of the paper's two algorithms: continuous qDRIFT and the rescaled Dyson series."""
        return self.best(_PAPERS)

    @property
    def paper_plain(self) -> FrameRow:
        """The cheaper of the same two algorithms without rescaling."""
        return self.best(_PAPERS_PLAIN)

    @property
    def unadapted(self) -> FrameRow:
        """The cheapest method that takes equal steps along the whole trajectory, at the largest norm."""
        return self.best(_UNADAPTED)

    @property
    def rescaling(self) -> float:
        """How many times fewer Toffolis rescaling leaves the paper's algorithms."""
        return _ratio(self.paper_plain, self.paper)

    @property
    def adapting(self) -> float:
        """How many times fewer Toffolis the best method takes than the best that does not adapt to the collision."""
        return _ratio(self.unadapted, self.best())

    @property
    def paper_over_best(self) -> float:
        """How many times more Toffolis the paper's algorithm takes than the best method."""
        return _ratio(self.paper, self.best())

    def against_error(self, method: str, errors: Sequence[float]) -> list[float]:
        """Price a `method` at other `errors`, each in its best frame, with NaN where it has no count.

        Each frame keeps the encoding that is best there at this error. The fit of the integrals is taken to tighten
        with the error, so that it keeps its share.
        """
        counts: list[list[float]] = [[] for _ in errors]
        for frame, rows in self.rows.items():
            if not any(row.method == method and row.toffolis is not None for row in rows):
                continue
            sizes, row = self.sizes[frame], self.best([method], frame).row
            for index, error in enumerate(errors):
                cost = repriced(sizes.changed(fit_error=sizes.fit_error * min(error / row.error, 1.0)), row, error)
                if cost is not None:
                    counts[index].append(float(cost.toffolis or 0))
        return [min(each, default=math.nan) for each in counts]

    def against_qubits(self, method: str) -> list[tuple[int, float]]:
        """List a `method`'s logical qubits and Toffolis as its lookups are given more qubits, up to its best row."""
        frame, row = self.best([method])
        points, room = [(row.logical_qubits or 0, row.toffolis or 0)], _FEWEST_LOOKUP_QUBITS
        while cost := repriced(self.sizes[frame].changed(lookup_qubits=room), row, row.error):
            if room >= points[0][0] or (cost.toffolis or 0) <= points[0][1]:
                break
            points.append((cost.logical_qubits or 0, cost.toffolis or 0))
            room *= 2
        front: list[tuple[int, float]] = []
        for qubits, toffolis in sorted(points):
            if not front or toffolis < _WORTH_A_POINT * front[-1][1] or front[-1][1] > toffolis == row.toffolis:
                front.append((qubits, toffolis))
        return front


def _ratio(dearer: FrameRow, cheaper: FrameRow) -> float:
    return dearer.toffolis / cheaper.toffolis if cheaper.toffolis else 1.0
