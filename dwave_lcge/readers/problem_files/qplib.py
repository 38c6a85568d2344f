"""Unconstrained binary problems in the format of QPLIB (Furini and others, 2019)."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.grid import is_number, is_whole
from dwave_lcge.readers.problem_files.reading import Edges, Reading, constrained

QPLIB_START = re.compile(
    r"(?:[ \t]*(?:[#!%].*)?\n)*.+\n\s*[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*m(in|ax)imi[sz]e\b", re.I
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


def _next(rows: Rows) -> tuple[int, list[str]]:
    if (row := next(rows, None)) is None:
        raise ValueError("the QPLIB file is incomplete")
    return row


def _count(rows: Rows) -> int:
    line, cells = _next(rows)
    if not is_whole(cells[0]) or any(map(is_number, cells[1:2])):
        raise ValueError(f"line {line}: expected a count, not {' '.join(cells)!r:.60}")
    return int(cells[0])


def _entry(rows: Rows, indices: int, size: int) -> tuple[float, ...]:
    line, cells = _next(rows)
    numbers = list(itertools.takewhile(is_number, cells))
    if len(numbers) != indices + 1 or not all(
        is_whole(c) and 1 <= int(c) <= size for c in numbers[:-1]
    ):
        expected = f"{indices} indices from 1 to {size} and a value"
        raise ValueError(
            f"line {line}: by the counts above it, expected {expected}, not {' '.join(cells)!r:.60}"
        )
    return *map(int, numbers[:-1]), float(numbers[-1].replace(",", "."))
