"""A large clique of L-shaped chains, by dynamic programming.

Each chain's row crosses the columns of all later chains, and its column the rows of all earlier
ones. So the rows so far and the columns still to come form a rectangle, and the next bundle of
parallel chains turns at one of its corners. Boothby, King and Roy ("Fast clique minor generation in
Chimera qubit connectivity graphs", 2016) add a row and give up a column after every bundle, which
makes a triangle. Here a row or a column with lanes left may also stay for the next bundle, so that
the corners follow a staircase. That idea is from Ember (zachmacsmith/ember on GitHub).

Of the ways to reach a rectangle with the same row or column open, only the most promising is kept.
Triangles leave nothing open, so the result is never smaller than the best of them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned

# What a bundle leaves open: nothing, its row (+ 1 at the bottom) or its column (+ 1 at the right).
_NOTHING, _ROW, _COLUMN, _OPENINGS = 0, 1, 3, 5
_CHAIN = 1e4  # its worth in qubits: more than any choice of chains can save
_LANE = _CHAIN / 2  # an open lane may yet be half of a chain


class Lines(NamedTuple):
    reach: Any  # [line, cell] -> how many cells the line goes on unbroken from there
    position: Any  # [line, cell] -> how many qubits come before that cell
    lanes: int
    columns: int
    rows: int


class Shape(NamedTuple):
    """What a clique may look like."""

    longest: int
    # Without stairs nothing is left open, and the bundles make a triangle. Qubits then count for
    # nothing, so that the ties give many different triangles.
    stairs: bool
    corners: int = 15  # one bit for each corner of a rectangle at which chains may turn


class Tables(NamedTuple):
    """A rectangle is known by its height, girth (height plus breadth), top and left."""

    score: Any  # [state], of the last two heights, with the promise of any open lanes
    lanes: Any  # [state, parity] -> those used of an open row, or those left of an open column
    choice: Any  # [state] -> 4 * (the opening before) + 2 * (corner at the bottom) + (at the right)
    sides: Any  # [column or row, first cell] -> the fields of a Side, at the present size
    bonus: Any  # [row, column] -> what a chain gains by turning there, in qubits
    least_girth: int
    most_girth: int

    @classmethod
    def empty(cls, lines: Lines, least_girth: int, most_girth: int, bonus: Any) -> Tables:
        states = (most_girth - least_girth + 2) * (lines.rows + 1) * (lines.columns + 1) * _OPENINGS
        return cls(
            np.zeros(2 * states),
            np.zeros((2 * states, 2), dtype=np.int32),
            np.zeros(min(lines.rows + 1, most_girth) * states, dtype=np.uint8),
            np.zeros((lines.columns + lines.rows, lines.reach.shape[1], 6), dtype=np.int32),
            bonus,
            least_girth,
            most_girth,
        )


class Side(NamedTuple):
    """The unbroken lanes along one side of a rectangle. On Zephyr, the odd ones are offset."""

    even: int
    odd: int
    even_qubits: int  # in each
    odd_qubits: int
    odd_first: int  # since the even lanes' qubits go on past the corner, which wastes part of them


@helper
def _state(lines: Lines, tables: Tables, height: int, girth: int, top: int, left: int) -> int:
    """Return the index of a rectangle with nothing open. Its other openings follow."""
    layer = height * (tables.most_girth - tables.least_girth + 2) + girth - tables.least_girth + 1
    return ((layer * (lines.rows + 1) + top) * (lines.columns + 1) + left) * _OPENINGS


@helper
def _survey(lines: Lines, tables: Tables, first: int, end: int, cells: int, along: int) -> None:
    """Note the sides of this many cells that lie in these columns or rows."""
    for across in range(first, end):
        line = across * lines.lanes
        even, odd = lines.position[line], lines.position[line + (lines.lanes > 1)]
        for start in range(along - cells + 1):
            side, last = tables.sides[across, start], start + cells - 1
            side[0] = side[1] = 0
            for lane in range(lines.lanes):
                side[lane & 1] += lines.reach[line + lane, start] >= cells
            side[2], side[3] = even[last] - even[start] + 1, odd[last] - odd[start] + 1
            side[4], side[5] = even[start - 1] == even[start], even[last + 1] == even[last]


@helper
def _side(tables: Tables, across: int, start: int, corner_at_end: int) -> Side:
    side = tables.sides[unsigned(across), unsigned(start)]
    odd_first = side[unsigned(4 + corner_at_end)]
    return Side(signed(side[0]), signed(side[1]), side[2], side[3], odd_first)


@helper
def _shortest(side: Side) -> tuple[int, int]:
    """Return the fewest qubits that a lane can have, and the lanes that have no more."""
    qubits = min(side.even_qubits, side.odd_qubits)
    return qubits, side.even * (side.even_qubits == qubits) + side.odd * (side.odd_qubits == qubits)


@helper
def _bundle_size(along: Side, down: Side, longest: int) -> int:
    along_qubits, short_rows = _shortest(along)
    down_qubits, short_columns = _shortest(down)
    spare = longest - along_qubits - down_qubits
    most = min(along.even + along.odd, down.even + down.odd)
    if spare >= 2:
        return most
    if spare == 1:
        return min(most, short_rows + short_columns)
    return min(short_rows, short_columns) if spare == 0 else 0


@helper
def _take(side: Side, size: int) -> tuple[int, int, int]:
    """Choose the even and the odd lanes for a bundle, and count their qubits."""
    even = max(0, size - side.odd) if side.odd_first else min(size, side.even)
    return even, size - even, even * side.even_qubits + (size - even) * side.odd_qubits


@helper
def _keep(tables: Tables, state: int, layer: int, score: float, choice: int, lanes: Any) -> None:
    """Keep the better way to a state. ``layer`` leads from its score's index to its choice's."""
    index = unsigned(state)
    if score > tables.score[index]:
        tables.score[index], tables.choice[unsigned(state + layer)] = score, choice
        tables.lanes[index, 0], tables.lanes[index, 1] = lanes


@helper
def _turn(lines: Lines, tables: Tables, shape: Shape, rectangle: Any, corner: int) -> None:
    """Lay the largest bundle at one corner of a rectangle, after each opening that leads there."""
    height, girth, top, left = rectangle
    bottom, right, stairs = corner >> 1, corner & 1, shape.stairs
    row, column = top + bottom * (height - 1), left + right * (girth - height - 1)
    here = _state(lines, tables, height & 1, girth, top, left)
    without_row = _state(lines, tables, ~height & 1, girth - 1, top + 1 - bottom, left)
    without_column = _state(lines, tables, height & 1, girth - 1, top, left + 1 - right)
    layer = _state(lines, tables, height, girth, top, left) - here
    worth = _CHAIN + tables.bonus[unsigned(row), unsigned(column)]
    open_row, open_column = _ROW + bottom, _COLUMN + right
    for way in range(3 if stairs else 1):
        before = (_NOTHING, open_row, open_column)[way]
        source = unsigned((here if before == open_row else without_row) + before)
        score = tables.score[source]
        if score == -np.inf:
            continue
        along = _side(tables, lines.columns + row, left, right)
        down = _side(tables, column, top, bottom)
        even = odd = 0
        if before == open_row:
            even, odd = tables.lanes[source, 0], tables.lanes[source, 1]
            score += _LANE * (even + odd)
            along = Side(along.even - even, along.odd - odd, along[2], along[3], along[4])
        elif before == open_column:
            evens, odds = tables.lanes[source, 0], tables.lanes[source, 1]
            score -= _LANE * (evens + odds)
            down = Side(min(down.even, evens), min(down.odd, odds), down[2], down[3], down[4])
        size, choice = _bundle_size(along, down, shape.longest), 4 * before + corner
        even_rows, odd_rows, row_qubits = _take(along, size)
        even_columns, odd_columns, column_qubits = _take(down, size)
        score += size * worth - stairs * (row_qubits + column_qubits)

        even, odd = even + even_rows, odd + odd_rows
        _keep(tables, without_column, layer, score, choice, (even, odd))
        if stairs and even + odd < lines.lanes:
            promise = score - _LANE * (even + odd)
            _keep(tables, without_column + open_row, layer, promise, choice, (even, odd))
        even, odd = down.even - even_columns, down.odd - odd_columns
        if stairs and even + odd:
            promise = score + _LANE * (even + odd)
            _keep(tables, here + open_column, layer, promise, choice, (even, odd))


@helper
def _clear(lines: Lines, tables: Tables, height: int) -> None:
    for girth in range(tables.least_girth - 1, tables.most_girth + 1):
        for top in range(lines.rows - height + 1):
            first = _state(lines, tables, height & 1, girth, top, signed(0))
            for left in range(lines.columns - max(0, girth - height) + 1):
                for opening in range(_OPENINGS):
                    score = -np.inf if height or opening else 0.0
                    tables.score[unsigned(first + left * _OPENINGS + opening)] = score


@kernel
def best_staircase(lines: Lines, tables: Tables, shape: Shape, bundles: Any) -> int:
    """List each bundle's (top, left, height, breadth, corner), the last first, and count them."""
    lines, tables = refer_to(lines), refer_to(tables)
    columns, rows = lines.columns, lines.rows
    best, end = 0.0, (0, 0, 0, 0)
    _clear(lines, tables, signed(0))
    for height in range(1, min(rows + 1, tables.most_girth)):
        _clear(lines, tables, height)
        _survey(lines, tables, signed(0), columns, height, rows)
        for girth in range(tables.most_girth, max(height, tables.least_girth - 1), -1):
            _survey(lines, tables, columns, columns + rows, girth - height, columns)
            for top in range(rows - height + 1):
                for left in range(columns - girth + height + 1):
                    for corner in range(4):
                        if shape.corners >> corner & 1:
                            _turn(lines, tables, shape, (height, girth, top, left), corner)
            if girth == height + 1:  # no column is left
                for top in range(rows - height + 1):
                    for left in range(columns + 1):
                        score = tables.score[_state(lines, tables, height & 1, height, top, left)]
                        if score > best:
                            best, end = score, (height, height, top, left)
    return _trace_back(lines, tables, end, bundles)


@helper
def _trace_back(lines: Lines, tables: Tables, end: Any, bundles: Any) -> int:
    height, girth, top, left = end
    opening, count = _NOTHING, 0
    while height:
        choice = signed(tables.choice[_state(lines, tables, height, girth, top, left) + opening])
        if opening < _COLUMN:
            girth, left = girth + 1, left - 1 + (choice & 1)
        bundle = bundles[count]
        bundle[0], bundle[1], bundle[2], bundle[3] = top, left, height, girth - height
        bundle[4], opening, count = choice & 3, choice >> 2, count + 1
        if not _ROW <= opening < _COLUMN:
            height, girth, top = height - 1, girth - 1, top + 1 - (choice >> 1 & 1)
    return count
