"""What the kernels of every method use: graphs as arrays, and random numbers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.errors import blaming_numba

with blaming_numba():
    from dwave_lcge.compiled.jit import helper, signed


class Adjacency(NamedTuple):
    """A graph of qubits or of runs, with each node's neighbours in order."""

    offsets: Any
    neighbours: Any

    @classmethod
    def of(cls, nodes: int, edges: Any) -> Adjacency:
        require_indices(nodes, edges=edges)
        a, b = edges.astype(np.int64).T
        source, target = np.divmod(np.sort(np.concatenate([a * nodes + b, b * nodes + a])), nodes)
        offsets = np.searchsorted(source, np.arange(nodes + 1))
        return cls(offsets.astype(np.uint32), target.astype(np.uint32))


@helper
def adjacent(graph: Any, node: int, other: int) -> bool:
    low = signed(graph.offsets[node])
    left = signed(graph.offsets[node + 1]) - low
    if left == 0:
        return False
    while left > 1:
        half = left >> 1
        low += half * (graph.neighbours[low + half] <= other)
        left -= half
    return bool(graph.neighbours[low] == other)


@helper
def below(status: Any, limit: int) -> int:
    """A random integer in ``range(limit)``, from the top of a 64-bit congruential generator."""
    status.random = status.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return signed(((status.random >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


def require_indices(end: int, **arrays: Any) -> None:
    """Check indices on their way into a kernel, which checks no bounds itself."""
    for name, array in arrays.items():
        if np.size(array) and not 0 <= np.min(array) <= np.max(array) < end:
            raise IndexError(f"a kernel's {name} must lie in range({end}): this is our fault")
