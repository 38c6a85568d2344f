"""Meet one edge: find a path from a chain to its partner by A*, and share it between the two."""

from __future__ import annotations

from typing import Any

import numpy as np

from dwave_lcge.compiled.basics import adjacent, below
from dwave_lcge.compiled.intrinsics import count_bits
from dwave_lcge.compiled.jit import helper, signed, unsigned
from dwave_lcge.search.routing.kernels.wires import (
    ANYWHERE,
    LINKS,
    QUBIT,
    TIES,
    Nets,
    Prices,
    RoutingGraph,
    Wires,
    grow,
    has_room,
    hops_between,
    may_use,
    noise,
    row_of,
    surcharge,
    toll,
    touched,
)

_NONE = -1
_QUBIT_BITS = 20  # of a heap's entry. The others hold the estimate, in fixed point
_FIXED_POINT = 1024
_WORK_PER_STEP = 2  # of a neighbour in the search, against one that is only marked


@helper
def hops_to_partner(wires: Wires, graph: RoutingGraph, place: int, qubit: int) -> int:
    """About the qubits still to go, from one that isn't next to the partner."""
    goals, at, fewest = wires.goals, unsigned(place), 1 << 20
    for index in range(wires.goal_count[at]):
        goal = unsigned(index)
        fewest = min(fewest, hops_between(graph, qubit, goals[at, goal, 0], goals[at, goal, 1]))
    return max(1, fewest)


