"""The rotations and the sampling error for each choice of the hybrid's angle, found without listing its stages."""

from dataclasses import dataclass, replace

import numpy as np

from scatter.hamiltonians.frame import Frame
from scatter.methods.formulas.mesh import Mesh
from scatter.methods.hybrid.split import ORDER, STAGES
from scatter.numerics.curve import Curve

# The angles that are tried: this many to each halving, for so many halvings below the heaviest stage's weight.
_ANGLES_PER_HALVING, _HALVINGS = 32, 64
# A mesh is represented by about this many steps.
_TYPICAL_STEPS = 128


@dataclass(frozen=True, eq=False)
class AngleTally:
    """A shot's `rotations`, and the `noise` of its samples, for each of the `angles`, which ascend from 0."""

    angles: np.ndarray
    rotations: np.ndarray
    noise: np.ndarray

    def cheapest(self, noise: float) -> int:
        """The index of the angle with the fewest rotations, among those that stay within that `noise`."""
        return int(np.argmin(np.where(self.noise <= max(noise, 0.0), self.rotations, np.inf)))


def bounding_tally(repeats: np.ndarray, least: np.ndarray, most: np.ndarray, copies: int = 1) -> AngleTally:
    """Upper bounds for every angle τ. The noise is the sum of the squares of the samples' angles.

    A rotation by a counts min(1, a / τ), and adds at most τ a to the squares if a ≤ τ. Rounding a stage's samples up
    adds at most one.

    Args:
        repeats: How many stages there are of each kind.
        least: The least magnitude of each string's angle in each kind of stage: shape (kinds, strings).
        most: The greatest magnitudes, in the same shape.
        copies: How many strings each column stands for.
    """
    angles = _trial_angles(copies * most.sum(axis=1))
    weights = np.broadcast_to(copies * repeats[:, None], most.shape)

    def up_to_each_angle(sizes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        bins = np.ceil(_ANGLES_PER_HALVING * np.log2(np.maximum(sizes, angles[0]) / angles[0])).astype(np.int64)
        return np.cumsum(np.bincount(np.minimum(bins, len(angles) - 1).ravel(), amounts.ravel(), len(angles)))

    every, surely_small = weights.sum(), up_to_each_angle(most, weights)
    small_weight, doubtful = up_to_each_angle(most, weights * most), up_to_each_angle(least, weights) - surely_small
    rotations = np.minimum(np.maximum(every - surely_small, 0.0) + small_weight / angles + repeats.sum(), every)
    squares = angles * (small_weight + angles * np.maximum(doubtful, 0.0))
    return AngleTally(np.append(0.0, angles), np.append(every, rotations), np.append(0.0, squares))


def typical_stages(mesh: Mesh, coefficients: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Pick a few stages along a `mesh`. Return how many each stands for, and its |angles| (stages, strings)."""
    fewer = replace(mesh, counts=np.ceil(mesh.counts * min(1.0, _TYPICAL_STEPS / max(mesh.steps, 1))))
    repeats = np.repeat(mesh.counts / np.maximum(fewer.counts, 1), STAGES * fewer.counts.astype(np.int64))
    times, lengths = fewer.stages(ORDER, 0, fewer.steps)
    return repeats, np.abs(coefficients(times.ravel())) * (lengths.ravel() / repeats)[:, None]


def estimated_tally(mesh: Mesh, coefficients: Curve) -> AngleTally:
    """Estimate the counts for every angle from `typical_stages`. The noise is the infidelity of `split.Counts`."""
    repeats, sizes = typical_stages(mesh, coefficients)
    angles = _trial_angles(sizes.sum(axis=1))
    rotations, noise = np.zeros((2, len(angles)))
    for repeat, step in zip(
        repeats[::STAGES], np.reshape(sizes, (len(sizes) // STAGES, STAGES, sizes.shape[1])), strict=True
    ):
        order = np.argsort(larger := step.max(axis=0))
        small = np.searchsorted(larger[order], angles, side="right")
        running = np.zeros((2, STAGES, len(order) + 1))
        np.cumsum([step[:, order], step[:, order] ** 2], axis=2, out=running[..., 1:])
        weights, own_squares = running[..., small]
        draws = np.ceil(weights / angles)
        rotations += repeat * (len(order) - small + draws).sum(axis=0)
        noise += repeat * (np.maximum(weights**2 - own_squares, 0.0) / np.maximum(draws, 1)).sum(axis=0)
    return AngleTally(
        np.append(0.0, angles), np.append(repeats.sum() * sizes.shape[1], rotations), np.append(0.0, noise)
    )


def frame_cost(frame: Frame | None) -> float:
    """What a call of the frame counts for when the split is chosen: one rotation for each of its strings."""
    return 0.0 if frame is None else float(np.count_nonzero(frame.static.any(axis=0) | (frame.diagonal != 0)))


def _trial_angles(weights: np.ndarray) -> np.ndarray:
    """The angles to try, for stages of these `weights`."""
    return (weights.max(initial=0.0) or 1.0) * 2.0 ** (
        np.arange(-_ANGLES_PER_HALVING * _HALVINGS, 1) / _ANGLES_PER_HALVING
    )
