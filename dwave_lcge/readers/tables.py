"""Tables whose header names the columns of qubits, read as strict CSV."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A number such as 1.000 is one or a thousand, depending on the country.
ONE_OR_THOUSAND = re.compile(r"[1-9]\d*\.000")
# In order of preference: where semicolons or tabs separate, a comma is part of a number.
DELIMITERS = ";\t|,"
# A spreadsheet's error, such as #DIV/0! or #N/A, is no comment.
COMMENT_LINE = re.compile(r"\s*(#(?![A-Z/0]+[!?A])|//|%)")
_QUBIT_HEADING = re.compile(
    r"[uv]|source|target|from|to"
    r"|(broken[ _]?)?(q|qubits?|node|vertex|var|variable)[ _]?(id|index|[012abijuv])?",
    re.I,
)
# Lines at the top in which a header is sought. More allow longer titles.
_HEADER_SEARCH_LINES = 20


class Row(NamedTuple):
    """The cells of one row, and the number of its line in the file, counted from 1."""

    line: int
    cells: list[str]


def find_qubit_columns(header: list[str], num_columns: int) -> list[int]:
    """Return the columns that the header names as qubits, or none unless there are that many."""
    # A column "broken" says which of the listed qubits are, so the qubits alone would mislead.
    if "broken" in map(str.lower, header):
        return []
    columns = [column for column, name in enumerate(header) if _QUBIT_HEADING.fullmatch(name)]
    return columns if len(columns) == num_columns else []


def read_qubit_columns(text: str, num_columns: int) -> list[Row] | None:
    """Return the rows of a table that has further columns, cut down to those of its qubits.

    The result is None if the text has no header that names ``num_columns`` qubits among others.
    """
    top_lines = text.split("\n", _HEADER_SEARCH_LINES)[:_HEADER_SEARCH_LINES]
    for (line, content), delimiter in itertools.product(enumerate(top_lines, start=1), DELIMITERS):
        header = [name.strip().strip("\"'") for name in content.split(delimiter)]
        if NUMBER.fullmatch(header[0]):
            return None
        columns = find_qubit_columns(header, num_columns)
        if columns and len(header) > num_columns:
            rows = _parse_csv(text.split("\n")[line:], delimiter, first_line=line + 1)
            # Files that were joined repeat their header.
            return [_pick_cells(row, header, columns) for row in rows if row.cells != header]
    return None


def _parse_csv(lines: list[str], delimiter: str, first_line: int) -> Iterator[Row]:
    """Yield the rows that are neither empty nor a comment. A quoted cell may span lines."""
    uncommented = ("\n" if COMMENT_LINE.match(content) else content + "\n" for content in lines)
    reader = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for raw_cells in reader:
            cells = [cell.strip() for cell in raw_cells]
            if any(cells):
                yield Row(line, cells)
            line = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line}: this is not valid CSV ({error})") from None


def _pick_cells(row: Row, header: list[str], columns: list[int]) -> Row:
    """Return the row with only these columns, without quotes or a comment in them."""
    # A note with bare commas spills into further cells, and so does a number with one.
    # That is harmless only if the qubits come first, and words follow them.
    has_extra_cells = any(row.cells[len(header) :])
    qubits_come_first = columns[-1] < len(columns)
    if has_extra_cells and (not qubits_come_first or NUMBER.fullmatch(row.cells[len(columns)])):
        raise ValueError(
            f"line {row.line} has {len(row.cells)} cells, and the header {len(header)}: "
            "put quotes around cells with commas"
        )
    padded = row.cells + [""] * (len(header) - len(row.cells))
    return Row(row.line, [padded[column].partition(" #")[0].strip("' ") for column in columns])
