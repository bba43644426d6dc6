"""Explicit vectors of eight doubles for Numba kernels, on any processor that LLVM targets.

The auto-vectoriser cannot see that ψ[j ^ x] is a shuffle of contiguous memory, so the kernels say so
themselves. They work on byte addresses, which keeps reference counts out of their inner loops; the
caller keeps the arrays alive.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_jitable, register_model

#: The bits of a double's index that lie within one vector.
LANE_BITS = 3
LANES = 1 << LANE_BITS
LANE_MASK = LANES - 1
#: The size of a vector.
BYTES = 8 * LANES
#: The complex amplitudes in a vector.
AMPLITUDES = LANES // 2

#: Marks a function that is compiled into each kernel that calls it, so that vectors stay in registers.
inlined = register_jitable(forceinline=True, error_model="numpy")

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float64x8")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: Any) -> None:
        super().__init__(manager, vector_type, _DOUBLES)


_VECTOR = _VectorType()


def aligned(shape: int | tuple[int, ...], dtype: type = float) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + BYTES, dtype=np.uint8)
    start = -memory.ctypes.data % BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: np.ndarray) -> np.ndarray:
    """A copy of `array` that starts on a cache line."""
    copy = aligned(array.shape, array.dtype.type)
    copy[...] = array
    return copy


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), lanes))


def _call(name: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, len(arguments) * [_DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return generate


@intrinsic
def load(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _DOUBLES.as_pointer()), align=8)

    return _VECTOR(types.int64), generate


@intrinsic
def store(typing: Any, address: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], builder.inttoptr(arguments[0], _DOUBLES.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(types.int64, _VECTOR), generate


@intrinsic
def broadcast(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), arguments[0], _INDEX(0))
        return _shuffle(builder, first, LANES * [0])

    return _VECTOR(types.float64), generate


@intrinsic
def multiply(typing: Any, left: Any, right: Any) -> Any:
    return _VECTOR(_VECTOR, _VECTOR), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), _call("llvm.fmuladd.v8f64")


@intrinsic
def nearest_integer(typing: Any, vector: Any) -> Any:
    return _VECTOR(_VECTOR), _call("llvm.rint.v8f64")


@intrinsic
def swap_parts(typing: Any, vector: Any) -> Any:
    """Exchange the real and imaginary part of each amplitude."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], [lane ^ 1 for lane in range(LANES)])

    return _VECTOR(_VECTOR), generate


@intrinsic
def interleave(typing: Any, first: Any, second: Any) -> Any:
    """Turn two vectors of amplitudes into a vector of real parts and one of imaginary parts, or back again."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = [[lane // 2 * 2 + part + lane % 2 * LANES for lane in range(LANES)] for part in (0, 1)]
        masks = [ir.Constant(ir.VectorType(_INDEX, LANES), each) for each in lanes]
        parts = [builder.shuffle_vector(*arguments, mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_VECTOR, 2)(_VECTOR, _VECTOR), generate


@intrinsic
def negate(typing: Any, vector: Any) -> Any:
    return _VECTOR(_VECTOR), lambda context, builder, signature, arguments: builder.fneg(*arguments)


@intrinsic
def permute(typing: Any, vector: Any, mask: Any) -> Any:
    """Lane l of the result is lane l ^ `mask` of `vector`, for 0 ≤ mask < 8."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, mask = arguments
        if "+avx512f" not in context.codegen().magic_tuple()[2]:
            # Narrower units would send a variable shuffle through memory; three fixed ones are faster.
            for bit in (1, 2, 4):
                wanted = builder.icmp_unsigned("!=", builder.and_(mask, mask.type(bit)), mask.type(0))
                moved = _shuffle(builder, vector, [lane ^ bit for lane in range(LANES)])
                vector = builder.select(wanted, moved, vector)
            return vector
        integers = ir.VectorType(mask.type, LANES)
        masks = builder.insert_element(ir.Constant(integers, ir.Undefined), mask, _INDEX(0))
        sources = builder.xor(_shuffle(builder, masks, LANES * [0]), ir.Constant(integers, list(range(LANES))))
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES, integers])
        name = "llvm.x86.avx512.permvar.df.512"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector, sources])

    return _VECTOR(_VECTOR, types.int64), generate


@intrinsic
def parity(typing: Any, bits: Any) -> Any:
    """1 if an odd number of bits is set, else 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.and_(builder.ctpop(arguments[0]), arguments[0].type(1))

    return types.int64(types.int64), generate


@intrinsic
def address_of(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.ptrtoint(data, ir.IntType(64))

    return types.int64(array), generate
