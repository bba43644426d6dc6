"""The circuit that errs least within a budget of CNOTs: state preparation, a product formula and a measurement.

The measurement counts the ones among some qubits, which for a collision are the projectile's. Every angle of the
evolution is a coefficient of the Hamiltonian times a length of time. The exact solution only scores the candidates,
which differ in their window of time, frame, order and steps. Each drops its smallest rotations until it fits.

A candidate's score is a distance between states, which bounds the error of every probability. The probabilities
themselves would be a poor guide, since among many wrong states one has nearly the right probabilities by chance.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from scatter.emulation.pauli_emulator import PauliEmulator
from scatter.emulation.rotation_stream import Rotations
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.norms.profile import sum_profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.resampling import resampled
from scatter.hamiltonians.strings import PauliStrings
from scatter.hamiltonians.subspace import occupied
from scatter.methods.device.gates import RotationList, preparation
from scatter.methods.device.tapering import taper
from scatter.methods.formulas.local_error import LocalError, local_error
from scatter.methods.formulas.schemes import SCHEMES
from scatter.numerics.curve import Curve
from scatter.propagation.propagate import propagate

#: The frames whose evolution takes few gates. The others would need a general unitary on each fragment at every step.
FRAMES = ("diagonal", "lab")
#: A window leaves out these shares of ∫ Σ|α_l| dt, over the strings that change the measured count.
_LEFT_OUT = (0.2, 0.07, 0.02, 5e-3, 1e-3, 1e-4)
#: The steps that are tried, as multiples of the most that fit with no rotation dropped.
_FILLINGS = (0.01, 0.03, 0.1, 0.25, 0.5, 1.0, 1.3, 1.7, 2.3, 3.3, 5.0, 8.0, 16.0, 32.0)
#: Where a formula takes no CNOTs at all, as on one qubit, this many stages count as fitting.
_FREE_STAGES = 50
#: No more steps are tried once this many numbers of steps in a row, all over the budget, have failed to do better.
_PATIENCE = 3
#: No device resolves a smaller distance than this, so among the circuits that reach it the shortest is best.
_RESOLVED = 2e-3
#: A rotation by less than this is always dropped, and so is an initial amplitude that is smaller.
_NEGLIGIBLE = 1e-5
#: The error of the exact states that score the candidates.
_EXACT_ERROR = 1e-5
#: A candidate is emulated with at most this many updates of an amplitude, and has at most this many CNOTs.
_MOST_UPDATES, _MOST_CNOTS = 2**28, 2**15


@dataclass(frozen=True, eq=False)
class Candidate:
    """A circuit of `rotations` from the state 0, with how it was made and how well it does.

    Attributes:
        window: The times at which its evolution starts and stops.
        dropped: The share of the rotations that were left out to fit the budget.
        probabilities: The probability of each measured count, without noise.
        distance: The trace distance from the exact state at the window's end, with the best phase for each count, plus
            the probability that still moves between counts after the window.
    """

    rotations: RotationList
    frame: str
    order: int
    steps: int
    window: tuple[float, float]
    dropped: float
    probabilities: np.ndarray
    distance: float


@dataclass(frozen=True, eq=False)
class _Formula:
    """A product formula on one window, whose `hamiltonian` is in its `frame`. It serves any number of steps."""

    window: int
    frame: str
    order: int
    hamiltonian: PauliHamiltonian

    @cached_property
    def _local_error(self) -> LocalError:
        return local_error(self.hamiltonian, self.order)

    def rotations(self, steps: int) -> RotationList:
        """Return the formula's stages, with the frame's phases before each and after the last."""
        hamiltonian, (x, z, _) = self.hamiltonian, self.hamiltonian.strings.masks
        times, lengths = (array.ravel() for array in self._local_error.mesh(steps).stages(self.order, 0, steps))
        forward = RotationList(x, z, np.zeros(len(x))).sharing_order()
        terms = np.tile(forward[hamiltonian.active()[forward]], (len(times), 1))
        if self.order > 1:
            terms[1::2] = terms[1::2, ::-1]
        angles = np.take_along_axis(hamiltonian.coefficients(times), terms, axis=1) * lengths[:, None]
        if frame := hamiltonian.frame:
            strings = forward[np.isin(forward, frame.diagonal_strings)]
            stops = np.concatenate([[0.0], times, [hamiltonian.duration]])
            phases = np.diff(frame.coefficients().select(strings).integral()(stops), axis=0)
            terms = np.append(np.hstack([np.tile(strings, (len(times), 1)), terms]), strings)
            angles = np.append(np.hstack([phases[:-1], angles]), phases[-1])
        return RotationList(x[terms.ravel()], z[terms.ravel()], angles.ravel())


class Search:
    """Finds circuits that evolve `state` under a Hamiltonian, and count the ones among the `counted` qubits."""

    def __init__(self, hamiltonian: PauliHamiltonian, state: np.ndarray, counted: np.ndarray) -> None:
        whole, state = hamiltonian.without_frame(), np.where(np.abs(state) < _NEGLIGIBLE, 0, state)
        reachable, matrix = whole.restrict(np.flatnonzero(state))
        entries = occupied(matrix)
        self.tapered = taper(
            whole, state, reachable, reachable[matrix.rows[entries]] ^ reachable[matrix.columns[entries]]
        )
        mask = int(np.sum(1 << (whole.qubits - 1 - counted)))
        #: The count that each of the tapered qubits' basis states stands for.
        self.counts = np.bitwise_count(self.tapered.states & mask).astype(np.int64)
        self._outcomes = len(counted) + 1
        self._windows = self._choose_windows(mask)
        stops, places = np.unique([*(stop for _, stop in self._windows), whole.duration], return_inverse=True)
        exact = np.zeros((len(stops), len(state)), dtype=complex)
        exact[:, reachable] = propagate(matrix, state[reachable] / np.linalg.norm(state), stops, _EXACT_ERROR)
        self._exact = [_once_each(each, self.tapered.states) for each in exact[places]]
        self._preparation = preparation(self.tapered.state, _NEGLIGIBLE)
        self._formulas = [
            _Formula(index, frame, order, _in_frame(self.tapered.hamiltonian, window, frame))
            for (index, window), frame, order in product(enumerate(self._windows), FRAMES, SCHEMES)
        ]

    @property
    def qubits(self) -> int:
        return self.tapered.hamiltonian.qubits

    @property
    def most_cnots(self) -> int:
        """The largest budget that can be searched in reasonable time."""
        return min(_MOST_CNOTS, _MOST_UPDATES >> self.qubits)

    @property
    def initial(self) -> np.ndarray:
        """The probability of each count at the start."""
        return self._probabilities(self.tapered.state)

    @property
    def exact(self) -> np.ndarray:
        """The exact probability of each count at the end."""
        return self._probabilities(self._exact[-1])

    def best(self, cnots: int) -> Candidate:
        """Return the candidate of at most so many `cnots` whose state is nearest to the exact one."""
        cnots = min(cnots, self.most_cnots)
        return min((self._best_steps(formula, cnots) for formula in self._formulas), key=_merit)

    def _best_steps(self, formula: _Formula, cnots: int) -> Candidate:
        """Raise the steps until the state is resolved, or until dropping more rotations has stopped paying."""
        fitting = cnots / step if (step := formula.rotations(1).cnots()) else _FREE_STAGES / len(SCHEMES[formula.order])
        found: list[Candidate] = []
        for steps in sorted({max(1, int(filling * fitting)) for filling in _FILLINGS}):
            found.append(self._candidate(formula, steps, cnots))
            best = min(found, key=_merit)
            if best.distance <= _RESOLVED or sum(each.steps > max(fitting, best.steps) for each in found) >= _PATIENCE:
                break
        return best

    def _candidate(self, formula: _Formula, steps: int, cnots: int) -> Candidate:
        whole = self._preparation.then(formula.rotations(steps))
        whole = whole.select(np.abs(whole.angles) >= _NEGLIGIBLE)
        kept = _within(whole, cnots)
        state, exact = _emulated(kept, self.qubits), self._exact[formula.window]
        products = exact.conj() * state
        overlap = np.hypot(np.bincount(self.counts, products.real), np.bincount(self.counts, products.imag)).sum()
        distance = np.sqrt(max(1 - overlap**2, 0.0)) + total_variation(self._probabilities(exact), self.exact)
        dropped = (len(whole.angles) - len(kept.angles)) / max(len(whole.angles), 1)
        settings = formula.frame, formula.order, steps, self._windows[formula.window]
        return Candidate(kept.measured(), *settings, dropped, self._probabilities(state), float(distance))

    def _probabilities(self, state: np.ndarray) -> np.ndarray:
        return np.bincount(self.counts, np.abs(state) ** 2, self._outcomes)

    def _choose_windows(self, mask: int) -> list[tuple[float, float]]:
        """Return windows outside which the count hardly changes, so that the fragments only evolve by themselves."""
        hamiltonian, states = self.tapered.hamiltonian, self.tapered.states
        flips = states[hamiltonian.strings.masks[0]] ^ states[0]
        crossing = np.flatnonzero(hamiltonian.active() & (flips & mask > 0) & (flips & ~mask > 0))
        if not len(crossing):
            return [(0.0, hamiltonian.duration)]
        profile = sum_profile(hamiltonian.coefficients.select(crossing))
        ends = profile.inverse_clock(profile.l1 * np.array([[share / 2, 1 - share / 2] for share in _LEFT_OUT]))
        return [(start, stop) for start, stop in ends.tolist()]


def total_variation(first: np.ndarray, second: np.ndarray) -> float:
    """Return the most by which two distributions differ in the probability of any set of outcomes."""
    return float(np.abs(first - second).sum() / 2)


def _once_each(state: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Return the amplitudes on `states`. If an idle qubit lists a basis state twice, the second is left empty."""
    return np.where((states != states[0]) | (np.arange(len(states)) == 0), state[states], 0)


