"""Eight float32 numbers that kernels treat as one: a portable LLVM vector, as a numba type.

The filter keeps one harmonic in each lane. numba's own vectoriser gives up on table look-ups.
Everything here works only inside kernels; arrays must be float32 and C-contiguous, and are indexed flat.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
Vector = Any  # the type's name in annotations
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ptemri.Vector")


_VECTOR_TYPE = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_INDICES, order))


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each scalar copied into every lane."""
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != _VECTOR_TYPE:
            scalar = context.cast(builder, value, kind, types.float32)
            single = builder.insert_element(ir.Constant(_VECTOR, None), scalar, ir.IntType(32)(0))
            value = _shuffle(builder, single, single, [0] * WIDTH)
        vectors.append(value)
    return vectors


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, vectors)

    return call


def _unary(emit: Callable[..., Any]) -> Any:
    def typer(_: Any, a: Any) -> Any:
        return _VECTOR_TYPE(a), lambda c, b, s, v: emit(b, *_as_vectors(c, b, s, v))

    return intrinsic(typer)


def _binary(emit: Callable[..., Any]) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        return _VECTOR_TYPE(a, b), lambda c, b, s, v: emit(b, *_as_vectors(c, b, s, v))

    return intrinsic(typer)


def _arithmetic(instruction: str, *operators: Any) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    def typer(a, b):  # type: ignore[no-untyped-def]  # numba wants both signatures alike
        return (lambda a, b: apply(a, b)) if _VECTOR_TYPE in (a, b) else None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(typer)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)

splat = _unary(lambda _, vector: vector)
floor = _unary(_llvm("floor"))
rint = _unary(_llvm("rint"))
sqrt = _unary(_llvm("sqrt"))
# Both give their second argument for NaN, so that a clamped index is always safe.
at_least = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
at_most = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    """The sum of the eight numbers."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = values[0]
        for apart in (4, 2, 1):
            vector = builder.fadd(
                vector, _shuffle(builder, vector, vector, [i ^ apart for i in range(WIDTH)])
            )
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_VECTOR_TYPE), emit


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, length: int) -> Any:
    array = context.make_array(kind)(context, builder, array)
    if config.BOUNDSCHECK:
        for reach in (0, length - 1):
            cgutils.do_boundscheck(context, builder, builder.add(offset, offset.type(reach)), array.nitems)
    address = builder.gep(array.data, [offset])
    return address if length == 1 else builder.bitcast(address, _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Eight numbers from a flat offset."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], WIDTH), align=4)

    return (_VECTOR_TYPE(array, types.int64), emit) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write eight numbers at a flat offset."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], WIDTH), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.int64, _VECTOR_TYPE), emit) if _is_flat(array) else None


def _whole_at(context: Any, builder: Any, kind: Any, array: Any, offset: Any, lane: int) -> Any:
    place = builder.add(offset, offset.type(lane))
    return builder.zext(builder.load(_address(context, builder, kind, array, place, 1)), ir.IntType(64))


@intrinsic
def byte_sums(_: Any, array: Any, starts: Any, first: Any, offset: Any, bias: Any) -> Any:
    """`bias` plus four runs of 32 bytes, which begin at offset + starts[first], and so on; as four vectors.

    The array is int8, and each sum must lie from 0 to 255.
    """
    result, run = types.UniTuple(_VECTOR_TYPE, 4), ir.VectorType(ir.IntType(8), 4 * WIDTH)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        total = builder.insert_element(
            ir.Constant(run, None), builder.trunc(values[4], run.element), ir.IntType(32)(0)
        )
        total = builder.shuffle_vector(
            total, total, ir.Constant(ir.VectorType(ir.IntType(32), run.count), None)
        )
        for row in range(4):
            start = builder.add(values[3], _whole_at(context, builder, starts, values[1], values[2], row))
            address = _address(context, builder, array, values[0], start, run.count)
            total = builder.add(total, builder.load(builder.bitcast(address, run.as_pointer()), align=1))
        parts = [
            _shuffle(builder, total, total, list(range(i, i + WIDTH))) for i in range(0, run.count, WIDTH)
        ]
        return context.make_tuple(builder, result, [builder.uitofp(part, _VECTOR) for part in parts])

    signature = result(array, starts, types.int64, types.int64, types.int64)
    return (signature, emit) if array == types.int8[::1] else None


@intrinsic
def gather(_: Any, array: Any, indices: Any, offset: Any) -> Any:
    """array[indices[offset + lane]], for each lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = ir.Constant(_VECTOR, None)
        for lane in range(WIDTH):
            index = _whole_at(context, builder, indices, values[1], values[2], lane)
            number = builder.load(_address(context, builder, array, values[0], index, 1))
            vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
        return vector

    return (_VECTOR_TYPE(array, indices, types.int64), emit) if _is_flat(array) else None


# Two 4 x 4 transposes side by side, in two passes, each of which pairs rows that are this far apart.
_TRANSPOSE = (
    (1, [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]),
    (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
)


@intrinsic
def store_whole(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write eight whole numbers at a flat offset in a uint32 array."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], WIDTH)
        builder.store(
            builder.fptosi(values[2], _INDICES), builder.bitcast(address, _INDICES.as_pointer()), align=4
        )
        return context.get_dummy_value()

    return (types.none(array, types.int64, _VECTOR_TYPE), emit) if array == types.uint32[::1] else None


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring the number at a flat offset into the cache."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, array, values[0], values[1], 1), byte)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, to keep, as data
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


@intrinsic
def gather_rows(_: Any, array: Any, base: Any, starts: Any, offset: Any) -> Any:
    """The eight numbers from base + starts[offset + lane] on, for each lane."""
    result = types.UniTuple(_VECTOR_TYPE, WIDTH)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        halves, half = [], ir.VectorType(ir.FloatType(), WIDTH // 2)
        for lane in range(WIDTH):
            start = builder.add(values[1], _whole_at(context, builder, starts, values[2], values[3], lane))
            row = builder.bitcast(
                _address(context, builder, array, values[0], start, WIDTH), half.as_pointer()
            )
            halves.append([builder.load(builder.gep(row, [start.type(i)]), align=4) for i in range(2)])
        # Loading by halves saves a third pass.
        rows = [
            _shuffle(builder, halves[lane][i], halves[lane + 4][i], list(range(WIDTH)))
            for i in range(2)
            for lane in range(4)
        ]
        for apart, low, high in _TRANSPOSE:
            rows = [
                _shuffle(builder, rows[i & ~apart], rows[i | apart], high if i & apart else low)
                for i in range(WIDTH)
            ]
        return context.make_tuple(builder, result, rows)

    return (result(array, types.int64, starts, types.int64), emit) if _is_flat(array) else None
