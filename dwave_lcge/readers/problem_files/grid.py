"""Text as rows of cells, for the formats that are tables."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from dwave_lcge.readers.problem_files.reading import WrongFormatError
from dwave_lcge.readers.tables import COMMENT_LINE, DELIMITERS, NUMBER, Row
from dwave_lcge.support.textfiles import NUMPY_SCALAR, iter_lines

# A name may start with # or //. So those start a comment within a line only if they follow a
# whole edge ("glued"), or have a space on both sides ("spaced").
_TRAILING_COMMENT = re.compile(
    r"(?:^\s*[-+.\de]+(?:[\s,;|]+[-+.\de]+)+\s*|\}\s*)(?P<glued>#(?![A-Z/0]+[!?A])|//)"
    r"|\s(?P<spaced>#|//)(?:\s|$)"
)
_EDGE_DATA = re.compile(r"[\s,;|]\{\s*(['\"].*)?\}\s*$")  # as networkx writes it
_BRACKETED = r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]"
_QUOTED = r'"(?:[^"]|"")*"'
_QUOTED_OR_BRACKETED = re.compile(f"{_QUOTED}|{_BRACKETED}")
_OPENING_MARK = re.compile(r'["(\[]')
# An edge such as "x_0,0 x_0,1", whose commas are within the names.
_EDGE_OF_INDEXED_NAMES = re.compile(r"([^\W\d]\w*(,\d+)+(\s+|$)){2}([-+.\de]+)?")

# Lines at the top from which the delimiter is guessed. More are surer, but slower.
_DELIMITER_SAMPLE_LINES = 2000
# Characters at the top in which a rough split looks for quotes and brackets. More are surer too.
_QUOTE_SAMPLE_LENGTH = 100_000
# Digits in a whole number. So many always fit into 64 bits.
_MAX_DIGITS = 18


class Grid(NamedTuple):
    """A text split into cells at one delimiter."""

    rows: list[Row]  # without empty rows, or empty columns on the left
    delimiter: str = ","  # a space stands for any run of white space
    comments: tuple[Row, ...] = ()  # kept because their marks could also be the start of a name
    has_edge_data: bool = False  # each row ended in {...}: networkx wrote it, with no header
    had_margin: bool = False  # whether empty columns on the left were removed


class _Lines(NamedTuple):
    """The lines of a text by their numbers, before they are split into cells."""

    data: dict[int, str]
    comments: dict[int, str]
    has_edge_data: bool


def split_into_grids(text: str) -> list[Grid]:
    """Return the text split at each plausible delimiter, of which there are one or two."""
    lines = _separate_comments(text)
    sample = list(itertools.islice(lines.data.values(), _DELIMITER_SAMPLE_LINES))
    return [_build_grid(lines, delimiter) for delimiter in _guess_delimiters(sample)]


def split_roughly(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each line quickly and without checks, to count those of a long table."""
    lines = (line for line in iter_lines(text) if line and line[0] not in "#%")
    if _OPENING_MARK.search(text[:_QUOTE_SAMPLE_LENGTH]):
        return (_split_leniently(line, delimiter) for line in lines)
    separator = None if delimiter == " " else delimiter
    return (line.split(separator) for line in lines)


def is_number(cell: str) -> bool:
    """Return whether the cell is a number, with a point or a comma before its decimals."""
    return NUMBER.fullmatch(cell.replace(",", ".", 1)) is not None


def is_whole_number(cell: str) -> bool:
    """Return whether the cell has only digits, as an index or a count does."""
    return cell.isascii() and cell.isdigit() and len(cell) <= _MAX_DIGITS


def used_cells(row: Row) -> list[str]:
    """Return the row's cells without the empty ones at its end. It must have one that isn't."""
    cells = row.cells
    if cells[-1]:
        return cells
    last_used = max(column for column, cell in enumerate(cells) if cell)
    return cells[: last_used + 1]


def quote_row(row: Row) -> str:
    """Return the start of the row, in quotes, for an error message."""
    return f"{' '.join(used_cells(row)[:8])!r:.60}"


def _separate_comments(text: str) -> _Lines:
    """Sort the lines into data and comments, and strip the data of comments and edge data."""
    data, comments = {}, {}
    num_with_edge_data = 0
    for number, line in enumerate(NUMPY_SCALAR.sub(r"\1", text).split("\n"), start=1):
        if COMMENT_LINE.match(line):
            comments[number] = line
            continue
        if "#" in line or "//" in line:
            line = _strip_trailing_comment(line)
        if "{" in line:
            line, num_removed = _EDGE_DATA.subn("", line)
            num_with_edge_data += num_removed
        if line.strip():
            data[number] = line
    return _Lines(data, comments, has_edge_data=bool(data) and num_with_edge_data == len(data))


