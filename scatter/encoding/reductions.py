"""The shifted and the factorised block encodings along a path, measured one time at a time.

An oracle holds a table for each knot, and mixes the tables of two knots between them. Among the pair's states
each knot is H at that time, so nothing needs to vary smoothly but H itself. A knot is factorised on its own, and takes
the shift that is linear between the times sampled here, for which the norm's ceiling is a bound.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from scatter.costs.measurement import BlockEncoding, Factors
from scatter.electronic.integrals.layout import Layout
from scatter.encoding.factorisation import factorise
from scatter.encoding.families import families
from scatter.encoding.family_sums import ROUND_OFF
from scatter.encoding.frames import taken_away
from scatter.encoding.norms import CURVATURES, PathNorms
from scatter.encoding.path import PathIntegrals
from scatter.encoding.shift import shifted
from scatter.hamiltonians.norms.profile import Profile

#: The values of ∫‖H - what is kept of it‖ dt for which a factorisation is measured.
TRUNCATIONS = (1e-3, 1e-6, 0.0)
# Into how many cells an interval is cut, by the most orbitals. The work of one time grows as their sixth power.
_CELLS = ((20, 4), (40, 2), (np.inf, 1))
# A factorisation's norm and shape are not convex in the integrals. Between samples they are allowed this much more.
_MARGIN = 1.02


@dataclass(frozen=True, eq=False)
class _Sample:
    """One time's shifted norm in each frame, and for each truncation its factorised norm, rank, vectors and widest."""

    shifted: dict[str, float]
    factorised: np.ndarray


def cells_per_interval(layout: Layout) -> int:
    """How many times each interval is sampled."""
    return next(cells for most, cells in _CELLS if layout.norb <= most)


def reductions(
    path: PathIntegrals, norms: PathNorms, electrons: int, integrals: Callable[[float], np.ndarray]
) -> dict[str, tuple[BlockEncoding, ...]]:
    """For each frame, the block encodings of its V that hold among the states of so many `electrons`.

    Args:
        path: The integrals along the trajectory, with the frames' H0.
        norms: The norms of that path.
        electrons: The number of electrons in the path's orbitals.
        integrals: The packed integrals at a time.

    Returns:
        The shifted Pauli strings in every frame, and in the lab frame a factorisation for each of `TRUNCATIONS`.
    """
    edges, cells = path.integrals.edges, cells_per_interval(path.layout)
    times = np.linspace(edges[:-1], edges[1:], cells + 1, axis=1)
    table = families(path.layout).table
    # A table has room for the families of V itself, and for those that a shift adds.
    active = {frame: own.active.copy() for frame, own in norms.frames.items()}
    # The way out may be the way in reversed.
    computed = len(times) if path.mirror is None else (len(times) + 1) // 2
    samples = list(_samples(path, times[:computed], electrons, integrals, active))
    samples += [interval[::-1] for interval in reversed(samples[: len(times) - computed])]

    found: dict[str, tuple[BlockEncoding, ...]] = {}
    for frame, own in norms.frames.items():
        values = np.array([[sample.shifted[frame] for sample in interval] for interval in samples])
        # With the shift linear between samples, the norm rises above its chord only as far as V strays from its own.
        slack = own.roughness["lcu"].sizes @ CURVATURES / (2 * cells**2)
        strings = int(table["strings"].sum(where=active[frame], dtype=np.int64))
        ceiling = Profile(times.ravel(), (values + slack[:, None]).ravel())
        found[frame] = (BlockEncoding("shifted", ceiling, strings, families=int(active[frame].sum())),)
    shapes = np.array([[sample.factorised for sample in interval] for interval in samples])
    # A factor's median eigenvalue is shifted to zero.
    norb, pairs = path.layout.norb, path.layout.npair * path.layout.two_body
    most = pairs, pairs * (norb - 1), norb - 1
    for index, truncation in enumerate(TRUNCATIONS):
        values, counts = shapes[:, :, index, 0], shapes[:, :, index, 1:].max(axis=(0, 1))
        heights = _MARGIN * np.maximum(values[:, :-1], values[:, 1:])
        ceiling = Profile(np.repeat(times, 2, axis=1)[:, 1:-1].ravel(), np.repeat(heights.ravel(), 2))
        factors = Factors(norb, *map(int, np.minimum(np.ceil(_MARGIN * counts), most)))
        found["lab"] += (BlockEncoding("factorised", ceiling, factors=factors, truncation=truncation),)
    return found


def _samples(
    path: PathIntegrals,
    times: np.ndarray,
    electrons: int,
    integrals: Callable[[float], np.ndarray],
    active: dict[str, np.ndarray],
) -> Iterator[list[_Sample]]:
    """Yield the samples of each interval, whose `times` are a row. Mark each frame's families in `active`."""
    layout, duration, listed = path.layout, path.integrals.edges[-1], families(path.layout)
    z_only = slice(int(np.argmax(listed.table["flips"] > 0)) + 1)

    def samples_at(times: list[float], piece: int) -> list[_Sample]:
        whole, norms = np.array([integrals(time) for time in times]), {}
        inverse_distances = path.inverse_distance(np.array(times))
        for frame, marks in active.items():
            static, coulomb = taken_away(path, frame)
            rest = shifted(layout, whole - static[piece] - inverse_distances * coulomb, electrons, frame != "diagonal")
            sizes = listed.magnitudes(listed.amplitudes(rest))
            if frame == "diagonal":
                sizes[z_only] = 0.0
            marks |= (sizes >= ROUND_OFF).any(axis=1)
            norms[frame] = listed.table["strings"] @ sizes
        shapes = (_shapes(layout, each, electrons, duration) for each in whole)
        return [_Sample({frame: norms[frame][index] for frame in norms}, own) for index, own in enumerate(shapes)]

    interval: list[_Sample] = []
    for row, piece in zip(times.tolist(), path.piece(times[:, 0]), strict=True):
        # Intervals share their ends, unless the frame switches there.
        shared = [] if row[0] in path.switches else interval[-1:]
        interval = [*shared, *samples_at(row[len(shared) :], piece)]
        yield interval


def _shapes(layout: Layout, integrals: np.ndarray, electrons: int, duration: float) -> np.ndarray:
    """Return one time's factorised norm, rank, vectors and widest factor, for each of the truncations."""
    factorisation, shapes = factorise(layout, integrals, electrons), []
    for truncation in TRUNCATIONS:
        kept = factorisation.kept(truncation / duration)
        widths = kept.sum(axis=1)
        shapes.append([factorisation.norm(kept), np.count_nonzero(widths), widths.sum(), widths.max(initial=0)])
    return np.array(shapes)
