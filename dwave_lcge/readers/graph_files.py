"""Graphs as networkx and dimod write them, read by those libraries after our own checks."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from dwave_lcge.hardware.topology import MAX_COUPLERS, MAX_QUBITS
from dwave_lcge.readers.labels import make_hashable, parse_label
from dwave_lcge.readers.limits import (
    require_edge_list_within_limits,
    require_pairs_within_limits,
    require_within_limits,
)
from dwave_lcge.support.textfiles import MAX_TREE_ITEMS, iter_lines, require_few_items

if TYPE_CHECKING:
    import dimod

_DIMOD_MAGIC = b"DIMOD"
_BQM_MAGIC = b"DIMODBQM"
# The comment lines that networkx writes above an adjacency list.
_ADJACENCY_BANNER_LINES = 3


class TextFormat(NamedTuple):
    """A text format for graphs that its first lines give away."""

    name: str
    start_pattern: str
    parse: Callable[[str], nx.Graph]


@contextlib.contextmanager
def reading_as(format_name: str) -> Iterator[None]:
    """Turn any error in the block into a ``ValueError``: the file is not valid in this format."""
    try:
        yield
    except Exception as error:  # the libraries have no common class for damaged files
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise ValueError(
            f"not valid as {format_name}: {cause[:200] or type(error).__name__}"
        ) from None


def graph_from_bqm_file(data: bytes) -> nx.Graph | None:
    """Return the graph of a model in dimod's binary format, or None for other content."""
    if not data.startswith(_DIMOD_MAGIC):
        return None
    import dimod
    from dimod.serialization.fileview import read_header

    if not data.startswith(_BQM_MAGIC):
        raise ValueError("this model of dimod's is not binary quadratic: convert it to a BQM")
    stream = io.BytesIO(data)
    with reading_as("dimod's BQM"):
        header = read_header(stream, _BQM_MAGIC).data
        num_variables, num_interactions = map(int, header["shape"])
    require_within_limits(nodes=num_variables, edges=num_interactions)
    with reading_as("dimod's BQM"):
        _require_valid_neighbours(header, data[stream.tell() :])
        return _graph_from_bqm(dimod.BinaryQuadraticModel.from_file(data))


def _require_valid_neighbours(header: dict[str, Any], body: bytes) -> None:
    """Check the indices in a BQM's file, because dimod trusts them and writes wherever they point.

    The body has the offset, then for each variable its linear bias and the start of its
    neighbours, and then all the neighbours. Each coupling must stand at both of its ends.
    """
    num_variables, num_interactions = header["shape"]
    bias_type = np.dtype(header["dtype"])
    linear_type = np.dtype([("index", header["ntype"]), ("bias", bias_type)])
    quadratic_type = np.dtype([("index", header["itype"]), ("bias", bias_type)])
    if min(num_variables, num_interactions) < 0:
        raise ValueError("it has a negative count")
    linear = np.frombuffer(body, linear_type, num_variables, bias_type.itemsize)
    quadratic_start = bias_type.itemsize + linear.nbytes
    neighbours = np.frombuffer(body, quadratic_type, 2 * num_interactions, quadratic_start)["index"]
    degrees = np.diff(linear["index"], append=len(neighbours))
    owners = np.repeat(np.arange(num_variables), degrees)
    _require_variable_indices(neighbours, num_variables)
    if len(owners) != len(neighbours) or not np.array_equal(
        owners * num_variables + neighbours, np.sort(neighbours * np.int64(num_variables) + owners)
    ):
        raise ValueError("the indices of its couplings don't match each other")


def _require_variable_indices(values: ArrayLike, num_variables: int) -> None:
    """Raise ``ValueError`` unless the values are a vector of integers below ``num_variables``."""
    indices = np.asarray(values)
    is_integer_vector = indices.ndim == 1 and (indices.dtype.kind in "iu" or not indices.size)
    if not is_integer_vector or ((indices < 0) | (indices >= num_variables)).any():
        raise ValueError(f"a coupling has an index outside its {num_variables} variables")


def _graph_from_bqm(bqm: dimod.BinaryQuadraticModel) -> nx.Graph:
    """Return the model's graph, with the attributes ``vartype``, ``bias`` and ``weight``."""
    graph = nx.Graph(vartype=bqm.vartype.name)
    graph.add_nodes_from((variable, {"bias": bias}) for variable, bias in bqm.linear.items())
    graph.add_weighted_edges_from(bqm.iter_quadratic())
    require_within_limits(nodes=len(graph), edges=bqm.num_interactions)
    return graph


