"""Sets of chains as rows of 64-bit words. Member m is bit ``m & 63`` of word ``m >> 6``."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.compiled.intrinsics import WORDS_PER_BLOCK, lowest_bit
from dwave_lcge.compiled.jit import helper
from dwave_lcge.support.arrays import IntArray


def empty_sets(capacity: int, *shape: int) -> IntArray:
    """Return an array of this shape of empty sets, each with room for ``capacity`` members."""
    blocks = math.ceil(capacity / (64 * WORDS_PER_BLOCK))
    return np.zeros((*shape, blocks * WORDS_PER_BLOCK), dtype=np.uint64)


def include_pairs(sets: IntArray, rows: IntArray, members: IntArray) -> None:
    """Add ``members[i]`` to the set ``sets[rows[i]]``, for every i."""
    bits = np.uint64(1) << (members & 63).astype(np.uint64)
    np.bitwise_or.at(sets, (rows, members >> 6), bits)


@helper
def include(row: IntArray, member: int) -> None:
    row[member >> 6] |= np.uint64(1) << np.uint64(member & 63)


@helper
def exclude(row: IntArray, member: int) -> None:
    row[member >> 6] &= ~(np.uint64(1) << np.uint64(member & 63))


@helper
def toggle(row: IntArray, member: int) -> None:
    row[member >> 6] ^= np.uint64(1) << np.uint64(member & 63)


@helper
def contains(row: IntArray, member: int) -> bool:
    return bool((row[member >> 6] >> np.uint64(member & 63)) & np.uint64(1))


@helper
def weigh_common(first: IntArray, second: IntArray, weights: IntArray) -> int:
    """Return the sum of the weights of the members that both sets have."""
    total = 0
    for index in range(len(first)):
        word = first[index] & second[index]
        while word:
            total += weights[64 * index + lowest_bit(word)]
            word &= word - np.uint64(1)  # clears the lowest bit
    return total
