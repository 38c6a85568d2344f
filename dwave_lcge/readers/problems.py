"""A problem's graph from a file, in whichever form it was saved. Biases are not read."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

from dwave_lcge.readers.graph_files import (
    as_label,
    graph_in_document,
    graph_in_model_file,
    graph_in_text,
    require_within_limits,
)
from dwave_lcge.readers.lists import edge_rows, pairs_in, without_remarks
from dwave_lcge.readers.tables import DELIMITERS, NUMBER, Row, csv_rows, qubit_columns
from dwave_lcge.support.textfiles import StrPath, decode, naming, parse_data, read_bytes

Edges = list[tuple[Hashable, Hashable]]  # a loop names a variable

_DIMACS_HEADER = re.compile(r"^[ \t]*p[ \t]+([a-z]+)((?:[ \t]+\d{1,18}){2,4})[ \t]*$", re.M | re.I)
_PRINTED = re.compile(r"\s*(\{|\[\s*[\[(]\s*[\[(\"'])")


def read_problem(path: StrPath) -> Edges:
    """The edges, and a loop for each variable that may have none."""
    with naming(path):
        edges = _parse(read_bytes(path))
        if not edges:
            raise ValueError("the problem has no variables")
        variables = {variable for edge in edges for variable in edge}
        require_within_limits(len(variables), len(edges) - len(variables))
        return edges


def _parse(data: bytes) -> Edges:
    if (graph := graph_in_model_file(data)) is not None:
        return _edges_of(graph)
    text = decode(data)
    if not text:
        raise ValueError("the file is empty")
    if (graph := graph_in_text(text)) is not None:
        return _edges_of(graph)
    if _PRINTED.match(text):
        return _from_document(parse_data(text))
    if header := _DIMACS_HEADER.search(text):
        return _from_dimacs(text, header)
    if _is_in_numbers(text):
        return _from_numbers(list(edge_rows(text)))
    # A name can be other than ASCII, and two that lost their letters could become one.
    if found := re.search("\ufffd", without_remarks(text)):
        line = found.string.count("\n", 0, found.start()) + 1
        raise ValueError(f"line {line}: a name is in a legacy encoding: save the file as UTF-8")
    return _from_names(text)


def _edges_of(graph: Any) -> Edges:
    return [(node, node) for node in graph.nodes] + [edge[:2] for edge in graph.edges]


def _from_document(document: Any) -> Edges:
    keyed_by_edges = isinstance(document, dict) and all(isinstance(key, tuple) for key in document)
    if isinstance(document, dict) and not keyed_by_edges:
        if (graph := graph_in_document(document)) is None:
            raise ValueError(
                "no problem is described here: expected a BQM's to_serializable(), "
                "'nodes' and 'edges', or a list of pairs"
            )
        return _edges_of(graph)
    return _edges_of(graph_in_document({"edges": list(document)}))


def _from_dimacs(text: str, header: re.Match[str]) -> Edges:
    """The DIMACS form for graphs, and qbsolv's for QUBOs."""
    kind, counts = header[1].lower(), list(map(int, header[2].split()))
    if kind in ("cnf", "wcnf", "sat"):
        raise ValueError("this DIMACS file holds clauses, not a graph: make a BQM of it first")
    rows = []
    for line, content in enumerate(without_remarks(text).split("\n"), start=1):
        tag, *fields = content.lower().split() or ["c"]
        if tag in ("e", "a") or (kind == "qubo" and NUMBER.fullmatch(tag)):
            rows.append(Row(line, fields if tag in ("e", "a") else [tag, *fields]))
        elif tag[0] != "c" and tag not in ("p", "n", "v", "d", "x"):
            raise ValueError(f"line {line}: expected 'e u v', not {content.strip()!r:.60}")
    promised = sum(counts[2:]) if kind == "qubo" else counts[1]
    if len(rows) < promised and 2 * len(rows) != promised:  # some count both directions
        raise ValueError(f"the header promises {promised} entries, and the file has {len(rows)}")
    return list(pairs_in(rows)[0]) if kind == "qubo" else _numbered(counts[0], rows)


