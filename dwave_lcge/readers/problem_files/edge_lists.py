"""Edge lists, and which of their first rows are titles or a header."""

from __future__ import annotations

import collections
import operator
import re

from dwave_lcge.readers.limits import count_pairs, may_be_too_large, require_within_limits
from dwave_lcge.readers.problem_files.edge_rows import (
    NO_VALUE,
    all_numbers,
    edges_in,
    names_in,
    require_true_comments,
    unbracketed,
)
from dwave_lcge.readers.problem_files.grid import Grid, cells_in, filled, grids, is_number, is_whole
from dwave_lcge.readers.problem_files.headings import (
    names_one_variable,
    variable_columns,
    weight_column,
)
from dwave_lcge.readers.problem_files.reading import (
    Edges,
    MisfitError,
    Reading,
    not_quadratic,
    with_bias,
)
from dwave_lcge.readers.tables import Row
from dwave_lcge.support.textfiles import lines_in

_MOST_TITLES = 20
_NONZERO = re.compile(r"\s*[-+]?[0.,]*[1-9]")
_SURELY_SMALL, _WIDEST_COUNTED = 500_000, 8  # characters, and the cells of a row of edges


def read_plain(grid: Grid, chosen: bool = False) -> Reading:
    """Every row is an edge. ``chosen`` says that the user named this format."""
    rows = unbracketed(grid.rows)
    edges = edges_in(rows, grid, chosen)
    first, below = filled(rows[0]), rows[1:]
    if not (chosen or grid.has_edge_data) and below:
        if len(first) == 2 and names_one_variable(first) and all_numbers(below, [1]):
            raise MisfitError(
                f"line {rows[0].line}: the header has only one column of variables", 3
            )
        if _header_likeness(first, below, grid) == 2:
            raise MisfitError(f"line {rows[0].line} is a header")
    numbered = [edge for edge in edges if all(isinstance(end, int) for end in edge)]
    odd = any(end < 0 for edge in numbered for end in edge) or len(set(edges)) < len(edges)
    header_like = len(rows) > 1 and _header_likeness(first, below, grid) > 0
    return Reading(
        "edges", "an edge list", _weighed(edges, rows), far_fetched=odd and not header_like
    )


def read_headed(grid: Grid, chosen: bool = False) -> Reading:
    """Edges below titles, a header, or both."""
    rows = unbracketed(grid.rows)
    if len(rows) < 2 or (grid.has_edge_data and not chosen):
        raise MisfitError("there is no header with edges below it")
    for index, header in enumerate(rows[: min(_MOST_TITLES, len(rows) - 1)]):
        names, titles = filled(header), tuple(row.line for row in rows[:index])
        if not (columns := _columns(names, rows[index + 1 :])):
            continue
        below = [row for row in rows[index + 1 :] if filled(row) != names]  # joined files repeat it
        picked = [_picked(row, columns, len(names)) for row in below]
        ends = [names[column] for column in columns]
        if below and (chosen or len(names) > 2 or _header_likeness(ends, picked, grid)):
            _require_titles(rows[:index], picked)
            if not (chosen or (names[0] and all(map(is_whole, names_in(picked))))):
                require_true_comments(grid, len(names), {*names, *names_in(picked)})
            edges = edges_in(picked, grid, chosen, likeness=3)
            edges = _weighed(edges, below, weight_column(names, columns))
            square = len(names) > 3 and len(below) == len(names) - (not names[0])
            description = "an edge list with a header"
            return Reading("table", description, edges, titles, (header.line,), square)
    start = _first_of_data(rows, grid, chosen)
    edges = _weighed(edges_in(rows[start:], grid, chosen, likeness=2), rows[start:])
    lines = tuple(row.line for row in rows[:start])
    if len(filled(rows[start - 1])) == len(filled(rows[start])):
        return Reading("table", "an edge list with a header", edges, lines[:-1], lines[-1:])
    return Reading("table", "an edge list below a title", edges, lines)


def _weighed(edges: Edges, rows: list[Row], column: int = 2) -> Edges:
    return [
        with_bias(edge, *row.fields[column : column + 1])
        for edge, row in zip(edges, rows, strict=True)
    ]


