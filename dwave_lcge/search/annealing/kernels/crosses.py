"""Anneal crosses.

A chain's centre is a vertical and a horizontal line. A move gives a chain another line, takes that
line from its rival if it has one, and builds both crosses anew. In fitting, two variables may also
swap their centres. ``board`` explains the words that the kernels share.
"""

from __future__ import annotations

from dwave_lcge.compiled.basics import Adjacency, random_below
from dwave_lcge.compiled.intrinsics import count_common, refer_to, subtract
from dwave_lcge.compiled.jit import helper, kernel, signed
from dwave_lcge.search.annealing.kernels.arms import Arms, Claim, build_cross
from dwave_lcge.search.annealing.kernels.bitsets import contains
from dwave_lcge.search.annealing.kernels.board import (
    FREE,
    NOBODY,
    NOWHERE,
    REJECTED,
    Board,
    Rules,
    Status,
    Tuning,
    draw_tolerance,
    find_missed,
    happens,
    new_stamp,
    node_neighbours,
    pick_chain,
    place_chain,
    random_member,
    random_neighbour,
    record_if_better,
    unmet_weight,
)
from dwave_lcge.search.grid import Grid
from dwave_lcge.support.arrays import IntArray

_KEEPS_NOTHING = 2  # in place of the orientation of the qubits that a rival keeps

# Chances out of 256, which set the mix of moves.
_SAME_LINES_CHANCE = 85  # a move keeps the chain's lines, and only builds its arms anew
_RIVAL_ELSEWHERE_CHANCE = 64  # a rival that moves takes a random line, and not the vacated one
_FITTING_SAME_LINES_CHANCE = 20
_FITTING_SWAP_CHANCE = 36  # two chains trade centres
_FITTING_BOTH_LINES_CHANCE = 30  # a move changes the chain's second line too
_FITTING_TAKE_ANY_CHANCE = 64  # a chain may take its rival's qubits of either orientation

_FAR_LINE_ODDS = 4  # one new line in so many is drawn from a wider range: explores, or is accepted
_FAR_LINE_FACTOR = 6  # how much wider that range is
_RECENTRE_ODDS = 4  # one centre in so many first moves to the line of one of its chain's qubits

# In fitting, candidates are compared by a quick estimate. More give better moves, and slower ones.
_MAX_LINES_COMPARED = 3
_MAX_SWAPS_COMPARED = 26
_FITTING_RIVAL_DISTANCE = 2  # in qubits along the new line: how far a rival is looked for
# The thirds of its present tolls that a rival is taken to need again. More give up on moves sooner.
_RIVAL_RESERVE_THIRDS = 2

_NEWCOMER_PATIENCE = 1024  # the moves after which a new chain may miss one other
_MAX_WAIT = 1 << 27  # moves that count toward that, so that their square can't overflow


@helper
def _draw_line(status: Status, grid: Grid, orientation: int, line: int, halvings: int) -> int:
    """Draw a line of this orientation, mostly near the given one. Halvings narrow the range."""
    first, end = grid.first_line[orientation], grid.first_line[orientation + 1]
    spread = (
        grid.nearby_lines
        if random_below(status, _FAR_LINE_ODDS)
        else _FAR_LINE_FACTOR * grid.nearby_lines
    )
    spread >>= halvings
    low, high = max(first, line - spread), min(end, line + spread + 1)
    return low + random_below(status, high - low)


@helper
def _score_line(board: Board, grid: Grid, chain: int, line: int, crossing_line: int) -> int:
    """Score a line by what a chain would miss with its three qubits at a crossing line.

    Greater is better.
    """
    qubit = grid.qubit_at[line, grid.line_cell[crossing_line]]
    if qubit == NOWHERE:
        return -REJECTED
    missed = board.missed
    subtract(missed, board.required[chain], board.touching[qubit])
    for direction in range(2):
        following = grid.ahead[qubit, direction]
        if following != NOWHERE:
            subtract(missed, missed, board.touching[following])
    return -count_common(missed, missed)


