"""Pauli rotations as one-qubit gates and CNOTs, which neighbouring rotations share.

Qubits are the bits of a state's index here, so qubit 0 is the lowest bit, as in Qiskit. CNOTs from one *pivot* to the
other qubits that a string flips leave X or Y on the pivot, and Z on some *controls*. A CZ from each control then leaves
a rotation of the pivot alone. A string that flips nothing takes a CNOT from each control instead. Strings that flip the
same qubits share the first CNOTs, and only the controls in which they differ are changed between them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.numerics.synthesis import Gate


@dataclass(frozen=True, eq=False)
class RotationList:
    """exp(-i angles[k] P_k) for each k in turn. P_k has X or Y on the bits `x[k]`, and Y or Z on `z[k]`."""

    x: np.ndarray
    z: np.ndarray
    angles: np.ndarray

    def select(self, which: np.ndarray | slice) -> RotationList:
        return RotationList(self.x[which], self.z[which], self.angles[which])

    def then(self, later: RotationList) -> RotationList:
        return RotationList(
            np.append(self.x, later.x), np.append(self.z, later.z), np.append(self.angles, later.angles)
        )

    @cached_property
    def pivots(self) -> np.ndarray:
        """The lowest bit that each string flips, or if it flips none, the lowest on which it acts."""
        bits = np.where(self.x > 0, self.x, self.z)
        return bits & -bits

    @cached_property
    def controls(self) -> np.ndarray:
        return self.z & ~self.pivots

    def sharing_order(self) -> np.ndarray:
        """Return an order in which the strings share the most CNOTs: by flips, by pivot, and along a Gray code."""
        ranks = self.controls.copy()
        for shift in (1, 2, 4, 8, 16):
            ranks ^= ranks >> shift
        return np.lexsort((ranks, self.pivots, self.x))

    def measured(self) -> RotationList:
        """Leave out the last rotations if they flip nothing, since no measurement of the bits can show them."""
        return self.select(slice(np.flatnonzero(self.x).max(initial=-1) + 1))

    def cnots(self) -> int:
        """Count the CNOTs of `gates`, without making them."""
        alone = np.bitwise_count(self.x & ~self.pivots).astype(np.int64) + np.bitwise_count(self.controls)
        together = (np.diff(self.x) == 0) & (np.diff(self.pivots) == 0)
        between = np.where(together, np.bitwise_count(self.controls[1:] ^ self.controls[:-1]), alone[1:] + alone[:-1])
        return int(between.sum() + alone[:1].sum() + alone[-1:].sum())

    def gates(self) -> Iterator[Gate]:
        """Yield the gates "h", "rx", "ry", "rz" and "cx" that make the rotations, up to a global phase."""
        held = (0, 0, 0)
        for x, z, pivot, controls, angle in zip(
            *(array.tolist() for array in (self.x, self.z, self.pivots, self.controls, self.angles)), strict=True
        ):
            if (x, pivot) == held[:2]:
                yield from _toggles(x, pivot, controls ^ held[2])
            else:
                yield from (*_toggles(*held), *_spread(*held[:2]), *_spread(x, pivot), *_toggles(x, pivot, controls))
            held, letters_y = (x, pivot, controls), (x & z).bit_count()
            # The first CNOTs leave Y on the pivot if the string has an odd number of them, and a sign for each pair.
            name = "rz" if not x else "ry" if letters_y % 2 else "rx"
            yield Gate(name, (_index(pivot),), 2 * angle * (-1) ** (letters_y // 2))
        yield from (*_toggles(*held), *_spread(*held[:2]))


def _index(bit: int) -> int:
    return bit.bit_length() - 1


def _indices(bits: int) -> list[int]:
    return [index for index in range(bits.bit_length()) if bits >> index & 1]


def _spread(x: int, pivot: int) -> list[Gate]:
    """Return the CNOTs that exchange a flip of the pivot with a flip of all the bits `x`."""
    return [Gate("cx", (_index(pivot), other)) for other in _indices(x & ~pivot)]


def _toggles(x: int, pivot: int, controls: int) -> list[Gate]:
    """Return the gates that add a Z on each of the `controls` to a rotation of the pivot, or remove it."""
    cnots = [Gate("cx", (control, _index(pivot))) for control in _indices(controls)]
    basis_change = [Gate("h", (_index(pivot),))] if x and cnots else []
    return basis_change + cnots + basis_change


def preparation(state: np.ndarray, smallest: float) -> RotationList:
    """Return rotations that take the basis state 0 to `state`, whose largest amplitude is there.

    They are found in reverse. Each is the one rotation that moves the most amplitude onto the basis state 0, and they
    end when its angle would be below `smallest`. So a state with few large amplitudes takes few rotations.
    """
    rest, indices, found = state.astype(complex), np.arange(len(state)), []
    while True:
        # To first order, X on the bits j gains the imaginary part of ratios[j], and with one Y among them the real.
        ratios = np.where(indices > 0, rest / rest[0], 0)
        flip, with_x = divmod(int(np.argmax(np.abs(ratios.view(float)))), 2)
        gain = ratios[flip].imag if with_x else -ratios[flip].real
        angle = np.arctan2(2 * gain, 1 - abs(ratios[flip]) ** 2) / 2
        if abs(angle) < smallest:
            break
        z = 0 if with_x else flip & -flip
        flipped = (np.where(indices & z, -rest, rest) * (1 if with_x else 1j))[indices ^ flip]
        rest = np.cos(angle) * rest - 1j * np.sin(angle) * flipped
        found.append((flip, z, -angle))
    x, z, angles = np.reshape(found[::-1], (-1, 3)).T
    return RotationList(x.astype(np.int64), z.astype(np.int64), angles)


def depth(gates: list[Gate], qubits: int) -> int:
    """Count the layers of a circuit in which any two qubits can interact, with the measurement as the last."""
    reached = qubits * [0]
    for gate in gates:
        layer = 1 + max(reached[qubit] for qubit in gate.qubits)
        for qubit in gate.qubits:
            reached[qubit] = layer
    return max(reached) + 1


def qasm(gates: list[Gate], qubits: int, comment: str) -> str:
    """Return the OpenQASM 2.0 program of the `gates` and of measuring every qubit."""
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"// {comment}", f"qreg q[{qubits}];", f"creg c[{qubits}];"]
    for name, own, angle in gates:
        # OpenQASM's real numbers need a decimal point.
        call = f"{name}({angle:.12e})" if name.startswith("r") else name
        lines.append(f"{call} {','.join(f'q[{qubit}]' for qubit in own)};")
    return "\n".join([*lines, "measure q -> c;", ""])
