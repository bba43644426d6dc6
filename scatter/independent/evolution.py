"""The evolution of a donor's occupied orbitals along a straight line.

h(t) is computed at a few points of each interval of the line, and interpolated. Runge-Kutta steps of fourth order then
carry the orbitals across, in the interaction picture of h's diagonal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from math import ceil

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

from scatter.errors import ComputationError
from scatter.independent.hamiltonian import Hamiltonian, Side

#: The points of an interval, from -1 to 1, and the matrix that turns values there into a Legendre series.
_NODES = legendre.leggauss(8)[0]
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
#: An interval is no wider than this share of the distance between the nearest nuclei, plus this many bohr.
_NEAR_SHARE, _NARROWEST = 1.3, 0.8
#: It spans at most this many radians of the overlaps' phase. Far away they are too small to matter, and it may
#: have this share of the distance.
_RADIANS, _FAR_SHARE = 8.0, 0.6
#: A step spans at most this many radians of the fastest difference of two energies, and of the strongest coupling.
_ENERGY_RADIANS, _COUPLING_RADIANS = 2.5, 0.6
#: The screening follows the electrons at least this often in an interval, and after this many steps.
_LEAST_PIECES, _MOST_STEPS = 8, 8
#: A piece of an interval is repeated with twice the steps if an orbital's norm moves by more, and so up to a limit.
_NORM_DRIFT, _MOST_DOUBLINGS = 1e-4, 6
#: The response fades from this share of the way out, so that the electrons end in the orbitals that count them.
_FADING = 0.25
#: The entries of h that are computed together.
_BATCH_ENTRIES = 1_500_000
#: The other fragment's field goes on mixing orbitals whose energies lie this close, in Eh.
SAME_SHELL = 2e-3
#: The operations at one node: for two primitives, for two travelling orbitals, and for each entry of h.
_PRIMITIVE_PAIR, _TRAVELLING_ENTRY, _NODE_ENTRY = 45.0, 100.0, 15.0
#: The operations of one step: once, and for each entry of h.
_STEP, _STEP_ENTRY = 8e4, 8.0


@dataclass(frozen=True)
class Line:
    """A straight line from z = -`separation` to +`separation`. A `fineness` of 2 halves its intervals and steps."""

    speed: float
    impact_parameter: float
    separation: float
    fineness: float = 1.0


def evolve(donor: Side, other: Side, line: Line) -> list[np.ndarray]:
    """Return the final amplitudes (orbitals, occupied orbitals) in each block, with the donor's orbitals first.

    If the fragments have a `cloud`, their potentials respond to where the other electrons have gone.
    """
    blocks = [Hamiltonian(donor, other, i, line.speed, line.impact_parameter) for i in range(len(donor.blocks))]
    edges, states, response = interval_edges(donor, other, line), [], _Response(donor, other, line)
    for index, matrices in enumerate(zip(*(_intervals(each, edges) for each in blocks), strict=True)):
        start, stop = edges[index : index + 2]
        if not index:
            starts = zip(blocks, matrices, strict=True)
            states = [_beyond(each, own, line, edges[:2])[:, each.own.occupied] for each, own in starts]
        parts = [_Interval(each, (stop - start) / line.speed, line.fineness) for each in matrices]
        pieces = max(ceil(_LEAST_PIECES * line.fineness), ceil(max(each.steps for each in parts) / _MOST_STEPS))
        for piece, ends in enumerate(pairwise(np.linspace(start, stop, pieces + 1))):
            clouds = response.clouds(states, [part.donors_cloud(piece / pieces) for part in parts], np.array(ends))
            states = [part.advance(state, piece, pieces, clouds) for part, state in zip(parts, states, strict=True)]
    finals = zip(blocks, matrices, states, strict=True)
    return [_beyond(each, own, line, edges[-2:]) @ state for each, own, state in finals]


def interval_edges(donor: Side, other: Side, line: Line) -> np.ndarray:
    """Divide the line into intervals, which are narrow where two nuclei are close or the overlaps oscillate."""
    z = np.linspace(-line.separation, line.separation, 4001)
    offsets = (other.nuclei[:, None] - donor.nuclei).reshape(-1, 3) + np.array([line.impact_parameter, 0.0, 0.0])
    nearest = np.sqrt(np.min(np.sum(offsets[:, :2] ** 2, axis=1) + (z[:, None] + offsets[:, 2]) ** 2, axis=1))
    binding = -max(each.energies[each.occupied].max() for each in donor.blocks)
    wavenumber = line.speed / 2 + np.sqrt(2 * binding)
    widths = np.minimum(_NEAR_SHARE * nearest + _NARROWEST, np.maximum(_RADIANS / wavenumber, _FAR_SHARE * nearest))
    counted = np.concatenate([[0.0], np.cumsum(np.diff(z) * 2 / (widths[1:] + widths[:-1]))]) * line.fineness
    return np.interp(np.linspace(0, counted[-1], ceil(counted[-1]) + 1), counted, z)


def effort(donor: Side, other: Side, line: Line) -> tuple[float, float, int]:
    """Count the operations of one line's integrals and of its steps, and the entries of its largest h."""
    intervals, kinds = len(interval_edges(donor, other, line)) - 1, 1 + bool(donor.cloud) + bool(other.cloud)
    integrals = steps = 0.0
    largest = 0
    for own, travelling in zip_longest(donor.blocks, other.blocks):
        energies = np.concatenate([each.energies for each in (own, travelling) if each])
        entries, others = len(energies) ** 2, len(energies) - len(own.energies)
        node = _PRIMITIVE_PAIR * own.primitives * (travelling.primitives if travelling else 0)
        integrals += intervals * len(_NODES) * (node + kinds * (_TRAVELLING_ENTRY * others**2 + _NODE_ENTRY * entries))
        radians = 2 * line.separation / line.speed * np.ptp(energies)
        steps += (radians / _ENERGY_RADIANS + intervals * _LEAST_PIECES) * (_STEP + _STEP_ENTRY * kinds * entries)
        largest = max(largest, entries)
    return integrals, steps, largest


