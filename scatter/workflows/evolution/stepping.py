"""The exact evolution of a collision's electrons, in steps, by the route that is cheapest."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from scatter.electronic.determinants.block import Block, Operator, Pool
from scatter.electronic.determinants.effort import BlockSize
from scatter.electronic.states.sector import Sector
from scatter.numerics import timings
from scatter.numerics.curve import DEGREE, Curve
from scatter.numerics.progress import Progress
from scatter.propagation.adams import WORK_VECTORS
from scatter.propagation.effort import Flight
from scatter.propagation.matrix_free import propagate_matrix_free
from scatter.propagation.propagate import MAX_DENSE, propagate_dense, reachable_basis
from scatter.workflows.machine import cores

#: An integral whose whole effect is below this share of the error breaks no symmetry, and such a part of the state is
#: left out.
_NEGLIGIBLE = 0.01
#: Whatever the error, an integral that can move an amplitude by this much is kept.
_ALWAYS_KEPT = 1e-8
#: Dense matrices are held this many times over while a panel's series is built, and may take this much memory.
_DENSE_COPIES, _MAX_DENSE_BYTES = 3, 1e9
_USUAL_PANELS = 20

Route = Literal["matrix-free", "dense", "magnus"]


@dataclass(frozen=True)
class Effort:
    """What an evolution by that `route` takes on one core: its `seconds`, and its `bytes` besides the integrals."""

    route: Route
    seconds: float
    bytes: float


def evolve_in_steps(
    sector: Sector, integrals: Curve, state: np.ndarray, times: np.ndarray, error: float, progress: Progress | None
) -> np.ndarray:
    """The states over determinants at the ascending `times`, each within about `error`.

    Each block of symmetry that the state touches evolves by its cheapest route.
    """
    parts = symmetry_parts(sector, integrals, state, error)
    states = np.zeros((len(times), sector.dimension), dtype=complex)
    for index, (block, part) in enumerate(parts):
        report = None if progress is None else partial(_report_share, progress, index, len(parts))
        # The parts are orthogonal, so their errors add in squares.
        evolved = _evolve_block(sector, block, integrals, part, times, error / np.sqrt(len(parts)), report)
        for whole, own in zip(states, evolved, strict=True):
            whole[block.places] += own
    return states


def symmetry_parts(sector: Sector, integrals: Curve, state: np.ndarray, error: float) -> list[tuple[Block, np.ndarray]]:
    """The state's parts in the blocks that the integrals do not mix, as far as a result within `error` can tell."""
    effects = np.zeros(integrals.components)
    for panel, width in enumerate(integrals.widths):
        for term in integrals.panel(panel).series[0]:
            effects += width * np.abs(term)
    return sector.parts(state, effects > min(_NEGLIGIBLE * error, _ALWAYS_KEPT), _NEGLIGIBLE * error)


@contextmanager
def operators_of(block: Block) -> Iterator[Callable[[np.ndarray], Operator]]:
    """What makes the block's operator from packed integrals. Its products use every core if they are long enough."""
    if _size_of(block).product_seconds < timings.THREADED_PRODUCT or cores() == 1:
        yield block.operator
    else:
        # Idle threads of BLAS would spin on the cores that the products need.
        with threadpool_limits(1), Pool(cores()) as pool:
            yield partial(block.operator, pool=pool)


def _size_of(block: Block) -> BlockSize:
    return BlockSize(block.layout.norb, block.nelec, mirror=any(block.symmetry.parities))


def _report_share(progress: Progress, index: int, count: int, fraction: float) -> None:
    progress((index + fraction) / count)


def _evolve_block(
    sector: Sector,
    block: Block,
    integrals: Curve,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    progress: Progress | None,
) -> np.ndarray:
    start, stop = integrals.edges[[0, -1]].tolist()
    flight = Flight((stop - start) * np.ptp(block.diagonal(integrals(start))), len(integrals.widths), error)
    route = _cheapest(_size_of(block), flight).route
    if route != "matrix-free":
        hamiltonian, reduced = block.matrix.with_coefficients(integrals), block.basis.T @ state
        # Total spin shrinks the matrices further, which repays finding it only if they are to be diagonalised.
        basis = reachable_basis(hamiltonian, reduced, error) if route == "magnus" else None
        return (block.basis @ propagate_dense(hamiltonian, basis, reduced, times, error, progress).T).T

    whole = np.zeros(sector.dimension, dtype=complex)
    whole[block.places] = state / np.linalg.norm(state)
    with operators_of(block) as operator:
        return propagate_matrix_free(operator, integrals, sector.density(whole), state, times, error, progress)


def _cheapest(size: BlockSize, flight: Flight) -> Effort:
    step = timings.SERIES_COMPONENT * size.integrals + size.set_up_seconds + 2 * size.product_seconds
    held = size.table_bytes + 16 * WORK_VECTORS * size.amplitudes
    efforts = [Effort("matrix-free", flight.matrix_free_seconds(size.amplitudes, step), held)]
    matrices = 8 * _DENSE_COPIES * (DEGREE + 1) * size.dimension**2
    if matrices <= _MAX_DENSE_BYTES:
        efforts.append(Effort("dense", flight.dense_seconds(size.dimension), matrices))
    if size.dimension <= MAX_DENSE:
        efforts.append(Effort("magnus", flight.magnus_seconds(size.dimension), _DENSE_COPIES * matrices))
    return min(efforts, key=lambda effort: effort.seconds)


def stepping_effort(size: BlockSize, duration: float, spectral_range: float, error: float, outputs: int = 1) -> Effort:
    """Estimate what `evolve_in_steps` takes, from counts alone.

    Args:
        size: The orbitals and electrons, and whether the collision has a mirror plane.
        duration: The length of the flight, in atomic units.
        spectral_range: The highest determinant's energy less the lowest one's, in hartree. See `range_from_orbitals`.
        error: The distance by which each state may be off.
        outputs: At how many times the state is kept.

    Returns:
        The cheapest route, with its time on one core and its memory.
    """
    effort = _cheapest(size, Flight(duration * spectral_range, _USUAL_PANELS, error))
    return replace(effort, bytes=effort.bytes + 16 * outputs * (size.determinants + size.amplitudes))


def range_from_orbitals(energies: np.ndarray, nelec: tuple[int, int]) -> float:
    """About the range of the determinants' energies, from both fragments' active orbital `energies`, in hartree."""
    ascending = np.sort(energies)
    return float(sum(ascending[len(ascending) - count :].sum() - ascending[:count].sum() for count in nelec))
