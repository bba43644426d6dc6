"""What the exact evolution under a frame's H0 costs, for a time that is known or is held in a register."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

from scatter.costs import gates
from scatter.costs.gates import Gates, bits
from scatter.costs.measurement import FrameSizes, Sizes
from scatter.errors import InputError

#: A circuit's gates, given the bits of its angles.
Design = Callable[[int], Gates]
# Beyond this a generic unitary's gate count, times any number of calls, overflows a float.
_MAX_GENERIC_QUBITS = 400
#: Designs are compared at these typical precisions, so that the choice does not depend on the error's budget.
TYPICAL_BITS, TYPICAL_T = 32, 26
# Up to this many looked-up energies stay in their registers while they are used. More are read a second time.
_HELD_TERMS = 3
# Z strings of one or two letters are looked up together, for pairs of groups of up to this many qubits.
_LARGEST_GROUP = 4


@dataclass(frozen=True)
class RegisterBlocks:
    """The `states` of a register that the pair can reach, their `largest` block, and the gates that `relabel` them."""

    states: float
    largest: float
    relabel: Gates


@lru_cache(maxsize=64)
def blocks(register: int, qubits: int, frame: FrameSizes) -> RegisterBlocks:
    """The blocks of fixed electron numbers of each spin, in a `register` of a system of so many `qubits`."""
    if frame.electrons is not None and frame.quadratic and sum(frame.electrons) == 1:
        # The electron's place is converted from unary into binary, under a flag that no second qubit is set.
        relabel = gates.unary_iteration(register + 1) + Gates(cnots=2 * register, toffolis=2 * register, work=register)
        return RegisterBlocks(register + 1, register, relabel.holding(bits(register + 1)))
    if register > _MAX_GENERIC_QUBITS and not frame.quadratic:
        raise InputError(f"A generic unitary on {register} qubits takes too many gates to count. Use the lab frame.")
    if frame.electrons is None:
        size = 2.0 ** min(register, _MAX_GENERIC_QUBITS)
        return RegisterBlocks(size, size, Gates())
    own, other = register // 2, (qubits - register) // 2
    spins = [
        [math.comb(own, n) for n in range(max(count - other, 0), min(count, own) + 1)] for count in frame.electrons
    ]
    states = float(math.prod(map(sum, spins)))
    # Each spin's occupations are ranked, a flag marks the ranks that can be reached, and those pairs are ranked.
    relabel = 2 * _permutation(2.0**own) + gates.comparison(register) + _permutation(4.0 * states)
    if register < 2 * TYPICAL_BITS:
        relabel = min(relabel, _permutation(2.0**register), key=lambda found: found.toffolis)
    return RegisterBlocks(states, float(math.prod(map(max, spins))), relabel)


def _permutation(entries: float) -> Gates:
    """Look up a state's new label, and erase the old one from it."""
    return (gates.lookup(entries, bits(entries)) + gates.unlookup(entries)).holding(bits(entries))


def _looked_up_rotations(entries: float, angles: int, angle_bits: int) -> Gates:
    width = angles * angle_bits
    additions = angles * gates.phase_addition(angle_bits)
    return (gates.lookup(entries, width) + additions + gates.unlookup(entries)).holding(width)


def _mesh(found: RegisterBlocks, angle_bits: int) -> Gates:
    """Count a unitary on all blocks at once, up to phases: a layer of Givens rotations for each state of the largest.

    A layer rotates each pair of neighbouring labels by two looked-up angles, and an increment pairs them anew.
    """
    layer = _looked_up_rotations(math.ceil(found.states / 2) + 1, 2, angle_bits) + gates.addition(
        bits(found.states) + 1
    )
    return found.largest * layer


def any_unitary(states: int, angle_bits: int) -> Gates:
    """Count the gates of a unitary on a register that holds one of so many `states`, with its phases."""
    return _mesh(RegisterBlocks(states, states, Gates()), angle_bits) + _looked_up_rotations(states, 1, angle_bits)


def _cheapest(*designs: Design) -> Design:
    return min(designs, key=lambda design: design(TYPICAL_BITS).in_toffolis(TYPICAL_T))


def _has_charges(frame: FrameSizes) -> bool:
    """Whether the diagonal part is the fragments' Coulomb energy, which one fragment's electron count decides."""
    return bool(frame.electrons and frame.registers and frame.diagonal_strings)


def _count_electrons(frame: FrameSizes) -> Gates:
    register = min(frame.registers)
    return Gates(cnots=5 * register, toffolis=register, work=register)


def known_call(sizes: Sizes, angle_bits: int) -> Gates:
    """Count the gates of H0's evolution between two times that are known when the circuit is compiled."""
    return Gates() if sizes.frame is None else _known_call(sizes.frame.structure, sizes.qubits, angle_bits)


