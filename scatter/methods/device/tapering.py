"""A Hamiltonian on fewer qubits, by the parities that its evolution conserves.

The basis states that a state can reach differ by sums, modulo 2, of a few bit masks. One tapered qubit says whether
each mask is in the sum. That removes a qubit for each conserved parity, as in Bravyi, Gambetta, Mezzacapo and Temme
(arXiv:1701.08213): those of each spin's electrons, and those of any mirror planes.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import scipy.sparse

from scatter.emulation.taper import extend
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import PauliStrings
from scatter.numerics.curve import Curve


@dataclass(frozen=True, eq=False)
class Tapered:
    """The Hamiltonian and the initial `state` on tapered qubits, whose basis state j is the original `states[j]`.

    The initial state's largest amplitude is on the basis state 0. The Hamiltonian leaves out the global phase.
    """

    hamiltonian: PauliHamiltonian
    state: np.ndarray
    states: np.ndarray


def taper(whole: PauliHamiltonian, state: np.ndarray, reachable: np.ndarray, flips: np.ndarray) -> Tapered:
    """Taper a Hamiltonian that has no frame. Among the `reachable` basis states it makes only the bit `flips`."""
    offset = int(np.argmax(np.abs(state)))
    kept = np.flatnonzero(whole.active() & np.isin(whole.strings.masks[0], np.append(flips, 0)))
    (x, z, phase), curve = whole.strings.select(kept).masks, whole.coefficients.select(kept)
    # A state that cannot move still takes one qubit, on which nothing acts.
    masks = extend([], reachable ^ offset) or [0]
    masks = _lightest(masks, *_on_masks(masks, x, z), curve.areas())
    new_x, new_z = _on_masks(masks, x, z)
    distinct, rows = np.unique(np.stack([new_x, new_z], axis=1), axis=0, return_inverse=True)
    strings = PauliStrings.from_masks(distinct[:, 0], distinct[:, 1], len(masks))
    signs = (phase / strings.masks[2][rows]).real * np.where(np.bitwise_count(z & offset) & 1, -1, 1)
    merged = scipy.sparse.csr_array((signs, (np.arange(len(kept)), rows)), (len(kept), len(strings)))
    acting = strings.weights > 0
    series = np.array([interval @ merged for interval in curve.series]) * acting
    states, phaseless = _spanned(masks) ^ offset, Curve(curve.edges, np.zeros_like(whole.identity.series))
    amplitudes = np.where(np.isin(states, reachable), state[states], 0) if masks != [0] else np.array([1.0 + 0j, 0])
    hamiltonian = PauliHamiltonian(strings, Curve(curve.edges, series), phaseless)
    return Tapered(hamiltonian, amplitudes / np.linalg.norm(amplitudes), states)


def _spanned(masks: list[int]) -> np.ndarray:
    """Return every sum of the `masks`. Bit i of an index says whether mask i is in its sum."""
    sums = np.zeros(1, dtype=np.int64)
    for mask in masks:
        sums = np.concatenate([sums, sums ^ mask])
    return sums


def _on_masks(masks: list[int], x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the tapered qubits that strings flip, and those on which their signs depend."""
    sums = _spanned(masks)
    order = np.argsort(sums, kind="stable")
    parities = np.bitwise_count(z[:, None] & np.array(masks)).astype(np.int64) & 1
    return order[np.searchsorted(sums[order], x)], parities @ (1 << np.arange(len(masks)))


def _lightest(masks: list[int], x: np.ndarray, z: np.ndarray, sizes: np.ndarray) -> list[int]:
    """Add one mask to another for as long as that lowers the strings' weights, counted in proportion to `sizes`.

    Any independent masks with the same span would serve, and a lighter string takes fewer CNOTs.
    """
    masks, improved = list(masks), True
    while improved:
        improved = False
        for changed, added in permutations(range(len(masks)), 2):
            new_x, new_z = x ^ (x >> changed & 1) << added, z ^ (z >> added & 1) << changed
            if sizes @ np.bitwise_count(new_x | new_z) < sizes @ np.bitwise_count(x | z):
                masks[changed] ^= masks[added]
                x, z, improved = new_x, new_z, True
    return masks
