"""The exported piece: simulated gate by gate, and counted by Qualtran."""

from dataclasses import replace
from functools import cache, reduce

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from qualtran import DanglingT, Soquet
from qualtran.bloqs.arithmetic import LinearDepthHalfGreaterThan
from qualtran.bloqs.bookkeeping import Allocate, Cast, Free, Join, Partition, Split
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean, QROAMCleanAdjointWrapper
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting import QECGatesCost, get_cost_value
from scipy.linalg import expm
from scipy.special import jv

import scatter
from scatter import InputError, PauliHamiltonian, Qubitization, to_qualtran
from scatter.costs.gates import Gates
from scatter.costs.measurement import measure
from scatter.costs.qubitization import price_qubitization, price_walk
from scatter.methods.qubitization.angles import laurent_series, response, signal_angles
from scatter.methods.qubitization.tables import rounded

PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


@cache
def decomposed(bloq):
    return list((found := bloq.decompose_bloq()).iter_bloqnections()), found.final_soqs()


@cache
def matrix_of(bloq):
    return bloq.tensor_contract()


class Simulator:
    """A state of many qubits, of which few are in superposition: its basis states' amplitudes, and each qubit's bits.

    Lookups and comparisons, whose erasure is by measurement, are applied whole. Every other bloq is decomposed into
    gates of up to three qubits.
    """

    def __init__(self, bloq, state):
        self.amplitudes, self.bits = np.array(state, dtype=complex), {}
        self.registers = {each.name: self.new(each.bitsize) for each in bloq.signature}
        self.write(self.registers["system"], np.arange(len(state)))
        self.registers = self.apply(bloq, self.registers)

    def block(self):
        """The system's amplitudes where all the other registers are zero."""
        others = [qubit for name, own in self.registers.items() if name != "system" for qubit in own]
        kept, found = self.read(others) == 0, np.zeros(2 ** len(self.registers["system"]), dtype=complex)
        found[self.read(self.registers["system"])[kept]] = self.amplitudes[kept]
        return found

    def new(self, count):
        qubits = [object() for _ in range(count)]
        self.bits |= {qubit: np.zeros(len(self.amplitudes), dtype=np.int64) for qubit in qubits}
        return qubits

    def read(self, qubits):
        return reduce(lambda value, qubit: 2 * value + self.bits[qubit], qubits, 0)

    def write(self, qubits, values):
        self.bits |= {qubit: values >> place & 1 for place, qubit in enumerate(reversed(qubits))}

    def erase(self, qubits, values=0):
        assert np.all(self.read(qubits) == values)
        for qubit in qubits:
            del self.bits[qubit]

    def computed(self, bloq, ports, values):
        """Make the registers that a bloq gives these `values`, or erase them if it is the adjoint."""
        for register in bloq.signature:
            if register not in bloq.signature.rights():
                own = ports.pop(register.name)
                self.erase(own, values.get(register.name, 0))
            elif register not in bloq.signature.lefts():
                ports[register.name] = self.new(register.total_bits())
                self.write(ports[register.name], values.get(register.name, 0 * self.amplitudes.real.astype(int)))
        return ports

    def gate(self, matrix, qubits):
        values = self.read(qubits)
        if (np.count_nonzero(np.abs(matrix) > 1e-14, axis=0) == 1).all():
            images = np.abs(matrix).argmax(axis=0)
            self.amplitudes = self.amplitudes * matrix[images, np.arange(len(matrix))][values]
            return self.write(qubits, images[values])
        others = [qubit for qubit in self.bits if qubit not in qubits]
        rest, places = np.unique(self.read(others), return_inverse=True)
        dense = np.zeros((len(rest), len(matrix)), dtype=complex)
        dense[places, values] = self.amplitudes
        dense = dense @ matrix.T
        rows, columns = np.nonzero(np.abs(dense) > 1e-15)
        self.amplitudes = dense[rows, columns]
        self.write(others, rest[rows])
        return self.write(qubits, columns)

    def apply(self, bloq, ports):
        """Apply a bloq to the flat lists of qubits in `ports`, and return those of its outputs."""
        lefts, rights = list(bloq.signature.lefts()), list(bloq.signature.rights())
        flat = [qubit for register in lefts for qubit in ports[register.name]]
        if isinstance(bloq, Split | Join | Partition | Cast):
            return {register.name: [flat.pop(0) for _ in range(register.total_bits())] for register in rights}
        if isinstance(bloq, Allocate | Free):
            return self.computed(bloq, ports, {})
        if isinstance(bloq, And):
            return self.computed(bloq, ports, {"target": 1 * (self.read(ports["ctrl"]) == 2 * bloq.cv1 + bloq.cv2)})
        if isinstance(getattr(bloq, "subbloq", bloq), LinearDepthHalfGreaterThan):
            return self.computed(bloq, ports, {"target": 1 * (self.read(ports["a"]) > self.read(ports["b"]))})
        if isinstance(lookup := bloq.qroam_clean if isinstance(bloq, QROAMCleanAdjointWrapper) else bloq, QROAMClean):
            rows = np.minimum(self.read(ports["selection"]), len(lookup.data[0]) - 1)
            return self.computed(bloq, ports, {f"target{k}_": column[rows] for k, column in enumerate(lookup.data)})
        if lefts == rights and len(flat) <= 3 and not type(bloq).__module__.startswith("scatter"):
            self.gate(np.atleast_2d(matrix_of(bloq)), flat)
            return ports
        return self.composite(bloq, ports)

    def composite(self, bloq, ports):
        (steps, finals), wires = decomposed(bloq), {}

        def qubits(soquet: Soquet):
            own = ports if isinstance(soquet.binst, DanglingT) else wires[soquet.binst]
            first = soquet.reg.bitsize * (np.ravel_multi_index(soquet.idx, soquet.reg.shape) if soquet.idx else 0)
            return own[soquet.reg.name][first : first + soquet.reg.bitsize]

        for instance, incoming, _ in steps:
            given = {}
            for connection in sorted(incoming, key=lambda each: each.right.idx):
                given.setdefault(connection.right.reg.name, []).extend(qubits(connection.left))
            wires[instance] = self.apply(instance.bloq, given)
        return {name: [qubit for each in np.ravel(own) for qubit in qubits(each)] for name, own in finals.items()}


