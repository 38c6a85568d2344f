"""The largest clique of L-shaped chains, by dynamic programming.

This is the native clique search of Boothby, King and Roy, "Fast clique minor generation in Chimera
qubit connectivity graphs" (2016), which ``minorminer.busclique`` runs too. A clique of width w is
w bundles of parallel L shapes. After i bundles, their i rows and the w - i columns still to come
form a rectangle; the next bundle adds a row at its top or bottom and takes a column from its left
or right.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel

CHAIN_SCORE = 1 << 20  # far above any sum of tie-breakers


class Lines(NamedTuple):
    reach: Any  # [line, cell] -> how many cells the line goes on unbroken from there
    position: Any  # [line, cell] -> how many qubits come before that cell
    lanes: int
    columns: int
    rows: int
    span: int


class Tables(NamedTuple):
    score: Any  # [bundle % 2, top row, left column]
    choice: Any  # [bundle, top row, left column] -> 2 * (row at the bottom) + (column at the right)
    short: Any  # [orientation, cell across, first cell] -> whole lanes of the fewest qubits
    whole: Any  # the same, with lanes that need one qubit more
    tie_breaker: Any  # [row, column] of a bundle's corner


@helper
def _count_lanes(lines: Lines, tables: Tables, side: int, cells: int, fewest: int) -> None:
    across, along = (lines.rows, lines.columns) if side else (lines.columns, lines.rows)
    for cell in range(across):
        short, whole = tables.short[side, cell], tables.whole[side, cell]
        for start in range(along - cells + 1):
            short[start] = whole[start] = 0
        for lane in range(lines.lanes):
            line = (side * lines.columns + cell) * lines.lanes + lane
            reach, position = lines.reach[line], lines.position[line]
            for start in range(along - cells + 1):
                if reach[start] >= cells:
                    whole[start] += 1
                    short[start] += position[start + cells - 1] - position[start] < fewest


@helper
def _bundle_size(tables: Tables, row: int, left: int, column: int, top: int, spare: int) -> int:
    """How many chains a bundle holds, if each may have ``spare`` qubits above the fewest."""
    short_rows, short_columns = tables.short[1, row, left], tables.short[0, column, top]
    most = min(tables.whole[1, row, left], tables.whole[0, column, top])
    if spare >= 2:
        return most
    if spare == 1:
        return min(most, short_rows + short_columns)
    return min(short_rows, short_columns) if spare == 0 else 0


@kernel
def best_triangle(lines: Lines, tables: Tables, width: int, longest: int, bundles: Any) -> int:
    """Fill ``bundles`` with each one's (row, left, column, top), and return their score."""
    lines, tables = refer_to(lines), refer_to(tables)
    for top in range(lines.rows + 1):
        for left in range(lines.columns + 1):
            tables.score[0, top, left] = 0
    for height in range(1, width + 1):
        breadth = width - height + 1  # of this bundle's row
        fewest_down, fewest_along = -(-height // lines.span), -(-breadth // lines.span)
        spare = longest - fewest_down - fewest_along
        for side in range(2):
            cells, fewest = (breadth, fewest_along) if side else (height, fewest_down)
            _count_lanes(lines, tables, side, cells, fewest)
        before, after = tables.score[(height - 1) & 1], tables.score[height & 1]
        for top in range(lines.rows - height + 1):
            for left in range(lines.columns - breadth + 2):
                best = -1
                for choice in range(4):
                    bottom, right = choice >> 1, choice & 1
                    old_left = left - 1 + right
                    if old_left < 0 or old_left + breadth > lines.columns:
                        continue
                    row, column = top + bottom * (height - 1), old_left + right * (breadth - 1)
                    size = _bundle_size(tables, row, old_left, column, top, spare)
                    score = before[top + 1 - bottom, old_left] + size * CHAIN_SCORE
                    score += tables.tie_breaker[row, column]
                    if score > best:
                        best, tables.choice[height - 1, top, left] = score, choice
                after[top, left] = best
    return _trace_back(lines, tables, width, bundles)


@helper
def _trace_back(lines: Lines, tables: Tables, width: int, bundles: Any) -> int:
    best, top, left = -1, 0, 0
    for row in range(lines.rows - width + 1):
        for column in range(lines.columns + 1):
            if tables.score[width & 1, row, column] > best:
                best, top, left = tables.score[width & 1, row, column], row, column
    for height in range(width, 0, -1):
        choice, bundle = tables.choice[height - 1, top, left], bundles[height - 1]
        bottom, right = choice >> 1, choice & 1
        left += right - 1
        bundle[0], bundle[1] = top + bottom * (height - 1), left
        bundle[2], bundle[3] = left + right * (width - height), top
        top += 1 - bottom
    return best
