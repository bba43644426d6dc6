"""The tables from which a block encoding draws its terms by alias sampling.

An entry is one Pauli string, or for electrons a whole family of strings that share one coefficient. With the Majorana
operators a_j = Z…Z X_j and b_j = Z…Z Y_j, and Q_pq = i a_p b_q for one spin, a family is the mean of these products:

| `two_body` | `variant` | product | mean over |
|---|---|---|---|
| 0 | 0 | Q_pq | the spin, and p ↔ q |
| 0 | 1 | i a_p a_r, or i b_p b_r | the spin, and those two |
| 1 | 0 | a_p b_q a_r b_s, all of one spin | the spin, and p ↔ q together with r ↔ s |
| 1 | 1 | the same, with r and s of the other spin | the spin, p ↔ q, and r ↔ s |
"""

import math
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import scipy.sparse

from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import MAX_MASK_QUBITS, PauliStrings, Y, Z
from scatter.numerics.curve import Curve

# A table of N entries costs about 17 √N Toffolis a query, and a uniform superposition of N values about 85 unless N is
# a power of two. So padding pays while it adds no more than this to √N.
_WORTH_PADDING = 5.0
# Strings count as one family if their coefficients differ by less than this share of the Hamiltonian's norm.
_SAME = 1e-10


@dataclass(frozen=True, eq=False)
class Entries:
    """H(t) = Σ_e amplitudes_e(t) O_e, where each O_e is a mean of signed Pauli strings.

    Attributes:
        amplitudes: The entries' signed weights. Their magnitudes add up to those of H's Pauli coefficients.
        operators: The Pauli coefficients of each O_e: shape (strings, entries).
        labels: Each family's (p, q, r, s, two_body, variant), or None if each entry is one string.
        spins: The qubits of one orbital, if the entries are families.
        residual: A bound on ∫ ‖H - that sum‖ dt, which is round-off.
    """

    amplitudes: Curve
    operators: scipy.sparse.csr_array
    labels: np.ndarray | None = None
    spins: int = 1
    residual: float = 0.0

    def __len__(self) -> int:
        return self.amplitudes.components


def table_size(entries: int, tables: float = 1.0) -> int:
    """Return the length of a table of so many `entries`, which is padded to a power of two if that saves gates."""
    padded = 1 << max(entries - 1, 1).bit_length()
    return padded if math.sqrt(tables) * (math.sqrt(padded) - math.sqrt(entries)) <= _WORTH_PADDING else max(entries, 2)


def rounded_ends(amplitudes: np.ndarray, units: float) -> np.ndarray:
    """Share out so many `units` by the magnitudes along the last axis, and return their running totals from 0.

    Each entry's share is within one unit of its exact one.
    """
    totals = np.cumsum(np.abs(amplitudes), axis=-1)
    ends = np.round(totals / np.where(totals[..., -1:] > 0, totals[..., -1:], 1.0) * units)
    ends[..., -1] = units
    return np.concatenate([np.zeros_like(ends[..., :1]), ends], axis=-1)


def rounded(amplitudes: np.ndarray, threshold_bits: int) -> np.ndarray:
    """Return the signed probabilities with which alias sampling draws the entries along the last axis."""
    units = table_size(amplitudes.shape[-1]) * 2.0**threshold_bits
    return np.where(amplitudes < 0, -1.0, 1.0) * np.diff(rounded_ends(amplitudes, units)) / units


