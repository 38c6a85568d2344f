"""The limits on a graph in a file, and the one count that holds them before memory is spent."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from dwave_lcge.hardware.topology import MAX_COUPLERS, MAX_QUBITS
from dwave_lcge.support import textfiles

_PAIRS_AT_ONCE = 100_000
_SPARE = 100  # for titles and headers, which a count takes for edges


def require_within_limits(nodes: int, edges: int, items: int = 0) -> None:
    if nodes > MAX_QUBITS or edges > MAX_COUPLERS or items > textfiles.MAX_ITEMS:
        raise ValueError(
            f"the graph is too large: the limits are {MAX_QUBITS:,} nodes, {MAX_COUPLERS:,} edges "
            f"and {textfiles.MAX_ITEMS:,} items in a table"
        )


def may_be_too_large(pairs: int) -> bool:
    return 2 * pairs > MAX_QUBITS


def count_pairs(pairs: Iterable[Sequence[Hashable]]) -> None:
    """Refuse too many nodes or distinct edges. It holds eight bytes for each pair."""
    numbers: dict[Hashable, int] = {}
    keys, waiting, unchecked = [np.zeros(0, np.int64)], iter(pairs), 0
    while ends := list(itertools.chain.from_iterable(itertools.islice(waiting, _PAIRS_AT_ONCE))):
        numbers.update(zip(set(ends).difference(numbers), itertools.count(len(numbers))))
        require_within_limits(len(numbers) - _SPARE, 0)
        first, second = np.fromiter(map(numbers.__getitem__, ends), np.int64).reshape(-1, 2).T
        keys.append((np.minimum(first, second) << 32 | np.maximum(first, second))[first != second])
        unchecked += len(keys[-1])
        if len(keys[0]) + unchecked > MAX_COUPLERS + _SPARE:
            joined = np.sort(np.concatenate(keys))
            keys, unchecked = [joined[np.diff(joined, prepend=-1) > 0]], 0
            require_within_limits(0, len(keys[0]) - _SPARE)
