"""The router for a problem that doesn't fit: a variable may leave or join, and an edge stay unmet.

A variable that is left out has an empty chain. What is kept has a worth, which is set against the
price of its qubits. An unmet edge between two kept variables may cost a fine on top.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import below
from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.search.routing.kernels.paths import connect, hops_to_partner
from dwave_lcge.search.routing.kernels.router import (
    WORK_PER_EDGE,
    WORK_PER_MOVE,
    choose_root,
    new_mark,
    random_row,
    save,
    survey,
    trim_chain,
    undo,
    unlink,
    update_history,
)
from dwave_lcge.search.routing.kernels.wires import (
    LINKS,
    MOST_EDGES,
    QUBIT,
    TIES,
    UNMET,
    Nets,
    Prices,
    RoutingGraph,
    Wires,
    drop,
    grow,
    hops_between,
    noise,
    prune,
    row_of,
    surcharge,
    toll,
    touched,
)


class Worths(NamedTuple):
    """In qubits."""

    variable: Any
    edge: Any  # from both ends, as in Nets
    fine: float
    leaving: int  # the chance, out of 256, that a variable thinks of leaving in a sweep
    working: Any  # the qubits, for a variable that joins with no partner


@helper
def _staying_gain(wires: Wires, nets: Nets, prices: Prices, worths: Worths, variable: int) -> float:
    """What is lost if the variable leaves, with the tips of its partners that reach for it."""
    nodes, gain, length = wires.nodes, worths.variable[variable], wires.length[variable]
    for index in range(length):
        qubit = nodes[nets.first[variable] + index, QUBIT]
        gain -= toll(wires, prices, qubit) - prices.overlap
        gain -= surcharge(wires, nets, prices, variable, index + 1)
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        other, tip = nets.partner[edge], wires.anchor[nets.twin[edge]]
        if tip != UNMET:
            gain, row = gain + worths.edge[edge], row_of(wires, nets, other, tip)
            if nodes[row, LINKS] == 1 and nodes[row, TIES] == 1:
                gain -= toll(wires, prices, tip) - prices.overlap
                gain -= surcharge(wires, nets, prices, other, wires.length[other])
        elif wires.length[other]:
            gain -= worths.fine
    return gain


@helper
def _leave(wires: Wires, nets: Nets, prices: Prices, variable: int) -> None:
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        if wires.anchor[edge] != UNMET:
            unlink(wires, nets, prices, nets.partner[edge], nets.twin[edge])
            wires.anchor[edge] = wires.anchor[nets.twin[edge]] = UNMET
    while wires.length[variable]:
        drop(wires, nets, prices, variable, unsigned(nets.first[variable]))


@helper
def _list_edges(wires: Wires, nets: Nets, variable: int, whole: bool) -> int:
    """Those to kept partners, or else only the unmet ones, shuffled. Return how many there are."""
    count = 0
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        if wires.length[nets.partner[edge]] and (whole or wires.anchor[edge] == UNMET):
            place = below(wires.status, count + 1)
            if count < MOST_EDGES:
                wires.edges[count] = wires.edges[place]
            if place < MOST_EDGES:
                wires.edges[place] = edge
            count += 1
    wires.status.work += nets.offsets[variable + 1] - nets.offsets[variable]
    return count


@helper
def _may_join(
    wires: Wires,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    worths: Worths,
    variable: int,
    count: int,
    near: int,
) -> bool:
    """A hopeful guess, from how far its partners are from this qubit."""
    gain = worths.variable[variable]
    for place in range(count):
        edge = wires.edges[place]
        qubit = wires.nodes[nets.first[nets.partner[edge]], QUBIT]
        hops = hops_between(graph, near, graph.goal[qubit, 0], graph.goal[qubit, 1])
        gain += worths.edge[edge] if hops < 2 * prices.limit + 1 else -worths.fine
    return gain > 0


@helper
def _within_reach(wires: Wires, graph: RoutingGraph, nets: Nets, variable: int, place: int) -> bool:
    """Whether both chains together have room for a path."""
    far, bit = nets.partner[wires.edges[place]], np.uint64(1) << np.uint64(place)
    first, length = nets.first[variable], wires.length[variable]
    room = nets.first[variable + 1] - first - length
    room += nets.first[far + 1] - nets.first[far] - wires.length[far]
    for row in range(first, first + length):
        qubit = wires.nodes[row, QUBIT]
        if touched(wires, qubit) & bit or hops_to_partner(wires, graph, place, qubit) <= room:
            return True
    return False


@helper
def _lay(
    wires: Wires,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    worths: Worths,
    variable: int,
    whole: bool,
) -> None:
    """Lay a chain anew or for the first time, or else only try its unmet edges."""
    status, edges, joins = wires.status, wires.edges, wires.length[variable] == 0
    count = _list_edges(wires, nets, variable, whole)
    if count > MOST_EDGES and whole:  # a hub stays where it is, and its partners come to it
        if joins:
            return
        count, whole = _list_edges(wires, nets, variable, False), False
    count = min(count, MOST_EDGES)
    near = worths.working[below(status, len(worths.working))]
    if count or not joins:
        beside = signed(nets.partner[edges[0]]) if joins else variable
        near = wires.nodes[random_row(wires, nets, beside), QUBIT]
    if not (whole or count) or (
        joins and not _may_join(wires, graph, nets, prices, worths, variable, count, near)
    ):
        return
    save(wires, nets, variable, count)
    status.spent = joins * (count * worths.fine - worths.variable[variable])
    status.work += WORK_PER_MOVE + WORK_PER_EDGE * count
    new_mark(wires)
    at_stake = 0.0
    for place in range(count):
        edge = edges[place]
        at_stake += worths.edge[edge] + worths.fine
        if wires.anchor[edge] != UNMET:
            unlink(wires, nets, prices, nets.partner[edge], nets.twin[edge])
            wires.anchor[edge] = wires.anchor[nets.twin[edge]] = UNMET
            status.spent += worths.edge[edge] + worths.fine
        survey(wires, graph, nets, place, near)
    if whole:
        while wires.length[variable]:
            drop(wires, nets, prices, variable, unsigned(nets.first[variable]))
        root = choose_root(wires, graph, nets, prices, variable, count, signed(near))
        grow(wires, nets, prices, variable, root, -1)
    allowed = prices.temperature * noise(wires) + 1e-6
    waiting = (np.uint64(1) << np.uint64(count)) - np.uint64(1)
    for place in range(count):
        waiting &= waiting - np.uint64(1)
        gain = worths.edge[edges[place]] + worths.fine
        limit = min(gain + prices.temperature, allowed + at_stake - status.spent)
        if limit < 0:
            break
        at_stake -= gain
        if _within_reach(wires, graph, nets, variable, place):
            if connect(wires, graph, nets, prices, variable, place, waiting, limit):
                status.spent -= gain
            else:  # part of a path may have been laid
                for chain in (variable, signed(nets.partner[edges[place]])):
                    trim_chain(wires, nets, prices, chain)
    if whole:
        prune(wires, nets, prices, variable, unsigned(nets.first[variable]))
    if status.spent > allowed:
        undo(wires, nets, variable, count)


@kernel
def route_part(
    wires: Wires, graph: RoutingGraph, nets: Nets, prices: Prices, worths: Worths, until_work: int
) -> None:
    """Sweep over the variables. The first sweep only meets the edges of the given chains."""
    state, chip, problem = refer_to(wires), refer_to(graph), refer_to(nets)
    costs, gains, status = refer_to(prices), refer_to(worths), wires.status
    while status.work < until_work:
        variable = signed(nets.order[status.cursor])
        if status.sweeps or wires.length[variable]:
            _lay(state, chip, problem, costs, gains, variable, status.sweeps > 0)
        if status.sweeps and wires.length[variable] and below(status, 256) < worths.leaving:
            gain = _staying_gain(state, problem, costs, gains, variable)
            if gain < prices.temperature * noise(state):
                _leave(state, problem, costs, variable)
        status.cursor, status.work = status.cursor + 1, status.work + 10
        if status.cursor == len(nets.order):
            for variable in range(len(nets.order) * (status.sweeps == 0)):
                trim_chain(state, problem, costs, variable)
            update_history(state, problem, costs)
            status.cursor, status.sweeps = 0, status.sweeps + 1


@kernel
def shed(wires: Wires, nets: Nets, prices: Prices, order: Any, drops_couplings: bool) -> None:
    """Leave out each variable that still breaks a rule, so that the rest is valid."""
    state, problem, costs = refer_to(wires), refer_to(nets), refer_to(prices)
    for variable in order:
        faulty = False
        for row in range(nets.first[variable], nets.first[variable] + wires.length[variable]):
            faulty |= wires.users[wires.nodes[row, QUBIT]] > 1
        for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
            unmet = wires.anchor[edge] == UNMET and wires.length[nets.partner[edge]] > 0
            faulty |= unmet and not drops_couplings
        if faulty:
            _leave(state, problem, costs, variable)
