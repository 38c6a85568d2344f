"""Working graphs from files, in whichever form they were saved."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph, to_checked_indices
from dwave_lcge.hardware.targets import stated_topology
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.readers.descriptions import (
    graph_from_couplers,
    graph_from_description,
    graph_from_properties,
    has_qpu_description,
    stated_limits,
)
from dwave_lcge.readers.graph_files import (
    detect_text_format,
    graph_from_bqm_file,
    graph_from_document,
    graph_from_text,
)
from dwave_lcge.readers.lists import read_couplers, read_qubits
from dwave_lcge.support.textfiles import (
    StrPath,
    decode,
    name_file_in_errors,
    parse_data,
    read_bytes,
    read_text,
)

# The start of a dictionary or of a list of them, as opposed to a printed set of pairs.
_DICTIONARY_START = re.compile(r"\s*(\[\s*)?\{\s*([\"'}]|\d+\s*:)")


class _ParsedChip(NamedTuple):
    """The content of a chip's file."""

    graph: WorkingGraph
    document: object = None  # the parsed JSON, if the file is that


def read_graph(
    path: StrPath | None = None,
    *,
    topology: str | None = None,
    broken_qubits: StrPath | None = None,
    solver: str | None = None,
) -> nx.Graph:
    """Read a chip's working graph from a file, as the ``dwave-lcge`` command does.

    The content decides the format, whatever the file's name. It may be packed with gzip, xz or
    bzip2. Nothing in it is run as code, so pickles are refused.

    Args:
        path: A file with a solver's properties, as ``json.dump(sampler.properties, file)`` writes
            them, a graph or a model as networkx or dimod write it, or a list of couplers. Without
            it, the graph is that of ``topology`` with every qubit and coupler working.
        topology: The chip's family and shape, such as ``"pegasus:16"`` or ``"zephyr:12,4"``. It is
            needed if the file doesn't state one and its couplers fit several. If the file does
            state one, the two must agree.
        broken_qubits: A file that lists the linear indices of qubits to leave out, together with
            their couplers.
        solver: The name of the solver to take from a file that describes several.

    Returns:
        A networkx graph as ``dwave.graphs`` makes it, with linear indices as its nodes. Its
        attribute ``graph["chip_id"]`` is the chip's name. For a chip without one it is ``solver``,
        or else the name of the file or the topology.

    Raises:
        ValueError: A file holds no working graph or is too large, a qubit or coupler is not in the
            topology, the topology or the solver can't be decided, or there is neither a ``path``
            nor a ``topology``. The message names the cause, and the file that is at fault.
        OSError: A file can't be read.

    Examples:
        One Chimera cell without two of its eight qubits:

        >>> from pathlib import Path
        >>> _ = Path("broken.txt").write_text("0, 5")
        >>> graph = read_graph(topology="chimera:1", broken_qubits="broken.txt")
        >>> sorted(graph.nodes)
        [1, 2, 3, 4, 6, 7]

        A list of the couplers that work:

        >>> _ = Path("chip.txt").write_text("[(0, 4), (0, 5), (1, 4)]")
        >>> graph = read_graph("chip.txt", topology="chimera:1")
        >>> graph.number_of_edges(), graph.graph["chip_id"]
        (3, 'chip.txt')
    """
    return read_working_graph(path, topology, broken_qubits, solver).to_networkx()


def read_working_graph(
    path: StrPath | None,
    topology: str | None = None,
    broken_qubits: StrPath | None = None,
    solver: str | None = None,
) -> WorkingGraph:
    """Return what ``read_graph`` reads, as a ``WorkingGraph``."""
    given_topology = None if topology is None else Topology.parse(topology)
    if path is not None:
        with name_file_in_errors(path):
            graph = _parse_chip(read_bytes(path), given_topology, solver).graph
    elif given_topology is not None:
        graph = WorkingGraph.ideal(given_topology)
    else:
        raise ValueError(f"there is no graph file and no topology: {Topology.HOW_TO_GIVE}")
    if broken_qubits is not None:
        graph = exclude_listed_qubits(graph, broken_qubits)
    return _name_after_source(graph, path or broken_qubits or str(given_topology))


