"""What the kernels need and numba lacks, written against its internals.

References pass a named tuple to compiled helpers as one pointer. numba spells out every field of
every array in a tuple at each call. With the annealers' state that is hundreds of arguments, and
generating them takes most of the compile time.

Set operations handle rows of words 256 bits at a time. A row is mostly one such block, where the
loop that LLVM vectorises by itself spends longer on its prologue than on the work.

An ``@intrinsic`` runs while a kernel is compiled. It is given the types of its arguments, and
returns its signature and a function that emits its LLVM code. Its docstring describes that code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Signature

    Values: TypeAlias = Sequence[ir.Value]
    # What an intrinsic returns: its signature, and the function that emits its code.
    Definition: TypeAlias = tuple[
        Signature, Callable[[BaseContext, ir.IRBuilder, Signature, Values], ir.Value]
    ]

WORDS_PER_BLOCK = 4  # a row of a bit set must have a whole number of blocks, and at least one
_WORD = ir.IntType(64)
_BLOCK = ir.VectorType(_WORD, WORDS_PER_BLOCK)


class _Reference(types.Type):
    """numba's type for a pointer to a named tuple."""

    def __init__(self, target: types.BaseNamedTuple) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """The type's name in symbols: that of the tuple's class, without all its fields."""
        return f"{self.target.instance_class.__name__}Reference", ()


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    """Tells numba that a reference is one pointer."""

    def __init__(self, manager: DataModelManager, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells numba that a reference has the fields of its tuple."""

    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> types.Type:
        return kind.target[kind.target.fields.index(name)]


@lower_getattr_generic(_Reference)
def _load_field(
    _context: BaseContext, builder: ir.IRBuilder, kind: _Reference, pointer: ir.Value, name: str
) -> ir.Value:
    """Emit the code that reads a field through a reference."""
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))


@intrinsic
def refer_to(_typing: object, target: types.BaseNamedTuple) -> Definition:
    """Return a reference to a named tuple. It is valid until the calling function returns."""

    def emit(_context: object, builder: ir.IRBuilder, _signature: object, args: Values) -> ir.Value:
        return cgutils.alloca_once_value(builder, args[0])

    return _Reference(target)(target), emit


@contextmanager
def _each_block(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
) -> Iterator[list[ir.Value]]:
    """Emit a loop, and give its body a pointer to the current block of each argument.

    The arguments are rows of words, and the first one's length counts for all.
    """
    rows = [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, args, strict=True)
    ]
    words = builder.extract_value(rows[0].shape, 0)
    start = builder.block
    body = builder.append_basic_block()
    end = builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    word = builder.phi(words.type)
    word.add_incoming(words.type(0), start)
    yield [builder.bitcast(builder.gep(row.data, [word]), _BLOCK.as_pointer()) for row in rows]
    next_word = builder.add(word, words.type(WORDS_PER_BLOCK))
    word.add_incoming(next_word, builder.block)
    loop = builder.cbranch(builder.icmp_signed("<", next_word, words), body, end)
    _forbid_unrolling(builder.module, loop)
    builder.position_at_end(end)


def _forbid_unrolling(module: ir.Module, loop: ir.Instruction) -> None:
    """Tell LLVM not to unroll the loop that this branch closes."""
    no_unrolling = module.add_metadata(["llvm.loop.unroll.disable"])
    hints = ir.values.MDValue(module, [], name=str(len(module.metadata)))
    hints.operands = (hints, no_unrolling)  # LLVM wants a loop's hints to start with themselves
    loop.set_metadata("llvm.loop", hints)


def _define_set_operation(operation: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> Any:
    """Return an intrinsic of (result, first, second) that applies ``operation`` to each block."""

    def combine(
        _typing: object, result: types.Array, first: types.Array, second: types.Array
    ) -> Definition:
        def emit(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
        ) -> ir.Value:
            with _each_block(context, builder, signature, args) as (target, *sources):
                blocks = [builder.load(source, align=8) for source in sources]
                builder.store(operation(builder, *blocks), target, align=8)
            return context.get_dummy_value()

        return types.void(result, first, second), emit

    return intrinsic(combine)


# intersect(result, first, second) sets result to first & second.
intersect = _define_set_operation(lambda builder, first, second: builder.and_(first, second))
# subtract(result, first, second) sets result to first & ~second.
subtract = _define_set_operation(
    lambda builder, first, second: builder.and_(first, builder.not_(second))
)


@intrinsic
def count_common(_typing: object, first: types.Array, second: types.Array) -> Definition:
    """Return the number of bits that are set in both rows."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        def call(name: str, returns: ir.Type, block: ir.Value) -> ir.Value:
            kind = ir.FunctionType(returns, [_BLOCK])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [block])

        total = cgutils.alloca_once_value(builder, _WORD(0))
        with _each_block(context, builder, signature, args) as sources:
            common = builder.and_(*[builder.load(source, align=8) for source in sources])
            counts = call("llvm.ctpop.v4i64", _BLOCK, common)
            count = call("llvm.vector.reduce.add.v4i64", _WORD, counts)
            builder.store(builder.add(builder.load(total), count), total)
        return builder.load(total)

    return types.int64(first, second), emit


@intrinsic
def lowest_bit(_typing: object, word: types.Integer) -> Definition:
    """Return the position of the lowest bit that is set in a 64-bit word, or 64 if none is."""

    def emit(_context: object, builder: ir.IRBuilder, _signature: object, args: Values) -> ir.Value:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(word), emit


@intrinsic
def count_bits(_typing: object, word: types.Integer) -> Definition:
    """Return the number of bits that are set in a 64-bit word."""

    def emit(_context: object, builder: ir.IRBuilder, _signature: object, args: Values) -> ir.Value:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit
