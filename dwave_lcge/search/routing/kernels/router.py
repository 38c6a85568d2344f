"""Anneal whole chains that keep every edge met and may overlap, until prices part them.

The prices are PathFinder's (McMurchie and Ebeling, 1995): a qubit costs more for each other chain
on it, and for each sweep in which it was contested. A move rips up a chain, or one branch of it,
with the branches of its partners that lead only there, and lays them again.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dwave_lcge.compiled.basics import below
from dwave_lcge.compiled.intrinsics import count_bits, lowest_bit, refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.search.routing.kernels.paths import connect, hops_to_partner
from dwave_lcge.search.routing.kernels.wires import (
    LINKS,
    MOST_EDGES,
    MOST_GOALS,
    NEXT,
    QUBIT,
    TIES,
    UNMET,
    Nets,
    Prices,
    RoutingGraph,
    Wires,
    copy_node,
    drop,
    grow,
    hops_between,
    may_use,
    noise,
    occupy,
    prune,
    row_of,
    toll,
    touched,
)

_ANY_COST = 1e7
WORK_PER_MOVE, WORK_PER_EDGE = 60, 25
_HOP_WEIGHT = 0.7  # in choosing a root: paths to several partners share some of their qubits
_ROOT_NOISE = 1.5
_DEAREST = 1e4  # so that after any number of sweeps a path still costs less than that
_CHEAP_AGAIN = 1.02
_STUBBORN = 5  # the history cost, in overlaps, at which a hub gives up a contested qubit


@helper
def random_row(wires: Wires, nets: Nets, variable: int) -> Any:
    return unsigned(nets.first[variable] + below(wires.status, wires.length[variable]))


@helper
def _edges_of_a_branch(wires: Wires, nets: Nets, variable: int) -> int:
    """List the edges that are linked at a random leaf, and perhaps at its neighbour."""
    nodes, row = wires.nodes, random_row(wires, nets, variable)
    while nodes[row, TIES] > 1:
        row = random_row(wires, nets, variable)
    leaf = nodes[row, QUBIT]
    inner = nodes[row, NEXT] if nodes[row, TIES] and below(wires.status, 3) == 0 else leaf
    count = 0
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        if count < MOST_EDGES and (wires.anchor[edge] == leaf or wires.anchor[edge] == inner):
            wires.edges[count] = edge
            count += 1
    return count


@helper
def _moved(wires: Wires, nets: Nets, variable: int, place: int) -> int:
    """The partner in this place of the move, or before the first the variable itself."""
    return signed(nets.partner[wires.edges[unsigned(place)]]) if place >= 0 else variable


@helper
def save(wires: Wires, nets: Nets, variable: int, count: int) -> None:
    used = 0
    for place in range(-1, count):
        chain = _moved(wires, nets, variable, place)
        wires.saved[unsigned(place + 1), 0] = wires.length[chain]
        for row in range(nets.first[chain], nets.first[chain] + wires.length[chain]):
            copy_node(wires.saved_nodes, used, wires.nodes, row)
            used += 1
    for place in range(count):
        edge = wires.edges[place]
        wires.saved[place + 1, 1] = wires.anchor[edge]
        wires.saved[place + 1, 2] = wires.anchor[nets.twin[edge]]


@helper
def undo(wires: Wires, nets: Nets, variable: int, count: int) -> None:
    used = 0
    for place in range(-1, count):
        chain = _moved(wires, nets, variable, place)
        first = nets.first[chain]
        for row in range(first, first + wires.length[chain]):
            occupy(wires, wires.nodes[unsigned(row), QUBIT], -1)
        wires.length[chain] = wires.saved[unsigned(place + 1), 0]
        for row in range(first, first + wires.length[chain]):
            copy_node(wires.nodes, row, wires.saved_nodes, used)
            occupy(wires, wires.nodes[unsigned(row), QUBIT], 1)
            used += 1
    for place in range(count):
        edge = wires.edges[place]
        wires.anchor[edge] = wires.saved[place + 1, 1]
        wires.anchor[nets.twin[edge]] = wires.saved[place + 1, 2]


@helper
def unlink(wires: Wires, nets: Nets, prices: Prices, variable: int, edge: int) -> None:
    row = row_of(wires, nets, variable, wires.anchor[edge])
    wires.nodes[row, LINKS] -= 1
    prune(wires, nets, prices, variable, row)


@helper
def new_mark(wires: Wires) -> None:
    wires.status.mark += np.uint64(1 << MOST_EDGES)
    if wires.status.mark == 0:  # it has wrapped, so every old mark would pass for this move's
        for qubit in range(len(wires.marks)):
            wires.marks[qubit] = 0


@helper
def survey(wires: Wires, graph: RoutingGraph, nets: Nets, place: int, near: int) -> None:
    """Mark the qubits next to a partner, and note those of its own that are nearest to this one."""
    far, marks, mark = nets.partner[wires.edges[place]], wires.marks, wires.status.mark
    bit, goals, distances = np.uint64(1) << np.uint64(place), wires.goals, wires.path
    length, count = wires.length[far], 0
    for row in range(nets.first[far], nets.first[far] + length):
        qubit = unsigned(wires.nodes[unsigned(row), QUBIT])
        begin, end = graph.offsets[qubit], graph.offsets[unsigned(qubit + unsigned(1))]
        for index in range(begin, end):
            other = graph.neighbours[unsigned(index)]
            marks[other] = max(marks[other], mark) | bit
        wires.status.work += end - begin
        goal_x, goal_y, slot = graph.goal[qubit, 0], graph.goal[qubit, 1], count
        if length > MOST_GOALS:
            distance = hops_between(graph, near, goal_x, goal_y)
            if count == MOST_GOALS:
                slot = 0
                for index in range(1, MOST_GOALS):
                    slot = index if distances[index] > distances[slot] else slot
                if distances[slot] <= distance:
                    continue
            distances[slot] = distance
        goals[place, slot, 0], goals[place, slot, 1] = goal_x, goal_y
        count = min(MOST_GOALS, count + 1)
    wires.goal_count[place] = count


@helper
def choose_root(
    wires: Wires,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    count: int,
    old: int,
) -> int:
    """A cheap qubit near the partners, from around the old chain or around one of them."""
    status, everyone = wires.status, (np.uint64(1) << np.uint64(count)) - np.uint64(1)
    root, best = old, _ANY_COST
    for _ in range(2):
        kind, centre = below(status, 4), old
        if kind < 2 and count:
            partner = nets.partner[wires.edges[below(status, count)]]
            centre = wires.nodes[random_row(wires, nets, partner), QUBIT]
        begin, end = graph.offsets[centre], graph.offsets[centre + 1]
        if kind == 2 and end > begin:
            centre = graph.neighbours[begin + below(status, end - begin)]
            begin, end = graph.offsets[centre], graph.offsets[centre + 1]
        status.work += 2 * (end - begin)
        for index in range(begin, end):
            qubit = graph.neighbours[unsigned(index)]
            missed = everyone & ~touched(wires, qubit)
            score = toll(wires, prices, qubit) + _HOP_WEIGHT * count_bits(missed)
            score -= _ROOT_NOISE * prices.temperature * noise(wires)
            while missed and score < best:
                hops = hops_to_partner(wires, graph, lowest_bit(missed), qubit)
                score += _HOP_WEIGHT * (hops - 1)
                missed &= missed - np.uint64(1)
                status.work += 3
            if score < best and may_use(nets, variable, qubit):
                root, best = signed(qubit), score
    return root


@helper
def _lay_again(
    wires: Wires,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    count: int,
    whole: bool,
) -> bool:
    """Rip up the listed edges and meet them anew. Keep that by the Metropolis rule."""
    status, nodes, edges, first = wires.status, wires.nodes, wires.edges, nets.first[variable]
    for place in range(1, count):
        other = below(status, place + 1)
        edges[place], edges[other] = edges[other], edges[place]
    save(wires, nets, variable, count)
    status.spent, status.work = 0, status.work + WORK_PER_MOVE + WORK_PER_EDGE * count
    new_mark(wires)
    old, unmet = signed(nodes[random_row(wires, nets, variable), QUBIT]), 0
    for place in range(count):
        edge, near = edges[place], old
        if wires.anchor[edge] == UNMET:
            unmet += 1
        else:
            near = old if whole else wires.anchor[edge]
            for end in range(2 - whole):
                side = edge if end else nets.twin[edge]
                unlink(wires, nets, prices, nets.partner[nets.twin[side]], side)
        survey(wires, graph, nets, place, near)
    if whole:
        while wires.length[variable]:
            drop(wires, nets, prices, variable, unsigned(first))
        root = choose_root(wires, graph, nets, prices, variable, count, old)
        grow(wires, nets, prices, variable, root, -1)
    allowed = _ANY_COST if unmet else prices.temperature * noise(wires) + 1e-6
    waiting = (np.uint64(1) << np.uint64(count)) - np.uint64(1)
    for place in range(count):
        waiting &= waiting - np.uint64(1)
        limit = allowed - status.spent
        if not (
            limit >= 0
            and connect(wires, graph, nets, prices, variable, place, waiting, limit)
            and status.spent <= allowed
        ):
            undo(wires, nets, variable, count)
            return False
    status.unmet -= unmet
    if whole:  # the root may serve no link
        prune(wires, nets, prices, variable, unsigned(first))
    return True


@helper
def _sever(wires: Wires, nets: Nets, prices: Prices, variable: int) -> None:
    """Cut a hub at a qubit that stays contested, and keep only its largest limb.

    Its trunk carries too many links for any move. The edges that are lost are then met anew.
    """
    first, length, cut = nets.first[variable], wires.length[variable], -1
    tree, limb, sizes = wires.saved_nodes, wires.path, wires.came_from
    for index in range(length):
        copy_node(tree, index, wires.nodes, first + index)
        qubit, limb[index], sizes[index] = tree[index, QUBIT], index, 0
        if wires.users[qubit] > 1 and wires.history[qubit] > _STUBBORN * prices.overlap:
            cut = index
    if cut < 0:
        return
    for leaf in range(length):  # peel the tree toward the cut, so that each node learns its parent
        index = leaf
        while index != cut and tree[index, TIES] == 1:
            parent = signed(row_of(wires, nets, variable, tree[index, NEXT])) - first
            tree[index, TIES], limb[index] = 0, index if parent == cut else parent
            tree[parent, TIES] -= 1
            tree[parent, NEXT] ^= tree[index, QUBIT]
            index = parent
    kept = cut
    for index in range(length):
        while limb[index] != limb[limb[index]]:
            limb[index] = limb[limb[index]]
        sizes[limb[index]] += index != cut
        kept = limb[index] if sizes[limb[index]] > sizes[kept] else kept
    wires.status.stamp += 1
    for index in range(length):
        if limb[index] != kept:
            wires.seen[tree[index, QUBIT]] = wires.status.stamp
    for edge in range(signed(nets.offsets[variable]), nets.offsets[variable + 1]):
        if wires.anchor[edge] != UNMET and wires.seen[wires.anchor[edge]] == wires.status.stamp:
            for side in (edge, signed(nets.twin[edge])):
                unlink(wires, nets, prices, nets.partner[nets.twin[side]], side)
                wires.anchor[side] = UNMET
            wires.status.unmet += 1


@helper
def _move(wires: Wires, graph: RoutingGraph, nets: Nets, prices: Prices, variable: int) -> None:
    """Meet the variable's unmet edges in the first sweep, and later move its chain."""
    status, edge, end = wires.status, signed(nets.offsets[variable]), nets.offsets[variable + 1]
    unmet = 0
    degree, whole = end - edge, False
    if degree > MOST_EDGES and status.overlaps and not nets.fixed[variable]:
        _sever(wires, nets, prices, variable)

    for index in range(edge, end * (status.unmet > 0)):
        unmet += wires.anchor[index] == UNMET
    while not whole and (edge < end or degree == 0):
        if degree and (status.sweeps == 0 or (unmet and degree > MOST_EDGES)):
            wires.edges[0], count = edge, signed(wires.anchor[edge] == UNMET)
            edge += 1
        elif nets.fixed[variable]:
            return
        elif degree > MOST_EDGES or (
            min(degree, wires.length[variable]) > 2
            and not unmet
            and below(status, 256) < 256 * prices.branching
        ):
            count, edge = _edges_of_a_branch(wires, nets, variable), end
        else:
            for place in range(degree):
                wires.edges[place] = edge + place
            count, whole = degree, True
        if count or whole:
            _lay_again(wires, graph, nets, prices, variable, count, whole)