@helper
def _choose_line(board: Board, grid: Grid, chain: int, orientation: int, lines: IntArray) -> int:
    """Return the best of a few random lines to replace the centre's line of this orientation."""
    status = board.status
    best, best_score = lines[orientation], -REJECTED
    halvings = random_below(status, 2)
    for _ in range(1 + random_below(status, _MAX_LINES_COMPARED)):
        line = _draw_line(status, grid, orientation, lines[orientation], halvings)
        score = _score_line(board, grid, chain, line, lines[1 - orientation])
        if score > best_score and line != lines[orientation]:
            best, best_score = line, score
    return best


@helper
def _find_rival(board: Board, grid: Grid, chain: int, qubit: int, distance: int) -> int:
    """Return another chain that has this qubit or one near it along its run, or NOBODY."""
    first_direction = random_below(board.status, 2)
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
def _copy_centre(board: Board, grid: Grid, arms: Arms, chain: int, lines: IntArray) -> None:
    """Copy a chain's centre to ``lines``, now and then moved to a lane that an arm has reached."""
    lines[0], lines[1] = arms.centre[chain, 0], arms.centre[chain, 1]
    if random_below(board.status, _RECENTRE_ODDS) == 0:
        qubit = random_member(board, chain)
        lines[grid.orientation[qubit]] = grid.line[qubit]


@helper
def _propose_swap(board: Board, graph: Adjacency, arms: Arms, chain: int) -> Claim:
    """Propose to trade centres with the best suited of some chains, far ones and near ones."""
    status = board.status
    rival, fewest_misses = chain, REJECTED
    for _ in range(1 + random_below(status, _MAX_SWAPS_COMPARED)):
        other = random_below(status, status.chains)
        if random_below(status, 2):
            qubit = random_neighbour(status, graph, random_member(board, chain))
            if qubit != NOWHERE and board.owner[qubit] != FREE:
                other = signed(board.owner[qubit])
        misses = 0
        for turn in range(2):
            mover, holder = (chain, other) if turn else (other, chain)
            find_missed(board, mover, mover, holder, signed(NOWHERE))
            misses += count_common(board.missed, board.missed)
        if other != chain and misses < fewest_misses:
            rival, fewest_misses = other, misses
    for orientation in range(2):
        arms.lines[0, orientation] = arms.centre[rival, orientation]
        arms.lines[1, orientation] = arms.centre[chain, orientation]
    if rival == chain:
        rival = NOBODY
    return Claim(chain, rival, _KEEPS_NOTHING, new_stamp(status), False)


@helper
def _propose_lines(board: Board, grid: Grid, arms: Arms, rules: Rules, chain: int) -> Claim:
    """Propose new centres for a chain and its rival, in ``arms.lines``."""
    status = board.status
    lines, rival_lines = arms.lines[0], arms.lines[1]
    _copy_centre(board, grid, arms, chain, lines)
    moved = random_below(status, 2)  # the orientation of the line that changes
    kept = 1 - moved
    rival = NOBODY
    if not happens(status, _FITTING_SAME_LINES_CHANCE if rules.fitting else _SAME_LINES_CHANCE):
        vacated = lines[moved]
        if rules.fitting:
            if happens(status, _FITTING_BOTH_LINES_CHANCE):
                lines[kept] = _draw_line(status, grid, kept, lines[kept], signed(1))
            lines[moved] = _choose_line(board, grid, chain, moved, lines)
            distance = _FITTING_RIVAL_DISTANCE
        else:
            lines[moved] = _draw_line(status, grid, moved, vacated, signed(0))
            distance = board.members.shape[1]
        crossing = grid.qubit_at[lines[moved], grid.line_cell[lines[kept]]]
        rival = _find_rival(board, grid, chain, crossing, distance)
        if rival != NOBODY:
            _copy_centre(board, grid, arms, rival, rival_lines)
            if rival_lines[moved] == lines[moved] or random_below(status, 2):
                rival_lines[moved] = vacated
                if happens(status, _RIVAL_ELSEWHERE_CHANCE):
                    halvings = 1 if rules.fitting else 0
                    rival_lines[moved] = _draw_line(status, grid, moved, lines[moved], halvings)
    takes_any = rules.fitting and happens(status, _FITTING_TAKE_ANY_CHANCE)
    return Claim(chain, rival, _KEEPS_NOTHING if takes_any else kept, new_stamp(status), False)


