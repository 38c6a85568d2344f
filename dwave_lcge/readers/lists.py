"""Lists of couplers or of qubits, as tables or as Python prints them."""

from __future__ import annotations

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from dwave_lcge.readers.tables import (
    DELIMITERS,
    NUMBER,
    ONE_OR_THOUSAND,
    Row,
    find_qubit_columns,
    read_qubit_columns,
)
from dwave_lcge.support.textfiles import NUMPY_SCALAR

_SPREADSHEET_ERROR = r"N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!"
_COMMENT = re.compile(rf"(#(?!{_SPREADSHEET_ERROR})|//|^[ \t]*%).*", re.MULTILINE)
_MISSING_VALUE = re.compile(
    rf"[+-]?(nan|inf|infinity|n/?a|null|none)|#({_SPREADSHEET_ERROR})", re.I
)
# Such as "1,500" in quotes, or 1,024, where the comma may only separate thousands.
_THOUSANDS = re.compile(r'"[1-9]\d{0,2},\d{3}"|(?<![\d,])[1-9]\d{0,2},0\d\d\b')
_EDGE_DATA = re.compile(r"\{\s*(?:['\"][^{}\n]*)?\}")  # as networkx writes it
# What may stand before the first bracket of a printed list, such as "edges = " or "array(".
_LIST_START = re.compile(
    r"^(?:[\w .]{1,80}[=:] *)?(?:\w{1,40}\()?(?=[ \t]*[\[({][\s\d\[(\]])", re.MULTILINE
)
_QUOTED = re.compile(r'"[^"]*"')
_BRACKET = re.compile(r"(?P<opening>[\[({])|[\])}]")

# Levels of brackets in a printed list. Deeper ones are refused.
_MAX_LIST_DEPTH = 4
# Characters in a line of couplers. Longer ones are refused, before memory is spent on their cells.
_MAX_COUPLER_LINE_LENGTH = 100_000
# The same for a line of qubits, which may hold the whole list.
_MAX_QUBIT_LINE_LENGTH = 10_000_000
# Characters in a line whose quotes are honoured. Longer ones are split at every delimiter.
_MAX_CSV_LINE_LENGTH = 10_000
# Characters in a qubit's index, which may be written as a float. Longer ones are refused.
_MAX_INDEX_LENGTH = 39


class _Header(NamedTuple):
    """The header of a table. It has no names if the table has no header."""

    names: list[str]
    qubit_columns: list[int]  # empty unless the names say plainly which they are
    has_index: bool  # whether each row starts with its own number

    def fits_row(self, row: Row) -> bool:
        """Return whether the header says which cells of this row are qubits."""
        return bool(self.qubit_columns) and len(row.cells) == len(self.names)

    def pick_cells(self, row: Row) -> list[str]:
        """Return the row's qubits if the header tells them, and else all but its index."""
        if self.fits_row(row):
            return [row.cells[column] for column in self.qubit_columns]
        return row.cells[1:] if self.has_index else row.cells


def read_couplers(text: str) -> tuple[list[tuple[int, int]], list[int]]:
    """Return the pairs of qubits in the text, and the line of each."""
    table = read_qubit_columns(unicodedata.normalize("NFKC", text), num_columns=2)
    rows = _read_rows(text, 2, _MAX_COUPLER_LINE_LENGTH) if table is None else table
    couplers, lines = [], []
    for line, cells in rows:
        if len(cells) not in (2, 3):
            raise ValueError(
                f"line {line}: expected two qubits and at most a weight, "
                f"not {' '.join(cells[:8])!r:.60}"
            )
        couplers.append((_parse_qubit(cells[0], line), _parse_qubit(cells[1], line)))
        lines.append(line)
    if not couplers:
        raise ValueError("no couplers found: expected lines of 'u v' or 'u,v', or a list of pairs")
    return couplers, lines


def read_qubits(text: str) -> tuple[list[int], list[int]]:
    """Return the qubits in the text, and the line of each."""
    if not text:
        raise ValueError("the file is empty: if no qubit is broken, write [] in it")
    table = read_qubit_columns(unicodedata.normalize("NFKC", text), num_columns=1)
    if table is not None:
        return [_parse_qubit(cells[0], line) for line, cells in table], [row.line for row in table]
    uncommented = _COMMENT.sub("", text)
    if number := _THOUSANDS.search(uncommented):
        line = uncommented.count("\n", 0, number.start()) + 1
        raise ValueError(f"line {line}: {number[0]} may be one qubit or two: write plain numbers")
    rows = list(_read_rows(text, 1, _MAX_QUBIT_LINE_LENGTH))
    qubits = [_parse_qubit(cell, line) for line, cells in rows for cell in cells]
    if not qubits and re.search(r"\d", uncommented):
        raise ValueError("no qubits found: expected numbers, with commas or on lines of their own")
    return qubits, [line for line, cells in rows for _ in cells]


def _read_rows(text: str, num_columns: int, max_line_length: int) -> Iterator[Row]:
    """Return the rows of data, from a printed list or a table with so many qubits in a row."""
    text = _strip_remarks(unicodedata.normalize("NFKC", text))
    list_start = _LIST_START.search(text)
    if list_start:
        rows_above = _split_lines(text[: list_start.start()], 1, max_line_length)
        if not any(map(_is_data, rows_above)):
            return _read_printed_rows(text, list_start.end(), max_line_length)
    return _read_table_rows(_split_lines(text, 1, max_line_length), num_columns)


def _strip_remarks(text: str) -> str:
    """Return the text without comments, networkx's edge data and NumPy's wrappers."""
    return _EDGE_DATA.sub("", NUMPY_SCALAR.sub(r"\1", _COMMENT.sub("", text)))


