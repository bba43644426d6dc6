"""Exporting one piece of qubitization as a circuit for Qualtran, which is an optional dependency."""

from importlib.util import find_spec
from typing import Any

from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, check_hamiltonian
from scatter.hamiltonians.time_unit import in_moderate_units
from scatter.methods.checks import check_count
from scatter.methods.qubitization.method import Qubitization, check_size, check_strings
from scatter.methods.qubitization.plan import Bounds
from scatter.methods.qubitization.tables import entries_of, rounded
from scatter.methods.qubitization.walk import draw_pieces

# Finding the angles takes a time that grows as about the cube of the degree, and minutes at this one.
_MAX_DEGREE = 500
# Qualtran holds a table's words as signed integers of 64 bits.
_MAX_THRESHOLD_BITS = 62
# This many pieces are gone through at a time, to find the one that was asked for.
_AT_ONCE = 64


def to_qualtran(hamiltonian: Hamiltonian, method: Qubitization, piece: int = 0) -> Any:
    """Build one piece of qubitization as a Qualtran bloq, with its real table and signal-processing angles.

    Args:
        hamiltonian: H(t), as Pauli strings. The piece evolves the whole of it, with its frame and without its identity.
        method: The kind of qubitization, with its error or steps. A random kind gives the piece of its first shot.
        piece: Which piece, counted from 0 in order of time.

    Returns:
        A bloq that evolves its register `system` if all its other registers start and end at zero. It has the
        attributes `start`, `stop`, `degree`, and `coefficients`, which holds the piece's constant H by Pauli string.
    """
    check_hamiltonian(hamiltonian)
    if not isinstance(method, Qubitization):
        raise InputError(f"{method!r} is not a qubitization. Give one with its settings, as Qubitization(error=1e-3).")
    if find_spec("qualtran") is None:
        raise InputError("to_qualtran needs Qualtran. Install it with: pip install 'l1-scatter[qualtran]'")
    from scatter.methods.qubitization.bloqs import Piece, Query

    pauli, index = in_moderate_units(check_strings(hamiltonian)), check_count("piece", piece, 0)
    unit = hamiltonian.duration / pauli.duration
    chosen, entries = method.plan(Bounds.of(pauli)), entries_of(pauli.without_frame())
    check_size(chosen)
    for pieces in draw_pieces(chosen, entries, method.generator(0), _AT_ONCE):
        if index < len(pieces.degrees):
            break
        index -= len(pieces.degrees)
    else:
        raise InputError(f"piece is {piece}, and there are {chosen.pieces.sum():.0f} pieces. Count them from 0.")
    amplitudes, degree, bits = pieces.amplitudes[index] / unit, int(pieces.degrees[index]), chosen.threshold_bits
    if degree > _MAX_DEGREE:
        raise InputError(
            f"Piece {piece} has a polynomial of degree {degree}, and angles are found up to degree {_MAX_DEGREE}. "
            "Choose a shorter piece, such as one near the closest approach, or ask for more steps."
        )
    if bits > _MAX_THRESHOLD_BITS:
        raise InputError(f"The table needs {bits} bits, and at most {_MAX_THRESHOLD_BITS} fit. Ask for a larger error.")
    values = entries.operators @ rounded(amplitudes, bits) * abs(amplitudes).sum()
    coefficients = {label: float(value) for label, value in zip(pauli.strings.labels(), values, strict=True) if value}
    start, stop = (unit * pieces.edges[index : index + 2]).tolist()
    return Piece(start, stop, coefficients, degree, chosen.tail, Query(pauli.strings, entries, amplitudes, bits))
