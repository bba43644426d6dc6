"""One integral over impact parameters, and its points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import sqrt
from typing import NamedTuple, TypeVar

from scatter.collision.collision import Angles
from scatter.electronic.states.channels import FinalChannel
from scatter.jobs.sweep.points import STATE_ERROR, Point, PointResult
from scatter.jobs.sweep.quadrature import Quadrature
from scatter.jobs.workers import Failure

Key = TypeVar("Key")
#: The observable whose measured functions steer the refinement too.
TRANSPORT = "transport"


class Integrated(NamedTuple):
    """The `value` of an integral ∫ 2π b f(b) db and its numerical `error`. For a probability they are in bohr²."""

    value: float = 0.0
    error: float = 0.0


CrossSections = Mapping[FinalChannel, Integrated]


@dataclass(eq=False)
class ImpactIntegral:
    """The points of one speed, one total `spin` (2S) and one orientation (the `index`-th), by impact parameter."""

    speed: float
    spin: int
    index: int
    orientations: tuple[Angles, Angles]
    quadrature: Quadrature
    results: dict[float, PointResult] = field(default_factory=dict)
    failures: dict[float, Failure] = field(default_factory=dict)

    def wanted(self) -> list[Point]:
        """List the points that are still needed. There are none once the integral has converged or a point failed."""
        return [] if self.failures else [Point(self.speed, self.orientations, b) for b in self.quadrature.wanted()]

    def take(self, impact_parameter: float, result: PointResult | Failure) -> None:
        if isinstance(result, Failure):
            self.failures[impact_parameter] = result
            return
        self.results[impact_parameter] = result
        # The exact probabilities steer the refinement: a sampled method's noise would never converge.
        self.quadrature.samples[impact_parameter] = result.exact
        # Where no inelastic channel is open, the deflection of a mean-field trajectory is all that there is to refine.
        for name, value in result.measured.get(TRANSPORT, {}).items():
            self.quadrature.steering.setdefault(name, {})[impact_parameter] = value

    @property
    def converged(self) -> bool:
        return self.quadrature.converged

    def of(self, integrands: Callable[[PointResult], Mapping[Key, float]]) -> dict[Key, Integrated]:
        """Integrate each of the numbers that `integrands` gives for a point, on the points of the cross sections."""
        values: dict[Key, dict[float, float]] = {}
        for b, result in self.results.items():
            for key, value in integrands(result).items():
                values.setdefault(key, {})[b] = value
        return {
            key: Integrated(self.quadrature.value(each), self.quadrature.error(each)) for key, each in values.items()
        }

    @cached_property
    def cross_sections(self) -> dict[FinalChannel, Integrated]:
        """The cross sections of a finished integral.

        Each error adds the quadrature's, the state's tolerance, the whole share of points that had to be shifted, and
        a quantum algorithm's distance from the exact result.
        """
        exact, weights, found = self.of(lambda result: result.exact), self.quadrature.weights(), {}
        points = [(weights[b], self.results[b]) for b in sorted(self.results)]
        for channel in {*exact, *(channel for _, result in points for channel in result.probabilities)}:
            sigma = sum(weight * result.probabilities.get(channel, 0.0) for weight, result in points)
            reference = exact.get(channel, Integrated())
            error = reference.error + abs(sigma - reference.value)
            for weight, result in points:
                probability = result.exact.get(channel, 0.0)
                state = 2 * result.state_error * sqrt(probability)
                # The square is 1e-10 at the tolerance, and matters only where a slow collision exceeds that.
                if result.state_error > STATE_ERROR:
                    state += result.state_error**2
                error += weight * (state + probability * bool(result.shift))
            found[channel] = Integrated(sigma, error)
        return found
