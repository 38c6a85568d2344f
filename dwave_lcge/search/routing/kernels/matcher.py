"""Seek one qubit for each variable, by backtracking that is bounded in work.

The variable with the fewest qubits left goes next. A wrong turn in a lattice shows only much
later, behind all the orders of its twins. So when the search stops getting deeper it *retreats* by
a random number of variables, and after some retreats it restarts.

A variable's *base* is the qubit of its first placed neighbour. Its *choices* are a bit set over the
qubits that are coupled to its base. Its *links* lead to its neighbours, and may lead to others with
which it has neighbours in common. Linked variables need qubits with as many in common, which is a
filter of the Glasgow Subgraph Solver (McCreesh, Prosser and Trimble).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dwave_lcge.compiled.basics import random_below
from dwave_lcge.compiled.intrinsics import count_bits, lowest_bit, refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.search.routing.kernels.state import RoutingGraph
from dwave_lcge.support.arrays import BoolArray, IntArray

UNPLACED = -1
_ONE = np.uint64(1)
_MAX_CHOICES = 63  # so that they fit a word
_RANDOM_STARTS = 0xFF  # a bit for each of the random qubits that a component's first variable tries
_WORK_PER_RESTART = 10  # where looking at one qubit is 1
_PLACED_PER_RETREAT = 20  # a start that gets further earns more retreats, at the cost of restarts
_NO_RETREAT = -1


class Match(NamedTuple):
    """The problem, and the state of the backtracking. The depth counts the placed variables."""

    status: np.record
    degrees: IntArray  # [variable]
    offsets: IntArray  # [variable] -> its first link. Each is listed from both ends
    linked: IntArray  # [link] -> the variable at its far end
    is_edge: BoolArray  # [link]
    in_common: IntArray  # [link] -> the neighbours that its ends share, or 0 for no check
    # [qubit, other qubit] -> no fewer than the neighbours that they share. The columns are a power
    # of two, and the other qubit counts modulo that.
    most_in_common: NDArray[np.uint8]
    first: int  # the variable to start from, or UNPLACED for a random one
    starts: IntArray  # the qubits that a component's first variable may take
    qubit: IntArray  # [variable] -> its qubit, or UNPLACED
    is_taken: BoolArray  # [qubit]
    base: IntArray  # [variable] -> its base, or UNPLACED
    choices: IntArray  # [variable] -> the qubits next to its base that meet all placed neighbours
    old_choices: IntArray  # [link] -> those of the far end, before this end was placed
    frontier: IntArray  # the variables with a base, in the order in which they got it
    chosen: IntArray  # [depth] -> the variable that is placed there
    untried: IntArray  # [depth] -> those of its choices that are still to be tried
    frontier_size: IntArray  # [depth] -> the frontier's size before that variable is placed
    seen: IntArray  # [qubit] -> the present stamp, if it is coupled to the qubit placed last


@helper
def _usable_choices(match: Match, graph: RoutingGraph, variable: int, needs_stamp: bool) -> int:
    """Return the choices that are free, have enough couplers and, if needed, bear the stamp."""
    first = graph.offsets[match.base[variable]]
    choices = unchecked = match.choices[variable]
    while unchecked:
        index = lowest_bit(unchecked)
        unchecked &= unchecked - _ONE
        qubit = signed(graph.neighbours[unsigned(first + index)])
        if (
            match.is_taken[qubit]
            or (needs_stamp and match.seen[qubit] != match.status.stamp)
            or graph.offsets[qubit + 1] - graph.offsets[qubit] < match.degrees[variable]
        ):
            choices ^= _ONE << np.uint64(index)
        match.status.work += 1
    return choices


@helper
def _require_in_common(
    match: Match, graph: RoutingGraph, variable: int, placed: int, count: int
) -> None:
    """Strike the variable's choices that share fewer neighbours with a placed variable's qubit."""
    first, row = graph.offsets[match.base[variable]], match.qubit[placed]
    last_column = match.most_in_common.shape[1] - 1
    unchecked = match.choices[variable]
    while count and unchecked:
        index = lowest_bit(unchecked)
        unchecked &= unchecked - _ONE
        qubit = signed(graph.neighbours[unsigned(first + index)])
        if match.most_in_common[row, qubit & last_column] < count:
            match.choices[variable] ^= _ONE << np.uint64(index)
        match.status.work += 1


@helper
def _place(match: Match, graph: RoutingGraph, depth: int, qubit: int) -> bool:
    """Put this depth's variable on the qubit. Return whether each linked one has a choice left."""
    variable, size = match.chosen[depth], match.frontier_size[depth]
    match.qubit[variable] = qubit
    match.is_taken[qubit] = True
    match.status.stamp += 1
    begin, end = graph.offsets[qubit], graph.offsets[qubit + 1]
    for index in range(begin, end):
        match.seen[graph.neighbours[unsigned(index)]] = match.status.stamp
    match.status.work += 2 * (end - begin)
    is_possible = True
    for link in range(match.offsets[variable], match.offsets[variable + 1]):
        other = match.linked[link]
        is_new = match.base[other] == UNPLACED
        if match.qubit[other] != UNPLACED or (is_new and not match.is_edge[link]):
            continue
        if is_new:
            match.base[other] = qubit
            match.choices[other] = (_ONE << np.uint64(min(_MAX_CHOICES, end - begin))) - _ONE
            match.frontier[size] = other
            size += 1
        match.old_choices[link] = match.choices[other]
        if not is_possible:
            continue
        match.choices[other] = _usable_choices(match, graph, other, match.is_edge[link])
        if is_new:  # until now it had no choices for its placed links to narrow
            for back in range(match.offsets[other], match.offsets[other + 1]):
                placed = match.linked[back]
                if match.qubit[placed] != UNPLACED:
                    _require_in_common(match, graph, other, placed, match.in_common[back])
        else:
            _require_in_common(match, graph, other, variable, match.in_common[link])
        is_possible = match.choices[other] != 0
    match.frontier_size[depth + 1] = size
    return is_possible


