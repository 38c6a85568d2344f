"""Sets of chains as rows of 64-bit words."""

from __future__ import annotations

from typing import Any

import numpy as np

from dwave_lcge.compiled.intrinsics import WORDS_PER_BLOCK, lowest_bit
from dwave_lcge.compiled.jit import helper


def empty_sets(capacity: int, *rows: int) -> Any:
    """An array of empty sets, each with room for ``capacity`` members."""
    blocks = -(-capacity // (64 * WORDS_PER_BLOCK))
    return np.zeros((*rows, blocks * WORDS_PER_BLOCK), dtype=np.uint64)


@helper
def include(row: Any, member: int) -> None:
    row[member >> 6] |= np.uint64(1) << np.uint64(member & 63)


@helper
def exclude(row: Any, member: int) -> None:
    row[member >> 6] &= ~(np.uint64(1) << np.uint64(member & 63))


@helper
def toggle(row: Any, member: int) -> None:
    row[member >> 6] ^= np.uint64(1) << np.uint64(member & 63)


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
