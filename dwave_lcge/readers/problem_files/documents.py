"""Problems as lists and dictionaries, which JSON files and printed values both give."""

from __future__ import annotations

import numbers
import re
from typing import Any

import numpy as np

from dwave_lcge.readers.graph_files import as_label, count_listed, graph_in_document, reading_as
from dwave_lcge.readers.limits import count_pairs, may_be_too_large, require_within_limits
from dwave_lcge.readers.problem_files.edge_lists import read_plain
from dwave_lcge.readers.problem_files.grid import Grid
from dwave_lcge.readers.problem_files.headings import variable_columns
from dwave_lcge.readers.problem_files.matrices import (
    labelled_edges,
    matrix_edges,
    read_matrix,
    require_square,
)
from dwave_lcge.readers.problem_files.reading import (
    Edges,
    Reading,
    constrained,
    edges_of,
    not_quadratic,
    only_reading,
    several,
    with_bias,
)
from dwave_lcge.readers.tables import Row
from dwave_lcge.support.textfiles import parse_data

_FIELDS, _COUPLINGS = ("h", "linear"), ("j", "quadratic", "q", "qubo", "couplings", "matrix")
_NO_PROBLEM = (
    "no problem is described here: expected a model, a matrix, a dictionary of couplings, "
    "'nodes' and 'edges', or a list of pairs"
)


def read_document(document: Any, format: str | None = None) -> Reading:
    if isinstance(document, dict):
        return _from_dictionary(document, format)
    if not isinstance(document, list | tuple | set) or not document:
        raise ValueError(_NO_PROBLEM)
    items = list(document)
    count_listed(items)
    named = all(
        isinstance(item, dict) and not any(isinstance(key, tuple) for key in item) for item in items
    )
    if named and not isinstance(document, tuple):
        return _from_records(items, format)
    if any(isinstance(item, dict) for item in items):
        return _from_parts(items)
    if not all(isinstance(item, list | tuple) for item in items):
        raise ValueError(_NO_PROBLEM)
    if (
        all(
            item and all(isinstance(row, list) and len(row) == len(item) for row in item)
            for item in items
        )
        and len(items[0]) > 2
    ):
        raise several(f"{len(items)} matrices")
    listed = format == "matrix" or all(isinstance(item, list) for item in items)
    if listed and len(set(map(len, items))) == 1 and all(map(_are_numbers, items)):
        return read_array(np.array(items), format)
    if listed and len(items) > 3 and all(len(item) == len(items) for item in items):
        odd = next(entry for item in items for entry in item if not _are_numbers([entry]))
        raise ValueError(f"the matrix must hold numbers, not {odd!r:.40}")
    return Reading("edges", "a list of edges", [_edge(item) for item in items])


def read_array(array: Any, format: str | None) -> Reading:
    """A square matrix, or rows of two variables and perhaps a weight."""
    narrow = array.ndim == 2 and array.shape[1] in (2, 3) and array.dtype.kind in "iufU"
    if format == "matrix" or not narrow:
        require_square(array.shape)
        return Reading("matrix", "a matrix", matrix_edges(array))
    require_within_limits(0, 0, len(array))
    if may_be_too_large(len(array)):
        count_pairs(zip(array[:, 0].tolist(), array[:, 1].tolist(), strict=True))
    rows = [Row(line, list(map(str, row))) for line, row in enumerate(array.tolist(), start=1)]
    if format == "edges" or len(rows) != array.shape[1]:
        return read_plain(Grid(rows), chosen=True)
    return only_reading([lambda: read_plain(Grid(rows), True), lambda: read_matrix(Grid(rows))])


def _from_dictionary(document: dict[Any, Any], format: str | None) -> Reading:
    if document.get("constraints") and not isinstance(document["constraints"], numbers.Number):
        raise constrained()
    if "quadratic_terms" in document and "variable_ids" in document:
        return _from_bqpjson(document)
    if _are_numbers(document.values()):
        if may_be_too_large(len(document)):
            count_pairs(edge for key in document for edge in _term(key))
        return Reading("json", "a dictionary of biases", _terms(document))
    if {"columns", "data"} <= document.keys():  # pandas' "split"
        with reading_as("a table from pandas"):
            records = [dict(zip(document["columns"], row, strict=True)) for row in document["data"]]
        return _from_records(records, format, document.get("index"))
    values = list(document.values())
    tabular = all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values)
    if all(_is_edge_with_data(key, data, document) for key, data in document.items()):
        return Reading("json", "a dictionary of edges", [e for key in document for e in _term(key)])
    if tabular and values[0] and not any(isinstance(x, dict | list) for x in values[0].values()):
        by_rows = variable_columns(list(map(str, values[0])))
        rows = (
            values
            if by_rows
            else [{name: document[name][row] for name in document} for row in values[0]]
        )
        if by_rows or variable_columns(list(map(str, document))) or len(values) == len(rows):
            return _from_records(rows, format, list(document if by_rows else values[0]))
    if (graph := graph_in_document(document)) is not None:
        return Reading(
            "json",
            "a graph or a model in JSON",
            edges_of(graph),
            vartype=_vartype(graph.graph.get("vartype")),
        )
    if all(isinstance(value, list) for value in values) and variable_columns(
        list(map(str, document))
    ):
        with reading_as("a table of edges"):
            return _from_records(
                [dict(zip(document, r, strict=True)) for r in zip(*values, strict=True)], format
            )
    if all(value in ({}, []) for value in values):
        return Reading("json", "variables without edges", [(as_label(v),) * 2 for v in document])
    return _from_named_parts(document, format)


