"""The evolution of a donor's occupied orbitals along a straight line.

h(t) is computed at a few points of each interval of the line, and interpolated. Commutator-free Magnus steps of
fourth order then carry the orbitals across (Blanes and Moan, Appl. Numer. Math. 56, 1519). Each is two exponentials.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import ceil

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

from scatter.errors import ComputationError
from scatter.independent.hamiltonian import Hamiltonian, Side, matrix_kinds

#: The points of an interval, from -1 to 1, and the matrix that turns values there into a Legendre series.
_NODES = legendre.leggauss(8)[0]
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
#: An interval is no wider than this share of the distance between the nearest nuclei, plus this many bohr.
_NEAR_SHARE, _NARROWEST = 1.3, 0.8
#: It spans at most this many radians of the overlaps' phase. Far away they are too small to matter, and it may
#: have this share of the distance.
_RADIANS, _FAR_SHARE = 8.0, 0.6
#: A step spans at most this many radians of the fastest difference of two energies, and of the strongest coupling. The
#: first is below 2π, at which the steps themselves would drive transitions.
_ENERGY_RADIANS, _COUPLING_RADIANS = 5.5, 2.0
#: The two Gauss points of a step, from 0 to 1, and the share of h at each that goes into each of the two exponentials.
_GAUSS = 0.5 + np.array([-1.0, 1.0]) * np.sqrt(3) / 6
_SHARES = 0.25 + np.array([[1.0, -1.0], [-1.0, 1.0]]) * np.sqrt(3) / 6
#: An interval has at least this many steps.
_LEAST_STEPS = 10
#: If the potentials respond, a step spans at most this many radians of the least binding energy. Longer ones would feed
#: the breathing of the donor's shell, and eject its electrons.
_RESPONSE_RADIANS = 0.35
#: Adams and Moulton's corrector adds this share of a step, times the error of the linear prediction at its end.
_CORRECTOR = 5 / 12
#: An exponential's Taylor series ends at a term this small, which must come within so many terms.
_LAST_TERM, _MOST_TERMS = 3e-6, 40
#: The response fades from this share of the way out, so that the electrons end in the orbitals that count them.
_FADING = 0.25
#: The entries of h that are computed together.
_BATCH_ENTRIES = 1_500_000
#: The other fragment's field goes on mixing orbitals whose energies lie this close, in Eh.
SAME_SHELL = 2e-3
#: The operations at one node: for two primitives, for two travelling orbitals, for each entry of h, and for each term
#: in a product of two of the blocks between the fragments.
_PRIMITIVE_PAIR, _TRAVELLING_ENTRY, _NODE_ENTRY, _PRODUCT_TERM = 45.0, 100.0, 15.0, 2.2
#: The operations of one step: once, for each entry of h, and for that entry of each kind of matrix.
_STEP, _STEP_ENTRY, _KIND_ENTRY = 1.5e5, 8.0, 7.0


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
        parts = [_Interval(each, (stop - start) / line.speed) for each in matrices]
        steps = ceil(line.fineness * max(_LEAST_STEPS, *(each.steps for each in parts), response.steps(stop - start)))
        places, duration = np.linspace(start, stop, steps + 1), (stop - start) / line.speed / steps
        for step, weights in enumerate(_step_weights(steps)):
            foreseen = response.foreseen(places[step : step + 2])
            mixed = _exponents(weights, foreseen, duration)
            states, clouds = zip(
                *(part.step(each, mixed) for part, each in zip(parts, states, strict=True)), strict=True
            )
            if donor.cloud:
                missed = response.observe(states, clouds, places[step + 1]) - foreseen[1, 0]
                correction = float(_CORRECTOR * duration * missed)
                states = [_exponential(correction * cloud, each) for cloud, each in zip(clouds, states, strict=True)]
    finals = zip(blocks, matrices, states, strict=True)
    return [_beyond(each, own, line, edges[-2:]) @ state for each, own, state in finals]


def interval_edges(donor: Side, other: Side, line: Line) -> np.ndarray:
    """Divide the line into intervals, which are narrow where two nuclei are close or the overlaps oscillate."""
    z = np.linspace(-line.separation, line.separation, 4001)
    offsets = (other.nuclei[:, None] - donor.nuclei).reshape(-1, 3) + np.array([line.impact_parameter, 0.0, 0.0])
    nearest = np.sqrt(np.min(np.sum(offsets[:, :2] ** 2, axis=1) + (z[:, None] + offsets[:, 2]) ** 2, axis=1))
    wavenumber = line.speed / 2 + np.sqrt(2 * _least_binding(donor))
    widths = np.minimum(_NEAR_SHARE * nearest + _NARROWEST, np.maximum(_RADIANS / wavenumber, _FAR_SHARE * nearest))
    counted = np.concatenate([[0.0], np.cumsum(np.diff(z) * 2 / (widths[1:] + widths[:-1]))]) * line.fineness
    return np.interp(np.linspace(0, counted[-1], ceil(counted[-1]) + 1), counted, z)


def effort(donor: Side, other: Side, line: Line) -> tuple[float, float, int]:
    """Count the operations of one line's integrals and of its steps, and the entries of its largest h."""
    intervals, kinds = len(interval_edges(donor, other, line)) - 1, matrix_kinds(donor, other)
    blocks = list(zip_longest(donor.blocks, other.blocks))
    spread = max(np.ptp(np.concatenate([each.energies for each in block if each])) for block in blocks)
    length, response = 2 * line.separation, _Response(donor, other, line)
    count = max(length / line.speed * spread / _ENERGY_RADIANS, response.steps(length)) + intervals * _LEAST_STEPS / 2
    integrals, steps, largest = 0.0, 0.0, 0
    for own, travelling in blocks:
        sizes = len(own.energies), len(travelling.energies) if travelling else 0
        entries, terms = sum(sizes) ** 2, sizes[0] * sizes[1] * min(sizes)
        node = _PRIMITIVE_PAIR * own.primitives * (travelling.primitives if travelling else 0)
        node += kinds * (_TRAVELLING_ENTRY * sizes[1] ** 2 + _NODE_ENTRY * entries + _PRODUCT_TERM * terms)
        integrals += intervals * len(_NODES) * node
        steps += count * (_STEP + (_STEP_ENTRY + kinds * _KIND_ENTRY) * entries)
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
        self._speed, none = line.speed, np.zeros(matrix_kinds(donor, other) - 1)
        #: The last two places, each with the numbers of clouds there.
        self._seen = (-2 * line.separation, none), (-line.separation, none)

    def steps(self, length: float) -> float:
        """Return how many steps the response needs along that `length` of the line."""
        return length / self._speed * _least_binding(self._donor) / _RESPONSE_RADIANS if self._donor.cloud else 0.0

    def foreseen(self, z: np.ndarray) -> np.ndarray:
        """Extrapolate the numbers of clouds to the places `z`, with shape (places, fragments that have a cloud)."""
        (earlier, before), (last, now) = self._seen
        return now + np.outer(z - last, now - before) / (last - earlier)

    def observe(self, states: Sequence[np.ndarray], clouds: Sequence[np.ndarray], z: float) -> float:
        """Count the clouds of the `states` at `z`, given the matrices of the donor's, and return the donor's number."""
        whole, parts = self._donor.electrons, zip(states, clouds, self._electrons, strict=True)
        repulsion = sum(
            np.sum(state.conj() * (cloud @ state.astype(cloud.dtype)), axis=0).real @ n for state, cloud, n in parts
        )
        gained = [whole * (repulsion / self._first_repulsion - 1)]
        if self._other.cloud:
            ends = zip(states, self._other.blocks, self._electrons, strict=True)
            gained.append(sum(ion.bound @ np.abs(state[-len(ion.bound) :]) ** 2 @ n for state, ion, n in ends))
        outward = max((z / self._separation - _FADING) / (1 - _FADING), 0.0)
        found = np.array(gained) * (whole - 1) / whole * np.cos(np.pi / 2 * outward) ** 2
        self._seen = self._seen[1], (z, found)
        return float(found[0])


