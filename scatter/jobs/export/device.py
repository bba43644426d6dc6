"""`device.qasm` and `device.json`: a collision as a short circuit, and how to read its measurements."""

import json
from pathlib import Path

import numpy as np

from scatter.collision import validity
from scatter.encoding.jordan_wigner import determinant_places
from scatter.errors import InputError
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.jobs.export.source import Source
from scatter.methods.device.gates import depth, qasm
from scatter.methods.device.search import Candidate, Search, total_variation
from scatter.storage.files import FORMAT_VERSION

#: The search emulates every candidate, which takes minutes beyond this many qubits before tapering.
MAX_QUBITS = 16
#: An answer is meaningful if its probabilities err by less than the first of these, and by less than the second as a
#: share of the probability that is transferred. Its state must be within the third, lest that agreement be by chance.
_MOST_ERROR, _SHARE_OF_TRANSFER, _MOST_DISTANCE = 0.05, 0.25, 0.3
#: Less transferred probability than this is lost in any device's noise.
_VISIBLE = 1e-3
#: The first budget that is tried in place of one that is too small.
_FIRST_BUDGET = 16


def check_size(qubits: int) -> None:
    """Refuse a pair that has too many qubits for the search."""
    if qubits > MAX_QUBITS:
        raise InputError(
            f"A circuit for a device is found for at most {MAX_QUBITS} qubits, and this run has {qubits}. Repeat the "
            "run with a smaller --basis, or with --qubits 8."
        )


def write_device(folder: Path, source: Source, whole: PauliHamiltonian, cnots: int) -> None:
    """Write the circuit of at most so many `cnots` that errs least, and warn if its answer means little."""
    if source.initial is None:
        raise InputError("The run has no initial state. Repeat it with --methods exact.")
    search = Search(whole, source.on_qubits(source.initial), source.projectile_qubits)
    best, frozen = search.best(cnots), source.frozen_on_projectile
    if shortfall := _shortfall(search, best, cnots):
        validity.warn(shortfall)
    gates, bit_strings = list(best.rotations.gates()), [f"{j:0{search.qubits}b}" for j in range(2**search.qubits)]
    physical = np.isin(search.tapered.states, determinant_places(source.sector)[0])
    record = {
        "format_version": FORMAT_VERSION,
        "qubits": search.qubits,
        "qubits_before_tapering": whole.qubits,
        "cnots": best.rotations.cnots(),
        "depth": depth(gates, search.qubits),
        "frame": best.frame,
        "order": best.order,
        "steps": best.steps,
        "window": best.window,
        "dropped": best.dropped,
        "meaningful": shortfall is None,
        "error": total_variation(best.probabilities, search.exact),
        "noiseless_probabilities": frozen * [0.0] + best.probabilities.tolist(),
        "exact_probabilities": frozen * [0.0] + search.exact.tolist(),
        "electrons_on_projectile": dict(zip(bit_strings, (frozen + search.counts).tolist(), strict=True)),
        "unphysical": [bits for bits, allowed in zip(bit_strings, physical, strict=True) if not allowed],
    }
    comment = "Written by scatter. device.json gives the electrons on the projectile for each bit string."
    (folder / "device.qasm").write_text(qasm(gates, search.qubits, comment), encoding="utf-8")
    (folder / "device.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def _shortfall(search: Search, best: Candidate, cnots: int) -> str | None:
    """Say why the `best` circuit's answer means little and what would do better, or return None if it is meaningful."""
    transfer = total_variation(search.initial, search.exact)
    if transfer < _VISIBLE:
        return (
            f"This collision transfers an electron with a probability of only {transfer:.1g}, which a device cannot "
            "show. Choose a smaller impact parameter, or an ion at a few keV/u."
        )
    allowed = min(_MOST_ERROR, _SHARE_OF_TRANSFER * transfer)

    def is_meaningful(found: Candidate) -> bool:
        return total_variation(found.probabilities, search.exact) <= allowed and found.distance <= _MOST_DISTANCE

    if is_meaningful(best):
        return None
    fault = (
        f"{cnots:,} CNOTs cannot give a meaningful answer: the best circuit's probabilities err by "
        f"{total_variation(best.probabilities, search.exact):.2g} and its state by {best.distance:.2g}, where "
        f"{allowed:.2g} and {_MOST_DISTANCE} would do."
    )
    smaller = "a smaller basis, fewer --qubits or a faster collision"
    while cnots < search.most_cnots:
        cnots = min(max(2 * cnots, _FIRST_BUDGET), search.most_cnots)
        if is_meaningful(search.best(cnots)):
            return f"{fault} --cnots {cnots} is enough, and {smaller} would need fewer."
    return f"{fault} Even {search.most_cnots:,} CNOTs, the most that are tried, are too few. Choose {smaller}."
