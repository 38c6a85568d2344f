"""Choose the variables that a part starts from, by growing a region of the problem's graph."""

from __future__ import annotations

import heapq

import numpy as np
from scipy.sparse import csr_array

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import PartWeights
from dwave_lcge.support.arrays import IntArray

_MIN_EDGE_WEIGHT = 1e-9  # added to every edge, so that one of weight 0 still counts as an edge
# Where a region starts is decided by the variables' weights. Noise and their edges' weights are
# divided by this, so that they mostly break ties: a lower number gives them more say.
_TIE_BREAK_DIVISOR = 1000


def grow_region(
    problem: Problem, weights: PartWeights, size: int, compact: bool, rng: np.random.Generator
) -> IntArray:
    """Take up to ``size`` variables one by one, and return them in that order.

    Each is a neighbour of an earlier one, for as long as there are any. A ``compact`` region takes
    the variable that adds most to its value, as suits lattices and dense problems. Any other takes
    the one with the fewest neighbours inside for its weight, which keeps a part of a random graph
    sparse enough for short chains.

    After one pass over the problem, the time depends on ``size`` and not on the problem's size.
    """
    ends = np.concatenate([problem.edges, problem.edges[:, ::-1]]).T
    edge_weights = np.tile(weights.edges, 2) + _MIN_EDGE_WEIGHT
    matrix = csr_array((edge_weights, tuple(ends)), (problem.size, problem.size))
    starts = iter(_order_starts(matrix, weights, compact, rng))
    taken: list[int] = []
    is_free = np.ones(problem.size, dtype=bool)
    costs = np.zeros(problem.size)  # of the region's neighbours, the cheapest is taken next
    heap: list[tuple[float, int, int]] = []  # (cost, when it was pushed, variable)
    while len(taken) < min(size, problem.size):
        wanted = min(size, problem.size) - len(taken)
        if heap:
            cost, _, variable = heapq.heappop(heap)
            if cost != costs[variable]:  # the entry is out of date
                continue
        else:
            variable = next(starts)
        if not is_free[variable]:
            continue
        taken.append(variable)
        is_free[variable] = False

        row = slice(matrix.indptr[variable], matrix.indptr[variable + 1])
        neighbours = matrix.indices[row]
        costs[neighbours] += -matrix.data[row] if compact else 1 / weights.variables[neighbours]
        neighbours = neighbours[is_free[neighbours]]
        if len(neighbours) > wanted:  # in a dense problem, most have no chance
            neighbours = neighbours[np.argsort(costs[neighbours], kind="stable")[:wanted]]
        for cost, neighbour in zip(costs[neighbours].tolist(), neighbours.tolist(), strict=True):
            heapq.heappush(heap, (cost, len(taken), neighbour))
    return np.array(taken, dtype=np.int64)


def _order_starts(
    matrix: csr_array, weights: PartWeights, compact: bool, rng: np.random.Generator
) -> list[int]:
    """Return all variables, the best to start a region from first."""
    worth = weights.variables * (1 + rng.random(matrix.shape[0]) / _TIE_BREAK_DIVISOR)
    if compact:
        worth = worth + matrix.sum(axis=1) / _TIE_BREAK_DIVISOR
    order: list[int] = np.argsort(-worth, kind="stable").tolist()
    return order
