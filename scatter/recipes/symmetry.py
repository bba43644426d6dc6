"""The symmetry of a geometry, and its restoration where a file's rounding has broken it.

Rounding splits degenerate levels, and lets the mean field of a radical fall into a solution of lower symmetry. The
results would then depend on the last digits of the file, and on how the molecule lies in it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

#: No atom is moved further than this, in bohr (0.0015 Å). That covers the three decimals of a PDB file.
SNAP_DISTANCE = 2.835e-3
#: A geometry within this of its symmetry, in bohr, splits no level noticeably, and keeps every digit.
EXACT = 1e-8


def symmetric_orders(charges: Sequence[int], positions: np.ndarray, tolerance: float) -> list[np.ndarray]:
    """List the permutations of like nuclei that keep every distance to within `tolerance`, the best first.

    Each stands for a rotation or reflection that takes nucleus i to the place of nucleus `order[i]`.
    """
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)

    def completed(possible: np.ndarray) -> Iterator[np.ndarray]:
        counts = possible.sum(axis=1)
        if counts.min() and counts.max() == 1:
            yield possible.argmax(axis=1)
        elif counts.min():
            atom = counts.argmax()
            for image in np.flatnonzero(possible[atom]):
                yield from completed(possible & (np.abs(distances[atom, :, None] - distances[image]) < tolerance))

    def misfit(order: np.ndarray) -> float:
        return float(np.abs(distances[np.ix_(order, order)] - distances).max())

    ranked = np.sort(distances, axis=1)
    alike = np.equal.outer(charges, charges) & (np.abs(ranked[:, None] - ranked).max(axis=2) < tolerance)
    return sorted((order for order in completed(alike) if misfit(order) < tolerance), key=misfit)


def snapped(charges: Sequence[int], positions: np.ndarray) -> np.ndarray:
    """Return the most symmetric geometry within `SNAP_DISTANCE` of `positions` (atoms, 3), lying as they do.

    Isotopes count as alike, since the electrons see only the `charges`. Exact `positions` are returned as they are.
    """
    centre = positions.mean(axis=0)
    given = positions - centre

    def is_near(shape: np.ndarray) -> bool:
        return largest_move(shape, given) <= SNAP_DISTANCE

    axes = np.linalg.svd(given)[2]
    # The molecule is put on a line if it is near one, and otherwise in a plane.
    rank = next(rank for rank in (1, 2, 3) if is_near(given @ axes[:rank].T @ axes[:rank]))
    flat = best = given @ axes[:rank].T @ axes[:rank]
    kept: list[np.ndarray] = []
    # A distance and its image involve four atoms, each of which may be out of place.
    for order in symmetric_orders(charges, flat, 4 * SNAP_DISTANCE):
        if is_near(trial := _laid_on(_averaged_shape(flat, [*kept, order], rank), given)):
            best, kept = trial, [*kept, order]
    if largest_move(best, given) < EXACT:
        return positions
    upright = _laid_on(best, _mirrored_in_axes(charges, given))
    return centre + (upright if is_near(upright) else best)


def largest_move(first: np.ndarray, second: np.ndarray) -> float:
    """Return the largest distance between an atom's places in two geometries."""
    return float(np.linalg.norm(first - second, axis=1).max())


def _averaged_shape(centred: np.ndarray, orders: list[np.ndarray], rank: int) -> np.ndarray:
    """Return a geometry of `rank` dimensions, in any orientation, that has exactly the symmetries in `orders`.

    The products r_i·r_j are averaged over the pairs that the symmetries exchange. Each eigenspace of that matrix is
    then symmetric, and the largest eigenvectors are the coordinates.
    """
    count = len(centred)
    images = np.array([(count * order[:, None] + order).ravel() for order in orders])
    # Each pair takes the least index among its images, until a whole class of pairs shares one.
    least = np.arange(count**2)
    while ((lower := least[images].min(axis=0)) < least).any():
        least = np.minimum(least, lower)
    classes = np.unique(least, return_inverse=True)[1]
    products = np.bincount(classes, (centred @ centred.T).ravel()) / np.bincount(classes)
    values, vectors = np.linalg.eigh(products[classes].reshape(count, count))
    return np.pad(vectors[:, -rank:] * np.sqrt(values[-rank:].clip(0)), ((0, 0), (0, 3 - rank)))


def _laid_on(shape: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Rotate or reflect a centred `shape` so that it lies closest to the `target`."""
    left, _, right = np.linalg.svd(shape.T @ target)
    return shape @ left @ right


def _mirrored_in_axes(charges: Sequence[int], centred: np.ndarray) -> np.ndarray:
    """Make exact each of the planes x = 0, y = 0 and z = 0 that nearly mirrors the geometry.

    A molecule that was meant to lie along the axes then does so, which halves the work of a collision in that plane.
    """
    for signs in 1 - 2 * np.eye(3):
        gaps = np.linalg.norm(centred[:, None] - centred * signs, axis=2)
        gaps[np.not_equal.outer(charges, charges)] = np.inf
        if gaps.min(axis=1).max() < 2 * SNAP_DISTANCE:
            centred = (centred + centred[gaps.argmin(axis=1)] * signs) / 2
    return centred
