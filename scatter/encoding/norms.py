"""A collision's norms and sizes in every frame, from its integrals a few intervals at a time.

They equal those that `costs.measure` finds from the Pauli strings, and their upper bounds have the same proofs.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from scatter.costs.measurement import FrameSizes, Sizes, rate_sizes
from scatter.encoding.families import families
from scatter.encoding.family_sums import LARGEST, LARGEST_GROUP, LETTERS, ROUND_OFF, SUM, family_sums
from scatter.encoding.isolated import FrameParts
from scatter.hamiltonians.norms.curve_norm import Roughness
from scatter.hamiltonians.norms.kinds import rates_under
from scatter.hamiltonians.norms.profile import MAX_POINTS, Profile, linear_grid, rough_l1
from scatter.numerics.curve import DEGREE, Curve, derivative_peaks, reverse
from scatter.numerics.parallel import thread_map
from scatter.recipes.schema import FRAMES

#: The norm behind each model's rate.
MODELS = {"lcu": SUM, "lcu-max": LARGEST, "sparse": LARGEST_GROUP}
_NORMS = slice(len(MODELS))
_TERMS = DEGREE + 1
# The frames before the diagonal one subtract integrals. It is the lab frame without its first group, the Z-only
# strings.
_DIAGONAL = FRAMES.index("diagonal")
#: |T_k''| on [-1, 1] is at most this.
CURVATURES = derivative_peaks(_TERMS, 2)
_MAX_CELLS = 2000
_FAMILIES_A_TASK = 100_000
Count = TypeVar("Count", int, np.ndarray)


@dataclass(frozen=True, eq=False)
class _Reduced:
    """What is kept of some consecutive intervals.

    Attributes:
        points: How many evenly spaced times each interval has, with both of its ends.
        times: Those times, for one interval after another.
        values: The norms at those times: shape (frames, norms, times).
        slack: How far the norms rise above their chords: shape (frames, norms, intervals).
        sizes: The norms of the series' terms: shape (frames, norms, intervals, terms).
        one_electron: The series of the amplitudes of t and D: shape (intervals, terms, amplitudes).
    """

    points: np.ndarray
    times: np.ndarray
    values: np.ndarray
    slack: np.ndarray
    sizes: np.ndarray
    one_electron: np.ndarray

    def mirrored(self, duration: float, signs: np.ndarray) -> _Reduced:
        """Return these intervals' mirror image, which lies as far from the path's end as they do from its start."""
        series = reverse(self.one_electron[::-1]) * signs[: self.one_electron.shape[2]]
        norms = self.values[..., ::-1], self.slack[..., ::-1], self.sizes[:, :, ::-1]
        return _Reduced(self.points[::-1], duration - self.times[::-1], *norms, series)


class NormTally:
    """Takes a path's intervals in any order, and keeps a few numbers for each time and one flag for each family.

    Each norm's integral is found, and bounded from above, to about the relative `tolerance`. If the path's second
    half is its first reversed, with the signs `mirror` on the integrals, that half's intervals are passed over.
    """

    def __init__(
        self, parts: FrameParts, duration: float, tolerance: float, mirror: np.ndarray | None, threads: int = 1
    ) -> None:
        self._mirror = mirror
        self._parts, self._duration, self._tolerance, self._threads = parts, duration, tolerance, threads
        self._families = families(parts.layout)
        table = self._families.table
        # For each piece, what the interaction frame and then the Coulomb frame take away.
        self._subtracted = [self._families.amplitudes(np.array([static, parts.coulomb])) for static in parts.static]
        self._active = np.zeros((len(table), _DIAGONAL), dtype=bool)
        group_ends = np.flatnonzero(table["flips"]) + 1
        cuts = np.unique(group_ends[np.searchsorted(group_ends, np.arange(0, len(table), _FAMILIES_A_TASK))])
        # The first task is the Z-only strings.
        self._tasks = [slice(*ends) for ends in pairwise([0, *cuts.tolist(), len(table)])]
        self._integrals_so_far = np.zeros((len(FRAMES), len(MODELS), 1))
        self._inverse_distance_peak = self._diagonal_peak = 0.0
        self._runs: list[_Reduced] = []

    def add(self, integrals: Curve, inverse_distance: Curve) -> None:
        """Take in consecutive intervals of the integrals and of 1/R, with no switch among them."""
        if self._mirror is not None:
            count = int((integrals.edges[:-1] + integrals.edges[1:] < self._duration).sum())
            if not count:
                return
            integrals, inverse_distance = integrals.intervals(0, count), inverse_distance.intervals(0, count)
        amplitudes = self._families.amplitudes(integrals.series)
        subtracted = self._subtracted[self._parts.piece(integrals.edges[:1])[0]]
        strengths = np.zeros((len(amplitudes), 2, _TERMS))
        strengths[:, 0, 0], strengths[:, 1] = 1.0, inverse_distance.series[..., 0]
        sizes, skipped = self._term_sizes(amplitudes, subtracted, strengths)
        self._diagonal_peak = max(self._diagonal_peak, (sizes[0, SUM] - sizes[_DIAGONAL, SUM]).sum(axis=-1).max())
        cells = self._cells(sizes, integrals.widths)
        # A norm is convex, so it rises above its chord by no more than the curve strays from its own.
        slack = sizes @ CURVATURES / (2 * cells**2) + skipped[:, None]
        bounds = np.append(0, np.cumsum(cells + 1))
        owner = np.repeat(np.arange(len(cells)), cells + 1)
        fraction = (np.arange(bounds[-1]) - bounds[owner]) / cells[owner]
        times = np.maximum.accumulate(integrals.edges[owner] * (1 - fraction) + integrals.edges[owner + 1] * fraction)
        values = self._sums(amplitudes, subtracted, strengths, 2 * fraction - 1, bounds)[0]
        one_electron = amplitudes[:, : self._parts.layout.eri.start].swapaxes(1, 2).copy()
        self._runs.append(_Reduced(cells + 1, times, values, slack, sizes, one_electron))
        self._inverse_distance_peak = max(self._inverse_distance_peak, inverse_distance.peaks()[0])

    def _cells(self, sizes: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """Into how many even cells each interval is cut, for the norm and frame that need most.

        Half of the error allowed goes by the interval's own height, and half by the path's mean as known so far.
        """
        heights = np.maximum(sizes[..., 0], sizes.max(axis=-1) / 2)
        self._integrals_so_far += (heights @ widths)[..., None]
        allowed = self._tolerance * (heights + self._integrals_so_far / self._duration) / 2 + ROUND_OFF
        # Even a straight coefficient makes a corner where it crosses zero.
        bends = (sizes @ CURVATURES + sizes[..., 1]) / 2
        return np.clip(np.ceil(np.sqrt(bends / allowed).max(axis=(0, 1))), 1, _MAX_CELLS).astype(np.int64)

    def _term_sizes(
        self, amplitudes: np.ndarray, subtracted: np.ndarray, strengths: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The norms of each Chebyshev coefficient (frames, norms, intervals, terms), and what was skipped."""
        bounds = _TERMS * np.arange(len(amplitudes) + 1)
        sizes, skipped = self._sums(amplitudes, subtracted, strengths, np.zeros(0), bounds)
        return sizes[:, _NORMS].reshape(len(FRAMES), len(MODELS), -1, _TERMS), skipped

    def _sums(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`family_sums` over all the families, with the diagonal frame added."""
        table = self._families.table
        found = thread_map(
            lambda rows: family_sums(table[rows], self._active[rows], *arguments), self._tasks, self._threads
        )
        norms, skipped = map(np.array, zip(*found, strict=True))
        norms, skipped = (np.concatenate([each, each[:, :1]], axis=1) for each in (norms, skipped))
        norms[0, _DIAGONAL] = skipped[0, _DIAGONAL] = 0.0
        total = norms.sum(axis=0)
        total[:, [LARGEST, LARGEST_GROUP]] = norms[:, :, [LARGEST, LARGEST_GROUP]].max(axis=0)
        return total, skipped.sum(axis=0)

    def finish(self) -> PathNorms:
        """The norms, once every interval has been added."""
        runs = sorted(self._runs, key=lambda run: run.times[0])
        if self._mirror is not None:
            runs += [run.mirrored(self._duration, self._mirror) for run in reversed(runs)]
        points, times = np.concatenate([run.points for run in runs]), np.concatenate([run.times for run in runs])
        edges = np.append(times[np.cumsum(points) - points], times[-1])
        values = np.concatenate([run.values for run in runs], axis=-1)
        slack = np.repeat(np.concatenate([run.slack for run in runs], axis=-1), points, axis=-1)
        sizes, jumps = np.concatenate([run.sizes for run in runs], axis=2), self._jumps(edges)

        table, frames = self._families.table, {}
        flipping = self._active[:, 0].copy()
        flipping[self._tasks[0]] = False
        actives, frame_sizes = (*self._active.T, flipping), (None, *self._frame_sizes(), self._diagonal_sizes())
        for index, (name, active, held) in enumerate(zip(FRAMES, actives, frame_sizes, strict=True)):
            frames[name] = FrameNorms(
                qubits=self._parts.layout.qubits,
                profiles={key: Profile(times, values[index, row], slack[index, row]) for key, row in MODELS.items()},
                roughness={key: Roughness(edges, sizes[index, row], jumps[index, row]) for key, row in MODELS.items()},
                weighted_letters=values[index, LETTERS],
                points=points,
                strings=int(table["strings"].sum(where=active, dtype=np.int64)),
                letters=int(table["letters"].sum(where=active, dtype=np.int64)),
                heaviest=int(table["heaviest"].max(where=active, initial=0)),
                flip_groups=_flip_groups(table["flips"], active),
                frame=held,
                tolerance=self._tolerance,
                active=active,
            )
        return PathNorms(frames, Curve(edges, np.concatenate([run.one_electron for run in runs])))

    def _jumps(self, edges: np.ndarray) -> np.ndarray:
        """The norms of V's jump at each inner edge. The integrals are continuous, but H0 jumps at a switch."""
        jumps = np.zeros((len(FRAMES), len(MODELS), len(edges) - 2))
        table, magnitudes = self._families.table, self._families.magnitudes
        for time, (before, after) in zip(self._parts.switches, pairwise(self._subtracted), strict=True):
            sizes = magnitudes(after[:, 0] - before[:, 0])
            groups = np.add.reduceat(sizes * table["strings"], _group_starts(table["flips"]))
            largest_group = (groups / table["flips"][table["flips"] > 0]).max()
            jumps[1:_DIAGONAL, :, np.searchsorted(edges, time) - 1] = groups.sum(), sizes.max(), largest_group
        return jumps

    def _frame_sizes(self) -> tuple[FrameSizes, FrameSizes]:
        """Return the sizes of H0 in the interaction frame and in the Coulomb frame."""
        parts, table, magnitudes = self._parts, self._families.table, self._families.magnitudes
        static = max(float(magnitudes(piece[:, 0]) @ table["strings"]) for piece in self._subtracted)
        coulomb = magnitudes(self._subtracted[0][:, 1])
        peak = static + self._inverse_distance_peak * float(coulomb @ table["strings"])
        strings, letters = (int(table[count][coulomb != 0].sum()) for count in ("strings", "letters"))
        shared = tuple(size for size in parts.registers if size), not parts.layout.two_body, len(parts.switches)
        return (
            FrameSizes(*shared, 0, 0, static * self._duration),
            FrameSizes(*shared, strings, _cnot_counts(letters, strings), peak * self._duration),
        )

    def _diagonal_sizes(self) -> FrameSizes:
        """Return the sizes of H0 in the diagonal frame."""
        rows = self._tasks[0]
        held = self._families.table[rows][self._active[rows, 0]]
        strings, letters = int(held["strings"].sum()), int(held["letters"].sum())
        return FrameSizes(
            (), False, 0, strings, _cnot_counts(letters, strings), float(self._diagonal_peak * self._duration)
        )


@dataclass(frozen=True, eq=False)
class FrameNorms:
    """One frame's V(t), reduced: each model's norm in time and its roughness, and counts of the active strings.

    `weighted_letters` is Σ_l (letters of P_l) |α_l| at the profiles' times, of which each interval has `points`.
    `active` flags the families of strings whose coefficient is not zero throughout.
    """

    qubits: int
    profiles: dict[str, Profile]
    roughness: dict[str, Roughness]
    weighted_letters: np.ndarray
    points: np.ndarray
    strings: int
    letters: int
    heaviest: int
    flip_groups: int
    frame: FrameSizes | None
    tolerance: float
    active: np.ndarray

    @property
    def profile(self) -> Profile:
        """λ(t) = Σ_l |α_l(t)|."""
        return self.profiles["lcu"]

    def ceiling(self, model: str) -> Profile:
        """A Λ(t) that the model's norm never exceeds.

        Where V dies away, a Λ that hugs the norm makes V/Λ vary fast. So it keeps all the slack that the
        tolerance allows, as a Hamiltonian's own ceiling does, though the grid here may be finer.
        """
        profile, roughness = self.profiles[model], self.roughness[model]
        sizes = Curve(roughness.edges, roughness.sizes[..., None])
        coarse = linear_grid(sizes, self.tolerance * rough_l1(sizes) + ROUND_OFF, MAX_POINTS, kinks=True)
        allowed = np.minimum(coarse.slack[coarse.x == -1], self.tolerance * profile.values.max())
        return Profile(profile.times, profile.values + np.maximum(profile.slack, np.repeat(allowed, self.points)))

    def sizes(self, models: tuple[str, ...] = tuple(MODELS)) -> Sizes:
        """What the costs in those `models` depend on. The sparse model's are bounded from the strings."""
        times, total = self.profile.times, self.profile.values
        factors = {"lcu": 1, "lcu-max": self.strings, "sparse": self.flip_groups}
        frame_variation = 0.0 if self.frame is None else 2 * self.frame.radians
        rates = {
            model: rate_sizes(rates_under(self.ceiling(model), self.roughness[model], factors[model], frame_variation))
            for model in models
        }
        cnot_counts = _cnot_counts(self.weighted_letters, total)
        return Sizes(
            self.qubits,
            float(times[-1]),
            self.flip_groups,
            False,
            rates,
            strings=self.strings,
            letters=self.letters,
            heaviest=self.heaviest,
            cnots=Profile(times, cnot_counts).l1 / (self.profile.l1 or 1.0),
            uniform_cnots=Profile(times, cnot_counts / np.where(total > 0, total, 1.0)).l1 / float(times[-1]),
            frame=self.frame,
            families=int(self.active.sum()),
        )


@dataclass(frozen=True, eq=False)
class PathNorms:
    """The norms by the name of the frame, and the lab frame's amplitudes of t and D, which hold the largest strings."""

    frames: dict[str, FrameNorms]
    one_electron: Curve


def _cnot_counts(letters: Count, strings: Count) -> Count:
    """Count the CNOTs of rotations about Pauli strings. A string of w letters takes w - 1 on each side."""
    return 2 * (letters - strings)


def _group_starts(flips: np.ndarray) -> np.ndarray:
    return np.append(0, np.flatnonzero(flips[:-1]) + 1)


def _flip_groups(flips: np.ndarray, active: np.ndarray) -> int:
    """How many different sets of qubits the active strings flip."""
    return int(flips[flips > 0].sum(where=np.logical_or.reduceat(active, _group_starts(flips)), dtype=np.int64))
