"""Anneal crosses.

A move gives a chain another line, takes that line from its rival if it has one, and drafts both
crosses anew. In fitting, two variables may also swap their centres.
"""

from __future__ import annotations

from typing import Any

from dwave_lcge.compiled.basics import Adjacency, below
from dwave_lcge.compiled.intrinsics import count_common, refer_to, subtract
from dwave_lcge.compiled.jit import helper, kernel, signed
from dwave_lcge.search.annealing.kernels.arms import Arms, Claim, draft_cross
from dwave_lcge.search.annealing.kernels.bitsets import contains
from dwave_lcge.search.annealing.kernels.board import (
    FREE,
    NOBODY,
    NOWHERE,
    REJECTED,
    Board,
    Rules,
    Tuning,
    burden,
    neighbours_of,
    new_stamp,
    next_chain,
    note_misses,
    place,
    random_neighbour,
    record_if_better,
    tolerance,
)
from dwave_lcge.search.grid import Grid

_BOTH_SIDES = 2
# Chances, out of 256.
_REFIT_ONLY = 85  # the move keeps the chain's lines
_RIVAL_GOES_ELSEWHERE = 64  # and not to the line that the chain has left
_REFIT_ONLY_IN_FITTING, _SWAP, _BOTH_LINES, _TAKES_ANY_QUBIT = 20, 36, 30, 64
_LINES_COMPARED, _SWAPS_COMPARED = 3, 26  # in fitting, by a glance that costs less than a draft
_RIVAL_DISTANCE = 2  # in fitting, in qubits along the line
_NEWCOMER_PATIENCE = 1024  # the moves after which a new chain may miss one other


@helper
def _other_line(status: Any, grid: Grid, side: int, line: int, shrink: int) -> int:
    """A line of this orientation, mostly near the given one."""
    first, end = grid.first_line[side], grid.first_line[side + 1]
    spread = grid.nearby if below(status, 4) else 6 * grid.nearby
    spread >>= shrink
    low, high = max(first, line - spread), min(end, line + spread + 1)
    return low + below(status, high - low)


@helper
def _appeal(board: Board, grid: Grid, chain: int, line: int, other: int) -> int:
    """How promising a line is for a chain, judged by its qubits near the other line."""
    qubit = grid.qubit_at[line, grid.cell_of[other]]
    if qubit == NOWHERE:
        return -REJECTED
    missed, wanted = board.missed, board.wanted[chain]
    subtract(missed, wanted, board.touching[qubit])
    for direction in range(2):
        following = grid.ahead[qubit, direction]
        if following != NOWHERE:
            subtract(missed, missed, board.touching[following])
    return -count_common(missed, missed)


@helper
def _promising_line(board: Board, grid: Grid, chain: int, side: int, lines: Any) -> int:
    """The best of a few lines to move to."""
    status, best, best_appeal = board.status, lines[side], -REJECTED
    shrink = below(status, 2)
    for _ in range(1 + below(status, _LINES_COMPARED)):
        line = _other_line(status, grid, side, lines[side], shrink)
        appeal = _appeal(board, grid, chain, line, lines[1 - side])
        if appeal > best_appeal and line != lines[side]:
            best, best_appeal = line, appeal
    return best


@helper
def _holder(board: Board, grid: Grid, chain: int, qubit: int, distance: int) -> int:
    """Another chain that has this qubit, or else the first one found along its run."""
    first_direction = below(board.status, 2)
    for direction in range(2):
        current = signed(qubit)
        for _ in range(distance):
            if current == NOWHERE:
                break
            if board.owner[current] != FREE and board.owner[current] != chain:
                return signed(board.owner[current])
            current = signed(grid.ahead[current, direction ^ first_direction])
    return NOBODY


@helper
def _recentre(board: Board, grid: Grid, arms: Arms, chain: int, lines: Any) -> None:
    """Copy a chain's centre, now and then moving it to a lane that one of its arms has reached."""
    lines[0], lines[1] = arms.centre[chain, 0], arms.centre[chain, 1]
    if below(board.status, 4) == 0:
        qubit = board.members[chain, below(board.status, board.length[chain])]
        lines[grid.orientation[qubit]] = grid.line[qubit]


@helper
def _propose_swap(board: Board, graph: Adjacency, arms: Arms, chain: int) -> Claim:
    """Trade centres with the best suited of some chains, far ones and near ones."""
    status, rival, fewest = board.status, chain, REJECTED
    for _ in range(1 + below(status, _SWAPS_COMPARED)):
        other = below(status, status.chains)
        if below(status, 2):
            qubit = board.members[chain, below(status, board.length[chain])]
            qubit = random_neighbour(status, graph, qubit)
            if qubit != NOWHERE and board.owner[qubit] != FREE:
                other = signed(board.owner[qubit])
        misses = 0
        for turn in range(2):
            mover, holder = (chain, other) if turn else (other, chain)
            note_misses(board, mover, mover, holder, signed(NOWHERE))
            misses += count_common(board.missed, board.missed)
        if other != chain and misses < fewest:
            rival, fewest = other, misses
    for side in range(2):
        arms.lines[0, side], arms.lines[1, side] = (
            arms.centre[rival, side],
            arms.centre[chain, side],
        )
    return Claim(chain, NOBODY if rival == chain else rival, _BOTH_SIDES, new_stamp(status), False)