def count_table(text: str) -> None:
    """Hold the limits on a table before it is split into cells. Its first rows give its shape."""
    lines = text.count("\n")
    if len(text) < _SURELY_SMALL:
        return
    top = grids(text[: text.find("\n", _SURELY_SMALL // 10) + 1 or _SURELY_SMALL])[-1]
    rows = top.rows[: 2 * _MOST_TITLES]
    width = len(filled(rows[-1])) if rows else 0
    if width > _WIDEST_COUNTED:  # a matrix, or any table with too many cells
        require_within_limits(0, 0, width * sum(bool(line.strip()) for line in lines_in(text)))
        if lines <= width + _MOST_TITLES:
            cells = (collections.Counter(row) for row in cells_in(text, top.delimiter))
            entries = sum(n for row in cells for c, n in row.items() if _NONZERO.match(c))
            require_within_limits(0, (entries - 4 * width) // 2)
    if may_be_too_large(lines) and width > 1:
        headed = (_columns(filled(row), rows[index + 1 :]) for index, row in enumerate(rows[:-1]))
        columns = next(filter(None, headed), [0, 1])
        pick, least = operator.itemgetter(*columns), max(columns)
        count_pairs(pick(cells) for cells in cells_in(text, top.delimiter) if len(cells) > least)


def _columns(names: list[str], below: list[Row]) -> list[int]:
    """Where a header says that the variables are. pandas leaves its index without a name."""
    if re.search(r"\b(i|u|var_?1)\W(j|v|var_?2)\W(k|var_?3)\W\w", " ".join(names).lower()):
        raise not_quadratic(f"a row of {', '.join(names)}")
    if columns := variable_columns(names):
        return [] if any(map(is_number, names)) else columns
    counted = all(row.fields[0] == str(index) for index, row in enumerate(below))
    return [1, 2] if names[0].lower() in ("", "index") and len(names) in (3, 4) and counted else []


def _picked(row: Row, columns: list[int], width: int) -> Row:
    cells = filled(row)
    if len(cells) == width + 1 and is_whole(cells[0]) and not is_number(cells[-1]):
        raise MisfitError(f"line {row.line} has {len(cells)} cells, and the header {width}", 3)
    # A note with bare commas spills into further cells, and so does a name or a number with one.
    if len(cells) > width and (max(columns) > 1 or width == 2 or is_number(cells[2])):
        raise MisfitError(
            f"line {row.line} has {len(cells)} cells, and the header {width}: "
            "put quotes around cells with commas or spaces",
            3,
        )
    cells = cells + [""] * width
    return Row(row.line, [cells[column] or " " for column in columns])


def _require_titles(rows: list[Row], data: list[Row]) -> None:
    """What stands above a header must not be edges itself."""
    names = names_in(data)
    for row in rows:
        cells = filled(row)
        if len(cells) > 1 and (all(map(is_whole, cells[:2])) or names.intersection(cells)):
            raise MisfitError(f"line {row.line} looks like an edge above the header", 1)


def _first_of_data(rows: list[Row], grid: Grid, chosen: bool) -> int:
    """The row below titles, and below a header whose words we don't know."""
    for start in range(1, min(_MOST_TITLES, len(rows) - 1) + 1):
        above, cells = filled(rows[start - 1]), filled(rows[start])
        if (
            len(above) > 1
            and all(map(is_number, above[:2]))
            and not _counts_columns(above, rows[start:], grid)
        ):
            break
        if len(above) == 2 and names_in(rows[: start - 1]).intersection(above) and not chosen:
            break  # titles don't share names, and edges do
        if not above[0] or (len(above) == 1 and is_number(above[0])):
            break
        if (
            len(cells) > 1
            and all(map(is_number, cells[:2]))
            and all_numbers(rows[start:], [0, 1], 0.8)
        ):
            if NO_VALUE.fullmatch(above[0]) or (is_number(above[0]) and len(above) != len(cells)):
                break
            if chosen or len(above) != len(cells) or _header_likeness(above, rows[start:], grid):
                if not chosen and _may_be_an_edge(above, rows[start:], grid):
                    raise MisfitError(
                        f"line {rows[start - 1].line} is ambiguous: it may be a title, or an edge "
                        "with a space in a name. Put # before it, or choose with --format table",
                        3,
                    )
                return start
            break
        is_title = len(above) == 1 and grid.delimiter != " "
        if len(cells) == len(above) > 1 and (chosen or _header_likeness(above, rows[start:], grid)):
            if chosen or _are_titles(rows[: start - 1], rows[start:]):
                return start
        elif is_title and len(cells) > 1:
            below_header = _header_likeness(cells, rows[start + 1 :], grid)
            if not below_header and _are_titles(rows[:start], rows[start:]):
                return start
    if chosen:
        return 1
    raise MisfitError("there is no title or header")


def _are_titles(rows: list[Row], below: list[Row]) -> bool:
    """Single cells, which are no edges with another delimiter either."""
    words = {word for row in below[:999] for cell in row.fields[:2] for word in cell.split()}
    return all(
        len(filled(row)) == 1 and words.isdisjoint(row.fields[0].split()[:2]) for row in rows
    )


def _may_be_an_edge(title: list[str], below: list[Row], grid: Grid) -> bool:
    if grid.delimiter != " " or len(title) != 3 or re.search("[:=]", "".join(title)):
        return False
    names = names_in(below)
    return title[-1] in names and len(filled(below[0])) == 2


def _header_likeness(first: list[str], below: list[Row], grid: Grid) -> int:
    """2 if this row is a header, 1 if it may be one or an edge, and 0 if it is an edge."""
    if len(first) < 2 or not below:
        return 0
    if len(first) == 3 and not is_number(first[2]):
        return 2 if all_numbers(below, [2], 0.8) else 0
    if _counts_columns(first, below, grid):
        return 1
    names = names_in(below)
    words = [cell for cell in first[:2] if not is_number(cell)]
    if not words or names.intersection(words) or len(first) > 2:
        return 0
    if all(map(is_number, names)):
        return len(words)
    stems = {re.sub(r"\d+", "0", name) for name in names}
    if len(words) < 2 or any(re.sub(r"\d+", "0", word) in stems for word in words):
        return 0
    if variable_columns(first):
        letters = all(len(name) == 1 for name in [*names, *words])
        return 1 if letters else 2
    styles = set(map(_style, names))
    return int(len(below) > 1 and len(styles) < 3 and styles.isdisjoint(map(_style, words)))


def _counts_columns(first: list[str], below: list[Row], grid: Grid) -> bool:
    """Whether this may be the header 0, 1, 2 that pandas gives to columns without names."""
    if first != ["0", "1", "2"][: max(2, len(first))] or grid.delimiter == " ":
        return False
    named = not any(is_whole(cell) for row in below for cell in row.fields[:2])
    return named or (len(first) == 3 and all("." in filled(row)[-1] for row in below))


def _style(name: str) -> str:
    kinds = "".join(
        "A" if c.isupper() else "a" if c.isalpha() else "0" if c.isdigit() else c for c in name
    )
    return re.sub(r"(.)\1+", r"\1", kinds)