def dense(coefficients):
    return sum(value * reduce(np.kron, map(PAULIS.get, label)) for label, value in coefficients.items())


def random_state(size):
    state = np.random.default_rng(0).normal(size=(size, 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


@cache
def hamiltonian_of(name, basis):
    document = scatter.load_recipe(name, {"basis": basis, "simulation.methods": "none"}).resolved()
    document.pop("qubits", None)
    return scatter.prepare(document).hamiltonian("lab")


def middle_piece(hamiltonian, method):
    return to_qualtran(hamiltonian, method, round(0.45 * price(hamiltonian, method).steps))


@cache
def price(hamiltonian, method):
    return price_qubitization(measure(hamiltonian), method.error, method.kind, "lcu")


def test_the_smallest_collisions_circuit_gives_its_pieces_propagator():
    hamiltonian = hamiltonian_of("proton-hydrogen", "sto-3g")
    piece, state = middle_piece(hamiltonian, Qubitization(error=1.0)), random_state(4)
    length, labels = piece.stop - piece.start, hamiltonian.strings.labels()
    held = dict(zip(labels, hamiltonian.coefficients(piece.start + length / 2), strict=True))
    rounding = np.linalg.norm(dense(held) - dense(piece.coefficients), 2)
    assert 0 < rounding < sum(map(abs, held.values())) / 2**piece.query.threshold_bits
    # Every bit of the thresholds doubles the simulation's work, so the same circuit is built with five.
    piece = replace(piece, query=(query := replace(piece.query, threshold_bits=5)))
    values = query.entries.operators @ rounded(query.amplitudes, 5) * np.abs(query.amplitudes).sum()
    found, table = Simulator(piece, state).block(), dense(dict(zip(labels, values, strict=True)))
    assert query.entries.labels is not None
    energies, vectors = np.linalg.eigh(table)
    orders, weight = np.arange(piece.degree + 1), length * sum(map(abs, piece.coefficients.values()))
    series = np.where(orders, 2, 1) * (-1j) ** orders * jv(orders, weight) / (1 + piece.tail)
    polynomial = vectors * chebyshev.chebval(energies * length / weight, series) @ vectors.conj().T
    assert found == pytest.approx(polynomial @ state, abs=1e-10)
    error = np.linalg.norm(found - expm(-1j * length * table) @ state)
    assert error < 2 * piece.tail < np.linalg.norm(found - state) / 100


@pytest.mark.parametrize("listed", [False, True])
def test_a_query_encodes_the_rounded_table(listed):
    """Two electrons in three orbitals have all four kinds of family, and an index whose range is no power of two."""
    if listed:
        hamiltonian = PauliHamiltonian.from_functions({"XZ": 0.8, "YY": lambda t: t - 2, "ZI": -0.3}, 1.0)
    else:
        pair = {"projectile": "H+", "target": "H2", "basis": "sto-3g"}
        settings = {"collision.energy": "9 keV/u", "collision.impact_parameter": "2 bohr", "target.orientation": "z"}
        hamiltonian = scatter.prepare(scatter.load_recipe(pair, settings)).hamiltonian("lab")
    query = replace(middle_piece(hamiltonian, Qubitization(error=1.0)).query, threshold_bits=3)
    # Equal magnitudes keep every entry in a table of so few bits.
    query = replace(query, amplitudes=np.sign(query.amplitudes) * np.linspace(1, 2, len(query.amplitudes)))
    assert listed or {tuple(label) for label in query.entries.labels[:, 4:]} == {(0, 0), (0, 1), (1, 0), (1, 1)}
    values, state = query.entries.operators @ rounded(query.amplitudes, 3), random_state(hamiltonian.dimension)
    expected = dense(dict(zip(hamiltonian.strings.labels(), values, strict=True))) @ state
    simulator = Simulator(query, state)
    assert simulator.block() == pytest.approx(state)
    simulator.gate(PAULIS["X"], simulator.registers["control"])
    simulator.registers = simulator.apply(query, simulator.registers)
    simulator.gate(PAULIS["X"], simulator.registers["control"])
    assert simulator.block() == pytest.approx(expected, abs=1e-12) and np.linalg.norm(expected) > 0.05


@pytest.mark.parametrize(("name", "kind"), [("helium", "rescaled"), ("proton-water", "random")])
def test_qualtran_counts_what_we_count(name, kind):
    hamiltonian, method = hamiltonian_of(name, "6-31g"), Qubitization(error=0.01, kind=kind)
    piece = middle_piece(hamiltonian, method)
    theirs = get_cost_value(piece, QECGatesCost())
    details = {"kind": kind, "window": [0, hamiltonian.duration], "pieces": 1, "queries": piece.degree + 2}
    details["threshold_bits"] = price(hamiltonian, method).worksheet["block_encoding"]["threshold_bits"]
    ours = price_walk(measure(hamiltonian), details, 1e-4)
    # Qualtran's lookups swap with four T gates a qubit, which is what a Toffoli gate is made of.
    toffolis = theirs.toffoli + theirs.and_bloq + theirs.cswap + theirs.t / 4
    counted = Gates(rotations=theirs.rotation, toffolis=toffolis).in_toffolis(ours.worksheet["t_per_rotation"])
    # Qualtran skips rows of a table that repeat the row before, as some of helium's padding does.
    assert (0.97 if name == "helium" else 0.999) * ours.toffolis < counted <= ours.toffolis


@pytest.mark.parametrize(("weight", "degree"), [(1e-9, 1), (0.5, 31), (12.0, 29)])
def test_the_angles_give_the_polynomial_all_round_the_circle(weight, degree):
    points = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, 50))
    found = response(*signal_angles(weight, degree, 1e-6), points)
    assert found == pytest.approx(np.polyval(laurent_series(weight, degree, 1e-6), points) / points**degree, abs=1e-11)
    assert found == pytest.approx(np.exp(-1j * weight * points.real), abs=2e-6)


def test_bad_requests_are_refused():
    hamiltonian = PauliHamiltonian.from_functions({"X": 1e3, "Z": 1.0}, 1.0)
    for method, piece, message in (
        (scatter.Dyson(), 0, "not a qubitization"),
        (Qubitization(steps=3), 3, "there are 3"),
        (Qubitization(steps=1), 0, "degree"),
    ):
        with pytest.raises(InputError, match=message):
            to_qualtran(hamiltonian, method, piece)