@helper
def _propose(board: Board, grid: Grid, arms: Arms, rules: Rules, chain: int) -> Claim:
    """Choose new centres for a chain and its rival."""
    status, lines, rival_lines = board.status, arms.lines[0], arms.lines[1]
    _recentre(board, grid, arms, chain, lines)
    side, rival = below(status, 2), NOBODY
    if below(status, 256) >= (_REFIT_ONLY_IN_FITTING if rules.fitting else _REFIT_ONLY):
        vacated, distance = lines[side], board.members.shape[1]
        if rules.fitting:
            if below(status, 256) < _BOTH_LINES:
                lines[1 - side] = _other_line(status, grid, 1 - side, lines[1 - side], signed(1))
            lines[side], distance = (
                _promising_line(board, grid, chain, side, lines),
                _RIVAL_DISTANCE,
            )
        else:
            lines[side] = _other_line(status, grid, side, vacated, signed(0))
        crossing = grid.qubit_at[lines[side], grid.cell_of[lines[1 - side]]]
        rival = _holder(board, grid, chain, crossing, distance)
        if rival != NOBODY:
            _recentre(board, grid, arms, rival, rival_lines)
            if rival_lines[side] == lines[side] or below(status, 2):
                rival_lines[side] = vacated
                if below(status, 256) < _RIVAL_GOES_ELSEWHERE:
                    shrink = signed(rules.fitting)
                    rival_lines[side] = _other_line(status, grid, side, lines[side], shrink)
    takes_any = rules.fitting and below(status, 256) < _TAKES_ANY_QUBIT
    return Claim(chain, rival, _BOTH_SIDES if takes_any else 1 - side, new_stamp(status), False)


@helper
def _yield_to_draft(
    board: Board, graph: Adjacency, arms: Arms, rules: Rules, claim: Claim
) -> Claim:
    """The rival's claim: all that the first draft has left."""
    stamp = new_stamp(board.status)
    for qubit in board.drafts[0, : arms.drafted[0]]:
        board.stamps[qubit] = stamp
        if contains(board.wanted[claim.chain], claim.rival):
            for other in neighbours_of(graph, qubit):
                arms.near[other] = stamp
    return Claim(claim.rival, claim.chain, _BOTH_SIDES, stamp, rules.fitting)


@helper
def _propose_newcomer(board: Board, grid: Grid, arms: Arms) -> Claim:
    status = board.status
    for side in range(2):
        line = arms.centre[below(status, status.chains), side]
        arms.lines[0, side] = _other_line(status, grid, side, line, signed(0))
    return Claim(status.chains, NOBODY, _BOTH_SIDES, new_stamp(status), False)


@helper
def _cost(board: Board, rules: Rules, chain: int) -> int:
    return 0 if chain == NOBODY else rules.price[board.length[chain]] + board.spent[chain]


@kernel
def anneal_crosses(
    board: Board, graph: Adjacency, grid: Grid, arms: Arms, rules: Rules, tuning: Tuning, moves: int
) -> None:
    """Make this many moves. Whenever all chains meet, record them, and perhaps try for one more."""
    board, graph, grid, arms = refer_to(board), refer_to(graph), refer_to(grid), refer_to(arms)
    rules, status = refer_to(rules), board.status
    for _ in range(moves):
        if status.unmet_pairs == 0:
            record_if_better(board, rules)
        if rules.grow and status.best_size == len(board.length):
            return
        reserve = 0  # what the rival's draft is sure enough to cost
        if rules.grow and status.chains == status.best_size and status.moves & 1:
            # The longer no newcomer is good enough, the more misses one may have.
            status.moves += 1
            claim = _propose_newcomer(board, grid, arms)
            waited = min(status.moves - status.best_moves, 1 << 27)  # whose square can't overflow
            limit = status.unit * waited**2 // _NEWCOMER_PATIENCE**2
        else:
            chain = next_chain(board, tuning)
            if rules.fitting and below(status, 256) < _SWAP:
                claim = _propose_swap(board, graph, arms, chain)
            else:
                claim = _propose(board, grid, arms, rules, chain)
            limit = burden(board, chain, claim.rival) + tolerance(status, tuning.temperature)
            if rules.fitting:
                limit += _cost(board, rules, chain) + _cost(board, rules, claim.rival)
                reserve = 0 if claim.rival == NOBODY else 2 * board.spent[claim.rival] // 3

        turns = 1 if claim.rival == NOBODY else 2
        for turn in range(turns):
            if turn:
                claim, reserve = _yield_to_draft(board, graph, arms, rules, claim), 0
            limit -= draft_cross(board, graph, grid, arms, rules, claim, turn, limit - reserve)
            if limit < 0:
                break
        if limit >= 0:
            for turn in range(turns):
                chain = claim.chain if turn == turns - 1 else claim.rival
                place(board, graph, chain, board.drafts[turn, : arms.drafted[turn]])
                arms.centre[chain, 0], arms.centre[chain, 1] = (
                    arms.lines[turn, 0],
                    arms.lines[turn, 1],
                )
