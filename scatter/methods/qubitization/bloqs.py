"""One piece of qubitization as Qualtran's bloqs. The manual describes the circuit and counts its gates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from qualtran import Bloq, BloqBuilder, BQUInt, QAny, QBit, QUInt, Register, Signature
from qualtran.bloqs.arithmetic import LinearDepthHalfGreaterThan
from qualtran.bloqs.basic_gates import CNOT, CZ, CSwap, Hadamard, OnEach, Ry, Rz, SGate, XGate
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.mcmt import And, MultiAnd
from qualtran.bloqs.multiplexers.select_pauli_lcu import SelectPauliLCU
from qualtran.bloqs.multiplexers.selected_majorana_fermion import SelectedMajoranaFermion
from qualtran.bloqs.state_preparation import PrepareUniformSuperposition

from scatter.hamiltonians.strings import PauliStrings
from scatter.methods.qubitization.angles import signal_angles
from scatter.methods.qubitization.tables import Entries, alias_table, table_size

_ORBITALS, _FLAGS = ("p", "q", "r", "s"), ("two_body", "variant", "sign")


class _Wires(dict[str, Any]):
    """A bloq's wires by name, so that gates can be added to them one line at a time."""

    def __init__(self, builder: BloqBuilder, wires: dict[str, Any]) -> None:
        super().__init__(wires)
        self.builder = builder

    def add(self, bloq: Bloq, **ports: str | list[str]) -> None:
        """Add a `bloq`, with each of its registers on the wire, or the list of wires, that `ports` names."""
        inputs = {}
        for register in bloq.signature.lefts():
            names = ports.get(register.name, register.name)
            inputs[register.name] = self.pop(names) if isinstance(names, str) else np.array([*map(self.pop, names)])
        for register, output in self.builder.add_d(bloq, **inputs).items():
            names = ports.get(register, register)
            self.update({names: output} if isinstance(names, str) else zip(names, output, strict=True))

    def xor(self, target: str, *sources: str) -> None:
        for source in sources:
            self.add(CNOT(), ctrl=source, target=target)

    def split(self, whole: str, parts: dict[str, int]) -> None:
        """Divide a register into `parts` of these widths, the highest bits first."""
        qubits = np.split(self.builder.split(self.pop(whole)), np.cumsum(list(parts.values()))[:-1])
        self.update({name: self.builder.join(own) for name, own in zip(parts, qubits, strict=True)})

    def join(self, whole: str, *parts: str) -> None:
        self[whole] = self.builder.join(np.concatenate([self.builder.split(self.pop(name)) for name in parts]))


@dataclass(frozen=True, eq=False)
class FamilySelect(Bloq):
    """Apply the product of Majorana operators that a family's `label` and the `choices` name, under a control."""

    qubits: int
    spins: int

    @property
    def orbital_bits(self) -> int:
        return max(self.qubits // self.spins - 1, 1).bit_length()

    @property
    def label_bits(self) -> int:
        return len(_ORBITALS) * self.orbital_bits + len(_FLAGS)

    @cached_property
    def signature(self) -> Signature:
        return Signature.build(control=1, label=self.label_bits, choices=1 + self.spins, system=self.qubits)

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: Any) -> dict[str, Any]:
        wires = _Wires(bb, soqs)
        choices = ("exchange", "second_exchange", "spin")[: 1 + self.spins]
        wires.split("label", dict.fromkeys(_ORBITALS, self.orbital_bits) | dict.fromkeys(_FLAGS, 1))
        wires.split("choices", dict.fromkeys(choices, 1))
        # Each flag is the AND of two qubits, which is then XORed with any others that are listed.
        flags = {
            "one_body": (["control", "two_body"], ["control"]),
            "alike": (["one_body", "variant"], []),
            "first_kind": (["alike", "exchange"], []),
            "opposite": (["two_body", "variant"], []),
            "exchange_again": (["opposite", "second_exchange"], ["exchange"]),
        }
        for flag, (factors, others) in flags.items():
            wires.add(And(), ctrl=factors, target=flag)
            wires.xor(flag, *others)
        wires.add(CZ(), q1="control", q2="sign")
        wires.add(SGate(), q="one_body")
        self._exchange(wires)
        # The operators a_p b_q a_r b_s act from the right. Each does so if these flags' XOR is set.
        for orbital, gate, conditions in (
            ("s", cirq.Y, ("control", "one_body", "alike", "first_kind")),
            ("r", cirq.X, ("control", "one_body", "first_kind")),
            ("q", cirq.Y, ("control", "first_kind")),
            ("p", cirq.X, ("control", "alike", "first_kind")),
        ):
            self._majorana(wires, orbital, gate, conditions)
        self._exchange(wires)
        for flag, (factors, others) in reversed(flags.items()):
            wires.xor(flag, *others)
            wires.add(And().adjoint(), ctrl=factors, target=flag)
        wires.join("label", *_ORBITALS, *_FLAGS)
        wires.join("choices", *choices)
        return dict(wires)

    def _exchange(self, wires: _Wires) -> None:
        wires.add(CSwap(self.orbital_bits), ctrl="exchange", x="p", y="q")
        wires.add(CSwap(self.orbital_bits), ctrl="exchange_again", x="r", y="s")

    def _majorana(self, wires: _Wires, orbital: str, gate: Any, conditions: tuple[str, ...]) -> None:
        parts = {orbital: self.orbital_bits} | ({"spin": 1} if self.spins == 2 else {})
        other_spin = ("opposite",) if orbital in "rs" and self.spins == 2 else ()
        selection = Register("selection", BQUInt(sum(parts.values()), self.qubits))
        wires.xor("spin", *other_spin)
        wires.xor(*conditions)
        wires.join("selection", *parts)
        wires.add(SelectedMajoranaFermion(selection, target_gate=gate), target="system")
        wires.split("selection", parts)
        wires.xor(*conditions)
        wires.xor("spin", *other_spin)


