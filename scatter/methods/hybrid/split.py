"""A product formula whose small rotations are replaced by samples.

A step has two stages, forward and backward through the strings, each at a time of its own. A string is small in a step
if neither stage would rotate about it by more than a given angle τ. A stage's small rotations a_l, with W = Σ|a_l|,
give way to n = ⌈W / τ⌉ draws with probabilities |a_l| / W, each a rotation by ± W / n. That is continuous qDRIFT, with
one stage for its segment and the frame held. The draws come last in a forward stage and first in a backward one, so on
average the small strings act as one more term of the formula.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scatter.emulation.rotation_stream import Rotations
from scatter.methods.formulas.mesh import Mesh
from scatter.numerics.curve import Curve

#: The formula's order, and the stages in one of its steps.
ORDER = STAGES = 2
# Stages are prepared together until they have about this many angles.
_BLOCK = 2**16


@dataclass(frozen=True)
class Counts:
    """The counts that all shots of the hybrid method share.

    Attributes:
        rotations: All rotations, the samples included.
        samples: The rotations that are drawn at random.
        squares: The sum of the samples' squared angles. They add at most four times this to the diamond-norm distance.
        infidelity: What the samples add to the mean infidelity, to leading order and averaged over initial states.
    """

    rotations: int
    samples: int
    squares: float
    infidelity: float


@dataclass(frozen=True, eq=False)
class _Stages:
    """Some stages' `times`, and their signed angles (stages, strings), as the `large` and the `small` ones."""

    times: np.ndarray
    large: np.ndarray
    small: np.ndarray


@dataclass(frozen=True, eq=False)
class Split:
    """The formula on a `mesh`, over the `strings` with these `coefficients`, sampled up to this `angle`."""

    mesh: Mesh
    angle: float
    strings: np.ndarray
    coefficients: Curve

    def counts(self) -> Counts:
        """Count the rotations and the samples exactly, in one pass over the stages."""
        large = samples = 0
        squares = infidelity = 0.0
        for stages in self._stages():
            weights = np.abs(stages.small).sum(axis=1)
            draws = self._draws(weights)
            large, samples = large + int(np.count_nonzero(stages.large)), samples + int(draws.sum())
            shares = 1 / np.maximum(draws, 1)
            squares += weights**2 @ shares
            infidelity += np.maximum(weights**2 - np.vecdot(stages.small, stages.small), 0.0) @ shares
        return Counts(large + samples, samples, float(squares), float(infidelity))

    def schedule(self, seed: int, shot: int, chunk: int) -> Iterator[Rotations]:
        """One shot's rotations, at most `chunk` at a time. They depend on the `seed` and the `shot` alone."""
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(shot,)))
        for stages in self._stages():
            large, drawn = _in_order(stages.large), self._drawn(stages.small, generator)
            rows, columns, angles = (np.concatenate(pair) for pair in zip(large, drawn, strict=True))
            is_drawn = np.arange(len(rows)) >= len(large[0])
            order = np.argsort(2 * rows + (is_drawn ^ rows % STAGES), kind="stable")
            whole = stages.times[rows[order]], self.strings[columns[order]], angles[order]
            for start in range(0, len(order), chunk):
                yield Rotations(*(array[start : start + chunk] for array in whole))

    def _stages(self) -> Iterator[_Stages]:
        steps = self.mesh.steps if len(self.strings) else 0
        block = max(1, _BLOCK // (STAGES * len(self.strings) + 1))
        for first in range(0, steps, block):
            times, lengths = self.mesh.stages(ORDER, first, min(first + block, steps))
            angles = self.coefficients(times) * lengths[..., None]
            # Both stages must split the strings alike, or the second would not undo the first's leading error.
            small = angles * (np.abs(angles).max(axis=1, keepdims=True) <= self.angle)
            yield _Stages(times.ravel(), (angles - small).reshape(times.size, -1), small.reshape(times.size, -1))

    def _draws(self, weights: np.ndarray) -> np.ndarray:
        """Count the samples that replace small rotations whose angles sum to each of the `weights`."""
        return np.maximum(np.ceil(weights / (self.angle or np.inf)), weights > 0).astype(np.int64)

    def _drawn(self, small: np.ndarray, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The samples' stages, columns and angles."""
        sizes = np.abs(small)
        weights, running = sizes.sum(axis=1), np.cumsum(sizes, axis=1)
        draws = self._draws(weights)
        rows = np.repeat(np.arange(len(small)), draws)
        # Each stage's running shares, raised by twice its index, make one ascending table for all stages.
        table = running / np.where(weights > 0, running[:, -1], 1.0)[:, None] + 2.0 * np.arange(len(small))[:, None]
        keys = np.minimum(2.0 * rows + generator.random(len(rows)), np.nextafter(2.0 * rows + 1, 0))
        places = np.searchsorted(table.ravel(), keys, side="right")
        angles = np.copysign((weights / np.maximum(draws, 1))[rows], small.ravel()[places])
        return rows, places - rows * small.shape[1], angles


def _in_order(large: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The large rotations' stages, columns and angles. Every second stage runs backward."""
    acting = large != 0
    acting[1::STAGES] = acting[1::STAGES, ::-1]
    rows, places = np.nonzero(acting)
    columns = np.where(rows % STAGES, large.shape[1] - 1 - places, places)
    return rows, columns, large[rows, columns]