@helper
def trim_chain(wires: Wires, nets: Nets, prices: Prices, variable: int) -> None:
    """Drop the branches of a given chain that no edge has come to use."""
    row = nets.first[variable]
    while row < nets.first[variable] + wires.length[variable]:
        length = wires.length[variable]
        prune(wires, nets, prices, variable, unsigned(row))
        row = row + 1 if length == wires.length[variable] else nets.first[variable]


@helper
def _take_stock(wires: Wires, nets: Nets, prices: Prices) -> None:
    """Record valid chains that rank above the best."""
    status, longest = wires.status, 0
    for variable in range(len(wires.length)):
        longest = max(longest, wires.length[variable] * (not nets.fixed[variable]))
    status.least_longest = min(status.least_longest, longest)
    status.fewest_faults = min(status.fewest_faults, status.overlaps + status.unmet)
    if status.overlaps or status.unmet or longest > min(prices.limit, status.best_longest):
        return
    if longest < status.best_longest or status.qubits < status.best_qubits:
        status.best_longest, status.best_qubits = longest, status.qubits
        for variable in range(len(wires.length)):
            wires.best_length[variable] = wires.length[variable]
            for row in range(nets.first[variable], nets.first[variable] + wires.length[variable]):
                wires.best_nodes[row] = wires.nodes[row, QUBIT]


