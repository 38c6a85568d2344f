"""Seek one qubit for each variable, by backtracking that is bounded in work.

The variable with the fewest qubits left goes next. A wrong turn in a lattice shows only much
later, behind all the orders of its twins, so the search restarts when it stops getting deeper.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import below
from dwave_lcge.compiled.intrinsics import count_bits, lowest_bit, refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.search.routing.kernels.wires import RoutingGraph

OPEN = -1
_ONE = np.uint64(1)
_MOST_CHOICES = 63


class Match(NamedTuple):
    status: Any
    offsets: Any
    partner: Any
    starts: Any  # the qubits for a component's first variable
    qubit: Any  # [variable] -> its qubit, or OPEN
    taken: Any  # [qubit]
    base: Any  # [variable] -> the qubit of its first placed partner, or OPEN
    choices: Any  # [variable] -> those neighbours of its base that meet all placed partners
    old_choices: Any  # [edge] -> what the far end had before this one was placed
    frontier: Any  # the variables with a base, in the order in which they got it
    chosen: Any  # [depth] -> variable
    untried: Any  # [depth] -> its choices
    frontier_size: Any  # [depth] -> before its variable is placed
    seen: Any  # [qubit] -> a stamp


@helper
def _usable(match: Match, graph: RoutingGraph, variable: int, needs_stamp: bool) -> Any:
    """The variable's choices that are free, have couplers enough, and perhaps bear the stamp."""
    choices, first = match.choices[variable], graph.offsets[match.base[variable]]
    degree, left = match.offsets[variable + 1] - match.offsets[variable], choices
    while left:
        index = lowest_bit(left)
        left &= left - _ONE
        qubit = signed(graph.neighbours[unsigned(first + index)])
        if (
            match.taken[qubit]
            or (needs_stamp and match.seen[qubit] != match.status.stamp)
            or graph.offsets[qubit + 1] - graph.offsets[qubit] < degree
        ):
            choices ^= _ONE << np.uint64(index)
        match.status.work += 1
    return choices


@helper
def _place(match: Match, graph: RoutingGraph, depth: int, qubit: int) -> bool:
    """Narrow the partners' choices, and return whether each still has one."""
    variable, size, possible = match.chosen[depth], match.frontier_size[depth], True
    match.qubit[variable], match.taken[qubit] = qubit, True
    match.status.stamp += 1
    begin, end = graph.offsets[qubit], graph.offsets[qubit + 1]
    for index in range(begin, end):
        match.seen[graph.neighbours[unsigned(index)]] = match.status.stamp
    match.status.work += 2 * (end - begin)
    for edge in range(match.offsets[variable], match.offsets[variable + 1]):
        other = match.partner[edge]
        if match.qubit[other] == OPEN:
            if match.base[other] == OPEN:
                match.base[other], match.frontier[size] = qubit, other
                match.choices[other] = (_ONE << np.uint64(min(_MOST_CHOICES, end - begin))) - _ONE
                size += 1
            match.old_choices[edge] = match.choices[other]
            if possible:
                match.choices[other] = _usable(match, graph, other, True)
                possible = match.choices[other] != 0
    match.frontier_size[depth + 1] = size
    return possible


@helper
def _lift(match: Match, depth: int) -> None:
    variable = match.chosen[depth]
    for edge in range(match.offsets[variable], match.offsets[variable + 1]):
        other = match.partner[edge]
        if match.qubit[other] == OPEN:
            match.choices[other] = match.old_choices[edge]
            if match.base[other] == match.qubit[variable]:
                match.base[other] = OPEN
    match.taken[match.qubit[variable]], match.qubit[variable] = False, OPEN


@helper
def _choose(match: Match, graph: RoutingGraph, depth: int) -> None:
    """The variable with the fewest choices, or the first of a new component."""
    best, fewest = OPEN, 1 << 30
    for index in range(match.frontier_size[depth]):
        variable = match.frontier[index]
        if match.qubit[variable] == OPEN:
            degree = match.offsets[variable + 1] - match.offsets[variable]
            count = 64 * count_bits(match.choices[variable]) - degree
            if count < fewest:
                best, fewest = variable, count
    match.status.work += match.frontier_size[depth] // 2
    if best == OPEN:
        best = below(match.status, len(match.qubit))
        while match.qubit[best] != OPEN:
            best = (best + 1) % len(match.qubit)
        match.untried[depth] = 0xFF  # a few tries, each at a random start
    else:
        match.untried[depth] = _usable(match, graph, best, False)
    match.chosen[depth] = best


@helper
def _next_qubit(match: Match, graph: RoutingGraph, depth: int) -> int:
    left, base = match.untried[depth], match.base[match.chosen[depth]]
    for _ in range(below(match.status, count_bits(left))):
        left &= left - _ONE
    index = lowest_bit(left)
    match.untried[depth] ^= _ONE << np.uint64(index)
    if base == OPEN:
        return signed(match.starts[below(match.status, len(match.starts))])
    return signed(graph.neighbours[graph.offsets[base] + index])


@kernel
def seek_match(match: Match, graph: RoutingGraph, patience: int, until_work: int) -> int:
    """Restart after this many tries that get no deeper. Return the most variables ever placed."""
    state, chip = refer_to(match), refer_to(graph)
    depth, deepest, record, idle, is_new = 0, 0, 0, 0, True
    while depth < len(match.qubit):
        if is_new:
            _choose(state, chip, depth)
            is_new = False
        if idle < patience and match.untried[depth]:
            qubit, idle = _next_qubit(state, chip, depth), idle + 1
            if match.taken[qubit]:
                continue
            is_new = _place(state, chip, depth, qubit)
            depth += 1
            if is_new:
                if depth > deepest:
                    deepest, idle, record = depth, 0, max(record, depth)
                continue
        if depth:
            depth -= 1
            _lift(state, depth)
        elif match.status.work < until_work:
            deepest, idle, is_new = 0, 0, True
            match.status.work += 10
        else:
            break
    return record