def alias_table(amplitudes: np.ndarray, threshold_bits: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's threshold and other entry. A row keeps its own entry if a uniform number is below the first."""
    size, whole = table_size(len(amplitudes)), 2**threshold_bits
    shares = [int(stop) - int(start) for start, stop in pairwise(rounded_ends(amplitudes, size * whole))]
    shares += [0] * (size - len(shares))
    thresholds, others = np.zeros(size, dtype=np.int64), np.arange(size)
    small, large = [e for e in range(size) if shares[e] < whole], [e for e in range(size) if shares[e] > whole]
    while small:
        row, donor = small.pop(), large[-1]
        thresholds[row], others[row] = shares[row], donor
        shares[donor] -= whole - shares[row]
        if shares[donor] <= whole:
            large.pop()
        if shares[donor] < whole:
            small.append(donor)
    return thresholds, others


def entries_of(hamiltonian: PauliHamiltonian) -> Entries:
    """Return the entries of V(t): families if it is a Hamiltonian of electrons, and otherwise its active strings."""
    if (found := families_of(hamiltonian)) is not None:
        return found
    active = np.flatnonzero(hamiltonian.active())
    operators = scipy.sparse.eye_array(len(hamiltonian.strings), format="csr")[:, active]
    return Entries(hamiltonian.coefficients.select(active), operators)


def families_of(hamiltonian: PauliHamiltonian) -> Entries | None:
    """Return the families of V(t), if all its strings form families with two spins or with one."""
    active, qubits, curve = hamiltonian.active(), hamiltonian.qubits, hamiltonian.coefficients
    if qubits > MAX_MASK_QUBITS or not active.any():
        return None
    for spins in (2, 1) if qubits % 2 == 0 else (1,):
        if (labels := _labels(hamiltonian.strings.select(active), spins)) is None:
            return None
        operators = _operators(hamiltonian.strings, labels, spins)
        flat = curve.series.reshape(-1, curve.components)
        sums = flat @ operators.sign()
        amplitudes = Curve(curve.edges, sums.reshape(*curve.series.shape[:2], -1))
        differences = Curve(curve.edges, (flat - sums @ operators.T).reshape(curve.series.shape))
        # A family may also need strings that the Hamiltonian does not list.
        residual = differences.areas().sum() + amplitudes.areas() @ (1 - abs(operators).sum(axis=0))
        if residual <= _SAME * curve.areas().sum():
            return Entries(amplitudes, operators, labels, spins, float(residual))
    return None


def _labels(strings: PauliStrings, spins: int) -> np.ndarray | None:
    """Return the labels of the families in which the `strings` would lie, or None if one lies in no family."""
    flips = strings.flips
    later_flips = np.logical_xor.accumulate(flips[:, ::-1], axis=1)[:, ::-1] ^ flips
    has_b = ((strings.letters == Y) | (strings.letters == Z)) ^ later_flips
    has_a = flips ^ has_b
    count_a, count_b = has_a.sum(axis=1), has_b.sum(axis=1)
    two_body = (count_a == 2) & (count_b == 2)
    if not (two_body | (count_a + count_b == 2)).all():
        return None

    factors = np.hstack([has_a, has_b])
    low, high = np.sort(np.nonzero(factors[~two_body])[1].reshape(-1, 2) % strings.qubits // spins).T
    zero, alike = np.zeros_like(low), count_a[~two_body] != 1
    one_body = np.where(alike, [high, high, low, low, zero, alike], [high, low, zero, zero, zero, alike])

    qubits = np.nonzero(factors[two_body])[1].reshape(-1, 2, 2) % strings.qubits
    opposite = qubits[:, 0, 0] % spins != qubits[:, 0, 1] % spins
    # Opposite spins pair each a with the b of its spin. Otherwise the a's form one pair, and the b's the other.
    by_spin = np.take_along_axis(qubits, np.argsort(qubits % spins, axis=2, kind="stable"), axis=2)
    pairs = np.where(opposite[:, None, None], np.sort(by_spin.swapaxes(1, 2), axis=2), qubits) // spins
    order = np.argsort(pairs @ [strings.qubits, 1], axis=1)
    (first, second), (third, fourth) = np.take_along_axis(pairs, order[..., None], axis=1).transpose(1, 2, 0)
    middle = np.where(opposite, [second, third], [third, second])
    return np.unique(np.hstack([one_body, [first, *middle, fourth, np.ones_like(first), opposite]]).T, axis=0)


def _operators(strings: PauliStrings, labels: np.ndarray, spins: int) -> scipy.sparse.csr_array:
    """Expand each family over the choices that its circuit makes, into those of its strings that are listed."""
    (p, q, r, s), (two_body, variant) = labels.T[:4], labels.T[4:].astype(bool)
    opposite, alike = two_body & variant, ~two_body & variant
    x_masks, z_masks, phases = strings.masks
    places = {key: index for index, key in enumerate(zip(x_masks.tolist(), z_masks.tolist(), strict=True))}
    choices, found = list(product((False, True), (False, True), range(spins))), []
    for exchange, second_exchange, spin in choices:
        again, other_spin = exchange ^ (opposite & second_exchange), spin ^ opposite
        factors = (
            (spins * (q if exchange else p) + spin, False, ~alike | exchange),
            (spins * (p if exchange else q) + spin, True, ~alike | (not exchange)),
            (spins * np.where(again, s, r) + other_spin, False, two_body | (alike & exchange)),
            (spins * np.where(again, r, s) + other_spin, True, two_body | (alike & (not exchange))),
        )
        x, z, phase = np.zeros_like(p), np.zeros_like(p), np.where(two_body, 1, 1j)
        for qubit, is_b, applied in factors:
            bit = applied * (1 << (strings.qubits - 1 - qubit))
            phase = phase * np.where(z & bit, -1, 1) * np.where(applied & is_b, 1j, 1)
            x, z = x ^ bit, z ^ applied * ((1 << strings.qubits) - (1 if is_b else 2) * bit)
        rows = np.array([places.get(key, -1) for key in zip(x.tolist(), z.tolist(), strict=True)])
        listed = np.flatnonzero(rows >= 0)
        found.append(((phase[listed] / phases[rows[listed]]).real / len(choices), rows[listed], listed))
    values, rows, columns = map(np.concatenate, zip(*found, strict=True))
    return scipy.sparse.csr_array((values, (rows, columns)), (len(strings), len(labels)))
