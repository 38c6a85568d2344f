"""The rows of an edge list as pairs of variables, if every one of them is an edge."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable

from dwave_lcge.readers.labels import parse_label
from dwave_lcge.readers.problem_files.grid import (
    Grid,
    is_number,
    is_whole_number,
    quote_row,
    used_cells,
)
from dwave_lcge.readers.problem_files.headings import find_variable_columns
from dwave_lcge.readers.problem_files.reading import (
    Pair,
    Resemblance,
    WrongFormatError,
    not_quadratic_error,
)
from dwave_lcge.readers.tables import NUMBER, ONE_OR_THOUSAND, Row

MISSING_VALUE = re.compile(r"[+-]?(nan|inf|infinity|n/?a|null|none)", re.I)
_BRACKETED = re.compile(r"[(\[](?P<inside>[^()\[\]]*)[)\]]:?")
# An ellipsis, dashes or question marks, a spreadsheet's error, or several numbers in one cell.
_NOT_A_NAME = re.compile(r"\.\.\.|[-\u2013\u2014?]+|#[A-Z/0]+[!?A]|[+-]?[\d.]+( [+-]?[\d.]+)+")

# Rows at the top from which a table's kind of content is judged. More are surer, but slower.
SAMPLE_ROWS = 999
# The share of rows that must have numbers as variables for a word such as "nan" to be a missing
# value. With more, such a word is taken for a name more often.
_NUMBERED_ROW_SHARE = 0.5
# From here on, a float no longer holds every integer.
_MAX_EXACT_FLOAT = 2**53


def variable_names(rows: list[Row]) -> set[str]:
    """Return the cells of the first two columns."""
    return {cell for row in rows for cell in row.cells[:2]}


def has_numbers(rows: list[Row], columns: list[int], share: float = 1) -> bool:
    """Return whether at least this share of the top rows has a number in each of the columns."""
    sample = rows[:SAMPLE_ROWS]
    num_numeric = sum(
        all(column < len(row.cells) and is_number(row.cells[column]) for column in columns)
        for row in sample
    )
    return num_numeric >= share * len(sample)


def unpack_printed_pairs(rows: list[Row]) -> list[Row]:
    """Turn printed pairs into plain rows, as ``(0, 1): 2.5`` or ``(0, 1), (1, 2), (2, 0)``.

    A row such as ``(0, 0) (0, 1)`` stays, because it is an edge between two tuples.
    """
    all_start_bracketed = all(row.cells[0].startswith(("(", "[")) for row in rows)
    unpacked = []
    for row in rows:
        cells = used_cells(row)
        bracketed = _BRACKETED.fullmatch(cells[0])
        if not bracketed:
            unpacked.append(row)
        elif all_start_bracketed and len(cells) == 2 and _is_bias_but_no_index(cells[1]):
            variables = _split_tuple(bracketed["inside"])
            if len(variables) > 2:
                raise not_quadratic_error(f"line {row.line}")
            unpacked.append(Row(row.line, [*_mark_if_empty(variables), cells[1]]))
        elif len(cells) != 2 and all(map(_BRACKETED.fullmatch, cells)):
            unpacked += [Row(row.line, _mark_if_empty(_split_tuple(cell[1:-1]))) for cell in cells]
        else:
            unpacked.append(row)
    return unpacked


def _is_bias_but_no_index(cell: str) -> bool:
    return is_number(cell) and not is_whole_number(cell)


def _split_tuple(inside: str) -> list[str]:
    return [item.strip(" '\"") for item in inside.split("," if "," in inside else None)]


def _mark_if_empty(cells: list[str]) -> list[str]:
    """Return the cells, or ``()`` in place of only empty ones, which no row may have."""
    return cells if any(cells) else ["()"]


def parse_pairs(
    rows: list[Row], grid: Grid, is_format_given: bool, resemblance: Resemblance
) -> list[Pair]:
    """Return the two variables of each row.

    Args:
        rows: The rows that must all be edges.
        grid: The table that they are from.
        is_format_given: Whether the user named the format, so that doubts are set aside.
        resemblance: That of a refusal. It is more than weak if a title or header was found.
    """
    if not rows:
        raise WrongFormatError("the problem has no variables", Resemblance.WEAK)
    _require_edge_shapes(rows, grid, resemblance)
    if not is_format_given:
        _require_unambiguous_widths(rows, grid, resemblance)
    labels = _parse_labels(rows, resemblance)
    if not is_format_given and not all(isinstance(label, int) for label in labels.values()):
        require_unambiguous_comments(grid, len(used_cells(rows[0])), set(labels))
        _require_no_stray_word(rows, grid, resemblance)
    return [(labels[row.cells[0]], labels[row.cells[1]]) for row in rows]


def _require_edge_shapes(rows: list[Row], grid: Grid, resemblance: Resemblance) -> None:
    """Refuse a row that is not two variables and at most a weight."""
    for index, row in enumerate(rows):
        cells = used_cells(row)
        has_weight = len(cells) == 3 and is_number(cells[2]) and not grid.has_edge_data
        if (has_weight or len(cells) == 2) and all(map(str.strip, cells[:2])):
            continue
        is_cubic = len(cells) == 4 and all(map(is_whole_number, cells[:3])) and is_number(cells[3])
        if is_cubic and index > 0:  # as the first row, it may be that of a matrix
            message = str(not_quadratic_error(f"line {row.line}"))
            raise WrongFormatError(message, Resemblance.CERTAIN)
        raise WrongFormatError(
            f"line {row.line}: expected two variables and at most a weight, not {quote_row(row)}",
            resemblance,
        )


def _require_unambiguous_widths(rows: list[Row], grid: Grid, resemblance: Resemblance) -> None:
    """Refuse a mix of rows with two and three cells, if some of them may be no edges.

    A short row may be a variable and its field, and a long one may have a space in a name.
    """
    short_rows = [row for row in rows if len(row.cells) == 2]
    long_rows = [row for row in rows if len(row.cells) > 2]
    if not short_rows or not long_rows:
        return
    names = variable_names(rows)
    may_be_fields = all(is_number(row.cells[1]) for row in short_rows)
    may_have_spaces = grid.delimiter == " " and all(
        is_whole_number(row.cells[2]) or row.cells[2] in names for row in long_rows
    )
    if may_be_fields or may_have_spaces:
        raise WrongFormatError(
            f"the rows have mixed widths: line {long_rows[0].line} has 3 cells, and line "
            f"{short_rows[0].line} has 2, so it is ambiguous which are edges. Write a field as "
            "'u u bias', or choose --format edges if every row is an edge",
            resemblance,
        )


def _require_no_stray_word(rows: list[Row], grid: Grid, resemblance: Resemblance) -> None:
    """Refuse one word among numbers, which is likelier a mistake than a variable."""
    if len(rows) <= 2 or grid.has_edge_data:
        return
    words = [(row, cell) for row in rows for cell in row.cells[:2] if not is_number(cell)]
    is_stray_header = len(words) == 2 and find_variable_columns([word for _, word in words])
    if len(words) == 1 or is_stray_header:
        row, word = words[0]
        may_be_title = row is rows[0] and resemblance <= Resemblance.WEAK
        if not may_be_title:
            raise WrongFormatError(
                f"line {row.line}: {word!r:.40} is the only variable that is no number: "
                "correct it, or give --format",
                resemblance,
            )


def require_unambiguous_comments(grid: Grid, width: int, names: set[str]) -> None:
    """Refuse a comment that may be an edge whose first name starts with the comment's mark.

    ``width`` is the number of cells in the table's rows, and ``names`` are its variables.
    """
    for row in grid.comments:
        if _is_comment_like_edge(row, grid, width, names):
            raise ValueError(
                f"line {row.line} is ambiguous: it may be a comment or an edge. For a comment, put "
                "a space and a word after its mark. For an edge, put the name in quotes"
            )


def _is_comment_like_edge(row: Row, grid: Grid, width: int, names: set[str]) -> bool:
    """Return whether a comment has the shape of the table's edges, and a further sign of one."""
    first, *others = row.cells
    if grid.has_edge_data and others:
        return others[-1].endswith("}")
    if len(row.cells) != width or not all(map(is_number, others[1:])):
        return False
    if grid.has_edge_data or names.intersection(row.cells[:2]):
        return True
    after_mark = first.lstrip("#%/")
    if after_mark:
        is_mark_in_name = not after_mark[0].isspace()
    else:  # the mark alone may be a name, if a delimiter other than a space follows it
        is_mark_in_name = grid.delimiter != " " and bool("".join(others).strip())
    return is_mark_in_name and not find_variable_columns([after_mark, *others])


