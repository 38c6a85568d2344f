"""Graphs as networkx and dimod write them, through their own readers."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from dwave_lcge.hardware.topology import MAX_COUPLERS, MAX_QUBITS
from dwave_lcge.readers.limits import count_pairs, may_be_too_large, require_within_limits
from dwave_lcge.support.textfiles import MAX_TREE_ITEMS, lines_in, parse_data, require_few

_MODEL_MAGIC = b"DIMOD"
_DEEPEST_LABEL = 30
_PART = r"(-?[0-9]{1,9}|'[^'\\\\]{0,80}')"
_PRINTED_TUPLE = rf"\(({_PART}, ?){{1,9}}{_PART}\)"


def graph_in_model_file(data: bytes) -> Any:
    """The graph of a model in dimod's binary format, or None for other content."""
    if not data.startswith(_MODEL_MAGIC):
        return None
    import dimod
    from dimod.serialization.fileview import read_header

    if not data.startswith(b"DIMODBQM"):
        raise ValueError("this model of dimod's is not binary quadratic: convert it to a BQM")
    with reading_as("dimod's BQM"):
        header = read_header(stream := io.BytesIO(data), b"DIMODBQM").data
        variables, interactions = map(int, header["shape"])
    require_within_limits(variables, interactions)
    with reading_as("dimod's BQM"):
        _check_neighbourhoods(header, data[stream.tell() :])
        return _graph_of(dimod.BinaryQuadraticModel.from_file(data))


def _check_neighbourhoods(header: dict[str, Any], body: bytes) -> None:
    """dimod trusts the indices in a file, and writes wherever they point."""
    (variables, interactions), bias = header["shape"], np.dtype(header["dtype"])
    linear, quadratic = (
        np.dtype([("index", header[k]), ("bias", bias)]) for k in ("ntype", "itype")
    )
    if min(variables, interactions) < 0:
        raise ValueError("it has a negative count")
    firsts = np.frombuffer(body, linear, variables, bias.itemsize)
    others = np.frombuffer(body, quadratic, 2 * interactions, bias.itemsize + firsts.nbytes)[
        "index"
    ]
    owners = np.repeat(np.arange(variables), np.diff(firsts["index"], append=len(others)))
    _require_indices(others, variables)
    if len(owners) != len(others) or not np.array_equal(
        owners * variables + others, np.sort(others * np.int64(variables) + owners)
    ):
        raise ValueError("the indices of its couplings don't match each other")


def _require_indices(indices: Any, variables: int) -> None:
    indices = np.asarray(indices)
    whole = indices.ndim == 1 and (indices.dtype.kind in "iu" or not indices.size)
    if not whole or ((indices < 0) | (indices >= variables)).any():
        raise ValueError(f"a coupling has an index outside its {variables} variables")


def graph_in_text(text: str) -> Any:
    """The graph in one of the formats that announce themselves, or None for other text."""
    for name, _, parse in _TEXT_FORMATS:
        if name == text_format_of(text):
            require_few(text, "<[\n", MAX_TREE_ITEMS)
            nodes = len(re.findall(r"<node\b|\bnode\s*\[", text))
            counted = re.search(r"(?i)\*vertices +(\d{1,18})", text) if name == "Pajek" else None
            require_within_limits(int(counted[1]) if counted else nodes, 0)
            if re.search("<!(DOCTYPE|ENTITY)", text):
                raise ValueError("XML with a DOCTYPE is not read, as it can expand without limit")
            with reading_as(name):
                return _checked(parse(text))
    return None


def text_format_of(text: str) -> str | None:
    return next((name for name, pattern, _ in _TEXT_FORMATS if re.match(pattern, text)), None)


