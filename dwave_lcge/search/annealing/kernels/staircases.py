"""A large clique of L-shaped chains, by dynamic programming.

Each chain's row crosses the columns of all later chains, and its column the rows of all earlier
ones. So the rows so far and the columns still to come form a rectangle, and the next bundle of
parallel chains turns at one of its corners. Boothby, King and Roy ("Fast clique minor generation in
Chimera qubit connectivity graphs", 2016) add a row and give up a column after every bundle, which
makes a triangle. Here a row or a column with lanes left may also stay for the next bundle, so that
the corners follow a staircase. That idea is from Ember (zachmacsmith/ember on GitHub).

Of the ways to reach a rectangle with the same row or column open, only the most promising is kept.
Triangles leave nothing open, so the result is never smaller than the best of them.

A rectangle's *girth* is its height plus its width, in cells. A *state* is a rectangle together with
its *opening*: the row or column, if any, that the last bundle left for the next one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.support.arrays import FloatArray, IntArray

CORNERS = 4  # of a rectangle: a corner is 2 for the bottom, plus 1 for the right

# The openings.
_NOTHING = 0
_ROW = 1  # the top one, or plus 1 for the bottom one
_COLUMN = 3  # the left one, or plus 1 for the right one
_OPENINGS = 5

_CHAIN_WORTH = 1e4  # in qubits: more than any choice of chains can save
_LANE_WORTH = _CHAIN_WORTH / 2  # an open lane may yet be half of a chain

# The last index of ``Tables.sides``. All but the last two are as in ``Side``.
_EVEN = 0
_ODD = 1
_EVEN_QUBITS = 2
_ODD_QUBITS = 3
_OVERHANGS_START = 4  # whether the even lanes' first qubits begin before the side
_OVERHANGS_END = 5  # whether their last qubits go on past it
_SIDE_FIELDS = 6

_Rectangle = tuple[int, int, int, int]  # height, girth, top, left


class Lines(NamedTuple):
    """The chip's lines, lane by lane: those of the columns, and then those of the rows."""

    reach: IntArray  # [line, cell] -> how many cells the line goes on unbroken from there
    position: IntArray  # [line, cell] -> how many qubits come before that cell
    lanes: int  # the lines in each column or row
    columns: int
    rows: int


class Shape(NamedTuple):
    """What a clique may look like."""

    max_length: int
    # Without stairs nothing is left open, and the bundles make a triangle. Qubits then count for
    # nothing, so that the ties give many different triangles.
    has_stairs: bool
    corners: int = 0b1111  # one bit for each corner of a rectangle at which chains may turn


class Tables(NamedTuple):
    """The tables of the dynamic programme. ``_state_index`` numbers the states."""

    score: FloatArray  # [state], for the last two heights only; it includes the open lanes' worth
    lanes: IntArray  # [state, parity] -> those used of an open row, or those left of an open column
    choice: IntArray  # [state] -> 4 * (the opening before) + the corner of the bundle that led here
    sides: IntArray  # [column or row, first cell] -> the fields of a side, at the present size
    bonus: FloatArray  # [row, column] -> what a chain gains by turning there, in qubits
    min_girth: int
    max_girth: int

    @classmethod
    def empty(cls, lines: Lines, min_girth: int, max_girth: int, bonus: FloatArray) -> Tables:
        """Make tables for the rectangles whose girth lies in this range."""
        girths = max_girth - min_girth + 2
        states_per_height = girths * (lines.rows + 1) * (lines.columns + 1) * _OPENINGS
        heights = min(lines.rows + 1, max_girth)
        sides_shape = lines.columns + lines.rows, lines.reach.shape[1], _SIDE_FIELDS
        return cls(
            score=np.zeros(2 * states_per_height),
            lanes=np.zeros((2 * states_per_height, 2), dtype=np.int32),
            choice=np.zeros(heights * states_per_height, dtype=np.uint8),
            sides=np.zeros(sides_shape, dtype=np.int32),
            bonus=bonus,
            min_girth=min_girth,
            max_girth=max_girth,
        )


class Side(NamedTuple):
    """The unbroken lanes along one side of a rectangle. On Zephyr, the odd ones are offset."""

    even: int  # the number of even lanes
    odd: int
    even_qubits: int  # in each even lane
    odd_qubits: int
    # Whether to use the odd lanes first, since the even lanes' qubits go on past the corner, which
    # wastes part of them.
    odd_first: int


@helper
def _state_index(lines: Lines, tables: Tables, height: int, girth: int, top: int, left: int) -> int:
    """Return the index of a rectangle with nothing open. Its other openings follow."""
    layer = height * (tables.max_girth - tables.min_girth + 2) + girth - tables.min_girth + 1
    return ((layer * (lines.rows + 1) + top) * (lines.columns + 1) + left) * _OPENINGS


