"""Kernels that apply exp(-iθP) = cos θ + sin θ (-iP) to a tapered state.

A state is a real vector, on which -iP is a signed permutation (see `Taper.generators`). Each rotation
reads one buffer and writes another, so no branch depends on the string.
"""

import numpy as np

from scatter.emulation.kernels.simd import (
    BYTES,
    LANES,
    address_of,
    aligned,
    broadcast,
    load,
    multiply,
    multiply_add,
    parity,
    permute,
    store,
)
from scatter.numerics.compiler import kernel

#: Two buffers of 2^8 vectors fit the first-level cache.
BLOCK_BITS = 8
BLOCK = 1 << BLOCK_BITS
_MAX_BATCH = 512
_SMALL_ANGLE = 0.125
_LANE_SIGNS = 1.0 - 2 * (np.bitwise_count(np.arange(LANES)[:, None] & np.arange(LANES)) & 1)


def workspace(buffers: int = 0) -> np.ndarray:
    """One thread's scratch vectors: the lanes' sign patterns, two weights, and `buffers` blocks."""
    scratch = aligned((LANES + 2 + buffers * BLOCK, LANES))
    scratch[:LANES] = _LANE_SIGNS
    return scratch


@kernel
def cos_sin(angles: np.ndarray, cos: np.ndarray, sin: np.ndarray) -> None:
    """Both functions to round-off. Nearly all angles are small, and their series vectorise."""
    large = 0
    for k in range(len(angles)):
        x = angles[k] * angles[k]
        cos[k] = 1 - x * (1 / 2 - x * (1 / 24 - x * (1 / 720 - x * (1 / 40320 - x * (1 / 3628800)))))
        sin[k] = angles[k] * (1 - x * (1 / 6 - x * (1 / 120 - x * (1 / 5040 - x * (1 / 362880)))))
        large += x > _SMALL_ANGLE**2
    if large:
        for k in range(len(angles)):
            if abs(angles[k]) > _SMALL_ANGLE:
                cos[k], sin[k] = np.cos(angles[k]), np.sin(angles[k])


@kernel
def rotate(
    source: int, target: int, vectors: int, flips: int, signs: int, cos: float, sin: float, scratch: int
) -> None:
    """target[J] = cos source[J] + sin (-1)^popcount(J & signs) source[J ^ flips], by address."""
    pattern = load(scratch + (signs & 7) * BYTES)
    weights = scratch + LANES * BYTES
    store(weights, multiply(pattern, broadcast(sin)))
    store(weights + BYTES, multiply(pattern, broadcast(-sin)))
    diagonal, lanes = broadcast(cos), flips & 7
    partner, odd = (flips >> 3) * BYTES, (signs >> 3) * BYTES
    far, near, second, third = partner & -4 * BYTES, partner & 3 * BYTES, odd & BYTES, (odd >> 1) & BYTES
    group = 0
    while group < vectors * BYTES:
        sign, partners = parity(group & odd) * BYTES, source + (group ^ far)
        for member in range(4):
            at = group + member * BYTES
            weight = load(weights + (sign ^ (member & 1) * second ^ (member >> 1) * third))
            moved = multiply(weight, permute(load(partners + (near ^ member * BYTES)), lanes))
            store(target + at, multiply_add(diagonal, load(source + at), moved))
        group += 4 * BYTES


@kernel
def copy(source: int, target: int, vectors: int) -> None:
    for at in range(0, vectors * BYTES, BYTES):
        store(target + at, load(source + at))


