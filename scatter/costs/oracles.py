"""Block encodings of V or H, with the tables that hold their coefficients."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from itertools import product

from scatter.costs import gates
from scatter.costs.gates import Gates, bits
from scatter.costs.measurement import BlockEncoding, Factors, Sizes
from scatter.methods.qubitization.tables import table_size

# A factorisation draws once from its outer table, and its inner table's error enters a square, doubled. One more
# unit is left for the angles.
_FACTORISED_ROUNDINGS = 6
# A family's label has four orbitals, and three bits: its sign, and which of the four kinds of family it is.
_ORBITALS, _FLAGS = 4, 3
# From those bits and the control, this many AND gates decide which Majorana operators act and which are exchanged.
_DECODING = 5


@dataclass(frozen=True)
class Oracle:
    """One use of a block encoding, under a control.

    Attributes:
        terms: SELECT, which applies a term.
        coefficients: PREPARE and its inverse, which load the terms' weights.
        signal: The qubits that must all be |0⟩ for it to have succeeded.
        design: The name of its circuit, and the sizes of its registers.
        lookups: The entries and the bits of each table that it reads.
        gradient: The bits of the phase-gradient state that it needs.
    """

    terms: Gates
    coefficients: Gates
    signal: int
    design: Mapping[str, object]
    lookups: tuple[tuple[int, int], ...]
    gradient: int = 0

    @property
    def table_bytes(self) -> float:
        """The classical memory of its tables, for one set of coefficients."""
        return sum(entries * width for entries, width in self.lookups) / 8

    def worksheet(self, tables: float, room: float) -> dict[str, object]:
        """Return the numbers from which one query can be counted again."""
        lookups = [
            {
                "entries": entries,
                "word_bits": width,
                "block_size": int(gates.block_size(entries, width, tables, room)),
                "erasure_block_size": int(gates.block_size(entries, 1, tables, room)),
            }
            for entries, width in self.lookups
        ]
        return {**self.design, "tables": tables, "lookups": lookups, "signal_qubits": self.signal}


def block_encoding(sizes: Sizes, encoding: BlockEncoding, tables: float, precision: float) -> Oracle:
    """Price the circuit for that `encoding`.

    Args:
        sizes: The sizes of the Hamiltonian.
        encoding: The model, with its number of strings or its factors.
        tables: How many sets of coefficients a register chooses among.
        precision: How far the encoded operator may be from the true one, as a share of the normalisation.
    """
    room = sizes.lookup_qubits
    if encoding.factors is not None:
        keep = bits(_FACTORISED_ROUNDINGS / precision)
        angle = keep + bits(8 * math.pi * encoding.factors.orbitals)
        real = factorised(encoding.factors, tables, keep, angle, angle, room)
        return _with_signs_and_phases(real, encoding.factors, tables, angle, room)
    strings, keep = max(encoding.strings, 1), bits(1 / precision)
    letters = sizes.letters * strings / max(sizes.strings, 1)
    if encoding.model == "lcu-max":
        return _evenly_drawn(strings, letters, tables, keep, room)
    if encoding.families:
        return majorana_families(encoding.families, sizes.qubits, sizes.spins, tables, keep, room)
    return listed_strings(strings, letters, tables, keep, room)


def _read(entries: int, width: int, tables: float, room: float) -> Gates:
    """Look a word up, and later erase it."""
    return gates.lookup(entries, width, tables, room) + gates.unlookup(entries, tables, room)


@lru_cache(maxsize=64)
def listed_strings(strings: int, letters: float, tables: float, keep: int, room: float = math.inf) -> Oracle:
    """Alias sampling of a string's index and sign, and unary iteration over all the strings."""
    size = table_size(strings, tables)
    # The index is the string's own label, so only its sign is read.
    label = bits(size) + 1
    prepare = gates.alias_sampling(size, label, keep, 1, tables, room)
    select = (gates.unary_iteration(strings) + Gates(cnots=letters)).holding(2 * keep + label + 2)
    design = {"circuit": "listed strings", "strings": strings, "label_bits": label, "threshold_bits": keep}
    return Oracle(select, prepare, bits(size) + keep, design, ((size, keep + label + 1),))


