"""Sixteen single-precision numbers as one value, so that as many reads anneal side by side.

The operations are spelt out for LLVM, since its vectoriser gives up on loops with indirect loads.
None is fused or reordered, so every processor gives the same results.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.bitcast(builder.gep(array.data, [args[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, first: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _LANES(array, types.int64), emit


@intrinsic
def store(_typing: Any, array: Any, first: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, _LANES), emit


@intrinsic
def spread(_typing: Any, number: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float32), emit


def _pairwise(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def combine(_typing: Any, first: Any, second: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return operation(builder, *args)

        return _LANES(_LANES, _LANES), emit

    return intrinsic(combine)


add = _pairwise(lambda builder, first, second: builder.fadd(first, second))
times = _pairwise(lambda builder, first, second: builder.fmul(first, second))
# 1 where the first is greater, and -1 elsewhere.
exceeds = _pairwise(
    lambda builder, first, second: builder.select(
        builder.fcmp_ordered(">", first, second), _VECTOR([1.0] * LANES), _VECTOR([-1.0] * LANES)
    )
)
