"""All that a collision's costs depend on, in each frame, from its norms and with no strings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scatter.costs.measurement import BlockEncoding, DerivativeBounds, FragmentSizes, Sizes
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.pair import PairStates
from scatter.encoding.norms import MODELS, PathNorms


def collision_sizes(
    norms: PathNorms,
    frame: str,
    layout: Layout,
    nelec: tuple[int, int],
    models: tuple[str, ...] = tuple(MODELS),
    reductions: Mapping[str, tuple[BlockEncoding, ...]] | None = None,
    with_whole: bool = True,
) -> Sizes:
    """The sizes in one frame.

    Args:
        norms: The norms along the path.
        frame: The name of the frame.
        layout: How the integrals are packed.
        nelec: The pair's electrons of each spin.
        models: The models to measure, which include "lcu".
        reductions: Each frame's shifted and factorised block encodings.
        with_whole: Whether to add the sizes of the whole H, which only the methods on a window need.
    """
    found = norms.frames[frame]
    bounds = DerivativeBounds(found.profile.upper(), found.roughness["lcu"], _frame_sizes(norms, frame))
    sizes = replace(found.sizes(models), majoranas=4 if layout.two_body else 2, course=bounds)
    sizes = replace(sizes, reductions=reductions[frame] if reductions else ())
    if sizes.frame is None:
        return sizes
    whole = collision_sizes(norms, "lab", layout, nelec, ("lcu",), reductions) if with_whole else None
    return replace(sizes, frame=replace(sizes.frame, electrons=nelec), whole=whole)


def fragment_sizes(states: PairStates) -> FragmentSizes:
    """Return what the price of preparing and reading a pair's states depends on."""
    fragments = states.system.fragments
    spins = [fragment.species.spin for fragment in fragments]
    products = 1 if states.spin == sum(spins) else min(spins) + 1
    return FragmentSizes(tuple(fragment.norb for fragment in fragments), states.sector.nelec, products)


def _frame_sizes(norms: PathNorms, frame: str) -> np.ndarray | None:
    """Bounds on the 1-norms of H0's Chebyshev coefficients. What varies in H0 is the difference of two frames' V."""
    found = norms.frames[frame]
    if found.frame is None:
        return None
    own, lab, interaction = (norms.frames[name].roughness["lcu"].sizes for name in (frame, "lab", "interaction"))
    if not found.frame.registers:
        return np.maximum(lab - own, 0.0)
    sizes = (interaction + own) * bool(found.frame.diagonal_strings)
    sizes[:, 0] = found.frame.radians / found.profile.times[-1]
    return sizes
