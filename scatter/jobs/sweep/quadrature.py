"""σ = ∫ 2π b P(b) db by adaptive Simpson panels, over a range that grows until its tail is negligible."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import floor, log2, pi

from scatter.electronic.states.channels import FinalChannel

Panel = tuple[float, float]
# Weights of a panel's five even points, for width 1: Boole's rule, and two Simpson panels less one.
_RULE = (7 / 90, 32 / 90, 12 / 90, 32 / 90, 7 / 90)
_DIFFERENCE = (-1 / 12, 4 / 12, -6 / 12, 4 / 12, -1 / 12)
#: The range that is integrated first, and the narrowest panel, in bohr.
_FIRST_RANGE = 5
_NARROWEST = 2.0**-6
#: Independent electrons begin with so many panels of this width, since fast or highly charged ions reach far.
_WIDE_PANELS, _WIDE = 5, 2.0
#: Each of a molecule's orientations may err by this many tolerances, since their scatter is then the larger error.
_AMONG_ORIENTATIONS = 2
# Below this speed the first panels are narrower than 1 bohr.
_SLOW = 0.09
#: No cross section is refined beyond this, in bohr² (3e-23 cm²).
_NEGLIGIBLE = 1e-6
#: The share of the allowed error that is left for the tail.
_TAIL_SHARE = 1 / 4
#: Halving a panel removes 15/16 of Simpson's error for a smooth function. A little less is counted on.
_GAIN_OF_HALVING = 0.9


def _points(panel: Panel) -> list[float]:
    return [panel[0] + (panel[1] - panel[0]) * index / 4 for index in range(5)]


def allowed_errors(totals: Mapping[FinalChannel, float], tolerance: float) -> dict[FinalChannel, float]:
    """Return the error that each total cross section may have.

    A charge-changing channel is held to the tolerance down to a hundredth of the largest channel.
    Excitation and ionisation have long tails, and are held to the tolerance of the largest.
    """
    largest = max(totals.values(), default=0.0)
    return {
        channel: max(tolerance * max(value, largest / (100 if channel.kind.process.transfers else 1)), _NEGLIGIBLE)
        for channel, value in totals.items()
    }


@dataclass
class Quadrature:
    """One integral over impact parameters, for all channels at once. Its choices depend on values alone.

    Put the probabilities at each of `wanted()` into `samples`, and call `refine`, until nothing is
    wanted. The tolerance applies to the total of each kind of channel, and not to single states. Other functions of b
    may be put in `steering`, by name. They are held to the tolerance of themselves or of the largest total.
    """

    tolerance: float
    widest: float
    panels: list[Panel]
    samples: dict[float, Mapping[FinalChannel, float]] = field(default_factory=lambda: {0.0: {}})
    steering: dict[str, dict[float, float]] = field(default_factory=dict)

    @classmethod
    def at_speed(cls, speed: float, tolerance: float, widest: float, inelastic: bool = True) -> "Quadrature":
        """Begin an integral. A slow `inelastic` collision's P(b) oscillates fast, so its first panels are narrower."""
        width = min(1.0, max(1 / 8, 2.0 ** floor(log2(speed / _SLOW)))) if inelastic else 1.0
        return cls(
            tolerance, widest, [(index * width, (index + 1) * width) for index in range(round(_FIRST_RANGE / width))]
        )

    @classmethod
    def of_independent_electrons(cls, tolerance: float, widest: float, orientations: int) -> "Quadrature":
        """Begin the integral of one of so many `orientations`."""
        panels = [(index * _WIDE, (index + 1) * _WIDE) for index in range(_WIDE_PANELS)]
        return cls(tolerance * (_AMONG_ORIENTATIONS if orientations > 1 else 1), widest, panels)

    def wanted(self) -> list[float]:
        return sorted({b for panel in self.panels for b in _points(panel)} - self.samples.keys())

    def _sum(self, panel: Panel, weights: tuple[float, ...], values: Mapping[float, float]) -> float:
        terms = zip(weights, _points(panel), strict=True)
        return 2 * pi * (panel[1] - panel[0]) * sum(w * b * values.get(b, 0.0) for w, b in terms)

    def weights(self) -> dict[float, float]:
        """Return the area that each impact parameter stands for."""
        areas: dict[float, float] = defaultdict(float)
        for panel in self.panels:
            for weight, b in zip(_RULE, _points(panel), strict=True):
                areas[b] += 2 * pi * b * weight * (panel[1] - panel[0])
        return areas

    def of(self, channel: FinalChannel) -> dict[float, float]:
        """Return a channel's probabilities by impact parameter."""
        return {b: sample[channel] for b, sample in self.samples.items() if channel in sample}

    def value(self, values: Mapping[float, float]) -> float:
        """Integrate a function that has these `values` by impact parameter, and is zero where it has none."""
        return sum(self._sum(panel, _RULE, values) for panel in self.panels)

    def _tail(self, values: Mapping[float, float]) -> float:
        """Estimate what lies beyond the range: the last panel's share again, or a tail P ∝ b⁻⁴ if that is more."""
        end = self.panels[-1][1]
        return max(abs(self._sum(self.panels[-1], _RULE, values)), pi * end**2 * abs(values.get(end, 0.0)))

    def error(self, values: Mapping[float, float]) -> float:
        """Add each panel's whole change on halving Simpson's step to the tail."""
        return sum(abs(self._sum(panel, _DIFFERENCE, values)) for panel in self.panels) + self._tail(values)

    def _demands(self) -> Iterator[tuple[Mapping[float, float], float]]:
        """Yield each function that must converge, with the error that its integral may have."""
        channels = {channel for sample in self.samples.values() for channel in sample if channel.is_total}
        totals = {channel: self.value(self.of(channel)) for channel in channels}
        for channel, allowed in allowed_errors(totals, self.tolerance).items():
            yield self.of(channel), allowed
        for values in self.steering.values():
            yield values, max(self.tolerance * max([self.value(values), *totals.values()]), _NEGLIGIBLE)

    @property
    def converged(self) -> bool:
        return all(self.error(values) <= allowed for values, allowed in self._demands())

    def refine(self) -> None:
        """Halve the panels that err most, and widen the range if its tail matters."""
        halve: set[Panel] = set()
        widen = False
        for values, allowed in self._demands():
            widen |= self._tail(values) > _TAIL_SHARE * allowed
            errors = sorted(((abs(self._sum(p, _DIFFERENCE, values)), p) for p in self.panels), reverse=True)
            excess = sum(error for error, _ in errors) - (1 - _TAIL_SHARE) * allowed
            for error, panel in errors:
                if excess > 0 and panel[1] - panel[0] > _NARROWEST:
                    halve.add(panel)
                    excess -= _GAIN_OF_HALVING * error
        end = self.panels[-1][1]
        panels = []
        for start, stop in self.panels:
            middle = (start + stop) / 2
            panels += [(start, middle), (middle, stop)] if (start, stop) in halve else [(start, stop)]
        if widen and end < self.widest:
            panels.append((end, end + 2.0 ** max(0, floor(log2(end / 3)))))
        self.panels = panels
