"""Kernels for a frame's evolution, W exp(-i (E Δt + D Δφ)) W†, between Pauli rotations.

W is a product over registers. The taper makes each register's flips consecutive bits of the vector
index, so its factor is a small matrix along one axis of the state, with a vector for each entry.
"""

from math import factorial
from typing import Any

import numpy as np

from scatter.emulation.kernels.rotations import copy, rotate_and_swap
from scatter.emulation.kernels.simd import (
    AMPLITUDES,
    BYTES,
    address_of,
    broadcast,
    inlined,
    interleave,
    load,
    multiply,
    multiply_add,
    nearest_integer,
    negate,
    store,
    swap_parts,
)
from scatter.numerics.compiler import kernel

#: One pass over the state, for a factor of W† or W: its table's address, the bytes between the vectors along its
#: axis, its `width` in rows, its `parts` (1 if real, 2 if complex), and the bytes of state that share one matrix.
#: A pass of width `PHASES` applies the phases, and has no table.
PASS = np.dtype([(name, np.int64) for name in ("table", "stride", "width", "parts", "span")])
PHASES = 0
REAL, COMPLEX = 1, 2
#: A real factor of this width is held in the processor's registers.
_HELD_WIDTH = 4

# How many terms of the series of cos and sin reach round-off for a tiny angle, a small one, and any up to π.
_TINY, _SMALL, _ANY = 3, 6, 15
_TINY_ANGLE, _SMALL_ANGLE = 0.004, 0.2
_COS = np.array([(-1) ** k / factorial(2 * k) for k in range(_ANY)])
_SIN = np.array([(-1) ** k / factorial(2 * k + 1) for k in range(_ANY)])


@inlined
def _load_four(address: int, stride: int) -> Any:
    return load(address), load(address + stride), load(address + 2 * stride), load(address + 3 * stride)


@inlined
def _store_four(address: int, stride: int, vectors: Any) -> None:
    store(address, vectors[0])
    store(address + stride, vectors[1])
    store(address + 2 * stride, vectors[2])
    store(address + 3 * stride, vectors[3])


@inlined
def _dot(row: Any, vectors: Any) -> Any:
    total = multiply_add(row[1], vectors[1], multiply(row[0], vectors[0]))
    return multiply_add(row[3], vectors[3], multiply_add(row[2], vectors[2], total))


@inlined
def _load_matrix(table: int) -> Any:
    first, second = _load_four(table, BYTES), _load_four(table + 4 * BYTES, BYTES)
    return first, second, _load_four(table + 8 * BYTES, BYTES), _load_four(table + 12 * BYTES, BYTES)


@inlined
def _product(rows: Any, vectors: Any) -> Any:
    return _dot(rows[0], vectors), _dot(rows[1], vectors), _dot(rows[2], vectors), _dot(rows[3], vectors)


@inlined
def _phased(first: Any, second: Any, rates: int, time: Any, phase: Any, order: int) -> Any:
    """Multiply two vectors by exp(-iθ), with θ = E time + D phase, using `order` terms of the series of cos and sin.

    `rates` is the address of E for their amplitudes in alternation, and D is the next vector.
    """
    angle = multiply_add(load(rates), time, multiply(load(rates + BYTES), phase))
    if order == _ANY:
        periods = nearest_integer(multiply(angle, broadcast(1 / (2 * np.pi))))
        angle = multiply_add(periods, broadcast(-2 * np.pi), angle)
    square, cos, sin = multiply(angle, angle), broadcast(_COS[order - 1]), broadcast(_SIN[order - 1])
    for k in range(order - 2, -1, -1):
        cos, sin = (
            multiply_add(square, cos, broadcast(_COS[k])),
            multiply_add(square, sin, broadcast(_SIN[k])),
        )
    (real, imaginary), sin = interleave(first, second), multiply(sin, angle)
    return interleave(
        multiply_add(sin, imaginary, multiply(cos, real)),
        multiply_add(negate(sin), real, multiply(cos, imaginary)),
    )


@inlined
def _portion(size: int, stride: int, width: int, share: int, shares: int) -> tuple[int, int]:
    """Where one of several `shares` of a state starts and stops, for a pass that takes `width` vectors `stride` apart.

    The bytes are those of each such group's first vector.
    """
    if shares == 1:
        return 0, size
    groups, below = size // (width * BYTES), stride - 1
    start, stop = groups * share // shares * BYTES, groups * (share + 1) // shares * BYTES
    return (start & below) + (start & ~below) * width, (stop & below) + (stop & ~below) * width


@inlined
def _phase(state: int, start: int, stop: int, rates: int, time: float, phase: float, order: int) -> None:
    """Apply the phases to the bytes of a state from `start` to `stop`."""
    times, phases, at = broadcast(time), broadcast(phase), start
    while at < stop:
        first, second = _phased(load(state + at), load(state + at + BYTES), rates + at, times, phases, order)
        store(state + at, first)
        store(state + at + BYTES, second)
        at += 2 * BYTES


@inlined
def _mix_four(source: int, target: int, table: int, stride: int, start: int, stop: int) -> None:
    """Apply a real 4 × 4 matrix, held in the processor's registers, along the axis of the given stride."""
    rows, at = _load_matrix(table), start
    while at < stop:
        _store_four(target + at, stride, _product(rows, _load_four(source + at, stride)))
        at = ((at | 3 * stride) + BYTES) & ~(3 * stride)