@lru_cache(maxsize=256)
def _known_call(frame: FrameSizes, qubits: int, angle_bits: int) -> Gates:
    def by_strings(_: int) -> Gates:
        return Gates(rotations=frame.diagonal_strings, cnots=frame.diagonal_cnots)

    def by_charge(width: int) -> Gates:
        return _count_electrons(frame) + _looked_up_rotations(min(frame.registers) + 1, 1, width)

    def by_rotations(register: int, _: int) -> Gates:
        return gates.register_unitary(register, frame.quadratic)

    def by_blocks(register: int, width: int) -> Gates:
        found = blocks(register, qubits, frame)
        return 2 * found.relabel + _mesh(found, width) + _looked_up_rotations(found.states, 1, width)

    designs = [_cheapest(by_strings, by_charge) if _has_charges(frame) else by_strings]
    designs += [_cheapest(partial(by_blocks, each), partial(by_rotations, each)) for each in frame.registers]
    return sum((design(angle_bits) for design in designs), Gates())


@dataclass(frozen=True)
class _Terms:
    """The `count` terms of an energy, each read from a table of `entries`, or from `stretches` tables if it varies."""

    count: int
    entries: float
    stretches: int = 0


def timed_call(sizes: Sizes, time_bits: int, stretches: int, angle_bits: int) -> Gates:
    """Count the gates of H0's evolution between two times that are held in registers of `time_bits` bits.

    Each register is rotated into its eigenbasis, the energy is looked up and multiplied by the time into the phase
    gradient, and the registers are rotated back. A diagonal part's phase is linear in time on so many `stretches`.
    """
    if sizes.frame is None:
        return Gates()
    return _timed_call(sizes.frame.structure, sizes.qubits, bool(sizes.majoranas), time_bits, stretches, angle_bits)


@lru_cache(maxsize=4096)
def _timed_call(
    frame: FrameSizes, qubits: int, fermionic: bool, time_bits: int, stretches: int, angle_bits: int
) -> Gates:
    found = [_eigenbasis(register, qubits, frame, angle_bits) for register in frame.registers]
    bases, static = 2 * sum((basis for basis, _ in found), Gates()), tuple(energies for _, energies in found)
    if not frame.diagonal_strings:
        return bases + 2 * gates.addition(time_bits + 1) + _phase(static, time_bits, angle_bits)
    choices = [(_Terms(frame.diagonal_strings, 1, stretches), Gates(cnots=2 * frame.diagonal_cnots))]
    if _has_charges(frame):
        choices = [(_Terms(1, min(frame.registers) + 1, stretches), _count_electrons(frame))]
    elif fermionic:
        for size in range(2, _LARGEST_GROUP + 1):
            pairs = max(math.comb(math.ceil(qubits / size), 2), 1)
            choices.append((_Terms(pairs, 4**size, stretches), Gates()))
    terms, setup = min(choices, key=lambda choice: _phase((*static, choice[0]), time_bits, TYPICAL_BITS).toffolis)
    # The phase is no function of the two times' difference, so it is applied for each of them.
    return bases + setup + 2 * _phase((*static, terms), time_bits, angle_bits)


@lru_cache(maxsize=256)
def _eigenbasis(register: int, qubits: int, frame: FrameSizes, angle_bits: int) -> tuple[Gates, _Terms]:
    """Return the gates that rotate a register into its eigenbasis, and the terms of its energy there."""
    found, rotations = blocks(register, qubits, frame), gates.register_unitary(register, frame.quadratic)
    if (found.relabel + _mesh(found, TYPICAL_BITS)).toffolis < rotations.in_toffolis(TYPICAL_T):
        return found.relabel + _mesh(found, angle_bits), _Terms(1, found.states)
    return rotations, _Terms(register, 2) if frame.quadratic else _Terms(1, 2.0**register)


@lru_cache(maxsize=1024)
def _phase(kinds: tuple[_Terms, ...], time_bits: int, angle_bits: int) -> Gates:
    """exp(-i Σ (offset + slope × time)): sum the slopes, add or subtract them for each bit of the time, and undo."""
    slope, count = angle_bits + time_bits, sum(kind.count for kind in kinds)
    held = count <= _HELD_TERMS
    total = (time_bits + 1) * gates.phase_addition(angle_bits) + 2 * (count - held) * gates.addition(slope)
    for kind in kinds:
        tables, offset = max(kind.stretches, 1), angle_bits * bool(kind.stretches)
        read = gates.lookup(kind.entries, slope + offset, tables) + gates.unlookup(kind.entries, tables)
        addition = gates.phase_addition(angle_bits) if kind.stretches else Gates()
        total += kind.count * ((1 if held else 2) * read + addition + Gates(roundings=1))
    return total.holding((count if held else 2) * slope + angle_bits)


def with_enough_bits(design: Design, error: float) -> tuple[Gates, int]:
    """Return a design's gates and bits, at the fewest bits that round its angles within a spectral-norm `error`."""
    typical = design(TYPICAL_BITS)
    if not typical.roundings:
        return typical, 0
    # An angle that is cut off after b bits errs by less than 2π / 2^b.
    width = max(bits(2 * math.pi * typical.roundings / error), 2)
    return design(width), width


def worksheet(total: Gates, calls: float, angle_bits: int) -> dict[str, float]:
    """Return a worksheet's entries for so many `calls` of a frame, which take these gates in `total`."""
    each = 1 / calls * total if calls else Gates()
    return {
        "frame_calls": calls,
        "toffolis_per_frame_call": each.toffolis,
        "rotations_per_frame_call": each.rotations,
        "phase_gradient_bits": angle_bits,
    }