@kernel
def rotate_small(
    buffers: np.ndarray,
    generators: np.ndarray,
    terms: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Rotate the state in `buffers[0]`, using `buffers[1]`."""
    vectors = buffers.shape[1] // 4
    home = source = address_of(buffers)
    target = source + vectors * BYTES
    for k in range(len(terms)):
        flips, signs, sign = generators[terms[k], 0], generators[terms[k], 1], generators[terms[k], 2]
        rotate(source, target, vectors, flips, signs, cos[k], sign * sin[k], address_of(scratch))
        source, target = target, source
    if source != home:
        copy(source, home, vectors)


@kernel
def _admit(basis: np.ndarray, pivots: np.ndarray, rank: int, mask: int) -> int:
    """Add `mask` to a reduced echelon basis. Returns the new rank, which is too large if it does not fit."""
    for i in range(rank):
        if mask & pivots[i]:
            mask ^= basis[i]
    if mask == 0:
        return rank
    if rank < BLOCK_BITS:
        basis[rank], pivots[rank] = mask, mask & -mask
        for i in range(rank):
            if basis[i] & pivots[rank]:
                basis[i] ^= mask
    return rank + 1


@kernel
def _plan(generators: np.ndarray, terms: np.ndarray, first: int, plan: np.ndarray) -> int:
    """Batch the rotations from `first` on whose flips span one block, and return how many they are.

    The rows of `plan` get the block's basis, its pivots, where each run of four of its vectors lies,
    and each rotation's flips and signs within the block.
    """
    basis, pivots = plan[0], plan[1]
    # The two lowest bits are always in, so that memory is read four cache lines at a time.
    basis[0], basis[1], pivots[0], pivots[1] = 1, 2, 1, 2
    rank, count, bit = np.int64(2), 0, np.int64(4)
    while count < _MAX_BATCH and first + count < len(terms):
        grown = _admit(basis, pivots, rank, generators[terms[first + count], 0] >> 3)
        if grown > BLOCK_BITS:
            break
        rank, count = grown, count + 1
    while rank < BLOCK_BITS:
        rank, bit = _admit(basis, pivots, rank, bit), 2 * bit
    plan[2, 0] = 0
    for i in range(BLOCK_BITS - 2):
        for run in range(1 << i):
            plan[2, run + (1 << i)] = plan[2, run] ^ basis[i + 2]
    for k in range(count):
        flips, signs = generators[terms[first + k], 0], generators[terms[first + k], 1]
        plan[3, k], plan[4, k] = flips & 7, signs & 7
        for i in range(BLOCK_BITS):
            plan[3, k] |= parity((flips >> 3) & pivots[i]) << (i + 3)
            plan[4, k] |= parity((signs >> 3) & basis[i]) << (i + 3)
    return count


def empty_plan() -> np.ndarray:
    return np.zeros((5, _MAX_BATCH), dtype=np.int64)


@kernel
def rotate_large(
    state: np.ndarray,
    generators: np.ndarray,
    terms: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    first: int,
    share: int,
    shares: int,
    scratch: np.ndarray,
    plan: np.ndarray,
) -> int:
    """Rotate a state of several blocks in place, from rotation `first` on. Returns the next rotation.

    A few consecutive strings flip only a small subspace of the index bits. Each coset of that subspace
    is gathered into the cache, takes the whole batch there, and is written back, so memory is crossed
    once a batch. With several `shares`, this call does its `share` of the cosets of one batch only.
    """
    cosets, home, work = len(state) // (4 * BLOCK), address_of(state), address_of(scratch)
    while first < len(terms):
        count = _plan(generators, terms, first, plan)
        spanned = corner = 0
        for i in range(BLOCK_BITS):
            spanned |= plan[1, i]
        for coset in range(cosets * (share + 1) // shares):
            if coset >= cosets * share // shares:
                source = work + (LANES + 2) * BYTES
                target = source + BLOCK * BYTES
                for run in range(BLOCK // 4):
                    copy(home + (corner ^ plan[2, run]) * BYTES, source + 4 * run * BYTES, np.int64(4))
                for k in range(count):
                    term = terms[first + k]
                    sign = generators[term, 2] * (1 - 2 * parity(corner & (generators[term, 1] >> 3)))
                    turn = sign * sin[first + k]
                    rotate(source, target, np.int64(BLOCK), plan[3, k], plan[4, k], cos[first + k], turn, work)
                    source, target = target, source
                for run in range(BLOCK // 4):
                    copy(source + 4 * run * BYTES, home + (corner ^ plan[2, run]) * BYTES, np.int64(4))
            corner = ((corner | spanned) + 1) & ~spanned
        first += count
        if shares > 1:
            break
    return first