def _is_edge_with_data(key: Any, data: Any, document: dict[Any, Any]) -> bool:
    """Such as ``(0, 1): {"weight": 1}``. With variables as the names, it is an adjacency."""
    named = isinstance(data, dict) and bool(data) and all(isinstance(name, str) for name in data)
    return isinstance(key, tuple) and named and document.keys().isdisjoint(data)


def _from_named_parts(document: dict[Any, Any], format: str | None) -> Reading:
    """``Q``, or ``h`` and ``J``, beside notes such as an offset."""
    named = {str(name).lower(): name for name in document}
    parts = [named[name] for name in _COUPLINGS if name in named]
    fields = [named[name] for name in _FIELDS if name in named]
    others = [
        n for n, value in document.items() if n not in parts + fields and _is_a_problem(value)
    ]
    if cubic := [
        name for name in named if re.match("cubic|quartic|higher", name) and document[named[name]]
    ]:
        raise not_quadratic(repr(cubic[0]))
    if "a" in named and "b" in named and parts:
        raise constrained()
    if len(parts + others) > 1:
        raise several(", ".join(map(repr, (parts + others)[:5])))
    if not parts + others:
        raise ValueError(_NO_PROBLEM)
    (name,) = parts + others
    value = document[name]
    square = isinstance(value, list) and all(
        isinstance(r, list) and len(r) == len(value) for r in value
    )
    reading = Reading("json", "fields without couplings", [])
    if value:
        reading = read_document(
            value, format or ("matrix" if parts and square and len(value) != 3 else None)
        )
    edges = [*(edge for field in fields for edge in _fields(document[field])), *reading.edges]
    return reading._replace(
        description=f"{reading.description}, named {name!r:.40}",
        edges=edges,
        vartype=_vartype(document.get("vartype", "spin" * ("h" in named))),
    )


