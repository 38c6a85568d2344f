"""What the kernels need and numba lacks, written against its internals.

References pass a named tuple to compiled helpers as one pointer. numba spells out every field of
every array in a tuple at each call. With the annealers' state that is hundreds of arguments, and
generating them takes most of the compile time.

Set operations handle rows of words 256 bits at a time. A row is mostly one such block, where the
loop that LLVM vectorises by itself spends longer on its prologue than on the work.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

WORDS_PER_BLOCK = 4
_WORD = ir.IntType(64)
_BLOCK = ir.VectorType(_WORD, WORDS_PER_BLOCK)


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.target.instance_class.__name__}Reference", ()


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


@lower_getattr_generic(_Reference)
def _load_field(_context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))


@intrinsic
def refer_to(_typing: Any, target: Any) -> Any:
    """A stand-in for the tuple, valid until the calling function returns."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return _Reference(target)(target), emit


@contextmanager
def _each_block(context: Any, builder: Any, signature: Any, args: Any) -> Iterator[list[Any]]:
    """Emit a loop, and give its body a pointer to the current block of each argument."""
    rows = [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, args, strict=True)
    ]
    words = builder.extract_value(rows[0].shape, 0)
    start = builder.block
    body, end = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    word = builder.phi(words.type)
    word.add_incoming(words.type(0), start)
    yield [builder.bitcast(builder.gep(row.data, [word]), _BLOCK.as_pointer()) for row in rows]
    following = builder.add(word, words.type(WORDS_PER_BLOCK))
    word.add_incoming(following, builder.block)
    loop = builder.cbranch(builder.icmp_signed("<", following, words), body, end)
    no_unrolling = builder.module.add_metadata(["llvm.loop.unroll.disable"])
    hints = ir.values.MDValue(builder.module, [], name=str(len(builder.module.metadata)))
    hints.operands = (hints, no_unrolling)
    loop.set_metadata("llvm.loop", hints)
    builder.position_at_end(end)


def _combining(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def combine(_typing: Any, result: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            with _each_block(context, builder, signature, args) as (target, *sources):
                blocks = [builder.load(source, align=8) for source in sources]
                builder.store(operation(builder, *blocks), target, align=8)
            return context.get_dummy_value()

        return types.void(result, first, second), emit

    return intrinsic(combine)


intersect = _combining(lambda builder, first, second: builder.and_(first, second))
subtract = _combining(lambda builder, first, second: builder.and_(first, builder.not_(second)))


@intrinsic
def count_common(_typing: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def call(name: str, returns: Any, block: Any) -> Any:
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
def lowest_bit(_typing: Any, word: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(word), emit


@intrinsic
def count_bits(_typing: Any, word: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit
