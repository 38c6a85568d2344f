"""Edge lists, and which of their first rows are titles or a header."""

from __future__ import annotations

import collections
import enum
import operator
import re

from dwave_lcge.readers.limits import (
    is_worth_counting,
    require_pairs_within_limits,
    require_within_limits,
)
from dwave_lcge.readers.problem_files.edge_rows import (
    MISSING_VALUE,
    SAMPLE_ROWS,
    has_numbers,
    parse_pairs,
    require_unambiguous_comments,
    unpack_printed_pairs,
    variable_names,
)
from dwave_lcge.readers.problem_files.grid import (
    Grid,
    is_number,
    is_whole_number,
    split_into_grids,
    split_roughly,
    used_cells,
)
from dwave_lcge.readers.problem_files.headings import (
    find_variable_columns,
    find_weight_column,
    is_variable_and_weight,
)
from dwave_lcge.readers.problem_files.reading import (
    MAX_TITLE_LINES,
    Edge,
    Pair,
    Reading,
    Resemblance,
    WrongFormatError,
    not_quadratic_error,
    parse_bias,
)
from dwave_lcge.readers.tables import Row
from dwave_lcge.support.textfiles import iter_lines

_NONZERO = re.compile(r"\s*[-+]?[0.,]*[1-9]")
_CUBIC_HEADER = re.compile(r"\b(i|u|var_?1)\W(j|v|var_?2)\W(k|var_?3)\W\w")

# Characters from which a table is counted before it is split into cells. More spare longer tables
# that pass, but let them take more memory before a limit refuses them.
_MIN_COUNTED_LENGTH = 500_000
# Cells in a row of edges. A wider table may be a matrix, so all of its cells are counted.
_MAX_EDGE_TABLE_WIDTH = 8
# The share of rows that must have a number in a column for a word above it to be a heading.
# With less, a header is still recognised above more damaged rows.
_NUMERIC_COLUMN_SHARE = 0.8


class _RowKind(enum.Enum):
    """What the first row of a list is, judged by the rows below it."""

    EDGE = enum.auto()
    EDGE_OR_HEADER = enum.auto()
    HEADER = enum.auto()


def read_edge_list(grid: Grid, is_format_given: bool = False) -> Reading:
    """Read a table in which every row is an edge."""
    rows = unpack_printed_pairs(grid.rows)
    pairs = parse_pairs(rows, grid, is_format_given, Resemblance.WEAK)
    first_row, *below = rows
    first_cells = used_cells(first_row)
    first_kind = _classify_row(first_cells, below, grid)
    if below and not (is_format_given or grid.has_edge_data):
        if (
            len(first_cells) == 2
            and is_variable_and_weight(first_cells)
            and has_numbers(below, [1])
        ):
            message = f"line {first_row.line}: the header has only one column of variables"
            raise WrongFormatError(message, Resemblance.CERTAIN)
        if first_kind is _RowKind.HEADER:
            raise WrongFormatError(f"line {first_row.line} is a header")
    # Negative variables and repeated edges suggest the rows of a narrow matrix.
    has_negative = any(
        isinstance(u, int) and isinstance(v, int) and min(u, v) < 0 for u, v in pairs
    )
    is_unlikely = (has_negative or len(set(pairs)) < len(pairs)) and first_kind is _RowKind.EDGE
    return Reading("edges", "an edge list", _add_biases(pairs, rows), is_unlikely=is_unlikely)


def read_edge_table(grid: Grid, is_format_given: bool = False) -> Reading:
    """Read edges below titles, a header, or both."""
    rows = unpack_printed_pairs(grid.rows)
    if len(rows) < 2 or (grid.has_edge_data and not is_format_given):
        raise WrongFormatError("there is no header with edges below it")
    for header_index in range(min(MAX_TITLE_LINES, len(rows) - 1)):
        reading = _read_named_columns(rows, header_index, grid, is_format_given)
        if reading is not None:
            return reading
    start = _find_first_edge(rows, grid, is_format_given)
    body = rows[start:]
    edges = _add_biases(parse_pairs(body, grid, is_format_given, Resemblance.STRONG), body)
    lines_above = tuple(row.line for row in rows[:start])
    if len(used_cells(rows[start - 1])) != len(used_cells(rows[start])):
        return Reading("table", "an edge list below a title", edges, title_lines=lines_above)
    return Reading(
        "table",
        "an edge list with a header",
        edges,
        title_lines=lines_above[:-1],
        header_lines=lines_above[-1:],
    )


