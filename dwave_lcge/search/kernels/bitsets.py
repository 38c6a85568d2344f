"""Sets of chains as rows of 64-bit words, handled 256 bits at a time.

A row's length is known only at run time and is mostly one block, where the loop that LLVM
vectorises by itself spends longer on its prologue than on the work. Hence the intrinsics.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dwave_lcge.search.kernels.jit import helper

_WORDS_PER_BLOCK = 4
_WORD = ir.IntType(64)
_BLOCK = ir.VectorType(_WORD, _WORDS_PER_BLOCK)


def empty_sets(capacity: int, *rows: int) -> Any:
    """An array of empty sets, each with room for ``capacity`` members."""
    blocks = -(-capacity // (64 * _WORDS_PER_BLOCK))
    return np.zeros((*rows, blocks * _WORDS_PER_BLOCK), dtype=np.uint64)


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
    following = builder.add(word, words.type(_WORDS_PER_BLOCK))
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


@helper
def include(row: Any, member: int) -> None:
    row[member >> 6] |= np.uint64(1) << np.uint64(member & 63)


@helper
def exclude(row: Any, member: int) -> None:
    row[member >> 6] &= ~(np.uint64(1) << np.uint64(member & 63))


@helper
def contains(row: Any, member: int) -> bool:
    return bool((row[member >> 6] >> np.uint64(member & 63)) & np.uint64(1))


@helper
def weigh_common(first: Any, second: Any, weights: Any) -> int:
    """The sum of the weights of the members that both sets have."""
    total = 0
    for index in range(len(first)):
        word = first[index] & second[index]
        while word:
            total += weights[64 * index + lowest_bit(word)]
            word &= word - np.uint64(1)
    return total
