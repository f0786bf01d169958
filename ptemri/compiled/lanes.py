"""Eight real or complex numbers in double precision, which kernels treat as one.

The Teukolsky solver keeps one mode in each lane. Lanes mix with plain numbers under + - * and /, but a
complex divisor needs `inverse`. Everything here works only inside kernels. An array of lanes is C-contiguous
float64, indexed flat in whole values; a complex value is eight real parts and then eight imaginary ones.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined

LANES = 8
Lanes = Any  # the name of either type in annotations
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.ArrayType(_VECTOR, 2)
_Parts = tuple[Any, Any]  # LLVM's real and imaginary vectors; the second is None for a real number


class _LanesType(types.Type):
    """Real or complex, by its name."""


_REAL, _COMPLEX = _LanesType("ptemri.RealLanes"), _LanesType("ptemri.ComplexLanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _PAIR if kind == _COMPLEX else _VECTOR)


def _parts(context: Any, builder: Any, value: Any, kind: Any) -> _Parts:
    if isinstance(kind, _LanesType):
        return (value, None) if kind == _REAL else tuple(builder.extract_value(value, i) for i in range(2))

    def spread(number: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    if isinstance(kind, types.Complex):
        return spread(builder.extract_value(value, 0)), spread(builder.extract_value(value, 1))
    return spread(context.cast(builder, value, kind, types.float64)), None


def _typed(emit: Callable[..., _Parts], result: Any, *kinds: Any) -> Any:
    """An intrinsic's signature and code, from a function of its arguments' parts."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = emit(builder, *(_parts(context, builder, *pair) for pair in zip(values, kinds, strict=True)))
        return cgutils.pack_array(builder, parts) if result == _COMPLEX else parts[0]

    return result(*kinds), generate


def _apply(builder: Any, instruction: str, a: Any, b: Any) -> Any:
    """One instruction, where None stands for zero."""
    if a is not None and b is not None:
        return getattr(builder, instruction)(a, b, flags=["contract"])
    if instruction in ("fmul", "fdiv"):
        return None
    return a if b is None else builder.fneg(b) if instruction == "fsub" else b


def _by_part(instruction: str) -> Callable[..., _Parts]:
    return lambda builder, a, b: tuple(_apply(builder, instruction, *pair) for pair in zip(a, b, strict=True))


def _product(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    rr, ri, ir_, ii = (_apply(builder, "fmul", x, y) for x in a for y in b)
    return _apply(builder, "fsub", rr, ii), _apply(builder, "fadd", ri, ir_)


def _quotient(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    assert b[1] is None, "a complex divisor needs `inverse`"
    return _by_part("fdiv")(builder, a, (b[0], b[0]))


def _define(emit: Callable[..., _Parts], *operators: Any) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        is_complex = any(kind == _COMPLEX or isinstance(kind, types.Complex) for kind in (a, b))
        return _typed(emit, _COMPLEX if is_complex else _REAL, a, b)

    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants both signatures alike
        return (lambda a, b: apply(a, b)) if {a, b} & {_REAL, _COMPLEX} else None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(choose)


_define(_by_part("fadd"), operator.add, operator.iadd)
_define(_by_part("fsub"), operator.sub, operator.isub)
_define(_product, operator.mul, operator.imul)
_define(_quotient, operator.truediv)


def _call(builder: Any, name: str, *vectors: Any) -> _Parts:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors), None


def _of_one(emit: Callable[..., _Parts]) -> Any:
    return intrinsic(lambda _, a: _typed(emit, _REAL, a))


def _of_two(emit: Callable[..., _Parts], result: Any) -> Any:
    return intrinsic(lambda _, a, b: _typed(emit, result, a, b))


real = _of_one(lambda _, a: (a[0], None))  # this also spreads a plain number over the lanes
imaginary = _of_one(lambda _, a: (a[1], None))
root = _of_one(lambda builder, a: _call(builder, "sqrt", a[0]))
magnitude = _of_one(lambda builder, a: _call(builder, "fabs", a[0]))
_rounded = _of_one(lambda builder, a: _call(builder, "rint", a[0]))
lesser = _of_two(lambda builder, a, b: _call(builder, "minnum", a[0], b[0]), _REAL)
greater = _of_two(lambda builder, a, b: _call(builder, "maxnum", a[0], b[0]), _REAL)
joined = _of_two(lambda _, a, b: (a[0], b[0]), _COMPLEX)  # from real and imaginary parts


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """One of eight real numbers."""
    return types.float64(_REAL, types.int64), lambda _, builder, __, values: builder.extract_element(*values)


def _pointer(context: Any, builder: Any, array: Any, values: Any, kind: Any) -> Any:
    assert (array.dtype, array.layout) == (types.float64, "C")
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, context.get_value_type(kind).as_pointer()), [values[1]])


def _reader(kind: Any) -> Any:
    def typer(_: Any, array: Any, index: Any) -> Any:
        return kind(array, types.int64), lambda c, b, _, v: b.load(_pointer(c, b, array, v, kind), align=8)

    return intrinsic(typer)


read, read_complex = _reader(_REAL), _reader(_COMPLEX)


@intrinsic
def write(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Put a real or complex value where `read` or `read_complex` finds it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, array, values, lanes), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, lanes), generate


@inlined
def room(count: int) -> Floats:
    """An array for so many real values, or half as many complex ones, none of which spans two cache lines."""
    spare = np.empty((count + 1) * LANES)
    first = -(np.int64(spare.ctypes.data) // 8) % LANES
    return spare[first : first + count * LANES]


@inlined
def largest(lanes: Lanes) -> float:
    """The largest of eight real numbers."""
    result = lane(lanes, 0)
    for index in range(1, LANES):
        result = max(result, lane(lanes, index))
    return result


@inlined
def conjugate(z: Lanes) -> Lanes:
    """The complex conjugate."""
    return joined(real(z), -1.0 * imaginary(z))


@inlined
def squared(z: Lanes) -> Lanes:
    """The squared modulus."""
    return real(z) * real(z) + imaginary(z) * imaginary(z)


@inlined
def inverse(z: Lanes) -> Lanes:
    """1 / z, for a modulus whose square is a finite number."""
    return conjugate(z) * (1.0 / squared(z))


_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(7, -1, -1))


@inlined
def turned(angle: Lanes) -> Lanes:
    """exp(i angle), as the fourth power of a Taylor series."""
    quarter = 0.25 * angle - math.pi / 2 * _rounded(angle * (0.5 / math.pi))
    square, sine, cosine = quarter * quarter, real(0.0), real(0.0)
    for n in range(len(_SINE)):
        sine, cosine = sine * square + _SINE[n], cosine * square + _COSINE[n]
    half = joined(cosine, sine * quarter) * joined(cosine, sine * quarter)
    return half * half
