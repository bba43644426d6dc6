"""The one kind of table over the distance between two atoms, which is fitted span by span as it is needed."""

from collections.abc import Callable
from math import floor, log2

import numpy as np

from scatter.numerics.curve import Curve


class Spans:
    """A function of the distance, whose spans lie between consecutive powers of the `ratio`.

    `fit_between(shortest, longest)` fits one span. A span is fitted when it is first needed, and always between the
    same two distances, so no result depends on what was asked before.
    """

    def __init__(self, ratio: float, fit_between: Callable[[float, float], Curve]) -> None:
        self._ratio, self._fit_between = ratio, fit_between
        self._curves: dict[tuple[int, int], Curve] = {}

    def span(self, index: int) -> Curve:
        """Return the table from the distance `ratio` ** `index` to the next power."""
        if (index, index) not in self._curves:
            self._curves[index, index] = self._fit_between(self._ratio**index, self._ratio ** (index + 1))
        return self._curves[index, index]

    def holding(self, distance: float) -> Curve:
        """Return the span in which a `distance` lies."""
        return self.span(self._index(distance))

    def covering(self, shortest: float, longest: float) -> Curve:
        """Return as one curve all the spans in which the distances from `shortest` to `longest` lie."""
        first, last = self._index(shortest), self._index(longest)
        if (first, last) not in self._curves:
            curves = [self.span(index) for index in range(first, last + 1)]
            edges = np.concatenate([curves[0].edges[:1], *(curve.edges[1:] for curve in curves)])
            self._curves[first, last] = Curve(edges, np.concatenate([curve.series for curve in curves]))
        return self._curves[first, last]

    def _index(self, distance: float) -> int:
        return floor(log2(distance) / log2(self._ratio))