@dataclass(frozen=True, eq=False)
class Query(Bloq):
    """PREPARE, SELECT and PREPARE† for one table: a Hermitian block encoding of H/λ, under a control.

    Attributes:
        strings: The Hamiltonian's Pauli strings.
        entries: How the table's entries are made of them.
        amplitudes: The entries' signed weights.
        threshold_bits: The bits of alias sampling's thresholds.
    """

    strings: PauliStrings
    entries: Entries
    amplitudes: np.ndarray
    threshold_bits: int

    @property
    def ancillas(self) -> dict[str, int]:
        """The widths of the registers that are zero in the encoded block."""
        choices = {} if self.entries.labels is None else {"choices": 1 + self.entries.spins}
        return {"index": (table_size(len(self.entries)) - 1).bit_length(), "uniform": self.threshold_bits} | choices

    @cached_property
    def signature(self) -> Signature:
        return Signature.build(control=1, system=self.strings.qubits, **self.ancillas)

    @cached_property
    def lookup(self) -> QROAMClean:
        """The table. Each row holds a threshold, its own label or else its own sign, and another entry's label."""
        thresholds, others = alias_table(self.amplitudes, self.threshold_bits)
        padding = len(others) - len(self.amplitudes)
        signs = np.pad(self.amplitudes < 0, (0, padding)).astype(np.int64)
        if self.entries.labels is None:
            columns, widths = (signs, 2 * others + signs[others]), (1, self.ancillas["index"] + 1)
        else:
            select = FamilySelect(self.strings.qubits, self.entries.spins)
            places = [*(len(_FLAGS) + select.orbital_bits * np.arange(len(_ORBITALS))[::-1]), 2, 1]
            labels = np.pad(self.entries.labels @ 2 ** np.array(places), (0, padding)) + signs
            columns, widths = (labels, labels[others]), (select.label_bits, select.label_bits)
        return QROAMClean.build_from_data(thresholds, *columns, target_bitsizes=(self.threshold_bits, *widths))

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: Any) -> dict[str, Any]:
        wires, listed = _Wires(bb, soqs), self.entries.labels is None
        read = {"selection": "index", "target0_": "threshold", "target1_": "label", "target2_": "other"}
        compare = LinearDepthHalfGreaterThan(QUInt(self.threshold_bits))
        swap = CSwap(self.lookup.target_bitsizes[-1])

        def spread(uniform: Bloq) -> None:
            wires.add(uniform, target="index")
            for name in list(self.ancillas)[1:]:
                wires.add(OnEach(self.ancillas[name], Hadamard()), q=name)

        def choose() -> None:
            if listed:
                wires.join("label", "index", "label")
            wires.add(XGate(), q="kept")
            wires.add(swap, ctrl="kept", x="label", y="other")
            wires.add(XGate(), q="kept")
            if listed:
                wires.split("label", {"index": self.ancillas["index"], "label": 1})

        uniform = PrepareUniformSuperposition(table_size(len(self.entries)))
        spread(uniform)
        wires.add(self.lookup, **read)
        wires.add(compare, a="threshold", b="uniform", target="kept")
        choose()
        self._select(wires)
        choose()
        wires.add(compare.adjoint(), a="threshold", b="uniform", target="kept")
        wires.add(self.lookup.adjoint(), **read)
        spread(uniform.adjoint())
        return dict(wires)

    def _select(self, wires: _Wires) -> None:
        if self.entries.labels is not None:
            wires.add(FamilySelect(self.strings.qubits, self.entries.spins))
            return
        labels = self.strings.select(self.entries.operators.nonzero()[0]).labels()
        unitaries = [cirq.DensePauliString(label) for label in labels]
        wires.add(CZ(), q1="control", q2="label")
        select = SelectPauliLCU(self.ancillas["index"], self.strings.qubits, unitaries, control_val=1)
        wires.add(select, selection="index", target="system")


