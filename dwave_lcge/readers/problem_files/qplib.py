"""Unconstrained binary problems in the format of QPLIB (Furini and others, 2019)."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.grid import is_number, is_whole
from dwave_lcge.readers.problem_files.reading import Edges, Reading, constrained

_REMARKS = r"(?:[ \t]*(?:[#!%].*)?\n)*[ \t]*"
QPLIB_START = re.compile(
    rf"{_REMARKS}[^\s#!%].*\n{_REMARKS}[LDCQ][CBMIG][NBLDCQ]\b.*\n{_REMARKS}m(in|ax)imi[sz]e\b",
    re.I,
)
Rows = Iterator[tuple[int, list[str]]]


def read_qplib(text: str) -> Reading:
    """Variables are numbered from 1. What follows the linear terms doesn't bear on the graph."""
    if not QPLIB_START.match(text):
        raise ValueError(
            "a QPLIB file starts with a name, a type such as QBN, and minimize or maximize"
        )
    lines = enumerate((re.split("[#!%]", line)[0].split() for line in text.split("\n")), start=1)
    rows = ((number, cells) for number, cells in lines if cells)
    _, (_, kinds), _ = itertools.islice(rows, 3)
    objective, variables, constraints = list(kinds[0][:3].upper())
    if constraints not in "NB":
        raise constrained()
    if variables != "B":
        raise ValueError("the model has variables that are not binary: make a BQM of it first")
    size = _count(rows)
    terms = 0 if objective == "L" else _count(rows)
    require_within_limits(size, terms - size)
    edges: Edges = [(variable, variable) for variable in range(1, size + 1)]
    edges += [_entry(rows, 2, size) for _ in range(terms)]
    _entry(rows, 0, size)  # the default linear term
    for _ in range(_count(rows)):
        _entry(rows, 1, size)
    return Reading("qplib", "QPLIB", edges)


def _values(rows: Rows, count: int) -> tuple[int, list[str], str]:
    """Return the next line's number, its values if it has this many, and its text for an error.

    A remark may follow them and may start with a number, but more numbers betray a wrong count.
    """
    line, cells = next(rows, (0, []))
    if not cells:
        raise ValueError("the QPLIB file is incomplete")
    found = len(list(itertools.takewhile(is_number, cells)))
    fits = found == count or count + 1 == found < len(cells)
    return line, cells[:count] if fits else [], f"{' '.join(cells)!r:.60}"


def _count(rows: Rows) -> int:
    line, values, shown = _values(rows, 1)
    if not values or not is_whole(values[0]):
        raise ValueError(f"line {line}: expected a count, not {shown}")
    return int(values[0])


def _entry(rows: Rows, indices: int, size: int) -> tuple[float, ...]:
    line, values, shown = _values(rows, indices + 1)
    if not values or not all(is_whole(c) and 1 <= int(c) <= size for c in values[:-1]):
        expected = f"{indices} indices from 1 to {size} and a value"
        raise ValueError(f"line {line}: by the counts above it, expected {expected}, not {shown}")
    return *map(int, values[:-1]), float(values[-1].replace(",", "."))