@helper
def _survey_sides(
    lines: Lines, tables: Tables, first: int, end: int, cells: int, line_cells: int
) -> None:
    """Fill ``tables.sides`` for the columns or rows in ``range(first, end)``.

    Each side is ``cells`` long, and each whole column or row ``line_cells``.
    """
    for across in range(first, end):
        line = across * lines.lanes
        even = lines.position[line]
        odd = lines.position[line + 1 if lines.lanes > 1 else line]
        for start in range(line_cells - cells + 1):
            side = tables.sides[across, start]
            last = start + cells - 1
            side[_EVEN] = side[_ODD] = 0
            for lane in range(lines.lanes):
                # Counts the unbroken lanes in _EVEN or _ODD, without a branch.
                side[lane & 1] += lines.reach[line + lane, start] >= cells
            side[_EVEN_QUBITS] = even[last] - even[start] + 1
            side[_ODD_QUBITS] = odd[last] - odd[start] + 1
            side[_OVERHANGS_START] = even[start - 1] == even[start]
            side[_OVERHANGS_END] = even[last + 1] == even[last]


@helper
def _read_side(tables: Tables, across: int, start: int, corner_at_end: int) -> Side:
    """Return the side that starts at this cell of a column or row, for a corner at one end."""
    side = tables.sides[unsigned(across), unsigned(start)]
    odd_first = side[unsigned(_OVERHANGS_END if corner_at_end else _OVERHANGS_START)]
    return Side(
        signed(side[_EVEN]), signed(side[_ODD]), side[_EVEN_QUBITS], side[_ODD_QUBITS], odd_first
    )


@helper
def _with_lanes(side: Side, even: int, odd: int) -> Side:
    """Return the side with only so many lanes left."""
    return Side(even, odd, side.even_qubits, side.odd_qubits, side.odd_first)


@helper
def _shortest_lanes(side: Side) -> tuple[int, int]:
    """Return the fewest qubits that a lane can have, and the lanes that have no more."""
    qubits = min(side.even_qubits, side.odd_qubits)
    even = side.even if side.even_qubits == qubits else 0
    odd = side.odd if side.odd_qubits == qubits else 0
    return qubits, even + odd


@helper
def _bundle_size(along: Side, down: Side, max_length: int) -> int:
    """Return how many chains a row and a column can make within the limit on their length.

    A lane that is not among the shortest of its side has one qubit more.
    """
    along_qubits, short_rows = _shortest_lanes(along)
    down_qubits, short_columns = _shortest_lanes(down)
    spare = max_length - along_qubits - down_qubits
    most = min(along.even + along.odd, down.even + down.odd)
    if spare >= 2:
        return most
    if spare == 1:
        return min(most, short_rows + short_columns)
    return min(short_rows, short_columns) if spare == 0 else 0


@helper
def _take_lanes(side: Side, size: int) -> tuple[int, int, int]:
    """Choose the even and the odd lanes for a bundle, and count their qubits."""
    even = max(0, size - side.odd) if side.odd_first else min(size, side.even)
    return even, size - even, even * side.even_qubits + (size - even) * side.odd_qubits


@helper
def _keep_if_better(
    tables: Tables, state: int, choice_offset: int, score: float, choice: int, even: int, odd: int
) -> None:
    """Keep this way to a state, with its even and odd lanes, if it beats the best so far.

    ``choice_offset`` leads from the index of the state's score to that of its choice.
    """
    index = unsigned(state)
    if score > tables.score[index]:
        tables.score[index] = score
        tables.choice[unsigned(state + choice_offset)] = choice
        tables.lanes[index, 0] = even
        tables.lanes[index, 1] = odd