@helper
def _is_troubled(wires: Wires, nets: Nets, prices: Prices, variable: int) -> bool:
    troubled = wires.length[variable] > prices.aim
    for row in range(nets.first[variable], nets.first[variable] + wires.length[variable]):
        troubled |= wires.users[unsigned(wires.nodes[unsigned(row), QUBIT])] > 1
    return troubled and not nets.fixed[variable]


@helper
def update_history(wires: Wires, nets: Nets, prices: Prices) -> None:
    status, history, kept = wires.status, wires.history, 0
    for index in range(status.priced):
        qubit = wires.priced[index]
        if wires.users[qubit] < 2:
            decay = prices.decay if wires.users[qubit] else prices.idle_decay
            history[qubit] -= (history[qubit] - 1) * decay
        if history[qubit] > _CHEAP_AGAIN:
            wires.priced[kept] = qubit
            kept += 1
        else:
            history[qubit] = 1
    for variable in range(len(wires.length)):
        pressure = wires.pressure[variable]
        if wires.length[variable] > prices.aim:
            pressure = min(prices.most_pressure, pressure + prices.pressure_rise)
        else:
            pressure *= 1 - prices.decay
        wires.pressure[variable] = max(pressure, prices.pressure_rise)
        for row in range(nets.first[variable], nets.first[variable] + wires.length[variable]):
            qubit = wires.nodes[unsigned(row), QUBIT]
            if wires.users[qubit] > 1:
                if history[qubit] == 1:
                    wires.priced[kept] = qubit
                    kept += 1
                history[qubit] += prices.rise * prices.overlap * (history[qubit] < _DEAREST)
    status.priced = kept


