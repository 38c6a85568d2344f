"""Formats whose header counts the variables and the entries: DIMACS, Biq Mac and OR-Library."""

from __future__ import annotations

import re

from dwave_lcge.readers.limits import (
    is_worth_counting,
    require_pairs_within_limits,
    require_within_limits,
)
from dwave_lcge.readers.problem_files.grid import (
    Grid,
    is_number,
    is_whole_number,
    quote_row,
    used_cells,
)
from dwave_lcge.readers.problem_files.reading import (
    MAX_TITLE_LINES,
    Edge,
    Reading,
    Resemblance,
    WrongFormatError,
    parse_bias,
    several_problems_error,
)
from dwave_lcge.readers.tables import Row
from dwave_lcge.support.textfiles import iter_lines

DIMACS_HEADER = re.compile(
    r"^[ \t]*p[ \t]+(?P<kind>[a-z]+)(?:[ \t]+[a-z]\w*)?(?P<counts>(?:[ \t]+\d{1,18}){2,4})[ \t]*$",
    re.M | re.I,
)
# The first word of a line in DIMACS: an edge or an arc, or data that doesn't bear on the graph.
_EDGE_TAGS = ("e", "a")
_IGNORED_TAGS = ("n", "v", "d", "x")


def read_dimacs(text: str, is_format_given: bool = False) -> Reading:
    """Read the DIMACS format for graphs, or qbsolv's for QUBOs."""
    headers = list(DIMACS_HEADER.finditer(text))
    if not headers:
        raise ValueError("there is no DIMACS header such as 'p edge 4 2'")
    if len(headers) > 1:
        raise several_problems_error(len(headers))
    (header,) = headers
    kind = header["kind"].lower()
    counts = list(map(int, header["counts"].split()))
    header_line = text.count("\n", 0, header.start()) + 1
    if kind in ("cnf", "wcnf", "sat"):
        raise ValueError("this DIMACS file holds clauses, not a graph: make a BQM of it first")
    if kind == "qubo":
        *_, num_linear, num_quadratic = counts
        return _read_qbsolv(text, header_line, num_linear + num_quadratic)
    num_variables, num_entries, *_ = counts
    return _read_dimacs_graph(text, header_line, num_variables, num_entries, is_format_given)


def _read_qbsolv(text: str, header_line: int, num_entries: int) -> Reading:
    """Read the rows ``u v bias`` of qbsolv's format, whose header counts so many."""
    edges = _parse_edges(_split_dimacs_rows(text, header_line, is_qubo=True), Resemblance.CERTAIN)
    _require_entry_count(edges, num_entries)
    return Reading("dimacs", "qbsolv's QUBO", edges, header_lines=(header_line,))


def _read_dimacs_graph(
    text: str, header_line: int, num_variables: int, num_entries: int, is_format_given: bool
) -> Reading:
    """Read the rows ``e u v`` of a DIMACS graph, whose header has these counts."""
    require_within_limits(nodes=num_variables)
    rows = _split_dimacs_rows(text, header_line, is_qubo=False)
    edges = _parse_edges(rows, Resemblance.CERTAIN)
    # Some count each edge from both ends. But a file that is cut in half would pass for that, so
    # every variable must have an edge.
    is_complete = (
        is_format_given or len({end for u, v, _ in edges for end in (u, v)}) == num_variables
    )
    description = "DIMACS"
    if edges and is_complete and num_entries == 2 * len(edges) == 2 * _count_distinct(edges):
        description += ", whose header counts each edge twice"
    else:
        _require_entry_count(edges, num_entries)
    edges = _add_numbered_variables(edges, rows, num_variables, Resemblance.CERTAIN)
    return Reading("dimacs", description, edges, header_lines=(header_line,))


def _split_dimacs_rows(text: str, header_line: int, is_qubo: bool) -> list[Row]:
    """Return the rows of edges, without their tags. Those of a QUBO need none."""
    if is_worth_counting(text.count("\n")):
        pair = slice(0, 2) if is_qubo else slice(1, 3)
        require_pairs_within_limits(
            words[pair]
            for words in map(str.split, iter_lines(text))
            if len(words) > 2 and (words[0] in _EDGE_TAGS or words[0].isdigit())
        )
    rows = []
    uncommented = re.sub(r"(?m)(#|//|^[ \t]*%).*", "", text)
    for line, content in enumerate(uncommented.split("\n"), start=1):
        if not content.strip():
            continue
        tag, *cells = content.lower().split()
        if tag in _EDGE_TAGS:
            rows.append(Row(line, cells))
        elif is_qubo and is_number(tag):
            rows.append(Row(line, [tag, *cells]))
        elif not tag.startswith("c") and tag not in _IGNORED_TAGS and line != header_line:
            raise ValueError(f"line {line}: expected 'e u v', not {content.strip()!r:.60}")
    return rows


def _count_distinct(edges: list[Edge]) -> int:
    return len({frozenset((u, v)) for u, v, _ in edges})