@helper
def _claim_for_rival(
    board: Board, graph: Adjacency, arms: Arms, rules: Rules, claim: Claim
) -> Claim:
    """Return the rival's claim, to every qubit that the first proposal has left."""
    stamp = new_stamp(board.status)
    for qubit in board.proposals[0, : arms.proposed_length[0]]:
        board.stamps[qubit] = stamp
        if contains(board.required[claim.chain], claim.rival):
            for other in node_neighbours(graph, qubit):
                arms.near[other] = stamp
    return Claim(claim.rival, claim.chain, _KEEPS_NOTHING, stamp, rules.fitting)


@helper
def _propose_newcomer(board: Board, grid: Grid, arms: Arms) -> Claim:
    """Propose a centre for one more chain, with each line near that of a random chain."""
    status = board.status
    for orientation in range(2):
        line = arms.centre[random_below(status, status.chains), orientation]
        arms.lines[0, orientation] = _draw_line(status, grid, orientation, line, signed(0))
    return Claim(status.chains, NOBODY, _KEEPS_NOTHING, new_stamp(status), False)


@helper
def _chain_cost(board: Board, rules: Rules, chain: int) -> int:
    """Return the price of a chain's length, plus its tolls."""
    return 0 if chain == NOBODY else rules.price[board.length[chain]] + board.chain_tolls[chain]


@kernel
def anneal_crosses(
    board: Board, graph: Adjacency, grid: Grid, arms: Arms, rules: Rules, tuning: Tuning, moves: int
) -> None:
    """Make this many moves. Whenever all chains meet, record them, and perhaps try for one more."""
    board, graph, grid, arms = refer_to(board), refer_to(graph), refer_to(grid), refer_to(arms)
    rules = refer_to(rules)
    status = board.status
    for _ in range(moves):
        if status.unmet_pairs == 0:
            record_if_better(board, rules)
        if rules.grow and status.best_size == len(board.length):
            return
        reserve = 0  # the part of the limit that is held back for the rival's cross
        if rules.grow and status.chains == status.best_size and status.moves & 1:
            # Every other move tries to add a chain. The longer that fails, the more it may miss.
            status.moves += 1
            claim = _propose_newcomer(board, grid, arms)
            waited = min(status.moves - status.best_moves, _MAX_WAIT)
            limit = status.unit * waited**2 // _NEWCOMER_PATIENCE**2
        else:
            chain = pick_chain(board, tuning)
            if rules.fitting and happens(status, _FITTING_SWAP_CHANCE):
                claim = _propose_swap(board, graph, arms, chain)
            else:
                claim = _propose_lines(board, grid, arms, rules, chain)
            limit = unmet_weight(board, chain, claim.rival)
            limit += draw_tolerance(status, tuning.temperature)
            if rules.fitting:
                limit += _chain_cost(board, rules, chain) + _chain_cost(board, rules, claim.rival)
                if claim.rival != NOBODY:
                    reserve = _RIVAL_RESERVE_THIRDS * board.chain_tolls[claim.rival] // 3

        # Loops over the two turns inline each large helper only once.
        turns = 1 if claim.rival == NOBODY else 2
        for turn in range(turns):
            if turn:
                claim = _claim_for_rival(board, graph, arms, rules, claim)
                reserve = 0
            limit -= build_cross(board, graph, grid, arms, rules, claim, turn, limit - reserve)
            if limit < 0:
                break
        if limit >= 0:
            for turn in range(turns):
                # The claim is that of the last turn.
                chain = claim.chain if turn == turns - 1 else claim.rival
                place_chain(
                    board, graph, chain, board.proposals[turn, : arms.proposed_length[turn]]
                )
                arms.centre[chain, 0] = arms.lines[turn, 0]
                arms.centre[chain, 1] = arms.lines[turn, 1]
