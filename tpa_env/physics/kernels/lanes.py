"""Sixteen numbers as one, real or complex, for use inside kernels. A lane is a draw of the fading, or an RRH.

Numba's own vectoriser keeps short sums in memory, and tests for overlap before each loop. Lanes stay in
registers, on whichever vector instructions the machine has. They take +, -, * and / by a real, mix with
plain numbers, and have the precision of the array that they came from.

An array of real lanes ends in an axis of `WIDTH`, and one of complex lanes in 2 x `WIDTH`: real parts, then
imaginary. Each function's body says what it does, and runs when compilation is switched off.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
NOTHING = np.empty((0, WIDTH), np.float32)
_CACHE_LINE = 64


def empty_real(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Room for real lanes. NumPy's own arrays would make every other load straddle two cache lines."""
    size = math.prod(shape) * WIDTH * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(*shape, WIDTH)


def empty(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Room for complex lanes."""
    return empty_real(*shape, 2, dtype=dtype)


def load(array: np.ndarray, index: tuple[Any, ...]) -> Any:
    """`array[index]`: real lanes if one axis is left, and complex ones if two are."""
    part = array[index]
    return part.copy() if part.ndim == 1 else part[0] + 1j * part[1]


def store(array: np.ndarray, index: tuple[Any, ...], value: Any) -> None:
    """`array[index] = value`."""
    part = array[index]
    if part.ndim == 1:
        part[:] = value
    else:
        part[0] = value.real
        part[1] = value.imag


def zero(like: np.ndarray) -> Any:
    """Complex zeros, in the precision of an array."""
    return np.zeros(WIDTH, np.result_type(like, np.complex64))


def add_product(total: Any, left: Any, right: Any) -> Any:
    """total + left * right, in fused operations."""
    return total + left * right


def conj(value: Any) -> Any:
    return value.conj()


def real(value: Any) -> Any:
    return value.real


def abs2(value: Any) -> Any:
    return value.real**2 + value.imag**2


def sqrt(value: Any) -> Any:
    return np.sqrt(value)


def maximum(left: Any, right: Any) -> Any:
    return np.fmax(left, right)


def total(value: Any) -> Any:
    """The sum over real lanes, as a plain number."""
    return value.sum()


def prefetch(array: np.ndarray, row: Any) -> None:
    """A hint that `array[row]`, which is 16 single-precision lanes, will be read soon."""


class _Lanes(types.Type):
    def __init__(self, bits: int, parts: int) -> None:
        self.bits = bits
        self.parts = parts
        super().__init__(f"lanes({bits}, {parts})")


def _vector(bits: int) -> ir.VectorType:
    return ir.VectorType(ir.FloatType() if bits == 32 else ir.DoubleType(), WIDTH)


@register_model(_Lanes)
def _model(manager: Any, kind: _Lanes) -> Any:
    return models.PrimitiveModel(manager, kind, ir.ArrayType(_vector(kind.bits), kind.parts))


def _parts(context: Any, builder: Any, kind: Any, value: Any, bits: int) -> list[Any]:
    """Lanes or a plain number as LLVM vectors of `bits`: the real part, and the imaginary one if any."""
    vector = _vector(bits)
    if isinstance(kind, _Lanes):
        convert = builder.fpext if bits > kind.bits else builder.fptrunc
        return [convert(builder.extract_value(value, i), vector) for i in range(kind.parts)]
    if isinstance(kind, types.Complex):
        kind = kind.underlying_float
        numbers = [builder.extract_value(value, i) for i in range(2)]
    else:
        numbers = [value]
    numbers = [context.cast(builder, number, kind, getattr(types, f"float{bits}")) for number in numbers]
    firsts = [builder.insert_element(vector(None), number, ir.IntType(32)(0)) for number in numbers]
    return [builder.shuffle_vector(v, v, ir.VectorType(ir.IntType(32), WIDTH)(None)) for v in firsts]


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    kind, given = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = cgutils.unpack_tuple(builder, arguments[1])
    index = [context.cast(builder, value, own, types.intp) for value, own in zip(index, given, strict=True)]
    # The array is contiguous, and the size of its lanes is known now, which spares most multiplications.
    parts = kind.ndim - len(given)
    sizes = cgutils.unpack_tuple(builder, array.shape)
    row = index[0]
    for size, value in zip(sizes[1:], index[1:], strict=False):
        row = builder.add(builder.mul(row, size), value)
    vectors = builder.bitcast(array.data, _vector(kind.dtype.bitwidth).as_pointer())
    first = builder.gep(vectors, [builder.mul(row, row.type(parts))])
    return [cgutils.gep(builder, first, part) for part in range(parts)]


def _indexed(array: Any, index: Any) -> _Lanes | None:
    fits = isinstance(array, types.Array) and array.layout == "C" and array.ndim - len(index) in (1, 2)
    return _Lanes(array.dtype.bitwidth, array.ndim - len(index)) if fits else None


def _stored(array: Any, index: Any, value: Any) -> Any:
    return None if _indexed(array, index) is None else types.void


# Each function's result type, from its arguments' types. None refuses the call.
type_callable(load)(lambda _: _indexed)
type_callable(store)(lambda _: _stored)
type_callable(zero)(lambda _: lambda like: _Lanes(like.dtype.bitwidth, 2))
type_callable(total)(lambda _: lambda value: getattr(types, f"float{value.bits}"))
type_callable(prefetch)(lambda _: lambda array, row: types.void)


@lower_builtin(load, types.Array, types.Any)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    addresses = _addresses(context, builder, signature, arguments)
    return cgutils.pack_array(builder, [builder.load(address, align=4) for address in addresses])


@lower_builtin(store, types.Array, types.Any, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    bits = signature.args[0].dtype.bitwidth
    parts = [*_parts(context, builder, signature.args[2], arguments[2], bits), _vector(bits)(None)]
    for part, address in zip(parts, _addresses(context, builder, signature, arguments), strict=False):
        builder.store(part, address, align=4)


@lower_builtin(zero, types.Array)
def _zero(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.get_value_type(signature.return_type)(None)


@lower_builtin(prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = arguments[1]
    offset = builder.mul(row, row.type(_CACHE_LINE))
    address = builder.bitcast(cgutils.pointer_add(builder, array.data, offset), cgutils.voidptr_t)
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [address, word(0), word(2), word(1)])  # to read, into the second cache, as data


@lower_builtin(total, _Lanes)
def _total(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = builder.extract_value(arguments[0], 0)
    while vector.type.count > 1:
        half = vector.type.count // 2
        picks = ir.VectorType(ir.IntType(32), half)
        lower = builder.shuffle_vector(vector, vector, picks(list(range(half))))
        upper = builder.shuffle_vector(vector, vector, picks(list(range(half, 2 * half))))
        vector = builder.fadd(lower, upper)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _define(function: Any, count: int, build: Callable[..., list[Any]], parts: int = 0) -> None:
    """Teach Numba a function of `count` operands. `build` gets the IR builder, and each operand's parts.

    The result has 1 or 2 `parts`. By default it is complex if any operand is.
    """

    def result(*kinds: Any) -> _Lanes | None:
        lanes = [kind for kind in kinds if isinstance(kind, _Lanes)]
        if not lanes or not all(isinstance(kind, _Lanes | types.Number) for kind in kinds):
            return None
        is_complex = any(isinstance(k, types.Complex) for k in kinds) or any(k.parts == 2 for k in lanes)
        usual_parts = 2 if is_complex else 1
        return _Lanes(max(kind.bits for kind in lanes), parts or usual_parts)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        bits = signature.return_type.bits
        operands = [_parts(context, builder, kind, value, bits) for kind, value in pairs]
        return cgutils.pack_array(builder, build(builder, *operands))

    typers: dict[int, Any] = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        3: lambda a, b, c: result(a, b, c),
    }
    type_callable(function)(lambda _: typers[count])
    patterns: dict[int, Any] = {
        1: [[_Lanes]],
        2: [[_Lanes, types.Any], [types.Number, _Lanes]],
        3: [[types.Any] * 3],
    }
    for kinds in patterns[count]:
        lower_builtin(function, *kinds)(lower)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{name}.v{WIDTH}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, vectors)


def _add_product(builder: Any, total: list[Any], left: list[Any], right: list[Any]) -> list[Any]:
    sums = dict(enumerate(total))
    for i, a in enumerate(left):
        for j, b in enumerate(right):
            part = (i + j) % 2
            signed = builder.fneg(a) if i + j == 2 else a  # two imaginary parts give a negative real one
            if part in sums:
                sums[part] = _call(builder, "fmuladd", signed, b, sums[part])
            else:
                sums[part] = builder.fmul(a, b)
    return list(sums.values())


def _add(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    both = [builder.fadd(a, b) for a, b in zip(left, right, strict=False)]
    return both + left[len(both) :] + right[len(both) :]


def _negated(builder: Any, parts: list[Any]) -> list[Any]:
    return [builder.fneg(part) for part in parts]


def _conj(builder: Any, parts: list[Any]) -> list[Any]:
    return parts[:1] + _negated(builder, parts[1:])


def _divide(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    (divisor,) = right
    return [builder.fdiv(part, divisor) for part in left]


_define(add_product, 3, _add_product)
_define(operator.add, 2, _add)
_define(operator.iadd, 2, _add)
_define(operator.sub, 2, lambda builder, a, b: _add(builder, a, _negated(builder, b)))
_define(operator.neg, 1, _negated)
_define(operator.mul, 2, lambda builder, a, b: _add_product(builder, [], a, b))
_define(operator.truediv, 2, _divide)
_define(conj, 1, _conj)
_define(real, 1, lambda _, a: a[:1], parts=1)
_define(abs2, 1, lambda builder, a: _add_product(builder, [], a, _conj(builder, a))[:1], parts=1)
_define(sqrt, 1, lambda builder, a: [_call(builder, "sqrt", *a)])
_define(maximum, 2, lambda builder, a, b: [_call(builder, "maxnum", *a, *b)])
