"""Kernels that apply exp(-iθP) = cos θ + sin θ (-iP) to a tapered state.

A state is a real vector, on which -iP is a signed permutation (see `taper.GENERATOR`). Each rotation
reads one buffer and writes another, so no branch depends on the string.
"""

from typing import NamedTuple

import numpy as np

from scatter.emulation.kernels.simd import (
    AMPLITUDES,
    BYTES,
    LANE_BITS,
    LANE_MASK,
    LANES,
    address_of,
    aligned,
    broadcast,
    inlined,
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
# Memory is read in runs of four consecutive vectors, and `rotate` is unrolled over one.
_RUN_BITS = 2
_RUN = 1 << _RUN_BITS
# The scratch vectors before the blocks: a sign pattern for each mask of lanes, and a weight of each sign.
_HEADER = LANES + 2
_SMALL_ANGLE = 0.125
_LANE_SIGNS = 1.0 - 2 * (np.bitwise_count(np.arange(LANES)[:, None] & np.arange(LANES)) & 1)


class BlockPlan(NamedTuple):
    """A batch of rotations whose flips span one block of vectors.

    Attributes:
        basis: Masks of a vector's index that span the block, in reduced echelon form.
        pivots: The bit that each of those alone has.
        runs: Where each run of the block's vectors lies, from the block's corner.
        flips: Each rotation's flips within the block.
        signs: Each rotation's signs within the block.
    """

    basis: np.ndarray
    pivots: np.ndarray
    runs: np.ndarray
    flips: np.ndarray
    signs: np.ndarray


def empty_plan() -> BlockPlan:
    """Allocate the plan in which one thread lays out its batches."""
    lengths = BLOCK_BITS, BLOCK_BITS, BLOCK // _RUN, _MAX_BATCH, _MAX_BATCH
    return BlockPlan(*(np.zeros(length, dtype=np.int64) for length in lengths))


def workspace(buffers: int = 0) -> np.ndarray:
    """One thread's scratch vectors: the lanes' sign patterns, two weights, and `buffers` blocks."""
    scratch = aligned((_HEADER + buffers * BLOCK, LANES))
    scratch[:LANES] = _LANE_SIGNS
    return scratch


@kernel
def cos_sin(angles: np.ndarray, cos: np.ndarray, sin: np.ndarray) -> None:
    """Write the cosines and sines of the `angles`, to round-off. Nearly all are small, and their series vectorise."""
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
    pattern = load(scratch + (signs & LANE_MASK) * BYTES)
    weights = scratch + LANES * BYTES
    store(weights, multiply(pattern, broadcast(sin)))
    store(weights + BYTES, multiply(pattern, broadcast(-sin)))
    diagonal, lanes = broadcast(cos), flips & LANE_MASK
    partner, odd = (flips >> LANE_BITS) * BYTES, (signs >> LANE_BITS) * BYTES
    # The partner's run and its place there, and whether each bit of a member's place changes the sign.
    far, near, second, third = partner & -_RUN * BYTES, partner & (_RUN - 1) * BYTES, odd & BYTES, (odd >> 1) & BYTES
    group = 0
    while group < vectors * BYTES:
        sign, partners = parity(group & odd) * BYTES, source + (group ^ far)
        for member in range(_RUN):
            at = group + member * BYTES
            weight = load(weights + (sign ^ (member & 1) * second ^ (member >> 1) * third))
            moved = multiply(weight, permute(load(partners + (near ^ member * BYTES)), lanes))
            store(target + at, multiply_add(diagonal, load(source + at), moved))
        group += _RUN * BYTES


@inlined
def rotate_and_swap(
    source: int, target: int, vectors: int, string: np.void, cos: float, sin: float, scratch: int
) -> tuple[int, int]:
    """Rotate about one `string` of a taper. Returns the address that then holds the state, and the spare one."""
    rotate(source, target, vectors, string["flips"], string["signs"], cos, string["sign"] * sin, scratch)
    return target, source


@kernel
def copy(source: int, target: int, vectors: int) -> None:
    """Copy that many `vectors`, by address."""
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
    vectors = buffers.shape[1] // AMPLITUDES
    home = source = address_of(buffers)
    target = source + vectors * BYTES
    for k in range(len(terms)):
        source, target = rotate_and_swap(
            source, target, vectors, generators[terms[k]], cos[k], sin[k], address_of(scratch)
        )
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
def _plan(generators: np.ndarray, terms: np.ndarray, first: int, plan: BlockPlan) -> int:
    """Batch the rotations from `first` on whose flips span one block into `plan`, and return their number."""
    basis, pivots = plan.basis, plan.pivots
    # The bits within a run are always in.
    for i in range(_RUN_BITS):
        basis[i] = pivots[i] = 1 << i
    rank, count, bit = np.int64(_RUN_BITS), 0, np.int64(_RUN)
    while count < _MAX_BATCH and first + count < len(terms):
        grown = _admit(basis, pivots, rank, generators[terms[first + count]]["flips"] >> LANE_BITS)
        if grown > BLOCK_BITS:
            break
        rank, count = grown, count + 1
    while rank < BLOCK_BITS:
        rank, bit = _admit(basis, pivots, rank, bit), 2 * bit
    plan.runs[0] = 0
    for i in range(BLOCK_BITS - _RUN_BITS):
        for run in range(1 << i):
            plan.runs[run + (1 << i)] = plan.runs[run] ^ basis[i + _RUN_BITS]
    for k in range(count):
        flips, signs = generators[terms[first + k]]["flips"], generators[terms[first + k]]["signs"]
        plan.flips[k], plan.signs[k] = flips & LANE_MASK, signs & LANE_MASK
        for i in range(BLOCK_BITS):
            plan.flips[k] |= parity((flips >> LANE_BITS) & pivots[i]) << (i + LANE_BITS)
            plan.signs[k] |= parity((signs >> LANE_BITS) & basis[i]) << (i + LANE_BITS)
    return count


@kernel
def rotate_large(
    state: np.ndarray,
    generators: np.ndarray,
    terms: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    first: int,
    scratch: np.ndarray,
    plan: BlockPlan,
    share: int,
    shares: int,
) -> int:
    """Rotate a state of several blocks in place, from rotation `first` on. Returns the next rotation.

    A few consecutive strings flip only a small subspace of the index bits. Each coset of that subspace
    is gathered into the cache, takes the whole batch there, and is written back, so memory is crossed
    once a batch. With several `shares`, this call does its `share` of the cosets of one batch only.
    """
    cosets, home, work = len(state) // (AMPLITUDES * BLOCK), address_of(state), address_of(scratch)
    while first < len(terms):
        count = _plan(generators, terms, first, plan)
        spanned = corner = 0
        for i in range(BLOCK_BITS):
            spanned |= plan.pivots[i]
        for coset in range(cosets * (share + 1) // shares):
            if coset >= cosets * share // shares:
                source = work + _HEADER * BYTES
                target = source + BLOCK * BYTES
                for run in range(BLOCK // _RUN):
                    copy(home + (corner ^ plan.runs[run]) * BYTES, source + _RUN * run * BYTES, np.int64(_RUN))
                for k in range(count):
                    string = generators[terms[first + k]]
                    sign = string["sign"] * (1 - 2 * parity(corner & (string["signs"] >> LANE_BITS)))
                    signed_sin = sign * sin[first + k]
                    rotate(
                        source, target, np.int64(BLOCK), plan.flips[k], plan.signs[k], cos[first + k], signed_sin, work
                    )
                    source, target = target, source
                for run in range(BLOCK // _RUN):
                    copy(source + _RUN * run * BYTES, home + (corner ^ plan.runs[run]) * BYTES, np.int64(_RUN))
            corner = ((corner | spanned) + 1) & ~spanned
        first += count
        if shares > 1:
            break
    return first