def _intervals(hamiltonian: Hamiltonian, edges: np.ndarray) -> Iterator[np.ndarray]:
    """Yield h at the nodes of each interval."""
    places = edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2
    for batch in np.array_split(places, min(ceil(places.size * hamiltonian.size**2 / _BATCH_ENTRIES), len(places))):
        yield from np.split(hamiltonian(batch.ravel()), len(batch))


class _Response:
    """How many clouds of the other electrons each electron feels, beyond those of the undisturbed fragments.

    This is time-dependent Hartree theory with one shape of charge for each fragment. The donor has lost as many
    clouds as make up the fall in the electrons' repulsion with its valence shell. So an electron that has moved only a
    little still screens. The other fragment has gained one cloud for each electron that it binds. An electron does not
    feel itself, so with N of them both numbers are multiplied by (N - 1)/N.
    """

    def __init__(self, donor: Side, other: Side, line: Line) -> None:
        self._donor, self._other, self._separation = donor, other, line.separation
        self._electrons = [each.filling[:, each.occupied].sum(axis=0) for each in donor.blocks]
        starts = zip(donor.blocks, self._electrons, strict=True)
        self._first_repulsion = sum(each.cloud.diagonal()[each.occupied] @ count for each, count in starts)
        self._earlier = -2 * line.separation, np.zeros(bool(donor.cloud) + bool(other.cloud))

    def clouds(self, states: list[np.ndarray], matrices: list[np.ndarray | None], z: np.ndarray) -> np.ndarray:
        """Foresee the clouds at both ends `z` of the next piece, with shape (2, fragments that have a cloud).

        They are extrapolated from the last piece, and from the `states` and the `matrices` of the donor's cloud at the
        start of this one.
        """
        whole, gained = self._donor.electrons, []
        if self._donor.cloud:
            parts = zip(states, matrices, self._electrons, strict=True)
            repulsion = sum(np.sum(state.conj() * (cloud @ state), axis=0).real @ n for state, cloud, n in parts)
            gained.append(whole * (repulsion / self._first_repulsion - 1))
        if self._other.cloud:
            ends = zip(states, self._other.blocks, self._electrons, strict=True)
            gained.append(sum(ion.bound @ np.abs(state[-len(ion.bound) :]) ** 2 @ n for state, ion, n in ends))
        now = np.array(gained) * (whole - 1) / whole
        (place, before), self._earlier = self._earlier, (z[0], now)
        outward = np.clip((z / self._separation - _FADING) / (1 - _FADING), 0, 1)[:, None]
        return (now + np.outer(z - z[0], now - before) / (z[0] - place)) * np.cos(np.pi / 2 * outward) ** 2