def require_table_within_limits(text: str) -> None:
    """Check the limits on a long table before it is split into cells. Its top gives its shape."""
    if len(text) < _MIN_COUNTED_LENGTH:
        return
    num_lines = text.count("\n")
    sample_end = text.find("\n", _MIN_COUNTED_LENGTH // 10) + 1 or _MIN_COUNTED_LENGTH
    sample = split_into_grids(text[:sample_end])[-1]
    rows = sample.rows[: 2 * MAX_TITLE_LINES]
    width = len(used_cells(rows[-1])) if rows else 0
    if width > _MAX_EDGE_TABLE_WIDTH:
        require_within_limits(items=width * sum(1 for line in iter_lines(text) if line.strip()))
        if num_lines <= width + MAX_TITLE_LINES:
            _require_matrix_within_limits(text, sample.delimiter, width)
    if is_worth_counting(num_lines) and width > 1:
        columns_by_header = (
            _find_edge_columns(used_cells(row), rows[index + 1 :])
            for index, row in enumerate(rows[:-1])
        )
        columns = next(filter(None, columns_by_header), [0, 1])
        pick_pair = operator.itemgetter(*columns)
        last_column = max(columns)
        all_rows = split_roughly(text, sample.delimiter)
        require_pairs_within_limits(pick_pair(row) for row in all_rows if len(row) > last_column)


def _require_matrix_within_limits(text: str, delimiter: str, width: int) -> None:
    """Check the limit on edges by a count of the entries that are not zero."""
    num_nonzero = sum(
        count
        for cells in split_roughly(text, delimiter)
        for cell, count in collections.Counter(cells).items()  # so that a cell is matched once
        if _NONZERO.match(cell)
    )
    # The diagonal and any numbers that are labels are no edges, and an edge may stand twice.
    require_within_limits(edges=(num_nonzero - 4 * width) // 2)


def _add_biases(pairs: list[Pair], rows: list[Row], column: int = 2) -> list[Edge]:
    """Return each pair with the bias in this column of its row, if there is one."""
    return [
        (u, v, parse_bias(row.cells[column]) if column < len(row.cells) else None)
        for (u, v), row in zip(pairs, rows, strict=True)
    ]


def _read_named_columns(
    rows: list[Row], header_index: int, grid: Grid, is_format_given: bool
) -> Reading | None:
    """Read the edges below this row if it is a header that names their columns, or return None."""
    titles, header_row = rows[:header_index], rows[header_index]
    header = used_cells(header_row)
    below = rows[header_index + 1 :]
    columns = _find_edge_columns(header, below)
    if not columns:
        return None
    body = [row for row in below if used_cells(row) != header]  # joined files repeat their header
    if not body:
        return None
    pair_rows = [_pick_cells(row, columns, len(header)) for row in body]
    headings = [header[column] for column in columns]
    if not (is_format_given or len(header) > 2 or _is_like_header(headings, pair_rows, grid)):
        return None
    names = variable_names(pair_rows)
    _require_no_edge_in_titles(titles, names)
    has_index_column = not header[0]
    if not is_format_given and (has_index_column or not all(map(is_whole_number, names))):
        require_unambiguous_comments(grid, len(header), {*header, *names})
    pairs = parse_pairs(pair_rows, grid, is_format_given, Resemblance.CERTAIN)
    num_headings = len(header) - 1 if has_index_column else len(header)
    return Reading(
        "table",
        "an edge list with a header",
        _add_biases(pairs, body, find_weight_column(header, columns)),
        title_lines=tuple(row.line for row in titles),
        header_lines=(header_row.line,),
        is_unlikely=len(header) > 3 and len(body) == num_headings,  # square, like a matrix
    )


def _find_edge_columns(header: list[str], below: list[Row]) -> list[int]:
    """Return the columns of the two variables, or none if this row doesn't tell them."""
    if _CUBIC_HEADER.search(" ".join(header).lower()):
        raise not_quadratic_error(f"a row of {', '.join(header)}")
    if columns := find_variable_columns(header):
        return [] if any(map(is_number, header)) else columns
    # pandas leaves its index without a name. The variables then follow it, whatever their names.
    has_index = (
        header[0].lower() in ("", "index")
        and len(header) in (3, 4)
        and all(row.cells[0] == str(index) for index, row in enumerate(below))
    )
    return [1, 2] if has_index else []


def _pick_cells(row: Row, columns: list[int], header_width: int) -> Row:
    """Return the row with only these columns. Refuse it if its cells may have shifted."""
    cells = used_cells(row)
    if len(cells) > header_width:
        message = f"line {row.line} has {len(cells)} cells, and the header {header_width}"
        # The row may start with an index for which the header has no cell.
        if (
            len(cells) == header_width + 1
            and is_whole_number(cells[0])
            and not is_number(cells[-1])
        ):
            raise WrongFormatError(message, Resemblance.CERTAIN)
        # A note with bare commas spills into further cells, and so does a name or a number with
        # one. That is harmless only if the variables come first, and a column of words follows.
        if max(columns) > 1 or header_width == 2 or is_number(cells[2]):
            message += ": put quotes around cells with commas or spaces"
            raise WrongFormatError(message, Resemblance.CERTAIN)
    padded = cells + [""] * header_width
    # A space keeps the row from being empty, and is refused as a variable later.
    return Row(row.line, [padded[column] or " " for column in columns])


def _require_no_edge_in_titles(titles: list[Row], names: set[str]) -> None:
    """Refuse a row above the header that starts with two indices, or has one of these variables."""
    for row in titles:
        cells = used_cells(row)
        if len(cells) > 1 and (all(map(is_whole_number, cells[:2])) or names.intersection(cells)):
            message = f"line {row.line} looks like an edge above the header"
            raise WrongFormatError(message, Resemblance.WEAK)


def _find_first_edge(rows: list[Row], grid: Grid, is_format_given: bool) -> int:
    """Return the index of the row below any titles, and below a header of unknown words."""
    for start in range(1, min(MAX_TITLE_LINES, len(rows) - 1) + 1):
        if _is_no_title(rows, start - 1, grid, is_format_given):
            break
        if _starts_with_numbers(used_cells(rows[start])) and has_numbers(
            rows[start:], [0, 1], _NUMERIC_COLUMN_SHARE
        ):
            if _is_start_of_numbered_edges(rows, start, grid, is_format_given):
                return start
            break
        if _is_start_of_named_edges(rows, start, grid, is_format_given):
            return start
    if is_format_given:
        return 1
    raise WrongFormatError("there is no title or header")


def _starts_with_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_number, cells[:2]))


