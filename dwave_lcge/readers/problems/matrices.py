"""Square matrices, in which a zero is no edge."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from dwave_lcge.readers.graph_files import as_label, require_within_limits
from dwave_lcge.readers.problems.grid import Grid, filled, is_number, is_whole, shown
from dwave_lcge.readers.problems.reading import Edges, MisfitError, Reading, only_reading, several
from dwave_lcge.readers.tables import Row

_MOST_TITLES = 20
_WIDEST_EDGE_LIST = 3
_TRUTH = {"": "0", "false": "0", "true": "1"}


def require_square(shape: Sequence[int], likeness: int = 3) -> None:
    if len(shape) == 3 and shape[1] == shape[2]:
        raise several(f"{shape[0]} matrices, or else terms that are not quadratic")
    if len(shape) != 2 or shape[0] != shape[1]:
        stacked = len(shape) == 2 and shape[0] > shape[1] > 3 and shape[0] % shape[1] == 0
        hint = ": if these are several problems, save each in a file of its own" * stacked
        size = " by ".join(map(str, shape)) or "one number"
        raise MisfitError(f"the matrix is not square, but {size}{hint}", likeness)
    require_within_limits(shape[0], 0)


def matrix_edges(matrix: Any, labels: Sequence[Hashable] | None = None) -> Edges:
    """Of an array or a sparse matrix. Without labels the variables are 0 to n - 1."""
    require_square(matrix.shape)
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if values.dtype.kind not in "biuf":
        raise ValueError(f"the matrix must hold real numbers, not {values.dtype}")
    if not np.isfinite(values).all():
        raise ValueError("the matrix has an entry that is not a finite number: write 0 for no edge")
    require_within_limits(0, (np.count_nonzero(values) - matrix.shape[0]) // 2)
    labels = range(matrix.shape[0]) if labels is None else labels
    if len(set(labels)) < len(labels):
        ((label, _),) = collections.Counter(labels).most_common(1)
        raise MisfitError(f"the matrix has the label {label!r:.40} twice", 2)
    first, second = np.sort(matrix.nonzero(), axis=0).astype(np.int64)
    keys = np.unique((first * len(labels) + second)[first != second])
    pairs = zip(*(part.tolist() for part in np.divmod(keys, max(1, len(labels)))), strict=True)
    return [(label, label) for label in labels] + [(labels[a], labels[b]) for a, b in pairs]


def labelled_edges(matrix: Any, rows: Sequence[Any], columns: Sequence[Any]) -> Edges:
    """Rows may be in another order than the columns, or either may be merely numbered."""
    require_square(matrix.shape)
    rows, columns = (list(map(_label, labels)) for labels in (rows, columns))
    counted = list(range(len(rows)))
    if set(rows) == set(columns) and len(set(rows)) == len(rows):
        place = {label: index for index, label in enumerate(rows)}
        return matrix_edges(matrix[[place[label] for label in columns]], columns)
    if counted not in (rows, columns):
        raise MisfitError(
            "the matrix has other labels on its rows than on its columns, or one twice", 2
        )
    return matrix_edges(matrix, columns if rows == counted else rows)


def read_matrix(grid: Grid, chosen: bool = False) -> Reading:
    """Below any titles or its size, and with labels on either side, on both or on none."""
    rows = grid.rows
    if not rows or grid.has_edge_data:
        raise MisfitError("there is no matrix")
    width = max(
        len(filled(row))
        for row in rows[-3:] + rows[len(rows) // 2 :][:1] + rows[:_MOST_TITLES]
        if _is_body(row) or row is rows[-1]
    )
    start = next(
        (
            i
            for i, row in enumerate(rows[:_MOST_TITLES])
            if _is_body(row) and (len(row.fields) >= width or len(filled(row)) > 2)
        ),
        None,
    )
    if start is None or len(rows) - start > max(width, 3) * (width + 2):
        raise MisfitError("there is no matrix of numbers")
    layouts = [(start, False, side) for side in (False, True)]
    layouts += [
        (top, True, side) for top in (start - 1, start) if top >= 0 for side in (False, True)
    ]
    return only_reading(lambda layout=layout: _read(grid, *layout, chosen) for layout in layouts)  # type: ignore[misc]


def _is_body(row: Row) -> bool:
    cells = filled(row)
    return is_number(cells[-1]) or cells[-1].lower() in _TRUTH


def _read(grid: Grid, start: int, has_top: bool, has_side: bool, chosen: bool) -> Reading:
    above, body = grid.rows[:start], grid.rows[start + has_top :]
    top = filled(grid.rows[start]) if has_top else []
    size = max([len(top) - has_side, *(len(filled(row)) - has_side for row in body)])
    plain = not (has_top or has_side)
    if size < 1 or not body:
        raise MisfitError("there is no matrix")
    matrix = np.array([_values(row, has_side, size, grid, plain) for row in body])
    require_square(
        matrix.shape,
        (size > _WIDEST_EDGE_LIST or chosen) * (2 + (plain or (has_top and has_side and not top[0]))),
    )
    side = [row.fields[0] for row in body] if has_side else []
    if has_top and len(top) not in (size, size + has_side):
        raise MisfitError(f"line {grid.rows[start].line} has not one label for each column", 1)
    labels = top[-size:] if has_top else side
    if not all([*labels, *side]) or any("\ufffd" in label for label in labels):
        raise MisfitError("a label of the matrix is empty, or in a legacy encoding", 2)
    # Numbers pass for labels only if they count, or stand on both sides.
    counts = [[str(n) for n in range(first, first + size)] for first in (0, 1)]
    if (
        labels
        and all(map(is_number, labels))
        and labels not in counts
        and not (has_top and has_side)
    ):
        raise MisfitError("the matrix is not square")
    if has_top and has_side:
        edges = labelled_edges(matrix, side, labels)
    else:
        edges = matrix_edges(matrix, list(map(_label, labels)) or None)
    sizes = _size_lines(above, size)
    titles = tuple(row.line for row in above if row.line not in sizes)
    headers = (*sizes, *([grid.rows[start].line] if has_top else []))
    cornered = has_top and has_side and (not top[0] or len(top) == size)
    sure = chosen or cornered or bool(sizes) or size + has_side > _WIDEST_EDGE_LIST
    far_fetched = not sure and _looks_like_edges(grid.rows[start:], matrix, has_top, has_side)
    # A corner that is a number makes the labels a row and a column like any other.
    far_fetched |= has_top and has_side and not cornered and is_number(top[0])
    far_fetched |= (
        not has_top
        and bool(titles)
        and len(filled(above[-1])) >= size > 1
        and len(filled(above[-1])) <= size + 1
    )
    return Reading(
        "matrix", "a matrix" + " with labels" * (not plain), edges, titles, headers, far_fetched
    )


def _values(row: Row, has_side: bool, size: int, grid: Grid, plain: bool) -> Any:
    cells = row.fields[has_side:][:size]
    # Without labels, a margin or an empty row could hide part of a triangle.
    may_be_blank = grid.delimiter != " " and not (plain and grid.had_margin)
    if len(cells) < size or not (may_be_blank or all(cells)):
        message = f"line {row.line} has not the {size} entries of the matrix's longest row"
        raise MisfitError(message, 2 * (size > _WIDEST_EDGE_LIST + 1))
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        cells = [_TRUTH.get(cell.lower(), cell) for cell in cells]
    if not all(map(is_number, cells)):
        likeness = 2 * (
            size > _WIDEST_EDGE_LIST
            and 2 * sum(map(is_number, cells[1:])) >= size
            and is_number(cells[0])
        )
        raise MisfitError(f"line {row.line}: expected a row of numbers, not {shown(row)}", likeness)
    return np.array([cell.replace(",", ".") for cell in cells], dtype=float)


def _size_lines(above: list[Row], size: int) -> tuple[int, ...]:
    """Numbers above the matrix must be its size."""
    numeric = [row for row in above if all(map(is_number, filled(row)))]
    for row in numeric:
        if set(filled(row)) != {str(size)} or len(filled(row)) > 2:
            likeness = 3 * (size > _WIDEST_EDGE_LIST)
            raise MisfitError(f"line {row.line} is not the size of the matrix, {size}", likeness)
    return tuple(row.line for row in numeric)


def _looks_like_edges(rows: list[Row], matrix: Any, has_top: bool, has_side: bool) -> bool:
    """Whether so small a table has none of a matrix's marks, and those of an edge list."""
    pairs = [row.fields[:2] for row in rows]
    if (
        has_top
        and not is_number(rows[0].fields[-1])
        and not (has_side and pairs[0][1] == pairs[1][0])
    ):
        pairs = pairs[1:]
    if not all(
        len(pair) == 2 and all(is_whole(cell) or not is_number(cell) for cell in pair)
        for pair in pairs
    ):
        return False
    if len(matrix) < 2 or (len(matrix) == 2 and not (has_top and has_side)):
        proper = {frozenset(pair) for pair in pairs if pair[0] != pair[1]}
        if len(proper) == len(pairs):
            return True
    if np.array_equal(matrix, matrix.T) or not (
        np.triu(matrix, 1).any() and np.tril(matrix, -1).any()
    ):
        return False
    numbers = {int(cell) for pair in pairs for cell in pair if is_whole(cell)}
    return max(numbers, default=0) <= len(numbers)


def _label(label: Any) -> Hashable:
    return as_label(
        label.removesuffix(".0") if isinstance(label, str) and is_whole(label[:-2]) else label
    )
