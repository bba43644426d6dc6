"""The coefficient oracle, gate by gate: it encodes V(t), and takes the Toffolis that are priced.

Between its Hadamard gates the circuit permutes its ancillas' basis states, and applies phases and Pauli strings. So its
block is the mean of what it does to the system over those basis states, which are followed one at a time.
"""

from contextlib import contextmanager
from functools import reduce
from itertools import count, product

import numpy as np
import pytest

from scatter.costs.oracles import listed_strings
from scatter.methods.qubitization.tables import alias_table

PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
STRINGS = [np.kron(PAULIS[first], PAULIS[second]) for first, second in ("XZ", "YY", "ZI", "IX")]
KEEP, INDEX = 6, 2


def coefficients(time):
    return np.array([0.9 - 0.5 * time, 0.4 * time - 0.1, -0.3, 0.05 + 0.2 * time])


class Run:
    """One basis state of the ancillas, and the operator that has been applied to the system."""

    def __init__(self, rng):
        self.rng, self.bits, self.names = rng, {}, count()
        self.toffolis, self.operator = 0, np.eye(4, dtype=complex)

    def register(self, width, value=0):
        """Its lowest bit comes first."""
        qubits = [next(self.names) for _ in range(width)]
        self.bits |= {qubit: value >> place & 1 for place, qubit in enumerate(qubits)}
        return qubits

    def value(self, qubits):
        return sum(self.bits[qubit] << place for place, qubit in enumerate(qubits))

    def flip(self, target, *controls):
        assert len(controls) <= 2
        self.toffolis += len(controls) == 2
        self.bits[target] ^= all(self.bits[control] for control in controls)

    def phase(self, *qubits):
        """Z or CZ."""
        assert len(qubits) <= 2
        self.operator *= (-1) ** all(self.bits[qubit] for qubit in qubits)

    def measure(self, qubit):
        """In the X basis, and reset. The outcome 1 leaves a sign where the qubit was set."""
        outcome = int(self.rng.integers(2))
        self.operator *= (-1) ** (outcome & self.bits[qubit])
        self.bits[qubit] = 0
        return outcome

    @contextmanager
    def both(self, first, second):
        """A temporary AND, which a measurement and a CZ undo."""
        (target,) = self.register(1)
        self.flip(target, first, second)
        yield target
        if self.measure(target):
            self.phase(first, second)

    def iterate(self, index, control=None, value=0):
        """Unary iteration: each value, with a qubit that is set if `index` holds it."""
        if not index:
            yield value, control
        elif control is None:
            for bit in (0, 1):
                self.flip(index[-1])
                yield from self.iterate(index[:-1], index[-1], 2 * value + bit)
        else:
            with self.both(control, index[-1]) as flag:
                for bit in (0, 1):
                    self.flip(flag, control)
                    yield from self.iterate(index[:-1], flag, 2 * value + bit)

    @contextmanager
    def at_least(self, first, second, carry=None):
        """A qubit that is set if first ≥ second: the last carry of first + (NOT second) + 1. The carries are kept."""
        carry = self.register(1, 1)[0] if carry is None else carry
        if not first:
            yield carry
            return
        steps = [(second[0],), (first[0], carry), (second[0], carry)]
        for step in steps:
            self.flip(*step)
        with self.both(first[0], second[0]) as majority:
            self.flip(majority, carry)
            with self.at_least(first[1:], second[1:], majority) as flag:
                yield flag
            self.flip(majority, carry)
        for step in reversed(steps):
            self.flip(*step)

    def swap(self, control, first, second):
        for one, other in zip(first, second, strict=True):
            self.flip(one, other)
            self.flip(other, control, one)
            self.flip(one, other)


def alias_words(values):
    """For each string: a threshold, the other string's index and sign, and its own sign."""
    thresholds, others = alias_table(values, KEEP)
    signs = (values[others] < 0) + 2 * (values < 0)
    return (thresholds | others << KEEP | signs << KEEP + INDEX).tolist()


def oracle(run, tables, knot, index, even):
    """PREPARE, SELECT and PREPARE†, between the Hadamard gates of `index` and `even`."""
    word, (control,) = run.register(KEEP + INDEX + 2), run.register(1, 1)
    threshold, other, sign, address = word[:KEEP], word[KEEP:-1], word[-1], index + knot
    for entry, flag in run.iterate(address):
        for place, qubit in enumerate(word):
            if tables[entry] >> place & 1:
                run.flip(qubit, flag)
    with run.at_least(even, threshold) as choice:
        run.swap(choice, [*index, sign], other)
        run.phase(control, sign)
        for string, flag in run.iterate(index, control):
            run.operator = (STRINGS[string] if run.bits[flag] else np.eye(4)) @ run.operator
        run.swap(choice, [*index, sign], other)
    # The word is measured away, and its signs are mended for two addresses at a time.
    outcome = sum(run.measure(qubit) << place for place, qubit in enumerate(word))
    for row, flag in run.iterate(address[1:]):
        for column, low in run.iterate(address[:1]):
            if (tables[2 * row + column] & outcome).bit_count() % 2:
                run.phase(flag, low)


def block(knot):
    rng, total = np.random.default_rng(knot), 0
    tables, priced = alias_words(coefficients(0.0)) + alias_words(coefficients(1.0)), listed_strings(4, 6, 2, KEEP)
    for values in product(range(2**INDEX), range(2**KEEP)):
        run = Run(rng)
        inputs = run.register(1, knot), run.register(INDEX, values[0]), run.register(KEEP, values[1])
        oracle(run, tables, *inputs)
        assert tuple(map(run.value, inputs)) == (knot, *values)
        assert run.toffolis == priced.terms.toffolis + priced.coefficients.toffolis == 23
        total = total + run.operator
    return total / 2**priced.signal


def test_the_oracle_and_the_drawn_times_encode_the_hamiltonian_with_the_priced_toffolis():
    points, blocks = 8, [block(0), block(1)]
    norms = np.array([np.abs(coefficients(time)).sum() for time in (0.0, 1.0)])
    found = np.zeros((points, 4, 4), dtype=complex)
    for knot, first, second in product(range(2), range(points), range(points)):
        point = max(first, second) if knot else points - 1 - max(first, second)
        found[point] += norms[knot] / norms.sum() / points**2 * blocks[knot]
    for point in range(points):
        terms = (value * string for value, string in zip(coefficients((point + 0.5) / points), STRINGS, strict=True))
        expected = reduce(np.add, terms) / points / norms.mean()
        assert np.linalg.norm(found[point] - expected, 2) < 2.0**-KEEP / points < np.linalg.norm(expected, 2) / 30
    assert found.sum(axis=0) != pytest.approx(blocks[0], abs=0.05)
