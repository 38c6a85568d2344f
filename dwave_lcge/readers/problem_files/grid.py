"""Text as rows of cells, for the formats that are tables."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from dwave_lcge.readers.problem_files.reading import MisfitError
from dwave_lcge.readers.tables import DELIMITERS, NUMBER, Row
from dwave_lcge.support.textfiles import NUMPY_SCALAR, lines_in

_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?A])|%|//)")  # and no error of a spreadsheet's
# A name may start with a mark, so a note has a space after its own, or follows a whole edge.
_NOTE = re.compile(
    r"(?:^\s*[-+.\de]+(?:[\s,;|]+[-+.\de]+)+\s*|\}\s*)(?P<glued>#(?![A-Z/0]+[!?A])|//)"
    r"|\s(?P<spaced>#|//)(?:\s|$)"
)
_EDGE_DATA = re.compile(r"[\s,;|]\{\s*(['\"].*)?\}\s*$")  # as networkx writes it
_GROUP = r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]"
_QUOTED = r'"(?:[^"]|"")*"'
_WHOLE = re.compile(f"{_QUOTED}|{_GROUP}")
_INDEXED_NAMES = re.compile(r"([^\W\d]\w*(,\d+)+(\s+|$)){2}([-+.\de]+)?")  # x_0,0 x_0,1
_LINES_THAT_DECIDE = 2000


class Grid(NamedTuple):
    rows: list[Row]  # without empty ones, or a margin
    delimiter: str = ","
    comments: tuple[Row, ...] = ()  # whose marks could also start names
    has_edge_data: bool = False  # so networkx wrote it, with no title or header
    had_margin: bool = False


def grids(text: str) -> list[Grid]:
    """By the likeliest delimiter, and by spaces too where those give an edge in every row."""
    lines, comments, marked = [], [], 0
    for number, line in enumerate(NUMPY_SCALAR.sub(r"\1", text).split("\n"), start=1):
        if _COMMENT.match(line):
            comments.append((number, line))
            continue
        if "#" in line or "//" in line:
            line = _without_note(line)
        line, count = _EDGE_DATA.subn("", line) if "{" in line else (line, 0)
        marked += count
        if line.strip():
            lines.append((number, line))
    top = [_WHOLE.sub("x", line).strip(" ") for _, line in lines[:_LINES_THAT_DECIDE]]
    tabular = [line for line in top if re.search(r"[\s,;|]", line.strip())] or top
    counts = {mark: sum(mark in line for line in tabular) for mark in DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    marks = [best] if tabular and (best in tabular[-1] or 2 * counts[best] > len(tabular)) else []
    spaced = all(
        len(cells := line.split()) in (2, 2 + is_number(cells[-1]))
        and not re.search(r"[,;|]\s|\s[,;|]", " ".join(cells))
        for line in top
    )
    if marks == [","] and all(_INDEXED_NAMES.fullmatch(line) for line in top):
        marks = []
    delimiters = marks[:1] + [" "] * (not marks or (spaced and marks[0] != "\t"))
    return [_grid(lines, comments, mark, 0 < marked == len(lines)) for mark in delimiters]


def cells_in(text: str, delimiter: str) -> Iterator[list[str]]:
    """Quickly and roughly, for a count of a long table."""
    mark = None if delimiter == " " else delimiter
    if re.search(r'["(\[]', text[:100_000]):
        return (
            _cells_of_comment(line, delimiter) for line in lines_in(text) if line[:1] not in "#%"
        )
    return (line.split(mark) for line in lines_in(text) if line[:1] not in "#%")


def is_number(cell: str) -> bool:
    """Where commas don't separate cells, one may be a decimal point."""
    return NUMBER.fullmatch(cell.replace(",", ".", 1)) is not None


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def filled(row: Row) -> list[str]:
    """The cells up to the last that holds anything."""
    cells = row.fields
    return cells if cells[-1] else cells[: max(i for i, cell in enumerate(cells) if cell) + 1]


def shown(row: Row) -> str:
    return f"{' '.join(filled(row)[:8])!r:.60}"


def _without_note(line: str) -> str:
    hidden = re.sub(_QUOTED, lambda found: "x" * len(found[0]), line)
    found = _NOTE.search(hidden)
    return line[: found.start(found.lastgroup or 0)] if found else line


def _grid(
    lines: list[tuple[int, str]], comments: list[tuple[int, str]], delimiter: str, marked: bool
) -> Grid:
    rows = [Row(number, _cells(number, line, delimiter)) for number, line in lines]
    rows = [row for row in rows if any(row.fields)]
    margin = min((next(i for i, cell in enumerate(row.fields) if cell) for row in rows), default=0)
    if margin:
        rows = [Row(row.line, row.fields[margin:]) for row in rows]
    doubtful = [Row(number, _cells_of_comment(line, delimiter)) for number, line in comments]
    return Grid(rows, delimiter, tuple(doubtful), marked, margin > 0)


def _cells_of_comment(line: str, delimiter: str) -> list[str]:
    try:
        return _cells(0, line, delimiter)
    except ValueError:
        return [line]


def _split(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    cells = (
        _guarded(number, line, delimiter) if re.search(r'["(\[]', line) else _split(line, delimiter)
    )
    if len(cells) == 1 and cells[0] != line.strip() and line.strip()[0] == '"':  # a row in one cell
        cells = _split(cells[0], next((mark for mark in DELIMITERS if mark in cells[0]), delimiter))
    if not line.isascii():
        plain = [unicodedata.normalize("NFKC", cell).replace("\u2212", "-") for cell in cells]
        cells = [new if is_number(new) else old for old, new in zip(cells, plain, strict=True)]
    return cells


def _guarded(number: int, line: str, delimiter: str) -> list[str]:
    """Quotes and brackets keep a cell together, as in ``(0, 1)``."""
    mark = r"\s" if delimiter == " " else re.escape(delimiter)
    gap = r"\s+" if delimiter == " " else f" *{mark}"
    cell = re.compile(rf" *({_QUOTED}|{_GROUP}|[^{mark}]*?)(?:({gap})| *$)")
    line, cells, at = line.strip() if delimiter == " " else line, [], 0
    while found := cell.match(line, at):
        content, at = found[1].strip(), found.end()
        if re.fullmatch(_QUOTED, content):
            content = content[1:-1].replace('""', '"')
        elif content.startswith('"') and delimiter != " ":
            raise ValueError(f"line {number}: a quote is not closed on this line")
        cells.append(content)
        if found[2] is None:
            return cells
    raise MisfitError(f"line {number}: cannot tell the cells apart")
