"""Formats whose header counts the variables and the entries: DIMACS, Biq Mac and OR-Library."""

from __future__ import annotations

import re

from dwave_lcge.readers.limits import count_pairs, may_be_too_large, require_within_limits
from dwave_lcge.readers.problem_files.grid import Grid, filled, is_number, is_whole, shown
from dwave_lcge.readers.problem_files.reading import Edges, MisfitError, Reading, several, with_bias
from dwave_lcge.readers.tables import Row
from dwave_lcge.support.textfiles import lines_in

DIMACS_HEADER = re.compile(
    r"^[ \t]*p[ \t]+([a-z]+)(?:[ \t]+[a-z]\w*)?((?:[ \t]+\d{1,18}){2,4})[ \t]*$", re.M | re.I
)
_MOST_TITLES = 20


def read_dimacs(text: str, chosen: bool = False) -> Reading:
    """The DIMACS form for graphs, and qbsolv's for QUBOs."""
    headers = list(DIMACS_HEADER.finditer(text))
    if not headers:
        raise ValueError("there is no DIMACS header such as 'p edge 4 2'")
    if len(headers) > 1:
        raise several(len(headers))
    kind, counts = headers[0][1].lower(), list(map(int, headers[0][2].split()))
    if kind in ("cnf", "wcnf", "sat"):
        raise ValueError("this DIMACS file holds clauses, not a graph: make a BQM of it first")
    require_within_limits(0 if kind == "qubo" else counts[0], 0)
    if may_be_too_large(text.count("\n")):
        split, skip = map(str.split, lines_in(text)), int(kind != "qubo")
        count_pairs(
            c[skip : skip + 2] for c in split if len(c) > 2 and (c[0] in "ea" or c[0].isdigit())
        )
    rows, header = [], text.count("\n", 0, headers[0].start()) + 1
    for line, content in enumerate(re.sub(r"(?m)(#|//|^[ \t]*%).*", "", text).split("\n"), start=1):
        tag, *fields = content.lower().split() or ["c"]
        if tag in ("e", "a") or (kind == "qubo" and is_number(tag)):
            rows.append(Row(line, fields if tag in ("e", "a") else [tag, *fields]))
        elif tag[0] != "c" and tag not in ("n", "v", "d", "x") and line != header:
            raise ValueError(f"line {line}: expected 'e u v', not {content.strip()!r:.60}")
    promised = sum(counts[-2:]) if kind == "qubo" else counts[1]
    pairs = _pairs(rows, 3)
    distinct, name = (
        len({frozenset(pair[:2]) for pair in pairs}),
        "qbsolv's QUBO" if kind == "qubo" else "DIMACS",
    )
    # Some count each edge from both ends, but a file that is cut in half would pass for that.
    whole = chosen or len({end for pair in pairs for end in pair[:2]}) == counts[0]
    if kind != "qubo" and promised == 2 * len(rows) == 2 * distinct > 0 and whole:
        name += ", whose header counts each edge twice"
    elif promised != len(rows) and (promised, 2 * promised) != (distinct, len(rows)):
        raise ValueError(
            f"the header promises {promised} entries, and the file's count is {len(rows)}"
        )
    edges = pairs if kind == "qubo" else _numbered(counts[0], rows, 3)
    return Reading("dimacs", name, edges, (), (header,))


def read_biq_mac(grid: Grid, chosen: bool = False) -> Reading:
    """``n m``, and then m rows."""
    titles, rows = _below_titles(grid)
    edges = _instance(rows, chosen)
    return Reading(
        "biqmac", "a Biq Mac file, with the header 'n m'", edges, titles, (rows[0].line,)
    )


def read_or_library(grid: Grid, chosen: bool = False) -> Reading:
    """The number of problems, and then each as in Biq Mac."""
    titles, rows = _below_titles(grid)
    if len(rows) < 2 or len(cells := filled(rows[0])) != 1 or not is_whole(cells[0]):
        raise MisfitError("the first line is not the number of problems")
    headers = [row for row in rows[1:] if len(filled(row)) == 2]
    if 1 < int(cells[0]) == len(headers) < len(rows) - 1:
        raise several(cells[0])
    if cells[0] != "1":
        raise MisfitError(f"line {rows[0].line}: {cells[0]} is not the number of problems")
    edges, lines = _instance(rows[1:], chosen), (rows[0].line, rows[1].line)
    return Reading("orlib", "an OR-Library file", edges, titles, lines)


def _below_titles(grid: Grid) -> tuple[tuple[int, ...], list[Row]]:
    for start, row in enumerate(grid.rows[:_MOST_TITLES]):
        if is_number(row.fields[0]) and not grid.has_edge_data:
            return tuple(title.line for title in grid.rows[:start]), grid.rows[start:]
    raise MisfitError("there is no header 'n m'")


def _instance(rows: list[Row], chosen: bool) -> Edges:
    header, entries = filled(rows[0]), rows[1:]
    if len(header) != 2 or not all(map(is_whole, header)) or not (entries or chosen):
        raise MisfitError(f"line {rows[0].line} is not a header 'n m'")
    size, promised = map(int, header)
    widths = [len(filled(row)) for row in entries]
    likeness = 3 if chosen or set(widths) == {3} else 0
    if (
        0 < promised < len(widths) - 1
        and set(widths[:promised]) == {3}
        and widths[promised : promised + 2] == [2, 3]
    ):
        raise several(f"another starts on line {entries[promised].line}")
    if promised != len(entries) or len(set(widths)) > 1:
        message = f"the header promises {promised} entries, and the file has {len(entries)}"
        raise MisfitError(f"line {rows[0].line}: {message}", likeness)
    return _numbered(size, entries, likeness)


def _pairs(rows: list[Row], likeness: int) -> Edges:
    pairs: Edges = []
    for row in rows:
        cells = filled(row) if row.fields else []
        ends = [cell.removesuffix(".0") for cell in cells[:2]]
        if len(cells) not in (2, 3) or not all([*map(is_whole, ends), *map(is_number, cells)]):
            found = shown(row) if cells else "nothing"
            message = f"line {row.line}: expected two variables and at most a weight, not {found}"
            raise MisfitError(message, likeness)
        pairs.append(with_bias((int(ends[0]), int(ends[1])), *cells[2:]))
    return pairs


def _numbered(size: int, rows: list[Row], likeness: int) -> Edges:
    """Variables 1 to ``size``, or from 0 if the edges use that."""
    pairs = _pairs(rows, likeness)
    first = 0 if any(0 in pair[:2] for pair in pairs) else 1
    variables = range(first, first + size)
    for pair, row in zip(pairs, rows, strict=True):
        if pair[0] not in variables or pair[1] not in variables:
            message = f"line {row.line}: {pair[:2]} is not within the header's {size} variables"
            raise MisfitError(message, likeness)
    require_within_limits(size, 0)
    return [*((variable, variable) for variable in variables), *pairs]