def _is_no_title(rows: list[Row], index: int, grid: Grid, is_format_given: bool) -> bool:
    """Return whether this row can be neither a title nor a header, so that the search may end."""
    cells = used_cells(rows[index])
    if _starts_with_numbers(cells) and not _is_pandas_header(cells, rows[index + 1 :], grid):
        return True
    if not is_format_given and len(cells) == 2 and variable_names(rows[:index]).intersection(cells):
        return True  # titles don't share names, and edges do
    return not cells[0] or (len(cells) == 1 and is_number(cells[0]))


def _is_start_of_numbered_edges(
    rows: list[Row], start: int, grid: Grid, is_format_given: bool
) -> bool:
    """Return whether the row above ``start``, where the numbers begin, is a title or a header."""
    above = used_cells(rows[start - 1])
    body = rows[start:]
    has_same_width = len(above) == len(used_cells(body[0]))
    if MISSING_VALUE.fullmatch(above[0]) or (is_number(above[0]) and not has_same_width):
        return False
    if is_format_given:
        return True
    if has_same_width and not _is_like_header(above, body, grid):
        return False
    if _is_like_edge_with_space(above, body, grid):
        raise WrongFormatError(
            f"line {rows[start - 1].line} is ambiguous: it may be a title, or an edge "
            "with a space in a name. Put # before it, or choose with --format table",
            Resemblance.CERTAIN,
        )
    return True


