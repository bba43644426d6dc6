"""Slow, obvious twins of the rotation simulators, and the seeded Hamiltonians that they are tried on."""

from dataclasses import replace
from functools import reduce
from itertools import pairwise, product

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from scatter.emulation.rotation_stream import Rotations
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import PauliStrings
from scatter.numerics.curve import Curve, interpolate

PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]).astype(complex),
}


def matrix(label):
    return reduce(np.kron, [PAULIS[letter] for letter in label])


def apply_string(label, state):
    for qubit, letter in enumerate(label):
        if letter != "I":
            state = PAULIS[letter] @ state.reshape(2**qubit, 2, -1)
    return state.ravel()


def random_state(dimension, seed):
    rng = np.random.default_rng(seed)
    state = rng.normal(size=dimension) + 1j * rng.normal(size=dimension)
    return state / np.linalg.norm(state)


def basis_state(dimension, index=0):
    return np.eye(1, dimension, index, dtype=complex)[0]


def random_labels(qubits, count, seed, odds=(1, 1, 1, 1)):
    rng, labels = np.random.default_rng(seed), {}
    while len(labels) < count:
        label = "".join(rng.choice(list("IXYZ"), qubits, p=np.array(odds) / sum(odds)))
        if label != qubits * "I":
            labels[label] = None
    return list(labels)


def waves(labels, seed, duration=1.0, size=1.0, offset=0.0):
    """Each coefficient is size × (offset + a sine wave), and changes sign unless the offset is large."""
    rng = np.random.default_rng(seed)
    height, rate, shift = rng.uniform(0.3, 1, len(labels)), *rng.uniform(2, 7, (2, len(labels)))
    edges = np.linspace(0, duration, 5)
    curve = interpolate(lambda t: size * (offset + height * np.sin(rate * t[:, None] / duration + shift)), edges)
    return PauliHamiltonian(PauliStrings.from_labels(labels), curve, interpolate(lambda t: 0.3 + t, edges))


def hopping_labels(registers, real):
    """Groups of strings, and their signs, that conserve the number of ones in a register."""
    qubits, groups, first = sum(registers), [], 0

    def label(letters):
        return "".join(letters.get(qubit, "I") for qubit in range(qubits))

    for size in registers:
        own = range(first, first + size)
        groups += [{label({q: "Z"}): 1} for q in own]
        for p, q in product(own, own):
            if p < q:
                groups.append({label({p: "Z", q: "Z"}): 1})
            if p < q and (size < 4 or (q - p) % 2 == 0):
                groups.append({label({p: "X", q: "X"}): 1, label({p: "Y", q: "Y"}): 1})
                if not real:
                    groups.append({label({p: "X", q: "Y"}): 1, label({p: "Y", q: "X"}): -1})
        first += size
    return groups


def framed(registers, seed, real=False, switches=(0.5,), couplings=None, energy=3.0, offset=0.0):
    """Number-conserving registers, a term ∝ (Σ Z)(Σ Z) between the first and last, and random couplings."""
    rng, qubits, groups = np.random.default_rng(seed), sum(registers), hopping_labels(registers, real)
    between = [
        "".join("Z" if qubit in (p, q) else "I" for qubit in range(qubits))
        for p, q in product(range(registers[0]), range(qubits - registers[-1], qubits))
        if len(registers) > 1
    ]
    couplings = couplings or random_labels(qubits, 5, seed)
    labels = list(dict.fromkeys([*couplings, *between, *(label for group in groups for label in group)]))
    hamiltonian = waves(labels, seed, offset=offset)
    edges = hamiltonian.coefficients.edges
    static = np.zeros((len(switches) + 1, len(labels)))
    for group in groups:
        weights = energy * rng.uniform(-1, 1, len(static))
        for label, sign in group.items():
            static[:, labels.index(label)] = sign * weights
    diagonal = 0.4 * np.isin(labels, between)
    frame = Frame(tuple(registers), np.array(switches), static, diagonal, interpolate(lambda t: 1 / (1 + t), edges))
    series = hamiltonian.coefficients.series * np.isin(labels, couplings)
    return replace(hamiltonian, coefficients=Curve(edges, series), frame=frame)


def free_fermions():
    """Complex hopping along a register of three modes and within one of two, and couplings of weight two."""
    hamiltonian = framed((3, 2), 0, couplings=["XIIYI", "IZIIX"])
    labels, frame = hamiltonian.strings.labels(), hamiltonian.frame
    free = [len(label.strip("I")) == 1 or (len(label.strip("I")) == 2 and "Z" not in label) for label in labels]
    return replace(hamiltonian, frame=replace(frame, static=frame.static * free, quadratic=True))


