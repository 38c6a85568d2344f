"""The router for a problem that doesn't fit: a variable may leave or join, and an edge stay unmet.

A variable that is left out has an empty chain. What is kept has a worth, which is set against the
price of its qubits. An unmet edge between two kept variables may cost a fine on top.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import random_below
from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.search.routing.kernels.moves import (
    WORK_PER_TURN,
    begin_move,
    draw_allowed_cost,
    draw_row,
    mark_neighbour,
    release_anchor,
    restart_chain,
    trim_chain,
    undo_move,
    update_prices,
)
from dwave_lcge.search.routing.kernels.paths import hops_to_neighbour, meet_edge
from dwave_lcge.search.routing.kernels.state import (
    ANCHORS,
    MAX_SLOTS,
    QUBIT,
    TREE_DEGREE,
    UNMET,
    Nets,
    Prices,
    RouterState,
    RoutingGraph,
    draw_noise,
    drop_chain,
    find_row,
    first_slots,
    hops_between,
    length_price,
    prune,
    qubit_price,
    slot_bit,
    touched_slots,
)
from dwave_lcge.support.arrays import FloatArray, IntArray


class PartRules(NamedTuple):
    """What decides whether a variable stays in the part. Worths and the fine are in qubits."""

    variable_worth: FloatArray  # [variable]
    edge_worth: FloatArray  # [edge], listed from both ends as in Nets
    fine: float  # for an unmet edge between two kept variables
    leaving_chance: int  # out of 256, that a variable considers leaving in a sweep
    working_qubits: IntArray  # where a variable may join if none of its neighbours is kept


@helper
def _staying_gain(
    state: RouterState, nets: Nets, prices: Prices, rules: PartRules, variable: int
) -> float:
    """Return the worth of a variable and its edges, less the fines and qubits that it costs.

    Those qubits include the leaves of its neighbours' chains that serve it alone. A qubit's price
    counts its own chain as an overlap, so one overlap is taken off each.
    """
    nodes, gain = state.nodes, rules.variable_worth[variable]
    for index in range(state.length[variable]):
        qubit = nodes[nets.first_row[variable] + index, QUBIT]
        gain -= qubit_price(state, prices, qubit) - prices.overlap
        gain -= length_price(state, nets, prices, variable, index + 1)
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        neighbour, far_anchor = nets.neighbours[edge], state.anchor[nets.reverse[edge]]
        if far_anchor != UNMET:
            gain += rules.edge_worth[edge]
            row = find_row(state, nets, neighbour, far_anchor)
            if nodes[row, ANCHORS] == 1 and nodes[row, TREE_DEGREE] == 1:
                gain -= qubit_price(state, prices, far_anchor) - prices.overlap
                gain -= length_price(state, nets, prices, neighbour, state.length[neighbour])
        elif state.length[neighbour]:
            gain -= rules.fine
    return gain


@helper
def _rip_up_edge(state: RouterState, nets: Nets, prices: Prices, edge: int) -> None:
    """Make an edge unmet and prune its far end. The chain at this end is about to be dropped."""
    release_anchor(state, nets, prices, nets.reverse[edge])
    state.anchor[edge] = state.anchor[nets.reverse[edge]] = UNMET


@helper
def _leave_out(state: RouterState, nets: Nets, prices: Prices, variable: int) -> None:
    """Take a variable out of the part."""
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        if state.anchor[edge] != UNMET:
            _rip_up_edge(state, nets, prices, edge)
    drop_chain(state, nets, prices, variable)


@helper
def _list_edges(state: RouterState, nets: Nets, variable: int, met_too: bool) -> int:
    """Fill the slots with the unmet edges to kept neighbours, or all of those, in a random order.

    Return how many there are. If they outnumber the slots, those hold a random sample.
    """
    count = 0
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        if state.length[nets.neighbours[edge]] and (met_too or state.anchor[edge] == UNMET):
            slot = random_below(state.status, count + 1)
            if count < MAX_SLOTS:
                state.edges[count] = state.edges[slot]
            if slot < MAX_SLOTS:
                state.edges[slot] = edge
            count += 1
    state.status.work += nets.offsets[variable + 1] - nets.offsets[variable]
    return count


@helper
def _is_worth_joining(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    rules: PartRules,
    variable: int,
    count: int,
    near: int,
) -> bool:
    """Guess whether a variable could gain by joining at the qubit ``near``.

    The guess is hopeful: it meets every edge that two chains could span, and pays for no qubit.
    """
    gain = rules.variable_worth[variable]
    for slot in range(count):
        edge = state.edges[slot]
        qubit = state.nodes[nets.first_row[nets.neighbours[edge]], QUBIT]
        hops = hops_between(graph, near, graph.goal[qubit, 0], graph.goal[qubit, 1])
        gain += rules.edge_worth[edge] if hops < 2 * prices.max_length + 1 else -rules.fine
    return gain > 0


@helper
def _is_within_reach(
    state: RouterState, graph: RoutingGraph, nets: Nets, variable: int, slot: int
) -> bool:
    """Tell whether the variable and the slot's neighbour together have room for a path."""
    neighbour, bit = nets.neighbours[state.edges[slot]], slot_bit(slot)
    first, length = nets.first_row[variable], state.length[variable]
    room = nets.first_row[variable + 1] - first - length
    room += nets.first_row[neighbour + 1] - nets.first_row[neighbour] - state.length[neighbour]
    for row in range(first, first + length):
        qubit = state.nodes[row, QUBIT]
        if touched_slots(state, qubit) & bit:
            return True
        if hops_to_neighbour(state, graph, slot, qubit) <= room:
            return True
    return False