@helper
def _lay_bundle(
    lines: Lines, tables: Tables, shape: Shape, rectangle: _Rectangle, corner: int
) -> None:
    """Lay the largest bundle at one corner of a rectangle, after each opening that leads there."""
    height, girth, top, left = rectangle
    bottom, right = corner >> 1, corner & 1  # 0 or 1, used as numbers to avoid branches
    has_stairs = shape.has_stairs
    row = top + bottom * (height - 1)
    column = left + right * (girth - height - 1)
    # Scores are stored by the parity of the height, and choices by the height itself.
    here = _state_index(lines, tables, height & 1, girth, top, left)
    without_row = _state_index(lines, tables, ~height & 1, girth - 1, top + 1 - bottom, left)
    without_column = _state_index(lines, tables, height & 1, girth - 1, top, left + 1 - right)
    offset = _state_index(lines, tables, height, girth, top, left) - here
    worth = _CHAIN_WORTH + tables.bonus[unsigned(row), unsigned(column)]
    open_row, open_column = _ROW + bottom, _COLUMN + right
    for option in range(3 if has_stairs else 1):
        before = (_NOTHING, open_row, open_column)[option]
        source = unsigned((here if before == open_row else without_row) + before)
        score = tables.score[source]
        if score == -np.inf:
            continue
        along = _read_side(tables, lines.columns + row, left, right)
        down = _read_side(tables, column, top, bottom)

        # Take over what was left open, and take its worth out of the score again.
        used_even = used_odd = 0  # of the row's lanes
        if before == open_row:
            used_even, used_odd = tables.lanes[source, 0], tables.lanes[source, 1]
            score += _LANE_WORTH * (used_even + used_odd)
            along = _with_lanes(along, along.even - used_even, along.odd - used_odd)
        elif before == open_column:
            open_even, open_odd = tables.lanes[source, 0], tables.lanes[source, 1]
            score -= _LANE_WORTH * (open_even + open_odd)
            down = _with_lanes(down, min(down.even, open_even), min(down.odd, open_odd))

        size = _bundle_size(along, down, shape.max_length)
        even_rows, odd_rows, row_qubits = _take_lanes(along, size)
        even_columns, odd_columns, column_qubits = _take_lanes(down, size)
        score += size * worth - (row_qubits + column_qubits if has_stairs else 0)

        # Go on with nothing open, with the row open, or with the column open.
        choice = CORNERS * before + corner
        even, odd = used_even + even_rows, used_odd + odd_rows
        _keep_if_better(tables, without_column, offset, score, choice, even, odd)
        if has_stairs and even + odd < lines.lanes:
            open_score = score - _LANE_WORTH * (even + odd)
            _keep_if_better(
                tables, without_column + open_row, offset, open_score, choice, even, odd
            )
        even, odd = down.even - even_columns, down.odd - odd_columns
        if has_stairs and even + odd:
            open_score = score + _LANE_WORTH * (even + odd)
            _keep_if_better(tables, here + open_column, offset, open_score, choice, even, odd)


@helper
def _clear_scores(lines: Lines, tables: Tables, height: int) -> None:
    """Mark the states of this height as not reached, but for the starts: no rows, nothing open."""
    for girth in range(tables.min_girth - 1, tables.max_girth + 1):
        for top in range(lines.rows - height + 1):
            first = _state_index(lines, tables, height & 1, girth, top, signed(0))
            for left in range(lines.columns - max(0, girth - height) + 1):
                for opening in range(_OPENINGS):
                    score = -np.inf if height or opening else 0.0
                    tables.score[unsigned(first + left * _OPENINGS + opening)] = score


@kernel
def find_staircase(lines: Lines, tables: Tables, shape: Shape, bundles: IntArray) -> int:
    """Find the best clique of this shape, and return the number of its bundles.

    Each one's (top, left, height, width, corner) goes into a row of ``bundles``, the last first.
    """
    lines, tables = refer_to(lines), refer_to(tables)
    columns, rows = lines.columns, lines.rows
    best_score = 0.0
    end = (0, 0, 0, 0)  # the rectangle in which the best clique ends
    _clear_scores(lines, tables, signed(0))
    for height in range(1, min(rows + 1, tables.max_girth)):
        _clear_scores(lines, tables, height)
        _survey_sides(lines, tables, signed(0), columns, height, rows)
        for girth in range(tables.max_girth, max(height, tables.min_girth - 1), -1):
            _survey_sides(lines, tables, columns, columns + rows, girth - height, columns)
            for top in range(rows - height + 1):
                for left in range(columns - girth + height + 1):
                    for corner in range(CORNERS):
                        if (shape.corners >> corner) & 1:
                            _lay_bundle(lines, tables, shape, (height, girth, top, left), corner)
            if girth == height + 1:  # no column is left
                for top in range(rows - height + 1):
                    for left in range(columns + 1):
                        state = _state_index(lines, tables, height & 1, height, top, left)
                        score = tables.score[state]
                        if score > best_score:
                            best_score = score
                            end = (height, height, top, left)
    return _trace_back(lines, tables, end, bundles)


@helper
def _trace_back(lines: Lines, tables: Tables, end: _Rectangle, bundles: IntArray) -> int:
    """Follow the choices back from the last rectangle, list their bundles, and count them."""
    height, girth, top, left = end
    opening = _NOTHING
    count = 0
    while height:
        state = _state_index(lines, tables, height, girth, top, left) + opening
        before, corner = divmod(signed(tables.choice[state]), CORNERS)
        bottom, right = corner >> 1, corner & 1
        if opening < _COLUMN:  # the bundle gave up its column
            girth += 1
            left -= 1 - right
        bundle = bundles[count]
        bundle[0], bundle[1] = top, left
        bundle[2], bundle[3] = height, girth - height
        bundle[4] = corner
        count += 1
        opening = before
        if not _ROW <= opening < _COLUMN:  # the bundle added its row
            height -= 1
            girth -= 1
            top += 1 - bottom
    return count
