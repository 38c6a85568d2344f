"""Problems as lists and dictionaries, which JSON files and printed values both give.

A document is such a parsed value. ``format`` is what the user gave with ``--format``, if anything.
"""

from __future__ import annotations

import functools
import numbers
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dwave_lcge.readers.graph_files import graph_from_document, reading_as
from dwave_lcge.readers.labels import parse_label
from dwave_lcge.readers.limits import (
    is_worth_counting,
    require_edge_list_within_limits,
    require_pairs_within_limits,
    require_within_limits,
)
from dwave_lcge.readers.problem_files.edge_lists import read_edge_list
from dwave_lcge.readers.problem_files.grid import Grid
from dwave_lcge.readers.problem_files.headings import find_variable_columns
from dwave_lcge.readers.problem_files.matrices import (
    edges_from_labelled_matrix,
    edges_from_matrix,
    read_matrix,
    require_square,
)
from dwave_lcge.readers.problem_files.reading import (
    Edge,
    Reading,
    choose_reading,
    edges_from_graph,
    has_constraints_error,
    not_binary_error,
    not_quadratic_error,
    parse_bias,
    several_problems_error,
)
from dwave_lcge.readers.tables import Row
from dwave_lcge.support.textfiles import parse_data

# The keys, in lower case, under which people save the linear and the quadratic biases.
_FIELD_KEYS = ("h", "linear")
_COUPLING_KEYS = ("j", "quadratic", "q", "qubo", "couplings", "matrix")
_PROBLEM_KEYS = {*_COUPLING_KEYS, "edges", "links", "quadratic_terms", "quadratic_biases"}
_VARTYPE_BY_NAME = {"spin": "SPIN", "binary": "BINARY", "boolean": "BINARY"}
_NO_PROBLEM = (
    "no problem is described here: expected a model, a matrix, a dictionary of couplings, "
    "'nodes' and 'edges', or a list of pairs"
)


def read_document(document: object, format: str | None = None) -> Reading:
    """Read the problem in parsed JSON or printed values, by the shape that they have."""
    if isinstance(document, dict):
        return _read_dictionary(document, format)
    if not isinstance(document, list | tuple | set) or not document:
        raise ValueError(_NO_PROBLEM)
    items = list(document)
    require_edge_list_within_limits(items)
    if not isinstance(document, tuple) and all(map(_is_record, items)):
        return _read_records(items, format)
    if any(isinstance(item, dict) for item in items):
        return _read_model_tuple(items)
    if all(isinstance(item, list | tuple) for item in items):
        return _read_rows(items, format)
    raise ValueError(_NO_PROBLEM)


def read_array(array: NDArray[np.generic], format: str | None) -> Reading:
    """Read a square matrix, or rows of two variables and perhaps a weight."""
    may_be_edges = array.ndim == 2 and array.shape[1] in (2, 3) and array.dtype.kind in "iufU"
    if format == "matrix" or not may_be_edges:
        require_square(array.shape)
        return Reading("matrix", "a matrix", edges_from_matrix(array))
    num_rows, num_columns = array.shape
    require_within_limits(items=num_rows)
    if is_worth_counting(num_rows):
        require_pairs_within_limits(zip(array[:, 0].tolist(), array[:, 1].tolist(), strict=True))
    # As text, the rows get the same checks as those of a table.
    grid = Grid(
        [Row(line, list(map(str, row))) for line, row in enumerate(array.tolist(), start=1)]
    )
    read_as_edges = functools.partial(read_edge_list, grid, is_format_given=True)
    if format == "edges" or num_rows != num_columns:
        return read_as_edges()
    return choose_reading([read_as_edges, functools.partial(read_matrix, grid)])


def _read_rows(rows: Sequence[Sequence[object]], format: str | None) -> Reading:
    """Read lists or tuples, as the rows of a matrix or as edges."""
    # Two lists of two may also be an edge between two tuples.
    if all(row and _is_square_list(row) for row in rows) and len(rows[0]) > 2:
        raise several_problems_error(f"{len(rows)} matrices")
    # Tuples are edges, unless the user says otherwise.
    if format == "matrix" or all(isinstance(row, list) for row in rows):
        if len(set(map(len, rows))) == 1 and all(map(_has_only_numbers, rows)):
            return read_array(np.array(rows), format)
        if len(rows) > 3 and all(len(row) == len(rows) for row in rows):
            entry = next(entry for row in rows for entry in row if not _has_only_numbers([entry]))
            raise ValueError(f"the matrix must hold numbers, not {entry!r:.40}")
    return Reading("edges", "a list of edges", [_parse_edge(row) for row in rows])


