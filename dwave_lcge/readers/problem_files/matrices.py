"""Square matrices, in which a zero is no edge."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from dwave_lcge.readers.graph_files import as_label
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.grid import Grid, filled, is_number, is_whole, shown
from dwave_lcge.readers.problem_files.headings import variable_columns
from dwave_lcge.readers.problem_files.reading import Edges, MisfitError, Reading, several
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
    rows, columns = np.array(matrix.nonzero(), dtype=np.int64)
    keys = np.minimum(rows, columns) * len(labels) + np.maximum(rows, columns)
    order = np.flatnonzero(rows != columns)[np.argsort(keys[rows != columns], kind="stable")]
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    require_within_limits(0, len(firsts))
    biases = (
        np.add.reduceat(values[values != 0][order].astype(float), firsts) if len(firsts) else firsts
    )
    ends = (part.tolist() for part in np.divmod(keys[order[firsts]], max(1, len(labels))))
    loops: Edges = list(zip(labels, labels, matrix.diagonal().astype(float).tolist(), strict=True))
    return loops + [
        (labels[a], labels[b], bias) for a, b, bias in zip(*ends, biases.tolist(), strict=True)
    ]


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
    """Below any titles or its size, and with labels on both sides, on one or on none."""
    numeric = [row for row in grid.rows if _is_numeric(row)]
    if not numeric or grid.has_edge_data:
        if grid.rows and not grid.has_edge_data and (reading := _among_other_columns(grid)):
            return reading
        raise MisfitError("there is no matrix of numbers")
    width = max(len(filled(row)) for row in numeric)
    misfits = []
    # Labels on both sides may have an empty last column below them.
    for size, has_top, has_side in [
        (width - 1, True, True),
        (width, True, True),
        (width, True, False),
        (width, False, False),
        (width - 1, False, True),
    ]:
        if 0 <= len(grid.rows) - size - has_top <= _MOST_TITLES and size > (has_top or has_side):
            try:
                return _read(grid, size, has_top, has_side, chosen)
            except MisfitError as misfit:
                misfits.append(misfit)
    if reading := _among_other_columns(grid):
        return reading
    likely = (chosen or width > _WIDEST_EDGE_LIST) and 2 * len(numeric) > len(grid.rows)
    body = [row for row in numeric if len(row.fields) > 1 and row.fields[0]]
    columns = width - (not all(is_number(row.fields[0]) for row in body))
    if (best := max(misfits, key=lambda m: m.likeness, default=None)) and best.likeness > 1:
        raise best
    regular = len({len(row.fields) for row in body}) == 1
    require_square((len(body), columns), 2 * (likely and regular))
    raise best or MisfitError("the rows of the matrix have different lengths")


def _among_other_columns(grid: Grid) -> Reading | None:
    """Labels in any column, and in the first row or the last, beside columns such as remarks."""
    rows = grid.rows
    layouts = [(rows[:n], rows[n], rows[n + 1 :]) for n in range(min(_MOST_TITLES, len(rows) - 2))]
    for titles, header, body in [*layouts, ([], rows[-1], rows[:-1])]:
        names, width = header.fields, len(header.fields)
        if not 1 < len(body) <= width or any(
            _is_numeric(title) and title.fields[1:] for title in titles
        ):
            continue
        for side in range(min(len(row.fields) for row in body)):
            labels = [row.fields[side] for row in body]
            # Without a corner, the header is one cell short.
            top = ["", *names] if side == 0 and names[0] in labels else names
            if not all(labels) or any(map(is_number, labels)) or not set(labels) <= set(top):
                continue
            kept = [column for column, name in enumerate(top) if name in labels]
            others = set(range(len(top))) - {*kept, side}
            if any(
                all(c < len(row.fields) and is_number(row.fields[c]) for row in body)
                for c in others
            ):
                raise MisfitError("the matrix is not square: a column of numbers has no row", 2)
            cells = [
                Row(row.line, [(row.fields + [""] * width)[c] for c in kept] + ["0"])
                for row in body
            ]
            matrix = np.array([_values(row, False, len(kept) + 1, grid, True) for row in cells])[
                :, :-1
            ]
            edges, lines = (
                labelled_edges(matrix, labels, [top[c] for c in kept]),
                tuple(t.line for t in titles),
            )
            return Reading(
                "matrix",
                "a matrix with labels" + ", and remarks" * bool(others),
                edges,
                lines,
                (header.line,),
            )
    width = len(filled(rows[0]))
    if (
        width > _WIDEST_EDGE_LIST + 1
        and len(rows) in (width - 1, width - 2)
        and all(
            all(map(is_number, row.fields[1:-1])) and not is_number(filled(row)[-1]) for row in rows
        )
    ):
        raise MisfitError(
            "the last column of the matrix holds words: put labels first, and drop remarks", 3
        )
    return None


def _is_numeric(row: Row) -> bool:
    """Apart from a label at its start. The first cells tell."""
    cells = row.fields[1:9] or row.fields
    return all(is_number(cell) or cell.lower() in _TRUTH for cell in cells)


def _read(grid: Grid, size: int, has_top: bool, has_side: bool, chosen: bool) -> Reading:
    start = len(grid.rows) - size - has_top
    above, body = grid.rows[:start], grid.rows[-size:]
    top = filled(grid.rows[start]) if has_top else []
    side = [row.fields[0] for row in body] if has_side else []
    labels = top[-size:] or side
    if has_top and len(top) not in (size, size + has_side):
        raise MisfitError(f"line {grid.rows[start].line} has not one label for each column")
    # Numbers pass for labels only if they count, or stand on both sides of a corner that is none.
    counts = labels in [[str(n) for n in range(first, first + size)] for first in (0, 1)]
    data_like = 2 * sum(map(is_number, labels)) > size and not counts
    corner = top[0] if len(top) > size else None
    cornered = (
        has_top and has_side and not is_number(corner or "") and not (data_like and corner != "")
    )
    narrow = has_side or size <= _WIDEST_EDGE_LIST
    headers = [filled(row) for row in above]
    headers += [top] * (narrow and set(side) != set(labels) and not chosen)
    if any(map(variable_columns, headers)):
        raise MisfitError("this is an edge list with a header")
    if not cornered and ((has_top and has_side) or data_like):
        raise MisfitError("the matrix is not square")
    if above and grid.delimiter != " " and len(filled(above[-1])) >= size > _WIDEST_EDGE_LIST:
        raise MisfitError(f"line {above[-1].line} is neither a row nor the labels of the matrix", 1)
    sizes = _size_lines(above, size)
    if not all([*labels, *side]) or any("\ufffd" in label for label in labels):
        raise MisfitError("a label of the matrix is empty, or in a legacy encoding", 1)
    matrix = np.array([_values(row, has_side, size, grid, bool(labels)) for row in body])
    if counts and not (cornered or chosen or size > _WIDEST_EDGE_LIST or _is_shaped(matrix)):
        raise MisfitError("the matrix is not square")
    if cornered:
        edges = labelled_edges(matrix, side, labels)
    else:
        edges = matrix_edges(matrix, list(map(_label, labels)) or None)
    titles = tuple(row.line for row in above if row.line not in sizes)
    header_lines = (*sizes, *([grid.rows[start].line] if has_top else []))
    sure = chosen or size + has_side > _WIDEST_EDGE_LIST or (cornered and set(side) == set(labels))
    counted = any(len(filled(row)) == 2 for row in above if row.line in sizes)  # as in Biq Mac
    far_fetched = not sure and (
        counted or (not sizes and _looks_like_edges(grid.rows[start:], matrix, has_top))
    )
    description = "a matrix with labels" if labels else "a matrix"
    return Reading("matrix", description, edges, titles, header_lines, far_fetched)


def _values(row: Row, has_side: bool, size: int, grid: Grid, labelled: bool) -> Any:
    cells = row.fields[has_side:][:size]
    # Without labels, a margin or an empty row could hide part of a triangle.
    may_be_blank = grid.delimiter != " " and (labelled or not grid.had_margin)
    if len(cells) < size or len(filled(row)) > size + has_side or not (may_be_blank or all(cells)):
        message = f"line {row.line} has not {size} entries, as the rows of this matrix would"
        raise MisfitError(message, 2 * (size > _WIDEST_EDGE_LIST and not labelled))
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        cells = [_TRUTH.get(cell.lower(), cell) for cell in cells]
    if not all(map(is_number, cells)):
        likeness = 2 * (size > _WIDEST_EDGE_LIST and 2 * sum(map(is_number, cells)) > size)
        raise MisfitError(f"line {row.line}: expected a row of numbers, not {shown(row)}", likeness)
    return np.array([cell.replace(",", ".") for cell in cells], dtype=float)


def _size_lines(above: list[Row], size: int) -> tuple[int, ...]:
    """Numbers above the matrix must be its size, and anything like its rows is one too many."""
    numeric = [row for row in above if _is_numeric(row) and is_number(filled(row)[-1])]
    lines = []
    for row in numeric:
        if set(filled(row)) == {str(size)} and len(filled(row)) <= 2:
            lines.append(row.line)
        elif is_number(row.fields[0]) or len(filled(row)) >= size:
            likeness = 2 * (size > _WIDEST_EDGE_LIST and len(filled(row)) == 1)
            raise MisfitError(f"line {row.line} is not the size of the matrix, {size}", likeness)
    return tuple(lines)


def _looks_like_edges(rows: list[Row], matrix: Any, has_top: bool) -> bool:
    """Whether so small a table has none of a matrix's marks, and those of an edge list."""
    if has_top and not is_number(rows[0].fields[-1]):
        if variable_columns(filled(rows[0])):
            return True
        rows = rows[1:]
    pairs = [row.fields[:2] for row in rows]
    if len(pairs[0]) < 2 or any(is_number(c) and not is_whole(c) for pair in pairs for c in pair):
        return False
    proper = {frozenset(pair) for pair in pairs if len(set(pair)) == 2}
    if len(matrix) == 2 and len(proper) == len(pairs):
        return True
    numbers = {int(cell) for pair in pairs for cell in pair if is_whole(cell)}
    contiguous = max(numbers, default=0) <= len(numbers)
    return contiguous and not _is_shaped(matrix)


def _is_shaped(matrix: Any) -> bool:
    """Symmetric or triangular, as the matrix of a problem mostly is."""
    triangular = not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any())
    return triangular or np.array_equal(matrix, matrix.T)


def _label(label: Any) -> Hashable:
    return as_label(
        label.removesuffix(".0") if isinstance(label, str) and is_whole(label[:-2]) else label
    )