def _strip_trailing_comment(line: str) -> str:
    """Return the line up to a comment that starts outside quotes."""
    masked = re.sub(_QUOTED, lambda quoted: "x" * len(quoted[0]), line)
    comment = _TRAILING_COMMENT.search(masked)
    if comment is None:
        return line
    return line[: comment.start("glued" if comment["glued"] else "spaced")]


def _guess_delimiters(lines: list[str]) -> list[str]:
    """Return the likeliest delimiter, and a space too if that gives an edge in every line."""
    masked = [_QUOTED_OR_BRACKETED.sub("x", line).strip(" ") for line in lines]
    # A line of one word, such as a title or a size, says nothing about the delimiter.
    tabular = [line for line in masked if re.search(r"[\s,;|]", line.strip())] or masked
    counts = {delimiter: sum(delimiter in line for line in tabular) for delimiter in DELIMITERS}
    commonest = max(counts, key=counts.__getitem__)
    if not tabular or not (commonest in tabular[-1] or 2 * counts[commonest] > len(tabular)):
        return [" "]
    if commonest == "," and all(map(_EDGE_OF_INDEXED_NAMES.fullmatch, masked)):
        return [" "]
    if commonest != "\t" and all(map(_is_edge_between_spaces, masked)):
        return [commonest, " "]
    return [commonest]


def _is_edge_between_spaces(line: str) -> bool:
    """Return whether spaces alone, with no delimiter beside them, split the line into an edge."""
    words = line.split()
    is_edge = len(words) == 2 or (len(words) == 3 and is_number(words[2]))
    return is_edge and not re.search(r"[,;|]\s|\s[,;|]", " ".join(words))


def _build_grid(lines: _Lines, delimiter: str) -> Grid:
    """Split the lines at the delimiter, and drop empty rows and any margin of empty columns."""
    rows = [Row(n, _split_line(line, delimiter, n)) for n, line in lines.data.items()]
    rows = [row for row in rows if any(row.cells)]
    first_used = (next(column for column, cell in enumerate(row.cells) if cell) for row in rows)
    margin = min(first_used, default=0)
    if margin:
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    comments = [Row(n, _split_leniently(line, delimiter)) for n, line in lines.comments.items()]
    return Grid(rows, delimiter, tuple(comments), lines.has_edge_data, had_margin=margin > 0)


def _split_leniently(line: str, delimiter: str) -> list[str]:
    """Return the line's cells, or the whole line as one cell if it can't be split."""
    try:
        return _split_line(line, delimiter, line_number=0)
    except ValueError:
        return [line]


def _split_line(line: str, delimiter: str, line_number: int) -> list[str]:
    """Return the line's cells, with any numbers in ASCII."""
    if _OPENING_MARK.search(line):
        cells = _split_outside_marks(line, delimiter, line_number)
    else:
        cells = _split_plainly(line, delimiter)
    if len(cells) == 1 and cells[0] != line.strip() and line.strip().startswith('"'):
        (whole_row,) = cells  # saved as one cell in quotes
        inner_delimiter = next((mark for mark in DELIMITERS if mark in whole_row), delimiter)
        cells = _split_plainly(whole_row, inner_delimiter)
    return cells if line.isascii() else [_normalize_number(cell) for cell in cells]


def _normalize_number(cell: str) -> str:
    """Return a number without wide digits or a typographic minus. Other cells stay as they are."""
    normalized = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return normalized if is_number(normalized) else cell


def _split_plainly(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]


def _split_outside_marks(line: str, delimiter: str, line_number: int) -> list[str]:
    """Split a line in which quotes and brackets keep a cell together, as in ``(0, 1)``."""
    if delimiter == " ":
        line = line.strip()
        separator = r"\s"
        gap = r"\s+"
    else:
        separator = re.escape(delimiter)
        gap = f" *{separator}"
    cell_pattern = re.compile(
        rf" *(?P<cell>{_QUOTED}|{_BRACKETED}|[^{separator}]*?)(?:(?P<gap>{gap})| *$)"
    )
    cells = []
    offset = 0
    while found := cell_pattern.match(line, offset):
        cell = found["cell"].strip()
        if re.fullmatch(_QUOTED, cell):
            cell = cell[1:-1].replace('""', '"')
        elif cell.startswith('"') and delimiter != " ":
            raise ValueError(f"line {line_number}: a quote is not closed on this line")
        cells.append(cell)
        if found["gap"] is None:
            return cells
        offset = found.end()
    raise WrongFormatError(f"line {line_number}: cannot tell the cells apart")