def _is_a_problem(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(isinstance(row, list | tuple) for row in value)
    if not isinstance(value, dict):
        return False
    inside = {str(key).lower() for key in value}
    return bool(
        inside & {*_COUPLINGS, "edges", "links", "quadratic_terms", "quadratic_biases"}
    ) or any(isinstance(as_label(key), tuple) for key in value)


def _from_parts(parts: list[Any]) -> Reading:
    """``(h, J)`` or ``(Q,)``, perhaps with an offset and a kind of variable, as models print."""
    kinds = {str(kind) for part in parts[2:] if isinstance(part, dict) for kind in part.values()}
    if kinds - {"BINARY", "SPIN"}:
        raise ValueError("the model has variables that are not binary: make a BQM of it first")
    *fields, couplings = [part for part in parts[:2] if isinstance(part, dict | list)]
    is_model = isinstance(parts[-1], str) or bool(kinds)
    if not is_model and fields and isinstance(fields[0], dict):
        keys, ends = (
            set(fields[0]),
            {end for key in couplings if isinstance(key, tuple) for end in key},
        )
        if sum(isinstance(p, dict) for p in parts) > 2 or (
            keys and keys.isdisjoint(ends) and ends and all(isinstance(k, tuple) for k in keys)
        ):
            raise several(sum(isinstance(part, dict) for part in parts))
    if not isinstance(couplings, dict) or not _are_numbers(couplings.values()):
        raise ValueError(_NO_PROBLEM)
    edges = [edge for field in fields for edge in _fields(field)]
    edges += _terms(couplings)
    vartype = _vartype(parts[-1]) if is_model else "SPIN" if fields else None
    return Reading(
        "json", "a printed model" if is_model else "fields and couplings", edges, vartype=vartype
    )


def _from_records(records: list[dict[Any, Any]], format: str | None, index: Any = None) -> Reading:
    """The rows of a table: edges if their names say so, or else a matrix."""
    names = list(records[0]) if records else []
    if records and all(
        _is_a_problem(record) and not _are_numbers(record.values()) for record in records
    ):
        if len(records) > 1:
            raise several(len(records))
        return read_document(records[0], format)
    columns = variable_columns(list(map(str, names)))
    is_matrix = index is not None and set(map(str, index)) == set(map(str, names))
    with reading_as("a table"):
        square = len(records) == len(names) and _are_numbers(records[0].values())
        square &= len(names) > 3 or all(isinstance(v, float) for v in records[0].values())
        if columns and square and not (format or is_matrix):
            raise ValueError("it is ambiguous: choose with --format edges or --format matrix")
        if columns and format != "matrix" and not is_matrix:
            edges = [_edge([record[names[column]] for column in columns]) for record in records]
            return Reading("table", "a table of edges", edges)
        rows = [[record[name] for name in names] for record in records]
    if not rows or not all(map(_are_numbers, rows)) or set(map(len, records)) != {len(names)}:
        raise ValueError(_NO_PROBLEM)
    edges = labelled_edges(np.array(rows, dtype=float), names if index is None else index, names)
    return Reading("matrix", "a matrix with labels", edges)


def _from_bqpjson(document: dict[str, Any]) -> Reading:
    with reading_as("bqpjson"):
        variables = list(map(as_label, document["variable_ids"]))
        edges = [
            with_bias(_edge([term["id_tail"], term["id_head"]]), term.get("coeff"))
            for term in document["quadratic_terms"]
        ]
        for term in document.get("linear_terms", []):
            edges.append(with_bias((as_label(term["id"]),) * 2, term.get("coeff")))
        if unknown := set().union(*(edge[:2] for edge in edges)).difference(variables):
            raise ValueError(f"variable {unknown.pop()!r:.40} is not among the variable_ids")
    edges, vartype = (
        [*zip(variables, variables, strict=True), *edges],
        document.get("variable_domain"),
    )
    return Reading("json", "bqpjson", edges, vartype=_vartype(vartype))


def _fields(fields: Any) -> Edges:
    if not isinstance(fields, dict | list):
        raise ValueError(_NO_PROBLEM)
    if isinstance(fields, list) and not _are_numbers(fields):  # (variable, bias)
        return [with_bias((_edge(pair)[0],) * 2, *_edge(pair)[1:2]) for pair in fields]
    pairs = fields.items() if isinstance(fields, dict) else enumerate(fields)
    return [with_bias((as_label(variable),) * 2, bias) for variable, bias in pairs]


def _vartype(name: Any) -> str | None:
    return {"spin": "SPIN", "binary": "BINARY", "boolean": "BINARY"}.get(str(name).lower())


def _terms(biases: dict[Any, Any]) -> Edges:
    return [with_bias(edge, bias) for key, bias in biases.items() for edge in _term(key)]


def _term(key: Any) -> Edges:
    """A key of a dictionary of biases. In JSON it is the text of a tuple, or ``"u,v"``."""
    if isinstance(key, str) and re.fullmatch(r"[(\[].*[)\]]", key):
        plain = re.fullmatch(r"\((\d+), ?(\d+)\)", key)  # by far the commonest, and quicker so
        key = plain.groups() if plain else parse_data(key)
    elif isinstance(key, str) and re.fullmatch(r"\d+([ ,_-] ?\d+)+|[^,]+(,[^,]+)+", key):
        key = [part.strip() for part in re.split("," if "," in key else "[ _-]+", key)]
    if not isinstance(key, tuple | list):
        raise ValueError(f"{_NO_PROBLEM}. The key {key!r:.40} is no pair of variables")
    if len(key) > 2:
        raise not_quadratic(tuple(key))
    return [_edge([key[0], key[-1]])] if key else []


def _edge(item: Any) -> tuple[Any, ...]:
    weighted = (
        isinstance(item, list | tuple)
        and len(item) == 3
        and isinstance(item[2], numbers.Real | dict)
    )
    if not (isinstance(item, list | tuple) and (len(item) == 2 or weighted)) or any(
        end is None or isinstance(end, dict | set) for end in item[:2]
    ):
        raise ValueError(f"an edge is two variables and at most a weight, not {item!r:.60}")
    if isinstance(item[0], list | tuple) and isinstance(item[1], float):  # an item of a dictionary
        return with_bias(_term(item[0])[0], item[1])
    return with_bias((as_label(item[0]), as_label(item[1])), *item[2:])


def _are_numbers(values: Any) -> bool:
    return all(isinstance(value, numbers.Real) for value in values)
