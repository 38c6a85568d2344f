"""Unconstrained binary problems in the format of QPLIB (Furini and others, 2019)."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.grid import is_number, is_whole_number
from dwave_lcge.readers.problem_files.reading import (
    Edge,
    Reading,
    has_constraints_error,
    not_binary_error,
)
from dwave_lcge.readers.tables import Row

_REMARKS = r"(?:[ \t]*(?:[#!%].*)?\n)*[ \t]*"
# A name, three letters for the types of objective, variables and constraints, and the sense.
QPLIB_START = re.compile(
    rf"{_REMARKS}[^\s#!%].*\n{_REMARKS}[LDCQ][CBMIG][NBLDCQ]\b.*\n{_REMARKS}m(in|ax)imi[sz]e\b",
    re.I,
)


def read_qplib(text: str) -> Reading:
    """Read a QPLIB file, whose variables are numbered from 1.

    The linear terms are only checked, and what follows them doesn't bear on the graph.
    """
    if not QPLIB_START.match(text):
        raise ValueError(
            "a QPLIB file starts with a name, a type such as QBN, and minimize or maximize"
        )
    rows = _split_rows(text)
    _name_row, type_row, _sense_row = itertools.islice(rows, 3)
    objective_type, variable_type, constraint_type = list(type_row.cells[0][:3].upper())
    if constraint_type not in ("N", "B"):  # none, or only bounds
        raise has_constraints_error()
    if variable_type != "B":
        raise not_binary_error()
    num_variables = _read_count(rows)
    num_quadratic = 0 if objective_type == "L" else _read_count(rows)
    # Each variable may have one quadratic term on the diagonal, which is no edge.
    require_within_limits(nodes=num_variables, edges=num_quadratic - num_variables)
    edges: list[Edge] = [(variable, variable, None) for variable in range(1, num_variables + 1)]
    for _ in range(num_quadratic):
        (u, v), bias = _read_term(rows, 2, num_variables)
        edges.append((u, v, bias))
    _read_term(rows, 0, num_variables)  # the default linear term
    for _ in range(_read_count(rows)):
        _read_term(rows, 1, num_variables)
    return Reading("qplib", "QPLIB", edges)


def _split_rows(text: str) -> Iterator[Row]:
    """Yield the words of each line that has any before a comment's mark."""
    for line, content in enumerate(text.split("\n"), start=1):
        if words := re.split("[#!%]", content)[0].split():
            yield Row(line, words)


def _take_row(rows: Iterator[Row]) -> Row:
    row = next(rows, None)
    if row is None:
        raise ValueError("the QPLIB file is incomplete")
    return row


def _has_values(row: Row, count: int) -> bool:
    """Return whether the row starts with just so many numbers.

    A remark may follow them and may start with a number, but more numbers betray a wrong count.
    """
    num_numbers = len(list(itertools.takewhile(is_number, row.cells)))
    return num_numbers == count or (num_numbers == count + 1 and num_numbers < len(row.cells))


def _read_count(rows: Iterator[Row]) -> int:
    """Take the next row, and return the count in it."""
    row = _take_row(rows)
    if not (_has_values(row, 1) and is_whole_number(row.cells[0])):
        raise ValueError(f"line {row.line}: expected a count, not {' '.join(row.cells)!r:.60}")
    return int(row.cells[0])


def _read_term(rows: Iterator[Row], degree: int, num_variables: int) -> tuple[list[int], float]:
    """Take the next row, and return its ``degree`` variables and its bias."""
    row = _take_row(rows)
    indices = row.cells[:degree]
    if not _has_values(row, degree + 1) or not all(
        is_whole_number(index) and 1 <= int(index) <= num_variables for index in indices
    ):
        raise ValueError(
            f"line {row.line}: by the counts above it, expected {degree} indices from 1 to "
            f"{num_variables} and a value, not {' '.join(row.cells)!r:.60}"
        )
    return list(map(int, indices)), float(row.cells[degree].replace(",", "."))
