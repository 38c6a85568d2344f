"""Working graphs from files, in whichever form they were saved."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph, checked_indices
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.readers.descriptions import graph_from_json
from dwave_lcge.readers.lists import read_couplers, read_qubits
from dwave_lcge.support.textfiles import StrPath, naming, parse_json, read_text

_JSON_OBJECTS = re.compile(r"\s*(\[\s*)?\{\s*[\"'}]")


def read_graph(
    path: StrPath | None = None,
    *,
    topology: str | None = None,
    broken_qubits: StrPath | None = None,
    solver: str | None = None,
) -> Any:
    """Read a working graph, as the ``dwave-lcge`` command does.

    Args:
        path: JSON with a solver's properties, or an edge list. Either may be gzipped.
        topology: Such as ``"pegasus:16"``, for a file that doesn't state it.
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
            graph = _parse(read_text(path), given, solver)
    elif given is not None:
        graph = WorkingGraph.ideal(given)
    else:
        raise ValueError(f"there is no graph file and no topology: {Topology.HOW_TO_GIVE}")
    if broken_qubits is not None:
        graph = without_listed_qubits(graph, broken_qubits)
    return replace(graph, name=graph.name or Path(path or broken_qubits or str(given)).name)


def without_listed_qubits(graph: WorkingGraph, path: StrPath) -> WorkingGraph:
    with naming(path):
        qubits, lines = read_qubits(read_text(path))
        with _pointing_at(lines):
            return graph.without(checked_indices(graph.topology, "int", qubits))


def _parse(text: str, topology: Topology | None, solver: str | None) -> WorkingGraph:
    if not text:
        raise ValueError("the file is empty")
    if _JSON_OBJECTS.match(text) or '"couplers":' in text:
        return graph_from_json(parse_json(text), text, topology, solver)
    couplers, lines = read_couplers(text)
    if topology is None:
        raise ValueError(f"an edge list doesn't state its topology: {Topology.HOW_TO_GIVE}")
    qubits = list({qubit for coupler in couplers for qubit in coupler})
    with _pointing_at(lines):
        return WorkingGraph.from_labels(topology, qubits, couplers, solver)


@contextmanager
def _pointing_at(lines: list[int]) -> Iterator[None]:
    try:
        yield
    except ForeignPartError as error:
        raise ValueError(f"line {lines[error.position]}: {error}") from None
