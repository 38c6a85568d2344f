"""Which variables a part starts from: they are taken one by one, each beside those before it."""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dwave_lcge.embeddings.fits import PartWeights
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.support.arrays import IntArray


def grow_region(
    problem: Problem, weights: PartWeights, size: int, compact: bool, random: np.random.Generator
) -> IntArray:
    """In the order of their taking. The time follows ``size``, after one pass over the problem.

    A compact part takes the variable that adds most to its value, as suits lattices and dense
    problems. Otherwise it takes the one with fewest partners inside for its worth, which keeps a
    part of a random graph sparse enough for short chains.
    """
    ends = np.concatenate([problem.edges, problem.edges[:, ::-1]]).T
    matrix = csr_array((np.tile(weights.edges, 2) + 1e-9, tuple(ends)), [problem.size] * 2)
    worth = weights.variables * (1 + random.random(problem.size) / 1000)
    seeds = iter(np.argsort(-(worth + compact * matrix.sum(axis=1) / 1000), kind="stable").tolist())
    taken: dict[int, None] = {}
    keys, is_free = np.zeros(problem.size), np.ones(problem.size, dtype=bool)
    heap: list[Any] = []
    while (wanted := min(size, problem.size) - len(taken)) > 0:
        key, _, variable = heapq.heappop(heap) if heap else (None, 0, next(seeds))
        if variable in taken or key not in (None, keys[variable]):
            continue
        taken[variable], is_free[variable] = None, False
        row = slice(*matrix.indptr[variable : variable + 2])
        others = matrix.indices[row]
        keys[others] += -matrix.data[row] if compact else 1 / weights.variables[others]
        others = others[is_free[others]]
        if len(others) > wanted:  # in a dense problem, most have no chance
            others = others[np.argsort(keys[others], kind="stable")[:wanted]]
        for key, other in zip(keys[others].tolist(), others.tolist(), strict=True):
            heapq.heappush(heap, (key, len(taken), other))
    return np.array(list(taken), dtype=np.int64)