def _read_dictionary(document: dict[Any, Any], format: str | None) -> Reading:
    """Read a dictionary in the first of the known shapes that it has."""
    constraints = document.get("constraints")
    if constraints and not isinstance(constraints, numbers.Number):
        raise has_constraints_error()
    if "quadratic_terms" in document and "variable_ids" in document:
        return _read_bqpjson(document)
    if _has_only_numbers(document.values()):
        if is_worth_counting(len(document)):
            require_pairs_within_limits((u, v) for key in document for u, v, _ in _parse_key(key))
        return Reading("json", "a dictionary of biases", _parse_couplings(document))
    if {"columns", "data"} <= document.keys():  # pandas' "split"
        with reading_as("a table from pandas"):
            records = [dict(zip(document["columns"], row, strict=True)) for row in document["data"]]
        return _read_records(records, format, document.get("index"))
    if all(_is_edge_with_data(key, data, document) for key, data in document.items()):
        edges = [edge for key in document for edge in _parse_key(key)]
        return Reading("json", "a dictionary of edges", edges)
    reading = _try_nested_table(document, format)
    if reading is not None:
        return reading
    graph = graph_from_document(document)
    if graph is not None:
        edges = edges_from_graph(graph)
        vartype = _parse_vartype(graph.graph.get("vartype"))
        return Reading("json", "a graph or a model in JSON", edges, vartype=vartype)
    if all(isinstance(value, list) for value in document.values()) and _has_edge_names(document):
        with reading_as("a table of edges"):
            rows = zip(*document.values(), strict=True)
            return _read_records([dict(zip(document, row, strict=True)) for row in rows], format)
    if all(value in ({}, []) for value in document.values()):
        loops: list[Edge] = [(variable, variable, None) for variable in map(parse_label, document)]
        return Reading("json", "variables without edges", loops)
    return _read_named_biases(document, format)


def _is_edge_with_data(key: object, data: object, document: Mapping[object, object]) -> bool:
    """Return whether an item is such as ``(0, 1): {"weight": 1}``.

    If the names in its data are keys of the document too, it is a variable with its neighbours.
    """
    return (
        isinstance(key, tuple)
        and isinstance(data, dict)
        and bool(data)
        and all(isinstance(name, str) for name in data)
        and document.keys().isdisjoint(data)
    )


def _try_nested_table(document: dict[Any, Any], format: str | None) -> Reading | None:
    """Read a table as pandas nests it, by rows or by columns. Return None for anything else."""
    values = list(document.values())
    first = values[0]
    if not all(isinstance(value, dict) and value.keys() == first.keys() for value in values):
        return None
    if not first or any(isinstance(cell, dict | list) for cell in first.values()):
        return None
    if _has_edge_names(first):  # {row: {column: cell}}
        return _read_records(values, format, index=list(document))
    if _has_edge_names(document) or len(document) == len(first):  # {column: {row: cell}}
        records = [{column: document[column][row] for column in document} for row in first]
        return _read_records(records, format, index=list(first))
    return None


def _read_named_biases(document: dict[Any, Any], format: str | None) -> Reading:
    """Read ``Q``, ``h`` and ``J``, or a problem under any name, beside notes such as an offset."""
    keys = {str(key).lower(): key for key in document}
    coupling_keys = [keys[name] for name in _COUPLING_KEYS if name in keys]
    field_keys = [keys[name] for name in _FIELD_KEYS if name in keys]
    problem_keys = coupling_keys + [
        key
        for key, value in document.items()
        if key not in coupling_keys + field_keys and _is_like_problem(value)
    ]
    for name, key in keys.items():
        if re.match("cubic|quartic|higher", name) and document[key]:
            raise not_quadratic_error(repr(name))
    if "a" in keys and "b" in keys and coupling_keys:  # as in A x = b
        raise has_constraints_error()
    if len(problem_keys) > 1:
        raise several_problems_error(", ".join(map(repr, problem_keys[:5])))
    if not problem_keys:
        raise ValueError(_NO_PROBLEM)
    (key,) = problem_keys
    couplings = document[key]
    # Under a name such as Q a square is a matrix, but three rows of three may be weighted edges.
    if coupling_keys and isinstance(couplings, list) and _is_square_list(couplings):
        format = format or ("matrix" if len(couplings) != 3 else None)
    if couplings:
        reading = read_document(couplings, format)
    else:
        reading = Reading("json", "fields without couplings", [])
    loops = [loop for field_key in field_keys for loop in _parse_fields(document[field_key])]
    return reading._replace(
        description=f"{reading.description}, named {key!r:.40}",
        edges=loops + reading.edges,
        vartype=_parse_vartype(document.get("vartype", "spin" if "h" in keys else None)),
    )