def read_limits(path: StrPath) -> dict[str, Any]:
    """Return the ranges, defaults and timing that a file states for its one solver, if any."""
    with name_file_in_errors(path):
        data = read_bytes(path)
        if graph_from_bqm_file(data) is not None:
            return {}
        text = decode(data)
        return stated_limits(parse_data(text)) if _is_document(text) else {}


def read_working_graph_and_limits(path: StrPath) -> tuple[WorkingGraph, dict[str, Any]]:
    """Return the results of ``read_working_graph`` and ``read_limits``, parsing the file once."""
    with name_file_in_errors(path):
        chip = _parse_chip(read_bytes(path), topology=None, solver=None)
        return _name_after_source(chip.graph, path), stated_limits(chip.document)


def exclude_listed_qubits(graph: WorkingGraph, path: StrPath) -> WorkingGraph:
    """Return the graph without the qubits that a file lists."""
    with name_file_in_errors(path):
        qubits, lines = read_qubits(read_text(path))
        with _naming_line(qubits=lines):
            return graph.without(to_checked_indices(graph.topology, "int", qubits))


def _name_after_source(graph: WorkingGraph, source: StrPath) -> WorkingGraph:
    """Return the graph under the name of its file or topology, unless it has one of its own."""
    return replace(graph, name=graph.name or Path(source).name)


def _parse_chip(data: bytes, topology: Topology | None, solver: str | None) -> _ParsedChip:
    """Parse a chip's file in the format that its content shows."""
    graph = graph_from_bqm_file(data)
    if graph is not None:
        return _ParsedChip(_graph_from_networkx(graph, topology, solver))
    text = decode(data)
    if not text:
        raise ValueError("the file is empty")
    if text_format := detect_text_format(text):
        graph = graph_from_text(text, text_format)
        return _ParsedChip(_graph_from_networkx(graph, topology, solver))
    if not _is_document(text):
        return _ParsedChip(_graph_from_coupler_list(text, topology, solver))
    document = parse_data(text)
    graph = None if has_qpu_description(document) else graph_from_document(document)
    if graph is not None:
        return _ParsedChip(_graph_from_networkx(graph, topology, solver), document)
    return _ParsedChip(graph_from_description(document, text, topology, solver), document)


def _is_document(text: str) -> bool:
    """Return whether the text is meant as JSON or a printed dictionary, and not a plain list."""
    return bool(_DICTIONARY_START.match(text)) or '"couplers":' in text


def _graph_from_coupler_list(
    text: str, topology: Topology | None, solver: str | None
) -> WorkingGraph:
    """Return the graph of a list of couplers, in which a row ``u u bias`` only names a qubit."""
    pairs, lines = read_couplers(text)
    qubits = [qubit for pair in pairs for qubit in pair]
    couplers = [(u, v) for u, v in pairs if u != v]
    if topology is None:
        return graph_from_couplers(list(set(qubits)), couplers, solver)
    qubit_lines = [line for pair, line in zip(pairs, lines, strict=True) for _ in pair]
    coupler_lines = [line for (u, v), line in zip(pairs, lines, strict=True) if u != v]
    with _naming_line(qubits=qubit_lines, couplers=coupler_lines):
        return WorkingGraph.from_labels(topology, qubits, couplers, solver)


def _graph_from_networkx(
    graph: nx.Graph, topology: Topology | None, solver: str | None
) -> WorkingGraph:
    """Return the working graph in linear indices, with any topology and name in its attributes."""
    attributes = graph.graph if isinstance(graph.graph, dict) else {}
    stated = stated_topology(attributes)
    properties = {
        "topology": stated.as_properties() if stated else attributes.get("topology"),
        "qubits": list(graph.nodes),
        "couplers": [(u, v) for u, v, *_ in graph.edges if u != v],  # a multigraph adds a key
    }
    chip_id = attributes.get("chip_id")
    name = chip_id if isinstance(chip_id, str) else solver
    return replace(graph_from_properties(properties, name, topology), style="int")


@contextmanager
def _naming_line(**lines: list[int]) -> Iterator[None]:
    """Put the line of a qubit or coupler that is not in the topology in front of its error.

    The keywords ``qubits`` and ``couplers`` give the line of each entry in those lists.
    """
    try:
        yield
    except ForeignPartError as error:
        raise ValueError(f"line {lines[error.kind][error.position]}: {error}") from None
