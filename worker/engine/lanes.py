"""A number type for kernels that holds `LANES` floats at once, in the processor's vector registers.

It is for a recurrence that is serial in itself but is run for many inputs. The compiler does not find this
for itself: given a loop over the inputs, it keeps the recurrence's state in memory. LLVM splits these vectors
into whatever width the processor has. Lanes of float32 are twice as many.

Inside a kernel, `+`, `-`, `*`, `/` and `abs` work on lanes, as do the functions at the end of this module,
which exist only there.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_jitable,
    register_model,
    type_callable,
)
from numpy.typing import DTypeLike

from worker.engine.arrays import FloatArray

LANES = 16
NARROW_LANES = 8  # For a recurrence that seldom has more inputs than this.
_BYTES = 8 * LANES
_CACHE_LINE = 64

Lanes = Any
Function = TypeVar("Function", bound=Callable[..., Any])
_Emit = Callable[..., ir.Value]


def lane_count(dtype: DTypeLike) -> int:
    """Return how many numbers of this type one set of lanes holds."""
    return _BYTES // np.dtype(dtype).itemsize


def aligned_lanes(count: int, dtype: DTypeLike = np.float64) -> FloatArray:
    """Return a flat array of zeros for `count` sets of lanes.

    It is placed so that no vector straddles two cache lines.
    """
    spare = np.zeros(count * _BYTES + _CACHE_LINE, dtype=np.uint8)
    first = -spare.ctypes.data % _CACHE_LINE
    return cast(FloatArray, spare[first : first + count * _BYTES].view(dtype))


def inlined(function: Function) -> Function:
    """Compile a part of a kernel so that it costs nothing to call, or to pass as an argument.

    The function cannot allocate arrays.
    """
    options = {"forceinline": True, "fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
    return cast(Function, register_jitable(**options)(function))


class _LanesType(types.Type):  # type: ignore[misc]
    """numba's type for a set of lanes: `size` bytes of floats of the type `number`."""

    def __init__(self, number: Any, size: int) -> None:
        super().__init__(f"Lanes({number}, {size})")
        self.number = number
        self.size = size


def _lanes_of(number: Any, size: int = _BYTES) -> _LanesType:
    return _LanesType(types.float32 if number == types.float32 else types.float64, size)


def _vector(kind: _LanesType) -> ir.VectorType:
    """Return LLVM's type for a set of lanes."""
    element = ir.FloatType() if kind.number == types.float32 else ir.DoubleType()
    return ir.VectorType(element, 8 * kind.size // kind.number.bitwidth)


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind)))


def _address(
    context: Any, builder: ir.IRBuilder, vector: ir.VectorType, kind: Any, array: ir.Value, index: ir.Value
) -> ir.Value:
    """Emit the address of the `index`-th set of lanes in an array."""
    data = context.make_array(kind)(context, builder, array).data
    first = builder.gep(data, [builder.mul(index, index.type(vector.count))], inbounds=True)
    return builder.bitcast(first, vector.as_pointer())


def _load(array: Any, size: int) -> Any:
    """Return the signature and the code that read `size` bytes of lanes from an array."""
    kind = _lanes_of(array.dtype, size)
    vector = _vector(kind)

    def code(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        return builder.load(_address(context, builder, vector, array, *values), align=4, typ=vector)

    return kind(array, types.intp), code


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Return the signature and the code that write a set of lanes into an array."""

    def code(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        builder.store(values[2], _address(context, builder, values[2].type, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes_of(array.dtype, value.size)), code


def _operation(emit: _Emit, *operands: Any, size: int = _BYTES) -> Any:
    """Return the signature and the code of an operation on lanes.

    A plain number among the operands is repeated in every lane.
    """
    kind = next((each for each in operands if isinstance(each, _LanesType)), _lanes_of(operands[0], size))
    vector = _vector(kind)

    def broadcast(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
        first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))

    def code(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        return emit(builder, *(each if each.type == vector else broadcast(builder, each) for each in values))

    return kind(*(each if each == kind else kind.number for each in operands)), code


def _if_less(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, then: ir.Value, other: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), then, other)


def _llvm_function(name: str) -> Any:
    """Make LLVM's intrinsic of this name, such as `sqrt`, callable on lanes."""

    def emit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
        full_name = f"llvm.{name}.v{a.type.count}{a.type.element.intrinsic_name}"
        kind = ir.FunctionType(a.type, [a.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [a])

    return intrinsic(lambda _, a: _operation(emit, a))


def _overload_arithmetic(symbol: Any, emit: _Emit) -> None:
    """Make an operator such as `+` work on lanes, and on lanes with a plain number.

    It is lowered in place: an `overload` would be compiled as a function of its own, and fuse with nothing.
    """

    def signature(a: Any, b: Any) -> Any:
        return _operation(emit, a, b)[0].return_type if _LanesType in (type(a), type(b)) else None

    def code(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        wanted, build = _operation(emit, *called.args)
        cast_values = map(partial(context.cast, builder), values, called.args, wanted.args)
        return build(context, builder, wanted, list(cast_values))

    type_callable(symbol)(lambda _: signature)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *operands)(code)


_overload_arithmetic(operator.add, ir.IRBuilder.fadd)
_overload_arithmetic(operator.sub, ir.IRBuilder.fsub)
_overload_arithmetic(operator.mul, ir.IRBuilder.fmul)
_overload_arithmetic(operator.truediv, ir.IRBuilder.fdiv)
_abs = _llvm_function("fabs")
overload(abs)(lambda a: (lambda a: _abs(a)) if isinstance(a, _LanesType) else None)

# load(array, i) and store(array, i, lanes) take the i-th set of lanes in a contiguous array, unchecked.
load = intrinsic(lambda _, array, index: _load(array, _BYTES))
narrow_load = intrinsic(lambda _, array, index: _load(array, 8 * NARROW_LANES))
store = intrinsic(_store)
repeat = intrinsic(lambda _, a: _operation(lambda builder, x: x, a))
narrow_repeat = intrinsic(lambda _, a: _operation(lambda builder, x: x, a, size=8 * NARROW_LANES))
sqrt = _llvm_function("sqrt")
least = intrinsic(lambda _, a, b: _operation(lambda builder, x, y: _if_less(builder, x, y, x, y), a, b))
greatest = intrinsic(lambda _, a, b: _operation(lambda builder, x, y: _if_less(builder, y, x, x, y), a, b))
if_less = intrinsic(lambda _, a, b, then, other: _operation(_if_less, a, b, then, other))