def _beyond(hamiltonian: Hamiltonian, matrices: np.ndarray, line: Line, edges: np.ndarray) -> np.ndarray:
    """Return the unitary with which a distant charge mixes the l of each shell, beyond the end of the line.

    The interval between `edges` is the first or the last. The coupling falls as 1/z², so its integral is z/v times it.
    """
    end = 0 if edges[0] == -line.separation else -1
    z = edges[0] + (edges[1] - edges[0]) * (_NODES[end] + 1) / 2
    found, start = np.eye(hamiltonian.size, dtype=complex), 0
    for orbitals in filter(None, (hamiltonian.own, hamiltonian.travelling)):
        for n in np.unique(orbitals.n[orbitals.n > 1]):
            members = np.flatnonzero(orbitals.n == n)
            energies, momenta, shell = (
                orbitals.energies[members],
                orbitals.momenta[members],
                np.ix_(*2 * [start + members]),
            )
            mixes = (np.abs(energies[:, None] - energies) < SAME_SHELL) & (np.abs(momenta[:, None] - momenta) == 1)
            found[shell] = scipy.linalg.expm(
                -1j * z**2 / line.separation / line.speed * matrices[end, 0][shell] * mixes
            )
        start += len(orbitals.n)
    return found


def _slope(matrix: np.ndarray, state: np.ndarray) -> np.ndarray:
    return -1j * (matrix @ state.astype(matrix.dtype))


class _Interval:
    """Steps across one interval of that `duration`, from the `matrices` (nodes, kinds, size, size) at its nodes."""

    def __init__(self, matrices: np.ndarray, duration: float, fineness: float) -> None:
        self._duration, self._size, places = duration, matrices.shape[-1], np.arange(matrices.shape[-1])
        self._diagonal = matrices[:, 0, places, places].real.mean(axis=0)
        matrices[:, 0, places, places] -= self._diagonal
        # The steps are limited by the memory's speed, and single precision is far finer than the interpolation.
        self._kinds, self._flat = matrices.shape[1], matrices.astype(np.complex64).reshape(-1, self._size**2).view("f4")
        middle = matrices[len(matrices) // 2, 0].view(float)
        coupling = np.sqrt(np.einsum("pq,pq->p", middle, middle).max())
        rate = max(np.ptp(self._diagonal) / _ENERGY_RADIANS, coupling / _COUPLING_RADIANS)
        self.steps = ceil(duration * rate * fineness)

    def donors_cloud(self, share: float) -> np.ndarray | None:
        """Return the matrix of the donor's cloud at that `share` of the way across, if the donor has one."""
        if self._kinds == 1:
            return None
        weights = (legendre.legvander(2 * share - 1, len(_NODES) - 1) @ _TO_SERIES).astype(np.float32)
        return (weights @ self._flat[1 :: self._kinds]).view(np.complex64).reshape(self._size, self._size)

    def advance(self, state: np.ndarray, piece: int, pieces: int, clouds: np.ndarray) -> np.ndarray:
        """Carry the `state` across one of so many equal `pieces`, with the numbers of `clouds` at its two ends."""
        for doubling in range(_MOST_DOUBLINGS + 1):
            found = self._stepped(state, piece, pieces, ceil(self.steps / pieces) << doubling, clouds)
            if np.abs((norms := np.linalg.norm(found, axis=0)) - 1).max() < _NORM_DRIFT:
                return found / norms
        raise ComputationError("The electrons' orbitals could not be followed. Try another impact parameter.")

    def _stepped(self, state: np.ndarray, piece: int, pieces: int, steps: int, clouds: np.ndarray) -> np.ndarray:
        x = 2 * (piece + np.linspace(0, 1, 2 * steps + 1)) / pieces - 1
        step = self._duration / pieces / steps
        factors = np.column_stack([np.ones(len(x)), np.linspace(clouds[0], clouds[1], len(x))]) * step / 2
        weights = ((legendre.legvander(x, len(_NODES) - 1) @ _TO_SERIES)[..., None] * factors[:, None]).reshape(
            len(x), -1
        )
        phase = np.exp(-0.5j * step * self._diagonal)[:, None]
        for first in range(0, 2 * steps, 2 * _MOST_STEPS):
            own = weights[first : first + 2 * _MOST_STEPS + 1]
            halves = (own.astype(np.float32) @ self._flat).view(np.complex64).reshape(-1, self._size, self._size)
            for start, middle, end in zip(halves[:-1:2], halves[1::2], halves[2::2], strict=True):
                early, state = phase * _slope(start, state), phase * state
                central = _slope(middle, state + early)
                again = _slope(middle, state + central)
                late = _slope(end, phase * (state + 2 * again))
                state = phase * (state + (early + 2 * (central + again)) / 3) + late / 3
        return state
