"""Tuning qubitization. A run takes the guaranteed circuit, and a survey fits the pieces and window to the real error.

The survey first adds pieces on the guaranteed window until their error is small. It then narrows the window while the
error, with the phase, is met, and finally removes pieces again. The phase decides the window because a slow collision
ends where it began, so that without the phase an empty window would pass. The polynomials and the tables keep their
guaranteed shares of the error throughout.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import sqrt

import numpy as np

from scatter.hamiltonians.models import Hamiltonian
from scatter.methods.method import Method
from scatter.methods.qubitization.method import Qubitization, SetUp
from scatter.methods.qubitization.plan import rules, shared_out
from scatter.methods.tuning.search import SURVEY_SHOTS, Attempt, Sample
from scatter.methods.tuning.series import OwnSteps
from scatter.methods.window import shortest_window

# While the window is tuned, the pieces alone err by no more than this share of the error.
_PIECES_SHARE = 0.3
# The window's dropped norm and the number of pieces are changed by these factors: first coarsely, and then finely.
_COARSE, _FINE = 2.0, sqrt(2.0)


@dataclass(frozen=True)
class _Planned(Qubitization):
    """Qubitization with a plan that is `given`, on a Hamiltonian that has already been set up."""

    given: SetUp | None = None

    def set_up(self, hamiltonian: Hamiltonian, state: np.ndarray) -> SetUp:
        assert self.given is not None
        return self.given


class TunedPieces(OwnSteps):
    """Qubitization is given the error. Its survey varies the pieces and the window."""

    def method(self, steps: int, **changes: int) -> Method:
        """Make the method for the request's error, whatever the `steps`."""
        method = super().method(steps, **changes)
        assert isinstance(method, Qubitization)
        return replace(method, steps=None, error=self.request.error)

    def at_given_steps(self) -> Attempt:
        return Attempt(self.measure(self.named.build(self.request)))

    def survey(self) -> Iterator[Sample]:
        method = self.method(1)
        assert isinstance(method, Qubitization)
        guaranteed = method.set_up(self.trial.hamiltonian, self.trial.initial)
        for order in range(len(rules(guaranteed.plan.kind, guaranteed.bounds, guaranteed.plan.window))):
            yield from self._tuned(method, guaranteed, order)

    def _tuned(self, method: Qubitization, guaranteed: SetUp, order: int) -> Iterator[Sample]:
        """Yield the runs that tune one rule, which is the one at the place `order` among the kind's."""
        bounds, kind, error = guaranteed.bounds, guaranteed.plan.kind, self.request.error

        def run(window: tuple[float, float], pieces: float) -> Sample | None:
            rule = rules(kind, bounds, window)[order]
            chosen = replace(guaranteed.plan, window=window, rule=rule, cells=shared_out(rule, kind, round(pieces)))
            given = replace(guaranteed, plan=chosen)
            return self.sample(_Planned(None, 1, method.kind, SURVEY_SHOTS, method.seed, given))

        window, pieces = guaranteed.plan.window, _COARSE * max(len(guaranteed.plan.cells), 1)
        while True:
            if (sample := run(window, pieces)) is None:
                return
            yield sample
            # Beyond the guaranteed number of pieces, what is left is the window's error, which no piece removes.
            if sample.error <= (_PIECES_SHARE if pieces < guaranteed.plan.pieces.sum() else 1.0) * error:
                break
            pieces *= _COARSE

        dropped = error / _COARSE
        for factor in (_COARSE, _FINE) if kind.adapts else ():
            while dropped * factor < bounds.interaction.l1:
                narrower = shortest_window(bounds.interaction, dropped * factor)
                if (sample := run(narrower, pieces)) is None:
                    return
                yield sample
                if sample.error > error:
                    break
                window, dropped = narrower, dropped * factor

        for power in count(1):
            if (fewer := pieces / _FINE**power) < 1 or (sample := run(window, fewer)) is None:
                return
            yield sample
            if sample.error_without_phase > error or sample.steps > _FINE * fewer:
                return
