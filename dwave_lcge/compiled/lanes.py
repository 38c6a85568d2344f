"""Sixteen single-precision numbers as one value, so that as many reads anneal side by side.

The operations are spelt out for LLVM, since its vectoriser gives up on loops with indirect loads.
None is fused or reordered, so every processor gives the same results. ``intrinsics.py`` explains
how to read an ``@intrinsic``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Signature

    from dwave_lcge.compiled.intrinsics import Definition, Values

LANES = 16  # the numbers in one value. These are a vector's lanes, not those of a chip's lines
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    """numba's type for a value of ``LANES`` numbers."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    """Tells numba that such a value is one LLVM vector."""

    def __init__(self, manager: DataModelManager, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES_TYPE = _Lanes()


def _emit_address(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Array, array: ir.Value, first: ir.Value
) -> ir.Value:
    """Emit a pointer to the vector that starts at ``array[first]``."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [first]), _VECTOR.as_pointer())


@intrinsic
def load(_typing: object, array: types.Array, first: types.Integer) -> Definition:
    """Return ``array[first : first + LANES]`` of a float32 array as one value."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _signature: Signature, args: Values
    ) -> ir.Value:
        return builder.load(_emit_address(context, builder, array, *args), align=4)

    return _LANES_TYPE(array, types.int64), emit


@intrinsic
def store(_typing: object, array: types.Array, first: types.Integer, values: _Lanes) -> Definition:
    """Write the values to ``array[first : first + LANES]`` of a float32 array."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _signature: Signature, args: Values
    ) -> ir.Value:
        target, index, vector = args
        builder.store(vector, _emit_address(context, builder, array, target, index), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, _LANES_TYPE), emit


@intrinsic
def broadcast(_typing: object, number: types.Number) -> Definition:
    """Return the value that has this number in every lane."""

    def emit(_context: object, builder: ir.IRBuilder, _signature: object, args: Values) -> ir.Value:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        all_from_lane_zero = ir.VectorType(ir.IntType(32), LANES)(None)
        return builder.shuffle_vector(first, first, all_from_lane_zero)

    return _LANES_TYPE(types.float32), emit


def _define_lanewise(operation: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> Any:
    """Return an intrinsic that applies ``operation`` to two values, lane by lane."""

    def combine(_typing: object, first: _Lanes, second: _Lanes) -> Definition:
        def emit(
            _context: object, builder: ir.IRBuilder, _signature: object, args: Values
        ) -> ir.Value:
            return operation(builder, *args)

        return _LANES_TYPE(_LANES_TYPE, _LANES_TYPE), emit

    return intrinsic(combine)


add = _define_lanewise(lambda builder, first, second: builder.fadd(first, second))
multiply = _define_lanewise(lambda builder, first, second: builder.fmul(first, second))
# Gives 1 in the lanes where the first is greater, and -1 elsewhere.
compare_greater = _define_lanewise(
    lambda builder, first, second: builder.select(
        builder.fcmp_ordered(">", first, second), _VECTOR([1.0] * LANES), _VECTOR([-1.0] * LANES)
    )
)
