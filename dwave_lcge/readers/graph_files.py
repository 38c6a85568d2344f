"""Graphs as networkx and dimod write them, through their own readers."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import networkx as nx

from dwave_lcge.hardware.topology import MAX_COUPLERS, MAX_QUBITS
from dwave_lcge.support.textfiles import MAX_TREE_ITEMS, parse_data, require_few

_MODEL_MAGIC = b"DIMOD"
_PART = r"(-?[0-9]{1,9}|'[^'\\\\]{0,80}')"
_PRINTED_TUPLE = rf"\(({_PART}, ?){{1,9}}{_PART}\)"


def graph_in_model_file(data: bytes) -> Any:
    """The graph of a model in dimod's binary format, or None for other content."""
    if not data.startswith(_MODEL_MAGIC):
        return None
    import dimod
    from dimod.serialization.fileview import read_header

    if data.startswith(b"DIMODCQM"):
        raise ValueError(
            "this model has constraints, and is not binary quadratic: convert it to a BQM"
        )
    if not data.startswith(b"DIMODBQM"):
        raise ValueError("this model of dimod's is not binary quadratic: convert it to a BQM")
    with reading_as("dimod's BQM"):
        variables, interactions = read_header(io.BytesIO(data), b"DIMODBQM").data["shape"]
    require_within_limits(variables, interactions)
    with reading_as("dimod's BQM"):
        return _graph_of(dimod.BinaryQuadraticModel.from_file(data))


def graph_in_text(text: str) -> Any:
    """The graph in one of the formats that announce themselves, or None for other text."""
    for name, _, parse in _TEXT_FORMATS:
        if name == text_format_of(text):
            require_few(text, "<[\n", MAX_TREE_ITEMS)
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

            return _graph_of(dimod.BinaryQuadraticModel.from_serializable(document))
        if "elements" in document:
            return _checked(nx.cytoscape_graph(document))
        if "adjacency" in document and "nodes" in document:
            return _checked(nx.adjacency_graph(document))
        for key in ("links", "edges", "edgelist"):
            if key in document and not _is_adjacency(document):
                return _checked(_nodes_and_edges(document, key))
        if document and _is_adjacency(document):
            neighbours = {
                as_label(v): list(map(as_label, others)) for v, others in document.items()
            }
            return _checked(nx.from_dict_of_lists(neighbours))
    return None


def require_within_limits(nodes: int, edges: int) -> None:
    if nodes > MAX_QUBITS or edges > MAX_COUPLERS:
        raise ValueError(
            f"the graph is too large: the limits are {MAX_QUBITS:,} nodes "
            f"and {MAX_COUPLERS:,} edges"
        )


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


def _hashable(node: Any) -> Hashable:
    return tuple(map(_hashable, node)) if isinstance(node, list | tuple) else node


def _is_adjacency(document: dict[Any, Any]) -> bool:
    """Whether it maps nodes to lists or dictionaries of each other."""
    if not all(isinstance(others, list | dict | set) for others in document.values()):
        return False
    nodes = set(map(as_label, document))
    listed = [other for others in document.values() for other in others]
    return bool(listed) and all(not isinstance(x, dict) and as_label(x) in nodes for x in listed)


def _nodes_and_edges(document: dict[str, Any], key: str) -> Any:
    nodes = document.get("nodes", document.get("nodelist", []))
    if any(isinstance(edge, dict) for edge in document[key]):
        nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
        graph = nx.node_link_graph(document | {"nodes": nodes}, edges=key)
    else:
        graph = nx.Graph()
        graph.add_nodes_from(_hashable(n["id"] if isinstance(n, dict) else n) for n in nodes)
        for edge in document[key]:
            if not isinstance(edge, list | tuple) or len(edge) not in (2, 3):
                raise ValueError(f"an edge is two nodes and at most a weight, not {edge!r:.60}")
            graph.add_edge(*map(_hashable, edge[:2]))
    graph.graph.update({key: document[key] for key in ("topology", "chip_id") if key in document})
    return graph


def _graph_of(model: Any) -> Any:
    graph = nx.empty_graph(list(model.variables))
    graph.add_edges_from(model.quadratic)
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
    # A few bytes can claim billions of nodes, and every byte six edges.
    if body.startswith(b"~~") or len(body) > MAX_COUPLERS // 2:
        require_within_limits(MAX_QUBITS + 1, 0)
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
