"""Block encodings of V or H, with the tables that hold their coefficients."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from scatter.costs import gates
from scatter.costs.gates import Gates, bits
from scatter.costs.measurement import BlockEncoding, Factors, Sizes

# A factorisation draws once from its outer table, and its inner table's error enters a square, doubled. One more
# unit is left for the angles.
_FACTORISED_ROUNDINGS = 6
# The Majorana operators of a two-electron term. With fewer there is one electron, and the qubits carry no spin.
_TWO_BODY = 4


@dataclass(frozen=True)
class Oracle:
    """One use of a block encoding, under a control.

    Attributes:
        terms: SELECT, which applies a term.
        coefficients: PREPARE and its inverse, which load the terms' weights.
        signal: The qubits that must all be |0⟩ for it to have succeeded.
        gradient: The bits of the phase-gradient state that it needs.
    """

    terms: Gates
    coefficients: Gates
    signal: int
    gradient: int = 0


def block_encoding(sizes: Sizes, encoding: BlockEncoding, tables: float, precision: float) -> Oracle:
    """The cheapest circuit for that `encoding`.

    Args:
        sizes: The sizes of the Hamiltonian.
        encoding: The model, with its number of strings or its factors.
        tables: How many sets of coefficients a register chooses among.
        precision: How far the encoded operator may be from the true one, as a share of the normalisation.
    """
    if encoding.factors is not None:
        keep = bits(_FACTORISED_ROUNDINGS / precision)
        angle = keep + bits(8 * math.pi * encoding.factors.orbitals)
        real, firsts = factorised(encoding.factors, tables, keep, angle, angle), encoding.factors.rank + 1
        # Lee et al.'s factors are all positive. These may have either sign.
        signs = gates.lookup(firsts, 1, tables) + gates.unlookup(firsts, tables)
        real = replace(real, coefficients=(real.coefficients + signs).holding(1))
        return with_complex_orbitals(real, encoding.factors.orbitals, tables, angle)
    strings, keep = max(encoding.strings, 1), bits(1 / precision)
    letters = sizes.letters * strings / max(sizes.strings, 1)
    if encoding.model == "lcu-max":
        return _evenly_drawn(strings, letters, tables, keep)
    choices = [listed_strings(strings, letters, tables, keep)]
    if sizes.majoranas:
        entries = _up_to_spin(strings, sizes.qubits) if sizes.majoranas == _TWO_BODY else strings
        choices.append(majorana_products(entries, sizes.qubits, sizes.majoranas, tables, keep))
    return min(choices, key=lambda oracle: oracle.terms.toffolis + oracle.coefficients.toffolis)


def _up_to_spin(strings: int, qubits: int) -> int:
    """Count a table's entries if it holds one of each two strings that an exchange of the spins relates.

    The exchange changes no coefficient, so one qubit in an even superposition applies it. A string is its own partner
    if it has the same two Majorana operators for both spins.
    """
    return min(strings, math.ceil((strings + math.comb(qubits, 2)) / 2))


@lru_cache(maxsize=64)
def listed_strings(strings: int, letters: float, tables: float, keep: int) -> Oracle:
    """Alias sampling of a string's index and sign, and unary iteration over all the strings."""
    index = bits(strings)
    # The index's own sign is read too.
    prepare = gates.alias_sampling(strings, index + 1, keep, tables, extra=1)
    select = (gates.unary_iteration(strings) + Gates(cnots=letters)).holding(keep + index + 3)
    return Oracle(select, prepare, index + keep)


@lru_cache(maxsize=64)
def majorana_products(strings: int, qubits: int, degree: int, tables: float, keep: int) -> Oracle:
    """Alias sampling of the `degree` Majorana operators whose product is a string, and of its phase, a power of i."""
    label = degree * bits(2 * qubits) + 2
    prepare = gates.alias_sampling(strings, label, keep, tables, extra=label)
    one = gates.unary_iteration(2 * qubits) + Gates(cnots=4 * qubits)
    # The phase's lower bit takes a controlled S gate, which is three T gates.
    select = (degree * one + Gates(toffolis=2)).holding(keep + 2 * label + 1)
    return Oracle(select, prepare, bits(strings) + keep + (degree == _TWO_BODY))


def _evenly_drawn(strings: int, letters: float, tables: float, keep: int) -> Oracle:
    """Price the lcu-max oracle: a uniform index reads its coefficient, and a comparison gives the string its sign."""
    width = keep + 1
    read = gates.lookup(strings, width, tables) + gates.unlookup(strings, tables)
    prepare = (2 * (gates.uniform(strings) + gates.comparison(width)) + read).holding(width + 1)
    select = (gates.unary_iteration(strings) + Gates(cnots=letters)).holding(width + 1)
    return Oracle(select, prepare, bits(strings) + width)


@lru_cache(maxsize=64)
def factorised(factors: Factors, tables: float, keep: int, angle: int, even: int) -> Oracle:
    """The double-factorised block encoding of Lee et al. (arXiv:2011.03494, Appendix C), for real orbitals.

    Thresholds have `keep` bits, Givens angles `angle` bits, and the angles that make even superpositions `even` bits.
    """
    orbitals, firsts = factors.orbitals, factors.rank + 1
    # The one-body term is one more factor, and takes part in the first of the two passes only.
    passes = (factors.vectors + orbitals, max(factors.vectors, 1))
    outer, inner, address = bits(firsts), bits(orbitals), bits(passes[0])
    twos = (firsts & -firsts).bit_length() - 1
    outer_word, offsets, inner_word = outer + keep, inner + address + even + 1, inner + keep + 2

    def read(entries: int, width: int) -> Gates:
        return gates.lookup(entries, width, tables) + gates.unlookup(entries, tables)

    outer_draw = 2 * (3 * (outer - twos) + 2 * even - 9) + 2 * (keep + outer)
    inner_draws = 4 * (7 * inner + 2 * even - 6) + 4 * (inner + keep)
    # Offsets are added for the thresholds and for the angles. A reflection between the passes squares the factor.
    arithmetic = outer_draw + inner_draws + 8 * (address - 1) + inner + keep + 2
    prepare = Gates(cnots=6 * arithmetic, toffolis=arithmetic) + read(firsts, outer_word) + read(firsts, offsets)
    for entries in passes:
        prepare += read(entries, inner_word) + read(entries, orbitals * angle)
    # Each pass swaps the spins in and out, and goes into an orbital and back by Givens rotations of two additions.
    additions = 8 * orbitals * (angle - 2)
    select = Gates(cnots=8 * additions, toffolis=additions + 3, work=angle) + 4 * gates.controlled_swap(orbitals)
    words = outer_word + offsets + inner_word + orbitals * angle + 2
    return Oracle(select.holding(words), prepare.holding(words), outer + inner + 2 * keep + 5, angle)


def with_complex_orbitals(real: Oracle, orbitals: int, tables: float, angle: int) -> Oracle:
    """Add to a `real` oracle the phases of the one-body term's orbitals, which the coupling -iD makes complex."""
    width, additions = orbitals * angle, 2 * orbitals * (angle - 2)
    read = gates.lookup(orbitals + 1, width, tables) + gates.unlookup(orbitals + 1, tables)
    terms = (real.terms + Gates(cnots=8 * additions, toffolis=additions)).holding(width)
    return Oracle(terms, (real.coefficients + read).holding(width), real.signal, real.gradient)