def _split_lines(text: str, first_line: int, max_line_length: int) -> Iterator[Row]:
    """Yield the words of each line that has any, split at its delimiter and at spaces.

    An empty cell before a first comma is kept, because in a header it marks a column of indices.
    """
    for line, content in enumerate(text.split("\n"), start=first_line):
        if len(content) > max_line_length:
            raise ValueError(f"line {line} is too long to be a row of a list")
        delimiter = _find_delimiter(_QUOTED.sub("", content).strip())
        words_by_cell = [_split_words(cell) for cell in _split_cells(content, delimiter)]
        words = [word for cell_words in words_by_cell for word in cell_words]
        if words:
            starts_empty = delimiter == "," and not words_by_cell[0]
            yield Row(line, ["", *words] if starts_empty else words)


def _find_delimiter(content: str) -> str | None:
    return next((delimiter for delimiter in DELIMITERS if delimiter in content), None)


def _split_cells(content: str, delimiter: str | None) -> list[str]:
    """Split a line at the delimiter, or at spaces for None. Quotes keep a cell together."""
    if '"' not in content or len(content) > _MAX_CSV_LINE_LENGTH:
        return content.split(delimiter)
    if delimiter is None and _QUOTED.fullmatch(content.strip()):  # a whole row in one cell
        return content.split(_find_delimiter(content))
    return next(csv.reader([content], delimiter=delimiter or " ", skipinitialspace=True))


def _split_words(cell: str) -> list[str]:
    return cell.strip().strip("\"'").split()


def _is_data(row: Row) -> bool:
    return all(NUMBER.fullmatch(cell) for cell in row.cells[:2])


def _is_like_damaged_data(row: Row, is_below_header: bool) -> bool:
    """Return whether a row with words may be data with a mistake in it, and so is no header."""
    words = [cell for cell in row.cells if not NUMBER.fullmatch(cell)]
    return bool(
        NUMBER.fullmatch(row.cells[0])
        or all(map(_MISSING_VALUE.fullmatch, words))
        or (is_below_header and len(words) == 1 and len(row.cells) > 1)
    )


def _strip_margin(row: Row) -> Row:
    """Return the row without an empty first cell."""
    return row if row.cells[0] else Row(row.line, row.cells[1:])


def _find_header(rows: Iterator[Row], num_columns: int) -> tuple[_Header, Row | None, Row | None]:
    """Consume the rows up to the first that is data.

    Returns:
        The header, a row below it that may be damaged data, and the first row of data.
    """
    header = _Header([], [], has_index=False)
    damaged_row = None  # if a header follows, it was only a title
    for whole_row in rows:
        starts_empty = not whole_row.cells[0]
        row = _strip_margin(whole_row)
        if starts_empty and not (header.names and _is_data(row)):
            # A column of indices has no heading.
            header = _Header(row.cells, [], has_index=True)
            damaged_row = None
        elif _is_data(row) or (
            header.fits_row(row) and NUMBER.fullmatch(header.pick_cells(row)[0])
        ):
            if starts_empty:  # the data starts empty too, so that column is only a margin
                header = header._replace(has_index=False)
            return header, damaged_row, row
        elif _is_like_damaged_data(row, is_below_header=bool(header.names)):
            damaged_row = row
        else:
            has_index = row.cells[0].lower() in ("index", "row") and len(row.cells) > 1
            header = _Header(row.cells, find_qubit_columns(row.cells, num_columns), has_index)
            damaged_row = None
    return header, damaged_row, None


def _read_table_rows(rows: Iterator[Row], num_columns: int) -> Iterator[Row]:
    """Yield the rows below any title and header."""
    header, damaged_row, first_row = _find_header(rows, num_columns)
    if damaged_row:
        yield damaged_row  # for the caller to refuse, so that no data is skipped in silence
    for row in map(_strip_margin, itertools.chain([first_row] if first_row else [], rows)):
        if row.cells != header.names or _is_data(row):  # files that were joined repeat their header
            yield Row(row.line, header.pick_cells(row))


def _read_printed_rows(text: str, offset: int, max_line_length: int) -> Iterator[Row]:
    """Yield what stands between each two brackets after ``offset``, with a row for each line."""
    line = text.count("\n", 0, offset) + 1
    depth = 0
    for bracket in _BRACKET.finditer(text, offset):
        between = text[offset : bracket.start()]
        rows = [
            Row(row.line, [cell for cell in row.cells if cell])
            for row in _split_lines(between, line, max_line_length)
        ]
        # Indented JSON puts each number of one coupler on a line of its own.
        if len(rows) in (2, 3) and all(len(row.cells) == 1 for row in rows):
            rows = [Row(rows[0].line, [row.cells[0] for row in rows])]
        yield from rows
        line += between.count("\n")
        offset = bracket.end()
        depth += 1 if bracket["opening"] else -1
        if depth > _MAX_LIST_DEPTH:
            raise ValueError(f"line {line}: the list is nested too deeply")
    if depth > 0:
        raise ValueError(f"line {line}: the list is not closed, so the file may be cut short")
    yield from _split_lines(text[offset:], line, max_line_length)


def _parse_qubit(cell: str, line: int) -> int:
    """Return the index in a cell, which may be written as a float."""
    is_number = len(cell) <= _MAX_INDEX_LENGTH and NUMBER.fullmatch(cell)
    if is_number and not ONE_OR_THOUSAND.fullmatch(cell):
        number = float(cell)
        if number.is_integer():
            return int(number)
    hint = "the list was shortened in print" if cell == "..." else "write a plain whole number"
    raise ValueError(f"line {line}: {cell!r:.40} is not a qubit's index: {hint}")
