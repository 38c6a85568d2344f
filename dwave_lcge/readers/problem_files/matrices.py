"""Square matrices, in which a zero is no edge."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dwave_lcge.readers.labels import parse_label
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.grid import (
    Grid,
    is_number,
    is_whole_number,
    quote_row,
    used_cells,
)
from dwave_lcge.readers.problem_files.headings import find_variable_columns
from dwave_lcge.readers.problem_files.reading import (
    MAX_TITLE_LINES,
    Edge,
    Reading,
    Resemblance,
    WrongFormatError,
    several_problems_error,
)
from dwave_lcge.readers.tables import Row
from dwave_lcge.support.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from scipy.sparse import coo_array

# Cells in a row of an edge list: two variables and a weight. A wider matrix can't pass for one.
_MAX_EDGE_LIST_WIDTH = 3
# Cells of a row that decide whether it is one of numbers. More are surer, but slower.
_SAMPLE_CELLS = 8
_NUMBER_BY_WORD = {"": "0", "false": "0", "true": "1"}


class _Layout(NamedTuple):
    """One guess at how a matrix lies in the last rows of a table."""

    size: int
    has_column_labels: bool  # in a row above it
    has_row_labels: bool  # in a column on its left

    @property
    def height(self) -> int:
        return self.size + 1 if self.has_column_labels else self.size

    @property
    def width(self) -> int:
        return self.size + 1 if self.has_row_labels else self.size

    def fits_table(self, num_rows: int) -> bool:
        """Return whether a table of so many rows holds the matrix, below at most a few titles."""
        min_size = 2 if self.has_column_labels or self.has_row_labels else 1
        return self.size >= min_size and 0 <= num_rows - self.height <= MAX_TITLE_LINES


class _Labels(NamedTuple):
    """The cells that a layout takes for labels. Each list is empty if it has none there."""

    header: list[str]  # the whole row above the matrix, which may start with a corner
    columns: list[str]
    rows: list[str]

    @property
    def names(self) -> list[str]:
        """The names of the variables, or none if the matrix has no labels."""
        return self.columns or self.rows

    @property
    def is_numbering(self) -> bool:
        """Whether the names count up from 0 or from 1."""
        return bool(self.names) and any(
            self.names == [str(number) for number in range(first, first + len(self.names))]
            for first in (0, 1)
        )

    @property
    def is_like_data(self) -> bool:
        """Whether most names are numbers, and no numbering, so that they may be entries."""
        return 2 * sum(map(is_number, self.names)) > len(self.names) and not self.is_numbering

    @property
    def has_both_sides(self) -> bool:
        """Whether there are labels above and on the left, around a corner that is no entry.

        Labels that are like data need an empty corner.
        """
        if not (self.columns and self.rows):
            return False
        corner = self.header[0] if len(self.header) > len(self.columns) else None
        if self.is_like_data:
            return corner == ""
        return corner is None or not is_number(corner)


def require_square(shape: Sequence[int], resemblance: Resemblance = Resemblance.CERTAIN) -> None:
    """Refuse a shape that is not that of one square matrix within the limits."""
    if len(shape) == 3 and shape[1] == shape[2]:
        raise several_problems_error(f"{shape[0]} matrices, or else terms that are not quadratic")
    if len(shape) == 2 and shape[0] == shape[1]:
        require_within_limits(nodes=shape[0])
        return
    message = f"the matrix is not square, but {' by '.join(map(str, shape)) or 'one number'}"
    if len(shape) == 2:
        num_rows, num_columns = shape
        if num_rows > num_columns > _MAX_EDGE_LIST_WIDTH and num_rows % num_columns == 0:
            message += ": if these are several problems, save each in a file of its own"
    raise WrongFormatError(message, resemblance)


def edges_from_matrix(
    matrix: NDArray[np.generic] | coo_array, labels: Sequence[Hashable] | None = None
) -> list[Edge]:
    """Return a loop for each entry of the diagonal, and the edges of the others that are not zero.

    Without labels the variables are 0 to n - 1.
    """
    require_square(matrix.shape)
    size = matrix.shape[0]
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if values.dtype.kind not in "biuf":
        raise ValueError(f"the matrix must hold real numbers, not {values.dtype}")
    if not np.isfinite(values).all():
        raise ValueError("the matrix has an entry that is not a finite number: write 0 for no edge")
    # The diagonal has no edges, and an edge may stand in both triangles.
    require_within_limits(edges=(int(np.count_nonzero(values)) - size) // 2)
    labels = range(size) if labels is None else labels
    if len(set(labels)) < len(labels):
        ((label, _),) = collections.Counter(labels).most_common(1)
        message = f"the matrix has the label {label!r:.40} twice"
        raise WrongFormatError(message, Resemblance.STRONG)
    rows, columns = np.array(matrix.nonzero(), dtype=np.int64)
    couplings = _sum_couplings(rows, columns, values[values != 0].astype(float), len(labels))
    diagonal = matrix.diagonal().astype(float).tolist()
    loops: list[Edge] = list(zip(labels, labels, diagonal, strict=True))
    return loops + [(labels[u], labels[v], bias) for u, v, bias in couplings]


def _sum_couplings(
    rows: IntArray, columns: IntArray, values: FloatArray, size: int
) -> Iterable[tuple[int, int, float]]:
    """Return ``(u, v, bias)`` with u < v in sorted order, adding the entries of both triangles."""
    keys = np.minimum(rows, columns) * size + np.maximum(rows, columns)
    off_diagonal = np.flatnonzero(rows != columns)
    if not len(off_diagonal):
        return []
    order = off_diagonal[np.argsort(keys[off_diagonal], kind="stable")]
    edge_starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    require_within_limits(edges=len(edge_starts))
    biases = np.add.reduceat(values[order], edge_starts)
    u, v = np.divmod(keys[order[edge_starts]], size)
    return zip(u.tolist(), v.tolist(), biases.tolist(), strict=True)


def edges_from_labelled_matrix(
    matrix: FloatArray, row_names: Iterable[object], column_names: Iterable[object]
) -> list[Edge]:
    """Return the loops and edges of a matrix with labels on both sides.

    The rows may be in another order than the columns, or either side may be merely numbered.
    """
    require_square(matrix.shape)
    row_labels = list(map(_parse_matrix_label, row_names))
    column_labels = list(map(_parse_matrix_label, column_names))
    if set(row_labels) == set(column_labels) and len(set(row_labels)) == len(row_labels):
        row_by_label = {label: row for row, label in enumerate(row_labels)}
        row_order = [row_by_label[label] for label in column_labels]
        return edges_from_matrix(matrix[row_order], column_labels)
    numbering = list(range(len(row_labels)))
    if row_labels == numbering:
        return edges_from_matrix(matrix, column_labels)
    if column_labels == numbering:
        return edges_from_matrix(matrix, row_labels)
    raise WrongFormatError(
        "the matrix has other labels on its rows than on its columns, or one twice",
        Resemblance.STRONG,
    )


def read_matrix(grid: Grid, is_format_given: bool = False) -> Reading:
    """Read a matrix below any titles or its size, with labels on both sides, on one or on none."""
    if not grid.rows or grid.has_edge_data:
        raise WrongFormatError("there is no matrix of numbers")
    numeric_rows = [row for row in grid.rows if _is_numeric(row)]
    width = max((len(used_cells(row)) for row in numeric_rows), default=0)
    layouts = [
        _Layout(width - 1, has_column_labels=True, has_row_labels=True),
        # Labels on both sides may have an empty last column below them.
        _Layout(width, has_column_labels=True, has_row_labels=True),
        _Layout(width, has_column_labels=True, has_row_labels=False),
        _Layout(width, has_column_labels=False, has_row_labels=False),
        _Layout(width - 1, has_column_labels=False, has_row_labels=True),
    ]
    refusals = []
    for layout in layouts:
        if layout.fits_table(len(grid.rows)):
            try:
                return _read_layout(grid, layout, is_format_given)
            except WrongFormatError as refusal:
                refusals.append(refusal)
    reading = _read_among_other_columns(grid)
    if reading is not None:
        return reading
    _require_no_words_in_last_column(grid.rows)
    if not numeric_rows:
        raise WrongFormatError("there is no matrix of numbers")
    likeliest = max(refusals, key=lambda refusal: refusal.resemblance, default=None)
    if likeliest is None or likeliest.resemblance < Resemblance.STRONG:
        _require_square_table(grid, numeric_rows, width, is_format_given)
    raise likeliest or WrongFormatError("the rows of the matrix have different lengths")


def _require_square_table(
    grid: Grid, numeric_rows: list[Row], width: int, is_format_given: bool
) -> None:
    """Refuse a table of numbers by its shape, if that is why no layout fitted."""
    body = [row for row in numeric_rows if len(row.cells) > 1 and row.cells[0]]
    has_row_labels = not all(is_number(row.cells[0]) for row in body)
    is_meant_as_matrix = (
        (is_format_given or width > _MAX_EDGE_LIST_WIDTH)
        and 2 * len(numeric_rows) > len(grid.rows)
        and len({len(row.cells) for row in body}) == 1
    )
    shape = len(body), width - 1 if has_row_labels else width
    require_square(shape, _strong_or_none(is_meant_as_matrix))


def _strong_or_none(is_meant_as_matrix: bool) -> Resemblance:
    return Resemblance.STRONG if is_meant_as_matrix else Resemblance.NONE


def _read_layout(grid: Grid, layout: _Layout, is_format_given: bool) -> Reading:
    """Read the last rows of the table as a matrix in this layout, or raise ``WrongFormatError``."""
    above, rows = grid.rows[: -layout.height], grid.rows[-layout.height :]
    labels = _take_labels(rows, layout)
    _require_no_edge_header(above, labels, layout, is_format_given)
    has_two_sides = layout.has_column_labels and layout.has_row_labels
    if not labels.has_both_sides and (has_two_sides or labels.is_like_data):
        raise WrongFormatError("the matrix is not square")
    is_wide = layout.size > _MAX_EDGE_LIST_WIDTH
    if above and is_wide and grid.delimiter != " " and len(used_cells(above[-1])) >= layout.size:
        message = f"line {above[-1].line} is neither a row nor the labels of the matrix"
        raise WrongFormatError(message, Resemblance.WEAK)
    size_rows = _find_size_rows(above, layout.size)
    if not is_format_given and any(_is_like_edge(row, rows) for row in above):
        raise WrongFormatError("the matrix is not square")
    if not all([*labels.names, *labels.rows]) or any("\ufffd" in name for name in labels.names):
        message = "a label of the matrix is empty, or in a legacy encoding"
        raise WrongFormatError(message, Resemblance.WEAK)

    matrix = np.array([_parse_entries(row, layout, grid) for row in rows[-layout.size :]])
    # In a narrow table, a numbering on one side may as well be the start of edges.
    if labels.is_numbering and not (
        has_two_sides or is_format_given or is_wide or _is_symmetric_or_triangular(matrix)
    ):
        raise WrongFormatError("the matrix is not square")
    if has_two_sides:
        edges = edges_from_labelled_matrix(matrix, labels.rows, labels.columns)
    else:
        edges = edges_from_matrix(matrix, list(map(_parse_matrix_label, labels.names)) or None)

    is_surely_matrix = (
        is_format_given
        or layout.width > _MAX_EDGE_LIST_WIDTH
        or (has_two_sides and set(labels.rows) == set(labels.columns))
    )
    header_rows = [*size_rows, rows[0]] if layout.has_column_labels else size_rows
    return Reading(
        "matrix",
        "a matrix with labels" if labels.names else "a matrix",
        edges,
        title_lines=tuple(row.line for row in above if row not in size_rows),
        header_lines=tuple(row.line for row in header_rows),
        is_unlikely=not is_surely_matrix and _is_like_edge_list(rows, size_rows, matrix, layout),
    )


def _is_like_edge(title: Row, rows: list[Row]) -> bool:
    """Return whether a title is rather a weighted edge, with an end that a row below has too."""
    cells = used_cells(title)
    if not (
        len(cells) == len(used_cells(rows[-1])) == _MAX_EDGE_LIST_WIDTH and is_number(cells[-1])
    ):
        return False
    return any(cell in cells[:2] for row in rows for cell in row.cells[:2])


def _take_labels(rows: list[Row], layout: _Layout) -> _Labels:
    """Return the labels of a matrix in these rows, the first of which may be its header."""
    header = used_cells(rows[0]) if layout.has_column_labels else []
    if layout.has_column_labels and len(header) not in (layout.size, layout.width):
        raise WrongFormatError(f"line {rows[0].line} has not one label for each column")
    row_labels = [row.cells[0] for row in rows[-layout.size :]] if layout.has_row_labels else []
    return _Labels(header, columns=header[-layout.size :], rows=row_labels)


def _require_no_edge_header(
    above: list[Row], labels: _Labels, layout: _Layout, is_format_given: bool
) -> None:
    """Refuse a table whose titles, or whose doubtful labels, name the two ends of an edge."""
    headers = [used_cells(row) for row in above]
    may_be_edge_table = layout.has_row_labels or layout.size <= _MAX_EDGE_LIST_WIDTH
    if may_be_edge_table and not is_format_given and set(labels.rows) != set(labels.names):
        headers.append(labels.header)
    if any(map(find_variable_columns, headers)):
        raise WrongFormatError("this is an edge list with a header")


def _find_size_rows(above: list[Row], size: int) -> list[Row]:
    """Return the rows above a matrix that state its size. Other rows of numbers are refused."""
    size_rows = []
    for row in above:
        cells = used_cells(row)
        if not (_is_numeric(row) and is_number(cells[-1])):
            continue
        if set(cells) == {str(size)} and len(cells) <= 2:
            size_rows.append(row)
        elif is_number(cells[0]) or len(cells) >= size:
            raise WrongFormatError(
                f"line {row.line} is not the size of the matrix, {size}",
                _strong_or_none(size > _MAX_EDGE_LIST_WIDTH and len(cells) == 1),
            )
    return size_rows


def _parse_entries(row: Row, layout: _Layout, grid: Grid) -> FloatArray:
    """Return the numbers of one row of a matrix, without its label."""
    cells = row.cells[1 : layout.width] if layout.has_row_labels else row.cells[: layout.width]
    has_labels = layout.has_column_labels or layout.has_row_labels
    is_wide = layout.size > _MAX_EDGE_LIST_WIDTH
    # Without labels, a margin or an empty row could hide part of a triangle.
    may_be_empty = grid.delimiter != " " and (has_labels or not grid.had_margin)
    has_wrong_length = len(cells) < layout.size or len(used_cells(row)) > layout.width
    if has_wrong_length or not (may_be_empty or all(cells)):
        raise WrongFormatError(
            f"line {row.line} has not {layout.size} entries, as the rows of this matrix would",
            _strong_or_none(is_wide and not has_labels),
        )
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        cells = [_NUMBER_BY_WORD.get(cell.lower(), cell) for cell in cells]
    if not all(map(is_number, cells)):
        raise WrongFormatError(
            f"line {row.line}: expected a row of numbers, not {quote_row(row)}",
            _strong_or_none(is_wide and 2 * sum(map(is_number, cells)) > layout.size),
        )
    return np.array([cell.replace(",", ".") for cell in cells], dtype=float)


def _is_like_edge_list(
    rows: list[Row], size_rows: list[Row], matrix: FloatArray, layout: _Layout
) -> bool:
    """Return whether a narrow table has the signs of an edge list, and none of a matrix."""
    if size_rows:
        return any(len(used_cells(row)) == 2 for row in size_rows)  # "n m", as in Biq Mac
    if layout.has_column_labels and not is_number(rows[0].cells[-1]):
        if find_variable_columns(used_cells(rows[0])):
            return True
        rows = rows[1:]
    pairs = [row.cells[:2] for row in rows]
    ends = [cell for pair in pairs for cell in pair]
    if len(pairs[0]) < 2 or any(is_number(end) and not is_whole_number(end) for end in ends):
        return False
    distinct_edges = {frozenset(pair) for pair in pairs if len(set(pair)) == 2}
    if layout.size == 2 and len(distinct_edges) == len(pairs):
        return True
    indices = {int(end) for end in ends if is_whole_number(end)}
    is_contiguous = max(indices, default=0) <= len(indices)
    return is_contiguous and not _is_symmetric_or_triangular(matrix)


def _read_among_other_columns(grid: Grid) -> Reading | None:
    """Read a matrix with named labels in any column, beside columns such as remarks.

    Its header may be below titles, or be the last row. Without one, the result is None.
    """
    rows = grid.rows
    splits = [
        (rows[:n], rows[n], rows[n + 1 :]) for n in range(min(MAX_TITLE_LINES, len(rows) - 2))
    ]
    splits.append(([], rows[-1], rows[:-1]))
    for titles, header, body in splits:
        has_numbers_above = any(_is_numeric(title) and len(title.cells) > 1 for title in titles)
        if has_numbers_above or not 1 < len(body) <= len(header.cells):
            continue
        for label_column in range(min(len(row.cells) for row in body)):
            reading = _read_by_label_column(grid, header, body, label_column)
            if reading is not None:
                return reading._replace(title_lines=tuple(title.line for title in titles))
    return None


def _read_by_label_column(
    grid: Grid, header: Row, body: list[Row], label_column: int
) -> Reading | None:
    """Read the columns that the names in ``label_column`` head. Return None if any heads none."""
    labels = [row.cells[label_column] for row in body]
    headings = header.cells
    if label_column == 0 and headings[0] in labels:  # without a corner, it is one cell short
        headings = ["", *headings]
    if not all(labels) or any(map(is_number, labels)) or not set(labels) <= set(headings):
        return None
    columns = [column for column, heading in enumerate(headings) if heading in labels]
    other_columns = set(range(len(headings))) - {*columns, label_column}
    for column in other_columns:
        if all(column < len(row.cells) and is_number(row.cells[column]) for row in body):
            message = "the matrix is not square: a column of numbers has no row"
            raise WrongFormatError(message, Resemblance.STRONG)
    # Each row gets a last entry of zero, because no row may be empty throughout.
    layout = _Layout(len(columns) + 1, has_column_labels=True, has_row_labels=False)
    entries = []
    for row in body:
        padded = row.cells + [""] * len(header.cells)
        cells = [*(padded[column] for column in columns), "0"]
        entries.append(_parse_entries(Row(row.line, cells), layout, grid)[:-1])
    column_labels = [headings[column] for column in columns]
    edges = edges_from_labelled_matrix(np.array(entries), labels, column_labels)
    description = "a matrix with labels, and remarks" if other_columns else "a matrix with labels"
    return Reading("matrix", description, edges, header_lines=(header.line,))


def _require_no_words_in_last_column(rows: list[Row]) -> None:
    """Refuse a wide matrix with no header whose rows end in words, as labels or remarks."""
    width = len(used_cells(rows[0]))
    if width - 1 <= _MAX_EDGE_LIST_WIDTH or len(rows) not in (width - 1, width - 2):
        return
    if all(
        all(map(is_number, row.cells[1:-1])) and not is_number(used_cells(row)[-1]) for row in rows
    ):
        raise WrongFormatError(
            "the last column of the matrix holds words: put labels first, and drop remarks",
            Resemblance.CERTAIN,
        )


def _is_numeric(row: Row) -> bool:
    """Return whether the row starts with entries of a matrix, after what may be a label."""
    cells = row.cells[1 : 1 + _SAMPLE_CELLS] or row.cells
    return all(is_number(cell) or cell.lower() in _NUMBER_BY_WORD for cell in cells)


def _is_symmetric_or_triangular(matrix: FloatArray) -> bool:
    """Return whether the matrix has one of the forms that those of problems mostly have."""
    is_triangular = not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any())
    return is_triangular or np.array_equal(matrix, matrix.T)


def _parse_matrix_label(name: object) -> Hashable:
    """Return the label, with an index such as ``"3.0"`` as an integer."""
    if isinstance(name, str) and is_whole_number(name[:-2]):
        name = name.removesuffix(".0")
    return parse_label(name)