def _is_like_problem(value: object) -> bool:
    """Return whether the value has rows, or keys that a problem has, and so is no mere note."""
    if isinstance(value, list):
        return bool(value) and all(isinstance(row, list | tuple) for row in value)
    if not isinstance(value, dict):
        return False
    has_problem_key = any(str(key).lower() in _PROBLEM_KEYS for key in value)
    return has_problem_key or any(isinstance(parse_label(key), tuple) for key in value)


def _read_model_tuple(items: Sequence[object]) -> Reading:
    """Read ``(h, J)`` or ``(Q,)``, perhaps with an offset and the vartypes, as models print."""
    vartypes = {str(name) for item in items[2:] if isinstance(item, dict) for name in item.values()}
    if vartypes - {"BINARY", "SPIN"}:
        raise not_binary_error()
    *leading, couplings = [item for item in items[:2] if isinstance(item, dict | list)]
    fields = leading[0] if leading else None
    is_printed_model = isinstance(items[-1], str) or bool(vartypes)
    if not is_printed_model and isinstance(fields, dict):
        num_dictionaries = sum(isinstance(item, dict) for item in items)
        if num_dictionaries > 2 or _is_other_problem(fields, couplings):
            raise several_problems_error(num_dictionaries)
    if not isinstance(couplings, dict) or not _has_only_numbers(couplings.values()):
        raise ValueError(_NO_PROBLEM)
    loops = [] if fields is None else _parse_fields(fields)
    edges = loops + _parse_couplings(couplings)
    if is_printed_model:
        return Reading("json", "a printed model", edges, vartype=_parse_vartype(items[-1]))
    vartype = None if fields is None else "SPIN"
    return Reading("json", "fields and couplings", edges, vartype=vartype)


def _is_other_problem(field_keys: Collection[object], coupling_keys: Iterable[object]) -> bool:
    """Return whether supposed fields are couplings too: their keys are tuples, but no variables."""
    variables = {end for key in coupling_keys if isinstance(key, tuple) for end in key}
    return (
        bool(field_keys and variables)
        and variables.isdisjoint(field_keys)
        and all(isinstance(key, tuple) for key in field_keys)
    )


def _read_records(
    records: Sequence[Mapping[object, object]],
    format: str | None,
    index: Iterable[object] | None = None,
) -> Reading:
    """Read the rows of a table: as edges if its columns' names say so, or else as a matrix.

    ``index`` has the labels of the rows, if the table has any.
    """
    if records and all(
        _is_like_problem(record) and not _has_only_numbers(record.values()) for record in records
    ):
        if len(records) > 1:
            raise several_problems_error(len(records))
        return read_document(records[0], format)
    if not isinstance(index, Iterable | None):
        raise ValueError(f"the index of a table lists its rows' labels, and is not {index!r:.40}")
    names = list(records[0]) if records else []
    columns = find_variable_columns(list(map(str, names)))
    has_names_on_both_sides = index is not None and set(map(str, index)) == set(map(str, names))
    with reading_as("a table"):
        is_like_matrix = _is_like_matrix(records[0], len(records))
        if columns and format != "matrix" and not has_names_on_both_sides:
            if is_like_matrix and not format:
                raise ValueError("it is ambiguous: choose with --format edges or --format matrix")
            u_name, v_name = (names[column] for column in columns)
            edges = [_parse_edge([record[u_name], record[v_name]]) for record in records]
            return Reading("table", "a table of edges", edges)
        rows = [[record[name] for name in names] for record in records]
    if not all(map(_has_only_numbers, rows)) or set(map(len, records)) != {len(names)}:
        raise ValueError(_NO_PROBLEM)
    row_names = names if index is None else index
    edges = edges_from_labelled_matrix(np.array(rows, dtype=float), row_names, names)
    return Reading("matrix", "a matrix with labels", edges)


def _is_like_matrix(first_record: Mapping[object, object], num_records: int) -> bool:
    """Return whether a table is square and numeric, and either too wide for edges or in floats."""
    cells = first_record.values()
    if len(cells) != num_records or not _has_only_numbers(cells):
        return False
    return len(cells) > 3 or all(isinstance(cell, float) for cell in cells)