def _require_entry_count(edges: list[Edge], num_entries: int) -> None:
    """Check a DIMACS header's count, which may be of edges that are listed from both ends."""
    if len(edges) == num_entries:
        return
    if len(edges) != 2 * num_entries or _count_distinct(edges) != num_entries:
        raise ValueError(
            f"the header promises {num_entries} entries, and the file's count is {len(edges)}"
        )


def read_biq_mac(grid: Grid, is_format_given: bool = False) -> Reading:
    """Read Biq Mac's format: the header ``n m``, and then m rows of edges."""
    title_lines, rows = _split_off_titles(grid)
    return Reading(
        "biqmac",
        "a Biq Mac file, with the header 'n m'",
        _parse_biq_mac_problem(rows, is_format_given),
        title_lines=title_lines,
        header_lines=(rows[0].line,),
    )


def read_or_library(grid: Grid, is_format_given: bool = False) -> Reading:
    """Read the OR-Library's format: the number of problems, and then each as in Biq Mac."""
    title_lines, (count_row, *rows) = _split_off_titles(grid)
    count, *other_cells = used_cells(count_row)
    if not rows or other_cells or not is_whole_number(count):
        raise WrongFormatError("the first line is not the number of problems")
    num_headers = sum(len(used_cells(row)) == 2 for row in rows)
    if int(count) == num_headers and 1 < num_headers < len(rows):
        raise several_problems_error(count)
    if count != "1":
        raise WrongFormatError(f"line {count_row.line}: {count} is not the number of problems")
    return Reading(
        "orlib",
        "an OR-Library file",
        _parse_biq_mac_problem(rows, is_format_given),
        title_lines=title_lines,
        header_lines=(count_row.line, rows[0].line),
    )


def _split_off_titles(grid: Grid) -> tuple[tuple[int, ...], list[Row]]:
    """Return the lines of the titles, and the rows from the first that starts with a number."""
    for start, row in enumerate(grid.rows[:MAX_TITLE_LINES]):
        if is_number(row.cells[0]) and not grid.has_edge_data:
            return tuple(title.line for title in grid.rows[:start]), grid.rows[start:]
    raise WrongFormatError("there is no header 'n m'")


def _parse_biq_mac_problem(rows: list[Row], is_format_given: bool) -> list[Edge]:
    """Return the variables and edges of a header ``n m`` and the m rows below it."""
    header_row, *entries = rows
    header = used_cells(header_row)
    if (
        len(header) != 2
        or not all(map(is_whole_number, header))
        or not (entries or is_format_given)
    ):
        raise WrongFormatError(f"line {header_row.line} is not a header 'n m'")
    num_variables, num_entries = map(int, header)
    widths = [len(used_cells(row)) for row in entries]
    # Without weights, the header looks just like the first edge of a list.
    is_certain = is_format_given or set(widths) == {3}
    resemblance = Resemblance.CERTAIN if is_certain else Resemblance.NONE
    if set(widths[:num_entries]) == {3} and widths[num_entries : num_entries + 2] == [2, 3]:
        raise several_problems_error(f"another starts on line {entries[num_entries].line}")
    if num_entries != len(entries) or len(set(widths)) > 1:
        message = f"the header promises {num_entries} entries, and the file has {len(entries)}"
        raise WrongFormatError(f"line {header_row.line}: {message}", resemblance)
    edges = _parse_edges(entries, resemblance)
    return _add_numbered_variables(edges, entries, num_variables, resemblance)


def _parse_edges(rows: list[Row], resemblance: Resemblance) -> list[Edge]:
    """Return the edge of each row, which must be two indices and at most a weight."""
    edges: list[Edge] = []
    for row in rows:
        cells = used_cells(row) if row.cells else []
        ends = [cell.removesuffix(".0") for cell in cells[:2]]
        if not (
            len(cells) in (2, 3) and all(map(is_whole_number, ends)) and all(map(is_number, cells))
        ):
            found = quote_row(row) if cells else "nothing"
            message = f"line {row.line}: expected two variables and at most a weight, not {found}"
            raise WrongFormatError(message, resemblance)
        u, v = map(int, ends)
        edges.append((u, v, parse_bias(cells[2]) if len(cells) == 3 else None))
    return edges


def _add_numbered_variables(
    edges: list[Edge], rows: list[Row], num_variables: int, resemblance: Resemblance
) -> list[Edge]:
    """Return a loop for each of the header's variables, and then the edges, one from each row.

    The variables are numbered from 1, or from 0 if an edge uses that.
    """
    first = 0 if any(0 in (u, v) for u, v, _ in edges) else 1
    variables = range(first, first + num_variables)
    for (u, v, _), row in zip(edges, rows, strict=True):
        if u not in variables or v not in variables:
            raise WrongFormatError(
                f"line {row.line}: {(u, v)} is not within the header's {num_variables} variables",
                resemblance,
            )
    require_within_limits(nodes=num_variables)
    return [*((variable, variable, None) for variable in variables), *edges]
