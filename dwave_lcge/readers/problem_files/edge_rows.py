"""The rows of an edge list as pairs of variables, if every one of them is an edge."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable

from dwave_lcge.readers.graph_files import as_label
from dwave_lcge.readers.problem_files.grid import Grid, filled, is_number, is_whole, shown
from dwave_lcge.readers.problem_files.headings import variable_columns
from dwave_lcge.readers.problem_files.reading import Edges, MisfitError, not_quadratic
from dwave_lcge.readers.tables import NUMBER, Row

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]:?")
_NO_NAME = re.compile(r"\.\.\.|[-\u2013\u2014?]+|#[A-Z/0]+[!?A]|[+-]?[\d.]+( [+-]?[\d.]+)+")
NO_VALUE = re.compile(r"[+-]?(nan|inf|infinity|n/?a|null|none)", re.I)


def names_in(rows: list[Row]) -> set[str]:
    return {cell for row in rows for cell in row.fields[:2]}


def all_numbers(rows: list[Row], columns: list[int], share: float = 1) -> bool:
    fit = [
        all(c < len(row.fields) and is_number(row.fields[c]) for c in columns) for row in rows[:999]
    ]
    return sum(fit) >= share * len(fit)


def unbracketed(rows: list[Row]) -> list[Row]:
    """Printed pairs, where a row's cells can't be two variables that are tuples themselves."""
    found, keyed = [], all(row.fields[0][:1] in ("(", "[") for row in rows)
    for row in rows:
        cells = filled(row)
        if row.fields[0][:1] not in ("(", "[") or not (inner := _BRACKETED.fullmatch(cells[0])):
            found.append(row)
        elif keyed and len(cells) == 2 and is_number(cells[1]) and not is_whole(cells[1]):
            found.append(Row(row.line, [*_parts(inner[1], row, most=2), cells[1]]))
        elif len(cells) != 2 and all(map(_BRACKETED.fullmatch, cells)):
            found += [Row(row.line, _parts(cell[1:-1], row, most=3)) for cell in cells]
        else:
            found.append(row)
    return found


def _parts(inside: str, row: Row, most: int) -> list[str]:
    parts = [part.strip(" '\"") for part in inside.split("," if "," in inside else None)]
    if len(parts) > most == 2:
        raise not_quadratic(f"line {row.line}")
    return parts if any(parts) else ["()"]


def edges_in(rows: list[Row], grid: Grid, chosen: bool, likeness: int = 1) -> Edges:
    if not rows:
        raise MisfitError("the problem has no variables", 1)
    widths: dict[int, Row] = {}
    for row in rows:
        cells = filled(row)
        weighted = len(cells) == 3 and is_number(cells[2]) and not grid.has_edge_data
        if not (weighted or len(cells) == 2) or not all(map(str.strip, cells[:2])):
            if len(cells) == 4 and all(map(is_whole, cells[:3])) and is_number(cells[3]) and widths:
                raise MisfitError(str(not_quadratic(f"line {row.line}")), 3)
            expected = "expected two variables and at most a weight"
            raise MisfitError(f"line {row.line}: {expected}, not {shown(row)}", likeness)
        widths.setdefault(min(3, len(row.fields)), row)
    if len(widths) > 1 and not chosen:
        _require_one_meaning(rows, widths, grid, likeness)
    labels = _labels(rows, likeness)
    if not chosen and not all(isinstance(label, int) for label in labels.values()):
        require_true_comments(grid, len(filled(rows[0])), set(labels))
        _require_no_stray_word(rows, grid, likeness)
    return [(labels[row.fields[0]], labels[row.fields[1]]) for row in rows]


def _require_one_meaning(
    rows: list[Row], widths: dict[int, Row], grid: Grid, likeness: int
) -> None:
    """A short row may be a field, and a long one may have a space in a name."""
    fields = all(is_number(row.fields[1]) for row in rows if len(row.fields) == 2)
    names = names_in(rows)
    thirds = [row.fields[2] for row in rows if row.fields[2:]]
    spaced = grid.delimiter == " " and all(is_whole(cell) or cell in names for cell in thirds)
    if fields or spaced:
        raise MisfitError(
            f"the rows have mixed widths: line {widths[3].line} has 3 cells, and line "
            f"{widths[2].line} has 2, so it is ambiguous which are edges. Write a field as "
            "'u u bias', or choose --format edges if every row is an edge",
            likeness,
        )


def _require_no_stray_word(rows: list[Row], grid: Grid, likeness: int) -> None:
    """One word among numbers is likelier a slip than a variable, unless it may be a title."""
    words = [(row, cell) for row in rows for cell in row.fields[:2] if not is_number(cell)]
    alone = len(words) == 1 or (len(words) == 2 and variable_columns([w for _, w in words]))
    if alone and len(rows) > 2 and not grid.has_edge_data:
        row, word = words[0]
        if row is not rows[0] or likeness > 1:
            message = f"{word!r:.40} is the only variable that is no number: correct it"
            raise MisfitError(f"line {row.line}: {message}, or give --format", likeness)


def require_true_comments(grid: Grid, width: int, names: set[str]) -> None:
    for row in grid.comments:
        first, *others = row.fields
        glued = (first.lstrip("#%/")[:1] or "".join(others) * (grid.delimiter != " ")).strip()
        shaped = len(row.fields) == width and all(map(is_number, others[1:]))
        shaped = others[-1].endswith("}") if grid.has_edge_data and others else shaped
        names_an_edge = names.intersection(row.fields[:2])
        headed = variable_columns([first.lstrip("#%/"), *others])
        if shaped and (grid.has_edge_data or names_an_edge or (glued and not headed)):
            raise ValueError(
                f"line {row.line} is ambiguous: it may be a comment or an edge. For a comment, put "
                "a space and a word after its mark. For an edge, put the name in quotes"
            )


def _labels(rows: list[Row], likeness: int) -> dict[str, Hashable]:
    lines = {cell: row.line for row in reversed(rows) for cell in row.fields[:2]}
    numeric = [all(is_number(row.fields[column]) for row in rows) for column in range(2)]
    mostly_numbers = len(rows) > 2 and all_numbers(rows, [0, 1], 0.5)
    labels: dict[str, Hashable] = {}
    spellings: dict[str, str] = {}
    for cell, line in lines.items():
        if "\ufffd" in cell:  # two names that lost their letters could become one
            raise ValueError(f"line {line}: a name is in a legacy encoding: save the file as UTF-8")
        if _NO_NAME.fullmatch(cell) or (mostly_numbers and NO_VALUE.fullmatch(cell)):
            raise MisfitError(f"line {line}: {cell!r:.40} is not a variable", likeness)
        # The same text in another Unicode form is the same name.
        labels[cell] = as_label(spellings.setdefault(unicodedata.normalize("NFC", cell), cell))
        if any(numeric) and is_number(cell) and not re.fullmatch(r"-?\d+", cell):
            labels[cell] = _index(cell, line, likeness)
        elif all(re.fullmatch(r"'[^']+'", name) for name in rows[0].fields[:2]):
            labels[cell] = as_label(cell.strip("'"))
    return labels


def _index(cell: str, line: int, likeness: int) -> int:
    """NumPy and pandas save indices as floats. 1.000 is one or a thousand, by the country."""
    if NUMBER.fullmatch(cell) and not re.fullmatch(r"[1-9]\d*\.000", cell):
        number = float(cell)
        if number.is_integer() and abs(number) < 2**53:
            return int(number)
    message = f"line {line}: {cell!r:.40} is not a variable: write a name or a plain whole number"
    raise MisfitError(message, likeness)