def _check_and_relabel(graph: nx.Graph) -> nx.Graph:
    """Check the limits, and return the graph with the labels that it had before it was saved."""
    require_within_limits(nodes=len(graph), edges=graph.number_of_edges())
    return nx.relabel_nodes(graph, parse_label)


def graph_from_document(document: object) -> nx.Graph | None:
    """Return the graph in parsed JSON, or None if it holds none."""
    if not isinstance(document, dict):
        return None
    with reading_as("JSON for a graph"):
        if document.get("type") == "BinaryQuadraticModel":
            return _graph_from_serializable_bqm(document)
        if "elements" in document:
            return _check_and_relabel(nx.cytoscape_graph(document))
        if "adjacency" in document and "nodes" in document:
            return _check_and_relabel(nx.adjacency_graph(document))
        if _is_adjacency(document):
            return _check_and_relabel(_graph_from_adjacency(document))
        for edges_key in ("links", "edges", "edgelist"):
            if edges_key in document:
                return _check_and_relabel(_graph_from_nodes_and_edges(document, edges_key))
    return None


def _graph_from_serializable_bqm(document: dict[str, Any]) -> nx.Graph:
    """Return the graph of what ``to_serializable`` wrote, after a check of its indices."""
    import dimod

    num_variables = len(document["variable_labels"])
    heads = document["quadratic_head"]
    require_within_limits(nodes=num_variables, edges=len(heads))
    for indices in (heads, document["quadratic_tail"]):
        _require_variable_indices(indices, min(num_variables, len(document["linear_biases"])))
    return _graph_from_bqm(dimod.BinaryQuadraticModel.from_serializable(document))


def _is_adjacency(document: dict[Hashable, Any]) -> bool:
    """Return whether the dictionary maps nodes to lists or dictionaries of each other."""
    if not all(isinstance(neighbours, list | dict | set) for neighbours in document.values()):
        return False
    nodes = set(map(parse_label, document))
    listed = [node for neighbours in document.values() for node in neighbours]
    return bool(listed) and all(
        not isinstance(node, dict) and parse_label(node) in nodes for node in listed
    )


def _graph_from_adjacency(document: Mapping[Hashable, Collection[object]]) -> nx.Graph:
    """Return the graph of a dictionary that lists the neighbours of each node."""
    # An edge may be listed at both of its ends, and each node may list itself.
    min_edges = sum(map(len, document.values())) // 2 - len(document)
    require_within_limits(nodes=len(document), edges=min_edges)
    return nx.from_dict_of_lists(
        {parse_label(node): list(map(parse_label, listed)) for node, listed in document.items()}
    )


def _graph_from_nodes_and_edges(document: dict[str, Any], edges_key: str) -> nx.Graph:
    """Return the graph of node-link data, or of plain lists of nodes and of edges."""
    nodes = document.get("nodes", document.get("nodelist", []))
    edges = document[edges_key]
    require_within_limits(nodes=len(nodes))
    require_edge_list_within_limits(edges)
    if any(isinstance(edge, dict) for edge in edges):
        nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
        graph = nx.node_link_graph(document | {"nodes": nodes}, edges=edges_key)
    else:
        graph = nx.Graph()
        for node in nodes:
            graph.add_node(make_hashable(node["id"] if isinstance(node, dict) else node))
        for edge in edges:
            if not isinstance(edge, list | tuple) or len(edge) not in (2, 3):
                raise ValueError(f"an edge is two nodes and at most a weight, not {edge!r:.60}")
            u, v, *weight = edge
            graph.add_edge(make_hashable(u), make_hashable(v), weight=weight[0] if weight else None)
    graph.graph.update({key: document[key] for key in ("topology", "chip_id") if key in document})
    return graph


def detect_text_format(text: str) -> TextFormat | None:
    """Return the format for graphs that the start of the text shows, or None."""
    return next((known for known in _TEXT_FORMATS if re.match(known.start_pattern, text)), None)


def graph_from_text(text: str, text_format: TextFormat) -> nx.Graph:
    """Return the graph in a text of this format, after checking the limits on the text itself."""
    require_few_items(text, "<[\n", MAX_TREE_ITEMS)
    num_nodes = len(re.findall(r"<node\b|\bnode\s*\[", text))
    if text_format.name == "Pajek" and (stated := re.search(r"(?i)\*vertices +(\d{1,18})", text)):
        num_nodes = int(stated[1])
    require_within_limits(nodes=num_nodes)
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise ValueError("XML with a DOCTYPE is not read, as it can expand without limit")
    with reading_as(text_format.name):
        return _check_and_relabel(text_format.parse(text))