def graph_in_document(document: Any) -> Any:
    """The graph in parsed JSON, or None if it holds none."""
    if not isinstance(document, dict):
        return None
    with reading_as("JSON for a graph"):
        if document.get("type") == "BinaryQuadraticModel":
            import dimod

            variables, heads = len(document["variable_labels"]), document["quadratic_head"]
            require_within_limits(variables, len(heads))
            for indices in (heads, document["quadratic_tail"]):
                _require_indices(indices, min(variables, len(document["linear_biases"])))
            return _graph_of(dimod.BinaryQuadraticModel.from_serializable(document))
        if "elements" in document:
            return _checked(nx.cytoscape_graph(document))
        if "adjacency" in document and "nodes" in document:
            return _checked(nx.adjacency_graph(document))
        for key in ("links", "edges", "edgelist"):
            if key in document and not _is_adjacency(document):
                return _checked(_nodes_and_edges(document, key))
        if document and _is_adjacency(document):
            require_within_limits(
                len(document), sum(map(len, document.values())) // 2 - len(document)
            )
            neighbours = {
                as_label(v): list(map(as_label, others)) for v, others in document.items()
            }
            return _checked(nx.from_dict_of_lists(neighbours))
    return None


def as_label(node: Any) -> Hashable:
    """Text formats turn numbers and tuples into strings. This turns them back."""
    if isinstance(node, float) and node.is_integer():  # as pandas and NumPy may save an index
        return int(node)
    if isinstance(node, str) and re.fullmatch(r"0|-?[1-9]\d{0,17}", node, re.ASCII):
        return int(node)
    if isinstance(node, str) and re.fullmatch(_PRINTED_TUPLE, node):
        with contextlib.suppress(ValueError):
            return _hashable(parse_data(node))
    return _hashable(node)


def _hashable(node: Any, depth: int = 0) -> Hashable:
    if not isinstance(node, list | tuple):
        if isinstance(node, dict | set):
            raise ValueError(f"{node!r:.40} is not a variable")
        return node  # type: ignore[no-any-return]
    if depth > _DEEPEST_LABEL:
        raise ValueError("a label is nested too deeply")
    return tuple(_hashable(part, depth + 1) for part in node)


def count_listed(items: Any) -> None:
    """Hold the limits on a long list of edges, each with at most a weight."""
    if may_be_too_large(len(items)):
        pairs = (item[:2] for item in items if isinstance(item, list | tuple) and 1 < len(item) < 4)
        count_pairs(
            p if isinstance(p[0], int | str) and isinstance(p[1], int | str) else [*map(str, p)]
            for p in pairs
        )


def _is_adjacency(document: dict[Any, Any]) -> bool:
    """Whether it maps nodes to lists or dictionaries of each other."""
    if not all(isinstance(others, list | dict | set) for others in document.values()):
        return False
    nodes = set(map(as_label, document))
    listed = [other for others in document.values() for other in others]
    return bool(listed) and all(not isinstance(x, dict) and as_label(x) in nodes for x in listed)


def _nodes_and_edges(document: dict[str, Any], key: str) -> Any:
    nodes = document.get("nodes", document.get("nodelist", []))
    require_within_limits(len(nodes), 0)
    count_listed(document[key])
    if any(isinstance(edge, dict) for edge in document[key]):
        nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
        graph = nx.node_link_graph(document | {"nodes": nodes}, edges=key)
    else:
        graph = nx.Graph()
        graph.add_nodes_from(_hashable(n["id"] if isinstance(n, dict) else n) for n in nodes)
        for edge in document[key]:
            if not isinstance(edge, list | tuple) or len(edge) not in (2, 3):
                raise ValueError(f"an edge is two nodes and at most a weight, not {edge!r:.60}")
            graph.add_edge(*map(_hashable, edge[:2]), weight=edge[2] if edge[2:] else None)
    graph.graph.update({key: document[key] for key in ("topology", "chip_id") if key in document})
    return graph


def _graph_of(model: Any) -> Any:
    graph = nx.Graph(vartype=model.vartype.name)
    graph.add_nodes_from((v, {"bias": bias}) for v, bias in model.linear.items())
    graph.add_weighted_edges_from(model.iter_quadratic())
    require_within_limits(len(graph), model.num_interactions)
    return graph