def _parse_labels(rows: list[Row], resemblance: Resemblance) -> dict[str, Hashable]:
    """Return the variable that each cell of the first two columns stands for."""
    first_lines = {cell: row.line for row in reversed(rows) for cell in row.cells[:2]}
    has_numeric_column = any(all(is_number(row.cells[column]) for row in rows) for column in (0, 1))
    is_mostly_numbers = len(rows) > 2 and has_numbers(rows, [0, 1], _NUMBERED_ROW_SHARE)
    has_quoted_names = all(re.fullmatch(r"'[^']+'", name) for name in rows[0].cells[:2])
    labels: dict[str, Hashable] = {}
    spellings: dict[str, str] = {}
    for cell, line in first_lines.items():
        if "\ufffd" in cell:  # two names that lost their letters could become one
            raise ValueError(f"line {line}: a name is in a legacy encoding: save the file as UTF-8")
        if _NOT_A_NAME.fullmatch(cell) or (is_mostly_numbers and MISSING_VALUE.fullmatch(cell)):
            raise WrongFormatError(f"line {line}: {cell!r:.40} is not a variable", resemblance)
        # The same text in another Unicode form is the same name.
        spelling = spellings.setdefault(unicodedata.normalize("NFC", cell), cell)
        if has_numeric_column and is_number(cell) and not re.fullmatch(r"-?\d+", cell):
            labels[cell] = _parse_float_index(cell, line, resemblance)
        elif has_quoted_names:
            labels[cell] = parse_label(cell.strip("'"))
        else:
            labels[cell] = parse_label(spelling)
    return labels


def _parse_float_index(cell: str, line: int, resemblance: Resemblance) -> int:
    """Return an index that is written as a float, as NumPy and pandas save them."""
    if NUMBER.fullmatch(cell) and not ONE_OR_THOUSAND.fullmatch(cell):
        number = float(cell)
        if number.is_integer() and abs(number) < _MAX_EXACT_FLOAT:
            return int(number)
    message = f"line {line}: {cell!r:.40} is not a variable: write a name or a plain whole number"
    raise WrongFormatError(message, resemblance)
