"""The exact solver for two electrons on two atoms that pass on a straight line, from their `AxialTable`.

It lists no integrals along the path, so it gives no norms, and takes a small part of the time.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, floor, log

import numpy as np
import scipy.linalg

from scatter.collision.exact import SLOW_SPEED
from scatter.collision.model import Model
from scatter.electronic.determinants.strings import strings
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.axial import SPAN, AxialTable, pair_basis
from scatter.electronic.integrals.two_atoms.distance_table import has_distance_table
from scatter.electronic.integrals.two_atoms.multiplets import multiplets
from scatter.electronic.integrals.two_atoms.on_axis import table_node_work
from scatter.electronic.orbitals.fragment import Fragment
from scatter.electronic.states.sector import Sector
from scatter.methods.catalogue import EXACT
from scatter.numerics import operations
from scatter.numerics.curve import NODES, TO_SERIES, Curve, polynomials
from scatter.propagation.two_particles import PairSteps
from scatter.recipes.recipe import Recipe
from scatter.trajectories.trajectory import Trajectory

#: A part of the path spans at most this many radians of the fastest phase, and this share of the distance.
_RADIANS_IN_A_PART, _SHARE_OF_DISTANCE = 60.0, 0.25
#: Terms of a part's series are dropped while they change no entry of W by more than this, in hartree.
_NEGLIGIBLE = 1e-6
#: How far the final state may be off. A third is for the steps, and the table is fitted to this many hartree.
AXIAL_ERROR = 3e-4
#: A pair with up to this many orbitals is quick by the general route, which gives norms too.
_FEW_ORBITALS = 16
#: The table's spans in a sweep, the nodes computed for each, and the entries of W for each four orbitals.
_USUAL_SPANS, _NODES_A_SPAN, _ENTRIES_A_QUARTET = 7, 32, 0.018
#: The steps for each radian of the fastest phase, and those that the close approach adds at unit speed.
_STEPS_A_RADIAN, _CLOSE_STEPS = 0.5, 600


def suits_axial(recipe: Recipe, system: System) -> bool:
    """Whether a sweep's points take this solver: with pseudostates, for the exact method, from two S states."""
    given, collision = (recipe.target, recipe.projectile), recipe.collision
    if not Model.of(recipe).has_pseudostates or recipe.simulation.methods[:1] != (EXACT.name,):
        return False
    if not collision.kind.straight or collision.duration or recipe.speed < SLOW_SPEED:
        return False
    if sum(each.active_electrons for each in given) != 2 or system.layout.norb <= _FEW_ORBITALS:
        return False
    if any(each.state or (each.species.excitation and each.species.excitation.momentum != 0) for each in given):
        return False
    return has_distance_table(system) and all(map(_is_s, system.fragments))


def _is_s(fragment: Fragment) -> bool:
    """Whether an atom's active electrons start in orbitals that no rotation changes."""
    occupied = fragment.orbitals[:, fragment.ncore : fragment.ncore + fragment.nelec[0]]
    return bool(np.abs(fragment.generators @ occupied).max(initial=0.0) < 1e-8)


def axial_table(system: System, spin: int) -> AxialTable | None:
    """Make the table for the total `spin` (2S), or return None if the orbitals do not lie along the axes."""
    orbitals = multiplets(system.fragments)
    return None if orbitals is None else AxialTable(system, pair_basis(orbitals, -1 if spin else 1), AXIAL_ERROR)


def axial_effort(system: System, speed: float, duration: float) -> tuple[float, float, float]:
    """Count the work of the table, the work of each collision, and the bytes."""
    norb, highest = system.layout.norb, max(each.energies.max() for each in system.fragments)
    entries, lowest = _ENTRIES_A_QUARTET * norb**4, min(each.energies[each.ncore] for each in system.fragments)
    steps = _STEPS_A_RADIAN * 2 * (highest - lowest) * duration + _CLOSE_STEPS / speed
    nodes = _USUAL_SPANS * _NODES_A_SPAN
    held = 2 * nodes * entries + 12 * norb**4
    return nodes * table_node_work(system), steps * (operations.PAIR_STEP + operations.PAIR_STEP_ENTRY * entries), held