@helper
def _next_variable(wires: Wires, nets: Nets, prices: Prices) -> int:
    """A sweep moves every chain once, and then those in trouble and their partners again."""
    status, size = wires.status, len(wires.length)
    if status.cursor >= size:
        if status.cursor == size:
            status.troubled = 0
            for variable in range(size):
                if status.sweeps == 0:
                    trim_chain(wires, nets, prices, variable)
                if _is_troubled(wires, nets, prices, variable):
                    wires.troubled[status.troubled] = variable
                    status.troubled += 1
            status.sweeps += 1
        extra = status.cursor - size
        done = extra >= min(size, prices.focus * status.troubled)
        if done or extra == 0 or (status.overlaps == 0 and status.fewest_faults):
            _take_stock(wires, nets, prices)
        if not done:
            status.cursor += 1
            variable = wires.troubled[below(status, status.troubled)]
            first, degree = nets.offsets[variable], nets.offsets[variable + 1]
            if below(status, 3) == 0 and degree > first:
                return signed(nets.partner[first + below(status, degree - first)])
            return signed(variable)
        update_history(wires, nets, prices)
        status.cursor = 0
    status.cursor += 1
    return signed(nets.order[status.cursor - 1])


@kernel
def route(wires: Wires, graph: RoutingGraph, nets: Nets, prices: Prices, until_work: int) -> None:
    """Move chains until the work reaches this count, or the best ones can't be beaten."""
    state, chip, problem, costs = (
        refer_to(wires),
        refer_to(graph),
        refer_to(nets),
        refer_to(prices),
    )
    while wires.status.work < until_work and wires.status.best_longest > 1:
        wires.status.work += 10
        _move(state, chip, problem, costs, _next_variable(state, problem, costs))