@helper
def _unplace(match: Match, depth: int) -> None:
    """Take this depth's variable off its qubit, and give the linked ones their choices back."""
    variable = match.chosen[depth]
    for link in range(match.offsets[variable], match.offsets[variable + 1]):
        other = match.linked[link]
        if match.qubit[other] == UNPLACED:
            match.choices[other] = match.old_choices[link]
            if match.base[other] == match.qubit[variable]:
                match.base[other] = UNPLACED
    match.is_taken[match.qubit[variable]] = False
    match.qubit[variable] = UNPLACED


@helper
def _choose_variable(match: Match, graph: RoutingGraph, depth: int) -> None:
    """Give this depth the variable with the fewest choices, or a random one of a new component."""
    best, best_score = UNPLACED, 1 << 30
    for index in range(match.frontier_size[depth]):
        variable = match.frontier[index]
        if match.qubit[variable] == UNPLACED:
            # A high degree breaks ties.
            score = 64 * count_bits(match.choices[variable]) - match.degrees[variable]
            if score < best_score:
                best, best_score = variable, score
    match.status.work += match.frontier_size[depth] // 2
    if best == UNPLACED:
        best = match.first
        if depth or best == UNPLACED:
            best = random_below(match.status, len(match.qubit))
        while match.qubit[best] != UNPLACED:
            best = (best + 1) % len(match.qubit)
        match.untried[depth] = _RANDOM_STARTS
    else:
        match.untried[depth] = _usable_choices(match, graph, best, False)
    match.chosen[depth] = best


@helper
def _draw_untried_qubit(match: Match, graph: RoutingGraph, depth: int) -> int:
    """Strike a random choice from this depth's untried ones, and return its qubit."""
    untried, base = match.untried[depth], match.base[match.chosen[depth]]
    for _ in range(random_below(match.status, count_bits(untried))):
        untried &= untried - _ONE
    index = lowest_bit(untried)
    match.untried[depth] ^= _ONE << np.uint64(index)
    if base == UNPLACED:
        return signed(match.starts[random_below(match.status, len(match.starts))])
    return signed(graph.neighbours[graph.offsets[base] + index])


@kernel
def seek_match(match: Match, graph: RoutingGraph, patience: int, until_work: int) -> int:
    """Backtrack until all variables are placed, or the work reaches this count.

    It retreats after ``patience`` tries that get no deeper. Return the most variables ever placed.
    """
    match_ref, graph_ref = refer_to(match), refer_to(graph)
    depth = 0
    deepest = 0  # since the last retreat
    deepest_of_start = 0
    deepest_ever = 0
    idle_tries = 0
    retreats_left = 0
    retreat_depth = _NO_RETREAT
    needs_variable = True
    while depth < len(match.qubit):
        if needs_variable:
            _choose_variable(match_ref, graph_ref, depth)
            needs_variable = False
        if idle_tries < patience and match.untried[depth]:
            qubit = _draw_untried_qubit(match_ref, graph_ref, depth)
            idle_tries += 1
            if match.is_taken[qubit]:
                continue
            is_possible = _place(match_ref, graph_ref, depth, qubit)
            depth += 1
            if is_possible:
                needs_variable = True
                if depth > deepest:
                    deepest, idle_tries = depth, 0
                if depth > deepest_of_start:
                    deepest_of_start, retreats_left = depth, depth // _PLACED_PER_RETREAT
                    deepest_ever = max(deepest_ever, depth)
                continue
        if idle_tries >= patience and retreats_left and retreat_depth == _NO_RETREAT:
            retreats_left -= 1
            # Retreats of each order of magnitude are equally likely.
            retreat_depth = deepest - int(deepest ** (random_below(match.status, 1024) / 1024))
        if depth <= retreat_depth and match.status.work < until_work:
            deepest, idle_tries, retreat_depth = depth, 0, _NO_RETREAT
            needs_variable = True
        elif depth:
            depth -= 1
            _unplace(match_ref, depth)
        elif match.status.work < until_work:
            deepest = deepest_of_start = idle_tries = retreats_left = 0
            needs_variable = True
            match.status.work += _WORK_PER_RESTART
        else:
            break
    return deepest_ever
