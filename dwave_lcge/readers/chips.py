"""Working graphs from files, in whichever form they were saved."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph, checked_indices
from dwave_lcge.hardware.targets import stated_topology
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.readers.descriptions import (
    decided_by_edges,
    describes_a_qpu,
    graph_from_json,
    graph_from_properties,
    stated_limits,
)
from dwave_lcge.readers.graph_files import graph_in_document, graph_in_model_file, graph_in_text
from dwave_lcge.readers.lists import read_couplers, read_qubits
from dwave_lcge.support.textfiles import StrPath, decode, naming, parse_data, read_bytes, read_text

_JSON_OBJECTS = re.compile(r"\s*(\[\s*)?\{\s*([\"'}]|\d+\s*:)")


def read_graph(
    path: StrPath | None = None,
    *,
    topology: str | None = None,
    broken_qubits: StrPath | None = None,
    solver: str | None = None,
) -> Any:
    """Read a working graph, as the ``dwave-lcge`` command does.

    Args:
        path: A solver's properties, a graph as networkx or dimod write it, or an edge list.
        topology: Such as ``"pegasus:16"``, if neither the file nor its edges decide it.
        broken_qubits: A file that lists qubits to leave out. Without ``path``, they are left out
            of the ideal graph of ``topology``.
        solver: The solver to take from a file that describes several.

    Returns:
        A ``dwave.graphs`` graph with linear labels, and the chip's name in ``graph["chip_id"]``.

    Raises:
        ValueError: The content is not a working graph. The message names the file and the cause.
    """
    return read_working_graph(path, topology, broken_qubits, solver).to_networkx()


def read_working_graph(
    path: StrPath | None,
    topology: str | None = None,
    broken_qubits: StrPath | None = None,
    solver: str | None = None,
) -> WorkingGraph:
    given = None if topology is None else Topology.parse(topology)
    if path is not None:
        with naming(path):
            graph = _parse(read_bytes(path), given, solver)
    elif given is not None:
        graph = WorkingGraph.ideal(given)
    else:
        raise ValueError(f"there is no graph file and no topology: {Topology.HOW_TO_GIVE}")
    if broken_qubits is not None:
        graph = without_listed_qubits(graph, broken_qubits)
    return replace(graph, name=graph.name or Path(path or broken_qubits or str(given)).name)


def read_limits(path: StrPath) -> dict[str, Any]:
    """Return the ranges and the timing that a file states for its one solver, if any."""
    with naming(path):
        data = read_bytes(path)
        is_described = graph_in_model_file(data) is None and _is_document(text := decode(data))
        return stated_limits(parse_data(text)) if is_described else {}


def without_listed_qubits(graph: WorkingGraph, path: StrPath) -> WorkingGraph:
    with naming(path):
        qubits, lines = read_qubits(read_text(path))
        with _pointing_at(qubits=lines):
            return graph.without(checked_indices(graph.topology, "int", qubits))


def _parse(data: bytes, topology: Topology | None, solver: str | None) -> WorkingGraph:
    if (graph := graph_in_model_file(data)) is not None:
        return _from_networkx(graph, topology, solver)
    text = decode(data)
    if not text:
        raise ValueError("the file is empty")
    if (graph := graph_in_text(text)) is not None:
        return _from_networkx(graph, topology, solver)
    if _is_document(text):
        document = parse_data(text)
        if describes_a_qpu(document) or (graph := graph_in_document(document)) is None:
            return graph_from_json(document, text, topology, solver)
        return _from_networkx(graph, topology, solver)
    pairs, lines = read_couplers(text)
    # A row 'u u bias' names a working qubit.
    qubits = [qubit for pair in pairs for qubit in pair]
    rows = [row for row, (first, second) in enumerate(pairs) if first != second]
    couplers = [pairs[row] for row in rows]
    if topology is None:
        return decided_by_edges(list(set(qubits)), couplers, solver)
    with _pointing_at(
        qubits=[line for line in lines for _ in "uv"], couplers=[lines[row] for row in rows]
    ):
        return WorkingGraph.from_labels(topology, qubits, couplers, solver)


def _is_document(text: str) -> bool:
    return bool(_JSON_OBJECTS.match(text)) or '"couplers":' in text


def _from_networkx(graph: Any, topology: Topology | None, solver: str | None) -> WorkingGraph:
    attributes = graph.graph if isinstance(graph.graph, dict) else {}
    stated = stated_topology(attributes)
    properties = {
        "topology": stated.as_properties() if stated else attributes.get("topology"),
        "qubits": list(graph.nodes),
        "couplers": [edge[:2] for edge in graph.edges if edge[0] != edge[1]],
    }
    name = attributes.get("chip_id")
    found = graph_from_properties(properties, name if isinstance(name, str) else solver, topology)
    return replace(found, style="int")


@contextmanager
def _pointing_at(**lines: list[int]) -> Iterator[None]:
    try:
        yield
    except ForeignPartError as error:
        raise ValueError(f"line {lines[error.kind][error.position]}: {error}") from None