def _parse_xml(text: str) -> nx.Graph:
    """Parse GraphML or GEXF that holds one graph."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # it names an encoding, but the text is decoded
    num_graphs = len(re.findall(r"<graph[\s>]", text))
    if num_graphs > 1:
        raise ValueError(f"it holds several graphs ({num_graphs}): save each in a file of its own")
    if re.search(r"<hyperedge\b", text):
        raise ValueError("it has hyperedges, and so is not quadratic")
    if re.search(r"<gexf\b", text):
        return nx.read_gexf(io.BytesIO(text.encode()))
    return nx.parse_graphml(text)


def _parse_gml(text: str) -> nx.Graph:
    return nx.parse_gml(text, label="label" if re.search(r"\blabel\s", text) else "id")


def parse_adjacency_list(text: str) -> nx.Graph:
    """Parse an adjacency list, with one line for each node or in networkx's multiline form."""
    rows = (line.split() for line in iter_lines(text) if "#" not in line and "{" not in line)
    # A row of two words may be a node and its degree, as in the multiline form, and so no edge.
    require_pairs_within_limits(
        (row[0], node) for row in rows for node in (row[:1] if len(row) == 2 else row)
    )
    lines = [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]
    has_edge_data = re.search(r"\{.*\}\s*$", text, re.M)
    parse = nx.parse_multiline_adjlist if has_edge_data else nx.parse_adjlist
    # Comments are removed here, because networkx would also cut a name at a # within it.
    uncommented = (re.sub(r"\s# .*", "", line) for line in lines)
    return _check_and_relabel(parse(uncommented, comments="\0"))


def _parse_networkx_adjacency_list(text: str) -> nx.Graph:
    """Parse an adjacency list that networkx wrote, and check that no name was misread.

    Each node then starts one line, unless its name has a space or starts with ``#``.
    """
    rows = [line.split() for line in text.split("\n") if line.strip()]
    graph = parse_adjacency_list(text)
    names = [
        row[0]
        for row in rows[_ADJACENCY_BANNER_LINES:]
        if row[0] != "#" and not row[-1].endswith("}")
    ]
    if (
        any(name.startswith("#") for name in names)
        or len(names) != len(graph)
        or set(map(parse_label, names)) != set(graph)
    ):
        raise ValueError("not every node has one line, so a name may have a space or a #")
    return graph


def _parse_graph6(text: str) -> nx.Graph:
    """Parse graph6 or sparse6 below its header."""
    line = text.strip().encode()
    body = line.partition(b"<<")[2].lstrip(b":")
    if not re.fullmatch(rb"[?-~]+", body):
        raise ValueError("it has a character outside '?' to '~', or more than one graph")
    # A few bytes that start with ~~ can claim billions of nodes, and every byte six edges.
    if body.startswith(b"~~") or len(body) > MAX_COUPLERS // 2:
        require_within_limits(nodes=MAX_QUBITS + 1)
    if line.startswith(b">>sparse6"):
        return nx.from_sparse6_bytes(line)
    # Up to four bytes hold the number of nodes. After those, each bit that is set is an edge.
    edge_bits = np.frombuffer(body[4:], np.uint8) - ord("?")
    require_within_limits(edges=int(np.bitwise_count(edge_bits).sum()))
    return nx.from_graph6_bytes(line)


def _parse_pajek(text: str) -> nx.Graph:
    """Parse Pajek, unless networkx would change a name in it."""
    if re.search(r'(?m)^\s*\d+\s+"[^"\n]*"[^\s"]|^\s*\d+\s+[^\s"][^\s]*["\'\\]', text):
        raise ValueError("a name has a quote or a backslash, which would be lost")
    return nx.parse_pajek([line for line in map(str.strip, text.split("\n")) if line])


_TEXT_FORMATS = [
    TextFormat("GraphML or GEXF", r"\s*<[?!a-z]", _parse_xml),
    TextFormat("GML", r"\s*((#|Creator|Version)[^\n]*\n\s*){0,20}graph\s*\[\s*[a-z]", _parse_gml),
    TextFormat("Pajek", r"(?i)\s*\*(vertices|network)", _parse_pajek),
    TextFormat("graph6 or sparse6", r"\s*>>(graph|sparse)6<<", _parse_graph6),
    TextFormat("an adjacency list", r"\s*#[^\n]*\n\s*# GMT ", _parse_networkx_adjacency_list),
]
