"""The size limits for a graph in a file, checked before memory is spent on building it."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from dwave_lcge.hardware.topology import MAX_COUPLERS, MAX_QUBITS
from dwave_lcge.support import textfiles

# Pairs counted in one step. More need fewer calls of NumPy, but more memory at a time.
_PAIRS_PER_BATCH = 100_000
# Nodes or edges tolerated beyond a limit, because a rough count takes titles and headers for edges.
_COUNT_TOLERANCE = 100


def require_within_limits(*, nodes: int = 0, edges: int = 0, items: int = 0) -> None:
    """Raise ``ValueError`` for too many nodes, edges or items of a table."""
    if nodes > MAX_QUBITS or edges > MAX_COUPLERS or items > textfiles.MAX_ITEMS:
        raise ValueError(
            f"the graph is too large: the limits are {MAX_QUBITS:,} nodes, {MAX_COUPLERS:,} edges "
            f"and {textfiles.MAX_ITEMS:,} items in a table"
        )


def is_worth_counting(num_pairs: int) -> bool:
    """Return whether so many pairs could exceed a limit, if each brought two new nodes."""
    return 2 * num_pairs > MAX_QUBITS


def require_pairs_within_limits(pairs: Iterable[Sequence[Hashable]]) -> None:
    """Raise ``ValueError`` if the pairs have too many nodes or distinct edges.

    Each edge is held as one integer of eight bytes, which is far less than a graph needs.
    """
    indices: dict[Hashable, int] = {}
    distinct_keys = np.zeros(0, np.int64)
    new_keys = []  # one array for each batch, perhaps with repeated edges
    num_new_keys = 0
    remaining = iter(pairs)
    while batch := list(itertools.islice(remaining, _PAIRS_PER_BATCH)):
        ends = list(itertools.chain.from_iterable(batch))
        indices.update(zip(set(ends).difference(indices), itertools.count(len(indices))))
        require_within_limits(nodes=len(indices) - _COUNT_TOLERANCE)
        u, v = np.fromiter(map(indices.__getitem__, ends), np.int64).reshape(-1, 2).T
        keys = (np.minimum(u, v) << 32 | np.maximum(u, v))[u != v]
        new_keys.append(keys)
        num_new_keys += len(keys)
        # Sorting is slow, so repeated edges are only dropped once the limit may have been passed.
        if len(distinct_keys) + num_new_keys > MAX_COUPLERS + _COUNT_TOLERANCE:
            all_keys = np.sort(np.concatenate([distinct_keys, *new_keys]))
            distinct_keys = all_keys[np.diff(all_keys, prepend=-1) > 0]
            new_keys = []
            num_new_keys = 0
            require_within_limits(edges=len(distinct_keys) - _COUNT_TOLERANCE)


def require_edge_list_within_limits(items: Sequence[object]) -> None:
    """Check the limits on a parsed list of edges. Other items are left to its reader."""
    if not is_worth_counting(len(items)):
        return
    edges = (item for item in items if isinstance(item, list | tuple) and len(item) in (2, 3))
    # Other labels, such as lists, may not be hashable, so their text is counted.
    require_pairs_within_limits(
        (u, v) if isinstance(u, int | str) and isinstance(v, int | str) else (str(u), str(v))
        for u, v, *_ in edges
    )
