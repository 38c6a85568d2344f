"""The paper's fixed-parameter algorithm for (E), as a lazy branch and bound.

With every exclusive set decided for one of its halves, what remains is a bipartite matching. So:
match, find two crosses that miss, forbid either half of their set, and prune by matching size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.ilp.crossroads import Crossroads, Solution
from dwave_lcge.ilp.sets import both_sides, find_halves
from dwave_lcge.support.arrays import BoolArray
from dwave_lcge.support.budget import Budget

# Every so many nodes, a matching is repaired into a solution. Fewer find good solutions to prune by
# sooner, and leave less time for branching.
_NODES_PER_REPAIR = 16


class _Node(NamedTuple):
    """A node of the search tree."""

    allowed: BoolArray  # [crossroad] -> whether solutions below this node may have it
    matching: list[int]  # a largest one of the allowed crossroads: no such solution is larger

    @classmethod
    def from_allowed(cls, crossroads: Crossroads, allowed: BoolArray) -> _Node:
        return cls(allowed, crossroads.maximum_matching(allowed))


def solve_by_branching(crossroads: Crossroads, start: list[int], budget: Budget) -> Solution:
    """Return the best solution and bound within the time. ``start`` is a solution, or empty."""
    root = _Node.from_allowed(crossroads, np.ones(len(crossroads), dtype=bool))
    open_nodes = [root]  # a stack, so the search goes depth first
    best = start or crossroads.repair(root.matching)
    visited = 0
    while open_nodes and not budget.over:
        node = open_nodes.pop()
        if len(node.matching) <= len(best):
            continue
        conflicts = crossroads.conflicts(node.matching, node.matching)
        if not conflicts.any():
            best = node.matching
            continue
        visited += 1
        if visited % _NODES_PER_REPAIR == 0:
            best = max(best, crossroads.repair(node.matching), key=len)
        open_nodes += _branch(crossroads, node, conflicts)
    return Solution(best, max([len(best), *(len(node.matching) for node in open_nodes)]))


def _branch(crossroads: Crossroads, node: _Node, conflicts: BoolArray) -> list[_Node]:
    """Return the node's two children, the more promising one last."""
    # Branch on the cross that misses the most others, and on the worst of those others.
    misses = conflicts.sum(axis=1)
    first = int(misses.argmax())
    second = int(np.where(conflicts[first], misses, 0).argmax())
    pair = node.matching[first], node.matching[second]
    # Their rows give one set and their columns another. Take that whose smaller half forbids more.
    options = [find_halves(crossroads, side, *pair) for side in both_sides(crossroads)]
    one, two = max(options, key=lambda halves: min(node.allowed[half].sum() for half in halves))

    without_one = node.allowed.copy()
    without_one[one] = False
    without_two = node.allowed.copy()
    without_two[two] = False
    # The first child covers every solution that avoids the first half. In the second, one of
    # that half is chosen, so whatever all of them exclude can go as well.
    candidates = one[node.allowed[one]]
    excluded = np.flatnonzero(without_two)
    for part in (candidates[:1], candidates[1:]):  # the first alone leaves few to look at
        excluded = excluded[crossroads.conflicts(part, excluded).all(axis=0)]
    without_two[excluded] = False
    children = [_Node.from_allowed(crossroads, allowed) for allowed in (without_one, without_two)]
    return sorted(children, key=lambda child: (len(child.matching), child.allowed.sum()))