def _in_frame(whole: PauliHamiltonian, window: tuple[float, float], frame: str) -> PauliHamiltonian:
    """Return the part of the Hamiltonian in a `window`, with time counted from its start."""
    (start, stop), edges = window, whole.coefficients.edges
    edges = np.concatenate([[start], edges[(edges > start) & (edges < stop)], [stop]])
    series, edges = resampled(whole.coefficients, edges).series, edges - start
    cut = PauliHamiltonian(whole.strings, Curve(edges, series), Curve(edges, np.zeros((*series.shape[:2], 1))))
    diagonal = ~whole.strings.flips.any(axis=1) & whole.active()
    if frame == "lab" or not diagonal.any():
        return cut
    exact = Frame.of_z_strings(diagonal, Curve(edges, series[..., diagonal]))
    return replace(cut, coefficients=Curve(edges, series * ~diagonal), frame=exact)


def _merit(candidate: Candidate) -> tuple[float, int, int]:
    return max(candidate.distance, _RESOLVED), candidate.rotations.cnots(), len(candidate.rotations.angles)


def _within(rotations: RotationList, cnots: int) -> RotationList:
    """Drop the rotations with the smallest angles, until the rest take at most so many `cnots`."""
    sizes = np.abs(rotations.angles)
    # Strings of equal size conserve the electrons only together, so round-off must not part them.
    levels = np.sort(np.append(sizes, np.inf)) * (1 - 1e-9)
    fits = bisect_left(levels, True, key=lambda least: rotations.select(sizes >= least).measured().cnots() <= cnots)
    return rotations.select(sizes >= levels[fits])


def _emulated(rotations: RotationList, qubits: int) -> np.ndarray:
    """Apply the `rotations` to the basis state 0."""
    start = np.eye(1, 2**qubits, dtype=complex)[0]
    if not len(rotations.angles):
        return start
    distinct, terms = np.unique(rotations.x << qubits | rotations.z, return_inverse=True)
    strings, edges = PauliStrings.from_masks(*np.divmod(distinct, 2**qubits), qubits), np.array([0.0, 1.0])
    holder = PauliHamiltonian(strings, Curve(edges, np.ones((1, 1, len(strings)))), Curve(edges, np.zeros((1, 1, 1))))
    return PauliEmulator(holder, start).evolve([Rotations(np.zeros(len(terms)), terms, rotations.angles)])