def _least_binding(donor: Side) -> float:
    return -float(max(each.energies[each.occupied].max() for each in donor.blocks))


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


def _exponential(matrix: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Return exp(-i `matrix`) applied to the `state`."""
    term, total = state.astype(matrix.dtype), state.copy()
    for order in range(1, _MOST_TERMS):
        term = matrix @ term
        term *= -1j / order
        total += term
        if np.vdot(term, term).real < _LAST_TERM**2:
            return total
    raise ComputationError("The electrons' orbitals could not be followed. Try another impact parameter.")


def _step_weights(steps: int) -> np.ndarray:
    """Return the weights of an interval's nodes at each step's two Gauss points and at its end: (steps, 3, nodes)."""
    shares = (np.arange(steps)[:, None] + np.append(_GAUSS, 1.0)) / steps
    return legendre.legvander(2 * shares - 1, len(_NODES) - 1) @ _TO_SERIES


def _exponents(weights: np.ndarray, clouds: np.ndarray, duration: float) -> np.ndarray:
    """Return the weights that give a step's two exponents, and the donor's cloud at its end if there is one.

    Args:
        weights: Those of the nodes, from `_step_weights`.
        clouds: The numbers of clouds at the step's two ends.
        duration: The step's duration.

    Returns:
        An array with shape (2 or 3, nodes × kinds).
    """
    factors = np.column_stack([np.ones(2), clouds[0] + np.outer(_GAUSS, clouds[1] - clouds[0])])
    rows = [*duration * _SHARES @ (weights[:2, :, None] * factors[:, None]).reshape(2, -1)]
    if clouds.size:
        rows.append(np.outer(weights[2], np.arange(factors.shape[1]) == 1).ravel())
    return np.array(rows, dtype=np.float32)


class _Interval:
    """One interval of that `duration`, with the `matrices` (nodes, kinds, size, size) at its nodes."""

    def __init__(self, matrices: np.ndarray, duration: float) -> None:
        # The steps are limited by the memory's speed, and single precision is far finer than the interpolation.
        own, places = matrices.astype(np.complex64), np.arange(matrices.shape[-1])
        diagonals = own[:, 0, places, places].real
        # Taking off the middle of the energies only turns the phase, and shortens the Taylor series.
        own[:, 0, places, places] -= (diagonals.max(axis=1) + diagonals.min(axis=1))[:, None] / 2
        self._flat = own.reshape(-1, len(places) ** 2).view(np.float32)
        couplings = np.abs(own[len(own) // 2, 0]) ** 2
        coupling = np.sqrt(np.max(couplings.sum(axis=1) - couplings.diagonal(), initial=0.0))
        #: How many steps its energies and couplings need.
        self.steps = duration * max(np.ptp(diagonals.mean(axis=0)) / _ENERGY_RADIANS, coupling / _COUPLING_RADIANS)

    def step(self, state: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take the step whose `weights` come from `_exponents`. Return the new state, and the last matrix they give."""
        matrices = (weights @ self._flat).view(np.complex64).reshape(-1, len(state), len(state))
        state = _exponential(matrices[1], _exponential(matrices[0], state))
        return state / np.linalg.norm(state, axis=0), matrices[-1]