@lru_cache(maxsize=64)
def majorana_families(
    families: int, qubits: int, spins: int, tables: float, keep: int, room: float = math.inf
) -> Oracle:
    """Alias sampling of a family of strings, and the Majorana operators of one string that is drawn from it.

    `methods/qubitization/tables.py` lists the families, and `bloqs.py` there builds this circuit.
    """
    size, orbital = table_size(families, tables), bits(qubits // spins)
    label = _ORBITALS * orbital + _FLAGS
    prepare = gates.alias_sampling(size, label, keep, label, tables, room)
    # Each of two pairs of orbitals may be exchanged, and is changed back afterwards.
    one = gates.unary_iteration(qubits) + Gates(cnots=2 * qubits) + gates.controlled_swap(orbital)
    select = (_ORBITALS * one + Gates(toffolis=_DECODING)).holding(2 * (keep + label) + 1 + _DECODING)
    design = {
        "circuit": "Majorana families",
        "families": families,
        "system_qubits": qubits,
        "orbital_bits": orbital,
        "label_bits": label,
        "threshold_bits": keep,
    }
    # One qubit in superposition chooses each exchange, and another the spin if there are two.
    return Oracle(select, prepare, bits(size) + keep + 2 + (spins == 2), design, ((size, keep + 2 * label),))


def _evenly_drawn(strings: int, letters: float, tables: float, keep: int, room: float) -> Oracle:
    """Price the lcu-max oracle: a uniform index reads its coefficient, and a comparison gives the string its sign."""
    width = keep + 1
    prepare = 2 * (gates.uniform(strings) + gates.comparison(width)) + _read(strings, width, tables, room)
    select = (gates.unary_iteration(strings) + Gates(cnots=letters)).holding(width + 1)
    design = {"circuit": "uniformly drawn strings", "strings": strings}
    return Oracle(select, prepare.holding(width + 1), bits(strings) + width, design, ((strings, width),))


@lru_cache(maxsize=64)
def factorised(factors: Factors, tables: float, keep: int, angle: int, even: int, room: float = math.inf) -> Oracle:
    """The double-factorised block encoding of Lee et al. (arXiv:2011.03494, Appendix C), for real orbitals.

    Thresholds have `keep` bits, Givens angles `angle` bits, and the angles of uniform superpositions `even` bits.
    """
    orbitals, firsts = factors.orbitals, factors.rank + 1
    # The one-body term is one more factor, and takes part in the first of the two passes only.
    passes = (factors.vectors + orbitals, max(factors.vectors, 1))
    outer, inner, address = bits(firsts), bits(orbitals), bits(passes[0])
    twos = (firsts & -firsts).bit_length() - 1
    outer_word, offsets, inner_word = outer + keep, inner + address + even + 1, inner + keep + 2
    outer_draw = 2 * (3 * (outer - twos) + 2 * even - 9) + 2 * (keep + outer)
    inner_draws = 4 * (7 * inner + 2 * even - 6) + 4 * (inner + keep)
    # Offsets are added for the thresholds and for the angles. A reflection between the passes squares the factor.
    arithmetic = outer_draw + inner_draws + 8 * (address - 1) + inner + keep + 2
    lookups = (firsts, outer_word), (firsts, offsets), *product(passes, (inner_word, orbitals * angle))
    prepare = sum((_read(*each, tables, room) for each in lookups), Gates(cnots=6 * arithmetic, toffolis=arithmetic))
    # Each pass swaps the spins in and out, and goes into an orbital and back by Givens rotations of two additions.
    additions = 8 * orbitals * (angle - 2)
    select = Gates(cnots=8 * additions, toffolis=additions + 3, work=angle) + 4 * gates.controlled_swap(orbitals)
    words = outer_word + offsets + inner_word + orbitals * angle + 2
    design = {"circuit": "double factorisation", **asdict(factors), "threshold_bits": keep, "angle_bits": angle}
    design["arithmetic_toffolis"] = arithmetic
    return Oracle(select.holding(words), prepare.holding(words), outer + inner + 2 * keep + 5, design, lookups, angle)


def _with_signs_and_phases(real: Oracle, factors: Factors, tables: float, angle: int, room: float) -> Oracle:
    """Add what Lee et al. do not need: the factors' signs, and the phases that -iD gives the one-body orbitals."""
    signs, phases = (factors.rank + 1, 1), (factors.orbitals + 1, factors.orbitals * angle)
    additions = 2 * factors.orbitals * (angle - 2)
    terms = (real.terms + Gates(cnots=8 * additions, toffolis=additions)).holding(phases[1])
    coefficients = (real.coefficients + _read(*signs, tables, room)).holding(1) + _read(*phases, tables, room)
    lookups = (*real.lookups, signs, phases)
    return replace(real, terms=terms, coefficients=coefficients.holding(phases[1]), lookups=lookups)
