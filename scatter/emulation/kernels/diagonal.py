"""Pauli rotations in a frame of Z-only strings that each have a coefficient of their own."""

import numpy as np

from scatter.emulation.kernels.rotations import cos_sin, rotate_small
from scatter.emulation.kernels.simd import parity
from scatter.numerics.compiler import kernel

# The phases of this many amplitudes are found together, within the first-level cache.
_BLOCK = 2**10


@kernel
def rotate_diagonal(
    buffers: np.ndarray,
    generators: np.ndarray,
    terms: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    scratch: np.ndarray,
    phases: np.ndarray,
    masks: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Rotate as `rotate_small` does, but first give amplitude j the phase Σ_l (-1)^popcount(j & masks[l]) θ_l.

    The angles are θ_l = weights[l] phases[l, k].
    """
    state, size = buffers[0], min(buffers.shape[1], _BLOCK)
    angles, work = np.empty(len(masks)), np.empty((3, size))
    for k in range(len(terms)):
        moves = False
        for string in range(len(masks)):
            angles[string] = weights[string] * phases[string, k]
            moves |= angles[string] != 0
        if moves:
            for first in range(0, len(state), size):
                _phase_block(state, first, angles, masks, work)
        rotate_small(buffers, generators, terms[k : k + 1], cos[k : k + 1], sin[k : k + 1], scratch)


@kernel
def phase_diagonal(state: np.ndarray, angles: np.ndarray, masks: np.ndarray, share: int, shares: int) -> None:
    """Give amplitude j the phase Σ_l (-1)^popcount(j & masks[l]) angles[l], in one thread's `share` of the blocks."""
    size = min(len(state), _BLOCK)
    blocks, work = len(state) // size, np.empty((3, size))
    for block in range(blocks * share // shares, blocks * (share + 1) // shares):
        _phase_block(state, block * size, angles, masks, work)


@kernel
def _phase_block(state: np.ndarray, first: int, angles: np.ndarray, masks: np.ndarray, work: np.ndarray) -> None:
    """Apply the phases to the block that starts at amplitude `first`. Higher bits only give each string a sign."""
    sums, real, imaginary, size = work[0], work[1], work[2], work.shape[1]
    sums[:] = 0.0
    for string in range(len(masks)):
        sums[masks[string] & (size - 1)] += (1 - 2 * parity(masks[string] & first)) * angles[string]
    _walsh_hadamard(sums)
    cos_sin(sums, real, imaginary)
    for j in range(size):
        state[first + j] *= complex(real[j], -imaginary[j])


@kernel
def _walsh_hadamard(values: np.ndarray) -> None:
    """values[j] becomes Σ_m (-1)^popcount(j & m) values[m]."""
    half = 1
    while half < len(values):
        for first in range(0, len(values), 2 * half):
            for j in range(first, first + half):
                low, high = np.uint64(j), np.uint64(j + half)
                values[low], values[high] = values[low] + values[high], values[low] - values[high]
        half *= 2