@helper
def _reroute(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    rules: PartRules,
    variable: int,
    count: int,
    near: int,
    whole_chain: bool,
) -> None:
    """Meet those edges in the ``count`` slots that pay. Keep the result by the Metropolis rule."""
    status, edges = state.status, state.edges
    begin_move(state, nets, variable, count)
    if state.length[variable] == 0:  # it joins, with all of its edges unmet at first
        status.move_cost = count * rules.fine - rules.variable_worth[variable]

    at_stake = 0.0  # what meeting all the edges that are still to come would gain
    for slot in range(count):
        edge = edges[slot]
        at_stake += rules.edge_worth[edge] + rules.fine
        if state.anchor[edge] != UNMET:
            _rip_up_edge(state, nets, prices, edge)
            status.move_cost += rules.edge_worth[edge] + rules.fine
        mark_neighbour(state, graph, nets, slot, near)
    if whole_chain:
        restart_chain(state, graph, nets, prices, variable, count, signed(near))

    allowed_cost = draw_allowed_cost(state, prices)
    waiting = first_slots(count)
    for slot in range(count):
        waiting &= waiting - np.uint64(1)  # clears the lowest bit, which is this slot's
        gain = rules.edge_worth[edges[slot]] + rules.fine
        max_cost = min(gain + prices.temperature, allowed_cost + at_stake - status.move_cost)
        if max_cost < 0:
            break
        at_stake -= gain
        if _is_within_reach(state, graph, nets, variable, slot):
            if meet_edge(state, graph, nets, prices, variable, slot, waiting, max_cost):
                status.move_cost -= gain
            else:  # part of a path may have been laid
                for chain in (variable, signed(nets.neighbours[edges[slot]])):
                    trim_chain(state, nets, prices, chain)
    if whole_chain:  # the root may have got no anchor
        prune(state, nets, prices, variable, unsigned(nets.first_row[variable]))
    if status.move_cost > allowed_cost:
        undo_move(state, nets, variable, count)


@helper
def _move_variable(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    rules: PartRules,
    variable: int,
    whole_chain: bool,
) -> None:
    """Try to lay a whole chain, again or for the first time, or else only its unmet edges."""
    is_joining = state.length[variable] == 0
    count = _list_edges(state, nets, variable, whole_chain)
    if count > MAX_SLOTS and whole_chain:  # a hub stays where it is, and its neighbours come to it
        if is_joining:
            return
        whole_chain = False
        count = _list_edges(state, nets, variable, False)
    count = min(count, MAX_SLOTS)

    # Start from the old chain, or else from a neighbour's, or else from anywhere.
    near = rules.working_qubits[random_below(state.status, len(rules.working_qubits))]
    if count or not is_joining:
        beside = signed(nets.neighbours[state.edges[0]]) if is_joining else variable
        near = state.nodes[draw_row(state, nets, beside), QUBIT]
    if count == 0 and not whole_chain:
        return
    if not is_joining or _is_worth_joining(
        state, graph, nets, prices, rules, variable, count, near
    ):
        _reroute(state, graph, nets, prices, rules, variable, count, near, whole_chain)


@kernel
def move_part_chains(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    rules: PartRules,
    until_work: int,
) -> None:
    """Sweep over the variables until the work reaches this count.

    The first sweep only meets the edges of the given chains.
    """
    state_ref, graph_ref, nets_ref = refer_to(state), refer_to(graph), refer_to(nets)
    prices_ref, rules_ref = refer_to(prices), refer_to(rules)
    status, size = state.status, len(nets.sweep_order)
    while status.work < until_work:
        variable = signed(nets.sweep_order[status.cursor])
        may_move = status.sweeps > 0
        if may_move or state.length[variable]:
            _move_variable(
                state_ref, graph_ref, nets_ref, prices_ref, rules_ref, variable, may_move
            )
        if may_move and state.length[variable] and random_below(status, 256) < rules.leaving_chance:
            gain = _staying_gain(state_ref, nets_ref, prices_ref, rules_ref, variable)
            if gain < prices.temperature * draw_noise(state_ref):
                _leave_out(state_ref, nets_ref, prices_ref, variable)
        status.cursor += 1
        status.work += WORK_PER_TURN
        if status.cursor == size:
            if status.sweeps == 0:
                for variable in range(size):
                    trim_chain(state_ref, nets_ref, prices_ref, variable)
            update_prices(state_ref, nets_ref, prices_ref)
            status.cursor = 0
            status.sweeps += 1


@kernel
def leave_out_faulty(
    state: RouterState, nets: Nets, prices: Prices, order: IntArray, drops_couplings: bool
) -> None:
    """In this order, leave out each variable that still breaks a rule, so the rest is valid."""
    state_ref, nets_ref, prices_ref = refer_to(state), refer_to(nets), refer_to(prices)
    for variable in order:
        first, is_faulty = nets.first_row[variable], False
        for row in range(first, first + state.length[variable]):
            is_faulty |= state.users[state.nodes[row, QUBIT]] > 1
        for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
            is_unmet = state.anchor[edge] == UNMET and state.length[nets.neighbours[edge]] > 0
            is_faulty |= is_unmet and not drops_couplings
        if is_faulty:
            _leave_out(state_ref, nets_ref, prices_ref, variable)