def _is_in_numbers(text: str) -> bool:
    """Whether most lines have no name but perhaps a note after their numbers."""
    lines = [
        line for line in without_remarks(text).split("\n", 2000)[:2000] if re.search(r"\w", line)
    ]
    cells = [re.findall(r"[^\s,;|\"'()\[\]]+", line) for line in lines]
    numeric = [len(row) > 1 and all(map(NUMBER.fullmatch, row[:2])) for row in cells]
    below_title = numeric[numeric.index(True) :] if any(numeric) else []
    return 2 * sum(numeric) >= len(numeric) or (len(below_title) > 1 and all(below_title))


def _from_numbers(rows: list[Row]) -> Edges:
    """An edge list, dimod's COO form, or the Biq Mac form with its header ``n m``."""
    if len(rows) < 2 or len(rows[0].fields) != 2:
        return list(pairs_in(rows)[0]) if rows else []
    ((size, promised), *pairs), _ = pairs_in(rows)
    if all(len(row.fields) == 3 for row in rows[1:]):
        if promised != len(pairs):
            raise ValueError(
                f"line {rows[0].line}: the header promises {promised} entries, "
                f"and the file has {len(pairs)}"
            )
        return _numbered(size, rows[1:])
    if promised != len(pairs) or max(map(max, pairs)) > size:
        return [(size, promised), *pairs]
    if promised <= size:
        raise ValueError(
            f"line {rows[0].line} may be an edge or a header 'n m': add a weight to every edge"
        )
    return _numbered(size, rows[1:])


def _numbered(size: int, rows: list[Row]) -> Edges:
    """Variables 1 to ``size``, or from 0 if the edges use that."""
    require_within_limits(size, 0)
    pairs, lines = pairs_in(rows) if rows else ([], [])
    first = 0 if any(0 in pair for pair in pairs) else 1
    variables = range(first, first + size)
    for pair, line in zip(pairs, lines, strict=True):
        if pair[0] not in variables or pair[1] not in variables:
            raise ValueError(f"line {line}: {pair} is not within the header's {size} variables")
    return [*((variable, variable) for variable in variables), *pairs]


def _from_names(text: str) -> Edges:
    # A name may hold a '#', so only one that follows a space starts a comment.
    rows_of_text = re.sub(r"(?m)(^|\s)(#|\{\s*['}]).*", r"\1", text).split("\n")
    filled = [line.strip() for line in rows_of_text if line.strip()]
    delimiter = next(
        (mark for mark in DELIMITERS if 2 * sum(mark in line for line in filled) > len(filled)), " "
    )
    if delimiter == " ":
        rows_of_text = [" ".join(line.split()) for line in rows_of_text]
    rows = _below_header(list(csv_rows(rows_of_text, delimiter)))
    edges: Edges = []
    for line, fields in rows:
        names, rest = fields[:2], list(filter(None, fields[2:]))
        weighted = len(rest) == 1 and NUMBER.fullmatch(rest[0].replace(",", "."))
        if len(names) < 2 or not all(names) or (rest and not weighted):
            raise ValueError(
                f"line {line}: expected two variables and at most a weight, "
                f"not {delimiter.join(fields[:8])!r:.60}"
            )
        edges.append((as_label(names[0]), as_label(names[1])))
    return edges


def _lacks_a_column(rows: list[Row]) -> bool:
    """Whether a variable and a weight, under their header, would pass for an edge."""
    header, *below = (row.fields for row in rows)
    numbers = [len(row) == 2 and bool(NUMBER.fullmatch(row[1])) for row in below]
    return qubit_columns(header, 1) == [0] and not NUMBER.fullmatch(header[-1]) and all(numbers)


def _below_header(rows: list[Row]) -> list[Row]:
    """A header names the two columns, or has a word where the weights have numbers."""
    while rows and not any(row.fields[0] for row in rows):  # a margin
        rows = [Row(line, fields[1:]) for line, fields in rows]
    for index, (_, header) in enumerate(rows[:20]):
        below = [row for row in rows[index + 1 :] if row.fields != header]
        columns = qubit_columns(header, 2)
        # Variables may be called u and v, but then they turn up again.
        if columns and not any(header[c] in row.fields for c in columns for row in below):
            return [
                Row(line, [(cells + [""] * len(header))[c] for c in columns])
                for line, cells in below
            ]
    if len(rows) > 1 and _lacks_a_column(rows):
        raise ValueError(f"line {rows[0].line}: the header has only one column of variables")
    weights = [len(row.fields) == 3 and bool(NUMBER.fullmatch(row.fields[2])) for row in rows[:2]]
    return rows[1:] if weights == [False, True] and len(rows[0].fields) == 3 else rows
