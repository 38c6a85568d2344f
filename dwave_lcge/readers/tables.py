"""Tables with a header that names the columns of qubits or variables, read as real CSV."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
DELIMITERS = ";\t|,"  # where semicolons or tabs separate, a comma is part of a number
_HEADING = re.compile(
    r"[uv]|source|target|from|to"
    r"|(broken[ _]?)?(q|qubits?|node|vertex|var|variable)[ _]?(id|index|[012abijuv])?",
    re.I,
)
_LINES_ABOVE_HEADER = 20


class Row(NamedTuple):
    line: int
    fields: list[str]


def qubit_columns(header: list[str], columns: int) -> list[int]:
    """Where the header says the qubits are, if it says so plainly."""
    named = [index for index, name in enumerate(header) if _HEADING.fullmatch(name)]
    return named if len(named) == columns and "broken" not in map(str.lower, header) else []


def _csv_rows(lines: list[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything but a comment. A quoted cell may span lines."""
    uncommented = (
        "\n" if re.match(r"\s*(#(?![A-Z/0]+[!?A])|//|%)", x) else x + "\n" for x in lines
    )
    reader = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            if any(fields := [cell.strip() for cell in cells]):
                yield Row(line, fields)
            line = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line}: this is not valid CSV ({error})") from None


def named_columns(text: str, columns: int) -> list[Row] | None:
    """The cells below the headings of qubits, if the text has such a header."""
    top = text.split("\n", _LINES_ABOVE_HEADER)[:_LINES_ABOVE_HEADER]
    for (index, content), delimiter in itertools.product(enumerate(top), DELIMITERS):
        header = [name.strip().strip("\"'") for name in content.split(delimiter)]
        if NUMBER.fullmatch(header[0]):
            return None
        if len(header) > columns and (wanted := qubit_columns(header, columns)):
            rows = _csv_rows(text.split("\n")[index + 1 :], delimiter, index + 2)
            # Joined files repeat their header.
            return [_picked(row, header, wanted) for row in rows if row.fields != header]
    return None


def _picked(row: Row, header: list[str], wanted: list[int]) -> Row:
    cells = row.fields
    # A note with bare commas spills into further cells, and so does a number with one.
    spilt = any(cells[len(header) :])
    if spilt and (wanted[-1] >= len(wanted) or NUMBER.fullmatch(cells[len(wanted)])):
        raise ValueError(
            f"line {row.line} has {len(cells)} cells, and the header {len(header)}: "
            "put quotes around cells with commas"
        )
    cells = cells + [""] * (len(header) - len(cells))
    return Row(row.line, [cells[index].partition(" #")[0].strip("' ") for index in wanted])