def random_schedule(hamiltonian, count, seed, chunks=3, ordered=True):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, hamiltonian.duration, count)
    times = np.sort(times) if ordered else times
    times[1::5] = times[:-1:5]
    terms = rng.choice(np.flatnonzero(hamiltonian.active()), count)
    angles = rng.normal(size=count) * rng.choice([1e-3, 0.1, 3.0], count)
    return [
        Rotations(*parts) for parts in zip(*(np.array_split(a, chunks) for a in (times, terms, angles)), strict=True)
    ]


def frame_evolution(hamiltonian):
    """A function (state, start, stop), from dense matrices."""
    frame = hamiltonian.frame
    if frame is None:
        return lambda state, start, stop: state
    matrices = np.array([matrix(label) for label in hamiltonian.strings.labels()])
    static, diagonal = np.tensordot(frame.static, matrices, 1), np.tensordot(frame.diagonal, matrices, 1)
    spectra, phase = [np.linalg.eigh(piece) for piece in static], frame.strength.integral()

    def evolve(state, start, stop):
        inside = [time for time in frame.switches if min(start, stop) < time < max(start, stop)]
        for a, b in pairwise(sorted([start, *inside, stop], reverse=bool(stop < start))):
            energies, vectors = spectra[frame.piece((a + b) / 2)]
            state = vectors @ (np.exp(-1j * (b - a) * energies) * (vectors.conj().T @ state))
        return np.exp(-1j * np.diag(diagonal) * (phase(stop) - phase(start))) * state

    return evolve


def apply_schedule(hamiltonian, state, schedule, term=None):
    """Rotate about Pauli strings, or about the matrices `term(index, time)`."""
    labels, evolve, now = hamiltonian.strings.labels(), frame_evolution(hamiltonian), 0.0
    for chunk in schedule:
        for time, index, angle in zip(*chunk, strict=True):
            state, now = evolve(state, now, time), time
            if term is None:
                state = np.cos(angle) * state - 1j * np.sin(angle) * apply_string(labels[index], state)
            else:
                state = expm(-1j * angle * term(index, time)) @ state
    end = hamiltonian.duration
    return evolve(state, now, end) * np.exp(-1j * hamiltonian.identity.integral()(end)[0])


def exact_unitary(hamiltonian):
    """By SciPy's Runge-Kutta method on dense matrices, one interval at a time."""
    whole = hamiltonian.without_frame()
    matrices = np.array([matrix(label) for label in whole.strings.labels()])
    curve, unitary = whole.coefficients, np.eye(hamiltonian.dimension, dtype=complex)
    for interval, (start, stop) in enumerate(pairwise(curve.edges)):
        piece = Curve(curve.edges[interval : interval + 2], curve.series[interval : interval + 1])

        def slope(time, flat, piece=piece):
            return -1j * (np.tensordot(piece(time), matrices, 1) @ flat.reshape(matrices.shape[1:])).ravel()

        solution = solve_ivp(slope, (start, stop), unitary.ravel(), "DOP853", rtol=1e-13, atol=1e-13)
        unitary = solution.y[:, -1].reshape(unitary.shape)
    return unitary * np.exp(-1j * whole.identity.integral()(whole.duration)[0])


def assert_moved(before, after):
    assert abs(np.vdot(before, after)) ** 2 < 0.95


def rosen_zener(area=1.0, detuning=0.5, width=1.0):
    """H = (area / πw) sech(t / w) X + detuning Z, and its exact probability of a transition."""
    hamiltonian = PauliHamiltonian.from_functions(
        {"X": lambda t: area / (np.pi * width) / np.cosh(t / width - 20), "Z": detuning}, duration=40 * width
    )
    return hamiltonian, (np.sin(area) / np.cosh(np.pi * detuning * width)) ** 2


def rotating_field(drive=0.8, splitting=0.7, frequency=2.0, duration=2.0):
    """H = drive (cos ωt X + sin ωt Y) + splitting Z, and its exact unitary."""
    functions = {"X": lambda t: drive * np.cos(frequency * t), "Y": lambda t: drive * np.sin(frequency * t)}
    still = drive * PAULIS["X"] + (splitting - frequency / 2) * PAULIS["Z"]
    unitary = expm(-0.5j * frequency * duration * PAULIS["Z"]) @ expm(-1j * duration * still)
    return PauliHamiltonian.from_functions(functions | {"Z": splitting}, duration), unitary