@dataclass(frozen=True, eq=False, repr=False)
class Piece(Bloq):
    """One piece's evolution, exp(-i H (stop - start)), on `system` where all other registers start and end at zero.

    Attributes:
        start: The piece's first time.
        stop: Its last time.
        coefficients: The constant H by Pauli string, with the table's rounding and without the identity.
        degree: The degree of the polynomial. The circuit makes two more queries than that.
        tail: A bound on the terms of the Jacobi-Anger series that the polynomial drops.
        query: The block encoding of H.
    """

    start: float
    stop: float
    coefficients: dict[str, float]
    degree: int
    tail: float
    query: Query

    def __repr__(self) -> str:
        return f"<Piece from {self.start:.6g} to {self.stop:.6g}, of degree {self.degree}>"

    @cached_property
    def signature(self) -> Signature:
        widths = {"system": self.query.strings.qubits} | self.query.ancillas
        return Signature([Register("signal", QBit()), *(Register(name, QAny(width)) for name, width in widths.items())])

    @cached_property
    def angles(self) -> tuple[float, np.ndarray]:
        """The angles of signal processing, as `signal_angles` gives them."""
        weight = (self.stop - self.start) * float(np.abs(self.query.amplitudes).sum())
        return signal_angles(weight, self.degree, self.tail)

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: Any) -> dict[str, Any]:
        wires, (first, angles) = _Wires(bb, soqs | {"control": bb.allocate(1)}), self.angles
        wires.add(XGate(), q="control")
        wires.add(Hadamard(), q="signal")
        wires.add(Rz(first), q="signal")
        wires.add(self.query, control="signal")
        for index, (theta, phi) in enumerate(angles):
            if index:
                wires.add(self.query)
            self._between(wires, theta, phi, before=index == 0, after=index < self.degree)
        wires.add(XGate(), q="signal")
        wires.add(self.query, control="signal")
        wires.add(XGate(), q="signal")
        wires.add(Hadamard(), q="signal")
        wires.add(XGate(), q="control")
        bb.free(wires.pop("control"))
        return dict(wires)

    def _between(self, wires: _Wires, theta: float, phi: float, before: bool, after: bool) -> None:
        """Turn the signal qubit between two reflections, which act where it has the values `before` and `after`."""

        def reflect(value: bool) -> None:
            flipped = ["zero"] if value else ["zero", "signal"]
            for name in flipped:
                wires.add(XGate(), q=name)
            wires.add(CZ(), q1="zero", q2="signal")
            for name in flipped:
                wires.add(XGate(), q=name)

        widths = self.query.ancillas
        wires.join("ancillas", *widths)
        wires["ctrl"], flag = wires.builder.split(wires.pop("ancillas")), MultiAnd((0,) * sum(widths.values()))
        wires.add(flag, target="zero")
        reflect(before)
        wires.add(Ry(theta), q="signal")
        wires.add(Rz(phi), q="signal")
        reflect(after)
        wires.add(flag.adjoint(), target="zero")
        wires["ancillas"] = wires.builder.join(wires.pop("ctrl"))
        wires.split("ancillas", widths)