def axial_state(table: AxialTable, sector: Sector, trajectory: Trajectory, state: np.ndarray) -> np.ndarray:
    """Evolve a `state` over determinants from the start of a straight `trajectory` to its end.

    The line must lie along z in the plane y = 0, and the state must be even in y.
    """
    basis, speed = table.basis, trajectory.start.speed
    impact, _, first = trajectory.start.relative(trajectory.start.positions)
    last = first + speed * trajectory.duration
    rotation_in, rotation_out = (scipy.linalg.expm(-np.arctan2(impact, z) * table.generator) for z in (first, last))
    amplitudes = basis.amplitudes(rotation_in.T @ _as_matrix(sector, state) @ rotation_in)
    shares, distance = np.abs(amplitudes) ** 2, np.hypot(impact, first)
    diagonal = table.span(floor(log(distance, SPAN))).select(table.diagonal)(np.log([distance]))[0]
    steps = PairSteps(basis, diagonal - shares @ diagonal, amplitudes, AXIAL_ERROR / 3 / trajectory.duration)
    longest = _RADIANS_IN_A_PART * speed / np.ptp(diagonal)
    for interval, ends in _crossings(table, impact, first, last):
        sizes = np.abs(interval.series[0]).max(axis=1)
        for start, stop in pairwise(_cuts(impact, ends[0], ends[1], longest)):
            series = _series(table, interval, sizes, impact, speed, (start + stop + (stop - start) * NODES) / 2)
            steps.advance(series, series[:, table.diagonal] @ shares, (np.array([start, stop]) - first) / speed)
    # The nuclei's repulsion is a phase.
    phase = table.system.charges.prod() / speed * (np.arcsinh(last / impact) - np.arcsinh(first / impact))
    return np.exp(-1j * phase) * _as_state(sector, rotation_out @ basis.matrix(steps.state) @ rotation_out.T)


def _spans_of(impact_parameter: float, farthest: float) -> range:
    """The table's spans that a line crosses, if it goes that far along z from the closest approach."""
    return range(floor(log(impact_parameter, SPAN)), floor(log(np.hypot(impact_parameter, farthest), SPAN)) + 1)


def _crossings(table: AxialTable, impact: float, first: float, last: float) -> Iterator[tuple[Curve, np.ndarray]]:
    """The table's intervals as the line meets them, with the z at which it enters and leaves each."""
    spans = [table.span(index) for index in _spans_of(impact, max(-first, last))]
    intervals = [span.interval(index) for span in spans for index in range(len(span.widths))]
    for side in (-1, 1):
        for interval in intervals[::side]:
            ends = np.clip(side * np.sqrt(np.maximum(np.exp(2 * interval.edges) - impact**2, 0.0))[::side], first, last)
            # Round-off can leave a sliver where an interval ends at the closest approach.
            if ends[1] - ends[0] > 1e-6 * impact:
                yield interval, ends


def _cuts(impact: float, start: float, stop: float, longest: float) -> list[float]:
    """The edges of the parts between two values of z."""
    stretched = np.arcsinh(np.array([start, stop]) / impact)
    edges = impact * np.sinh(np.linspace(stretched[0], stretched[1], ceil(np.ptp(stretched) / _SHARE_OF_DISTANCE) + 1))
    parts = (np.linspace(low, high, ceil((high - low) / longest), endpoint=False) for low, high in pairwise(edges))
    return [*np.concatenate(list(parts)).tolist(), stop]


def _series(
    table: AxialTable, interval: Curve, sizes: np.ndarray, impact: float, speed: float, z: np.ndarray
) -> np.ndarray:
    """Return the packed H's series for nodes at `z`, from an `interval` of the table whose terms have `sizes`."""
    layout, distances, known = table.system.layout, np.hypot(impact, z), interval.series[0]
    weights = polynomials((2 * np.log(distances) - interval.edges.sum()) / interval.widths[0], len(known))
    entries = known.shape[1] - 2 * len(layout.strict_pairs[0])
    across, along = np.hsplit(weights @ known[:, entries:], 2)
    coupling = np.zeros((len(z), layout.norb, layout.norb))
    rows, columns = layout.strict_pairs
    coupling[:, rows, columns] = speed * (z[:, None] * along - impact * across) / distances[:, None]
    # The axes rotate at the rate -b v / R².
    coupling = coupling - coupling.swapaxes(1, 2) + (impact * speed / distances**2)[:, None, None] * table.generator
    weights, coupling = TO_SERIES @ weights, TO_SERIES @ coupling.reshape(len(z), -1)
    effects = np.abs(weights) @ sizes + np.abs(coupling).max(axis=1)
    terms = max(1, int(np.count_nonzero(np.cumsum(effects[::-1]) > _NEGLIGIBLE)))
    series = np.empty((terms, entries + layout.norb**2), known.dtype)
    np.matmul(weights[:terms].astype(known.dtype), known[:, :entries], out=series[:, :entries])
    series[:, entries:] = coupling[:terms]
    return series


def _as_matrix(sector: Sector, state: np.ndarray) -> np.ndarray:
    """The amplitudes C_pq of one electron in orbital p and the other in q."""
    norb = sector.layout.norb
    if sector.nelec == (1, 1):
        return state.reshape(norb, norb)
    matrix = np.zeros((norb, norb), dtype=complex)
    matrix[*strings(norb, 2).T] = state
    return (matrix - matrix.T) / np.sqrt(2)


def _as_state(sector: Sector, matrix: np.ndarray) -> np.ndarray:
    return matrix.ravel() if sector.nelec == (1, 1) else np.sqrt(2) * matrix[*strings(len(matrix), 2).T]
