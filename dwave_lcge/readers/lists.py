"""Lists of couplers or of qubits, as tables or as Python prints them."""

from __future__ import annotations

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from dwave_lcge.readers.tables import DELIMITERS, NUMBER, Row, named_columns, qubit_columns
from dwave_lcge.support.textfiles import NUMPY_SCALAR

_SPREADSHEET_ERROR = r"N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!"
_COMMENT = re.compile(rf"(#(?!{_SPREADSHEET_ERROR})|//|^[ \t]*%).*", re.MULTILINE)
_NO_VALUE = re.compile(rf"[+-]?(nan|inf|infinity|n/?a|null|none)|#({_SPREADSHEET_ERROR})", re.I)
_THOUSANDS = re.compile(r'"[1-9]\d{0,2},\d{3}"|(?<![\d,])[1-9]\d{0,2},0\d\d\b')
_EDGE_DATA = re.compile(r"\{\s*(?:['\"][^{}\n]*)?\}")  # as networkx writes it
_LIST_START = re.compile(
    r"^(?:[\w .]{1,80}[=:] *)?(?:\w{1,40}\()?(?=[ \t]*[\[({][\s\d\[(\]])", re.MULTILINE
)
_QUOTED = re.compile(r'"[^"]*"')
_BRACKET = re.compile(r"([\[({])|([\])}])")
_DEEPEST = 4
_LONGEST_ROW = 10_000


class Header(NamedTuple):
    names: list[str]
    qubit_columns: list[int]  # empty unless the names say so plainly
    indexed: bool  # whether each row starts with its number

    def fits(self, row: Row) -> bool:
        return bool(self.qubit_columns) and len(row.fields) == len(self.names)

    def values(self, row: Row) -> list[str]:
        if self.fits(row):
            return [row.fields[index] for index in self.qubit_columns]
        return row.fields[self.indexed :]


def read_couplers(text: str) -> tuple[list[tuple[int, int]], list[int]]:
    """The pairs of qubits, and the line of each."""
    table = named_columns(unicodedata.normalize("NFKC", text), columns=2)
    rows = _rows(text, columns=2, widest=_LONGEST_ROW) if table is None else table
    couplers, lines = [], []
    for line, fields in rows:
        if not 2 <= len(fields) <= 3:
            raise ValueError(
                f"line {line}: expected two qubits and at most a weight, "
                f"not {' '.join(fields[:8])!r:.60}"
            )
        couplers.append((_qubit(fields[0], line), _qubit(fields[1], line)))
        lines.append(line)
    if not couplers:
        raise ValueError("no couplers found: expected lines of 'u v' or 'u,v', or a list of pairs")
    return couplers, lines


def read_qubits(text: str) -> tuple[list[int], list[int]]:
    """The qubits, and the line of each."""
    if not text:
        raise ValueError("the file is empty: if no qubit is broken, write [] in it")
    if (table := named_columns(unicodedata.normalize("NFKC", text), columns=1)) is not None:
        return [_qubit(fields[0], line) for line, fields in table], [row.line for row in table]
    if found := _THOUSANDS.search(_COMMENT.sub("", text)):
        line = found.string.count("\n", 0, found.start()) + 1
        raise ValueError(f"line {line}: {found[0]} may be one qubit or two: write plain numbers")
    rows = list(_rows(text, columns=1, widest=1_000_000))
    qubits = [_qubit(field, line) for line, fields in rows for field in fields]
    if not qubits and re.search(r"\d", _COMMENT.sub("", text)):
        raise ValueError("no qubits found: expected numbers, with commas or on lines of their own")
    return qubits, [line for line, fields in rows for _ in fields]


def _without_remarks(text: str) -> str:
    """The text without comments, networkx's edge data and NumPy's wrappers."""
    return _EDGE_DATA.sub("", NUMPY_SCALAR.sub(r"\1", _COMMENT.sub("", text)))


def _rows(text: str, columns: int, widest: int) -> Iterator[Row]:
    text = unicodedata.normalize("NFKC", text)
    text = _without_remarks(text)
    start = _LIST_START.search(text)
    if start and not any(_is_data(row) for row in _lines(text[: start.start()], 1, widest)):
        return _printed_rows(text, start.end(), widest)
    return _table_rows(_lines(text, 1, widest), columns)