def _is_start_of_named_edges(
    rows: list[Row], start: int, grid: Grid, is_format_given: bool
) -> bool:
    """Return whether edges between names begin at ``start``, below a header or below titles."""
    above = used_cells(rows[start - 1])
    body = rows[start:]
    first = used_cells(body[0])
    if len(first) < 2:
        return False
    if len(above) == len(first):
        return is_format_given or (
            _is_like_header(above, body, grid) and _has_only_titles(rows[: start - 1], body)
        )
    return (
        len(above) == 1
        and grid.delimiter != " "
        and not _is_like_header(first, body[1:], grid)
        and _has_only_titles(rows[:start], body)
    )


def _has_only_titles(rows: list[Row], body: list[Row]) -> bool:
    """Return whether each row is a single cell, and is no edge with another delimiter either."""
    words = {word for cell in variable_names(body[:SAMPLE_ROWS]) for word in cell.split()}
    return all(
        len(used_cells(row)) == 1 and words.isdisjoint(row.cells[0].split()[:2]) for row in rows
    )


def _is_like_edge_with_space(title: list[str], body: list[Row], grid: Grid) -> bool:
    """Return whether a title of three words may be an edge, such as ``New York 7``."""
    if grid.delimiter != " " or len(title) != 3 or re.search("[:=]", "".join(title)):
        return False
    return title[-1] in variable_names(body) and len(used_cells(body[0])) == 2


def _is_like_header(cells: list[str], below: list[Row], grid: Grid) -> bool:
    return _classify_row(cells, below, grid) is not _RowKind.EDGE


def _classify_row(cells: list[str], below: list[Row], grid: Grid) -> _RowKind:
    """Judge whether a row is a header or an edge, by how much it differs from those below it."""
    if len(cells) < 2 or not below:
        return _RowKind.EDGE
    if len(cells) == 3 and not is_number(cells[2]):
        is_above_weights = has_numbers(below, [2], _NUMERIC_COLUMN_SHARE)
        return _RowKind.HEADER if is_above_weights else _RowKind.EDGE
    if _is_pandas_header(cells, below, grid):
        return _RowKind.EDGE_OR_HEADER
    words = [cell for cell in cells[:2] if not is_number(cell)]
    if not words or len(cells) > 2:
        return _RowKind.EDGE
    names = variable_names(below)
    if names.intersection(words):
        return _RowKind.EDGE
    if all(map(is_number, names)):
        return _RowKind.HEADER if len(words) == 2 else _RowKind.EDGE_OR_HEADER
    # A word such as q7 is a variable if others differ from it only in their numbers.
    name_patterns = {re.sub(r"\d+", "0", name) for name in names}
    if len(words) < 2 or any(re.sub(r"\d+", "0", word) in name_patterns for word in words):
        return _RowKind.EDGE
    if find_variable_columns(cells):
        # Among single letters, u and v may be variables too.
        are_letters = all(len(name) == 1 for name in [*names, *words])
        return _RowKind.EDGE_OR_HEADER if are_letters else _RowKind.HEADER
    styles = set(map(_spelling_style, names))
    stands_out = (
        len(below) > 1 and len(styles) < 3 and styles.isdisjoint(map(_spelling_style, words))
    )
    return _RowKind.EDGE_OR_HEADER if stands_out else _RowKind.EDGE


def _is_pandas_header(cells: list[str], below: list[Row], grid: Grid) -> bool:
    """Return whether this may be the header 0, 1, 2 that pandas gives to columns without names."""
    if cells not in (["0", "1"], ["0", "1", "2"]) or grid.delimiter == " ":
        return False
    is_above_names = not any(is_whole_number(cell) for row in below for cell in row.cells[:2])
    return is_above_names or (len(cells) == 3 and all("." in used_cells(row)[-1] for row in below))


def _spelling_style(name: str) -> str:
    """Return the name's runs of capitals, small letters and digits: ``Aa_0`` for ``Bonn_12``."""
    return re.sub(r"(.)\1+", r"\1", "".join(map(_character_class, name)))


def _character_class(character: str) -> str:
    if character.isupper():
        return "A"
    if character.isalpha():
        return "a"
    return "0" if character.isdigit() else character
