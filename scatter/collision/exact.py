"""The exact evolution of a collision's electrons, one block of symmetry at a time, and the work that it takes."""

from dataclasses import replace
from functools import partial

import numpy as np

from scatter.collision.blocks import BlockProblem, block_dimensions, symmetry_parts
from scatter.electronic.determinants.effort import BlockSize
from scatter.electronic.integrals.system import System
from scatter.electronic.states.pair import PairStates
from scatter.numerics import operations
from scatter.numerics.curve import Curve
from scatter.numerics.progress import Progress
from scatter.propagation.dispatch import LONG_STEPPING, Evolution, solve
from scatter.propagation.solvers import Effort, cheapest_solver

#: Below this relative speed, in atomic units (10 eV/u), an interval spans enough periods for an adiabatic subspace.
SLOW_SPEED = 0.02
#: If steps would take this much work, a switch-on transient as large as this is left out instead.
_HOPELESS_STEPPING, _LARGEST_TRANSIENT = 600 * operations.PER_SECOND, 0.05
#: The share of the tolerated error that so large a problem aims for. Its last digits would double the work.
_AIM = 0.01
#: The share of the recipe's error that a slow collision's switch-on transient may take.
TRANSIENT_SHARE = 0.1
#: Levels this near the initial one are followed with it, in Eh.
_NEAR = 0.02
#: H is applied about this many times for each state of the adiabatic subspace, on the whole trajectory.
_SLOW_PRODUCTS = 4500
#: The vectors that the iteration holds for each state: two histories of ten and a few more, at some fifteen nodes.
_SLOW_VECTORS = 400
#: The interpolation intervals of a typical trajectory.
_USUAL_INTERVALS = 20


def evolve(
    pair: PairStates,
    speed: float,
    integrals: Curve,
    state: np.ndarray,
    times: np.ndarray,
    error: float,
    tolerated: float = 0.0,
    progress: Progress | None = None,
) -> Evolution:
    """Evolve the `state` of a collision at that `speed` to the ascending `times`, within `error`.

    The one exception is the switch-on transient of a slow collision (see `SlowPart`), which only steps can follow.
    Where they would be long, a transient up to `tolerated` is left out and added to the result's error. Where they
    would be hopeless a larger one is left out too, unless none is tolerated.
    """
    sector, neighbours, negligible = pair.sector, None, 0.0
    if speed < SLOW_SPEED:
        size, neighbours = BlockSize(sector.layout.norb, sector.nelec), pair.neighbours(_NEAR)
        stepping = stepping_effort(pair.system, size, float(integrals.edges[-1]), speed, error).work
        negligible = negligible_transient(stepping, tolerated)
        if tolerated and stepping > _HOPELESS_STEPPING:
            error = max(error, _AIM * tolerated)
    parts = symmetry_parts(sector, integrals, state, error)
    # The parts are orthogonal, so their errors add in squares.
    states, errors, share = np.zeros((len(times), sector.dimension), dtype=complex), [], error / np.sqrt(len(parts))
    for index, (block, part) in enumerate(parts):
        # The noise of an iterative solver, in a block of its own, has no adiabatic subspace.
        if neighbours is not None and (norm := float(np.linalg.norm(part))) <= max(share, _AIM * negligible):
            errors.append(norm)
            continue
        report = progress and partial(_report_share, progress, index, len(parts))
        found = solve(BlockProblem(integrals, sector, block, neighbours), part, times, share, negligible, report)
        for whole, own in zip(states, found.states, strict=True):
            whole[block.places] += own
        errors.append(found.error)
    return Evolution(states, error if neighbours is None else float(np.linalg.norm(errors)))


def _report_share(progress: Progress, index: int, count: int, fraction: float) -> None:
    progress((index + fraction) / count)


def negligible_transient(stepping: float, tolerated: float) -> float:
    """Return the largest switch-on transient that is left out, where steps would take the work `stepping`."""
    if tolerated and stepping > _HOPELESS_STEPPING:
        return max(tolerated, _LARGEST_TRANSIENT)
    return tolerated if stepping > LONG_STEPPING else 0.0


def switch_on_transient(system: System, distance: float) -> float:
    """Estimate the amplitude that an ion's field excites in its partner, when it is switched on at that `distance`.

    In first order, orbital i gains (q/R²) ⟨a|z|i⟩ / (ε_a - ε_i) of each empty orbital a.
    """
    squares = 0.0
    for own, other in zip(system.fragments, system.fragments[::-1], strict=True):
        if other.species.charge and (filled := max(own.nelec)):
            orbitals, energies = own.orbitals[:, own.ncore :], own.energies[own.ncore :]
            dipoles = orbitals[:, filled:].T @ own.mol.intor("int1e_r")[2] @ orbitals[:, :filled]
            gaps = np.maximum(energies[filled:, None] - energies[:filled], _NEAR)
            squares += other.species.charge**2 * sum(own.nelec) / filled * np.sum((dipoles / gaps) ** 2)
    return float(np.sqrt(squares)) / distance**2


def stepping_effort(
    system: System, size: BlockSize, duration: float, speed: float, error: float, outputs: int = 1
) -> Effort:
    """Count the work and the bytes of stepping through a `duration`, with the state kept at `outputs` times."""
    energies = np.concatenate([fragment.energies[fragment.ncore :] for fragment in system.fragments])
    radians = duration * range_from_orbitals(energies, size.nelec)
    oscillating = speed < SLOW_SPEED and switch_on_transient(system, speed * duration / 2) > error
    effort = cheapest_solver(block_dimensions(size, radians, _USUAL_INTERVALS), error, oscillating)
    return replace(effort, bytes=effort.bytes + 16 * outputs * (size.determinants + size.amplitudes))


def adiabatic_effort(size: BlockSize, followed: int) -> tuple[float, float]:
    """Count the work and the bytes of a whole trajectory in an adiabatic subspace of `followed` states."""
    product = size.product_work + operations.SLOW_AMPLITUDE * size.amplitudes + operations.SLOW_PRODUCT
    return followed * _SLOW_PRODUCTS * product, size.table_bytes + 16 * _SLOW_VECTORS * followed * size.amplitudes


def range_from_orbitals(energies: np.ndarray, nelec: tuple[int, int]) -> float:
    """Estimate the range of the determinants' energies from both fragments' active orbital `energies`, in Eh."""
    ascending = np.sort(energies)
    return float(sum(ascending[len(ascending) - count :].sum() - ascending[:count].sum() for count in nelec))