def _lines(text: str, first_line: int, widest: int) -> Iterator[Row]:
    """The lines that hold anything. A leading empty field is kept: it marks an index column."""
    for line, content in enumerate(text.split("\n"), start=first_line):
        if len(content) > 10 * widest:
            raise ValueError(f"line {line} is too long to be a row of a list")
        mark = next((mark for mark in DELIMITERS if mark in _QUOTED.sub("", content).strip()), None)
        cells = [_words(cell) for cell in _cells(content, mark)]
        fields = [field for cell in cells for field in cell]
        if fields:
            yield Row(line, [""] * (mark == "," and not cells[0] and len(cells) > 1) + fields)


def _cells(content: str, mark: str | None) -> list[str]:
    if '"' not in content or len(content) > _LONGEST_ROW:
        return content.split(mark)
    if mark is None and _QUOTED.fullmatch(content.strip()):  # a whole row in one cell
        return content.split(next((mark for mark in DELIMITERS if mark in content), None))
    return next(csv.reader([content], delimiter=mark or " ", skipinitialspace=True))


def _words(cell: str) -> list[str]:
    return cell.strip().strip("\"'").split()


def _is_data(row: Row) -> bool:
    return all(NUMBER.fullmatch(field) for field in row.fields[:2])


def _may_be_spoilt_data(row: Row, below_heading: bool) -> bool:
    words = [field for field in row.fields if not NUMBER.fullmatch(field)]
    return bool(
        NUMBER.fullmatch(row.fields[0])
        or all(map(_NO_VALUE.fullmatch, words))
        or (below_heading and len(words) == 1 < len(row.fields))
    )


def _without_margin(row: Row) -> Row:
    return row if row.fields[0] else Row(row.line, row.fields[1:])


def _find_header(rows: Iterator[Row], columns: int) -> tuple[Header, Row | None, Row | None]:
    """The header, a doubtful row just below it, and the first row of data."""
    header = Header([], [], indexed=False)
    doubtful = None  # a title if a header follows, and else a slip
    for whole_row in rows:
        row, starts_empty = _without_margin(whole_row), not whole_row.fields[0]
        if starts_empty and not (header.names and _is_data(row)):
            # A row number's column has no heading. If the data starts empty too, it is a margin.
            header, doubtful = Header(row.fields, [], indexed=True), None
        elif _is_data(row) or (header.fits(row) and NUMBER.fullmatch(header.values(row)[0])):
            return header._replace(indexed=header.indexed and not starts_empty), doubtful, row
        elif _may_be_spoilt_data(row, bool(header.names)):
            doubtful = row
        else:
            indexed = row.fields[0].lower() in ("index", "row") and len(row.fields) > 1
            header = Header(row.fields, qubit_columns(row.fields, columns), indexed)
            doubtful = None
    return header, doubtful, None


def _table_rows(rows: Iterator[Row], columns: int) -> Iterator[Row]:
    """The rows below any title and header."""
    header, doubtful, first = _find_header(rows, columns)
    if doubtful:
        yield doubtful
    for row in map(_without_margin, itertools.chain([first] if first else [], rows)):
        if row.fields != header.names or _is_data(row):  # joined files repeat their header
            yield Row(row.line, header.values(row))


def _printed_rows(text: str, offset: int, widest: int) -> Iterator[Row]:
    """What stands between any two brackets, as one row, or as one for each line if it is long."""
    line, depth = text.count("\n", 0, offset) + 1, 0
    for bracket in _BRACKET.finditer(text, offset):
        inside = text[offset : bracket.start()]
        rows = [
            Row(row.line, [field for field in row.fields if field])
            for row in _lines(inside, line, widest)
        ]
        if 1 < len(rows) <= 3 and all(len(row.fields) == 1 for row in rows):  # indented JSON
            rows = [Row(rows[0].line, [row.fields[0] for row in rows])]
        yield from rows
        line, offset = line + inside.count("\n"), bracket.end()
        depth += 1 if bracket[1] else -1
        if depth > _DEEPEST:
            raise ValueError(f"line {line}: the list is nested too deeply")
    if depth > 0:
        raise ValueError(f"line {line}: the list is not closed, so the file may be cut short")
    yield from _lines(text[offset:], line, widest)


def _qubit(field: str, line: int) -> int:
    # 1.000 is one or a thousand, depending on the country.
    if len(field) < 40 and NUMBER.fullmatch(field) and not re.fullmatch(r"[1-9]\d*\.000", field):
        number = float(field)
        if number.is_integer():
            return int(number)
    hint = "the list was shortened in print" if field == "..." else "write a plain whole number"
    raise ValueError(f"line {line}: {field!r:.40} is not a qubit's index: {hint}")