def _read_bqpjson(document: dict[str, Any]) -> Reading:
    """Read a model in the format bqpjson."""
    with reading_as("bqpjson"):
        variables = list(map(parse_label, document["variable_ids"]))
        terms: list[Edge] = []
        for term in document["quadratic_terms"]:
            u, v, _ = _parse_edge([term["id_tail"], term["id_head"]])
            terms.append((u, v, parse_bias(term.get("coeff"))))
        for term in document.get("linear_terms", []):
            variable = parse_label(term["id"])
            terms.append((variable, variable, parse_bias(term.get("coeff"))))
        if unknown := {end for u, v, _ in terms for end in (u, v)}.difference(variables):
            raise ValueError(f"variable {unknown.pop()!r:.40} is not among the variable_ids")
    loops: list[Edge] = [(variable, variable, None) for variable in variables]
    vartype = _parse_vartype(document.get("variable_domain"))
    return Reading("json", "bqpjson", loops + terms, vartype=vartype)


def _parse_fields(fields: object) -> list[Edge]:
    """Return a loop for each linear bias in a dictionary, a vector or a list of pairs."""
    biases: Iterable[tuple[Hashable, object]]
    if isinstance(fields, dict):
        biases = ((parse_label(variable), bias) for variable, bias in fields.items())
    elif not isinstance(fields, list):
        raise ValueError(_NO_PROBLEM)
    elif _has_only_numbers(fields):
        biases = enumerate(fields)
    else:  # a variable and its bias have the form of an edge
        biases = ((variable, bias) for variable, bias, _ in map(_parse_edge, fields))
    return [(variable, variable, parse_bias(bias)) for variable, bias in biases]


def _parse_vartype(name: object) -> str | None:
    return _VARTYPE_BY_NAME.get(str(name).lower())


def _parse_couplings(biases: Mapping[object, object]) -> list[Edge]:
    """Return the edges of a dictionary of biases."""
    return [(u, v, parse_bias(bias)) for key, bias in biases.items() for u, v, _ in _parse_key(key)]


def _parse_key(key: object) -> list[Edge]:
    """Return the one edge or loop that a key of a dictionary of biases names, or none for ``()``.

    In JSON a key is the text of a tuple, or ``"u,v"``.
    """
    if isinstance(key, str) and re.fullmatch(r"[(\[].*[)\]]", key):
        two_indices = re.fullmatch(r"\((\d+), ?(\d+)\)", key)  # the commonest, and quicker so
        key = two_indices.groups() if two_indices else parse_data(key)
    elif isinstance(key, str) and re.fullmatch(r"\d+([ ,_-] ?\d+)+|[^,]+(,[^,]+)+", key):
        key = [name.strip() for name in re.split("," if "," in key else "[ _-]+", key)]
    if not isinstance(key, tuple | list):
        raise ValueError(f"{_NO_PROBLEM}. The key {key!r:.40} is no pair of variables")
    if len(key) > 2:
        raise not_quadratic_error(tuple(key))
    return [_parse_edge([key[0], key[-1]])] if key else []


def _parse_edge(item: object) -> Edge:
    """Return the edge ``(u, v)``, ``(u, v, weight)``, ``(u, v, {...})`` or ``((u, v), bias)``."""
    if not (isinstance(item, list | tuple) and _has_edge_shape(item)):
        raise ValueError(f"an edge is two variables and at most a weight, not {item!r:.60}")
    first, second, *weight = item
    if isinstance(first, list | tuple) and first and isinstance(second, float):  # a dict's item
        u, v, _ = _parse_key(first)[0]
        return u, v, parse_bias(second)
    return parse_label(first), parse_label(second), parse_bias(weight[0]) if weight else None


def _has_edge_shape(item: Sequence[object]) -> bool:
    """Return whether the item has two possible variables, and at most a weight or data."""
    has_weight = len(item) == 3 and isinstance(item[2], numbers.Real | dict)
    if len(item) != 2 and not has_weight:
        return False
    return not any(end is None or isinstance(end, dict | set) for end in item[:2])


def _has_edge_names(names: Iterable[object]) -> bool:
    """Return whether two of the names are those of an edge's ends, such as source and target."""
    return bool(find_variable_columns(list(map(str, names))))


def _is_record(item: object) -> bool:
    """Return whether the item is a dictionary of named cells, and not one of couplings."""
    return isinstance(item, dict) and not any(isinstance(key, tuple) for key in item)


def _is_square_list(rows: Sequence[object]) -> bool:
    return all(isinstance(row, list) and len(row) == len(rows) for row in rows)


def _has_only_numbers(values: Iterable[object]) -> bool:
    return all(isinstance(value, numbers.Real) for value in values)
