"""The paper's fixed-parameter algorithm for (E), as a lazy branch and bound.

With every exclusive set decided for one of its halves, what remains is a bipartite matching. So:
match, find two crosses that miss, forbid either half of their set, and prune by matching size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.ilp.crossroads import Crossroads, Solution
from dwave_lcge.ilp.sets import halves, sides
from dwave_lcge.support.arrays import BoolArray
from dwave_lcge.support.budget import Budget

_NODES_PER_REPAIR = 16


class _Node(NamedTuple):
    allowed: BoolArray
    matching: list[int]


def solve_by_branching(crossroads: Crossroads, start: list[int], budget: Budget) -> Solution:
    everything = np.ones(len(crossroads), dtype=bool)
    open_nodes = [_Node(everything, crossroads.matching(everything))]
    best = start or crossroads.repaired(open_nodes[0].matching)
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
            best = max(best, crossroads.repaired(node.matching), key=len)
        open_nodes += _children(crossroads, node, conflicts)
    return Solution(best, max([len(best), *(len(node.matching) for node in open_nodes)]))


def _children(crossroads: Crossroads, node: _Node, conflicts: BoolArray) -> list[_Node]:
    """Branch on the crosses with the most misses. The more promising child comes last."""
    misses = conflicts.sum(axis=1)
    first = int(misses.argmax())
    second = int((misses * conflicts[first]).argmax())
    pair = node.matching[first], node.matching[second]
    options = [halves(crossroads, side, *pair) for side in sides(crossroads)]
    one, two = max(options, key=lambda parts: min(node.allowed[part].sum() for part in parts))

    without_one, without_two = node.allowed.copy(), node.allowed.copy()
    without_one[one] = without_two[two] = False
    # The first child covers every solution that avoids the first half. In the second, one of
    # that half is chosen, so whatever all of them exclude can go as well.
    candidates = one[node.allowed[one]]
    excluded = np.flatnonzero(without_two)
    for part in (candidates[:1], candidates[1:]):  # the first alone leaves few to look at
        excluded = excluded[crossroads.conflicts(part, excluded).all(axis=0)]
    without_two[excluded] = False
    children = [
        _Node(allowed, crossroads.matching(allowed)) for allowed in (without_one, without_two)
    ]
    return sorted(children, key=lambda child: (len(child.matching), child.allowed.sum()))