@kernel
def _mix_any(source: int, target: int, table: int, stride: int, start: int, stop: int, width: int, parts: int) -> None:
    """Apply a matrix of any even width, two rows at a time. With two `parts`, imaginary entries follow the real."""
    axis, row_bytes = (width - 1) * stride, width * BYTES
    for row in range(0, width, 2):
        at = start
        while at < stop:
            upper = lower = upper_imaginary = lower_imaginary = broadcast(0.0)
            entry = table + row * row_bytes
            for column in range(width):
                vector = load(source + at + column * stride)
                upper = multiply_add(load(entry), vector, upper)
                lower = multiply_add(load(entry + row_bytes), vector, lower)
                if parts == COMPLEX:
                    imaginary, swapped = entry + width * row_bytes, swap_parts(vector)
                    upper_imaginary = multiply_add(load(imaginary), swapped, upper_imaginary)
                    lower_imaginary = multiply_add(load(imaginary + row_bytes), swapped, lower_imaginary)
                entry += BYTES
            store(target + at + row * stride, multiply_add(broadcast(1.0), upper_imaginary, upper))
            store(target + at + (row + 1) * stride, multiply_add(broadcast(1.0), lower_imaginary, lower))
            at = ((at | axis) + BYTES) & ~axis


@inlined
def _apply(own: np.void, source: int, target: int, size: int, phasing: Any, share: int, shares: int) -> tuple[int, int]:
    """Apply one `share` of a pass to `size` bytes. Return the address that then holds the state, and the spare one.

    `phasing` is (the address of the rates, Δt, Δφ, a bound on the phases' angles).
    """
    table, stride, width, parts, span = own["table"], own["stride"], own["width"], own["parts"], own["span"]
    if width == PHASES:
        start, stop = _portion(size, stride, 2, share, shares)
        rates, time, phase, reach = phasing
        if reach < _TINY_ANGLE:
            _phase(source, start, stop, rates, time, phase, np.int64(_TINY))
        elif reach < _SMALL_ANGLE:
            _phase(source, start, stop, rates, time, phase, np.int64(_SMALL))
        else:
            _phase(source, start, stop, rates, time, phase, np.int64(_ANY))
        return source, target
    (start, stop), first = _portion(size, stride, width, share, shares), 0
    while first < stop:
        if width == _HELD_WIDTH and parts == REAL:
            _mix_four(source, target, table, stride, max(first, start), min(first + span, stop))
        else:
            _mix_any(source, target, table, stride, max(first, start), min(first + span, stop), width, parts)
        first, table = first + span, table + parts * width * width * BYTES
    return target, source


@kernel
def frame_pass(
    source: np.ndarray,
    target: np.ndarray,
    passes: np.ndarray,
    row: int,
    rates: np.ndarray,
    duration: float,
    phase: float,
    reach: float,
    share: int,
    shares: int,
) -> None:
    """Apply one thread's `share` of one of the `passes`, for angles within `reach`. Only the phases act in place."""
    size, phasing = len(source) // AMPLITUDES * BYTES, (address_of(rates), duration, phase, reach)
    _apply(passes[row], address_of(source), address_of(target), size, phasing, share, shares)


@kernel
def rotate_framed(
    buffers: np.ndarray,
    generators: np.ndarray,
    terms: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    scratch: np.ndarray,
    durations: np.ndarray,
    phases: np.ndarray,
    passes: np.ndarray,
    rates: np.ndarray,
    peak_energy: float,
    peak_diagonal: float,
) -> None:
    """Rotate as `rotate_small` does, but evolve the frame by Δt = durations[k] and Δφ = phases[k] before rotation k.

    `passes` are `PASS` records, `rates` holds E and D, and the peaks are max |E| and max |D|.
    """
    vectors = buffers.shape[1] // AMPLITUDES
    home = source = address_of(buffers)
    target = source + vectors * BYTES
    for k in range(len(terms)):
        reach = abs(durations[k]) * peak_energy + abs(phases[k]) * peak_diagonal
        phasing = address_of(rates), durations[k], phases[k], reach
        for row in range(len(passes) if durations[k] != 0 else 0):
            source, target = _apply(passes[row], source, target, vectors * BYTES, phasing, np.int64(0), np.int64(1))
        source, target = rotate_and_swap(
            source, target, vectors, generators[terms[k]], cos[k], sin[k], address_of(scratch)
        )
    if source != home:
        copy(source, home, vectors)


@kernel
def mix_sparse(
    source: np.ndarray,
    target: np.ndarray,
    values: np.ndarray,
    starts: np.ndarray,
    flips: np.ndarray,
    entries: np.ndarray,
    share: int,
    shares: int,
) -> None:
    """Apply one register's factor without tables. Amplitude j takes row `values[j]`, whose columns are flips."""
    for j in range(len(source) * share // shares, len(source) * (share + 1) // shares):
        total = 0j
        for entry in range(starts[values[j]], starts[values[j] + 1]):
            total += entries[entry] * source[j ^ flips[entry]]
        target[j] = total
