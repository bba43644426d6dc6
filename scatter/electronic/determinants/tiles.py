"""The compiled kernels of H·ψ.

The amplitudes are a matrix over (α string, β string), and H is a sum of products A ⊗ F. A takes each string of one spin
to at most one other, and F is a sparse matrix over the strings of the other spin. A tile is up to `WIDTH` of A's
elements. Their amplitudes are copied side by side, so that each element of F multiplies whole vectors.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from scatter.emulation.kernels.simd import BYTES, address_of, broadcast, load, multiply_add, store
from scatter.numerics.compiler import kernel

#: The amplitudes in a row of a tile: four vectors, which keep the multiply-add units busy.
WIDTH = 16
AMPLITUDE_BYTES = 16
ROW_BYTES = WIDTH * AMPLITUDE_BYTES

#: Lane l reads the amplitudes source[l] + j × source_stride for j < sources, and adds sign[l] times the result to
#: target[l] + i × target_stride for i < targets. F's rows start at `first_row`, and its values at `first_value`.
TILE = np.dtype(
    [
        *((name, np.int64) for name in ("lanes", "sources", "source_stride", "targets", "target_stride")),
        *((name, np.int64) for name in ("first_row", "first_value")),
        ("source", np.int64, WIDTH),
        ("target", np.int64, WIDTH),
        ("sign", np.float64, WIDTH),
    ]
)
#: An element of F: the byte at which its column's row of the tile starts, and which value it has.
ELEMENT = np.dtype([("column", np.uint32), ("value", np.uint32)])

_AMPLITUDE = ir.VectorType(ir.DoubleType(), 2)


@intrinsic
def _copy(typing: Any, target: Any, source: Any) -> Any:
    """Copy one amplitude between byte addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source = (builder.inttoptr(address, _AMPLITUDE.as_pointer()) for address in arguments)
        builder.store(builder.load(source, align=8), target, align=8)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), generate


@intrinsic
def _add(typing: Any, target: Any, source: Any, weight: Any) -> Any:
    """Add a real multiple of one amplitude to another, by their byte addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source = (builder.inttoptr(address, _AMPLITUDE.as_pointer()) for address in arguments[:2])
        weights = ir.Constant(_AMPLITUDE, ir.Undefined)
        for part in range(2):
            weights = builder.insert_element(weights, arguments[2], ir.IntType(32)(part))
        term = builder.fmul(weights, builder.load(source, align=8))
        builder.store(builder.fadd(builder.load(target, align=8), term), target, align=8)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.float64), generate


@kernel
def _with_imaginary(state: np.ndarray) -> np.ndarray:
    """Return ψ followed by -iψ, which the tiles of -iD read."""
    both = np.empty(2 * len(state), dtype=np.complex128)
    for i in range(len(state)):
        both[i] = state[i]
        both[len(state) + i] = complex(state[i].imag, -state[i].real)
    return both


@kernel
def _workspace(tiles: np.ndarray) -> np.ndarray:
    """Zeros that start on a cache line, for the largest tile and one more row."""
    rows = 0
    for tile in tiles:
        rows = max(rows, tile.sources)
    memory = np.zeros((rows + 2) * 2 * WIDTH)
    return memory[-address_of(memory) % BYTES // 8 :]


@kernel
def _gather(tile: Any, amplitudes: int, rows: int) -> None:
    for j in range(tile.sources):
        source, row = amplitudes + j * tile.source_stride * AMPLITUDE_BYTES, rows + j * ROW_BYTES
        for lane in range(tile.lanes):
            _copy(row + lane * AMPLITUDE_BYTES, source + tile.source[lane] * AMPLITUDE_BYTES)


@kernel
def apply_tiles(
    tiles: np.ndarray, starts: np.ndarray, elements: np.ndarray, values: np.ndarray, state: np.ndarray
) -> np.ndarray:
    """The sum of the tiles' products with a state. Row r of F is elements[starts[r] : starts[r + 1]]."""
    both, workspace = _with_imaginary(state), _workspace(tiles)
    out = np.zeros(len(state), dtype=np.complex128)
    _accumulate(tiles, starts, elements, values, both, workspace, out)
    return out


@kernel
def _accumulate(
    tiles: np.ndarray,
    starts: np.ndarray,
    elements: np.ndarray,
    values: np.ndarray,
    both: np.ndarray,
    workspace: np.ndarray,
    out: np.ndarray,
) -> None:
    sums = address_of(workspace)
    rows = sums + ROW_BYTES
    for tile in tiles:
        _gather(tile, address_of(both), rows)
        own = values[tile.first_value :]
        for i in range(tile.targets):
            first = second = third = fourth = broadcast(0.0)
            for index in range(starts[tile.first_row + i], starts[tile.first_row + i + 1]):
                element = elements[index]
                value, row = broadcast(own[element.value]), rows + element.column
                first = multiply_add(value, load(row), first)
                second = multiply_add(value, load(row + BYTES), second)
                third = multiply_add(value, load(row + 2 * BYTES), third)
                fourth = multiply_add(value, load(row + 3 * BYTES), fourth)
            store(sums, first)
            store(sums + BYTES, second)
            store(sums + 2 * BYTES, third)
            store(sums + 3 * BYTES, fourth)
            target = address_of(out) + i * tile.target_stride * AMPLITUDE_BYTES
            for lane in range(tile.lanes):
                _add(target + tile.target[lane] * AMPLITUDE_BYTES, sums + lane * AMPLITUDE_BYTES, tile.sign[lane])


@intrinsic
def _total(typing: Any, vector: Any) -> Any:
    """The sum of a vector's eight numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (4, 2, 1):
            masks = (ir.Constant(ir.VectorType(ir.IntType(32), half), [*range(at, at + half)]) for at in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, mask) for mask in masks))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(vector), generate


@kernel
def expectations(
    tiles: np.ndarray, starts: np.ndarray, elements: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    """Add to `out` the derivative of Re ⟨ψ|H|ψ⟩ by each of the values."""
    _differentiate(tiles, starts, elements, _with_imaginary(state), _workspace(tiles), out)


@kernel
def _differentiate(
    tiles: np.ndarray,
    starts: np.ndarray,
    elements: np.ndarray,
    both: np.ndarray,
    workspace: np.ndarray,
    out: np.ndarray,
) -> None:
    bra, zero = address_of(workspace), broadcast(0.0)
    rows = bra + ROW_BYTES
    for tile in tiles:
        _gather(tile, address_of(both), rows)
        own = out[tile.first_value :]
        for i in range(tile.targets):
            for vector in range(ROW_BYTES // BYTES):
                store(bra + vector * BYTES, zero)
            target = address_of(both) + i * tile.target_stride * AMPLITUDE_BYTES
            for lane in range(tile.lanes):
                _add(bra + lane * AMPLITUDE_BYTES, target + tile.target[lane] * AMPLITUDE_BYTES, tile.sign[lane])
            first, second, third, fourth = load(bra), load(bra + BYTES), load(bra + 2 * BYTES), load(bra + 3 * BYTES)
            for index in range(starts[tile.first_row + i], starts[tile.first_row + i + 1]):
                element = elements[index]
                row = rows + element.column
                sums = multiply_add(first, load(row), zero)
                sums = multiply_add(second, load(row + BYTES), sums)
                sums = multiply_add(third, load(row + 2 * BYTES), sums)
                own[element.value] += _total(multiply_add(fourth, load(row + 3 * BYTES), sums))
