"""What the kernels of every method use: graphs as arrays, and random numbers."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from dwave_lcge.compiled.errors import explain_numba_errors
from dwave_lcge.support.arrays import IntArray

with explain_numba_errors():
    from dwave_lcge.compiled.jit import helper, signed

# Knuth's constants for a 64-bit linear congruential generator.
_RANDOM_MULTIPLIER = 6364136223846793005
_RANDOM_INCREMENT = 1442695040888963407


class Adjacency(NamedTuple):
    """An undirected graph in compressed sparse rows. Its nodes are qubits, runs or variables."""

    offsets: IntArray  # a node's neighbours are neighbours[offsets[node] : offsets[node + 1]]
    neighbours: IntArray  # sorted for each node

    @classmethod
    def from_edges(cls, nodes: int, edges: IntArray) -> Adjacency:
        """Build it from the number of nodes, and a row of two nodes for each edge."""
        require_indices(nodes, edges=edges)
        a, b = edges.astype(np.int64).T
        keys = np.sort(np.concatenate([a * nodes + b, b * nodes + a]))  # each edge both ways
        source, target = np.divmod(keys, nodes)
        offsets = np.searchsorted(source, np.arange(nodes + 1))
        return cls(offsets.astype(np.uint32), target.astype(np.uint32))


class HasAdjacency(Protocol):
    """An ``Adjacency``, or a larger record that has the same two fields."""

    @property
    def offsets(self) -> IntArray: ...

    @property
    def neighbours(self) -> IntArray: ...


@helper
def is_adjacent(graph: HasAdjacency, node: int, other: int) -> bool:
    """Tell whether an edge joins two nodes, by a binary search of the first one's neighbours."""
    low = signed(graph.offsets[node])
    remaining = signed(graph.offsets[node + 1]) - low
    if remaining == 0:
        return False
    while remaining > 1:
        half = remaining >> 1
        # The comparison is a factor so that this hot loop has no branch to mispredict.
        low += half * (graph.neighbours[low + half] <= other)
        remaining -= half
    return bool(graph.neighbours[low] == other)


@helper
def random_below(status: Any, limit: int) -> int:
    """Draw a random integer in ``range(limit)``.

    ``status`` is any record whose field ``random`` holds the generator's 64 bits. The result is
    scaled from the upper 32, since the lower bits of such a generator have short periods.
    """
    status.random = status.random * np.uint64(_RANDOM_MULTIPLIER) + np.uint64(_RANDOM_INCREMENT)
    return signed(((status.random >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


def require_indices(end: int, **arrays: ArrayLike) -> None:
    """Check that the arrays lie in ``range(end)`` before a kernel, which checks no bounds, runs."""
    for name, array in arrays.items():
        if np.size(array) and not 0 <= np.min(array) <= np.max(array) < end:
            raise IndexError(f"a kernel's {name} must lie in range({end}): this is our fault")