@helper
def _push(heap: Any, size: int, estimate: float, qubit: int) -> None:
    entry = (signed(estimate * _FIXED_POINT) << _QUBIT_BITS) | qubit
    while size and heap[unsigned((size - 1) >> 1)] > entry:
        heap[unsigned(size)] = heap[unsigned((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[unsigned(size)] = entry


@helper
def _pop(heap: Any, size: int) -> int:
    """The best qubit, where ``size`` counts those that stay."""
    best, last, hole = heap[0], heap[unsigned(size)], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += heap[unsigned(child + 1)] < heap[unsigned(child)]
        if heap[unsigned(child)] >= last:
            break
        heap[unsigned(hole)], hole = heap[unsigned(child)], child
    heap[unsigned(hole)] = last
    return best & ((1 << _QUBIT_BITS) - 1)


@helper
def _search(
    wires: Wires,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    place: int,
    others: Any,
    limit: float,
) -> int:
    """The last qubit of a path that costs at most the limit, or none.

    Qubits next to the ``others``, the partners that are still to be met, are a little cheaper.
    """
    status, heap, seen, costs = wires.status, wires.heap, wires.seen, wires.cost
    far, bit = nets.partner[wires.edges[place]], np.uint64(1) << np.uint64(place)
    restricted = nets.rule[variable] != ANYWHERE or nets.rule[far] != ANYWHERE
    status.stamp += 1
    stamp, size, bound = status.stamp, 0, limit + 1
    for row in range(nets.first[variable], nets.first[variable] + wires.length[variable]):
        source = unsigned(wires.nodes[unsigned(row), QUBIT])
        seen[source], costs[source], wires.came_from[source] = stamp, 0, _NONE
        wires.handed_over[source] = False
        left = hops_to_partner(wires, graph, place, signed(source))
        if left <= limit:
            _push(heap, size, prices.astar_weight * left, signed(source))
            size += 1
    while size:
        size -= 1
        qubit = _pop(heap, size)
        if touched(wires, qubit) & bit:
            return qubit
        begin, end = graph.offsets[unsigned(qubit)], graph.offsets[unsigned(qubit + 1)]
        status.work += _WORK_PER_STEP * (end - begin)
        so_far = costs[unsigned(qubit)]
        for index in range(begin, end):
            onward = graph.neighbours[unsigned(index)]
            cost, near = so_far + toll(wires, prices, onward), touched(wires, onward)
            left = signed(near & bit == 0)
            if (cost + left > limit) | (seen[onward] == stamp):
                continue
            seen[onward] = stamp
            if left:
                left = hops_to_partner(wires, graph, place, onward)
                if cost + left > limit:
                    continue
            if restricted:
                theirs = wires.handed_over[qubit] or not may_use(nets, variable, onward)
                if theirs and not may_use(nets, far, onward):
                    continue
                wires.handed_over[onward] = theirs
            cost -= prices.sharing * min(2, count_bits(near & others))
            estimate = cost + prices.astar_weight * left + 0.5 * prices.temperature * noise(wires)
            if estimate <= bound + (prices.astar_weight - 1) * left:
                bound = bound if left else estimate
                costs[onward], wires.came_from[onward] = cost, qubit
                _push(heap, size, estimate, signed(onward))
                size += 1
    return _NONE


@helper
def _busiest_next_to(
    wires: Wires, graph: RoutingGraph, nets: Nets, variable: int, qubit: int
) -> Any:
    """Of a chain's nodes next to the qubit, the one that is least likely to be pruned."""
    nodes, best, most = wires.nodes, 0, -1
    goal_x, goal_y = graph.goal[unsigned(qubit), 0], graph.goal[unsigned(qubit), 1]
    for row in range(nets.first[variable], nets.first[variable] + wires.length[variable]):
        node = unsigned(row)
        uses, other = nodes[node, LINKS] + nodes[node, TIES], nodes[node, QUBIT]
        if wires.length[variable] == 1 or (
            uses > most
            and hops_between(graph, other, goal_x, goal_y) <= 0
            and adjacent(graph, qubit, other)
        ):
            best, most = row, uses
    return unsigned(best)


@helper
def _gets_next(wires: Wires, nets: Nets, prices: Prices, mine: int, far: int, busy: bool) -> bool:
    """Whether a path's next qubit goes to my chain: the one with more slack, mostly."""
    slack = 0.0
    for variable, sign in ((mine, 1), (far, -1)):
        length = wires.length[variable]
        slack += sign * (max(prices.usual, nets.need[variable]) - length)
        slack -= sign * 2 * surcharge(wires, nets, prices, variable, length + 1)
    return slack - 0.5 * busy + 0.8 * (noise(wires) - noise(wires)) > 0


@helper
def _share(
    wires: Wires,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    far: int,
    end: int,
    others: Any,
) -> int:
    """Add the path to both chains. Return my last qubit of it, or none if it can't be shared."""
    path, mine, kept, theirs = wires.path, 0, 1 << 30, 0
    path[0] = end
    while wires.came_from[path[mine]] != _NONE:
        if touched(wires, path[mine]) & others or not may_use(nets, far, path[mine]):
            kept = min(kept, mine)
        mine += 1
        path[mine] = wires.came_from[path[mine - 1]]
    while theirs < mine:
        i_may = has_room(wires, nets, variable) and may_use(nets, variable, path[mine - 1])
        they_may = has_room(wires, nets, far) and may_use(nets, far, path[theirs])
        if i_may and (
            mine > kept
            or not they_may
            or _gets_next(wires, nets, prices, variable, far, others != 0)
        ):
            taker, qubit, parent = variable, path[mine - 1], path[mine]
            mine -= 1
        elif they_may:
            taker, qubit = far, path[theirs]
            parent = wires.nodes[_busiest_next_to(wires, graph, nets, far, qubit), QUBIT]
            theirs += 1
        else:
            return _NONE
        grow(wires, nets, prices, taker, qubit, parent)
    return signed(path[mine])


@helper
def connect(
    wires: Wires,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    place: int,
    waiting: Any,
    limit: float,
) -> bool:
    """Meet the move's edge in this place, for at most the limit. ``waiting`` has the later ones."""
    nodes, edge, bit = wires.nodes, wires.edges[place], np.uint64(1) << np.uint64(place)
    far, mine, most = signed(nets.partner[edge]), _NONE, -1
    for row in range(nets.first[variable], nets.first[variable] + wires.length[variable]):
        node = unsigned(row)
        near = touched(wires, nodes[node, QUBIT])
        waiting &= ~near
        if near & bit:
            uses = 2 * (nodes[node, LINKS] + nodes[node, TIES]) + below(wires.status, 2)
            if uses > most:
                mine, most = signed(nodes[node, QUBIT]), uses
    if mine == _NONE and limit >= 1:
        end = _search(wires, graph, nets, prices, variable, place, waiting, limit)
        if end != _NONE:
            mine = _share(wires, graph, nets, prices, variable, far, end, waiting)
    if mine == _NONE:
        return False
    theirs = _busiest_next_to(wires, graph, nets, far, mine)
    nodes[row_of(wires, nets, variable, mine), LINKS] += 1
    nodes[theirs, LINKS] += 1
    wires.anchor[edge], wires.anchor[nets.twin[edge]] = mine, nodes[theirs, QUBIT]
    return True