def _checked(graph: Any) -> Any:
    require_within_limits(len(graph), graph.number_of_edges())
    return nx.relabel_nodes(graph, as_label)


@contextlib.contextmanager
def reading_as(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the libraries have no common class for damaged files
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"not valid as {name}: {cause[:200] or type(error).__name__}") from None


def _parse_xml(text: str) -> Any:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # its encoding is dealt with
    if (count := len(re.findall(r"<graph[\s>]", text))) > 1:
        raise ValueError(f"it holds several graphs ({count}): save each in a file of its own")
    if re.search(r"<hyperedge\b", text):
        raise ValueError("it has hyperedges, and so is not quadratic")
    if re.search(r"<gexf\b", text):
        return nx.read_gexf(io.BytesIO(text.encode()))
    return nx.parse_graphml(text)


def _parse_gml(text: str) -> Any:
    return nx.parse_gml(text, label="label" if re.search(r"\blabel\s", text) else "id")


def read_adjacency_list(text: str) -> Any:
    rows = (line.split() for line in lines_in(text) if "#" not in line and "{" not in line)
    count_pairs((row[0], other) for row in rows for other in (row if len(row) != 2 else row[:1]))
    lines = [line for line in map(str.strip, text.split("\n")) if line and line[0] != "#"]
    parse = nx.parse_multiline_adjlist if re.search(r"\{.*\}\s*$", text, re.M) else nx.parse_adjlist
    return _checked(parse(iter(re.sub(r"\s# .*", "", line) for line in lines), comments="\0"))


def _parse_written_adjacency(text: str) -> Any:
    """networkx gives each node a line of its own, unless its name has a space or starts with #."""
    lines = [line.split() for line in text.split("\n") if line.strip()]
    graph = read_adjacency_list(text)
    own = [line for line in lines[3:] if line[0] != "#" and not line[-1].endswith("}")]
    hidden = any(line[0].startswith("#") for line in own)
    if hidden or len(own) != len(graph) or {as_label(line[0]) for line in own} != set(graph):
        raise ValueError("not every node has one line, so a name may have a space or a #")
    return graph


def _parse_graph6(text: str) -> Any:
    line = text.strip().encode()
    sparse = line.startswith(b">>sparse6")
    body = line.partition(b"<<")[2].lstrip(b":")
    if not re.fullmatch(rb"[?-~]+", body):
        raise ValueError("it has a character outside '?' to '~', or more than one graph")
    # A few bytes can claim billions of nodes, and every byte six edges.
    if body.startswith(b"~~") or len(body) > MAX_COUPLERS // 2:
        require_within_limits(MAX_QUBITS + 1, 0)
    if not sparse:
        require_within_limits(
            0, int(np.bitwise_count(np.frombuffer(body[4:], np.uint8) - 63).sum())
        )
    return nx.from_sparse6_bytes(line) if sparse else nx.from_graph6_bytes(line)


def _parse_pajek(text: str) -> Any:
    if re.search(r'(?m)^\s*\d+\s+"[^"\n]*"[^\s"]|^\s*\d+\s+[^\s"][^\s]*["\'\\]', text):
        raise ValueError("a name has a quote or a backslash, which would be lost")
    return nx.parse_pajek([line for line in map(str.strip, text.split("\n")) if line])


_TEXT_FORMATS: list[tuple[str, str, Callable[[str], Any]]] = [
    ("GraphML or GEXF", r"\s*<[?!a-z]", _parse_xml),
    ("GML", r"\s*((#|Creator|Version)[^\n]*\n\s*){0,20}graph\s*\[\s*[a-z]", _parse_gml),
    ("Pajek", r"(?i)\s*\*(vertices|network)", _parse_pajek),
    ("graph6 or sparse6", r"\s*>>(graph|sparse)6<<", _parse_graph6),
    ("an adjacency list", r"\s*#[^\n]*\n\s*# GMT ", _parse_written_adjacency),
]
